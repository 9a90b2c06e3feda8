"""Comparisons of pairs of groups, or of treatments, on joint ranks.

Sources: Dunn (1964); Nemenyi (1963); Eisinga, Heskes, Pelzer and Te Grotenhuis (2017), for the
exact distribution of one pair of treatments.

With D a group's sum of doubled, centred ranks, a pair's contrast is n_j D_i - n_i D_j. Its
numerator is the squared contrast times an integer weight that makes it proportional to z^2, so
that pairs of different sizes compare exactly. Treatments are groups with one value in each block.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial, reduce
from itertools import combinations, product
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ranktables import approximate
from ranktables.approximate import monte_carlo, shuffles, splitting
from ranktables.approximate.moments import USUAL, promised
from ranktables.approximate.samplers import GroupSums, totals_sampler
from ranktables.core.algorithms import (
    CONSTANT,
    Algorithm,
    budget,
    budget_of,
    first_answer,
    squared,
)
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.core.levels import cut
from ranktables.core.probability import EPSILON, SMALLEST, Probability
from ranktables.core.sampling import Sampler, Shuffles
from ranktables.core.statistic import UNROUNDED, Sizes
from ranktables.designs.blocks import BlockAdapter
from ranktables.designs.groups import GroupAdapter
from ranktables.designs.scores import PooledScores
from ranktables.errors import ApproximationWarning, ArgumentError, TooLargeError, warn
from ranktables.exact import block_sums, group_sums
from ranktables.exact.convolution import Term, convolution_algorithms
from ranktables.exact.group_sums import JointSums
from ranktables.inference.adapters import InputAdapter
from ranktables.inference.inputs import Sample, group_names, prepared
from ranktables.inference.options import EXACT_METHODS, Options
from ranktables.inference.pipeline import read
from ranktables.lookup.arguments import checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file

MOST_GROUPS = 100
MOST_EVALUATED = 32  # of the formula for the largest size; more values are interpolated
ROUNDING = 1e-12  # sizes in doubles that are this close are equal
MOST_CLASSES = 8  # of sizes in that formula; with more sizes, one stands for those near it
ENOUGH_HITS = USUAL.standard_error**-2
LEAST_DRAWN = 2e-5  # plain draws are not asked for a tail that the formula puts below this
LARGEST_SPLIT = 0.01  # splitting gains little on plain draws for a larger tail
MOST_ERROR = 0.3  # draws with a larger relative error say less than a poor formula
# Past the exact algorithms, the cost allowed for each of: the exact p-values of the pairs, plain
# draws, splitting for the largest size, and splitting for the pairs.
STAGE_COST = 1.2
LONGEST_COUNT = 4.0  # past this cost, estimates serve the groups' comparisons better
MOST_CLIMBS = 4  # kinds of pair that get splitting
MOST_GAPS = 200_000  # in all the kinds of block, for a convolution to be costed
READING_COST = 2e-8  # of one statistic from one draw; each call costs as much as 1,500 draws
EXACT = ("table", "exact")

Pair = tuple[int, int]
Question = tuple[Pair | None, int]
Statistic = Callable[[Array], Array]


class Answer(NamedTuple):
    """A p-value, and how it was found."""

    level: Probability
    method: str | None
    algorithm: str | None
    standard_error: float | None = None
    is_bound: bool = False


NO_ANSWER = Answer(Probability(math.nan, math.nan), None, None)


class Comparison(NamedTuple):
    """The first less the second. `adjusted` is for the largest size among all the comparisons."""

    first: int
    second: int
    statistic: float = math.nan
    z: float = math.nan
    asymptotic_pvalue: float = math.nan
    pvalue: Answer = NO_ANSWER
    adjusted: Answer = NO_ANSWER


def compared_pairs(count: int, control: int | None) -> list[Pair]:
    if control is None:
        return list(combinations(range(count), 2))
    return [(other, control) for other in range(count) if other != control]


def check_count(count: int) -> None:
    if count > MOST_GROUPS:
        raise TooLargeError(f"At most {MOST_GROUPS} samples can be compared; got {count}.")


class _Average(NullDistribution):
    """Of a statistic taken at random from several."""

    def __init__(self, nulls: Sequence[NullDistribution]) -> None:
        self.nulls = nulls
        self.low, self.high = min(n.low for n in nulls), max(n.high for n in nulls)

    def _tail(self, numerator: int, upper: bool) -> Probability:
        tails = [null.tail(numerator, upper) for null in self.nulls]
        log = float(np.logaddexp.reduce([tail.log for tail in tails])) - math.log(len(tails))
        return Probability.from_log(log, max(tail.error for tail in tails) + len(tails) * EPSILON)

    def _around(self, numerator: int) -> tuple[int, int]:
        below, above = zip(*(null.around(numerator) for null in self.nulls), strict=True)
        return max(k for k in below if k is not None), min(k for k in above if k is not None)


def _average(nulls: Sequence[NullDistribution]) -> NullDistribution:
    """One joint state may stand for every exchange of equal groups. A statistic that singles some
    out is right only on average over all the groups that could take their places.
    """
    tables = [null for null in nulls if isinstance(null, FrequencyTable)]
    if len(nulls) == 1:
        return nulls[0]
    if len(tables) < len(nulls):
        return _Average(nulls)
    counts: Counter[int] = Counter()
    for table in tables:
        counts.update(dict(zip(table.numerators, table.counts, strict=True)))
    numerators = sorted(counts)
    return FrequencyTable(numerators, [counts[numerator] for numerator in numerators])


class Family(ABC):
    """The comparisons made, and their null distributions given the ties.

    `squares` is the sum of the squares of all the `pooled` doubled, centred ranks.
    """

    pooled: int

    def __init__(self, sizes: Sequence[int], squares: int, control: int | None) -> None:
        self.sizes, self.squares, self.control = list(sizes), squares, control
        self.pairs = compared_pairs(len(sizes), control)
        self.kinds = Counter(map(self.kind, self.pairs))
        self.common = math.lcm(*(m * n * (m + n) for m, n in self.kinds))
        self.weights = {(m, n): self.common // (m * n * (m + n)) for m, n in self.kinds}

    def kind(self, pair: Pair) -> Pair:
        """The two sizes, rising. Pairs of one kind have one distribution."""
        m, n = sorted(self.sizes[group] for group in pair)
        return m, n

    def least_contrast(self, kind: Pair, numerator: int) -> int:
        """That has this numerator or more."""
        return numerator and math.isqrt((numerator - 1) // self.weights[kind]) + 1

    def squared_z(self, numerator: int) -> Fraction:
        return Fraction(numerator * (sum(self.sizes) - 1), self.common * (self.squares or 1))

    def contrast(self, sums: Any, pair: Pair) -> Any:
        first, second = pair
        return self.sizes[second] * sums[first] - self.sizes[first] * sums[second]

    def _widest(self, sums: Array, control: int | None) -> Iterator[tuple[Array, int, int]]:
        """For each two sizes, the widest contrast of a pair with them."""
        members = defaultdict(list)
        for group, size in enumerate(self.sizes):
            if group != control:
                members[size].append(group)
        ends = [(size, *_ends(sums, groups)) for size, groups in members.items()]
        if control is None:
            yield from ((n * (high - low), n, n) for n, low, high in ends if len(members[n]) > 1)
            across: Iterable[Any] = combinations(ends, 2)
        else:
            across = (((self.sizes[control], sums[control], sums[control]), end) for end in ends)
        for (m, low, high), (n, other_low, other_high) in across:
            yield np.maximum(n * high - m * other_low, m * other_high - n * low), m, n

    def _numerators(self, contrasts: Array, m: int, n: int) -> Array:
        weight = self.weights[min(m, n), max(m, n)]
        is_wide = (int(np.abs(contrasts).max()) + 1) ** 2 * weight >= 2**62
        numerators: Array = contrasts.astype(object if is_wide else np.int64) ** 2 * weight
        return numerators

    def largest_of(self, joint: JointSums) -> NullDistribution:
        """The distribution of the largest numerator."""

        def largest(control: int | None, sums: Array) -> Array:
            widest = self._widest(sums, control)
            numerators: Array = reduce(np.maximum, (self._numerators(*each) for each in widest))
            return numerators

        alike = [g for g, size in enumerate(self.sizes) if size == self.sizes[self.control or 0]]
        controls = [None] if self.control is None else alike
        return _average([joint.distribution(partial(largest, each)) for each in controls])

    def size_of(self, pair: Pair | None) -> Statistic:
        """From a row of sums for each group to |z| times a constant, for a pair or the largest."""

        if not pair and 4 * len(self.kinds) > max(len(self.pairs), 12):  # few sizes are shared
            identity = np.eye(len(self.sizes))
            matrix = np.array([self.contrast(identity, each) for each in self.pairs])
            matrix *= [[self.size(self.weights[self.kind(each)])] for each in self.pairs]
            return lambda sums: np.abs(matrix @ sums).max(axis=0)

        def size(sums: Array) -> Array:
            if pair:
                contrasts: Iterable[Any] = [(np.abs(self.contrast(sums, pair)), *self.kind(pair))]
            else:
                contrasts = self._widest(sums, self.control)
            sizes = (each / math.sqrt(m * n * (m + n)) for each, m, n in contrasts)
            largest: Array = reduce(np.maximum, sizes)
            return largest

        return size

    def size(self, numerator: int) -> float:
        return math.sqrt(numerator / self.common)

    @cached_property
    def highest(self) -> int:
        """The largest numerator that any pair can have."""
        return max(weight * self.widest(*kind) ** 2 for kind, weight in self.weights.items())

    def exclusive(self, kind: Pair) -> float:
        """Some pair of a kind is at its widest at least this many times as often as one is."""
        ends, (m, n) = self.single_ends(), kind
        if ends == 2:
            return self.kinds[kind]
        return self.sizes.count(m) / 2 if ends and m == n else 1

    def next_possible(self, numerator: int) -> int:
        """The least larger one that an integer contrast gives."""
        return min((math.isqrt(numerator // w) + 1) ** 2 * w for w in self.weights.values())

    def largest_algorithms(self) -> Iterable[Algorithm]:
        if len(self.pairs) == 1:
            return self.pair_algorithms(*self.kind(self.pairs[0]))
        return (algorithm.then(self.largest_of) for algorithm in self.joint_algorithms())

    def table_algorithms(self) -> Iterator[Algorithm]:
        """To the frequency table of the statistic as the file stores it."""
        for algorithm in self.largest_algorithms():
            if algorithm.tabulates:
                yield algorithm.then(self.as_stored)

    def as_stored(self, null: NullDistribution) -> FrequencyTable:
        assert isinstance(null, FrequencyTable)
        return FrequencyTable(list(map(self.stored_numerator, null.numerators)), null.counts)

    @abstractmethod
    def stored_numerator(self, numerator: int) -> int: ...

    @abstractmethod
    def statistic(self, numerator: int) -> float:
        """The size of a pair's statistic."""

    @abstractmethod
    def mean_ranks(self, sums: Sequence[int], sizes: Sizes) -> list[float]: ...

    @abstractmethod
    def joint_algorithms(self) -> Iterable[Algorithm[JointSums]]: ...

    @abstractmethod
    def pair_algorithms(self, m: int, n: int) -> Iterable[Algorithm]:
        """To the distribution of the numerator of one pair with these sizes."""

    @abstractmethod
    def widest(self, m: int, n: int) -> int: ...

    @abstractmethod
    def tails(self, asked: Sequence[tuple[int, int, int]]) -> Array:
        """By the saddlepoint, in rows as from `GroupContrasts.tails`."""

    @abstractmethod
    def roughness(self) -> float:
        """Four times the squared skewness, plus the size of the excess kurtosis, of a sum."""

    @abstractmethod
    def single_ends(self) -> int:
        """How many of the two ends of the ranks only one group of a size can hold."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """It draws a row of sums for each group."""

    @abstractmethod
    def shuffles(self, pair: Pair | None) -> Shuffles:
        """For the size of this pair, or the largest."""


def _ends(sums: Array, groups: list[int]) -> tuple[Array, Array]:
    rows = sums if len(groups) == len(sums) else sums[groups]
    return rows.min(axis=0), rows.max(axis=0)


class GroupFamily(Family):
    """Dunn's comparisons. `ties[i]` pooled values equal the i-th smallest."""

    def __init__(self, ties: Array, sizes: Sequence[int], control: int | None = None) -> None:
        self.ties, self.ranks, self.pooled = ties, group_sums.centred_ranks(ties), sum(sizes)
        cubes = sum(tied**3 * repeats for tied, repeats in Counter(ties.tolist()).items())
        super().__init__(sizes, (self.pooled**3 - cubes) // 3, control)
        self._done: list[Algorithm[JointSums]] = []

    @staticmethod
    def untied(sizes: Sizes) -> GroupFamily:
        return GroupFamily(np.ones(sum(sizes), np.int64), sizes)

    def stored_numerator(self, numerator: int) -> int:
        """|z| is irrational, so it is rounded down, at a double's own precision."""
        return math.isqrt(math.floor(self.squared_z(numerator) * UNROUNDED**2))

    def statistic(self, numerator: int) -> float:
        return self.stored_numerator(numerator) / UNROUNDED

    def mean_ranks(self, sums: Sequence[int], sizes: Sizes) -> list[float]:
        return [(d / n + self.pooled + 1) / 2 for d, n in zip(sums, sizes, strict=True)]

    def joint_algorithms(self) -> Iterator[Algorithm[JointSums]]:
        """With three groups the pairs use these too, so what has run is kept."""

        def kept(algorithm: Algorithm[JointSums], joint: JointSums) -> JointSums:
            if len(self.sizes) == 3:
                self._done = [algorithm._replace(cost=0, memory=0, run=lambda: joint)]
            return joint

        yield from self._done
        for algorithm in group_sums.joint_algorithms(self.ties, self.sizes, self._reading_cost):
            if algorithm.cost <= LONGEST_COUNT:
                yield algorithm.then(partial(kept, algorithm))

    @property
    def _reading_cost(self) -> float:
        """Of one state: a pass for each kind of pair, and with three groups one for each pair."""
        is_wide = self.common * self.squares >= 2**62
        passes = len(self.kinds) * (1.5e-8 + 2e-7 * is_wide) + 2e-6 * is_wide
        return passes + (len(self.sizes) == 3) * 5e-8

    def pair_algorithms(self, m: int, n: int) -> Iterator[Algorithm]:
        """To one pair, all the other groups are one."""
        if len(self.sizes) == 2:
            scores = PooledScores(self.ranks + self.pooled + 1, self.ties, unit=2)
            for algorithm in scores.algorithms(m):
                centred = algorithm.moved(-m * (self.pooled + 1) * self.pooled, self.pooled)
                yield squared(centred, self.weights[m, n])
            return
        three = self.sizes if len(self.sizes) == 3 else [m, n, self.pooled - m - n]

        def contrast(i: int, j: int, sums: Array) -> Array:
            contrasts: Array = three[j] * sums[i] - three[i] * sums[j]
            return contrasts

        def of_pairs(joint: JointSums) -> NullDistribution:
            pairs = (p for p in combinations(range(3), 2) if sorted(three[g] for g in p) == [m, n])
            sized = 2 * m * n * self.pooled, partial(self._numerators, m=m, n=n)
            return _average([joint.by_size(partial(contrast, *pair), *sized) for pair in pairs])

        own = three is self.sizes
        for each in (
            self.joint_algorithms() if own else group_sums.joint_algorithms(self.ties, three)
        ):
            yield each.then(of_pairs)

    @cached_property
    def _contrasts(self) -> approximate.contrasts.GroupContrasts:
        return approximate.contrasts.GroupContrasts(self.ranks, self.ties)

    def widest(self, m: int, n: int) -> int:
        return max(self._contrasts.last(m, n)[0], self._contrasts.last(n, m)[0])

    def tails(self, asked: Sequence[tuple[int, int, int]]) -> Array:
        return self._contrasts.tails(asked)

    def roughness(self) -> float:
        standard = self.ranks / math.sqrt(self.squares / self.pooled)
        third, fourth = (standard**power @ self.ties / self.pooled for power in (3, 4))
        return float(4 * third**2 + abs(fourth - 3)) / min(self.sizes)

    def single_ends(self) -> int:
        return int((self.ties[[0, -1]] < 2 * min(self.sizes)).sum())

    def sampler(self) -> Sampler:
        sums = GroupSums(self.ranks, self.ties, self.sizes)
        return Sampler(sums.draw, sums.cost, sums.cells)

    def shuffles(self, pair: Pair | None) -> Shuffles:
        if pair is None or len(self.sizes) <= 3:
            return shuffles.of_group_sums(self.ranks, self.ties, self.sizes, self.size_of(pair))
        m, n = self.kind(pair)
        return GroupFamily(self.ties, (m, n, self.pooled - m - n)).shuffles((0, 1))


class BlockFamily(Family):
    """Nemenyi's comparisons. A numerator is four times the squared difference of rank sums."""

    def __init__(self, blocks: block_sums.Blocks, treatments: int, control: int | None = None):
        self.blocks, self.pooled = blocks, treatments * sum(blocks.values())
        squares = sum(times * rank * rank for block, times in blocks.items() for rank in block)
        super().__init__([1] * treatments, squares, control)

    def stored_numerator(self, numerator: int) -> int:
        return math.isqrt(numerator) // 2

    def statistic(self, numerator: int) -> float:
        doubled = math.isqrt(numerator)
        return doubled / 2 if doubled % 2 else doubled // 2

    def mean_ranks(self, sums: Sequence[int], sizes: Sizes) -> list[float]:
        return [(total / sizes[1] + sizes[0] + 1) / 2 for total in sums]

    def joint_algorithms(self) -> Iterable[Algorithm[JointSums]]:
        return block_sums.joint_algorithms(self.blocks)

    @cached_property
    def _gaps(self) -> tuple[Array, Array, Array]:
        """What a block can add to one pair's contrast, each block's counts of that, its repeats."""
        count = len(self.sizes)
        held = (np.bincount(np.add(b, count - 1), minlength=2 * count - 1) for b in self.blocks)
        counts = np.array([np.correlate(each, each, "full") for each in held])
        counts[:, 2 * count - 2] -= count
        counts //= np.gcd.reduce(counts, axis=1, keepdims=True)
        counts, places = np.unique(counts, axis=0, return_inverse=True)
        times = np.bincount(places.ravel(), list(self.blocks.values())).astype(np.int64)
        return np.arange(2 - 2 * count, 2 * count - 1), counts, times

    def pair_algorithms(self, m: int, n: int) -> Iterator[Algorithm]:
        gaps, counts, times = self._gaps
        if counts.size > MOST_GAPS:
            return
        tables = (FrequencyTable(gaps[row > 0].tolist(), row[row > 0].tolist()) for row in counts)
        for each in convolution_algorithms(list(map(Term, tables, times.tolist()))):
            # Without a table, each tail takes a convolution of its own.
            tails = 1 if each.tabulates else len(self.pairs)
            yield squared(each._replace(cost=each.cost * tails), 1)

    @cached_property
    def _curve(self) -> approximate.saddlepoint.SaddlepointTails:
        return approximate.contrasts.block_saddlepoint(*self._gaps)

    def next_possible(self, numerator: int) -> int:
        high, step = self._curve.high, self._curve.support.step
        return (high - (high - math.isqrt(numerator) - 1) // step * step) ** 2

    def widest(self, m: int, n: int) -> int:
        return self._curve.high

    def tails(self, asked: Sequence[tuple[int, int, int]]) -> Array:
        curve, sizes = self._curve, [size for _, _, size in asked]
        log, least = (
            math.log(2) + np.array([curve.tail(max(size, first), True).log for size in sizes])
            for first in (0, curve.high)
        )
        jump = max(int(np.diff(list(self.blocks)).max()) - curve.support.step, 0)
        error = np.sqrt(-2 * log.clip(-1e6, -0.5)) * float(jump / curve.support.deviation) / 6
        return np.column_stack([log, error, log + 1 + 6 * error, least])

    def roughness(self) -> float:
        ranks, times = np.array(list(self.blocks), float), np.array(list(self.blocks.values()))
        second, third, fourth = ((ranks**power).mean(axis=1) for power in (2, 3, 4))
        variance = second @ times
        skewness = third @ times / variance**1.5
        return float(4 * skewness**2 + abs(fourth - 3 * second**2) @ times / variance**2)

    def single_ends(self) -> int:
        return sum(any(b[end] != b[end + 1] for b in self.blocks) for end in (0, -2))

    def sampler(self) -> Sampler:
        return totals_sampler(self.blocks, len(self.sizes), np.transpose)

    def shuffles(self, pair: Pair | None) -> Shuffles:
        return shuffles.of_totals(self.blocks, len(self.sizes), self.size_of(pair))


class _Known(NamedTuple):
    """An exact distribution, with the algorithm that gave it."""

    algorithm: str
    null: NullDistribution


def _known(algorithms: Iterable[Algorithm]) -> _Known | None:
    return first_answer(each.then(partial(_Known, each.name)) for each in algorithms)


def _exact(known: _Known, numerator: int) -> Answer:
    method = "table" if known.algorithm == "table" else "exact"
    return Answer(known.null.tail(numerator, upper=True), method, known.algorithm)


class _Formula(NamedTuple):
    """A tail's logarithm, about its relative error, and the logarithms of bounds on it."""

    name: str
    log: float
    error: float
    bound: float
    least: float

    @property
    def answer(self) -> Answer:
        return Answer(Probability.from_log(self.log, 0), "approximate", self.name)

    @property
    def is_close(self) -> bool:
        return self.error <= promised(self.answer.level.value).standard_error


class PValues:
    """Those of one family. Each is exact if it can be, else from a formula or random draws.

    A question is a pair, or None for the largest size, with the numerator observed.
    """

    def __init__(self, options: Options, family: Family) -> None:
        self.options, self.family = options, family
        self.largest: _Known | None = None
        self.of_kind: dict[Pair, _Known] = {}
        if family.squares == 0:
            self.largest = _Known(CONSTANT.name, CONSTANT.run())
            self.of_kind = dict.fromkeys(family.kinds, self.largest)

    def count(self, design: Design | None) -> None:
        """Finds the exact distributions that are within the budget."""
        family = self.family
        if design and design.is_stored:
            self.largest = _Known("table", design.frequencies())
        elif len(family.pairs) > 1:
            self.largest = _known(family.largest_algorithms())
        # Each costs less than the largest does. Without that, they are worth only so much.
        in_full = self.largest or len(family.pairs) == 1
        if not in_full and self.options.method == "exact":  # the refusal need not wait for them
            return
        with budget_of(budget() if in_full else min(budget(), STAGE_COST) / len(family.kinds)):
            for kind in family.kinds:
                if known := _known(family.pair_algorithms(*kind)):
                    self.of_kind[kind] = known
                elif not self.largest:
                    break
        if len(family.pairs) == 1:
            self.largest = self.largest or self.of_kind.get(family.kind(family.pairs[0]))

    def answers(self, questions: list[Question]) -> dict[Question, Answer]:
        options, family = self.options, self.family
        found: dict[Question, Answer] = {}
        for pair, numerator in questions:
            if pair and (known := self.of_kind.get(family.kind(pair))):
                found[pair, numerator] = _exact(known, numerator)
            elif not pair and (known := self.largest):
                is_stored = known.algorithm == "table"
                stored = family.stored_numerator(numerator) if is_stored else numerator
                found[pair, numerator] = _exact(known, stored)
        left = [question for question in dict.fromkeys(questions) if question not in found]
        if not left:
            return found
        if options.method == "simulate":
            return self._draws(left, "simulated")
        if options.method == "exact":
            return found
        formulas = self._formulas(left)
        found |= {question: each.answer for question, each in formulas.items()}
        if options.method == "auto":
            found |= self._improved({q: each for q, each in formulas.items() if not each.is_close})
        return found

    def _tails(self, asked: list[tuple[Pair, int]]) -> Array:
        """For kinds of pair and numerators, as `Family.tails`, but exact where that is known."""
        family, rows = self.family, np.tile([0, 0, 0, -math.inf], (len(asked), 1))
        unknown = {}
        for place, (kind, numerator) in enumerate(asked):
            if known := self.of_kind.get(kind):
                marks = numerator, max(numerator, known.null.high)
                log, least = (known.null.tail(mark, upper=True).log for mark in marks)
                rows[place] = log, 0, log, least
            elif numerator:
                unknown[place] = *kind, family.least_contrast(kind, numerator)
        if unknown:
            rows[list(unknown)] = family.tails(list(unknown.values()))
        return rows

    @cached_property
    def _union(self) -> tuple[approximate.contrasts.NormalDifferences, list[Pair], Array]:
        """The normal means, the kinds that stand for the pairs, and each pair's place in those."""
        family, classes = self.family, defaultdict(list)
        by_class = len(set(family.sizes)) > MOST_CLASSES and family.control is None
        width = math.log(max(family.sizes) / min(family.sizes)) / (MOST_CLASSES - 1e-6)
        for size in sorted(family.sizes):
            classes[math.log(size / min(family.sizes)) // width if by_class else size].append(size)
        nearest: dict[Pair, Pair] = {}
        for (one, firsts), (other, seconds) in product(classes.items(), repeat=2):
            second = min((len(seconds) - 1) // 2 + (one == other), len(seconds) - 1)
            middle = firsts[(len(firsts) - 1) // 2], seconds[second]
            nearest |= dict.fromkeys(product(firsts, seconds), middle)
        standing = [nearest[family.kind(pair)] for pair in family.pairs]
        kinds, places = np.unique(standing, axis=0, return_inverse=True)
        normal = approximate.contrasts.NormalDifferences(family.sizes, family.pairs)
        return normal, [(m, n) for m, n in kinds.tolist()], places.ravel()

    def of_largest(self, numerators: list[int]) -> Array:
        """By the formula, in rows as from `Family.tails`."""
        family, (normal, kinds, places) = self.family, self._union
        tails = self._tails([(kind, each) for each in numerators for kind in kinds])
        tails = tails.reshape(len(numerators), len(kinds), 4)
        found = approximate.contrasts.union_bounds(tails[:, places])
        repeats = np.log(list(map(family.exclusive, kinds)))
        found[:, 3] = (tails[:, :, 3] + repeats).max(axis=1)
        found[:, 0] = np.maximum([normal.log_union(each[places, 0]) for each in tails], found[:, 3])
        found[:, 1] = np.maximum(found[:, 1], family.roughness() / 4)  # measured
        if family.single_ends() < 2:  # near the end, far more pairs are extreme at once
            found[[4 * each > family.highest for each in numerators], 1] += MOST_ERROR
        return found

    def _formulas(self, questions: list[Question]) -> dict[Question, _Formula]:
        family, own = self.family, [(pair, numerator) for pair, numerator in questions if pair]
        rows = self._tails([(family.kind(pair), numerator) for pair, numerator in own])
        found: dict[Question, _Formula] = {
            question: _Formula("saddlepoint", *row)
            for question, row in zip(own, rows.tolist(), strict=True)
        }
        numerators = sorted(numerator for pair, numerator in questions if not pair)
        if not numerators:
            return found
        # Of many values, the nearest to each point of an even grid is evaluated.
        z = np.sqrt([float(family.squared_z(numerator)) for numerator in numerators])
        grid = np.append(np.arange(0, 6, 0.2), np.geomspace(6, z[-1] + 6, MOST_EVALUATED))
        places = np.unique([0, *z.searchsorted(grid).clip(max=len(z) - 1)])
        places = places if len(z) > MOST_EVALUATED else np.arange(len(z))
        log, error, bound, least = self.of_largest([numerators[place] for place in places]).T
        log = np.interp(z, z[places], log + z[places] ** 2 / 2) - z**2 / 2
        above = places.searchsorted(np.arange(len(z)))
        below = above - (places[above] > np.arange(len(z)))
        rows = np.column_stack([log, error[above], bound[below], least[above]])
        for numerator, row in zip(numerators, rows.tolist(), strict=True):
            found[None, numerator] = _Formula("union of tails", *row)
        return found

    def _improved(self, formulas: dict[Question, _Formula]) -> dict[Question, Answer]:
        """Plain draws, then splitting for tails too far out for them, and failing that a bound."""
        best = {question: each.answer for question, each in formulas.items()}
        errors = {question: each.error for question, each in formulas.items()}

        def offer(question: Question, answer: Answer) -> None:
            error = (answer.standard_error or 0) / answer.level.value
            # A formula's error is its worst, so rough draws that agree with it leave it standing.
            small = max(1.5 * promised(answer.level.value).standard_error, errors[question] / 4)
            is_telling = (
                error <= small or abs(answer.level.log - best[question].level.log) > 3.5 * error
            )
            if is_telling and not answer.is_bound and error < min(errors[question], MOST_ERROR):
                least = Probability.from_log(formulas[question].least, 0)
                level = max(answer.level, least, key=lambda each: each.log)
                best[question], errors[question] = answer._replace(level=level), error

        def is_close(question: Question, margin: float = 1) -> bool:
            return errors[question] <= margin * promised(best[question].level.value).standard_error

        if near := [question for question in best if best[question].level.value > LEAST_DRAWN]:
            for question, answer in self._draws(near, "approximate").items():
                if 5 * answer.level.value < best[question].level.value:  # a formula far too high
                    best[question], errors[question] = answer, math.inf
                offer(question, answer)
        rough = (q for q in best if not is_close(q, 1.2) and best[q].level.value < LARGEST_SPLIT)
        far = self._by_kind(sorted(rough, key=lambda question: -errors[question]))
        pairs = [pair for pair in far if pair][:MOST_CLIMBS]
        # Finding the largest size takes a step for each kind of pair.
        costs: dict[Pair | None, float] = dict.fromkeys(pairs, STAGE_COST / max(len(pairs), 1))
        costs[None] = STAGE_COST / max(2 * len(self.family.kinds) / len(self.family.sizes), 1)
        for pair in costs.keys() & far.keys():
            with budget_of(costs[pair]):
                climbed = splitting.upper_tails(
                    self.family.shuffles(pair),
                    [self.family.size(numerator) for _, numerator in far[pair]],
                    self.options.simulation_seed,
                )
            for question, (level, _, error, is_bound) in zip(far[pair], climbed, strict=True):
                offer(
                    question, Answer(level, "approximate", "multilevel splitting", error, is_bound)
                )
        for question, formula in formulas.items():
            bound = splitting.upper_bound(formula.bound).level
            if not is_close(question) and bound.value <= (1e-3 if errors[question] > 1 else 1e-9):
                best[question] = formula.answer._replace(level=bound, is_bound=True)
        return best

    def _by_kind(self, questions: Iterable[Question]) -> dict[Pair | None, list[Question]]:
        """Under the first pair of each kind, which stands for all."""
        kinds: dict[Pair | None, list[Question]] = defaultdict(list)
        for pair, numerator in questions:
            kinds[pair and self.family.kind(pair)].append((pair, numerator))
        return {alike[0][0]: alike for alike in kinds.values()}

    def _draws(self, questions: list[Question], method: str) -> dict[Question, Answer]:
        """All the questions are put to the same draws."""
        family, resamples = self.family, self.options.resamples
        sampler, rng = family.sampler(), monte_carlo.generator(self.options.simulation_seed)
        asked = self._by_kind(questions)
        sizes = {pair: np.array([family.size(n) for _, n in each]) for pair, each in asked.items()}
        hits = {pair: np.ones(len(each), np.int64) for pair, each in asked.items()}
        cells = sampler.cells + len(family.kinds) + 4
        at_once, done = max(1, int(monte_carlo.CELLS_AT_ONCE / cells)), 0
        cost = sampler.cost + READING_COST * (len(asked) * (1 + 1500 / at_once) + len(family.kinds))
        most = resamples or max(int(min(budget(), STAGE_COST) / cost), 1)
        statistics = {pair: family.size_of(pair) for pair in asked}
        while done < most:
            count = min(at_once, most - done, resamples or max(done, 2000))
            sums = np.asarray(sampler.draw(rng, count), float)
            for pair, observed in sizes.items():
                values = np.sort(statistics[pair](sums))
                hits[pair] += count - values.searchsorted(observed * (1 - ROUNDING))
            done += count
            if not resamples and min(each.min() for each in hits.values()) >= ENOUGH_HITS:
                most = done
            monte_carlo.report_progress(done, most)
        found = {}
        for pair, alike in asked.items():
            for question, times in zip(alike, hits[pair].tolist(), strict=True):
                level = Probability.of(Fraction(times, done + 1))
                error = math.sqrt(level.value * (1 - level.value) / done)
                found[question] = Answer(level, method, "Monte Carlo", error)
        return found


class Comparisons:
    """Every comparison of one data set, in `pairs`. Missing values may leave them without results.

    `largest` is the exact distribution of the largest size, as numerators over `scale`, or None.
    """

    def __init__(self, options: Options, sizes: Sizes, dropped: int, pairs: list[Pair]) -> None:
        self.options, self.sizes, self.dropped = options, sizes, dropped
        self.pairs = [Comparison(*pair) for pair in pairs]
        self.mean_ranks: list[float] = []
        self.ties, self.scale = False, UNROUNDED
        self._p_values: PValues | None = None
        self._numerators: list[int] = []

    def fill(self, family: Family, sums: list[int], ties: bool) -> None:
        options, pairs = self.options, family.pairs
        self.ties, self.mean_ranks = ties, family.mean_ranks(sums, self.sizes)
        design = None
        if not ties and family.control is None:
            design = Design(options.test, options.statistic, self.sizes, default_file())
        contrasts = [family.contrast(sums, pair) for pair in pairs]
        numerators = self._numerators = [
            contrast**2 * family.weights[family.kind(pair)]
            for contrast, pair in zip(contrasts, pairs, strict=True)
        ]
        own: list[Question] = list(zip(pairs, numerators, strict=True))
        joint: list[Question] = own if len(pairs) == 1 else [(None, each) for each in numerators]
        self._p_values = PValues(options, family)
        if options.method in EXACT_METHODS and family.squares:
            self._p_values.count(design)
        found = self._p_values.answers(own + joint)
        if any(question not in found for question in own + joint):
            raise options.test.too_large(self.sizes, ties, 'method="auto" approximates p-values.')
        # Estimates made apart must still agree: no adjusted p-value is below its pair's own, or
        # below that of a larger size.
        least = NO_ANSWER
        for place in sorted(range(len(pairs)), key=lambda place: -numerators[place]):
            pvalue, adjusted = found[own[place]], found[joint[place]]
            for other in (pvalue, least):
                if adjusted.method not in EXACT and other.level.log > adjusted.level.log:
                    is_bound = adjusted.is_bound or other.is_bound
                    adjusted = adjusted._replace(level=other.level, is_bound=is_bound)
            least = adjusted
            sign = -1 if contrasts[place] < 0 else 1
            z = sign * math.sqrt(family.squared_z(numerators[place]))
            self.pairs[place] = self.pairs[place]._replace(
                statistic=sign * family.statistic(numerators[place]),
                z=z,
                asymptotic_pvalue=max(math.erfc(abs(z) / math.sqrt(2)), SMALLEST),
                pvalue=pvalue,
                adjusted=adjusted,
            )
        if options.method == "auto" and any(a.method == "approximate" for a in found.values()):
            which = "adjusted " * all(found[question].method in EXACT for question in own)
            warn(
                f"The exact {which}p-values of {options.test.id} are too costly for these sizes "
                "and ties; these are approximate.",
                ApproximationWarning,
            )

    def _size(self, known: _Known, numerator: int) -> float:
        assert self._p_values is not None
        if known.algorithm != "table":
            return self._p_values.family.statistic(numerator)
        statistic = self.options.statistic
        return numerator if statistic.is_integer else numerator / statistic.scale(self.sizes)

    @cached_property
    def largest(self) -> FrequencyTable | None:
        known = self._p_values and self._p_values.largest
        if not known or not isinstance(known.null, FrequencyTable):
            return None
        sizes = (self._size(known, numerator) for numerator in known.null.numerators)
        return FrequencyTable([round(size * self.scale) for size in sizes], known.null.counts)

    def critical_difference(self, alpha: float = 0.05) -> tuple[float | None, bool]:
        """The least size that the single-step test rejects, or None; and whether that is exact."""
        level, p_values = checked_alpha(alpha), self._p_values
        if p_values is None:
            return None, False
        if known := p_values.largest:
            with suppress(TooLargeError):  # some algorithms cannot name the attainable values
                critical = cut(known.null, level.exact, True, level.from_float).critical
                return None if critical is None else self._size(known, critical), True
        # The formula decides between the sizes observed, whose own p-values it must not overrule.
        family, limit = p_values.family, float(level.exact)
        rejected = [pair.adjusted.level.value <= limit for pair in self.pairs]
        seen = list(zip(self._numerators, rejected, strict=True))
        low = max((each for each, is_rejected in seen if not is_rejected), default=0)
        beyond = 1 + family.highest
        high = min((each for each, is_rejected in seen if is_rejected), default=beyond)
        while high - low > 1 + high // 10**6:
            middle = (low + high) // 2
            if p_values.of_largest([middle])[0, 0] <= math.log(limit):
                high = middle
            else:
                low = middle
        return None if high == beyond else family.statistic(family.next_possible(low)), False


class _AsRanked:
    """In a statistic's place, it hands back what an input adapter has made of the data."""

    def numerators(self, sums: Array, sizes: Sizes) -> Array:
        return np.zeros(1, np.int64)

    def observe(self, *ranked: Any) -> Any:
        return ranked


def on_groups(options: Options, groups: Sequence[Any], control: int | None) -> Comparisons:
    def family(ties: Array, sums: Array, sizes: Sizes) -> tuple[Family, Array]:
        return GroupFamily(ties, sizes, control), sums

    names = group_names(options.test.id, groups)
    return _compare(options, GroupAdapter(_AsRanked()), prepared(names, groups), control, family)


def on_blocks(options: Options, treatments: Sequence[Any], control: int | None) -> Comparisons:
    def family(totals: Array, blocks: block_sums.Blocks, sizes: Sizes) -> tuple[Family, Array]:
        return BlockFamily(blocks, sizes[0], control), totals

    if len(treatments) < 2:
        raise ArgumentError(
            f"{options.test.id} compares two or more treatments, each as its own argument with "
            f"one value for each block; got {len(treatments)}."
        )
    samples = prepared([f"Treatment {i + 1}" for i in range(len(treatments))], treatments)
    return _compare(options, BlockAdapter(_AsRanked()), samples, control, family)


def _compare(
    options: Options,
    adapter: InputAdapter,
    samples: list[Sample],
    control: int | None,
    family_of: Callable[..., tuple[Family, Array]],
) -> Comparisons:
    name, count = options.test.id, len(samples)
    check_count(count)
    is_place = isinstance(control, Integral) and not isinstance(control, bool)
    if control is not None and not (is_place and 0 <= control < count):
        raise ArgumentError(
            f"control must be the place of a sample, from 0 to {count - 1}; got {control!r}."
        )
    if any(sample.values.ndim > 1 for sample in samples):
        raise ArgumentError(f"{name} takes one data set: each sample must have one dimension.")
    batch, _, cases = read(options, adapter, samples)
    (case,), pairs = cases, compared_pairs(count, control)
    dropped = int(batch.gaps.dropped[0]) if batch.gaps else 0
    found = Comparisons(options, case.views[0].sizes if case.views else case.sizes, dropped, pairs)
    for view in case.views:
        family, sums = family_of(*view.observe())
        found.fill(family, sums.tolist(), view.has_ties)
    return found
