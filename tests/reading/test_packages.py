"""Workbooks, and the files of SPSS, Stata, SAS and Weka. No JVM."""

import gzip
import shutil
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.packages import labelled
from tests.reading.tables import NAMES, ROWS, load, survey, workbook, write

FIXTURES = Path(__file__).parent.parent / "fixtures"
PLANS = (["plan", "region", "seats"], [["basic", "north", 1], ["pro", "south", None], ["basic", None, 3]])
FRAME = pd.DataFrame(PLANS[1], columns=PLANS[0])
TABLE = [NAMES, *ROWS]


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods", "sas7bdat"])
def test_a_file_is_known_by_its_content(tmp_path, suffix):
    shutil.copy(FIXTURES / "packages" / "formats.sas7bcat", tmp_path)
    content = (FIXTURES / "packages" / f"plans.{suffix}").read_bytes()
    assert load(None, write(tmp_path, content, "export"))[:2] == PLANS
    assert load(None, write(tmp_path, gzip.compress(content), f"plans.{suffix}.gz"))[:2] == PLANS


@pytest.mark.parametrize(
    "save",
    [
        pyreadstat.write_sav,
        lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
        pyreadstat.write_por,
        pyreadstat.write_xport,
        pyreadstat.write_dta,
        lambda frame, path: frame.fillna({"region": ""}).to_stata(path, write_index=False, version=114),
    ],
    ids=["sav", "zsav", "por", "xpt", "dta", "old dta"],
)
def test_every_form_of_a_statistics_file_is_read_in_pieces(tmp_path, monkeypatch, save):
    save(FRAME, str(tmp_path / "export"))
    for cells in (1, 3, 6, 100):
        monkeypatch.setattr(labelled, "_BATCH_CELLS", cells)
        names, rows, _ = load(None, tmp_path / "export")
        assert ([name.lower() for name in names], rows) == PLANS


def test_labels_replace_codes_and_declared_codes_are_missing(tmp_path):
    frame = pd.DataFrame(
        {"scale": [1, 2, 3, 9], "twice": [1, 2, 1, 2], "pay": [1.5, -1, -9, 0], "text": ["m", "f", "x", "m"]}
    )
    labels = {
        "scale": {1: "Low", 3: "High", 9: "No idea"},
        "twice": {1: "Other", 2: "Other"},
        "pay": {-9: "Refused"},
        "text": {"m": "Male"},
    }
    missing = {"scale": [9], "pay": [{"lo": -9, "hi": -1}], "text": ["x"]}
    pyreadstat.write_sav(
        frame, path := tmp_path / "a.sav", variable_value_labels=labels, missing_ranges=missing
    )
    assert load(None, path)[1] == [
        ["Low", "Other (1)", 1.5, "Male"],
        ["2", "Other (2)", None, "f"],
        ["High", "Other (1)", None, None],
        [None, "Other (2)", 0.0, "Male"],
    ]
    assert load(None, path, options={"valueLabels": "false"})[1][2] == [3, 1, None, None]


def test_stata_keeps_dates_and_short_floats_and_its_lettered_missing_values(tmp_path):
    frame = pd.DataFrame({"day": [date(2024, 3, 4), None], "answer": [1, "a"]})
    labels = {"answer": {1: "Yes", "a": "Refused"}}
    path = tmp_path / "a.dta"
    pyreadstat.write_dta(frame, path, variable_value_labels=labels, missing_user_values={"answer": ["a"]})
    assert load(None, path)[1] == [[date(2024, 3, 4), "Yes"], [None, None]]


def test_cells_keep_their_types_where_a_column_agrees(tmp_path):
    rows = [
        ["whole", "part", "flag", "day", "at", "clock", "mixed", "code"],
        [1, 1, True, date(2024, 3, 4), datetime(2024, 3, 4), time(9, 30), 7, "007"],
        [None, 2.5, False, date(2024, 3, 5), datetime(2024, 3, 5, 8), time(10), " n/a\xa0", "=1/0"],
    ]
    assert load(None, workbook(tmp_path / "a.xlsx", Data=rows))[1] == [
        [1, 1.0, True, date(2024, 3, 4), datetime(2024, 3, 4), "09:30:00", "7", "007"],
        [None, 2.5, False, date(2024, 3, 5), datetime(2024, 3, 5, 8), "10:00:00", "n/a", None],
    ]


