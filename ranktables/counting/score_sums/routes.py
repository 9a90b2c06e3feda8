"""The routes to the sum of some scores drawn without replacement, and its cumulants."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice

import numpy as np

from ranktables.counting.laws.arrays import count_dtype, tally
from ranktables.counting.laws.law import Law, Listing, listing_bytes
from ranktables.counting.laws.routes import Route, addition_work, arrangement_bits
from ranktables.counting.score_sums.meet_in_the_middle import (
    KEY_BITS,
    JoinedHalves,
    dense_half,
    listed_half,
)
from ranktables.counting.score_sums.subset_sums import DenseSums, Group, ListedSums, count_shares

MOST_GROUPS = 20_000
MOST_DENSE_SCORES = 50_000
MOST_ENTRIES = 2e7
DOUBLE_BITS = 990  # counts in doubles stay clear of overflow
CALL_WORK = 1e-6  # one NumPy call
TRIVIAL = 1e-3  # cheaper than pricing the other routes


def merged(groups: Iterable[Group]) -> list[Group]:
    """One group for each distinct score, rising."""
    sizes: Counter[int] = Counter()
    for score, size in groups:
        sizes[score] += size
    return sorted(sizes.items())


def sum_routes(groups: Sequence[Group], taken: int, unit: int = 1) -> list[Route]:
    """`groups` are merged. Scores that are not averages of ties are multiples of `unit`."""
    pooled = sum(size for _, size in groups)
    if 2 * taken > pooled:
        whole = sum(score * size for score, size in groups)
        return [route.moved(whole, -1) for route in sum_routes(groups, pooled - taken, unit)]
    base = groups[0][0]
    if len(groups) == 1:
        return [Route(0, 0, lambda: _constant(base * taken, pooled, taken), lists=True)]
    if len(groups) > MOST_GROUPS:
        return []
    step = math.gcd(*(score - base for score, _ in groups))
    reduced = [((score - base) // step, size) for score, size in groups]
    routes = _dense_listing(reduced, taken)
    if not routes or routes[0].work > TRIVIAL:
        denominators = [unit // math.gcd(unit, score) for score, _ in groups]
        routes += [
            *_sparse_listing(reduced, taken),
            *_dense_halves(reduced, taken),
            *_listed_halves(reduced, taken),
            *_mixed_halves(reduced, taken, denominators),
        ]
    return [route.moved(base * taken, step) for route in routes]


def _constant(key: int, pooled: int, taken: int) -> Listing:
    # Only tied data get here with many values, and their p-value is 1 whatever the count.
    return Listing([key], [math.comb(pooled, taken) if pooled <= MOST_DENSE_SCORES else 1])


def _bits(groups: Sequence[Group], taken: int) -> float:
    """The width of the largest count among subsets of up to `taken`."""
    pooled = sum(size for _, size in groups)
    size = min(taken, pooled // 2)
    return arrangement_bits(size, pooled - size)


def _key_bits(groups: Sequence[Group], taken: int) -> int:
    return (groups[-1][0] * taken).bit_length()


def _spread(groups: Sequence[Group], taken: int) -> list[int]:
    """Every score on its own, or nothing where a lattice is out of the question."""
    if _key_bits(groups, taken) > KEY_BITS or sum(size for _, size in groups) > MOST_DENSE_SCORES:
        return []
    return [score for score, size in groups for _ in range(size)]


def _dense_work(sums: DenseSums, bits: float) -> float:
    return sums.additions * addition_work(bits) + sums.calls * CALL_WORK


def _listed_work(groups: Sequence[Group], taken: int) -> float:
    """The calls that build a `ListedSums`."""
    pooled = sum(size for _, size in groups)
    return 2 * CALL_WORK * sum(min(size, taken) for _, size in groups) * min(taken, pooled)


def _dense_listing(groups: Sequence[Group], taken: int) -> list[Route]:
    if not (scores := _spread(groups, taken)):
        return []
    sums, bits = DenseSums(scores, taken), _bits(groups, taken)
    values = sum(scores[-taken:]) - sum(scores[:taken]) + 1

    def run() -> Law:
        return Listing.from_dense(sums.rows(count_dtype(bits))[taken].tolist(), sums.start(taken))

    memory = sums.entries * (8 if bits < 62 else 40 + bits / 7) + listing_bytes(values, bits)
    return [Route(_dense_work(sums, bits) + values * 2e-7, memory, run, lists=True)]


def _sparse_listing(groups: Sequence[Group], taken: int) -> list[Route]:
    entries, bits = count_shares(groups, taken, MOST_ENTRIES), _bits(groups, taken)
    if entries == math.inf:
        return []
    key_bits = _key_bits(groups, taken)
    values = min(entries, 2 ** min(bits, 60))

    def run() -> Law:
        sums = ListedSums(groups, taken)
        keys = sums.sums(count_dtype(key_bits))[taken]
        return Listing(*tally(keys, sums.weights(count_dtype(bits))[taken]))

    each = 4e-7 if key_bits < 62 else 2e-6
    work = values * each + entries * 4 * addition_work(bits) * (1 + bits / 300)
    memory = entries * (16 if bits < 62 else 50 + bits / 7) + listing_bytes(values, bits, key_bits)
    return [Route(work + _listed_work(groups, taken), memory, run, lists=True)]


def _number_types(bits: float, whole_bits: float) -> list[tuple[type, float]]:
    """The types that can hold a half's counts, each with the width that prices its arithmetic."""
    doubles: list[tuple[type, float]] = [(np.float64, 0)] if 62 <= whole_bits < DOUBLE_BITS else []
    return [(count_dtype(bits), bits), *doubles]


