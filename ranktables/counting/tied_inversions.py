"""Jonckheere's J given the ties, counted in halves so that keys are whole."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ranktables.counting.inversions import pair_count
from ranktables.counting.law import Listing
from ranktables.counting.routes import Route, arrangement_bits


def tied_inversion_routes(sizes: Sequence[int], ties: Sequence[int]) -> list[Route]:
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
            steps * (4e-6 + packed_bytes * 4e-10),
            2 * ways.max() * (packed_bytes + 200),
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
