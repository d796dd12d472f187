"""Our time with defaults against the rivals' and Spark's own, each pair warmed up and timed in this run."""

from __future__ import annotations

import argparse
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
from kmodes_spark.blocks import Block, Space
from kmodes_spark.local import KModes
from kmodes_spark.spark.parquet_scan import DIRECT_SETTING
from scripts.benchmarks import rivals
from scripts.benchmarks.quality import read_table
from scripts.benchmarks.tables import Planted
from scripts.benchmarks.timing import ROOT, Ratios, local_spark, submit_command, timed, timed_in_turns

K = 10
_TRIVIAL_JOB = """
from pyspark.sql import SparkSession
spark = SparkSession.builder.getOrCreate()
spark.range(10).mapInArrow(lambda batches: batches, "id long").collect()
spark.stop()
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
        (10**6, "FasterKModes", rivals.faster_kmodes, 4),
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
    output = str(options.scratch / "written")

    def read(folder: Path) -> Any:
        return session.read.parquet(str(folder))

    def fit(folder: Path) -> bool:
        return kmodes_spark.KModes(k=K).fit(read(folder)).summary.trainingCost <= planted[folder]

    def label(folder: Path) -> None:
        model = kmodes_spark.KModes(k=K, distanceCol="distance").fit(read(folder))
        model.transform(read(folder)).write.mode("overwrite").parquet(output)

    def scan(folder: Path) -> None:
        read(folder).write.format("noop").mode("overwrite").save()

    def copy(folder: Path) -> None:
        read(folder).write.mode("overwrite").parquet(output)

    session.conf.set(DIRECT_SETTING, not options.general)
    for warm_up in label, scan, copy:
        warm_up(small)
    ours, good = timed(partial(fit, large))
    ratios.at_most(
        "Spark fit, 10M rows, against a bare scan", ours, timed(partial(scan, large), 3)[0], 5, good
    )
    ours, theirs = timed(partial(label, large))[0], timed(partial(copy, large))[0]
    ratios.at_most("Spark fit and labelled output, 10M rows, against a copy", ours, theirs, 3)
    ours, good = timed(partial(fit, small), repeats=3)
    rivals.mllib(read(small).limit(20_000), K)
    ratios.faster(
        "Spark fit, 1M rows, against MLlib", ours, timed(partial(rivals.mllib, read(small), K))[0], 5, good
    )
    certificate(ratios, lambda level: kmodes_spark.KModes(k=K, certify=level).fit(read(small)))
    session.stop()


def main() -> int:
    parts = {part.__name__: part for part in (kernel, memory, zoo, start, spark)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts), nargs="+", default=list(parts))
    parser.add_argument("--data", type=Path, help="the folder that holds zoo.csv")
    parser.add_argument("--general", action="store_true", help="on Spark, do not read Parquet files directly")
    parser.add_argument("--scratch", type=Path, help="keeps the generated tables between runs")
    options, ratios = parser.parse_args(), Ratios()
    with tempfile.TemporaryDirectory() as temporary:
        options.scratch = options.scratch or Path(temporary)
        for name in options.only:
            parts[name](ratios, options)
    return int(not ratios.all_met)


if __name__ == "__main__":
    sys.exit(main())
