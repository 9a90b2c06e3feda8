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
from ranktables.core.probability import Probability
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
LEAST_PROMISED = 0.0005  # one tail of a two-sided 0.001
# Measured: within these the curves keep to 10% of any tail from 0.001 to 0.5.
MOST_ROUGHNESS = 0.025
MOST_LUMPINESS = 0.008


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
            and self._has_no_lumps(max(level, LEAST_PROMISED))
        )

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

    @staticmethod
    def of(oddness: float, step: float, freedom: int) -> Diagnostics:
        """What is squared has this squared skewness plus absolute excess kurtosis, and moves in
        steps of this many deviations. A single square has no others to smooth its steps.
        """
        root = math.sqrt(freedom)
        return Diagnostics(oddness / root, step**2 / root if freedom > 1 else step / 4)

    def allow(self, level: Probability | None = None) -> bool:
        return self.roughness <= MOST_ROUGHNESS and self.lumpiness <= MOST_LUMPINESS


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
