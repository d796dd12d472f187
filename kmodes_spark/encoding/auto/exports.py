"""The columns that survey tools add to an export.

"Status" and "Start date" are real data in other tables, so a tool is known only by several of its names.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple


class _Tool(NamedTuple):
    name: str
    telling: str  # patterns of names, in lower case and with only their letters and digits
    needed: int  # how many telling names a table must have
    others: str


_TOOLS = (
    _Tool(
        "Qualtrics",
        r"responseid|recordeddate|durationinseconds|recipient(lastname|firstname|email)|"
        r"external(data)?reference|location(latitude|longitude|accuracy)|userlanguage|responseset",
        3,
        r"startdate|enddate|status|responsetype|ipaddress|progress|finished|distributionchannel|"
        r"q(recaptcha|relevantid|ballotbox|duplicate|totalduration|url|datapolicy)\w*|"
        r"\w+(firstclick|lastclick|pagesubmit|clickcount)",
    ),
    _Tool(
        "SurveyMonkey",
        r"respondentid|collectorid|customdata\d*",
        2,
        r"startdate|enddate|datecreated|datemodified|ipaddress|emailaddress|firstname|lastname",
    ),
    _Tool("Microsoft Forms", r"id|starttime|completiontime|email|name", 4, r"lastmodifiedtime|language"),
    _Tool(
        "LimeSurvey",
        r"submitdate|datesubmitted|lastpage|startlanguage",
        2,
        r"id|responseid|seed|token|startdate|datestarted|datestamp|datelastaction|ipaddr(ess)?|refurl",
    ),
    _Tool("Typeform", r"networkid|(start|submit|stage)dateutc", 2, r"responsetype|tags|ending"),
    _Tool("pandas", r"indexlevel\d+|unnamed0", 1, r"(?!)"),
)


def bookkeeping(names: Sequence[str]) -> dict[str, str]:
    """Those of a table's columns that a tool added, each with the tool's name."""
    keys = {name: re.sub(r"[\W_]", "", name.casefold()) for name in names}
    found: dict[str, str] = {}
    for tool in _TOOLS:
        telling = {key for key in keys.values() if re.fullmatch(tool.telling, key)}
        if len(telling) >= tool.needed and (tool.name != "Microsoft Forms" or "completiontime" in telling):
            added = [name for name, key in keys.items() if key in telling or re.fullmatch(tool.others, key)]
            found = dict.fromkeys(added, tool.name) | found
    return found
