"""A model as one SELECT: it reads each cell, sums the costs of each cluster, and picks the least."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy import ndarray as Array
from sqlglot import ErrorLevel, exp
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers

from kmodes_spark.encoding.kinds.measured import Measured
from kmodes_spark.encoding.kinds.multi import CHOSEN, SKIPPED, Multi
from kmodes_spark.errors import InputError, closest
from kmodes_spark.export.cells import Cells, has_choice
from kmodes_spark.export.columns import CostedColumn, costed_columns
from kmodes_spark.export.dialects import (
    DIALECTS,
    Dialect,
    Sql,
    case,
    folded,
    identifier,
    is_among,
    literal,
    sql,
)
from kmodes_spark.export.steps import Steps
from kmodes_spark.model.costs import CodeCosts, CostSum, FeatureCosts, GapCosts, PairCosts, StepCosts
from kmodes_spark.model.model import Model
from kmodes_spark.model_format import model_id
from kmodes_spark.text.names import free_name

_LEAST_LOG_ODDS = -600  # PostgreSQL refuses an exponential that underflows
_NAME_PART = r'[^\W\d][\w$]*|"(?:[^"]|"")+"|`(?:[^`]|``)+`'

Terms = list[Sql]  # what one feature adds to each cluster


def to_sql(model: Model, table: str, dialect: str) -> str:
    if dialect not in DIALECTS:
        advice = closest(str(dialect), DIALECTS) or f" Use one of {', '.join(DIALECTS)}."
        raise InputError(f"Unknown dialect {dialect!r}.{advice}")
    own = DIALECTS[dialect]
    steps = Steps(own)
    columns, costs = costed_columns(model)
    is_whole = model.rule.has_whole_distances(model.schema)
    terms: list[Terms] = [[literal(base) for base in _plain(costs.bases, is_whole)]]
    by_feature: dict[int, Sql] = {}
    for costed in columns:
        values = _READINGS[costed.reading](costed, Cells(costed, own, steps), steps)
        by_feature[costed.first_feature] = values[0]
        terms += [
            _terms(feature, value, is_whole) for feature, value in zip(costed.features, values, strict=True)
        ]
    if (pairs := costs.pairs) is not None:
        numbers = [by_feature[feature] for feature in pairs.features.tolist()]
        terms.append([_paired(numbers, pairs, cluster, steps) for cluster in range(len(costs.bases))])
    sums = [steps.computed(folded(exp.Add, of_a_cluster)) for of_a_cluster in zip(*terms, strict=True)]

    results = _results(model, costs, sums, steps)
    named = {free_name(name, model.columns_read): value for name, value in results.items()}
    query = steps.query(_table(table, own), named)
    text = query.sql(dialect, pretty=True, copy=False, unsupported_level=ErrorLevel.RAISE)
    return f"/* kmodes-spark model {model_id(model)} */\n{text}"


def _results(model: Model, costs: CostSum, sums: Sequence[Sql], steps: Steps) -> dict[str, Sql]:
    """Pick the cluster from its `sums`. Returns the columns to add, by name."""
    copies = [each.copy() for each in sums]
    least = steps.computed(exp.Anonymous(this="LEAST", expressions=copies) if copies[1:] else copies[0])
    limit = sql(":least * :factor", least=least, factor=1 + costs.tie_margin) if costs.tie_margin else least
    *numbers, last = model.cluster_numbers
    nearest = [
        (sql(":a <= :b", a=each, b=limit), number) for each, number in zip(sums, numbers, strict=False)
    ]
    cluster = steps.computed(case(nearest, last))

    distance = least
    if costs.are_log_probabilities:
        template = "EXP(CASE WHEN :least - :sum < :floor THEN :floor ELSE :least - :sum END)"
        odds = [sql(template, least=least, sum=each, floor=_LEAST_LOG_ODDS) for each in sums]
        distance = sql(":least - LN(:odds)", least=least, odds=folded(exp.Add, odds))
    value_type = "INT" if model.rule.has_whole_distances(model.schema) else "DOUBLE"
    results = {"cluster": cluster, "cluster_distance": sql(f"CAST(:x AS {value_type})", x=distance)}
    if model.given_names is not None:
        names = [(is_among(cluster, [number]), name) for number, name in model.cluster_names.items()]
        results["cluster_name"] = case(names, exp.Null())
    return results


def _table(name: str, dialect: Dialect) -> exp.Table:
    """Read a table's name as SQL would. What is no name in SQL is taken as it stands, and quoted."""
    if re.fullmatch(rf"(?:{_NAME_PART})(?:\.(?:{_NAME_PART})){{0,2}}", name):
        parts = [_unquoted(part, dialect) for part in re.findall(_NAME_PART, name)]
    else:
        parts = name.rsplit(".", 2)
    quoted = [identifier(part, dialect) for part in reversed(parts)]
    return exp.Table(**dict(zip(("this", "db", "catalog"), quoted, strict=False)))


