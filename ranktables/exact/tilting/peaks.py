"""Where the characteristic function can matter, found with proof and without visiting all.

Source: ours.

With w = size * p (1 - p) for each group, and w(v) the sum of w e^(i v score),

    |phi(u, v)| <= exp(Re(e^(iu) w(v)) - w(0)) <= exp(-D(v)),  where D(v) = w(0) - |w(v)|.

sqrt(2 D) is a distance between points that move at the scores' own speeds, so it changes by at
most their weighted spread for each unit of v. A coarse grid thus clears whole cells at once, and
only the others are split.

A place and its mirror image add at most its coefficient over the place's number to the tail. Where
many places pass the cutoff, the least of these bounds are added up and their places left out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.exact.tilting.bernoulli import Tilt, softplus, unlikelier
from ranktables.exact.tilting.characteristic import (
    CHUNK,
    ROUGH,
    TERM_COST,
    Grid,
    harmonic_cost,
    harmonic_sums,
    rough_wave_sums,
    wave_cost,
    wave_sums,
    waves,
)
from ranktables.exact.tilting.jobs import Job, Step

BOUND_COST = 3e-9
WORTH_FORESEEING = 0.3  # a cost, if no place were left out
SAMPLED = 2000  # places, to foresee how many will be left
KERNEL_SUM = 70  # the kernel's mean size is at most 3 + 2 log(period)
MOST_PLACES = 3_000_000
FEW_PLACES = 300  # are not worth thinning
THINNING_GAIN = 10  # about what thinning takes off the cutoff
FEW_DEPARTURES = 100.0
LEANS = (0.5, 1.0, 1.5, 2.2, 3.0, 4.5)
# Row k holds (1 - cos x)^(k + 1) in the cosines of 0, x, 2x and 3x.
COSINES = np.array([[1, -1, 0, 0], [1.5, -2, 0.5, 0], [2.5, -3.75, 1.5, -0.25]])


class Circle(NamedTuple):
    """One on which to read the wanted coefficient: the values' variances, and a log factor."""

    variances: Array
    factor: float
    is_leaned: bool


