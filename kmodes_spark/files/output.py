"""The rules for labelled rows that both backends follow. docs/publishing.md states them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from kmodes_spark.errors import InputError

USUAL_FORMATS = ("parquet", "orc", "json", "csv")

# Python, Java and RE2 read these alike. Text that starts as a formula gets an apostrophe, unless all of it
# is a number or a lone sign.
FORMULA_START = "(?:[\\t\\r]|[ \\t\\r\\n]*[=+\\-@\uff1d\uff0b\uff0d\uff20])"
HARMLESS = r" *[+-](?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)? *"
WRITE_MODES = ("create", "replace", "append", "replace-partitions")


@dataclass(frozen=True)
class Output:
    """The output options of the commands."""

    path: str | None = None  # the folder, which also gets the rows unless there is a table
    format: str = "parquet"
    overwrite: bool = False
    escape_formulas: bool = True
    keep: Sequence[str] | None = None
    partition_by: Sequence[str] = ()
    table: str | None = None
    mode: str = "create"
    options: Mapping[str, str] = field(default_factory=dict)  # for Spark's writer
    workbook: bool = False
    short_form: int | None = None  # its number of columns


@dataclass(frozen=True)
class Layout:
    """The columns of the labelled rows."""

    kept: Sequence[str] | None  # of the input; None for all
    added: Mapping[str, str]  # the names of "cluster", "distance", and any "probability" and "name"
    partition_by: Sequence[str]


def without_formula(text: str) -> str:
    return f"'{text}" if re.match(FORMULA_START, text) and not re.fullmatch(HARMLESS, text) else text


def cannot_hold(format: str, column: str, type_name: str) -> InputError:
    return InputError(
        f"The format {format} cannot hold the column {column!r}, of type {type_name}. "
        "Choose another --output-format."
    )


def refuse_repeated_names(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"Cannot write {times} columns that are all named {name!r}.")
