"""A pickled estimator holds its model in the stored, versioned form, and names no private class."""

from __future__ import annotations

import json
from typing import Any

from kmodes_spark.model.model import Model
from kmodes_spark.model_format import FORMAT, from_json


def unpickled_model(pickled: Any) -> Model:
    return from_json(pickled if isinstance(pickled, str) else _format_1(pickled), "the pickle")


def _format_1(model: Any) -> str:
    """Write the objects that release 0.1.0 pickled as format 1, whose fields they have."""
    schema = model.schema
    columns = [vars(column) for column in schema.columns]
    document = {
        "format": FORMAT,
        "format_version": 1,
        "cleaning": vars(schema.cleaning),
        "weight_column": schema.weight_name,
        "centers": model.centers,
        "columns": [each | {"kind": each.get("value_type", each["kind"])} for each in columns],
        "training": model.training,
    }
    return json.dumps(document)