def find_peaks(
    tilt: Tilt, counts: int, least_period: int, allowance: float, cost_of: Callable[[Grid], float]
) -> Job[Grid]:
    """What is off the grid adds less than twice the allowance to the tail."""
    cutoff = math.log(KERNEL_SUM / allowance) + 1  # with some to spare for the rounding in D
    circle = _best_circle(tilt, cutoff)
    weights, cutoff = tilt.sizes * circle.variances, max(cutoff + circle.factor, 1)
    scores, weight = tilt.offsets, float(weights.sum())
    mean = float(weights.dot(scores)) / weight if tilt.fixed else 0.0
    spread = math.sqrt(weights.dot((scores - mean) ** 2))
    usual = weight - math.sqrt(weights.dot(weights))  # D where the waves are out of step
    margin = math.sqrt(2 * max(usual, weight / 8 if weight > 4 * cutoff else 0))
    margin -= math.sqrt(2 * max(cutoff - THINNING_GAIN, 1))
    coarse = max(5 * spread / margin, 16) if margin > 0 else least_period
    stride = max(
        odd * 3**power
        for odd in (1, 5, 7)
        for power in range(30)
        if odd * 3**power <= max(least_period / coarse, 1)
    )
    period = _fast_length(-(-least_period // stride)) * stride
    if period // stride > 4 * MOST_PLACES:
        return None
    cells = period // stride // 2 + 1
    cost = wave_cost(scores, cells, period // stride) + cells * (3e-8 + 1e-7 * (stride == 1))
    width = counts
    if tilt.fixed and not circle.is_leaned and weight > cutoff:
        half = math.ceil(math.acos(1 - cutoff / weight) * counts / (2 * math.pi) + 0.5) - 1
        width = min(2 * half + 1, counts)

    def foreseen(cost: float, places: Array | None) -> Job[float]:
        """What will follow the search of these cells, or of all, by a sample of their places."""
        among = (cells if places is None else len(places)) * stride
        if among * width * len(scores) * TERM_COST < WORTH_FORESEEING:
            return 0.0
        yield Step(2 * _bounding_cost(scores, SAMPLED, period, counts), cost)
        sample = (np.arange(1, SAMPLED + 1) * math.sqrt(2) % 1 * among).astype(np.int64)
        if places is not None:
            sample = places[sample // stride] * stride + sample % stride - stride // 2
        sample = np.abs(sample).clip(1, period // 2)
        grid = Grid(counts=counts, period=period, places=sample, firsts=sample * 0, width=counts)
        bounded, left = _places_left(tilt, circle, grid, among / SAMPLED, allowance)
        if bounded > MOST_PLACES * (1 + (stride == 1)):
            return None
        apart = np.arange(0, 2 * left + 1, 2, dtype=np.int64)
        later = cost_of(grid._replace(places=apart, firsts=apart * 0, width=width))
        return later + _bounding_cost(scores, bounded, period, width) * (2 if stride > 1 else 1)

    # Unless the usual D is near the cutoff, a sample of all the places would miss every peak.
    later = (yield from foreseen(cost, None)) if usual < 2 * cutoff else 0.0
    if later is None:
        return None
    yield Step(cost, later)
    share = allowance / (2 + math.log(stride, 3)) / 2

    def near_peaks(places: Array | None, sums: Array, error: float = 0) -> Array:
        """Among these cells, or all."""
        slack = spread * math.pi * (stride - 1) / period
        heights = np.abs(sums) if tilt.fixed else sums.real
        least = weight - (math.sqrt(2 * cutoff) + slack) ** 2 / 2 - error
        near = np.flatnonzero(heights >= least).astype(np.int64)
        if len(near) <= FEW_PLACES:
            return near
        distances = np.sqrt(2 * (weight - error - heights[near].astype(float)).clip(0)) - slack
        depths = distances.clip(0) ** 2 / 2
        # Around the circle, the bound is a bell about its highest point.
        bell = 1 / counts + np.sqrt(np.pi / 8 / (weight - depths).clip(1e-3))
        logs = circle.factor - depths + np.log(bell.clip(0, 1))
        return near[_needed(logs, (near if places is None else places[near]) - 0.5, share)]

    if stride == 1:
        sums = wave_sums(weights, scores, np.arange(cells, dtype=np.int64), period)[0]
        places = near_peaks(None, sums)
    else:
        sums = rough_wave_sums(weights, scores, cells, period // stride)
        places = near_peaks(None, sums, ROUGH * weight)
    sums = sums[places]
    if stride > 1 and len(places) > SAMPLED:
        later = yield from foreseen(len(places) * 1e-6, places)
    if later is None:
        return None
    while stride > 1:
        parts = next(odd for odd in (3, 5, 7) if stride % odd == 0)
        stride //= parts
        if len(places) * parts > MOST_PLACES:
            return None
        cost = wave_cost(scores, len(places) * parts, period // stride) + len(places) * 1e-7
        yield Step(cost, cost * math.log(stride, 3) / 2 + later)
        places = np.add.outer(places * parts, np.arange(parts) - parts // 2).ravel()
        places = places[(places >= 0) & (2 * stride * places <= period)]
        kept = near_peaks(places, sums := wave_sums(weights, scores, places, period // stride)[0])
        places, sums = places[kept], sums[kept]
    firsts = np.zeros(len(places), np.int64)
    if width < counts:
        firsts = np.rint(np.angle(sums) * (-counts / (2 * np.pi))).astype(np.int64) - width // 2
    grid = Grid(counts=counts, period=period, places=places, firsts=firsts, width=width)
    if len(places) <= FEW_PLACES or circle.variances.max() < 0.05:
        return grid
    yield Step(_bounding_cost(scores, len(places), period, width))
    kept = _needed(_finer_bounds(tilt, circle, grid), places, allowance / 2)
    return grid._replace(places=places[kept], firsts=firsts[kept])


def _bounding_cost(scores: Array, places: int, period: int, width: int) -> float:
    return harmonic_cost(scores, 3, places, period) + places * (3e-7 + width * BOUND_COST)


def _places_left(
    tilt: Tilt, circle: Circle, sample: Grid, each: float, allowance: float
) -> tuple[int, int]:
    """About how many the first bound will leave, and the finer. A place stands for `each`."""
    weights = tilt.sizes * circle.variances
    sums = wave_sums(weights, tilt.offsets, sample.places, sample.period)[0]
    rough = circle.factor - weights.sum() + (np.abs(sums) - 1 if tilt.fixed else sums.real)
    bounded, left = (
        round(each * max(int(_needed(logs, sample.places / each, allowance / 2).sum()) - 1, 0))
        for logs in (rough, _finer_bounds(tilt, circle, sample))
    )
    return bounded, min(left, bounded)


def _needed(logs: Array, divisors: Array, allowance: float) -> Array:
    """Without the other places, less than the allowance is lost. Each adds e^log / divisor."""
    logs = (logs + 0.1 - math.log(allowance) - np.log(np.maximum(divisors, 1e-300))).clip(-40, 1)
    bins = (4 * (logs + 40)).astype(np.int64)
    needed: Array = bins >= np.bincount(bins, np.exp(logs)).cumsum().searchsorted(1)
    return needed


def _finer_bounds(tilt: Tilt, circle: Circle, grid: Grid) -> Array:
    """The log of a bound on each place's coefficient, from three terms where D has one.

    A value's factor has the squared size 1 - y, for y = 2 p (1 - p) (1 - cos x), and every term of
    the series for log(1 - y) is negative.
    """
    powers = np.arange(1, len(COSINES) + 1)
    weights = -(COSINES.T @ ((2 * circle.variances) ** powers[:, None] / (2 * powers[:, None])))
    weights *= tilt.sizes
    sums = harmonic_sums(weights[1:], tilt.offsets, grid.places, grid.period)[0]
    if grid.firsts.any():
        sums *= waves(powers[:, None], grid.firsts, grid.counts)
    across = waves(powers[:, None], np.arange(grid.width), grid.counts)
    # Single precision is several times quicker, and the constant allows for its rounding.
    across = np.stack((across.real, -across.imag), axis=1, dtype=np.float32).reshape(-1, grid.width)
    rows = sums.T.astype(np.complex64, order="C").view(np.float32)
    constant = (
        weights[0].sum() + circle.factor + 1e-6 * (np.abs(weights).sum() + abs(circle.factor))
    )
    means, height = np.empty(len(rows)), max(CHUNK // grid.width, 1)
    for start in range(0, len(rows), height):
        logs = rows[start : start + height] @ across + np.float32(constant)
        np.exp(logs.clip(-80, 60, logs), out=logs)
        means[start : start + height] = logs @ np.full(grid.width, 1 / grid.counts, np.float32)
    bounds: Array = np.log(means)
    if circle.is_leaned:  # the coefficient is then the mean over all angles, not the grid's alone
        bounds += powers @ np.abs(sums) * (np.pi / grid.counts)
    return bounds


def _best_circle(tilt: Tilt, cutoff: float) -> Circle:
    """The wanted coefficient may as well be read on another circle, where every value leans further
    one way. That costs a factor, and with few departures gains more in D.
    """
    best = Circle(tilt.probabilities * (1 - tilt.probabilities), 0.0, False)
    if not tilt.fixed or tilt.weight > FEW_DEPARTURES:
        return best
    side = 1 if tilt.variances.dot(tilt.signs) > 0 else -1
    logits, least = -np.abs(tilt.logits), cutoff / tilt.weight
    level = softplus(logits).dot(tilt.sizes)
    for lean in LEANS:
        leaned = logits + side * lean * tilt.signs
        factor = float(softplus(leaned).dot(tilt.sizes) - level) - side * lean * tilt.short_count
        probabilities = unlikelier(leaned)
        variances = probabilities * (1 - probabilities)
        if (share := max(cutoff + factor, 1) / variances.dot(tilt.sizes)) >= least:
            break
        best, least = Circle(variances, factor, True), share
    return best


def _fast_length(least: int) -> int:
    """An even length that the FFT is quick at."""
    unit = 1 << max(least.bit_length() - 4, 1)
    return next(unit * factor for factor in (8, 9, 10, 12, 15, 16) if unit * factor >= least)
