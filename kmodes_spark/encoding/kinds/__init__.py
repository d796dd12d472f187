"""Each kind of column, with all that depends on the kind. `base.py` lists what that is.

| Kind | Features | Distance | Best centre |
| --- | --- | --- | --- |
| categorical | one categorical | 0 or 1 | mode |
| multi | one categorical for each choice | choices in one set alone / all choices | majority's choices |
| numeric | one measured | scaled difference, or its square | median, or mean |
| ordinal | one measured | scaled difference of ranks | median |

The kernels and algorithms see only features.
"""
