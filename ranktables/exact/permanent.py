"""The sum of a[i] * b[p(i)] over all pairings p: Spearman's statistic, with or without ties.

Source: van de Wiel and Di Bucchianico (2001), by Laplace's expansion of a permanent.

The a are cut into two halves. For each choice of the b that go to the first half, each half's sums
are counted over its own orders, and the two lists of counts are convolved.

Without ties, choices that differ by a shift or a reflection share their counts, and one tail needs
only the choices that can still end in it. Those savings are ours.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, product
from operator import mul

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ranktables.caching import BULK
from ranktables.core.algorithms import BUDGET, MEMORY_LIMIT, Algorithm, arrangement_bits, budget
from ranktables.core.arrays import DOUBLE_BITS, Array, run_starts
from ranktables.core.distributions import FrequencyTable, NullDistribution, SymmetricDistribution
from ranktables.core.probability import Probability
from ranktables.errors import TooLargeError
from ranktables.exact.limbs import FRESH_BYTE_COST, WeightedNumerators

Groups = Sequence[tuple[int, int]]  # scores, rising, and how many values have each
MOST_VALUES = 400
MOST_CHOICE_BITS = 26
CACHED_ENTRIES = 1 << 17  # rows are extended by pieces that stay in the processor's cache
JOINED_ROWS = 2048
JOINED_BITS = 21  # so many rows of products of such numbers add up exactly in doubles
MOST_UNTIED = 40  # the orders of half as many can be counted in 63 bits
MOST_REACH = 900  # no greater distance is affordable, so none is costed
LONGEST_TAIL = 4.1  # past this cost, an approximation serves better


def product_algorithms(a: Groups, b: Groups) -> list[Algorithm]:
    """Without ties the counts total n!; with them, the distinct orders of one variable."""
    if sum(size for _, size in a) > MOST_VALUES:
        return []
    return [*_algorithms(a, b), *(_algorithms(b, a) if a != b else [])]


def _spread(groups: Groups) -> list[int]:
    return [score for score, size in groups for _ in range(size)]


def _algorithms(a: Groups, b: Groups) -> list[Algorithm]:
    ties = [size for _, size in b]
    bits = arrangement_bits(*ties)
    if bits > DOUBLE_BITS or sum(math.log2(size + 1) for size in ties) > MOST_CHOICE_BITS:
        return []
    base = b[len(b) // 2][0]
    step = math.gcd(*(score - base for score, _ in b)) or 1
    pairings = Pairings(
        _spread(a), [((score - base) // step, size) for score, size in b], bits < 62
    )
    cost, memory = pairings.cost()
    algorithm = Algorithm(
        name="Laplace expansion",
        cost=cost,
        memory=memory,
        run=pairings.null,
        in_integers=bits < 62,
        tabulates=bits < 62,
    )
    return [algorithm.moved(base * sum(pairings.a), step)]


class Choices:
    """The ways to choose some of the b, equal ones not told apart. Each is a mixed-radix code."""

    def __init__(self, b: Groups, most: int) -> None:
        self.b, self.radices = b, [math.prod(t + 1 for _, t in b[:i]) for i in range(len(b) + 1)]
        self.everything = self.radices.pop() - 1
        self.codes: list[Array] = [np.zeros(1, np.int64)] + [np.zeros(0, np.int64)] * most
        for (_, tied), radix in zip(b, self.radices, strict=True):
            self.codes = [
                np.concatenate(
                    [self.codes[size - k] + k * radix for k in range(min(tied, size) + 1)]
                )
                for size in range(most + 1)
            ]

    def cell_counts(self, codes: Array) -> Array:
        """How many of each group these choices hold."""
        cell_counts: Array = codes[:, None] // np.array(self.radices) % [t + 1 for _, t in self.b]
        return cell_counts


class Half:
    """Some of the a, as centre + step * weight. The small weights go first, to keep rows short."""

    def __init__(self, scores: Sequence[int], b: Groups, in_integers: bool) -> None:
        self.centre = scores[len(scores) // 2] if scores else 0
        self.step = math.gcd(*(score - self.centre for score in scores)) or 1
        self.weights = sorted(((score - self.centre) // self.step for score in scores), key=abs)
        self.b, self.in_integers = b, in_integers
        values = _spread(b)
        self.ranges = [
            range(self._extreme(size, values[::-1]), self._extreme(size, values) + 1)
            for size in range(len(scores) + 1)
        ]

    def _extreme(self, size: int, values: Sequence[int]) -> int:
        weights = sorted(self.weights[:size])
        negative = sum(weight < 0 for weight in weights)
        partners = [*values[:negative], *values[len(values) - size + negative :]]
        return sum(map(mul, weights, partners))

    def dtype(self, size: int) -> np.dtype[np.generic]:
        most = min(math.factorial(size), len(self.b) ** size)
        if most < 2**32:
            return np.dtype(np.uint16 if most < 2**16 else np.uint32)
        return np.dtype(np.int64 if self.in_integers else np.float64)

    def count_all_but_last(self, choices: Choices) -> Array:
        """The rows for all choices one short of this half. The last step is taken by pieces."""
        table: Array = np.ones((1, 1), np.uint16)
        for size in range(1, len(self.weights)):
            table = self.extended(table, size, choices, choices.codes[size])
        return table

    def extended(self, table: Array, size: int, choices: Choices, codes: Array) -> Array:
        """For each of these choices of `size`, the counts of its sums over `ranges[size]`."""
        if size == 0:
            return table
        old, new = self.ranges[size - 1], self.ranges[size]
        rows = np.zeros((len(codes), len(new)), self.dtype(size))
        height = max(CACHED_ENTRIES // len(new), 1)
        for first in range(0, len(codes), height):
            piece, part = rows[first : first + height], codes[first : first + height]
            held = choices.cell_counts(part).T
            for (score, _), radix, cell_counts in zip(self.b, choices.radices, held, strict=True):
                shift = old.start + self.weights[size - 1] * score - new.start
                start, stop = max(shift, 0), min(shift + len(old), len(new))
                if start < stop and len(having := cell_counts.nonzero()[0]):
                    parents = choices.codes[size - 1].searchsorted(part[having] - radix)
                    piece[having, start:stop] += table[parents, start - shift : stop - shift]
        return rows


class Pairings:
    def __init__(self, a: Sequence[int], b: Groups, in_integers: bool) -> None:
        self.a, self.b, self.in_integers = a, b, in_integers
        middle = len(a) // 2
        self.halves = Half(a[:middle], b, in_integers), Half(a[middle:], b, in_integers)
        self.alike = self.halves[0].weights == self.halves[1].weights
        # Where the b are their own mirror image, so is the distribution, and half the choices will
        # do.
        self.mirrored = [(b[0][0] + b[-1][0] - score, size) for score, size in b[::-1]] == list(b)
        values = _spread(b)
        self.low, self.high = sum(map(mul, a, values[::-1])), sum(map(mul, a, values))
        self.b_total = sum(values)

    def cost(self) -> tuple[float, float]:
        """The cost and the memory."""
        choices = np.ones(1)
        for _, tied in self.b:
            choices = np.convolve(choices, np.ones(tied + 1))
        joined = float(choices[len(self.a) // 2]) / (1 + self.mirrored)
        area = math.prod(float(len(half.ranges[-1])) for half in self.halves)
        values = _spread(self.b)
        sums = sum(values[len(values) // 2 :]) - sum(values[: len(values) // 2]) + 1
        cost = joined * area * 4e-11 + min(sums, joined) * (area * 8e-9 + len(self.b) * 3e-5)
        kept, passing = [], 0.0
        for half in self.halves:
            sizes = [
                float(choices[size]) * len(span) * half.dtype(size).itemsize
                for size, span in enumerate(half.ranges)
            ]
            sizes[-1] /= 1 + self.mirrored
            cost += 3e-10 * sum(s * min(size, len(self.b)) for size, s in enumerate(sizes))
            cost += 1e-5 * len(sizes) * len(self.b)
            kept.append(sum(sizes[-2:-1]))
            passing = max(passing, sum(sizes[-3:-2]))
        pieces = 24 * min(joined, JOINED_ROWS) * max(len(half.ranges[-1]) for half in self.halves)
        memory = sum(kept[self.alike :]) + passing + pieces + 32 * area
        return cost + 3e-7 * (self.high - self.low), memory + 200.0 * (self.high - self.low)

    def null(self) -> NullDistribution:
        counts, additions = self._counts()
        if self.in_integers:
            return FrequencyTable.from_dense(counts.tolist(), self.low)
        places = np.flatnonzero(counts)
        roundings = len(self.a) * len(self.b) + JOINED_ROWS + additions
        mean = Fraction(sum(self.a) * self.b_total, len(self.a))
        return WeightedNumerators(places + self.low, counts[places], roundings, mean)

    def _counts(self) -> tuple[Array, int]:
        """Those of the sums from `low` up, and how many additions the join made into any one."""
        first, second = self.halves
        choices, size = Choices(self.b, len(second.weights)), len(first.weights)
        tables = [first.count_all_but_last(choices)]
        tables.append(tables[0] if self.alike else second.count_all_but_last(choices))
        codes = choices.codes[size]
        sums = choices.cell_counts(codes) @ np.array([score for score, _ in self.b], np.int64)
        order = sums.argsort(kind="stable")
        counts = np.zeros(self.high - self.low + 1, np.int64 if self.in_integers else np.float64)
        additions = 1 + len(first.ranges[-1])
        for same in np.split(order, run_starts(sums[order])[1:]):
            m = int(sums[same[0]])
            side = 2 * m - size * (self.b[0][0] + self.b[-1][0]) if self.mirrored else -1
            if side > 0:
                break
            origin = first.centre * m + second.centre * (self.b_total - m) - self.low
            for start in range(0, len(same), JOINED_ROWS):
                chosen = codes[same[start : start + JOINED_ROWS]]
                left = first.extended(tables[0], size, choices, chosen)
                right = second.extended(
                    tables[1], len(second.weights), choices, choices.everything - chosen
                )
                places, ways = self._joined(left, right)
                counts[origin + places] += ways
                if self.mirrored and side < 0:
                    counts[::-1][origin + places] += ways
                additions += 2
        return counts, additions

    def _joined(self, left: Array, right: Array) -> tuple[Array, Array]:
        """The sum of the rows' convolutions, as sums and their counts, by one matrix product."""
        # Doubles multiply far faster, and are exact while no sum passes 2^53.
        fits = float(left.max()) * float(right.max()) * len(left) < 2**52
        dtype = np.float64 if fits or not self.in_integers else np.int64
        sides, sums = [], []
        for rows, half in zip((left, right), self.halves, strict=True):
            used = np.flatnonzero(rows.max(axis=0))
            sides.append(rows.take(used, axis=1).astype(dtype))
            sums.append(half.step * (used + half.ranges[-1].start))
        ways = np.zeros(
            sum(s[-1] - s[0] for s in sums) + 1, np.int64 if self.in_integers else float
        )
        places = np.add.outer(*(s - s[0] for s in sums))
        np.add.at(ways, places.ravel(), (sides[0].T @ sides[1]).astype(ways.dtype).ravel())
        attained = np.flatnonzero(ways)
        return attained + sums[0][0] + sums[1][0], ways[attained]


