"""What people and programs write where there is no answer."""

from __future__ import annotations

import re

from kmodes_spark.encoding.auto.languages import NO_ANSWER

# The customary codes of survey software for "refused", "don't know" and "not asked".
MISSING_CODES = (
    *range(-9, 0),
    *(-99999, -9999, -1000, -999, -998, -997, -888, -777, -200, -100, -99, -98, -97, -88, -77, -66),
    *(77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999, 99999, 999999),
)

_PLACEHOLDER = re.compile(
    r"n ?[ad]|nan|nat|null|nil|none|k ?a|dk|idk|tb[ad]|unk|unknown|missing|blank|empty|undefined|"
    r"(un|not )(specified|disclosed|available|answered)|skip(ped)?|refus(ed|al)|"
    r"declined?( to (answer|state|say))?|"
    r"no (answer|response|reply|data|opinion|idea|experience|comment)|unsure|(i'm |i am )?not sure|"
    r"not (applicable|asked|known|stated|given|provided|reported|recorded|measured|rated)|"
    r"(does not|doesn't) apply|(i )?(do not|don'?t) (know|remember|recall)|(can't|cannot) (say|choose|tell)|"
    r"(i |i'd |i would )?(prefer not to|rather not) (say|answer|disclose|respond)|"
    rf"inap(plicable)?|iap|nap|(legitimate|valid) skip|not (shown|in universe)|system missing|{NO_ANSWER}"
)
_BY_A_PROGRAM = re.compile(
    r"n/a|#n/a|<na>|\(?null\)?|nan|\\n|\((blank|empty|missing)\)|"
    r"skipped|not (applicable|asked|shown)|[(（](跳过|空)[)）]",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#(n/a|div/0!|value!|ref!|num!|null!|name\?)|\\n", re.IGNORECASE)


def bare_words(text: str) -> str:
    """Put text in lower case, with one space for any punctuation but an apostrophe."""
    return " ".join(re.findall(r"(?:[^\W_]|')+", text.casefold().replace("’", "'")))


def is_written_by_a_program(text: str) -> bool:
    """Whether text marks a cell that has no value, and is nobody's answer."""
    return _BY_A_PROGRAM.fullmatch(text.strip()) is not None


def is_placeholder(text: str) -> bool:
    """Whether text stands for no answer, as "N/A", "?", "-" and "Don't know / Not applicable" do."""
    text = text.strip()
    if len(text) > 60 or text[-1:].isdigit():
        return False
    if not text.strip("-–—?._*/") or _SPREADSHEET_ERROR.fullmatch(text):
        return True
    parts = re.split(r"(?<=\w\w)\s*[/,(]\s*| or | - ", text)
    return all(_PLACEHOLDER.fullmatch(bare_words(part)) for part in parts)
