"""How much work a certificate may do. Work is counted, never timed, so a bound is the same everywhere."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Budget:
    cells: int  # combinations in all grids together
    work: float  # of the grids, in about processor cycles
    most_steps: int  # subgradient steps on a grid
    search_work: float  # rows visited in the search for centres; a core visits about 2e10 a second
    search_rows: int  # the most distinct rows that the search takes
    search_rounds: int  # of adding centres to the pool, and stepping
    round_steps: int
    trial_rows: int  # on which splits of the features are compared
    split_moves: int  # changes tried to the best split
    pair_work: float  # distinct rows × pairs of features that the spectral bound may count on the driver
    spectral_sets: int  # sets of features that get a spectral bound
    spectral_steps: int
    measured_groups: int  # groups of measured features that a pass may count
    medoid_rows: int  # the most distinct rows for the bound from medoids
    exhaustive: bool  # whether to try every method, or only the most promising

    def shared(self, clusterings: int) -> Budget:
        """Return the budget of each of several clusterings, which together get twice the work of one."""
        share = min(1, 2 / clusterings)
        return replace(
            self,
            cells=int(self.cells * share),
            work=self.work * share,
            search_work=self.search_work * share,
            spectral_steps=max(5, int(self.spectral_steps * share)),
        )


QUICK = Budget(
    cells=2**19,
    work=6e8,
    most_steps=70,
    search_work=4e9,
    search_rows=10_000,
    search_rounds=6,
    round_steps=30,
    trial_rows=512,
    split_moves=0,
    pair_work=2e7,
    spectral_sets=3,
    spectral_steps=10,
    measured_groups=2,
    medoid_rows=1000,
    exhaustive=False,
)
THOROUGH = Budget(
    cells=2**23,
    work=1e11,
    most_steps=600,
    search_work=6e11,
    search_rows=30_000,
    search_rounds=24,
    round_steps=150,
    trial_rows=4096,
    split_moves=150,
    pair_work=1e9,
    spectral_sets=12,
    spectral_steps=40,
    measured_groups=16,
    medoid_rows=3000,
    exhaustive=True,
)
