"""The joint counts of any number of groups' score sums, listing only what can happen.

Scores are dealt one at a time. A state holds each group's number of scores and their sum, in one
code. Groups of equal size are interchangeable, so their codes are kept sorted.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.limbs import limbs_for, merged, sort_down_columns
from ranktables.counting.laws.routes import WORK_LIMIT

REACHED_SHARE = 0.78
MOST_LABELLED = 100  # past this many scores, 1 / dealt! is too small for a double to be of use


def dealt_sums(scores: Sequence[int], sizes: Sequence[int]) -> tuple[Array, Array, Array]:
    """Deals scores, from 0 up, to groups with these rising sizes, which need not all fill.

    Gives each group's number of scores and their sum, one column a state, and the counts in limbs.
    """
    width = sum(scores) + 1
    kind = np.int32 if width * (len(scores) + 1) < 2**31 else np.int64
    full = np.array([width * min(size, len(scores)) for size in sizes], kind)[:, None]
    states, counts = np.zeros((len(sizes), 1), kind), np.ones((1, 1), np.int64)
    alike = [(sizes.index(size), repeats) for size, repeats in Counter(sizes).items()]
    for score in scores:
        takers, origins = np.nonzero(states < full)
        states = states.take(origins, axis=1)
        states[takers, np.arange(len(origins))] += width + score
        for first, repeats in alike:
            sort_down_columns(states[first : first + repeats])
        places, counts = merged(states[:-1], counts, origins)
        states = states.take(places, axis=1)
    held, sums = np.divmod(states.astype(np.int64), width)
    return held, sums, counts


def dealt_sums_price(scores: Sequence[int], sizes: Sequence[int]) -> tuple[float, float, float]:
    """The work, the memory and the number of last states, from a few of the layers."""
    groups, stride = len(sizes), 1 + len(scores) // 10
    work, most, last = len(scores) * (6e-5 + 1e-5 * groups), 1.0, 1.0
    for dealt in range(len(scores), 0, -stride):
        states = _likely_states(scores[:dealt], sizes)
        bits = dealt * math.log2(groups)
        work += stride * states * groups * (4e-8 + 5e-9 * groups + 8e-9 * limbs_for(bits))
        most = max(most, states * (groups * (40 + 5 * groups) + 32 * limbs_for(bits)))
        last = states if dealt == len(scores) else last
        if work > WORK_LIMIT:
            return math.inf, most, last
    return work, most, last


def _likely_states(scores: Sequence[int], sizes: Sequence[int]) -> float:
    """The fewer of the states that fit on the lattice, and the deals that differ."""
    dealt = len(scores)
    least = np.concatenate(([0.0], np.cumsum(scores, dtype=float)))
    ranges = least[-1] - least[::-1] - least + 1
    # Few distinct scores leave gaps in the range of sums.
    mixes = np.ones(1)
    for repeats in Counter(scores).values():
        mixes = np.minimum(np.convolve(mixes, np.ones(repeats + 1)), 1e30)
    ranges = np.minimum(ranges, mixes)
    lattice, labelled = np.ones(1), np.ones(1)
    for size, repeats in Counter(sizes).items():
        lattice = np.convolve(lattice, _multisets(ranges[: size + 1], repeats, dealt))[: dealt + 1]
        if dealt <= MOST_LABELLED:
            labelled = np.convolve(labelled, _partitions(size, repeats, dealt))[: dealt + 1]
    # The sums must add up to the scores' total. Most states share the scores as evenly as can be.
    spreads = (ranges[_even_shares(dealt, sizes)] ** 2 - 1) / 12
    on_lattice = float(lattice[dealt]) / math.sqrt(1 + 2 * math.pi * spreads.sum())
    # The more groups have widely spread sums, the more of the lattice no deal reaches.
    on_lattice *= math.pow(REACHED_SHARE, np.clip(spreads.sum() / (1 + spreads.max()) - 1, 0, 3))
    if dealt > MOST_LABELLED:
        return on_lattice
    return min(on_lattice, float(labelled[dealt]) * math.factorial(dealt))


def _even_shares(dealt: int, sizes: Sequence[int]) -> list[int]:
    shares: list[int] = []
    for place, size in enumerate(sizes):
        shares.append(min(size, (dealt - sum(shares)) // (len(sizes) - place)))
    return shares


def _multisets(kinds: Array, taken: int, dealt: int) -> Array:
    """By their total, the ways to choose `taken` with repeats, from `kinds[c]` things of size c."""
    found = [np.ones(1)]
    for count in range(1, min(taken, dealt) + 1):  # Newton's identities
        ways = np.zeros(dealt + 1)
        for power in range(1, count + 1):
            stretched = np.zeros(dealt + 1)
            stretched[::power][: len(kinds)] = kinds[: dealt // power + 1]
            ways += np.convolve(stretched, found[count - power])[: dealt + 1]
        found.append(np.minimum(ways / count, 1e30))
    return found[-1]


def _partitions(size: int, parts: int, dealt: int) -> Array:
    """The exponential generating function of splits into at most `parts` sets of up to `size`."""
    one = np.array([0] + [1 / math.factorial(held) for held in range(1, min(size, dealt) + 1)])
    term: Array = np.eye(1, dealt + 1)[0]
    total = term.copy()
    for count in range(1, min(parts, dealt) + 1):
        term = np.convolve(term, one)[: dealt + 1] / count
        total += term
    return total
