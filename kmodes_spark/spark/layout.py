"""The labelled rows as they are written: the columns that are kept, and then the labels."""

from __future__ import annotations

from collections.abc import Mapping

from pyspark.sql import DataFrame, functions
from pyspark.sql.types import DoubleType, IntegerType, StringType

from kmodes_spark.files.backend import Destination
from kmodes_spark.files.output import Layout
from kmodes_spark.spark.labelling import LabelColumns

_ADDED_TYPES = {
    "cluster": IntegerType(),
    "distance": DoubleType(),
    "probability": DoubleType(),
    "name": StringType(),
}


def laid_out(
    labelled: DataFrame, columns: LabelColumns, names: Mapping[int, str], destination: Destination
) -> DataFrame:
    """Arrange `labelled`, which is the input followed by `columns`."""
    layout = destination.layout
    inputs = labelled.columns[: -len(columns.wanted)]
    # Users' names may hold dots, or differ only in case.
    by_position = labelled.toDF(*(f"c{place}" for place in range(len(inputs))), *columns.wanted)
    added = {part: functions.col(part) for part in columns.wanted}
    if destination.folder is None:  # a table's types must not depend on the model
        added["distance"] = added["distance"].cast("double")
    if "name" in layout.added:
        entries = (functions.lit(each) for entry in names.items() for each in entry)
        added["name"] = functions.create_map(*entries)[added["cluster"]]
    places = _kept_places(inputs, layout)
    selected = by_position.select(*(f"c{place}" for place in places), *(added[part] for part in layout.added))
    return selected.toDF(*(inputs[place] for place in places), *layout.added.values())


def sample_row(frame: DataFrame, layout: Layout) -> DataFrame:
    """Make one row with the columns that `laid_out` would give the input `frame`. Only its labels are set."""
    kept = [frame.schema.fields[place] for place in _kept_places(frame.columns, layout)]
    values = [functions.lit(None).cast(field.dataType) for field in kept]
    # Written this way the column may hold nulls, and so does that of a table made from it.
    zero = functions.when(functions.col("id") == 0, 0)
    values += [zero.cast(_ADDED_TYPES[part]) for part in layout.added]
    row = frame.sparkSession.range(0, 1, 1, 1).select(*values)
    return row.toDF(*(field.name for field in kept), *layout.added.values())


def _kept_places(inputs: list[str], layout: Layout) -> list[int]:
    return list(range(len(inputs)) if layout.kept is None else map(inputs.index, layout.kept))
