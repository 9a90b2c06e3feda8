"""Kruskal and Wallis's statistic given the ties: its moments, routes, curves and random draws."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ranktables.counting import inversions, laws, score_sums
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Law, Listing, moved
from ranktables.counting.laws.routes import Route, arrangement_bits
from ranktables.counting.laws.sampling import Sampler
from ranktables.counting.laws.squares import Flaws, Squared, squared_route
from ranktables.counting.many_groups.draws import GroupSums
from ranktables.counting.many_groups.routes import (
    MOST_DEALT,
    centred_ranks,
    has_wide_keys,
    squares_key,
    squares_routes,
)

MOST_SMALL_SHARE = 0.03  # of the pooled values, for groups taken as drawn with replacement
MOST_SMALL_VALUES = 8000
SCORE_BINS = 128
MOST_SMALL_GROUPS = 50
SQUARE_STEP, SQUARE_STEPS = 0.05, 4000


def squares_moments(sizes: Sequence[int], squares: int, fourths: int) -> list[Fraction]:
    """The key's mean and variance, from the sums of the ranks' second and fourth powers."""
    pooled, groups = sum(sizes), len(sizes)
    # Sums of products of ranks at 1 to 4 distinct places, each over the number of such choices.
    pairs, triples, quadruples = (
        squares**2 - fourths,
        2 * fourths - squares**2,
        3 * squares**2 - 6 * fourths,
    )
    four, three_one, two_two, two_one_one, ones = (
        Fraction(total, math.perm(pooled, places) or 1)
        for total, places in (
            (fourths, 1),
            (-fourths, 2),
            (pairs, 2),
            (triples, 3),
            (quadruples, 4),
        )
    )
    square = (
        groups * (groups - 1) * two_two
        + 2 * (groups - 1) * (pooled - groups) * two_one_one
        + ((pooled - groups) ** 2 - sum((size - 1) ** 2 for size in sizes)) * ones
    )
    for size, repeats in Counter(sizes).items():
        square += Fraction(repeats, size**2) * (
            size * four
            + math.perm(size, 2) * (4 * three_one + 3 * two_two)
            + 6 * math.perm(size, 3) * two_one_one
            + math.perm(size, 4) * ones
        )
    mean, common = Fraction((groups - 1) * squares, pooled - 1), math.lcm(*sizes)
    return [common * mean, common**2 * (square - mean**2)]


def untied_moments(sizes: Sequence[int]) -> list[Fraction]:
    pooled = sum(sizes)
    squares = (pooled**3 - pooled) // 3
    return squares_moments(sizes, squares, squares * (3 * pooled**2 - 7) // 5)


def untied_routes(sizes: Sequence[int]) -> list[Route]:
    if len(sizes) == 2:  # D is U, doubled and centred
        routes = inversions.untied.inversion_routes(sizes)
        return [squared_route(r.moved(-math.prod(sizes), 2), _factor(sizes)) for r in routes]
    return squares_routes(np.ones(sum(sizes), np.int64), sizes) if sum(sizes) <= MOST_DEALT else []


def _factor(sizes: Sequence[int]) -> int:
    """With two groups, the key is D^2 times this."""
    return sum(sizes) // math.gcd(*sizes)


class Deal:
    """All ways to deal pooled values into groups. `ties[i]` values equal the i-th smallest.

    H is (N - 1) key / `high`.
    """

    def __init__(self, ties: Array, sizes: Sequence[int]) -> None:
        self.ties, self.sizes, self.pooled = ties, list(sizes), sum(sizes)
        self.ranks = centred_ranks(ties)
        cubes = sum(tied**3 * repeats for tied, repeats in Counter(ties.tolist()).items())
        self.squares = (self.pooled**3 - cubes) // 3
        self.high = math.lcm(*sizes) * self.squares

    def key(self, sums: Array) -> int:
        """From each group's sum of `ranks`."""
        return int(squares_key(sums[:, None], self.sizes)[0])

    @property
    def _pool(self) -> score_sums.pools.Pool:
        return score_sums.pools.Pool(self.ranks + self.pooled + 1, self.ties, unit=2)

    def _of_two(self) -> tuple[int, int, int]:
        """The smaller size, its sum's mean in the pool, and the key where D is 1."""
        smaller = min(self.sizes)
        return smaller, smaller * (self.pooled + 1), _factor(self.sizes)

    def routes(self) -> list[Route]:
        if self.squares == 0:
            return [Route(0, 0, lambda: Listing([0], [1]), lists=True)]
        if len(self.sizes) > 2:
            return squares_routes(self.ties, self.sizes)
        smaller, mean, factor = self._of_two()
        return [squared_route(r.moved(-mean, 1), factor) for r in self._pool.routes(smaller)]

    @cached_property
    def moments(self) -> list[Fraction]:
        ranks = self.ranks.astype(object)
        return squares_moments(self.sizes, self.squares, int((ranks**4).dot(self.ties)))

    def curve(self) -> Law:
        mean, variance = self.moments
        if variance == 0:
            return Listing([int(mean)], [1])
        if len(self.sizes) == 2:
            smaller, centre, factor = self._of_two()
            return Squared(moved(self._pool.approximation(smaller), -centre, 1), factor)
        log_least = -arrangement_bits(*self.sizes) * math.log(2)
        if not self._small_groups:
            return laws.chi_squared.BetaTails(mean, variance, self.high, log_least)
        return laws.chi_squared.ShiftedChiSquared(
            freedom=len(self.sizes) - len(self._small_groups) - 1,
            shifts=self._small_squares(),
            scale=self.high / (self.pooled - 1),
            high=self.high,
            log_least=log_least,
        )

    @cached_property
    def _standard(self) -> Array:
        standard: Array = self.ranks / math.sqrt(self.squares / self.pooled)
        return standard

    @cached_property
    def _shape(self) -> tuple[float, float]:
        """One value's squared skewness plus absolute excess kurtosis, and the widest gap."""
        third, fourth = (self._standard**power @ self.ties / self.pooled for power in (3, 4))
        return third**2 + abs(fourth - 3), float(np.diff(self._standard).max())

    def _flaws(self, sizes: Sequence[int]) -> Flaws:
        (oddness, gap), freedom = self._shape, len(sizes) - 1
        shares = [1 / size - 1 / self.pooled for size in sizes]
        share = max(sum(shares) / freedom, max(shares))
        return Flaws.of(oddness * share, gap / math.sqrt(sorted(sizes)[-2]), freedom)

    @cached_property
    def _small_groups(self) -> list[int]:
        """Groups too small for the beta curve, if they leave large ones that it suits."""
        sizes = sorted(self.sizes)
        for count in range(min(len(sizes) - 2, MOST_SMALL_GROUPS) + 1):
            if sum(sizes[:count]) > min(MOST_SMALL_SHARE * self.pooled, MOST_SMALL_VALUES):
                break
            if self._flaws(sizes[count:]).allow():
                return sizes[:count]
        return []

    def _small_squares(self) -> tuple[Array, Array]:
        """The law of the small groups' part of H, taking their values as drawn with replacement."""
        least, width = self._standard[0], np.ptp(self._standard) / SCORE_BINS
        one = _binned((self._standard - least) / width, self.ties / self.pooled, SCORE_BINS)
        total = np.ones(1)
        for size in self._small_groups:
            length = size * SCORE_BINS + 1
            chances = np.fft.irfft(np.fft.rfft(one, 2 * length) ** size)[:length]
            chances[chances < 1e-14] = 0
            squares = (size * least + width * np.arange(length)) ** 2 / size
            total = np.convolve(total, _binned(squares / SQUARE_STEP, chances, SQUARE_STEPS))
            total = np.trim_zeros(total[: 2 * SQUARE_STEPS], "b")
        places = np.flatnonzero(total)
        return SQUARE_STEP * places, total[places] / total.sum()

    def is_close(self, level: float) -> bool:
        if self.moments[1] == 0 or self._small_groups:
            return True
        return self._flaws(self.sizes).allow()

    def sampler(self) -> Sampler:
        sums = GroupSums(self.ranks, self.ties, self.sizes)
        wide = 1e-7 * len(self.sizes) * has_wide_keys(self.sizes)
        return Sampler(
            lambda rng, count: squares_key(sums.draw(rng, count), self.sizes),
            sums.work + wide,
            sums.cells,
        )


def _binned(places: Array, chances: Array, last: int) -> Array:
    """Each chance is shared between the whole numbers either side of it, which keeps the mean."""
    places = np.minimum(places, last)
    below = np.minimum(places.astype(np.int64), last - 1)
    upward = chances * (places - below)
    binned: Array = np.bincount(below, chances - upward, last + 1)
    return binned + np.bincount(below + 1, upward, last + 1)
