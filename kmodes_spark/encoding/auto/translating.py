"""Answers in other languages, put into the English that the rules for scales know."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from kmodes_spark.encoding.auto import languages


def without_accents(text: str) -> str:
    """Drop the accents of Latin letters, and give full-width forms their usual ones."""
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


def translations(answers: Sequence[str]) -> Iterator[list[str]]:
    """Yield bare words as they are, and then as each language that knows some of them would mean them."""
    yield list(answers)
    plain = list(map(without_accents, answers))
    for words in languages.SCALES.values():
        if (english := list(map(_translator(words), plain))) != plain:
            yield english


def bracket_in_english(text: str) -> str:
    return _translator(languages.BRACKETS)(without_accents(text))


@cache
def _translator(words: str) -> Callable[[str], str]:
    english: dict[str, str] = {}
    for entry in re.split(r"\||(?<!,)\n", words):
        spellings, _, meaning = entry.partition("=")
        english |= {each.strip(): meaning.strip() for each in spellings.split(",") if each.strip()}
    # Chinese and Japanese have no spaces between words.
    longest_first = sorted(english, key=len, reverse=True)
    choices = (
        rf"(?<![a-z']){re.escape(each)}(?![a-z'])" if each.isascii() else each for each in longest_first
    )
    known = re.compile("|".join(choices))
    return lambda text: " ".join(known.sub(lambda match: f" {english[match[0]]} ", text).split())
