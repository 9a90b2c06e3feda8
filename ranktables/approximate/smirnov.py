"""The largest gap in large samples: its limit, and with ties a Brownian bridge.

Sources: Kolmogorov (1933) and Smirnov (1939); Birnbaum and Tingey (1951) for one sample. The
bridge, which is ours, is seen only where a group of equal values ends. Time is the proportion of
the pooled values passed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import kolmogi, kolmogorov, ndtri, smirnov

from ranktables.approximate.moments import promised
from ranktables.core.arrays import Array, run_starts
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import ALWAYS, TINY, Probability

OVERSHOOT = 0.5826  # -zeta(1/2)/sqrt(2 pi): looking only at steps moves the barrier by this many
CELLS = 30  # of the grid, in the gap's widest standard deviation
LONG_STEP = 2  # in cells; shorter steps are taken together
REACH = 6  # in standard deviations
FARTHEST = 8
FEWEST_MOVING = 100.0  # with a smaller variance of x's count, the bridge's far tails are too short
LEAST_BRIDGED = 1e-12  # the grid ends soon after
MARGIN = 0.85
FEWEST_FOR_BOTH_SIDES = 30  # in the smaller sample, for the two sides to overlap as in the limit
MOST_FOR_ONE_SAMPLE = 20_000  # its sum has this many terms, and past them the limit is as close


class LimitingGaps(NullDistribution):
    """Kolmogorov's and Smirnov's limits. Ignoring ties errs on the safe side."""

    formula = "limiting distribution"

    def __init__(self, limit: GapLimit) -> None:
        self.limit, self.absolute = limit, limit.absolute
        self.low, self.high = 0, limit.m * limit.n
        self.unit = math.sqrt(self.high * (limit.m + limit.n))

    def refined(self) -> NullDistribution:
        return OneSampleGaps(self.limit) if self.limit.is_like_one_sample else self

    def _deviate(self, numerator: int) -> float:
        return numerator / self.unit

    def _tail(self, numerator: int, upper: bool) -> Probability:
        if not upper:
            return self.tail(numerator + 1, upper=True).complement()
        z = self._deviate(numerator)
        if not self.absolute:
            return Probability.from_log(-2 * z * z, 0)
        return Probability.from_log(
            math.log(kolmogorov(z)) if z < 5 else math.log(2) - 2 * z * z, 0
        )


class OneSampleGaps(LimitingGaps):
    """As if mn/(m + n) values were compared with a known distribution."""

    formula = "one-sample distribution"

    def _deviate(self, numerator: int) -> float:
        size, gap = self.limit.size, numerator / self.high
        sizes = max(int(size), 1) + np.arange(2)
        if (levels := smirnov(sizes, gap)).min() < TINY:
            return max(super()._deviate(numerator), math.sqrt(1 - math.log(TINY) / 2))
        first, second = np.log(levels)
        return math.sqrt(max(-first - (second - first) * (size - sizes[0]), 0) / 2)


class GapCurve:
    """The same upper tail, as a curve in D."""

    def __init__(self, m: int, n: int, absolute: bool) -> None:
        self.root, self.absolute = math.sqrt(m * n / (m + n)), absolute

    def level(self, values: Array) -> Array:
        z = np.maximum(values, 0) * self.root
        level: Array = kolmogorov(z) if self.absolute else np.exp(-2 * z**2)
        return level

    def quantile(self, alpha: float) -> float:
        z = float(kolmogi(alpha)) if self.absolute else math.sqrt(-math.log(alpha) / 2)
        return z / self.root


class Stretch(NamedTuple):
    """It ends at `time`. Within it the barrier is `raised`; to infinity, within one large group."""

    time: float
    raised: float


class GapLimit:
    """The large-sample distribution for one tie pattern, and whether it is near the truth."""

    def __init__(self, m: int, n: int, ties: Array, absolute: bool) -> None:
        self.m, self.n, self.ties, self.absolute = m, n, ties, absolute
        times = ties.cumsum() / (m + n)
        self.middle = float(times[np.abs(times - 0.5).argmin()])
        self.widest = math.sqrt(self.middle * (1 - self.middle))
        self.size, self.step = m * n / (m + n), int(ties.max()) / max(m, n)
        self.moving = self.size * self.widest**2
        self.is_bridged = self.moving >= FEWEST_MOVING and len(ties) < m + n
        self.is_like_one_sample = self.size <= MOST_FOR_ONE_SAMPLE and self._fits_one_sample(1e-4)

    def null(self) -> NullDistribution:
        return BridgeGaps(self) if self.is_bridged else LimitingGaps(self)

    def _fits_one_sample(self, level: float) -> bool:
        """The larger sample moves in steps, which count for most at the very end of the range."""
        z, fewer = math.sqrt(-math.log(level) / 2), min(self.m, self.n)
        steps = 3 * z * min(self.step * math.sqrt(self.size), math.sqrt(self.step))
        at_end = self.step * min(fewer, 2 * z * z) ** 2 / math.pow(level, 1 / fewer)
        balance = z**4 / (self.m + self.n) / 2
        return steps + at_end + balance <= MARGIN * promised(level).formula_error

    def is_close(self, level: float) -> bool:
        """x's count moves in whole steps and is skewed; both fade with its standard deviation."""
        if self.is_like_one_sample:
            overlap = self.absolute and level > 0.01 and self.size < FEWEST_FOR_BOTH_SIDES
            return not overlap and self._fits_one_sample(level)
        if self.moving < FEWEST_MOVING or (self.is_bridged and level < LEAST_BRIDGED):
            return False
        deviate = 0.5 - float(ndtri(min(level, 0.5) / 2))
        skew = abs(self.m - self.n) / (self.m + self.n) * max(abs(1 - 2 * self.middle), 0.2)
        error = deviate * (0.5 + skew * deviate**2 / 6) / math.sqrt(self.moving)
        return error + deviate**4 / self.size / 36 <= MARGIN * promised(level).formula_error


