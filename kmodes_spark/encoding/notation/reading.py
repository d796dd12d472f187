"""A column's convention for writing numbers, dates or times, and reading by it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.encoding.notation.numbers import Amounts, fit_numbers
from kmodes_spark.encoding.notation.texts import as_strings, blank
from kmodes_spark.encoding.notation.times import read_dates, read_durations, read_times

_PROBED = 32  # a cast is slow to fail, so it is first tried on a few values


class Unreadable(ValueError):
    """A value that does not fit its column's notation."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.text = text


@dataclass(frozen=True)
class Notation:
    quantity: str = "number"  # or "date", "timestamp", "time"
    decimal: str | None = None  # "point" or "comma", the other marking thousands; None allows no comma
    unit: str = ""  # which a value may carry; 7 % is the number 7
    date_order: str | None = None  # "dmy" or "mdy"; None allows only dates that need neither
    duration: bool = False  # the numbers are seconds, written as "3 days 04:00:00"

    @property
    def description(self) -> str:
        if self.duration:
            return "durations, in seconds"
        if self.quantity == "number":
            unit = f" in {self.unit}" if self.unit else ""
            return f"numbers{unit}" + (f" with a decimal {self.decimal}" if self.decimal else "")
        what = {"date": "dates", "timestamp": "dates and times", "time": "times of day"}[self.quantity]
        return (
            what + {"dmy": " with the day first", "mdy": " with the month first", None: ""}[self.date_order]
        )

    def numbers(self, texts: pa.Array) -> Array:
        """Read (n,) float64, with NaN for a blank. Raises `Unreadable` at the first value that does not fit.

        Dates are seconds since 1970 UTC, and times of day are seconds since midnight.
        """
        texts = as_strings(texts)
        if self.quantity == "number" and self.decimal != "comma" and not self.duration:
            numbers = _machine_written(texts)
            if numbers is not None:
                return numbers
        encoded = texts.dictionary_encode()  # in order of first occurrence
        distinct = pc.utf8_trim_whitespace(encoded.dictionary)
        numbers = self._read(distinct)
        unread = ~np.isfinite(numbers) & ~blank(distinct)
        if unread.any():
            raise Unreadable(distinct[int(unread.argmax())].as_py())
        return np.append(numbers, np.nan)[encoded.indices.fill_null(len(distinct)).to_numpy()]

    def _read(self, texts: pa.Array) -> Array:
        """Read distinct, trimmed texts, with NaN for whatever does not fit."""
        if self.duration:
            return read_durations(texts)
        if self.quantity == "time":
            return read_times(texts)
        if self.quantity != "number":
            dates = read_dates(texts)
            if self.date_order is None:
                return np.where(dates.reversible, np.nan, dates.day_first)
            return dates.day_first if self.date_order == "dmy" else dates.month_first
        numbers = np.full(len(texts), np.nan)
        fits = fit_numbers(texts, self.decimal)
        amounts = Amounts.of(pc.filter(texts, fits))
        numbers[fits] = np.where(amounts.are_in(self.unit), amounts.numbers(self.decimal), np.nan)
        return numbers


MACHINE = Notation()
ISO = Notation("timestamp")


def _machine_written(texts: pa.Array) -> Array | None:
    """Read the numbers, if Arrow's own parser reads every text as a finite one."""
    try:
        texts.slice(0, _PROBED).cast(pa.float64())
        numbers = texts.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    return numbers if np.isfinite(numbers).sum() == len(texts) - texts.null_count else None
