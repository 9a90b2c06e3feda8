"""A law's outline from its first four cumulants, and whether a smooth curve can stand in for it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ranktables.counting.laws.law import Law, Listing

# Within these the curve keeps to 10% of any tail from 0.001 to 0.5.
MOST_SKEWNESS = 0.2
KURTOSIS_RANGE = (-0.23, 0.12)
MOST_JUMP = 0.03
MOST_EVEN_JUMP = 0.2


class Shape(NamedTuple):
    """The keys lie from `low` to `high`, `step` apart.

    `jump` is the most that they move when two neighbouring values change places. Where it is large
    the law has lumps that no curve follows, unless they are just the points of the lattice.
    """

    low: int
    high: int
    step: int
    jump: int
    mean: Fraction
    variance: Fraction
    skewness: float
    kurtosis: float

    @staticmethod
    def of_cumulants(cumulants: Sequence[Fraction], *, low: int, high: int, jump: int) -> Shape:
        """For keys one apart."""
        mean, variance, third, fourth = cumulants
        return Shape(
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

    def is_smooth(self) -> bool:
        if self.variance == 0:
            return True
        most = MOST_EVEN_JUMP if self.jump <= self.step else MOST_JUMP
        return (
            self.jump / self.deviation <= most
            and abs(self.skewness) <= MOST_SKEWNESS
            and KURTOSIS_RANGE[0] <= self.kurtosis <= KURTOSIS_RANGE[1]
        )

    def curve(self) -> Law:
        from ranktables.counting.laws import curves, saddlepoint  # these load SciPy

        if self.variance == 0:
            return Listing([self.low], [1])
        support = saddlepoint.Support(self.low, self.high, self.step, self.mean, self.deviation)
        return curves.CumulantTails(support, self.skewness, self.kurtosis)
