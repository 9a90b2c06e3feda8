"""Formulas for comparisons of pairs of groups on joint ranks.

Sources: Skovgaard (1987), for the double saddlepoint; Owen, Maximov and Chertkov (2019), for the
union of normal events. Joining the two is ours: the probability that any pair is extreme is the sum
of the pairs' own tails, shrunk by the overlap that normal means with the same tails would have.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri, ndtri_exp

from ranktables.approximate.curves import Support
from ranktables.approximate.saddlepoint import SaddlepointTails
from ranktables.core.algorithms import arrangement_bits
from ranktables.core.arrays import Array

FEWEST_BINS, MOST_BINS, BIN_CELLS = 24, 1024, 20_000
MOST_POINTS, FEWEST_POINTS, POINT_CELLS = 20_000, 1000, 400_000  # of the normal means
CENTRE = 0.2  # r* is singular at the mean, so within this many deviations the normal curve serves
NO_REST = 0.01  # with two groups, a third this small keeps the equations the same
TOLERANCE = 1e-7


class GroupContrasts:
    """n times the sum of m of the rising, centred `ranks`, less m times that of n others."""

    def __init__(self, ranks: Array, ties: Array) -> None:
        self.ranks, self.ties, self.pooled = ranks, ties, int(ties.sum())
        self.up_to, self.sums = ties.cumsum(), (ranks * ties).cumsum()
        self.variance = float(ranks.astype(float) ** 2 @ ties) / (self.pooled - 1)
        self.step, self.gap = int(np.gcd.reduce(np.diff(ranks))), int(np.diff(ranks).max())
        self.last = cache(self._last)

    def _last(self, m: int, n: int) -> tuple[int, float]:
        """The largest, and the log of its probability: the two groups hold the two ends."""
        low, high = self.up_to.searchsorted([n, self.pooled - m + 1]).tolist()
        spare, taken = int(self.up_to[low]) - n, m - self.pooled + int(self.up_to[high])
        bottom = int(self.sums[low]) - spare * int(self.ranks[low])
        top = taken * int(self.ranks[high]) - int(self.sums[high])
        left = (spare if low == high else int(self.ties[high])) - taken
        bits = arrangement_bits(int(self.ties[low]) - spare, spare) + arrangement_bits(taken, left)
        bits -= arrangement_bits(m, n, self.pooled - m - n)
        return n * top - m * bottom, bits * math.log(2)

    def tails(self, asked: Sequence[tuple[int, int, int]]) -> Array:
        """For each m, n and size, a row: the log of the probability of that size or more, about
        its relative error, and the logs of a bound above it and of one below it.
        """
        sides = [side for m, n, size in asked for side in ((m, n, size), (n, m, size))]
        found = np.tile([-math.inf, 0, -math.inf, -math.inf], (len(sides), 1))
        inner = {}
        for place, (m, n, size) in enumerate(sides):
            (high, log), has_rest = self.last(m, n), self.pooled - m - n
            step = self.step * (math.gcd(m, n) if has_rest else m + n)
            if size <= high:
                found[place] = log, 0, log, log
            if size <= high - step:
                jump = self.gap * (max(m, n) if has_rest >= min(m, n) else m + n)
                edge = high - (high - size) // step * step - step / 2
                inner[place] = m, n, edge, step, jump
        if inner:
            places, least = list(inner), found[list(inner), 3]
            logs, error, bound = self._upper(*np.array(list(inner.values()), float).T)
            found[places, :3] = np.c_[np.maximum(logs, least), error, np.maximum(bound, least)]
        return union_bounds(found.reshape(-1, 2, 4))

    def _binned(self, count: int) -> tuple[Array, Array, Array]:
        """The bins' sizes, means and sums of squares. They narrow at the ends."""
        outer = np.geomspace(1, self.pooled / 2, count // 2)
        cuts = np.r_[np.linspace(0, self.pooled, count)[:-1], outer, self.pooled - outer]
        after_gaps = np.flatnonzero(np.diff(self.ranks) > 3 * self.pooled / count) + 1
        starts = np.union1d(self.up_to.searchsorted(cuts, "right"), after_gaps)
        weights = np.add.reduceat(self.ties, starts)
        means = np.add.reduceat(self.ranks * self.ties, starts) / weights
        gaps = self.ranks - means.repeat(np.diff([*starts, len(self.ties)]))
        return weights.astype(float), means, np.add.reduceat(gaps**2 * self.ties, starts)

    def _upper(self, m: Array, n: Array, edge: Array, step: Array, jump: Array) -> list[Array]:
        weights, scores, within = self._binned(min(FEWEST_BINS + BIN_CELLS // len(m), MOST_BINS))
        deviation = np.sqrt(m * n * (m + n) * self.variance)
        sizes = np.array([m, n, np.maximum(self.pooled - m - n, NO_REST)])
        sizes *= self.pooled / sizes.sum(axis=0)
        bins = np.r_[0, weights.cumsum()], np.r_[0, (weights * scores).cumsum()]
        reach = -n * np.interp(self.pooled - sizes[0], *bins) - m * np.interp(sizes[1], *bins)
        z = np.minimum(edge, reach - step / 2) / deviation
        gains = np.array([n, -m]) / deviation
        tilt, height, determinant, spread = _saddlepoints(weights, scores, sizes, gains, z)
        hidden = tilt**2 / 2 * (spread @ within)  # what the bins hide, to the second order
        root, half_step = np.sqrt(np.maximum(-2 * height, TOLERANCE)), step / deviation / 2
        score = np.sinh(np.clip(tilt * half_step, TOLERANCE**2, 50)) / half_step
        ratio = score * np.sqrt(np.maximum(determinant, 1e-200) * self.pooled / sizes.prod(axis=0))
        deviate = np.where(z < CENTRE, z, root + np.log(ratio / root) / root)
        # Chernoff's bound, over the probability that the groups get their sizes.
        bound = np.minimum(height + hidden + math.log(2 * self.pooled), 0)
        # At worst the contrast moves only by whole jumps, which are not corrected for.
        error = np.maximum(tilt, 1) * (jump - step) / deviation / 6 + hidden / 10
        error += (edge > reach) * 10
        return [np.minimum(log_ndtr(-deviate) + hidden, bound), error, bound]


def _saddlepoints(
    weights: Array, scores: Array, sizes: Array, gains: Array, z: Array
) -> tuple[Array, Array, Array, Array]:
    """Each value joins one of two groups or the rest, with exponentially tilted odds. Newton's
    method finds where the groups have their `sizes` on average and the contrast is `z`.

    Gives the tilts, the least heights, the Hessians' determinants and each bin's variance of gain.
    """
    count, wanted = len(z), np.c_[z, sizes[0], sizes[1]]
    points, steps = np.zeros((count, 3)), np.zeros((count, 3))
    heights, determinants = np.full(count, math.inf), np.zeros(count)
    spreads, rows = np.zeros((count, len(scores))), np.arange(count)
    powers = weights[:, None] * scores[:, None] ** np.arange(3)
    for _ in range(200):
        tried, gain = points[rows] + steps[rows], gains[:, rows, None]
        odds = tried.T[1:] + np.log(sizes[:2, rows] / sizes[2, rows])
        logits = odds[:, :, None] + tried[:, :1] * gain * scores
        top = np.maximum(logits.max(axis=0), 0)
        shares = np.exp(logits - top)
        totals = shares.sum(axis=0) + np.exp(-top)
        shares /= totals
        height = (top + np.log(totals * (sizes[2, rows, None] / weights.sum()))) @ weights
        height -= (tried * wanted[rows]).sum(axis=1)
        mean = (shares * gain).sum(axis=0)
        spread = (shares * gain**2).sum(axis=0) - mean**2
        held, across = shares @ weights, (shares * (gain - mean)) @ powers[:, 1]
        own, both = (shares * (1 - shares)) @ weights, -shares.prod(axis=0) @ weights
        hessian = np.array(
            [[spread @ powers[:, 2], *across], [across[0], own[0], both], [across[1], both, own[1]]]
        ).T
        slope = np.c_[mean @ powers[:, 1], held.T] - wanted[rows]
        newton = -np.linalg.solve(hessian + 1e-13 * np.eye(3), slope[:, :, None])[:, :, 0]
        fall = -(newton * slope).sum(axis=1)
        is_lower = (height <= heights[rows] + TOLERANCE) & (fall > -TOLERANCE)
        moved = rows[is_lower]
        points[moved], heights[moved], spreads[moved] = (
            each[is_lower] for each in (tried, height, spread)
        )
        determinants[moved] = np.linalg.det(hessian[is_lower])
        steps[rows] /= 4
        longest = np.abs(newton[:, 1:]).max(axis=1) / (5 + np.abs(tried[:, 1:]).max(axis=1))
        steps[moved] = (newton / np.maximum(longest, 1)[:, None])[is_lower]
        if not len(rows := rows[~is_lower | (fall > TOLERANCE)]):
            break
    return points[:, 0], heights, determinants, spreads


def union_bounds(tails: Array) -> Array:
    """The sums over the second axis of rows as from `tails`, with the errors averaged."""
    found: Array = np.logaddexp.reduce(tails, axis=1)
    shares = np.exp(tails[:, :, 0] - np.maximum(found[:, :1], -1e300))
    found[:, 1] = (shares * tails[:, :, 1]).sum(axis=1)
    return found


def block_saddlepoint(gaps: Array, counts: Array, times: Array) -> SaddlepointTails:
    """For a sum of symmetric terms: `times[b]` of them take the `gaps` with the `counts[b]`."""
    shares = counts / counts.sum(axis=1, keepdims=True)
    ends = counts.shape[1] - 1 - (counts[:, ::-1] > 0).argmax(axis=1)
    deviation = math.sqrt(times @ shares @ gaps**2)
    scores, tops = gaps / deviation, gaps[ends] / deviation

    @cache
    def upper(tilt: float) -> tuple[float, float, float]:
        tilted = shares * np.exp(tilt * np.minimum(scores - tops[:, None], 0))
        total, first, second = (tilted @ scores**power for power in range(3))
        means = first / total
        divergence = times @ (tilt * (means - tops) - np.log(total))
        return times @ means, divergence, times @ (second / total - means**2)

    def tilted(tilt: float) -> tuple[float, float, float]:
        mean, divergence, variance = upper(abs(tilt))
        return math.copysign(mean, tilt), divergence, variance

    high, log = int(times @ gaps[ends]), float(times @ np.log(shares[np.arange(len(ends)), ends]))
    step = int(np.gcd.reduce((gaps[ends, None] - gaps)[counts > 0]))
    support = Support(-high, high, step, Fraction(0), Fraction(deviation))
    return SaddlepointTails(support, tilted, (log, log))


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
