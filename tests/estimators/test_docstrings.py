"""help() describes every public parameter and attribute, its examples run, and the reference repeats it."""

import dataclasses
import doctest
import inspect

import pytest

import kmodes_spark
from kmodes_spark import local
from kmodes_spark.ml.summary import KModesSummary, LatentClassesSummary, Summary
from scripts import reference
from tests.tables import planted


def listed(documented, heading):
    return {entry[0] for entry in reference.entries(reference.sections(documented).get(heading, ""))}


def assert_examples_run(cls, **names):
    test = doctest.DocTestParser().get_doctest(cls.__doc__, names, cls.__name__, None, None)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted > 1) == (0, True)


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference(), "Run scripts/reference.py."


@pytest.mark.parametrize("name", local.__all__)
def test_an_estimator_in_memory_is_described_whole(name):
    cls = getattr(local, name)
    fitted = cls(2, effort=0.1).fit(planted(60, columns=4)[0])
    assert listed(cls, "Parameters") == set(fitted.get_params())
    assert listed(cls, "Attributes") == {each for each in dir(fitted) if each[0] != "_" and each[-1] == "_"}
    methods = dict(reference.members(cls))
    assert {"fit", "predict", "score", "save", "load"} <= methods.keys()
    for method in methods.values():
        parameters = set(inspect.signature(method).parameters) - {"self", "cls"}
        assert {each.strip("*") for each in listed(method, "Parameters")} == parameters
    assert_examples_run(cls)


@pytest.mark.parametrize("name", ["KModes", "KModesEvaluator", "LatentClasses"])
def test_every_parameter_of_a_stage_is_described(name):
    stage = getattr(kmodes_spark, name)
    assert listed(stage, "Parameters") == {param.name for param in stage().params}


@pytest.mark.parametrize("summary", [KModesSummary, LatentClassesSummary])
def test_every_figure_of_a_summary_is_described(summary):
    fields = {each.name for each in dataclasses.fields(summary)}
    assert listed(Summary, "Attributes") | listed(summary, "Attributes") == fields | {"profiles"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["KModes", "KModesEvaluator", "KModesModel", "LatentClasses"])
def test_the_example_of_a_stage_runs(spark, name):
    assert_examples_run(getattr(kmodes_spark, name), spark=spark)
