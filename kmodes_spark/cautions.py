"""A warning as a value. Its wording may change in any release, but its code does not."""

from typing import Literal, NamedTuple

# `docs/warnings.md` explains each of these.
Code = Literal[
    # The run
    "repeated-option",
    "no-numba",
    "no-cache",
    "not-cleared",
    "private-values",
    # The columns and the weights
    "unique-values",
    "too-many-levels",
    "letter-case",
    "mixed-notations",
    "text-among-numbers",
    "likely-missing-code",
    "empty-rows",
    "numbers-moved",
    "unseen-values",
    "weights-unused",
    "weights-missing",
    "weights-rounded",
    "weights-scale",
    # An earlier model
    "drift",
    "no-earlier-model",
    "weak-match",
    "unused-name",
    # The search
    "fewer-clusters",
    "not-converged",
    "work-limit",
    "one-best-start",
    "end-of-range",
    # The groups
    "no-groups",
    "no-better-than-chance",
    "unstable",
    "tiny-cluster",
    "twin-classes",
    "empty-class",
    # Artefacts
    "blank-cluster",
    "one-fact",
    "one-battery",
    "answering-style",
    "sparse-ticks",
]
ARTEFACTS: tuple[Code, ...] = ("blank-cluster", "one-fact", "one-battery", "answering-style", "sparse-ticks")


class Caution(NamedTuple):
    code: Code
    text: str
