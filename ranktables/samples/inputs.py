"""From whatever users pass to arrays that order as their values do. Inputs are never changed."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.samples.containers import as_numbers
from ranktables.samples.decimals import alike
from ranktables.samples.labels import Labels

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
    labels: Labels | None = None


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


def need_distances(test: str, sample: Sample) -> None:
    if sample.categories is not None:
        raise ArgumentError(f"{test} needs numbers; ordered categories have no distances.")
