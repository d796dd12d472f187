"""--auto: each column's kind, or why it is left out, from one pass over the rows.

`sketch` sums up the values, `rules` judges each column by its `facts`, and `notices` words the verdicts.
"""
