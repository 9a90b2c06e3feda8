"""From whatever users pass to arrays that order as their values do. Inputs are never changed."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.samples.decimals import each, fits_doubles, typed, widened

EXACT_IN_DOUBLE = 2**53
MOST_TALLIED = 10**9 - 1  # products of two sizes must fit 64 bits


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


def prepared(names: Sequence[str], given: Sequence[Any]) -> list[Sample]:
    samples = list(map(_sample, names, given))
    if len({(sample.values.dtype, sample.categories) for sample in samples}) == 1:
        return samples
    if len({sample.categories for sample in samples}) > 1:
        raise ArgumentError("Ordered categorical samples must all have the same categories.")
    arrays = alike([sample.values for sample in samples])
    return [sample._replace(values=values) for sample, values in zip(samples, arrays, strict=True)]


def alike(arrays: list[Array]) -> list[Array]:
    """In types that compare with each other as the values were typed."""
    if len({array.dtype for array in arrays}) == 1:
        return arrays
    arrays = list(map(widened, arrays))
    # NumPy would compare large integers with floats by rounding them.
    return arrays if all(map(fits_doubles, arrays)) else [each(typed, array) for array in arrays]


def _is_large(values: Array) -> bool:
    return bool(((values >= EXACT_IN_DOUBLE) | (values <= -EXACT_IN_DOUBLE)).any())


def _sample(name: str, given: Any) -> Sample:
    if type(given) is np.ndarray and given.dtype == np.float64 and given.ndim and given.size:
        return Sample(given)
    if isinstance(given, Tally):
        return _tallied(name, given)
    masked = categories = None
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(getattr(given, "dtype", None), pandas.CategoricalDtype):
        if not given.dtype.ordered:
            raise ArgumentError(f"{name} is categorical without an order. Use ordered=True.")
        categories, codes = tuple(given.dtype.categories), pandas.Categorical(given).codes
        given = np.where(codes < 0, np.nan, codes)
    elif pandas is not None and hasattr(given, "to_numpy"):
        kinds = list(given.dtypes) if isinstance(given, pandas.DataFrame) else [given.dtype]
        if any(isinstance(kind, pandas.CategoricalDtype) for kind in kinds):
            raise ArgumentError(f"{name} has categorical columns. Pass them one at a time.")
        plain = len(set(kinds)) == 1 and isinstance(kinds[0], np.dtype)
        given = given.to_numpy() if plain else given.astype(object).to_numpy()
    elif hasattr(given, "mask") and isinstance(given, np.ma.MaskedArray):
        masked, given = np.ma.getmaskarray(given), given.data
    elif isinstance(given, Mapping | Set):
        raise ArgumentError(f"{name} must be a list or an array, not a {type(given).__name__}.")
    elif isinstance(given, Iterator):
        given = list(given)
    values = np.atleast_1d(_numbers(name, given))
    if values.size == 0:
        raise ArgumentError(f"{name} is empty.")
    return Sample(values, masked, categories)


def _tallied(name: str, tally: Tally) -> Sample:
    values, masked, categories, _ = _sample(name, tally.values)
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


def _numbers(name: str, given: Any) -> Array:
    if given is None:
        raise ArgumentError(f"{name} is None; it must hold the sample's values.")
    try:
        values = np.asarray(given)
    except ValueError:
        raise ArgumentError(f"The rows of {name} differ in length. Pad them with NaN.") from None
    kind = values.dtype.kind
    if kind in "mM":
        raise ArgumentError(f"{name} holds dates or durations. Convert them to numbers first.")
    if kind in "bi" or (kind == "u" and not _is_large(values.astype(float))):
        return values.astype(np.int64, copy=False)
    if kind == "f" and (isinstance(given, np.ndarray) or not _is_large(values)):
        return values
    exact = np.array(given, object)
    numbers = [_number(name, item) for item in exact.ravel().tolist()]
    if all(
        isinstance(n, float) or (isinstance(n, int) and abs(n) < EXACT_IN_DOUBLE) for n in numbers
    ):
        return np.array(numbers).reshape(exact.shape)
    return np.array(numbers, object).reshape(exact.shape)


def _number(name: str, item: Any) -> int | float | Fraction:
    if item is None or type(item).__name__ == "NAType":
        return math.nan
    if isinstance(item, Integral | np.bool_):
        return int(item)
    if isinstance(item, Fraction) or (isinstance(item, Decimal) and item.is_finite()):
        return Fraction(item)
    if isinstance(item, Real | Decimal):
        return float(item)
    kind = "text" if isinstance(item, str | bytes) else "something that is not a real number"
    raise ArgumentError(f"{name} holds {kind}: {item!r:.40}. Convert it to numbers first.")


def missing(values: Array) -> Array:
    absent: Array = values != values
    return absent


def need_distances(test: str, sample: Sample) -> None:
    if sample.categories is not None:
        raise ArgumentError(f"{test} needs numbers; ordered categories have no distances.")
