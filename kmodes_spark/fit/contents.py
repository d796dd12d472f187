"""The report of a fit, in the user's own names, values and weights. It is put together only here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from kmodes_spark.algorithms.measures.measuring import agreement
from kmodes_spark.algorithms.measures.splits import splits
from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.report import ChangedCenter, Cluster, DistanceFigures, Profiles, Report, SweepFigures
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.hints import column_hints
from kmodes_spark.families.family import Outcome
from kmodes_spark.fit.checks import Checks
from kmodes_spark.fit.crosstab import Tabulator
from kmodes_spark.fit.examples import typical_rows
from kmodes_spark.fit.profiles import Profiler
from kmodes_spark.fit.succession import lasting_names
from kmodes_spark.fit.withheld import private_levels, withheld
from kmodes_spark.model.model import Model, json_rows
from kmodes_spark.model_format import model_id
from kmodes_spark.report.names import cluster_names

_ROWS_FOR_SPLITS = 5_000


def build_report(
    model: Model,
    chosen: Outcome,
    outcomes: Sequence[Outcome],
    checks: Checks,
    earlier: Model | None,
    profiler: Profiler,
) -> Report:
    """Report on the `chosen` of all `outcomes`, whose model this is. A job adds its input, times and map."""
    problem = chosen.problem
    codebook = problem.codebook
    schema = codebook.schema
    totals = chosen.measurement.totals
    table_profiles = profiler.clustered()
    hints = column_hints(problem.census)
    is_range = len(problem.settings.ks) > 1
    report: Report = {
        "format_version": model.format_version,
        "model_id": model_id(model),
        "algorithm": problem.settings.algorithm,
        "seed": int(problem.settings.seed),
        "k": chosen.k,
        "rows": totals.rows,
        "total_weight": codebook.weight_figure(totals.weight),
        "weight_column": schema.weight_name,
        "columns": schema.names,
        "column_kinds": {column.name: column.kind for column in schema.columns},
        "column_weights": {column.name: column.weight for column in schema.columns if column.weight != 1},
        "questions": {
            each.name: each.metadata.question
            for each in (*schema.columns, *schema.described)
            if each.metadata.question
        },
        "skewed": {kind.column.name: 2**kind.roots for kind in codebook.kinds if kind.roots},
        "left_out": dict(schema.left_out),
        "distance": _distance(codebook),
        "cost": codebook.cost_figure(totals.cost),
        # Every report has these keys, as they are where a family has nothing to say.
        "cost_shares": None,
        "medoid_cost": None,
        "guarantee": None,
        "lower_bound": None,
        "certified_ratio": None,
        "optimal": False,
        "epoch_costs": [codebook.cost_figure(totals.cost)],
        **chosen.figures(),
        "silhouette": chosen.measurement.silhouette.mean,
        "silhouette_estimated": chosen.measurement.silhouette.estimated,
        "structure": checks.structure,
        "beats_chance": checks.beats_chance,
        "clusters": _clusters(chosen, profiler, table_profiles, checks),
        "profile": table_profiles,
        "described": profiler.described(),
        "differs": Tabulator(chosen, profiler).differs(),
        "label_column": schema.label.name if schema.label else None,
        "error": _error(totals) if schema.label else None,
        "confusion": _confusion(codebook, totals),
        "sweep": _sweep(outcomes, checks) if is_range else None,
        "k_choice": problem.k_choice,
        "changed_centers": _changed_centers(chosen),
        "looks_numeric": hints.numeric,
        "looks_personal": hints.personal_clustered,
        "iterations": chosen.grouping.iterations,
        "passes": problem.table.engine.usage.passes,
        **problem.table.progress.messages(),
    }
    # These two rest on all the rest, and a name may use only what is not withheld.
    report["withheld"] = withheld(report, problem.census, chosen.measurement.measured, hints.personal)
    settled = lasting_names(report, model, earlier) | dict(model.given_names or {})
    for cluster, name in zip(report["clusters"], cluster_names(report, settled), strict=True):
        cluster["name"] = name
    for entry, outcome in zip(report["sweep"] or (), outcomes, strict=False):
        entry["names"] = (
            [each["name"] for each in report["clusters"]] if outcome is chosen else _names(report, outcome)
        )
    return report


def _distance(codebook: Codebook) -> DistanceFigures:
    schema = codebook.schema
    measured = [kind for kind in codebook.kinds if kind.is_measured]
    has_quantities = any(not kind.is_ranked for kind in measured)
    return {
        "scale": schema.scale if measured else None,
        "numeric_distance": schema.numeric_distance if has_quantities else None,
        "skip_missing": bool(schema.skip_missing),
    }


def _clusters(
    outcome: Outcome, profiler: Profiler, table_profiles: Profiles, checks: Checks
) -> list[Cluster]:
    codebook = outcome.problem.codebook
    totals = outcome.measurement.totals
    centers = json_rows(codebook.kinds, codebook.decode_centers(outcome.grouping.centers))
    agreements = agreement(codebook, outcome.grouping, outcome.measurement).tolist()
    traits = profiler.traits()
    typical = typical_rows(outcome, table_profiles)
    additions = outcome.cluster_additions()
    return [
        {
            "id": number,
            "size": int(totals.sizes[place]),
            "weight": codebook.weight_figure(totals.weights[place]),
            "cost": codebook.cost_figure(totals.costs[place]),
            "stability": checks.stability[outcome.k][place],
            "center": centers[place],
            "agreement": dict(zip(codebook.schema.names, agreements[place], strict=True)),
            "distinctive": traits[place],
            "profile": profiler.clustered(place),
            "described": profiler.described(place),
            "typical": typical[place],
            **additions[place],
        }
        for place, number in enumerate(outcome.numbers)
    ]


def _sweep(outcomes: Sequence[Outcome], checks: Checks) -> list[SweepFigures]:
    block = outcomes[0].problem.table.sample.thinned(_ROWS_FOR_SPLITS).block
    labellings = [outcome.rule.assign(block, outcome.grouping.centers).labels for outcome in outcomes]
    by_k = splits(labellings, [outcome.k for outcome in outcomes], block.weights)
    return [{**_sweep_entry(outcome, checks), **split} for outcome, split in zip(outcomes, by_k, strict=True)]


def _names(report: Report, outcome: Outcome) -> list[str]:
    """Name the clusters of a k that was not chosen. The report does not list their values as withheld."""
    census = outcome.problem.census
    hidden = {
        kind.column.name: list(map(kind.stated_value, private_levels(kind.column, census)))
        for kind in census.codebook.kinds
    }
    clusters: Any = [
        {"id": number, "distinctive": traits}
        for number, traits in zip(outcome.numbers, Profiler(outcome).traits(), strict=True)
    ]
    return cluster_names(
        {**report, "clusters": clusters, "withheld": {**report["withheld"], "values": hidden}}, {}
    )


def _sweep_entry(outcome: Outcome, checks: Checks) -> SweepFigures:
    overlaps = [overlap for overlap in checks.stability[outcome.k] if overlap is not None]
    return {
        "k": outcome.k,
        "sizes": outcome.measurement.totals.sizes.tolist(),
        "cost": outcome.problem.codebook.cost_figure(outcome.measurement.totals.cost),
        "lower_bound": None,
        "silhouette": outcome.measurement.silhouette.mean,
        **outcome.sweep_figures(),
        "stability": float(np.mean(overlaps)) if overlaps else None,
        "least_stability": min(overlaps, default=None),
    }


def _error(totals: Totals) -> float:
    """Find the share of the weight that lies outside its cluster's largest known class."""
    return 1 - int(totals.confusion.max(axis=1).sum()) / int(totals.confusion.sum())


