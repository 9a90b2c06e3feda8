"""Null distributions on whole-number keys.

A statistic's value is its key over a scale, so that equal values are always recognised as equal.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from operator import mul

from ranktables.counting.laws.chance import ALWAYS, NEVER, Chance
from ranktables.errors import TooLargeError

Neighbours = tuple[int | None, int | None]


class Law(ABC):
    """A distribution that can give any one tail. `low` and `high` are its extreme keys."""

    low: int
    high: int
    nbytes = 0

    def tail(self, key: int, upper: bool = False) -> Chance:
        """P(S <= key), or P(S >= key)."""
        if key > self.high if upper else key < self.low:
            return NEVER
        if key <= self.low if upper else key >= self.high:
            return ALWAYS
        return self._tail(key, upper)

    def tails(self, key: int, upper: bool = False) -> tuple[Chance, Chance]:
        """The tail with `key`, and without it. Some laws find both for the price of one."""
        return self.tail(key, upper), self.tail(key + 1 if upper else key - 1, upper)

    def is_in_upper_half(self, key: int) -> bool:
        """A guess at whether the upper tail is the smaller. A wrong one only costs time."""
        return 2 * key > self.low + self.high

    def around(self, key: int) -> Neighbours:
        """The largest attainable key up to `key`, and the smallest above it."""
        if key < self.low:
            return None, self.low
        if key >= self.high:
            return self.high, None
        return self._around(key)

    def mean(self) -> Fraction:
        raise TooLargeError(
            'The mean of this statistic is out of reach at these sizes; use two_sided="doubled".'
        )

    @abstractmethod
    def _tail(self, key: int, upper: bool) -> Chance: ...

    def _around(self, key: int) -> tuple[int, int]:
        """Right for a support without gaps; other laws override it."""
        return key, key + 1


class SymmetricLaw(Law):
    """A law on 0 ... high that is its own mirror image, so only small tails are ever computed."""

    low = 0

    def mean(self) -> Fraction:
        return Fraction(self.high, 2)

    def _tail(self, key: int, upper: bool) -> Chance:
        if upper:
            key = self.high - key
        if 2 * key + 1 == self.high:
            return Chance.of(Fraction(1, 2))
        if 2 * key < self.high:
            return self._small_tail(key)
        return self._small_tail(self.high - key - 1).complement()

    @abstractmethod
    def _small_tail(self, key: int) -> Chance: ...


class Listing(Law):
    """Every attainable key, rising, with its count. `below[i]` counts the outcomes before key i."""

    def __init__(self, keys: Sequence[int], counts: Sequence[int]) -> None:
        self.keys = keys
        self.counts = counts
        self.below = list(accumulate(counts, initial=0))
        self.total = self.below[-1]
        self.low, self.high = keys[0], keys[-1]
        self.nbytes = listing_bytes(len(keys), self.total.bit_length(), self.high.bit_length())

    @staticmethod
    def from_dense(counts: Sequence[int], low: int = 0) -> Listing:
        if all(counts):
            return Listing(range(low, low + len(counts)), counts)
        return Listing(
            [key for key, count in enumerate(counts, low) if count], [c for c in counts if c]
        )

    @staticmethod
    def from_lower_half(half: list[int], high: int) -> Listing:
        """The symmetric listing on 0 ... high whose counts up to the centre are `half`."""
        return Listing.from_dense(half + half[: high + 1 - len(half)][::-1])

    def moved(self, origin: int, step: int) -> Listing:
        """The listing of origin + step * S."""
        if (origin, step) == (0, 1):
            return self
        order = 1 if step > 0 else -1
        return Listing([origin + step * key for key in self.keys[::order]], self.counts[::order])

    def is_symmetric(self) -> bool:
        span = self.low + self.high
        return self.counts == self.counts[::-1] and all(
            a + b == span for a, b in zip(self.keys, reversed(self.keys), strict=True)
        )

    def mean(self) -> Fraction:
        return Fraction(sum(map(mul, self.keys, self.counts)), self.total)

    def cumulants(self, how_many: int = 4) -> list[Fraction]:
        """The first two or four cumulants."""
        terms, raw = self.counts, []
        for _ in range(how_many):
            terms = list(map(mul, self.keys, terms))
            raw.append(Fraction(sum(terms), self.total))
        mean, variance = raw[0], raw[1] - raw[0] ** 2
        if how_many == 2:
            return [mean, variance]
        third = raw[2] - 3 * mean * raw[1] + 2 * mean**3
        fourth = raw[3] - 4 * mean * raw[2] + 6 * mean**2 * raw[1] - 3 * mean**4
        return [mean, variance, third, fourth - 3 * variance**2]

    def _tail(self, key: int, upper: bool) -> Chance:
        if upper:
            count = self.total - self.below[bisect_left(self.keys, key)]
        else:
            count = self.below[bisect_right(self.keys, key)]
        return Chance.of(Fraction(count, self.total))

    def _around(self, key: int) -> tuple[int, int]:
        place = bisect_right(self.keys, key)
        return self.keys[place - 1], self.keys[place]


class Moved(Law):
    """The law of origin + step * S. A negative step mirrors it."""

    def __init__(self, law: Law, origin: int, step: int) -> None:
        self.law, self.origin, self.step = law, origin, step
        self.low, self.high = sorted((origin + step * law.low, origin + step * law.high))
        self.nbytes = law.nbytes

    def mean(self) -> Fraction:
        return self.origin + self.step * self.law.mean()

    def _tail(self, key: int, upper: bool) -> Chance:
        if upper == (self.step > 0):
            return self.law.tail(-((self.origin - key) // self.step), upper=True)
        return self.law.tail((key - self.origin) // self.step)

    def tails(self, key: int, upper: bool = False) -> tuple[Chance, Chance]:
        inner, between = divmod(key - self.origin, self.step)
        if between:
            tail = self.tail(key, upper)
            return tail, tail
        return self.law.tails(inner, upper == (self.step > 0))

    def is_in_upper_half(self, key: int) -> bool:
        return self.law.is_in_upper_half((key - self.origin) // self.step) == (self.step > 0)

    def _around(self, key: int) -> tuple[int, int]:
        inner = (key - self.origin) // self.step
        if self.step < 0 and (key - self.origin) % self.step == 0:
            inner -= 1
        below, above = sorted(self.origin + self.step * k for k in self.law._around(inner))
        return below, above


def moved(law: Law, origin: int, step: int) -> Law:
    return law.moved(origin, step) if isinstance(law, Listing) else Moved(law, origin, step)


def listing_bytes(values: float, count_bits: float, key_bits: float = 30) -> int:
    """Memory for a listing: three lists of Python integers."""
    return int(values * (120 + count_bits / 3.75 + key_bits / 7.5))
