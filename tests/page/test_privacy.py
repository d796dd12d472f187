"""Personal values are planted in every role and kind of column, and all that is shown is searched."""

import json

import numpy as np
import pandas as pd
import pytest

from kmodes_spark import local
from kmodes_spark.cautions import Caution
from kmodes_spark.cli.main import main
from kmodes_spark.privacy import quoted_cell, without_contact_details
from kmodes_spark.progress import Progress
from kmodes_spark.report.page import render_card, render_page
from kmodes_spark.report.sharing import shareable
from tests.mixed_tables import survey
from tests.page.reports import make_report
from tests.page.test_page import text_of

TABLE, TRUTH = survey(120)
ROWS = np.arange(len(TABLE))
ALGORITHMS = ["local-search", "kmodes", "exact", "latent-class"]
PLAIN = pd.DataFrame({name: [f"{name}{group}" for group in TRUTH] for name in "abc"})
SCATTER = np.random.default_rng(0).permutation(len(TABLE))
WORDS = np.array(["busy", "later", "ask", "office", "moved"])


def mostly(values):
    """Six values fill nine cells in ten, beside five ordinary words."""
    return np.where(ROWS % 10, np.array(values)[2 * TRUTH + ROWS % 2], WORDS[ROWS // 10 % 5])


BIRTHS = pd.Timestamp("1950-01-01") + pd.to_timedelta(6000 * TRUTH + 37 * SCATTER, "D")
MIXED_DATES = np.where(ROWS % 2, BIRTHS.strftime("%d/%m/%Y"), BIRTHS.strftime("%m/%d/%Y"))
PHONES = 2_125_550_123 + 1_000_000_000 * TRUTH + 7919 * (SCATTER % 12)
# By name: the column's name, its cells, and what must not be shown if that is not every cell with a digit.
PLANTED = {
    "addresses": ("reply", [f"secret{row}@example.org" for row in ROWS], None),
    "six addresses": ("reply", mostly([f"secret{each}@example.org" for each in range(6)]), None),
    "one address": ("reply", np.where(TRUTH, WORDS[TRUTH], "Ann <secret1@example.org>"), ["secret"]),
    "six phones": ("reply", mostly([f"+49 170 555012{each}" for each in range(6)]), ["555012"]),
    "six phones in digits": ("reply", mostly([f"49170555012{each}" for each in range(6)]), None),
    "six streets": ("reply", mostly([f"1{each} Secret Street" for each in range(6)]), None),
    "named phones": ("mobile", 5_550_123 + 1_000_000 * TRUTH + SCATTER % 12, None),
    "phones in digits": ("reach", PHONES, None),
    "phones as floats": ("reach", np.where(ROWS % 7, PHONES, np.nan), PHONES),
    "phones that look like seconds": ("contact", 1_601_894_779 + 90_000_000 * TRUTH + ROWS % 5, None),
    "card numbers": ("q9", 4_590_691_010_538_281 + 10**14 * TRUTH + ROWS % 5, None),
    "account numbers": ("q9", [f"DE8937040044053201300{group}" for group in TRUTH], None),
    "birth dates in digits": ("birth_date", BIRTHS.strftime("%Y%m%d"), None),
    "IDs": ("customer_id", 7_654_000 + 200 * TRUTH + SCATTER, None),
    "birth dates": ("day", BIRTHS.strftime("%Y-%m-%d"), None),
    "shared birth dates": ("date_of_birth", BIRTHS[TRUTH].strftime("%Y-%m-%d"), None),
    "mixed dates": ("day", MIXED_DATES, None),
    "a rare word": ("job", np.where(ROWS < 4, "secret", WORDS[TRUTH]), ["secret"]),
    "three numbers": ("pay", np.where(ROWS < 3, 876_543 + ROWS, np.nan), ["87654"]),
    "an outlier": ("pay", np.where(ROWS == 9, 876_543, TRUTH + 1), ["87654"]),
}
ROLES = {
    "clustered": [],
    "auto": ["--auto"],
    "numeric": ["--numeric", "{}", "--scale", "range"],
    "binned": ["--bin", "{}=3"],
    "set": ["--multi", "{}=;"],
    "described": ["--describe", "{}"],
    "described as categories": ["--describe", "{}", "--categorical", "{}"],
    "label": ["--label-col", "{}"],
    "ordinal": ["--ordinal", "{}=low,high"],
}
# A refusal has to name the word that it stumbled on.
SHOWN = {("a rare word", "numeric"), ("a rare word", "binned"), ("three numbers", "ordinal")}
SHOWN |= {("an outlier", "ordinal")}


def all_shown(printed, page, report):
    """Without the commas that group digits."""
    return (printed + page + (render_card(report) if report else "")).replace(",", "").lower()


@pytest.mark.parametrize("algorithm", ["local-search", "latent-class"])
@pytest.mark.parametrize("sort", PLANTED)
def test_a_planted_value_is_shown_in_no_role(cluster, sort, algorithm):
    name, cells, marks = PLANTED[sort]
    marks = [cell for cell in map(str, cells) if any(map(str.isdigit, cell))] if marks is None else marks
    table = PLAIN.assign(**{name: cells, "weight": np.where(ROWS < 4, 40, 1)})
    search = "--k", 4, "--algorithm", algorithm, "--stability", 0, "--n-init", 4, "--weight-col", "weight"
    leaks = {}
    for role, options in ROLES.items():
        shown = all_shown(*cluster(table, *search, *(each.format(name) for each in options), may_refuse=True))
        if (sort, role) not in SHOWN and (found := [each for each in marks if str(each).lower() in shown]):
            leaks[role] = found[:2]
    assert not leaks


def test_a_refit_keeps_the_edges_of_phone_numbers_to_itself(cluster, tmp_path):
    table = PLAIN.assign(reach=PHONES)
    cluster(table, "--k", 3, "--bin", "reach=3")
    shown = all_shown(*cluster(table[20:], "--init-model", tmp_path / "out"))
    assert not [each for each in PHONES if str(each) in shown]


@pytest.mark.parametrize("sort", ["six addresses", "six phones in digits", "phones in digits"])
def test_auto_leaves_contact_details_out(sort):
    name, cells, _ = PLANTED[sort]
    model = local.KModes(3, auto=True).fit(PLAIN.assign(**{name: cells}))
    assert model.left_out_[name].startswith("contact details")


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("gdp", np.geomspace(1e9, 9e11, 120).astype(np.int64)),
        ("budget", 1_000_000_000 + 250_000_000 * (ROWS % 30)),
        ("seen", 1_700_000_000 + 432_413 * (ROWS % 40)),
        ("bytes", 3_000_000_017 + 86_413 * ROWS),
    ],
)
def test_large_quantities_are_no_phone_numbers(name, numbers):
    model = local.KModes(3, auto=True).fit(PLAIN.assign(**{name: numbers}))
    assert model.column_kinds_[name] == "numeric"
    assert model.report_["withheld"]["columns"] == []


