"""One fact counts once, however many columns state it. So does a battery that states none."""

from __future__ import annotations

from kmodes_spark.encoding.auto.table import Judged
from kmodes_spark.encoding.relations import (
    connected,
    consequences,
    dummy_sets,
    has_structure,
    is_noise,
    same_facts,
)
from kmodes_spark.text.patterns import batteries

_DUMMY_WEIGHT = 0.5  # two rows of different categories differ in two dummies
_MOST_NOTICES = 8
_FEWEST_ITEMS = 6


def skip_consequences(table: Judged) -> None:
    """Make an answer missing where it only follows from another, which then stands for them all."""
    columns = [column for column in table.kept if column.kind != "multi"]
    undeclared = {column.name for column in table.undeclared}
    for found in consequences(list(map(table.cells, columns))):
        followers = {columns[place].name: level for place, level in found.followers.items()}
        names = [name for name in followers if name in undeclared]
        for name in names:
            table.add_missing(name, [followers[name]])
        if names:
            table.needs_skipping = True
            table.notices.append(
                f"One answer in {table.named(names)} only follows from {columns[found.cause].name!r}, so it "
                "counts as missing there. Override with --categorical."
            )


def weigh_copies(table: Judged) -> None:
    """Share one column's weight among those that state the same fact."""
    columns = [column for column in table.kept if column.kind != "multi"]
    cells = list(map(table.cells, columns))
    alike = same_facts(cells)
    weights = {place: 1 / (1 + len(others)) for place, others in enumerate(alike) if others}
    for dummies in dummy_sets(cells):
        for place in dummies:
            weights.setdefault(place, _DUMMY_WEIGHT)
            alike[place].update(dummies)
    groups = connected(alike)
    if len(table.kept) - max(map(len, groups), default=0) < 2:
        return  # it takes two other columns to hold groups that the copies could drown
    for place, weight in weights.items():
        if not columns[place].is_wanted:
            table.change(columns[place].name, weight=weight)
    for group in groups[:_MOST_NOTICES]:
        names = table.named(columns[place].name for place in group)
        table.notices.append(
            f"These columns repeat the same information, so they count as one: {names}. "
            "Override with --column-weight."
        )
    if more := len(groups[_MOST_NOTICES:]):
        table.notices.append(f"So do {more:,} more sets of columns; column_weights in the report has them.")


def weigh_noise(table: Judged) -> None:
    """Count a battery as one column if it is related to nothing, so that it cannot drown those that are."""
    columns = {column.name: column for column in table.kept if column.kind != "multi"}
    for names in batteries(columns).values():
        items = [table.cells(columns[name]) for name in names]
        others = [table.cells(column) for name, column in columns.items() if name not in names]
        is_open = all(columns[name].weight == 1 and not columns[name].is_wanted for name in names)
        if len(items) < _FEWEST_ITEMS or not is_open or any(cells.is_fine for cells in items):
            continue
        if has_structure(others) and is_noise(items, others):
            for name in names:
                table.change(name, weight=1 / len(names))
            table.notices.append(
                f"These columns are related neither to each other nor to the rest, so they count as one: "
                f"{table.named(names)}. Override with --column-weight."
            )
