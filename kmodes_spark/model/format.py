"""The stored form of a model: one JSON document, described in `docs/formats.md`."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from kmodes_spark.encoding.columns import Cleaning, Column, Schema, make_columns
from kmodes_spark.encoding.values import KINDS
from kmodes_spark.errors import InputError
from kmodes_spark.model.model import Model

FORMAT = "kmodes-spark model"
FORMAT_VERSION = 1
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


def to_json(model: Model) -> str:
    schema = model.schema
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "cleaning": asdict(schema.cleaning),
        "weight_column": schema.weight_name,
        "centers": model.centers,
        "columns": [vars(column) for column in schema.columns],
        "training": model.training,
    }
    return json.dumps(document, indent=1, allow_nan=False)


def from_json(content: str | bytes, where: str) -> Model:
    """`where` names the model in errors."""
    try:
        document = json.loads(content)
        _require(document["format"] == FORMAT, "it is some other JSON file")
        version = document["format_version"]
        _require(type(version) is int and version >= 1, "its format version is not valid")
        if version <= FORMAT_VERSION:
            return _model(document)
    except KeyError as error:
        raise InputError(f"The model in {where} is damaged: {error} is missing.") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"The model in {where} is damaged: {str(error).rstrip('.')}.") from None
    raise InputError(
        f"The model in {where} has format version {version}, which is newer than this release reads "
        f"({FORMAT_VERSION}). Upgrade kmodes-spark."
    )


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _column(entry: dict[str, Any]) -> Column:
    name, levels, edges = entry["name"], entry["levels"], entry["edges"]
    _require(isinstance(name, str) and entry["kind"] in KINDS, "a column's name or kind is not valid")
    texts = isinstance(levels, list) and all(level is None or isinstance(level, str) for level in levels)
    _require(texts and 0 < len(levels) == len(set(levels)), f"the levels of {name!r} are not valid")
    _require((edges is None) == (entry["bins"] is None), f"the bins of {name!r} are not valid")
    if edges is not None:
        edges = tuple(map(float, edges))
        _require(list(edges) == sorted(set(edges)), f"the bins of {name!r} are not in order")
    return Column(
        name, entry["kind"], entry["weight"], entry["bins"], edges, tuple(levels), bool(entry["complete"])
    )


def _model(document: dict[str, Any]) -> Model:
    columns = tuple(map(_column, document["columns"]))
    checked = make_columns({c.name: c.kind for c in columns}, {c.name: c.weight for c in columns}, None)
    _require(len(checked) == len(columns), "two columns have one name")
    centers = tuple(map(tuple, document["centers"]))
    _require(
        bool(centers) and all(len(each) == len(columns) for each in centers),
        "its centres do not fit its columns",
    )
    for column, used in zip(columns, zip(*centers, strict=True), strict=True):
        _require(set(used) <= set(column.levels), f"a centre has a value that {column.name!r} does not list")
    missing, ignore_case = document["cleaning"]["missing"], document["cleaning"]["ignore_case"]
    rules = isinstance(missing, list) and all(isinstance(each, str) for each in missing)
    _require(rules and isinstance(ignore_case, bool), "its cleaning rules are not valid")
    if (training := document["training"]) is not None:
        _require(all(key in training for key in _TRAINING_KEYS), "its training report is incomplete")
        _require(len(training["clusters"]) == len(centers), "its centres do not fit its training report")
    return Model(
        Schema(columns, Cleaning(tuple(missing), ignore_case), None, document["weight_column"]),
        centers,
        training,
    )
