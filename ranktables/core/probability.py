"""A probability that knows how well it is known."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

EPSILON = 2.0**-53
TINY = 1e-300  # below this, only the logarithm is accurate
SMALLEST = 5e-324  # a possible event is never reported as 0
PROMISED = 9e-10  # the relative error of an exact answer, or below TINY that of its logarithm


def is_sharp(log: float, error: float) -> bool:
    """Whether e^log, with this relative error, may be called exact."""
    return error <= (PROMISED if log > math.log(TINY) else min(-log * PROMISED, 0.1))


def log_ratio(top: int, bottom: int) -> float:
    """The log of a positive fraction up to 1, accurate near 1 and far below the smallest double."""
    value = top / bottom
    if value > 0.5:
        return math.log1p((top - bottom) / bottom)
    return math.log(value) if value > TINY else math.log(top) - math.log(bottom)


class Probability(NamedTuple):
    """`exact` is set where counts were used; otherwise `error` bounds the relative error."""

    value: float
    log: float
    exact: Fraction | None = None
    error: float = 0.0

    @staticmethod
    def of(exact: Fraction) -> Probability:
        top, bottom = exact.as_integer_ratio()
        if top == 0:
            return Probability(0.0, -math.inf, exact)
        return Probability(max(top / bottom, SMALLEST), log_ratio(top, bottom), exact)

    @staticmethod
    def from_log(log: float, error: float) -> Probability:
        log = min(float(log), 0.0)
        return Probability(max(math.exp(log), SMALLEST), log, None, error + EPSILON * (2 - log))

    @staticmethod
    def from_value(value: float, error: float) -> Probability:
        value = min(float(value), 1.0)
        return Probability(value, math.log(value), None, error)

    def plus(self, other: Probability) -> Probability:
        """The sum, at most 1."""
        if self.exact is not None and other.exact is not None:
            return Probability.of(min(self.exact + other.exact, Fraction(1)))
        if self.value == 0 or other.value == 0:
            return other if self.value == 0 else self
        error = max(self.error, other.error) + 2 * EPSILON
        if self.value + other.value > TINY:
            return Probability.from_value(self.value + other.value, error)
        small, large = sorted((self.log, other.log))
        return Probability.from_log(large + math.log1p(math.exp(small - large)), error)

    def halfway_to(self, other: Probability) -> Probability:
        return self._half().plus(other._half())

    def _half(self) -> Probability:
        if self.exact is not None:
            return Probability.of(self.exact / 2)
        return Probability(max(self.value / 2, SMALLEST), self.log - math.log(2), None, self.error)

    def complement(self) -> Probability:
        """1 - p. Without counts this loses digits as p nears 1, which the error shows."""
        if self.exact is not None:
            return Probability.of(1 - self.exact)
        rest = max(1 - self.value, EPSILON)
        log = math.log1p(-self.value) if self.value < 0.5 else math.log(rest)
        return Probability(rest, log, None, self.error * self.value / rest + EPSILON)

    def fraction(self) -> Fraction:
        """The exact value, or else the computed one as a fraction."""
        if self.exact is not None:
            return self.exact
        if self.value > TINY:
            return Fraction(self.value)
        twos, rest = divmod(self.log, math.log(2))
        return Fraction(math.exp(rest)) / (1 << -int(twos))

    def at_most(self, other: Probability) -> bool:
        if abs(self.log - other.log) > 1e-6 * (1 - max(self.log, other.log)):
            return self.log < other.log
        if self.exact is None and other.exact is None:
            return (self.value, self.log) <= (other.value, other.log)
        return self.fraction() <= other.fraction()

    @property
    def nbytes(self) -> int:
        return 0 if self.exact is None else self.exact.denominator.bit_length() // 3


NEVER = Probability.of(Fraction(0))

ALWAYS = Probability.of(Fraction(1))
