"""The tilted chances by Fourier inversion, in the number and in the sum. It suits many departures.

The grid is periodic, so outcomes a whole period away are mistaken for wanted ones. The periods are
long enough for Bernstein's and Chernoff's inequalities to put those below the allowance.
"""

import math

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import EPSILON
from ranktables.counting.tilted.characteristic import Coins, LogProduct, angles
from ranktables.counting.tilted.draws import Tails
from ranktables.counting.tilted.peaks import Grid, find_peaks
from ranktables.counting.tilted.racing import Job, Step
from ranktables.counting.tilted.tilting import Tilt, softplus
from ranktables.counting.tilted.waves import CHUNK, LARGEST_PERIOD, turns

POINT_WORK = 5e-8
KERNEL_SUM = 70  # the kernel's mean size is at most 3 + 2 log(period)


def inverted(tilt: Tilt, allowance: float) -> Job[Tails]:
    if tilt.span > LARGEST_PERIOD or len(tilt.sizes) < 2:
        return None
    yield Step(5e-4 + len(tilt.sizes) * 1e-7, 1e-3)
    depth = -math.log(allowance)
    low, high = tilt.draw.extremes()
    window = min(_distance(tilt, -1, depth), tilt.limit - low) + 1
    period = window + min(_distance(tilt, 1, depth), high - tilt.limit)
    counts = _count_period(tilt, depth) if tilt.fixed else 1
    if period > LARGEST_PERIOD or period * counts > 2**59:
        return None
    grid = yield from find_peaks(tilt, counts, period, depth + math.log(KERNEL_SUM), POINT_WORK)
    if grid is None:
        return None
    coins = Coins(tilt.offsets.astype(np.int64), tilt.sizes, tilt.chances, tilt.roundings)
    joining, leaving = (LogProduct(coins.among(tilt.signs == sign), grid) for sign in (1, -1))
    yield Step(joining.work + leaving.work + len(grid.places) * (grid.width + 3) * POINT_WORK)

    rows = max(CHUNK // grid.width, 1)
    sums: list[tuple[float, float, float]] = []
    pieces = zip(joining.pieces(rows), leaving.pieces(rows), strict=True)
    for place, ((logs, errors), (mirrored, other_errors)) in enumerate(pieces):
        some = slice(place * rows, (place + 1) * rows)
        sums.append(_added(tilt, grid, some, window, logs + mirrored.conj(), errors + other_errors))
    total, at_limit, rounding = (
        math.fsum(column) / (grid.counts * grid.period) for column in zip(*sums, strict=True)
    )
    return tilt.tails(total, at_limit, rounding + 5 * allowance)


def _added(
    tilt: Tilt, grid: Grid, some: slice, window: int, logs: Array, errors: Array
) -> tuple[float, float, float]:
    """These places' part of the tail and of its first term, and of the error in either."""
    places, firsts = grid.places[some], grid.firsts[some]
    us = (firsts[:, None] if grid.firsts.any() else 0) + np.arange(grid.width, dtype=np.int64)
    turned = turns(places, tilt.short_sum % grid.period, grid.period)
    phases = angles(grid, us * tilt.short_count % grid.counts, turned[:, None])
    terms = np.exp(logs - 1j * phases)
    slips = np.exp(logs.real) * (np.expm1(errors) + EPSILON * (96 + 8 * np.abs(logs)))
    twice = np.where((places == 0) | (2 * places == grid.period), 1, 2)
    coefficients = terms.sum(axis=1) * twice

    theta, step = tilt.slope / tilt.span, 2j * np.pi / grid.period
    kernel = np.expm1(theta * window + step * turns(places, window, grid.period))
    with np.errstate(invalid="ignore"):
        kernel /= np.expm1(theta + step * places)
    if theta == 0:
        kernel[places == 0] = window
    error = slips.sum(axis=1).dot(twice * np.maximum(np.abs(kernel), 1))
    return float((coefficients * kernel).real.sum()), float(coefficients.real.sum()), float(error)


def _count_period(tilt: Tilt, depth: float) -> int:
    """By Bennett's inequality, the number misses by this much less often than e^-depth each way."""
    drift = abs(float((tilt.signs * tilt.chances).dot(tilt.sizes)) - tilt.short_count)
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
