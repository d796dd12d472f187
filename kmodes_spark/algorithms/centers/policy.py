"""The decisions in which a search by counted mismatches differs from a search with numbers.

Counted mismatches are whole numbers: equal costs are really equal, and a pass over the rows is cheap. Any
other distance is a float that the search rounds, and a pass costs several times as much.
"""

from __future__ import annotations

from kmodes_spark.algorithms.problem import Table
from kmodes_spark.core.blocks import TIE_MARGIN
from kmodes_spark.core.space import Space

_AGREEMENT = 1e-5
_SOLUTIONS_ON_ALL_ROWS = 3


def agreement_tolerance(space: Space) -> float:
    """Return the share by which two costs may differ, through rounding, and still be one solution's."""
    return 0.0 if space.has_exact_costs else _AGREEMENT


def tie_tolerance(space: Space) -> float:
    """Return the share by which two distances of a row may differ and still be a tie."""
    return 0.0 if space.has_exact_costs else TIE_MARGIN


def solutions_to_refine(table: Table) -> int:
    """Decide how many of the best solutions on the sample go on to all rows."""
    if table.space.has_exact_costs:
        # A sample that is the whole table has already ranked them rightly.
        return 1 if table.sample.complete else _SOLUTIONS_ON_ALL_ROWS
    # Rounding may have ranked them wrongly, so more go on if that can be afforded.
    return _SOLUTIONS_ON_ALL_ROWS if affords_runners_up(table) else 1


def affords_runners_up(table: Table) -> bool:
    """Whether a pass carries more than the best solution. With numbers, only one on the driver can."""
    return table.space.counts_mismatches or table.sample.complete


def goes_on_after_convergence(space: Space) -> bool:
    """Whether the runners-up are still refined once the best solution has settled.

    Modes settle after a few cheap passes, and one may yet overtake the best. Means and medians creep on.
    """
    return space.counts_mismatches


def accepts_equal_cost(space: Space) -> bool:
    """Whether new centres that cost the same replace the old.

    A number may move between two medians at no gain, on its way to the lower one. A mode has no such way.
    """
    return not space.counts_mismatches


def may_leave_clusters_empty(space: Space) -> bool:
    """Whether k distinct rows may fail to fill k clusters, as when a centre fits two that skip cells."""
    return not space.counts_mismatches
