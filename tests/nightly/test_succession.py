"""Numbers and names that last from one fit to the next."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kmodes_spark.local import KModes, LatentClasses
from tests.jobs.running import report_in, rows_in
from tests.nightly.customers import COLUMNS, OPTIONS, PARAMETERS, customers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = {"certify": "off", "effort": 0.3}
TRAINING = customers(1500, 1)
NAMES = {0: "Zero", 1: "=One", 2: "<b>Two</b>", 3: "Drei ü"}


def estimator(family, k, **more):
    if family == "classes":
        return LatentClasses(k, **PARAMETERS | more)
    return KModes(k, **QUICK | PARAMETERS | more)


def number_of_each_segment(labels, table):
    return pd.Series(labels).groupby(table.segment.to_numpy()).agg(lambda each: each.mode()[0]).to_dict()


@pytest.fixture
def fit(run, tmp_path):
    def fitted(name, table, *words):
        table.to_parquet(tmp_path / f"{name}.parquet")
        run("cluster", "--input", tmp_path / f"{name}.parquet", "--output", tmp_path / name, *OPTIONS, *words)
        return report_in(tmp_path / name), rows_in(tmp_path / name)

    return fitted


def test_names_reach_the_model_the_page_and_the_rows_and_survive_a_refit(fit, run, tmp_path):
    report, rows = fit("first", TRAINING, "--k", 4, "--name", "2=<b>Two</b>", "--name", "0=a=b, c")
    names = {cluster["id"]: cluster["name"] for cluster in report["clusters"]}
    assert (names[0], names[2]) == ("a=b, c", "<b>Two</b>")
    assert rows.cluster_name.tolist() == rows.cluster.map(names).tolist()
    page = (tmp_path / "first" / "report.html").read_text()
    assert "&lt;b&gt;Two&lt;/b&gt;" in page and "<b>Two" not in page

    refit, rows = fit("second", customers(1500, 2), "--init-model", tmp_path / "first", "--name", "1=One")
    assert [cluster["name"] for cluster in refit["clusters"]] == ["a=b, c", "One", "<b>Two</b>", names[3]]

    words = ["--model", tmp_path / "second", "--input", tmp_path / "second.parquet"]
    run("assign", *words, "--output", tmp_path / "third", "--name", "3=Three")
    assert rows_in(tmp_path / "third").cluster_name.equals(rows.cluster_name.replace(names[3], "Three"))
    assert report_in(tmp_path / "third")["model_id"] == refit["model_id"] != report["model_id"]


def test_rows_have_no_name_unless_the_user_gave_one(fit):
    assert "cluster_name" not in fit("first", TRAINING, "--k", 2)[1]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("4=Four", "cluster 4, but the clusters are 0, 1, 2, 3"),
        ("one=One", "takes the number of a cluster"),
        ("1= ", "one line of 1 to 200"),
        ("1=a\x1b[2J", "one line of 1 to 200"),
        ("Families", "such as 0=Families"),
    ],
)
def test_a_wrong_name_is_refused_before_the_fit(run_memory, name, message):
    printed = run_memory("cluster", "--k", 4, "--name", name, status=2)
    assert message in printed and "Reading" not in printed


@pytest.mark.parametrize("family", ["centers", "classes"])
def test_a_generated_name_stays_while_its_centre_does(family, tmp_path):
    first = estimator(family, 4).fit(TRAINING)
    first.save(tmp_path / "0")
    other_mix = customers(3000, 2, (0.1, 0.2, 0.3, 0.4))
    refit = estimator(family, 4, init_model=tmp_path / "0").fit(other_mix)
    assert set(estimator(family, 4).fit(other_mix).cluster_names_) != set(first.cluster_names_)
    assert refit.cluster_names_ == first.cluster_names_


def test_small_moves_do_not_add_up_under_an_old_name(tmp_path):
    table = pd.DataFrame({"spend": np.r_[np.linspace(0, 10, 50), np.linspace(90, 100, 50)]})
    names = []
    for night in range(4):
        start = {"init_model": tmp_path / str(night - 1)} if night else {}
        model = KModes(2, numeric=["spend"], **start).fit(table + 5 * night)
        model.save(tmp_path / str(night))
        names.append(model.cluster_names_)
    assert names[0] == names[1] == names[2] != names[3]


@pytest.mark.parametrize("family", ["centers", "classes"])
@pytest.mark.parametrize("change", ["other sizes", "a large new segment", "a segment has gone"])
def test_a_fresh_fit_takes_the_numbers_and_names_of_its_match(family, change, tmp_path):
    first = estimator(family, 4, names=NAMES).fit(TRAINING)
    first.save(tmp_path / "first")
    before = number_of_each_segment(first.labels_, TRAINING)
    gone = next(segment for segment, number in before.items() if number == 1)
    shares = {
        "other sizes": [1, 2, 3, 4],
        "a large new segment": [1, 1, 1, 1, 2],
        "a segment has gone": [segment != gone for segment in range(4)],
    }[change]
    table = customers(2000, 2, shares)
    model = estimator(family, np.count_nonzero(shares), match_model=tmp_path / "first").fit(table)

    expected = {segment: before.get(segment, 4) for segment in np.flatnonzero(shares)}
    assert number_of_each_segment(model.labels_, table) == expected
    assert model.centers_.index.tolist() == sorted(expected.values())
    assert all(
        NAMES.get(number, name) == name
        for number, name in zip(model.centers_.index, model.cluster_names_, strict=True)
    )
    pairs = pd.DataFrame({"from": first.predict(table), "to": model.labels_}).value_counts().sort_index()
    assert model.report_["moved"] == pairs.rename("weight").reset_index().to_dict("records")
    assert (pickle.loads(pickle.dumps(model)).predict(table) == model.labels_).all()


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 5), st.sampled_from([KModes, LatentClasses]))
def test_after_a_match_all_figures_describe_one_solution(tmp_path_factory, seed, old_k, k, family):
    """Rows of three binary columns are often tied, and a tied row goes to the lowest of the new numbers."""
    random = np.random.default_rng(seed)
    old, new = random.integers(2, size=(2, 60, 3))
    folder = tmp_path_factory.mktemp("match")
    KModes(old_k, **QUICK).fit(old).save(folder)
    model = family(k, effort=0.3, match_model=folder).fit(new)
    numbers = np.array([cluster["id"] for cluster in model.report_["clusters"]])
    assert numbers.tolist() == sorted(set(numbers))
    assert [cluster["size"] for cluster in model.report_["clusters"]] == [
        (model.labels_ == n).sum() for n in numbers
    ]
    if family is KModes:
        distances = (new[:, None] != model.cluster_centroids_).sum(axis=2)
        assert (numbers[distances.argmin(axis=1)] == model.labels_).all()
        assert (
            model.lower_bound_
            <= model.cost_
            == distances.min(axis=1).sum()
            <= KModes(k, effort=0.3).fit(new).cost_
        )
        assert all(cluster["size"] for cluster in model.report_["clusters"])
    else:
        assert (numbers[model.predict_proba(new).argmax(axis=1)] == model.labels_).all()


def test_numbers_with_a_gap_last_through_every_command(fit, run, tmp_path):
    categories = ["--exclude", ",".join(COLUMNS[3:]), "--label-col", "segment"]
    _, rows = fit("first", TRAINING, "--k", 4, *categories)
    table = TRAINING[
        (rows.cluster != 1) & (rows.cluster.map(rows.groupby("cluster").segment.median()) == rows.segment)
    ]
    report, rows = fit(
        "second", table, "--k", 3, "--match-model", tmp_path / "first", *categories, "--stability", 2
    )
    assert [cluster["id"] for cluster in report["clusters"]] == sorted(set(rows.cluster)) == [0, 2, 3]
    assert set(report["map"]["cluster"]) == {0, 2, 3}
    assert report["format_version"] == 3
    assert "Who moved where" in (tmp_path / "second" / "report.html").read_text()

    refit, again = fit("third", table, "--init-model", tmp_path / "second", *categories)
    assert again.cluster.equals(rows.cluster) and refit["model_id"] == report["model_id"]
    run(
        "assign",
        "--model",
        tmp_path / "third",
        "--input",
        tmp_path / "third.parquet",
        "--output",
        tmp_path / "out",
    )
    assert rows_in(tmp_path / "out").cluster.equals(rows.cluster)
    assert [cluster["id"] for cluster in report_in(tmp_path / "out")["clusters"]] == [0, 2, 3]


def test_the_earlier_model_reads_the_rows_by_its_own_rules(fit, tmp_path):
    first = estimator("centers", 4).fit(TRAINING)
    first.save(tmp_path / "model")
    table = customers(800, 2)
    report, rows = fit(
        "new", table, "--k", "3..5", "--ignore-case", "--missing", "Card", "--match-model", tmp_path / "model"
    )
    pairs = pd.DataFrame({"from": first.predict(table), "to": rows.cluster}).value_counts().sort_index()
    assert report["moved"] == pairs.rename("weight").reset_index().to_dict("records")
    assert report["drift"] == first.drift(table)


def test_a_match_survives_the_loss_of_a_column(tmp_path):
    first = estimator("centers", 4).fit(TRAINING)
    first.save(tmp_path / "model")
    table = TRAINING[["plan", "device", "payment"]]
    model = KModes(4, match_model=tmp_path / "model", **QUICK).fit(table)
    assert number_of_each_segment(model.labels_, TRAINING) == number_of_each_segment(first.labels_, TRAINING)
    with pytest.raises(ValueError, match="none of the columns"):
        KModes(2, match_model=tmp_path / "model").fit(TRAINING[["segment"]])
    with pytest.raises(ValueError, match="takes no `match_model`"):
        estimator("centers", 4, match_model=tmp_path / "model", init_model=tmp_path / "model").fit(TRAINING)


def test_a_poor_match_and_an_unused_name_are_warned_of(tmp_path):
    estimator("centers", 4).fit(TRAINING).save(tmp_path / "model")
    model = estimator("centers", 1, match_model=tmp_path / "model", names={9: "Nine"}).fit(TRAINING)
    assert {"weak-match", "unused-name"} <= set(model.report_["warning_codes"])


def test_a_glob_is_its_newest_whole_model_and_at_first_none(run_memory, tmp_path):
    TRAINING.to_parquet(tmp_path / "t.parquet")
    models = tmp_path / "models"

    def night(day, *words, status=0):
        words = ["--input", tmp_path / "t.parquet", *OPTIONS, "--init-model", models / "*", *words]
        return run_memory("cluster", *words, "--output", models / day, "--overwrite", status=status)

    assert "give --k for the first fit" in night("01", status=2)
    assert "no earlier model" in night("01", "--k", 4, "--max-drift", 0.25)
    assert "no earlier model" in night("01", "--k", 4)  # never its own
    assert f"is {models / '01'}." in night("02")
    assert f"is {models / '02'}." in night("03")
    (models / "03" / "_SUCCESS").unlink()
    run_memory(
        "assign", "--model", models / "*", "--input", tmp_path / "t.parquet", "--output", tmp_path / "out"
    )
    assert report_in(tmp_path / "out")["model"] == str(models / "02")
    assert "no model in" in run_memory("cluster", "--k", 2, "--match-model", tmp_path / "mistyped", status=2)


def test_the_id_follows_all_that_decides_a_label_and_nothing_else(tmp_path):
    def identity(**more):
        return estimator("centers", 4, **more).fit(TRAINING).report_["model_id"]

    assert identity() == identity(names=NAMES, describe=["segment"]) != identity(skip_missing=True)


@pytest.mark.parametrize("numbers", [[0, 0, 1, 2], [3, 2, 1, 0], [0, 1, 2], [-1, 0, 1, 2], 4])
def test_damaged_numbers_are_refused(numbers, tmp_path):
    estimator("centers", 4).fit(TRAINING).save(tmp_path)
    document = json.loads((tmp_path / "model.json").read_text()) | {"format_version": 3, "numbers": numbers}
    for column in document["columns"]:
        column |= {"synonyms": {}, "day_starts": 0, "mentions": [], "marks": []}
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"is damaged: (its numbers|'int' object)"):
        KModes.load(tmp_path)


def test_sparks_estimator_matches_and_names(spark, tmp_path):
    import kmodes_spark

    table = TRAINING[["plan", "device", "payment"]].dropna()
    KModes(4, names=NAMES, **QUICK).fit(table).save(tmp_path / "model")
    rest = table[KModes.load(tmp_path / "model").predict(table) != 0]
    stage = kmodes_spark.KModes(
        k=3, matchModel=str(tmp_path / "model"), names={2: "Two"}, maxDrift=100, **QUICK
    )
    stage.fit(spark.createDataFrame(rest)).save(str(tmp_path / "new"))
    model = kmodes_spark.KModesModel.load(str(tmp_path / "new"))
    assert model.summary.clusterNames == ["=One", "Two", "Drei ü"]
    assert {row.prediction for row in model.transform(spark.createDataFrame(rest)).collect()} == {1, 2, 3}
