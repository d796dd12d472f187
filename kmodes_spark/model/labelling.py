"""Giving raw rows their clusters, on any backend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.latent.mixture import Mixture
from kmodes_spark.algorithms.measures.totals import Totals
from kmodes_spark.core.blocks import Assignment, Block
from kmodes_spark.encoding.codebook import Codebook
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.selection import check_weight_column, for_input
from kmodes_spark.model.model import Model


class Labels(NamedTuple):
    cluster: Array  # (n,) int32
    distance: Array  # (n,) int32 or float64; for latent classes, minus the row's log-likelihood
    probabilities: Array | None = None  # (n, k)


@dataclass(frozen=True, eq=False)
class Labeller:
    codebook: Codebook
    centers: Array  # in the codebook's features
    mixture: Mixture | None = None  # if there is one, it gives the labels

    @classmethod
    def of(cls, model: Model, fields: Sequence[Field], weighted: bool = False) -> Labeller:
        """For a table with these fields. If `weighted`, totals use the training run's weight column."""
        schema = for_input(model.schema, fields)
        if weighted and (name := model.schema.weight_name) is not None:
            check_weight_column(name, dict(fields))
            schema = replace(schema, weight_name=name)
        codebook = Codebook(schema)
        return cls(codebook, codebook.encode_centers(model.centers_in(schema)), model.mixture)

    @property
    def schema(self) -> Schema:
        """What a backend has to read."""
        return self.codebook.schema

    @property
    def is_plain(self) -> bool:
        return self.schema.is_plain

    @property
    def whole_distances(self) -> bool:
        return self.schema.has_whole_distances and self.mixture is None

    @property
    def has_probabilities(self) -> bool:
        return self.mixture is not None

    def label(self, raw: RawBlock) -> Labels:
        return self.label_block(self.codebook.encode(raw))

    def label_block(self, block: Block) -> Labels:
        if self.mixture is not None:
            posterior = self.mixture.classify(block)
            memberships = np.ascontiguousarray(posterior.memberships.T)
            return Labels(posterior.labels, -posterior.log_likelihoods, memberships)
        labels, distances = block.assign(self.centers)
        return Labels(labels, distances.astype(np.int32) if self.whole_distances else distances)

    def label_and_total(self, raw: RawBlock) -> tuple[Labels, Totals]:
        labels = self.label_block(block := self.codebook.encode(raw))
        totals = Totals.of(
            self.codebook, block, Assignment(labels.cluster, labels.distance), len(self.centers)
        )
        return labels, replace(
            totals, unseen=np.array([kind.unseen_rows(raw) for kind in self.codebook.kinds])
        )

    def distances(self, raw: RawBlock) -> Array:
        """(n, k) from each row to every centre."""
        found = self.codebook.encode(raw).real_distances(self.centers).T
        return found.astype(np.int64 if self.whole_distances else np.float64)
