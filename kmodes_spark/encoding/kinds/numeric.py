"""Numbers, dates and times, compared by how far apart they are."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.report import Profile, Value
from kmodes_spark.encoding.columns import Cell, Column
from kmodes_spark.encoding.findings import Distribution, Statements
from kmodes_spark.encoding.histogram import Histogram
from kmodes_spark.encoding.kinds.base import refuse_bytes
from kmodes_spark.encoding.kinds.measured import LARGEST_NUMBER, Measured
from kmodes_spark.encoding.notation.reading import ISO, MACHINE
from kmodes_spark.encoding.raw import RawBlock
from kmodes_spark.encoding.roots import shortest_unrooted
from kmodes_spark.encoding.values import EPOCH, NUMBERS, TIMES
from kmodes_spark.errors import InputError
from kmodes_spark.options.settings import Selection

_DAY = 86_400
_QUARTILES = np.array([0.25, 0.5, 0.75])


class Numeric(Measured):
    name = "numeric"

    @classmethod
    def declared(cls, name: str, value_type: str | None, selection: Selection) -> Column:
        refuse_bytes(name, value_type, cls.name)
        return super().declared(name, value_type, selection)

    @property
    def is_squared(self) -> bool:
        return self.schema.numeric_distance == "squared"

    @property
    def quantity(self) -> str:
        """One of number, date, timestamp, instant and time."""
        column = self.column
        if column.value_type == "text":
            return column.notation.quantity if column.notation else "number"
        return column.value_type if column.value_type in TIMES else "number"

    # Rows and centres

    def numbers(self, raw: RawBlock) -> Array:
        numbers = raw.numbers(self.column, self.schema.cleaning)
        too_large = (numbers > LARGEST_NUMBER) | (numbers < -LARGEST_NUMBER)
        if too_large.any():
            text = f"{numbers[too_large][0]:g}"
            raise InputError(
                f"Column {self.column.name!r} holds {text.replace('inf', 'infinity')}, which is too large "
                f"to measure. If it stands for a missing value, say so with --missing={text}."
            )
        if self.column.day_starts:
            return np.where(numbers < self.column.day_starts, numbers + _DAY, numbers)
        return numbers

    def cells(self, raw: RawBlock) -> list[Cell]:
        return [None if np.isnan(value) else value for value in self.numbers(raw).tolist()]

    def encode_cell(self, cell: float | None) -> list[float]:
        return [float(self.as_feature(self.scale.median if cell is None else cell))]

    def decode_cell(self, values: Sequence[float]) -> float | None:
        return None if self.scale.least is None else shortest_unrooted(float(values[0]), self.roots)

    def value(self, cell: float | None) -> Any:
        if cell is None:
            return None
        quantity = self.quantity
        if quantity == "number":
            return int(cell) if cell.is_integer() and self.column.value_type == "integer" else cell
        seconds = round(cell / _DAY) * _DAY if quantity == "date" else cell
        try:
            moment = EPOCH + dt.timedelta(seconds=seconds)
        except OverflowError:  # as a float, the last microsecond of the year 9999 lies in the next year
            moment = dt.datetime.max if seconds > 0 else dt.datetime.min
        in_utc = moment.replace(tzinfo=dt.timezone.utc)
        return {"date": moment.date(), "time": moment.time(), "instant": in_utc}.get(quantity, moment)

    def json_value(self, cell: float | None) -> Value:
        value = self.value(cell)
        if isinstance(value, dt.datetime):
            return value.replace(tzinfo=None).isoformat(" ")
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            return int(value)
        return value.isoformat() if isinstance(value, dt.date | dt.time) else value

    # Profiles

    def cuts(self, numbers: Histogram | None, most: int) -> Array:
        assert numbers is not None
        return numbers.cuts(most)

    def profile(self, distribution: Distribution, clusters: slice, weight: int) -> Profile:
        counts = distribution.counts[clusters].sum(axis=0)
        present = int(counts[:-1].sum())

        def quantile(share: float) -> Value:
            assert distribution.cuts is not None
            return self.json_value(_quantile(distribution.cuts, counts[:-1], share)) if present else None

        profile: Profile = {
            "kind": self.name,
            "low": quantile(0.05),
            "q1": quantile(0.25),
            "median": quantile(0.5),
            "q3": quantile(0.75),
            "high": quantile(0.95),
            "missing": int(counts[-1]) / weight,
            "rows": int(distribution.rows[clusters, :-1].sum()),
        }
        if self.column.day_starts:
            profile["day_starts"] = self.column.day_starts
        if isinstance(distribution.sums, np.ndarray):
            total = distribution.sums[clusters].sum()
            profile["mean"] = self.json_value(float(total / present)) if present else None
        return profile

    def statements(self, distribution: Distribution) -> Statements:
        """State that a row is at most, or is above, each of the table's quartiles."""
        if distribution.cuts is None or not len(distribution.cuts):
            return Statements(np.zeros((len(distribution.counts), 1)), [None])
        cumulative = np.cumsum(distribution.counts[:, :-1].sum(axis=0))
        places = np.unique(np.searchsorted(cumulative, cumulative[-1] * _QUARTILES))
        quartiles = distribution.cuts[places].tolist()
        return self._thresholds(distribution, places, quartiles * 2, "above")

    # A saved model

    def stored_cell(self, stored: Any) -> float | None:
        if stored is None:
            return None
        self._require_known(type(stored) in (int, float) and math.isfinite(stored))
        return float(stored)

    def matched_to(self, value_type: str) -> Column | None:
        column = self.column
        quantity = column.notation.quantity if column.notation else "number"
        is_time = column.value_type in TIMES or quantity in ("date", "timestamp")
        if value_type == "text":
            return replace(
                column, value_type="text", notation=column.notation or (ISO if is_time else MACHINE)
            )
        fits = value_type in TIMES if is_time else value_type in (*NUMBERS, "boolean")
        return replace(column, value_type=value_type) if fits else None

    def unseen_rows(self, raw: RawBlock) -> int:
        """Count the rows outside the range of the training values."""
        numbers = self.numbers(raw)
        if self.scale.least is None:
            return int(np.count_nonzero(~np.isnan(numbers)))
        return int(np.count_nonzero((numbers < self.scale.least) | (numbers > self.scale.most)))


def _quantile(values: Array, weights: Array, share: float) -> float:
    """Find a quantile. Where the share falls between two values it is their mean, as in the usual median."""
    cumulative = np.cumsum(weights)
    lower = np.searchsorted(cumulative, share * cumulative[-1], "left")
    upper = np.searchsorted(cumulative, share * cumulative[-1], "right")
    return float(values[lower] / 2 + values[upper] / 2)