def _confusion(codebook: Codebook, totals: Totals) -> list[dict[str, float]] | None:
    """List the weight of each known class in each cluster."""
    label = codebook.schema.label
    if label is None:
        return None
    missing = "null"  # a JSON key must be text, and must not be that of a real class
    while missing in label.levels:
        missing = f"({missing})"
    names = [missing if level is None else level for level in label.levels]
    by_cluster = []
    for counts in totals.confusion:
        weights = map(codebook.units.from_units, counts)
        by_cluster.append(dict(zip(names, map(codebook.weight_figure, weights), strict=False)))
    return by_cluster


def _changed_centers(outcome: Outcome) -> list[ChangedCenter] | None:
    """List what a refit changed in the centres that it started from."""
    codebook = outcome.problem.codebook
    given = outcome.problem.census.given
    if given is None:
        return None
    changed: list[ChangedCenter] = []
    centers = codebook.decode_centers(outcome.grouping.centers)
    for number, old, new in zip(outcome.numbers, given, centers, strict=True):
        changes = {
            kind.column.name: {"from": kind.json_value(before), "to": kind.json_value(after)}
            for kind, before, after in zip(codebook.kinds, old, new, strict=True)
            if before != after
        }
        if changes:
            changed.append({"id": number, "changes": changes})
    return changed
