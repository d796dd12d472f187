"""Giving raw rows their clusters, on any backend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.blocks import Assignment, Block
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.selection import check_weight_column, for_input
from kmodes_spark.model.baseline import Baseline
from kmodes_spark.model.costs import CostSum
from kmodes_spark.model.model import Model
from kmodes_spark.model.rule import Labels, Rule


@dataclass(frozen=True, eq=False)
class Labeller:
    """A model, made fit for the types and the codes of one table."""

    codebook: Codebook
    centers: Array  # in the codebook's features
    rule: Rule
    numbers: tuple[int, ...] | None = None  # as in `Model`
    baseline: Baseline | None = None  # in whose bands the totals count the rows

    @classmethod
    def of(cls, model: Model, fields: Sequence[Field], weighted: bool = False) -> Labeller:
        """Fit `model` to a table with these fields. If `weighted`, totals use its column of row weights."""
        schema = for_input(model.schema, fields)
        if weighted and (name := model.schema.weight_name) is not None:
            check_weight_column(name, dict(fields))
            schema = replace(schema, weight_name=name)
        return cls.under(model, schema)

    @classmethod
    def under(cls, model: Model, schema: Schema) -> Labeller:
        """Apply `model` under its own schema, which has been made fit for some table."""
        codebook = Codebook(schema)
        centers = codebook.encode_centers(model.centers_in(schema))
        return cls(codebook, centers, model.rule, model.numbers, model.drift_baseline)

    @property
    def schema(self) -> Schema:
        """What a backend has to read."""
        return self.codebook.schema

    @property
    def counts_mismatches(self) -> bool:
        return self.rule.counts_mismatches(self.schema)

    @property
    def whole_distances(self) -> bool:
        return self.rule.has_whole_distances(self.schema)

    @property
    def has_probabilities(self) -> bool:
        return self.rule.has_probabilities

    def costs(self) -> CostSum:
        """Describe the labelling as a sum over columns."""
        return self.rule.costs(self.codebook.space, self.centers)

    def label(self, raw: RawBlock) -> Labels:
        return self.label_block(self.codebook.encode(raw))

    def label_block(self, block: Block) -> Labels:
        return self._numbered(self.label_by_place(block))

    def label_by_place(self, block: Block) -> Labels:
        """Label each row with the place of its cluster among the centres, and not with its number."""
        labels = self.rule.label(block, self.centers)
        return labels._replace(distance=labels.distance.astype(np.int32)) if self.whole_distances else labels

    def label_and_total(self, raw: RawBlock) -> tuple[Labels, Totals]:
        block = self.codebook.encode(raw)
        labels = self.label_by_place(block)
        assignment = Assignment(labels.cluster, labels.distance)
        totals = Totals.of(self.codebook, block, assignment, len(self.centers))
        unseen = np.array([kind.unseen_rows(raw) for kind in self.codebook.kinds])
        squared_weights = 0.0 if raw.weights is None else float(np.square(raw.weights).sum())
        totals = replace(totals, unseen=unseen, bands=self._count_bands(raw), squared_weights=squared_weights)
        return self._numbered(labels), totals

    def _numbered(self, labels: Labels) -> Labels:
        if self.numbers is None:
            return labels
        return labels._replace(cluster=np.array(self.numbers, np.int32)[labels.cluster])

    def _count_bands(self, raw: RawBlock) -> list[Array]:
        if self.baseline is None:
            return []
        kinds = {kind.column.name: kind for kind in self.codebook.kinds}
        return [kinds[name].count_bands(raw, bands) for name, bands in self.baseline.columns.items()]

    def distances(self, raw: RawBlock) -> Array:
        """Measure the (n, k) distances from each row to every centre."""
        distances = self.codebook.encode(raw).real_distances(self.centers).T
        return distances.astype(np.int64 if self.whole_distances else np.float64)
