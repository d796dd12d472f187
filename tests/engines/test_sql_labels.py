"""Labelling in SQL gives exactly what the Python function gives, or stands aside."""

import datetime as dt
import itertools
import unicodedata
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark import KModesModel
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.spark.labelling import LabelColumns, labelled_in_python, labelled_in_sql
from kmodes_spark.spark.schemas import fields_of
from kmodes_spark.text.equivalents import equivalents
from tests.engines.fits import configured

NAN, INF = float("nan"), float("inf")
TEXTS = [
    *("K", "\u212a", "k", "a;", "a\u037e", "`", "\u1fef", "é", "e\u0301", "e\u0341", "É"),
    *(
        "ệ",
        "e\u0302\u0323",
        "ê\u0323",
        "한",
        "\u1112\u1161\u11ab",
        "",
        " ",
        "a ",
        "it's \\ ${x}",
        "?",
        "7",
        "07",
    ),
]
VALUES = {
    "string": TEXTS,
    "boolean": [True, False],
    "tinyint": [0, -1, 7, -128],
    "bigint": [0, 7, 2**53, 2**53 + 1, 2**63 - 1, -(2**63)],
    "double": [0.0, -0.0, NAN, INF, -INF, 7.0, 0.1, 0.1 + 0.2, 1e23, 5e-324],
    "float": [0.0, -0.0, NAN, INF, 7.0, *map(np.float32, (0.1, 1e-7, 2**24 + 2))],
    "decimal(20,2)": [*map(Decimal, ("0", "7", "-1.5", "0.1", "123456789012345678.91"))],
    "date": [dt.date(1, 1, 1), dt.date(1582, 10, 10), dt.date(2024, 2, 29), dt.date(9999, 12, 31)],
}
TOKENS = ["?", "", "K", "e\u0301", "7.0", "-0", "0.1", "TRUE", "2024-02-29", "inf", "1e30", "-1.505"]


@pytest.fixture(scope="module")
def awkward(spark):
    random, pools = np.random.default_rng(0), [[*each, None] for each in VALUES.values()]
    rows = [[pool[random.integers(len(pool))] for pool in pools] for _ in range(250)]
    rows = [[float(each) if isinstance(each, np.float32) else each for each in row] for row in rows]
    frame = spark.createDataFrame(rows, ", ".join(f"`{name}` {name}" for name in VALUES)).coalesce(1).cache()
    yield frame
    frame.unpersist()


def in_sql(frame, centers, **options):
    labeller = Labeller.of(KModesModel.fromCenters(centers, **options)._model, fields_of(frame))
    return labelled_in_sql(frame, labeller, LabelColumns("cluster", "distance")), labeller


def both_ways(frame, centers, **options):
    """Each row's (cluster, distance), once the two ways have been seen to agree."""
    labelled, labeller = in_sql(frame, centers, **options)
    labelled = labelled_in_python(labelled, labeller, LabelColumns("expected", "how_far"), labeller.label)
    rows = labelled.select("cluster", "distance", "expected", "how_far").collect()
    assert [row[:2] for row in rows] == [row[2:] for row in rows]
    return [row[:2] for row in rows]


@settings(max_examples=8)
@given(st.randoms(use_true_random=True))
def test_sql_equals_python_on_awkward_values(spark, awkward, random):
    k, heaviest = random.choice([(1, 1), (3, 1), (16, 1), (40, 1), (9, 100_000)])
    centers = [{name: random.choice([*pool, None]) for name, pool in VALUES.items()} for _ in range(k)]
    options = {
        "missing": random.sample(TOKENS, random.choice([0, 3, len(TOKENS)])),
        "columnWeights": {name: random.randint(1, heaviest) for name in VALUES},
    }
    with configured(spark, {"spark.sql.ansi.enabled": random.choice(["true", "false"])}):
        both_ways(awkward, centers, **options)


def test_changed_types_are_labelled_in_sql_only_where_their_values_can_be_listed(awkward):
    centers = [
        {
            "tinyint": "07",
            "bigint": 7.0,
            "double": 7,
            "decimal(20,2)": 0.1,
            "boolean": 1,
            "date": "2024-02-29",
        },
        {
            "tinyint": "x",
            "bigint": 0.5,
            "double": 2**53 + 1,
            "decimal(20,2)": 1e30,
            "boolean": 0,
            "date": "?",
        },
    ]
    assert {cluster for cluster, _ in both_ways(awkward, centers)} == {0, 1}
    for center, options in [
        ({"string": 7}, {}),  # also "07" and "7.0"
        ({"double": np.float32(0.1)}, {}),
        ({"string": "k"}, {"ignoreCase": True}),
        ({"string": "K" * 9}, {}),  # 512 spellings
    ]:
        assert in_sql(awkward, [center], **options)[0] is None
    assert in_sql(awkward, [{"bigint": n} for n in range(300)])[0] is None


def test_padding_counts(spark, tmp_path):
    spark.sql(f"create table padded (a char(3)) using parquet location '{tmp_path}'")
    try:
        spark.sql("insert into padded values ('x')")
        assert both_ways(spark.table("padded"), [{"a": "x"}, {"a": "x  "}]) == [(1, 0)]
    finally:
        spark.sql("drop table padded")


@pytest.mark.spark4
def test_a_collation_does_not_count(spark):
    frame = spark.sql("select a collate utf8_lcase_rtrim as a from values ('x'), ('X'), ('x ') as t(a)")
    assert both_ways(frame, [{"a": "x"}, {"a": "X"}]) == [(0, 0), (1, 0), (0, 1)]


def test_text_in_another_encoding_is_not_taken_for_an_unseen_value(spark):
    frame = spark.range(1).selectExpr("cast(concat(X'636166e9', substr(X'00', 1, id)) as string) as a")
    with pytest.raises(Exception, match=r"(?i)utf-8"):
        in_sql(frame, [{"a": "café"}])[0].collect()


def test_no_generated_method_is_too_long_for_the_jvm_to_compile(spark):
    frame = spark.range(1).selectExpr(*(f"cast(id + {j} as string) as c{j}" for j in range(40)))
    labelled, _ = in_sql(frame, [{f"c{j}": f"{j + n}" for j in range(40)} for n in range(25)])
    debug = getattr(getattr(spark._jvm.org.apache.spark.sql.execution.debug, "package$"), "MODULE$")
    stages = debug.codegenStringSeq(labelled.where("cluster = 3")._jdf.queryExecution().executedPlan())
    assert stages.size() == 1
    assert 0 < stages.apply(0)._3().maxMethodCodeSize() < 8000


def test_all_equivalent_spellings_are_found():
    alphabet = "eK\u212aêẹệ\u0301\u0341\u0302\u0323\u0308\u0344\u1112\u1161\u11ab하한"
    classes = {}
    for text in ("".join(each) for n in range(4) for each in itertools.product(alphabet, repeat=n)):
        classes.setdefault(unicodedata.normalize("NFC", text), set()).add(text)
    for text, spellings in classes.items():
        found = equivalents(text, 1000)
        assert len(set(found)) == len(found)
        assert spellings <= set(found)
        assert {unicodedata.normalize("NFC", each) for each in found} == {text}
    assert equivalents("KK", 3) is None
