"""What every table that the job writes has in common. docs/publishing.md states the rules."""

from __future__ import annotations

import re
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import DataType, DecimalType, StructType

from kmodes_spark.errors import InputError
from kmodes_spark.files.output import Output
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.failures import explain_refusal
from kmodes_spark.spark.schemas import is_string, value_type_of

_PART = r'\w+|`[^`$]+`|"[^"$]+"'
_INTEGERS = ("byte", "short", "integer", "long")


class Target(ABC):
    """The table of `--output-table`."""

    def __init__(self, spark: SparkSession, output: Output) -> None:
        self.spark = spark
        self.output = output
        self.name = str(output.table)
        if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", self.name):
            raise InputError(f"--output-table takes a name such as crm.segments, not {self.name!r}.")

    @abstractmethod
    def refuse_input(self, source: Source, frame: DataFrame, paths: Sequence[str]) -> None:
        """Raise `InputError` if the table is the input, which `frame` reads from `paths`, or overlaps one."""

    @abstractmethod
    def check(self, sample: DataFrame) -> None:
        """Raise `InputError` if rows like this one cannot be written. Leaves the store as it was."""

    @abstractmethod
    def write(self, rows: DataFrame, count: int) -> None:
        """Write the `count` rows, which are cached."""

    def beside(self, table: str) -> str:
        """Name another table of the same database."""
        *database, _ = name_parts(self.name)
        return ".".join([*database, table])

    def staging_name(self) -> str:
        return self.beside(f"kmodes_new_{uuid.uuid4().hex[:16]}")

    def already_exists(self) -> InputError:
        return InputError(
            f"The table {self.name} already exists. "
            "Choose a --write-mode: replace, append or replace-partitions."
        )

    def is_the_input(self) -> InputError:
        return InputError(
            f"The table {self.name} is the input, or a part of it. Choose another --output-table."
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except (Py4JError, PySparkException) as error:
            raise explain_refusal(error, f"Cannot write the table {self.name}") from error


def name_parts(name: str) -> list[str]:
    """Split a table's name at its dots. Each part keeps any quotes."""
    return re.findall(_PART, name)


def unquoted_parts(name: str) -> list[str]:
    return [part.strip('`"').lower() for part in name_parts(name)]


def misfit(written: StructType, table: StructType) -> str | None:
    """Say why a table cannot take the columns that are written, if it cannot. Letter case is ignored."""
    in_table = {field.name.lower(): field.dataType for field in table}
    for field in written:
        held = in_table.get(field.name.lower())
        if held is None:
            return f"it has no column {field.name!r}"
        if not _holds(held, field.dataType):
            return f"its column {field.name!r} is {held.simpleString()}, not {field.dataType.simpleString()}"
    return None


def _holds(held: DataType, written: DataType) -> bool:
    """Whether a column keeps every value of a type. A store would cut off a fraction without a word."""
    if held.simpleString() == written.simpleString():
        return True
    if is_string(held):
        return value_type_of(written) in ("text", "integer", "date")
    if written.typeName() in _INTEGERS:  # one that is too large is an error in every store
        return held.typeName() in _INTEGERS or isinstance(held, DecimalType)
    if isinstance(written, DecimalType) and isinstance(held, DecimalType):
        return held.scale >= written.scale
    pair = (value_type_of(held), value_type_of(written))
    return pair in (
        ("float", "float32"),
        ("instant", "timestamp"),
    )  # JDBC reads every timestamp as an instant
