"""Two-way tables with fixed margins: the allocation recursion for tied J and S, and enumeration.

Source: ours. J is doubled, so that it is an integer.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from operator import sub

import numpy as np

from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.arrays import Array, tally
from ranktables.core.distributions import FrequencyTable
from ranktables.exact.inversions import pair_count

MOST_ALLOCATED = 2000
MOST_SAMPLES = 100
MOST_TABLES = 10**6
MOST_LINES = 30
TableKeys = Callable[[Array], Array]


def allocation_algorithms(sizes: Sequence[int], ties: Sequence[int]) -> list[Algorithm]:
    pooled = sum(sizes)
    if pooled > MOST_ALLOCATED or len(sizes) > MOST_SAMPLES:
        return []
    # ways[k] is the number of ways to take k values from the samples.
    ways = np.ones(1)
    for size in sizes:
        ways = np.convolve(ways, np.ones(size + 1))
    left = pooled - np.cumsum([0, *ties[:-1]])
    states = _count_states(sizes)[left]
    steps = float((states * np.minimum(ways[list(ties)], ways[left - ties])).sum())
    packed_bytes = 2 * pair_count(sizes) * (arrangement_bits(*sizes) / 8 + 1)
    return [
        Algorithm(
            name="allocation recursion",
            cost=steps * (2e-6 + 3e-7 * len(sizes) + packed_bytes * 4e-10)
            + pair_count(sizes) * 1e-6,
            memory=(2 * states.max() + 4) * (packed_bytes + 200),
            run=lambda: list_tied_inversions(sizes, ties),
            tabulates=True,
        )
    ]


def _count_states(sizes: Sequence[int]) -> Array:
    """How many states have each total. Each of a state's entries takes the first sample it fits."""
    pooled = sum(sizes)
    from_here = np.zeros((len(sizes) + 1, pooled + 1))
    from_here[:, 0] = 1
    for first in range(len(sizes) - 1, -1, -1):
        fitted = 0
        for place, size in enumerate(sizes[first:], first):
            if size > fitted:
                entries = (np.arange(size + 1) > fitted).astype(float)
                from_here[first] += np.convolve(from_here[place + 1], entries)[: pooled + 1]
                fitted = size
    return np.array(from_here[0])


def list_tied_inversions(sizes: Sequence[int], ties: Sequence[int]) -> FrequencyTable:
    """Allocation each group of equal values to the samples, smallest first.

    A state is the room left in the samples that are not full: which ones are full no longer
    matters. Its counts, from its lowest numerator on, are packed into one integer, so that a shift
    moves them all at once.
    """
    width = int(arrangement_bits(*sizes)) // 8 + 2
    states = {tuple(sizes): (0, 1)}
    for tied in ties:
        following: dict[tuple[int, ...], tuple[int, int]] = {}
        for room, (lowest, packed) in states.items():
            for cells in cell_counts(tied, room):
                ways, numerator, later, unallocated, left = 1, lowest, sum(room), tied, []
                for free, share in zip(room, cells, strict=True):
                    later -= free
                    if share:
                        ways *= math.comb(unallocated, share)
                        unallocated -= share
                        numerator += share * (2 * later - unallocated)
                    if free > share:
                        left.append(free - share)
                state, counts = tuple(left), packed * ways if ways > 1 else packed
                if known := following.get(state):
                    if known[0] < numerator:
                        numerator, counts = (
                            known[0],
                            known[1] + (counts << 8 * width * (numerator - known[0])),
                        )
                    else:
                        counts += known[1] << 8 * width * (known[0] - numerator)
                following[state] = numerator, counts
        states = following
    lowest, packed = states[()]
    raw = packed.to_bytes(packed.bit_length() // 8 + 1, "little")
    return FrequencyTable.from_dense(
        [int.from_bytes(raw[i : i + width], "little") for i in range(0, len(raw), width)], lowest
    )


def cell_counts(amount: int, room: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Every way to allocate an amount to cells with this much room."""
    if amount == 0:
        yield (0,) * len(room)
    elif amount == 1:
        zeros = (0,) * len(room)
        yield from ((*zeros[:i], 1, *zeros[i + 1 :]) for i, free in enumerate(room) if free)
    elif len(room) == 1:
        yield (amount,)
    else:
        for first in range(max(0, amount - sum(room[1:])), min(amount, room[0]) + 1):
            for rest in cell_counts(amount - first, room[1:]):
                yield (first, *rest)


def tied_inversion_variance(sizes: Sequence[int], ties: Sequence[int]) -> Fraction:
    """The variance of J itself: Kendall's formula for two rankings with ties."""

    def falling(counts: Sequence[int], length: int) -> int:
        return sum(math.perm(count, length) for count in counts if count >= length)

    pooled = sum(sizes)
    pairs, triples = math.perm(pooled, 2), math.perm(pooled, 3)
    variance = Fraction((pairs - falling(sizes, 2)) * (pairs - falling(ties, 2)), 8 * pairs or 1)
    if triples:
        mixed = (triples - falling(sizes, 3)) * (triples - falling(ties, 3))
        variance += Fraction(mixed, 36 * triples)
    return variance


def table_algorithms(
    rows: Sequence[int], columns: Sequence[int], numerators: TableKeys
) -> list[Algorithm]:
    """`numerators` gives the statistic of each of a stack of tables."""
    if len(rows) > MOST_LINES or len(columns) > MOST_LINES:
        return []
    rest, bits = sorted(rows)[:-1], arrangement_bits(*rows)
    within_columns = math.prod(size + 1 for size in sorted(columns)[:-1])
    tables = math.prod(
        min(math.comb(size + len(columns) - 1, size), within_columns) for size in rest
    )
    if tables > MOST_TABLES:
        return []
    each = len(columns) * (2e-6 + len(rows) * 1e-7 + 1e-13 * bits**2)
    memory = tables * (300 + 32 * len(columns) * len(rows) + bits / 3)
    cost = tables * each + sum(rest) * len(columns) * 1e-12 * bits**2
    return [
        Algorithm(
            name="enumeration",
            cost=cost,
            memory=memory,
            run=lambda: list_tables(rows, columns, numerators),
            tabulates=True,
        )
    ]


def list_tables(
    rows: Sequence[int], columns: Sequence[int], numerators: TableKeys
) -> FrequencyTable:
    """The largest row takes the places that are left.

    It counts the ways to put the rows' values in the columns' places, which are few for rare ones.
    """
    largest, choose = rows.index(max(rows)), cache(math.comb)
    partial: list[tuple[tuple[tuple[int, ...], ...], tuple[int, ...], int]]
    partial = [((), tuple(columns), 1)]
    for size in (*rows[:largest], *rows[largest + 1 :]):
        partial = [
            ((*done, row), (*map(sub, room, row),), ways * math.prod(map(choose, room, row)))
            for done, room, ways in partial
            for row in cell_counts(size, room)
        ]
    tables = [(*done[:largest], room, *done[largest:]) for done, room, _ in partial]
    counts = np.array([ways for *_, ways in partial], object)
    return FrequencyTable(*tally(numerators(np.array(tables, np.int64)), counts))
