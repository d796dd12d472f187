"""The file that marks a folder as one of our outputs, and tells our files from those a user added."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass

from kmodes_spark.files.locations import Location

MANIFEST = "_manifest.json"
SUCCESS = "_SUCCESS"
_WRITER = "kmodes-spark"


@dataclass(frozen=True)
class Manifest:
    """The run that wrote a result, and its files and folders as relative paths."""

    run: str
    entries: frozenset[str]

    def foreign_entries(self, folder: Location, prefix: str = "") -> Iterator[tuple[str, Location]]:
        """Yield the outermost files and folders in `folder` that the run did not write, by relative path."""
        for child in folder.children():
            entry = prefix + child.name
            if entry not in self.entries:
                yield entry, child
            elif child.is_folder():
                yield from self.foreign_entries(child, f"{entry}/")


def seal(staging: Location, run: str) -> None:
    """Record what `staging` holds, and then mark it complete."""
    entries = sorted({*_entries(staging), MANIFEST, SUCCESS})
    content = {"written_by": _WRITER, "run": run, "entries": entries}
    (staging / MANIFEST).write_text(json.dumps(content, indent=1) + "\n")
    (staging / SUCCESS).write_text("")


def read_manifest(folder: Location) -> Manifest | None:
    """Read the manifest in `folder`. Returns None unless it holds a whole one of ours."""
    file = folder / MANIFEST
    if not file.exists() or file.is_folder():
        return None
    try:
        content = json.loads(file.read_bytes())
        if content["written_by"] != _WRITER:
            return None
        return Manifest(content["run"], frozenset(content["entries"]))
    except (ValueError, KeyError, TypeError):
        return None


def _entries(folder: Location, prefix: str = "") -> Iterator[str]:
    for child in folder.children():
        yield prefix + child.name
        if child.is_folder():
            yield from _entries(child, f"{prefix}{child.name}/")