def test_the_seconds_of_a_few_weeks_are_a_mark_of_the_load_and_no_phone_numbers():
    model = local.KModes(3, auto=True).fit(PLAIN.assign(seen=1_700_000_000 + 86_413 * (ROWS % 40)))
    assert model.left_out_ == {"seen": "a mark of the load"}


def test_ordinary_figures_are_still_shown(cluster):
    table = PLAIN.assign(pay=52_317 + 1000 * TRUTH + 13 * SCATTER, day=BIRTHS.strftime("%Y-%m-%d"))
    _, page, report = cluster(table, "--k", 3, "--numeric", "pay,day")
    assert report["profile"]["pay"]["rows"] == 120
    shown = text_of(page, "compared")
    assert f"All {report['profile']['pay']['median']:,.0f}" in shown
    assert f"All {report['profile']['day']['median'][:7]} " in shown
    assert page.count('class="box"') == 8
    typical = shareable(report)["clusters"][0]["typical"][0]
    exact = report["clusters"][0]["typical"][0]
    assert typical == exact | {"pay": round(exact["pay"], -2), "day": exact["day"][:7]}


def test_contact_details_are_withheld_in_a_small_table_too(cluster):
    table = PLAIN.assign(reply=PLANTED["addresses"][1], mobile=PHONES)[:30]
    shown = all_shown(*cluster(table, "--k", 3, "--numeric", "mobile"))
    assert "secret" not in shown
    assert not [each for each in PHONES if str(each) in shown]


