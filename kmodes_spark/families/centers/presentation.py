"""The cost of centres, and what was proved about it, in plain words."""

from __future__ import annotations

import math
from fractions import Fraction

from kmodes_spark.core.report import Cluster, SharedReport, has_only_categories
from kmodes_spark.families.presentation import Chart, Figure, Presentation, SweepColumn
from kmodes_spark.text.names import counted
from kmodes_spark.text.numbers import bound, number, three_decimals

_GUARANTEES = {
    2: "Guarantee: at most 2 times the optimum, because no other set of rows makes better centres.",
    10: "Guarantee: at most 10 times the optimum, because no swap of a medoid for any row helps.",
    None: "Guarantee: this run earned no worst-case factor.",
}


class CenterPresentation(Presentation):
    name = "k-modes"
    heading = "Clustered"
    choice_of_k = "More clusters never cost more, so the silhouette decides."
    sweep_columns = (
        SweepColumn("cost", "cost", number),
        SweepColumn("lower_bound", "lower bound", bound),
        SweepColumn("silhouette", "silhouette", three_decimals),
    )
    charts = (
        Chart({"cost": "Cost", "lower_bound": "lower bound"}, including=(0,)),
        Chart({"silhouette": "Silhouette"}, including=(0, 0.1)),
    )
    proof_note = "A proof is about the cost. It does not say that the groups are real."
    uses_distance = True

    def main_figure(self, report: SharedReport) -> str:
        return f"cost {number(report['cost'])}"

    def figures(self, report: SharedReport) -> list[Figure]:
        mean = _mean_distance(report["cost"], report["total_weight"])
        others = "" if has_only_categories(report) else "; numbers, ranks and sets count by how far they are"
        cost = number(report["cost"])
        return [
            Figure("Cost", cost, "Total distance of the rows from their centres. Lower is better."),
            Figure("Mean distance", mean, f"A category that differs from the centre's counts 1{others}."),
        ]

    def summary(self, report: SharedReport) -> list[str]:
        mean = _mean_distance(report["cost"], report["total_weight"])
        unit = "mismatches a row" if has_only_categories(report) else "a row"
        figures = [f"Cost {number(report['cost'])} ({mean} {unit})"]
        if report["medoid_cost"] is not None:
            figures.append(f"best medoids {number(report['medoid_cost'])}")
        if report["silhouette"] is not None:
            estimated = " (estimated on a sample)" if report.get("silhouette_estimated") else ""
            figures.append(f"silhouette {report['silhouette']:.3f}{estimated}")
        return [", ".join(figures) + "."]

    def cluster_figure(self, cluster: Cluster) -> str:
        return f"mean distance {_mean_distance(cluster['cost'], cluster['weight'])}"

    def proof(self, report: SharedReport) -> list[str]:
        guarantee = _GUARANTEES[report["guarantee"]]
        if report["lower_bound"] is None:
            return [guarantee]
        return [_certificate(report, report["lower_bound"]), guarantee]


def _mean_distance(cost: float, weight: float) -> str:
    return f"{cost / weight:.2f}" if weight else "–"


def _certificate(report: SharedReport, lower_bound: float) -> str:
    claim = f"no clustering into {counted(report['k'], 'group')} can cost less than {bound(lower_bound)}"
    if report["optimal"]:
        return f"Proved optimal: {claim}."
    if lower_bound == 0:
        return "No lower bound above zero was found."
    excess = (Fraction(str(report["cost"])) / Fraction(str(lower_bound)) - 1) * 100
    rounded_up = f"{math.ceil(excess)}" if excess >= 10 else f"{math.ceil(excess * 10) / 10:g}"
    return f"Proved: {claim}; this one is within {rounded_up}% of that."
