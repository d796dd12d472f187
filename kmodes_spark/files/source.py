"""What the user asks to read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from kmodes_spark.errors import InputError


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
