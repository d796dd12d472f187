"""SQL expressions for any dialect, and the few things that `sqlglot` does not translate exactly."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import cast

import sqlglot
from sqlglot import exp

from kmodes_spark.errors import InputError

Sql = exp.Expression
Operand = Sql | str | int | float

# A terminal would obey a control character, and Spark would take ${ for one of its variables.
_NOT_IN_A_LITERAL = re.compile(r"([\x00-\x1f\x7f]|(?<=\$)\{)")
_NOT_IN_A_NAME = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Dialect:
    """Each field but the name is SQL in that dialect, with :x for its operand."""

    name: str
    joining: str  # how one step of a query is added to the last: "lateral", "fenced", "inline" or "unnest"
    microseconds: str  # of an instant since 1970
    days: str  # of a date since 1970
    joined: str  # the items of an array as text, with :separator between them
    hexadecimal: str
    matches: str  # whether text has the :pattern, which is anchored
    replacing: str  # text with each :pattern replaced by :separator
    # A double that fails with the :message. It must depend on :x, or it could fail before any row is read.
    failure: str = "CAST(:message || SUBSTRING(:x, 1, 0) AS DOUBLE PRECISION)"

    def own(self, what: str, **operands: Operand) -> Sql:
        """Build from one of the fields."""
        return _filled(getattr(self, what), self.name, operands)


DIALECTS = {
    dialect.name: dialect
    for dialect in (
        Dialect(
            name="duckdb",
            joining="lateral",
            microseconds="EPOCH_US(:x)",
            days="DATE_DIFF('day', DATE '1970-01-01', :x)",
            joined="ARRAY_TO_STRING(CAST(:x AS TEXT[]), :separator)",
            hexadecimal="HEX(:x)",
            matches="REGEXP_MATCHES(:x, :pattern)",
            replacing="REGEXP_REPLACE(:x, :pattern, :separator, 'g')",
        ),
        Dialect(
            name="postgres",
            joining="fenced",
            microseconds="EXTRACT(EPOCH FROM :x) * 1000000",
            days=":x - DATE '1970-01-01'",
            joined="ARRAY_TO_STRING(:x, :separator)",
            hexadecimal="ENCODE(:x, 'hex')",
            matches=":x ~ :pattern",
            replacing="REGEXP_REPLACE(:x, :pattern, :separator, 'g')",
        ),
        Dialect(
            name="spark",
            joining="inline",
            microseconds="UNIX_MICROS(:x)",
            days="UNIX_DATE(:x)",
            joined="ARRAY_JOIN(CAST(:x AS ARRAY<STRING>), :separator)",
            hexadecimal="HEX(:x)",
            matches=":x RLIKE :pattern",
            replacing="REGEXP_REPLACE(:x, :pattern, :separator)",
            failure="CAST(RAISE_ERROR(:message) AS DOUBLE)",
        ),
        Dialect(
            name="bigquery",
            joining="unnest",
            microseconds="UNIX_MICROS(:x)",
            days="UNIX_DATE(:x)",
            joined="ARRAY_TO_STRING(:x, :separator)",
            hexadecimal="TO_HEX(:x)",
            matches="REGEXP_CONTAINS(:x, :pattern)",
            replacing="REGEXP_REPLACE(:x, :pattern, :separator)",
            failure="CAST(ERROR(:message) AS FLOAT64)",
        ),
        Dialect(
            name="snowflake",
            joining="lateral",
            microseconds="DATE_PART(EPOCH_MICROSECOND, :x)",
            days="DATEDIFF(DAY, DATE '1970-01-01', :x)",
            joined="ARRAY_TO_STRING(:x, :separator)",
            hexadecimal="HEX_ENCODE(:x)",
            matches="REGEXP_LIKE(:x, :pattern)",
            replacing="REGEXP_REPLACE(:x, :pattern, :separator)",
        ),
        Dialect(
            name="trino",
            joining="lateral",
            microseconds="ROUND(TO_UNIXTIME(:x) * 1000000)",
            days="DATE_DIFF('day', DATE '1970-01-01', :x)",
            joined="ARRAY_JOIN(:x, :separator)",
            hexadecimal="TO_HEX(:x)",
            matches="REGEXP_LIKE(:x, :pattern)",
            replacing="REGEXP_REPLACE(:x, :pattern, :separator)",
        ),
    )
}


def sql(template: str, **operands: Operand) -> Sql:
    """Build from standard SQL that has :name for each operand. No user's text is ever parsed."""
    return _filled(template, "", operands)


