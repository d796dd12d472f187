"""The silhouette of rows that already carry their cluster, in the schema's label column."""

from __future__ import annotations

import operator
from collections import Counter

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures import Silhouette
from kmodes_spark.blocks import Block, sums_by
from kmodes_spark.encoding.census import take_census
from kmodes_spark.encoding.codebook import Codebook, RawBlock
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.values import Level
from kmodes_spark.encoding.weights import WeightScale
from kmodes_spark.engine import Engine, Task

_MOST_PAIRS = 2**20

Pairs = Counter[tuple[int, Level, Level]]  # weight by column, level and cluster


def mean_silhouette(raw: Engine, schema: Schema) -> float | None:
    """Two passes, plus those that weights, bins or very many levels need. None for a single cluster."""
    census = take_census(raw, schema, 1, also=_pairs_task)
    codebook, engine = census.codebook, raw.transformed(census.codebook.encode)
    if census.extra is None:
        counts = engine.run(Task(lambda block: _count_block(block, codebook.class_codes), np.add))
    else:
        counts = _as_table(codebook, census.extra)
    silhouette = Silhouette(codebook.space, counts, (codebook.scale or WeightScale()).units_per_copy)
    return silhouette.mean(
        engine.run(Task(lambda block: silhouette.total(block, block.classes), operator.add))
    )


def _pairs_task(schema: Schema, scale: WeightScale) -> Task[Pairs | None]:
    """Each cluster's level counts before there are codes; None once there are too many."""

    def apply(raw: RawBlock) -> Pairs | None:
        pairs: Pairs = Counter()
        clusters, units = raw.levels[-1], raw.units(scale)
        for j, column in enumerate(schema.columns):
            levels = column.binned(raw.levels[j])
            keys = raw.codes[j].astype(np.int64) * len(clusters) + raw.codes[-1]
            present, places = np.unique(keys, return_inverse=True)
            for key, weight in zip(
                present.tolist(), sums_by(places, units, len(present)).tolist(), strict=True
            ):
                pairs[j, levels[key // len(clusters)], clusters[key % len(clusters)]] += weight
        return pairs

    def merge(one: Pairs | None, other: Pairs | None) -> Pairs | None:
        if one is None or other is None:
            return None
        one.update(other)
        return one if len(one) <= _MOST_PAIRS else None

    return Task(apply, merge)


def _as_table(codebook: Codebook, pairs: Pairs) -> Array:
    offsets = codebook.space.offsets
    counts = np.zeros((codebook.class_codes, offsets[-1]), np.int64)
    for (j, level, cluster), weight in pairs.items():
        counts[codebook.code_of(-1, cluster), offsets[j] + codebook.code_of(j, level)] += weight
    return counts


def _count_block(block: Block, clusters: int) -> Array:
    offsets, size = block.space.offsets, int(block.space.offsets[-1])
    cells = np.asarray(block.classes, np.int64)[:, None] * size + offsets[:-1] + block.rows()
    return sums_by(cells.ravel(), np.repeat(block.weights, len(offsets) - 1), clusters * size).reshape(
        clusters, size
    )