def test_a_key_that_the_gate_does_not_know_is_not_shown():
    report = make_report(example="secret")
    report["clusters"][0]["example"] = "secret"
    assert "secret" not in json.dumps(shareable(report))


def test_an_earlier_report_is_shown_without_its_contact_details():
    report = make_report(notices=["Line 2 ('secret@example.org') is read as data."])
    report["clusters"][0]["center"]["question_0"] = "secret@example.org"
    assert "secret" not in render_page(report)


FIRST_ROW = "Ann Secret,secret@example.org,twelve"
BODY = "".join(f"nobody,none{row % 2},{row % 5}\n" for row in range(60))
PEOPLE = "".join(f"Bo Secret{row},secret{row}@example.org,plan{row}\n" for row in range(60))


@pytest.mark.parametrize(
    "files",
    [
        [f"name,mail,visits\n{FIRST_ROW}\n{BODY}"],
        [PEOPLE],
        [f"name,mail,visits\n{BODY}", f"{FIRST_ROW}\n"],
        [f"{FIRST_ROW}\n{BODY}{FIRST_ROW}\n".replace("@", " ")],
    ],
    ids=["an unusual first row", "no header", "a second file with no header", "a doubtful header"],
)
def test_a_first_row_is_not_quoted(files, tmp_path, capsys):
    for number, text in enumerate(files):
        (tmp_path / f"{number}.csv").write_text(text)
    main(["cluster", "--input", str(tmp_path), "--k", "2", "--stability", "0"])
    assert "secret" not in "".join(capsys.readouterr()).lower()


def test_the_title_of_a_workbook_is_not_quoted(tmp_path, capsys):
    with pd.ExcelWriter(tmp_path / "t.xlsx", engine="openpyxl") as book:
        PLAIN.to_excel(book, sheet_name="secret@example.org", index=False, startrow=2)
        book.sheets["secret@example.org"]["A1"] = "For Ann Secret, 12 High Street"
    assert main(["cluster", "--input", str(tmp_path / "t.xlsx"), "--k", "2", "--stability", "0"]) == 0
    printed = "".join(capsys.readouterr())
    assert "Skipped 1 title row" in printed
    assert "secret" not in printed.lower()


def test_every_notice_and_warning_passes_the_gate():
    progress = Progress()
    progress.notice("Written by ann@example.org.")
    progress.warn(Caution("unstable", "Call +49 170 5550123 or (212) 555-0123."))
    assert progress.notices == ["Written by (withheld)."]
    assert progress.messages()["warnings"] == ["Call (withheld) or (withheld)."]


@pytest.mark.parametrize(
    "text",
    [
        "Read abfss://data@account.dfs.core.windows.net/2024-03-04/part-00012-345-6789.csv.",
        "hdfs://127.0.0.1:9000/table has 1,234,567,890 rows, from 2024-03-04 09:30:15 +01:00.",
        "The limit is 1e+100, and 0.123456789012 is in 100-200.",
    ],
)
def test_paths_and_figures_pass_unchanged(text):
    assert without_contact_details(text) == text


