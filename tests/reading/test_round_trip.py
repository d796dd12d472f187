"""Random tables in random dialects and encodings come back the same, or are clearly refused."""

import csv
import gzip
import io
import random
from functools import partial

import pytest

from kmodes_spark.errors import InputError
from kmodes_spark.files import decoding
from kmodes_spark.files.csv import rows as csv_rows
from kmodes_spark.files.data_file import whole_lines
from kmodes_spark.files.listing import list_files
from kmodes_spark.files.locations import local
from kmodes_spark.spark.reading.csv_frame import check_on_driver, check_on_executors
from tests.reading.tables import load, parse, write

PIECES = ["a", "b", "Yes", "007", "NA", "é", "è", "€", "#", "'", "\\", '"', ",", ";", "|", "\t", " "]
LINE_BREAKS = ["\n", "\r\n", "\r"]


def random_table(generator, pieces):
    def level():
        return "".join(generator.choices(pieces, k=generator.randint(0, 4)))

    columns = [[level() for _ in range(3)] for _ in range(generator.randint(1, 6))]
    rows = [[generator.choice(levels) for levels in columns] for _ in range(generator.randint(1, 40))]
    rows.append(["last"] * len(columns))
    return [f"name {position}" for position in range(len(columns))], rows


def as_text(generator, rows, delimiter):
    """Written by the csv module, with quotes wherever they are needed to keep padding."""
    end, quote_all = generator.choice(LINE_BREAKS), generator.random() < 0.3
    lines = []
    for row in rows:
        line = io.StringIO()
        quoting = (
            csv.QUOTE_ALL if quote_all or any(cell != cell.strip() for cell in row) else csv.QUOTE_MINIMAL
        )
        csv.writer(line, delimiter=delimiter, quoting=quoting, lineterminator="\r\n").writerow(row)
        lines.append(line.getvalue().removesuffix("\r\n") + end)
    return "".join(lines)


@pytest.mark.parametrize("tables", [200, pytest.param(1000, marks=pytest.mark.slow)])
def test_random_tables_come_back_the_same_or_are_refused(tmp_path, tables):
    refused = 0
    for seed in range(tables):
        generator = random.Random(seed)
        names, rows = random_table(generator, PIECES + LINE_BREAKS)
        delimiter = generator.choice(",;\t|") if len(names) > 1 else ","
        encoding = generator.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        title = generator.choice(["", "", "Survey\n\n"]) if len(names) > 1 else ""
        content = (title + as_text(generator, [names, *rows], delimiter)).encode(encoding)
        path = write(tmp_path, gzip.compress(content) if generator.random() < 0.2 else content)
        try:
            result = parse(path)
        except InputError as error:
            assert "--" in str(error), seed
            refused += 1
            result = parse(path, delimiter=delimiter, encoding=encoding, header=True)
        assert result[:2] == (names, [row for row in rows if any(row)]), seed
    assert refused <= 0.03 * tables


def test_arrow_s_parser_and_ours_agree_wherever_a_chunk_ends(tmp_path, monkeypatch):
    fields = ["a", "é", "", "b c", '"a,b"', '""""', '""', "x\\"]
    awkward = [
        " a",
        "a\t",
        "\xa0a",
        "\x00",
        "\ufeffa",
        'a"b',
        '" a"',
        '"a\xa0"',
        ' "a" ',
        '"a\r\n,,\nb"',
        "a,",
        '"',
    ]
    parse_chunk, by_arrow = csv_rows._FileReader._parse, []

    def counting(*arguments):
        by_arrow.append((parsed := parse_chunk(*arguments))[1] is not None)
        return parsed

    def outcome(parser, size):
        monkeypatch.setattr(csv_rows._FileReader, "_parse", parser)
        monkeypatch.setattr(decoding, "whole_lines", partial(whole_lines, size=size))
        try:
            return load(None, path, header=True, delimiter=",", options={"skipRows": "0"})
        except InputError as error:
            return str(error)

    for seed in range(200):
        generator = random.Random(seed)
        pool, ends = fields * 2 + generator.sample(awkward, 2), ["\n"] * 9 + ["\r\n", "\r", "\n\n"]
        lines = [",".join(generator.choices(pool, k=3)) + generator.choice(ends) for _ in range(12)]
        content = "x,y,z\n" + "a,b,c\n" * 14 + "".join(lines) + generator.choice(["", "Total,,1", "a,b"])
        path = write(tmp_path, content.encode(generator.choice(["utf-8-sig", "utf-16"])))
        plain = outcome(lambda reader, patterns, chunk: (chunk, None), 1 << 20)
        assert outcome(counting, generator.randint(8, 60)) == plain, seed
    assert 0.3 < sum(by_arrow) / len(by_arrow) < 0.9


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
def test_spark_reads_in_place_what_the_checks_let_through(spark, tmp_path, as_large, seed):
    generator = random.Random(seed)
    delimiter = ",;\t|"[seed % 4]
    rows = [
        ["".join(generator.choices(PIECES, k=generator.randint(0, 4))) for _ in range(3)] for _ in range(3000)
    ]
    padded = delimiter.join(['  a"b ', ' " c " ', "  "]) + "\n"
    path = write(tmp_path, as_text(generator, [["one", "two", "three"], *rows], delimiter) + padded)
    files = list_files(local, str(path)).files
    empty_rows = sum(not any(row) for row in rows)
    assert check_on_driver(files, delimiter, 3).empty_rows == empty_rows
    assert check_on_executors(spark, files, delimiter, 3).empty_rows == empty_rows
    expected = [[cell or None for cell in row] for row in rows if any(row)]
    assert load(spark, path)[1] == [*expected, ['a"b', " c ", None]]
