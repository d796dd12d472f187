"""Columns that tell rows apart and cannot describe a group: contact details, IDs and free text."""

from __future__ import annotations

import re
from collections import Counter

from kmodes_spark.encoding.auto.profile import FEWEST_TO_JUDGE, ColumnFacts
from kmodes_spark.encoding.notation.numbers import MACHINE_WRITTEN
from kmodes_spark.encoding.values import TIMES
from kmodes_spark.privacy import EMAIL, IP_ADDRESS, PHONE, SOCIAL_SECURITY_NUMBER, STREET

_MOST = 0.6  # of a column's different values: people also write "ask my wife" in a column of phone numbers
_MOST_CATEGORY_IDS = 100  # "admission_type_id" with a few values is a category
_DIALLED = r"(?=(\D*\d){7})[-+()./\d\s]{7,25}((x|ext\.?) ?\d+)?"
_NO_PHONE = (
    r"-?\d+\.\d\d+|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d+0 ?- ?\d+[09]"  # a decimal, date or range
)
DATE = r".*(\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d\d|\w{3} \d\d?,? \d{4}|\d \w{3,9} \d{4}).*"
_FULL_NAME = r"(?-i:[A-ZÀ-Þ][\w'’.-]*(,? [\w'’.-]+){0,2},? [A-ZÀ-Þ][\w'’.-]+)"
_GENERATED = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(?=.*[a-f])(?=.*\d)[0-9a-f]{24,}"
_DIGITS_OF_A_PHONE = re.compile(r"([1-9]\d{8,14})(\.0)?")
_MOST_PREFIXES = 12  # of two digits. Those of a quantity spread over all ninety


def contact_details(profile: ColumnFacts) -> str | None:
    """Which contact details the column holds, if any. A question named "Phone" with yes and no holds none."""
    name, is_text = profile.name, profile.value_type in ("text", "list")
    if profile.value_type in TIMES:
        return None
    dialled = name.is_phone and not name.is_quantity
    if dialled and _mostly(profile, _DIALLED) and not _mostly(profile, _NO_PHONE):
        return "phone numbers"
    if _are_phones_in_digits(profile) and not is_identifier(profile):
        return "phone or account numbers"
    if not is_text:
        return None
    for what, pattern in [
        ("e-mail addresses", EMAIL),
        ("IP addresses", IP_ADDRESS),
        ("phone numbers", PHONE),
    ]:
        if _mostly(profile, pattern):
            return what
    worded, varied = profile.share_matching(r".*[^\W\d].*") >= _MOST, _is_varied(profile)
    if varied and worded and (name.is_address or _mostly(profile, STREET)):
        return "street addresses"
    named = name.may_be_personal_name or (name.is_role and profile.share_matching(_FULL_NAME) >= _MOST)
    return "names" if worded and (name.is_personal_name or (named and varied)) else None


def _mostly(profile: ColumnFacts, pattern: str) -> bool:
    """Whether most of the different answers have this pattern, or most of the rows that answer."""
    matching = profile.matching(pattern)
    return bool(matching) and _are_most(profile, matching)


def _are_most(profile: ColumnFacts, answers: list[str]) -> bool:
    rows = sum(profile.counts[answer] for answer in answers)
    all_rows = sum(profile.counts[answer] for answer in profile.answers)
    return max(len(answers) / len(profile.answers), rows / all_rows) >= _MOST


def _are_phones_in_digits(profile: ColumnFacts) -> bool:
    """Whether whole numbers of 9 to 15 digits are dialled, and do not measure anything.

    Phone numbers are not round, and have one length or begin in a few ways. So do seconds since 1970.
    """
    name = profile.name
    if name.is_quantity or name.is_code or not _is_varied(profile):
        return False
    matches = filter(None, map(_DIGITS_OF_A_PHONE.fullmatch, profile.answers))
    digits = {match[0]: match[1] for match in matches if not match[1].endswith("000")}
    if not digits or not _are_most(profile, list(digits)):
        return False
    if all(number[0] == "1" and len(number) in (10, 13) for number in digits.values()):
        return False
    prefixes = Counter(number[:2] for number in digits.values())
    with_usual_prefix = sum(count for _, count in prefixes.most_common(min(_MOST_PREFIXES, len(digits) // 3)))
    return len(set(map(len, digits.values()))) == 1 or with_usual_prefix >= 0.9 * len(digits)


def _is_varied(profile: ColumnFacts) -> bool:
    return profile.distinct_answers > min(FEWEST_TO_JUDGE, max(2, profile.answered / 2))


def is_identifier(profile: ColumnFacts) -> bool:
    name, distinct = profile.name, profile.distinct_answers
    if distinct < 3 or profile.value_type in (*TIMES, "list"):
        return False
    in_digits = profile.is_typed_quantity or profile.share_matching(MACHINE_WRITTEN) >= _MOST
    if in_digits and profile.share_matching(r"[-+]?\d+(\.0)?") < _MOST:  # a measurement, whatever its name
        return False
    many = distinct > min(_MOST_CATEGORY_IDS, profile.answered / 2)
    of_people = name.numbers_people and _is_varied(profile)
    if name.is_identifier and (many or of_people):
        return True
    if name.is_numbering and (of_people or (profile.repeated < 0.05 and profile.nearly_all_differ)):
        return True
    if many and profile.share_matching(f"{_GENERATED}|{SOCIAL_SECURITY_NUMBER}") >= _MOST:
        return True
    return (
        bool(profile.whole_numbers) and not (name.is_quantity or name.is_postcode) and _were_issued(profile)
    )


def _were_issued(profile: ColumnFacts) -> bool:
    """Whether whole numbers were handed out one to a row. That they all differ is not enough."""
    numbers = profile.whole_numbers
    least, most = min(numbers), max(numbers)
    if profile.value_type == "integer" and least > 2**53:  # too long to count anything
        return profile.distinct > FEWEST_TO_JUDGE
    if not profile.nearly_all_differ or least < 0:
        return False
    if profile.share_matching(r"0\d+") or (least >= 10**8 and len(str(least)) == len(str(most))):
        return True  # padded, or as long and as even as account numbers
    # As with birthdays, n measurements in a range of r values repeat a share of n / 2r or more of them.
    by_chance = min(1.0, profile.answered / (most - least + 1)) / 2
    unbroken = most - least + 1 == profile.distinct_answers
    return profile.repeated <= by_chance / 10 and (unbroken or by_chance * len(numbers) >= 10)


def is_free_text(profile: ColumnFacts) -> bool:
    """Many rows say something of their own, in several words. The rest may all say "no"."""
    if profile.value_type != "text":
        return False
    own = [answer for answer in profile.answers if profile.counts[answer] == 1]
    wordy = sum(len(answer.split()) >= 4 or len(answer) >= 30 for answer in own) >= len(own) / 2
    if profile.nearly_all_differ:
        return wordy or profile.name.is_comment
    if profile.rows < 2 * FEWEST_TO_JUDGE or len(own) < min(5, max(1, profile.answered)):
        return False
    if profile.name.is_comment:
        return profile.unique_share >= (0.1 if wordy else 0.5)
    return wordy and profile.unique_share >= 0.3 and profile.repeated <= 0.3
