"""From whatever users pass to one row of values for each test. Inputs are never changed.

Libraries convert mixed or nullable data to doubles, which turns a float32 1.1 into 1.10000002 and
rounds large integers. So each column is read in its own type first. Values are always matched by
position, never by their pandas labels.
"""

from __future__ import annotations

import math
import sys
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.design_types import DesignType, sizes_in_words
from ranktables.errors import ArgumentError, DataWarning, TooLargeError, warn
from ranktables.inference.typed_numbers import alike, each, typed

MOST_TALLIED = 10**9 - 1  # products of two sizes must fit 64 bits
EXACT_IN_DOUBLE = 2**53
_WIDE_TYPES = {bool, int, float, np.int64, np.float64}


class Labels(NamedTuple):
    """A Series' name and index, or a DataFrame's index and columns."""

    name: Any
    axes: tuple[Any, ...]


class Tally(NamedTuple):
    """A sample in which each value stands for `counts` equal ones."""

    values: Any
    counts: Any


class Sample(NamedTuple):
    """`values` are int64, floats or Python numbers, with NaN for a missing one."""

    values: Array
    masked: Array | None = None
    categories: tuple[Any, ...] | None = None
    counts: Array | None = None
    labels: Labels | None = None
    events: Array | None = None  # for lifetimes: 0 where a time is censored


def group_names(test: str, groups: Sequence[Any]) -> list[str]:
    if len(groups) < 2:
        raise ArgumentError(
            f"{test} takes two or more groups, each as its own argument; got {len(groups)}."
        )
    return [f"Group {place}" for place in range(1, len(groups) + 1)]


def prepared(names: Sequence[str], given: Sequence[Any]) -> list[Sample]:
    samples = list(map(_sample, names, given))
    if len({(sample.values.dtype, sample.categories) for sample in samples}) == 1:
        return samples
    if len({sample.categories for sample in samples}) > 1:
        raise ArgumentError("Ordered categorical samples must all have the same categories.")
    arrays = alike([sample.values for sample in samples])
    return [sample._replace(values=values) for sample, values in zip(samples, arrays, strict=True)]


def _sample(name: str, given: Any) -> Sample:
    if type(given) is np.ndarray and given.dtype == np.float64 and given.ndim and given.size:
        return Sample(given)
    if isinstance(given, Tally):
        return _tallied(name, given)
    masked = categories = labels = None
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(given, pandas.Series | pandas.DataFrame):
        labels = Labels(given.name if given.ndim == 1 else None, tuple(given.axes))
    if pandas is not None and isinstance(getattr(given, "dtype", None), pandas.CategoricalDtype):
        if not given.dtype.ordered:
            raise ArgumentError(f"{name} is categorical without an order. Use ordered=True.")
        categories, codes = tuple(given.dtype.categories), pandas.Categorical(given).codes
        given = np.where(codes < 0, np.nan, codes)
    elif hasattr(given, "mask") and isinstance(given, np.ma.MaskedArray):
        masked, given = np.ma.getmaskarray(given), given.data
    values = np.atleast_1d(as_numbers(name, given))
    if values.size == 0:
        raise ArgumentError(f"{name} is empty.")
    return Sample(values=values, masked=masked, categories=categories, labels=labels)


def _tallied(name: str, tally: Tally) -> Sample:
    values, masked, categories, *_ = _sample(name, tally.values)
    counts = _sample(f"The counts of {name}", tally.counts).values
    if values.ndim != 1 or counts.shape != values.shape:
        raise ArgumentError(f"{name} needs one count for each value.")
    for count in counts.tolist():
        if not (0 <= count < math.inf and count % 1 == 0):
            raise ArgumentError(f"A count must be a whole number from 0 up; {name} has {count}.")
    if sum(counts.tolist()) > MOST_TALLIED:
        raise TooLargeError(f"The counts of a sample may add up to at most {MOST_TALLIED:,}.")
    if not (kept := counts > 0).any():
        raise ArgumentError(f"{name} is empty: all its counts are 0.")
    return Sample(
        values=values[kept],
        masked=None if masked is None else masked[kept],
        categories=categories,
        counts=counts[kept].astype(np.int64),
    )


def missing(values: Array) -> Array:
    absent: Array = values != values
    return absent


def is_missing(item: Any) -> bool:
    return item is None or type(item).__name__ == "NAType" or bool(item != item)


def need_distances(test: str, sample: Sample, way_out: str = "") -> None:
    if sample.categories is not None:
        raise ArgumentError(f"{test} needs numbers; ordered categories have no distances.{way_out}")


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


def check_order(labels: Sequence[Labels | None], axis: Any, matched: bool) -> None:
    """Warns where two samples' labels say that their values, or columns, are out of step."""
    first, *others = [each.axes for each in labels if each is not None] or [()]
    for axes in others:
        if len(axes) != len(first):
            continue
        for place, (one, other) in enumerate(zip(first, axes, strict=True)):
            if (matched or place in _batch_axes(axis, len(axes))) and _out_of_step(one, other):
                warn(
                    f"The samples have the same {'column' if place else 'row'} labels in "
                    "different places, and are matched by position. To match them by label, "
                    "align them first: x, y = x.align(y).",
                    DataWarning,
                )
                return


def _batch_axes(axis: Any, dimensions: int) -> list[int]:
    if axis is None:
        return []
    along = [each % dimensions for each in (axis if isinstance(axis, tuple) else (axis,))]
    return [place for place in range(dimensions) if place not in along]


