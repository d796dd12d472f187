"""The table of every column by cluster, its tests against chance, the workbook and the short form."""

import json
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from scipy.stats.contingency import association

from kmodes_spark.algorithms.measures import differences
from kmodes_spark.local import KModes, LatentClasses
from kmodes_spark.report.verdict import what_to_check
from kmodes_spark.text.questions import readable_names, stems_and_items
from tests.jobs.conftest import *  # noqa: F403
from tests.jobs.running import report_in, rows_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SCALE = ["Never", "Rarely", "Sometimes", "Often", "Always"]
FORMULA = '=HYPERLINK("x")'
DESCRIBED = "left,gender,spend"


def survey(rows=900, seed=0):
    random = np.random.default_rng(seed)
    groups = random.choice(3, rows, p=[0.5, 0.3, 0.2])

    def pick(*levels, noise=0.5):
        codes = np.where(random.random(rows) < noise, random.integers(len(levels), size=rows), groups)
        return np.where(random.random(rows) < 0.05, None, np.array(levels, object)[codes])

    def rating(slope):
        return np.clip(np.rint(3 + slope * (groups - 1) + random.normal(size=rows)), 1, 5)

    return pd.DataFrame(
        {
            "plan": pick("a*", FORMULA, "A*", "<r>b</r>"),
            "uses": pick("web;app", "app;shop", "shop", "web"),
            "cooks": np.where(random.random(rows) < 0.05, None, np.array(SCALE)[rating(1).astype(int) - 1]),
            "q1": rating(-1),
            "q2": rating(0.1),
            "income": np.where(
                random.random(rows) < 0.05, np.nan, np.round(random.lognormal(9 + groups / 2, 0.8))
            ),
            "joined": pd.Timestamp("2015-01-01")
            + pd.to_timedelta(500 * groups + random.integers(1500, size=rows), "D"),
            "left": np.where(random.random(rows) < np.array([0.07, 0.1, 0.43])[groups], "yes", "no"),
            "gender": random.choice(["female", "male"], rows),
            "spend": np.round(random.lognormal(3 + groups / 4, 1), 2),
            "w": np.round(random.lognormal(0, 0.5, rows), 3),
        }
    )


def fitted(run, folder, *words, table=None):
    (survey() if table is None else table).to_csv(folder / "t.csv", index=False)
    options = "--auto", "--k", 3, "--describe", DESCRIBED, "--weight-col", "w", "--stability", 0
    printed = run("cluster", "--input", folder / "t.csv", *options, *words, "--output", folder / "out")
    return printed, report_in(folder / "out")


def profiles_in(path):
    """The figures of the sheet, by column and answer."""
    figures = {}
    column = None
    for name, answer, *cells in openpyxl.load_workbook(path)["Profiles"].iter_rows(
        min_row=2, values_only=True
    ):
        column = name or column
        figures[column, answer] = cells
    return figures


def test_the_workbook_has_the_figures_of_pandas_and_scipy(run, tmp_path):
    table = survey()
    table.loc[:1, "plan"] = "a rare plan"
    _, report = fitted(run, tmp_path, "--workbook", table=table)
    table["cluster"] = rows_in(tmp_path / "out").cluster
    found = profiles_in(tmp_path / "out" / "report.xlsx")
    parts = [*(part for _, part in table.groupby("cluster")), table]

    def assert_means(key, values_of):
        pairs = [(values_of(part).dropna(), part.w) for part in parts]
        assert found[key][:4] == pytest.approx([np.average(x, weights=w[x.index]) for x, w in pairs]), key

    assert found[None, "Weighted base"][:4] == pytest.approx([part.w.sum() for part in parts])
    effective = [part.w.sum() ** 2 / (part.w**2).sum() for part in parts]
    assert found[None, "Effective base"][:4] == pytest.approx(effective)
    assert_means(("plan", FORMULA), lambda part: part.plan.dropna() == FORMULA)
    assert_means(("uses", "app"), lambda part: part.uses.fillna("").str.contains("app"))
    assert_means(("cooks", "Top two"), lambda part: part.cooks.dropna().isin(SCALE[3:]))
    assert_means(("cooks", "Mean"), lambda part: part.cooks.dropna().map(SCALE.index) + 1)
    assert_means(("q1", "Top two"), lambda part: part.q1 >= 4)
    for name in "q1", "income", "spend":
        assert_means((name, "Mean"), lambda part, name=name: part[name])
    assert ("plan", "a rare plan") not in found

    weighted = pd.crosstab(table.cluster, table.gender, table.w, aggfunc="sum")
    effect, chance, finding = found["gender", "Base (answered)"][4:]
    assert effect == pytest.approx(association((weighted * 1000).round().astype(int)))
    scaled = weighted.div(weighted.sum(axis=1), axis=0).mul(effective[:3], axis=0)
    assert (chance, finding) == (pytest.approx(stats.chi2_contingency(scaled).pvalue), "no difference")
    assert found["plan", "Base (answered)"][5] is None
    effects = [column["effect"] for column in report["crosstab"]["columns"] if not column["described"]]
    assert effects == sorted(effects, reverse=True)

    book = openpyxl.load_workbook(tmp_path / "out" / "report.xlsx")
    assert (book.sheetnames, book["Profiles"].freeze_panes) == (["About", "Profiles", "Index"], "C2")
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_the_summary_names_what_differs_and_what_does_not(run_memory, tmp_path):
    printed, report = fitted(run_memory, tmp_path)
    assert list(report["differs"]) == ["left", "spend"]
    assert "left=yes stands out" in printed
    assert "No difference beyond chance: gender" in printed
    quiet = report | {"warnings": [], "warning_codes": []}
    assert what_to_check(quiet).endswith("in “left” and “spend”.")
    assert what_to_check(quiet | {"differs": {}}).startswith("The groups do not differ beyond chance")


