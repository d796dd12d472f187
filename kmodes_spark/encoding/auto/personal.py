"""Columns that tell rows apart and cannot describe a group: contact details, IDs and free text."""

from __future__ import annotations

import re
from collections import Counter

from kmodes_spark.encoding.auto.facts import FEWEST_TO_JUDGE, ColumnFacts
from kmodes_spark.encoding.notation.numbers import MACHINE_WRITTEN
from kmodes_spark.encoding.values import TIMES
from kmodes_spark.privacy import EMAIL, IBAN, IP_ADDRESS, PHONE, SOCIAL_SECURITY_NUMBER, STREET

_MOST = 0.6  # of a column's different values: people also write "ask my wife" in a column of phone numbers
_MOST_CATEGORY_IDS = 100  # "admission_type_id" with a few values is a category
_DIALLED = r"(?=(\D*\d){7})[-+()./\d\s]{7,25}((x|ext\.?) ?\d+)?"
_NO_PHONE = (
    r"-?\d+\.\d\d+|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d+0 ?- ?\d+[09]"  # a decimal, date or range
)
DATE = r".*(\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d\d|\w{3} \d\d?,? \d{4}|\d \w{3,9} \d{4}).*"
SINCE_1970 = re.compile(r"1\d{9}(\d{3})?")  # a time from 2001 to 2033, in seconds or milliseconds
_FULL_NAME = r"(?-i:[A-ZÀ-Þ][\w'’.-]*(,? [\w'’.-]+){0,2},? [A-ZÀ-Þ][\w'’.-]+)"
_GENERATED = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?=.*[a-f])(?=.*\d)[0-9a-f]{24,}"
_DIGITS_OF_A_PHONE = re.compile(r"([1-9]\d{8,14}|[3-6]\d{15})(\.0)?")  # or of a payment card
_MOST_PREFIXES = 12  # of two digits. Those of a quantity spread over all ninety


def contact_details(facts: ColumnFacts) -> str | None:
    """Name the contact details in a column, if any. A question "Phone" with yes and no holds none."""
    name = facts.name
    is_text = facts.value_type in ("text", "list")
    if facts.value_type in TIMES:
        return None
    dialled = name.is_phone and not name.is_quantity
    if dialled and _mostly(facts, _DIALLED) and not _mostly(facts, _NO_PHONE):
        return "phone numbers"
    if _are_phones_in_digits(facts) and not is_identifier(facts):
        return "phone or account numbers"
    if not is_text:
        return None
    for what, pattern in [
        ("e-mail addresses", EMAIL),
        ("IP addresses", IP_ADDRESS),
        ("phone numbers", PHONE),
        ("account numbers", IBAN),
    ]:
        if _mostly(facts, pattern):
            return what
    worded = facts.share_matching(r".*[^\W\d].*") >= _MOST
    varied = _is_varied(facts)
    if varied and worded and (name.is_address or _mostly(facts, STREET)):
        return "street addresses"
    named = name.may_be_personal_name or (name.is_role and facts.share_matching(_FULL_NAME) >= _MOST)
    return "names" if worded and (name.is_personal_name or (named and varied)) else None


def _mostly(facts: ColumnFacts, pattern: str) -> bool:
    """Whether most of the different answers have this pattern, or most of the rows that answer."""
    matching = facts.matching(pattern)
    return bool(matching) and _are_most(facts, matching)


def _are_most(facts: ColumnFacts, answers: list[str]) -> bool:
    rows = sum(facts.counts[answer] for answer in answers)
    all_rows = sum(facts.counts[answer] for answer in facts.answers)
    return max(len(answers) / len(facts.answers), rows / all_rows) >= _MOST


def _are_phones_in_digits(facts: ColumnFacts) -> bool:
    """Whether whole numbers of 9 to 16 digits are dialled or charged, and do not measure anything.

    Phone numbers are not round, and have one length or begin in a few ways. So do seconds since 1970.
    """
    name = facts.name
    if name.is_quantity or name.is_code or not _is_varied(facts):
        return False
    matches = filter(None, map(_DIGITS_OF_A_PHONE.fullmatch, facts.answers))
    digits = {match[0]: match[1] for match in matches if not match[1].endswith("000")}
    if not digits or not _are_most(facts, list(digits)):
        return False
    if all(map(SINCE_1970.fullmatch, digits.values())):
        return False
    prefixes = Counter(number[:2] for number in digits.values())
    with_usual_prefix = sum(count for _, count in prefixes.most_common(min(_MOST_PREFIXES, len(digits) // 3)))
    return len(set(map(len, digits.values()))) == 1 or with_usual_prefix >= 0.9 * len(digits)


def _is_varied(facts: ColumnFacts) -> bool:
    return facts.distinct_answers > min(FEWEST_TO_JUDGE, max(2, facts.answered / 2))


def is_identifier(facts: ColumnFacts) -> bool:
    name = facts.name
    distinct = facts.distinct_answers
    if distinct < 3 or facts.value_type in (*TIMES, "list"):
        return False
    in_digits = facts.is_typed_quantity or facts.share_matching(MACHINE_WRITTEN) >= _MOST
    if in_digits and facts.share_matching(r"[-+]?\d+(\.0)?") < _MOST:  # a measurement, whatever its name
        return False
    many = distinct > min(_MOST_CATEGORY_IDS, facts.answered / 2)
    of_people = name.numbers_people and _is_varied(facts)
    if name.is_identifier and (many or of_people):
        return True
    if name.is_numbering and (of_people or (facts.repeated < 0.05 and facts.nearly_all_differ)):
        return True
    if many and facts.share_matching(f"{_GENERATED}|{SOCIAL_SECURITY_NUMBER}") >= _MOST:
        return True
    return bool(facts.whole_numbers) and not (name.is_quantity or name.is_postcode) and _were_issued(facts)


def _were_issued(facts: ColumnFacts) -> bool:
    """Whether whole numbers were handed out one to a row. That they all differ is not enough."""
    numbers = facts.whole_numbers
    least = min(numbers)
    most = max(numbers)
    if facts.value_type == "integer" and least > 2**53:  # too long to count anything
        return facts.distinct > FEWEST_TO_JUDGE
    if not facts.nearly_all_differ or least < 0:
        return False
    if facts.share_matching(r"0\d+") or (least >= 10**8 and len(str(least)) == len(str(most))):
        return True  # padded, or as long and as even as account numbers
    # As with birthdays, n measurements in a range of r values repeat a share of n / 2r or more of them.
    by_chance = min(1.0, facts.answered / (most - least + 1)) / 2
    unbroken = most - least + 1 == facts.distinct_answers
    return facts.repeated <= by_chance / 10 and (unbroken or by_chance * len(numbers) >= 10)


def is_free_text(facts: ColumnFacts) -> bool:
    """Many rows say something of their own, in several words. The rest may all say "no"."""
    if facts.value_type != "text":
        return False
    unique = [answer for answer in facts.answers if facts.counts[answer] == 1]
    wordy = sum(len(answer.split()) >= 4 or len(answer) >= 30 for answer in unique) >= len(unique) / 2
    if facts.nearly_all_differ:
        return wordy or facts.name.is_comment
    if facts.rows < 2 * FEWEST_TO_JUDGE or len(unique) < min(5, max(1, facts.answered)):
        return False
    if facts.name.is_comment:
        return facts.unique_share >= (0.1 if wordy else 0.5)
    return wordy and facts.unique_share >= 0.3 and facts.repeated <= 0.3
