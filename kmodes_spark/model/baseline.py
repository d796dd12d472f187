"""What a model remembers of its training rows, to measure drift against."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmodes_spark.core.report import Profile, Report
from kmodes_spark.encoding.bands import NEGLIGIBLE_SHARE, RARE_BAND, Bands, Total, outer_limits
from kmodes_spark.encoding.census import Census
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.findings import Distribution
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.errors import require

_SEEN_BAND = RARE_BAND + 1
_ROWS_FOR_A_LEVEL = 100  # with fewer on average, healthy rows can bring many levels that training lacked


@dataclass(frozen=True, eq=False)
class Baseline:
    columns: Mapping[str, Bands]
    effective_rows: float  # how many unweighted rows would tell as much as the weighted ones

    @classmethod
    def of_fit(cls, census: Census, measured: Mapping[str, Distribution]) -> Baseline:
        """Gather it from what a fit has counted anyway."""
        units = census.codebook.units
        total = Total(census.weight, units.rows or census.rows)
        columns = {}
        for kind in census.codebook.kinds:
            name = kind.column.name
            columns[name] = kind.bands(census.findings[name], measured.get(name), total)
        return cls(columns, min(float(total.rows), total.weight / (units.cap or 1)))

    def to_document(self) -> dict[str, Any]:
        columns = {name: _entry(bands) for name, bands in self.columns.items()}
        return {"effective_rows": self.effective_rows, "columns": columns}

    @classmethod
    def from_document(cls, document: Any, kinds: Sequence[Kind]) -> Baseline:
        """Reverse `to_document`. Raises ValueError, TypeError or KeyError if the document is damaged."""
        columns = {kind.column.name: _bands(document["columns"][kind.column.name], kind) for kind in kinds}
        effective_rows = float(document["effective_rows"])
        require(effective_rows > 0, "its baseline has no rows")
        return cls(columns, effective_rows)

    @classmethod
    def from_report(cls, training: Report, columns: Sequence[Column]) -> Baseline:
        """Gather what the report tells exactly, for a model of a release that stored no baseline."""
        by_name = {}
        for column in columns:
            profile = training.get("profile", {}).get(column.name, {})
            known = _IN_A_REPORT[column.kind](column, profile, training["rows"])
            if known is not None:
                limits, shares = map(np.array, known)
                by_name[column.name] = Bands(limits, shares, None if training["weight_column"] else shares)
        return cls(by_name, training["rows"])


def _entry(bands: Bands) -> dict[str, Any]:
    assert bands.by_rows is not None
    entry = {"limits": bands.limits.tolist(), "by_weight": bands.by_weight.tolist()}
    if not np.array_equal(bands.by_rows, bands.by_weight):
        entry["by_rows"] = bands.by_rows.tolist()
    return entry


def _bands(entry: Any, kind: Kind) -> Bands:
    by_weight = np.array(entry["by_weight"], float)
    by_rows = np.array(entry.get("by_rows", by_weight), float)
    bands = Bands(np.array(entry["limits"]), by_weight, by_rows)
    are_tables = by_weight.ndim == 2 and by_rows.shape == by_weight.shape and bands.limits.ndim == 1
    are_shares = are_tables and all(
        (shares >= 0).all() and np.allclose(shares.sum(axis=1), 1) for shares in (by_weight, by_rows)
    )
    require(are_shares and kind.fits_bands(bands), f"the baseline of {kind.column.name!r} is not valid")
    return bands


# Each of these gives the limits and the shares of a column's bands.
_Known = tuple[Sequence[float], list[list[float]]]


def _of_a_category(column: Column, profile: Profile, rows: int) -> _Known | None:
    """Tell the listed levels from all others. Their own shares were not stored."""
    if not column.complete or len(column.levels) * _ROWS_FOR_A_LEVEL > rows:
        return None
    shares = [0.0] * (_SEEN_BAND + 1)
    shares[_SEEN_BAND] = 1.0
    return [*[_SEEN_BAND] * len(column.levels), RARE_BAND], [shares]


def _of_a_number(column: Column, profile: Profile, rows: int) -> _Known:
    """Tell the range of training from the rest. With ties, the stored quartiles give no exact share."""
    assert column.scale is not None
    limits = outer_limits(column.scale.least or 0, column.scale.most or 0)
    return limits, [[0.0, 1 - profile["missing"], 0.0, profile["missing"]]]


def _of_a_scale(column: Column, profile: Profile, rows: int) -> _Known:
    limits = [rank + 0.5 for rank in range(len(column.levels) - 1)]
    return limits, [[*(level["share"] for level in profile["levels"]), profile["missing"]]]


def _of_choices(column: Column, profile: Profile, rows: int) -> _Known:
    """Count a missing cell as one without the choice, since the share of such cells was not stored."""
    chosen = [level["share"] for level in profile["levels"]]
    in_one_row = sum(share < 1.5 / rows for share in chosen)
    if in_one_row <= NEGLIGIBLE_SHARE * rows:
        chosen.append(0.0)  # for the unseen choices, as in `Multi.bands`
    return [0, 1, 0], [[1 - share, share] for share in chosen]


_IN_A_REPORT = {
    "categorical": _of_a_category,
    "numeric": _of_a_number,
    "ordinal": _of_a_scale,
    "multi": _of_choices,
}