def untied_algorithms(n: int, distance: int | None = None) -> list[Algorithm]:
    """For the distance, half the sum of the squared differences of ranks; or for its tail there."""
    high = (n**3 - n) // 6
    reach = high // 2 if distance is None else min(distance, high - distance)
    if not 3 < n <= MOST_UNTIED or reach > MOST_REACH:
        return []
    cost, memory = _untied_cost(n, reach)
    if distance is not None and cost > LONGEST_TAIL:
        return []

    def run() -> NullDistribution:
        if distance is None:
            return FrequencyTable.from_lower_half(untied_counts(n, reach), high)
        return _outer_tails(n, reach)

    return [
        Algorithm(
            name="Laplace expansion", cost=cost, memory=memory, run=run, tabulates=distance is None
        )
    ]


def _outer_tails(n: int, reach: int) -> NullDistribution:
    """Counts serve every tail further out. A batch that outgrows them gets some to spare."""
    known = (BULK.get((OuterTails, n, each)) for each in range(MOST_REACH, -1, -1))
    tails: OuterTails | None = next(filter(None, known), None)
    if tails and len(tails.below) > reach:
        return tails
    for more in range(len(tails.below) * 8 // 7 if tails else 0, reach, -4):
        cost, memory = _untied_cost(n, more)
        if cost <= min(LONGEST_TAIL, budget()) and memory <= MEMORY_LIMIT:
            reach = more
            break
    return BULK.put((OuterTails, n, reach), OuterTails(n, reach), 100 * reach)


class OuterTails(SymmetricDistribution):
    def __init__(self, n: int, reach: int) -> None:
        self.high, self.total = (n**3 - n) // 6, math.factorial(n)
        self.below = list(accumulate(untied_counts(n, reach)))

    def _small_tail(self, numerator: int) -> Probability:
        if numerator >= len(self.below):
            raise TooLargeError("Only the far tails of this statistic have been counted.")
        return Probability.of(Fraction(self.below[numerator], self.total))


class Shapes:
    """The sets of k ranks that begin at 0, from k = 1 up, each with the counts of its orders.

    With a set in the first k places, no pairing has a distance below its `least`. Its row of counts
    goes on from there up to `reach`, and starts at `starts` in `rows`.
    """

    def __init__(self, n: int, reach: int) -> None:
        self.n, self.reach, self.longest = n, reach, _row_length(n, (n + 1) // 2, reach)
        self.bases: list[Array] = []
        self.ranks, self.least = np.zeros((1, 1), np.int8), np.zeros(1, np.int16)
        # With its j-th rank last, a set is `parents[j]` of the layer before, `detours[j]` further.
        self.parents, self.detours = np.zeros((1, 1), np.int32), np.zeros((1, 1), np.int16)
        self.starts = np.full(1, self.longest, np.int64)
        self.rows = sliding_window_view(
            np.eye(1, 2 * self.longest, self.longest, np.uint32)[0], self.longest
        )

    def places(self, ranks: Array) -> Array:
        """Of these sets, a column each. Those that differ only in the last rank are neighbours."""
        places = np.zeros(ranks.shape[1], np.int32)
        for base, rank in zip(self.bases, ranks[1:], strict=False):
            places = base[places] + rank
        return places

    def extend(self) -> None:
        """To the sets with one more rank, above the others."""
        k, ranks = len(self.ranks), np.arange(self.n, dtype=np.int16)
        moved = self.ranks.sum(axis=0, dtype=np.int16) - k * (k - 1) // 2
        least = (self.least + moved)[:, None] + (ranks - k) * (ranks - k + 1) // 2
        origins, tops = np.nonzero((least <= self.reach) & (ranks > self.ranks[-1, :, None]))
        self.least, tops = least[origins, tops], tops.astype(np.int8)
        self.ranks = np.vstack((self.ranks.take(origins, axis=1), tops))
        self.detours = np.pad(self.detours.take(origins, axis=1), ((0, 1), (0, 0)))
        self.detours += tops - self.ranks
        parents = np.zeros(self.ranks.shape, np.int32)
        # Where a parent is out of reach the detour is longer than the row, so any place will do.
        for j in range(k if self.bases else 0):
            parents[j] = self.bases[-1].take(self.parents[j, origins], mode="clip")
            parents[j] += tops if j else tops - self.ranks[1]
        parents[k] = origins
        self.parents = parents
        self.bases.append(np.zeros(len(moved), np.int32))
        self.bases[-1][origins] = np.arange(len(origins)) - tops
        self._count()

    def _count(self) -> None:
        k, longest, reflected = len(self.ranks), self.longest, self.ranks[-1] - self.ranks[::-1]
        # A set takes the row of its reflection, if that is the longer.
        copies = _least_distances(reflected) < self.least
        widths = np.minimum(self.reach + 1 - self.least, longest)
        (own,) = np.nonzero(~copies)
        own = own[np.lexsort((self.ranks[-1, own], widths[own]))]
        ends, starts = longest + widths[own].cumsum(dtype=np.int64), np.zeros(len(copies), np.int64)
        starts[own] = ends - widths[own]
        starts[copies] = starts[self.places(reflected[:, copies])]
        counts = np.zeros(ends[-1] + longest, _count_type(k))
        ones = np.array([0, np.iinfo(self.rows.dtype).max], self.rows.dtype).repeat(longest)
        masks = sliding_window_view(ones, longest)[::-1]  # for what lies before a row's start
        for same in np.split(own, run_starts(widths[own])[1:]):
            rows = counts[starts[same[0]] : starts[same[-1]] + widths[same[0]]].reshape(
                len(same), -1
            )
            width = min(rows.shape[1], _row_length(self.n, k, self.reach))
            for first in range(0, len(same), height := CACHED_ENTRIES // (2 * width) + 1):
                some, total = same[first : first + height], rows[first : first + height, :width]
                detours = np.minimum(self.detours.take(some, axis=1), width).astype(np.int64)
                firsts = self.starts.take(self.parents.take(some, axis=1), mode="clip") - detours
                total[:] = self.rows[firsts[-1], :width]
                for j, low in enumerate(detours[:-1].min(axis=1).tolist()):
                    if low < width:
                        low *= 3 * low > width  # entire rows add quicker
                        added = self.rows[firsts[j], low:width]
                        added &= masks[detours[j], low:width]
                        total[:, low:] += added
        self.starts, self.rows = starts, sliding_window_view(counts, longest)
        if counts.max() < 2**16:  # the next layer is the larger, and must fit beside this one
            self.rows = sliding_window_view(counts.astype(np.uint16), longest)


def _row_length(n: int, k: int, reach: int) -> int:
    """No order of k of the n ranks adds more to the distance."""
    return 1 + min(reach, (k**3 - k) // 6 + (n - k) * (k * k // 4))


def _count_type(k: int) -> np.dtype[np.unsignedinteger]:
    """An exchange of two ranks changes the distance, so no count is above k! / 2."""
    return np.dtype(np.uint32 if math.factorial(k) < 2**33 else np.uint64)


def _least_distances(ranks: Array) -> Array:
    """With these rising ranks, a column of them, in the first places and the others after."""
    least = np.zeros(ranks.shape[1], np.int16)
    for place, rank in enumerate(ranks):
        moved = rank.astype(np.int16) - place
        least += moved * (moved + 1) // 2 + (len(ranks) - 1 - place) * moved
    return least


@lru_cache(1024)
def _untied_cost(n: int, reach: int) -> tuple[float, float]:
    """The cost and the memory, from the number of sets with each least distance."""
    half, cost, sizes = (n + 1) // 2, 0.0, []
    widths = np.minimum(np.arange(reach + 1.0, 0, -1), _row_length(n, half, reach))
    for k in range(half, 1, -1):
        ways = np.zeros((n - k + 1, reach + 1))  # by how far the last rank moved, and the distance
        ways[-1, 0] = 1
        for later in range(k - 1):
            sums, ways = ways[::-1].cumsum(axis=0)[::-1], np.zeros_like(ways)
            for moved in range(n - k + 1):
                if (more := moved * (moved + 1) // 2 + later * moved) <= reach:
                    ways[moved, more:] = sums[moved, : reach + 1 - more]
        sets = ways.sum(axis=0)
        own = sets * (1 - 0.5 * sets.sum() / math.comb(n - 1, k - 1))
        size = float(own @ widths) * _count_type(k).itemsize
        cost += k * (size * 2.5e-10 + sets.sum() * 3e-8 + np.count_nonzero(sets) * 1e-5)
        sizes.append(size + sets.sum() * 12 * k)
        if k == half:
            cost += (1 + n % 2) * (sets @ widths**2 * 2.5e-11 + sets.sum() * 5e-7) + reach * 2e-4
        if cost > BUDGET:
            break
    return cost + sum(sizes) * FRESH_BYTE_COST / 2, sum(sizes[:2])


def untied_counts(n: int, reach: int) -> list[int]:
    """How many pairings of n > 3 ranks have each distance up to `reach`."""
    shapes, k = Shapes(n, reach), (n + 1) // 2
    while len(shapes.ranks) < n - k:
        shapes.extend()
    other_rows, other_starts = shapes.rows, shapes.starts
    if k > n - k:
        shapes.extend()
    # The choices for the first half are the shapes, shifted.
    places, chosen, found = np.arange(len(shapes.least), dtype=np.int32), shapes.ranks, []
    for shift in range(n - k + 1):
        least = _least_distances(chosen)
        within = (least <= reach) & (chosen[-1] < n)
        places, chosen = places[within], chosen[:, within] + 1
        found.append((places, np.full(len(places), shift, np.int8), least[within]))
    places, shifts, least = map(np.concatenate, zip(*found, strict=True))
    order, counts = least.argsort(kind="stable"), np.zeros(reach + 1, object)
    for same in np.split(order, run_starts(least[order])[1:]):
        width = reach + 1 - int(least[same[0]])
        chosen = shapes.ranks.take(places[same], axis=1).astype(np.int64) + shifts[same]
        free = np.ones((len(same), n), bool)
        free[np.arange(len(same)), n - 1 - chosen] = False
        others = (np.flatnonzero(free) % n).reshape(-1, n - k).T  # reflected, to come first too
        lefts, rights = shapes.starts[places[same]], other_starts[shapes.places(others - others[0])]
        # Halves of one size can change places, so one of the two ways stands for both.
        times = 1 + (2 * k == n) * np.sign((1 << chosen).sum(axis=0) - (1 << others).sum(axis=0))
        for each in (1, 2):
            (taken,) = np.nonzero(times == each)
            for start in range(0, len(taken), JOINED_ROWS):
                some = taken[start : start + JOINED_ROWS]
                left, right = shapes.rows[lefts[some], :width], other_rows[rights[some], :width]
                counts[-width:] += each * _convolved(left, right, width)
    return list(counts)


def _convolved(left: Array, right: Array, width: int) -> Array:
    """The start of the sum of the rows' convolutions, in Python's integers."""

    def limbs(rows: Array) -> list[tuple[int, Array]]:
        largest = rows.max(axis=0)
        rows, bits = rows[:, : largest.nonzero()[0][-1] + 1], int(largest.max()).bit_length()
        if bits <= JOINED_BITS:
            return [(0, rows.astype(float))]
        mask = (1 << JOINED_BITS) - 1
        return [(at, (rows >> at & mask).astype(float)) for at in range(0, bits, JOINED_BITS)]

    total = np.zeros(width, object)
    for (low, a), (high, b) in product(limbs(left), limbs(right)):
        sheared = np.zeros((a.shape[1], a.shape[1] + width), np.int64)
        sheared[:, : b.shape[1]] = a.T @ b
        sums = sheared.ravel()[: -len(sheared)].reshape(len(sheared), -1)[:, :width].sum(axis=0)
        total += sums.astype(object) << low + high
    return total
