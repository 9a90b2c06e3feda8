"""The number of runs in a sequence of m things of one kind and n of another.

There are C(m - 1, i - 1) C(n - 1, j - 1) ways to make i runs of the first kind and j of the second,
for each kind that can begin. The two numbers differ by at most one.
"""

import math
from fractions import Fraction
from functools import cache, reduce

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import EPSILON, NEVER, Chance
from ranktables.counting.laws.law import Law, Listing, listing_bytes
from ranktables.counting.laws.log_concave import log_binomial, sum_of_terms
from ranktables.counting.laws.routes import Route, arrangement_bits
from ranktables.counting.laws.sampling import SHARE_WORK, Sampler
from ranktables.counting.laws.shapes import Shape


class Runs:
    """Either size may be 0, and then there is one run."""

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n = m, n

    def cumulants(self) -> list[Fraction]:
        return _cumulants(self.m, self.n)

    def shape(self) -> Shape:
        high = most_runs(self.m, self.n)
        return Shape.of_cumulants(self.cumulants(), low=min(2, high), high=high, jump=2)

    def routes(self) -> list[Route]:
        m, n = self.m, self.n
        values, bits = most_runs(m, n), arrangement_bits(m, n)
        listing = values * (1e-6 + 6e-10 * bits), listing_bytes(values, bits)
        return [
            Route(*listing, lambda: list_runs(m, n), lists=True),
            Route(4e-3 + 2e-6 * math.sqrt(values), 1 << 24, lambda: RunTails(m, n), counted=False),
        ]

    def sampler(self) -> Sampler:
        return Sampler(self.draw, 2 * SHARE_WORK)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The first kind fills some of the n + 1 gaps in the second; a filled end saves a run."""
        if not self.m or not self.n:
            return np.ones(count, np.int64)
        filled = rng.hypergeometric(self.n + 1, self.m - 1, self.m, count)
        runs: Array = 2 * filled + 1 - rng.hypergeometric(2, self.n - 1, filled)
        return runs


def most_runs(m: int, n: int) -> int:
    return 2 * min(m, n) + (m != n)


def _cumulants(m: int, n: int) -> list[Fraction]:
    """The first four, from the chances that given neighbours all differ."""
    pooled = m + n

    def all_differ(changes: int) -> Fraction:
        """The expected number of sets of this many places, at each of which the kind changes."""
        expected = Fraction(0)
        for chains in range(1, min(changes, pooled - changes) + 1):
            length = changes + chains
            ways = sum(
                _alternations(changes, chains, first)
                * math.perm(m, first)
                * math.perm(n, length - first)
                for first in range(length + 1)
            )
            placings = math.comb(pooled - changes, chains)
            expected += Fraction(placings * ways, math.perm(pooled, length))
        return expected

    f1, f2, f3, f4 = (math.factorial(k) * all_differ(k) for k in (1, 2, 3, 4))
    r2, r3, r4 = f2 + f1, f3 + 3 * f2 + f1, f4 + 6 * f3 + 7 * f2 + f1
    variance = r2 - f1**2
    third = r3 - 3 * f1 * r2 + 2 * f1**3
    fourth = r4 - 4 * f1 * r3 + 6 * f1**2 * r2 - 3 * f1**4
    return [f1 + 1, variance, third, fourth - 3 * variance**2]


@cache
def _alternations(changes: int, chains: int, first: int) -> int:
    """Lists of `chains` alternating words with `changes` changes and `first` of the first kind."""
    if chains == 0:
        return int(changes == first == 0)
    return sum(
        _alternations(changes - used, chains - 1, first - taken)
        for used in range(1, changes + 1)
        for taken in ((used + 1) // 2, (used + 2) // 2)
    )


def list_runs(m: int, n: int) -> Listing:
    if not m or not n:
        return Listing([1], [1])
    counts, ways = [], 1
    for each in range(1, min(m, n) + 1):
        counts += [2 * ways, ways * (m + n - 2 * each) // each]
        ways = ways * (m - each) * (n - each) // each**2
    return Listing.from_dense(counts[: most_runs(m, n) - 1], 2)


class RunTails(Law):
    """One tail at any size: three hypergeometric series, each summed away from the mean."""

    low = 2

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n, self.high = m, n, most_runs(m, n)
        self._log_total = log_binomial(m + n, m)

    def mean(self) -> Fraction:
        return 1 + Fraction(2 * self.m * self.n, self.m + self.n)

    def _tail(self, key: int, upper: bool) -> Chance:
        if key < self.mean() - 1 if upper else key > self.mean() + 1:
            return self.tail(key - 1 if upper else key + 1, not upper).complement()
        even, odd = ((key + 1) // 2, key // 2) if upper else (key // 2, (key - 1) // 2)
        equal = self._series(even, even, upper)
        unequal = self._series(odd + 1, odd, upper), self._series(odd, odd + 1, upper)
        return reduce(Chance.plus, (equal, equal, *unequal))

    def _series(self, i: int, j: int, upper: bool) -> Chance:
        """From i and j runs of the two kinds, on through one more of each, or one fewer."""
        m, n = self.m, self.n
        if not upper:
            past = max(i - m, j - n, 0)
            i, j = i - past, j - past
        if not (1 <= i <= m and 1 <= j <= n):
            return NEVER

        def ratio(step: Array) -> Array:
            tops = (m - i, n - j) if upper else (i - 1, j - 1)
            bottoms = (i, j) if upper else (m - i + 1, n - j + 1)
            first: Array = (tops[0] - step) / (bottoms[0] + step)
            second: Array = (tops[1] - step) / (bottoms[1] + step)
            return np.multiply(first, second, out=first)

        total, error = sum_of_terms(ratio, min(m - i, n - j) if upper else min(i, j) - 1)
        log = float(log_binomial(m - 1, i - 1) + log_binomial(n - 1, j - 1) - self._log_total)
        return Chance.from_log(log + math.log(total), error + 4 * EPSILON * (1 + abs(log)))
