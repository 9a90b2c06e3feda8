"""Curves fitted to a statistic's moments.

Sources: Wilson and Hilferty (1931) for skewness, Johnson (1949) for kurtosis, and Kruskal and
Wallis (1952) for the beta curve. The mixture for small groups is ours.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from copy import copy
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, chdtrc, chdtri, gammaln, log_ndtr, xlog1py, xlogy

from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import TINY, Probability

# A short tail is not made to fall faster still past this many deviations, or if that is further,
# past this share of the way to the curve's own end.
FARTHEST_CORRECTED, SHARE_CORRECTED = 5.0, 0.8
LOG_FAR = math.log(0.001)
MOST_SKEWNESS = 2.0  # the cube root fails past this, so the rest is left to the kurtosis


class Support(NamedTuple):
    """The numerators' range and spacing, with their mean and standard deviation."""

    low: int
    high: int
    step: int
    mean: Fraction
    deviation: Fraction


class NormalTails(NullDistribution):
    """The normal curve, corrected for continuity."""

    formula = "normal curve"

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

    def _tail(self, numerator: int, upper: bool) -> Probability:
        deviate = self._deviate(self._edge(numerator - 1 if upper else numerator))
        return Probability.from_log(float(log_ndtr(-deviate if upper else deviate)), 0)


class CumulantTails(NormalTails):
    """A normal deviate by two rising maps: one takes out the skewness, and one the kurtosis."""

    formula = "moment curve"

    def __init__(self, support: Support, skewness: float, kurtosis: float) -> None:
        super().__init__(support)
        self.skewness = min(max(skewness, -MOST_SKEWNESS), MOST_SKEWNESS)
        # Wilson and Hilferty's root already accounts for the kurtosis of a gamma distribution.
        self.kurtosis = max(kurtosis - 1.5 * self.skewness**2, -1.0)

    def _deviate(self, edge: float) -> float:
        return self._without_kurtosis(self._without_skewness(edge))

    def _without_skewness(self, x: float) -> float:
        if abs(self.skewness) < 1e-6:
            return x
        sign, skewness = math.copysign(1, self.skewness), abs(self.skewness)
        near = max(sign * x, -_farthest(2 / skewness), -1.5 / skewness)
        root = 6 / skewness * (math.cbrt(1 + skewness * near / 2) - 1) + skewness / 6
        return sign * (root + sign * x - near)

    def _without_kurtosis(self, x: float) -> float:
        if abs(self.kurtosis) < 1e-6:
            return x
        if self.kurtosis > 0:  # Johnson's curve: the sinh of a normal deviate
            excess = math.sqrt(4 + 2 * self.kurtosis) - 2
            return math.asinh(x * math.sqrt(excess / 2)) / math.sqrt(math.log1p(excess) / 2)
        # A symmetric beta curve is that of a correlation coefficient with these degrees of freedom.
        freedom = -6 / self.kurtosis - 3
        end = math.sqrt(freedom + 1)
        near = min(abs(x), _farthest(end), 0.9 * end)
        deviate = math.sqrt(-(freedom - 0.5) * math.log1p(-(near**2) / (freedom + 1)))
        return math.copysign(deviate + abs(x) - near, x)


def _farthest(end: float) -> float:
    return max(FARTHEST_CORRECTED, SHARE_CORRECTED * end)


class ChiSquared(NamedTuple):
    """The textbooks' limit."""

    freedom: int

    def level(self, values: Array) -> Array:
        level: Array = chdtrc(self.freedom, np.maximum(values, 0))
        return level

    def quantile(self, alpha: float) -> float:
        return float(chdtri(self.freedom, alpha))


class UpperCurve(NullDistribution):
    """An upper tail on 0 ... `high`. None is below exp(`log_least`)."""

    low = 0

    def __init__(self, high: int, log_least: float) -> None:
        self.high, self.log_least = high, log_least

    def _tail(self, numerator: int, upper: bool) -> Probability:
        log = self._log_above(numerator if upper else numerator + 1)
        above = Probability.from_log(max(log, self.log_least), 0)
        return above if upper else above.complement()

    @abstractmethod
    def _log_above(self, numerator: int) -> float: ...


class BetaTails(UpperCurve):
    """The beta distribution on 0 ... `high` with the numerators' exact mean and variance."""

    formula = "beta curve"
    is_refined = False

    def __init__(
        self, mean: Fraction, variance: Fraction, high: int, log_least: float, freedom: int
    ) -> None:
        super().__init__(high, log_least)
        # Only a distribution with all its weight at the two ends has the largest possible variance.
        size = max(mean * (high - mean) / variance - 1, Fraction(1, 10**9))
        self.a, self.b = float(size * mean / high), float(size * (high - mean) / high)
        self.centre, self.shape = mean, freedom / 2
        self.spread = float(variance / mean**2) * self.shape  # 1 for chi-squared

    def refined(self) -> NullDistribution:
        """The curve falls too fast far out. Below 0.001 this gives way to the beta or F curve with
        the same moments and the shape of chi-squared, which is right to order 1/N.
        """
        refined = copy(self)
        refined.is_refined = True
        return refined

    def _log_above(self, numerator: int) -> float:
        log = _log_beta_above(self.a, self.b, (self.high - numerator) / self.high)
        if log >= LOG_FAR or not self.is_refined:
            return log
        return min(self._log_far(numerator / self.centre), LOG_FAR)

    def _log_far(self, means: Fraction) -> float:
        a, spread = self.shape, self.spread
        if spread < 1:
            b = spread * (a + 1) / (1 - spread)
            return _log_beta_above(a, b, 1 - means * a / (a + b))
        b = (2 * spread + a - 1) / max(spread - 1, 1e-9)
        return _log_beta_above(a, b, 1 / (1 + means * a / (b - 1)))


def _log_beta_above(a: float, b: float, rest: float) -> float:
    """Of the tail above 1 - `rest`."""
    if rest <= 0:
        return -math.inf
    if (level := float(betainc(b, a, rest))) > TINY:
        return math.log(level)
    # Far out, the tail is the density over the rate at which its logarithm falls.
    log_density = xlogy(b - 1, rest) + xlog1py(a - 1, -rest) - betaln(a, b)
    return float(log_density - math.log(b / rest - (a - 1) / (1 - rest)))


class ShiftedChiSquared(UpperCurve):
    """The statistic is chi-squared, plus an independent amount that has the table `shifts`."""

    formula = "chi-squared mixture"

    def __init__(
        self, freedom: int, shifts: tuple[Array, Array], scale: float, high: int, log_least: float
    ) -> None:
        super().__init__(high, log_least)
        self.freedom, (self.shifts, self.probabilities), self.scale = freedom, shifts, scale

    def _log_above(self, numerator: int) -> float:
        rest = np.maximum(numerator / self.scale - self.shifts, 0)
        if (level := float(chdtrc(self.freedom, rest) @ self.probabilities)) > TINY:
            return math.log(level)
        half = self.freedom / 2
        logs = xlogy(half - 1, rest / 2) - rest / 2 - gammaln(half) + np.log(self.probabilities)
        return float(np.logaddexp.reduce(logs))
