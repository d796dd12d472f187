"""Are the groups real, and do they hold? Both are answered on the sample, with no pass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kmodes_spark.algorithms.measures.resampling import stability, structure
from kmodes_spark.cautions import Caution
from kmodes_spark.core.report import STABLE
from kmodes_spark.families.family import Outcome
from kmodes_spark.text.names import first_few

_CLUSTERS_NAMED = 10
_REFITS_OF_ANOTHER_K = 2


@dataclass(frozen=True)
class Checks:
    """A figure is None where it was not asked for, or cannot be measured."""

    structure: float | None
    beats_chance: bool | None
    stability: dict[int, Sequence[float | None]]  # by k, of each cluster

    def cautions(self, numbers: Sequence[int]) -> Iterator[Caution]:
        """Warn about the outcome whose clusters have these numbers."""
        overlaps = zip(numbers, self.stability[len(numbers)], strict=True)
        unstable = [str(cluster) for cluster, overlap in overlaps if overlap is not None and overlap < STABLE]
        if self.beats_chance is False:
            yield Caution(
                "no-better-than-chance",
                "The clusters are no better than chance: the same columns, shuffled apart, cluster as well. "
                "The rows may form no real groups.",
            )
        elif unstable:
            named = first_few(unstable, _CLUSTERS_NAMED)
            subject = f"Cluster {named} is" if len(unstable) == 1 else f"Clusters {named} are"
            yield Caution(
                "unstable",
                f"{subject} unstable, and can dissolve when the rows are resampled. "
                "A smaller --k may hold better.",
            )


def run_checks(chosen: Outcome, outcomes: Sequence[Outcome]) -> Checks:
    """Compare the `chosen` outcome with shuffled columns, and refit all `outcomes` on resampled rows."""
    problem = chosen.problem
    table = problem.table
    settings = problem.settings
    overlaps: dict[int, Sequence[float | None]] = {outcome.k: [None] * outcome.k for outcome in outcomes}
    if not (settings.structure or settings.stability):
        return Checks(None, None, overlaps)

    compared = None
    with table.progress.phase("check", "Checking the structure and the stability"):
        if settings.structure:
            compared = structure(table, problem.codebook.places, chosen.fitted)
        for outcome in outcomes if settings.stability else ():
            effort = 1 if outcome is chosen else min(1, 2 / len(outcomes))
            is_aside = settings.stops_early and outcome is not chosen
            refits = min(settings.stability, _REFITS_OF_ANOTHER_K) if is_aside else settings.stability
            overlaps[outcome.k] = stability(table, outcome.fitted, refits, effort)
    score, beats_chance = compared or (None, None)
    return Checks(score, beats_chance, overlaps)
