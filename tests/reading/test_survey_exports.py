"""Headers of two or three rows are no people, and an unusual person is no header. Most need no JVM."""

import csv
import io
from pathlib import Path

import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.source import Source
from kmodes_spark.memory.reading.opening import open_source
from tests.reading.tables import load, parse, workbook, write

EXPORTS = Path(__file__).parent.parent / "fixtures" / "exports"


def rows_of(name):
    with (EXPORTS / name).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def saved(folder, rows, form="csv", name="export"):
    if form == "xlsx":
        return workbook(folder / f"{name}.xlsx", Answers=rows)
    text = io.StringIO()
    csv.writer(text, delimiter="," if form == "csv" else "\t").writerows(rows)
    return write(folder, text.getvalue().encode("utf-8" if form == "csv" else "utf-16"), f"{name}.{form}")


def marks(path):
    with open_source(Source(str(path))) as table:
        return list(table.facts.not_data), list(table.facts.bookkeeping)


NAMES, *CLEAN = rows_of("clean.csv")
TYPED = [[*row[:6], int(row[6]), float(row[7]) if row[7] else None, *row[8:]] for row in CLEAN]
QUALTRICS, MONKEY = rows_of("qualtrics.csv"), rows_of("surveymonkey.csv")
QUESTIONS = rows_of("question-row.csv")[1]
LEGACY_OWN = ["ResponseID", "ResponseSet", "Name", "EmailAddress", "IPAddress", "Status", "StartDate"]
LEGACY = [
    ["V1", "V2", "V3", "V4", "V5", "V6", "V7", *NAMES, "LocationLatitude"],
    [*LEGACY_OWN, *QUESTIONS, "LocationLatitude"],
    *(
        [f"R_{number}", "Default Response Set", "Anonymous", "", "192.0.2.1", "0", "2015-03-04", *row, "0.5"]
        for number, row in enumerate(CLEAN)
    ),
]
OLD_IMPORT_IDS = [f"{{'ImportId': 'QID{number}'}}" for number in range(len(LEGACY[0]))]
HEADERS = {
    "qualtrics": (QUALTRICS[:3], QUALTRICS[3:]),
    "qualtrics without its ids": (QUALTRICS[:2], QUALTRICS[3:]),
    "qualtrics without its questions": (QUALTRICS[:3:2], QUALTRICS[3:]),
    "qualtrics without its own columns": tuple(
        [row[17:] for row in part] for part in (QUALTRICS[:3], QUALTRICS[3:])
    ),
    "legacy qualtrics": (LEGACY[:2], LEGACY[2:]),
    "legacy qualtrics with ids": ([*LEGACY[:2], OLD_IMPORT_IDS], LEGACY[2:]),
    "questions": ([NAMES, QUESTIONS], CLEAN),
}


@pytest.mark.parametrize("name", ["workbook.xlsx", "survey.sav", "survey.dta", "survey.arff"])
def test_a_package_s_file_equals_the_clean_table(name):
    assert load(None, EXPORTS / name)[:2] == (NAMES, TYPED)


def test_pandas_index_is_carried_but_marked(tmp_path):
    import pandas as pd

    assert [row[:10] for row in load(None, EXPORTS / "pandas-index.parquet")[1]] == TYPED
    assert marks(EXPORTS / "pandas-index.parquet") == (["__index_level_0__"], [])
    frame = pd.DataFrame({"id": [7, 3, 4], "plan": list("aba")})
    frame.set_index("id").to_parquet(tmp_path / "named.parquet")
    frame.to_parquet(tmp_path / "plain.parquet")
    assert (marks(tmp_path / "named.parquet")[0], marks(tmp_path / "plain.parquet")[0]) == (["id"], [])


def test_non_breaking_spaces_split_no_level():
    names, rows, _ = parse(EXPORTS / "european.csv")
    assert names[:10] == NAMES
    assert [row[:7] + row[8:10] for row in rows] == [row[:7] + row[8:] for row in CLEAN]


def test_a_name_keeps_a_non_breaking_space_inside_it(tmp_path):
    path = write(tmp_path, '\xa0Où\xa0?,prix\xa0\n"à\xa0Paris",\xa01\u202f000\n')
    assert parse(path)[:2] == (["Où\xa0?", "prix"], [["à Paris", "1 000"]])


