"""Smooth stand-ins for statistics that tend to chi-squared."""

from __future__ import annotations

import math
from abc import abstractmethod
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, chdtrc, chdtri, gammaln, xlog1py, xlogy

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import TINY, Chance
from ranktables.counting.laws.law import Law


class ChiSquared(NamedTuple):
    """The textbooks' limit."""

    freedom: int

    def level(self, values: Array) -> Array:
        level: Array = chdtrc(self.freedom, np.maximum(values, 0))
        return level

    def quantile(self, alpha: float) -> float:
        return float(chdtri(self.freedom, alpha))


class UpperCurve(Law):
    """A curve for the upper tail of keys from 0 to `high`. No tail is below exp(`log_least`)."""

    low = 0

    def __init__(self, high: int, log_least: float) -> None:
        self.high, self.log_least = high, log_least

    def _tail(self, key: int, upper: bool) -> Chance:
        log = self._log_above(key if upper else key + 1)
        above = Chance.from_log(max(log, self.log_least), 0)
        return above if upper else above.complement()

    @abstractmethod
    def _log_above(self, key: int) -> float: ...


class BetaTails(UpperCurve):
    """The beta distribution on 0 ... `high` with the keys' exact mean and variance."""

    def __init__(self, mean: Fraction, variance: Fraction, high: int, log_least: float) -> None:
        super().__init__(high, log_least)
        # Only a law with all its weight at the two ends has the largest possible variance.
        size = max(mean * (high - mean) / variance - 1, Fraction(1, 10**9))
        self.a, self.b = float(size * mean / high), float(size * (high - mean) / high)

    def _log_above(self, key: int) -> float:
        a, b, rest = self.a, self.b, (self.high - key) / self.high
        if rest <= 0:
            return -math.inf
        if (level := float(betainc(b, a, rest))) > TINY:
            return math.log(level)
        # Far out, the tail is the density over the rate at which its logarithm falls.
        log_density = xlogy(b - 1, rest) + xlog1py(a - 1, -rest) - betaln(a, b)
        return float(log_density - math.log(b / rest - (a - 1) / (1 - rest)))


class ShiftedChiSquared(UpperCurve):
    """key / `scale` is chi-squared, plus an independent amount with these values and chances."""

    def __init__(
        self, freedom: int, shifts: tuple[Array, Array], scale: float, high: int, log_least: float
    ) -> None:
        super().__init__(high, log_least)
        self.freedom, (self.shifts, self.chances), self.scale = freedom, shifts, scale

    def _log_above(self, key: int) -> float:
        rest = np.maximum(key / self.scale - self.shifts, 0)
        if (level := float(chdtrc(self.freedom, rest) @ self.chances)) > TINY:
            return math.log(level)
        half = self.freedom / 2
        logs = xlogy(half - 1, rest / 2) - rest / 2 - gammaln(half) + np.log(self.chances)
        return float(np.logaddexp.reduce(logs))
