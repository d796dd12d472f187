"""Print Tables 1 and 2 of Zengyou He, "Approximation Algorithms for K-Modes Clustering", beside ours."""

from __future__ import annotations

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from kmodes_spark.local import KModes


@dataclass(frozen=True)
class Result:
    cost: int
    error: float
    clusters: tuple[tuple[int, ...], ...]  # the rows of each class in each cluster

    def __str__(self) -> str:
        return f"{self.cost:>6}  {self.error:.3f}  {' '.join(map(str, self.clusters)):<26}"

    def same_as(self, other: Result) -> bool:
        """The order in which clusters are listed means nothing."""
        return (self.cost, self.error, sorted(self.clusters)) == (
            other.cost,
            other.error,
            sorted(other.clusters),
        )


ALGORITHMS: dict[str, dict[str, Any]] = {
    "k-modes": {"algorithm": "kmodes", "init": "first", "update": "online"},
    "exact": {"algorithm": "exact", "refine": False},
    "our default": {},
}
FILES = {"house-votes-84.data": ("republican", "democrat"), "agaricus-lepiota.data": ("e", "p")}
PAPER = {
    ("house-votes-84.data", "k-modes"): Result(1706, 0.136, ((154, 45), (14, 222))),
    ("house-votes-84.data", "exact"): Result(1701, 0.149, ((158, 55), (10, 212))),
    ("agaricus-lepiota.data", "k-modes"): Result(63015, 0.435, ((1470, 1856), (2738, 2060))),
    ("agaricus-lepiota.data", "exact"): Result(62512, 0.121, ((4182, 960), (26, 2956))),
}


def our_result(table: pd.DataFrame, classes: tuple[str, ...], options: dict[str, Any]) -> Result:
    model = KModes(2, certify="off", **options).fit(table.iloc[:, 1:])
    counts = pd.crosstab(model.labels_, table[0])[list(classes)].to_numpy()
    error = 1 - counts.max(axis=1).sum() / len(table)
    return Result(model.cost_, round(float(error), 3), tuple(map(tuple, counts.tolist())))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds {' and '.join(FILES)} from the UCI repository")
    folder, agree = parser.parse_args().folder, True
    if missing := [name for name in FILES if not (folder / name).is_file()]:
        parser.error(f"{folder} does not hold {' or '.join(missing)}")
    for number, (name, classes) in enumerate(FILES.items(), 1):
        table = pd.read_csv(folder / name, header=None, dtype=str, keep_default_na=False)
        print(f"\nTable {number}: {name}, k = 2. Cost, error, and each cluster's ({', '.join(classes)}).")
        print(f"{'':12}{'The paper':<44}Ours")
        for algorithm, options in ALGORITHMS.items():
            ours, theirs = our_result(table, classes, options), PAPER.get((name, algorithm))
            verdict = "" if theirs is None else "same" if ours.same_as(theirs) else "DIFFERENT"
            agree &= verdict != "DIFFERENT"
            print(f"{algorithm:<12}{theirs or ''!s:<44}{ours} {verdict}")
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
