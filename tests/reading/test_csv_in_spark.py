"""CSV files through Spark: in place, from a copy, in folders and on other file systems."""

import gzip
import json
from contextlib import ExitStack
from pathlib import Path

import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.copies import Copier
from kmodes_spark.spark.reading.csv_frame import check_on_driver
from kmodes_spark.spark.reading.opening import open_source
from tests.reading.tables import NAMES, ROWS, load, survey, write

FILLER = "drink,size\n" + "tea,small\n" * 20_000


@pytest.mark.parametrize(
    ("ending", "empty_rows"),
    [
        (b"", 0),
        (b'"a,""b""", c', 0),
        (b"a,b\r\nc,d\r\n", 0),
        (b'\n,\n  \n"",""\n,,,', 5),
        (b"a,b\r\r\nc,d\r,\r", 2),
        (b"a\n", None),
        (b"a,b,c\n", None),
        (b'a,"b\nc",d\n', None),
        (b"caf\xe9,b\n", None),
        ("a b,à".encode(), 0),
        ("a,b\xa0".encode(), None),
        ("a,b\u202fc".encode(), None),
    ],
)
def test_the_check_passes_only_whole_utf8_rows(tmp_path, ending, empty_rows):
    file = DataFile.local(write(tmp_path, FILLER.encode() + ending))
    findings = check_on_driver([file], ",", 2)
    assert (findings and findings.empty_rows) == empty_rows


@pytest.mark.parametrize("line", [" a,b", "a ,b", "a,b\t", 'a, "b"', 'a,"b" ', "a, "])
def test_the_check_notices_late_padding(tmp_path, line):
    assert check_on_driver([DataFile.local(write(tmp_path, FILLER + line))], ",", 2).may_be_padded


def test_a_tidy_file_is_read_without_trimming(spark, tmp_path, as_large):
    path = write(tmp_path, FILLER + 'a b," c "\r\n"x",""\n#,"5"" pipe"\n')
    assert not check_on_driver([DataFile.local(path)], ",", 2).may_be_padded
    assert load(spark, path)[1][-3:] == [["a b", " c "], ["x", None], ["#", '5" pipe']]


def test_a_clean_large_file_is_read_in_place_and_in_order(spark, tmp_path, as_large):
    path = write(tmp_path, ("\ufeff" + survey(" ; ", "\r\n") + ";;\r\n\r\n"))
    with open_source(spark, Source(str(path))) as loaded:
        assert loaded.frame.inputFiles() == [path.as_uri()]
        assert [list(row) for row in loaded.frame.collect()] == ROWS
        assert loaded.facts.paths == (f"file:{path}",)
        assert "Skipped 2 empty rows" in loaded.facts.notices[1]


def test_a_copy_is_removed_on_exit(spark, tmp_path):
    with open_source(spark, Source(str(write(tmp_path, survey().encode("utf-16"))))) as loaded:
        copy = Path(loaded.frame.inputFiles()[0].removeprefix("file://"))
        assert copy.exists()
    assert not copy.parent.exists()


