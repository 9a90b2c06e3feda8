"""Approximate tails for sizes past the exact routes: always in (0, 1], and monotone."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import expit, log_expit, log_ndtr, ndtri_exp

from ranktables.counting.laws.arrays import Array, run_starts, unit_scaled
from ranktables.counting.laws.chance import Chance
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import arrangement_bits

MOST_BINS = 4096

# From a tilt of the standardised sum to its mean, its divergence from no tilt, and its variance.
Tilted = Callable[[float], tuple[float, float, float]]


class Support(NamedTuple):
    """The keys' range and spacing, with their mean and standard deviation."""

    low: int
    high: int
    step: int
    mean: Fraction
    deviation: Fraction


class NormalTails(Law):
    """The normal curve, corrected for continuity."""

    def __init__(self, support: Support) -> None:
        self.support = support
        self.low, self.high = support.low, support.high

    def mean(self) -> Fraction:
        return self.support.mean

    def _edge(self, last: int) -> float:
        """The standardised point half a step above the lattice point at or below `last`."""
        low, _, step, mean, deviation = self.support
        return float((last - (last - low) % step + Fraction(step, 2) - mean) / deviation)

    def _deviate(self, edge: float) -> float:
        return edge

    def _tail(self, key: int, upper: bool) -> Chance:
        deviate = self._deviate(self._edge(key - 1 if upper else key))
        return Chance.from_log(float(log_ndtr(-deviate if upper else deviate)), 0)


class SaddlepointTails(NormalTails):
    """Barndorff-Nielsen's r* on a fixed grid of tilts, joined by a monotone spline.

    The formula itself is singular at the mean and turns back near the extremes. The grid steps over
    the first, and ends on the extremes' exact probabilities.
    """

    def __init__(self, support: Support, tilted: Tilted, log_extremes: tuple[float, float]) -> None:
        super().__init__(support)
        first = self._edge(self.low), float(ndtri_exp(log_extremes[0]))
        last = self._edge(self.high - 1), -float(ndtri_exp(log_extremes[1]))
        inner = [*self._branch(tilted, -1)[::-1], *self._branch(tilted, 1)]
        points = [first]
        for edge, deviate in inner:
            if points[-1][0] + 1e-9 < edge < last[0] - 1e-9 and points[-1][1] < deviate < last[1]:
                points.append((edge, deviate))
        points.append(last if last[0] > first[0] else (first[0] + 1, first[1]))
        self.curve = PchipInterpolator(*np.array(points).T)

    def _branch(self, tilted: Tilted, sign: int) -> list[tuple[float, float]]:
        half_step = float(self.support.step / self.support.deviation) / 2
        points: list[tuple[float, float]] = []
        tilt = 0.2
        while tilt < 1e9 and tilt * half_step < 30:
            edge, divergence, variance = tilted(sign * tilt)
            if not (variance > 1e-24 and divergence > 0):
                break
            root = math.sqrt(2 * divergence)
            score = math.sinh(tilt * half_step) / half_step if half_step > 1e-200 else tilt
            deviate = root + math.log(score * math.sqrt(variance) / root) / root
            if points and deviate <= sign * points[-1][1]:
                break
            points.append((edge, sign * deviate))
            tilt *= 1.12
        return points

    def _deviate(self, edge: float) -> float:
        return float(self.curve(edge))


