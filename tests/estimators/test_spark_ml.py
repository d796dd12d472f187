"""The stages as users of Spark ML expect them."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.tuning import ParamGridBuilder, TrainValidationSplit
from sklearn.metrics import silhouette_score

from kmodes_spark import KModes, KModesEvaluator, KModesModel, local
from kmodes_spark.errors import InputError
from kmodes_spark.spark.engine import SparkEngine
from tests.conftest import ROOT
from tests.engines.fits import to_spark
from tests.tables import planted

TABLE, _ = planted(400, noise=0.5)
COLUMNS = list(TABLE)


@pytest.fixture(scope="module")
def frame(spark):
    return to_spark(spark, TABLE)


@pytest.fixture(scope="module")
def pipeline(frame):
    return Pipeline(stages=[KModes(k=3, inputCols=COLUMNS, seed=4, distanceCol="distance")]).fit(frame)


@pytest.fixture(scope="module")
def in_memory():
    return local.KModes(3, random_state=4).fit(TABLE)


def labels(frame):
    return [row.prediction for row in frame.collect()]


def test_the_summary_equals_the_fit_in_memory(pipeline, frame, in_memory):
    model = pipeline.stages[0]
    summary = model.summary
    assert (summary.trainingCost, summary.lowerBound) == (in_memory.cost_, in_memory.lower_bound_)
    assert (summary.guarantee, summary.certifiedRatio) == (10, in_memory.certified_ratio_)
    assert summary.clusterSizes == np.bincount(in_memory.labels_).tolist()
    assert model.clusterCenters() == in_memory.centers_.to_dict("records")
    assert [row.agreement for row in summary.profiles.collect()] == in_memory.profiles_.agreement.tolist()
    assert f"{in_memory.cost_:,}" in model._repr_html_()
    assert sum(row.distance for row in model.transform(frame).collect()) == in_memory.cost_


def test_parameters_behave_like_sparks_own(spark, tmp_path):
    stage = KModes(k=4, bins={"age": 3}).setAlgorithm("kmodes")
    copied = stage.copy({stage.k: 7})
    assert (stage.getK(), copied.getK(), copied.getAlgorithm(), KModes().getSeed()) == (4, 7, "kmodes", 0)
    assert "k: number of clusters (default: 2, current: 4)" in stage.explainParams()
    Pipeline(stages=[stage]).save(str(tmp_path / "saved"))
    assert Pipeline.load(str(tmp_path / "saved")).getStages()[0].getBins() == {"age": 3}
    with pytest.raises(TypeError, match="Did you mean 'inputCols'"):
        KModes(inputCol="a")


def test_a_model_is_overwritten_only_on_request(pipeline, frame, in_memory, tmp_path):
    path, model = str(tmp_path / "model"), pipeline.stages[0]
    KModesModel.fromCenters([{"q0": "v0"}]).save(path)
    with pytest.raises(InputError, match="already exists"):
        model.save(path)
    model.write().overwrite().save(path)
    loaded = KModesModel.load(path).copy()
    assert (loaded.uid, loaded.getDistanceCol(), loaded.summary) == (model.uid, "distance", model.summary)
    assert labels(loaded.transform(frame)) == in_memory.labels_.tolist()


def test_a_grid_search_picks_the_planted_k(frame):
    stage = KModes(inputCols=COLUMNS, certify="off", effort=0.1)
    grid = ParamGridBuilder().addGrid(stage.k, [2, 3]).build()
    search = TrainValidationSplit(
        estimator=stage, estimatorParamMaps=grid, evaluator=KModesEvaluator(), seed=0
    )
    assert search.fit(frame).bestModel.getK() == 3


def test_the_evaluator_equals_scikit_learn_in_two_passes(pipeline, frame, in_memory, monkeypatch):
    passes, run = [], SparkEngine.run
    monkeypatch.setattr(SparkEngine, "run", lambda self, task: passes.append(1) or run(self, task))
    codes = TABLE.apply(lambda column: pd.factorize(column)[0])
    expected = silhouette_score(codes, in_memory.labels_, metric="hamming")
    assert KModesEvaluator(inputCols=COLUMNS).evaluate(pipeline.transform(frame)) == pytest.approx(
        expected, abs=1e-9
    )
    assert len(passes) == 2


def test_transform_is_lazy_and_does_not_shuffle(pipeline, frame):
    failing = pipeline.transform(frame.selectExpr("cast(raise_error('read') as string) as q0", *COLUMNS[1:]))
    assert failing.columns == [*COLUMNS, "prediction", "distance"]
    assert "Exchange" not in pipeline.transform(frame)._jdf.queryExecution().executedPlan().toString()


def test_a_taken_or_missing_column_is_named(pipeline, frame):
    with pytest.raises(InputError, match="Set predictionCol"):
        pipeline.transform(pipeline.transform(frame))
    with pytest.raises(InputError, match="no column 'q3'"):
        pipeline.transform(frame.drop("q3"))


def test_a_stream_is_transformed(spark, pipeline, frame, in_memory, tmp_path):
    frame.coalesce(1).write.parquet(str(tmp_path / "in"))
    stream = pipeline.transform(spark.readStream.schema(frame.schema).parquet(str(tmp_path / "in")))
    writer = stream.writeStream.format("memory").queryName("labelled").trigger(availableNow=True)
    writer.option("checkpointLocation", str(tmp_path / "checkpoint")).start().awaitTermination()
    assert labels(spark.table("labelled")) == in_memory.labels_.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("session", ["classic", pytest.param("connect", marks=pytest.mark.spark4)])
def test_a_saved_pipeline_works_in_a_new_process(pipeline, frame, in_memory, tmp_path, session):
    if session == "connect":
        pytest.importorskip("grpc", reason="Spark Connect's client is not installed")
    pipeline.save(str(tmp_path / "pipeline"))
    TABLE.to_parquet(tmp_path / "table.parquet")
    command = [sys.executable, "-m", "tests.estimators.new_process", session, tmp_path]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-4000:]
    found = json.loads((tmp_path / "found.json").read_text())
    assert found["labels"] == found["labels saved again"] == in_memory.labels_.tolist()
    assert np.allclose(
        found["probabilities"], local.LatentClasses(3, effort=0.2).fit(TABLE).predict_proba(TABLE)
    )
    assert found["cost"] == found["cost without a cache"] == in_memory.cost_
    assert found["silhouette"] == pytest.approx(in_memory.silhouette_, abs=1e-9)
    assert labels(PipelineModel.load(str(tmp_path / "refitted")).transform(frame)) == found["labels"]
