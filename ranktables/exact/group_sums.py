"""The rank-sum recursion: the joint counts of several groups' rank sums, one rank at a time.

Source: Iman, Quade and Alexander (1975).

Ranks are doubled and centred, so that mid-ranks are integers and total 0. With D the sum of a
group's ranks, H's numerator is the sum of D^2 lcm(sizes) / size. Three groups take dense arrays
over two sums. More take a list of states, each with every group's count and sum, kept sorted among
groups of equal size.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import BUDGET, QUICK, Algorithm
from ranktables.core.arrays import Array, tally
from ranktables.core.distributions import FrequencyTable, NullDistribution, frequency_table_bytes
from ranktables.exact.limbs import (
    WORD_BITS,
    carried,
    integer_counts,
    limbs_for,
    merged,
    sort_down_columns,
)

# Past these no algorithm is affordable, so none is costed.
MOST_DENSE = 600
MOST_ALLOCATED = 1000
MOST_GROUPS = 40
Layer = dict[tuple[int, int], Array]
REACHED_SHARE = 0.78
MOST_LABELLED = 100  # past this many scores, 1 / allocated! is too small for a double to be of use


def centred_ranks(ties: Array) -> Array:
    """Twice each distinct value's mid-rank, less twice the mean rank."""
    ranks: Array = 2 * ties.cumsum(dtype=np.int64) - ties - int(ties.sum())
    return ranks


def has_wide_numerators(sizes: Sequence[int]) -> bool:
    return math.lcm(*sizes) * sum(sizes) ** 3 >= 2**63


