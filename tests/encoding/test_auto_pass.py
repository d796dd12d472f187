import pickle
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

from kmodes_spark.encoding.auto.sketch import SAMPLE_SIZE, HashedColumn, Sketch, hash_texts
from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.raw import raw_block
from tests.encoding.deciding import decided


def sketch_of(values, value_type="text"):
    schema = Schema((Column("q", value_type, kind="auto"),))
    return Sketch.of(
        HashedColumn.of(schema.columns[0], raw_block(schema, [pa.array(values)]), schema.cleaning)
    )


def facts_of(sketch, value_type="text"):
    return sketch.facts(Column("q", value_type))


def test_a_hash_depends_on_the_text_alone():
    texts = ["", "a", "a\0", "b", "é", "12345678", "123456789", "x" * 99 + "a", "x" * 99 + "b"]
    together = hash_texts(pa.array(["before", *texts], pa.large_string())[1:]).tolist()
    assert together == [hash_texts(pa.array([text], pa.large_string()))[0] for text in texts]
    assert len(set(together)) == len(texts)


def test_a_sketch_is_bounded_and_its_counts_are_exact():
    texts = [f"id{number}" for number in np.random.default_rng(0).integers(0, 20_000, 40_000)]
    sketch, counts = sketch_of(texts[:9000]) + sketch_of(texts[9000:]), Counter(texts)
    facts = facts_of(sketch)
    assert len(facts.counts) == SAMPLE_SIZE and len(pickle.dumps(sketch)) < 50 * SAMPLE_SIZE
    assert facts.counts == {text: counts[text] for text in facts.counts}
    assert facts.distinct == pytest.approx(len(counts), rel=0.1)
    assert facts == facts_of(sketch_of(texts[::-1]))


def test_numbers_give_the_same_facts_as_values_and_as_text():
    numbers = np.random.default_rng(0).normal(size=3000).round(3)
    typed, printed = sketch_of(numbers, "float"), sketch_of([f"{number:.4E}" for number in numbers], "float")
    assert facts_of(typed, "float") == facts_of(printed, "float")


def test_decisions_do_not_depend_on_blocks_or_row_order():
    random, rows = np.random.default_rng(1), 3000
    table = pa.table(
        {
            "first": np.arange(rows),
            # One value in thousands decides each of these, and the sample is unlikely to hold it.
            "comma": [f"{1 + n // 1000}.{n % 1000:03}" for n in range(rows - 1)] + ["0,5"],
            "gap": [f"{n / 7:.2f}" for n in range(rows - 2)] + ["n/a", "oops"],
            "scale": ["Never", "Always"] * (rows // 2 - 1) + ["Rarely", None],
            "amount": random.normal(size=rows),
        }
    )
    schema, progress = decided(table)
    assert schema.names == ["comma", "gap", "scale", "amount"]
    assert (schema.columns[0].notation.decimal, schema.columns[1].missing) == ("comma", ("n/a", "oops"))
    for block_rows, threads in [(170, 1), (1100, 2)]:
        again, said = decided(table.take(random.permutation(rows)), block_rows, threads)
        assert (again, said.notices, said.warnings) == (schema, progress.notices, progress.warnings)


@pytest.mark.parametrize(
    ("blanks", "option", "skips"),
    [([], None, False), ([2] * 30, None, False), ([8] * 30, None, True), ([25, 25], None, True),
     ([60], None, False), ([8] * 30, False, False), ([], True, True)],
)  # fmt: skip
def test_missing_cells_are_skipped_where_they_are_common(blanks, option, skips):
    counts = blanks + [0] * (30 - len(blanks))
    table = {f"q{n}": [None] * count + (["a", "b"] * 50)[count:] for n, count in enumerate(counts)}
    assert decided(table, skip_missing=option)[0].skip_missing is skips


def test_placeholders_count_as_missing_but_unticked_boxes_do_not():
    assert decided({"q": ["1", "2", "3", "?"] * 10})[0].skip_missing
    schema, _ = decided({"App": ["App", None] * 20, "Radio": [None, "Radio"] * 20})
    assert not schema.skip_missing and all(column.blank_is_answer for column in schema.columns)


def test_many_columns_take_few_lines():
    scale = ["Never", "Sometimes", "Often"] * 5
    _, progress = decided({f"{'A long question ' * 9}{n}": scale for n in range(200)})
    notice, advice = progress.notices
    assert "segment" in advice
    assert "Never < Sometimes < Often" in notice and "(200 columns)" in notice and len(notice) < 200
