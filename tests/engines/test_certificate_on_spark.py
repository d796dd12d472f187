"""The counts that bound a mixed table cross from the executors unchanged."""

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.algorithms import sampling
from tests.engines.fits import fit_in_memory, fit_on_spark


@pytest.mark.any_spark
def test_a_sampled_mixed_table_has_the_bound_that_it_has_in_memory(spark, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 50)
    random = np.random.default_rng(0)
    numbers = random.normal(size=(200, 2)) + 4 * random.integers(3, size=(200, 1))
    table = pd.DataFrame(numbers, columns=["x", "y"]).assign(
        a=random.choice([*"pqr"], 200), b=random.choice([*"stu"], 200)
    )
    frame = spark.createDataFrame(table.to_numpy().tolist(), "x double, y double, a string, b string")
    options = {"numeric": ["x", "y"], "effort": 0.01, "max_iter": 1}
    expected = fit_in_memory(table, [3], **options)["lower_bound"]
    assert fit_on_spark(frame, [3], **options)["lower_bound"] == expected > 0
