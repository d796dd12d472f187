"""Small tables, and ways to read a file with and without Spark."""

import os

import openpyxl

from kmodes_spark.files.source import Source
from kmodes_spark.memory.reading import opening

NAMES = ["plan", "région", "seats"]
ROWS = [["café", "north", "1"], ["cafè", "south", "2"], ["basic", "north", "2"], ["basic", "east", "1"]] * 4


def survey(delimiter=",", end="\n", rows=(NAMES, *ROWS)):
    return "".join(delimiter.join(row) + end for row in rows)


def write(folder, content, name="table.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
    return path


def parse(*paths, **options):
    """Names, rows and notices of text files, with no JVM. A missing value is an empty string."""
    names, rows, notices = load(None, os.path.commonpath(paths), **options)
    return names, [[cell or "" for cell in row] for row in rows], notices


def load(spark, path=None, **options):
    """Names, rows and notices: through Spark, or in memory if `spark` is None."""
    source = Source(path and str(path), **options)
    if spark is None:
        with opening.open_source(source) as table:
            rows = [list(row.values()) for batch in table.batches() for row in batch.to_pylist()]
            assert len(rows) == table.rows
            return table.schema.names, rows, " ".join(table.facts.notices)
    from kmodes_spark.spark.reading.opening import open_source

    with open_source(spark, source) as loaded:
        rows = [list(row.asDict(recursive=True).values()) for row in loaded.frame.collect()]
        return loaded.frame.columns, rows, " ".join(loaded.facts.notices)
