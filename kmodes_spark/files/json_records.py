"""The records of a JSON Lines file or of one JSON array, as a stream and without Spark."""

import json
import re
from collections.abc import Iterator
from typing import Any

from kmodes_spark.errors import InputError
from kmodes_spark.files.data_file import MAX_ROW_BYTES
from kmodes_spark.files.decoding import Text
from kmodes_spark.privacy import quoted_cell

MAX_DEPTH = 40

_SPACE = re.compile(r"\s*")


def json_records(text: Text) -> Iterator[dict[str, Any]]:
    cursor = _Cursor(text)
    if cursor.take("["):
        while not cursor.take("]"):
            yield cursor.record()
            if not cursor.take(",") and cursor.peek() != "]":
                raise cursor.broken("expecting a comma or the end of the array")
        if cursor.peek():
            raise cursor.broken("text follows the array")
    while cursor.peek():
        yield cursor.record()
        cursor.take(",")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {next(key for key in keys if keys.count(key) > 1)!r} occurs twice")
    return record


def _is_too_deep(record: dict[str, Any]) -> bool:
    level: list[Any] = [record]
    for _ in range(MAX_DEPTH):
        values = (value for each in level for value in (each.values() if isinstance(each, dict) else each))
        level = [value for value in values if isinstance(value, dict | list)]
    return bool(level)


class _Cursor:
    """A position in the text, of which only the part around the current record is held."""

    def __init__(self, text: Text) -> None:
        self._file = text.file
        self._chunks = text.pieces()
        self._decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
        self._buffer = ""
        self._position = 0
        self._lines_dropped = 0

    def peek(self) -> str:
        """The next character that is not a space, or nothing at the end of the file."""
        while True:
            space = _SPACE.match(self._buffer, self._position)
            assert space is not None
            self._position = space.end()
            if self._position < len(self._buffer) or not self._extend():
                return self._buffer[self._position : self._position + 1]

    def take(self, character: str) -> bool:
        is_next = self.peek() == character
        self._position += is_next
        return is_next

    def record(self) -> dict[str, Any]:
        if self.peek() != "{":
            found = self._buffer[self._position : self._position + 200].partition("\n")[0]
            raise self.broken(f"expecting an object in braces, found {quoted_cell(found, column='')}")
        while True:
            try:
                record, end = self._decoder.raw_decode(self._buffer, self._position)
                brackets = sum(self._buffer.count(each, self._position, end) for each in "[{")
                if brackets > MAX_DEPTH and _is_too_deep(record):
                    raise RecursionError
                self._position = end
                return dict(record)
            except json.JSONDecodeError as error:
                may_be_cut = "\n" not in self._buffer[error.pos :].rstrip()
                if not (may_be_cut and len(self._buffer) < 2 * MAX_ROW_BYTES and self._extend()):
                    raise self.broken(
                        error.msg.removesuffix(" at").removesuffix(" starting").lower()
                    ) from None
            except RecursionError:
                raise InputError(
                    f"{self._place()}: the JSON is nested more than {MAX_DEPTH} levels deep. Flatten it."
                ) from None
            except ValueError as error:
                raise self.broken(str(error)) from None

    def broken(self, problem: str) -> InputError:
        return InputError(f"{self._place()}: broken JSON record ({problem}). Correct or remove it.")

    def _place(self) -> str:
        return f"{self._file}, line {self._lines_dropped + self._lines_passed() + 1}"

    def _lines_passed(self) -> int:
        return self._buffer.count("\n", 0, self._position) or self._buffer.count("\r", 0, self._position)

    def _extend(self) -> bool:
        chunk = next(self._chunks, None)
        if chunk is None:
            return False
        self._lines_dropped += self._lines_passed()
        self._buffer, self._position = self._buffer[self._position :] + chunk, 0
        return True
