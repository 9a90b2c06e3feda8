"""The saddlepoint approximation to a sum of scores, and whether it can be trusted.

Sources: Skovgaard (1987), and Barndorff-Nielsen (1986) for r*. A smooth curve fails where a few
values carry the sum; our check finds those lumps as side peaks of the characteristic function.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import expit, log_expit, ndtri, ndtri_exp, rel_entr

from ranktables.approximate.curves import NormalTails, Support
from ranktables.core.algorithms import arrangement_bits
from ranktables.core.arrays import Array, run_starts, unit_scaled
from ranktables.core.distributions import FrequencyTable, NullDistribution

MOST_BINS = 4096
# From a tilt of the standardised sum to its mean, its divergence from no tilt, and its variance.
Tilted = Callable[[float], tuple[float, float, float]]
MOST_RIPPLE = 0.04  # as a share of the tail
FEWEST_MOVING = 2.0  # the summed variance of the values' membership in x
LEAST_SPREAD = 0.45  # of the tilted sum, in null deviations; less means a few values have all moved
FREQUENCIES = np.arange(4, 300, 0.7)  # per standard deviation; faster ripples are too small
BINS_IN_DEVIATION = 600
MOST_RIPPLE_BINS = 8000
STEEPEST_TILT = 50


class SaddlepointTails(NormalTails):
    """Barndorff-Nielsen's r* on a fixed grid of tilts, joined by a monotone spline.

    The formula itself is singular at the mean and turns back near the extremes. The grid steps over
    the first, and ends on the extremes' exact probabilities.
    """

    formula = "saddlepoint"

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


def sum_saddlepoint(numerators: Array, sizes: Array, m: int) -> NullDistribution:
    """Skovgaard's double saddlepoint for the sum of `m` scores. `numerators` rise strictly."""
    pooled, (scores, span) = int(sizes.sum()), unit_scaled(numerators)
    if span == 0:
        return FrequencyTable([m * int(numerators[0])], [1])
    share = m / pooled
    scores -= (scores * sizes).sum() / pooled
    deviation = math.sqrt(share * (pooled - m) / (pooled - 1) * (sizes * scores**2).sum())
    scores, weights = _binned(scores / deviation, sizes)

    def extreme(order: int) -> tuple[int, float]:
        before = sizes[::order].cumsum() - sizes[::order]
        shares = np.clip(m - before, 0, sizes[::order])
        split = int(np.flatnonzero(shares)[-1])
        used, size = int(shares[split]), int(sizes[::order][split])
        bits = arrangement_bits(used, size - used) - arrangement_bits(m, pooled - m)
        return int((numerators[::order] * shares).sum()), bits * math.log(2)

    def tilted(tilt: float) -> tuple[float, float, float]:
        pull = tilt * scores
        reach = float(np.abs(pull).max()) + math.log(pooled) + 1
        offset = brentq(lambda t: (weights * expit(t + pull)).sum() - m, -reach, reach, maxiter=500)
        drawn = weights * expit(offset + pull)
        spread = drawn * expit(-offset - pull)
        if spread.sum() == 0:
            return 0, 0, 0
        centre = (spread * scores).sum() / spread.sum()
        variance = (spread * (scores - centre) ** 2).sum() * spread.sum() / (m * (1 - share))
        return (drawn * scores).sum(), _divergence(offset + pull, weights, share), variance

    (low, log_low), (high, log_high) = extreme(1), extreme(-1)
    step = math.gcd(*np.diff(numerators).tolist())
    mean = Fraction(m * int((numerators * sizes).sum()), pooled)
    support = Support(low, high, step, mean, Fraction(deviation) * span)
    return SaddlepointTails(support, tilted, (log_low, log_high))


def sign_saddlepoint(ranks: Array) -> NullDistribution:
    """For the sum of the rising `ranks` that get a positive sign."""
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


