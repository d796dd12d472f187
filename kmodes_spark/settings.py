"""What a fit can be asked to do, checked once for the commands and both estimators."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from kmodes_spark.errors import InputError, closest

MOST_CLUSTERS = 2_000
MOST_KS = 50

CHOICES = {
    "algorithm": ("local-search", "exact", "kmodes"),
    "candidates": ("auto", "all"),
    "init": ("first", "random", "huang", "cao", "plusplus"),
    "update": ("batch", "online"),
    "certify": ("off", "quick", "thorough"),
}


@dataclass(frozen=True)
class Settings:
    ks: Sequence[int]
    algorithm: str = "local-search"
    candidates: str = "auto"
    refine: bool = True
    init: str = "plusplus"
    n_init: int | None = None
    update: str = "batch"
    max_iter: int | None = None
    certify: str = "quick"
    effort: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) not in allowed:
                raise InputError(
                    f"{name} must be one of {', '.join(allowed)}, not "
                    f"{value!r}.{closest(str(value), allowed)}"
                )
        if not 1 <= len(self.ks) <= MOST_KS:
            raise InputError(f"A range of k must rise, and hold at most {MOST_KS} values.")
        for k in self.ks:
            check_whole("k", k, 1, MOST_CLUSTERS)
        check_whole("The seed", self.seed, -(2**63), 2**64 - 1)
        if self.n_init is not None:
            check_whole("The number of starts", self.n_init, 1, 1000)
        if self.max_iter is not None:
            check_whole("The iteration limit", self.max_iter, 1, 10**9)
        if not isinstance(self.effort, Real) or not 0 < self.effort < math.inf:
            raise InputError(f"The effort must be a number above 0, not {self.effort!r}.")
        if self.algorithm == "kmodes" and (not self.refine or self.candidates == "all"):
            raise InputError(
                "The algorithm kmodes has no medoids: it takes neither no-refine nor candidates."
            )
        if self.algorithm != "kmodes" and self.update == "online":
            raise InputError("The online update belongs to the algorithm kmodes.")

    def check_given_centers(self, count: int) -> None:
        if list(self.ks) != [count]:
            raise InputError(f"There are {count} centres to start from, so k must be {count}.")
        if self.algorithm == "exact" or not self.refine or self.candidates == "all":
            raise InputError(
                "Given centres are refined in place: exact, no-refine and candidates do not apply."
            )


def check_whole(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
