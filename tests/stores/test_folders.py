"""Folders that other jobs write, through the commands on both engines."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.jobs.running import rows_in
from tests.reading.tables import write
from tests.reading.test_committed_rows import log


@pytest.mark.slow
def test_a_glob_over_a_sink_gives_its_committed_rows_and_their_partitions(run, tmp_path):
    committed = ["region=north/1.parquet", "region=south/2.parquet"]
    for name in *committed, "region=north/stray.parquet", "_temporary/region=east/3.parquet":
        pq.write_table(pa.table({"file": [name]}), write(tmp_path / "t", "", name))
    log(tmp_path / "t", 0, *committed)
    printed = run("cluster", "--k", 2, "--input", tmp_path / "t/*", "--output", tmp_path / "out")
    assert "has not committed: 'stray.parquet'" in printed
    rows = rows_in(tmp_path / "out")
    assert dict(zip(rows["file"], rows["region"], strict=True)) == dict(
        zip(committed, ["north", "south"], strict=True)
    )