def _unquoted(part: str, dialect: Dialect) -> str:
    quote = part[0]
    if quote in '"`':
        return part[1:-1].replace(quote * 2, quote)
    if dialect.name == "bigquery":  # only there does the case of a table's name always matter
        return part
    return normalize_identifiers(exp.to_identifier(part, quoted=False), dialect.name).name


# The kinds of column. Each gives the value of each of its features: a code, or a number that is NULL if it
# is skipped.


def _categorical(costed: CostedColumn, cells: Cells, steps: Steps) -> list[Sql]:
    """Give levels that cost the same one code. Those that cost what an unseen one does are not listed."""
    (feature,) = costed.features
    assert isinstance(feature, CodeCosts)
    levels = costed.column.levels
    unlisted = len(levels)
    first_codes = {feature.table[unlisted].tobytes(): unlisted}
    by_code: dict[int, list[str]] = {}
    for code, level in enumerate(levels):
        if level is not None:
            by_code.setdefault(first_codes.setdefault(feature.table[code].tobytes(), code), []).append(level)
    branches = [(cells.is_missing(), levels.index(None) if None in levels else unlisted)]
    for code, alike in by_code.items():
        if code != unlisted and (has_level := cells.has_level(alike)) is not None:
            branches.append((has_level, code))
    return [steps.computed(case(branches, unlisted))]


def _binned(costed: CostedColumn, cells: Cells, steps: Steps) -> list[Sql]:
    number = cells.number()
    *codes, last, missing = costed.bin_codes
    edges = costed.column.edges or ()
    branches = [
        (sql(":x <= :edge", x=number, edge=edge), code) for edge, code in zip(edges, codes, strict=True)
    ]
    return [steps.computed(case([(sql(":x IS NULL", x=number), missing), *branches], last))]


def _ordinal(costed: CostedColumn, cells: Cells, steps: Steps) -> list[Sql]:
    ranks = {str(level): rank for rank, level in enumerate(costed.column.levels)}
    exact = [(cells.has_level([level]), rank) for level, rank in ranks.items()]
    branches = [(has_level, rank) for has_level, rank in exact if has_level is not None]
    if costed.column.value_type == "text":
        branches += [(cells.resembles(level), rank) for level, rank in ranks.items()]
    rank = case([(cells.is_missing(), exp.Null()), *branches], exp.Null())
    return [_measured(costed, steps.computed(sql("CAST(:x AS DOUBLE)", x=rank)), steps)]


def _numeric(costed: CostedColumn, cells: Cells, steps: Steps) -> list[Sql]:
    return [_measured(costed, cells.number(), steps)]


def _measured(costed: CostedColumn, number: Sql, steps: Steps) -> Sql:
    """Clip a number, put the median in place of a missing one that is not skipped, and take any roots."""
    kind = costed.kind
    assert isinstance(kind, Measured)
    low, high = kind.limits
    branches = [] if kind.skips else [(sql(":x IS NULL", x=number), kind.scale.median)]
    if math.isfinite(low):
        branches.append((sql(":x < :low", x=number, low=low), low))
        branches.append((sql(":x > :high", x=number, high=high), high))
    clipped = steps.computed(case(branches, number))
    if not kind.roots:
        return clipped
    size = sql("ABS(:x)", x=clipped)
    for _ in range(kind.roots):
        size = sql("SQRT(:x)", x=size)
    return steps.computed(sql("SIGN(:x) * :size", x=clipped, size=size))


