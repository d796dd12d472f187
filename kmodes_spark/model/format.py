"""The stored form of a model: one JSON document, described in `docs/formats.md`.

A model gets the lowest format that can hold it, so that earlier releases read all that they can apply.
"""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from typing import Any

from kmodes_spark.encoding.columns import KINDS, Cell, Column, Schema
from kmodes_spark.encoding.notation.reading import Notation
from kmodes_spark.encoding.scales import Scale
from kmodes_spark.encoding.selection import check_limits
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.encoding.values import VALUE_TYPES
from kmodes_spark.errors import InputError
from kmodes_spark.model import latent
from kmodes_spark.model.model import Model
from kmodes_spark.options.settings import LATENT_CLASS, Selection

FORMAT = "kmodes-spark model"
FORMAT_VERSION = 2
FILE_NAME = "model.json"
_TRAINING_KEYS = (
    "rows",
    "total_weight",
    "cost",
    "medoid_cost",
    "guarantee",
    "lower_bound",
    "clusters",
    "iterations",
)
_DISTANCE_KEYS = ("scale", "numeric_distance", "skip_missing")
_FIRST_KEYS = ("weight", "bins", "edges", "levels", "complete")


def version_of(schema: Schema) -> int:
    return 1 if schema.is_plain and not schema.auto else 2


def to_json(model: Model) -> str:
    schema, version = model.schema, version_of(model.schema)
    document = {
        "format": FORMAT,
        "format_version": version,
        "cleaning": asdict(schema.cleaning),
        "weight_column": schema.weight_name,
        "centers": model.centers,
        "columns": [_entry(column, version) for column in schema.columns],
    }
    if version > 1:
        document["distance"] = {key: getattr(schema, key) for key in _DISTANCE_KEYS}
        document["left_out"] = dict(schema.left_out) if schema.auto else None
    if model.mixture is not None:
        document["latent_classes"] = latent.to_document(model.mixture, schema)
    return json.dumps(document | {"training": model.training}, indent=1, allow_nan=False)


def _entry(column: Column, version: int) -> dict[str, Any]:
    """`kind` is the value type, as in format 1."""
    entry = {
        "name": column.name,
        "kind": column.value_type,
        **{key: getattr(column, key) for key in _FIRST_KEYS},
    }
    if version == 1:
        return entry
    return entry | {
        "compared_as": column.kind,
        "missing": column.missing,
        "blank_is_answer": column.blank_is_answer,
        "notation": column.notation and asdict(column.notation),
        "separator": column.separator,
        "compounds": column.compounds,
        "scale": column.scale and asdict(column.scale),
    }


def from_json(content: str | bytes, where: str) -> Model:
    """`where` names the model in errors."""
    try:
        document = json.loads(content)
        _require(document["format"] == FORMAT, "it is some other JSON file")
        version = document["format_version"]
        _require(type(version) is int and version >= 1, "its format version is not valid")
        if version <= FORMAT_VERSION:
            return _model(document, version)
    except KeyError as error:
        raise InputError(f"The model in {where} is damaged: {error} is missing.") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"The model in {where} is damaged: {str(error).rstrip('.')}.") from None
    raise InputError(
        f"The model in {where} has format version {version}, which is newer than this release reads "
        f"({FORMAT_VERSION}). Upgrade kmodes-spark."
    )


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and math.isfinite(value)  # type: ignore[arg-type]


def _texts(values: object) -> tuple[str, ...]:
    _require(
        isinstance(values, list) and all(isinstance(each, str) for each in values), "a list is not of text"
    )
    return tuple(values)  # type: ignore[arg-type]


