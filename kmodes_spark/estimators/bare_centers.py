"""A model from centres that the user writes down, or takes from another model."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.raw import RANGE
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.parameters import selection_from
from kmodes_spark.model.model import Model


def bare_model(centers: Frame, values: Mapping[str, Any]) -> Model:
    """`values` are those of `selection_from`. A column of ranges becomes a binned one."""
    bins = values.get("bins")
    selection = selection_from(
        {name: each for name, each in values.items() if name != "bins"}, centers.fields()
    )
    model = Model.from_centers(centers, selection)
    columns = tuple(map(_with_bins, model.schema.columns))
    binned = [column.name for column in columns if column.bins]
    asked = selection_from({"bins": bins}, centers.fields()).bins if isinstance(bins, Mapping) else {}
    if asked.keys() - set(binned) or (bins and not binned):
        raise InputError("Bins come from a fit, so bare centres can have them only as that fit's ranges.")
    return replace(model, schema=replace(model.schema, columns=columns))


def _with_bins(column: Column) -> Column:
    """The ends of the centres' ranges are edges enough: any other range differs from every centre."""
    names = [level for level in column.levels if level is not None]
    ranges = [found for name in names if (found := re.match(RANGE, name))]
    if column.kind != "categorical" or not names or len(ranges) < len(names):
        return column
    try:
        edges = tuple(
            sorted({float(end) for found in ranges for end in found.groups()} - {-math.inf, math.inf})
        )
    except ValueError:
        return column
    binned = replace(column, bins=max(2, len(edges) + 1), edges=edges)
    return binned if set(names) <= set(binned.bin_names()) else column
