"""Each column of a model with its costs, as every export needs it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.spelling import numbers_among, text_array
from kmodes_spark.model.costs import CostSum, FeatureCosts
from kmodes_spark.model.labelling import Labeller
from kmodes_spark.model.model import Model


@dataclass(frozen=True, eq=False)
class CostedColumn:
    kind: Kind
    features: list[FeatureCosts]
    first_feature: int  # its place among all

    @property
    def column(self) -> Column:
        return self.kind.column

    @property
    def reading(self) -> str:
        """The name of the kind, or "binned"."""
        return "binned" if self.column.bins else self.kind.name

    @property
    def folds_case(self) -> bool:
        return self.kind.schema.cleaning.ignore_case and self.column.value_type in ("text", "list")

    @property
    def missing_levels(self) -> list[str]:
        """The levels that stand for missing."""
        cleaning = self.kind.schema.cleaning
        levels = [cleaning.level(self.column.value_type, token) for token in cleaning.missing]
        return sorted({*self.column.missing, *levels} - {None})  # type: ignore[type-var, arg-type]

    @property
    def missing_numbers(self) -> list[float]:
        """The numbers that stand for missing, where the column is read as numbers."""
        column = self.column
        if column.bins and column.value_type == "text":
            return []
        numbers = numbers_among([*self.kind.schema.cleaning.missing, *column.missing], column.value_type)
        return [number for number in numbers if not np.isnan(number)]

    @property
    def bin_codes(self) -> list[int]:
        """The code of each bin, and then that of missing."""
        return self.kind.codes_of(text_array([*self.column.bin_names(), None])).tolist()


def costed_columns(model: Model) -> tuple[list[CostedColumn], CostSum]:
    labeller = Labeller.under(model, model.schema)
    costs = labeller.costs()
    codebook = labeller.codebook
    pairs = zip(codebook.kinds, codebook.places, strict=True)
    return [CostedColumn(kind, costs.features[place], place.start) for kind, place in pairs], costs
