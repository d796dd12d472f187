"""SQL that reads one column's cells as the model does: as levels, as numbers or as sets of choices."""

from __future__ import annotations

import datetime as dt
import sys
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cache, cached_property

from sqlglot import exp

from kmodes_spark.encoding.notation.reading import MACHINE, Notation
from kmodes_spark.encoding.values import EPOCH, LIST_SEPARATOR, NUMBERS, TIMES, value_of
from kmodes_spark.errors import InputError
from kmodes_spark.export.columns import CostedColumn
from kmodes_spark.export.dialects import Dialect, Operand, Sql, case, identifier, is_among, literal, sql
from kmodes_spark.export.steps import TABLE, Steps
from kmodes_spark.text.equivalents import equivalents

_MOST_SPELLINGS = 64  # of one text; of more, only the composed and the decomposed one are listed
_KEPT_SEPARATOR = "\x1e"
_SPACES = "".join(
    each for each in map(chr, range(0x3001)) if each.isspace() and each not in "\x1c\x1d\x1e\x1f\x85"
)
_NUMBER = "^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$"
_CLOCK = "([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?"
_MOMENT = f"^[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}([Tt ]{_CLOCK}[Zz]?)?$"
_BLANKS = ("", "NaN", "nan", "NAN")


class Cells:
    """The cells of one column. In every result, missing is NULL."""

    def __init__(self, costed: CostedColumn, dialect: Dialect, steps: Steps, name: str | None = None) -> None:
        self._costed = costed
        self._column = costed.column
        self._dialect = dialect
        self._steps = steps
        self._cell = exp.Column(
            this=identifier(name or self._column.name, dialect), table=exp.to_identifier(TABLE)
        )

    # Levels

    def is_missing(self) -> Sql:
        is_null = sql(":x IS NULL", x=self._key)
        if self._column.value_type in ("float", "float32"):
            is_null = sql(":is_null OR :is_nan", is_null=is_null, is_nan=_is_nan(self._key))
        is_token = self.has_level(self._costed.missing_levels)
        return is_null if is_token is None else sql(":a OR :b", a=is_null, b=is_token)

    def has_level(self, levels: Iterable[str]) -> Sql | None:
        """Test for any of the levels. None if the column's type holds none of them."""
        wanted = list(levels)
        wanted += [spelling for spelling, level in self._column.aliases if level in wanted]
        values = [value for level in wanted for value in self._values_of(level)]
        return is_among(self._key, values) if values else None

    def resembles(self, level: str) -> Sql:
        """Test for a level of text, in any letter case and with any padding."""
        return is_among(self._lowered, _spellings(level.lower()))

    @cached_property
    def _key(self) -> Sql:
        """What is compared with the levels."""
        value_type = self._column.value_type
        if value_type in TIMES:
            return self._steps.computed(self._microseconds())
        if value_type == "binary":
            return sql("LOWER(:x)", x=self._dialect.own("hexadecimal", x=self._cell))
        if value_type == "boolean":
            return sql("CAST(:x AS BOOLEAN)", x=self._cell)
        if value_type in NUMBERS or self._takes_any_type:
            return self._cell
        return self._text

    @cached_property
    def _takes_any_type(self) -> bool:
        """Whether text is compared as it is, since a database may have loaded it as numbers or booleans.

        The database then converts the levels, so that True is true and 1.50 is 1.5.
        """
        levels = [level for level in self._column.levels if level is not None]
        are_typed = all(value_of("float", level) != level or _is_truth(level) for level in levels)
        is_plain = not self._costed.folds_case and not self._costed.missing_levels
        return self._costed.reading in ("categorical", "ordinal") and bool(levels) and are_typed and is_plain

    def _values_of(self, level: str) -> Sequence[Operand]:
        """List the values of `_key` that have a level."""
        value_type = self._column.value_type
        if value_type in ("text", "list"):
            return _spellings(level)
        if value_type == "binary":
            return [level]
        value = value_of(value_type, level)
        if isinstance(value, str):  # it is no value of this type
            return []
        if isinstance(value, bool):
            return [exp.Boolean(this=value)]
        if isinstance(value, dt.date):
            moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
            return [(moment.replace(tzinfo=None) - EPOCH) // dt.timedelta(microseconds=1)]
        if isinstance(value, Decimal):
            return [exp.Literal.number(format(value, "f"))] if value.is_finite() else []
        return [sql("CAST(:x AS DOUBLE)", x=repr(value))] if isinstance(value, float) else [value]

    @cached_property
    def _text(self) -> Sql:
        """The cell as text, in the letter case of the levels."""
        if self._column.value_type == "list":
            items = self._dialect.own("joined", x=self._cell, separator=LIST_SEPARATOR)
            text = sql("CASE WHEN NOT :x IS NULL THEN COALESCE(:items, '') END", x=self._cell, items=items)
        else:
            text = sql("CAST(:x AS TEXT)", x=self._cell)
        if self._costed.folds_case:
            text = _in_case_of(text, self._known_texts, str.casefold)
        return self._steps.computed(text)

    @cached_property
    def _lowered(self) -> Sql:
        lowered = _in_case_of(self._trimmed, [text.lower() for text in self._known_texts], str.lower)
        return self._steps.computed(lowered)

    @cached_property
    def _trimmed(self) -> Sql:
        pattern = f"^[{_SPACES}]+|[{_SPACES}]+$"
        return self._steps.computed(
            self._dialect.own("replacing", x=self._text, pattern=pattern, separator="")
        )

    @property
    def _known_texts(self) -> list[str]:
        column = self._column
        texts = [
            *column.levels,
            *self._costed.missing_levels,
            *dict(column.aliases + column.synonyms),
            column.separator,
        ]
        return [text for text in texts if text]

    # Numbers

    def number(self) -> Sql:
        """Read a double. Dates are seconds since 1970, and times of day seconds since midnight."""
        value_type = self._column.value_type
        if value_type == "text":
            number = self._parsed(MACHINE if self._column.bins else self._column.notation or MACHINE)
        elif value_type in TIMES:
            number = sql("CAST(:x AS DOUBLE) / 1000000", x=self._key)
        elif value_type == "boolean":
            number = sql("CAST(CAST(:x AS INT) AS DOUBLE)", x=self._key)
        elif value_type == "decimal" or (value_type == "float32" and self._column.bins):
            number = sql("CAST(CAST(:x AS TEXT) AS DOUBLE)", x=self._cell)  # the double nearest to its digits
        else:
            number = sql("CAST(:x AS DOUBLE)", x=self._cell)
        number = self._steps.computed(number)
        exceptions: list[tuple[Sql, Sql]] = []
        if value_type in ("float", "float32"):
            exceptions.append((_is_nan(number), exp.Null()))
        if tokens := [sql("CAST(:x AS DOUBLE)", x=repr(each)) for each in self._costed.missing_numbers]:
            exceptions.append((is_among(number, tokens), exp.Null()))
        if start := self._column.day_starts:
            exceptions.append((sql(":x < :start", x=number, start=start), sql(":x + 86400", x=number)))
        return self._steps.computed(case(exceptions, number)) if exceptions else number

    def _parsed(self, notation: Notation) -> Sql:
        """Read text in the machine's own notation. Any other text fails the query."""
        name = self._column.name
        if notation.decimal == "comma" or notation.unit or notation.date_order or notation.duration:
            raise InputError(
                f"SQL cannot read column {name!r} exactly: it is text that holds {notation.description}. "
                "Store it as numbers or dates and refit with --init-model, or use --to python."
            )
        text = self._trimmed
        if notation.quantity == "number":
            pattern = _NUMBER
            number = sql("CAST(:x AS DOUBLE)", x=text)
        else:
            is_time = notation.quantity == "time"
            pattern = f"^{_CLOCK}$" if is_time else _MOMENT
            microseconds = _clock_microseconds(text, 1) if is_time else self._microseconds_in(text)
            number = sql("CAST(:x AS DOUBLE) / 1000000", x=microseconds)
        message = (
            f"Column {name!r} holds text that this query cannot read. Store it as numbers, or as ISO dates."
        )
        is_blank = sql(":a OR :b", a=self.is_missing(), b=is_among(text, _BLANKS))
        is_readable = self._dialect.own("matches", x=text, pattern=pattern)
        failure = self._dialect.own("failure", x=text, message=message)
        labelled = [
            (is_among(self._text, _spellings(label)), float(code)) for label, code in self._column.synonyms
        ]
        return case([(is_blank, exp.Null()), *labelled, (is_readable, number)], failure)

    def _microseconds(self) -> Sql:
        """Count from 1970 to a date or a timestamp, whatever the session's time zone."""
        if self._column.value_type == "instant":
            return self._dialect.own("microseconds", x=self._cell)
        if self._column.value_type == "date":
            return self._microseconds_to(sql("CAST(:x AS DATE)", x=self._cell))
        return self._microseconds_in(self._text)

    def _microseconds_to(self, date: Sql) -> Sql:
        return sql("CAST(:days AS BIGINT) * 86400000000", days=self._dialect.own("days", x=date))

    def _microseconds_in(self, text: Sql) -> Sql:
        days = self._microseconds_to(sql("CAST(SUBSTRING(:x, 1, 10) AS DATE)", x=text))
        return sql(":days + :clock", days=days, clock=_clock_microseconds(text, 12))

    # Choices

    def of_each_mention(self) -> list[Cells]:
        return [Cells(self._costed, self._dialect, self._steps, each.name) for each in self._column.sources]

    def choices(self, separator: str) -> Sql:
        """Give the choices as text, each trimmed and between two list separators."""
        text = self._text
        for mark in self._column.marks:
            text = _replaced(text, mark, "")
        for compound in self._column.compounds:
            for spelling in _spellings(compound):
                text = _replaced(text, spelling, spelling.replace(separator, _KEPT_SEPARATOR))
        for spelling in _spellings(separator) if separator != LIST_SEPARATOR else ():
            text = _replaced(text, spelling, LIST_SEPARATOR)
        if self._column.compounds:
            text = _replaced(text, _KEPT_SEPARATOR, separator)
        text = sql(":end || :x || :end", x=text, end=LIST_SEPARATOR)
        pattern = f"[{_SPACES}]*{LIST_SEPARATOR}[{_SPACES}]*"
        trimmed = self._dialect.own("replacing", x=text, pattern=pattern, separator=LIST_SEPARATOR)
        return self._steps.computed(case([(self.is_missing(), exp.Null())], trimmed))


def has_choice(choices: Sql, choice: str) -> list[Sql]:
    """Test the result of `Cells.choices` for each spelling of a choice."""
    wanted = (f"{LIST_SEPARATOR}{spelling}{LIST_SEPARATOR}" for spelling in _spellings(choice))
    return [sql("STR_POSITION(:x, :wanted) > 0", x=choices, wanted=each) for each in wanted]


def _is_nan(number: Sql) -> Sql:
    """NaN equals itself in some databases, and not in others."""
    return sql(":x = CAST('NaN' AS DOUBLE) OR :x <> :x", x=number)


def _is_truth(level: str) -> bool:
    return level.lower() in ("true", "false", "yes", "no")


def _clock_microseconds(text: Sql, start: int) -> Sql:
    """Read HH:MM:SS.ffffff from a place in the text. What is absent counts as zero."""
    clock = sql("REPLACE(UPPER(SUBSTRING(:x, :start)), 'Z', '')", x=text, start=start)

    def part(place: int, digits: int) -> Sql:
        padded = sql("SUBSTRING(:x, :place, :digits) || '000000'", x=clock, place=place, digits=digits)
        return sql("CAST(SUBSTRING(:x, 1, :digits) AS BIGINT)", x=padded, digits=digits)

    return sql(
        "((:hour * 60 + :minute) * 60 + :second) * 1000000 + :fraction",
        hour=part(1, 2),
        minute=part(4, 2),
        second=part(7, 2),
        fraction=part(10, 6),
    )


def _spellings(text: str) -> list[str]:
    """List the ways to write a text in Unicode. Not every database can normalise."""
    usual = [text, unicodedata.normalize("NFD", text)]
    return list(dict.fromkeys([*usual, *(equivalents(text, _MOST_SPELLINGS) or ())]))


def _replaced(text: Sql, old: str, new: str) -> Sql:
    return exp.Anonymous(this="REPLACE", expressions=[text.copy(), literal(old), literal(new)])


def _in_case_of(text: Sql, known: Iterable[str], change: Callable[[str], str]) -> Sql:
    """Change the case of each letter that can then be part of a `known` text. LOWER depends on a locale."""
    spellings = [spelling for each in known for spelling in _spellings(each)]
    letters = set("".join(spellings))
    singles = {}
    for old, new in _changes(change).items():
        if len(new) == 1 and new in letters:
            singles[old] = new
        elif len(new) > 1 and any(new in spelling for spelling in spellings):
            text = _replaced(text, old, new)
    if not singles:
        return text
    operands = [text.copy(), literal("".join(singles)), literal("".join(singles.values()))]
    return exp.Anonymous(this="TRANSLATE", expressions=operands)


@cache
def _changes(change: Callable[[str], str]) -> dict[str, str]:
    letters = map(chr, range(sys.maxunicode // 8))  # the later planes hold no letter with a case
    return {letter: change(letter) for letter in letters if change(letter) != letter}
