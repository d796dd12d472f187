"""A row goes to its nearest centre."""

from __future__ import annotations

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.policy import tie_tolerance
from kmodes_spark.core.blocks import Block
from kmodes_spark.core.space import Space
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.model.costs import CodeCosts, CostSum, FeatureCosts, GapCosts
from kmodes_spark.model.rule import Labels, Rule


class NearestCenter(Rule):
    def label(self, block: Block, centers: Array) -> Labels:
        return Labels(*block.assign(centers))

    def costs(self, space: Space, centers: Array) -> CostSum:
        k = len(centers)
        features: list[FeatureCosts] = []
        for feature, levels in enumerate(space.levels.tolist()):
            codes = np.arange(levels + 1)[:, None]
            differs = (codes != centers[:, feature]) & (codes != space.skipped[feature])
            features.append(CodeCosts(differs * space.feature_weights[feature]))
        for axis, weight in enumerate(space.axes.weights):
            gaps = GapCosts(
                centers=centers[:, len(space.levels) + axis],
                weights=np.full(k, weight),
                power=2 if space.axes.squared[axis] else 1,
                offsets=np.zeros(k),
            )
            features.append(gaps)
        return CostSum(np.zeros(k), features, tie_margin=tie_tolerance(space))

    def has_whole_distances(self, schema: Schema) -> bool:
        return schema.has_whole_distances

    def counts_mismatches(self, schema: Schema) -> bool:
        return schema.counts_mismatches
