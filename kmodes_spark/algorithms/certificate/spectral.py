"""The spectral bound: all features of a set at once, from the counts of their pairs.

Place each feature's levels and options as points, and give each level an offset, so that no cost is below
the offset plus the squared distance. The optimum is then at least the offsets plus a k-means optimum, and
that is at least the scatter outside the k − 1 leading principal axes. Any points give a bound. Good ones
come from Frank-Wolfe steps on the covariance between clusters that the bound has to allow for.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray as Array

_MARGIN = 1e-8  # for floating point, as a share of the sum of all magnitudes that enter the bound
_FIRST_COVARIANCE = 0.3
_STRETCHES = np.append(1, 1 + np.geomspace(0.01, 3, 15))
_SPARE_AXES = 8
_TRIAL_STEPS = 4
_HOPELESS = 0.75  # after the trial steps, as a share of the bound to beat


@dataclass(frozen=True, eq=False)
class Points:
    """The levels and options of features of one shape, placed as points."""

    places: Array  # (features, levels) their rows in the table of pairs
    costs: Array  # (features, levels, options)
    levels: Array  # (features, levels, dimensions), with as many dimensions as levels
    options: Array  # (features, options, dimensions)


def spectral_bound(costs: Sequence[Array], pairs: Array, k: int, steps: int, to_beat: float = 0) -> float:
    """Bound a set from each feature's (levels, options) `costs` and the weight of its levels' `pairs`."""
    total = pairs.diagonal().sum() / len(costs)
    held = pairs.diagonal() > 0
    masks = np.split(held, np.cumsum([len(each) for each in costs])[:-1])
    costs = [each[mask] for each, mask in zip(costs, masks, strict=True)]
    unit = max(each.max() for each in costs)
    if unit == 0 or k > held.sum() - len(costs):
        return 0.0
    shares = pairs[np.ix_(held, held)] / total
    try:
        points = _good_points([each / unit for each in costs], shares, k, steps, to_beat / total / unit)
        return max(0.0, bound_from(points, shares, k)) * total * unit if points else 0.0
    except np.linalg.LinAlgError:  # weights so uneven that floating point cannot steer
        return 0.0


def bound_from(points: Sequence[Points], shares: Array, k: int) -> float:
    """Evaluate the bound for each unit of weight. It holds for any points."""
    marginal = shares.diagonal()
    offsets = 0.0
    magnitude = 0.0
    for stack in points:
        squares = ((stack.levels[:, :, None] - stack.options[:, None]) ** 2).sum(axis=3)
        offsets += (marginal[stack.places] * (stack.costs - squares).min(axis=2)).sum()
        sizes = (stack.costs + squares).max(axis=2) + (stack.levels**2).sum(axis=2)
        magnitude += (marginal[stack.places] * sizes).sum()
    maps = [(stack.places, stack.levels.swapaxes(1, 2)) for stack in points]
    scatter = _times(maps, _times(maps, shares - np.outer(marginal, marginal)).T)
    outside = np.linalg.eigvalsh(scatter)[: max(0, len(scatter) - (k - 1))].sum()
    return float(offsets + outside - _MARGIN * magnitude)


def _times(blocks: Sequence[tuple[Array, Array]], matrix: Array) -> Array:
    """Multiply a block-diagonal matrix, given as places and stacked blocks, by `matrix`."""
    product = np.empty(matrix.shape)
    for places, stack in blocks:
        product[places] = stack @ matrix[places]
    return product


def _good_points(costs: Sequence[Array], shares: Array, k: int, steps: int, to_beat: float) -> list[Points]:
    roots = np.sqrt(shares.diagonal())
    correlation = shares / np.outer(roots, roots) - np.outer(roots, roots)
    shapes = defaultdict(list)
    starts = np.cumsum([0, *map(len, costs)])
    for number, of_feature in enumerate(costs):
        shapes[of_feature.shape].append(number)
    stacks = [
        _Stack(starts[numbers, None] + np.arange(shape[0]), np.array([costs[j] for j in numbers]), roots)
        for shape, numbers in shapes.items()
    ]
    axes = np.random.default_rng(0).normal(size=(len(roots), min(len(roots), k + _SPARE_AXES)))
    best = []
    best_bound = -np.inf
    for step in range(steps):
        bound = sum(each.fit() for each in stacks)
        forward = [(each.places, each.map) for each in stacks]
        backward = [(each.places, each.map.swapaxes(1, 2)) for each in stacks]
        for _ in range(2 if step else 4):  # subspace iteration, from the last step's axes
            basis = np.linalg.qr(axes)[0]
            image = correlation @ _times(forward, basis)
            axes = _times(backward, image)
        variances, turn = np.linalg.eigh(basis.T @ axes)
        leading = slice(len(variances) - (k - 1), None)
        bound = bound - variances[leading].sum()
        if bound > best_bound:
            best = [each.points() for each in stacks]
            best_bound = bound
        if step == _TRIAL_STEPS and best_bound < _HOPELESS * to_beat:
            break
        loadings = image @ turn[:, leading] / np.sqrt(np.maximum(variances[leading], 1e-12))
        for stack in stacks:
            stack.allow_for(loadings[stack.places], 2 / (step + 4))
    return best if best_bound > to_beat else []


class _Stack:
    """Features of one shape, in coordinates that give the indicators of each one's levels unit variance."""

    def __init__(self, places: Array, costs: Array, roots: Array) -> None:
        self.places = places
        self._costs = costs
        self._roots = roots[places][:, :, None]
        self._means = (self._roots**2 * costs).sum(axis=1, keepdims=True)
        self._slopes = self._roots * (costs - self._means)
        self._usage = np.full(self._means.shape, 1 / costs.shape[2])  # the share of weight on each option
        self._between = np.tile(_FIRST_COVARIANCE * np.eye(costs.shape[1]), (len(costs), 1, 1))

    def fit(self) -> float:
        """Choose points to suit the covariance between clusters. Returns these features' part of the bound.

        The map is the square root of the geometric mean of two matrices: the covariance of the options'
        slopes, and the inverse of that between clusters. Usage moves to the options that limit the bound.
        """
        factor = np.linalg.cholesky(self._between).swapaxes(1, 2)
        slopes = factor @ self._slopes
        usage = self._usage
        for _ in range(2):
            centred = slopes - (slopes * usage).sum(axis=2, keepdims=True)
            values, vectors = np.linalg.eigh((centred * usage) @ centred.swapaxes(1, 2))
            sizes = np.sqrt(np.sqrt(np.maximum(values, 0) + 1e-10 * values[:, -1:] + 1e-60) / 2)
            self._options = -(vectors.swapaxes(1, 2) @ centred) / (2 * sizes[:, :, None])
            squares = (self._options**2).sum(axis=1, keepdims=True)
            parts = self._means - squares
            shortfall = (parts * usage).sum(axis=2, keepdims=True) - parts
            norm = np.maximum(squares, (squares * usage).sum(axis=2, keepdims=True) + 1e-60)
            usage = usage * np.exp(np.clip(shortfall / norm, -2, 2)) + 1e-9
            usage /= usage.sum(axis=2, keepdims=True)
        # Until the usage settles, a rare option can ruin the least part. A stretch of the map cures that.
        least = (self._means - squares / _STRETCHES[:, None]).min(axis=2)
        chosen = (least - _STRETCHES * (sizes**2).sum(axis=1, keepdims=True)).argmax(axis=1)
        stretch = np.sqrt(_STRETCHES[chosen])[:, None, None]
        self._usage = usage
        self._options = self._options / stretch
        self.map = np.linalg.solve(factor, vectors * sizes[:, None]) * stretch
        return float(least[np.arange(len(least)), chosen].sum())

    def allow_for(self, loadings: Array, length: float) -> None:
        self._between += length * (loadings @ loadings.swapaxes(1, 2) - self._between)

    def points(self) -> Points:
        return Points(self.places, self._costs, self.map / self._roots, self._options.swapaxes(1, 2))
