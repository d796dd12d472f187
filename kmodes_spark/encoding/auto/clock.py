"""Times of day that run past midnight. The clock is cut where it is emptiest, so 23:30 lies next to 00:15."""

from __future__ import annotations

import numpy as np

from kmodes_spark.encoding.auto.table import Judged
from kmodes_spark.encoding.kinds.numeric import Numeric

_HOURS = 24
_HOUR = 3_600
_FEWEST_ROWS = 5


def cut_clocks(table: Judged) -> None:
    for column in table.undeclared:
        if column.kind != "numeric" or Numeric(column, table.schema).quantity != "time":
            continue
        seconds = table.cells(column).numbers
        assert seconds is not None
        if hour := _emptiest_hour(seconds[~np.isnan(seconds)]):
            table.change(column.name, day_starts=float(hour * _HOUR))
            table.notices.append(
                f"The times in {column.name!r} run past midnight, so its day starts at {hour:02}:00. "
                "Override with --numeric."
            )


def _emptiest_hour(seconds: np.ndarray) -> int:
    """Find the full hour with the fewest times near it. Midnight stays, unless it parts clearly more rows."""
    by_hour = np.bincount((seconds // _HOUR).astype(np.int64) % _HOURS, minlength=_HOURS)
    before = np.roll(by_hour, 1) + np.roll(by_hour, 2)
    after = by_hour + np.roll(by_hour, -1)
    near = before + after
    wider = near + np.roll(near, 2) + np.roll(near, -2)
    hour = int(np.lexsort((wider, near))[0])
    is_parted = min(before[0], after[0]) > 0 and near[0] >= _FEWEST_ROWS
    return hour if is_parted and 2 * near[hour] < near[0] else 0
