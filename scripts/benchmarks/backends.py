"""The command in memory, with no Java on the path, against the same job on local Spark."""

from __future__ import annotations

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scripts.benchmarks.tables import Planted
from scripts.benchmarks.timing import ROOT, Ratios, submit_command

JOB = ROOT / "jobs" / "cluster.py"
SMALL_ROWS = 20_000
_ABOUT_THE_RUN = ("engine", "seconds")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # the peak of the process, which in memory is the whole job
    report: dict[str, Any]

    @property
    def result(self) -> dict[str, Any]:
        return {key: value for key, value in self.report.items() if key not in _ABOUT_THE_RUN}


def measured(command: Sequence[str], environment: Mapping[str, str]) -> Run:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        output, start = Path(folder, "out"), time.perf_counter()
        process = subprocess.Popen(
            [*command, "--output", str(output)], env=environment, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read())
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(seconds, megabytes, json.loads((output / "report.json").read_text()))


def both(table: Path, k: int, repeats: int) -> tuple[Run, Run]:
    """The median run in memory and on Spark, taken in turns."""
    arguments = ["--input", str(table), "--k", str(k)]
    launcher = "--properties-file", str(ROOT / "conf" / "laptop.conf")
    on_spark = submit_command(JOB, *arguments, launcher=launcher)
    in_memory, no_java = [sys.executable, str(JOB), *arguments], os.environ | {"PATH": "", "JAVA_HOME": ""}
    turns = [(measured(in_memory, no_java), measured(on_spark, os.environ)) for _ in range(repeats)]
    memory, spark = map(_median, zip(*turns, strict=True))
    return memory, spark


def _median(runs: Sequence[Run]) -> Run:
    seconds = statistics.median(run.seconds for run in runs)
    return Run(seconds, max(run.megabytes for run in runs), runs[-1].report)


def agree(memory: Run, spark: Run) -> bool:
    return (memory.report["engine"], spark.report["engine"]) == (
        "memory",
        "spark",
    ) and memory.result == spark.result


def public_tables(ratios: Ratios, folder: Path, k: int, repeats: int) -> None:
    tables = sorted(path for path in folder.glob("*.csv*") if path.name != "best-known.csv")
    if not tables:
        raise SystemExit(f"There are no CSV tables in {folder}.")
    for table in tables:
        memory, spark = both(table, k, repeats)
        rows = memory.report["rows"]
        work, target = f"{table.name}, {rows:,} rows", 4 if rows < SMALL_ROWS else 1
        ratios.faster(work, memory.seconds, spark.seconds, target, agree(memory, spark))


def large_table(ratios: Ratios, scratch: Path, rows: int, repeats: int) -> None:
    planted_cost = Planted().write_parquet(scratch / str(rows), rows)
    memory, spark = both(scratch / str(rows), Planted().clusters, repeats)
    good = agree(memory, spark) and memory.report["cost"] <= planted_cost
    ratios.faster(f"{rows:,} rows of Parquet, fitted and written", memory.seconds, spark.seconds, 1.5, good)
    ratios.at_most("Its peak memory", memory.megabytes, 2e9 / 2**20, 1, unit="MB")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, nargs="?", help="public CSV tables (default: only the large table)"
    )
    parser.add_argument("--k", type=int, default=5, help="for the public tables")
    parser.add_argument("--rows", type=int, default=10**7, help="of the large table; 0 leaves it out")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--scratch", type=Path, help="keeps the generated table between runs")
    options, ratios = parser.parse_args(), Ratios()
    with tempfile.TemporaryDirectory() as temporary:
        Planted().write_parquet(first := Path(temporary, "first"), 50_000)
        both(first, Planted().clusters, 1)  # so that the kernels are compiled before anything is timed
        if options.folder:
            public_tables(ratios, options.folder, options.k, options.repeats)
        if options.rows:
            large_table(ratios, options.scratch or Path(temporary), options.rows, options.repeats)
    return int(not ratios.all_met)


if __name__ == "__main__":
    sys.exit(main())