def _multi(costed: CostedColumn, cells: Cells, steps: Steps) -> list[Sql]:
    kind = costed.kind
    assert isinstance(kind, Multi)
    if costed.column.mentions:
        mentions = cells.of_each_mention()
        is_missing = folded(exp.And, [each.is_missing() for each in mentions])
        tests = [[each.has_level([str(level)]) for each in mentions] for level in costed.column.levels]
    else:
        choices = cells.choices(kind.separator)
        is_missing = sql(":x IS NULL", x=choices)
        tests = [[*has_choice(choices, str(level))] for level in costed.column.levels]
    codes = []
    for of_a_choice in tests or [[]]:
        made = [(is_made, CHOSEN) for is_made in of_a_choice if is_made is not None]
        codes.append(steps.computed(case([(is_missing, SKIPPED if kind.skips else 0), *made], 0)))
    return codes


_READINGS: dict[str, Callable[[CostedColumn, Cells, Steps], list[Sql]]] = {
    "categorical": _categorical,
    "binned": _binned,
    "ordinal": _ordinal,
    "numeric": _numeric,
    "multi": _multi,
}


# The costs of a feature


def _terms(feature: FeatureCosts, value: Sql, is_whole: bool) -> Terms:
    if isinstance(feature, CodeCosts):
        return [_looked_up(value, _plain(by_code, is_whole)) for by_code in feature.table.T]
    if isinstance(feature, StepCosts):
        return [_stepped(value, feature.cuts.tolist(), by_step.tolist()) for by_step in feature.table.T]
    return [_gap(value, feature, cluster) for cluster in range(len(feature.centers))]


def _plain(costs: Array, is_whole: bool) -> list[float]:
    return costs.astype(np.int64 if is_whole else float).tolist()


def _looked_up(code: Sql, costs: Sequence[float]) -> Sql:
    """The last of the `costs` is that of an unlisted level."""
    by_cost: dict[float, list[int]] = {}
    for place, cost in enumerate(costs):
        if cost != costs[-1]:
            by_cost.setdefault(cost, []).append(place)
    cost_of_code = case([(is_among(code, places), cost) for cost, places in by_cost.items()], costs[-1])
    return cost_of_code if isinstance(costs[-1], int) else exp.cast(cost_of_code, "DOUBLE", copy=False)


def _stepped(number: Sql, cuts: Sequence[float], costs: Sequence[float]) -> Sql:
    branches = [(sql(":x <= :cut", x=number, cut=cut), cost) for cut, cost in zip(cuts, costs, strict=False)]
    cost_of_step = case([(sql(":x IS NULL", x=number), 0.0), *branches], costs[-1])
    return exp.cast(cost_of_step, "DOUBLE", copy=False)


def _gap(number: Sql, feature: GapCosts, cluster: int) -> Sql:
    center = float(feature.centers[cluster])
    weight = float(feature.weights[cluster])
    template = ":weight * ABS(:x - :center)" if feature.power == 1 else ":weight * POWER(:x - :center, 2)"
    cost = sql(template, x=number, center=center, weight=weight)
    if math.isfinite(feature.ceiling):
        cost = sql("CASE WHEN :cost > :most THEN :most ELSE :cost END", cost=cost, most=feature.ceiling)
    if offset := float(feature.offsets[cluster]):
        cost = sql(":offset + :cost", offset=offset, cost=cost)
    return sql("COALESCE(:cost, 0)", cost=cost)


def _paired(numbers: Sequence[Sql], pairs: PairCosts, cluster: int, steps: Steps) -> Sql:
    """Give what the correlations add to one cluster. One NULL among the numbers makes it 0."""
    within = "CASE WHEN :u > :most THEN :most WHEN :u < :least THEN :least ELSE :u END"
    gaps = []
    for number, center, scale in zip(numbers, pairs.centers[cluster], pairs.scales[cluster], strict=True):
        gap = sql("(:x - :center) * :scale", x=number, center=float(center), scale=float(scale))
        gaps.append(steps.computed(sql(within, u=gap, most=pairs.widest, least=-pairs.widest)))
    products = [
        sql(":factor * :u * :v", factor=float(pairs.factors[cluster, one, other]), u=gaps[one], v=gaps[other])
        for one, other in zip(*np.triu_indices(len(gaps)), strict=True)
    ]
    total = folded(exp.Add, [literal(float(pairs.offsets[cluster])), *products])
    return sql("COALESCE(:cost, 0)", cost=total)
