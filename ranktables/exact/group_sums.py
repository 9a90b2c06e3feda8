"""The joint distribution of several groups' rank sums.

Source: Iman, Quade and Alexander (1975), for the rank-sum recursion, which allocates one rank at a
time. Mehta and Patel (1983), for the network algorithm, which allocates all equal ranks at once.

Ranks are doubled and centred, so that mid-ranks are integers and total 0. With D the sum of a
group's ranks, H's numerator is the sum of D^2 lcm(sizes) / size. Few groups take dense arrays over
all sums but one. More take a list of states, each with every group's count and sum, kept sorted
among groups of equal size. Counts in doubles are only added and multiplied, so each one's relative
error is bounded by its number of roundings.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ranktables.core.algorithms import BUDGET, QUICK, Algorithm, arrangement_bits
from ranktables.core.arrays import DOUBLE_BITS, Array, tally
from ranktables.core.distributions import FrequencyTable, NullDistribution, frequency_table_bytes
from ranktables.core.margins import Margin
from ranktables.exact.limbs import (
    FRESH_BYTE_COST,
    LIMB_BITS,
    LONGEST_WAIT,
    WORD_BITS,
    WeightedNumerators,
    carried,
    integer_counts,
    limbs_for,
    merged,
    merged_weights,
    sort_down_columns,
    sorted_runs,
)
from ranktables.exact.network import filling_counts, fillings, partial_tables

# Past these no algorithm is affordable, so none is costed.
MOST_DENSE = 600
MOST_ALLOCATED = 1000
MOST_GROUPS = 40
MOST_DISTINCT = 16
MOST_AXES = 5
MOST_SPLITS = 100_000
MOST_CELLS = 20_000_000  # of a dense array over the sums
PIECE = 1 << 17  # sums made at a time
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
    kind = object if has_wide_numerators(sizes) else np.int64
    numerators = np.zeros(sums.shape[1:], kind)
    if sums[0].size < len(sizes):
        weights = np.array([common // size for size in sizes], kind)
        numerators += np.tensordot(weights, sums.astype(kind) ** 2, 1)
        return numerators
    for size, row in zip(sizes, sums, strict=True):
        squares = row.astype(kind)
        squares *= squares
        squares *= common // size
        numerators += squares
    return numerators


class Ending(NamedTuple):
    """Each of the states at `places` goes on by each column of `more`, in so many `ways`."""

    places: Array
    more: Array
    ways: Array


class JointSums(NamedTuple):
    """`sums[g, j]` is group g's sum in the j-th state, and `counts[:, j]` that state's count.

    One state may stand for all that differ by an exchange of equal groups. Where the last states
    are too many to hold, these are the ones before, with their `endings`.
    """

    sums: Array
    counts: Array
    factor: int = 1  # of every count in integers
    roundings: int = 0  # of a count in doubles
    endings: Sequence[Ending] = ()

    def distribution(self, statistic: Callable[[Array], Array]) -> NullDistribution:
        """Of a function from `sums` to integers from 0 up, which no such exchange alters."""
        if self.counts.dtype == float:
            return self._in_doubles(statistic)
        numerators = statistic(self.sums)
        if object in (numerators.dtype, self.counts.dtype):
            return FrequencyTable(*tally(numerators, integer_counts(self.counts) * self.factor))
        places, counts = merged([numerators], self.counts, np.arange(len(numerators)))
        return FrequencyTable(
            numerators[places].tolist(), (integer_counts(counts) * self.factor).tolist()
        )

    def by_size(
        self, contrast: Callable[[Array], Array], most: int, numerators: Callable[[Array], Array]
    ) -> NullDistribution:
        """Of a rising function of a contrast's size, which is at most `most`. It needs no sort."""
        if self.counts.dtype != float or most > MOST_CELLS:
            return self.distribution(lambda sums: numerators(contrast(sums)))
        total, roundings = np.zeros(most + 1), self.roundings + PIECE
        for sums, weights in self.pieces():
            for start in range(0, len(weights), PIECE):
                sizes = np.abs(contrast(sums[:, start : start + PIECE]))
                found = np.bincount(sizes - (least := sizes.min()), weights[start : start + PIECE])
                total[least : least + len(found)] += found
                roundings += 1
        sizes = np.flatnonzero(total).astype(np.int64)
        return WeightedNumerators(numerators(sizes), total[sizes], roundings)

    def _in_doubles(self, statistic: Callable[[Array], Array]) -> NullDistribution:
        def merge() -> int:
            numerators, weights = map(np.concatenate, zip(*found, strict=True))
            places, weights, more = merged_weights([numerators], weights)
            found[:] = [(numerators[places], weights)]
            return more

        found: list[tuple[Array, Array]] = []
        waiting, roundings = 0, self.roundings
        for sums, weights in self.pieces():
            if found and waiting > max(8 * PIECE, 2 * len(found[0][0])):
                waiting, roundings = 0, roundings + merge()
            found.append((statistic(sums), weights))
            waiting += len(weights)
        roundings += merge()
        return WeightedNumerators(*found[0], roundings)

    def pieces(self) -> Iterator[tuple[Array, Array]]:
        """The last states and their counts in doubles, a few at a time."""
        if not self.endings:
            yield self.sums, self.counts[0]
        for places, more, ways in self.endings:
            for start in range(0, len(places), height := max(PIECE // len(ways), 1)):
                some = places[start : start + height]
                sums = self.sums[:, None, some] + more[..., None]
                yield sums.reshape(len(more), -1), np.outer(ways, self.counts[0, some]).ravel()

    def changed(self, change: Callable[[Array], Array], origins: Array | int = 0) -> JointSums:
        """By a linear function of the sums, and then by adding `origins`."""
        endings = [each._replace(more=change(each.more)) for each in self.endings]
        return self._replace(sums=change(self.sums) + origins, endings=endings)


def joint_algorithms(
    ties: Array, sizes: Sequence[int], reading: float = 0
) -> Iterator[Algorithm[JointSums]]:
    """For three or more groups. `ties[i]` pooled values equal the i-th smallest.

    The costs include reading H from each last state, and `reading` for anything more.
    """
    order = sorted(range(len(sizes)), key=sizes.__getitem__)
    rising, ranks = sorted(sizes), centred_ranks(ties)

    def in_given_order(joint: JointSums) -> JointSums:
        return joint if rising == list(sizes) else joint.changed(itemgetter(np.argsort(order)))

    def listed() -> Iterator[Algorithm[JointSums]]:
        if sum(sizes) <= MOST_DENSE:
            yield from _dense_algorithms(ranks.repeat(ties), rising, reading)
        if len(sizes) <= MOST_GROUPS and sum(sizes) - ties.max() <= MOST_ALLOCATED:
            yield _listed_algorithm(ranks, ties, rising, reading)
            yield from _network_algorithms(ranks, ties, rising, reading)

    for algorithm in listed():
        quick = QUICK / 2 * algorithm.in_integers
        yield algorithm._replace(preferred_up_to=quick).then(in_given_order)


def squares_algorithms(ties: Array, sizes: Sequence[int]) -> Iterator[Algorithm]:
    statistic = partial(squares_numerator, sizes=sizes)
    for algorithm in joint_algorithms(ties, sizes):
        yield algorithm.then(lambda joint: joint.distribution(statistic))


def _reduced(ranks: Array) -> tuple[list[int], int, int]:
    """The rising ranks as origin + step * score, with the scores as small as they can be."""
    origin = int(ranks[0]) if len(ranks) else 0
    step = int(np.gcd.reduce(ranks - origin)) or 1
    return ((ranks - origin) // step).tolist(), origin, step


def _listed_algorithm(
    ranks: Array, ties: Array, sizes: list[int], reading: float
) -> Algorithm[JointSums]:
    """The commonest value is not allocated: it fills the places that the others leave."""
    commonest = len(ties) - 1 - int(ties[::-1].argmax())
    filler, fillers = int(ranks[commonest]), int(ties[commonest])
    scores, origin, step = _reduced(np.delete(ranks, commonest).repeat(np.delete(ties, commonest)))

    def run() -> JointSums:
        held, sums, counts = allocated_sums(scores, sizes)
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
    bits = len(scores) * math.log2(sum(sizes))
    cost += states * (reading + 5e-7 + len(sizes) * (1e-7 + 3e-13 * bits**2))
    values = min(states, math.lcm(*sizes) * sum(sizes) ** 3 // 10)
    return Algorithm(
        name="rank-sum recursion",
        cost=cost,
        memory=memory + 2 * frequency_table_bytes(values, bits),
        run=run,
        tabulates=True,
    )


def _dense_algorithms(ranks: Array, sizes: list[int], reading: float) -> list[Algorithm[JointSums]]:
    scores, origin, step = _reduced(ranks)
    if len(sizes) > MOST_AXES or (last := math.prod(_spans(scores, sizes[:-1]))) > MOST_CELLS:
        return []
    if filling_counts(sizes, np.array([len(scores) // 2]))[0] > MOST_SPLITS:
        return []

    def run(kind: type) -> JointSums:
        sums, counts = dense_sums(scores, sizes, kind)
        sums *= step
        sums += origin * np.array(sizes, np.int64)[:, None]
        return JointSums(sums, counts, roundings=len(scores) * len(sizes))

    found, bits = [], arrangement_bits(*sizes)
    for kind in (np.int64, float)[: 1 + (bits > WORD_BITS)]:
        cost, memory = _dense_cost(scores, sizes, kind is float)
        values = 0 if kind is float else min(last / 3, math.lcm(*sizes) * sum(sizes) ** 3 // 10)
        found.append(
            Algorithm(
                name="rank-sum recursion",
                cost=cost + last * 7e-8 + values * 5e-7,
                memory=max(memory, last * 70 + frequency_table_bytes(values, bits)),
                run=partial(run, kind),
                in_integers=kind is not float,
                tabulates=kind is not float,
            )
        )
    # Doubles gain little on three groups of very unequal sizes, which are worth a longer wait.
    is_lopsided = len(sizes) == 3 and found[0].cost <= 2.5 * LONGEST_WAIT
    if not is_lopsided and found[-1].cost > LONGEST_WAIT:
        return []
    return [each._replace(cost=each.cost + last / 3 * reading) for each in found]


def _spans(scores: Sequence[int], held: Sequence[int]) -> list[int]:
    """How many sums lie in the range of so many of these rising scores."""
    return [sum(scores[len(scores) - m :]) - sum(scores[:m]) + 1 for m in held]


def _rising_splits(allocated: int, sizes: Sequence[int]) -> Array:
    """What the groups can hold, a row each. The others are these in another order."""
    splits = fillings(allocated, sizes)
    rising: Array = splits[(splits[:, 1:] >= splits[:, :-1]).all(axis=1)]
    return rising


def dense_sums(scores: Sequence[int], sizes: Sequence[int], kind: type) -> tuple[Array, Array]:
    """The attainable sums, a column each, and their counts in limbs, or in one row of doubles.

    An array has an axis for each group but the last, over its sums from the least up. It is made
    with room to grow, so that giving a score to the last group takes no work.
    """
    groups, least = len(sizes), [0, *accumulate(scores)]

    def spans(held: Sequence[int], allocated: int) -> list[int]:
        return [least[allocated] - least[allocated - m] - least[m] + 1 for m in held]

    def within(counts: Array, held: Sequence[int], allocated: int) -> Array:
        return counts[(slice(None), *map(slice, spans(held, allocated)))]

    layer: dict[tuple[int, ...], Array] = {(0,) * (groups - 1): np.ones((1,) * groups, kind)}
    limbs, largest = 1, int(kind is not float)
    for allocated, score in enumerate(scores, 1):
        if groups * largest >> WORD_BITS:
            largest = max(int(counts.max()) for counts in layer.values())
        if groups * largest >> WORD_BITS:
            limbs, largest = limbs + 1, 1 << LIMB_BITS
            for held, counts in layer.items():
                layer[held] = carried(counts, limbs)
        # The fullest go first, while those that they add are still as they were.
        for *others, last in _rising_splits(allocated, sizes).tolist()[::-1]:
            if (held := tuple(others)) not in layer:
                layer[held] = np.zeros((limbs, *spans(held, sum(held) + sizes[-1])), kind)
            counts = within(layer[held], held, allocated)
            for taker, m in enumerate((*held, last) if last == held[-1] else held):
                if m == 0:
                    continue
                # To keep the order, the first group that holds as many stands in for the taker.
                first = held.index(m)
                fewer = (*held[:first], m - 1, *held[first + 1 :])
                old = within(layer[fewer], fewer, allocated - 1)
                place = [slice(length) for length in old.shape]
                if taker < groups - 1:
                    place[1 + first] = slice(score - scores[m - 1], None)
                    counts.swapaxes(1 + first, 1 + taker)[tuple(place)] += old
                else:
                    place[1 + first] = slice(None)
                    total = least[allocated - 1] - sum(least[n] for n in held) - least[m - 1]
                    _add_sheared(counts[tuple(place)], old, 1 + first, total)
        layer = {held: each for held, each in layer.items() if sum(held) + sizes[-1] >= allocated}
        largest *= groups
    (counts,) = layer.values()
    places = np.flatnonzero(counts.any(axis=0))
    sums = np.empty((groups, len(places)), np.int64)
    sums[:-1] = np.unravel_index(places, counts.shape[1:])
    sums[:-1] += np.array([least[size] for size in sizes[:-1]], np.int64)[:, None]
    sums[-1] = least[-1] - sums[:-1].sum(axis=0)
    return sums, counts.reshape(len(counts), -1)[:, places]


def _add_sheared(new: Array, old: Array, axis: int, total: int) -> None:
    """The index along `axis` of `old` is the total less the indices of `new`, but for the limb."""
    new, old = np.moveaxis(new, axis, -1), np.moveaxis(old, axis, -1)
    padded = np.zeros((*old.shape[:-1], sum(new.shape[1:])), old.dtype)
    start, stop = max(total + 1 - old.shape[-1], 0), min(total + 1, padded.shape[-1])
    padded[..., start:stop] = old[..., total + 1 - stop : total + 1 - start][..., ::-1]
    limb, *strides, item = padded.strides
    new += as_strided(padded, new.shape, (limb, *(stride + item for stride in strides), item))


def _dense_cost(scores: Sequence[int], sizes: Sequence[int], doubles: bool) -> tuple[float, float]:
    """The cost and the memory, from a few of the layers."""
    least = np.concatenate(([0.0], np.cumsum(scores, dtype=float)))
    groups, stride = len(sizes), 1 + len(scores) // 8
    cost = memory = 0.0
    for allocated in range(len(scores) - stride // 2, 0, -stride):
        splits = _rising_splits(allocated, sizes)
        held = splits[:, :-1]
        cells = (least[allocated] - least[allocated - held] - least[held] + 1).prod(axis=1).sum()
        bits = arrangement_bits(*splits[-1].tolist()) - 12
        limbs = 1 if doubles else limbs_for(bits + 16 * (bits > 60))
        fullest = held.sum(axis=1, keepdims=True) + sizes[-1]
        room = (least[fullest] - least[fullest - held] - least[held] + 1).prod(axis=1).sum()
        cost += stride * ((groups - 1) * (cells * limbs * 1.2e-9 + (len(held) + 3) * 1e-5))
        memory = max(memory, 11 * limbs * room)
    return cost + memory * FRESH_BYTE_COST, memory


def _network_algorithms(
    ranks: Array, ties: Array, sizes: list[int], reading: float
) -> Iterator[Algorithm[JointSums]]:
    """For few distinct values. The two commonest go last."""
    if not 2 <= len(ties) <= MOST_DISTINCT or arrangement_bits(*ties.tolist()) > DOUBLE_BITS:
        return
    commonest = ties.argsort(kind="stable")[-2:]
    order = np.concatenate((np.delete(np.arange(len(ties)), commonest), commonest))
    scores, origin, step = _reduced(ranks)
    values = [(scores[place], int(ties[place])) for place in order]
    tables = partial_tables(Margin(np.array(sizes)), Margin(ties[order]))
    alike = math.prod(map(math.factorial, Counter(sizes).values()))
    states, cost, most = 1.0, 0.0, 0.0
    for column, (before, after) in enumerate(pairwise(tables[:-1]), 1):
        sums = states * after / before
        if column < len(values) - 1:
            so_far = [score for score, tied in values[:column] for _ in range(tied)]
            states = min(sums, 10 + 1.3 * after / alike, _likely_states(so_far, sizes))
            cost, most = cost + sums * len(sizes) * 3e-8, max(most, sums)
    cells = math.prod(_grid(values, sizes)[1])
    on_grid = cells <= min(sums, MOST_CELLS)
    last, cells = (cells / 2, cells) if on_grid else (sums, 0)
    held = last if on_grid else min(last, 8 * PIECE + math.lcm(*sizes) * sum(sizes) ** 3 // 20)
    memory = max(most * (50 + 12 * len(sizes)), held * (56 + 8 * len(sizes)) + 8 * cells)
    each = 4e-8 + 1e-8 * len(sizes) + 2e-6 * has_wide_numerators(sizes)
    cost += sums * 6e-9 + last * each + memory * FRESH_BYTE_COST
    nodes = filling_counts(sizes, ties[order].cumsum())[:-2].sum()
    cost += (1 + min(nodes, 2 * nodes / alike + len(values))) * (5e-5 + 1e-5 * len(sizes))

    def run() -> JointSums:
        origins = origin * np.array(sizes, np.int64)[:, None]
        return network_sums(values, sizes, on_grid).changed(lambda sums: step * sums, origins)

    if cost <= LONGEST_WAIT and 2 * sum(sizes) ** 3 < 2**63:
        yield Algorithm(
            name="network algorithm",
            cost=cost + last * reading,
            memory=memory,
            run=run,
            in_integers=False,
        )


def _extreme_sum(values: Sequence[tuple[int, int]], size: int) -> int:
    """Of the first so many of these scores, each with its number."""
    starts = accumulate((tied for _, tied in values), initial=0)
    pairs = zip(values, starts, strict=False)
    return sum(score * min(tied, max(size - start, 0)) for (score, tied), start in pairs)


def _grid(values: Sequence[tuple[int, int]], sizes: Sequence[int]) -> tuple[list[int], list[int]]:
    """The least sum of each group but the last, and the number of sums in its range."""
    rising = sorted(values)
    lows = [_extreme_sum(rising, size) for size in sizes[:-1]]
    return lows, [
        _extreme_sum(rising[::-1], n) - low + 1 for n, low in zip(sizes, lows, strict=False)
    ]


def network_sums(
    values: Sequence[tuple[int, int]], sizes: Sequence[int], on_grid: bool
) -> JointSums:
    """In doubles. `values` are scores, each with its number.

    The last value takes the places that are left. The one before it makes the most states, so they
    are not sorted: they are added up `on_grid`, or else left as endings.
    """
    groups = len(sizes)
    held = sums = np.zeros((groups, 1), np.int64)
    weights, roundings = np.ones(1), 0
    width = sum(score * tied for score, tied in values[:-2]) + 1
    for score, tied in values[:-2]:
        pieces, products = [], []
        for some, _, cells, seatings in _extensions(held, sizes, tied):
            packed = held[:, some] * width + sums[:, some]
            pieces.append(
                (packed[:, None] + cells[..., None] * (width + score)).reshape(groups, -1)
            )
            products.append(np.outer(seatings, weights[some]).ravel())
        states = np.hstack(pieces)
        del pieces
        _sort_alike(states, sizes)
        places, weights, added_up = merged_weights(states[:-1], np.concatenate(products))
        held, sums = np.divmod(states[:, places], width)
        roundings += added_up + 2 * groups + 1
    (score, tied), (filler, _) = values[-2:]
    endings = [
        Ending(some, cells * score + (room - cells) * filler, seatings)
        for some, room, cells, seatings in _extensions(held, sizes, tied)
    ]
    roundings += 2 * groups + 1
    if not on_grid:
        return JointSums(sums, weights[None], roundings=roundings, endings=endings)
    lows, spans = _grid(values, sizes)
    radices = np.array([math.prod(spans[place + 1 :]) for place in range(groups - 1)], np.int64)
    grid = np.zeros(math.prod(spans))
    for some, more, seatings in endings:
        codes, offsets = radices @ sums[:-1, some] - radices @ lows, radices @ more[:-1]
        for start in range(0, len(codes), height := max(PIECE // len(offsets), 1)):
            part = slice(start, start + height)
            added = np.outer(seatings, weights[some[part]]).ravel()
            np.add.at(grid, np.add.outer(offsets, codes[part]).ravel(), added)
        roundings += len(offsets)
    places = np.flatnonzero(grid)
    sums = np.empty((groups, len(places)), np.int64)
    sums[:-1] = np.unravel_index(places, spans)
    sums[:-1] += np.array(lows, np.int64)[:, None]
    sums[-1] = sum(score * tied for score, tied in values) - sums[:-1].sum(axis=0)
    return JointSums(sums, grid[None, places], roundings=roundings)


def _extensions(
    held: Array, sizes: Sequence[int], tied: int
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """The states with the same room, that room, its fillings and the ways to seat each."""
    cells = np.ascontiguousarray(fillings(tied, sizes).T)
    order, starts = sorted_runs(held)

    @cache
    def seats(free: int) -> Array:
        return np.array([math.comb(free, taken) for taken in range(min(free, tied) + 1)], float)

    for some in np.split(order, starts[1:]):
        room = np.array(sizes, np.int64)[:, None] - held[:, some[:1]]
        fitting = cells[:, (cells <= room).all(axis=0)]
        ways = [seats(free)[row] for free, row in zip(room[:, 0].tolist(), fitting, strict=True)]
        yield some, room, fitting, np.prod(ways, axis=0)


def _sort_alike(states: Array, sizes: Sequence[int]) -> None:
    for size, repeats in Counter(sizes).items():
        sort_down_columns(states[sizes.index(size) :][:repeats])


def allocated_sums(scores: Sequence[int], sizes: Sequence[int]) -> tuple[Array, Array, Array]:
    """Allocates scores, from 0 up, to groups with these rising sizes, which need not all fill.

    Gives each group's number of scores and their sum, one column a state, and the counts in limbs.
    """
    width = sum(scores) + 1
    kind = np.int32 if width * (len(scores) + 1) < 2**31 else np.int64
    full = np.array([width * min(size, len(scores)) for size in sizes], kind)[:, None]
    states, counts = np.zeros((len(sizes), 1), kind), np.ones((1, 1), np.int64)
    for score in scores:
        takers, origins = np.nonzero(states < full)
        states = states.take(origins, axis=1)
        states[takers, np.arange(len(origins))] += width + score
        _sort_alike(states, sizes)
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
