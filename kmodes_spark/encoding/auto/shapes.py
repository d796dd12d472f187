"""How numbers are best compared, going by their shape: skewed amounts, and batteries of ratings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kmodes_spark.encoding.auto.table import Judged
from kmodes_spark.encoding.kinds.numeric import Numeric
from kmodes_spark.encoding.relations import Cells
from kmodes_spark.encoding.roots import is_skewed

_FEWEST_RATINGS = 6
_LONGEST_SCALE = 10  # from its lowest rating to its highest


def find_skewed(table: Judged) -> None:
    names = []
    for column in table.undeclared:
        if column.kind != "numeric" or Numeric(column, table.schema).quantity != "number":
            continue
        cells = table.cells(column)
        if cells.is_fine and is_skewed(_values(cells), cells.counts):
            table.change(column.name, is_skewed=True)
            names.append(column.name)
    if names:
        table.notices.append(
            f"The amounts in {table.named(names)} are skewed, so their roots are compared. "
            "Override with --numeric."
        )


def compare_ratings(table: Judged) -> None:
    """Give a table of ratings means as centres. A median of five points jumps from sample to sample."""
    if "numeric_distance" not in table.schema.open_options:
        return
    enough = max(_FEWEST_RATINGS, len(table.kept) / 2)
    ratings = [each for each in table.kept if each.kind == "numeric" and _are_ratings(table.cells(each))]
    if len(ratings) >= enough:
        table.schema = replace(table.schema, numeric_distance="squared")
        table.notices.append(
            "Most columns are ratings, so the centres are their means, which hold better than medians. "
            "Override with --numeric-distance absolute."
        )
    elif len(ratings) + sum(each.kind == "ordinal" for each in table.kept) >= enough:
        table.notices.append(
            "Most columns are scales, on which centres tend to be unstable. The command segment, or "
            "--algorithm latent-class, finds groups that hold better."
        )


def _are_ratings(cells: Cells) -> bool:
    values = _values(cells)
    return len(values) > 2 and not (values % 1).any() and values[-1] - values[0] <= _LONGEST_SCALE


def _values(cells: Cells) -> np.ndarray:
    """List a column's different numbers, in rising order."""
    return np.zeros(0) if cells.numbers is None else np.unique(cells.numbers[cells.codes >= 0])