def test_ranks_are_tested_as_scipy_does():
    random = np.random.default_rng(0)
    samples = [random.integers(5 + (place == 2), size=60) for place in range(3)]
    counts = np.array([np.bincount(each, minlength=6) for each in samples])
    assert differences.chance_of_ranks(counts, counts.sum(axis=1)) == pytest.approx(
        stats.kruskal(*samples).pvalue
    )


@pytest.mark.parametrize("spread", [0, 0.9])
def test_noise_is_seldom_called_different(spread):
    alarms = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        table = pd.DataFrame({"a": random.choice(4, 300, p=[0.5, 0.3, 0.15, 0.05])})
        noise = {
            "two": random.choice(["x", "y"], 300),
            "many": random.zipf(1.5, 300).astype(str).astype(object) + "x",
            "amount": random.lognormal(0, 2, 300),
            "rare": (random.random(300) < 0.02) * random.random(300),
        }
        model = KModes(4, describe=list(noise), certify="off")
        model.fit(
            table.assign(**noise), sample_weight=500 * random.lognormal(0, spread, 300) if spread else None
        )
        alarms += bool(model.report_["differs"])
    assert alarms <= 2


@pytest.mark.parametrize("algorithm", ["local-search", "latent-class"])
def test_a_short_form_is_a_model_that_is_as_accurate_as_it_says(run_memory, command, algorithm, tmp_path):
    _, report = fitted(run_memory, tmp_path, "--short-form", 4, "--algorithm", algorithm)
    lengths = report["short_form"]
    assert [len(each["columns"]) for each in lengths] == [1, 2, 3, 4]
    assert "q2" not in lengths[-1]["columns"]
    fresh = survey(3_000, seed=1)
    fresh.to_csv(tmp_path / "all.csv", index=False)
    fresh[["w", *lengths[-1]["columns"]]].to_csv(tmp_path / "few.csv", index=False)
    for model, name in ("model", "all"), ("short-form", "few"):
        run_memory(
            "assign",
            "--model",
            tmp_path / "out" / model,
            "--input",
            tmp_path / f"{name}.csv",
            "--output",
            tmp_path / name,
        )
    short = rows_in(tmp_path / "few")
    accuracy = (short.cluster == rows_in(tmp_path / "all").cluster).mean()
    assert accuracy > 0.8
    assert accuracy == pytest.approx(lengths[-1]["accuracy"], abs=0.05)
    module = {}
    exec(command("export", "--model", tmp_path / "out" / "short-form", "--to", "python"), module)
    assert list(map(module["predict"], json.loads(short.to_json(orient="records")))) == short.cluster.tolist()
    assert (
        LatentClasses.load(tmp_path / "out" / "short-form").predict(fresh).tolist() == short.cluster.tolist()
    )


