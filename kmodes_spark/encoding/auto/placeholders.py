"""What people and programs write where there is no answer."""

from __future__ import annotations

import re

# The customary codes of survey software for "refused", "don't know" and "not asked".
MISSING_CODES = (-99999, -9999, -999, -99, -98, -97, -88, -77, -9, -8, 97, 98, 99, 998, 999, 9999, 99999)

_PLACEHOLDER = re.compile(
    r"n ?[ad]|nan|nat|null|nil|none|k ?a|dk|idk|tb[ad]|unk|unknown|missing|blank|empty|undefined|"
    r"(un|not )(specified|disclosed|available|answered)|skip(ped)?|refus(ed|al)|"
    r"declined?( to (answer|state|say))?|"
    r"no (answer|response|reply|data|opinion|idea|experience|comment)|unsure|(i'm |i am )?not sure|"
    r"not (applicable|asked|known|stated|given|provided|reported|recorded|measured|rated)|"
    r"(does not|doesn't) apply|(i )?(do not|don'?t) (know|remember|recall)|(can't|cannot) (say|choose|tell)|"
    r"(i |i'd |i would )?(prefer not to|rather not) (say|answer|disclose|respond)|"
    r"keine angabe|weiss nicht|ne sais pas|no sabe"
)
_SPREADSHEET_ERROR = re.compile(r"#(n/a|div/0!|value!|ref!|num!|null!|name\?)|\\n", re.IGNORECASE)


def bare_words(text: str) -> str:
    """Put text in lower case, with one space for any punctuation but an apostrophe."""
    return " ".join(re.findall(r"(?:[^\W_]|')+", text.casefold().replace("’", "'")))


def is_placeholder(text: str) -> bool:
    """Whether text stands for no answer, as "N/A", "?", "-" and "Don't know / Not applicable" do."""
    text = text.strip()
    if len(text) > 60 or text[-1:].isdigit():
        return False
    if not text.strip("-–—?._*/") or _SPREADSHEET_ERROR.fullmatch(text):
        return True
    parts = re.split(r"(?<=\w\w)\s*[/,(]\s*| or | - ", text)
    return all(_PLACEHOLDER.fullmatch(bare_words(part)) for part in parts)
