"""Small tables, and ways to read a file with and without Spark."""

from kmodes_spark.files.csv.options import CsvOptions
from kmodes_spark.files.csv.rows import Tally, detect_layouts, read_rows
from kmodes_spark.files.data_file import DataFile
from kmodes_spark.spark.reading import Source, open_source
from kmodes_spark.spark.reading.csv_frame import describe

NAMES = ["plan", "région", "seats"]
ROWS = [["café", "north", "1"], ["cafè", "south", "2"], ["basic", "north", "2"], ["basic", "east", "1"]] * 4


def survey(delimiter=",", end="\n", rows=(NAMES, *ROWS)):
    return "".join(delimiter.join(row) + end for row in rows)


def write(folder, content, name="table.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def parse(*paths, **options):
    """Names, rows and notices, with no JVM. A missing value is an empty string."""
    layouts = detect_layouts([DataFile.local(path) for path in paths], CsvOptions.of(Source(**options)))
    names, tally = layouts[0].names, Tally()
    rows = [row for layout in layouts for row in read_rows(layout, names, tally)]
    return list(names), rows, " ".join(describe(layouts, tally))


def load(spark, path=None, **options):
    """Names, rows and notices, through Spark."""
    with open_source(spark, Source(path and str(path), **options)) as loaded:
        return loaded.frame.columns, [list(row) for row in loaded.frame.collect()], " ".join(loaded.notices)
