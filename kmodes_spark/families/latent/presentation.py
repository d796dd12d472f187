"""The likelihood of latent classes, in plain words."""

from __future__ import annotations

from kmodes_spark.core.report import Cluster, SharedReport
from kmodes_spark.families.presentation import Chart, Figure, Presentation, SweepColumn
from kmodes_spark.text.numbers import number, percent, three_decimals


class LatentPresentation(Presentation):
    name = "Latent classes"
    heading = "Latent classes"
    choice_of_k = "The lowest BIC decides."
    sweep_columns = (
        SweepColumn("log_likelihood", "log-likelihood", number),
        SweepColumn("bic", "BIC", number),
        SweepColumn("aic", "AIC", number),
        SweepColumn("icl", "ICL", number),
        SweepColumn("entropy", "entropy", three_decimals),
    )
    charts = (Chart({"bic": "BIC"}), Chart({"entropy": "Entropy"}, including=(0, 1)))

    def main_figure(self, report: SharedReport) -> str:
        return f"BIC {number(report['bic'])}"

    def figures(self, report: SharedReport) -> list[Figure]:
        figures = [
            Figure("Log-likelihood", number(report["log_likelihood"]), "Higher is better."),
            Figure(
                "BIC", number(report["bic"]), "The fit, with a penalty for each parameter. Lower is better."
            ),
            Figure("Entropy", f"{report['entropy']:.3f}", "Near 1, each row clearly belongs to one class."),
        ]
        if "icl" in report:
            figures.insert(2, Figure("AIC", number(report["aic"]), "The same, with a lighter penalty."))
            figures.insert(
                3, Figure("ICL", number(report["icl"]), "The BIC, with a penalty for unclear classes.")
            )
        if starts := report.get("starts"):
            count = f"{starts['reached_best']} of {starts['tried']}"
            figures.append(Figure("Starts", count, "reached the best likelihood."))
        return figures

    def summary(self, report: SharedReport) -> list[str]:
        likelihood = f"Log-likelihood {number(report['log_likelihood'])}"
        lines = [f"{likelihood}, BIC {number(report['bic'])}, entropy {report['entropy']:.3f}."]
        if smoothing := report.get("smoothing"):
            lines.append(
                f"The shares are smoothed by {smoothing:g} rows. --smoothing 0 gives maximum likelihood."
            )
        if starts := report.get("starts"):
            lines.append(f"{starts['reached_best']} of {starts['tried']} starts reached the best likelihood.")
        return lines

    def cluster_figure(self, cluster: Cluster) -> str:
        return f"class share {percent(cluster['class_share'], 1)}"

    def proof(self, report: SharedReport) -> list[str]:
        return ["Latent classes come with no proof: a more likely model may exist."]
