"""report.html, and its short form for notebooks. Both are made from the content of report.json alone."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from kmodes_spark.report import page_tables, page_text
from kmodes_spark.report.proof import proof_sentences

if TYPE_CHECKING:
    from jinja2 import Environment

_MOST_CLUSTERS_ON_A_CARD = 10
_MOST_CLUSTERS_WITH_VALUES = 12  # With more, the heat map's cells are too narrow for text.


def render_page(report: Mapping[str, Any]) -> str:
    """One HTML document that needs no network and runs no script."""
    clusters = page_tables.largest_clusters(report["clusters"])
    template = _templates().get_template("page.html")
    return template.render(
        report=report,
        proof=proof_sentences(report),
        clusters=clusters,
        heat_rows=page_tables.heat_rows(report["columns"], clusters),
        values_fit=len(clusters) <= _MOST_CLUSTERS_WITH_VALUES,
        classes=page_tables.class_table(report["confusion"], clusters) if report["confusion"] else None,
        **_pictures(report),
    )


def render_card(report: Mapping[str, Any]) -> str:
    """An HTML fragment for `_repr_html_`. Its styles are inline and its colours follow the notebook's."""
    clusters = page_tables.largest_clusters(report["clusters"], _MOST_CLUSTERS_ON_A_CARD)
    template = _templates().get_template("card.html")
    return template.render(report=report, proof=proof_sentences(report), clusters=clusters)


def _pictures(report: Mapping[str, Any]) -> dict[str, Any]:
    from kmodes_spark.report import charts  # matplotlib is slow to import, and a card does without it.

    sizes = [cluster["size"] for cluster in report["clusters"]]
    sweep = report["sweep"]
    return {
        "scales": {name: charts.scale(name.title(), page_tables.SHADES) for name in ("blues", "oranges")},
        "sizes_chart": charts.sizes_chart(sizes, inches=min(10.5, 4.2 + 0.4 * len(sizes))),
        "narrow_sizes_chart": charts.sizes_chart(sizes, inches=4.2),
        "cost_chart": charts.cost_chart(sweep, report["k"]) if sweep else None,
        "silhouette_chart": charts.silhouette_chart(sweep, report["k"]) if sweep else None,
    }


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
        number=page_text.number,
        percent=page_text.percent,
        shade=page_tables.shade,
        visible=page_text.visible,
    )
    return environment
