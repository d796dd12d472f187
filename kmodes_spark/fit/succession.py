"""What a fit takes over from an earlier model and from the user: the numbers and the names of clusters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kmodes_spark.cautions import Caution
from kmodes_spark.core.report import Cluster, Move, Report
from kmodes_spark.encoding.columns import Field, Schema
from kmodes_spark.encoding.roots import rooted
from kmodes_spark.encoding.selection import for_input
from kmodes_spark.errors import InputError
from kmodes_spark.families.family import Outcome, Start
from kmodes_spark.model.drift import check_can_drift
from kmodes_spark.model.model import Model, check_named
from kmodes_spark.model.predecessor import Predecessor
from kmodes_spark.options.settings import Continuity, Settings
from kmodes_spark.progress import Progress
from kmodes_spark.text.names import first_few, listed

_NAMED = 10
_STILL_THE_SAME = 0.25  # of a number's spread: a centre that moves less keeps its generated name


@dataclass(frozen=True)
class Succession:
    """A `start`, below, is that of a refit. A fit has either that or a model to match."""

    matched: Model | None = None  # whose numbers a fresh fit takes
    names: Mapping[int, str] = field(default_factory=dict)
    max_drift: float | None = None

    @classmethod
    def of(cls, options: Continuity, read_model: Callable[[str], Model | None]) -> Succession:
        matched = read_model(options.match_model) if options.match_model else None
        return cls(matched, options.names, options.max_drift)

    def earlier(self, start: Start | None) -> Model | None:
        return start if isinstance(start, Model) else self.matched

    def has_names(self, start: Start | None) -> bool:
        """Whether the new model will have names of the user's."""
        earlier = self.earlier(start)
        return bool(self.names) or (earlier is not None and earlier.given_names is not None)

    def check(self, start: Start | None, settings: Settings, progress: Progress) -> None:
        """Refuse what can be seen to be wrong before the fit."""
        if start is not None and self.matched is not None:
            raise InputError("A refit keeps its own numbers, so it takes no --match-model.")
        earlier = self.earlier(start)
        if earlier is not None:
            check_can_drift(earlier, self.max_drift)
        elif self.max_drift is not None:
            progress.notice("There is no earlier model to compare with, so --max-drift checks nothing.")
        if self.matched is None:
            check_named(self.names, earlier.cluster_numbers if earlier else range(max(settings.ks)))

    def reading(self, schema: Schema, fields: Sequence[Field], progress: Progress) -> Schema:
        """Make `schema` also read the columns of the model to match, by that model's own rules."""
        if self.matched is None:
            return schema
        earlier = self.matched.schema
        in_table = dict(fields)
        present = tuple(
            column for column in earlier.columns if in_table.keys() >= {column.name, *column.mentions}
        )
        if not present:
            raise InputError("The table has none of the columns of the model in --match-model.")
        if lost := [name for name in earlier.source_names if name not in in_table]:
            progress.notice(
                f"The table lacks {listed(lost)}, so the model to match goes by its other columns."
            )
        return replace(schema, earlier=for_input(replace(earlier, columns=present), fields))

    def given_names(self, start: Start | None, numbers: Sequence[int]) -> dict[int, str] | None:
        """Gather the user's names for the clusters with these numbers."""
        if not self.has_names(start):
            return None
        earlier = self.earlier(start)
        inherited = earlier.given_names if earlier else None
        names = {**(inherited or {}), **self.names}
        return {number: names[number] for number in numbers if number in names}

    def cautions(self, numbers: Sequence[int], moved: Sequence[Move] | None) -> Iterator[Caution]:
        if unused := [str(number) for number in self.names if number not in numbers]:
            text = f"There is no cluster {first_few(unused, _NAMED)}, so its --name is not used."
            yield Caution("unused-name", text)
        if self.matched is None or moved is None:
            return
        kept = set(numbers) & set(self.matched.cluster_numbers)
        if weak := [str(number) for number in sorted(kept) if _staying_share(moved, number) < 0.5]:
            yield Caution(
                "weak-match",
                f"In cluster {first_few(weak, _NAMED)}, most rows come from other clusters of the earlier "
                "model. Check that the name still fits.",
            )


def moves(predecessor: Predecessor, chosen: Outcome) -> list[Move]:
    """Weigh the rows in each pair of an old cluster and a new one, in a pass."""
    codebook = chosen.problem.codebook
    rule = chosen.rule
    centers = chosen.grouping.centers
    engine = chosen.problem.table.engine
    (overlap,) = predecessor.overlaps(engine, [lambda block: rule.assign(block, centers)], [chosen.k])
    units = overlap.sum(axis=0)
    return [
        {
            "from": predecessor.model.cluster_numbers[old],
            "to": chosen.numbers[new],
            "weight": codebook.weight_figure(codebook.units.from_units(units[old, new])),
        }
        for old, new in np.argwhere(units).tolist()
    ]


def _staying_share(moved: Sequence[Move], number: int) -> float:
    """Find the share of a new cluster's weight that had the same number before."""
    arriving = {move["from"]: move["weight"] for move in moved if move["to"] == number}
    return arriving.get(number, 0) / sum(arriving.values()) if arriving else 1.0


def lasting_names(report: Report, model: Model, earlier: Model | None) -> dict[int, str]:
    """Find the generated names of `earlier` that stay, since their centres do. Modifies the report.

    A cluster that keeps its name notes in `named_at` the numbers that its centre had when the name was made.
    Small moves therefore cannot add up unnoticed.
    """
    if earlier is None or earlier.training is None:
        return {}
    if not set(report["withheld"]["columns"]).isdisjoint(earlier.names):  # an old name may quote one
        return {}
    old_clusters = {cluster["id"]: cluster for cluster in earlier.training["clusters"]}
    old_centers = dict(zip(earlier.cluster_numbers, earlier.centers, strict=True))
    names = {}
    for cluster, center in zip(report["clusters"], model.centers, strict=True):
        old: Cluster | None = old_clusters.get(cluster["id"])
        if old is None or not old.get("name") or cluster["id"] in (earlier.given_names or ()):
            continue
        named = dict(zip(earlier.names, old_centers[cluster["id"]], strict=True)) | old.get("named_at", {})
        if _is_same_center(named, dict(zip(model.names, center, strict=True)), model.schema):
            names[cluster["id"]] = old["name"]
            cluster["named_at"] = {name: cell for name, cell in named.items() if isinstance(cell, float)}
    return names


def _is_same_center(old: Mapping[str, object], new: Mapping[str, object], schema: Schema) -> bool:
    if old.keys() != new.keys():
        return False
    for column in schema.columns:
        before = old[column.name]
        after = new[column.name]
        if isinstance(before, float) and isinstance(after, float) and column.scale is not None:
            roots = column.scale.roots
            if abs(rooted(after, roots) - rooted(before, roots)) > _STILL_THE_SAME * column.scale.spread:
                return False
        elif before != after:
            return False
    return True
