"""From any container of numbers to an array that holds them as they were typed.

Libraries convert mixed or nullable data to doubles, which turns a float32 1.1 into 1.10000002 and
rounds large integers. So each column, or row, is read in its own type first.
"""

from __future__ import annotations

import math
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.decimals import alike, each, typed

EXACT_IN_DOUBLE = 2**53
_WIDE_TYPES = {bool, int, float, np.int64, np.float64}


def as_numbers(name: str, given: Any) -> Array:
    """As int64, floats or exact Python numbers, with NaN for a missing value."""
    if given is None:
        raise ArgumentError(f"{name} is None; it must hold the sample's values.")
    if isinstance(given, np.ndarray):
        return _from_array(name, np.asarray(given))
    if isinstance(given, list | tuple | deque | Iterator):
        return _from_list(name, list(given))
    if isinstance(given, Mapping | Set):
        raise ArgumentError(f"{name} must be a list or an array, not a {type(given).__name__}.")
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(given, pandas.DataFrame):
        return _from_frame(name, given, pandas)
    if pandas is not None and isinstance(
        getattr(given, "dtype", None), pandas.api.extensions.ExtensionDtype
    ):
        return _from_extension(name, given)
    if hasattr(type(given), "schema") and hasattr(given, "columns"):  # Arrow or Polars
        columns = given.get_columns() if hasattr(given, "get_columns") else given.columns
        return _stacked(name, columns).T
    if hasattr(getattr(given, "type", None), "index_type"):  # an Arrow dictionary
        given = given.cast(given.type.value_type)
    values = np.asarray(given)
    if values.dtype == np.float64 and _is_large(values):  # perhaps integers, beside a null
        for method in ("to_pylist", "to_list"):
            if hasattr(given, method):
                return _from_list(name, getattr(given, method)())
    return _from_array(name, values)


def _stacked(name: str, parts: Iterable[Any]) -> Array:
    arrays = [as_numbers(name, part) for part in parts]
    return np.stack(alike(arrays)) if arrays and arrays[0].size else np.empty(0)


def _from_frame(name: str, frame: Any, pandas: Any) -> Array:
    kinds = set(frame.dtypes)
    if any(isinstance(kind, pandas.CategoricalDtype) for kind in kinds):
        raise ArgumentError(f"{name} has categorical columns. Pass them one at a time.")
    if len(kinds) == 1 and isinstance(kinds.pop(), np.dtype):
        return _from_array(name, frame.to_numpy())
    return _stacked(name, [column for _, column in frame.items()]).T


def _from_extension(name: str, column: Any) -> Array:
    """A nullable, sparse or Arrow-backed pandas column."""
    array = getattr(column, "array", column)
    if hasattr(column.dtype, "pyarrow_dtype"):
        return as_numbers(name, array.__arrow_array__())
    if column.dtype.kind == "f":
        plain = getattr(column.dtype, "numpy_dtype", None) or column.dtype.subtype
        return _from_array(name, array.to_numpy(plain, na_value=np.nan))
    return _from_array(name, np.asarray(array.astype(object)))


def _from_list(name: str, given: list[Any]) -> Array:
    try:
        values = np.asarray(given)
    except ValueError:
        raise ArgumentError(f"The rows of {name} differ in length. Pad them with NaN.") from None
    if values.dtype.kind in "bimM" or not values.size:
        return _from_array(name, values)
    leaves = given
    while (types := set(map(type, leaves))) <= {list, tuple}:
        leaves = list(chain.from_iterable(leaves))
    if types <= _WIDE_TYPES and values.dtype.kind == "f" and not _is_large(values):
        return values
    if values.ndim > 1:
        return _stacked(name, given)
    if len(types) == 1 and values.dtype.kind == "f" and int not in types:
        return _from_array(name, values)
    return _one_by_one(name, given, values.shape)


def _from_array(name: str, values: Array) -> Array:
    kind = values.dtype.kind
    if kind in "mM":
        raise ArgumentError(f"{name} holds dates or durations. Convert them to numbers first.")
    if kind in "bi" or (kind == "u" and not _is_large(values)):
        return values.astype(np.int64, copy=False)
    if kind != "f":
        return _one_by_one(name, values.ravel().tolist(), values.shape)
    if values.itemsize > 8:
        with np.errstate(over="ignore"):
            doubles = values.astype(float)
        return doubles if np.array_equal(doubles, values, equal_nan=True) else each(typed, values)
    return values


def _is_large(values: Array) -> bool:
    return bool((np.abs(values) >= EXACT_IN_DOUBLE).any())


def _one_by_one(name: str, items: list[Any], shape: tuple[int, ...]) -> Array:
    numbers = [_number(name, item) for item in items]
    if all(
        isinstance(n, float) or (isinstance(n, int) and abs(n) < EXACT_IN_DOUBLE) for n in numbers
    ):
        return np.array(numbers).reshape(shape)
    return np.array(list(map(typed, numbers)), object).reshape(shape)


def _number(name: str, item: Any) -> int | float | Fraction:
    if type(item) in (int, float):
        plain: int | float = item
        return plain
    if item is None or type(item).__name__ in ("NAType", "MaskedConstant"):
        return math.nan
    if isinstance(item, np.ndarray) and item.ndim == 0:
        item = item[()]
    if isinstance(item, Integral | np.bool_) and not isinstance(item, np.timedelta64):
        return int(item)
    if isinstance(item, Fraction) or (isinstance(item, Decimal) and item.is_finite()):
        return Fraction(item)
    if isinstance(item, np.float16 | np.float32):
        return float(str(item))
    if isinstance(item, Real | Decimal) and not isinstance(item, np.timedelta64):
        return float(item)
    kind = "text" if isinstance(item, str | bytes) else "something that is not a real number"
    raise ArgumentError(f"{name} holds {kind}: {item!r:.40}. Convert it to numbers first.")
