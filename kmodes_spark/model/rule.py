"""How a fitted model gives rows their clusters. Each family has one such rule."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from numpy import ndarray as Array

from kmodes_spark.core.blocks import Assignment, Block
from kmodes_spark.core.space import Space
from kmodes_spark.encoding.columns import Schema
from kmodes_spark.model.costs import CostSum


class Labels(NamedTuple):
    cluster: Array  # (n,) int32
    distance: Array  # (n,) int32 or float64: what the row costs under the model
    probabilities: Array | None = None  # (n, k)

    @property
    def probability(self) -> Array:
        """The (n,) probability of each row's own cluster."""
        assert self.probabilities is not None
        return self.probabilities.max(axis=1)


class Rule(ABC):
    """`centers` are always (k, features) in the codes of the rows to label."""

    stored_key: ClassVar[str | None] = None  # of the rule's own parameters in model.json, if it has any
    format_version: ClassVar[int] = 1  # the first that can hold it
    has_probabilities: ClassVar[bool] = False

    @abstractmethod
    def label(self, block: Block, centers: Array) -> Labels:
        """Give each row of `block` the lowest-numbered of its best clusters."""

    def assign(self, block: Block, centers: Array) -> Assignment:
        labels = self.label(block, centers)
        return Assignment(labels.cluster, labels.distance)

    @abstractmethod
    def costs(self, space: Space, centers: Array) -> CostSum:
        """Describe the rule as a sum over the features of `space`."""

    def has_whole_distances(self, schema: Schema) -> bool:
        return False

    def counts_mismatches(self, schema: Schema) -> bool:
        """Whether a row's cost is just the weight of the columns in which it differs from a centre."""
        return False

    def to_document(self, schema: Schema) -> dict[str, Any]:
        """Give what model.json holds under `stored_key`."""
        return {}

    @classmethod
    def from_document(cls, document: Any, schema: Schema, k: int) -> Rule:
        """Reverse `to_document`. Raises ValueError, TypeError or KeyError if the document is damaged."""
        return cls()
