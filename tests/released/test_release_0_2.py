"""Programs written for release 0.2.0 give the same results, and what it stored keeps opening."""

import json
import pickle
import shutil

import pandas as pd
import pytest
from sklearn.base import clone

from kmodes_spark import local
from kmodes_spark.report.page import render_page
from tests.conftest import ROOT
from tests.jobs.conftest import *  # noqa: F403 (the fixtures that run commands)
from tests.released import program_0_2 as program
from tests.released.comparing import assert_as_released

STORED = ROOT / "tests" / "fixtures" / "0.2.0"
RESULTS = json.loads((STORED / "results.json").read_text())
TABLE = pd.read_csv(STORED / "table.csv")

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def unpickled(name):
    return pickle.loads((STORED / "pickles" / f"{name}.pickle").read_bytes())


def assert_fit_as_released(estimator, name):
    found = program.described(estimator, program.rows_for(name, TABLE))
    assert_as_released(found, RESULTS["in memory"][name])


@pytest.mark.parametrize("name", program.FITS)
def test_a_fit_in_memory(name):
    estimator = program.fitted(name, TABLE)
    assert estimator.labels_.tolist() == RESULTS["in memory"][name]["predicted"]
    if "auto" in name:  # it decides more now, and each decision can be declined
        estimator.set_params(numeric=["spend"], ordered_scales=False, correlated_numbers=False)
        found = program.described(estimator.fit(program.rows_for(name, TABLE)), program.rows_for(name, TABLE))
        assert found["score"] == pytest.approx(
            RESULTS["in memory"][name]["score"], rel=1e-5
        )  # it stops sooner
    else:
        assert_fit_as_released(estimator, name)


@pytest.mark.parametrize("name", program.FITS)
@pytest.mark.above_floors  # NumPy 2 made the pickles
def test_a_pickle_loads_and_pickles_again(name):
    estimator = unpickled(name)
    assert_fit_as_released(estimator, name)
    assert_fit_as_released(pickle.loads(pickle.dumps(estimator)), name)
    assert clone(estimator).get_params().items() >= program.FITS[name][1].items()


@pytest.mark.parametrize("name", program.FITS)
def test_a_model_opens_whole(name, tmp_path):
    estimator = getattr(local, program.FITS[name][0]).load(STORED / "models" / name)
    assert_fit_as_released(estimator, name)
    assert f"{estimator.n_clusters_} clusters in 120 rows" in estimator._repr_html_()
    estimator.save(tmp_path / name)
    saved, stored = (folder / name / "model.json" for folder in (tmp_path, STORED / "models"))
    assert_as_released(json.loads(saved.read_text()), json.loads(stored.read_text()))


@pytest.mark.parametrize("name", RESULTS["warm"])
def test_a_model_starts_a_refit(name):
    assert_as_released(program.warm_started(name, TABLE, STORED / "models" / name), RESULTS["warm"][name])


def test_an_unfitted_pickle_is_fitted():
    assert_fit_as_released(unpickled("unfitted").fit(program.rows_for("classes", TABLE)), "classes")


def test_the_program_of_commands(run, tmp_path):
    assert_as_released(program.commands(STORED / "table.csv", tmp_path, run), RESULTS["commands"])


@pytest.mark.parametrize("name", ["centers", "classes"])
def test_an_output_folder_is_used_and_replaced(name, run_memory, tmp_path):
    output = shutil.copytree(STORED / name, tmp_path / "output")
    report = json.loads((output / "report.json").read_text())
    assert f"{report['k']} clusters in 120 rows" in render_page(report)
    run_memory("assign", "--input", STORED / "table.csv", "--model", output, "--output", tmp_path / "new")
    assert_as_released(program.output_in(tmp_path / "new"), RESULTS["commands"][f"assign {name}"])
    words = ["--input", STORED / "table.csv", "--init-model", output, "--algorithm", report["algorithm"]]
    run_memory("cluster", *words, "--output", output, "--overwrite")
    assert program.output_in(output)["labels"]["cluster"] == RESULTS["commands"][name]["labels"]["cluster"]


def test_saved_pipelines_open(spark):
    from pyspark.ml import PipelineModel

    from kmodes_spark import KModesEvaluator

    frame = program.spark_frame(spark, TABLE)
    models = PipelineModel.load(str(STORED / "pipeline-model"))
    assert_as_released(program.summarised(models, frame), RESULTS["on spark"])
    assert_as_released(
        program.summarised(PipelineModel(unpickled("spark models")), frame), RESULTS["on spark"]
    )
    evaluator = KModesEvaluator.load(str(STORED / "evaluator"))
    assert_as_released(evaluator.evaluate(models.transform(frame)), RESULTS["evaluated"])


def test_saved_stages_fit_as_released(spark):
    from pyspark.ml import Pipeline

    def parameters(stages):
        return [{param.name: value for param, value in each.extractParamMap().items()} for each in stages]

    frame, pipeline = program.spark_frame(spark, TABLE), Pipeline.load(str(STORED / "pipeline"))
    assert_as_released(program.summarised(pipeline.fit(frame), frame), RESULTS["on spark"])
    assert_as_released(parameters(program.spark_stages()), parameters(pipeline.getStages()))
    assert_as_released(parameters(program.spark_stages()), parameters(unpickled("spark stages")))