@pytest.mark.parametrize(
    "rows",
    [
        [[], [], *([None, None, *row] for row in TABLE)],
        [["Survey"], [], *([None, *row] for row in TABLE)],
        [[None, "Survey"], *TABLE],
        [["Survey"], ["Wave 3"], *TABLE[:5], [], *TABLE[5:]],
        [[row[0], None, *row[1:]] for row in TABLE],
    ],
    ids=["margins", "a title to the left", "a centred title", "titles and a gap", "a spacer column"],
)
def test_the_table_is_found_on_its_sheet(tmp_path, rows):
    assert load(None, workbook(tmp_path / "a.xlsx", Data=rows))[:2] == (NAMES, ROWS)


def test_a_sheet_without_a_header_loses_no_row(tmp_path):
    assert load(None, workbook(tmp_path / "a.xlsx", Data=ROWS))[:2] == (["_c0", "_c1", "_c2"], ROWS)


def test_the_sheet_is_the_fullest_visible_one_or_the_one_named(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", Notes=[["About"], ["this"]], Empty=[], Spring=TABLE, Autumn=TABLE[:-1]
    )
    with pytest.raises(InputError, match=r"similar size on 'Spring', 'Autumn'. Choose one with --sheet"):
        load(None, path)
    with pytest.raises(InputError, match=r"no sheet 'autum'. Did you mean 'Autumn'"):
        load(None, path, sheet="autum")
    with pytest.raises(InputError, match="sheet 'Empty' is empty"):
        load(None, path, sheet="Empty")
    assert load(None, path, sheet="Autumn")[1] == ROWS[:-1]
    book = openpyxl.load_workbook(path)
    book["Spring"].sheet_state = "hidden"
    book.save(path)
    assert "Read the sheet 'Autumn'" in load(None, path)[2]


def test_workbooks_in_folders_are_matched_by_name(tmp_path):
    workbook(tmp_path / "wave=1" / "a.xlsx", Data=[["plan", "seats", "note"], ["basic", 1, 5]])
    workbook(tmp_path / "wave=2" / "a.xlsx", Data=[["note", "seats", "plan"], ["none", 2.5, "pro"]])
    assert load(None, tmp_path)[:2] == (
        ["plan", "seats", "note", "wave"],
        [["basic", 1.0, "5", "1"], ["pro", 2.5, "none", "2"]],
    )
    workbook(tmp_path / "wave=3" / "a.xlsx", Data=TABLE)
    with pytest.raises(InputError, match="have different columns"):
        load(None, tmp_path)


def test_a_codebook_beside_csv_files_is_skipped(tmp_path):
    write(tmp_path, survey())
    workbook(tmp_path / "codebook.xlsx", Codes=[["plan", "The plan"]])
    assert "Skipped files with other extensions: 'codebook.xlsx'" in load(None, tmp_path)[2]


def test_text_under_a_workbook_s_name_is_read_as_text(tmp_path):
    assert load(None, write(tmp_path, survey("\t"), "export.xls"))[:2] == (NAMES, ROWS)


@pytest.mark.parametrize("name", ["workbook.xlsx", "survey.sav", "survey.dta"])
@pytest.mark.parametrize("share", [0.1, 0.9])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, share):
    content = (FIXTURES / "exports" / name).read_bytes()
    with pytest.raises(InputError, match=f"Cannot read .*{name}"):
        load(None, write(tmp_path, content[: int(len(content) * share)], name))


def test_a_damaged_sheet_is_refused(tmp_path):
    content = (FIXTURES / "packages" / "plans.xlsb").read_bytes()
    start = content.index(b"sheet1.bin") + 12
    with pytest.raises(InputError, match="it is damaged"):
        load(None, write(tmp_path, content[:start] + b"\xff" * 20 + content[start + 20 :], "plans.xlsb"))


def test_options_that_do_not_apply_are_named(tmp_path):
    assert (
        "Ignored --sheet: the input is not a workbook" in load(None, write(tmp_path, survey()), sheet="A")[2]
    )
    with pytest.raises(InputError, match="Did you mean 'valueLabels'"):
        load(None, FIXTURES / "exports" / "survey.sav", options={"labels": "false"})
    with pytest.raises(InputError, match="is not csv but spss"):
        load(None, FIXTURES / "exports" / "survey.sav", format="csv")


