"""Numbers, dates and times as people type them, by one convention for a whole column.

`Evidence` finds the convention, and `Notation` reads by it. Both work on whole Arrow arrays.
"""
