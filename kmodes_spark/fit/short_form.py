"""--short-form: a model of a few columns that gives the clusters of the full one.

It is a logit, rewritten as latent classes. So it is stored, applied and exported as any other model is.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray as Array
from threadpoolctl import threadpool_limits

from kmodes_spark.algorithms.latent.features import Features
from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.measures.resampling import independent_rows
from kmodes_spark.algorithms.short_form import Logit, held_out_labels, select
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.report import ShortFormFigures
from kmodes_spark.core.space import MISSING_NUMBER
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.errors import InputError
from kmodes_spark.families.family import Outcome
from kmodes_spark.families.latent.rule import MostProbableClass
from kmodes_spark.fit.withheld import private_levels
from kmodes_spark.model.model import Model

_MOST_ROWS = 4_000
_MOST_CELLS = 2**22
_FEWEST_ROWS = 20
_MOST_LEVELS = 60  # of a column; a rarer one says nothing
_LARGEST_SHIFT = 0.5  # see `_Number.parameters`
_LEAST_PROBABILITY = 1e-200


@dataclass(frozen=True, eq=False)
class _Levels:
    """A categorical feature: an input for each listed code, less its share. Any other cell gives zeros."""

    codes: Array
    shares: Array
    inputs: Array

    @classmethod
    def of(cls, cells: Array, hidden: Collection[int]) -> _Levels:
        codes, counts = np.unique(cells[~np.isin(cells, list(hidden))].astype(np.int64), return_counts=True)
        frequent = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])
        shares = counts[frequent] / counts[frequent].sum()
        has_code = cells[:, None] == codes[frequent]
        return cls(codes[frequent], shares, (has_code - shares) * has_code.any(axis=1, keepdims=True))

    def parameters(self, slopes: Array) -> tuple[Array, Array]:
        """Turn (k, codes) slopes into probabilities, and what each class's share must make up for."""
        odds = self.shares * np.exp(slopes - (slopes * self.shares).sum(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True), np.log(odds.sum(axis=1))


@dataclass(frozen=True, eq=False)
class _Number:
    """A measured feature: one input, its z-score. A blank gives zero."""

    mean: float
    deviation: float
    inputs: Array

    @classmethod
    def of(cls, cells: Array) -> _Number:
        is_present = cells != MISSING_NUMBER
        present = cells[is_present] if is_present.any() else np.zeros(1)
        mean = float(present.mean())
        deviation = float(present.std()) or 1.0
        return cls(mean, deviation, np.where(is_present, (cells - mean) / deviation, 0)[:, None])

    def parameters(self, slopes: Array) -> tuple[Array, float, Array]:
        """Turn (k,) slopes into bell curves of one width: their means, that width, and the same amends.

        Any width gives the same labels. A narrow one makes the amends small, so a blank counts as the mean.
        """
        width = _LARGEST_SHIFT / max(_LARGEST_SHIFT, float(np.abs(slopes).max()))
        means = self.mean + slopes * width**2 * self.deviation
        return means, width * self.deviation, (slopes * width) ** 2 / 2


def short_form(
    outcome: Outcome, model: Model, most: int, personal: Collection[str]
) -> tuple[Model, list[ShortFormFigures]]:
    """Choose up to `most` columns. Returns their model, and how well each length labels new rows."""
    table = outcome.problem.table
    size = max(_FEWEST_ROWS * outcome.k, min(_MOST_ROWS, _MOST_CELLS // table.space.features))
    rows = table.random(10).permutation(independent_rows(table, size))
    columns = [place for place, name in enumerate(model.names) if name not in personal]
    if len(rows) < _FEWEST_ROWS or not columns:
        raise InputError(
            f"--short-form needs {_FEWEST_ROWS} rows, and a column that holds no IDs or contact details."
        )
    labels = outcome.rule.assign(Block.of(table.space, rows), outcome.grouping.centers).labels
    features = [list(_features(outcome, column, rows)) for column in columns]
    blocks = [np.hstack([each.inputs for each in own]) for own in features]
    with threadpool_limits(1):  # so the linear algebra rounds alike on any number of cores
        logits = list(select(blocks, labels, outcome.k, most))
        are_right = held_out_labels(blocks, labels, outcome.k, most) == labels

    figures: list[ShortFormFigures] = []
    for logit, is_right in zip(logits, are_right, strict=True):
        members = (is_right[labels == place] for place in range(outcome.k))
        figures.append(
            {
                "columns": [model.names[columns[each]] for each in logit.columns],
                "accuracy": float(is_right.mean()),
                "by_cluster": [float(each.mean()) if len(each) else None for each in members],
            }
        )
    chosen = logits[-1].columns
    short = _as_model(
        model, [columns[each] for each in chosen], [features[each] for each in chosen], logits[-1]
    )
    return short, figures


def _features(outcome: Outcome, column: int, rows: Array) -> Iterator[_Levels | _Number]:
    """Make the inputs of a column. A private level gets none, so that the form can be passed on."""
    codebook = outcome.problem.codebook
    space = codebook.space
    kind = codebook.kinds[column]
    place = codebook.places[column]
    private = set(private_levels(kind.column, outcome.problem.census))
    private_codes = [code for code, level in enumerate(kind.column.levels) if level in private]
    for number, feature in enumerate(range(place.start, place.stop)):
        if kind.is_measured:
            yield _Number.of(rows[:, feature])
            continue
        hidden = [space.levels[feature], space.skipped[feature]]
        if kind.is_category:
            hidden += private_codes
        elif number in private_codes:  # a choice
            hidden += [0, 1]
        yield _Levels.of(rows[:, feature], hidden)


def _as_model(
    full: Model, columns: Sequence[int], inputs: Sequence[Sequence[_Levels | _Number]], logit: Logit
) -> Model:
    """Rewrite a logit of the full model's `columns`. Each is read as there, its blanks included."""
    kinds = full.kinds
    kept = tuple(
        replace(kinds[each].column, weight=1, blank_is_answer=not kinds[each].skips) for each in columns
    )
    schema = replace(
        full.schema,
        columns=kept,
        skip_missing=True,
        auto=False,
        left_out=(),
        ordered_scales=False,
        correlated_numbers=False,
    )
    features = [feature for own in inputs for feature in own]
    ends = np.cumsum([feature.inputs.shape[1] for feature in features])
    log_shares = logit.biases.copy()
    levels: list[Array | None] = []
    probabilities = [np.zeros((len(log_shares), 0))]
    means = []
    widths = []
    for feature, slopes in zip(features, np.split(logit.slopes, ends[:-1], axis=1), strict=True):
        if isinstance(feature, _Number):
            mean, width, amends = feature.parameters(slopes[:, 0])
            means.append(mean)
            widths.append(width)
            log_shares += amends
            continue
        levels.append(feature.codes)
        if len(feature.codes):
            shares, amends = feature.parameters(slopes)
            probabilities.append(np.maximum(shares, _LEAST_PROBABILITY))
            log_shares += amends
    odds = np.maximum(np.exp(log_shares - log_shares.max()), _LEAST_PROBABILITY)
    mixture = Mixture(
        # As in every space, the measured features come last.
        features=Features((*levels, *[None] * len(means)), np.ones(Codebook(schema).space.features)),
        shares=odds / odds.sum(),
        probabilities=np.hstack(probabilities),
        means=np.reshape(means, (-1, len(odds))).T.copy(),
        deviations=np.tile(widths, (len(odds), 1)),
    )
    return Model(
        schema=schema,
        centers=tuple(tuple(center[each] for each in columns) for center in full.centers),
        rule=MostProbableClass(mixture),
        numbers=full.numbers,
        given_names=full.cluster_names,
    )
