"""Any number of independent groups, through their rank sums: Kruskal and Wallis's H."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from ranktables import approximate
from ranktables.approximate.moments import USUAL, Diagnostics, promised
from ranktables.approximate.samplers import GroupSums
from ranktables.approximate.shuffles import GroupSquares
from ranktables.core.algorithms import CONSTANT, Algorithm, arrangement_bits, squared
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable, NullDistribution, Squared, moved
from ranktables.core.sampling import Sampler
from ranktables.core.statistic import Observed, Sizes
from ranktables.designs.scores import PooledScores
from ranktables.exact.group_sums import (
    MOST_ALLOCATED,
    centred_ranks,
    has_wide_numerators,
    squares_algorithms,
    squares_numerator,
)
from ranktables.exact.inversions import inversion_algorithms
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    Untied,
    counts_or_ones,
    sorted_along,
)
from ranktables.inference.inputs import group_names, prepared
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result

MOST_SMALL_SHARE = 0.03  # of the pooled values, for groups taken as drawn with replacement
MOST_SMALL_VALUES = 8000
SCORE_BINS = 128
MOST_SMALL_GROUPS = 50
LEAST_IN_MIXTURE = 1e-11  # a transform loses the small groups' own far tails
SQUARE_STEP, SQUARE_STEPS = 0.05, 4000


class GroupStatistic(Protocol):
    """A function of the groups' sums of doubled, centred ranks."""

    def numerators(self, sums: Array, sizes: Sizes) -> Array: ...

    def observe(self, ties: Array, sums: Array, sizes: Sizes) -> Observed: ...


def on_groups(options: Options, statistic: GroupStatistic, groups: Sequence[Any]) -> Result:
    samples = prepared(group_names(options.test.id, groups), groups)
    return run(options, GroupAdapter(statistic), samples)


def _starts(arrays: list[Array]) -> Array:
    return np.cumsum([0] + [array.shape[-1] for array in arrays[:-1]], dtype=np.int64)


class GroupAdapter(InputAdapter):
    def __init__(self, statistic: GroupStatistic) -> None:
        self.statistic = statistic

    def untied(self, rows: list[Array]) -> Untied:
        sizes = tuple(row.shape[1] for row in rows)
        order, ordered = sorted_along(np.concatenate(rows, axis=1))
        clean = np.logical_and.reduce(ordered[:, 1:] > ordered[:, :-1], axis=1)
        if not clean.any():
            return Untied(clean, [], lambda row: [])
        ties, ranks = np.ones(sum(sizes), np.int64), np.empty(order.shape, np.int64)
        np.put_along_axis(ranks, order, centred_ranks(ties), axis=1)
        sums = np.add.reduceat(ranks, _starts(rows), axis=1)
        numerators = self.statistic.numerators(sums.T, sizes)
        return Untied(clean, [numerators], lambda row: [self._of_sums(ties, sums[row], sizes)])

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        counts = counts_or_ones(arrays, counts)
        pooled, many = np.concatenate(arrays), np.concatenate(counts)
        if rng is not None:
            shuffled = rng.permutation(len(pooled))
            pooled = shuffled[pooled[shuffled].argsort(kind="stable")].argsort()
        places = np.unique(pooled, return_inverse=True)[1]
        ties = np.bincount(places, many).astype(np.int64)
        sums = np.add.reduceat(centred_ranks(ties)[places] * many, _starts(arrays))
        return [self._of_sums(ties, sums, tuple(int(each.sum()) for each in counts))]

    def _of_sums(self, ties: Array, sums: Array, sizes: Sizes) -> RankSummary:
        untied = len(ties) == sum(sizes)
        return RankSummary(
            sizes=sizes,
            numerator=int(self.statistic.numerators(sums[:, None], sizes)[0]) if untied else None,
            observe=partial(self.statistic.observe, ties, sums, sizes),
            pattern=None if untied else ties.tobytes(),
        )


def squares_moments(sizes: Sequence[int], squares: int, fourths: int) -> list[Fraction]:
    """The numerator's mean and variance, from the sums of the ranks' second and fourth powers."""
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


def untied_algorithms(sizes: Sequence[int]) -> Iterable[Algorithm]:
    if len(sizes) == 2:  # D is U, doubled and centred
        algorithms = inversion_algorithms(sizes)
        return (squared(r.moved(-math.prod(sizes), 2), _factor(sizes)) for r in algorithms)
    return (
        squares_algorithms(np.ones(sum(sizes), np.int64), sizes)
        if sum(sizes) <= MOST_ALLOCATED
        else []
    )


def _factor(sizes: Sequence[int]) -> int:
    """With two groups, the numerator is D^2 times this."""
    return sum(sizes) // math.gcd(*sizes)


