"""Looking into nested Arrow types and arrays, however deep."""

from collections.abc import Callable, Iterator

import pyarrow as pa

Change = Callable[[pa.DataType], pa.DataType]


def map_leaves(kind: pa.DataType, change: Change) -> pa.DataType:
    """The type with each leaf changed, in order. A leaf is what is no struct, list or map."""

    def inner(field: pa.Field) -> pa.Field:
        return field.with_type(map_leaves(field.type, change))

    if pa.types.is_struct(kind):
        return pa.struct([inner(field) for field in kind])
    if pa.types.is_map(kind):
        return pa.map_(inner(kind.key_field), inner(kind.item_field), kind.keys_sorted)
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(inner(kind.value_field), kind.list_size)
    if pa.types.is_list(kind):
        return pa.list_(inner(kind.value_field))
    if pa.types.is_large_list(kind):
        return pa.large_list(inner(kind.value_field))
    return change(kind)


def map_schema(schema: pa.Schema, change: Change) -> pa.Schema:
    """`map_leaves` on every field. One that does not change keeps even its inner names."""
    kinds = [map_leaves(kind, change) for kind in schema.types]
    fields = [f if f.type == k else f.with_type(k) for f, k in zip(schema, kinds, strict=True)]
    return pa.schema(fields, schema.metadata)


def leaf_arrays(array: pa.Array) -> Iterator[pa.Array]:
    """The values of each leaf, in the order of `map_leaves`."""
    kind = array.type
    if pa.types.is_struct(kind):
        for child in array.flatten():
            yield from leaf_arrays(child)
    elif pa.types.is_map(kind):
        yield from leaf_arrays(array.values)
    elif (
        pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    ):
        yield from leaf_arrays(array.flatten())
    else:
        yield array


def without_views(kind: pa.DataType) -> pa.DataType:
    """The same values in the usual layouts. Few functions and fewer readers take the others."""

    def plain(leaf: pa.DataType) -> pa.DataType:
        if pa.types.is_dictionary(leaf):
            return pa.dictionary(leaf.index_type, plain(leaf.value_type), leaf.ordered)
        if pa.types.is_string_view(leaf):
            return pa.large_string()
        return pa.large_binary() if pa.types.is_binary_view(leaf) else leaf

    return map_leaves(kind, plain)
