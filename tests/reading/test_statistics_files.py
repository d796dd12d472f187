"""What SPSS, Stata and SAS files hold besides plain values: times, labels, weights and tables. No JVM."""

import re
import struct
from datetime import date, datetime, time

import pandas as pd
import pyreadstat
import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files.packages import labelled
from tests.reading.tables import load, write

WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}
HOUR = 3600
APRIL = date(2024, 4, 1)
DAYS = (APRIL - date(1960, 1, 1)).days
SPSS_SECONDS = (APRIL - date(1582, 10, 14)).days * 24 * HOUR


def saved(folder, suffix, values, display_format=None, **options):
    if display_format:
        options["variable_format"] = {"x": display_format}
    WRITERS[suffix](pd.DataFrame({"x": values}), str(path := folder / f"a.{suffix}"), **options)
    return path


def column(path, **options):
    return [row[0] for row in load(None, path, **options)[1]]


@pytest.mark.parametrize(
    ("suffix", "display_format"), [("sav", "TIME8"), ("sav", "DTIME12"), ("xpt", "TIME8."), ("xpt", "HHMM5.")]
)
def test_a_duration_does_not_wrap_at_24_hours(tmp_path, suffix, display_format):
    path = saved(tmp_path, suffix, [2.0 * HOUR, 26 * HOUR, 48 * HOUR + 1, -HOUR, None], display_format)
    assert column(path) == ["02:00:00", "1 day, 2:00:00", "2 days, 0:00:01", "-1 day, 23:00:00", None]


@pytest.mark.parametrize(
    ("suffix", "display_format", "stored", "value"),
    [
        *(("sav", each, SPSS_SECONDS, APRIL) for each in ("MOYR8", "QYR8", "WKYR10", "ADATE10", "JDATE7")),
        ("sav", "DATETIME23.2", SPSS_SECONDS + 1.25, datetime(2024, 4, 1, 0, 0, 1, 250_000)),
        ("sav", "MONTH3", 4, 4),
        *(("dta", each, DAYS, APRIL) for each in ("%td", "%tdDD/NN/CCYY", "%-td", "%dM_d,_CY", "%tdMon_YY")),
        ("dta", "%td", -1, date(1959, 12, 31)),
        ("dta", "%tcCCYY-NN-DD_HH:MM", (DAYS * 24 + 9) * HOUR * 1000, datetime(2024, 4, 1, 9)),
        ("dta", "%tcHH:MM", 9 * HOUR * 1000, str(time(9))),
        ("dta", "%tchh:MM:SS.sss_am", 9 * HOUR * 1000, str(time(9))),
        ("dta", "%tw", 64 * 52 + 13, APRIL),
        ("dta", "%tmMon_CCYY", 64 * 12 + 3, APRIL),
        ("dta", "%tm", -1, date(1959, 12, 1)),
        ("dta", "%tq", 64 * 4 + 1, APRIL),
        ("dta", "%th", 64 * 2 + 1, date(2024, 7, 1)),
        ("dta", "%ty", 2024, 2024),
        *(("xpt", each, DAYS, APRIL) for each in ("DATE9.", "MONYY7.", "YYQ6.", "WORDDATE18.", "E8601DA10.")),
        *(("xpt", each, DAYS * 24 * HOUR, datetime(2024, 4, 1)) for each in ("DATETIME20.", "DTDATE9.")),
        ("xpt", "TOD8.", (DAYS * 24 + 9) * HOUR, str(time(9))),
        ("xpt", "DAYPART8.", 3, 3),
    ],
)
def test_a_date_is_read_in_any_display_format(tmp_path, suffix, display_format, stored, value):
    assert column(saved(tmp_path, suffix, [float(stored), None], display_format)) == [value, None]


def test_a_code_among_dates_is_its_label_or_its_number(tmp_path):
    path = saved(tmp_path, "dta", [DAYS, 0, 99_999_999], "%td", variable_value_labels={"x": {0: "Never"}})
    assert column(path) == ["2024-04-01", "Never", "99999999"]


@pytest.mark.parametrize("open_end", [{"lo": float("-inf"), "hi": 0}, {"lo": 2e10, "hi": float("inf")}])
def test_a_date_may_have_an_open_range_of_missing_codes(tmp_path, open_end):
    code = -9.0 if open_end["hi"] == 0 else 3e10
    path = saved(tmp_path, "sav", [SPSS_SECONDS, code], "DATE11", missing_ranges={"x": [open_end]})
    assert column(path) == [APRIL, None]


@pytest.mark.parametrize("suffix", ["sav", "dta"])
@pytest.mark.parametrize("batch_cells", [1, 100])
def test_a_label_does_not_merge_with_a_code_that_reads_the_same(tmp_path, monkeypatch, suffix, batch_cells):
    monkeypatch.setattr(labelled, "_BATCH_CELLS", batch_cells)
    path = saved(tmp_path, suffix, [1, 2, 3, 4], variable_value_labels={"x": {1: "3", 2: "2"}})
    assert column(path) == ["3", "2", "3 (no label)", "4"]


