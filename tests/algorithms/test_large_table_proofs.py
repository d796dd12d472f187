"""The code for large tables against brute force, with the limits shrunk so that small tables reach it."""

import numpy as np
import pandas as pd
import pytest

from kmodes_spark.encoding import census
from kmodes_spark.local import KModes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("init", [[["A"], ["rare 0"]], None], ids=["from a poor start", "by default"])
def test_blanks_past_the_limit_of_levels_cost_nothing(init):
    rare = [f"rare {number}" for number in range(131_100)]
    assert len(rare) > census.MOST_LEVELS
    frame = pd.DataFrame({"x": [*"AAABBB", *rare, *rare, None]})
    start = {} if init is None else {"init": np.array(init, object)}
    report = KModes(2, skip_missing=True, **start).fit(frame).report_
    assert report["lower_bound"] == 262_200
    assert report["cost"] == (262_201 if init else 262_200)
    assert report["optimal"] == (init is None)
