"""The grammar of typed dates and times of day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray as Array

from kmodes_spark.encoding.notation.texts import SPACE, as_mask, matching

_MONTHS = [
    "january jan januar jänner janvier janv enero ene gennaio janeiro januari",
    "february feb februar février févr febrero febbraio fevereiro februari",
    "march mar märz mär mrz mars marzo março maart",
    "april apr avril avr abril abr aprile",
    "may mai mayo maggio maio mei",
    "june jun juni juin junio giugno junho",
    "july jul juli juillet juil julio luglio julho",
    "august aug août agosto ago augustus",
    "september sep sept septembre septiembre settembre setembro",
    "october oct oktober okt octobre octubre ottobre outubro",
    "november nov novembre noviembre novembro",
    "december dec dezember dez décembre déc diciembre dic dicembre dezembro",
]
MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
# Hours east of UTC. CST, IST and BST each name several zones, so they are not read.
ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
    "aest": 10, "aedt": 11, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
}  # fmt: skip
FIRST_SHORT_YEAR = 69  # as in POSIX: 69 is 1969, and 68 is 2068

_HALF = r"[ap]\.?m\.?"
CLOCK = (
    rf"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{{1,9}}))?)?)?"
    rf"(?:{SPACE}*(?P<half>{_HALF}))?"
)
_ZONE = (
    rf"(?:{SPACE}*(?P<zone>{'|'.join(ZONES)}))?"
    rf"(?:{SPACE}*(?P<sign>[-+])(?P<zone_hour>\d\d??):?(?P<zone_minute>\d\d)?)?"
)
_AND_TIME = rf"(?:(?:t|,?{SPACE}+(?:at{SPACE}+)?){CLOCK}{_ZONE})?"
_WEEKDAY = rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?{SPACE}+)?"
_NAME = rf"(?P<name>{'|'.join(MONTH_NUMBERS)})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_GAP = rf"(?:[-/]|,?{SPACE}+(?:(?:of|de){SPACE}+)?)?"

# A date that reads one way only.
FIXED = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _AND_TIME,
    r"(?P<year>\d{4})-(?P<month>\d\d)",
    rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME}{_GAP}(?P<year>\d{{4}}|\d\d){_AND_TIME}",
    rf"{_WEEKDAY}{_NAME}{SPACE}+{_DAY},?{SPACE}+(?P<year>\d{{4}}){_AND_TIME}",
    rf"{_NAME}{_GAP}(?P<year>\d{{4}})",
)
# Written here with the day first. A short year is not read where it could as well come first (24-03-04),
# or be part of a version number (1.2.10).
REVERSIBLE = (
    rf"{_WEEKDAY}(?P<day>\d\d?)(?:[-/]|\. ?)(?P<month>\d\d?)(?:[-/]|\. ?)(?P<year>\d{{4}}){_AND_TIME}",
    r"(?P<day>\d\d?)/(?P<month>\d\d?)/(?P<year>\d\d)" + _AND_TIME,
    r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>\d\d)" + _AND_TIME,
)
DURATION = r"(?:(?P<days>-?\d{1,6}) days?,? \+?)?" + CLOCK  # as pandas and Python print one
_STRICT_ISO = r"\d{4}-\d\d-\d\d(?:(?-i:[T ])\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?"


@dataclass(frozen=True)
class Dates:
    """Seconds since 1970 UTC by each order of day and month; NaN where a text is no date in that order."""

    day_first: Array
    month_first: Array
    reversible: Array  # only a convention tells its day from its month
    timed: Array  # has a time of day


def read_dates(texts: pa.Array) -> Dates:
    """Read trimmed texts as dates. A time with no zone is taken as UTC."""
    count = len(texts)
    dates = Dates(np.full(count, np.nan), np.full(count, np.nan), *np.zeros((2, count), bool))
    left = ~_read_strict_iso(texts, dates)
    left[left] = matching(pc.filter(texts, left), r".{0,30}\d\d.{0,50}")
    for layout in (*FIXED, *REVERSIBLE):
        fits = np.zeros(count, bool)
        fits[left] = matching(pc.filter(texts, left), layout)
        if not fits.any():
            continue
        left &= ~fits
        parts = _Parts(pc.filter(texts, fits), layout)
        year = parts.year()
        day = parts.whole("day", 1)
        month = parts.whole("month") + parts.looked_up("name", MONTH_NUMBERS)
        time = parts.microseconds() - parts.zone_microseconds()
        dates.day_first[fits] = dates.month_first[fits] = _seconds(year, month, day, time)
        dates.timed[fits] = parts.has("hour")
        if layout in REVERSIBLE:
            dates.month_first[fits] = _seconds(year, day, month, time)
            dates.reversible[fits] = True
    return dates


def read_times(texts: pa.Array) -> Array:
    """Read seconds since midnight; NaN where a trimmed text is no time of day."""
    return _read_clock(texts, CLOCK)


def read_durations(texts: pa.Array) -> Array:
    """Read seconds; NaN where a trimmed text is not like "3 days 04:00:00" or "4:00:00"."""
    return _read_clock(texts, DURATION)


def _read_clock(texts: pa.Array, pattern: str) -> Array:
    seconds = np.full(len(texts), np.nan)
    fits = matching(texts, pattern)
    if fits.any():
        parts = _Parts(pc.filter(texts, fits), pattern)
        seconds[fits] = parts.whole("days") * 86_400 + parts.microseconds() / 1e6
    return seconds


def _read_strict_iso(texts: pa.Array, dates: Dates) -> Array:
    """Fill in what Arrow's own, much faster parser reads, and mark those texts."""
    fits = matching(texts, _STRICT_ISO)
    strict = pc.filter(texts, fits)
    try:
        microseconds = strict.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:  # such as 30 February
        return np.zeros(len(texts), bool)
    dates.day_first[fits] = dates.month_first[fits] = microseconds / 1e6
    dates.timed[fits] = pc.binary_length(strict).to_numpy() > len("2024-03-04")
    return fits