class BridgeGaps(LimitingGaps):
    """Carries the paths that have not yet crossed along a grid, and adds up those that do."""

    formula = "Brownian bridge"

    def __init__(self, limit: GapLimit) -> None:
        super().__init__(limit)
        self.widest = limit.widest
        self.stretches = list(_stretches(limit.ties, limit.widest))

    def _tail(self, numerator: int, upper: bool) -> Probability:
        untied = super()._tail(numerator, upper)
        if not upper:
            return untied
        barrier = min(numerator / self.unit, FARTHEST * self.widest)
        if barrier < self.widest / CELLS:
            return ALWAYS
        return Probability.from_log(min(math.log(self._crossing(barrier)), untied.log), 0)

    def _crossing(self, barrier: float) -> float:
        inner = math.ceil(CELLS * barrier / self.widest)
        cell = barrier / (inner + 0.5)  # so that the barrier lies between two points
        outer = inner + math.ceil(REACH * self.widest / cell)
        points = cell * np.arange(-outer, outer + 1)
        offsets = cell * np.arange(-2 * outer, 2 * outer + 1)
        crossed = (np.abs(points) if self.absolute else points) > barrier
        paths, time, total = (points == 0).astype(float), 0.0, 0.0
        for until, raised in self.stretches:
            span, time = until - time, until
            free = np.convolve(_normal(offsets, span, cell), paths, "valid")
            lost = np.zeros_like(free)
            if raised < math.inf:  # by reflection, those that cross and come back
                mirrored = _normal(2 * (barrier + raised) - offsets, span, cell)
                lost += np.correlate(mirrored, paths, "valid")
                lost += lost[::-1] if self.absolute else 0
            lost = np.where(crossed, free, np.minimum(lost, free))
            total += lost.dot(_normal(points, 1 - time, cell))
            paths = free - lost
        return max(total * math.sqrt(2 * math.pi) / cell, 1e-300)


def _normal(points: Array, variance: float, cell: float) -> Array:
    """The probability of each cell. A step far shorter than a cell stays in its own."""
    variance = max(variance, cell**2 / (2 * math.pi) / 100)
    exponents = np.minimum(points**2 / (2 * variance), 300)
    probabilities: Array = np.exp(-exponents) / max(math.sqrt(2 * math.pi * variance) / cell, 1)
    return probabilities


def _stretches(ties: Array, widest: float) -> Iterator[Stretch]:
    """A large group by itself, and the small ones between in stretches too short for two hits."""
    pooled = int(ties.sum())
    ends = ties.cumsum() / pooled
    large = ties / pooled > (LONG_STEP * widest / CELLS) ** 2
    starts = run_starts(2 * large.cumsum() - large + np.floor(2 * ends / widest**2))
    sizes = np.add.reduceat(ties, starts)
    steps = np.add.reduceat(ties * np.sqrt((ties - 1) / pooled), starts) / sizes
    raised = np.where(large[starts], math.inf, OVERSHOOT * steps)
    return map(Stretch, (sizes.cumsum() / pooled).tolist(), raised.tolist())
