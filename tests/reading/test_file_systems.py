"""Locations with and without Hadoop, and which failures to read are worth a retry."""

import errno
import random
import shutil
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc
from pyspark.errors import AnalysisException

from kmodes_spark.errors import InputError, SetupError, SourceChangedError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.globs import matches
from kmodes_spark.files.locations import failure, local
from kmodes_spark.files.source import Source
from kmodes_spark.spark.internals import locator
from kmodes_spark.spark.reading.failures import explain_failure, explain_opening_failure
from kmodes_spark.spark.reading.in_place import read_files
from kmodes_spark.spark.reading.opening import open_source
from tests.conftest import ROOT
from tests.reading.tables import NAMES, ROWS, load, survey, write


def test_local_files_need_no_spark():
    modules = ", ".join(
        f"kmodes_spark.files.{name}" for name in ("listing", "models", "publishing.transaction")
    )
    program = f"import sys; sys.modules.update(pyspark=None, py4j=None); import {modules}"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    "form", ["{}", "file:{}", "file://{}", "file://localhost{}", "{}/", "./a 12:30%20.csv"]
)
def test_every_spelling_of_a_local_path_is_one_location(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    location = local(form.format(tmp_path / "a 12:30%20.csv"))
    assert (location.local_path, location.uri) == (tmp_path / "a 12:30%20.csv", f"file:{location}")


def test_another_store_needs_spark():
    with pytest.raises(InputError, match="--engine spark"):
        local("s3a://bucket/rows.csv")


def test_hadoops_locations_behave_as_local_ones(spark, remote, tmp_path):
    for root in local(tmp_path), locator(spark)(f"{remote[1]}/same [1] 5%"):
        (root / "a" / "b").make_folder()
        (root / "a" / "é.txt").write_text("café")
        (root / "a").rename(root / "c")
        assert [(each.location.name, each.is_folder) for each in (root / "c").statuses()] == [
            ("b", True),
            ("é.txt", False),
        ]
        assert (root / "c/é.txt").read_bytes().decode() == "café"
        assert (root / "c/é.txt").status().size == 5
        assert (root / "c").parent == root and not (root / "a").exists()
        with pytest.raises(FileNotFoundError):
            (root / "a").read_bytes()
        (root / "c").delete_if_empty()
        assert (root / "c").is_folder()
        (root / "c").delete()
        assert root.children() == []


def test_a_raw_local_file_system_is_read(spark, tmp_path, either_size):
    settings = {
        "fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem",
        "fs.file.impl.disable.cache": "true",
    }
    for key, value in settings.items():
        spark.conf.set(key, value)
    try:
        assert load(spark, write(tmp_path, survey()))[:2] == (NAMES, ROWS)
    finally:
        for key in settings:
            spark.conf.unset(key)


def test_hadoops_codecs_are_read_with_no_jvm(spark, tmp_path):
    lines = [f"line {number}" for number in range(60_000)] + ["long " * 200_000]  # Blocks of several chunks.
    frame = spark.createDataFrame([("\n".join(lines[:-1]),), *((line,) for line in lines[-3:])]).coalesce(1)
    for codec in "deflate", "lz4", "snappy":
        frame.write.text(str(tmp_path / codec), compression=codec)
        (path,) = (tmp_path / codec).glob(f"part-*.{codec}")
        assert b"".join(DataFile.local(path).blocks()).decode().splitlines() == lines[:-1] + lines[-3:]
        path.write_bytes(path.read_bytes()[:-20])
        with pytest.raises(InputError, match="Cannot read"):
            list(DataFile.local(path).blocks())


def test_a_compressed_file_is_copied_for_a_reader_that_needs_a_path(tmp_path):
    file = DataFile.local(write(tmp_path, pa.compress(b"a,b\n", "zstd", asbytes=True), "rows.csv.zst"))
    with file.on_disk() as path:
        assert (path.suffix, path.read_bytes()) == (".csv", b"a,b\n")
    assert not path.exists()


def test_a_file_that_vanishes_is_worth_a_retry_at_every_stage(spark, tmp_path):
    pq.write_table(pa.table({"a": [1]}), tmp_path / "kept")
    path = shutil.copy(tmp_path / "kept", tmp_path / "rows.parquet")
    file = DataFile.local(path)
    with open_source(spark, Source(str(path))) as loaded:
        path.unlink()
        with pytest.raises(Exception) as caught:
            loaded.frame.collect()
    explained = explain_failure(caught.value)
    assert isinstance(explained, SourceChangedError) and "rows.parquet" in str(explained)
    for read in file.head, lambda: read_files(lambda: spark.read, "parquet", [file]):
        with pytest.raises(SourceChangedError, match="deleted during the run"):
            read()


@pytest.mark.parametrize(
    ("cause", "kind"),
    [
        ("java.net.SocketTimeoutException: Read timed out", SetupError),
        ("org.apache.hadoop.hdfs.BlockMissingException: Could not obtain block", SetupError),
        ("com.amazonaws.AmazonS3Exception: Slow Down (Status Code: 503)", SetupError),
        ("java.lang.OutOfMemoryError: Java heap space", SetupError),
        ("java.io.FileNotFoundException: File does not exist: /t/a.parquet", SourceChangedError),
        ("java.lang.RuntimeException: a.parquet is not a Parquet file\n\tat a.SocketException.b", InputError),
    ],
)
def test_only_a_footer_that_was_reached_is_called_damaged(cause, kind):
    error = AnalysisException(f"Could not read footer for file: hdfs://n/t/a.parquet.\nCaused by: {cause}")
    assert type(explain_opening_failure(error, "t")) is kind
    assert isinstance(explain_failure(error), InputError) == (kind is InputError)


@pytest.mark.parametrize(
    ("number", "kind"), [(errno.EACCES, InputError), (errno.EIO, SetupError), (errno.ENOSPC, SetupError)]
)
def test_only_a_file_error_that_no_retry_mends_is_the_users(number, kind):
    assert type(failure("Cannot read a", OSError(number, "why"))) is kind


def test_the_footers_of_remote_files_show_the_index_and_the_missing_columns(spark, remote):
    folder, address = remote
    rows = pd.DataFrame({"id": np.random.default_rng(0).random(50_000), "plan": "basic"}).set_index("id")
    rows.to_parquet(write(folder, "", "indexed/1.parquet"))
    rows.assign(seats=1).to_parquet(folder / "indexed/2.parquet")
    orc.write_table(pa.table({"a": [1]}), write(folder, "", "orc/1.orc"))
    orc.write_table(pa.table({"a": [1], "b": [2]}), folder / "orc/2.orc")
    with open_source(spark, Source(f"{address}/indexed")) as loaded:
        assert loaded.facts.not_data == ("id",)
        assert "lack the columns 'seats'," in " ".join(loaded.facts.notices)
    assert "lack the columns 'b'," in load(spark, f"{address}/orc")[2]


@pytest.mark.slow
def test_globs_match_what_hadoops_do(spark, tmp_path):
    for folder, name in product(["a", "ab", "b1", "p=1"], ["a.csv", "b1.csv", "ba", "a,b", "a*"]):
        write(tmp_path, "x", f"{folder}/{name}")
    pieces = ["a", "b", "1", "*", "*", "?", "[ab]", "[^a]", "[0-9]", "{a,b1}", "{a*,{b,p=}1}", ".csv", r"\*"]
    path, generator, matched = spark._jvm.org.apache.hadoop.fs.Path, random.Random(0), 0
    file_system = path("file:/").getFileSystem(spark._jsc.hadoopConfiguration())
    for _ in range(600):
        glob = f"file:{tmp_path}/" + "/".join("".join(generator.choices(pieces, k=2)) for _ in range(2))
        expected = {each.getPath().toString() for each in file_system.globStatus(path(glob)) or []}
        if not local(glob).exists():  # Or it would be taken literally.
            assert {each.location.uri for each in matches(local, glob)} == expected, glob
            matched += bool(expected)
    assert matched > 20
