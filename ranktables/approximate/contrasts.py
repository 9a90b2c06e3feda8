"""Formulas for comparisons of pairs of groups on joint ranks.

Sources: Skovgaard (1987), for the double saddlepoint; Owen, Maximov and Chertkov (2019), for the
union of normal events. Joining the two is ours: the probability that any pair is extreme is the sum
of the pairs' own tails, shrunk by the overlap that normal means with the same tails would have.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri, ndtri_exp

from ranktables.approximate.curves import Support
from ranktables.approximate.saddlepoint import SaddlepointTails
from ranktables.core.algorithms import arrangement_bits
from ranktables.core.arrays import Array, run_starts
from ranktables.core.distributions import NullDistribution

MOST_BINS = 1024
MOST_POINTS, FEWEST_POINTS, POINT_CELLS = 20_000, 1000, 400_000  # of the normal means


def contrast_saddlepoint(ranks: Array, ties: Array, m: int, n: int) -> NullDistribution:
    """For n times the sum of m of the rising, centred `ranks`, less m times that of n others."""
    pooled = int(ties.sum())
    squares = float(ranks.astype(float) ** 2 @ ties)
    deviation = math.sqrt(m * n * (m + n) * squares / (pooled - 1))
    starts = run_starts((ties.cumsum() - ties) * MOST_BINS // pooled)
    weights = np.add.reduceat(ties, starts).astype(float)
    scores = np.add.reduceat(ranks * (ties / deviation), starts) / weights
    # Each value goes to the first group, the second or the rest, with exponentially tilted odds.
    sizes = np.array([m, n, pooled - m - n], float)
    gains, log_shares = np.outer([n, -m, 0], scores), np.log(sizes / pooled)[:, None]
    null_determinant = sizes.prod() / pooled
    slopes = np.zeros(3)  # the last offsets over their tilt, from which the next ones start

    def tilted(tilt: float) -> tuple[float, float, float]:
        def at(offsets: Array) -> tuple[float, Array]:
            logits = log_shares + tilt * gains + offsets[:, None]
            totals = np.logaddexp.reduce(logits, axis=0)
            return weights @ totals - sizes @ offsets, logits - totals

        offsets = slopes * tilt * (abs(tilt) > 0.21)
        height, logs = at(offsets)
        for _ in range(50):  # Newton's method, until each group has its size on average
            shares = np.exp(logs)
            cells = shares * weights
            held = cells.sum(axis=1)
            covariance = (np.diag(held) - cells @ shares.T)[:2, :2]
            determinant = covariance[0, 0] * covariance[1, 1] - covariance[0, 1] ** 2
            if determinant < 1e-10:
                return 0, 0, 0
            step = np.append(np.linalg.solve(covariance, (sizes - held)[:2]), 0)
            if np.abs(step).max() < 1e-7:
                break
            step /= max(np.abs(step).max() / 2, 1)
            while (tried := at(offsets + step))[0] > height + 1e-12 * (abs(height) + pooled):
                step /= 2
            offsets, (height, logs) = offsets + step, tried
        else:
            return 0, 0, 0
        slopes[:] = offsets / tilt
        centred = gains - (shares * gains).sum(axis=0)
        across = (cells * centred).sum(axis=1)[:2]
        variance = (cells * centred**2).sum() - across @ np.linalg.solve(covariance, across)
        divergence = (cells * (logs - log_shares)).sum()
        return (cells * gains).sum(), divergence, variance * determinant / null_determinant

    high, log_high = _separated(ranks, ties, n, m)
    low, log_low = _separated(ranks, ties, m, n)
    step = math.gcd(m, n) * int(np.gcd.reduce(np.diff(ranks)))
    support = Support(-low, high, step, Fraction(0), Fraction(deviation))
    return SaddlepointTails(support, tilted, (log_low, log_high))


def _separated(ranks: Array, ties: Array, low: int, high: int) -> tuple[int, float]:
    """The contrast, and the log of its probability, where two groups hold the two ends."""
    bottom = np.clip(low - (ties.cumsum() - ties), 0, ties)
    top = np.clip(high - (ties.sum() - ties.cumsum()), 0, ties)
    cells = np.array([bottom, top, ties - bottom - top])
    split = cells[:, cells.max(axis=0) < ties].T.tolist()
    bits = sum(arrangement_bits(*each) for each in split) - arrangement_bits(*cells.sum(axis=1))
    return low * int(ranks @ top) - high * int(ranks @ bottom), bits * math.log(2)


class NormalDifferences:
    """The standardised differences of some pairs of independent normal means.

    The points are fixed, so this is a function of its arguments alone. It is good to about 1%.
    """

    def __init__(self, sizes: Sequence[int], pairs: Sequence[tuple[int, int]]) -> None:
        deviations = 1 / np.sqrt(np.array(sizes, float))
        self.directions = np.zeros((len(pairs), len(sizes)))
        for row, pair in zip(self.directions, map(list, pairs), strict=True):
            row[pair] = deviations[pair] * [1, -1] / math.hypot(*deviations[pair])
        count = min(max(POINT_CELLS // len(pairs), FEWEST_POINTS), MOST_POINTS)
        rng = np.random.default_rng(0)
        self.differences = rng.standard_normal((count, len(sizes))) @ self.directions.T
        self.depths, self.choices = np.log1p(-rng.random(count)), (np.arange(count) + 0.5) / count

    def log_union(self, logs: Array) -> float:
        """That some pair is extreme, where each is so with the probability e^`logs`."""
        total = float(np.logaddexp.reduce(logs))
        if total == -math.inf or logs.max() >= 0:
            return float(logs.max())
        limits = -ndtri_exp(logs - math.log(2))
        if total > 1:
            union = math.log((np.abs(self.differences) >= limits).any(axis=1).mean())
            return max(union, float(logs.max()))
        # Move each point into one pair's tail, and count the tails that it is then in.
        shares = np.exp(logs - total).cumsum()
        chosen = shares.searchsorted(self.choices * shares[-1])
        drawn = -ndtri_exp(logs[chosen] - math.log(2) + self.depths)
        moves = drawn - self.differences[np.arange(len(chosen)), chosen]
        moved = self.differences + (moves[:, None] * self.directions[chosen]) @ self.directions.T
        tails = np.maximum(np.count_nonzero(np.abs(moved) >= limits, axis=1), 1)
        return min(max(total + math.log((1 / tails).mean()), float(logs.max())), 0.0)


class LargestDifference:
    """The large-sample curve of the largest size, for a statistic of `unit` times |z|."""

    def __init__(self, sizes: Sequence[int], pairs: Sequence[tuple[int, int]], unit: float) -> None:
        self.normal, self.count, self.unit = NormalDifferences(sizes, pairs), len(pairs), unit

    def _log_level(self, z: float) -> float:
        return self.normal.log_union(np.full(self.count, math.log(2) + log_ndtr(-z)))

    def level(self, values: Array) -> Array:
        logs = [self._log_level(max(value / self.unit, 0)) for value in values.ravel().tolist()]
        levels: Array = np.exp(logs).reshape(values.shape)
        return levels

    def quantile(self, alpha: float) -> float:
        beyond = 1 - ndtri(alpha / (2 * self.count))
        return self.unit * float(brentq(lambda z: self._log_level(z) - math.log(alpha), 0, beyond))
