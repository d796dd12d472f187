"""--auto: each column's kind, or why it is left out, from one pass over the rows.

`sketch` sums up the values, `rules` judges each column by its `Profile`, and `notices` words the verdicts.
"""

from kmodes_spark.encoding.auto.choices import detect_separator
from kmodes_spark.encoding.auto.deciding import decide, needs_deciding
from kmodes_spark.encoding.auto.hints import are_birth_dates, is_personal, looks_numeric

__all__ = ["are_birth_dates", "decide", "detect_separator", "is_personal", "looks_numeric", "needs_deciding"]
