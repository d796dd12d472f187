"""Our time with defaults against the rivals' and Spark's own, each pair warmed up and timed in this run."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import kmodes_spark
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.local import KModes
from kmodes_spark.spark.parquet_scan import DIRECT_SETTING
from scripts.benchmarks import rivals
from scripts.benchmarks.quality import read_table
from scripts.benchmarks.tables import Planted
from scripts.benchmarks.timing import (
    ROOT,
    Ratios,
    local_spark,
    run_parts,
    submit_command,
    timed,
    timed_in_turns,
)

K = 10
_TRIVIAL_JOB = """
from pyspark.sql import SparkSession
spark = SparkSession.builder.getOrCreate()
spark.range(10).mapInArrow(lambda batches: batches, "id long").collect()
spark.stop()
"""
_SMALL_FIT = """
import re, sys, time, numpy
from kmodes_spark.local import KModes
from scripts.benchmarks.tables import Planted
levels, k, columns = map(int, sys.argv[1:])
rows = numpy.random.default_rng(0).integers(levels, size=(1000, columns)) if levels else Planted().codes(1000)
start = time.perf_counter()
KModes(k, random_state=0).fit(rows)
seconds = time.perf_counter() - start
# getrusage would count the parent's peak too.
print(seconds, int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024)
"""


def kernel(ratios: Ratios, options: argparse.Namespace) -> None:
    codes, centers = Planted().codes(100_000), Planted().codes(100, part=1)
    block = Block.of(Space.of(Planted().levels), codes)
    ours, found = timed(partial(block.distances, centers), repeats=21)
    theirs, shares = timed(partial(cdist, centers, codes, "hamming"), repeats=5)
    ratios.faster(
        "Kernel on one core, against cdist", ours, theirs, 25, np.array_equal(found, np.rint(shares * 32))
    )


def certificate(ratios: Ratios, fit: Callable[[str], object]) -> None:
    """`fit` takes the level of the certificate."""
    certified, plain = timed_in_turns([partial(fit, "quick"), partial(fit, "off")], 5)
    work = "The certificate's part of that, against its allowance"
    ratios.at_most(work, certified - plain, max(1, plain / 4), 1)


def _fit_in_memory(codes: np.ndarray, certify: str) -> KModes:
    return KModes(K, certify=certify).fit(codes)


def memory(ratios: Ratios, options: argparse.Namespace) -> None:
    for rows, name, rival, target in (
        (10**5, "kmodes", rivals.kmodes, 10),
        (10**6, "FasterKModes", rivals.faster_kmodes, 15),
    ):
        codes = Planted().codes(rows)
        KModes(K).fit(codes)
        rival(codes[:2000], K)
        ours, model = timed(partial(KModes(K).fit, codes), repeats=3)
        theirs, _ = timed(partial(rival, codes, K))
        ratios.faster(
            f"In memory, {rows:,} rows, against {name}",
            ours,
            theirs,
            target,
            model.cost_ <= Planted().cost(codes),
        )
        certificate(ratios, partial(_fit_in_memory, codes))


def zoo(ratios: Ratios, options: argparse.Namespace) -> None:
    if options.data is None:
        print("| Zoo is left out: it needs --data | | | | | |")
        return
    table = read_table(options.data, "zoo")
    ours, _ = timed(partial(KModes(5, certify="off").fit, table), repeats=51)
    theirs, _ = timed(partial(rivals.kmodes, table, 5), repeats=51)  # type: ignore[arg-type]
    ratios.at_most("Zoo at k = 5 without certificate, against kmodes", ours, theirs, 1)


def small(ratios: Ratios, options: argparse.Namespace) -> None:
    def fitted(cache: Path, levels: int, k: int, columns: int = 32) -> tuple[float, float]:
        """In a new process, which compiles the kernels that `cache` lacks."""
        command = [sys.executable, "-c", _SMALL_FIT, *map(str, (levels, k, columns))]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        printed = subprocess.run(command, env=environment, check=True, capture_output=True).stdout
        seconds, megabytes = map(float, printed.split())
        return seconds, megabytes

    with tempfile.TemporaryDirectory() as folder:
        (first, _), _, (later, _) = (fitted(Path(folder), 0, K) for _ in range(3))
        ratios.note("A first fit of 1,000 rows, against a later one in a new process", first, later)
        for levels in 20, 100:
            _, (_, megabytes) = (fitted(Path(folder), levels, 500, 250) for _ in range(2))
            work = f"Memory for 1,000 rows of 250 columns of {levels} levels at k = 500, against its limit"
            ratios.at_most(work, megabytes, 500, 1, unit="MB")
    fits = [partial(_fit_in_memory, Planted().codes(1000), level) for level in ("quick", "off")]
    ratios.note("A repeated fit of 1,000 rows, against one with no certificate", *timed_in_turns(fits, 9))


def start(ratios: Ratios, options: argparse.Namespace) -> None:
    trivial = options.scratch / "trivial.py"
    trivial.write_text(_TRIVIAL_JOB)
    commands = submit_command(ROOT / "jobs" / "cluster.py", "--k", 2), submit_command(trivial)
    runs = [partial(subprocess.run, each, check=True, capture_output=True) for each in commands]
    ours, theirs = timed_in_turns(runs, 5)
    ratios.at_most("The demo job, against a trivial mapInArrow job", ours, theirs, 1.5)


def spark(ratios: Ratios, options: argparse.Namespace) -> None:
    session, small, large = local_spark(), options.scratch / "1000000", options.scratch / "10000000"
    planted = {small: Planted().write_parquet(small, 10**6), large: Planted().write_parquet(large, 10**7)}
    output, good = str(options.scratch / "written"), list[bool]()

    def read(folder: Path) -> Any:
        return session.read.parquet(str(folder))

    def fit(folder: Path) -> None:
        good.append(kmodes_spark.KModes(k=K).fit(read(folder)).summary.trainingCost <= planted[folder])

    def label(folder: Path) -> None:
        model = kmodes_spark.KModes(k=K, distanceCol="distance").fit(read(folder))
        model.transform(read(folder)).write.mode("overwrite").parquet(output)

    def scan(folder: Path) -> None:
        read(folder).write.format("noop").mode("overwrite").save()

    def copy(folder: Path) -> None:
        read(folder).write.mode("overwrite").parquet(output)

    for warm_up in scan, copy:
        warm_up(small)
    rivals.mllib(read(small).limit(20_000), K)
    mllib, _ = timed(partial(rivals.mllib, read(small), K))
    for way in ["general"] if options.general else ["general", "direct"]:
        session.conf.set(DIRECT_SETTING, way == "direct")
        label(small)
        ours, theirs = timed_in_turns([partial(fit, large), partial(scan, large)], 3, warm=True)
        ratios.at_most(f"Spark fit, 10M rows, {way} way, against a bare scan", ours, theirs, 2.5, all(good))
        ours, theirs = timed_in_turns([partial(label, large), partial(copy, large)], 2, warm=True)
        ratios.at_most("That fit and the labelled output, against a copy", ours, theirs, 2.5)
        ours, _ = timed(partial(fit, small), repeats=3)
        ratios.faster(f"Spark fit, 1M rows, {way} way, against MLlib", ours, mllib, 5, all(good))
    certificate(ratios, lambda level: kmodes_spark.KModes(k=K, certify=level).fit(read(small)))
    session.stop()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds zoo.csv")
    parser.add_argument("--general", action="store_true", help="on Spark, leave out the direct way")
    return run_parts(parser, kernel, memory, zoo, small, start, spark)


if __name__ == "__main__":
    sys.exit(main())
