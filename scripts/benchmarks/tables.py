"""Generated tables with planted centres."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy import ndarray as Array

_ROWS_PER_FILE = 500_000


@dataclass(frozen=True)
class Planted:
    """Columns of 2 to 20 levels; cluster sizes as 1, 1/2, 1/3, ...; each cell redrawn with chance `noise`."""

    columns: int = 32
    clusters: int = 10
    noise: float = 0.5
    seed: int = 0

    @property
    def levels(self) -> Array:
        return np.random.default_rng([self.seed, 0]).integers(2, 21, self.columns)

    @property
    def centers(self) -> Array:
        random = np.random.default_rng([self.seed, 1])
        return random.integers(0, self.levels, (self.clusters, self.columns)).astype(np.uint8)

    def codes(self, rows: int, part: int = 0) -> Array:
        random = np.random.default_rng([self.seed, 2, part])
        codes = self.centers[self._members(random, rows)]
        for j, levels in enumerate(self.levels):
            redrawn = random.random(rows) < self.noise
            codes[redrawn, j] = random.integers(0, levels, np.count_nonzero(redrawn))
        return codes

    def cost(self, codes: Array) -> int:
        """The cost of the planted centres, computed plainly."""
        return int(np.min([(codes != center).sum(axis=1) for center in self.centers], axis=0).sum())

    def numbers(self, rows: int, count: int, part: int = 0) -> Array:
        """Normal values around a centre for each row's planted cluster, in units that differ by column."""
        means = np.random.default_rng([self.seed, 3]).normal(size=(self.clusters, count))
        noise = np.random.default_rng([self.seed, 4, part]).normal(size=(rows, count))
        return (means[self.truth(rows, part)] + noise) * 3.0 ** np.arange(count)

    def _members(self, random: np.random.Generator, rows: int) -> Array:
        shares = 1 / np.arange(1, self.clusters + 1)
        return random.choice(self.clusters, rows, p=shares / shares.sum())

    def truth(self, rows: int, part: int = 0) -> Array:
        return self._members(np.random.default_rng([self.seed, 2, part]), rows)

    def write_parquet(self, folder: Path, rows: int, with_id: bool = False, numbers: int = 0) -> int:
        """Write the values as strings, unless they are there already. Returns the planted cost of those."""
        note = folder / "_planted_cost"
        if not note.exists():
            folder.mkdir(parents=True, exist_ok=True)
            cost = 0
            for part, start in enumerate(range(0, rows, _ROWS_PER_FILE)):
                codes = self.codes(min(_ROWS_PER_FILE, rows - start), part)
                table, cost = as_strings(codes), cost + self.cost(codes)
                for j, column in enumerate(self.numbers(len(codes), numbers, part).T):
                    table = table.append_column(f"x{j}", pa.array(column))
                if with_id:
                    table = table.append_column(
                        "id", pa.array(start + np.arange(len(codes))).cast(pa.string())
                    )
                pq.write_table(table, folder / f"part-{part:05}.parquet")
            note.write_text(str(cost))
        return int(note.read_text())


MIXED = Planted(columns=24)  # with the columns of NUMERIC beside these
NUMERIC = [f"x{j}" for j in range(8)]


def write_mixed(scratch: Path, rows: int) -> Path:
    MIXED.write_parquet(folder := scratch / f"mixed-{rows}", rows, numbers=len(NUMERIC))
    return folder


def as_strings(codes: Array) -> pa.Table:
    names = pa.array([f"v{level}" for level in range(256)])
    return pa.table({f"c{j}": names.take(column) for j, column in enumerate(codes.T)})