def test_on_a_cluster_the_copy_lies_beside_the_input(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(spark.sparkContext, "master", "spark://cluster")
    path = write(tmp_path, survey())
    with ExitStack() as cleanup:
        copy = Copier(spark, str(path), None, cleanup).write("copy", lambda target: target.write_text("x"))
        assert Path(copy.local_path).parent.parent == tmp_path
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("place", ["local", "remote"])
def test_late_surprises_are_read_right_or_refused(spark, remote, as_large, place):
    folder, address = remote
    root = address if place == "remote" else folder
    write(folder, (FILLER + "café,big\ncafè,big\n").encode("cp1252"), "accent.csv")
    write(folder, FILLER + 'a,"b\nc,d"\n', "break.csv")
    write(folder, FILLER + "a,b,c\n", "ragged.csv")
    write(folder, FILLER + "tea\xa0,big\n", "padded.csv")
    assert load(spark, f"{root}/padded.csv")[1][-1] == ["tea", "big"]
    assert load(spark, f"{root}/accent.csv")[1][-2:] == [["café", "big"], ["cafè", "big"]]
    assert load(spark, f"{root}/break.csv")[1][-2:] == [["tea", "small"], ["a", "b\nc,d"]]
    with pytest.raises(InputError, match=r"ragged\.csv, line 20002: the row has 3 fields"):
        load(spark, f"{root}/ragged.csv")


def test_another_file_system_serves_as_input_and_for_the_copy(spark, remote, as_large):
    folder, address = remote
    write(folder, gzip.compress(survey().encode()), "clean.csv.gz")
    write(folder, survey().encode("utf-16"), "wide.csv")
    with open_source(spark, Source(f"{address}/clean.csv.gz")) as loaded:
        assert loaded.frame.inputFiles() == [f"{address}/clean.csv.gz"]
    assert load(spark, f"{address}/wide.csv", options={"tempDir": f"{address}/temp"})[:2] == (NAMES, ROWS)
    assert list((folder / "temp").iterdir()) == []


def test_odd_names_and_empty_fields_come_back(any_route, tmp_path):
    path = write(tmp_path, 'a.b,c d,`e`,a,A,cluster\nNA,,"",007,null,?\n')
    assert load(any_route, path)[:2] == (
        ["a.b", "c d", "`e`", "a", "A", "cluster"],
        [["NA", None, None, "007", "null", "?"]],
    )


def test_odd_names_are_matched_across_files(backend, tmp_path, as_large):
    names = ["a.b", "`e`", "_corrupt_record", "${x}", "a", "A"]
    write(tmp_path, survey(rows=[names, list("uvwxyz"), [""] * 6]), "1.csv")
    write(tmp_path, survey(rows=[names[::-1], list("zyxwvu")]), "2.csv")
    assert load(backend, tmp_path)[:2] == (names, [list("uvwxyz")] * 2)


@pytest.mark.parametrize("name", ["my files (2)/a [1] {x} 5%.csv", "_survey.csv", "survey.CSV.GZ"])
def test_odd_paths_are_read(backend, tmp_path, as_large, name):
    content = survey().encode()
    path = write(tmp_path, gzip.compress(content) if name.endswith("GZ") else content, name)
    assert load(backend, path)[:2] == (NAMES, ROWS)


def test_a_folder_or_glob_is_matched_by_name(any_route, tmp_path):
    write(tmp_path, survey(), "1.csv")
    write(tmp_path, "seats,plan,région\n3,pro,west\n", "2.csv")
    write(tmp_path, "About these files", "README.md")
    names, rows, notices = load(any_route, tmp_path)
    assert (names, sorted(rows)) == (NAMES, sorted([*ROWS, ["pro", "west", "3"]]))
    assert "README.md" in notices
    assert sorted(load(any_route, tmp_path / "*.csv")[1]) == sorted(rows)


def test_a_folder_that_spark_wrote_keeps_its_partition_column(spark, tmp_path, either_size):
    frame = spark.sql(
        "select * from values ('a', 'x', '01'), ('b', 'y', null), ('c', 'x', 'p/q') t(id, v, part)"
    )
    frame.write.partitionBy("part").csv(str(tmp_path / "out"), header=True, compression="deflate")
    names, rows, _ = load(spark, tmp_path / "out")
    assert (names, sorted(rows)) == (
        ["id", "v", "part"],
        [["a", "x", "01"], ["b", "y", None], ["c", "x", "p/q"]],
    )


def test_five_thousand_columns_are_read(any_route, tmp_path):
    names = [f"q{position}" for position in range(5000)]
    assert load(any_route, write(tmp_path, survey(rows=[names, ["x"] * 5000])))[:2] == (names, [["x"] * 5000])


@pytest.mark.slow
def test_csv_cases_read_as_their_json_says(spark, shared, either_size):
    paths = sorted((shared / "csv-cases").glob("*.csv"))
    assert paths
    for path in paths:
        expected = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        rows = [[value or None for value in record.values()] for record in expected]
        assert load(spark, path)[:2] == (list(expected[0]), rows), path.name


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (survey(), "tabel.csv", "No such file or folder: .*Did you mean 'table.csv'"),
        ("", "table.csv", r"table\.csv is empty"),
        ("a,b\n\n", "table.csv", "a header but no rows"),
    ],
)
def test_nothing_to_read_is_an_error(backend, tmp_path, content, name, message):
    write(tmp_path, content)
    with pytest.raises(InputError, match=message):
        load(backend, tmp_path / name)