def _out_of_step(one: Any, other: Any) -> bool:
    """The same labels in another order, or labels that start out alike and then slip.

    The second is what dropping each sample's own missing values leaves.
    """
    if len(one) != len(other) or one.equals(other):
        return False
    one, other = ([None if v != v else v for v in _plain(index)] for index in (one, other))
    if one == other:
        return False
    if Counter(one) == Counter(other):
        return True
    misplaced = [(a, b) for a, b in zip(one, other, strict=True) if a != b]
    slipped = {a for a, _ in misplaced} & {b for _, b in misplaced}
    return bool(slipped) and len(misplaced) < len(one) == len(set(one))


def _plain(index: Any) -> list[Any]:
    return [None if type(label).__name__ == "NAType" else label for label in index.tolist()]


def batch_labels(labels: Sequence[Labels | None], axis: Any, tests: int) -> Any:
    """The labels of a DataFrame's columns, or rows, where there is one test for each."""
    for given in labels:
        if given is not None and len(kept := _batch_axes(axis, len(given.axes))) == 1:
            index = given.axes[kept[0]]
            if len(index) == tests:
                return index
    return None


class Gaps(NamedTuple):
    """`absent` marks each sample's values to leave out. The others have an entry for each test."""

    absent: list[Array]
    spoiled: Array
    dropped: Array


class Batch(NamedTuple):
    """For each sample its rows and, if any is masked, their masks. One test has the shape ().

    One test on tallies has `counts`: how many values each entry of each sample stands for.
    """

    rows: list[Array]
    masks: list[Array] | None
    shape: tuple[int, ...]
    counts: list[Array] | None = None
    gaps: Gaps | None = None


def as_batch(
    samples: list[Sample], axis: Any, keepdims: bool, nan_policy: str, design_type: DesignType
) -> Batch:
    arrays = [sample.values for sample in samples]
    rows, shape = _as_rows(arrays, axis)
    if keepdims:
        ones = (1,) * max(array.ndim for array in arrays)
        shape = ones if axis is None else np.expand_dims(np.empty(shape), axis).shape
    if design_type.matched and len({row.shape for row in rows}) > 1:
        lengths = sizes_in_words(tuple(row.shape[1] for row in rows))
        raise ArgumentError(design_type.unequal.format(lengths=lengths))
    masks = counts = None
    for sample in samples:
        if sample.masked is not None and masks is None:
            marks = [
                np.zeros_like(s.values, bool) if s.masked is None else s.masked for s in samples
            ]
            masks = _as_rows(marks, axis)[0]
        if sample.counts is not None:
            counts = [
                np.ones(len(s.values), np.int64) if s.counts is None else s.counts for s in samples
            ]
    if counts and design_type.matched and any((many != counts[0]).any() for many in counts):
        raise ArgumentError(
            f"The samples must have the same counts, one for each {design_type.unit}."
        )
    batch = Batch(rows, masks, shape, counts)
    gaps = _gaps(batch, nan_policy, design_type.matched)
    return batch._replace(gaps=gaps) if gaps else batch


def _as_rows(arrays: Sequence[Array], axis: Any) -> tuple[list[Array], tuple[int, ...]]:
    """One row for each test, broadcasting the other axes as SciPy does, and the results' shape."""
    if axis is None or (axis == 0 and {array.ndim for array in arrays} == {1}):
        return [array.ravel()[None] for array in arrays], ()
    dimensions = max(array.ndim for array in arrays)
    axes = axis if isinstance(axis, tuple) else (axis,)
    try:
        last = range(-len(axes), 0)
        moved = [np.moveaxis(a[(None,) * (dimensions - a.ndim)], axes, last) for a in arrays]
    except (TypeError, ValueError):
        raise ArgumentError(
            f"axis {axis!r} does not fit data with {dimensions} dimension(s)."
        ) from None
    moved = [array.reshape(*array.shape[: dimensions - len(axes)], -1) for array in moved]
    try:
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in moved))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise ArgumentError(f"Shapes {shapes} do not match outside axis {axis}.") from None
    return [
        np.broadcast_to(a, (*shape, a.shape[-1])).reshape(-1, a.shape[-1]) for a in moved
    ], shape


def _gaps(batch: Batch, nan_policy: str, matched: bool) -> Gaps | None:
    """None where nothing is missing. A gap in matched samples takes its whole pair or block."""
    absent = nans = [missing(row) for row in batch.rows]
    if batch.masks is not None:
        absent = [nan | mask for nan, mask in zip(nans, batch.masks, strict=True)]
        nans = [nan & ~mask for nan, mask in zip(nans, batch.masks, strict=True)]
    if not any(map(np.count_nonzero, absent)):
        return None
    spoiled = np.any([nan.any(axis=1) for nan in nans], axis=0)
    if nan_policy == "raise" and spoiled.any():
        raise ArgumentError('The data have missing values. nan_policy="omit" drops them.')
    spoiled &= nan_policy == "propagate"
    if matched:
        absent = [np.any(absent, axis=0)] * len(absent)
    lost = [gone * counts for gone, counts in zip(absent, batch.counts or (), strict=False)]
    dropped = sum(gone.sum(axis=1) for gone in (lost or absent)[: 1 if matched else None])
    return Gaps(absent, spoiled, dropped * ~spoiled)
