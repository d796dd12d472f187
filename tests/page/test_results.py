"""The summary and the page of real runs: what they say."""

import shlex

from kmodes_spark.cli.main import main
from tests.algorithms.test_checks import independent
from tests.mixed_tables import SIZES, survey
from tests.page.test_page import text_of

TABLE, TRUTH = survey(120)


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
