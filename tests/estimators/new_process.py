"""Run by test_spark_ml.py: load its pipeline, and fit another, on classic Spark or Spark Connect."""

import json
import sys
from pathlib import Path
from unittest import mock

import pytest
from pyspark.ml import Pipeline, PipelineModel
from pyspark.sql import SparkSession

from kmodes_spark import KModes, KModesEvaluator, KModesModel, LatentClasses, LatentClassesModel


def start(session):
    builder = SparkSession.builder.config("spark.ui.enabled", "false")
    if session == "classic":
        return builder.master("local[2]").getOrCreate()
    builder = builder.config("spark.connect.grpc.binding.address", "127.0.0.1")
    return builder.remote("local[2]").getOrCreate()


def check_added_columns(spark):
    """In SQL, through Python, and with probabilities."""
    frame = spark.createDataFrame([(0, "x", "p", "u"), (1, "y", "q", "v")], ["id", "a", "A", "b.c"])
    centers = [{"a": "x", "A": "p", "b.c": "u"}, {"a": "y", "A": "q", "b.c": "u"}]
    for folded in False, True:
        labelled = KModesModel.fromCenters(centers, distanceCol="d", ignoreCase=folded).transform(frame)
        assert labelled.columns == [*frame.columns, "prediction", "d"]
        rows = labelled.select(frame["id"], "prediction", "d").collect()
        assert list(map(tuple, rows)) == [(0, 0, 0), (1, 1, 1)]
    classes = LatentClasses(k=2, inputCols=["b.c"], effort=0.05).fit(frame.coalesce(1)).transform(frame)
    for _, probability in classes.select(frame["id"], "probability").collect():
        assert probability.toArray().sum() == pytest.approx(1)


def main(session, folder):
    frame = start(session).read.parquet(str(folder / "table.parquet"))
    assert ("connect" in type(frame).__module__) == (session == "connect")
    check_added_columns(frame.sparkSession)
    labelled = PipelineModel.load(str(folder / "pipeline")).transform(frame)
    stage = KModes(k=3, seed=4)
    refitted = Pipeline(stages=[stage]).fit(frame)
    refitted.save(str(folder / "refitted"))
    for _ in range(2):
        refitted.stages[0].write().overwrite().save(str(folder / "model"))
    again = KModesModel.load(str(folder / "model"))
    assert again.summary.profiles.count() == 3 * len(frame.columns)
    refusal = mock.patch.object(type(frame), "persist", side_effect=RuntimeError("not supported"))
    with refusal, pytest.warns(UserWarning, match="refuses to cache"):
        uncached = stage.fit(frame)
    LatentClasses(k=3, effort=0.2).fit(frame).save(str(folder / "classes"))
    classes = LatentClassesModel.load(str(folder / "classes")).transform(frame)
    found = {
        "probabilities": [row.probability.toArray().tolist() for row in classes.collect()],
        "labels": [row.prediction for row in labelled.collect()],
        "labels saved again": [row.prediction for row in again.transform(frame).collect()],
        "cost": again.summary.trainingCost,
        "cost without a cache": uncached.summary.trainingCost,
        "silhouette": KModesEvaluator(inputCols=frame.columns).evaluate(labelled),
    }
    (folder / "found.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
