"""report.html, and its short form for notebooks. Both are made from the content of report.json alone."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from kmodes_spark.privacy import HIDDEN
from kmodes_spark.report import charts, comparisons, page_tables, page_text, verdict
from kmodes_spark.report.proof import is_latent, proof_sentences
from kmodes_spark.report.sharing import shareable
from kmodes_spark.report.text import RELATIONS, measured
from kmodes_spark.report.warnings import STABLE, is_unstable
from kmodes_spark.text.names import distinct_short_names

if TYPE_CHECKING:
    from jinja2 import Environment

_MOST_CLUSTERS_ON_A_CARD = 10
_MOST_CLUSTERS_WITH_VALUES = 12  # With more, the heat map's cells are too narrow for text.
_LONG_NAME, _SHORT_NAME = 120, 44


def render_page(report: Mapping[str, Any]) -> str:
    """One HTML document that needs no network and runs no script."""
    context = _context(report, page_tables.MOST_CLUSTERS)
    report, clusters = context["report"], context["clusters"]
    order = page_tables.most_telling_first(report, clusters)
    return (
        _templates()
        .get_template("page.html")
        .render(
            **context,
            verdict=[verdict.what_they_are(report), verdict.how_sure(report), verdict.what_to_check(report)],
            heat_rows=page_tables.heat_rows(report, order, clusters),
            values_fit=len(clusters) <= _MOST_CLUSTERS_WITH_VALUES,
            described=comparisons.comparisons(
                report, clusters, "described", list(report.get("described", ()))
            ),
            compared=comparisons.comparisons(report, clusters, "profile", order),
            parameters=comparisons.class_parameters(clusters, order),
            classes=page_tables.class_table(report["confusion"], clusters) if report["confusion"] else None,
            clouds=charts.clouds(report["map"]) if report.get("map") else None,
            curves=_curves(report) if report["sweep"] else [],
            scales=charts.shades(page_tables.SHADES),
        )
    )


def render_card(report: Mapping[str, Any]) -> str:
    """An HTML fragment for `_repr_html_`. Its styles are inline and its colours follow the notebook's."""
    context = _context(report, _MOST_CLUSTERS_ON_A_CARD)
    report = context["report"]
    checked = report.get("structure") is not None
    return _templates().get_template("card.html").render(**context, sure=verdict.how_sure(report) * checked)


def _context(report: Mapping[str, Any], most_clusters: int) -> dict[str, Any]:
    """What the page and the card both need. Neither sees a withheld value."""
    report = shareable(report)
    columns = [*report["columns"], *report.get("described", ()), *report.get("left_out", ())]
    return {
        "report": report,
        "proof": proof_sentences(report),
        "latent": is_latent(report),
        "clusters": page_tables.largest_clusters(report["clusters"], most_clusters),
        "kinds": report.get("column_kinds", {}),
        "long_names": distinct_short_names(columns, _LONG_NAME),
        "names": distinct_short_names(columns, _SHORT_NAME),
    }


def _curves(report: Mapping[str, Any]) -> list[charts.Curves]:
    if is_latent(report):
        found = [charts.curves(report, {"bic": "BIC"}), charts.curves(report, {"entropy": "Entropy"}, (0, 1))]
    else:
        costs = charts.curves(report, {"cost": "Cost", "lower_bound": "lower bound"}, (0,))
        found = [costs, charts.curves(report, {"silhouette": "Silhouette"}, (0, 0.1))]
    stability = {"stability": "Mean stability", "least_stability": "least stable cluster"}
    return list(filter(None, [*found, charts.curves(report, stability, (0, 1))]))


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
        bound=page_text.bound,
        breakable=page_text.breakable,
        counted=page_text.counted,
        label=page_text.label,
        mark=charts.mark,
        measured=measured,
        number=page_text.number,
        percent=page_text.percent,
        shade=page_tables.shade,
        visible=page_text.visible,
    )
    environment.tests.update(unstable=is_unstable)
    environment.globals.update(charts=charts, hidden=HIDDEN, relations=RELATIONS, stable=STABLE)
    return environment
