"""Floats as the decimals that were typed, and subtraction that is exact for those."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_HALF_EVEN, Context
from fractions import Fraction
from typing import Any

import numpy as np

from ranktables.core.arrays import Array
from ranktables.lookup.arguments import as_typed

SURE_DIGITS = 15  # any decimal this short survives as a double
_POWERS = np.array([float(10**k) for k in range(23)])  # all that a double holds exactly
NO_SHIFT = Fraction(0)


def typed(value: Any) -> Any:
    """An exact number, or a float where it is not finite. A long whole float is taken as it is."""
    if type(value) in (int, Fraction):
        return value
    if value != value or abs(value) == math.inf:
        return float(value)
    if isinstance(value, float) and abs(value) > 2**53 and float(f"{value:.15g}") != value:
        return Fraction(value)
    return as_typed(value)


def each(function: Callable[[Any], Any], values: Array) -> Array:
    return np.array(list(map(function, values.ravel())), object).reshape(values.shape)


def _scaled(values: Array, digits: int) -> tuple[Array, Array, Array]:
    """The doubles with `digits` digits before the point; their rounding; where that is unsure."""
    with np.errstate(all="ignore"):
        plain = np.isfinite(values) & (values != 0)
        places = digits - 1 - np.floor(np.log10(np.where(plain, np.abs(values), 1))).astype(int)
        up, down = (_POWERS.take(sign * places, mode="clip") for sign in (1, -1))
        scaled = values * up / down
        return scaled, scaled.round() / up * down, plain & (np.abs(places) >= len(_POWERS))


def widened(values: Array) -> Array:
    """Single and half precision as doubles: a float32 1.1 becomes 1.1, not 1.10000002."""
    if values.dtype.kind != "f" or values.dtype.itemsize >= 8:
        return values
    if values.itemsize == 2:
        return _through_text(values.ravel()).reshape(values.shape)
    narrow, limits = values.ravel(), np.finfo(values.dtype)
    wide = narrow.astype(float)
    left = np.flatnonzero(np.isfinite(wide) & (np.abs(wide) >= limits.tiny))
    odd = [np.flatnonzero((wide != 0) & (np.abs(wide) < limits.tiny))]
    for digits in range(limits.precision, limits.precision + 3):
        _, short, unsure = _scaled(wide[left], digits)
        with np.errstate(over="ignore"):
            fits = (short.astype(values.dtype) == narrow[left]) & ~unsure
        wide[left[fits]] = short[fits]
        odd.append(left[unsure])
        left = left[~fits & ~unsure]
    left = np.concatenate([left, *odd])
    wide[left] = _through_text(narrow[left])
    return wide.reshape(values.shape)


def _through_text(values: Array) -> Array:
    distinct, where = np.unique(values, return_inverse=True)
    wide: Array = np.array([float(str(value)) for value in distinct])[where]
    return wide


def alike(arrays: list[Array]) -> list[Array]:
    """In types that compare with each other as the values were typed."""
    if len({array.dtype for array in arrays}) == 1:
        return arrays
    arrays = list(map(widened, arrays))
    # NumPy would compare large integers with floats by rounding them.
    return arrays if all(map(fits_doubles, arrays)) else [each(typed, array) for array in arrays]


def significant(values: Array, digits: int) -> Array:
    """Rounded as typed, a half to the even digit."""
    context = Context(prec=digits, rounding=ROUND_HALF_EVEN)

    def exactly(value: Any) -> Any:
        exact = typed(value)
        if isinstance(exact, float):
            return exact
        return Fraction(context.divide(exact.numerator, exact.denominator))

    values = widened(values)
    if digits > SURE_DIGITS or not fits_doubles(values):
        return each(exactly, values)
    values = values.astype(float)
    scaled, short, unsure = _scaled(values, digits)
    with np.errstate(invalid="ignore"):
        unsure |= np.abs(np.abs(scaled) % 1 - 0.5) <= np.abs(scaled) * 2.0**-51
        unsure |= np.abs(np.abs(scaled) * 10.0 ** (1 - digits) - 1) < 1e-13  # log10 may round up
    distinct, where = np.unique(values[unsure], return_inverse=True)
    found = [float(context.create_decimal(repr(value))) for value in distinct.tolist()]
    short[unsure] = np.array(found)[where]
    return short


def fits_doubles(values: Array) -> bool:
    if values.dtype.kind == "i":
        return max(int(values.max()), -int(values.min())) < 2**53
    return values.dtype.kind == "f" and values.dtype.itemsize <= 8


def integers_on_one_scale(arrays: Sequence[Array]) -> tuple[list[Array], float] | None:
    """Doubles of up to 15 digits as integers, whose sums do not round, and their scale."""
    largest = max(np.abs(a).max(where=np.isfinite(a), initial=0) for a in arrays)
    if not 1e-7 < largest < 1e14:
        return None
    scale = 10.0 ** (SURE_DIGITS - 1 - math.floor(math.log10(largest)))
    whole = [(array * scale).round() for array in arrays]
    pairs = zip(whole, arrays, strict=True)
    return (whole, scale) if all(((w / scale == a) | (a != a)).all() for w, a in pairs) else None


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

    with np.errstate(invalid="ignore"):  # comparing with NaN raises the processor's flag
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
    found = doubles and integers_on_one_scale(doubles)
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
