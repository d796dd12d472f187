import html
import re
import subprocess
import sys

import pytest

from kmodes_spark.families.table import CENTERS
from kmodes_spark.report import page_tables, page_text
from kmodes_spark.report.page import render_card, render_page
from kmodes_spark.text.numbers import percent
from tests.conftest import ROOT
from tests.page.reports import HOSTILE, make_report, report_full_of


def text_of(markup, section=None):
    if section:
        markup = re.search(rf'<section id="{section}".*?</section>', markup, re.DOTALL)[0]
    markup = re.sub(r"<style>.*?</style>|<wbr>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_the_page_gives_the_result_the_proof_and_the_profiles():
    report = make_report(warnings=["Mind the gap."], notices=["Read as UTF-8."])
    page = render_page(report)
    for words in ["3 clusters in 600 rows", "Cost 1,200", "Mean distance 2.00", "Silhouette 0.432"]:
        assert words in text_of(page)
    assert " ".join(CENTERS.presentation.proof(report)) in text_of(page, "result")
    assert text_of(page, "warnings") == "1 warning Mind the gap."
    assert "question_4 answer 0 75% answer 1 75% answer 2 75% question_0 yes" in text_of(page, "heat-map")
    profile = "Cluster 1 200 rows (33.3%) · mean distance 2.00 question_4 = answer 1 75% vs 20%"
    assert profile in text_of(page, "profiles")
    assert "Read as UTF-8." in text_of(page, "run")


def test_optional_sections_appear_only_with_their_figures():
    bare, full = render_page(make_report()), render_page(report_full_of("x"))
    for section in ("warnings", "choosing-k", "classes", "changes"):
        assert f'id="{section}"' not in bare
        assert f'id="{section}"' in full
    assert "2 450 9.99 0.300 3 300 9.99 0.300" in text_of(full, "choosing-k")
    assert "Cluster x other Total 0 3 1 4" in text_of(full, "classes")
    assert "From To 1 x x missing" in text_of(full, "changes")


def test_one_perfect_cluster_with_nothing_proved_renders():
    nothing = dict.fromkeys(["medoid_cost", "guarantee", "lower_bound", "silhouette", "input"])
    sweep = [{"k": 1, "cost": 0, "lower_bound": None, "silhouette": None}]
    report = make_report(1, 1, cost=0, sweep=sweep, changed_centers=[], seconds={}, **nothing)
    report["clusters"][0] |= {"distinctive": [], "weight": 0}
    text = text_of(render_page(report))
    assert "1 cluster in 100 rows" in text
    assert "No value sets this cluster apart." in text
    assert "No centre changed." in text
    assert "None" not in text + render_card(report)


@pytest.mark.parametrize("render", [render_page, render_card])
@pytest.mark.parametrize("k", [3, 20])
def test_markup_in_the_data_stays_text(render, k):
    markup = render(report_full_of(HOSTILE, k))
    assert "<script" not in markup
    assert 'src="missing' not in markup
    assert HOSTILE in text_of(markup)


def test_formulas_controls_and_broken_text_are_shown_literally():
    page = render_page(report_full_of("$\\frac{$ 日本 \x1b[0m \ud800"))
    assert "$\\frac{$ 日本 \\x1b[0m \\ud800" in text_of(page.encode().decode(), "heat-map")


def test_the_page_refers_to_nothing_outside_itself_and_is_the_same_every_time():
    page = render_page(report_full_of("x"))
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|srcset|href)="([^"]*)', page))
    assert page == render_page(report_full_of("x"))


@pytest.mark.slow
def test_a_huge_result_gives_a_small_page_that_says_what_it_leaves_out():
    page = render_page(make_report(300, 5000))
    assert len(page) < 3_000_000
    heat_map = text_of(page, "heat-map")
    assert "The first 200 of 5,000 columns are shown. The 60 largest of 300 clusters are shown." in heat_map
    assert "299 question_4999" in heat_map


def test_the_card_is_short_and_brings_no_style_sheet():
    card = render_card(make_report(50, 200))
    assert "<style" not in card
    assert card.count("<tr>") == 11
    assert "49 5,000 question_199 = answer 49 (75%)" in text_of(card)
    assert "The 10 largest of 50 clusters are shown." in text_of(card)


def test_rendering_loads_no_spark():
    script = (
        "import sys; from kmodes_spark.report.page import *; from tests.page.reports import *;"
        "render_card(make_report()); render_page(make_report()); assert 'pyspark' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_the_usual_value_is_the_one_with_the_most_rows_and_true_is_not_one():
    clusters = make_report(4, ["a"])["clusters"]
    for cluster, value in zip(clusters, [None, 1, 1, True], strict=True):
        cluster["center"]["a"] = value
    (row,) = page_tables.heat_rows({"profile": {}}, ["a"], clusters)
    assert [cell.differs for cell in row.cells] == [True, False, False, True]


def test_an_id_column_comes_after_one_that_tells_clusters_apart():
    clusters = [
        {"id": n, "weight": 100, "center": {"id": n, "plan": n % 2}, "agreement": {"id": 0.01, "plan": 0.8}}
        for n in range(4)
    ]
    assert page_tables.most_telling_first({"columns": ["id", "plan"], "profile": {}}, clusters) == [
        "plan",
        "id",
    ]


def test_the_rarest_classes_are_added_up():
    confusion = [{f"class {size}": size for size in range(1, 34)}]
    table = page_tables.class_table({"confusion": confusion, "clusters": [{"id": 0}]}, [{"id": 0}])
    assert (table.classes[0], table.left_out) == ("class 33", 3)
    assert (table.rows[0].others, table.rows[0].total) == (6, 561)


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.001, "<1%"), (0.5, "50%"), (0.99, "99%"), (0.999, ">99%"), (1, "100%")]
)
def test_only_all_is_a_hundred_percent_and_only_none_is_zero(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, "missing"), ("", '""'), (False, "false"), (0, "0"), ("x" * 500, "x" * 119 + "…")],
)
def test_every_value_has_a_short_visible_label(value, text):
    assert page_text.label(value) == text
