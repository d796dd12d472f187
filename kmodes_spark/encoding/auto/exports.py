"""The columns that survey tools add to an export. Both --auto and the search for a header use this list.

"Status" and "Start date" are real data in other tables, so a tool is known only by several of its names.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from kmodes_spark.encoding.auto.vocabulary import FURTHER_TOOLS

_NO_NAME = r"(?!)"


class _Tool(NamedTuple):
    """A tool, with patterns for the names of its columns as `bare_name` spells them."""

    name: str
    telling: str  # names that few other tables have
    needed: int  # how many telling names a table must have
    others: str = _NO_NAME  # the rest of its usual columns
    extras: str = _NO_NAME  # columns that only some of its exports have
    required: str | None = None  # a telling name without which the others do not count
    has_long_header: bool = False  # of two or three rows

    def columns_among(self, names: set[str]) -> set[str]:
        """Return the bare `names` that this tool added, or none if the table is not its export."""
        telling = {name for name in names if re.fullmatch(self.telling, name)}
        if len(telling) < self.needed or (self.required and self.required not in telling):
            return set()
        return telling | {name for name in names if re.fullmatch(f"{self.others}|{self.extras}", name)}


_TOOLS = (
    _Tool(
        "Qualtrics",
        telling=r"responseid|recordeddate|durationinseconds|recipient(lastname|firstname|email)|"
        r"external(data)?reference|location(latitude|longitude|accuracy)|userlanguage|responseset",
        needed=3,
        others=r"startdate|enddate|status|responsetype|ipaddress|progress|finished|distributionchannel",
        extras=r"q(recaptcha|relevantid|ballotbox|duplicate|totalduration|url|datapolicy)\w*|"
        r"\w+(firstclick|lastclick|pagesubmit|clickcount)",
        has_long_header=True,
    ),
    _Tool(
        "SurveyMonkey",
        telling=r"respondentid|collectorid|customdata\d*",
        needed=2,
        others=r"startdate|enddate|ipaddress|emailaddress|firstname|lastname",
        extras=r"datecreated|datemodified",
        has_long_header=True,
    ),
    _Tool(
        "Microsoft Forms",
        telling=r"id|starttime|completiontime|email|name",
        needed=4,
        others=r"lastmodifiedtime|language",
        required="completiontime",
    ),
    _Tool(
        "LimeSurvey",
        telling=r"submitdate|datesubmitted|lastpage|startlanguage",
        needed=2,
        others=r"id|responseid|seed|token|startdate|datestarted|datestamp|datelastaction|ipaddr(ess)?|refurl",
    ),
    _Tool(
        "Typeform",
        telling=r"networkid|(start|submit|stage)dateutc",
        needed=2,
        others=r"responsetype|tags|ending",
    ),
    _Tool("pandas", telling=r"indexlevel\d+|unnamed0", needed=1),
    *(_Tool(*row) for row in FURTHER_TOOLS),
)
# In a long header, any spelling of the respondent's name or address counts as one of the tool's columns.
_CONTACT = r"(recipient)?(name|email(address)?)"
_IN_LONG_HEADERS = re.compile(
    "|".join([_CONTACT, *(f"{tool.telling}|{tool.others}" for tool in _TOOLS if tool.has_long_header)])
)


def bare_name(name: str) -> str:
    """Return a name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_bookkeeping_cell(cell: str) -> bool:
    """Whether a cell of a header of several rows names one of the tool's usual columns."""
    return _IN_LONG_HEADERS.fullmatch(bare_name(cell)) is not None


def bookkeeping(names: Sequence[str]) -> dict[str, str]:
    """Return those of a table's columns that a tool added, each with the tool's name."""
    bare_names = {name: bare_name(name) for name in names}
    tool_by_column: dict[str, str] = {}
    for tool in _TOOLS:
        added = tool.columns_among(set(bare_names.values()))
        columns = [name for name, bare in bare_names.items() if bare in added]
        tool_by_column = dict.fromkeys(columns, tool.name) | tool_by_column  # the earlier tool wins
    return tool_by_column