def _seconds(year: Array, month: Array, day: Array, microseconds: Array) -> Array:
    months = (year - 1970) * 12 + month - 1
    first, following = ((months + n).astype("M8[M]").astype("M8[D]").astype(np.int64) for n in (0, 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & ~np.isnan(microseconds)
    whole = (first + day - 1) * 86_400_000_000 + np.nan_to_num(microseconds).astype(np.int64)
    return np.where(valid, whole / 1e6, np.nan)


class _Parts:
    """The named groups of a pattern that every text fits. A group that the pattern lacks is empty."""

    def __init__(self, texts: pa.Array, pattern: str) -> None:
        groups = pc.extract_regex(texts.cast(pa.string()), f"(?i)^(?:{pattern})$")
        self._groups = {field.name: groups.field(field.name) for field in groups.type}
        self._empty = pa.repeat("", len(texts))

    def text(self, name: str) -> pa.Array:
        return self._groups.get(name, self._empty)

    def has(self, name: str) -> Array:
        return as_mask(pc.not_equal(self.text(name), ""))

    def whole(self, name: str, default: int = 0) -> Array:
        return pc.if_else(self.has(name), self.text(name), str(default)).cast(pa.int64()).to_numpy()

    def looked_up(self, name: str, table: dict[str, int]) -> Array:
        places = pc.index_in(pc.utf8_lower(self.text(name)), pa.array(list(table)))
        return np.array([*table.values(), 0])[places.fill_null(len(table)).to_numpy()]

    def year(self) -> Array:
        year = self.whole("year")
        short = pc.binary_length(self.text("year")).to_numpy() == 2
        return year + short * np.where(year < FIRST_SHORT_YEAR, 2000, 1900)

    def microseconds(self) -> Array:
        """Since midnight; NaN for a time that no clock shows, and for an hour that stands alone."""
        hour = self.whole("hour")
        minute = self.whole("minute")
        second = self.whole("second")
        twelve = self.has("half")
        afternoon = as_mask(pc.starts_with(pc.utf8_lower(self.text("half")), "p"))
        valid = np.where(
            twelve, (hour >= 1) & (hour <= 12), (hour < 24) & (self.has("minute") | ~self.has("hour"))
        )
        hour = np.where(twelve, hour % 12 + 12 * afternoon, hour)
        fraction = pc.utf8_rpad(self.text("fraction"), 9, "0").cast(pa.int64()).to_numpy() // 1000
        total = ((hour * 60 + minute) * 60 + second) * 1_000_000 + fraction
        return np.where(valid & (minute < 60) & (second < 60), total, np.nan)

    def zone_microseconds(self) -> Array:
        hour = self.whole("zone_hour")
        minute = self.whole("zone_minute")
        sign = np.where(as_mask(pc.equal(self.text("sign"), "-")), -1, 1)
        minutes = 60 * self.looked_up("zone", ZONES) + sign * (hour * 60 + minute)
        return np.where((hour < 24) & (minute < 60), minutes * 60_000_000, np.nan)
