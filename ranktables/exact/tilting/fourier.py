"""Fourier inversion in the number and in the sum. It suits many departures.

Source: ours.

The grid is periodic, so outcomes a whole period away are mistaken for wanted ones. The periods are
long enough for Bernstein's and Chernoff's inequalities to put those below the allowance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.probability import EPSILON
from ranktables.exact.binomials import bernstein_reach
from ranktables.exact.tilting.bernoulli import Tails, Tilt, softplus
from ranktables.exact.tilting.characteristic import (
    CHUNK,
    LARGEST_PERIOD,
    Bernoullis,
    Coefficients,
    Grid,
    LogProduct,
    turns,
    waves,
)
from ranktables.exact.tilting.jobs import Job, Step
from ranktables.exact.tilting.peaks import KERNEL_SUM, find_peaks

POINT_COST = 5e-8


def inverted(tilt: Tilt, allowance: float) -> Job[Tails]:
    if tilt.span > LARGEST_PERIOD or len(tilt.sizes) < 2:
        return None
    yield Step(5e-4 + len(tilt.sizes) * 1e-7, 1e-3)
    depth = -math.log(allowance)
    low, high = tilt.random_sum.extremes()
    window = min(_distance(tilt, -1, depth), tilt.limit - low) + 1
    period = window + min(_distance(tilt, 1, depth), high - tilt.limit)
    counts = _count_period(tilt, depth + math.log(KERNEL_SUM)) if tilt.fixed else 1
    if period > LARGEST_PERIOD or period * counts > 2**59:
        return None
    grid = yield from find_peaks(
        tilt, counts, period, allowance, lambda each: _planned(tilt, each)[0]
    )
    if grid is None:
        return None
    cost, pieces = _planned(tilt, grid)
    yield Step(cost)

    sums = [_added(tilt, grid.period, window, *piece) for piece in pieces]
    total, at_limit, rounding = (
        math.fsum(column) / grid.period for column in zip(*sums, strict=True)
    )
    return tilt.tails(total, at_limit, rounding + 6 * allowance)


def _planned(tilt: Tilt, grid: Grid) -> tuple[float, Iterator[Coefficients]]:
    """The cost of the coefficients on a grid, and the coefficients, not yet worked out."""
    bernoullis = Bernoullis(
        tilt.offsets.astype(np.int64), tilt.sizes, tilt.probabilities, tilt.roundings
    )
    joining, leaving = (LogProduct(bernoullis.among(tilt.signs == sign), grid) for sign in (1, -1))
    places, count = len(grid.places), tilt.short_count
    if tilt.fixed and (tilt.signs > 0).all() and joining.is_series_of_rare_events(count):
        cost = joining.cost + places * (count * joining.terms / 16 + 3) * POINT_COST
        return cost, joining.coefficients(count)
    cost = joining.cost + leaving.cost + places * (grid.width + 3) * POINT_COST
    return cost, _around_the_circle(joining, leaving, grid, count)


def _around_the_circle(
    joining: LogProduct, leaving: LogProduct, grid: Grid, count: int
) -> Iterator[Coefficients]:
    """The coefficient of the wanted number, as an average over the grid's other axis."""
    rows, shifted = max(CHUNK // grid.width, 1), grid.firsts.any()
    pieces = zip(joining.pieces(rows), leaving.pieces(rows), strict=True)
    for place, ((logs, errors), (mirrored, other_errors)) in enumerate(pieces):
        some, logs = slice(place * rows, (place + 1) * rows), logs + mirrored.conj()
        us = (grid.firsts[some, None] if shifted else 0) + np.arange(grid.width, dtype=np.int64)
        terms = np.exp(logs - 2j * np.pi / grid.counts * turns(us, count, grid.counts))
        slips = np.exp(logs.real) * (
            np.expm1(errors + other_errors) + EPSILON * (96 + 8 * np.abs(logs))
        )
        yield Coefficients(
            grid.places[some], terms.sum(axis=1) / grid.counts, slips.sum(axis=1) / grid.counts
        )


def _added(
    tilt: Tilt, period: int, window: int, places: Array, values: Array, slips: Array
) -> tuple[float, float, float]:
    """These places' part of the tail and of its first term, and of the error in either."""
    twice = np.where((places == 0) | (2 * places == period), 1, 2)
    coefficients = values * twice * waves(places, -tilt.short_sum % period, period)
    slips = slips + 16 * EPSILON * np.abs(values)

    theta, step = tilt.slope / tilt.span, 2j * np.pi / period
    kernel = np.expm1(theta * window + step * turns(places, window, period))
    with np.errstate(invalid="ignore"):
        kernel /= np.expm1(theta + step * places)
    if theta == 0:
        kernel[places == 0] = window
    error = slips.dot(twice * np.maximum(np.abs(kernel), 1))
    return float((coefficients * kernel).real.sum()), float(coefficients.real.sum()), float(error)


def _count_period(tilt: Tilt, depth: float) -> int:
    """By Bennett's inequality, the number misses by this much less often than e^-depth each way."""
    drift = abs(float((tilt.signs * tilt.probabilities).dot(tilt.sizes)) - tilt.short_count)
    miss = math.floor(math.sqrt(2 * depth * tilt.weight)) + 1
    while (tilt.weight + miss) * math.log1p(miss / tilt.weight) - miss < depth:
        miss += 1
    return miss + math.ceil(drift)


def _distance(tilt: Tilt, side: int, depth: float) -> int:
    """By Chernoff's inequality, the sum passes s by more than this less often than e^-depth."""
    moves = side * tilt.signs * tilt.offsets.astype(float)
    variance, longest = float(tilt.variances.dot(moves**2)), float(np.abs(moves).max())
    if variance > 25 * depth * longest**2:  # Bernstein's is then nearly as close, and far quicker
        mean = float((tilt.sizes * tilt.probabilities).dot(moves)) - side * tilt.short_sum
        return max(
            math.ceil(mean + longest * bernstein_reach(depth + 0.01, variance / longest**2)), 0
        )
    logits = -np.abs(tilt.logits)
    level, best = softplus(logits), math.inf
    rate = math.sqrt(2 * depth / (variance + 1e-3))
    while True:
        growth = float((softplus(logits + rate * moves) - level).dot(tilt.sizes))
        distance = (growth + depth + 0.01) / rate - side * tilt.short_sum
        if distance > 0.95 * best or distance < 1:
            return max(math.ceil(min(distance, best)), 0)
        best, rate = distance, rate * 0.7
