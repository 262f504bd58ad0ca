"""Python values to and from the JSON nodes that cross to R.

A node has a `type` (double, integer, logical, character or list) and `values`. It may have `names`,
`levels`, a `role` (null, factor or frame) and `missing`, the 1-based positions of NA.
"""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pybridge._core.errors import DataError

Node: TypeAlias = dict[str, Any]

_LARGEST_R_INTEGER = 2**31 - 1
_R_TYPES = {
    "boolean": ("logical", bool),
    "integer": ("integer", int),
    "floating": ("double", float),
    "mixed-integer-float": ("double", float),
    "empty": ("double", float),
    "string": ("character", str),
}


def encode(value: Any) -> Node:
    """Mappings become named lists, data frames data frames, and scalars and sequences atomic vectors."""
    if value is None:
        return {"type": "list", "values": [], "role": "null"}
    if isinstance(value, Mapping | pd.DataFrame):
        return {
            "type": "list",
            "values": [encode(item) for _, item in value.items()],
            "names": [str(name) for name in value],
            "role": "plain" if isinstance(value, Mapping) else "frame",
        }
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if np.ndim(value) > 1:
        raise DataError("Only vectors can be sent to R; flatten the array first.")
    column = pd.Series(
        value if hasattr(value, "dtype") and np.ndim(value) else np.array(value, object, ndmin=1)
    )
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = (column.cat.codes.astype("Int64") + 1).mask(column.isna())
        return _vector(codes) | {"role": "factor", "levels": [str(level) for level in column.cat.categories]}
    return _vector(column)


def _vector(column: pd.Series) -> Node:
    missing = column.isna().to_numpy()
    found = pd.api.types.infer_dtype(column[~missing])
    if found not in _R_TYPES:
        raise DataError(f"Values of type {found} cannot be sent to R.")
    if found == "integer" and (column[~missing].astype(float).abs() > _LARGEST_R_INTEGER).any():
        found = "floating"
    kind, cast = _R_TYPES[found]
    values = [cast() if absent else cast(item) for item, absent in zip(column, missing, strict=True)]
    return {"type": kind, "values": values, "missing": (np.flatnonzero(missing) + 1).tolist()}


def decode(node: Node) -> Any:
    """Atomic vectors become arrays. NA is NaN in doubles, None in text, and `pd.NA` in the other types."""
    kind, role, values = node["type"], node["role"], node["values"]
    if role == "null":
        return None
    if kind == "list":
        items = [decode(item) for item in values]
        if role == "frame":
            return pd.DataFrame(dict(enumerate(items))).set_axis(node["names"], axis="columns")
        return dict(zip(node["names"], items, strict=True)) if node["names"] else items
    missing = np.zeros(len(values), bool)
    missing[np.array(node["missing"], int) - 1] = True
    if role == "factor":
        return pd.Categorical.from_codes(np.where(missing, 0, values).astype(int) - 1, node["levels"])
    if kind == "double":
        return np.where(missing, np.nan, np.array(values, float))
    if kind == "character":
        text = np.array(values, object)
        text[missing] = None
        return text
    array = np.array(values, np.int64 if kind == "integer" else bool)
    nullable = pd.arrays.IntegerArray if kind == "integer" else pd.arrays.BooleanArray
    return nullable(array, missing) if missing.any() else array
