"""Naming a DataFrame's columns in SQL, while the frame keeps them as they are.

Users' names may hold dots and backticks, or differ only in case. Renaming would give each column a new
identity, after which `frame["id"]` would no longer find it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import count

from pyspark.sql import DataFrame, functions

from kmodes_spark.spark.shipping import setting


def free_prefix(taken: Sequence[str]) -> str:
    """The start of names for working columns, which none of `taken` has in any letter case."""
    prefixes = (f"kmodes{number}_" for number in count())
    return next(prefix for prefix in prefixes if not any(name.lower().startswith(prefix) for name in taken))


def referring(frame: DataFrame, names: Sequence[str], prefix: str) -> tuple[DataFrame, list[str]]:
    """SQL for each named column, and `frame` with a copy, under `prefix`, of any that SQL cannot name."""
    alike = Counter(name.casefold() for name in frame.columns)
    as_patterns = setting(frame.sparkSession, "spark.sql.parser.quotedRegexColumnNames") == "true"
    references, copies = [], []
    for place, name in enumerate(names):
        reference, is_ambiguous = "`" + name.replace("`", "``") + "`", alike[name.casefold()] > 1
        if is_ambiguous or as_patterns or "${" in name:  # the last would be taken for a variable
            # Only a pattern can tell a from A in a session that ignores case. A function makes it a column.
            pattern = "".join(f"\\x{{{ord(character):x}}}" for character in name)
            reference = f"{prefix}c{place}"
            matched = frame.colRegex(f"`(?-i){pattern}`")
            copies.append(functions.call_function("coalesce", matched).alias(reference))
        references.append(reference)
    return frame.select("*", *copies) if copies else frame, references
