"""Programs written for release 0.1.0 give the same results, and what it stored keeps opening."""

import copy
import json
import pickle
import pickletools
import shutil

import pandas as pd
import pytest
from sklearn.base import clone

from kmodes_spark import local
from tests.conftest import ROOT
from tests.jobs.conftest import *  # noqa: F403 (the fixtures that run commands)
from tests.released import program_0_1 as program
from tests.released.comparing import assert_as_released

STORED = ROOT / "tests" / "fixtures" / "0.1.0"
RESULTS = json.loads((STORED / "results.json").read_text())
TABLE = pd.read_csv(STORED / "table.csv")
PICKLED = program.pickled_inputs(TABLE)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def unpickled(name):
    return pickle.loads((STORED / "pickles" / f"{name}.pickle").read_bytes())


def test_the_program_in_memory(tmp_path):
    assert_as_released(program.in_memory(TABLE, tmp_path), RESULTS["in memory"])


@pytest.mark.parametrize(
    "run", ["memory", pytest.param("spark", marks=[pytest.mark.spark, pytest.mark.slow])], indirect=True
)
def test_the_program_of_commands(run, tmp_path):
    released = copy.deepcopy(RESULTS["commands"])
    # The release gave shares of the rows. They are now shares of the weight, as in its fit of the same rows.
    fit = released["range"]["report"]
    for assigned, fitted in zip(released["assign"]["report"]["clusters"], fit["clusters"], strict=True):
        assigned["share"] = assigned["training_share"] = fitted["weight"] / fit["total_weight"]
    assert_as_released(program.commands(TABLE, tmp_path, run), released)


@pytest.mark.slow
def test_the_program_on_spark(spark, tmp_path):
    assert_as_released(program.on_spark(TABLE, tmp_path, spark), RESULTS["on spark"])


@pytest.mark.parametrize("name", PICKLED)
@pytest.mark.above_floors  # NumPy 2 made the pickles
def test_a_pickle_loads_refits_and_pickles_again(name):
    estimator, (_, rows) = unpickled(name), PICKLED[name]
    for each in estimator, clone(estimator).fit(rows), pickle.loads(pickle.dumps(estimator)):
        assert_as_released(program.described(each, rows), RESULTS["in memory"][name])


def test_an_unfitted_pickle_is_fitted():
    fitted = unpickled("unfitted").fit(TABLE[program.COLUMNS], sample_weight=TABLE.weight)
    assert fitted.labels_.tolist() == RESULTS["in memory"]["default"]["labels"]


def test_a_pickled_spark_model_loads():
    for model in unpickled("spark"), pickle.loads(pickle.dumps(unpickled("spark"))):
        assert model.clusterCenters() == [{"plan": "a"}, {"plan": "b"}]
        assert (model.getIgnoreCase(), model.getMissing(), model.getK()) == (True, ["?"], 2)


@pytest.mark.parametrize(("name", "module"), [("bins", "kmodes_spark.local"), ("spark", "kmodes_spark")])
@pytest.mark.above_floors  # NumPy 2 made the pickles
def test_a_new_pickle_names_no_private_module(name, module):
    texts = [text for _, text, _ in pickletools.genops(pickle.dumps(unpickled(name))) if type(text) is str]
    assert [text for text in texts if text.startswith("kmodes_spark")] == [module]
    assert any('"format_version": 1' in text for text in texts)


def test_an_output_folder_is_used_and_replaced(run, tmp_path):
    output = shutil.copytree(STORED / "output", tmp_path / "output")
    released = pd.read_parquet(output / "assignments")
    assert local.KModes.load(output).predict(TABLE).tolist() == released.cluster.tolist()
    words = ["--input", STORED / "table.csv", "--weight-col", "weight", "--init-model", output / "model"]
    run("cluster", *words, "--output", output, "--overwrite")
    assert pd.read_parquet(output / "assignments").cluster.tolist() == released.cluster.tolist()


def test_saved_pipelines_open(spark):
    from pyspark.ml import Pipeline, PipelineModel

    from kmodes_spark import KModesEvaluator

    frame, released = spark.createDataFrame(TABLE), RESULTS["on spark"]
    fitted = PipelineModel.load(str(STORED / "pipeline-model"))
    assert_as_released(program.summarised(fitted.stages[0], frame), released["fitted"])
    refitted = Pipeline.load(str(STORED / "pipeline")).fit(frame)
    assert refitted.stages[0].clusterCenters() == released["fitted"]["centers"]
    evaluated = KModesEvaluator.load(str(STORED / "evaluator")).evaluate(fitted.transform(frame))
    assert evaluated == pytest.approx(released["evaluated"], abs=1e-9)
