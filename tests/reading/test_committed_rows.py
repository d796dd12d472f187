"""Which files a path stands for. Both backends read what the listing gives, so few of these need Spark."""

import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.listing import list_files
from kmodes_spark.files.locations import local
from tests.reading.tables import load, write


def make(root, *names):
    for name in names:
        write(root, "x", name)
    return root


def found(root, path=""):
    return [
        file.local_path.relative_to(root).as_posix() for file in list_files(local, f"{root}/{path}").files
    ]


def log(sink, batch, *added, deleted=(), root=None):
    actions = dict.fromkeys(added, "add") | dict.fromkeys(deleted, "delete")
    entries = [{"path": ((root or sink) / name).as_uri(), "action": each} for name, each in actions.items()]
    write(sink, "\n".join(["v1", *map(json.dumps, entries)]), f"_spark_metadata/{batch}")


@pytest.mark.parametrize(
    ("glob", "names"),
    [
        ("*.csv", ["a1.csv", "b2.csv", "c[1].csv"]),
        ("?[0-1].csv", ["a1.csv"]),
        ("[^a]2.*", ["b2.csv"]),
        ("{a1,d*/e}.csv", ["a1.csv", "d {x}/e.csv"]),
        ("{a,{a,b}}*", ["a1.csv", "b2.csv"]),
        ("c[1].csv", ["c[1].csv"]),
        (r"c\[1\].*", ["c[1].csv"]),
        ("d {x}/*", ["d {x}/e.csv"]),
        ("*/e.csv", ["d {x}/e.csv"]),
    ],
)
def test_globs_follow_hadoops_syntax(tmp_path, glob, names):
    assert found(make(tmp_path, "a1.csv", "b2.csv", "c[1].csv", "d {x}/e.csv"), glob) == names


@pytest.mark.parametrize("path", ["", "*", "*/*", "{p=1,_t*}", "*/*.csv"])
def test_what_no_job_has_committed_is_skipped(tmp_path, path):
    make(tmp_path, "p=1/a.csv", "p=1/b.csv._COPYING_", "p=1/.part-1.inprogress.3f", "p=1/_temporary/c.csv")
    make(tmp_path, "_temporary/d.csv", "_temporary/0/p=1/e.csv", ".spark-staging-1/f.csv", "__magic/g.csv")
    assert found(tmp_path, path) == ["p=1/a.csv"]


def test_a_hidden_folder_that_is_asked_for_is_read(tmp_path):
    make(tmp_path, "_exports/a.csv")
    assert found(tmp_path, "_exports") == found(tmp_path, "_ex*/*") == ["_exports/a.csv"]


@pytest.mark.parametrize("path", ["", "t", "t/*", "t/p=a b", "t/p=*/*.csv", "link"])
def test_a_streaming_sink_gives_the_files_that_its_log_lists(tmp_path, path):
    sink = make(tmp_path / "t", *(f"p=a b/{name}.csv" for name in ("0", "1", "2", "stray", "expired")))
    make(sink, "p=a b/backup/1.csv", "p=other/1.csv")
    log(sink, 0, "p=a b/expired.csv")
    log(sink, "1.compact", "p=a b/0.csv", "p=a b/1.csv", root=tmp_path / "before a move")
    log(sink, 2, "p=a b/2.csv")
    log(sink, ".3.tmp", "p=a b/stray.csv")
    if path == "link":
        (tmp_path / "link").symlink_to(sink / "p=a b")
    listing = list_files(local, f"{tmp_path}/{path}")
    assert [file.name for file in listing.files] == ["0.csv", "1.csv", "2.csv"]
    assert "has not committed" in listing.notices[0] and "stray.csv" in listing.notices[0]


def test_an_uncommitted_or_deleted_file_of_a_sink_is_refused_by_name(tmp_path):
    log(make(tmp_path, "deleted.csv", "stray.csv"), 0, "deleted.csv")
    log(tmp_path, 1, deleted=["deleted.csv"])
    for name in "deleted.csv", "stray.csv":
        with pytest.raises(InputError, match=f"streaming sink .* has not committed: '{name}'"):
            found(tmp_path, name)


