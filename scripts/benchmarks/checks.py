"""How often the check of structure warns, and what both checks add to a command's time."""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from kmodes_spark.local import KModes
from scripts.benchmarks.mixed import Mixed
from scripts.benchmarks.tables import NUMERIC, Planted
from scripts.benchmarks.timing import ROOT, Ratios, run_parts, timed_in_turns

_SIZES = (200, 1_000, 5_000, 20_000, 100_000)


def warns(table: pd.DataFrame, k: int, seed: int, numeric: list[str]) -> bool:
    """The check does not look at the fit's own centres, so the fit can be a quick one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        KModes(k, numeric=numeric, stability=1, effort=0.01, certify="off", random_state=seed).fit(table)
    return any("no better than chance" in str(each.message) for each in caught)


def independent(kind: str, seed: int) -> tuple[pd.DataFrame, int, int, list[str]]:
    random = np.random.default_rng(seed)
    shape, k = (_SIZES[seed % len(_SIZES)], int(random.integers(4, 16))), int(random.integers(2, 9))
    if kind == "numeric":
        table = pd.DataFrame(
            random.lognormal(size=shape) if seed % 2 else random.normal(size=shape)
        ).add_prefix("x")
        return table, k, seed, list(table)
    shares = np.ones(5) if kind == "uniform" else 0.4 ** np.arange(5)
    return pd.DataFrame(random.choice(5, shape, p=shares / shares.sum())), k, seed, []


def rates(ratios: Ratios, options: argparse.Namespace) -> None:
    for kind in "uniform", "skewed", "numeric":
        silent = sum(not warns(*independent(kind, seed)) for seed in range(100))
        ratios.at_most(f"Of 100 tables of independent {kind} columns, no warning", silent, 5, 1, unit="runs")
    groups: list[tuple[pd.DataFrame, int, int, list[str]]] = [
        (pd.DataFrame(Planted(12, 2 + n % 7, seed=n).codes(_SIZES[n % 4])), 2 + n % 7, n, [])
        for n in range(40)
    ]
    for name, k in (("votes", 2), ("mushroom", 2), ("wine", 3)) if options.labelled else ():
        table = pd.read_csv(options.labelled / f"{name}.csv").drop(columns="class")
        groups += [(table, k, seed, list(table) if name == "wine" else []) for seed in range(20)]
    warned = sum(warns(*case) for case in groups)
    ratios.at_most(f"Of {len(groups)} tables with groups, a warning", warned, len(groups), 0, unit="runs")


def time(ratios: Ratios, options: argparse.Namespace) -> None:
    numeric = f"--numeric {','.join(NUMERIC)}"
    with tempfile.TemporaryDirectory() as folder:
        Mixed(7_000).frame.to_parquet(path := Path(folder) / "table.parquet")
        for arguments in (
            f"--k 10 --exclude {','.join(NUMERIC)}",
            f"--k 10 {numeric}",
            f"--k 2..10 {numeric}",
            f"--k 10 {numeric} --algorithm latent-class",
            f"--k 2..10 {numeric} --algorithm latent-class",
        ):
            command = [
                sys.executable,
                str(ROOT / "jobs" / "cluster.py"),
                "--input",
                str(path),
                *arguments.split(),
            ]
            runs = [
                partial(subprocess.run, command + more, check=True, capture_output=True)
                for more in ([], ["--stability", "0"])
            ]
            checked, plain = timed_in_turns(runs, 2)
            work = f"Both checks with {arguments.replace(','.join(NUMERIC), '...')}, against their allowance"
            ratios.at_most(work, checked - plain, max(2, plain / 2), 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labelled", type=Path, help="the folder of votes.csv, mushroom.csv and wine.csv")
    return run_parts(parser, rates, time)


if __name__ == "__main__":
    sys.exit(main())
