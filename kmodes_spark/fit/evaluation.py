"""The silhouette of rows that already carry their cluster, in the schema's label column."""

from __future__ import annotations

import operator
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.silhouette import Silhouette, rows_to_score, sample_silhouette
from kmodes_spark.algorithms.sampling import draw_sample
from kmodes_spark.core.engine import Engine, Task
from kmodes_spark.encoding.census import take_census
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.encoding.preparation import prepared
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.values import Level
from kmodes_spark.encoding.weights import WeightUnits
from kmodes_spark.progress import Progress

_MOST_PAIRS = 2**20

Pairs = Counter[tuple[int, Level, Level]]  # weight by column, level and cluster


def mean_silhouette(raw: Engine, schema: Schema) -> float | None:
    """Measure the silhouette, in two passes and those of the census. None for a single cluster.

    Unless the distance counts mismatches, a table that is too large for the sample gets an estimate.
    """
    if not (schema := prepared(raw, schema, Progress())).counts_mismatches:
        return _on_the_sample(raw, schema)
    census = take_census(raw, schema, 1, also=_pairs_task)
    codebook = census.codebook
    engine = raw.transformed(census.codebook.encode)
    if census.extra is None:
        counts = engine.run(
            Task(lambda block: block.count_members(block.classes, codebook.class_codes), np.add)
        )
    else:
        counts = _as_table(codebook, census.extra)
    silhouette = Silhouette(codebook.space, counts, codebook.units.units_per_copy)
    return silhouette.mean(
        engine.run(Task(lambda block: silhouette.total(block, block.classes), operator.add))
    )


def _on_the_sample(raw: Engine, schema: Schema) -> float | None:
    """Score a sample. The clusters travel with its rows as a first feature, of weight zero."""
    assert schema.label is not None
    clusters = replace(schema.label, weight=0.0, blank_is_answer=True)
    census = take_census(raw, replace(schema, columns=(clusters, *schema.columns)), 1)
    codebook = census.codebook
    sample = draw_sample(raw.transformed(codebook.encode), codebook.space, census.rows, 1, seed=0)
    sample = rows_to_score(sample, codebook.class_codes)
    unit = codebook.units.units_per_copy
    return sample_silhouette(sample, sample.block.codes_of(0).astype(np.int32), unit).mean


def _pairs_task(schema: Schema, units: WeightUnits) -> Task[Pairs | None]:
    """Make the task that counts each cluster's levels before they have codes. Too many give None."""

    def apply(raw: RawBlock) -> Pairs | None:
        pairs: Pairs = Counter()
        assert schema.label is not None
        known = raw.levels(schema.label, schema.cleaning)
        weights = raw.whole_weights(units)
        clusters = known.values.to_pylist()
        for j, column in enumerate(schema.columns):
            coded = raw.levels(column, schema.cleaning)
            if len(levels := coded.values.to_pylist()) > _MOST_PAIRS // 32:
                return None
            keys = coded.by_row(np.arange(len(levels))) * len(clusters) + known.codes
            present, places = np.unique(keys, return_inverse=True)
            for key, weight in zip(present.tolist(), np.bincount(places, weights).tolist(), strict=True):
                pairs[j, levels[key // len(clusters)], clusters[key % len(clusters)]] += int(weight)
        return pairs

    def merge(one: Pairs | None, other: Pairs | None) -> Pairs | None:
        if one is None or other is None:
            return None
        one.update(other)
        return one if len(one) <= _MOST_PAIRS else None

    return Task(apply, merge)


def _as_table(codebook: Codebook, pairs: Pairs) -> Array:
    offsets = codebook.space.offsets
    schema = codebook.schema
    codes = [
        {level: code for code, level in enumerate(column.levels)}
        for column in (*schema.columns, schema.label)
        if column
    ]
    counts = np.zeros((codebook.class_codes, offsets[-1]), np.int64)
    for (j, level, cluster), weight in pairs.items():
        counts[codes[-1].get(cluster, -1), offsets[j] + codes[j].get(level, len(codes[j]))] += weight
    return counts