def squares_numerator(sums: Array, sizes: Sequence[int]) -> Array:
    """`sums[i]` holds group i's D. Numerators too large for machine integers come as Python's."""
    common = math.lcm(*sizes)
    sums = sums.astype(object if has_wide_numerators(sizes) else np.int64, copy=False)
    weights = np.array([common // size for size in sizes], sums.dtype)
    numerators: Array = np.tensordot(weights, sums * sums, 1)
    return numerators


class JointSums(NamedTuple):
    """`sums[g, j]` is group g's sum in the j-th state, and `counts[:, j]` that state's count.

    One state may stand for all that differ by an exchange of interchangeable groups.
    """

    sums: Array
    counts: Array
    factor: int = 1  # of every count

    def distribution(self, numerators: Array) -> NullDistribution:
        """That of a statistic with these values, from 0 up, which no such exchange alters."""
        if object in (numerators.dtype, self.counts.dtype):
            return FrequencyTable(*tally(numerators, integer_counts(self.counts) * self.factor))
        places, counts = merged([numerators], self.counts, np.arange(len(numerators)))
        return FrequencyTable(
            numerators[places].tolist(), (integer_counts(counts) * self.factor).tolist()
        )


def joint_algorithms(
    ties: Array, sizes: Sequence[int], control: int | None = None
) -> Iterator[Algorithm[JointSums]]:
    """For three or more groups. `ties[i]` pooled values equal the i-th smallest.

    Groups of equal size are interchangeable, except the one at the index `control`.
    """
    order = sorted(range(len(sizes)), key=lambda group: (sizes[group], group == control))
    rising, ranks = [sizes[group] for group in order], centred_ranks(ties)
    kinds = [(sizes[group], group == control) for group in order]

    def in_given_order(joint: JointSums) -> JointSums:
        return joint._replace(sums=joint.sums[np.argsort(order)])

    if len(sizes) == 3 and sum(sizes) <= MOST_DENSE:
        dense = _dense_algorithm(ranks.repeat(ties), rising)
        yield dense._replace(preferred_up_to=QUICK / 2).then(in_given_order)
    if len(sizes) <= MOST_GROUPS and sum(sizes) - ties.max() <= MOST_ALLOCATED:
        yield _listed_algorithm(ranks, ties, rising, kinds).then(in_given_order)


def squares_algorithms(ties: Array, sizes: Sequence[int]) -> Iterator[Algorithm]:
    for algorithm in joint_algorithms(ties, sizes):
        yield algorithm.then(lambda joint: joint.distribution(squares_numerator(joint.sums, sizes)))


def _reduced(ranks: Array) -> tuple[list[int], int, int]:
    """The rising ranks as origin + step * score, with the scores as small as they can be."""
    origin = int(ranks[0]) if len(ranks) else 0
    step = int(np.gcd.reduce(ranks - origin)) or 1
    return ((ranks - origin) // step).tolist(), origin, step


def _dense_algorithm(ranks: Array, sizes: list[int]) -> Algorithm[JointSums]:
    scores, origin, step = _reduced(ranks)

    def run() -> JointSums:
        sums, counts = three_sums(scores, sizes)
        sums = step * sums + origin * np.array(sizes, np.int64)[:, None]
        return JointSums(sums, counts)

    cost, memory = three_sums_cost(scores, sizes)
    return Algorithm(name="rank-sum recursion", cost=cost, memory=memory, run=run, tabulates=True)


def _listed_algorithm(
    ranks: Array, ties: Array, sizes: list[int], kinds: list[tuple[int, bool]]
) -> Algorithm[JointSums]:
    """The commonest value is not allocated: it fills the places that the others leave."""
    commonest = len(ties) - 1 - int(ties[::-1].argmax())
    filler, fillers = int(ranks[commonest]), int(ties[commonest])
    scores, origin, step = _reduced(np.delete(ranks, commonest).repeat(np.delete(ties, commonest)))

    def run() -> JointSums:
        held, sums, counts = allocated_sums(scores, sizes, kinds)
        left = np.array(sizes, np.int64)[:, None] - held
        sums = step * sums + origin * held + filler * left
        if fillers == 1:
            return JointSums(sums, counts)
        # Count the ways to seat the allocated values; the others' orders are a common factor.
        ways = integer_counts(counts)
        for size, m in zip(sizes, held, strict=True):
            seatings = [math.perm(size, count) for count in range(int(m.max()) + 1)]
            ways *= np.array(seatings, object)[m]
        return JointSums(sums, ways[None])

    cost, memory, states = allocated_sums_cost(scores, sizes)
    orbits = 1 + kinds.count((max(kinds, key=lambda kind: kind[1])[0], False)) * any(
        k[1] for k in kinds
    )
    cost, memory, states = cost * orbits, memory * orbits, states * orbits
    bits = len(scores) * math.log2(sum(sizes))
    cost += states * (5e-7 + len(sizes) * (1e-7 + 3e-13 * bits**2))
    values = min(states, math.lcm(*sizes) * sum(sizes) ** 3 // 10)
    return Algorithm(
        name="rank-sum recursion",
        cost=cost,
        memory=memory + 2 * frequency_table_bytes(values, bits),
        run=run,
        tabulates=True,
    )


def _group_sizes(sizes: Sequence[int], allocated: int) -> list[tuple[int, int]]:
    """What the first two groups can hold. If their sizes are equal, one of each mirrored pair."""
    first, second, third = sizes
    return [
        (a, b)
        for a in range(min(first, allocated) + 1)
        for b in range(
            max(allocated - a - third, a * (first == second)), min(second, allocated - a) + 1
        )
    ]


def three_sums(scores: Sequence[int], sizes: Sequence[int]) -> tuple[Array, Array]:
    """The attainable sums of the three groups, one column each, and their counts in limbs."""
    least = [0, *np.cumsum(scores, dtype=np.int64).tolist()]
    layer: Layer = {(0, 0): np.ones((1, 1, 1), np.int64)}
    largest = 1
    for allocated, score in enumerate(scores, 1):
        if 3 * largest >> WORD_BITS:
            largest = max(int(counts.max()) for counts in layer.values())
        if 3 * largest >> WORD_BITS:
            layer, largest = {share: carried(counts) for share, counts in layer.items()}, 1 << 32
        limbs, previous, layer = max(map(len, layer.values())), layer, {}
        for a, b in _group_sizes(sizes, allocated):
            spans = (
                least[allocated] - least[allocated - held] - least[held] + 1 for held in (a, b)
            )
            counts = layer[a, b] = np.zeros((limbs, *spans), np.int64)
            if (old := previous.get((a, b))) is not None:
                counts[: len(old), : old.shape[1], : old.shape[2]] = old
            if a:
                old = previous[a - 1, b]
                counts[: len(old), score - scores[a - 1] :, : old.shape[2]] += old
            if b:
                old = previous.get((a, b - 1))
                old = previous[b - 1, a].swapaxes(1, 2) if old is None else old
                counts[: len(old), : old.shape[1], score - scores[b - 1] :] += old
        largest *= 3
    counts = layer[sizes[0], sizes[1]]
    rows, columns = np.nonzero(counts.any(axis=0))
    first, second = (
        places.astype(np.int64) + least[size]
        for places, size in ((rows, sizes[0]), (columns, sizes[1]))
    )
    return np.array([first, second, least[-1] - first - second]), counts[:, rows, columns]


def three_sums_cost(scores: Sequence[int], sizes: Sequence[int]) -> tuple[float, float]:
    """The cost and the memory, from a few of the layers."""
    least = np.concatenate(([0.0], np.cumsum(scores, dtype=float)))
    first, second, third = sizes
    stride = 1 + len(scores) // 12
    cost = memory = 0.0
    for allocated in range(len(scores), 0, -stride):
        held = np.arange(min(second, allocated) + 1)
        spans = least[allocated] - least[allocated - held] - least[held] + 1
        m = np.add.outer(held[: first + 1], held)
        possible = (m <= allocated) & (m >= allocated - third)
        share = 0.55 if first == second else 1.0
        bits = min(allocated, 1.5 * (first + second)) * 1.58 - 12
        cells = share * limbs_for(bits + 16 * (bits > 60)) * (spans[: first + 1] @ possible @ spans)
        cost += stride * (cells * 3.5e-9 + share * possible.sum() * 1e-5)
        memory = max(memory, 18 * cells)
        if allocated == len(scores):
            cost, memory = cost + cells * 1e-7, 120 * cells
    return cost, memory


def allocated_sums(
    scores: Sequence[int], sizes: Sequence[int], kinds: Sequence[Hashable] = ()
) -> tuple[Array, Array, Array]:
    """Allocations scores, from 0 up, to groups with these rising sizes, which need not all fill.

    Gives each group's number of scores and their sum, one column a state, and the counts in limbs.
    """
    width = sum(scores) + 1
    kind = np.int32 if width * (len(scores) + 1) < 2**31 else np.int64
    full = np.array([width * min(size, len(scores)) for size in sizes], kind)[:, None]
    states, counts = np.zeros((len(sizes), 1), kind), np.ones((1, 1), np.int64)
    kinds = kinds or sizes
    alike = [(kinds.index(each), repeats) for each, repeats in Counter(kinds).items()]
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


def allocated_sums_cost(scores: Sequence[int], sizes: Sequence[int]) -> tuple[float, float, float]:
    """The cost, the memory and the number of last states, from a few of the layers."""
    groups, stride = len(sizes), 1 + len(scores) // 10
    cost, most, last = len(scores) * (6e-5 + 1e-5 * groups), 1.0, 1.0
    for allocated in range(len(scores), 0, -stride):
        states = _likely_states(scores[:allocated], sizes)
        bits = allocated * math.log2(groups)
        cost += stride * states * groups * (4e-8 + 5e-9 * groups + 8e-9 * limbs_for(bits))
        most = max(most, states * (groups * (40 + 5 * groups) + 32 * limbs_for(bits)))
        last = states if allocated == len(scores) else last
        if cost > BUDGET:
            return math.inf, most, last
    return cost, most, last


def _likely_states(scores: Sequence[int], sizes: Sequence[int]) -> float:
    """The fewer of the states that fit on the lattice, and the allocations that differ."""
    allocated = len(scores)
    least = np.concatenate(([0.0], np.cumsum(scores, dtype=float)))
    ranges = least[-1] - least[::-1] - least + 1
    # Few distinct scores leave gaps in the range of sums.
    mixes = np.ones(1)
    for repeats in Counter(scores).values():
        mixes = np.minimum(np.convolve(mixes, np.ones(repeats + 1)), 1e30)
    ranges = np.minimum(ranges, mixes)
    lattice, labelled = np.ones(1), np.ones(1)
    for size, repeats in Counter(sizes).items():
        lattice = np.convolve(lattice, _multisets(ranges[: size + 1], repeats, allocated))[
            : allocated + 1
        ]
        if allocated <= MOST_LABELLED:
            labelled = np.convolve(labelled, _partitions(size, repeats, allocated))[: allocated + 1]
    # The sums must add up to the scores' total. Most states share the scores as evenly as can be.
    spreads = (ranges[_even_sizes(allocated, sizes)] ** 2 - 1) / 12
    on_lattice = float(lattice[allocated]) / math.sqrt(1 + 2 * math.pi * spreads.sum())
    # The more groups have widely spread sums, the more of the lattice no allocation reaches.
    on_lattice *= math.pow(REACHED_SHARE, np.clip(spreads.sum() / (1 + spreads.max()) - 1, 0, 3))
    if allocated > MOST_LABELLED:
        return on_lattice
    return min(on_lattice, float(labelled[allocated]) * math.factorial(allocated))


def _even_sizes(allocated: int, sizes: Sequence[int]) -> list[int]:
    shares: list[int] = []
    for place, size in enumerate(sizes):
        shares.append(min(size, (allocated - sum(shares)) // (len(sizes) - place)))
    return shares


def _multisets(kinds: Array, m: int, allocated: int) -> Array:
    """By their total, the ways to choose `m` with repeats, from `kinds[c]` things of size c."""
    found = [np.ones(1)]
    for count in range(1, min(m, allocated) + 1):  # Newton's identities
        ways = np.zeros(allocated + 1)
        for power in range(1, count + 1):
            stretched = np.zeros(allocated + 1)
            stretched[::power][: len(kinds)] = kinds[: allocated // power + 1]
            ways += np.convolve(stretched, found[count - power])[: allocated + 1]
        found.append(np.minimum(ways / count, 1e30))
    return found[-1]


def _partitions(size: int, parts: int, allocated: int) -> Array:
    """The exponential generating function of splits into at most `parts` sets of up to `size`."""
    one = np.array([0] + [1 / math.factorial(held) for held in range(1, min(size, allocated) + 1)])
    term: Array = np.eye(1, allocated + 1)[0]
    total = term.copy()
    for count in range(1, min(parts, allocated) + 1):
        term = np.convolve(term, one)[: allocated + 1] / count
        total += term
    return total
