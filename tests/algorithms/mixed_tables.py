"""Small tables of every kind of feature, and their optimum by brute force over the partitions of the rows."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.algorithms.sampling import draw_sample
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.engine import MemoryEngine
from kmodes_spark.core.space import Axis, Category, Space
from kmodes_spark.progress import Progress


def one_cluster(values, weights, kind):
    """The least cost of one centre on one column, in which NaN is a skipped cell."""
    values, weights = values[~np.isnan(values)], weights[~np.isnan(values)]
    if not weights.sum():
        return 0.0
    if kind == "squared":
        values = values - values[weights.argmax()]
        return weights @ (values - np.average(values, weights=weights)) ** 2
    gaps = np.abs(values[:, None] - values)
    return (weights @ (gaps > 0 if kind == "categorical" else gaps)).min()


def best_partition(rows, weights, kinds, column_weights, k):
    """The optimum for centres that hold any real numbers."""

    @cache
    def one(subset):
        held = np.array([subset >> i & 1 for i in range(len(rows))], bool)
        columns = zip(rows[held].T, kinds, column_weights, strict=True)
        return sum(weight * one_cluster(values, weights[held], kind) for values, kind, weight in columns)

    @cache
    def best(subset, clusters):
        least, part = one(subset), subset
        while clusters > 1 and (part := (part - 1) & subset):
            least = min(least, one(part) + best(subset ^ part, clusters - 1))
        return least

    return best(2 ** len(rows) - 1, k)


@dataclass(eq=False)
class Mixed:
    rows: np.ndarray  # categorical columns first; NaN is a skipped cell
    weights: np.ndarray
    kinds: list
    column_weights: np.ndarray
    k: int

    @classmethod
    def drawn(cls, seed, count=8):
        """With ties, outliers, far origins, constant columns, blanks, and row and column weights."""
        random = np.random.default_rng(seed)
        coded, measured = random.permutation([random.integers(0, 5), random.integers(2, 5)])
        kinds = ["categorical"] * coded + sorted(
            random.choice([["absolute"] * 2, ["squared"] * 2, ["absolute", "squared"]][seed % 3], measured)
        )
        numbers = [
            random.choice([0, 1e6]) + random.choice([np.rint(values), values, values**3])
            for values in random.normal(size=(measured, count))
        ]
        codes = [random.integers(random.integers(1, 5), size=count) for _ in range(coded)]
        rows = np.array([*codes, *numbers], float).T
        rows[1:][random.random(rows[1:].shape) < random.choice([0, 0.3])] = np.nan
        weights = random.integers(0, random.choice([2, 9, 10**6]), count) + (np.arange(count) < 5)
        column_weights = random.choice([np.ones(len(kinds)), np.exp(random.normal(size=len(kinds)))])
        return cls(rows, weights, kinds, column_weights, int(random.integers(1, 4)))

    def optimum(self):
        return best_partition(self.rows, self.weights, self.kinds, self.column_weights, self.k)

    def table(self, blocks=2):
        """The code of a skipped cell is 0, as the encoding may put it anywhere."""
        categories, axes, columns = [], [], []
        for values, kind, weight in zip(self.rows.T, self.kinds, self.column_weights, strict=True):
            skips, low, high = bool(np.isnan(values).any()), np.nanmin(values), np.nanmax(values)
            if kind == "categorical":
                categories.append(Category(int(high) + 1 + skips, weight, 0 if skips else None))
                columns.append(np.nan_to_num(values + skips))
            else:
                axes.append(Axis(weight, kind == "squared", np.nanmedian(values), 1.0, low, high, skips))
                columns.append(np.where(np.isnan(values), np.inf, values))
        space, rows = Space.mixed(categories, axes), np.array(columns).T
        engine = MemoryEngine(
            [Block.of(space, rows[n::blocks], self.weights[n::blocks]) for n in range(blocks)]
        )
        level_weights = Block.of(space, rows, self.weights).count_members(np.zeros(len(rows), np.int32), 1)[0]
        sample = draw_sample(engine, space, len(rows), 1, 0)
        return Table(engine, space, sample, level_weights, True, 0, 1, Progress(), int(self.weights.sum()))


def poor_clustering(table, k):
    """Some rows as centres. Its cost is far above the optimum, and so never caps a bound."""
    centers = np.resize(table.sample.candidates, (k, table.space.features))
    cost, counts = 0.0, 0
    for block in table.engine.blocks:
        labels, distances = block.assign(centers)
        cost, counts = cost + block.weights @ distances, counts + block.count_members(labels, k)
    return Clustering(
        centers=centers, cost=3 * cost + 1, counts=counts, weights=None, iterations=1, converged=False
    )
