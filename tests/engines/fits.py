"""The same fit on each engine. Both return the report."""

from contextlib import contextmanager

from kmodes_spark.core.engine import MemoryEngine
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.fit.fitting import fit
from kmodes_spark.options.settings import Selection, Settings
from kmodes_spark.progress import Progress

RESULT = ("k", "rows", "cost", "medoid_cost", "guarantee", "lower_bound", "silhouette", "clusters", "sweep")


def result_of(report):
    return {key: report[key] for key in RESULT}


def _split(options):
    """The options about columns, and those of the search."""
    columns = {name: options.pop(name) for name in list(options) if name in Selection.options()}
    return Selection(**columns), options


def whole_fit(table, ks, start=None, **options):
    """The model, the report and the labeller."""
    frame, (selection, settings), progress = Frame.of(table), _split(options), Progress()
    schema = choose_schema(frame.fields(), selection, start and start.schema, progress)
    weights = None if selection.weight is None else table[selection.weight].to_numpy(float)
    engine = MemoryEngine(frame.raw_blocks(schema, weights), 2)
    return fit(engine, schema, Settings(ks, **settings), progress, 2, start)


def fit_in_memory(table, ks, **options):
    return whole_fit(table, ks, **options).report


def fit_on_spark(frame, ks, progress=None, **options):
    from kmodes_spark.spark.frames import engine_for
    from kmodes_spark.spark.schemas import fields_of

    (selection, settings), progress = _split(options), progress or Progress()
    schema = choose_schema(fields_of(frame), selection, None, progress)
    with engine_for(frame, schema, progress) as engine:
        return fit(engine, schema, Settings(ks, **settings), progress, 2).report


@contextmanager
def configured(spark, settings):
    for name, value in settings.items():
        spark.conf.set(name, value)
    try:
        yield
    finally:
        for name in settings:
            spark.conf.unset(name)


def to_spark(spark, table):
    """A pandas frame of text, without pyspark's own conversion, which differs between versions."""
    return spark.createDataFrame(table.to_numpy().tolist(), ", ".join(f"`{name}` string" for name in table))
