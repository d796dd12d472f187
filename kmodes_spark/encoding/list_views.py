"""Arrow's list views as plain lists. Arrow's own cast misreads a view's offsets, and loses items."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def without_list_views(values: pa.Array) -> pa.Array:
    """Return the same values with a plain list in place of each list view, however deeply nested."""
    kind = values.type
    if "list_view<" not in str(kind) or not pa.types.is_nested(kind):
        return values
    if pa.types.is_struct(kind):
        children = [without_list_views(child) for child in values.flatten()]
        return pa.StructArray.from_arrays(children, [field.name for field in kind], mask=values.is_null())
    if pa.types.is_map(kind):
        entries = without_list_views(values.view(pa.list_(kind.field(0))))
        keys, items = entries.values.flatten()
        return pa.MapArray.from_arrays(_offsets(entries), keys, items)
    return pa.ListArray.from_arrays(_offsets(values), without_list_views(values.flatten()))


def _offsets(lists: pa.Array) -> pa.Array:
    """Return where each list starts among the flattened items, or null for a missing list; and the end."""
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    is_missing = lists.is_null().to_numpy(zero_copy_only=False)
    return pa.array(np.append(0, np.cumsum(lengths)), pa.int32(), mask=np.append(is_missing, False))
