"""Values that differ only by the rounding of earlier arithmetic, as 1.3 - 1.2 and 2.5 - 2.4 do.

Nearness alone proves nothing: a large continuous sample has neighbours one bit apart. Noise is a
tight cluster that stands alone, usually on a short decimal, and is reported only where coincidence
would hardly ever have made one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from ranktables.core.arrays import Array
from ranktables.errors import DataWarning, warn
from ranktables.inference.typed_numbers import fits_doubles, significant, widened

# By the bytes of a float: the relative gap below which values are looked at, and the digits up to
# which they were surely typed. Half precision has too few bits to tell noise from data.
NEAR = {8: 2.0**-26, 4: 2.0**-12}
TYPED_DIGITS = {8: 13, 4: 6}
MEASURED_DIGITS = {8: 8, 4: 4}  # the most that a difference with coarse rounding can have had
MOST_PROBABILITY = 1e-8
MOST_IN_CLUSTER = 64
FEW_ROUNDINGS = 500  # in units of the last place
MOST_SUGGESTED_DIGITS = 10
PIECE = 1 << 14


def crowded_rows(ordered: Array, dtype: np.dtype[Any]) -> Array:
    """The rows, of sorted doubles, that may have equal or near neighbours. A row may repeat."""
    # For speed, each row runs on into the next, and the work goes by pieces that fit the cache.
    values, width, near = ordered.ravel(), ordered.shape[1], _near_steps(dtype)
    places = np.concatenate(
        [
            start + (_steps(values[start : start + PIECE + 1]) <= near).nonzero()[0]
            for start in range(0, len(values), PIECE)
        ]
    )
    rows: Array = places[places % width != width - 1] // width
    return rows


def is_spaced(ordered: Array, dtype: np.dtype[Any]) -> bool:
    """Whether two or more sorted doubles are free of NaN and of equal or near neighbours."""
    steps, last = _steps(ordered), ordered.item(-1)
    return bool(steps.item(steps.argmin()) > _near_steps(dtype) and last == last)


def _steps(ordered: Array) -> Array:
    """How many doubles lie between neighbours, which is what their bits count."""
    bits = ordered.view(np.int64)
    steps: Array = bits[1:] - bits[:-1]
    np.abs(steps, steps)
    return steps


def _near_steps(dtype: np.dtype[Any]) -> int:
    return int(NEAR.get(dtype.itemsize, 0) * 2**53) if dtype.kind == "f" else 0


def check_noise(arrays: Iterable[Array]) -> bool:
    """Warns, and says so, if a row of one of the arrays has noise."""
    for rows in arrays:
        if rows.dtype.kind == "f" and rows.itemsize in NEAR and (found := _find_noise(rows)):
            low, high = (rows.dtype.type(value) for value in found)
            agreeing = math.floor(-math.log10((found[1] - found[0]) / abs(found[0])))
            digits = max(2, min(agreeing - 2, MOST_SUGGESTED_DIGITS))
            warn(
                f"{low!s} and {high!s} seem to differ only by rounding error, and are not counted "
                f"as equal. If they should be, pass digits={digits}.",
                DataWarning,
            )
            return True
    return False


def _find_noise(rows: Array) -> tuple[float, float] | None:
    """The ends of the relatively widest cluster of noise."""
    if np.array_equal(rows, np.floor(rows)):  # integers never look computed
        return None
    ordered = np.sort(rows, axis=1).astype(float, copy=False)
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.diff(ordered, axis=1, prepend=np.nan)
        near = (gaps > 0) & (gaps < NEAR[rows.itemsize] * np.abs(ordered))
    if not near.any():
        return None
    kept = (gaps != 0) & near.any(axis=1, keepdims=True)
    values, near = ordered[kept], near[kept]
    gaps = np.append(np.where(gaps == gaps, gaps, np.inf)[kept], np.inf)
    starts = np.flatnonzero(~near)
    members = np.diff(starts, append=len(values))
    several = (members > 1) & (members <= MOST_IN_CLUSTER)
    first, members = starts[several], members[several]
    if not len(first):
        return None
    low, high = values[first], values[first + members - 1]
    room = np.minimum.reduce([gaps[first], gaps[first + members], np.abs(low)])
    offsets = members.cumsum() - members
    inside = values[np.arange(members.sum()) + (first - offsets).repeat(members)]
    computed = _looks_computed(inside.astype(rows.dtype), offsets, high - low)
    with np.errstate(all="ignore"):
        probabilities = np.where(
            computed, (high - low) / room * _off_the_grid(low, high, room), np.inf
        )
    # Of n values, about n t make a cluster whose probability is t or less.
    order = probabilities.argsort()
    unlikely = probabilities[order] * len(starts) <= MOST_PROBABILITY * np.arange(1, len(order) + 1)
    if not unlikely.any():
        return None
    noisy = order[: np.flatnonzero(unlikely)[-1] + 1]
    widest = noisy[((high - low) / np.abs(low))[noisy].argmax()]
    return float(low[widest]), float(high[widest])


def is_long(values: Array) -> Array:
    """Which values have too many digits to have been typed."""
    if values.dtype.kind != "f" or values.itemsize not in TYPED_DIGITS:
        return np.zeros(values.shape, bool)
    with np.errstate(over="ignore"):
        short = significant(values, TYPED_DIGITS[values.itemsize]).astype(values.dtype)
    long: Array = (short != values) & (values != np.floor(values))
    return long


def denoised(values: Array, digits: int) -> Array:
    """Computed values rounded before mu is taken off, which could leave nothing but their noise."""
    long = is_long(values)
    if not long.any() or digits >= TYPED_DIGITS[values.itemsize]:
        return values
    short = significant(values, max(digits, MEASURED_DIGITS[values.itemsize]))
    return np.where(long, short, widened(values))


def _looks_computed(values: Array, starts: Array, widths: Array) -> Array:
    """For each cluster: one value is long, and all are a few roundings from a decimal or alike.

    A difference of larger numbers has their coarser rounding, seen as zeros in its last bits.
    """
    doubles = values.astype(float)
    fractions, exponents = np.frexp(doubles)
    bits = np.ldexp(fractions, 53).astype(np.int64)
    last_bit = np.ldexp((bits & -bits).astype(float), exponents - 53)
    own_rounding = FEW_ROUNDINGS * float(np.finfo(values.dtype).eps) * np.abs(doubles)
    away = np.abs(doubles - significant(doubles, MEASURED_DIGITS[values.itemsize]))
    on_a_decimal = np.logical_and.reduceat(away <= np.maximum(8 * last_bit, own_rounding), starts)
    tight = on_a_decimal | (widths <= own_rounding[starts])
    computed: Array = np.logical_or.reduceat(is_long(values), starts) & tight
    return computed


def cancelled(rows: list[Array], mu: Fraction) -> Array:
    """Where x is y + mu but for rounding error, and far nearer to it than any other pair is."""
    if not all(map(fits_doubles, rows)) or abs(mu) > 1e300:
        return np.zeros(rows[0].shape, bool)
    x, *others = (widened(row).astype(float) for row in rows)
    y = others[0] if others else 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(x - y - float(mu))
        near: Array = sizes < FEW_ROUNDINGS * 2.0**-52 * (np.abs(x) + np.abs(y) + abs(float(mu)))
    if near.any():
        rest = np.where(near, np.inf, sizes)
        near &= sizes < MOST_PROBABILITY * np.fmin.reduce(rest, axis=1, keepdims=True)
        near[near] = is_long(rows[0][near]) | is_long(rows[-1][near])
    return near


def _off_the_grid(low: Array, high: Array, room: Array) -> Array:
    """The probability of lying so near a decimal about as short as the room around it suggests."""
    steps = 10.0 ** (np.floor(np.log10(1.01 * room)) - np.arange(4)[:, None])
    nearest = (low / steps).round() * steps
    away = np.maximum(np.abs(low - nearest), np.abs(high - nearest))
    probabilities: Array = np.fmin((2 * away / steps).min(axis=0), 1)
    return probabilities