def _binned(scores: Array, sizes: Array) -> tuple[Array, Array]:
    """Rising scores, pooled into narrow bins where there are very many."""
    if len(scores) <= MOST_BINS:
        return scores, sizes.astype(float)
    span = scores[-1] - scores[0] or 1.0
    starts = run_starts(((scores - scores[0]) * (MOST_BINS / span)).astype(int))
    # Far tails turn on the outermost scores, however close together those lie.
    outer = np.geomspace(1, len(scores) / 2, MOST_BINS // 8).astype(int)
    starts = np.unique(np.concatenate((starts, outer, len(scores) - outer)))
    pooled = np.add.reduceat(sizes, starts).astype(float)
    return np.add.reduceat(scores * sizes, starts) / pooled, pooled


def _divergence(logits: Array, sizes: Array, share: float) -> float:
    drawn = expit(logits) * (log_expit(logits) - math.log(share))
    left = expit(-logits) * (log_expit(-logits) - math.log1p(-share))
    return float((sizes * (drawn + left)).sum())


def sum_saddlepoint(keys: Array, sizes: Array, taken: int) -> Law:
    """Skovgaard's double saddlepoint for the sum of `taken` scores. `keys` rise strictly."""
    pooled, (scores, span) = int(sizes.sum()), unit_scaled(keys)
    if span == 0:
        return Listing([taken * int(keys[0])], [1])
    share = taken / pooled
    scores -= (scores * sizes).sum() / pooled
    deviation = math.sqrt(share * (pooled - taken) / (pooled - 1) * (sizes * scores**2).sum())
    scores, weights = _binned(scores / deviation, sizes)

    def extreme(order: int) -> tuple[int, float]:
        before = sizes[::order].cumsum() - sizes[::order]
        shares = np.clip(taken - before, 0, sizes[::order])
        split = int(np.flatnonzero(shares)[-1])
        used, size = int(shares[split]), int(sizes[::order][split])
        bits = arrangement_bits(used, size - used) - arrangement_bits(taken, pooled - taken)
        return int((keys[::order] * shares).sum()), bits * math.log(2)

    def tilted(tilt: float) -> tuple[float, float, float]:
        pull = tilt * scores
        reach = float(np.abs(pull).max()) + math.log(pooled) + 1
        offset = brentq(
            lambda t: (weights * expit(t + pull)).sum() - taken, -reach, reach, maxiter=500
        )
        drawn = weights * expit(offset + pull)
        spread = drawn * expit(-offset - pull)
        if spread.sum() == 0:
            return 0, 0, 0
        centre = (spread * scores).sum() / spread.sum()
        variance = (spread * (scores - centre) ** 2).sum() * spread.sum() / (taken * (1 - share))
        return (drawn * scores).sum(), _divergence(offset + pull, weights, share), variance

    (low, log_low), (high, log_high) = extreme(1), extreme(-1)
    step = math.gcd(*np.diff(keys).tolist())
    mean = Fraction(taken * int((keys * sizes).sum()), pooled)
    support = Support(low, high, step, mean, Fraction(deviation) * span)
    return SaddlepointTails(support, tilted, (log_low, log_high))


def sign_saddlepoint(ranks: Array) -> Law:
    """For the sum of the rising `ranks` that a fair coin marks positive."""
    deviation = math.sqrt((ranks.astype(float) ** 2).sum()) / 2
    scores, weights = _binned(ranks / deviation, np.ones(len(ranks)))

    def tilted(tilt: float) -> tuple[float, float, float]:
        drawn = expit(tilt * scores)
        variance = (weights * drawn * expit(-tilt * scores) * scores**2).sum()
        mean = (weights * (drawn - 0.5) * scores).sum()
        return mean, _divergence(tilt * scores, weights, 0.5), variance

    high, log_extreme = int(ranks.sum()), -len(ranks) * math.log(2)
    support = Support(0, high, int(np.gcd.reduce(ranks)), Fraction(high, 2), Fraction(deviation))
    return SaddlepointTails(support, tilted, (log_extreme, log_extreme))


def uniform_saddlepoint(n: int) -> Law:
    """For the sum of n values, each uniform on 0 ... n - 1."""
    if n == 1:
        return Listing([0], [1])
    deviation = math.sqrt(n * (n * n - 1) / 12)
    scores, weights = _binned((np.arange(n) - (n - 1) / 2) / deviation, np.ones(n))

    def tilted(tilt: float) -> tuple[float, float, float]:
        largest = abs(tilt) * scores[-1]
        chances = weights * np.exp(tilt * scores - largest)
        log_mean = largest + math.log(chances.sum() / n)
        chances /= chances.sum()
        mean = (chances * scores).sum()
        return n * mean, n * (tilt * mean - log_mean), n * (chances * (scores - mean) ** 2).sum()

    high, log_extreme = n * (n - 1), -n * math.log(n)
    support = Support(0, high, 1, Fraction(high, 2), Fraction(deviation))
    return SaddlepointTails(support, tilted, (log_extreme, log_extreme))
