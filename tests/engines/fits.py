"""The same fit on each engine. Both return the report."""

from kmodes_spark.encoding.columns import Schema, make_columns
from kmodes_spark.encoding.frames import Frame, raw_blocks
from kmodes_spark.engine import MemoryEngine
from kmodes_spark.fitting import fit
from kmodes_spark.progress import Progress
from kmodes_spark.settings import Selection, Settings

RESULT = ("k", "rows", "cost", "medoid_cost", "guarantee", "lower_bound", "silhouette", "clusters", "sweep")


def result_of(report):
    return {key: report[key] for key in RESULT}


def fit_in_memory(table, ks, bins=None, **settings):
    frame = Frame.of(table)
    series = frame.series(range(len(frame.names)), 1)
    kinds = {name: each.kind for name, each in zip(frame.names, series, strict=True)}
    schema = Schema(make_columns(kinds, None, bins))
    engine = MemoryEngine(raw_blocks(series, schema, None), 2)
    return fit(engine, schema, Settings(ks, **settings), Progress(), 2).report


def fit_on_spark(frame, ks, bins=None, progress=None, **settings):
    from kmodes_spark.spark.frames import choose_schema, engine_for

    progress = progress or Progress()
    schema, _ = choose_schema(frame, Selection(bins=bins or {}), None, progress)
    with engine_for(frame, schema, progress) as engine:
        return fit(engine, schema, Settings(ks, **settings), progress, 2).report


def to_spark(spark, table):
    """A pandas frame of text, without pyspark's own conversion, which differs between versions."""
    return spark.createDataFrame(table.to_numpy().tolist(), ", ".join(f"`{name}` string" for name in table))
