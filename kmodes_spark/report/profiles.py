"""Each cluster's values beside the table's, in the user's own units and words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.distributions import Distribution, Profiled
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.kinds import Kind, Multi, Numeric

_DISTINCTIVE = 5
_LEVELS_SHOWN = 12  # of a described column
_QUANTILES = {"low": 0.05, "q1": 0.25, "median": 0.5, "q3": 0.75, "high": 0.95}


class _Traits(NamedTuple):
    """Statements about one column's value, and the weight of the rows of which each is true."""

    counts: Array  # (k, statements)
    values: Sequence[Any]  # cells
    relations: Sequence[str] | None = None  # None: the row has that value


@dataclass(frozen=True, eq=False)
class Profiles:
    codebook: Codebook
    counts: Array  # (k, levels) of the categorical features
    weights: Array  # (k,) in the same units
    distributions: Sequence[tuple[Profiled, Distribution]]

    def of(self, cluster: int | None, described: bool) -> dict[str, dict[str, Any]]:
        """The described columns, or the clustered ones that are not categorical. None is the whole table."""
        rows = slice(None) if cluster is None else slice(cluster, cluster + 1)
        weight, found = max(1, int(self.weights[rows].sum())), {}
        for column, each in self.distributions:
            if column.described == described:
                found[column.column.name] = _profile(column, each, rows, weight)
        for kind, chosen in () if described else self._choices():
            found[kind.column.name] = _shares(kind, chosen, rows, weight, range(chosen.shape[1]))
        schema = self.codebook.schema
        return {
            c.name: found[c.name]
            for c in (schema.described if described else schema.columns)
            if c.name in found
        }

    def distinctive(self) -> list[list[dict[str, Any]]]:
        """For each cluster, the statements most over-represented in it, at most one to a column."""
        kinds, traits = self.codebook.kinds, list(self._traits())
        places, shares, overall = map(np.stack, zip(*map(self._most_distinctive, traits), strict=True))
        excess = shares - overall
        return [
            [
                _statement(kinds[j], traits[j], places[j, cluster])
                | {"share": float(shares[j, cluster]), "overall_share": float(overall[j, cluster])}
                for j in np.argsort(-excess[:, cluster], kind="stable")[:_DISTINCTIVE].tolist()
                if excess[j, cluster] > 0
            ]
            for cluster in range(len(self.weights))
        ]

    def _most_distinctive(self, traits: _Traits) -> tuple[Array, Array, Array]:
        """For each cluster: that statement, its share there, and its share in the table."""
        shares = traits.counts / np.maximum(self.weights, 1)[:, None]
        overall = traits.counts.sum(axis=0) / self.weights.sum()
        best = (shares - overall).argmax(axis=1)
        return best, shares[np.arange(len(best)), best], overall[best]

    def _choices(self) -> Iterator[tuple[Kind, Array]]:
        """Each multi column, with the (k, choices) weights of the rows that chose each."""
        for kind, place in zip(self.codebook.kinds, self.codebook.places, strict=True):
            if isinstance(kind, Multi):
                yield (
                    kind,
                    self.counts[:, self.codebook.space.offsets[place] + 1][:, : len(kind.column.levels)],
                )

    def _traits(self) -> Iterator[_Traits]:
        space = self.codebook.space
        counts = space.without_skipped(self.counts)
        measured = {
            column.column.name: (column, each) for column, each in self.distributions if not column.described
        }
        for kind, place in zip(self.codebook.kinds, self.codebook.places, strict=True):
            if kind.column.kind == "categorical":
                cells = slice(space.offsets[place.start], space.offsets[place.stop] - 1)
                yield _Traits(counts[:, cells], kind.column.levels)
            elif kind.column.kind == "multi":
                chosen, choices = space.offsets[place] + 1, kind.column.levels or ("",)
                yield _Traits(counts[:, chosen], choices, ["includes"] * len(choices))
            else:
                yield _thresholds(*measured[kind.column.name])


def _thresholds(column: Profiled, distribution: Distribution) -> _Traits:
    """Above or below the table's quartiles; for a scale, each of its levels."""
    cumulative, kind = np.cumsum(distribution.counts[:, :-1], axis=1), column.kind
    if column.cuts is None or not len(column.cuts):
        return _Traits(np.zeros((len(cumulative), 1)), [None])
    if isinstance(kind, Numeric):
        places = np.unique(
            np.searchsorted(everyone := cumulative.sum(axis=0), everyone[-1] * np.array([0.25, 0.5, 0.75]))
        )
        lower = upper = column.cuts[places].tolist()
    else:
        places, lower, upper = (
            np.arange(len(column.cuts) - 1),
            kind.column.levels[:-1],
            kind.column.levels[1:],
        )
    counts = np.hstack([cumulative[:, places], cumulative[:, -1:] - cumulative[:, places]])
    relations = ["at most"] * len(places) + ["above" if isinstance(kind, Numeric) else "at least"] * len(
        places
    )
    return _Traits(counts, [*lower, *upper], relations)


def _statement(kind: Kind, traits: _Traits, place: int) -> dict[str, Any]:
    value = traits.values[place]
    return {
        "column": kind.column.name,
        **({"relation": traits.relations[place]} if traits.relations else {}),
        "value": value if isinstance(kind, Multi) else kind.json_value(value),
    }


def _profile(column: Profiled, distribution: Distribution, rows: slice, weight: int) -> dict[str, Any]:
    counts = distribution.counts
    total = distribution.sums[rows].sum() if isinstance(distribution.sums, np.ndarray) else None
    kind, own = column.kind, counts[rows].sum(axis=0)
    rest = {"missing" if column.cuts is not None else "other": int(own[-1]) / weight}
    if isinstance(kind, Numeric):
        assert column.cuts is not None
        present, figures = int(own[:-1].sum()), dict.fromkeys(_QUANTILES)
        if present:
            figures = {name: _quantile(column.cuts, own[:-1], share) for name, share in _QUANTILES.items()}
        if total is not None:
            figures["mean"] = float(total / present) if present else None
        figures = {name: kind.json_value(each) for name, each in figures.items()}
        return {"kind": "numeric", **figures, **rest, "rows": int(distribution.rows[rows, :-1].sum())}
    shown = list(range(counts.shape[1] - 1))
    if kind.column.kind == "categorical":
        shown = np.argsort(-counts[:, :-1].sum(axis=0), kind="stable")[:_LEVELS_SHOWN].tolist()
        rest = {"other": (weight - int(own[shown].sum())) / weight}
    return _shares(kind, counts, rows, weight, shown) | ({} if isinstance(kind, Multi) else rest)


def _shares(kind: Kind, counts: Array, rows: slice, weight: int, shown: Sequence[int]) -> dict[str, Any]:
    own, levels = counts[rows].sum(axis=0).tolist(), kind.column.levels
    values = [levels[place] if isinstance(kind, Multi) else kind.json_value(levels[place]) for place in shown]
    entries = [
        {"value": value, "share": own[place] / weight} for place, value in zip(shown, values, strict=True)
    ]
    return {"kind": kind.column.kind, "levels": entries}


def _quantile(values: Array, weights: Array, share: float) -> float:
    """Where the share falls between two values, their mean, as in the usual median."""
    cumulative = np.cumsum(weights)
    lower, upper = (np.searchsorted(cumulative, share * cumulative[-1], side) for side in ("left", "right"))  # type: ignore[call-overload]
    return float(values[lower] / 2 + values[upper] / 2)