@pytest.mark.slow
@pytest.mark.parametrize("words", [("--algorithm", "latent-class"), ("--no-skip-missing",)])
def test_libreoffice_gives_the_cluster_that_assign_gives(run_memory, words, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("they need LibreOffice")
    fitted(run_memory, tmp_path, "--short-form", 7, "--workbook", *words)
    people = survey(24, seed=2).replace("<r>b</r>", "a new plan")
    people.loc[3, ["income", "q1"]] = 1e9, None
    people.to_csv(tmp_path / "new.csv", index=False)
    run_memory(
        "assign",
        "--model",
        tmp_path / "out" / "short-form",
        "--input",
        tmp_path / "new.csv",
        "--output",
        tmp_path / "new",
    )
    (tmp_path / "filled").mkdir()
    for number, person in people.iterrows():
        book = openpyxl.load_workbook(tmp_path / "out" / "report.xlsx")
        for question, answer, _ in book["Short form"].iter_rows(min_row=7):
            name, _, choice = question.value.partition(": ")
            if pd.notna(value := person[name]):
                answer.value = ("yes" if choice in value else "no") if choice else value
                answer.data_type = "s" if isinstance(value, str) else answer.data_type
        book.save(tmp_path / "filled" / f"{number}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "computed"]
    subprocess.run([*convert, *(tmp_path / "filled").iterdir()], check=True, capture_output=True)
    sheets = [
        openpyxl.load_workbook(tmp_path / "computed" / f"{each}.xlsx", data_only=True)["Short form"]
        for each in people.index
    ]
    expected = rows_in(tmp_path / "new")
    assert [sheet["B2"].value for sheet in sheets] == expected.cluster.tolist()
    assert [sheet["B4"].value for sheet in sheets] == pytest.approx(expected.cluster_probability.tolist())


@pytest.mark.parametrize("option", [("--workbook",), ("--short-form", 3)])
def test_both_need_an_output(command, option):
    assert "Give --output" in command("cluster", "--k", 2, *option, status=2)


def test_a_range_keeps_each_k_and_classes_are_defended():
    table = survey()[["plan", "cooks", "q1", "income", "q2"]]
    table["echo"] = table.q2.where(table.index % 3 > 0, 3).astype(str) + "x"
    model = LatentClasses(range(2, 4), auto=True).fit(table.drop(columns="echo"))
    two, three = model.report_["sweep"]
    assert (sum(three["sizes"]), len(two["names"]), two["flows"]) == (900, 2, None)
    np.testing.assert_allclose(np.sum(three["flows"], axis=1), np.array(two["sizes"]) / 900, atol=1e-3)
    report = model.report_
    memberships = model.predict_proba(table)
    assert report["aic"] == pytest.approx(2 * report["free_parameters"] - 2 * report["log_likelihood"])
    assert report["icl"] == pytest.approx(report["bic"] + 2 * stats.entropy(memberships, axis=1).sum())
    errors = memberships.T @ np.eye(report["k"])[model.labels_]
    np.testing.assert_allclose(report["classification"], errors / errors.sum(axis=1, keepdims=True))
    assert LatentClasses(1).fit(table.drop(columns="income")).report_["dependent_pairs"][0]["columns"] == [
        "q2",
        "echo",
    ]


def test_a_battery_is_read_as_its_stem_and_its_items():
    stems = [
        "How often do you do this yourself, in public?",
        "How do you feel when others do this, in public?",
    ]
    items = ["Ask or offer to pray with someone", "Wear religious clothing"]
    names = [f"{stem} - {item}" for stem in stems for item in items] + [f"{stems[0]} - Sing", "age"]
    assert stems_and_items(names)[names[0]] == (stems[0], items[0])
    short = readable_names(names, 40)
    assert (short[names[4]], short["age"]) == ("Sing", "age")
    assert short[names[2]].startswith(f"{items[0]} (How do you feel")


def test_a_cluster_is_named_by_the_item_without_its_stem_or_its_asides():
    item = "Wear religious clothing (hijab, kippah, wig, kara, turban, cross)"
    stems = "How often do you do this yourself?", "How often do you see others do this?"
    table = pd.DataFrame(
        {f"{stem} - {each}": ["Daily", "Never"] * 30 for stem in stems for each in (item, "Sing")}
    )
    names = {cluster["name"] for cluster in KModes(2).fit(table).report_["clusters"]}
    assert {name.split(",")[0] for name in names} == {
        f"Wear religious clothing = {each}" for each in ("Daily", "Never")
    }