def uniform_saddlepoint(n: int) -> NullDistribution:
    """For the sum of n values, each uniform on 0 ... n - 1."""
    if n == 1:
        return FrequencyTable([0], [1])
    deviation = math.sqrt(n * (n * n - 1) / 12)
    scores, weights = _binned((np.arange(n) - (n - 1) / 2) / deviation, np.ones(n))

    def tilted(tilt: float) -> tuple[float, float, float]:
        largest = abs(tilt) * scores[-1]
        probabilities = weights * np.exp(tilt * scores - largest)
        log_mean = largest + math.log(probabilities.sum() / n)
        probabilities /= probabilities.sum()
        mean = (probabilities * scores).sum()
        return (
            n * mean,
            n * (tilt * mean - log_mean),
            n * (probabilities * (scores - mean) ** 2).sum(),
        )

    high, log_extreme = n * (n - 1), -n * math.log(n)
    support = Support(0, high, 1, Fraction(high, 2), Fraction(deviation))
    return SaddlepointTails(support, tilted, (log_extreme, log_extreme))


def is_close(numerators: Array, repeats: Array, m: int | None, level: float) -> bool:
    """For both tails of this level. `repeats` values have each of the rising numerators.

    The sum is of `m` values or, with None, of those that get a positive sign.
    """
    pooled, spaced = int(repeats.sum()), np.append(0, numerators) if m is None else numerators
    if len(spaced) == 1:
        return True
    scores, span = unit_scaled(spaced)
    if m is None:
        scores, share = scores[1:], 0.5
    else:
        scores, share = scores - scores.dot(repeats) / pooled, m / pooled
    deviation = math.sqrt(share * (1 - share) * repeats.dot(scores**2))
    starts = run_starts(np.floor(scores / deviation * BINS_IN_DEVIATION))
    if len(starts) > MOST_RIPPLE_BINS:
        return False
    sizes = np.add.reduceat(repeats, starts).astype(float)
    scores = np.add.reduceat(scores * repeats, starts) / sizes / deviation
    step = math.gcd(*np.diff(spaced).tolist()) / span / deviation
    deviate = -float(ndtri(min(level, 0.4)))
    return all(_ripple(sign * scores, sizes, m, step, deviate) <= MOST_RIPPLE for sign in (1, -1))


def _ripple(scores: Array, sizes: Array, m: int | None, step: float, deviate: float) -> float:
    """About how far the upper tail swings around a smooth curve, as a share of itself."""
    weights = _tilted_variances(scores, sizes, m, deviate)
    if weights is None or weights.sum() < FEWEST_MOVING:
        return math.inf
    centre = 0 if m is None else weights.dot(scores) / weights.sum()
    spread = math.sqrt(weights.dot((scores - centre) ** 2))
    if spread < max(LEAST_SPREAD, 2 * step):
        return math.inf
    # The steps of the numerators' own lattice are allowed for by the continuity correction.
    frequencies = FREQUENCIES[step * FREQUENCIES <= math.pi * spread]
    phases = np.outer(frequencies / spread, scores)
    waves = np.cos(phases).dot(weights)
    if m is not None:
        waves = np.hypot(waves, np.sin(phases).dot(weights))
    return float((2 * (1 + deviate) / frequencies * np.exp(waves - weights.sum())).max())


def _tilted_variances(scores: Array, sizes: Array, m: int | None, deviate: float) -> Array | None:
    """Of each cell count, when values join x singly, tilted to centre the sum there.

    None at the very end of the range, where no such probabilities exist.
    """
    share = 0.5 if m is None else m / sizes.sum()

    def probabilities(tilt: float) -> Array:
        pull = tilt * scores
        if m is not None:
            reach = float(np.abs(pull).max()) + math.log(sizes.sum()) + 1
            pull += brentq(lambda t: sizes.dot(expit(t + pull)) - m, -reach, reach, xtol=1e-9)
        found: Array = expit(pull)
        return found

    def miss(tilt: float) -> float:
        joined = probabilities(tilt)
        divergence = sizes.dot(rel_entr(joined, share) + rel_entr(1 - joined, 1 - share))
        return math.sqrt(2 * max(divergence, 0)) - deviate

    if miss(STEEPEST_TILT) < 0:
        return None
    joined = probabilities(brentq(miss, 0, STEEPEST_TILT, xtol=1e-2))
    variances: Array = sizes * joined * (1 - joined)
    return variances
