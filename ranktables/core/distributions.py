"""Null distributions on integer numerators.

A statistic's value is its numerator over a scale, so that equal values are always recognised as
equal.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import accumulate
from operator import mul

from ranktables.core.probability import ALWAYS, NEVER, Probability
from ranktables.errors import TooLargeError

Neighbours = tuple[int | None, int | None]


class NullDistribution(ABC):
    """A distribution that can give any one tail. `low` and `high` are its extreme numerators."""

    low: int
    high: int
    nbytes = 0
    formula = "closed formula"  # an approximation's name in the manual

    def tail(self, numerator: int, upper: bool = False) -> Probability:
        """P(S <= numerator), or P(S >= numerator)."""
        if numerator > self.high if upper else numerator < self.low:
            return NEVER
        if numerator <= self.low if upper else numerator >= self.high:
            return ALWAYS
        return self._tail(numerator, upper)

    def tails(self, numerator: int, upper: bool = False) -> tuple[Probability, Probability]:
        """The tail with `numerator`, and without it. Both may come for the cost of one."""
        return self.tail(numerator, upper), self.tail(
            numerator + 1 if upper else numerator - 1, upper
        )

    def is_in_upper_half(self, numerator: int) -> bool:
        """A guess at whether the upper tail is the smaller. A wrong one only costs time."""
        return 2 * numerator > self.low + self.high

    def around(self, numerator: int) -> Neighbours:
        """The largest attainable numerator up to `numerator`, and the smallest above it."""
        if numerator < self.low:
            return None, self.low
        if numerator >= self.high:
            return self.high, None
        return self._around(numerator)

    def mean(self) -> Fraction:
        raise TooLargeError(
            'The mean of this statistic is out of reach at these sizes; use two_sided="doubled".'
        )

    @abstractmethod
    def _tail(self, numerator: int, upper: bool) -> Probability: ...

    def _around(self, numerator: int) -> tuple[int, int]:
        """Right for a support without gaps; other distributions override it."""
        return numerator, numerator + 1


class SymmetricDistribution(NullDistribution):
    """Symmetric on 0 ... high, so only small tails are ever computed."""

    low = 0

    def mean(self) -> Fraction:
        return Fraction(self.high, 2)

    def _tail(self, numerator: int, upper: bool) -> Probability:
        if upper:
            numerator = self.high - numerator
        if 2 * numerator + 1 == self.high:
            return Probability.of(Fraction(1, 2))
        if 2 * numerator < self.high:
            return self._small_tail(numerator)
        return self._small_tail(self.high - numerator - 1).complement()

    @abstractmethod
    def _small_tail(self, numerator: int) -> Probability: ...


class FrequencyTable(NullDistribution):
    """Every attainable numerator, rising, with its count. `below[i]` outcomes precede the i-th."""

    def __init__(self, numerators: Sequence[int], counts: Sequence[int]) -> None:
        self.numerators = numerators
        self.counts = counts
        self.below = list(accumulate(counts, initial=0))
        self.total = self.below[-1]
        self.low, self.high = numerators[0], numerators[-1]
        self.nbytes = frequency_table_bytes(
            len(numerators), self.total.bit_length(), self.high.bit_length()
        )

    @staticmethod
    def from_dense(counts: Sequence[int], low: int = 0) -> FrequencyTable:
        if all(counts):
            return FrequencyTable(range(low, low + len(counts)), counts)
        return FrequencyTable(
            [numerator for numerator, count in enumerate(counts, low) if count],
            [c for c in counts if c],
        )

    @staticmethod
    def from_lower_half(half: list[int], high: int) -> FrequencyTable:
        """The symmetric frequency table on 0 ... high whose counts up to the centre are `half`."""
        return FrequencyTable.from_dense(half + half[: high + 1 - len(half)][::-1])

    def moved(self, origin: int, step: int) -> FrequencyTable:
        """The frequency table of origin + step * S."""
        if (origin, step) == (0, 1):
            return self
        order = 1 if step > 0 else -1
        return FrequencyTable(
            [origin + step * numerator for numerator in self.numerators[::order]],
            self.counts[::order],
        )

    def is_symmetric(self) -> bool:
        span = self.low + self.high
        return self.counts == self.counts[::-1] and all(
            a + b == span for a, b in zip(self.numerators, reversed(self.numerators), strict=True)
        )

    def mean(self) -> Fraction:
        return Fraction(sum(map(mul, self.numerators, self.counts)), self.total)

    def cumulants(self, how_many: int = 4) -> list[Fraction]:
        """The first two or four cumulants."""
        terms, raw = self.counts, []
        for _ in range(how_many):
            terms = list(map(mul, self.numerators, terms))
            raw.append(Fraction(sum(terms), self.total))
        mean, variance = raw[0], raw[1] - raw[0] ** 2
        if how_many == 2:
            return [mean, variance]
        third = raw[2] - 3 * mean * raw[1] + 2 * mean**3
        fourth = raw[3] - 4 * mean * raw[2] + 6 * mean**2 * raw[1] - 3 * mean**4
        return [mean, variance, third, fourth - 3 * variance**2]

    def _tail(self, numerator: int, upper: bool) -> Probability:
        if upper:
            count = self.total - self.below[bisect_left(self.numerators, numerator)]
        else:
            count = self.below[bisect_right(self.numerators, numerator)]
        return Probability.of(Fraction(count, self.total))

    def _around(self, numerator: int) -> tuple[int, int]:
        place = bisect_right(self.numerators, numerator)
        return self.numerators[place - 1], self.numerators[place]


class Moved(NullDistribution):
    """The distribution of origin + step * S. A negative step mirrors it."""

    def __init__(self, null: NullDistribution, origin: int, step: int) -> None:
        self.null, self.origin, self.step = null, origin, step
        self.low, self.high = sorted((origin + step * null.low, origin + step * null.high))
        self.nbytes, self.formula = null.nbytes, null.formula

    def mean(self) -> Fraction:
        return self.origin + self.step * self.null.mean()

    def _tail(self, numerator: int, upper: bool) -> Probability:
        if upper == (self.step > 0):
            return self.null.tail(-((self.origin - numerator) // self.step), upper=True)
        return self.null.tail((numerator - self.origin) // self.step)

    def tails(self, numerator: int, upper: bool = False) -> tuple[Probability, Probability]:
        inner, between = divmod(numerator - self.origin, self.step)
        if between:
            tail = self.tail(numerator, upper)
            return tail, tail
        return self.null.tails(inner, upper == (self.step > 0))

    def is_in_upper_half(self, numerator: int) -> bool:
        return self.null.is_in_upper_half((numerator - self.origin) // self.step) == (self.step > 0)

    def _around(self, numerator: int) -> tuple[int, int]:
        inner = (numerator - self.origin) // self.step
        if self.step < 0 and (numerator - self.origin) % self.step == 0:
            inner -= 1
        below, above = sorted(self.origin + self.step * k for k in self.null._around(inner))
        return below, above


def moved(null: NullDistribution, origin: int, step: int) -> NullDistribution:
    return (
        null.moved(origin, step) if isinstance(null, FrequencyTable) else Moved(null, origin, step)
    )


def frequency_table_bytes(values: float, count_bits: float, numerator_bits: float = 30) -> int:
    """Memory for a frequency table: three lists of Python integers."""
    return int(values * (120 + count_bits / 3.75 + numerator_bits / 7.5))


class Squared(NullDistribution):
    """Of factor * S^2. Where `null` cannot name its support, `low` is only a bound."""

    def __init__(self, null: NullDistribution, factor: int) -> None:
        self.null, self.factor, self.nbytes = null, factor, null.nbytes
        self.formula = null.formula
        self.low, self.high = 0, factor * max(-null.low, null.high) ** 2
        with suppress(TooLargeError):
            self.low = factor * min(root**2 for root in null.around(0) if root is not None)

    def tails(self, numerator: int, upper: bool = False) -> tuple[Probability, Probability]:
        root = math.isqrt(max(numerator, 0) // self.factor)
        if not (upper and numerator == self.factor * root**2 > 0):
            return super().tails(numerator, upper)
        below, above = self.null.tails(-root), self.null.tails(root, upper=True)
        return below[0].plus(above[0]), below[1].plus(above[1])

    def _tail(self, numerator: int, upper: bool) -> Probability:
        root = math.isqrt((numerator - 1 if upper else numerator) // self.factor)
        beyond = self.null.tail(-root - 1).plus(self.null.tail(root + 1, upper=True))
        return beyond if upper else beyond.complement()

    def _around(self, numerator: int) -> tuple[int, int]:
        root = math.isqrt(numerator // self.factor)
        near = (*self.null.around(root), *self.null.around(-root - 1))
        numerators = [self.factor * each**2 for each in near if each is not None]
        return max(k for k in numerators if k <= numerator), min(
            k for k in numerators if k > numerator
        )
