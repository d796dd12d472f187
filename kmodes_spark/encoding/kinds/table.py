"""The kinds of column, by name."""

from __future__ import annotations

from kmodes_spark.encoding.columns import Column, Schema
from kmodes_spark.encoding.kinds.base import Kind
from kmodes_spark.encoding.kinds.categorical import Categorical
from kmodes_spark.encoding.kinds.multi import Multi
from kmodes_spark.encoding.kinds.numeric import Numeric
from kmodes_spark.encoding.kinds.ordinal import Ordinal

KINDS: dict[str, type[Kind]] = {kind.name: kind for kind in (Numeric, Ordinal, Multi, Categorical)}


def kind_of(column: Column, schema: Schema) -> Kind:
    return KINDS[column.kind](column, schema)