def test_labels_that_differ_only_in_unseen_ways_stay_apart(tmp_path):
    labels = {1: "a b", 2: "a\xa0b", 3: "\xe9", 4: "e\u0301"}
    path = saved(tmp_path, "sav", [1, 2, 3, 4], variable_value_labels={"x": labels})
    assert column(path) == ["a b (1)", "a b (2)", "\xe9 (3)", "e\u0301 (4)"]


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("latin-1", "café"), ("latin_1", "café"), ("cp1252", "5 €"), ("mac_roman", "café"), ("euc_kr", "서울")],
)
def test_an_encoding_has_the_same_names_as_for_csv(tmp_path, encoding, text):
    stored = text.encode(encoding)
    stand_in = "Q" * len(stored)
    content = saved(tmp_path, "sav", [stand_in]).read_bytes().replace(stand_in.encode(), stored)
    assert column(write(tmp_path, content, "a.sav"), encoding=encoding) == [text]


def test_an_encoding_that_cannot_apply_is_named(tmp_path):
    with pytest.raises(InputError, match="Unknown --encoding 'klingon'"):
        load(None, saved(tmp_path, "sav", ["a"]), encoding="klingon")
    pyreadstat.write_por(pd.DataFrame({"X": ["a"]}), str(tmp_path / "a.por"))
    assert "Ignored --encoding" in load(None, tmp_path / "a.por", encoding="latin-1")[2]


SURVEY = pd.DataFrame({"NOTE": ["twenty letters long."] * 2, "AGE": [30, 40], "WT": [0.5, 1.5], "Z": [1, 2]})


def weighted_sav(path):
    labels = {"NOTE": "Why?", "AGE": "Age in years"}
    pyreadstat.write_sav(SURVEY, path, column_labels=labels, missing_ranges={"AGE": [{"lo": 98, "hi": 99}]})
    content = path.read_bytes()
    return content[:76] + struct.pack("<i", 5) + content[80:]  # NOTE takes three records


def weighted_por(path):
    pyreadstat.write_por(SURVEY, path)
    text = re.sub(rb"44/5\w+/", rb"\g<0>62/WT", b"".join(path.read_bytes().splitlines()))
    text += b"Z" * (-len(text) % 80)
    return b"".join(text[start : start + 80] + b"\r\n" for start in range(0, len(text), 80))


def weighted_dta(path):
    pyreadstat.write_dta(SURVEY, path, version=14)
    content = path.read_bytes()
    body = b"_dta".ljust(129, b"\0") + b"_svy_wvar".ljust(129, b"\0") + b"WT\0"
    added = b"<ch>" + struct.pack("<I", len(body)) + body + b"</ch>"
    place = content.index(b"</characteristics>")
    start = content.index(b"<map>") + len(b"<map>")
    offsets = [each + len(added) * (each > place) for each in struct.unpack_from("<14Q", content, start)]
    moved = content[:start] + struct.pack("<14Q", *offsets) + content[start + 14 * 8 :]
    return moved[:place] + added + moved[place:]


@pytest.mark.parametrize("weighted", [weighted_sav, weighted_por, weighted_dta])
def test_a_declared_weight_variable_gets_a_notice(tmp_path, weighted):
    names, rows, notices = load(None, write(tmp_path, weighted(tmp_path / "plain"), "weighted"))
    assert "declares 'WT' as its weight variable" in notices
    assert "--weight-col WT" in notices
    plain_names, plain_rows, plain_notices = load(None, tmp_path / "plain")
    assert (names, rows) == (plain_names, plain_rows)
    assert "weight" not in plain_notices


def transport_file(folder, version, rows=1000):
    frame = pd.DataFrame({"id": range(1, rows + 1), "plan": "basic"})
    pyreadstat.write_xport(frame, str(folder / "a.xpt"), file_format_version=version)
    return (folder / "a.xpt").read_bytes()


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_that_is_cut_short_is_refused(tmp_path, version):
    content = transport_file(tmp_path, version)
    first_row = content.index(b"HEADER RECORD*******OBS") + 80
    lengths = [len(content) // 2, first_row + 13 * 7, first_row + 80 * 7]  # rows take 13 bytes, records 80
    if version == 8:  # only its count of rows shows a cut after a whole row and a whole record
        lengths.append(first_row + 13 * 80)
    for length in lengths:
        with pytest.raises(InputError, match="cut short"):
            load(None, write(tmp_path, content[:length], "cut.xpt"))


@pytest.mark.parametrize("version", [5, 8])
def test_a_whole_transport_file_is_read_with_any_padding(tmp_path, version):
    for rows in range(1, 81, 3):
        path = write(tmp_path, transport_file(tmp_path, version, rows), "b.xpt")
        assert column(path) == list(range(1, rows + 1))


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_tables_is_refused(tmp_path, version):
    content = transport_file(tmp_path, version)
    member = content[content.index(b"HEADER RECORD*******MEMB") :]
    with pytest.raises(InputError, match="holds 2 tables"):
        load(None, write(tmp_path, content + member, "two.xpt"))


def test_a_portable_file_that_is_cut_short_is_refused(tmp_path):
    pyreadstat.write_por(pd.DataFrame({"ID": range(200), "PLAN": "basic"}), str(tmp_path / "a.por"))
    content = (tmp_path / "a.por").read_bytes()
    for length in range(1500, 1520):
        with pytest.raises(InputError, match="Cannot read"):
            load(None, write(tmp_path, content[:length], "cut.por"))