def test_both_backends_read_every_export_alike(spark):
    from kmodes_spark.spark.reading import opening

    paths = sorted(EXPORTS.glob("[a-z]*"))
    assert len(paths) == 11
    for path in paths:
        names, rows, notices = load(None, path)
        with opening.open_source(spark, Source(str(path))) as loaded:
            assert (loaded.frame.columns, " ".join(loaded.facts.notices)) == (names, notices)
            assert list(map(list, loaded.frame.collect())) == rows
            assert (list(loaded.facts.not_data), list(loaded.facts.bookkeeping)) == marks(path)
        assert len(rows) == 60


@pytest.mark.parametrize("people", [1, 2, 60])
@pytest.mark.parametrize("form", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("kind", HEADERS)
def test_extra_header_rows_are_no_people(tmp_path, kind, form, people):
    header, body = HEADERS[kind]
    names, rows, notices = parse(saved(tmp_path, header + body[:people], form))
    assert (names, rows) == (header[0], body[:people])
    assert f"The header takes {len(header)} rows" in notices


@pytest.mark.parametrize("rows", [QUALTRICS, MONKEY, [NAMES, QUESTIONS, *CLEAN]], ids=range(3))
@pytest.mark.parametrize(
    "above", [[["Shop survey"]], [["Exported", "today"], ["By", "Ann"], []]], ids=range(2)
)
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_long_header_is_found_under_titles(tmp_path, rows, above, form):
    assert parse(saved(tmp_path, above + rows, form))[:2] == parse(saved(tmp_path, rows))[:2]


def test_an_export_s_own_columns_are_marked(tmp_path):
    assert marks(EXPORTS / "qualtrics.csv")[1] == QUALTRICS[0][:17]
    assert marks(EXPORTS / "surveymonkey.csv")[1] == MONKEY[0][:9]
    assert marks(saved(tmp_path, LEGACY))[1] == [*LEGACY[0][:7], "LocationLatitude"]
    assert marks(EXPORTS / "question-row.csv")[1] == []


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize("first", [0, 9], ids=["whole", "without its own columns"])
@pytest.mark.parametrize("people", [1, 60])
def test_surveymonkey_joins_items_and_reads_blank_boxes_as_answers(tmp_path, form, first, people):
    names, rows, notices = parse(saved(tmp_path, [row[first:] for row in MONKEY[: 2 + people]], form))
    assert names[-14:-12] == ["How do you usually get to the shop?", "Where do you live?"]
    assert names[-10] == "How often do you buy each of these? - Garden supplies"
    assert names[-1] == "Where do you hear of our offers? (Select all that apply) - Radio"
    assert [row[-14:-5] for row in rows] == [row[:9] for row in CLEAN[:people]]
    assert [row[-5:] for row in rows] == [
        [choice if choice in row[9].split(";") else "Not chosen" for choice in MONKEY[1][-5:]]
        for row in CLEAN[:people]
    ]
    assert "Blank checkboxes" in notices


def test_only_checkboxes_are_filled_however_late_they_are_ticked(tmp_path):
    header = [
        ["Respondent ID", "Collector ID", "Rate", "", "Uses", "", "", "Codes", ""],
        ["", "", "Tea", "Jam", "Web", "App", "Other (please specify)", "Left", "Right"],
    ]
    body = [["1", "2", "Good", "", "", "", "", "1", ""]] * 9000 + [
        ["1", "2", "", "Bad", "Web", "", "Fax", "", "2"]
    ]
    rows = parse(saved(tmp_path, header + body))[1]
    assert rows[0][2:] == ["Good", "", "Not chosen", "Not chosen", "", "1", "Not chosen"]
    assert rows[-1][2:] == ["", "Bad", "Web", "Not chosen", "Fax", "Not chosen", "2"]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_items_under_a_question_are_known_in_any_language(tmp_path, form):
    header = [["Nr", "Wohnort", "Wie oft?", "", ""], ["", "Antwort", "Tee", "Kaffee", "Saft"]]
    body = [[str(number), row[1], *row[3:6]] for number, row in enumerate(CLEAN)]
    names, rows, _ = parse(saved(tmp_path, header + body, form))
    assert (names[0], names[3], rows) == ("Nr", "Wie oft? - Kaffee", body)


def test_labels_under_codes_are_a_header(tmp_path):
    labels = ["Way to the shop", "Place of living", "Payment", "Buys ready meals", "Buys garden supplies"]
    labels += ["Buys coffee to go", "Age", "Income", "Wants later hours", "Channels"]
    assert parse(saved(tmp_path, [rows_of("question-row.csv")[0], labels, *CLEAN]))[1] == CLEAN


@pytest.mark.parametrize(
    "header",
    [
        [QUESTIONS, [f"Q{number}" for number in range(10)]],
        [[f"the_{name}" for name in NAMES], [f"The {name}" for name in NAMES]],
    ],
    ids=["codes under questions", "names as words"],
)
def test_a_second_row_of_names_is_a_header(tmp_path, header):
    assert parse(saved(tmp_path, header + CLEAN))[:2] == (header[0], CLEAN)


def test_an_edited_export_is_still_known(tmp_path):
    added = [[*row, "checked"] for row in [QUESTIONS, *CLEAN]]
    assert parse(saved(tmp_path, [[*NAMES, "remarks"], *added]))[1] == added[1:]
    reworded = [[cell.replace("Leaflet", "Flyer") for cell in row] for row in MONKEY[2:]]
    names, rows, _ = parse(saved(tmp_path, [MONKEY[0], [cell.upper() for cell in MONKEY[1]], *reworded]))
    assert names[9] == MONKEY[0][9]
    assert {row[-2] for row in rows} == {"Flyer", "Not chosen"}


UNUSUAL = {
    "one long answer": [*CLEAN[0][:9], "Why do you want to know? I hear of them from my neighbour."],
    "many long answers": [*QUESTIONS[:6], *CLEAN[0][6:]],
    "refusals": ["Prefer not to say"] * 10,
    "doubts": ["Why do you ask?"] * 10,
    "rare values": ["Tram", "Island", "Cheque", "Daily", "Weekly", "Yearly", "99", "1", "Unsure", "Fax"],
    "rare phrases": [
        *(f"Something else, number {each}" for each in range(6)),
        "99",
        "1",
        "Not so sure",
        "By fax",
    ],
    "mostly blank": ["", "", "It depends on the day", "", "", "", "", "", "", "What offers?"],
    "a placeholder": ["Response", *CLEAN[0][1:]],
}


@pytest.mark.parametrize("kind", UNUSUAL)
@pytest.mark.parametrize("names", [NAMES, [f"Q{number}" for number in range(10)]], ids=["names", "codes"])
def test_an_unusual_first_row_is_data(tmp_path, kind, names):
    assert parse(saved(tmp_path, [names, UNUSUAL[kind], *CLEAN]))[:2] == (names, [UNUSUAL[kind], *CLEAN])


@pytest.mark.parametrize(
    "rows",
    [
        [["q1", "q2"], *([f"What is number {each}?", f"It is number {each}."] for each in range(30))],
        [["", "colour", "size"], ["first", "mauve", "huge"], *([str(n), "red", "small"] for n in range(200))],
        [["id", "", "size"], ["a1", "red", "small"], *([f"b{n}", "red", "small"] for n in range(200))],
        [
            ["id", "", "size", "kind"],
            ["a1", "mauve", "huge", "x"],
            *([f"b{n}", "red", "small", "x"] for n in range(200)),
        ],
        [["field", "after", "before"], ["name", "email", "status"], ["phone", "city", "street"]],
    ],
    ids=["free text", "an unnamed index", "an unnamed column", "and rare values", "names of fields"],
)
def test_other_tables_lose_no_row(tmp_path, rows):
    assert parse(saved(tmp_path, rows))[1] == rows[1:]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_number_of_header_rows_can_be_given(tmp_path, form):
    path = saved(tmp_path, QUALTRICS, form)
    assert [len(parse(path, header_rows=rows)[1]) for rows in range(5)] == [63, 62, 61, 60, 59]
    units = saved(tmp_path, [["Survey"], NAMES, [f"({name})" for name in NAMES], *CLEAN], form)
    assert parse(units, header_rows=2)[:2] == (NAMES, CLEAN)
    with pytest.raises(InputError, match="fewer rows than --header-rows 99"):
        parse(path, header_rows=99)
    with pytest.raises(InputError, match="--header-rows 2 contradicts --no-header"):
        parse(path, header_rows=2, header=False)
    with pytest.raises(InputError, match="a header but no rows"):
        parse(saved(tmp_path, QUALTRICS[:3], form))


def test_each_file_of_a_folder_has_its_own_header(tmp_path):
    saved(tmp_path, QUALTRICS[:50], name="1")
    saved(tmp_path, [row[::-1] for row in QUALTRICS[:3] + QUALTRICS[50:60]], name="2")
    saved(tmp_path, QUALTRICS[:1] + QUALTRICS[60:], name="3")
    assert parse(tmp_path)[:2] == (QUALTRICS[0], QUALTRICS[3:])
