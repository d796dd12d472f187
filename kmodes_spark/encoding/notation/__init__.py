"""Numbers, dates and times as people type them, by one convention for a whole column.

`Evidence` finds the convention, and `Notation` reads by it. Both work on whole Arrow arrays.
"""

from kmodes_spark.encoding.notation.evidence import AmbiguousError, Evidence
from kmodes_spark.encoding.notation.reading import ISO, PLAIN, Notation, Unreadable

__all__ = ["ISO", "PLAIN", "AmbiguousError", "Evidence", "Notation", "Unreadable"]
