"""The algorithms for a sum of scores, with their costs: shift, split-up, enumeration and tilting.

Sources: see `shift`, `split_up` and `tilting`. The mixed lattices for tied scores are ours.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, islice, repeat, starmap

import numpy as np

from ranktables.core.algorithms import CONSTANT, Algorithm, addition_cost, arrangement_bits
from ranktables.core.arrays import DOUBLE_BITS, count_dtype, tally
from ranktables.core.distributions import FrequencyTable, NullDistribution, frequency_table_bytes
from ranktables.exact.large_enumeration import enumeration_in_doubles
from ranktables.exact.shift import CALL_COST, MOST_SIGNS, DenseSums, Group, sign_algorithms
from ranktables.exact.split_up import (
    NUMERATOR_BITS,
    ListedSums,
    SplitUp,
    count_allocations,
    dense_half,
    listed_half,
)
from ranktables.exact.tilting.bernoulli import RandomSum
from ranktables.exact.tilting.tails import tilted_algorithms

MOST_GROUPS = 20_000
MOST_DENSE_SCORES = 50_000
MOST_ENTRIES = 2e7
SINGLY_LISTED = range(20, 47)
TRIVIAL = 1e-3  # cheaper than costing the other algorithms
MOST_COUNTED_FIRST = 150  # for more values, costing the counts can take longer than doubles do
MOST_IN_INTEGERS = 300  # up to here a fraction is worth more than enumeration in doubles saves


def tail_algorithms(random_sum: RandomSum, unit: int = 1) -> Iterator[Algorithm]:
    """For a test on data, which needs a tail or two and not the entire distribution."""
    counting = partial(counting_algorithms, random_sum, unit)
    scores, sizes, m = random_sum
    if is_small := random_sum.pooled <= MOST_COUNTED_FIRST:
        yield from counting()
    elif m is not None and random_sum.pooled > MOST_IN_INTEGERS:
        yield from enumeration_in_doubles(scores, sizes, m)
    yield from tilted_algorithms(random_sum, counting_algorithms, counting)
    if not is_small:
        yield from counting()


def lookup_algorithms(random_sum: RandomSum, unit: int = 1) -> Iterator[Algorithm]:
    """A lookup also needs the attainable values, which tilting knows only if there are no gaps."""
    yield from counting_algorithms(random_sum, unit)
    if random_sum.m is None or len(random_sum.scores) == 2:
        yield from tilted_algorithms(random_sum, counting_algorithms, list)


def counting_algorithms(random_sum: RandomSum, unit: int = 1) -> Iterable[Algorithm]:
    scores, sizes, m = random_sum
    if m is None:
        return sign_algorithms(scores.repeat(sizes).tolist()) if sizes.sum() <= MOST_SIGNS else []
    if len(scores) > MOST_GROUPS:
        return []
    return sum_algorithms(list(zip(scores.tolist(), sizes.tolist(), strict=True)), m, unit)


def sum_algorithms(groups: Sequence[Group], m: int, unit: int = 1) -> Iterator[Algorithm]:
    """`groups` rise strictly. Scores that are not averages of ties are multiples of `unit`."""
    pooled, base = sum(size for _, size in groups), groups[0][0]
    if 2 * m > pooled:
        total = sum(score * size for score, size in groups)
        yield from (each.moved(total, -1) for each in sum_algorithms(groups, pooled - m, unit))
    elif len(groups) == 1:
        yield CONSTANT._replace(run=lambda: _constant(base * m, pooled, m))
    else:
        step = math.gcd(*(score - base for score, _ in groups))
        reduced = [((score - base) // step, size) for score, size in groups]
        mixed = partial(
            _split_up_mixed, denominators=[unit // math.gcd(unit, a) for a, _ in groups]
        )
        ways: list[Callable[[Sequence[Group], int], list[Algorithm]]]
        ways = [_shift, _listed, _split_up_dense, _split_up_listed, mixed]
        for listed in ways:
            yield from (each.moved(base * m, step) for each in listed(reduced, m))


def _constant(numerator: int, pooled: int, m: int) -> FrequencyTable:
    # Only tied data get here with many values, and their p-value is 1 whatever the count.
    return FrequencyTable([numerator], [math.comb(pooled, m) if pooled <= MOST_DENSE_SCORES else 1])


def _bits(groups: Sequence[Group], m: int) -> float:
    """The width of the largest count among subsets of up to `m`."""
    pooled = sum(size for _, size in groups)
    size = min(m, pooled // 2)
    return arrangement_bits(size, pooled - size)


def _numerator_bits(groups: Sequence[Group], m: int) -> int:
    return (groups[-1][0] * m).bit_length()


def _spread(groups: Sequence[Group], m: int) -> list[int]:
    """Every score on its own, or nothing where a lattice is out of the question."""
    if (
        _numerator_bits(groups, m) > NUMERATOR_BITS
        or sum(size for _, size in groups) > MOST_DENSE_SCORES
    ):
        return []
    return list(chain.from_iterable(starmap(repeat, groups)))


def _listed_cost(groups: Sequence[Group], m: int) -> float:
    """The calls that build a `ListedSums`."""
    pooled = sum(size for _, size in groups)
    return 2 * CALL_COST * sum(min(size, m) for _, size in groups) * min(m, pooled)


def _shift(groups: Sequence[Group], m: int) -> list[Algorithm]:
    if not (scores := _spread(groups, m)):
        return []
    sums, bits = DenseSums(scores, m), _bits(groups, m)
    values = sum(scores[-m:]) - sum(scores[:m]) + 1

    def run() -> NullDistribution:
        return FrequencyTable.from_dense(sums.rows(count_dtype(bits))[m].tolist(), sums.start(m))

    memory = sums.entries * (8 if bits < 62 else 40 + bits / 7) + frequency_table_bytes(
        values, bits
    )
    return [
        Algorithm(
            name="shift",
            cost=sums.cost(bits) + values * 2e-7,
            memory=memory,
            run=run,
            tabulates=True,
            preferred_up_to=TRIVIAL,
        )
    ]


def _listed(groups: Sequence[Group], m: int) -> list[Algorithm]:
    entries, bits = count_allocations(groups, m, MOST_ENTRIES), _bits(groups, m)
    if entries == math.inf:
        return []
    numerator_bits = _numerator_bits(groups, m)
    values = min(entries, 2 ** min(bits, 60))

    def run() -> NullDistribution:
        sums = ListedSums(groups, m)
        numerators = sums.sums(count_dtype(numerator_bits))[m]
        return FrequencyTable(*tally(numerators, sums.weights(count_dtype(bits))[m]))

    each = 4e-7 if numerator_bits < 62 else 2e-6
    cost = values * each + entries * 4 * addition_cost(bits) * (1 + bits / 300)
    memory = entries * (16 if bits < 62 else 50 + bits / 7) + frequency_table_bytes(
        values, bits, numerator_bits
    )
    return [
        Algorithm(
            name="enumeration",
            cost=cost + _listed_cost(groups, m),
            memory=memory,
            run=run,
            tabulates=True,
        )
    ]


def _number_types(bits: float, total_bits: float) -> list[tuple[type, float]]:
    """The types that can hold a half's counts, each with the width that costs its arithmetic."""
    doubles: list[tuple[type, float]] = [(np.float64, 0)] if 62 <= total_bits < DOUBLE_BITS else []
    return [(count_dtype(bits), bits), *doubles]


