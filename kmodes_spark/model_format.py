"""The stored form of a model: one JSON document, described in `docs/formats.md`."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import asdict
from typing import Any

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.kinds.table import KINDS, kind_of
from kmodes_spark.encoding.notation.reading import Notation
from kmodes_spark.encoding.roots import MOST_ROOTS
from kmodes_spark.encoding.scales import Scale
from kmodes_spark.encoding.selection import check_limits
from kmodes_spark.encoding.spelling import Cleaning
from kmodes_spark.encoding.values import VALUE_TYPES
from kmodes_spark.errors import InputError, require
from kmodes_spark.families.table import family_of_document
from kmodes_spark.model.baseline import Baseline
from kmodes_spark.model.model import Model
from kmodes_spark.options.settings import DISTANCE_OPTIONS, Selection

FORMAT = "kmodes-spark model"
FORMAT_VERSION = 3
FILE_NAME = "model.json"
_ID_LENGTH = 16
_TRAINING_KEYS = (
    "algorithm",
    "rows",
    "total_weight",
    "cost",
    "medoid_cost",
    "guarantee",
    "lower_bound",
    "clusters",
    "iterations",
)
_DISTANCE_KEYS = (*DISTANCE_OPTIONS, "skip_missing")
_DISTANCE_IN_FORMAT_2 = ("scale", "numeric_distance", "skip_missing")
_FIRST_KEYS = ("weight", "bins", "edges", "levels", "complete")


def to_json(model: Model) -> str:
    document = _labelling_part(model)
    if model.given_names is not None:
        document["names"] = model.given_names
    if model.baseline is not None:
        document["baseline"] = model.baseline.to_document()
    return json.dumps(document | {"training": model.training}, indent=1, allow_nan=False)


def model_id(model: Model) -> str:
    """Hash all that decides a row's cluster. Names and the figures of the fit play no part."""
    # A number may be an int before the model is stored, and a float after.
    document = json.loads(json.dumps(_labelling_part(model)), parse_int=float)
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:_ID_LENGTH]


def _labelling_part(model: Model) -> dict[str, Any]:
    schema = model.schema
    version = model.format_version
    document: dict[str, Any] = {
        "format": FORMAT,
        "format_version": version,
        "cleaning": asdict(schema.cleaning),
        "weight_column": schema.weight_name,
        "centers": model.centers,
        "columns": [_entry(column, version) for column in schema.columns],
    }
    if version > 1:
        document["distance"] = {
            key: getattr(schema, key) for key in (_DISTANCE_KEYS if version > 2 else _DISTANCE_IN_FORMAT_2)
        }
        document["left_out"] = dict(schema.left_out) if schema.auto else None
    if version > 2:
        document["numbers"] = model.numbers
    if model.rule.stored_key is not None:
        document[model.rule.stored_key] = model.rule.to_document(schema)
    return document


def _entry(column: Column, version: int) -> dict[str, Any]:
    """Write one column. Its `kind` is the value type, as in format 1."""
    entry = {
        "name": column.name,
        "kind": column.value_type,
        **{key: getattr(column, key) for key in _FIRST_KEYS},
    }
    if version == 1:
        return entry
    if version > 2:
        entry |= {
            "synonyms": dict(column.synonyms),
            "day_starts": column.day_starts,
            "mentions": column.mentions,
            "marks": column.marks,
        }
    scale = column.scale and asdict(column.scale)
    if scale and version == 2:
        del scale["roots"]
    return entry | {
        "compared_as": column.kind,
        "missing": column.missing,
        "blank_is_answer": column.blank_is_answer,
        "notation": column.notation and asdict(column.notation),
        "separator": column.separator,
        "compounds": column.compounds,
        "scale": scale,
    }


def from_json(content: str | bytes, where: str) -> Model:
    """Read a model, and check all of it. `where` names it in errors."""
    try:
        document = json.loads(content)
        require(document["format"] == FORMAT, "it is some other JSON file")
        version = document["format_version"]
        require(type(version) is int and version >= 1, "its format version is not valid")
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


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and math.isfinite(value)  # type: ignore[arg-type]


def _texts(values: object) -> tuple[str, ...]:
    require(
        isinstance(values, list) and all(isinstance(each, str) for each in values), "a list is not of text"
    )
    return tuple(values)  # type: ignore[arg-type]


def _rules(entry: dict[str, Any]) -> dict[str, Any]:
    """Read what format 2 adds to a column."""
    name = entry["name"]
    kind = entry["compared_as"]
    scale = entry["scale"] and Scale(**entry["scale"])
    require(
        kind in KINDS and isinstance(entry["separator"], str | None), f"the kind of {name!r} is not valid"
    )
    if scale:
        figures = [scale.median, scale.spread, scale.unit, scale.least or 0, scale.most or 0]
        has_valid_roots = type(scale.roots) is int and 0 <= scale.roots <= (
            MOST_ROOTS if kind == "numeric" else 0
        )
        is_valid = all(map(_is_number, figures)) and scale.unit > 0 and has_valid_roots
        require(is_valid, f"the scale of {name!r} is not valid")
    return {
        "kind": kind,
        "missing": _texts(entry["missing"]),
        "blank_is_answer": bool(entry["blank_is_answer"]),
        "notation": entry["notation"] and Notation(**entry["notation"]),
        "separator": entry["separator"],
        "compounds": _texts(entry["compounds"]),
        "scale": scale,
    }


