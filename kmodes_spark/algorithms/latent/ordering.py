"""Scales as ordered: a class only shifts the table's answers up or down (adjacent-category logits).

The probability of step s in class c is in proportion to `base[s] × exp(slope[c] × s)` (Goodman 1979). So
classes can differ in what they think, but not in their liking for the ends or the middle of a scale.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

_ROUNDS = 3
_LEAST_LOG = -60.0  # of a probability against the likeliest step's
_LEAST_VARIANCE = 0.05  # in steps squared; it limits how far one round moves a slope


@dataclass(frozen=True, eq=False)
class Scales:
    """The ordered features, with their steps side by side."""

    places: Array  # (steps,) among the levels of all features
    sizes: Array  # (scales,)
    starts: Array  # (scales,)
    steps: Array  # (steps,) counted from the middle of each scale

    @classmethod
    def of(cls, starts: Array, sizes: Array) -> Scales:
        """Lay out the features whose levels have these (scales,) `starts` and `sizes`."""
        own_starts = np.cumsum(sizes) - sizes
        ranks = np.arange(sizes.sum()) - np.repeat(own_starts, sizes)
        steps = ranks - np.repeat((sizes - 1) / 2, sizes)
        return cls(np.repeat(starts, sizes) + ranks, sizes, own_starts, steps)

    def fitted(self, shares: Array, rows: Array) -> Array:
        """Find the (k, steps) probabilities of that form which best explain these `shares`.

        `rows` (k, scales) is how many rows each class's shares stand for. The best fit keeps each class's
        mean and each step's total. It starts from normal curves of one width, which are nearly right.
        """
        means, variances = self._moments(shares)
        parts = rows / rows.sum(axis=0)
        within = np.maximum((parts * variances).sum(axis=0), _LEAST_VARIANCE)
        parts = self._spread(parts)
        totals = (parts * shares).sum(axis=0)

        slopes = means / within
        log_bases = -(self.steps**2) / self._spread(2 * within)
        for _ in range(_ROUNDS):
            log_bases += np.log(totals / (parts * self._tilted(log_bases, slopes)).sum(axis=0))
            fitted_means, variances = self._moments(self._tilted(log_bases, slopes))
            # A step of Newton's method: the variance is the slope's effect on the mean.
            slopes += np.clip((means - fitted_means) / np.maximum(variances, _LEAST_VARIANCE), -1, 1)
        return self._tilted(log_bases, slopes)

    def squared_gaps(self, shares: Array, overall: Array) -> Array:
        """Square the distance of each step from each class's mean, in the table's deviations: (k, steps)."""
        means, _ = self._moments(shares)
        _, variances = self._moments(overall)
        return (self.steps - self._spread(means)) ** 2 / self._spread(np.maximum(variances, _LEAST_VARIANCE))

    def _tilted(self, log_bases: Array, slopes: Array) -> Array:
        logs = log_bases + self._spread(slopes) * self.steps
        logs -= self._spread(np.maximum.reduceat(logs, self.starts, axis=-1))
        odds = np.exp(np.maximum(logs, _LEAST_LOG))
        return odds / self._spread(self._sums(odds))

    def _moments(self, shares: Array) -> tuple[Array, Array]:
        """Compute the (k, scales) means and variances of the steps."""
        weighted = shares * self.steps
        means = self._sums(weighted)
        return means, self._sums(weighted * self.steps) - means**2

    def _sums(self, by_step: Array) -> Array:
        return np.add.reduceat(by_step, self.starts, axis=-1)

    def _spread(self, by_scale: Array) -> Array:
        return by_scale.repeat(self.sizes, axis=-1)