@pytest.mark.parametrize(("batch", "content"), [(2, "v1"), (1, "v2"), (1, 'v1\n{"path'), (1, "")])
def test_a_sink_with_a_gap_or_damage_in_its_log_is_refused(tmp_path, batch, content):
    log(make(tmp_path, "a.csv"), 0, "a.csv")
    write(tmp_path, content, f"_spark_metadata/{batch}")
    with pytest.raises(InputError, match="batch 1 is missing, damaged"):
        found(tmp_path)


@pytest.mark.parametrize(
    ("marker", "kind"),
    [
        ("_delta_log/0.json", "delta"),
        (".hoodie/hoodie.properties", "hudi"),
        ("metadata/00001-ab.metadata.json", "iceberg"),
        ("snapshot/snapshot-1", "paimon"),
    ],
)
@pytest.mark.parametrize(
    "path", ["", "t", "t/*", "t/data", "t/data/p=*", "t/data/p=1/a.parquet", "link.parquet"]
)
def test_no_way_leads_into_a_table_that_has_a_log(tmp_path, marker, kind, path):
    make(tmp_path / "t", marker, "data/p=1/a.parquet")
    (tmp_path / "link.parquet").symlink_to(tmp_path / "t/data/p=1/a.parquet")
    with pytest.raises(InputError, match=f"--input {tmp_path}/t --format {kind}"):
        found(tmp_path, path)


@pytest.mark.parametrize("path", ["", "*", "*/bucket_00000"])
def test_a_transactional_hive_table_is_refused(tmp_path, path):
    make(tmp_path, "delta_0000001_0000001_0000/bucket_00000", "delete_delta_0000002_0000002/bucket_00000")
    with pytest.raises(InputError, match="transactional Hive table"):
        found(tmp_path, path)


@pytest.mark.parametrize("path", ["", "*", "*/*/*", "p=1/base*"])
@pytest.mark.parametrize("base", ["base_000000{}", "base_000000{}_v0000042", "base_1000000{}"])
@pytest.mark.parametrize("file", ["bucket_00000", "000000_0.gz"])
def test_a_transactional_hive_table_of_only_bases_is_refused(tmp_path, path, base, file):
    make(tmp_path, f"p=1/{base.format(1)}/{file}", f"p=1/{base.format(2)}/{file}")
    with pytest.raises(InputError, match="transactional Hive table"):
        found(tmp_path, path)


def test_a_folder_that_is_only_called_base_is_read(tmp_path):
    names = ["base_2024/a.parquet", "base_20240131/a.parquet"]
    assert found(make(tmp_path, *names)) == names


def part(write_number, task=0):
    return f"part-0000{task}-tid-{write_number}-5c1f-{task}-1-c000.csv"


def commit(folder, write_number, added, removed=()):
    write(folder, json.dumps({"added": added, "removed": list(removed)}), f"_committed_{write_number}")


@pytest.mark.parametrize("path", ["t", "t/*", "t/p=1/*.csv", "link"])
def test_databricks_markers_say_which_files_count(tmp_path, path):
    folder = tmp_path / "t/p=1"
    make(folder, part(1), "old.csv", part(2), part(2, task=1), part(3), part(4), part(5), "upload.csv")
    for write_number in 1, 2, 3, 4:  # The markers of write 5 have been cleared away.
        write(folder, "", f"_started_{write_number}")
    commit(folder, 1, [part(1)])
    commit(folder, 2, [part(2)], removed=[part(1), "old.csv"])
    write(folder, "", "_committed_4")
    (tmp_path / "link").symlink_to(folder)
    listing = list_files(local, f"{tmp_path}/{path}")
    assert [file.name for file in listing.files] == [part(2), part(5), "upload.csv"]
    assert "replaced or not committed" in listing.notices[0]


def test_a_file_that_databricks_replaced_is_refused_by_name(tmp_path):
    commit(make(tmp_path, part(1)), 2, [], removed=[part(1)])
    with pytest.raises(InputError, match="replaced or not committed"):
        found(tmp_path, part(1))


