"""A distribution's first four moments, and diagnostics of whether a curve can stand in for it.

Source: ours. The thresholds are measured, not proven.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ranktables.core.algorithms import Algorithm
from ranktables.core.distributions import FrequencyTable, NullDistribution, moved
from ranktables.core.statistic import Moments, Observed

if TYPE_CHECKING:
    from ranktables.core.arrays import Array
    from ranktables.core.sampling import Sampler

# Within these the curve keeps to 10% of any tail from 0.001 to 0.5.
MOST_SKEWNESS = 0.2
KURTOSIS_RANGE = (-0.23, 0.12)
MOST_RIPPLE = 0.05
MOST_EVEN_JUMP = 0.2
TAIL_DAMPING = 0.6  # in a tail fewer values move freely than at the centre
# Measured: within these the curves keep to 10% of any tail from 0.001 to 0.5.
MOST_ROUGHNESS = 0.025
MOST_LUMPINESS = 0.008


class Promise(NamedTuple):
    """For tails down to `least`: the relative standard error that draws aim at, and the relative
    error that a formula may be expected to have. Both leave a margin inside what is promised.
    """

    least: float
    standard_error: float
    formula_error: float


USUAL = Promise(4e-4, 0.025, 0.1)  # within 10%
FAR = Promise(3e-10, 0.055, 0.15)  # within 25%
FARTHEST = Promise(0, 0.13, 0.4)  # within a factor of 2


def promised(level: float) -> Promise:
    return next(each for each in (USUAL, FAR, FARTHEST) if level >= each.least)


class FourMoments(NamedTuple):
    """The numerators lie from `low` to `high`, `step` apart.

    `jump` is the most that they move when two neighbouring values change places. Where it is large
    the distribution has lumps that no curve follows, unless they are just the points of the
    lattice. Other movements may smear them out: at frequencies per standard deviation, the size of
    the characteristic function is at most about exp(-`damping`).
    """

    low: int
    high: int
    step: int
    jump: int
    mean: Fraction
    variance: Fraction
    skewness: float
    kurtosis: float
    damping: Callable[[Array], Array] | None = None

    @staticmethod
    def of_cumulants(
        cumulants: Sequence[Fraction], *, low: int, high: int, jump: int
    ) -> FourMoments:
        """For numerators one apart."""
        mean, variance, third, fourth = cumulants
        return FourMoments(
            low=low,
            high=high,
            step=1,
            jump=jump,
            mean=mean,
            variance=variance,
            skewness=float(third / variance) / math.sqrt(variance) if variance else 0.0,
            kurtosis=float(fourth / variance**2) if variance else 0.0,
        )

    @property
    def deviation(self) -> Fraction:
        return Fraction(math.isqrt(int(self.variance * 2**80)), 2**40)

    def is_smooth(self, level: float = 0.001) -> bool:
        """Whether the curve is close where it puts a tail at this level."""
        if self.variance == 0:
            return True
        return (
            abs(self.skewness) <= MOST_SKEWNESS
            and KURTOSIS_RANGE[0] <= self.kurtosis <= KURTOSIS_RANGE[1]
            and (level >= USUAL.least or self._far_error(level) <= promised(level).formula_error)
            and self._has_no_lumps(level)
        )

    def _far_error(self, level: float) -> float:
        """That of leaving out the fifth and sixth cumulants, sized by the others and the range."""
        from statistics import NormalDist

        deviate, skewness = -NormalDist().inv_cdf(level), abs(self.skewness)
        nearer_end = min(self.high - self.mean, self.mean - self.low)
        size = abs(self.kurtosis) + skewness**2 + 2 * float(self.variance / nearer_end**2)
        return size * deviate**5 * (0.035 * skewness + 0.0015 * size * deviate)

    def _has_no_lumps(self, level: float) -> bool:
        from statistics import NormalDist

        import numpy as np

        jump = float(self.jump / self.deviation)
        if self.jump <= self.step:
            return jump <= MOST_EVEN_JUMP
        # Over lumps a distance d apart, a tail swings by hazard * d / 2 of itself.
        normal, level = NormalDist(), min(level, 0.4)
        widest = 2 * MOST_RIPPLE * level / normal.pdf(normal.inv_cdf(level))
        if jump <= widest or self.damping is None:
            return jump <= widest
        # The continuity correction allows for the steps of the numerators' own lattice.
        fastest = math.pi / max(widest / 2, float(self.step / self.deviation))
        frequencies = np.arange(4, fastest, 0.7)
        lumps = 2 * math.pi / frequencies * np.exp(-TAIL_DAMPING * self.damping(frequencies))
        return bool((lumps <= widest).all())

    def curve(self) -> NullDistribution:
        from ranktables.approximate import curves  # it loads SciPy

        if self.variance == 0:
            return FrequencyTable([self.low], [1])
        support = curves.Support(self.low, self.high, self.step, self.mean, self.deviation)
        return curves.CumulantTails(support, self.skewness, self.kurtosis)


class Diagnostics(NamedTuple):
    """How far a sum of squares is from the smooth distribution that it tends to."""

    roughness: float
    lumpiness: float
    skew: float

    @staticmethod
    def of(skew: float, kurtosis: float, step: float, freedom: int) -> Diagnostics:
        """What is squared has this squared skewness and absolute excess kurtosis, and moves in
        steps of this many deviations. A single square has no others to smooth its steps.
        """
        root = math.sqrt(freedom)
        lumpiness = step**2 / root if freedom > 1 else step / 4
        return Diagnostics((skew + kurtosis) / root, lumpiness, skew / root)

    def allow(self, level: float = 0.001) -> bool:
        """Whether the curve is close where it puts a tail at this level."""
        if self.roughness > MOST_ROUGHNESS or self.lumpiness > MOST_LUMPINESS:
            return False
        size = self.roughness + self.lumpiness / 2
        error = (0.009 * size**2 + 0.002 * self.skew) * (-2 * math.log(level)) ** 3
        return level >= USUAL.least or error <= promised(level).formula_error


class Conditional(Protocol):
    def algorithms(self) -> Iterable[Algorithm]: ...

    def four_moments(self) -> FourMoments: ...

    def sampler(self) -> Sampler: ...


def observed_in(null: Conditional, numerator: int, scale: float = 1, origin: int = 0) -> Observed:
    """The statistic is (origin + numerator) / scale, where the numerator has this distribution."""

    def moments() -> Moments:
        four_moments = null.four_moments()
        return Moments(origin + four_moments.mean, four_moments.variance)

    return Observed(
        numerator=origin + numerator,
        scale=scale,
        algorithms=lambda: (algorithm.moved(origin, 1) for algorithm in null.algorithms()),
        approximation=lambda: moved(null.four_moments().curve(), origin, 1),
        sampler=lambda: null.sampler().moved(origin),
        is_close=lambda level: null.four_moments().is_smooth(level),
        moments=moments,
    )
