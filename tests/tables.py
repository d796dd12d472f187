"""Tables for the tests, and plain oracles that share no code with the package."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd


def mismatches(rows, centers, column_weights=1):
    """(rows, centres) distances."""
    return ((np.asarray(rows)[:, None] != np.asarray(centers)[None]) * column_weights).sum(axis=2)


@dataclass
class Small:
    """A table on which brute force is quick."""

    rows: np.ndarray
    weights: np.ndarray
    column_weights: np.ndarray
    k: int

    @classmethod
    def drawn(cls, seed):
        """With duplicates, constant columns and, in half of the tables each, row and column weights."""
        random = np.random.default_rng(seed)
        levels = random.integers(1, 4, random.integers(2, 7))
        while levels.prod() > 72:
            levels[levels.argmax()] -= 1
        distinct = random.integers(0, levels, (random.integers(4, 22), len(levels)))
        rows = distinct[random.integers(len(distinct), size=random.integers(4, 40))]
        weights = random.integers(0, 9, len(rows)) if random.random() < 0.5 else np.ones(len(rows), int)
        weights[0] = max(1, weights[0])
        column_weights = random.integers(1, random.choice([2, 5]), len(levels))
        k = min(int(random.integers(1, 5)), len(np.unique(rows[weights > 0], axis=0)))
        return cls(rows, weights, column_weights, k)

    @property
    def distinct(self):
        return np.unique(self.rows[self.weights > 0], axis=0)

    def cost(self, centers):
        return int(self.weights @ mismatches(self.rows, centers, self.column_weights).min(axis=1))

    def _best_subset(self, candidates):
        distances = mismatches(self.rows, candidates, self.column_weights).T
        lowest = np.inf
        for others in combinations(range(len(candidates)), self.k - 1):
            nearest = distances[list(others)].min(axis=0, initial=10**9)
            lowest = min(lowest, (np.minimum(distances, nearest) @ self.weights).min())
        return int(lowest)

    def best_medoid_cost(self):
        return self._best_subset(self.distinct)

    def best_mode_cost(self):
        return self._best_subset(list(product(*(np.unique(column) for column in self.rows.T))))

    def fit(self, **params):
        from kmodes_spark.local import KModes

        model = KModes(self.k, column_weights=dict(enumerate(self.column_weights.tolist())), **params)
        return model.fit(self.rows, sample_weight=self.weights)


def planted(rows, clusters=3, columns=12, levels=5, noise=0.3, seed=0):
    """A frame of text around random centres, and each row's centre."""
    random = np.random.default_rng(seed)
    centers, truth = random.integers(levels, size=(clusters, columns)), random.integers(clusters, size=rows)
    redrawn = random.random((rows, columns)) < noise
    codes = np.where(redrawn, random.integers(levels, size=(rows, columns)), centers[truth])
    names = np.array([f"v{level}" for level in range(levels)], object)
    return pd.DataFrame(names[codes], columns=[f"q{j}" for j in range(columns)], dtype=object), truth


def public(shared, name):
    """A public table's columns to cluster on, and its classes."""
    table = pd.read_csv(next((shared / "data").glob(f"{name}.csv*")), dtype=str, keep_default_na=False)
    return table.drop(columns="class"), table["class"]
