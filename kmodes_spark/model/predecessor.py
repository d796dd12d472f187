"""A model on the rows of a later table: how they drifted from it, and which clusters are its own."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.measuring import Assign, add_nested
from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.blocks import Block, sums_by
from kmodes_spark.core.engine import Engine, Task
from kmodes_spark.core.report import Drift
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.raw import RawBlock, RawColumn
from kmodes_spark.encoding.spelling import TEXT
from kmodes_spark.model.drift import drift_of
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model

# The earlier model gives the rows of a new group to some old cluster. If those counted in full, the new
# group could take that cluster's number from its own rows.
_WEIGHT_OF_A_FAR_ROW = 0.1


@dataclass(frozen=True, eq=False)
class Predecessor:
    model: Model
    labeller: Labeller

    @classmethod
    def of(cls, model: Model, schema: Schema) -> Predecessor:
        """Fit `model` to the blocks of a fit with this schema: its own, or one that has it as `earlier`."""
        read = {column.name: column for column in (schema.earlier or schema).columns}
        # A column that the table has lost costs nothing.
        columns = tuple(read.get(each.name, replace(each, weight=0)) for each in model.schema.columns)
        weight_name = model.schema.weight_name and schema.weight_name
        return cls(
            model, Labeller.under(model, replace(model.schema, columns=columns, weight_name=weight_name))
        )

    def totalling(self) -> Task[Totals]:
        """Make the task that labels raw blocks as `assign` would."""
        labeller = self.labeller
        return Task(lambda raw: labeller.label_and_total(_rows_for(labeller, raw))[1], operator.add)

    def drift(self, totals: Totals) -> Drift:
        """Score the result of `totalling`."""
        return drift_of(self.model, totals, weighted=self.labeller.schema.weight_name is not None)

    def overlaps(self, engine: Engine, rules: Sequence[Assign], ks: Sequence[int]) -> list[Array]:
        """Weigh the rows in each pair of an old cluster and a new one, for each rule, in one pass.

        Each result is (2, old k, new k): the rows nearer to their old cluster than its mean, and the others.
        """
        labeller = self.labeller
        old_k = len(self.model.centers)
        mean_distances = _mean_distances(self.model)

        def apply(block: Block) -> list[Array]:
            old = labeller.label_by_place(labeller.codebook.encode(_rows_for(labeller, block.source)))
            is_far = old.distance > mean_distances[old.cluster]
            sides = is_far * np.int64(old_k) + old.cluster
            return [
                sums_by(sides * k + assign(block).labels, block.weights, 2 * old_k * k).reshape(2, old_k, k)
                for assign, k in zip(rules, ks, strict=True)
            ]

        return engine.run(Task(apply, add_nested))

    def matched_numbers(self, overlap: Array) -> Array:
        """Give each new cluster the number of its match, or else one that the earlier model never had."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        near, far = overlap
        shared = near + _WEIGHT_OF_A_FAR_ROW * far
        old, new = linear_sum_assignment(shared, maximize=True)
        old_numbers = np.array(self.model.cluster_numbers)
        numbers = np.full(shared.shape[1], -1)
        are_related = shared[old, new] > 0
        numbers[new[are_related]] = old_numbers[old[are_related]]
        unmatched = np.flatnonzero(numbers < 0)
        numbers[unmatched] = old_numbers.max() + 1 + np.arange(len(unmatched))
        return numbers


def _rows_for(labeller: Labeller, raw: RawBlock) -> RawBlock:
    """Give a block's rows as the earlier model reads them. A column that the table has lost is blank."""
    blank = RawColumn(np.zeros(len(raw), np.uint8), pa.nulls(1, TEXT))
    read = (raw.earlier or raw).columns
    columns = {name: read.get(name, blank) for name in labeller.schema.source_names}
    return RawBlock(columns, raw.weights if labeller.schema.weight_name else None, raw.position)


def _mean_distances(model: Model) -> Array:
    """Give the (k,) mean distance of each cluster's training rows; infinity where that is not known."""
    if model.training is None:
        return np.full(len(model.centers), np.inf)
    clusters = model.training["clusters"]
    return np.array([each["cost"] / each["weight"] if each["weight"] else np.inf for each in clusters])
