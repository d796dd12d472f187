"""How well a run with no help finds real groups: known classes, the same groups twice, and the same k."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score

from kmodes_spark.local import KModes, LatentClasses
from scripts.benchmarks.labelled import Labelled, check, indexed_tables, show

KS = range(2, 11)
TARGETS = {
    ("check", "segment"): 0.30,
    ("check", "latent classes, true k"): 0.31,
    ("tune", "latent classes, true k"): 0.37,
    ("first", "latent classes, true k"): 0.48,
}
HALVES_TARGET = 0.06  # below KMeans
_SPLITS = 10
_SMALL_SAMPLE = 5_000
_SILHOUETTE_ROWS = 3_000


def indices(case: Labelled, seed: int) -> dict[str, float]:
    one_hot = pd.get_dummies(case.prepared(), columns=case.categorical).to_numpy(float)
    kmeans = {k: KMeans(k, n_init=10, random_state=seed).fit_predict(one_hot) for k in {*KS, case.k}}
    by_silhouette = max(
        KS, key=lambda k: silhouette_score(one_hot, kmeans[k], sample_size=_SILHOUETTE_ROWS, random_state=0)
    )
    options: dict[str, Any] = {"auto": True, "random_state": seed}
    labels = {
        "segment": LatentClasses("auto", **options).fit_predict(case.table),
        "centres, own k": KModes("auto", certify="off", **options).fit_predict(case.table),
        "KMeans, own k": kmeans[by_silhouette],
        "latent classes, true k": LatentClasses(case.k, **options).fit_predict(case.table),
        "centres, true k": KModes(case.k, certify="off", **options).fit_predict(case.table),
        "KMeans, true k": kmeans[case.k],
    }
    return {name: adjusted_rand_score(case.classes, each) for name, each in labels.items()}


def known_classes(folder: Path, seed: int) -> list[bool]:
    sets = {
        "check": indexed_tables(folder / "labelled-2", "check"),
        "tune": indexed_tables(folder / "labelled-2", "tune"),
        "first": indexed_tables(folder / "labelled"),
    }
    means = {name: pd.DataFrame(indices(case, seed) for case in cases).mean() for name, cases in sets.items()}
    show("Mean adjusted Rand index. No rule was chosen on check", pd.DataFrame(means), 3)
    return [
        check(
            means[name][method] >= target, f"{method} on {name}: {means[name][method]:.3f}, target {target}"
        )
        for (name, method), target in TARGETS.items()
    ]


def agreement(table: pd.DataFrame, estimator: Callable[[], Any], seed: int) -> float:
    """Fit each half of the rows, and compare the labels that the two models give all rows."""
    indices = []
    for split in range(_SPLITS):
        order = np.random.default_rng([seed, split]).permutation(len(table))
        labels = [estimator().fit(table.iloc[half]).predict(table) for half in np.array_split(order, 2)]
        indices.append(adjusted_rand_score(*labels))
    return float(np.mean(indices))


def halves(folder: Path, seed: int) -> list[bool]:
    hobbies = pd.read_csv(folder / "labelled-2" / "young-people.csv").iloc[:, 31:63]
    scores = ((hobbies - hobbies.mean()) / hobbies.std()).fillna(0)
    found = {
        "KMeans on z-scores": agreement(scores, lambda: KMeans(4, n_init=10, random_state=seed), seed),
        "latent classes": agreement(hobbies, lambda: LatentClasses(4, auto=True), seed),
        "unordered": agreement(hobbies, lambda: LatentClasses(4, auto=True, ordered_scales=False), seed),
        "centres": agreement(hobbies, lambda: KModes(4, auto=True, certify="off"), seed),
        "medians": agreement(hobbies, lambda: KModes(4, numeric=list(hobbies), certify="off"), seed),
    }
    show("Agreement of two halves of 32 ratings, at k = 4", pd.Series(found).to_frame("index"))
    gap = found["KMeans on z-scores"] - found["latent classes"]
    return [
        check(gap <= HALVES_TARGET, f"Latent classes are {gap:+.3f} below KMeans, target {HALVES_TARGET}")
    ]


def same_k(folder: Path, seed: int) -> list[bool]:
    met = []
    for name in "census-income-kdd-cat", "diabetes-130-cat":
        table = pd.read_csv(folder / f"{name}.csv.gz", dtype=str, keep_default_na=False).drop(columns="class")
        parts = [table, *(table.sample(_SMALL_SAMPLE, random_state=seed + each) for each in range(3))]
        for family in LatentClasses, KModes:
            for auto in True, False:
                whole, *small = (
                    family("auto", auto=auto, effort=0.1).fit(part).n_clusters_ for part in parts
                )
                is_met = max(abs(k - whole) for k in small) <= 1 and whole < max(KS)
                text = (
                    f"{name}, {family.__name__}, auto={auto}: k = {whole} from all rows, {small} from samples"
                )
                met.append(check(is_met, text))
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the public tables")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    met = [each for part in (known_classes, halves, same_k) for each in part(options.folder, options.seed)]
    print("\nAll targets met." if all(met) else "\nA TARGET WAS MISSED.")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