def _rules(entry: dict[str, Any]) -> dict[str, Any]:
    """What format 2 adds to a column."""
    name, kind, scale = entry["name"], entry["compared_as"], entry["scale"] and Scale(**entry["scale"])
    _require(
        kind in KINDS and isinstance(entry["separator"], str | None), f"the kind of {name!r} is not valid"
    )
    _require(bool(scale) == (kind in ("numeric", "ordinal")), f"the scale of {name!r} does not fit its kind")
    if scale:
        figures = [scale.median, scale.spread, scale.unit, scale.least or 0, scale.most or 0]
        _require(all(map(_is_number, figures)) and scale.unit > 0, f"the scale of {name!r} is not valid")
    return {
        "kind": kind,
        "missing": _texts(entry["missing"]),
        "blank_is_answer": bool(entry["blank_is_answer"]),
        "notation": entry["notation"] and Notation(**entry["notation"]),
        "separator": entry["separator"],
        "compounds": _texts(entry["compounds"]),
        "scale": scale,
    }


def _column(entry: dict[str, Any], version: int) -> Column:
    name, levels, edges, weight = entry["name"], entry["levels"], entry["edges"], entry["weight"]
    _require(isinstance(name, str) and entry["kind"] in VALUE_TYPES, "a column's name or kind is not valid")
    _require(_is_number(weight) and weight >= 0, f"the weight of {name!r} is not valid")
    rules = _rules(entry) if version > 1 else {}
    texts = isinstance(levels, list) and all(level is None or isinstance(level, str) for level in levels)
    listed = levels or rules.get("kind") in ("numeric", "multi")
    _require(texts and listed and len(levels) == len(set(levels)), f"the levels of {name!r} are not valid")
    _require((edges is None) == (entry["bins"] is None), f"the bins of {name!r} are not valid")
    if edges is not None:
        edges = tuple(map(float, edges))
        _require(list(edges) == sorted(set(edges)), f"the bins of {name!r} are not in order")
    return Column(
        name, entry["kind"], weight, entry["bins"], edges, tuple(levels), bool(entry["complete"]), **rules
    )


def _cells(column: Column, cells: tuple[Any, ...]) -> list[Cell]:
    problem = f"a centre has a value that {column.name!r} does not list"
    if column.kind == "numeric":
        _require(all(cell is None or _is_number(cell) for cell in cells), problem)
        return [None if cell is None else float(cell) for cell in cells]
    if column.kind == "multi":
        _require({choice for cell in cells for choice in _texts(cell)} <= set(column.levels), problem)
        return list(map(tuple, cells))
    _require(set(cells) - ({None} if column.kind == "ordinal" else set()) <= set(column.levels), problem)
    return list(cells)


def _schema(document: dict[str, Any], version: int) -> Schema:
    columns = tuple(_column(entry, version) for entry in document["columns"])
    _require(len({column.name for column in columns}) == len(columns), "two columns have one name")
    missing, ignore_case = document["cleaning"]["missing"], document["cleaning"]["ignore_case"]
    _require(isinstance(ignore_case, bool), "its cleaning rules are not valid")
    rules = {}
    if version > 1:
        rules = {key: document["distance"][key] for key in _DISTANCE_KEYS}
        Selection(**rules)  # checks them
        left_out = document["left_out"]
        rules |= {"auto": left_out is not None, "left_out": tuple((left_out or {}).items())}
    schema = Schema(columns, Cleaning(_texts(missing), ignore_case), None, document["weight_column"], **rules)
    skipping = (each for each in columns if each.kind == "categorical" and schema.skips(each))
    _require(
        all(None in each.levels for each in skipping), "a column that skips missing cells does not list them"
    )
    return check_limits(schema)


def _model(document: dict[str, Any], version: int) -> Model:
    schema, rows = _schema(document, version), document["centers"]
    _require(
        rows and all(len(each) == len(schema.columns) for each in rows), "its centres do not fit its columns"
    )
    centers = tuple(zip(*map(_cells, schema.columns, zip(*rows, strict=True)), strict=True))
    if (training := document["training"]) is not None:
        _require(all(key in training for key in _TRAINING_KEYS), "its training report is incomplete")
        _require(len(training["clusters"]) == len(centers), "its centres do not fit its training report")
    classes = document.get("latent_classes")
    if classes is None:
        _require(not training or training.get("algorithm") != LATENT_CLASS, "its classes are missing")
        return Model(schema, centers, training)
    return Model(schema, centers, training, latent.from_document(classes, schema, len(centers)))
