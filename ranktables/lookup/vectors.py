"""The same questions for entire arrays of values."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ranktables.caching import BULK
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable
from ranktables.core.levels import FLOAT_ALLOWANCE
from ranktables.core.probability import SMALLEST, Probability
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.arguments import checked_value
from ranktables.lookup.designs import Design

FEW_VALUES = 20
MOST_UNLISTED_VALUES = 2000


def numeric_array(values: Any) -> Array:
    try:
        array = np.asarray(
            np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values
        )
    except ValueError:
        array = np.array("ragged")
    if array.dtype.kind not in "iufO":
        raise ArgumentError(f"Expected a number or an array of numbers; got {values!r:.60}.")
    return array


def each(function: Callable[[Any], Any], array: Array, dtype: type | None = float) -> Array:
    return np.array([function(item) for item in array.ravel().tolist()], dtype).reshape(array.shape)


def probabilities(design: Design, values: Any, question: str, log: bool = False) -> Array:
    array = numeric_array(values)
    if array.dtype.kind == "f" and array.size and np.isnan(array.min()):
        raise ArgumentError("One of the statistic's values is NaN.")
    null = design.null()
    frequencies = null if isinstance(null, FrequencyTable) else None
    if frequencies is None and array.size > FEW_VALUES:
        frequencies = design.frequencies_if_possible()

    def one(value: Any) -> float:
        probability = design.probability(frequencies or null, checked_value(value), question)
        return probability.log if log else probability.value

    if array.dtype == object or array.size <= FEW_VALUES:
        return each(one, array)
    if frequencies is None:
        distinct, where = np.unique(array, return_inverse=True)
        if len(distinct) > MOST_UNLISTED_VALUES:
            raise TooLargeError(
                f"For {design}, each value is a computation of its own. "
                f"Ask for at most {MOST_UNLISTED_VALUES} distinct values at once."
            )
        return each(one, distinct)[where].reshape(array.shape)
    answers = BULK.fetch(
        (design.token, question, log),
        lambda: _answers(frequencies, question, log),
        lambda a: a.nbytes,
    )
    found: Array = answers.take(_slots(design, frequencies, array))
    return found


def _slots(design: Design, frequencies: FrequencyTable, array: Array) -> Array:
    """Slot 2i + 1 is the i-th attainable value, and the even slots are the gaps around them."""
    has_no_gaps = frequencies.high - frequencies.low + 1 == len(frequencies.numerators)
    if design.statistic.is_integer and has_no_gaps:
        first, last = frequencies.low - 1, frequencies.high + 1
        if array.dtype.kind == "i":
            slots = array.astype(np.int64, copy=False).clip(first, last) * 2
        else:
            inside = array.astype(float, copy=False).clip(first, last)
            slots = (np.floor(inside) + np.ceil(inside)).astype(np.int64)
        slots -= 2 * frequencies.low - 1
        clipped: Array = slots.clip(0, 2 * len(frequencies.numerators), out=slots)
        return clipped
    edges = BULK.fetch(
        (design.token, "edges"), lambda: _edges(design, frequencies), lambda a: a.nbytes
    )
    return edges.searchsorted(array, side="right")


def _edges(design: Design, frequencies: FrequencyTable) -> Array:
    values = np.array([design.value(numerator) for numerator in frequencies.numerators], float)
    allowance = np.zeros(len(values))
    if not design.statistic.is_integer:
        allowance = float(FLOAT_ALLOWANCE) * np.maximum(np.abs(values), 1)
    middles = np.concatenate(([-math.inf], (values[1:] + values[:-1]) / 2, [math.inf]))
    starts = np.maximum(values - allowance, np.nextafter(middles[:-1], math.inf))
    stops = np.nextafter(np.minimum(values + allowance, middles[1:]), math.inf)
    return np.column_stack((starts, stops)).ravel()


def _answers(frequencies: FrequencyTable, question: str, log: bool) -> Array:
    total = frequencies.total
    below = np.array(frequencies.below, object).repeat(2)
    before, through = below[:-1], below[1:]
    if question == "two-sided":
        counts = np.minimum(2 * np.minimum(through, total - before), total)
    elif question in ("upper", "above"):
        counts = total - (before if question == "upper" else through)
    else:
        counts = through - before if question == "equal" else through
    if log:
        return np.array([Probability.of(Fraction(count, total)).log for count in counts])
    levels: Array = np.maximum((counts / total).astype(float), SMALLEST * (counts > 0))
    return levels
