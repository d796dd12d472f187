"""Time the reading layer against Spark's CSV reader with explicit options, on one clean file.

Both sides open the file and read every column once.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.files.source import Source
from kmodes_spark.spark.reading.opening import open_source
from scripts.benchmarks.timing import Ratios, local_spark, timed_in_turns

LEVELS = ("yes", "no", "unknown", "north", "south", "basic plan", "premium", "18-24", "café", "7")
DISTINCT_ROWS = 50_000


def write_table(path: Path, rows: int, columns: int, quoted: bool) -> None:
    levels = np.array([f'"{level}"' if quoted else level for level in LEVELS])
    cells = np.random.default_rng(0).choice(levels, (DISTINCT_ROWS, columns))
    lines = [",".join(row) + "\n" for row in cells.tolist()]
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(f"column{index}" for index in range(columns)) + "\n")
        for start in range(0, rows, DISTINCT_ROWS):
            file.writelines(lines[: rows - start])


def consume(frame: DataFrame) -> None:
    frame.write.format("noop").mode("overwrite").save()


def read_with_spark(spark: SparkSession, path: Path, columns: int) -> None:
    schema = ", ".join(f"column{index} string" for index in range(columns))
    consume(spark.read.csv(str(path), schema=schema, header=True, sep=",", escape='"', encoding="UTF-8"))


def read_with_layer(spark: SparkSession, path: Path) -> None:
    with open_source(spark, Source(str(path))) as loaded:
        consume(loaded.frame)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=4_000_000)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--quoted", action="store_true", help="put every value in quotes")
    options, spark, ratios = parser.parse_args(), local_spark(), Ratios()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clean.csv"
        write_table(path, options.rows, options.columns, options.quoted)
        readers = (
            partial(read_with_layer, spark, path),
            partial(read_with_spark, spark, path, options.columns),
        )
        ours, theirs = timed_in_turns(readers, 3)
    ratios.at_most(f"Reading {options.rows:,} rows of CSV, against Spark's reader", ours, theirs, 1.3)
    spark.stop()
    return int(not ratios.all_met)


if __name__ == "__main__":
    sys.exit(main())
