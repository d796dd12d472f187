"""A user's program that calls what release 0.2.0 added: every kind of column, and both families of model.

`fixtures/0.2.0` holds what it stored and found under that release. It was run, as a script, with the
release on PYTHONPATH and the folder to fill as its argument. Never regenerate those files.
"""

import json
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from kmodes_spark import local

ORDER = ["never", "sometimes", "often", "always"]
NUMERIC = ["age", "spend", "fee", "joined", "seats"]
COLUMNS = ["plan", "paid", *NUMERIC, "visits", "uses", "score"]
KINDS = {"numeric": NUMERIC, "ordinal": {"visits": ORDER}, "multi": {"uses": ";"}, "bins": {"score": 3}}
RULES = {"columns": COLUMNS, **KINDS, "missing": ["?"], "decimal": "comma", "date_order": "dmy"}
CHECKED = {"stability": 3, "describe": ["churned", "calls"], "label_col": "group"}

# By name: the estimator, its parameters, and the column of row weights.
FITS = {
    "mixed": ("KModes", RULES | CHECKED, None),
    "range": ("KModes", RULES | {"n_clusters": range(2, 5), "scale": "range"}, None),
    "skipping": ("KModes", RULES | {"skip_missing": True, "column_weights": {"plan": 1.5}}, "share"),
    "squared": ("KModes", RULES | {"numeric_distance": "squared", "algorithm": "kmodes"}, "count"),
    "exact": ("KModes", RULES | {"n_clusters": 2, "algorithm": "exact", "ignore_case": True}, None),
    "auto": ("KModes", {"auto": True, "exclude": ["group", "count", "share"]}, None),
    "classes": ("LatentClasses", RULES | CHECKED, None),
    "classes range": ("LatentClasses", RULES | {"n_clusters": range(2, 4), "n_init": 4}, "count"),
    "classes plain": ("LatentClasses", RULES | {"smoothing": 0, "column_weights": {"age": 0.5}}, "share"),
    "classes auto": ("LatentClasses", {"auto": True, "exclude": ["group", "count", "share"]}, None),
    "prototypes": ("KPrototypes", {"gamma": 40.0, "categorical": ["plan", "paid"]}, "count"),
}


def generated(rows=120):
    random = np.random.default_rng(2)
    group = random.integers(3, size=rows)

    def column(*values):
        return np.array(values)[np.where(random.random(rows) < 0.25, random.integers(4, size=rows), group)]

    def blanked(values):
        return pd.Series(values).mask(random.random(rows) < 0.08)

    days = column(0, 700, 1500, 300) + random.integers(200, size=rows)
    fees = column(5, 12, 30, 8) + random.integers(300, size=rows) / 100
    return pd.DataFrame(
        {
            "customer_id": 1000 + np.arange(rows),
            "plan": blanked(column("basic", "family", "business", "?")),
            "paid": column(True, False, True, False),
            "age": column(25, 45, 60, 35) + random.integers(12, size=rows),
            "spend": blanked((column(20, 80, 300, 50) * random.lognormal(0, 0.4, rows)).round(2)),
            "fee": [f"{fee:.2f} €".replace(".", ",") for fee in fees],
            "joined": (pd.Timestamp("2019-01-01") + pd.to_timedelta(days, "D")).strftime("%d/%m/%Y"),
            "seats": column(1, 4, 9, 2),
            "visits": blanked(column("never", "often", "always", "sometimes")),
            "uses": blanked(column("chat;mail", "tv", "mail;tv;web", "web")),
            "score": column(10, 50, 80, 30) + random.integers(20, size=rows),
            "churned": column("yes", "no", "no", "yes"),
            "calls": random.poisson(1 + 2 * group),
            "count": random.integers(1, 4, rows),
            "share": random.uniform(0.5, 1.5, rows).round(2),
            "group": group,
        }
    )


