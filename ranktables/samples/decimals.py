"""Floats as the decimals that were typed. A float means its shortest decimal."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_HALF_EVEN, Context
from fractions import Fraction
from typing import Any

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.lookup.arguments import as_typed

SURE_DIGITS = 15  # any decimal this short survives as a double
_POWERS = np.array([float(10**k) for k in range(23)])  # all that a double holds exactly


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


def whole_on_one_scale(arrays: Sequence[Array]) -> tuple[list[Array], float] | None:
    """Doubles of up to 15 digits as whole numbers, whose sums do not round, and their scale."""
    largest = max(np.abs(a).max(where=np.isfinite(a), initial=0) for a in arrays)
    if not 1e-7 < largest < 1e14:
        return None
    scale = 10.0 ** (SURE_DIGITS - 1 - math.floor(math.log10(largest)))
    whole = [(array * scale).round() for array in arrays]
    pairs = zip(whole, arrays, strict=True)
    return (whole, scale) if all(((w / scale == a) | (a != a)).all() for w, a in pairs) else None
