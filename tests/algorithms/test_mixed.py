"""Numbers, scales, sets and gaps, against the plain distance of `mixed_tables`."""

import datetime as dt
import json
from fractions import Fraction
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score, silhouette_score

from kmodes_spark.algorithms import sampling
from kmodes_spark.algorithms.centers.alternation import Offsets
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.exact_sums import exact_sums
from kmodes_spark.core.space import Axis, Category, Space
from kmodes_spark.encoding import raw
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.errors import InputError
from kmodes_spark.kernels import dispatch
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model_format import from_json, to_json
from tests.engines.fits import result_of, whole_fit
from tests.mixed_tables import KINDS, SIZES, column_distances, distances, survey
from tests.tables import planted

TABLE, TRUTH = survey(240, blanks=0.08)
RULES = [
    {},
    {"scale": "range"},
    {"scale": "none"},
    {"numeric_distance": "squared"},
    {"skip_missing": True},
    {"numeric_distance": "squared", "skip_missing": True},
]
QUICK = {"effort": 0.05, "certify": "off"}


def fit(table, k, **options):
    return whole_fit(table, [k], **(QUICK | KINDS | options))


def centers_of(result):
    return pd.DataFrame(result.model.center_values())


def labels_of(model, table):
    labeller = Labeller.of(model, (frame := Frame.of(table)).fields())
    return labeller.label(frame.raw_block(labeller.schema))


def test_both_sets_of_kernels_follow_the_definition(monkeypatch):
    random = np.random.default_rng(0)
    categories = [Category(255, 0.5, 3)] * 300 + [Category(4, 1.25), Category(4, 2.0, 0)]
    space = Space.mixed(categories, [Axis(0.3, False, 0, 1, -6, 6, True), Axis(0.7, True, 0, 1, -6, 6, True)])
    rows = np.hstack([random.integers(5, size=(1500, 302)), random.uniform(-6, 6, (1500, 2))])
    rows[:, -2:][random.random((1500, 2)) < 0.1] = np.inf
    centers, block = space.as_centers(rows[:4]), Block.of(space, rows, random.integers(9, size=1500))
    differs = (rows[:, None, :302] != centers[:, :302]) & (rows[:, None, :302] != space.skipped)
    gaps = np.nan_to_num(np.abs(rows[:, None, 302:] - centers[:, 302:]), posinf=0)
    expected = differs @ space.feature_weights + 0.3 * gaps[..., 0] + 0.7 * gaps[..., 1] ** 2
    found = []
    for compiled in True, False:
        monkeypatch.setattr(dispatch, "_is_worth_compiling", lambda name, compiled=compiled: compiled)
        whole, (labels, nearest) = block.distances(centers).T.astype(np.int64), block.assign(centers)
        assert pytest.approx(expected, rel=1e-12) == block.real_distances(centers).T
        assert np.abs(whole * space.unit - expected).max() <= 0.5001 * space.unit
        assert np.array_equal(labels, expected.argmin(axis=1))
        swapped = [np.c_[np.delete(whole[:, :3], slot, axis=1), whole[:, 3]].min(axis=1) for slot in range(3)]
        assert block.swap_costs(centers[:3], centers[3:]).tolist() == [
            [block.weights @ each for each in swapped]
        ]
        gains = block.weights @ np.maximum(whole[:, :1] - whole, 0)
        assert np.array_equal(block.gains(centers, whole[:, 0].astype(np.int32), 1), gains)
        offsets = Offsets.of(block, centers, labels)
        found.append([each.tolist() for each in vars(offsets).values()])
        found.append((nearest.tolist(), block.hashes(1).tolist(), block.count_members(labels, 4).tolist()))
    assert found[:2] == found[2:]


@given(
    st.lists(
        st.tuples(st.floats(-1e100, 1e100).filter(lambda x: not 0 < abs(x) < 1e-100), st.floats(0.001, 1e9)),
        min_size=1,
    )
)
def test_sums_of_floats_are_exact(pairs):
    values, weights = np.array(pairs).T
    expected = sum(Fraction(value) * Fraction(weight) for value, weight in pairs)
    assert exact_sums(np.ones(len(pairs), int), values, weights, 2).tolist() == [0, expected]


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("algorithm", ["local-search", "kmodes"])
def test_the_report_follows_the_documented_distance(rules, algorithm):
    weights = {"plan": 1.5, "age": 0.25}
    result = fit(TABLE, 3, column_weights=weights, algorithm=algorithm, **rules)
    report, labels = result.report, labels_of(result.model, TABLE)
    expected = distances(TABLE, centers_of(result), weights, **rules)
    assert labels.distance == pytest.approx(expected.min(axis=1), rel=1e-9)
    assert expected[np.arange(len(TABLE)), labels.cluster] == pytest.approx(expected.min(axis=1), rel=1e-9)
    assert report["cost"] == pytest.approx(expected.min(axis=1).sum(), rel=1e-9)
    assert [each["size"] for each in report["clusters"]] == np.bincount(labels.cluster).tolist()
    by_column = column_distances(TABLE, centers_of(result), **rules)
    shares = {
        name: weights.get(name, 1) * each[np.arange(len(TABLE)), labels.cluster].sum() / report["cost"]
        for name, each in by_column.items()
    }
    assert report["cost_shares"] == pytest.approx(shares, abs=1e-5)
    is_metric = not rules.keys() & {"numeric_distance", "skip_missing"}
    assert report["guarantee"] == (10 if is_metric and algorithm == "local-search" else None)
    if not rules.get("skip_missing"):
        pairs = distances(TABLE, TABLE, weights, **rules)
        assert report["silhouette"] == pytest.approx(
            silhouette_score(pairs, labels.cluster, metric="precomputed")
        )
        assert not report["silhouette_estimated"]