@pytest.mark.parametrize("content", ['{"added": [', "[]", "{}"])
def test_a_damaged_databricks_marker_is_refused(tmp_path, content):
    write(make(tmp_path, part(1)), content, "_committed_1")
    with pytest.raises(InputError, match="_committed_1 is damaged"):
        found(tmp_path)


def test_files_that_only_lie_near_a_log_are_read(tmp_path):
    make(tmp_path, "t/_delta_log/0.json", "t/survey.csv", "u/metadata/codes.json", "u/data/a.parquet")
    assert found(tmp_path, "t/survey.csv") == ["t/survey.csv"]
    assert found(tmp_path, "u/data") == ["u/data/a.parquet"]


@pytest.mark.parametrize(
    ("path", "partition"),
    [
        ("y=1/*", {"r": "n/e"}),
        ("y=1/r=n*", {"r": "n/e"}),
        ("*/*/*.csv", {"y": "1", "r": "n/e"}),
        ("y={1,2}", {"y": "1", "r": "n/e"}),
        ("y=1/r=n%2Fe", {}),
    ],
)
def test_the_folders_that_a_glob_matches_become_columns(tmp_path, path, partition):
    (file,) = list_files(local, f"{make(tmp_path / 'x=0', 'y=1/r=n%2Fe/a.csv')}/{path}").files
    assert dict(file.partition) == partition


def test_spark_keeps_the_partition_columns_of_a_glob(spark, tmp_path, as_large):
    for folder in "y=a/old/r=north", "y=b/new/r=south":
        write(tmp_path, "v\nx\n", f"{folder}/rows.csv")
        write(tmp_path, '{"v": "x"}\n', f"{folder}/rows.json")
        pq.write_table(pa.table({"v": ["x"]}), tmp_path / folder / "rows.parquet")
    for kind in "csv", "json", "parquet":
        names, rows, _ = load(spark, tmp_path / f"*/*/*/*.{kind}", header=True)
        records = sorted(sorted(zip(names, row, strict=True)) for row in rows)
        assert records == [[("r", r), ("v", "x"), ("y", y)] for r, y in (("north", "a"), ("south", "b"))], (
            kind
        )
    assert load(spark, tmp_path / "y=a/old/*/*.parquet")[:2] == (["v", "r"], [["x", "north"]])


def test_any_file_format_of_sparks_skips_uncommitted_files(spark, remote):
    folder, address = remote
    make(folder, "lines/p=a/rows.txt", "lines/_temporary/rows.txt")
    assert load(spark, f"{address}/lines/*", format="text")[:2] == (["value", "p"], [["x", "a"]])


@pytest.mark.slow
def test_a_real_streaming_sink_reads_as_spark_reads_it(spark, tmp_path):
    for batch in range(4):
        write(tmp_path, json.dumps({"id": batch, "p": f"a %{batch % 2}"}), f"in/{batch}.json")
    sink, key = tmp_path / "my sink", "spark.sql.streaming.fileSink.log.compactInterval"
    stream = (
        spark.readStream.schema("id long, p string").option("maxFilesPerTrigger", 1).json(f"{tmp_path}/in")
    )
    writer = stream.writeStream.partitionBy("p").option("checkpointLocation", f"{tmp_path}/checkpoint")
    spark.conf.set(key, "3")
    try:
        writer.trigger(availableNow=True).start(str(sink)).awaitTermination()
    finally:
        spark.conf.unset(key)
    assert (sink / "_spark_metadata" / "2.compact").exists()
    file = next(sink.glob("p=*/*.parquet"))
    shutil.copy(file, file.with_name("part-00000-stray.parquet"))
    expected = sorted(map(list, spark.read.parquet(str(sink)).collect()))
    assert len(expected) == 4
    assert sorted(load(spark, sink)[1]) == sorted(load(spark, sink / "*")[1]) == expected


def test_a_copied_file_keeps_its_partition_columns(spark, tmp_path):
    for name in "r=north/12:30.parquet", "r=south/rows.parquet":
        pq.write_table(pa.table({"v": ["x"]}), write(tmp_path, "", name))
    for options in {}, {"tempDir": str(tmp_path / "r=south")}:
        assert sorted(load(spark, tmp_path, options=options)[1]) == [["x", "north"], ["x", "south"]]
