"""Subtraction that is exact for the values as typed."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.samples.decimals import each, fits_doubles, typed, whole_on_one_scale, widened

NO_SHIFT = Fraction(0)


def differences(arrays: list[Array], mu: Fraction = NO_SHIFT) -> Array:
    """x - y - mu, or x - mu: 0.825 - 0.775 and 0.55 - 0.5 come out equal."""
    found = _short_differences(arrays, mu)
    if found is not None:
        return found
    x, *y = (each(typed, widened(array)) for array in arrays)

    def less(a: Any, b: Any) -> Any:
        if isinstance(a, float) or isinstance(b, float):  # not finite; the other may pass 1e308
            return -mu if a == b else _finite_as_zero(a) - _finite_as_zero(b)
        return a - b - mu

    exact: Array = np.frompyfunc(less, 2, 1)(x, y[0] if y else 0)
    return exact


def _finite_as_zero(value: Any) -> float:
    return value if isinstance(value, float) else 0.0


def _short_differences(arrays: list[Array], mu: Fraction) -> Array | None:
    """The exact differences, where machine numbers can hold them."""
    small = all(a.dtype.kind == "i" and max(int(a.max()), -int(a.min())) < 2**61 for a in arrays)
    if small and mu.denominator == 1 and abs(mu) < 2**61:
        whole: Array = (arrays[0] - arrays[1] if len(arrays) == 2 else arrays[0]) - int(mu)
        return whole
    if len(arrays) == 1 and not mu:
        return widened(arrays[0]) if arrays[0].dtype.kind == "f" else arrays[0].astype(object)
    doubles = _as_doubles(arrays, mu)
    found = doubles and whole_on_one_scale(doubles)
    if not found:
        return None
    (x, *y, shift), scale = found
    with np.errstate(invalid="ignore"):
        exact: Array = ((np.where(x == y[0], 0, x - y[0]) if y else x) - shift) / scale
    return exact


def _as_doubles(arrays: list[Array], mu: Fraction) -> list[Array] | None:
    """The arrays and then mu, if no digit is lost."""
    if all(map(fits_doubles, arrays)) and abs(mu) < 1e300 and typed(float(mu)) == mu:
        return [*(widened(array).astype(float) for array in arrays), np.array([float(mu)])]
    return None


def rounding_allowance(arrays: list[Array], mu: Fraction = NO_SHIFT) -> Array:
    """For each row, how far two differences that are equal as typed can lie apart in binary."""
    limits = [np.finfo(a.dtype if a.dtype.kind == "f" else float) for a in arrays]
    precision = max(2.0**-52, *(float(limit.eps) for limit in limits))
    largest = np.fmax.reduce([np.fmax.reduce(np.abs(a.astype(float)), axis=-1) for a in arrays])
    smallest = max(float(limit.tiny) for limit in limits)
    allowance: Array = 8 * precision * (largest[:, None] + abs(float(mu)) + smallest)
    return allowance


def rankable_differences(rows: list[Array], mu: Fraction) -> Array:
    """x - y - mu for each row, with the signs and the order of sizes that it has as typed."""
    if (found := _short_differences(rows, mu)) is not None:
        return found
    if (doubles := _as_doubles(rows, mu)) is not None:
        x, *y, shift = doubles
        with np.errstate(invalid="ignore", over="ignore"):
            rough: Array = (x - y[0] if y else x) - shift
            gaps = np.diff(np.sort(np.abs(rough), axis=1), axis=1, prepend=0)
            allowance = rounding_allowance(doubles[:-1], mu)
        if np.isfinite(allowance).all() and not (gaps <= allowance).any():
            return rough
    return differences(rows, mu)


def shifted(rows: list[Array], mu: Fraction) -> list[Array]:
    """The samples with mu taken off the first, in the pooled order that they have as typed."""
    if (doubles := _as_doubles(rows, mu)) is not None:
        x, *others, shift = doubles
        if (found := _short_differences(rows[:1], mu)) is not None and fits_doubles(found):
            return [found, *others]
        with np.errstate(invalid="ignore", over="ignore"):
            moved = [x - shift, *others]
            allowance = rounding_allowance(doubles[:-1], mu)
            near = _gaps(np.concatenate(moved, axis=1)) <= allowance
            equal = sum(np.count_nonzero(_gaps(sample) == 0) for sample in doubles[:-1])
        if np.isfinite(allowance).all() and np.count_nonzero(near) == equal:
            return moved
    return [each(typed, row) for row in (differences(rows[:1], mu), *map(widened, rows[1:]))]


def _gaps(rows: Array) -> Array:
    return np.diff(np.sort(rows, axis=1), axis=1)