class Allocations:
    """All ways to allocate pooled values into groups. `ties[i]` values equal the i-th smallest.

    H is (N - 1) numerator / `high`.
    """

    def __init__(self, ties: Array, sizes: Sequence[int]) -> None:
        self.ties, self.sizes, self.pooled = ties, list(sizes), sum(sizes)
        self.ranks = centred_ranks(ties)
        cubes = sum(tied**3 * repeats for tied, repeats in Counter(ties.tolist()).items())
        self.squares = (self.pooled**3 - cubes) // 3
        self.high = math.lcm(*sizes) * self.squares

    def numerator(self, sums: Array) -> int:
        """From each group's sum of `ranks`."""
        return int(squares_numerator(sums[:, None], self.sizes)[0])

    @property
    def _scored(self) -> PooledScores:
        return PooledScores(self.ranks + self.pooled + 1, self.ties, unit=2)

    def _of_two(self) -> tuple[int, int, int]:
        """The smaller size, its sum's mean, and the numerator where D is 1."""
        smaller = min(self.sizes)
        return smaller, smaller * (self.pooled + 1), _factor(self.sizes)

    def algorithms(self) -> Iterable[Algorithm]:
        if self.squares == 0:
            return [CONSTANT]
        if len(self.sizes) > 2:
            return squares_algorithms(self.ties, self.sizes)
        smaller, mean, factor = self._of_two()
        return (squared(r.moved(-mean, 1), factor) for r in self._scored.algorithms(smaller))

    @cached_property
    def moments(self) -> list[Fraction]:
        ranks = self.ranks.astype(object)
        return squares_moments(self.sizes, self.squares, int((ranks**4).dot(self.ties)))

    def curve(self) -> NullDistribution:
        mean, variance = self.moments
        if variance == 0:
            return FrequencyTable([int(mean)], [1])
        if len(self.sizes) == 2:
            smaller, centre, factor = self._of_two()
            return Squared(moved(self._scored.approximation(smaller), -centre, 1), factor)
        log_least = -arrangement_bits(*self.sizes) * math.log(2)
        if not self._small_groups:
            return approximate.curves.BetaTails(
                mean, variance, self.high, log_least, len(self.sizes) - 1
            )
        return approximate.curves.ShiftedChiSquared(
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
    def _value_moments(self) -> tuple[float, float, float]:
        """One value's squared skewness and absolute excess kurtosis, and the widest gap."""
        third, fourth = (self._standard**power @ self.ties / self.pooled for power in (3, 4))
        return third**2, abs(fourth - 3), float(np.diff(self._standard).max())

    def _diagnostics(self, sizes: Sequence[int]) -> Diagnostics:
        (skew, kurtosis, gap), freedom = self._value_moments, len(sizes) - 1
        shares = [1 / size - 1 / self.pooled for size in sizes]
        share = max(sum(shares) / freedom, max(shares))
        return Diagnostics.of(
            skew * share, kurtosis * share, gap / math.sqrt(sorted(sizes)[-2]), freedom
        )

    @cached_property
    def _small_groups(self) -> list[int]:
        """Groups too small for the beta curve, if they leave large ones that it suits."""
        sizes = sorted(self.sizes)
        for count in range(min(len(sizes) - 2, MOST_SMALL_GROUPS) + 1):
            if sum(sizes[:count]) > min(MOST_SMALL_SHARE * self.pooled, MOST_SMALL_VALUES):
                break
            if self._diagnostics(sizes[count:]).allow():
                return sizes[:count]
        return []

    def _small_squares(self) -> tuple[Array, Array]:
        """The small groups' part of H, taking their values as drawn with replacement."""
        least, width = self._standard[0], np.ptp(self._standard) / SCORE_BINS
        one = _binned((self._standard - least) / width, self.ties / self.pooled, SCORE_BINS)
        total = np.ones(1)
        for size in self._small_groups:
            length = size * SCORE_BINS + 1
            probabilities = np.fft.irfft(np.fft.rfft(one, 2 * length) ** size)[:length]
            probabilities[probabilities < 1e-14] = 0
            squares = (size * least + width * np.arange(length)) ** 2 / size
            total = np.convolve(total, _binned(squares / SQUARE_STEP, probabilities, SQUARE_STEPS))
            total = np.trim_zeros(total[: 2 * SQUARE_STEPS], "b")
        places = np.flatnonzero(total)
        return SQUARE_STEP * places, total[places] / total.sum()

    def is_close(self, level: float) -> bool:
        if self.moments[1] == 0:
            return True
        if self._small_groups and level < USUAL.least:
            # The mixture takes the pooled values to be without number.
            error = math.log(level) ** 2 / self.pooled
            if level < LEAST_IN_MIXTURE or error > promised(level).formula_error:
                return False
        return self._diagnostics(sorted(self.sizes)[len(self._small_groups) :]).allow(level)

    def sampler(self) -> Sampler:
        sums = GroupSums(self.ranks, self.ties, self.sizes)
        wide = 1e-7 * len(self.sizes) * has_wide_numerators(self.sizes)
        return Sampler(
            lambda rng, count: squares_numerator(sums.draw(rng, count), self.sizes),
            sums.cost + wide,
            sums.cells,
            shuffles=lambda: GroupSquares(self.ranks, self.ties, self.sizes),
        )


def _binned(places: Array, probabilities: Array, last: int) -> Array:
    """Each probability is shared between the integers either side of it, which keeps the mean."""
    places = np.minimum(places, last)
    below = np.minimum(places.astype(np.int64), last - 1)
    upward = probabilities * (places - below)
    binned: Array = np.bincount(below, probabilities - upward, last + 1)
    return binned + np.bincount(below + 1, upward, last + 1)
