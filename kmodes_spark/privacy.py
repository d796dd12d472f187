"""What may not be shown of users' values, wherever they appear.

There are three ways from the rows to a reader, and each has its gate:

- A notice or a warning quotes no cell. `Progress` takes the contact details out of each one all the same.
- An error quotes a cell only through `quoted_cell`.
- The page, the summary and the notebook card get the report through `report.sharing.shareable`.
"""

from __future__ import annotations

import re

HIDDEN = "(withheld)"
FEWEST_ROWS_TO_SHOW = 5  # behind a value or a figure, in a table of more than the next many
MOST_ROWS_SHOWN_WHOLE = 50

# Each pattern is for a whole value, in any letter case.
_OCTET = r"(25[0-5]|2[0-4]\d|1?\d?\d)"
_IP_VERSION_4 = rf"({_OCTET}\.){{3}}{_OCTET}"
EMAIL = r"(.*[\s<:])?[^\s@]+@[^\s@]+\.\w\w+\b.*"
IP_ADDRESS = rf"{_IP_VERSION_4}|(?=.*(::|(:.*){{7}}))[0-9a-f:]{{3,39}}"
# Only shapes that no number, date or range has.
PHONE = (
    r"(?=(\D*\d){9})(\+\d[-()\d\s]+|\(\d+\)[-.\d\s]+|0\d{2,4}[-/ ]\d{3}[-\d ]+|"
    r"(1[-.])?\d{3}[-.]\d{3}[-.]\d{4})( ?(x|ext\.?) ?\d+)?"
)
STREET = (
    r"(.*, )?\d+[a-z]?,? (\S+ ){1,4}(street|st|road|rd|avenue|ave|lane|ln|drive|dr|boulevard|blvd|way|"
    r"court|ct|place|pl|terrace|close|crescent|square|highway|hwy)\b.*|"
    r"\d+,? (rue|avenue|boulevard|chemin) .*|"
    r"\D*(stra(ß|ss)e|str\.|weg|platz|gasse|allee|straat|laan|gatan|vej) ?\d+.*|"
    r"(calle|via|rua|avenida) \D+\d+.*"
)
IBAN = r"(?-i:[A-Z]{2}\d\d ?[A-Z\d]{4}( ?\d){7}( ?[A-Z\d]){0,19})"
SOCIAL_SECURITY_NUMBER = r"\d{3}-\d\d-\d{4}"

_WHOLE_VALUE = re.compile(f"{IP_ADDRESS}|{PHONE}|{IBAN}", re.IGNORECASE)
_WHOLE_STREET = re.compile(STREET, re.IGNORECASE | re.DOTALL)
_LONGEST_ADDRESS = 300
# Within other text. What follows a slash or another character of a name is part of a path or a URI.
_WITHIN_TEXT = re.compile(
    r"(?<![\w/@.+%-])("
    r"(\w[\w.+%'-]{0,63}@[\w-]{1,63}(\.[\w-]{1,63})*\.[^\W\d_]{2,})|"
    r"((\+\d|\(\d{2,5}\))(?=([-(). ]{0,2}\d){7})([-(). ]{0,2}\d){7,14})|"
    r"((1[-.])?\d{3}[-.]\d{3}[-.]\d{4}|0\d{2,4}[-/ ]\d{3}([- ]?\d){3,6})|"
    rf"{SOCIAL_SECURITY_NUMBER}|{_IP_VERSION_4}"
    r")(?![\w-]|\.\d)"
)
_DATE = re.compile(
    r"(?<![\d.])\d{1,4}([-/.])\d\d?\1\d{1,4}(?![\d.])|\d,? \d{4}\b|\d[- ][a-zA-Z]{3,9}\.?[- ]\d\d"
)
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_SHORT_YEAR = re.compile(r"(?<=[-/. ])\d\d(?=$| \d\d?:)")
_LONG_NUMBER = re.compile(r"(?<![\d.,])\d{7}")
_LONGEST_QUOTED = 40


def without_contact_details(text: str) -> str:
    """Replace each e-mail address, IP address, phone number and social security number in `text`."""
    return _WITHIN_TEXT.sub(HIDDEN, text)


def holds_contact_details(value: str) -> bool:
    """Whether one value is a contact detail or holds one, however many rows have it."""
    if _WITHIN_TEXT.search(value):
        return True
    if len(value) > _LONGEST_ADDRESS:
        return False
    value = value.strip()
    is_street = _WHOLE_STREET.fullmatch(value) and not value.islower()  # unlike "30 minute drive"
    return bool(is_street or _WHOLE_VALUE.fullmatch(value))


def quoted_cell(cell: str, column: str) -> str:
    """Quote a cell for an error. A date loses its year, and other personal values all but their shape."""
    shown = cell[:_LONGEST_QUOTED]
    if holds_contact_details(cell) or _LONG_NUMBER.search(cell) or "name" in column.casefold():
        return f"a value like {''.join(map(_shape_of, shown))!r}"
    if _DATE.search(cell):
        has_long_year = re.search(r"\d{4}", shown)
        shown = _YEAR.sub("####", shown) if has_long_year else _SHORT_YEAR.sub("##", shown)
    return repr(shown)


def _shape_of(character: str) -> str:
    if character.isdigit():
        return "#"
    if character.isalpha():
        return "X" if character.isupper() else "x"
    return character
