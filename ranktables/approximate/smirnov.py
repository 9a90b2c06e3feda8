"""The largest gap in large samples: its limit, and with ties a Brownian bridge.

Sources: Kolmogorov (1933) and Smirnov (1939). The bridge, which is ours, is seen only where a
group of equal values ends. Time is the proportion of the pooled values passed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import kolmogi, kolmogorov, ndtri

from ranktables.core.arrays import Array, run_starts
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import ALWAYS, Probability

OVERSHOOT = 0.5826  # -zeta(1/2)/sqrt(2 pi): looking only at steps moves the barrier by this many
CELLS = 30  # of the grid, in the gap's widest standard deviation
LONG_STEP = 2  # in cells; shorter steps are taken together
REACH = 6  # in standard deviations
FARTHEST = 8
FEWEST_MOVING = 100.0  # with a smaller variance of x's count, the bridge's far tails are too short
MOST_ERROR = 0.085


class LimitingGaps(NullDistribution):
    """Kolmogorov's and Smirnov's limits. Ignoring ties errs on the safe side."""

    formula = "limiting distribution"

    def __init__(self, m: int, n: int, absolute: bool) -> None:
        self.low, self.high, self.absolute = 0, m * n, absolute
        self.unit = math.sqrt(m * n * (m + n))

    def _tail(self, numerator: int, upper: bool) -> Probability:
        if not upper:
            return self.tail(numerator + 1, upper=True).complement()
        z = numerator / self.unit
        if not self.absolute:
            return Probability.from_log(-2 * z * z, 0)
        return Probability.from_log(
            math.log(kolmogorov(z)) if z < 5 else math.log(2) - 2 * z * z, 0
        )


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
        self.moving = m * n / (m + n) * self.widest**2

    def null(self) -> NullDistribution:
        if self.moving < FEWEST_MOVING or len(self.ties) == self.m + self.n:
            return LimitingGaps(self.m, self.n, self.absolute)
        return BridgeGaps(self)

    def is_close(self, level: float) -> bool:
        """x's count moves in whole steps and is skewed; both fade with its standard deviation."""
        if self.moving < FEWEST_MOVING:
            return False
        deviate = 0.5 - float(ndtri(min(level, 0.5) / 2))
        skew = abs(self.m - self.n) / (self.m + self.n) * max(abs(1 - 2 * self.middle), 0.2)
        return deviate * (0.5 + skew * deviate**2 / 6) <= MOST_ERROR * math.sqrt(self.moving)


class BridgeGaps(LimitingGaps):
    """Carries the paths that have not yet crossed along a grid, and adds up those that do."""

    formula = "Brownian bridge"

    def __init__(self, limit: GapLimit) -> None:
        super().__init__(limit.m, limit.n, limit.absolute)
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
