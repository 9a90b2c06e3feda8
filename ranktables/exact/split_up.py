"""The split-up algorithm: a tail of a sum of scores, from the subset sums of two halves.

Source: van de Wiel (2001).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import repeat

import numpy as np

from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.arrays import BLOCK, DOUBLE_BITS, Array, running_sum, running_sum_roundings
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import EPSILON, NEVER, Probability
from ranktables.exact.shift import DenseSums, Group

NUMERATOR_BITS = 61
PIECE = 4096


def count_allocations(groups: Sequence[Group], most: int, cap: float) -> float:
    """How many entries `ListedSums` would hold, or infinity once that passes `cap`."""
    ways = np.ones(1)
    for _, size in groups:
        if len(ways) * min(size, most) > cap:
            return math.inf
        ways = np.convolve(ways, np.ones(min(size, most) + 1))[: most + 1]
        if ways.sum() > cap:
            return math.inf
    return float(ways.sum())


class ListedSums:
    """One entry for each way to take cell counts from the groups. Good where sums rarely coincide.

    Each group appends to the lists, so an entry's position tells which counts it took.
    """

    def __init__(self, groups: Sequence[Group], most: int) -> None:
        self.groups = groups
        self.most = min(most, sum(size for _, size in groups))
        self.lengths = np.zeros((len(groups) + 1, self.most + 1), np.int64)
        self.lengths[0, 0] = 1
        for stage, (_, size) in enumerate(groups):
            ones = np.ones(min(size, self.most) + 1, np.int64)
            self.lengths[stage + 1] = np.convolve(self.lengths[stage], ones)[: self.most + 1]

    def sums(self, dtype: type, dropped_bits: int = 0) -> list[Array]:
        terms = [
            [(share * score) >> dropped_bits for share in range(min(size, self.most) + 1)]
            for score, size in self.groups
        ]
        return self._combine(np.add, terms, dtype)

    def weights(self, dtype: type) -> list[Array]:
        """How many subsets each entry stands for."""
        terms = [
            [math.comb(size, share) for share in range(min(size, self.most) + 1)]
            for _, size in self.groups
        ]
        return self._combine(np.multiply, terms, dtype)

    def _combine(self, operation: np.ufunc, terms: list[list[int]], dtype: type) -> list[Array]:
        rows: list[Array] = [np.empty(length, dtype) for length in self.lengths[-1]]
        rows[0][0] = operation.identity
        for lengths, choices in zip(self.lengths[:-1].tolist(), terms, strict=True):
            typed: Array = np.array(choices, dtype)
            filled = sum(map(bool, lengths))
            ends = list(lengths)
            for share in range(1, len(choices)):
                for old in range(min(filled, self.most + 1 - share)):
                    start, length = ends[old + share], lengths[old]
                    target = rows[old + share][start : start + length]
                    operation(rows[old][:length], typed[share], out=target)
                    ends[old + share] += length
        return rows

    def exact_sums(self, size: int, positions: Array) -> Array:
        """The unrounded sums of some entries in the list for `size`."""
        sums = np.zeros(len(positions), object)
        positions = positions.astype(np.int64)
        sizes = np.full(len(positions), size)
        for stage in range(len(self.groups) - 1, -1, -1):
            later = np.flatnonzero(positions >= self.lengths[stage, sizes])
            while len(later):
                positions[later] -= self.lengths[stage, sizes[later]]
                sizes[later] -= 1
                sums[later] += self.groups[stage][0]
                later = later[positions[later] >= self.lengths[stage, sizes[later]]]
        return sums


class DenseRow:
    """The sums of one half's subsets of one size, on a lattice."""

    def __init__(self, start: int, step: int, weights: Array) -> None:
        self.start, self.step, self.weights = start, step, weights
        self.nbytes = weights.nbytes * (6 if weights.dtype == object else 1)

    @property
    def numerators(self) -> Array:
        return self.start + self.step * np.arange(len(self.weights))

    def attained(self) -> Array:
        return self.start + self.step * np.flatnonzero(self.weights)

    def rank(self, limits: Array) -> Array:
        """How many entries are at most each limit."""
        places: Array = np.clip((limits - self.start) // self.step + 1, 0, len(self.weights))
        return places


class SortedRow:
    """The same, as a sorted list with one entry for each subset."""

    def __init__(self, numerators: Array) -> None:
        self.numerators, self.nbytes, self.unweighted = numerators, numerators.nbytes, True
        self.weights: Array = np.broadcast_to(np.int64(1), len(numerators))

    def attained(self) -> Array:
        return self.numerators

    def rank(self, limits: Array) -> Array:
        # Limits come falling; rising ones let each search start from the last.
        return self.numerators.searchsorted(limits[::-1], side="right")[::-1]


class ListedRow(SortedRow):
    """Entries may have weights, and `order` leads back to each one's unrounded sum."""

    def __init__(self, source: ListedSums, size: int, sums: Array, weights: Array | None) -> None:
        self.source, self.size = source, size
        self.order = sums.argsort().astype(np.int32)
        super().__init__(sums[self.order])
        if weights is not None:
            self.weights, self.unweighted = weights[self.order], False
        self.nbytes = len(sums) * (12 if weights is None else 20)

    def exact_numerators(self, places: Array) -> Array:
        return self.source.exact_sums(self.size, self.order[places])


Row = DenseRow | SortedRow


def dense_half(sums: DenseSums, dtype: type) -> dict[int, Row]:
    return {k: DenseRow(sums.start(k), sums.step, row) for k, row in sums.rows(dtype).items()}


def listed_half(groups: Sequence[Group], most: int, dtype: type, dropped: int) -> dict[int, Row]:
    tied = dtype is not np.int64 or any(size > 1 for _, size in groups)
    if not tied and not dropped:
        return _untied_half(groups, most)
    source = ListedSums(groups, most)
    sums, weights = source.sums(np.int64, dropped), source.weights(dtype) if tied else None
    # Popping frees each unsorted list as soon as its sorted one exists.
    return {
        k: ListedRow(source, k, sums.pop(), weights.pop() if weights else None)
        for k in range(len(sums) - 1, -1, -1)
    }


def _untied_half(groups: Sequence[Group], most: int) -> dict[int, Row]:
    """Larger subsets are the complements of smaller ones, which halves the sorting."""
    n, rows = len(groups), dict[int, Row]()
    for k, sums in enumerate(ListedSums(groups, min(most, n // 2)).sums(np.int64)):
        sums.sort()
        rows[k] = SortedRow(sums)
        if k < n - k <= most:
            rows[n - k] = SortedRow(sum(score for score, _ in groups) - sums[::-1])
    return rows


def _pairs_within(a: Array, b: Array, limit: int) -> int:
    """How many pairs from two sorted lists add up to at most `limit`."""
    a, b = sorted((a, b), key=len)
    with_all, with_any = a.searchsorted([limit - b[-1], limit - b[0]], side="right").tolist()
    # By pieces, which stay in the processor's cache and need no fresh memory.
    within = with_all * len(b)
    for start in range(with_all, with_any, PIECE):
        room = limit - a[start : min(start + PIECE, with_any)][::-1]
        first, last = b.searchsorted([room[0], room[-1]], side="right").tolist()
        within += first * len(room) + int(b[first:last].searchsorted(room, side="right").sum())
    return int(within)


def _lattice_pairs(
    a: Array, sums: Array, place: int, dot: Callable[[Array, Array], float]
) -> float:
    """The weight of the pairs with i + j <= place, from a's weights and b's running sums."""
    if place < 0:
        return 0
    whole = min(max(place + 2 - len(sums), 0), len(a))  # these pair with all of b
    partial = a[whole : place + 1]
    facing = sums[place + 1 - whole :: -1][: len(partial)]
    return dot(partial, facing) + dot(a[:whole].sum(keepdims=True), sums[-1:])


def tails_by_size(
    scores: Sequence[int], asked: Sequence[tuple[int, int]]
) -> list[Algorithm[list[tuple[Probability, Probability]]]]:
    """For several sizes of subset, each with an attainable limit: the tail with it and without it.

    The rising scores' halves are counted once for them all.
    """
    n, most = len(scores), max(size for size, _ in asked)
    low, high = DenseSums(scores[: n // 2], most), DenseSums(scores[n // 2 :], most)
    if (
        low.step != high.step
        or arrangement_bits(min(most, n // 2), n - min(most, n // 2)) > DOUBLE_BITS
    ):
        return []

    def run() -> list[tuple[Probability, Probability]]:
        firsts, seconds = low.rows(np.float64), high.rows(np.float64)
        weights, longest = np.zeros((len(asked), 2)), 0
        for k, row in seconds.items():
            sums, longest = running_sum(row), max(longest, len(row))
            for weight, (size, limit) in zip(weights, asked, strict=True):
                if size - k in firsts:
                    room = limit - low.start(size - k) - high.start(k)
                    for strict in (0, 1):
                        place = (room - strict) // low.step
                        weight[strict] += _lattice_pairs(firsts[size - k], sums, place, _by_blocks)
        error = EPSILON * (3 * n + running_sum_roundings(longest) + BLOCK + 64)
        shares = (each / math.comb(n, size) for each, (size, _) in zip(weights, asked, strict=True))
        return [
            (Probability.from_value(a, error), Probability.from_value(b, error) if b else NEVER)
            for a, b in shares
        ]

    joined = low.entries * sum(
        (min(size, low.computed) / (low.computed or 1)) ** 2 for size, _ in asked
    )
    cost = low.cost(0) + high.cost(0) + high.entries * 4e-9 + joined * 2e-9
    cost += len(asked) * min(most, n - most) * 3e-5
    return [Algorithm("split-up", cost, run, 8 * (low.entries + high.entries), in_integers=False)]


def _by_blocks(a: Array, b: Array) -> float:
    """The dot product, with few roundings and no temporary."""
    end = len(a) - len(a) % BLOCK
    blocks = np.einsum("ij,ij->i", a[:end].reshape(-1, BLOCK), b[:end].reshape(-1, BLOCK))
    return float(blocks.sum() + (a[end:] * b[end:]).sum())


def extreme_sums(groups: Sequence[Group], m: int) -> tuple[int, int]:
    """The smallest and the largest sum of `m` scores. Groups rise."""

    def first(ordered: Sequence[Group]) -> int:
        total, left = 0, m
        for score, size in ordered:
            total += score * min(size, left)
            left -= min(size, left)
        return total

    return first(groups), first(groups[::-1])


class SumDistribution(NullDistribution):
    """What every distribution of the sum of `m` scores knows without counting."""

    def __init__(self, groups: Sequence[Group], m: int) -> None:
        self.groups, self.m = groups, m
        self.pooled = sum(size for _, size in groups)
        self.low, self.high = extreme_sums(groups, m)

    def mean(self) -> Fraction:
        return Fraction(self.m * sum(a * size for a, size in self.groups), self.pooled)


class SplitUp(SumDistribution):
    """Nothing is subtracted, so weights in doubles keep their relative accuracy in any tail.

    Sums too wide for 64 bits are sorted without their `dropped` low bits. The few pairs that this
    leaves in doubt are then compared in full.
    """

    def __init__(
        self,
        groups: Sequence[Group],
        m: int,
        halves: tuple[dict[int, Row], dict[int, Row]],
        dropped: int = 0,
    ) -> None:
        super().__init__(groups, m)
        first, second = halves
        self.pairs = [(first[k], second[m - k]) for k in first if m - k in second]
        self.dropped = dropped
        self.slack = min(m, len(groups)) if dropped else 0
        self.total = math.comb(self.pooled, m)
        rows = [row for pair in self.pairs for row in pair]
        self.nbytes = sum(row.nbytes for row in rows)
        self.in_integers = all(row.weights.dtype != np.float64 for row in rows)
        self.dtype: type = np.float64
        if self.in_integers:
            self.dtype = np.int64 if self.total < 2**63 else object
        longest = max(len(row.weights) for row in rows)
        self.error = EPSILON * (2 * self.pooled + running_sum_roundings(longest) + 64)

    def tails(self, numerator: int, upper: bool = False) -> tuple[Probability, Probability]:
        if not (self.dropped and self.low < numerator < self.high):
            return super().tails(numerator, upper)
        through, before = self._cut_after([numerator - upper, numerator - (not upper)], upper)
        return through, before

    def _tail(self, numerator: int, upper: bool) -> Probability:
        return self._cut_after([numerator - upper], upper)[0]

    def _cut_after(self, lasts: list[int], upper: bool) -> list[Probability]:
        """The tails cut just above these numerators, which share all but the pairs in doubt."""
        above, up_to = (min(lasts) >> self.dropped) - self.slack, max(lasts) >> self.dropped
        certain = [self._beyond(a, b, up_to if upper else above, upper) for a, b in self.pairs]
        doubtful, tails = list(self._window(above, up_to)) if self.dropped else [], []
        for last in lasts:
            parts = certain + [weights[(sums > last) == upper].sum() for sums, weights in doubtful]
            tails.append(
                Probability.of(Fraction(sum(map(int, parts)), self.total))
                if self.in_integers
                else Probability.from_value(math.fsum(parts) / self.total, self.error)
            )
        return tails

    def _beyond(self, a: Row, b: Row, limit: int, upper: bool) -> float:
        """The weight of the pairs whose sum is at most `limit`, or above it."""
        if isinstance(a, DenseRow) and isinstance(b, DenseRow) and a.step == b.step:
            place = (limit - a.start - b.start) // a.step
            if not upper:
                return self._lattice_pairs(a.weights, b.weights, place)
            place = len(a.weights) + len(b.weights) - 3 - place
            return self._lattice_pairs(a.weights[::-1], b.weights[::-1], place)
        if all(isinstance(row, SortedRow) and row.unweighted for row in (a, b)):
            within = _pairs_within(a.numerators, b.numerators, limit)
            return len(a.weights) * len(b.weights) - within if upper else within
        sums = running_sum(b.weights[::-1])[::-1] if upper else running_sum(b.weights)
        return self._dot(a.weights, sums[b.rank(limit - a.numerators)])

    def _lattice_pairs(self, a: Array, b: Array, place: int) -> float:
        return _lattice_pairs(a, running_sum(b[: max(place + 1, 0)]), place, self._dot)

    def _dot(self, a: Array, b: Array) -> float:
        total: float = np.multiply(a, b, dtype=self.dtype, casting="unsafe").sum()
        return total

    def _window(self, above: int, up_to: int) -> Iterator[tuple[Array, Array]]:
        """The unrounded sums and the weights of the pairs whose rough sum lies in a range."""
        for a, b in self.pairs:
            assert isinstance(a, ListedRow) and isinstance(b, ListedRow)
            starts = b.rank(above - a.numerators)
            following = b.numerators[np.minimum(starts, len(b.numerators) - 1)]
            hits = np.flatnonzero(
                (starts < len(b.numerators)) & (a.numerators + following <= up_to)
            )
            if len(hits):
                stops = b.rank(up_to - a.numerators[hits])
                left = np.repeat(hits, stops - starts[hits])
                right = np.concatenate(list(map(np.arange, starts[hits], stops, repeat(1))))
                weights = a.weights[left].astype(self.dtype) * b.weights[right].astype(self.dtype)
                yield a.exact_numerators(left) + b.exact_numerators(right), weights

    def _around(self, numerator: int) -> tuple[int, int]:
        if not self.dropped:
            return self._rough_neighbours(numerator, numerator)
        rough = numerator >> self.dropped
        below, above = self._rough_neighbours(rough - self.slack, rough)
        window = self._window(below - self.slack - 1, above + self.slack)
        sums = np.concatenate([sums for sums, _ in window])
        return sums[sums <= numerator].max(), sums[sums > numerator].min()

    def _rough_neighbours(self, up_to: int, above: int) -> tuple[int, int]:
        """The largest rough sum up to one limit, and the smallest above another."""
        largest, smallest = (self.low >> self.dropped) - self.slack, self.high >> self.dropped
        for a, b in self.pairs:
            left, right = a.attained()[::-1], b.attained()
            places = right.searchsorted(up_to - left, side="right")
            largest = int((left + right[places - 1]).max(where=places > 0, initial=largest))
            if above != up_to:
                places = right.searchsorted(above - left, side="right")
            sums = left + right[np.minimum(places, len(right) - 1)]
            smallest = int(sums.min(where=places < len(right), initial=smallest))
        return largest, smallest
