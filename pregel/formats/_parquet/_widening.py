"""The type that holds the values of two others.

Arrow's own promotion is not used, since it varies with the release and may round.
"""

from __future__ import annotations

import pyarrow as pa
from pyarrow import types

_UNITS = ("s", "ms", "us", "ns")
# By name, since older releases of Arrow have no views.
_STRINGS = ("string", "large_string", "string_view")
_BYTES = ("binary", "large_binary", "binary_view")


def common_type(a: pa.DataType, b: pa.DataType) -> pa.DataType | None:
    """None if there is none. 64-bit integers and far dates may still prove not to fit."""
    if a == b or types.is_null(b):
        return a
    if types.is_null(a):
        return b
    if types.is_dictionary(a) or types.is_dictionary(b):
        return common_type(decoded(a), decoded(b))
    if {str(a), str(b)} <= {*_STRINGS, *_BYTES}:
        return pa.large_string() if str(a) in _STRINGS else pa.large_binary()
    if types.is_nested(a) and types.is_nested(b):
        return _common_nested(a, b)
    if types.is_temporal(a) and types.is_temporal(b):
        return _common_time(a, b)
    return _common_number(a, b)


def decoded(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if types.is_dictionary(kind) else kind


def _common_number(a: pa.DataType, b: pa.DataType) -> pa.DataType | None:
    if types.is_integer(a) and types.is_integer(b):
        alike = types.is_signed_integer(a) == types.is_signed_integer(b)
        return max(a, b, key=lambda kind: kind.bit_width) if alike else pa.int64()
    if all(types.is_integer(kind) or types.is_floating(kind) for kind in (a, b)):
        return pa.float64()
    a, b = (pa.decimal128(20) if types.is_integer(kind) else kind for kind in (a, b))
    if types.is_decimal(a) and types.is_decimal(b):
        scale = max(a.scale, b.scale)
        digits = max(a.precision - a.scale, b.precision - b.scale) + scale
        if digits <= 76:
            return (pa.decimal128 if digits <= 38 else pa.decimal256)(digits, scale)
    return None


def _common_time(a: pa.DataType, b: pa.DataType) -> pa.DataType | None:
    if types.is_date(a) and types.is_date(b):
        return pa.date64()
    a, b = (pa.timestamp("s") if types.is_date(kind) else kind for kind in (a, b))
    finer = max(a, b, key=lambda kind: _UNITS.index(kind.unit))
    if types.is_timestamp(a) and types.is_timestamp(b):
        return pa.timestamp(finer.unit, a.tz)
    alike = any(test(a) and test(b) for test in (types.is_time, types.is_duration))
    return finer if alike else None


def _common_nested(a: pa.DataType, b: pa.DataType) -> pa.DataType | None:
    if _is_list(a) and _is_list(b):
        if (item := common_type(a.value_type, b.value_type)) is None:
            return None
        large = types.is_large_list(a) or types.is_large_list(b)
        return pa.large_list(item) if large else pa.list_(item)
    if types.is_map(a) and types.is_map(b):
        key, item = common_type(a.key_type, b.key_type), common_type(a.item_type, b.item_type)
        return None if key is None or item is None else pa.map_(key, item)
    if types.is_struct(a) and types.is_struct(b) and [f.name for f in a] == [f.name for f in b]:
        fields = [(f.name, common_type(f.type, g.type)) for f, g in zip(a, b, strict=True)]
        return None if any(kind is None for _, kind in fields) else pa.struct(fields)
    return None


def _is_list(kind: pa.DataType) -> bool:
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))
