"""Which columns the labelled rows have, and under what names."""

from __future__ import annotations

from collections.abc import Sequence

from kmodes_spark.encoding.columns import Field, check_names
from kmodes_spark.errors import InputError
from kmodes_spark.files.output import Layout, Output
from kmodes_spark.options.forms import rejoin_names
from kmodes_spark.progress import Progress
from kmodes_spark.text.names import free_name
from kmodes_spark.text.patterns import expanded

_ADDED_TYPES = {"cluster": "integer", "distance": "float", "probability": "float", "name": "text"}
_PARTITION_TYPES = ("text", "integer", "boolean", "date")


def choose_layout(
    fields: Sequence[Field], output: Output, has_probabilities: bool, has_names: bool, progress: Progress
) -> Layout:
    """Choose the columns. One that the rows are partitioned by is always kept."""
    names = [field.name for field in fields]
    partition_by = list(dict.fromkeys(expanded(rejoin_names(output.partition_by, names), names)))
    kept = None
    if output.keep is not None:
        wanted = [
            *expanded(rejoin_names(output.keep, names), names),
            *(name for name in partition_by if name in names),
        ]
        check_names(wanted, names, "--keep takes columns of the input, and there is no")
        kept = list(dict.fromkeys(wanted))

    parts = ["cluster", "distance"]
    if has_probabilities:
        parts.append("probability")
    if has_names:
        parts.append("name")
    types = {name: value_type for name, value_type in fields if kept is None or name in kept}
    added = {part: _added_name(part, list(types), progress) for part in parts}

    types |= {added[part]: _ADDED_TYPES[part] for part in parts}
    check_names(partition_by, list(types), "--partition-by takes columns that are written, and there is no")
    for name in partition_by:
        if types[name] not in _PARTITION_TYPES:
            raise InputError(
                f"--partition-by takes text, integers, booleans and dates, but {name!r} is {types[name]}."
            )
    return Layout(kept, added, partition_by)


def _added_name(part: str, taken: Sequence[str], progress: Progress) -> str:
    wanted = part if part == "cluster" else f"cluster_{part}"
    name = free_name(wanted, taken)
    if name != wanted:
        progress.notice(f"The input has a column {wanted!r}, so the new one is named {name!r}.")
    return name
