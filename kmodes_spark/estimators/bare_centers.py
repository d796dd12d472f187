"""A model from centres that the user writes down, or takes from another model."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from kmodes_spark.core.engine import MemoryEngine
from kmodes_spark.encoding.census import take_census
from kmodes_spark.encoding.columns import Column
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.kinds.table import KINDS
from kmodes_spark.encoding.preparation import prepared
from kmodes_spark.encoding.raw import RANGE
from kmodes_spark.encoding.selection import choose_schema
from kmodes_spark.errors import InputError
from kmodes_spark.estimators.parameters import selection_from
from kmodes_spark.families.centers.rule import NearestCenter
from kmodes_spark.model.model import Model, centers_of
from kmodes_spark.options.forms import check_whole
from kmodes_spark.options.settings import MOST_CLUSTERS, Selection
from kmodes_spark.progress import Progress


def bare_model(centers: Frame, values: Mapping[str, Any]) -> Model:
    """Make a model from one row for each centre, and the `values` that `selection_from` takes."""
    bins = values.get("bins")
    selection = selection_from(
        {name: each for name, each in values.items() if name != "bins"}, centers.fields()
    )
    model = _from_centers(centers, selection)
    columns = tuple(map(_with_bins, model.schema.columns))
    binned = [column.name for column in columns if column.bins]
    asked = selection_from({"bins": bins}, centers.fields()).bins if isinstance(bins, Mapping) else {}
    if asked.keys() - set(binned) or (bins and not binned):
        raise InputError("Bins come from a fit, so bare centres can have them only as that fit's ranges.")
    return replace(model, schema=replace(model.schema, columns=columns))


def _from_centers(centers: Frame, selection: Selection) -> Model:
    check_whole("The number of centres", centers.rows, 1, MOST_CLUSTERS)
    if selection.auto:
        raise InputError("Bins and the choices of --auto come from a fit, so bare centres cannot have them.")
    has_scales = any(kind.is_measured and getattr(selection, name) for name, kind in KINDS.items())
    if has_scales and selection.scale != "none":
        raise InputError("Scales come from a fit, so bare centres with numbers or ranks need --scale none.")
    if len(set(centers.names)) < len(centers.names):
        raise InputError("The centres have two columns of one name.")
    progress = Progress()
    bare = replace(selection, columns=centers.names, label=None, weight=None, describe=())
    schema = choose_schema(centers.fields(), bare, None, progress)
    raw = centers.raw_block(schema)
    engine = MemoryEngine([raw])
    schema = take_census(engine, prepared(engine, schema, progress), 1).codebook.schema
    columns = tuple(replace(column, complete=False) for column in schema.columns)
    return Model(replace(schema, columns=columns), centers_of(raw, schema), NearestCenter())


def _with_bins(column: Column) -> Column:
    """Make a column of ranges a binned one. Their ends are edges enough: other ranges match no centre."""
    names = [level for level in column.levels if level is not None]
    ranges = [match for name in names if (match := re.match(RANGE, name))]
    if column.kind != "categorical" or not names or len(ranges) < len(names):
        return column
    try:
        edges = tuple(
            sorted({float(end) for match in ranges for end in match.groups()} - {-math.inf, math.inf})
        )
    except ValueError:
        return column
    binned = replace(column, bins=max(2, len(edges) + 1), edges=edges)
    return binned if set(names) <= set(binned.bin_names()) else column
