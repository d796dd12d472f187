"""Sparing Spark the weighing of its batches for Python.

Spark 4 adds up the size of a batch again after each row, to keep it under a limit. That is a fifth of the
JVM's work for a row of short values. Where no row is long, the limit on rows keeps a batch as small.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kmodes_spark.spark.internals import is_connect, plan_text
from kmodes_spark.spark.shipping import setting

_MOST_BYTES = "spark.sql.execution.arrow.maxBytesPerBatch"
_MOST_ROWS = "spark.sql.execution.arrow.maxRecordsPerBatch"
_NO_LIMIT = 2**31 - 1


def bytes_for_a_row(spark: Any) -> int:
    """Give the size up to which rows need no weighing. 0 if Spark does none, or if the user set the limit."""
    if is_connect(spark) or not spark.conf.isModifiable(_MOST_BYTES) or spark.conf.get(_MOST_BYTES, None):
        return 0
    size = setting(spark, _MOST_BYTES).removesuffix("b")
    rows = setting(spark, _MOST_ROWS)
    known = size.isdigit() and rows.isdigit() and int(size) < _NO_LIMIT and int(rows) > 0
    return int(size) // int(rows) if known else 0


def bytes_for_a_row_of(frame: Any) -> int:
    """Give `bytes_for_a_row`, or 0 if `frame` itself runs Python functions, whose rows may be of any size."""
    try:
        plan = plan_text(frame)
    except Exception:  # the plan is internal to classic Spark
        return 0
    return 0 if re.search("Python|Pandas|Arrow", plan) else bytes_for_a_row(frame.sparkSession)


@contextmanager
def unweighed_batches(spark: Any) -> Iterator[None]:
    """Lift the limit for this thread's jobs alone: tasks read the session's defaults from its properties."""
    if not bytes_for_a_row(spark):
        yield
        return
    context = spark.sparkContext
    before = context.getLocalProperty(_MOST_BYTES)
    context.setLocalProperty(_MOST_BYTES, str(_NO_LIMIT))
    try:
        yield
    finally:
        context.setLocalProperty(_MOST_BYTES, before)
