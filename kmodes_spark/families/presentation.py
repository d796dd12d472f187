"""How a family's figures are put into words, for the page, the summary and the notebook card."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from kmodes_spark.core.report import Cluster, SharedReport


class Figure(NamedTuple):
    title: str
    text: str
    meaning: str


class Chart(NamedTuple):
    """Figures of the sweep, drawn against k."""

    titles: Mapping[str, str]  # by key
    including: Sequence[float] = ()  # values that the upward axis covers too


class SweepColumn(NamedTuple):
    key: str
    heading: str
    text: Callable[[float], str]


class Presentation(ABC):
    name: ClassVar[str]
    heading: ClassVar[str]  # of the page, before "on 12 columns"
    choice_of_k: ClassVar[str]  # a sentence on how it is made
    sweep_columns: ClassVar[Sequence[SweepColumn]]
    charts: ClassVar[Sequence[Chart]]
    proof_note: ClassVar[str] = ""
    uses_distance: ClassVar[bool] = False  # whether --numeric-distance shapes the result

    @abstractmethod
    def main_figure(self, report: SharedReport) -> str:
        """Give the one figure that the card shows."""

    @abstractmethod
    def figures(self, report: SharedReport) -> list[Figure]:
        """List the figures of the page."""

    @abstractmethod
    def summary(self, report: SharedReport) -> list[str]:
        """Give them as lines for the terminal."""

    @abstractmethod
    def cluster_figure(self, cluster: Cluster) -> str:
        """Give the figure that stands beside a cluster's size."""

    @abstractmethod
    def proof(self, report: SharedReport) -> list[str]:
        """Say what the run proved. Rounding never makes a claim stronger."""
