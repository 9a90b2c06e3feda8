"""A random sum of whole-number scores, and what is known of it without counting."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.score_sums.scores import summable


class Draw(NamedTuple):
    """The sum of `taken` of the values or, where that is None, of those that fair coins pick.

    `sizes` values have each of the rising `scores`.
    """

    scores: Array
    sizes: Array
    taken: int | None

    @property
    def pooled(self) -> int:
        return int(self.sizes.sum())

    @property
    def total(self) -> int:
        return int(self.scores.dot(self.sizes))

    def mean(self) -> Fraction:
        share = Fraction(1, 2) if self.taken is None else Fraction(self.taken, self.pooled)
        return share * self.total

    def smallest_sums(self, counts: Array) -> Array:
        """The sum of the smallest scores, for each number of them."""
        ends = self.sizes.cumsum()
        last = ends.searchsorted(counts)
        through = (self.scores * self.sizes).cumsum()[last]
        sums: Array = through - self.scores[last] * (ends[last] - counts)
        return sums

    def extremes(self) -> tuple[int, int]:
        if self.taken is None:
            return 0, self.total
        low, left = self.smallest_sums(np.array([self.taken, self.pooled - self.taken])).tolist()
        return low, self.total - left

    def mirrored(self) -> tuple[Draw, int]:
        """The draw of `origin` less this sum, and that origin."""
        if self.taken is None:
            return self, self.total
        top = int(self.scores[-1])
        return Draw(top - self.scores[::-1], self.sizes[::-1], self.taken), top * self.taken

    def reduced(self) -> tuple[Draw, int, int]:
        """This sum is origin + step * that of a draw of at most half, with coprime scores."""
        if self.taken is not None and 2 * self.taken > self.pooled:
            left = Draw(-self.scores[::-1], self.sizes[::-1], self.pooled - self.taken)
            draw, origin, step = left.reduced()
            return draw, origin + self.total, step
        base = 0 if self.taken is None else int(self.scores[0])
        scores = self.scores - base
        step = int(np.gcd.reduce(scores)) or 1
        scores = summable(scores // step, 2 * self.pooled)
        return Draw(scores, self.sizes, self.taken), base * (self.taken or 0), step


class Tails(NamedTuple):
    """P(S <= s) is e^log, and P(S < s) is `strict` times that.

    The error in each is at most `error` times the first.
    """

    log: float
    strict: float
    error: float


IMPOSSIBLE = Tails(-math.inf, 0.0, 0.0)
CERTAIN = Tails(0.0, 1.0, 0.0)