def test_the_silhouette_skips_a_cell_that_either_row_lacks():
    result = fit(TABLE, 3, skip_missing=True)
    by_column = column_distances(TABLE, TABLE, skip_missing=True)
    pairs = sum(each * TABLE[name].notna().to_numpy() for name, each in by_column.items())
    expected = silhouette_score(pairs, labels_of(result.model, TABLE).cluster, metric="precomputed")
    assert result.report["silhouette"] == pytest.approx(expected)


@pytest.mark.parametrize("sample_rows", [400, 10_000])
@pytest.mark.parametrize("distance", ["absolute", "squared"])
def test_centres_are_medians_or_means_and_majorities(distance, sample_rows, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", sample_rows)
    table, truth = survey(1500, blanks=0.1)
    result = fit(table, 3, numeric_distance=distance, skip_missing=True, scale="range")
    labels = labels_of(result.model, table).cluster
    assert adjusted_rand_score(truth, labels) > 0.8
    assert result.report["silhouette_estimated"] == (sample_rows == 400)
    for cluster, center in zip(result.report["clusters"], result.model.center_values(), strict=True):
        members = table[labels == cluster["id"]]
        for name in "age", "income":
            best = members[name].mean() if distance == "squared" else members[name].quantile(0.5, "lower")
            assert center[name] == pytest.approx(best, rel=1e-12 if sample_rows > 400 else 5e-3)
            assert cluster["profile"][name]["median"] == pytest.approx(members[name].median())
            assert cluster["profile"][name]["missing"] == pytest.approx(members[name].isna().mean())
        assert (
            center["size"]
            == SIZES[members["size"].map(SIZES.index, "ignore").quantile(0.5, "lower").astype(int)]
        )
        chosen = members.uses.dropna().str.get_dummies(";").mean()
        assert cluster["center"]["uses"] == sorted(chosen.index[chosen > 0.5])
        assert [each["value"] for each in cluster["profile"]["size"]["levels"]] == SIZES


@pytest.mark.parametrize("sample_rows", [200, 10_000])
@pytest.mark.parametrize("rules", RULES[::3] + RULES[4:5], ids=str)
def test_weights_equal_copies_in_any_order_and_any_blocks(rules, sample_rows, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", sample_rows)
    table = survey(900, blanks=0.1)[0]
    weights = np.random.default_rng(0).integers(0, 4, len(table))
    one = fit(table.assign(w=weights), 4, weight="w", **rules).report
    copies = table.loc[table.index.repeat(weights)]
    in_order = fit(copies, 4, **rules).report
    monkeypatch.setattr(raw, "BLOCK_CELLS", 0)
    assert result_of(fit(copies.sample(frac=1, random_state=0), 4, **rules).report) == result_of(in_order)
    assert [each["center"] for each in one["clusters"]] == [each["center"] for each in in_order["clusters"]]
    assert one["cost"] == in_order["cost"]


@pytest.mark.parametrize("rules", [{}, {"scale": "range"}, {"numeric_distance": "squared"}], ids=str)
def test_another_unit_or_origin_gives_the_same_labels(rules):
    other = TABLE.assign(age=TABLE.age * 365.25 - 1000, income=TABLE.income / 1.17 + 5)
    labels = [labels_of(fit(table, 6, **rules).model, table).cluster for table in (TABLE, other)]
    assert np.array_equal(*labels)


@given(seed=st.integers(0, 2**32), scale=st.sampled_from(["spread", "range", "none"]))
@settings(max_examples=15)
def test_exact_finds_the_best_medoids_and_a_factor_is_never_broken(seed, scale):
    table = survey(12, blanks=0.05, seed=seed)[0]
    pairs = distances(table, table, scale=scale)
    best = min(pairs[:, subset].min(axis=1).sum() for subset in map(list, combinations(range(12), 3)))
    report = fit(table, 3, algorithm="exact", refine=False, scale=scale).report
    assert (report["cost"], report["guarantee"]) == (pytest.approx(best, rel=1e-6), 2)
    assert report["medoid_cost"] == report["cost"]


def test_a_factor_is_dropped_where_rounding_could_hide_a_better_solution():
    table = pd.DataFrame({"x": [0, 1e-9, 5e-9, 6e-9, 1e9, 2e9, 3e9]})
    report = whole_fit(
        table, [5], numeric=["x"], scale="none", algorithm="exact", refine=False, certify="off"
    ).report
    assert report["guarantee"] is None


@pytest.mark.parametrize("init", ["first", "random", "huang", "cao"])
def test_every_start_takes_numbers_alone_and_mixed(init):
    for table, kinds in (TABLE, KINDS), (TABLE[["age"]], {"numeric": ["age"]}):
        result = whole_fit(table, [3], algorithm="kmodes", init=init, **QUICK, **kinds)
        assert adjusted_rand_score(TRUTH, labels_of(result.model, table).cluster) > 0.4


def test_a_wild_value_a_constant_and_a_blank_column_do_no_harm():
    table = TABLE[["age"]].dropna().assign(same=7.0, blank=np.nan)
    table.iloc[0, 0] = 1e12
    result = whole_fit(table, [3], numeric=list(table), **QUICK)
    assert adjusted_rand_score(TRUTH[table.index], labels_of(result.model, table).cluster) > 0.7
    assert {(each["same"], each["blank"]) for each in result.model.center_values()} == {(7, None)}


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["1", "2", "unknown"], {"numeric": ["a"]}, "'unknown'.*--missing"),
        ([1, 2, np.inf], {"numeric": ["a"]}, "infinity"),
        (["1,234", "2,345"], {"numeric": ["a"]}, "--decimal"),
        (["S", "Don't know"], {"ordinal": {"a": SIZES}}, "Don't know.*--missing"),
        (["1", "2"], {"numeric": ["a"], "bins": {"a": 2}}, "both --numeric and --bin"),
        (["1", "2"], {"numeric": ["b"]}, "no column 'b'"),
        ([1, 2], {"numeric": ["a"], "algorithm": "kmodes", "update": "online"}, "--update batch"),
    ],
)
def test_a_wrong_value_or_option_is_named(cells, options, message):
    with pytest.raises(InputError, match=message):
        whole_fit(pd.DataFrame({"a": cells}), [1], **options)


