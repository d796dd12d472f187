"""Time the reading layer against Spark's CSV reader with explicit options, on one clean file.

    python scripts/benchmarks/csv_reading.py --rows 4000000

Both sides open the file and read every column once. The target is a ratio of at most 1.3.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pyspark.sql import DataFrame, SparkSession

from kmodes_spark.reading import Source, open_source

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


def median_seconds(readers: list[Callable[[], None]], repeats: int) -> list[float]:
    """The readers take turns, and a first round that warms up the JVM is left out."""
    seconds: list[list[float]] = [[] for _ in readers]
    for _ in range(repeats + 1):
        for reader, times in zip(readers, seconds, strict=True):
            start = time.perf_counter()
            reader()
            times.append(time.perf_counter() - start)
    return [statistics.median(times[1:]) for times in seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=4_000_000)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--quoted", action="store_true", help="put every value in quotes")
    arguments = parser.parse_args()
    spark = (
        SparkSession.builder.master("local[*]")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("ERROR")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clean.csv"
        write_table(path, arguments.rows, arguments.columns, arguments.quoted)
        print(f"{arguments.rows:,} rows, {arguments.columns} columns, {path.stat().st_size / 1e6:.0f} MB")
        readers = [
            lambda: read_with_spark(spark, path, arguments.columns),
            lambda: read_with_layer(spark, path),
        ]
        plain, layer = median_seconds(readers, arguments.repeats)
    print(f"Spark {spark.version}: {plain:.2f} s; reading layer: {layer:.2f} s; ratio {layer / plain:.2f}")
    spark.stop()


if __name__ == "__main__":
    main()