ARFF = """% About
@RELATION plans
@attribute 'the plan' {basic, 'pro, plus'} % comment
@ATTRIBUTE\tnote STRING
@attribute seats REAL [1, 9]

@data
"""


@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("basic,x,1.5", ["basic", "x", 1.5]),
        ("'pro, plus' , \"it's 5 %\" , ? % comment", ["pro, plus", "it's 5 %", None]),
        (r"?,'a\'b\\c\nd',2,", [None, "a'b\\c\nd", 2]),
        ("basic\t'?'\t3", ["basic", "?", 3]),
        ("basic 'a b' 3", ["basic", "a b", 3]),
        ("basic,10%,3", ["basic", "10%", 3]),
        ("{1 'a, b'}", ["basic", "a, b", 0]),
        ("{0 ?, 2 4}", [None, None, 4]),
        ("basic,10%,3%it's, a comment", ["basic", "10%", 3]),
        ("basic 10% 3%comment", ["basic", "10%", 3]),
        ("{1 x}%comment {2}", ["basic", "x", 0]),
        ("basic,'{2}',3", ["basic", "{2}", 3]),
    ],
)
def test_arff_rows_come_back_as_written(tmp_path, line, row):
    assert load(None, write(tmp_path, ARFF + line, "export"))[:2] == (["the plan", "note", "seats"], [row])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ARFF + "basic,x", "line 8: the row has 2 values for 3"),
        (ARFF + "basic,x,many", "line 8: 'many' is not a number"),
        (ARFF + "basic,'x,1", "line 8: a quote is not closed"),
        (ARFF + "{3 x}", "line 8: a sparse row"),
        (ARFF.replace("STRING", "relational"), "line 4: the attribute 'note'"),
        (ARFF.replace("@data", ""), "ends before @data"),
        (ARFF, "columns but no rows"),
    ],
    ids=range(7),
)
def test_a_broken_arff_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(None, write(tmp_path, content, "a.arff"))


LEVELS_LAST = """@relation plans
@attribute seats numeric%comment
@attribute plan {basic, pro, 10%, 5%off}
@data
"""


@pytest.mark.parametrize(
    ("line", "level"),
    [
        ("1,basic%comment", "basic"),
        ("1,basic% a, b", "basic"),
        ("1,basic%", "basic"),
        ("1,'pro'%it's", "pro"),
        ("1,?%comment", None),
        ("1,10%", "10%"),
        ("1,20%", "20%"),
        ("1,5%off", "5%off"),
        ("1,5%off%comment", "5%off"),
    ],
)
def test_an_arff_comment_may_touch_the_last_value(tmp_path, line, level):
    assert load(None, write(tmp_path, LEVELS_LAST + line, "a.arff"))[1] == [[1, level]]


def test_an_arff_comment_may_touch_a_declaration(tmp_path):
    content = "@relation a\n@attribute plan {basic}%or {pro}\n@attribute x% real\n@data%rows\n{1 2}"
    assert load(None, write(tmp_path, content, "a.arff"))[:2] == (["plan", "x%"], [["basic", 2]])


@pytest.mark.parametrize(
    "line", ["1,pro,{2}", "1,pro {0.5}", "{0 1, 1 pro}, {2}", "{1 pro}{2}", "1,pro {2}%c"]
)
def test_an_arff_row_weight_is_refused(tmp_path, line):
    with pytest.raises(InputError, match="line 5: the row has a weight"):
        load(None, write(tmp_path, LEVELS_LAST + line, "a.arff"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.arff", ARFF + "basic,x,ann@example.org"),
        ("a.arff", ARFF.replace("@data", "ann@example.org,1")),
        ("a.json", '{"plan": "x"}\n"ann@example.org"'),
    ],
    ids=["an ARFF cell", "an ARFF line", "a JSON line"],
)
def test_an_error_does_not_quote_contact_details(tmp_path, name, content):
    with pytest.raises(InputError, match=r"line \d") as caught:
        load(None, write(tmp_path, content, name))
    assert "ann@" not in str(caught.value)
