"""How often the gate on drift stops healthy and broken days of real tables, and an export's speed."""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kmodes_spark.export.python import to_python
from kmodes_spark.local import KModes, LatentClasses
from scripts.benchmarks.labelled import Labelled, indexed_tables
from scripts.benchmarks.tables import Planted
from scripts.benchmarks.timing import Ratios, run_parts, timed_in_turns

LIMIT = 0.25
DAY = 150  # rows
_DAYS = 20
_SWOLLEN = 0.88
_TIMED_IMPORT = "import time; start = time.perf_counter(); import scorer; print(time.perf_counter() - start)"


def _days(case: Labelled, model: KModes, new: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Draw healthy days from rows that the model has not seen, and break one in each way that applies."""
    for seed in range(_DAYS):
        yield "healthy", new.sample(DAY, random_state=seed)
    day = new.sample(DAY, random_state=0)
    column = day.notna().sum().idxmax()
    yield "a blank column", day.assign(**{column: None})
    if case.numeric:
        column = day[case.numeric].nunique().idxmax()
        yield "a unit times 100", day.assign(**{column: day[column] * 100})
    swapped = {name: day[name].str.swapcase() for name in case.categorical}
    if worded := [name for name in swapped if (swapped[name].dropna() != day[name].dropna()).mean() > 0.5]:
        yield "a change of letter case", day.assign(**{worded[0]: swapped[worded[0]]})
    in_smallest = model.predict(new) == np.bincount(model.labels_).argmin()
    if in_smallest.any():
        chances = np.where(in_smallest, _SWOLLEN / in_smallest.sum(), (1 - _SWOLLEN) / (~in_smallest).sum())
        yield "a swollen segment", new.sample(DAY, replace=True, weights=chances, random_state=0)


def gate(ratios: Ratios, options: argparse.Namespace) -> None:
    stopped = defaultdict(list)
    for folder in "labelled", "labelled-2":
        for case in indexed_tables(options.folder / folder):
            if len(case.table) < 4 * DAY:
                continue
            training = case.table.sample(frac=0.5, random_state=0)
            model = KModes(case.k, numeric=case.numeric, certify="off", effort=0.3).fit(training)
            for name, day in _days(case, model, case.table.drop(training.index)):
                drift = model.drift(day)
                stopped[name].append(max(*drift["columns"].values(), drift["clusters"] or 0) > LIMIT)
    healthy = stopped.pop("healthy")
    ratios.at_most(f"Healthy days of {DAY} rows that stop", sum(healthy), len(healthy), 0.05, unit="days")
    for name, days in stopped.items():
        ratios.at_most(f"Days with {name} that pass", days.count(False), len(days), 0, unit="days")


def scorer(ratios: Ratios, options: argparse.Namespace) -> None:
    for numbers in 0, 8, 30:
        planted = Planted(max(1, 30 - numbers))
        table = pd.DataFrame(planted.codes(5_000)).iloc[:, : 30 - numbers].add_prefix("c").astype(str)
        numeric = [f"x{place}" for place in range(numbers)]
        if numbers:
            table[numeric] = planted.numbers(len(table), numbers)
        for family in KModes, LatentClasses:
            model = family(10, numeric=numeric, effort=0.2).fit(table)
            _time_scorer(
                ratios, f"{family.__name__}, {numbers} of 30 columns numeric", model, table, options.scratch
            )


def _time_scorer(ratios: Ratios, work: str, model: Any, table: pd.DataFrame, scratch: Path) -> None:
    code = to_python(model._model)
    (scratch / "scorer.py").write_text(code, "utf-8")
    command = [sys.executable, "-B", "-c", _TIMED_IMPORT]  # with no bytecode, as on a first start
    seconds = np.median([float(subprocess.check_output(command, cwd=scratch)) for _ in range(5)])
    ratios.at_most(f"{work}: import", 1000 * float(seconds), 50, 1, unit="ms")

    module: dict[str, Any] = {}
    exec(code, module)
    rows = json.loads(table.to_json(orient="records", double_precision=15))
    frames = [table[place : place + 1] for place in range(50)]
    ours, theirs = timed_in_turns(
        [lambda: list(map(module["predict"], rows)), lambda: list(map(model.predict, frames))], 3
    )
    is_right = list(map(module["predict"], rows)) == model.labels_.tolist()
    ratios.faster(f"{work}: a row", ours / len(rows), theirs / len(frames), 100, is_right)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the folders labelled and labelled-2")
    warnings.simplefilter("ignore", UserWarning)
    return run_parts(parser, gate, scorer)


if __name__ == "__main__":
    sys.exit(main())
