"""Fourier inversion in the number and in the sum. It suits many departures.

Source: ours.

The grid is periodic, so outcomes a whole period away are mistaken for wanted ones. The periods are
long enough for Bernstein's and Chernoff's inequalities to put those below the allowance.

Where the characteristic function can matter, found with proof and without visiting all.

With w = size * p (1 - p) for each group, and w(v) the sum of w e^(i v score),

    |phi(u, v)| <= exp(Re(e^(iu) w(v)) - w(0)) <= exp(-D(v)),  where D(v) = w(0) - |w(v)|.

sqrt(2 D) is a distance between points that move at the scores' own speeds, so it changes by at
most their weighted spread for each unit of v. A coarse grid thus clears whole cells at once, and
only the others are split.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.probability import EPSILON
from ranktables.exact.tilting.bernoulli import Job, Step, Tails, Tilt, softplus, unlikelier
from ranktables.exact.tilting.characteristic import (
    CHUNK,
    LARGEST_PERIOD,
    ROUGH,
    Bernoullis,
    Coefficients,
    Grid,
    LogProduct,
    rough_wave_sums,
    turns,
    wave_cost,
    wave_sums,
    waves,
)

POINT_COST = 5e-8
KERNEL_SUM = 70  # the kernel's mean size is at most 3 + 2 log(period)
MOST_PLACES = 3_000_000
FEW_DEPARTURES = 100.0
LEANS = (0.5, 1.0, 1.5, 2.2, 3.0, 4.5)


def inverted(tilt: Tilt, allowance: float) -> Job[Tails]:
    if tilt.span > LARGEST_PERIOD or len(tilt.sizes) < 2:
        return None
    yield Step(5e-4 + len(tilt.sizes) * 1e-7, 1e-3)
    depth = -math.log(allowance)
    low, high = tilt.random_sum.extremes()
    window = min(_distance(tilt, -1, depth), tilt.limit - low) + 1
    period = window + min(_distance(tilt, 1, depth), high - tilt.limit)
    counts = _count_period(tilt, depth) if tilt.fixed else 1
    if period > LARGEST_PERIOD or period * counts > 2**59:
        return None
    grid = yield from find_peaks(tilt, counts, period, depth + math.log(KERNEL_SUM), POINT_COST)
    if grid is None:
        return None
    bernoullis = Bernoullis(
        tilt.offsets.astype(np.int64), tilt.sizes, tilt.probabilities, tilt.roundings
    )
    joining, leaving = (LogProduct(bernoullis.among(tilt.signs == sign), grid) for sign in (1, -1))
    places, count = len(grid.places), tilt.short_count
    if tilt.fixed and (tilt.signs > 0).all() and joining.is_series_of_rare_events(count):
        yield Step(joining.cost + places * (count * joining.terms / 16 + 3) * POINT_COST)
        pieces = joining.coefficients(count)
    else:
        yield Step(joining.cost + leaving.cost + places * (grid.width + 3) * POINT_COST)
        pieces = _around_the_circle(joining, leaving, grid, count)

    sums = [_added(tilt, grid.period, window, *piece) for piece in pieces]
    total, at_limit, rounding = (
        math.fsum(column) / grid.period for column in zip(*sums, strict=True)
    )
    return tilt.tails(total, at_limit, rounding + 5 * allowance)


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
    logits, moves = -np.abs(tilt.logits), side * tilt.signs * tilt.offsets.astype(float)
    level, best = softplus(logits), math.inf
    rate = math.sqrt(2 * depth / (tilt.variances.dot(moves**2) + 1e-3))
    while True:
        growth = float((softplus(logits + rate * moves) - level).dot(tilt.sizes))
        distance = (growth + depth + 0.01) / rate - side * tilt.short_sum
        if distance > 0.95 * best or distance < 1:
            return max(math.ceil(min(distance, best)), 0)
        best, rate = distance, rate * 0.7


def find_peaks(
    tilt: Tilt, counts: int, least_period: int, cutoff: float, point_cost: float
) -> Job[Grid]:
    """Off the grid, phi adds less than e^-cutoff to the coefficient of the wanted number."""
    cutoff += 1  # spare for the rounding in D
    weights, cutoff, leaning = _best_lean(tilt, cutoff)
    scores, weight = tilt.offsets, float(weights.sum())
    mean = float(weights.dot(scores)) / weight if tilt.fixed else 0.0
    spread = math.sqrt(weights.dot((scores - mean) ** 2))
    usual = weight - math.sqrt(weights.dot(weights))  # D where the waves are out of step
    margin = math.sqrt(2 * max(usual, weight / 8 if weight > 4 * cutoff else 0))
    margin -= math.sqrt(2 * cutoff)
    coarse = max(5 * spread / margin, 16) if margin > 0 else least_period
    stride = max(
        odd * 3**power
        for odd in (1, 5, 7)
        for power in range(30)
        if odd * 3**power <= max(least_period / coarse, 1)
    )
    period = _fast_length(-(-least_period // stride)) * stride
    if period // stride > 2 * MOST_PLACES * (2 if margin > 0 else 1):
        return None
    cells = period // stride // 2 + 1
    later = cells * counts * point_cost if usual < cutoff * 0.8 else 0.0
    yield Step(wave_cost(scores, cells, period // stride) + cells * 2e-8, later)

    def is_near_peak(sums: Array, error: float = 0) -> Array:
        slack = spread * math.pi * (stride - 1) / period
        least = weight - (math.sqrt(2 * cutoff) + slack) ** 2 / 2 - error
        near: Array = (np.abs(sums) if tilt.fixed else sums.real) >= least
        return near

    if stride == 1:
        sums = wave_sums(weights, scores, np.arange(cells, dtype=np.int64), period)[0]
        places = np.flatnonzero(is_near_peak(sums)).astype(np.int64)
    else:
        sums = rough_wave_sums(weights, scores, cells, period // stride)
        places = np.flatnonzero(is_near_peak(sums, ROUGH * weight)).astype(np.int64)
    sums = sums[places]
    while stride > 1:
        parts = next(odd for odd in (3, 5, 7) if stride % odd == 0)
        stride //= parts
        if len(places) * parts > MOST_PLACES:
            return None
        cost = wave_cost(scores, len(places) * parts, period // stride)
        yield Step(cost, cost * math.log(stride, 3) / 2)
        places = np.add.outer(places * parts, np.arange(parts) - parts // 2).ravel()
        places = places[(places >= 0) & (2 * stride * places <= period)]
        kept = is_near_peak(sums := wave_sums(weights, scores, places, period // stride)[0])
        places, sums = places[kept], sums[kept]
    firsts, width = np.zeros(len(places), np.int64), counts
    if tilt.fixed and not leaning and weight > cutoff:
        half = math.ceil(math.acos(1 - cutoff / weight) * counts / (2 * math.pi) + 0.5) - 1
        if 2 * half + 1 < counts:
            width = 2 * half + 1
            firsts = np.rint(np.angle(sums) * (-counts / (2 * np.pi))).astype(np.int64) - half
    return Grid(counts=counts, period=period, places=places, firsts=firsts, width=width)


def _best_lean(tilt: Tilt, cutoff: float) -> tuple[Array, float, bool]:
    """The weights, and the cutoff for their D, that clear the most.

    The wanted coefficient may as well be read on another circle, where every value leans further
    one way. That costs a factor, and with few departures gains more in D.
    """
    best = tilt.variances, cutoff, False
    if not tilt.fixed or tilt.weight > FEW_DEPARTURES:
        return best
    side = 1 if tilt.variances.dot(tilt.signs) > 0 else -1
    logits = -np.abs(tilt.logits)
    level = softplus(logits).dot(tilt.sizes)
    for lean in LEANS:
        leaned = logits + side * lean * tilt.signs
        cost = float(softplus(leaned).dot(tilt.sizes) - level) - side * lean * tilt.short_count
        probabilities = unlikelier(leaned)
        weights, leaned_cutoff = (
            tilt.sizes * probabilities * (1 - probabilities),
            max(cutoff + cost, 1),
        )
        if leaned_cutoff / weights.sum() >= best[1] / best[0].sum():
            break
        best = weights, leaned_cutoff, True
    return best


def _fast_length(least: int) -> int:
    """An even length that the FFT is quick at."""
    unit = 1 << max(least.bit_length() - 4, 1)
    return next(unit * factor for factor in (8, 9, 10, 12, 15, 16) if unit * factor >= least)
