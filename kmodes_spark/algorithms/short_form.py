"""The few columns that tell a row's cluster: forward selection for a multinomial logit.

A column is a block of inputs: its levels one by one, or its number as a z-score.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

_SHORTLIST = 5  # the most promising columns, which are fitted in full at each step
_FOLDS = 4
_PRICE_OF_A_SLOPE = 0.5  # in log-likelihood, or a column of many levels would win by memory
_ABSENT = -30.0  # the score of a cluster that no row has


@dataclass(frozen=True, eq=False)
class Logit:
    columns: tuple[int, ...]
    slopes: Array  # (k, inputs of those columns)
    biases: Array  # (k,)

    @classmethod
    def fitted(cls, blocks: Sequence[Array], columns: tuple[int, ...], labels: Array, k: int) -> Logit:
        inputs = _joined(blocks, columns)
        present, counts = np.unique(labels, return_counts=True)
        slopes = np.zeros((k, inputs.shape[1]))
        biases = np.full(k, _ABSENT)
        biases[present] = np.log(counts / len(labels))
        if len(present) > 1 and inputs.size:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                model = LogisticRegression(tol=1e-3).fit(inputs, labels)
            biases[present] = 0
            rest = present[-len(model.coef_) :]  # of two clusters, only the second gets a score
            slopes[rest] = model.coef_
            biases[rest] = model.intercept_
        return cls(columns, slopes, biases)

    def probabilities(self, blocks: Sequence[Array]) -> Array:
        """Give the (n, k) probabilities of the clusters."""
        scores = _joined(blocks, self.columns) @ self.slopes.T + self.biases
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def merit(self, blocks: Sequence[Array], labels: Array) -> float:
        chances = self.probabilities(blocks)[np.arange(len(labels)), labels]
        penalty = (self.slopes**2).sum() / 2 + _PRICE_OF_A_SLOPE * np.count_nonzero(self.slopes)
        return round(float(np.log(np.maximum(chances, 1e-300)).sum() - penalty), 6)


def select(blocks: Sequence[Array], labels: Array, k: int, most: int) -> Iterator[Logit]:
    """Yield a logit of one column, of two, and so on. `blocks` are the (n, inputs) of each column."""
    logit = Logit.fitted(blocks, (), labels, k)
    for _ in range(min(most, len(blocks))):
        shortlist = most_promising(blocks, labels, logit)[:_SHORTLIST]
        trials = [Logit.fitted(blocks, (*logit.columns, column), labels, k) for column in shortlist]
        logit = max(trials, key=lambda each: each.merit(blocks, labels))
        yield logit


def most_promising(blocks: Sequence[Array], labels: Array, logit: Logit) -> list[int]:
    """Rank the other columns by what one step of Newton's method would gain from each."""
    probabilities = logit.probabilities(blocks)
    errors = (labels[:, None] == np.arange(len(logit.biases))) - probabilities
    curvatures = probabilities * (1 - probabilities)

    def gain(column: int) -> float:
        block = blocks[column]
        gains = (block.T @ errors) ** 2 / ((block**2).T @ curvatures + 1) / 2
        return round(float((gains - _PRICE_OF_A_SLOPE).sum()), 6)

    return sorted((each for each in range(len(blocks)) if each not in logit.columns), key=gain, reverse=True)


def held_out_labels(blocks: Sequence[Array], labels: Array, k: int, most: int) -> Array:
    """Label each row by the forms that the other folds choose and fit. Returns (lengths, n)."""
    folds = np.arange(len(labels)) % _FOLDS
    found = np.zeros((min(most, len(blocks)), len(labels)), np.int64)
    for fold in range(_FOLDS):
        is_held = folds == fold
        held = [block[is_held] for block in blocks]
        for length, logit in enumerate(
            select([block[~is_held] for block in blocks], labels[~is_held], k, most)
        ):
            found[length, is_held] = logit.probabilities(held).argmax(axis=1)
    return found


def _joined(blocks: Sequence[Array], columns: Sequence[int]) -> Array:
    return np.hstack([blocks[0][:, :0], *(blocks[column] for column in columns)])