def _join_cost(entries: float, dtype: type, total_bits: float) -> float:
    """Two tails' worth. Products too wide for 64 bits are made one at a time."""
    wide = dtype is not np.float64 and total_bits >= 62
    return entries * (1e-7 + 3e-13 * total_bits**2 if wide else 5e-9)


def _split_up_dense(groups: Sequence[Group], m: int) -> list[Algorithm]:
    if not (scores := _spread(groups, m)):
        return []
    middle = len(scores) // 2
    low, high = DenseSums(scores[:middle], m), DenseSums(scores[middle:], m)
    entries, total_bits = low.entries + high.entries, _bits(groups, m)

    def algorithm(dtype: type, bits: float) -> Algorithm:
        return Algorithm(
            name="split-up",
            cost=low.cost(bits) + high.cost(bits) + _join_cost(entries, dtype, total_bits),
            memory=entries * (40 + bits / 7 if dtype is object else 8),
            run=lambda: SplitUp(groups, m, (dense_half(low, dtype), dense_half(high, dtype))),
            in_integers=dtype is not np.float64,
        )

    return [algorithm(*kind) for kind in _number_types(_bits([(0, high.n)], m), total_bits)]


def _split_up_listed(groups: Sequence[Group], m: int) -> list[Algorithm]:
    halves: tuple[list[Group], list[Group]] = [], []
    loads = [0.0, 0.0]
    for group in sorted(groups, key=lambda group: -group[1]):
        lighter = loads[1] < loads[0]
        halves[lighter].append(group)
        loads[lighter] += math.log(min(group[1], m) + 1)
    entries = sum(count_allocations(half, m, MOST_ENTRIES) for half in halves)
    if entries == math.inf:
        return []
    dropped, total_bits = max(0, _numerator_bits(groups, m) - NUMERATOR_BITS), _bits(groups, m)

    def algorithm(dtype: type, bits: float) -> Algorithm:
        def run() -> NullDistribution:
            first, second = (listed_half(half, m, dtype, dropped) for half in halves)
            return SplitUp(groups, m, (first, second), dropped)

        cost = entries * 1e-7 + _join_cost(entries, dtype, total_bits)
        cost += sum(_listed_cost(half, m) for half in halves)
        memory = entries * (60 + bits / 7 if dtype is object else 22)
        return Algorithm(
            name="split-up", cost=cost, memory=memory, run=run, in_integers=dtype is not np.float64
        )

    widest = max(_bits(half, m) for half in halves)
    listed = [algorithm(*kind) for kind in _number_types(widest, total_bits)]
    if (pooled := sum(size for _, size in groups)) in SINGLY_LISTED and not dropped:
        # Lists without weights are longer where a few values tie, but join far quicker.
        singles = [(score, 1) for score in _spread(groups, m)]
        low, high = singles[: pooled // 2], singles[pooled // 2 :]

        def run() -> NullDistribution:
            first, second = (listed_half(half, m, np.int64, 0) for half in (low, high))
            return SplitUp(groups, m, (first, second))

        length = 2 ** len(low) + 2 ** len(high)
        listed.append(Algorithm(name="split-up", cost=3e-8 * length, memory=16 * length, run=run))
    return listed


def _split_up_mixed(
    groups: Sequence[Group], m: int, denominators: Sequence[int]
) -> list[Algorithm]:
    """Averages of ties need a fine lattice. List those groups; the rest keep a coarse one."""
    total_bits = _bits(groups, m)
    if total_bits >= DOUBLE_BITS or not _spread(groups, m):
        return []
    dtype = np.int64 if total_bits < 62 else np.float64

    def algorithm(coarse: list[Group], fine: list[Group]) -> Algorithm:
        sums = DenseSums(_spread(coarse, m), m)
        entries = count_allocations(fine, m, MOST_ENTRIES)
        return Algorithm(
            name="split-up",
            cost=sums.cost(0) + sums.entries * 2e-8 + entries * 1e-7 + _listed_cost(fine, m),
            memory=sums.entries * 8 + entries * 22,
            run=lambda: SplitUp(
                groups, m, (listed_half(fine, m, dtype, 0), dense_half(sums, dtype))
            ),
            in_integers=dtype is np.int64,
        )

    marked = list(zip(groups, denominators, strict=True))
    return [
        algorithm([g for g, d in marked if d <= limit], [g for g, d in marked if d > limit])
        for limit in islice(sorted(set(denominators))[:-1], 6)
    ]


def sum_cumulants(scores: Sequence[int], m: int, how_many: int = 4) -> list[Fraction]:
    """The first two or four cumulants, from the probabilities that given scores are all drawn."""
    pooled, whole = len(scores), sum(scores)
    centred = [pooled * score - whole for score in scores]
    p1, p2, p3, p4 = (Fraction(math.perm(m, k), math.perm(pooled, k) or 1) for k in (1, 2, 3, 4))

    def power_sum(power: int) -> Fraction:
        return Fraction(sum(score**power for score in centred), pooled**power)

    squares = power_sum(2)
    variance = (p1 - p2) * squares
    if how_many == 2:
        return [p1 * whole, variance]
    third = (p1 - 3 * p2 + 2 * p3) * power_sum(3)
    fourth = (p1 - 7 * p2 + 12 * p3 - 6 * p4) * power_sum(4) + 3 * (p2 - 2 * p3 + p4) * squares**2
    return [p1 * whole, variance, third, fourth - 3 * variance**2]
