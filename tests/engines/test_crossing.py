"""Numbers, times and arrays reach Python from Spark as they do from memory, for a fit and for labelling."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.core.engine import Task
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.errors import SourceChangedError
from kmodes_spark.options.settings import Selection
from kmodes_spark.progress import Progress
from kmodes_spark.spark.frames import engine_for
from kmodes_spark.spark.labelling import LabelColumns, label_and_total
from kmodes_spark.spark.parquet import direct_pieces
from kmodes_spark.spark.schemas import fields_of
from tests.engines.fits import configured, fit_on_spark, result_of, whole_fit

# One lies in the hour that New York's clocks skip, and one past the range of nanoseconds.
MOMENTS = [dt.datetime(2024, 3, 10, 2, 30), dt.datetime(1969, 12, 31, 1, 2, 3, 4), dt.datetime(2300, 1, 1)]
NUMBERS = {
    "small": pa.array([1, -3, 128]),
    "big": pa.array([2**60 + 1, 5, -7]),
    "single": pa.array([0.1, np.nan, -2.5], pa.float32()),
    "double": pa.array([0.1 + 0.2, -0.0, 1e9]),
    "decimal": pa.array([Decimal("0.10"), Decimal("-7.33"), Decimal("123456789012345678.91")]),
    "date": pa.array([moment.date() for moment in MOMENTS]),
    "timestamp": pa.array(MOMENTS, pa.timestamp("us")),
    "instant": pa.array(MOMENTS, pa.timestamp("us", "UTC")),
}
SETS = {
    "words": pa.array([["a", None, "b, c"], [], ["b, c"]]),
    "codes": pa.array([[1, 2], [None], [2]]),
    "halves": pa.array([[1.0, 0.5], [0.5], []]),
}
OTHERS = {"text": pa.array(["x", "y", "z"]), "binned": pa.array([0.1, 0.2, 0.3], pa.float32())}
NAMES = LabelColumns("cluster", "distance")


def written(spark, folder, columns):
    random = np.random.default_rng(0)
    drawn = {
        name: values.take(pa.array(random.integers(3, size=60), mask=random.random(60) < 0.1))
        for name, values in columns.items()
    }
    pq.write_table(table := pa.table(drawn), folder / "t.parquet")
    return table, spark.read.parquet(str(folder))


def test_a_mixed_table_has_the_fit_and_the_labels_that_it_has_in_memory(spark, tmp_path):
    table, frame = written(spark, tmp_path, NUMBERS | SETS | OTHERS)
    options = {"numeric": list(NUMBERS), "multi": dict.fromkeys(SETS), "bins": {"binned": 2}}
    options |= {"effort": 0.05, "certify": "off"}
    expected, rows = whole_fit(table, [3], **options), []
    with configured(spark, {"spark.sql.session.timeZone": "America/New_York"}):
        assert result_of(fit_on_spark(frame, [3], **options)) == result_of(expected.report)
        totals = label_and_total(
            frame,
            expected.labeller,
            NAMES,
            lambda each: rows.extend(each.select("cluster", "distance").collect()),
        )
    assert totals.fingerprint == expected.totals.fingerprint
    assert np.bincount([row.cluster for row in rows]).tolist() == expected.totals.sizes.tolist()
    assert sum(row.distance for row in rows) == pytest.approx(expected.report["cost"])


@pytest.mark.parametrize("count", [4, len(NUMBERS)], ids=["direct", "general"])
def test_numbers_never_become_text(spark, tmp_path, count):
    table, frame = written(spark, tmp_path, dict(list(NUMBERS.items())[:count]))
    schema = choose_schema(fields_of(frame), Selection(numeric=table.column_names), None, Progress())
    assert (direct_pieces(frame, schema) is not None) == (count == 4)
    with engine_for(frame, schema, Progress()) as engine:
        found = engine.run(Task(lambda raw: [str(each.values.type) for each in raw.columns.values()], max))
    kinds = ["int16", "int64", "float", "double", "double", "date32", "timestamp", "timestamp"]
    assert [kind.partition("[")[0] for kind in found] == kinds[:count]


def test_totals_are_counted_again_unless_the_files_are_unchanged(spark, tmp_path):
    def store(values):
        pq.write_table(pa.table({"a": list(values)}), tmp_path / "t.parquet", compression="none")

    def label(write):
        return label_and_total(frame, fitted.labeller, NAMES, write, fitted.totals)

    store("xxy")
    frame, fitted, plans = spark.read.parquet(str(tmp_path)), whole_fit(pa.table({"a": list("xxy")}), [2]), []
    assert label(lambda rows: plans.append(rows._jdf.queryExecution().toString())) is fitted.totals
    assert "Python" not in plans[0]
    with pytest.raises(SourceChangedError, match=r"t\.parquet was replaced"):
        label(lambda _: store("xyy"))  # of the same size
    again = label(lambda rows: rows.collect())
    assert (again.rows, again.fingerprint == fitted.totals.fingerprint) == (3, False)
