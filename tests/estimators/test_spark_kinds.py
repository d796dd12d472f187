"""The Spark ML stages on every kind of column, against the estimators in memory."""

import numpy as np
import pytest
from pyspark.ml import Pipeline, PipelineModel

from kmodes_spark import KModes, KModesEvaluator, KModesModel, LatentClasses, LatentClassesModel, local
from kmodes_spark.errors import InputError
from tests.auto import faults
from tests.estimators.test_parameters import KINDS, MIXED

TABLE = MIXED.assign(q0=MIXED.q0.where(MIXED.index % 7 > 0, "?"))
IN_MEMORY = KINDS | {"missing": "?", "describe": ["q3"], "stability": 2, "effort": 0.2}
COLUMNS = {"numericCols": ["age"], "ordinal": {"stars": range(1, 5)}, "multi": ["uses"], "missing": "?"}
ON_SPARK = COLUMNS | {"describeCols": ["q3"], "stability": 2, "effort": 0.2}


@pytest.fixture(scope="module")
def frame(spark):
    return spark.createDataFrame(TABLE)


def through_saving(stage, frame, folder):
    Pipeline(stages=[stage]).save(str(folder / "pipeline"))
    fitted = Pipeline.load(str(folder / "pipeline")).fit(frame)
    assert len(fitted.stages[0].clusterMap["x"]) == len(TABLE)
    fitted.save(str(folder / "fitted"))
    return PipelineModel.load(str(folder / "fitted")).stages[0]


def assert_same_findings(summary, fitted):
    assert (summary.k, summary.columnKinds) == (fitted.n_clusters_, fitted.column_kinds_)
    assert (summary.clusterNames, summary.described) == (fitted.cluster_names_, fitted.described_)
    assert (summary.stability, summary.structure) == (fitted.stability_.tolist(), fitted.structure_)
    assert summary.profiles.columns == list(fitted.profiles_)
    assert len(summary.profiles.collect()) == len(fitted.profiles_)


def test_kmodes_equals_the_fit_in_memory(frame, tmp_path):
    distance = {"scale": "range", "skipMissing": True, "columnWeights": [1, 1, 2, 1.5, 1, 1]}
    stage = KModes(k=range(2, 5), distanceCol="distance", certify="off", **ON_SPARK, **distance)
    model = through_saving(stage, frame, tmp_path)
    fitted = local.KModes(range(2, 5), certify="off", scale="range", skip_missing=True, **IN_MEMORY)
    fitted.set_params(column_weights={"q2": 2, "age": 1.5}).fit(TABLE)
    assert_same_findings(model.summary, fitted)
    assert (model.getK(), model.summary.trainingCost) == (fitted.n_clusters_, fitted.cost_)
    rows = (labelled := model.transform(frame)).toPandas()
    assert np.array_equal(rows.prediction, fitted.labels_)
    assert np.allclose(rows.distance, fitted.transform(TABLE).min(axis=1))
    evaluator = KModesEvaluator(excludeCols=["q3", "distance"], **COLUMNS, **distance)
    assert evaluator.evaluate(labelled) == pytest.approx(fitted.silhouette_, abs=1e-3)


def test_latent_classes_equal_the_fit_in_memory(spark, frame, tmp_path):
    model = through_saving(LatentClasses(k=3, smoothing=2, **ON_SPARK), frame, tmp_path)
    fitted = local.LatentClasses(3, smoothing=2, **IN_MEMORY).fit(TABLE)
    assert_same_findings(model.summary, fitted)
    assert (model.summary.logLikelihood, model.summary.bic) == (fitted.log_likelihood_, fitted.bic_)
    assert model.transform(frame, {model.probabilityCol: ""}).columns == [*TABLE, "prediction"]
    frame.coalesce(1).write.parquet(str(tmp_path / "in"))
    stream = model.transform(spark.readStream.schema(frame.schema).parquet(str(tmp_path / "in")))
    writer = stream.writeStream.format("memory").queryName("classes").trigger(availableNow=True)
    writer.option("checkpointLocation", str(tmp_path / "checkpoint")).start().awaitTermination()
    rows = spark.table("classes").collect()
    assert [row.prediction for row in rows] == fitted.labels_.tolist()
    assert np.allclose([row.probability.toArray() for row in rows], fitted.predict_proba(TABLE))
    fitted.save(tmp_path / "model")
    assert LatentClassesModel.load(str(tmp_path / "model")).clusterCenters() == model.clusterCenters()
    with pytest.raises(InputError, match=r"LatentClassesModel\.load"):
        KModesModel.load(str(tmp_path / "model"))


def test_messages_name_the_parameters(frame):
    with pytest.raises(InputError, match="`nInit` must be a whole number"):
        KModes(nInit=0).fit(frame)
    with pytest.raises(InputError, match="both `numericCols` and `bins`"):
        KModes(numericCols="age", bins={"age": 2}).fit(frame)
    with pytest.warns(UserWarning, match="ignoreCase=True") as caught:
        KModes(k=1, certify="off").fit(frame.selectExpr("if(age > 30, 'Yes', 'yes') as answer"))
    assert [each.filename for each in caught if each.category is UserWarning] == [__file__]


def test_mentions_are_one_set_in_a_pipeline_too(spark):
    table, groups, random = faults.planted()
    table = faults.mentions(table, groups, random, None).fillna("")
    frame = spark.createDataFrame(table)
    model = KModes(k=3, auto=True).fit(frame)
    expected = local.KModes(3, auto=True).fit(table)
    assert expected.column_kinds_["First reason"] == "multi"
    assert model.transform(frame).toPandas().prediction.tolist() == expected.labels_.tolist()


def test_k_auto_survives_saving_the_stage(spark, tmp_path):
    LatentClasses(k="auto", auto=True).save(str(tmp_path / "stage"))
    stage = LatentClasses.load(str(tmp_path / "stage"))
    assert stage.fit(spark.createDataFrame(faults.planted()[0])).getK() == 3
