"""The dates, times and durations of SPSS, Stata and SAS, which are numbers with a display format.

pyreadstat knows only some of the formats, and wraps durations at 24 hours, so it is asked for the numbers.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

Conversion = Callable[[float], Any]

_SPSS_ORIGIN = datetime(1582, 10, 14)
_ORIGIN = datetime(1960, 1, 1)  # of SAS and Stata
_DAY = timedelta(days=1)
_SECOND = timedelta(seconds=1)
_MILLISECOND = timedelta(milliseconds=1)
_WEEKS_A_YEAR = 52  # Stata adds a year's last days to its last week


def _timestamp(origin: datetime, unit: timedelta, count: float) -> datetime:
    return origin + unit * count


def _date(origin: datetime, unit: timedelta, count: float) -> date:
    return _timestamp(origin, unit, count).date()


def _time_of_day(unit: timedelta, count: float) -> time:
    return _timestamp(_ORIGIN, unit, count).time()


def _duration(seconds: float) -> time | timedelta:
    """Return what a clock can show as a time, since the same formats serve for times of day."""
    length = _SECOND * seconds
    return length if length.days else _time_of_day(_SECOND, seconds)


def _start_of_period(months_in_period: int, count: float) -> date:
    years, months = divmod(int(count // 1) * months_in_period, 12)
    return date(_ORIGIN.year + years, 1 + months, 1)


def _start_of_week(count: float) -> date:
    years, weeks = divmod(int(count // 1), _WEEKS_A_YEAR)
    return date(_ORIGIN.year + years, 1, 1) + timedelta(weeks=weeks)


_WIDTH = r"\d*\.?\d*"
_SAS_DATES = (
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|WEEKDAT[EX]|WEEKDAY|WEEK[UVW]|WORDDAT[EX]|YEAR|"
    "YYMON|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(B|E|IS)8601DA|NLDATE[A-Z]*|"
    "EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO"
)
_SAS_TIMESTAMPS = (
    "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601D[NTXZ]|NLDATM[A-Z]*|EURDFDT"
)
# The first pattern that fits applies. Formats that show only seconds or years need no conversion.
_FORMATS: dict[str, dict[str, Conversion]] = {
    "spss": {
        rf"([AEJS]?DATE|MOYR|QYR|WKYR){_WIDTH}": partial(_date, _SPSS_ORIGIN, _SECOND),
        rf"(DATETIME|YMDHMS){_WIDTH}": partial(_timestamp, _SPSS_ORIGIN, _SECOND),
        rf"D?TIME{_WIDTH}": _duration,
    },
    "sas": {
        rf"(?i)({_SAS_DATES}){_WIDTH}": partial(_date, _ORIGIN, _DAY),
        rf"(?i)({_SAS_TIMESTAMPS}){_WIDTH}": partial(_timestamp, _ORIGIN, _SECOND),
        rf"(?i)(TIME|HHMM|(B|E|IS)8601TM){_WIDTH}": _duration,
        rf"(?i)(TOD|TIMEAMPM){_WIDTH}": partial(_time_of_day, _SECOND),
    },
    "stata": {
        r"%-?t?d.*": partial(_date, _ORIGIN, _DAY),
        r"%-?t[cC]([Hh][Hh]|MM|mm|SS|\.?s+|[aA]\.?[mM]|[:._])+": partial(_time_of_day, _MILLISECOND),
        r"%-?t[cC].*": partial(_timestamp, _ORIGIN, _MILLISECOND),
        r"%-?tw.*": _start_of_week,
        r"%-?tm.*": partial(_start_of_period, 1),
        r"%-?tq.*": partial(_start_of_period, 3),
        r"%-?th.*": partial(_start_of_period, 6),
    },
}


def conversion_for(package: str, display_format: str | None) -> Conversion | None:
    """Return the function from a stored number to its date or time, or None for any other format."""
    for pattern, convert in _FORMATS[package].items():
        if re.fullmatch(pattern, display_format or ""):
            return partial(_if_in_calendar, convert)
    return None


def _if_in_calendar(convert: Conversion, value: Any) -> Any:
    """Convert a value. One that is missing, or is no date, such as the code 99999999, stays as it is."""
    if not isinstance(value, int | float):
        return value
    try:
        return convert(value)
    except (OverflowError, ValueError):
        return value
