"""What the user asks to read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from kmodes_spark.errors import InputError
from kmodes_spark.files.secrets import without_secrets


@dataclass(frozen=True)
class Source:
    """The input options of the commands. None means "detect it"."""

    path: str | tuple[str, ...] | None = None  # several form one table
    table: str | None = None
    format: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header_rows: int | None = None
    sheet: str | None = None
    where: str | None = None  # a condition in Spark SQL
    outer_columns: tuple[str, ...] = ()  # to take from name=value folders that a path names, or lies in

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path,) if isinstance(self.path, str) else self.path or ()

    @property
    def name(self) -> str:
        """How messages and reports call the input."""
        return ", ".join(map(without_secrets, self.paths or [self.table or self.format or "the input"]))

    def option(self, name: str) -> str | None:
        """Return the value of a --read-option."""
        return option_named(self.options, name)

    def switch(self, name: str) -> bool | None:
        """Return the value of a --read-option that is true or false."""
        if (text := self.option(name)) is not None and text.lower() not in ("true", "false"):
            raise InputError(f"--read-option {name} takes true or false, not {text!r}.")
        return None if text is None else text.lower() == "true"


def option_named(options: Mapping[str, str], name: str) -> str | None:
    """Look up an option of a reader or a writer. As in Spark, its name may be in any letter case."""
    return next((value for key, value in options.items() if key.lower() == name.lower()), None)