def rows_for(name, table):
    """The input of a fit, in types that pickle alike under pandas 2 and 3."""
    rows = table[["plan", "paid", "age", "spend"]] if name == "prototypes" else table
    rows = rows.astype({column: object for column in rows if rows[column].dtype.kind not in "bif"})
    return rows.set_axis(pd.Index(list(rows), dtype=object), axis=1)


def fitted(name, table):
    estimator, params, weight = FITS[name]
    estimator = getattr(local, estimator)(**{"n_clusters": 3, "random_state": 5} | params)
    return estimator.fit(rows_for(name, table), sample_weight=weight and table[weight])


def as_json(value):
    """Arrays become lists, and dates text."""
    return json.loads(json.dumps(value, default=lambda each: getattr(each, "tolist", each.__str__)()))


def cells(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def lasting(report):
    """Without what describes the run, is worded for people, or follows the rules for privacy."""
    passing = ("input", "model", "engine", "seconds", "passes", "notices", "warnings", "withheld")
    kept = {key: value for key, value in report.items() if key not in passing}
    clusters = [{key: each[key] for key in each.keys() - {"name", "typical"}} for each in report["clusters"]]
    return kept | {"clusters": clusters}


def described(estimator, rows):
    """All that a fitted in-memory estimator tells, also once it has been saved."""
    found = {
        "predicted": estimator.predict(rows),
        "score": estimator.score(rows),
        "centers": cells(estimator.centers_),
        "profiles": cells(estimator.profiles_),
        "k": estimator.n_clusters_,
        "kinds": estimator.column_kinds_,
        "left out": estimator.left_out_,
        "names": len(set(estimator.cluster_names_)),
        "checks": [estimator.structure_, estimator.stability_, estimator.described_],
        "sweep": None if estimator.sweep_ is None else list(estimator.sweep_.k),
        "report": lasting(estimator.report_),
    }
    if isinstance(estimator, local.LatentClasses):
        found["figures"] = [estimator.log_likelihood_, estimator.bic_, estimator.entropy_]
        found["shares"] = estimator.class_shares_
        found["probabilities"] = estimator.predict_proba(rows)[:8]
        found["scores"] = estimator.score_samples(rows)[:8]
    else:
        found["figures"] = [estimator.cost_, estimator.epoch_costs_]
        found["distances"] = estimator.transform(rows)[:8]
    return as_json(found)


def warm_started(name, table, model):
    """A refit of the saved `model` on the later rows."""
    estimator, rows = getattr(local, FITS[name][0]), rows_for(name, table)[40:]
    return described(estimator(init_model=model).fit(rows), rows)


def commands(source, folder, run):
    """`run` takes the words of a command."""
    columns = f"--columns {','.join(COLUMNS)} --numeric {','.join(NUMERIC)} --multi uses=; --bin score=3"
    columns += f" --ordinal visits={','.join(ORDER)} --missing ? --decimal comma --date-order dmy"
    jobs = {
        "centers": f"cluster --k 2..3 {columns} --describe churned,calls --categorical paid --stability 2",
        "weighted": f"cluster --k 3 {columns} --weight-col share --skip-missing --scale range "
        "--numeric-distance squared --column-weight fee=0.5 --stability 0 --header-rows 1",
        "classes": f"cluster --k 3 {columns} --algorithm latent-class --smoothing 1 --stability 2",
        "warm classes": f"cluster --init-model {folder / 'classes'} --algorithm latent-class --stability 0",
        "assign centers": f"assign --model {folder / 'centers'}",
        "assign classes": f"assign --model {folder / 'classes'}",
    }
    found = {}
    for name, words in jobs.items():
        run(*words.split(), "--input", source, "--output", folder / name)
        found[name] = output_in(folder / name)
    return found


def output_in(folder):
    rows = pd.read_parquet(folder / "assignments")
    report = json.loads((folder / "report.json").read_text())
    return {"report": lasting(report), "columns": list(rows), "labels": cells(rows.filter(like="cluster"))}


def spark_stages():
    from kmodes_spark import KModes, LatentClasses

    params = {"k": 3, "seed": 5, "inputCols": COLUMNS, "numericCols": NUMERIC, "categoricalCols": ["paid"]}
    params |= {"ordinal": {"visits": ORDER}, "multi": {"uses": ";"}, "bins": {"score": 3}, "missing": ["?"]}
    params |= {"decimal": "comma", "dateOrder": "dmy", "describeCols": ["calls"], "stability": 2}
    centers = KModes(**params, skipMissing=True, scale="range", numericDistance="squared", distanceCol="far")
    classes = LatentClasses(**params, smoothing=1.5, predictionCol="class", excludeCols=["group"])
    return [centers, classes]


def spark_frame(spark, table):
    return spark.createDataFrame(
        table.astype(object).where(table.notna(), None).to_numpy().tolist(), list(table)
    )


def summarised(pipeline, frame):
    """All that the fitted `spark_stages` tell."""
    shared = ("k", "clusterSizes", "described", "stability", "structure", "columnKinds", "leftOut", "numIter")
    figures = [("trainingCost", "silhouette"), ("logLikelihood", "bic", "entropy", "classShares")]
    labelled = pipeline.transform(frame).collect()
    found = {"rows": [[row.prediction, row.far, row["class"], row.probability.toArray()] for row in labelled]}
    for model, own in zip(pipeline.stages, figures, strict=True):
        found[type(model).__name__] = {
            "centers": model.clusterCenters(),
            "summary": {name: getattr(model.summary, name) for name in (*shared, *own)},
            "report": lasting(model.summary.report),
            "profiles": [model.summary.profiles.columns, model.summary.profiles.count()],
            "parameters": [
                model.getNumericCols(),
                model.getOrdinal(),
                model.getMulti(),
                model.getDateOrder(),
            ],
        }
    return as_json(found)


def record(target):
    import shutil
    import tempfile

    from pyspark.ml import Pipeline
    from pyspark.sql import SparkSession

    from kmodes_spark import KModesEvaluator
    from kmodes_spark.cli.main import main

    def run(*words):
        assert main(list(map(str, words))) == 0

    def keep_pickle(name, estimator):
        (target / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(estimator, 4))

    (target / "pickles").mkdir(parents=True)
    generated().to_csv(target / "table.csv", index=False)
    table, work = pd.read_csv(target / "table.csv"), Path(tempfile.mkdtemp())
    found = {"in memory": {}, "warm": {}}
    for name in FITS:
        estimator = fitted(name, table)
        estimator.save(target / "models" / name)
        keep_pickle(name, estimator)
        found["in memory"][name] = described(estimator, rows_for(name, table))
    for name in "mixed", "classes":
        found["warm"][name] = warm_started(name, table, target / "models" / name)
    keep_pickle("unfitted", local.LatentClasses(3, random_state=5, **FITS["classes"][1]))
    shutil.copy(target / "table.csv", work)
    os.chdir(work)  # so that the reports hold no absolute path
    found["commands"] = commands("table.csv", work, run)

    session = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
    frame, pipeline = spark_frame(session, table), Pipeline(stages=spark_stages())
    pipeline.save(str(work / "pipeline"))
    models = pipeline.fit(frame)
    models.save(str(work / "pipeline-model"))
    evaluator = KModesEvaluator(inputCols=["plan", "age", "uses"], numericCols=["age"], multi={"uses": ";"})
    evaluator.save(str(work / "evaluator"))
    keep_pickle("spark stages", spark_stages())
    keep_pickle("spark models", models.stages)
    found["on spark"] = summarised(models, frame)
    found["evaluated"] = evaluator.evaluate(models.transform(frame))
    session.stop()

    for name in "pipeline", "pipeline-model", "evaluator", "centers", "classes":
        shutil.copytree(work / name, target / name, ignore=shutil.ignore_patterns("*.crc"))
    (target / "results.json").write_text(json.dumps(found) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
