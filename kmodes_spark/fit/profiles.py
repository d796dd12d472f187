"""Each cluster's values beside the table's. Each kind of column says what its profile holds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.core.report import Profiles, Trait
from kmodes_spark.encoding.findings import Distribution, Statements
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.kinds.table import kind_of
from kmodes_spark.families.family import Outcome

_MOST_TRAITS = 5

_Counted = tuple[Kind, Distribution]


class Profiler:
    def __init__(self, outcome: Outcome) -> None:
        codebook = outcome.problem.codebook
        measurement = outcome.measurement
        self._weights = outcome.grouping.weights
        self.described_columns = [
            (kind_of(column, codebook.schema), measurement.described[column.name])
            for column in codebook.schema.described
        ]
        self.clustered_columns: list[_Counted] = []
        offsets = codebook.space.offsets
        counts = codebook.space.without_skipped(outcome.grouping.counts)
        for kind, place in zip(codebook.kinds, codebook.places, strict=True):
            if kind.is_measured:
                distribution = measurement.measured[kind.column.name]
            else:
                distribution = kind.distribution_of_codes(
                    counts[:, offsets[place.start] : offsets[place.stop]]
                )
            self.clustered_columns.append((kind, distribution))
        # A category's centre and agreement say what its profile would.
        self._profiled = [(kind, counted) for kind, counted in self.clustered_columns if not kind.is_category]

    def clustered(self, cluster: int | None = None) -> Profiles:
        """Profile the clustered columns that are not categorical, in one cluster or in the whole table."""
        return self._profiles(self._profiled, cluster)

    def described(self, cluster: int | None = None) -> Profiles:
        return self._profiles(self.described_columns, cluster)

    def traits(self) -> list[list[Trait]]:
        """List the statements most over-represented in each cluster, at most one to a column."""
        kinds = [kind for kind, _ in self.clustered_columns]
        statements = [kind.statements(distribution) for kind, distribution in self.clustered_columns]
        # Each is (columns, k).
        places, shares, overall_shares = map(np.stack, zip(*map(self._most_telling, statements), strict=True))
        leads = shares - overall_shares

        def trait(column: int, cluster: int) -> Trait:
            place = places[column, cluster]
            stated: Trait = {
                "column": kinds[column].column.name,
                "value": kinds[column].stated_value(statements[column].values[place]),
                "share": float(shares[column, cluster]),
                "overall_share": float(overall_shares[column, cluster]),
            }
            if relations := statements[column].relations:
                stated["relation"] = relations[place]
            return stated

        by_cluster = []
        for cluster in range(len(self._weights)):
            leading = np.argsort(-leads[:, cluster], kind="stable")[:_MOST_TRAITS].tolist()
            by_cluster.append([trait(column, cluster) for column in leading if leads[column, cluster] > 0])
        return by_cluster

    def _profiles(self, columns: Sequence[_Counted], cluster: int | None) -> Profiles:
        clusters = slice(None) if cluster is None else slice(cluster, cluster + 1)
        weight = max(1, int(self._weights[clusters].sum()))
        return {kind.column.name: kind.profile(counted, clusters, weight) for kind, counted in columns}

    def _most_telling(self, statements: Statements) -> tuple[Array, Array, Array]:
        """Find each cluster's most over-represented statement, and its shares there and in the table."""
        shares = statements.counts / np.maximum(self._weights, 1)[:, None]
        overall = statements.counts.sum(axis=0) / self._weights.sum()
        best = (shares - overall).argmax(axis=1)
        return best, shares[np.arange(len(best)), best], overall[best]
