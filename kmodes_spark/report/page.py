"""report.html, and its short form for notebooks. Both are made from the content of report.json alone."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from kmodes_spark.core.report import STABLE, Cluster, Report, SharedReport, is_number, is_unstable
from kmodes_spark.families.presentation import Chart, Presentation
from kmodes_spark.families.table import family_of_algorithm
from kmodes_spark.privacy import HIDDEN
from kmodes_spark.report import charts, flows, page_tables, page_text, verdict
from kmodes_spark.report.comparisons import comparisons
from kmodes_spark.report.crosstab import STATISTICS, batteries, indices, leanings
from kmodes_spark.report.sharing import shareable
from kmodes_spark.report.terminal_text import RELATIONS
from kmodes_spark.text.names import counted
from kmodes_spark.text.numbers import measured, number, percent
from kmodes_spark.text.questions import readable_names

if TYPE_CHECKING:
    from jinja2 import Environment

_MOST_CLUSTERS_ON_A_CARD = 10
_MOST_CLUSTERS_WITH_VALUES = 12  # With more, the heat map's cells are too narrow for text.
_LONG_NAME = 120
_SHORT_NAME = 44
_STABILITY = Chart(
    {"stability": "Mean stability", "least_stability": "least stable cluster"}, including=(0, 1)
)
_WORTH = Chart({"worth": "Gain for the number of groups", "gain": "gain"}, including=(0,))


def render_page(whole_report: Report) -> str:
    """Write one HTML document that needs no network and runs no script."""
    report = shareable(whole_report)
    presentation = family_of_algorithm(report["algorithm"]).presentation
    clusters = page_tables.largest_clusters(report["clusters"], page_tables.MOST_CLUSTERS)
    order = page_tables.most_telling_first(report, clusters)
    choice = report.get("k_choice")
    tried = choice["tried"] if choice else report["sweep"] or []
    drawn_by_k = (_WORTH,) if choice else (*presentation.charts, _STABILITY)
    curves = [charts.curves(tried, report["k"], chart) for chart in drawn_by_k]
    drawn = report.get("map")
    template = _templates().get_template("page.html")
    return template.render(
        **_context(report, presentation, clusters),
        verdict=verdict.sentences(report),
        heat_rows=page_tables.heat_rows(report, order, clusters),
        values_fit=len(clusters) <= _MOST_CLUSTERS_WITH_VALUES,
        described=comparisons(
            report, clusters, "described", list({**report.get("differs", {}), **report["described"]})
        ),
        compared=comparisons(report, clusters, "profile", order),
        parameters=comparisons(report, clusters, "parameters", order),
        classes=page_tables.class_table(report, clusters) if report["confusion"] else None,
        clouds=charts.clouds(drawn) if drawn else None,
        curves=list(filter(None, curves)),
        tried=tried,
        sweep_table=page_tables.sweep_table(
            tried, page_tables.CHOICE_COLUMNS if choice else presentation.sweep_columns
        ),
        flows=flows.flow_chart(tried),
        crosstab=[
            *batteries(report, described=True),
            *batteries(report, described=False, most=page_tables.MOST_COLUMNS),
        ],
        crosstab_cut=page_tables.MOST_COLUMNS if len(report["columns"]) > page_tables.MOST_COLUMNS else None,
        ramps=charts.shades(page_tables.SHADES),
    )


def render_card(whole_report: Report) -> str:
    """Write an HTML fragment for `_repr_html_`. Its styles are inline, and its colours are the notebook's."""
    report = shareable(whole_report)
    presentation = family_of_algorithm(report["algorithm"]).presentation
    clusters = page_tables.largest_clusters(report["clusters"], _MOST_CLUSTERS_ON_A_CARD)
    sure = verdict.artefact(report) or ("" if report.get("structure") is None else verdict.how_sure(report))
    template = _templates().get_template("card.html")
    return template.render(**_context(report, presentation, clusters), sure=sure)


def _context(report: SharedReport, presentation: Presentation, clusters: list[Cluster]) -> dict[str, Any]:
    """Gather what the page and the card both need."""
    columns = [*report["columns"], *report["described"], *report.get("left_out", ())]
    return {
        "report": report,
        "family": presentation,
        "clusters": clusters,
        "numeric": {column for column in report["columns"] if is_number(report, column)},
        "long_names": _with_questions(columns, report["questions"]),
        "item_names": _with_questions(columns, report["questions"], _SHORT_NAME),
        "names": readable_names(columns, _SHORT_NAME),
    }


def _with_questions(
    columns: list[str], questions: Mapping[str, str], with_stem: int = _LONG_NAME
) -> dict[str, str]:
    """Give each column its name, by which options know it, and then any wording of its question."""
    names = readable_names(columns, _LONG_NAME, with_stem)
    wordings = readable_names(questions.values(), _LONG_NAME, with_stem)
    return names | {name: f"{names[name]}: {wordings[text]}" for name, text in questions.items()}


@cache
def _templates() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("kmodes_spark.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        breakable=page_text.breakable,
        counted=counted,
        label=page_text.label,
        mark=charts.mark,
        mean=page_text.mean,
        measured=measured,
        number=number,
        percent=percent,
        shade=page_tables.shade,
        visible=page_text.visible,
    )
    environment.tests.update(unstable=is_unstable)
    environment.globals.update(charts=charts, hidden=HIDDEN, relations=RELATIONS, stable=STABLE)
    environment.globals.update(
        flow_width=flows.WIDTH, indices=indices, leanings=leanings, statistics=STATISTICS
    )
    return environment
