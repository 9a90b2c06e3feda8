"""Where the coins' characteristic function can matter, found with proof and without visiting all.

With w = size * p (1 - p) for each group, and w(v) the sum of w e^(i v score),

    |phi(u, v)| <= exp(Re(e^(iu) w(v)) - w(0)) <= exp(-D(v)),  where D(v) = w(0) - |w(v)|.

sqrt(2 D) is a distance between points that move at the scores' own speeds, so it changes by at
most their weighted spread for each unit of v. A coarse grid thus clears whole cells at once, and
only the others are split.
"""

import math
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.tilted.racing import Job, Step
from ranktables.counting.tilted.tilting import Tilt, softplus, unlikelier
from ranktables.counting.tilted.waves import wave_sums, wave_work

MOST_PLACES = 3_000_000
FEW_DEPARTURES = 100.0
LEANS = (0.5, 1.0, 1.5, 2.2, 3.0, 4.5)


class Grid(NamedTuple):
    """The points (u, v) = 2 pi (first + 0 ... width - 1) / counts, 2 pi place / period.

    Places rise from 0 to half the period: the rest are their mirror images.
    """

    counts: int
    period: int
    places: Array
    firsts: Array
    width: int


def find_peaks(
    tilt: Tilt, counts: int, least_period: int, cutoff: float, point_work: float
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
    later = cells * counts * point_work if usual < cutoff * 0.8 else 0.0
    yield Step(wave_work(scores, cells, period // stride) + cells * 2e-8, later)
    places = np.arange(cells, dtype=np.int64)
    while True:
        sums = wave_sums(weights, scores, places, period // stride)[0]
        slack = spread * math.pi * (stride - 1) / period
        least = weight - (math.sqrt(2 * cutoff) + slack) ** 2 / 2
        kept = (np.abs(sums) if tilt.fixed else sums.real) >= least
        places, sums = places[kept], sums[kept]
        if stride == 1:
            break
        parts = next(odd for odd in (3, 5, 7) if stride % odd == 0)
        stride //= parts
        if len(places) * parts > MOST_PLACES:
            return None
        work = wave_work(scores, len(places) * parts, period // stride)
        yield Step(work, work * math.log(stride, 3) / 2)
        places = np.add.outer(places * parts, np.arange(parts) - parts // 2).ravel()
        places = places[(places >= 0) & (2 * stride * places <= period)]
    firsts, width = np.zeros(len(places), np.int64), counts
    if tilt.fixed and not leaning and weight > cutoff:
        half = math.ceil(math.acos(1 - cutoff / weight) * counts / (2 * math.pi) + 0.5) - 1
        if 2 * half + 1 < counts:
            width = 2 * half + 1
            firsts = np.rint(np.angle(sums) * (-counts / (2 * np.pi))).astype(np.int64) - half
    return Grid(counts=counts, period=period, places=places, firsts=firsts, width=width)


def _best_lean(tilt: Tilt, cutoff: float) -> tuple[Array, float, bool]:
    """The weights, and the cutoff for their D, that clear the most.

    The wanted coefficient may as well be read on another circle, where every coin leans further one
    way. That costs a factor, and with few departures gains more in D.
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
        chances = unlikelier(leaned)
        weights, leaned_cutoff = tilt.sizes * chances * (1 - chances), max(cutoff + cost, 1)
        if leaned_cutoff / weights.sum() >= best[1] / best[0].sum():
            break
        best = weights, leaned_cutoff, True
    return best


def _fast_length(least: int) -> int:
    """An even length that the FFT is quick at."""
    unit = 1 << max(least.bit_length() - 4, 1)
    return next(unit * factor for factor in (8, 9, 10, 12, 15, 16) if unit * factor >= least)
