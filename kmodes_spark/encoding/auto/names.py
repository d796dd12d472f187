"""What a column's name says. A name is never enough to make a column numeric, ordinal or multi."""

from __future__ import annotations

import re

from kmodes_spark.encoding.auto import vocabulary
from kmodes_spark.encoding.auto.placeholders import bare_words

# A longer name is a question, whose last word says little: "How did you like the post code".
_MOST_WORDS = 5
_ASKING = (
    r"^(q ?\d+ )?(please )?((what is|what's|enter|provide|give us|tell us|type|write|leave) )?(your |the )?"
    r"|( (optional|required|if any|\d+))+$"
)
_PERSON = (
    "customer|client|user|member|patient|respondent|participant|employee|student|person|contact|recipient|"
    "subject|owner|passenger|applicant|buyer|guest|author|manager|agent|donor|subscriber|visitor|cust|emp"
)
_QUANTITY = (
    r"age|years?|months?|weeks?|days?|hours?|minutes?|seconds?|time|duration|tenure|count|total|sum|mean|avg|"
    r"average|median|amount|price|cost|fee|income|salary|wage|revenue|sales|spend|balance|profit|value|score|"
    r"rating|rate|ratio|share|percent|pct|weight|height|length|width|size|distance|area|volume|mass|quantity|"
    r"qty|population|temperature|bytes|per|(number|num|no|nr) of|how (many|much|old)|^n|^num"
)


class Name:
    def __init__(self, name: str) -> None:
        self.words = bare_words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name))
        self._short = re.sub(_ASKING, "", self.words)
        self._counts_its_heading = re.search(r" - (no|nr|n|number|#)\.?$", name, re.IGNORECASE) is not None
        self._hash_sign = name.rstrip().endswith("#")

    def _has(self, pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})\b", self.words))

    def _is(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, self._short))

    def _ends(self, pattern: str) -> bool:
        return len(self._short.split()) <= _MOST_WORDS and self._is(rf"(.* )?(?:{pattern})")

    @property
    def is_quantity(self) -> bool:
        return self._counts_its_heading or self._has(_QUANTITY)

    @property
    def is_money(self) -> bool:
        return self._has("price|cost|fee|amount|charges?|spend|paid|revenue")

    @property
    def is_identifier(self) -> bool:
        things = f"{_PERSON}|order|account|record|row|case|session|hh|resp"
        ending = rf"id|uuid|guid|uid|identifier|ssn|iban|({things})id"
        counted = self._has(r"per|by|count|(number|num|no) of")
        return not counted and (self._ends(ending) or self._is(r"id( \w+){1,2}"))

    @property
    def is_numbering(self) -> bool:
        """As in "Order no". It may also be a count, as in "Room number", so the values must agree."""
        index = self._is(r"((row|record) )?(index|idx)|row|unnamed|index level|c0|")
        ending = self._ends("number|no|nr|num|nummer|key|ref|reference|serial|token")
        return index or ((self._hash_sign or ending) and not self.is_quantity)

    @property
    def numbers_people(self) -> bool:
        numbered = rf"({_PERSON}|account|household|passport) ?(id|number|no|nr|num|key)|ssn|iban"
        return self._is("id") or self._ends(numbered)

    @property
    def is_postcode(self) -> bool:
        pattern = r"(zip|post|postal|pin) ?code|zip ?5?|plz|postleitzahl|code postal|c[oó]digo postal|cep"
        return self._ends(pattern)

    @property
    def is_code(self) -> bool:
        """Whole numbers under such a name label categories."""
        pattern = (
            r"code|recode|cd|sku|ean|upc|gtin|isbn|barcode|fips|type|category|colou?r|gender|sex|race|ethnicity|religion|nationality|"
            r"language|occupation|industry|sector|region|state|province|county|country|city|district|"
            r"department|dept|branch|store|brand|channel|method|reason|(marital|employment)( status)?"
        )
        return self.is_postcode or self.is_identifier or (self._ends(pattern) and not self.is_quantity)

    @property
    def is_personal_name(self) -> bool:
        pattern = (
            rf"(first|last|middle|given|family|full|maiden|sur|fore|nick|f|l|{_PERSON})('s)? ?name|"
            r"vorname|nachname|pr[ée]nom|apellidos?|cognome"
        )
        return (
            self._ends(pattern)
            or self._is(rf"name of (the )?({_PERSON})")
            or self.words.endswith("your name")
        )

    @property
    def may_be_personal_name(self) -> bool:
        return self._is("name|nom|nombre|nome|naam|login")

    @property
    def is_role(self) -> bool:
        return self._is(_PERSON)

    @property
    def is_phone(self) -> bool:
        words = r"(tele|cell)?phone|tel|mobile|cell|fax|telefon\w*|t[ée]l[ée]phone|whats ?app|msisdn|gsm"
        whole_names = r"contact( (number|no|nr|num))?|handy(nummer)?|rufnummer|cel+ulare?|portable"
        return self._has(words) or self._is(whole_names)

    @property
    def is_birth_date(self) -> bool:
        return self._has(r"birth\w*|dob|born|geburts\w*|naissance|nacimiento|nascita|geboorte\w*")

    @property
    def is_address(self) -> bool:
        return self._ends(r"(address|addr|street|adresse|anschrift|strasse|direcci[oó]n)( ?line)? ?\d?")

    @property
    def is_comment(self) -> bool:
        return self._has(r"comments?|feedback|notes?|remarks?|suggestions?|specify|explain|describe|text|why")

    @property
    def is_record_time(self) -> bool:
        """When a row was submitted or saved, as form tools and databases call it."""
        event = (
            rf"((date|time) )?(last )?({vocabulary.RECORD_EVENTS})( (at|on|date|time|timestamp|ts))*( utc)?"
        )
        return self._is(f"{vocabulary.RECORD_TIMES}|{event}")

    @property
    def is_load_time(self) -> bool:
        """For a column of dates."""
        is_short = len(self.words.split()) < _MOST_WORDS
        return is_short and (self._has(vocabulary.LOAD_WORDS) or self._is(vocabulary.LOAD_NAMES))

    @property
    def may_number_loads(self) -> bool:
        return self._is(vocabulary.LOAD_NUMBERS)

    @property
    def is_survey_weight(self) -> bool:
        return self._is(vocabulary.SURVEY_WEIGHTS)

    @property
    def may_be_weight(self) -> bool:
        return self._is(vocabulary.MAY_BE_WEIGHTS) and not self._has("kg|lbs?|g|oz|gain|loss")

    @property
    def ends_in_weight(self) -> bool:
        return self._ends(r"\w*(weight|wgt|gewicht)")

    @property
    def is_of_the_design(self) -> bool:
        """A survey's strata or sampling units."""
        return self._is(vocabulary.SAMPLE_DESIGN)

    @property
    def hints_at_key(self) -> bool:
        """As in PANELKEY. "Turkey" ends so too, so this is only one sign."""
        return re.search(f"({vocabulary.KEY_ENDINGS})$", self.words) is not None

    @property
    def is_count(self) -> bool:
        return self._has(r"count|(number|num|no|nr) of|how many|^n|^num|children|kids|visits|calls|times")