def test_text_dates_and_lists_give_the_result_of_their_typed_forms():
    days = pd.Timestamp("2020-01-13") + pd.to_timedelta(TABLE.age, "D")
    typed = TABLE.assign(age=days, income=TABLE.income.round(2), uses=TABLE.uses.str.split(";"))
    money = typed.income.map(lambda each: f"{each:,.2f} €".translate({44: ".", 46: ","}), "ignore")
    as_text = TABLE.assign(age=days.dt.strftime("%d.%m.%Y"), income=money)
    one, other = fit(typed, 3), fit(as_text, 3)
    assert one.report["cost"] == other.report["cost"]
    assert isinstance(other.model.center_values()[0]["age"], dt.date)
    for result, table in (
        (one, TABLE.assign(age=days.dt.strftime("%Y-%m-%d"), income=typed.income)),
        (other, typed),
    ):
        assert np.array_equal(labels_of(result.model, table).cluster, labels_of(one.model, typed).cluster)


def test_skipping_blanks_finds_the_groups_and_not_skipping_warns():
    table, truth = planted(1000, noise=0.15)
    table.loc[np.random.default_rng(0).random(1000) < 0.4, table.columns[4:]] = None
    assert "--skip-missing" in whole_fit(table, [3], **QUICK).report["warnings"][0]
    result = whole_fit(table, [3], skip_missing=True, **QUICK)
    assert adjusted_rand_score(truth, labels_of(result.model, table).cluster) > 0.9
    assert (type(result.report["cost"]), result.report["warnings"]) == (int, [])
    assert None not in {value for center in result.model.center_values() for value in center.values()}


def test_one_centre_may_fit_two_rows_with_blanks():
    report = whole_fit(
        pd.DataFrame({"a": ["x", "x", None], "b": ["y", None, None]}), [3], skip_missing=True
    ).report
    assert (report["k"], report["cost"], report["clusters"][0]["size"]) == (1, 0, 3)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_a_model_is_stored_as_format_2_and_starts_a_refit(rules):
    model = fit(TABLE, 3, **rules).model
    loaded = from_json(stored := to_json(model), "test")
    assert (json.loads(stored)["format_version"], to_json(loaded), loaded.centers) == (
        2,
        stored,
        model.centers,
    )
    reversed_model = type(model)(loaded.schema, loaded.centers[::-1], loaded.rule)
    again = whole_fit(TABLE[20:], [3], start=reversed_model, **QUICK)
    assert [column.scale and column.scale.unit for column in again.model.schema.columns] == [
        column.scale and column.scale.unit for column in model.schema.columns
    ]
    assert (labels_of(again.model, TABLE).cluster == 2 - labels_of(model, TABLE).cluster).mean() > 0.95


def test_at_prediction_a_new_level_is_missing_and_a_new_choice_is_ignored():
    model, row = fit(TABLE, 3).model, TABLE.dropna()[:1]
    new = labels_of(model, row.assign(size="XXS", uses=row.uses + ";fax"))
    assert new.distance == labels_of(model, row.assign(size=None)).distance
    with pytest.raises(InputError, match="'age' was float in training and is now timestamp"):
        labels_of(model, row.assign(age=pd.Timestamp("2020-01-01")))
