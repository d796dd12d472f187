"""What the user asks to read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kmodes_spark.errors import InputError
from kmodes_spark.naming import distinct_short_names


@dataclass(frozen=True)
class Source:
    """The input options of the commands. None means "detect it"."""

    path: str | None = None
    table: str | None = None
    format: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header_rows: int | None = None
    sheet: str | None = None

    def option(self, name: str) -> str | None:
        """The value of a --read-option. As in Spark, its name may be in any letter case."""
        return next((value for key, value in self.options.items() if key.lower() == name.lower()), None)

    def switch(self, name: str) -> bool | None:
        """The value of a --read-option that is true or false."""
        if (text := self.option(name)) is not None and text.lower() not in ("true", "false"):
            raise InputError(f"--read-option {name} takes true or false, not {text!r}.")
        return None if text is None else text.lower() == "true"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Sequence[str], limit: int = 5) -> str:
    """The first few names, quoted so that control characters in them stay text."""
    short = distinct_short_names(names[:1000], 60)
    shown = ", ".join(repr(short[name]) for name in names[:limit])
    return shown + (f" and {len(names) - limit:,} more" if len(names) > limit else "")
