"""Running --auto's pass on small tables."""

import pyarrow as pa

from kmodes_spark.core.engine import MemoryEngine
from kmodes_spark.encoding.auto.deciding import decide
from kmodes_spark.encoding.columns import Field
from kmodes_spark.encoding.raw import raw_blocks
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.encoding.values import value_type_of
from kmodes_spark.options.settings import Selection
from kmodes_spark.progress import Progress


def decided(table, block_rows=None, threads=1, **options):
    """The schema, and what was said."""
    table, progress = pa.table(table), Progress()
    fields = [Field(field.name, value_type_of(field.type)) for field in table.schema]
    schema = choose_schema(fields, Selection(**{"auto": True} | options), None, progress)
    engine = MemoryEngine(list(raw_blocks(schema, table.to_batches(block_rows))), threads)
    schema = decide(engine, schema, progress)
    assert engine.usage.passes == 1
    return schema, progress


def verdict(values, name="q", **options):
    """The column as it was decided, or the reason why it was left out."""
    other = [f"group {'abc'[row % 3]}" for row in range(len(values))]
    schema, _ = decided({"other": other, name: values}, **options)
    return dict(schema.left_out).get(name) or schema.columns[1]


def outcome(values, name="q", **options):
    found = verdict(values, name, **options)
    return found if isinstance(found, str) else found.kind