def _filled(template: str, dialect: str, operands: dict[str, Operand]) -> Sql:
    def fill(node: Sql) -> Sql:
        if not isinstance(node, exp.Column) or not node.name.startswith("operand_"):
            return node
        operand = literal(operands[node.name.removeprefix("operand_")])
        is_compound = isinstance(operand, exp.Binary | exp.Neg | exp.Not | exp.In)
        return exp.paren(operand) if is_compound else operand.copy()

    return _parsed(template, dialect).transform(fill)


@cache
def _parsed(template: str, dialect: str) -> Sql:
    """Parse with columns in place of the operands: not every dialect has placeholders."""
    return cast(Sql, sqlglot.parse_one(re.sub(r":(?=[a-z])", "operand_", template), read=dialect or None))


def literal(value: Operand) -> Sql:
    if isinstance(value, Sql):
        return value
    if isinstance(value, str):
        return _text(value)
    # With an exponent, a number is a double and not a decimal.
    digits = repr(abs(value)) if isinstance(value, int) or "e" in repr(value) else f"{abs(value)!r}e0"
    number = exp.Literal(this=digits, is_string=False)
    return exp.Neg(this=number) if value < 0 else number


def _text(text: str) -> Sql:
    if "\0" in text:
        raise InputError("SQL cannot hold a value with a NUL character. Use --to python.")
    first, *rest = _NOT_IN_A_LITERAL.split(text)
    pieces: list[Sql] = [exp.Literal.string(first)] if first or not rest else []
    for character, following in zip(rest[::2], rest[1::2], strict=True):
        pieces.append(exp.Chr(expressions=[literal(ord(character))]))
        pieces += [exp.Literal.string(following)] if following else []
    return folded(exp.DPipe, pieces)


def identifier(name: str, dialect: Dialect) -> exp.Identifier:
    has_variable = dialect.name == "spark" and "${" in name
    has_escape = dialect.name == "bigquery" and re.search(r"[\\`]", name)
    if not name or _NOT_IN_A_NAME.search(name) or has_variable or has_escape:
        raise InputError(f"The name {name!r} cannot be written safely for {dialect.name}. Use --to python.")
    return exp.to_identifier(name, quoted=True)


def folded(operator: type[exp.Binary], operands: Sequence[Sql]) -> Sql:
    """Join operands as a balanced tree: every database limits the depth of an expression."""
    if len(operands) == 1:
        return operands[0]
    middle = len(operands) // 2
    sides = [folded(operator, operands[:middle]), folded(operator, operands[middle:])]
    left, right = (exp.paren(side, copy=False) if isinstance(side, exp.Binary) else side for side in sides)
    return cast(Sql, operator(this=left, expression=right))


def case(branches: Sequence[tuple[Sql, Operand]], otherwise: Operand) -> Sql:
    if not branches:
        return literal(otherwise)
    ifs = [exp.If(this=condition, true=literal(result)) for condition, result in branches]
    return exp.Case(ifs=ifs, default=literal(otherwise))


def is_among(value: Sql, listed: Sequence[Operand]) -> Sql:
    if len(listed) == 1:
        return sql(":value = :only", value=value, only=listed[0])
    return exp.In(this=value.copy(), expressions=list(map(literal, listed)))
