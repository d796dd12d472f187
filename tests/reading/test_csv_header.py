"""A header is kept, and a table without one loses no row. No JVM."""

import json

import pytest

from kmodes_spark.errors import InputError
from tests.reading.tables import ROWS, parse, survey, write


@pytest.mark.parametrize(
    "content",
    [
        "a,b,c\n1,2,3\n",
        "a,b,c\n" + "a,b,a\nb,a,b\n" * 10,
        "class,colour\n" + "class,red\nother,blue\n" * 20,
        "2019,2020,2021\n" + "1,0,1\n0,0,1\n" * 20,
        "0,1,2\n" + "x,y,x\ny,y,x\n" * 5,
        "answer\nyes\nno\nyes\n",
    ],
)
def test_a_header_is_kept(tmp_path, content):
    assert parse(write(tmp_path, content))[0] == content.splitlines()[0].split(",")


@pytest.mark.parametrize(
    "content",
    [
        survey(rows=ROWS),
        "x,y\n" * 5,
        "yes\nno\nyes\n",
        "rare,y,n,y\n" + "a,y,n,n\nb,n,y,y\n" * 50,
        "x,,\n" + "x,y,z\nw,y,v\n" * 5,
        "".join(f"id{row},{row * 1.5},{row % 2}\n" for row in range(30)),
        "1.5,2.5\n3.5,4.5\n5.5,6.5\n",
    ],
)
def test_a_table_without_a_header_loses_no_row(tmp_path, content):
    names, rows, notices = parse(write(tmp_path, content))
    assert rows == [line.split(",") for line in content.splitlines()]
    assert names[0] == "_c0"
    assert "no header" in notices


@pytest.mark.parametrize("content", ["a,b,c\n" + "a,b,a\nb,a,c\n" * 5, survey() + survey()])
def test_a_first_row_that_could_be_either_needs_an_option(tmp_path, content):
    path = write(tmp_path, content)
    with pytest.raises(InputError, match="--header or --no-header"):
        parse(path)
    lines = len(content.splitlines())
    assert (len(parse(path, header=True)[1]), len(parse(path, header=False)[1])) == (lines - 1, lines)


def test_a_row_of_units_is_not_data(tmp_path):
    content = survey().replace("\n", "\n(name),(area),(count)\n", 1)
    assert parse(write(tmp_path, content))[:2] == parse(write(tmp_path, survey()))[:2]


@pytest.mark.parametrize("footer", ["Total,,24\n", "Summe,,24\n\nQuelle: Amt,,\n", "* Rounded to tens,,\n"])
def test_totals_and_notes_are_not_data(tmp_path, footer):
    _, rows, notice = parse(write(tmp_path, survey() + footer))
    assert rows == parse(write(tmp_path, survey()))[1]
    assert "keepFooter=true" in notice


SALES = "shop,units,sales\n" + "".join(f"shop {row % 7},{row % 9 + 1},{row * 3}\n" for row in range(50))


@pytest.mark.parametrize("label", ["", "All shops", "Total for the year"])
def test_a_row_of_sums_needs_no_usual_label(tmp_path, label):
    assert len(parse(write(tmp_path, f"{SALES}{label},240,3675\n"))[1]) == 50


@pytest.mark.parametrize("last", ["flagship,900,9000", ",5,120", ",900,120", "All Saints,4,100"])
def test_a_large_or_nameless_last_row_is_data(tmp_path, last):
    assert len(parse(write(tmp_path, f"{SALES}{last}\n"))[1]) == 51


@pytest.mark.parametrize(
    ("first", "rows"), [("Total,240,3675", 50), ("Summe,4.8,3675", 50), ("Total,9,140", 51)]
)
def test_a_first_row_is_a_total_only_if_a_figure_shows_it(tmp_path, first, rows):
    names, read, notice = parse(write(tmp_path, SALES.replace("\n", f"\n{first}\n", 1)))
    assert names == ["shop", "units", "sales"]
    assert len(read) == rows
    assert ("Line 2 holds totals" in notice) == (rows == 50)


def test_one_known_unit_vouches_for_another(tmp_path):
    assert len(parse(write(tmp_path, SALES.replace("\n", "\n,metres,NTU\n", 1)))[1]) == 50


def test_a_last_row_that_only_looks_like_a_total_is_data(tmp_path):
    content = survey().replace("\n", "\nTotal,north,3\n", 1) + "Total,,24\n"
    assert len(parse(write(tmp_path, content))[1]) == len(parse(write(tmp_path, survey()))[1]) + 2


def test_a_file_with_a_header_is_not_appended_to_one_without(tmp_path):
    with pytest.raises(InputError, match="seems to have a header"):
        parse(write(tmp_path, survey(rows=ROWS * 2), "1.csv"), write(tmp_path, survey(), "2.csv"))


@pytest.mark.parametrize("name", ["zoo", "house-votes-84", "mushroom", "nursery", "soybean-large", "splice"])
def test_public_tables_keep_their_header_and_lose_no_row_without_it(shared, tmp_path, name):
    header, *lines = (shared / "data" / f"{name}.csv").read_text().splitlines()
    assert parse(shared / "data" / f"{name}.csv")[0] == header.split(",")
    assert len(parse(write(tmp_path, "\n".join(lines)))[1]) == len(lines)


@pytest.mark.parametrize(
    ("raw", "clean", "rows"),
    [("house-votes-84", "house-votes-84", 435), ("agaricus-lepiota", "mushroom", 8124)],
)
def test_raw_uci_files_equal_the_cleaned_ones(shared, raw, clean, rows):
    names, raw_rows, _ = parse(shared / "data" / "uci" / f"{raw}.data")
    assert names == [f"_c{position}" for position in range(len(names))]
    assert len(raw_rows) == rows
    assert raw_rows == parse(shared / "data" / f"{clean}.csv")[1]


def test_csv_cases_read_as_their_json_says(shared):
    paths = sorted((shared / "csv-cases").glob("*.csv"))
    assert paths
    for path in paths:
        names, rows, _ = parse(path)
        expected = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
        assert [dict(zip(names, row, strict=True)) for row in rows] == expected, path.name
