"""Jonckheere's J given the ties, counted in halves so that keys are whole."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ranktables.counting.inversions.untied import pair_count
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Listing
from ranktables.counting.laws.routes import Route, arrangement_bits

MOST_DEALT = 2000
MOST_SAMPLES = 100


def dealing_routes(sizes: Sequence[int], ties: Sequence[int]) -> list[Route]:
    pooled = sum(sizes)
    if pooled > MOST_DEALT or len(sizes) > MOST_SAMPLES:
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
        Route(
            steps * (2e-6 + 3e-7 * len(sizes) + packed_bytes * 4e-10) + pair_count(sizes) * 1e-6,
            (2 * states.max() + 4) * (packed_bytes + 200),
            lambda: list_tied_inversions(sizes, ties),
            lists=True,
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


def list_tied_inversions(sizes: Sequence[int], ties: Sequence[int]) -> Listing:
    """Deal each group of equal values to the samples, smallest first.

    A state is the room left in the samples that are not full: which ones are full no longer
    matters. Its counts, from its lowest key on, are packed into one integer, so that a shift moves
    them all at once.
    """
    width = int(arrangement_bits(*sizes)) // 8 + 2
    states = {tuple(sizes): (0, 1)}
    for tied in ties:
        following: dict[tuple[int, ...], tuple[int, int]] = {}
        for room, (lowest, packed) in states.items():
            for shares in shares_of(tied, room):
                ways, key, later, undealt, left = 1, lowest, sum(room), tied, []
                for free, share in zip(room, shares, strict=True):
                    later -= free
                    if share:
                        ways *= math.comb(undealt, share)
                        undealt -= share
                        key += share * (2 * later - undealt)
                    if free > share:
                        left.append(free - share)
                state, counts = tuple(left), packed * ways if ways > 1 else packed
                if known := following.get(state):
                    if known[0] < key:
                        key, counts = known[0], known[1] + (counts << 8 * width * (key - known[0]))
                    else:
                        counts += known[1] << 8 * width * (known[0] - key)
                following[state] = key, counts
        states = following
    lowest, packed = states[()]
    raw = packed.to_bytes(packed.bit_length() // 8 + 1, "little")
    return Listing.from_dense(
        [int.from_bytes(raw[i : i + width], "little") for i in range(0, len(raw), width)], lowest
    )


def shares_of(amount: int, room: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Every way to share out an amount within the room."""
    if amount == 0:
        yield (0,) * len(room)
    elif amount == 1:
        zeros = (0,) * len(room)
        yield from ((*zeros[:i], 1, *zeros[i + 1 :]) for i, free in enumerate(room) if free)
    elif len(room) == 1:
        yield (amount,)
    else:
        for first in range(max(0, amount - sum(room[1:])), min(amount, room[0]) + 1):
            for rest in shares_of(amount - first, room[1:]):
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
