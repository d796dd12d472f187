"""Costs and certified ratios with defaults, against the best known costs and the rivals'."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from kmodes_spark.local import KModes
from scripts.benchmarks import rivals
from scripts.benchmarks.timing import timed

MEAN_TARGET, WORST_TARGET = 0.1, 1.0  # percent above the best known
RATIO_TARGETS = {2: 1.04, 5: 1.10, 10: 1.16, 20: 1.25}
_PLOTTED = (("mushroom", 10), ("splice", 10), ("adult-cat", 20))


def read_table(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(next(folder.glob(f"{name}.csv*")), dtype=str, keep_default_na=False).drop(
        columns="class"
    )


def measure(folder: Path, seeds: int) -> pd.DataFrame:
    cases = []
    for name, known in pd.read_csv(folder / "best-known.csv").groupby("table", sort=False):
        table = read_table(folder, str(name))
        KModes(2).fit(table[:500])
        for case in known.to_dict("records"):
            for seed in range(seeds):
                seconds, model = timed(partial(KModes(case["k"], random_state=seed).fit, table))
                cost = rivals.cost_of(table.to_numpy(), model.cluster_centroids_) if not seed else model.cost_
                if cost != model.cost_:
                    raise SystemExit(f"{name}: the reported cost {model.cost_} is not the recomputed {cost}.")
                cases.append(
                    case | {"seed": seed, "cost": cost, "ratio": model.certified_ratio_, "seconds": seconds}
                )
            print(
                f"{name} k={case['k']}: {[each['cost'] for each in cases[-seeds:]]}",
                file=sys.stderr,
                flush=True,
            )
    results = pd.DataFrame(cases)
    return results.assign(above=100 * (results.cost / results.best_known - 1))


def summarise(results: pd.DataFrame) -> bool:
    first = results[results.seed == 0]
    print("\nSeed 0: percent above the best known, certified ratio, seconds\n")
    print("| Table | " + " | ".join(f"k = {k}" for k in RATIO_TARGETS) + " |\n" + "| --- " * 5 + "|")
    for name, cases in first.groupby("table", sort=False):
        cells = (f"{case.above:+.2f}%, {case.ratio:.2f}, {case.seconds:.1f}" for case in cases.itertuples())
        print(f"| {name} | {' | '.join(cells)} |")
    met = True
    for seed, cases in results.groupby("seed"):
        lost = int((cases.cost > cases.best_peer).sum())
        ratios = np.exp(np.log(cases.ratio).groupby(cases.k).mean())
        print(
            f"Seed {seed}: mean {cases.above.mean():+.3f}%, worst {cases.above.max():+.3f}%, "
            f"{lost} above the best rival; certified ratios {', '.join(f'{each:.3f}' for each in ratios)}, "
            f"worst {cases.ratio.max():.2f}"
        )
        met &= cases.above.mean() <= MEAN_TARGET and cases.above.max() <= WORST_TARGET and not lost
        met &= cases.ratio.max() <= 1.7 and all(ratios[k] <= target for k, target in RATIO_TARGETS.items())
    for rival in "kmodes", "fasterkmodes", "fasterpam":
        print(f"{rival}: mean {100 * (first[rival] / first.best_known - 1).mean():+.1f}%")
    print("All targets met." if met else "A TARGET WAS MISSED.")
    return met


def plot(folder: Path, path: Path) -> None:
    """Cost against time, with every package run now."""
    from matplotlib.figure import Figure

    known = pd.read_csv(folder / "best-known.csv").set_index(["table", "k"]).best_known
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    for axes, (name, k) in zip(figure.subplots(1, len(_PLOTTED)), _PLOTTED, strict=True):
        table = read_table(folder, name)
        codes = np.stack([pd.factorize(table[column], sort=True)[0] for column in table], axis=1).astype(
            np.uint8
        )
        KModes(k, effort=0.01).fit(codes)
        runs = [timed(partial(KModes(k, effort=each, certify="off").fit, codes)) for each in (0.01, 0.1, 1)]
        above = [100 * (model.cost_ / known[name, k] - 1) for _, model in runs]
        axes.plot([seconds for seconds, _ in runs], above, "o-", label="kmodes-spark, effort 0.01, 0.1, 1")
        others = {
            "kmodes": rivals.kmodes,
            "FasterKModes": rivals.faster_kmodes,
            "FasterPAM": rivals.faster_pam,
        }
        for label, rival in list(others.items())[: 3 if len(codes) <= 15_000 else 2]:
            rival(codes[:2000], k)
            seconds, centers = timed(partial(rival, codes, k))
            axes.plot(seconds, 100 * (rivals.cost_of(codes, centers) / known[name, k] - 1), "s", label=label)
        axes.set(title=f"{name}, k = {k}", xlim=0, xlabel="seconds", ylabel="% above the best known cost")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(path, dpi=90)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds best-known.csv and the tables that it names")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--plot", type=Path, help="also draw cost against time into this PNG file")
    options = parser.parse_args()
    if options.plot:
        plot(options.folder, options.plot)
    return int(options.seeds > 0 and not summarise(measure(options.folder, options.seeds)))


if __name__ == "__main__":
    sys.exit(main())
