"""Small stand-ins for a run's result, and file systems that fail on cue."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from kmodes_spark.files.locations import LocalLocation
from kmodes_spark.files.publishing.transaction import transaction

FILES = ("assignments/part-0-{}", "assignments/part-1-{}", "model/model.json", "report.json", "report.html")


def fill(staging, label, files=FILES):
    for name in files:
        file = staging / name.format(label)
        file.parent.make_folder()
        file.write_text(label)


def publish(output, label, *, overwrite=True, files=FILES):
    with transaction(output, overwrite=overwrite) as staging:
        fill(staging, label, files)


def snapshot(folder):
    """Every file's text and every folder, hidden ones too, by relative path."""
    paths = Path(folder).rglob("*")
    return {
        path.relative_to(folder).as_posix(): path.read_text() if path.is_file() else None for path in paths
    }


def whole_result(folder, ignoring=()):
    """The label of the one whole result in `folder`, or None if it is partial or mixed."""
    found = {name: text for name, text in snapshot(folder).items() if text is not None}
    found = {name: text for name, text in found.items() if not name.startswith((".kmodes", *ignoring))}
    label = found.get("report.json")
    expected = {name.format(label): label for name in FILES} | {"_SUCCESS": ""}
    return label if found.pop("_manifest.json", None) and found == expected else None


@dataclass(frozen=True)
class StoreLocation(LocalLocation):
    """Behaves as an object store does: no locks, and a rename that copies and deletes one file at a time."""

    local_path = None

    def rename(self, target):
        assert not target.exists()
        self._copy(target)
        self.delete()

    def _copy(self, target):
        if self.is_folder():
            target.make_folder()
            for child in self.children():
                child._copy(target / child.name)
        else:
            shutil.copyfile(self.path, target.path)


class Faults:
    """Calls `fault` just before the `step`-th change to the file system. Lease beats are not steps."""

    def __init__(self, patch, step, fault):
        self.remaining = step
        self.fault = fault
        changes = [(os, name) for name in ("mkdir", "rename", "unlink", "rmdir", "fsync")]
        for owner, name in [*changes, (Path, "write_text"), (shutil, "copyfile")]:
            patch.setattr(owner, name, self._counted(getattr(owner, name)))
        with suppress(AttributeError):  # Python 3.10 binds these when pathlib is imported.
            for name in ("mkdir", "rename", "unlink", "rmdir"):
                patch.setattr(Path._accessor, name, getattr(os, name))

    @property
    def happened(self):
        return self.remaining < 0

    def _counted(self, change):
        def counted(path, *arguments, **options):
            if not str(path).endswith(".beat"):
                self.remaining -= 1
                if self.remaining == -1:
                    self.fault()
            return change(path, *arguments, **options)

        return counted
