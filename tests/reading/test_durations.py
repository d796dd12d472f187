"""Durations of under and over a day are one quantity, from any file. No JVM."""

from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from kmodes_spark.cli.main import main
from kmodes_spark.encoding.notation.evidence import Evidence
from tests.jobs.running import report_in, rows_in
from tests.reading.tables import workbook

SHORT = [1, 2, 3]
LONG = [49, 50, 51]


def saved(path, hours):
    if path.suffix == ".xlsx":
        return workbook(path, Data=[["took", "plan"], *([timedelta(hours=each), "basic"] for each in hours)])
    write = pyreadstat.write_sav if path.suffix == ".sav" else pyreadstat.write_xport
    frame = pd.DataFrame({"took": [3600.0 * each for each in hours], "plan": "basic"})
    write(frame, str(path), variable_format={"took": "TIME8"})
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "sav", "xpt"])
def test_durations_are_clustered_as_seconds(tmp_path, suffix):
    table, fitted = saved(tmp_path / f"all.{suffix}", SHORT + LONG), tmp_path / "fitted"
    assert (
        main(["cluster", "--input", str(table), "--k", "2", "--numeric", "took", "--output", str(fitted)])
        == 0
    )
    centers = [cluster["center"]["took"] for cluster in report_in(fitted)["clusters"]]
    assert sorted(centers) == [2 * 3600, 50 * 3600]

    later, labelled = saved(tmp_path / f"short.{suffix}", SHORT), tmp_path / "labelled"
    assert main(["assign", "--input", str(later), "--model", str(fitted), "--output", str(labelled)]) == 0
    assert set(rows_in(labelled)["cluster"]) == {centers.index(2 * 3600)}


def test_a_column_with_no_days_holds_times_of_day():
    assert Evidence.of(pa.array(["09:30:00", "23:00:00"])).settle("at").quantity == "time"
