"""python scripts/reference.py writes docs/api.md from the docstrings of the public classes."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import kmodes_spark
from kmodes_spark import local
from kmodes_spark.ml.summary import KModesSummary, LatentClassesSummary, Summary

PAGE = Path(__file__).resolve().parent.parent / "docs" / "api.md"
CLASSES: dict[str, type] = {
    **{f"local.{name}": getattr(local, name) for name in local.__all__},
    **{name: getattr(kmodes_spark, name) for name in kmodes_spark.__all__},
    **{each.__name__: each for each in (Summary, KModesSummary, LatentClassesSummary)},
}
_INTRODUCTION = """\
# API reference

`scripts/reference.py` makes this page from the docstrings, which `help()` also shows.
[Python API](python.md) is the guide. The classes in `kmodes_spark.local` also have the usual methods of
scikit-learn, such as `fit_predict` and `get_params`. Those in `kmodes_spark` have the usual ones of Spark ML,
and their examples expect a session named `spark`.
"""


def sections(documented: Any) -> dict[str, str]:
    """A docstring in the style of NumPy, by heading. The opening text has the heading ""."""
    opening, *rest = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(documented.__doc__ or ""), flags=re.M)
    return {"": opening.strip()} | dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))


def entries(section: str) -> Iterator[tuple[str, str, str, str]]:
    """The name, type, default and text of each parameter or attribute."""
    for head, text in re.findall(r"^(\S.*)\n((?: +.*\n?)+)", section, re.M):
        name, _, kind = head.partition(" : ")
        kind, _, default = kind.partition(", default=")
        yield name, kind, default, " ".join(text.split())


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """The public methods and properties that are ours, and that the class's own docstring does not list."""
    listed = {entry[0] for entry in entries(sections(cls).get("Attributes", ""))}
    for name in dir(cls):
        found: Any = getattr(cls, name, None)
        member = inspect.unwrap(getattr(found, "fget", found))
        is_ours = inspect.isroutine(member) and str(getattr(member, "__module__", "")).startswith(
            "kmodes_spark"
        )
        if is_ours and member.__doc__ and not name.startswith("_") and name not in {*listed, "value_of"}:
            yield name, member


def _table(heading: str, section: str) -> str:
    rows = [
        [f"`{name}`", kind, default and f"`{default}`", text]
        for name, kind, default, text in entries(section)
    ]
    lines = [[heading.removesuffix("s"), "Type", "Default", "Meaning"], ["---"] * 4, *rows]
    kept = [j for j in range(4) if any(row[j] for row in rows)]
    return "\n".join("| " + " | ".join(line[j] for j in kept) + " |" for line in lines)


def _described(documented: Any) -> Iterator[str]:
    for heading, text in sections(documented).items():
        if heading == "Examples":
            yield f"```pycon\n{text}\n```"
        else:
            yield _table(heading, text) if heading else text


def _call(cls: type, name: str, member: Any) -> str:
    if isinstance(getattr(cls, name), property):
        return name
    parameters = [
        each for each in inspect.signature(member).parameters.values() if each.name not in ("self", "cls")
    ]
    return f"{name}{inspect.Signature([each.replace(annotation=each.empty) for each in parameters])}"


def reference() -> str:
    links = (f"[`{name}`](#{name.lower().replace('.', '')})" for name in CLASSES)
    blocks = [_INTRODUCTION + "\n" + ",\n".join(links)]
    seen: dict[Any, str] = {}  # the class under which each method is described
    for title, cls in CLASSES.items():
        blocks += [f"## {title}", *_described(cls)]
        shared = []
        for name, member in members(cls):
            if (owner := seen.setdefault(getattr(member, "__func__", member), title)) == title:
                blocks += [f"### `{_call(cls, name, member)}`", *_described(member)]
            else:
                shared.append((f"`{name}`", owner))
        for owner in dict.fromkeys(owner for _, owner in shared):
            blocks.append(f"As in `{owner}`: {', '.join(name for name, each in shared if each == owner)}.")
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
