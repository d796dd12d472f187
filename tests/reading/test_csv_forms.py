"""The forms in which people save a table. No JVM."""

import bz2
import gzip
import io
import zipfile

import pytest

from kmodes_spark.errors import InputError
from tests.reading.tables import NAMES, ROWS, parse, survey, write

FORMS = {
    "bom": survey().encode("utf-8-sig"),
    "utf-16": survey().encode("utf-16"),
    "utf-16 without a mark": survey().encode("utf-16-be"),
    "utf-32": survey().encode("utf-32"),
    "latin-1": survey().encode("latin-1"),
    "semicolons, crlf, windows-1252": survey(";", "\r\n").encode("cp1252"),
    "tabs, utf-16, title": ("Survey 2024\r\n\r\n" + survey("\t", "\r\n")).encode("utf-16"),
    "pipes": survey("|"),
    "cr": survey(end="\r"),
    "doubled cr": survey(end="\r\r\n"),
    "no last line end": survey().rstrip(),
    "sep line": "sep=;\n" + survey(";"),
    "gzip": gzip.compress(survey().encode()),
    "bzip2": bz2.compress(survey().encode()),
    "padding": survey(" , ", " \n"),
    "non-breaking padding": survey("\xa0,\u202f", " \xa0\n"),
    "padded quotes": survey(", ", rows=[[f'"{cell}"' for cell in row] for row in [NAMES, *ROWS]]),
    "decomposed names": survey().replace("ré", "re\u0301"),
    "title": "Survey\n" + survey(),
    "title with a comma": "Survey, wave 3\n" + survey(),
    "title with separators": "Survey;;\n;;\n" + survey(";"),
    "export details": "Exported,2024-01-01\nBy,Ann\n\n" + survey(),
    "group names": "Account,,\n" + survey(),
    "trailing separators": survey(end=",\n"),
    "trailing separator in the header": survey().replace("\n", ",\n", 1),
    "trailing separators in the rows": survey(end=",\n").replace(",\n", "\n", 1),
    "empty rows": "\n" + survey().replace("south,2\n", "south,2\n\n,,\n  \n,\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(tmp_path, form):
    assert parse(write(tmp_path, FORMS[form]))[:2] == (NAMES, ROWS)


def test_what_is_detected_and_skipped_is_reported(tmp_path):
    content = ("Survey\n\n" + survey(";", ";\n") + ";;;\n").encode("cp1252")
    assert parse(write(tmp_path, content))[2] == (
        "Read 1 CSV file: Windows-1252, separated by semicolon, header 'plan', 'région', 'seats'. "
        "Skipped 2 lines above the table. Skipped 1 empty row (blank, or only separators). "
        "Skipped a trailing separator in 16 rows."
    )


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ('"a,b","say ""hi"""', ["a,b", 'say "hi"']),
        ('"one\r\ntwo"," kept "', ["one\r\ntwo", " kept "]),
        ('C:\\dir\\,"ends\\"', ["C:\\dir\\", "ends\\"]),
        ('5" pipe,#1', ['5" pipe', "#1"]),
        ('"say \\"hi\\"",b', ['say "hi"', "b"]),
        ("NA,007", ["NA", "007"]),
        ("null,?", ["null", "?"]),
    ],
)
def test_values_come_back_as_written(tmp_path, line, cells):
    assert parse(write(tmp_path, f"left,right\n{line}\n"))[1] == [cells]


def test_decimal_commas_do_not_split_a_semicolon_file(tmp_path):
    assert parse(write(tmp_path, "item;price\ntea;1,5\njam;2,5\n"))[1] == [["tea", "1,5"], ["jam", "2,5"]]


def test_one_column_may_hold_other_separators(tmp_path):
    assert parse(write(tmp_path, "tags\nred\nred;blue\nblue\n"))[1] == [["red"], ["red;blue"], ["blue"]]


def test_empty_and_repeated_names_become_distinct(tmp_path):
    assert parse(write(tmp_path, ",a,A,a\n1,2,3,4\n"))[0] == ["_c0", "a", "A", "a_3"]


def test_a_late_accent_settles_the_encoding(tmp_path):
    content = "drink,size\n" + "tea,small\n" * 150_000 + "café,big\ncafè,big\n"
    _, rows, notices = parse(write(tmp_path, content.encode("cp1252")))
    assert rows[-2:] == [["café", "big"], ["cafè", "big"]]
    assert "Windows-1252" in notices


def test_another_script_needs_its_encoding_named(tmp_path):
    path = write(tmp_path, "город,ответ\nМосква,хорошо\nКазань,плохо\n".encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        parse(path)
    assert parse(path, encoding="windows-1251")[1] == [["Москва", "хорошо"], ["Казань", "плохо"]]


def test_options_settle_what_is_not_detected(tmp_path):
    path = write(tmp_path, 'one two three\nname note\n# remark\n"Al" x\n')
    options = {"skipRows": "1", "quote": "", "comment": "#"}
    assert parse(path, delimiter="space", options=options)[:2] == (["name", "note"], [['"Al"', "x"]])


def test_files_are_matched_by_name(tmp_path):
    first = write(tmp_path, survey(), "1.csv")
    second = write(tmp_path, "seats,plan,région\n3,pro,west\n".encode("cp1252"), "2.csv")
    assert parse(first, second)[:2] == (NAMES, [*ROWS, ["pro", "west", "3"]])


def test_files_with_different_columns_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"2\.csv and .*1\.csv have different columns: .*'size'"):
        parse(write(tmp_path, survey(), "1.csv"), write(tmp_path, "plan,région,size\nx,y,z\n", "2.csv"))


def workbook():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return content.getvalue()


REFUSALS = {
    r"table\.csv, line 18: the row has 4 fields": survey() + "a,b,c,d\n",
    "line 18: the row has 2 fields": survey() + "a,b\n",
    "line 1 has 2 fields but line 2 has 3": "plan,seats\n" + survey(rows=ROWS),
    "line 1 has 4 fields": "plan,region,seats,more\n" + survey(rows=ROWS),
    "line 18: a quote is never closed": survey() + 'a,"b,c\nd,e,f\n',
    "line 18: .*text follows the closing quote": survey() + '"a"b,c,d\n',
    "line 18: these bytes are not UTF-8": survey().encode() + "café,north,1\n".encode("cp1252"),
    "line 2: these bytes are not UTF-8": b"a,b\n" + "Bügî-Buçsâ,".encode() + b"\xeb\n",
    "not UTF-16": survey().encode("utf-16")[:-1],
    "--delimiter ',' or --delimiter ';'": "a,b;c\nd,e;f\n",
    "is empty": "\n \n",
    "Excel workbook.*Save the table as CSV": workbook(),
    "binary file": bytes(range(256)),
    "Cannot read .*ended before": gzip.compress(survey().encode())[:-12],
    "code fence": "```csv\n" + survey() + "```\n",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        parse(write(tmp_path, REFUSALS[message]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "windows1225"}, "Unknown --encoding.*Did you mean"),
        ({"options": {"delimeter": ";"}}, "Did you mean 'delimiter'"),
        ({"delimiter": ""}, "--delimiter cannot be"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        parse(write(tmp_path, survey()), **options)
