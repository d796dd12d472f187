"""A user's program that calls every public name and flag of release 0.1.0, and nothing newer.

`fixtures/0.1.0` holds what it stored and found under that release. It was run, as a script, with the
release on PYTHONPATH and the folder to fill as its argument. Never regenerate those files.
"""

import datetime as dt
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from kmodes_spark import local

COLUMNS = ["plan", "device", "region", "paid", "seats", "age"]
FIGURES = ("cost", "medoid_cost", "lower_bound", "certified_ratio", "guarantee", "silhouette")
RULES = {"missing": ["?"], "ignore_case": True, "bins": {"age": 3}, "column_weights": {"plan": 2}}
SEARCHES = {
    "default": {},
    "exact": {"algorithm": "exact", "certify": "thorough", "effort": 2},
    "medoids": {"refine": False, "candidates": "all", "certify": "off"},
    "huang": {"algorithm": "kmodes", "init": "huang", "n_init": 3, "max_iter": 7},
    "cao": {"algorithm": "kmodes", "init": "cao"},
    "random": {"algorithm": "kmodes", "init": "random", "update": "batch"},
    "online": {"algorithm": "kmodes", "init": "first", "update": "online"},
}


def generated(rows=60):
    random = np.random.default_rng(0)
    group = random.integers(3, size=rows)

    def column(*values):
        return np.array(values)[np.where(random.random(rows) < 0.3, random.integers(4, size=rows), group)]

    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "plan": column("basic", "family", "business", "Basic"),
            "device": column("phone", "tv", "laptop", "?"),
            "region": column("Zürich", "=north", "south, far", "west"),
            "paid": column(True, False, True, False),
            "seats": column(1, 4, 20, 2),
            "age": column(25, 45, 60, 35) + random.integers(9, size=rows),
            "weight": random.integers(1, 4, rows),
            "group": group,
        }
    )


