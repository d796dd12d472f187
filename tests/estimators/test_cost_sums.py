"""A model of any family is a sum over columns: adding up its description in plain Python gives its labels."""

import numpy as np
import pytest
from scipy.special import logsumexp

from kmodes_spark.encoding.frames import Frame
from kmodes_spark.model.costs import CodeCosts, StepCosts
from kmodes_spark.model.labelling import Labeller
from tests.released import program_0_2 as program
from tests.released.test_release_0_2 import TABLE, unpickled


def added_by(feature, value):
    if isinstance(feature, CodeCosts):
        return feature.table[int(value)]
    if value == np.inf:
        return 0
    if isinstance(feature, StepCosts):
        return feature.table[sum(cut < value for cut in feature.cuts)]
    gaps = feature.weights * abs(value - feature.centers) ** feature.power
    return feature.offsets + np.minimum(gaps, feature.ceiling)


@pytest.mark.above_floors  # NumPy 2 made the pickles
@pytest.mark.parametrize("name", program.FITS)
def test_the_sum_gives_each_row_its_cluster_and_distance(name):
    rows = program.rows_for(name, TABLE).copy()
    rows.loc[:9, "plan"] = "unseen"
    rows.loc[5:15, "age"] = 500
    frame = Frame.of(rows)
    labeller = Labeller.of(unpickled(name)._model, frame.fields())
    block = labeller.codebook.encode(frame.raw_block(labeller.schema))
    described, labels = labeller.costs(), labeller.label_block(block)

    assert len(described.features) == max(place.stop for place in labeller.codebook.places)
    costs = np.array([described.bases + sum(map(added_by, described.features, row)) for row in block.rows()])
    is_best = costs <= costs.min(axis=1, keepdims=True) + np.abs(costs) * described.tie_margin
    assert is_best.argmax(axis=1).tolist() == labels.cluster.tolist()
    distances = -logsumexp(-costs, axis=1) if described.are_log_probabilities else costs.min(axis=1)
    assert distances == pytest.approx(labels.distance, rel=1e-12)
