"""Jonckheere's J given the ties, counted in halves so that keys are whole."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from operator import sub

import numpy as np

from ranktables.counting.inversions.untied import pair_count
from ranktables.counting.laws.arrays import Array, tally
from ranktables.counting.laws.law import Listing
from ranktables.counting.laws.routes import Route, arrangement_bits

MOST_TABLES = 10**6
MOST_TABLE_ROWS = 30


def tied_inversion_routes(sizes: Sequence[int], ties: Sequence[int]) -> list[Route]:
    return [*_dealing_routes(sizes, ties), *_table_routes(sizes, ties)]


def doubled_inversions(tables: Array) -> Array:
    """2J, where `tables[..., i, s]` of sample s equal the i-th smallest distinct value."""
    earlier = tables.cumsum(axis=-1) - tables
    doubled: Array = (tables * (2 * earlier.cumsum(axis=-2) - earlier)).sum(axis=(-2, -1))
    return doubled


def _table_routes(sizes: Sequence[int], ties: Sequence[int]) -> list[Route]:
    if len(ties) > MOST_TABLE_ROWS or len(sizes) > MOST_TABLE_ROWS:
        return []
    rest, bits = sorted(ties)[:-1], arrangement_bits(*ties)
    tables = math.prod(
        min(math.comb(tied + len(sizes) - 1, tied), math.prod(s + 1 for s in sorted(sizes)[:-1]))
        for tied in rest
    )
    if tables > MOST_TABLES:
        return []
    each = len(sizes) * (2e-6 + len(ties) * 1e-7 + 1e-13 * bits**2)
    memory = tables * (300 + 32 * len(sizes) * len(ties) + bits / 3)
    work = tables * each + sum(rest) * len(sizes) * 1e-12 * bits**2
    return [Route(work, memory, lambda: list_tables(sizes, ties), lists=True)]


def list_tables(sizes: Sequence[int], ties: Sequence[int]) -> Listing:
    """Every table of samples by values. The commonest value takes the places that are left.

    It counts the ways to put the values in the samples' places, which are few for rare values.
    """
    commonest, choose = ties.index(max(ties)), cache(math.comb)
    partial: list[tuple[tuple[tuple[int, ...], ...], tuple[int, ...], int]] = [((), (*sizes,), 1)]
    for tied in (*ties[:commonest], *ties[commonest + 1 :]):
        partial = [
            ((*rows, row), (*map(sub, room, row),), ways * math.prod(map(choose, room, row)))
            for rows, room, ways in partial
            for row in _shares(tied, room)
        ]
    tables = np.array([(*rows[:commonest], room, *rows[commonest:]) for rows, room, _ in partial])
    counts = np.array([ways for *_, ways in partial], object)
    return Listing(*tally(doubled_inversions(tables), counts))


def _dealing_routes(sizes: Sequence[int], ties: Sequence[int]) -> list[Route]:
    if sum(sizes) > 2000 or sum(math.log2(size + 1) for size in sizes) > 30:
        return []
    # ways[k] is the number of ways to take k values from the samples.
    ways = np.ones(1)
    for size in sizes:
        ways = np.convolve(ways, np.ones(size + 1))
    done = np.cumsum([0, *ties[:-1]])
    steps = float((ways[done] * np.minimum(ways[list(ties)], ways[done + ties])).sum())
    packed_bytes = 2 * pair_count(sizes) * (arrangement_bits(*sizes) / 8 + 1)
    return [
        Route(
            steps * (4e-6 + packed_bytes * 4e-10) + pair_count(sizes) * 1e-6,
            (2 * ways[done].max() + 4) * (packed_bytes + 200),
            lambda: list_tied_inversions(sizes, ties),
            lists=True,
        )
    ]


def list_tied_inversions(sizes: Sequence[int], ties: Sequence[int]) -> Listing:
    """Deal each group of equal values to the samples, smallest first.

    A state's counts are packed into one integer, so that a shift moves them all at once.
    """
    width = int(arrangement_bits(*sizes)) // 8 + 2
    states = {(0,) * len(sizes): 1}
    for tied in ties:
        following: dict[tuple[int, ...], int] = defaultdict(int)
        for used, packed in states.items():
            room = [size - taken for size, taken in zip(sizes, used, strict=True)]
            for shares in _shares(tied, room):
                ways, gain, earlier, dealt = 1, 0, 0, 0
                for taken, share in zip(used, shares, strict=True):
                    gain += share * (2 * earlier + dealt)
                    earlier += taken
                    dealt += share
                    ways *= math.comb(dealt, share)
                state = tuple(a + b for a, b in zip(used, shares, strict=True))
                following[state] += (packed * ways) << (8 * width * gain)
        states = following
    raw = states[tuple(sizes)].to_bytes(width * (2 * pair_count(sizes) + 1), "little")
    return Listing.from_dense(
        [int.from_bytes(raw[i : i + width], "little") for i in range(0, len(raw), width)]
    )


def _shares(amount: int, room: Sequence[int]) -> Iterator[tuple[int, ...]]:
    if amount == 0:
        yield (0,) * len(room)
        return
    if len(room) == 1:
        yield (amount,)
        return
    for first in range(max(0, amount - sum(room[1:])), min(amount, room[0]) + 1):
        for rest in _shares(amount - first, room[1:]):
            yield (first, *rest)


def tied_inversion_variance(sizes: Sequence[int], ties: Sequence[int]) -> Fraction:
    """The variance of J itself: Kendall's formula for two rankings with ties."""

    def falling(counts: Sequence[int], length: int) -> int:
        return sum(math.perm(count, length) for count in counts)

    pooled = sum(sizes)
    pairs, triples = math.perm(pooled, 2), math.perm(pooled, 3)
    variance = Fraction((pairs - falling(sizes, 2)) * (pairs - falling(ties, 2)), 8 * pairs)
    if triples:
        mixed = (triples - falling(sizes, 3)) * (triples - falling(ties, 3))
        variance += Fraction(mixed, 36 * triples)
    return variance


def tied_inversion_skewness(sizes: Sequence[int], ties: Sequence[int]) -> float:
    """That of J's linear part, the sum over the values of their midrank times their sample's."""

    def skewness(counts: Sequence[int]) -> float:
        weights = np.array(counts) / pooled
        centred = weights.cumsum() - weights / 2 - 0.5
        return float(weights @ centred**3 / (weights @ centred**2) ** 1.5)

    pooled = sum(sizes)
    return skewness(sizes) * skewness(ties) / math.sqrt(pooled)