def _readings(entry: dict[str, Any]) -> dict[str, Any]:
    """Read what format 3 adds to a column."""
    synonyms = entry["synonyms"]
    day_starts = entry["day_starts"]
    require(_is_number(day_starts) and 0 <= day_starts < 86_400, f"the day of {entry['name']!r} is not valid")
    marks = _texts(entry["marks"])
    require(all(marks), f"the marks of {entry['name']!r} are not valid")
    return {
        "synonyms": tuple(zip(synonyms, _texts(list(synonyms.values())), strict=True)),
        "day_starts": day_starts,
        "mentions": _texts(entry["mentions"]),
        "marks": marks,
    }


def _column(entry: dict[str, Any], version: int) -> Column:
    name = entry["name"]
    levels = entry["levels"]
    edges = entry["edges"]
    weight = entry["weight"]
    require(isinstance(name, str) and entry["kind"] in VALUE_TYPES, "a column's name or kind is not valid")
    require(_is_number(weight) and weight >= 0, f"the weight of {name!r} is not valid")
    rules = _rules(entry) if version > 1 else {}
    rules |= _readings(entry) if version > 2 else {}
    texts = isinstance(levels, list) and all(level is None or isinstance(level, str) for level in levels)
    require(texts and len(levels) == len(set(levels)), f"the levels of {name!r} are not valid")
    require((edges is None) == (entry["bins"] is None), f"the bins of {name!r} are not valid")
    if edges is not None:
        edges = tuple(map(float, edges))
        require(list(edges) == sorted(set(edges)), f"the bins of {name!r} are not in order")
    return Column(
        name=name,
        value_type=entry["kind"],
        weight=weight,
        bins=entry["bins"],
        edges=edges,
        levels=tuple(levels),
        complete=bool(entry["complete"]),
        **rules,
    )


def _schema(document: dict[str, Any], version: int) -> Schema:
    columns = tuple(_column(entry, version) for entry in document["columns"])
    require(len({column.name for column in columns}) == len(columns), "two columns have one name")
    missing = document["cleaning"]["missing"]
    ignore_case = document["cleaning"]["ignore_case"]
    require(isinstance(ignore_case, bool), "its cleaning rules are not valid")
    rules = {}
    if version > 1:
        distance = document["distance"]
        require(set(_DISTANCE_IN_FORMAT_2) <= distance.keys(), "its distance is incomplete")
        rules = {key: distance[key] for key in _DISTANCE_KEYS if key in distance}
        Selection(**rules)  # checks them
        left_out = document["left_out"]
        rules |= {"auto": left_out is not None, "left_out": tuple((left_out or {}).items())}
    schema = Schema(columns, Cleaning(_texts(missing), ignore_case), None, document["weight_column"], **rules)
    for column in columns:
        kind_of(column, schema).check_stored()
    return check_limits(schema)


def _model(document: dict[str, Any], version: int) -> Model:
    schema = _schema(document, version)
    kinds = [kind_of(column, schema) for column in schema.columns]
    rows = document["centers"]
    require(rows and all(len(row) == len(kinds) for row in rows), "its centres do not fit its columns")
    centers = tuple(
        tuple(kind.stored_cell(cell) for kind, cell in zip(kinds, row, strict=True)) for row in rows
    )

    family = family_of_document(document)
    training = document["training"]
    if training is not None:
        require(all(key in training for key in _TRAINING_KEYS), "its training report is incomplete")
        require(len(training["clusters"]) == len(centers), "its centres do not fit its training report")
        require(training["algorithm"] in family.algorithms, "the parameters of its algorithm are missing")
    rule = family.rule.from_document(document.get(family.rule.stored_key or ""), schema, len(centers))
    numbers = _cluster_numbers(document["numbers"], len(centers)) if version > 2 else None
    baseline = document.get("baseline") and Baseline.from_document(document["baseline"], kinds)
    return Model(schema, centers, rule, training, numbers, _given_names(document.get("names")), baseline)


def _cluster_numbers(numbers: Any, k: int) -> tuple[int, ...] | None:
    if numbers is None:
        return None
    are_whole = all(type(number) is int and 0 <= number < 2**31 for number in numbers)
    require(are_whole and len(numbers) == k and numbers == sorted(set(numbers)), "its numbers are not valid")
    return tuple(numbers)


def _given_names(names: Any) -> dict[int, str] | None:
    if names is None:
        return None
    return dict(zip(map(int, names), _texts(list(names.values())), strict=True))