def _join_work(entries: float, dtype: type, whole_bits: float) -> float:
    """Two tails' worth. Products too wide for 64 bits are made one at a time."""
    wide = dtype is not np.float64 and whole_bits >= 62
    return entries * (1e-7 + 3e-13 * whole_bits**2 if wide else 5e-9)


def _dense_halves(groups: Sequence[Group], taken: int) -> list[Route]:
    if not (scores := _spread(groups, taken)):
        return []
    middle = len(scores) // 2
    low, high = DenseSums(scores[:middle], taken), DenseSums(scores[middle:], taken)
    entries, whole_bits = low.entries + high.entries, _bits(groups, taken)

    def route(dtype: type, bits: float) -> Route:
        return Route(
            _dense_work(low, bits)
            + _dense_work(high, bits)
            + _join_work(entries, dtype, whole_bits),
            entries * (40 + bits / 7 if dtype is object else 8),
            lambda: JoinedHalves(groups, taken, (dense_half(low, dtype), dense_half(high, dtype))),
            counted=dtype is not np.float64,
        )

    return [route(*kind) for kind in _number_types(_bits([(0, high.n)], taken), whole_bits)]


def _listed_halves(groups: Sequence[Group], taken: int) -> list[Route]:
    halves: tuple[list[Group], list[Group]] = [], []
    loads = [0.0, 0.0]
    for group in sorted(groups, key=lambda group: -group[1]):
        lighter = loads[1] < loads[0]
        halves[lighter].append(group)
        loads[lighter] += math.log(min(group[1], taken) + 1)
    entries = sum(count_shares(half, taken, MOST_ENTRIES) for half in halves)
    if entries == math.inf:
        return []
    dropped, whole_bits = max(0, _key_bits(groups, taken) - KEY_BITS), _bits(groups, taken)

    def route(dtype: type, bits: float) -> Route:
        def run() -> Law:
            first, second = (listed_half(half, taken, dtype, dropped) for half in halves)
            return JoinedHalves(groups, taken, (first, second), dropped)

        work = entries * 1e-7 + _join_work(entries, dtype, whole_bits)
        work += sum(_listed_work(half, taken) for half in halves)
        memory = entries * (60 + bits / 7 if dtype is object else 22)
        return Route(work, memory, run, counted=dtype is not np.float64)

    widest = max(_bits(half, taken) for half in halves)
    return [route(*kind) for kind in _number_types(widest, whole_bits)]


def _mixed_halves(groups: Sequence[Group], taken: int, denominators: Sequence[int]) -> list[Route]:
    """Averages of ties need a fine lattice. List those groups; the rest keep a coarse one."""
    whole_bits = _bits(groups, taken)
    if whole_bits >= DOUBLE_BITS or not _spread(groups, taken):
        return []
    dtype = np.int64 if whole_bits < 62 else np.float64

    def route(coarse: list[Group], fine: list[Group]) -> Route:
        sums = DenseSums(_spread(coarse, taken), taken)
        entries = count_shares(fine, taken, MOST_ENTRIES)
        return Route(
            _dense_work(sums, 0) + sums.entries * 2e-8 + entries * 1e-7 + _listed_work(fine, taken),
            sums.entries * 8 + entries * 22,
            lambda: JoinedHalves(
                groups, taken, (listed_half(fine, taken, dtype, 0), dense_half(sums, dtype))
            ),
            counted=dtype is np.int64,
        )

    marked = list(zip(groups, denominators, strict=True))
    return [
        route([g for g, d in marked if d <= limit], [g for g, d in marked if d > limit])
        for limit in islice(sorted(set(denominators))[:-1], 6)
    ]


def sum_cumulants(scores: Sequence[int], taken: int, how_many: int = 4) -> list[Fraction]:
    """The first two or four cumulants, from the chances that given scores are all drawn."""
    pooled, whole = len(scores), sum(scores)
    centred = [pooled * score - whole for score in scores]
    p1, p2, p3, p4 = (
        Fraction(math.perm(taken, k), math.perm(pooled, k) or 1) for k in (1, 2, 3, 4)
    )

    def power_sum(power: int) -> Fraction:
        return Fraction(sum(score**power for score in centred), pooled**power)

    squares = power_sum(2)
    variance = (p1 - p2) * squares
    if how_many == 2:
        return [p1 * whole, variance]
    third = (p1 - 3 * p2 + 2 * p3) * power_sum(3)
    fourth = (p1 - 7 * p2 + 12 * p3 - 6 * p4) * power_sum(4) + 3 * (p2 - 2 * p3 + p4) * squares**2
    return [p1 * whole, variance, third, fourth - 3 * variance**2]