@pytest.mark.parametrize(
    ("cell", "column", "quoted"),
    [
        ("Don't know", "size", '"Don\'t know"'),
        ("1,234", "spend", "'1,234'"),
        ("04/03/1984", "day", "'04/03/####'"),
        ("9999-99-99", "day", "'9999-99-99'"),
        ("4 Mar 84", "day", "'4 Mar ##'"),
        ("A7654001", "pay", "a value like 'X#######'"),
        ("ann@example.org", "spend", "a value like 'xxx@xxxxxxx.xxx'"),
        ("Ann Lee", "last name", "a value like 'Xxx Xxx'"),
    ],
)
def test_an_error_quotes_only_a_harmless_cell(cell, column, quoted):
    assert quoted_cell(cell, column) == quoted


@pytest.mark.parametrize("auto", [[], ["--auto"]], ids=["as it is", "auto"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_planted_name_or_address_is_shown(cluster, algorithm, auto):
    rows = np.arange(len(TABLE))
    table = TABLE.assign(
        name=[f"Secret{chr(97 + row % 26)} Person{chr(97 + row // 26)}" for row in rows],
        email=[f"secret{row}@example.org" for row in rows],
        agent=[f"secret.agent{group}@example.org" for group in TRUTH],  # frequent, but contact details
        customer_id=7_654_000 + rows,
        job=np.where(rows < 4, "secret job", "clerk"),
        hobby=np.select([rows == 0, rows == 1], ["Secret hobby", "secret hobby"], "chess"),
        uses=TABLE.uses + np.where(rows < 2, ";secret channel", ""),
        note=np.where(rows < 3, "secret note", "none"),
        known=np.where(rows < 3, "secret class", "usual"),
    )
    options = "--k", 3, "--algorithm", algorithm, "--describe", "note", "--label-col", "known", *auto
    printed, page, report = cluster(table, *options)
    for shown in printed, page, render_card(report):
        assert "secret" not in shown.lower()
        assert not any(each in shown for each in ("7654", "7,654"))
    assert "secret" in json.dumps(report)
    assert "Protect both as you do the table" in report["warnings"][-1]


def test_nothing_private_is_shown_from_a_set_a_described_number_or_a_column_with_two_parts(cluster):
    rows = np.arange(len(TABLE))
    table = TABLE.assign(
        customer_id=7_654_000 + rows,
        phone=4_917_654_000 + 7 * rows,
        copied_to=[f"secret{group}@example.org;secret@example.org" for group in TRUTH],
        uses=TABLE.uses + np.where(rows < 2, ";secret channel", ""),
        visits=100 * TRUTH + rows % 7,
    )
    options = "--k", 3, "--columns", "uses,copied_to", "--multi", "uses=;", "--multi", "copied_to=;"
    described = "--describe", "customer_id,phone,visits,uses", "--label-col", "visits"
    printed, page, report = cluster(table, *options, *described)
    assert not any(each in printed + page for each in ("secret", "7654", "7,654"))
    assert set(report["withheld"]["columns"]) == {"customer_id", "phone", "copied_to"}
    assert "visits is highest" in printed


def test_a_rare_number_can_be_both_a_class_and_a_described_quantity(cluster):
    table = pd.DataFrame({"a": ["x", "y"] * 30, "spend": [5, 8] * 29 + [5, 38]})
    _, _, report = cluster(table, "--k", 2, "--label-col", "spend", "--describe", "spend")
    assert [each["described"]["spend"]["mean"] for each in report["clusters"]] == [5, 9]


def test_a_small_table_is_shown_whole_and_a_common_value_always(cluster):
    table = pd.DataFrame({"a": ["usual"] * 50 + ["rare"], "b": ["x"] * 50 + ["y"]})
    assert "a=rare" in cluster(table[1:], "--k", 2)[0]
    printed, page, _ = cluster(table, "--k", 2)
    assert ("a=usual" in printed, "a=(withheld)" in printed, "rare" in page) == (True, True, False)


def test_rows_and_not_weights_decide_what_is_rare(cluster):
    table = pd.DataFrame({"a": ["usual"] * 60 + ["heavy"], "w": [1] * 60 + [1000]})
    printed, page, _ = cluster(table, "--k", 2, "--weight-col", "w")
    assert "heavy" not in printed + page
