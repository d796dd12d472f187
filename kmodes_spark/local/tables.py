"""The user's tables, as the in-memory estimators take them in and hand them back."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray as Array

from kmodes_spark.encoding.columns import check_names
from kmodes_spark.encoding.frames import Frame
from kmodes_spark.encoding.weights import check_weights
from kmodes_spark.errors import InputError

Dtypes = dict[str, tuple[Any, Any]]  # by name: a DataFrame's own label and type


def frame_of(X: Any) -> Frame:
    frame = Frame.of(X)
    if not frame.rows:
        raise InputError("The table has no rows.")
    if not frame.names:
        raise InputError(f"Found 0 feature(s) (shape=({frame.rows}, 0)) while a minimum of 1 is required.")
    return frame


def dtypes_of(X: Any) -> Dtypes:
    return (
        {str(label): (label, dtype) for label, dtype in X.dtypes.items()}
        if isinstance(X, pd.DataFrame)
        else {}
    )


def matched(frame: Frame, wanted: Sequence[str], fitted: Sequence[str], named: bool, owner: str) -> Frame:
    """Pick the `wanted` of the `fitted` columns: by name if both sides have names, else by position."""
    if frame.named and (named or set(wanted) <= set(frame.names)):
        check_names(wanted, frame.names)
        names: Sequence[str] = frame.names
    elif len(frame.names) in (len(fitted), len(wanted)):
        names = fitted if len(frame.names) == len(fitted) else wanted
    else:
        raise InputError(
            f"X has {len(frame.names)} features, but {owner} is expecting {len(fitted)} features as input."
        )
    places = {name: place for place, name in enumerate(names)}
    return frame.select([places[name] for name in wanted], wanted)


def array_columns(names: Sequence[str]) -> list[str] | None:
    """List all of an array's columns up to the last of `names`, if those are an array's."""
    numbered = [re.fullmatch(r"_c(\d{1,5})", name) for name in names]
    return (
        [f"_c{j}" for j in range(max(int(each[1]) for each in numbered if each) + 1)]
        if all(numbered)
        else None
    )


def row_weights(sample_weight: Any, rows: int) -> Array | None:
    if sample_weight is None:
        return None
    given = np.asarray(sample_weight)
    if given.shape != (rows,):
        raise InputError(f"sample_weight has shape {given.shape}, but there are {rows} rows.")
    return check_weights(np.array(pd.to_numeric(given, errors="coerce"), np.float64), "sample_weight")


def as_objects(rows: Sequence[Sequence[Any]]) -> Array:
    """Make an object array, in which a cell may itself be a list."""
    array = np.empty((len(rows), len(rows[0])), object)
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            array[i, j] = value
    return array


def as_array(rows: Sequence[Sequence[Any]], has_measures: bool) -> Array:
    """Make a numeric array of numbers of one type, or whole ones beside measures; else of objects."""
    values = [value for row in rows for value in row]
    types = set(map(type, values))
    largest = max((abs(value) for value in values if type(value) is int), default=0)
    if has_measures and types <= {int, float} and largest <= 2**53:
        return np.array(rows, np.float64)
    return np.array(rows) if types in ({float}, {bool}, {int}) and largest < 2**63 else as_objects(rows)


def typed(values: pd.Series, dtype: Any) -> pd.Series:
    """Give `values` the type of the fitted column, where that type can hold them."""
    if isinstance(dtype, pd.CategoricalDtype) and not values.dropna().isin(dtype.categories).all():
        dtype = None
    if dtype is not None:
        try:
            converted = values.astype(dtype)
            if (converted.isna() == values.isna()).all():
                return converted
        except (TypeError, ValueError):
            pass
    return values.infer_objects()