def pickled_inputs(table):
    """By name: the parameters and the input of each estimator that is pickled."""
    # Types that pickle alike under pandas 2 and 3.
    frame = table[COLUMNS].astype(dict.fromkeys(COLUMNS[:3], object))
    frame.columns = pd.Index(COLUMNS, dtype=object)
    typed = frame.assign(
        seats=frame.seats.astype("Int16").mask(frame.seats == 2),
        age=(frame.age // 20 / 10).astype("float32"),
        region=pd.to_datetime(frame.seats, unit="D"),
        device=[dt.date(2020, 1, len(device)) for device in frame.device],
    )
    return {
        "frame": ({}, frame.drop(columns="age")),
        "bins": (RULES, frame),
        "types": ({}, typed),
        "array": ({"bins": {1: 4}, "column_weights": {0: 3}}, frame[["seats", "age"]].to_numpy()),
        "numbered": ({}, frame.set_axis([5, 4, 3, 2, 1, 0], axis=1).drop(columns=0)),
    }


def described(fitted, rows):
    """All that a fitted in-memory estimator tells."""
    found = {figure: getattr(fitted, f"{figure}_") for figure in FIGURES}
    return found | {
        "labels": getattr(fitted, "labels_", np.array([])).tolist(),
        "predicted": fitted.predict(rows).tolist(),
        "distances": fitted.transform(rows)[:5].tolist(),
        "distance type": fitted.transform(rows).dtype.name,
        "score": fitted.score(rows),
        "iterations": fitted.n_iter_,
        "centroids": repr(fitted.cluster_centroids_.tolist()),
        "centroid type": fitted.cluster_centroids_.dtype.name,
        "centers": fitted.centers_.to_csv(lineterminator="\n"),
        "center types": [dtype.kind for dtype in fitted.centers_.dtypes],
        "profiles": fitted.profiles_.iloc[:, :8].to_csv(lineterminator="\n") if fitted.cost_ else None,
        "names in": list(getattr(fitted, "feature_names_in_", [])),
        "features in": fitted.n_features_in_,
        "names out": fitted.get_feature_names_out().tolist(),
    }


def in_memory(table, folder):
    rows, found = table[COLUMNS], {}
    for name, search in SEARCHES.items():
        estimator = local.KModes(3, **RULES, **search, random_state=5, n_jobs=1, verbose=0)
        found[name] = described(estimator.fit(rows, None, table.weight), rows)
    for name, (params, data) in pickled_inputs(table).items():
        found[name] = described(local.KModes(3, 20, **params).fit(data), data)
    bare = local.KModes.from_centers([{"plan": "family", "seats": 4}, {"plan": "basic", "seats": 1}])
    found["bare"] = described(bare, rows)
    refined = local.KModes(2, init=bare.centers_).fit(rows[["plan", "seats"]], sample_weight=table.weight / 4)
    refined.save(folder / "saved", overwrite=True)
    found["refined"] = described(local.KModes.load(folder / "saved"), rows)
    found["fit_predict"] = local.KModes(n_clusters=2).fit_predict(pa.table(rows[COLUMNS[:4]])).tolist()
    found["fit_transform"] = local.KModes(2).fit_transform(rows[COLUMNS[:4]].to_numpy().tolist())[:5].tolist()
    return found


def commands(table, folder, run):
    """`run` takes the words of a command."""
    source, config, found = folder / "table.txt", folder / "job.toml", {}
    table.to_csv(source, sep=";", index=False, encoding="latin-1")
    config.write_text('k = "2..4"\nexclude = ["id"]\nno-overwrite = true\n[bin]\nage = 3\n')
    reading = ["--input", source, "--format", "csv", "--delimiter", ";", "--encoding", "latin-1", "--header"]
    reading += ["--read-option", "comment=#"]
    columns = f"--columns {','.join(COLUMNS)} --weight-col weight --bin age=3"
    jobs = {
        "range": f"cluster --config {config} --label-col group --weight-col weight --column-weight plan=2 "
        "--missing ? --ignore-case --seed 5 --effort 0.5 --certify quick --no-verbose",
        "medoids": f"cluster --k 3 {columns} --algorithm exact --no-refine --candidates all "
        "--output-format csv --no-escape-formulas --overwrite",
        "kmodes": f"cluster --k 3 {columns} --algorithm kmodes --init huang --n-init 2 --update online "
        "--max-iter 9 --refine --no-ignore-case --output-format csv --escape-formulas",
        # The release dropped the model's weights. Now it takes --exclude to do that.
        "warm": f"cluster --init-model {folder / 'range' / 'model'} --exclude weight --output-format json",
        "assign": f"assign --model {folder / 'range'} --output-format orc",
    }
    for name, words in jobs.items():
        run(*words.split(), *reading, "--output", folder / name)
        found[name] = output_in(folder / name)
    run("cluster", "--k", 3, "--output", folder / "demo")
    found["demo"] = {"report": output_in(folder / "demo")["report"]}
    return found


def output_in(folder):
    readers = {
        ".parquet": pd.read_parquet,
        ".orc": pd.read_orc,
        ".csv": pd.read_csv,
        ".json": lambda path: pd.read_json(path, lines=True, dtype=False),
    }
    parts = sorted((folder / "assignments").glob("part-*"))
    rows = pd.concat([readers[part.suffix](part) for part in parts])
    report = json.loads((folder / "report.json").read_text())
    for key in "input", "model", "seconds", "passes", "notices", "warnings":
        report.pop(key, None)
    names = ("_SUCCESS", "assignments", "model", "report.html", "report.json")
    return {
        "report": report,
        "rows": rows.to_csv(index=False, lineterminator="\n"),
        "files": [name for name in names if (folder / name).exists()],
    }


def summarised(model, frame):
    """All that a Spark ML model tells."""
    summary = model.summary
    return {
        "rows": [[row.segment, row.distance] for row in model.transform(frame).collect()],
        "types": [list(each) for each in model.transform(frame).dtypes[-2:]],
        "centers": model.clusterCenters(),
        "k": [summary.k, model.getK()],
        "cost": summary.trainingCost,
        "medoid_cost": summary.medoidCost,
        "lower_bound": summary.lowerBound,
        "certified_ratio": summary.certifiedRatio,
        "guarantee": summary.guarantee,
        "silhouette": summary.silhouette,
        "sizes": summary.clusterSizes,
        "iterations": summary.numIter,
        "profiles": [list(row[:8]) for row in summary.profiles.collect()],
        "parameters": [model.getInputCols(), model.getBins(), model.getColumnWeights(), model.getMissing()],
    }


def on_spark(table, folder, spark):
    from pyspark.ml import Pipeline

    from kmodes_spark import KModes, KModesEvaluator, KModesModel

    frame = spark.createDataFrame(table)
    columns = {"inputCols": COLUMNS, "weightCol": "weight", "missing": ["?"], "ignoreCase": True}
    columns |= {"bins": {"age": 3}, "columnWeights": {"plan": 2}, "predictionCol": "segment"}
    stage = KModes(k=3, distanceCol="distance", seed=5, **columns)
    defaults = {param.name: stage.getOrDefault(param) for param in stage.params if stage.isDefined(param)}
    stage.setAlgorithm("local-search").setCandidates("all").setRefine(True).setInit("cao").setNInit(5)
    stage.setUpdate("batch").setMaxIter(9).setCertify("quick").setEffort(0.5)
    Pipeline(stages=[stage]).save(str(folder / "pipeline"))
    fitted = Pipeline(stages=[stage]).fit(frame)
    fitted.write().overwrite().save(str(folder / "pipeline-model"))
    KModesEvaluator(**columns).save(str(folder / "evaluator"))
    fitted.stages[0].save(str(folder / "stage"))
    warm = KModes(initModel=str(folder / "stage"), predictionCol="segment", distanceCol="distance")
    bare = KModesModel.fromCenters([{"plan": "family"}, {"plan": "BASIC"}], ignoreCase=True)
    return {
        "defaults": defaults,
        "fitted": summarised(KModesModel.load(str(folder / "stage")), frame),
        "evaluated": KModesEvaluator(**columns).evaluate(fitted.transform(frame)),
        "warm": summarised(warm.fit(frame.drop("weight")), frame),  # unweighted, as the release made it
        "bare": [bare.hasSummary, [row.prediction for row in bare.transform(frame).collect()]],
    }


def record(target):
    import shutil
    import tempfile

    from pyspark.sql import SparkSession

    from kmodes_spark import KModesModel
    from kmodes_spark.cli.main import main

    def run(*words):
        assert main([*map(str, words), "--master", "local[1]"]) == 0

    table, work = generated(), Path(tempfile.mkdtemp())
    (target / "pickles").mkdir(parents=True)
    table.to_csv(target / "table.csv", index=False)
    estimators = {
        name: local.KModes(3, 20, **params).fit(data)
        for name, (params, data) in pickled_inputs(table).items()
    }
    estimators["unfitted"] = local.KModes(3, **RULES, random_state=5)
    estimators["spark"] = KModesModel.fromCenters(
        [{"plan": "a"}, {"plan": "B"}], ignoreCase=True, missing="?"
    )
    for name, estimator in estimators.items():
        (target / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(estimator, 4))
    found = {"in memory": in_memory(table, work)}
    session = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
    found["on spark"] = on_spark(table, work, session)
    session.stop()
    found["commands"] = commands(table, work, run)
    for name in "pipeline", "pipeline-model", "evaluator", "range":
        copy = target / ("output" if name == "range" else name)
        shutil.copytree(work / name, copy, ignore=shutil.ignore_patterns("*.crc"))
    (target / "results.json").write_text(json.dumps(found) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
