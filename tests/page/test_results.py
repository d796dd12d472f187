"""The summary and the page of real runs: what they say, and what they keep to themselves."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.cli.main import main
from kmodes_spark.report.page import render_card
from tests.algorithms.test_checks import independent
from tests.mixed_tables import SIZES, survey
from tests.page.test_page import text_of

TABLE, TRUTH = survey(120)
ALGORITHMS = ["local-search", "kmodes", "exact", "latent-class"]


@pytest.fixture
def cluster(tmp_path, capsys):
    """Runs the command on a frame, and returns all that it printed, the page and the report."""

    def cluster(table, *options):
        table.to_csv(tmp_path / "t.csv", index=False)
        paths = "--input", tmp_path / "t.csv", "--output", tmp_path / "out", "--overwrite"
        status = main(list(map(str, ["cluster", *paths, "--effort", 0.1, "--certify", "off", *options])))
        printed = "".join(capsys.readouterr()[::-1])
        assert status == 0, printed
        page, report = ((tmp_path / "out" / name).read_text() for name in ("report.html", "report.json"))
        return printed, page, json.loads(report)

    return cluster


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


def test_the_page_of_a_mixed_table_answers_who_they_are_and_how_sure(cluster):
    table = TABLE.assign(spend=100 * TRUTH + 5)
    options = "--auto", "--ordinal", "size=" + ",".join(SIZES), "--describe", "spend", "--k", "2..4"
    printed, page, report = cluster(table, *options)
    richest = max(report["clusters"], key=lambda each: each["described"]["spend"]["mean"])
    assert f"spend is highest in cluster {richest['id']}" in printed
    opening = text_of(page.partition("<nav>")[0])
    assert all(each["name"] in opening for each in report["clusters"])
    assert "far better than chance, and all of them hold" in opening
    assert "size S M L XL" in text_of(page, "compared")
    age = report["profile"]["age"]
    assert f"All {age['median']:g} {age['q1']:g}" in text_of(page, "compared")
    assert f"The map shows {sum(report['map']['shares']):.0%} of the variation" in text_of(page, "groups")
    assert len(report["map"]["x"]) == len(table)
    assert "Mean stability" in text_of(page, "choosing-k")
    assert "mismatches" not in printed


def test_random_data_is_called_chance_in_both(cluster):
    printed, page, _ = cluster(independent("uniform", 300, 0)[0].add_prefix("q"), "--k", 3, "--header")
    assert "Do not rely on these groups" in printed.partition("Cost ")[2]
    assert "Do not rely on these groups" in text_of(page.partition("<nav>")[0])


def test_latent_classes_show_their_figures_and_imply_no_proof(cluster):
    printed, page, report = cluster(TABLE, "--auto", "--algorithm", "latent-class", "--k", "2..4")
    for shown in printed, text_of(page):
        assert f"{report['bic']:,.2f}" in shown
        assert not any(word in shown for word in ("Proved", "Guarantee", "ower bound", "optim"))
    chance = report["clusters"][0]["parameters"]["plan"]["levels"][0]["probability"]
    assert f"{chance:.0%}" in text_of(page, "parameters")
    assert 'aria-label="BIC for each k"' in page


def test_the_summary_ends_with_a_command_that_runs(cluster, capsys):
    printed, _, _ = cluster(TABLE, "--k", 3)
    words = shlex.split(printed.splitlines()[-1])
    assert (words[0], words[-1], main(words[1:])) == ("kmodes-spark", "--auto", 0)
    assert "run:" not in capsys.readouterr().out
