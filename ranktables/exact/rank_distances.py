"""Spearman's statistic without ties, as a distance: half the sum of the squared rank differences.

Source: van de Wiel and Di Bucchianico (2001), by Laplace's expansion as in `permanent`.

For each set of ranks that the first half of the places can take, the counts of its orders are
convolved with those of the other ranks. Sets that differ by a shift or a reflection have one shape
and share their counts, and one tail needs only the sets that can still end in it. Those savings
are ours.
"""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from fractions import Fraction
from functools import lru_cache, partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ranktables.caching import BULK
from ranktables.core.algorithms import BUDGET, Algorithm, OverBudgetError, cheapest
from ranktables.core.arrays import Array, run_starts
from ranktables.core.distributions import FrequencyTable, NullDistribution, SymmetricDistribution
from ranktables.core.probability import Probability
from ranktables.errors import TooLargeError
from ranktables.exact.limbs import LONGEST_WAIT

MOST_PAIRS = 40  # the orders of half as many can be counted in 63 bits
MOST_REACH = 900  # no greater distance is affordable, so none is costed
# Up to so many pairs, tails past this z, or under about 0.001, are worth the entire budget, and so
# many times the usual memory.
PROMISED_PAIRS, PROMISED_Z, PROMISED_MEMORY = 26, 2.9, 1.6
MOST_THREADS = 4
SETS_AT_ONCE = 4096  # neighbours, whose parents stay in the processor's cache
PIECES_AT_ONCE = 16
ENTRIES_AT_ONCE = 1 << 15
ROUNDED_WIDTH = 8
JOINED_ROWS = 512
STRIP = 96
EXACT_BITS = 53


def distance_algorithms(n: int, distance: int | None = None) -> list[Algorithm]:
    """For the entire distribution, or for the tail at one distance and all further out."""
    high = (n**3 - n) // 6
    reach = high // 2 if distance is None else min(distance, high - distance)
    if not 3 < n <= MOST_PAIRS or reach > MOST_REACH:
        return []
    cost, memory = _cost(n, reach)
    if distance is not None and reach <= _promised_reach(n):
        memory /= PROMISED_MEMORY
    elif distance is not None and cost > LONGEST_WAIT:
        return []

    def run() -> NullDistribution:
        if distance is None:
            return FrequencyTable.from_lower_half(distance_counts(n, reach), high)
        return _outer_tails(n, reach)

    return [
        Algorithm(
            name="Laplace expansion", cost=cost, memory=memory, run=run, tabulates=distance is None
        )
    ]


def _promised_reach(n: int) -> int:
    share = 1 - PROMISED_Z / math.sqrt(n - 1) if n <= PROMISED_PAIRS else 0
    return math.floor((n**3 - n) / 12 * share)


def _outer_tails(n: int, reach: int) -> NullDistribution:
    """Counts serve every tail further out. A batch that outgrows them gets some to spare."""
    known = (BULK.get((OuterTails, n, each)) for each in range(MOST_REACH, -1, -1))
    tails: OuterTails | None = next(filter(None, known), None)
    if tails and len(tails.below) > reach:
        return tails
    for more in range(len(tails.below) * 8 // 7 if tails else 0, reach, -4):
        longer = cheapest(distance_algorithms(n, more))
        if longer and longer.cost <= max(LONGEST_WAIT, 1.3 * _cost(n, reach)[0]):
            reach = more
            break
    try:
        return BULK.put((OuterTails, n, reach), OuterTails(n, reach), 100 * reach)
    except MemoryError:
        raise OverBudgetError("This tail needs more memory than there is.") from None


class OuterTails(SymmetricDistribution):
    def __init__(self, n: int, reach: int) -> None:
        self.high, self.total = (n**3 - n) // 6, math.factorial(n)
        self.below = list(accumulate(distance_counts(n, reach)))

    def _small_tail(self, numerator: int) -> Probability:
        if numerator >= len(self.below):
            raise TooLargeError("Only the far tails of this statistic have been counted.")
        return Probability.of(Fraction(self.below[numerator], self.total))


def _row_length(n: int, reach: int) -> int:
    """No order of half the ranks adds more to the distance."""
    k = (n + 1) // 2
    return 1 + min(reach, (k**3 - k) // 6 + (n - k) * (k * k // 4))


def _count_type(n: int) -> np.dtype[np.unsignedinteger]:
    """An exchange of two ranks changes the distance, so no count of k ranks is above k! / 2."""
    return np.dtype(np.uint32 if math.factorial((n + 1) // 2) < 2**33 else np.uint64)


@lru_cache(1024)
def _cost(n: int, reach: int) -> tuple[float, float]:
    """The cost on two cores, and the memory, from the number of sets with each least distance."""
    half, cost, memory = (n + 1) // 2, 0.0, 0.0
    widths = np.minimum(np.arange(reach + 1.0, 0, -1), _row_length(n, reach))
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
        size = float(own @ (widths + ROUNDED_WIDTH / 2)) * _count_type(n).itemsize
        cost += k * (size * 1.3e-10 + sets.sum() * 5e-8) + 3e-4
        if k == half:
            cost += (1 + n % 2) * (sets @ widths**2 * 2e-11 + sets.sum() * 5e-7) + reach * 2e-4
            memory = size * (1.1 + 0.9 * (n % 2)) + sets.sum() * 150
        if cost > BUDGET:
            break
    return float(cost), float(memory)


class Shapes(NamedTuple):
    """The sets of `size` ranks that begin at 0, as rising bit masks.

    With a set in the first places, no pairing has a distance below its `least`. Its row of counts
    goes on from there. A set takes the row of the one at its place in `owners`, which is its own
    or that of its reflection. Rows lie in the sets' order, each up to its place in `ends`.
    """

    size: int
    masks: Array
    least: Array
    owners: Array
    ends: Array


def _ranks(masks: Array, size: int) -> tuple[Array, Array]:
    """Each set's bits, rising, in a column; and their ranks."""
    bits, rest = np.empty((size, len(masks)), np.int64), masks.copy()
    for row in bits:
        rest ^= np.bitwise_and(rest, -rest, out=row)
    return bits, (bits.astype(np.float32).view(np.int32) >> 23) - 127  # a power's exponent


def _reflected(masks: Array, n: int) -> Array:
    """With n - 1 - r for each rank r."""
    turned = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")
    found: Array = turned[masks.view(np.uint8)].view(np.int64).byteswap().view(np.uint64)
    return (found >> np.uint64(64 - n)).view(np.int64)


def _sets(n: int, reach: int, size: int, lowest: int) -> Iterator[tuple[Array, Array]]:
    """For each size up to this: the sets in reach that begin below `lowest`, and their least."""
    moved = np.arange(lowest, dtype=np.int16)
    masks, least = 1 << moved.astype(np.int64), moved * (moved + 1) // 2
    yield masks, least
    for k in range(1, size):
        parts = []
        for top in range(k, n):
            below = slice(masks.searchsorted(1 << top))
            further = least[below] + moved[below] + (top - k) * (top - k + 1) // 2
            kept = np.flatnonzero(further <= reach)
            parts.append((masks[kept] | 1 << top, further[kept], moved[kept] + (top - k)))
        masks, least, moved = map(np.concatenate, zip(*parts, strict=True))
        yield masks, least


def _shapes(n: int, reach: int, size: int, masks: Array, least: Array) -> Shapes:
    widths = np.minimum(reach + 1 - least, _row_length(n, reach)).astype(np.int64)
    reflections = _reflected(masks, n)
    reflections //= reflections & -reflections
    owners, earlier = np.arange(len(masks), dtype=np.int32), np.flatnonzero(reflections < masks)
    places = masks.searchsorted(reflections[earlier])
    serves = (masks[places] == reflections[earlier]) & (widths[places] >= widths[earlier])
    owners[earlier[serves]], widths[earlier[serves]] = places[serves], 0
    widths += -widths % ROUNDED_WIDTH  # fewer widths take fewer calls; nothing reads the surplus
    return Shapes(size, masks, least, owners, np.append(0, widths.cumsum()))


class Rows:
    """The counts of each shape's orders, by distance, for one size after another.

    A shape's parents, which lack one of its ranks, have smaller masks. So the new rows are written
    down from the top of one array, over those of the parents that are no longer needed.
    """

    def __init__(self, n: int, reach: int, pool: Executor) -> None:
        sets = enumerate(_sets(n, reach, (n + 1) // 2, 1), 1)
        layers = [_shapes(n, reach, size, *each) for size, each in sets]
        self.margin, self.longest = reach + 2 * ROUNDED_WIDTH, _row_length(n, reach)
        # With an odd n the halves differ in size, and the last rows must spare those before them.
        room = int(layers[-1].ends[-1] + layers[-2].ends[-1] * (n % 2))
        for old, new in pairwise(layers):
            highest = np.arange(len(new.masks), 0, -SETS_AT_ONCE * PIECES_AT_ONCE)
            lowest = (highest - SETS_AT_ONCE * PIECES_AT_ONCE).clip(0)
            needed = old.masks.searchsorted(new.masks[highest - 1]) + SETS_AT_ONCE
            held = old.ends.take(needed, mode="clip") + new.ends[-1] - new.ends[lowest]
            room = max(room, int(held.max()))
        self.counts = np.zeros(room + 2 * self.margin, _count_type(n))
        self.counts[self.margin] = 1
        self.ones = np.array([0, np.iinfo(self.counts.dtype).max], self.counts.dtype)
        self.ones = self.ones.repeat(self.margin)
        self.first = self.second = layers.pop(0).masks, np.full(1, self.margin, np.int64)
        while layers:
            shapes = layers.pop(0)
            base = self.margin + room - int(shapes.ends[-1])
            starts = np.zeros(len(shapes.masks), np.int64)
            stops = range(len(shapes.masks), 0, -SETS_AT_ONCE)
            count, run = partial(self._count, shapes, base, starts), pool.map if stops[1:] else map
            for first in range(0, len(stops), PIECES_AT_ONCE):
                list(run(count, stops[first : first + PIECES_AT_ONCE]))
            if layers:
                self.counts[self.margin :][: shapes.ends[-1]] = self.counts[base : -self.margin]
                starts -= base - self.margin
            self.second, self.first = self.first, (shapes.masks, starts[shapes.owners])
        self.second = self.second if n % 2 else self.first

    def windows(self, starts: Array, width: int, of: Array | None = None) -> Array:
        """Rows of this width, end to end. As single items they are gathered twice as fast."""
        of = self.counts if of is None else of
        item = np.dtype((np.void, width * of.itemsize))
        items = np.ndarray(len(of) - width + 1, item, of, strides=of.strides)
        found: Array = items[starts].view(of.dtype)
        return found

    def _count(self, shapes: Shapes, base: int, starts: Array, stop: int) -> None:
        """Some shapes' rows. With its j-th rank last, a shape is a parent, a detour further on."""
        start, size = max(stop - SETS_AT_ONCE, 0), shapes.size
        parents, parents_starts = self.first
        widths = np.diff(shapes.ends[start : stop + 1])
        if not len(own := np.flatnonzero(widths)):
            return
        bits, ranks = _ranks(masks := shapes.masks[start + own], size)
        bits ^= masks
        bits[0] >>= ranks[1]
        detours = np.zeros_like(ranks)
        for j in range(size - 2, -1, -1):
            detours[j] = detours[j + 1] + (size - 1 - j) * (ranks[j + 1] - ranks[j])
        order = widths[own].argsort(kind="stable")
        widths, places = widths[own[order]], parents.searchsorted(bits).take(order, axis=1)
        # Where a parent is out of reach the detour is longer than the row, so any place will do.
        detours = np.minimum(detours.take(order, axis=1), widths)
        firsts, unmasked = parents_starts.take(places, mode="clip") - detours, self.margin - detours
        starts[start + own[order]] = at = base + shapes.ends[start] + widths.cumsum() - widths
        runs = pairwise([*run_starts(widths).tolist(), len(widths)])
        cuts = [cut for a, b in runs for cut in range(a, b, ENTRIES_AT_ONCE // int(widths[a]) + 1)]
        useless = (np.minimum.reduceat(detours, cuts, axis=1) >= widths[cuts]).sum(axis=0)
        for (a, b), j in zip(pairwise([*cuts, len(widths)]), useless.tolist(), strict=True):
            added = self.windows(firsts[j:, a:b], width := int(widths[a]))
            # What lies before a parent's row is masked out. The last parent has no detour.
            added[:-1] &= self.windows(unmasked[j:-1, a:b], width, self.ones)
            np.add.reduce(added, axis=0, out=self.counts[at[a] :][: added.shape[1]])


def distance_counts(n: int, reach: int) -> list[int]:
    """How many pairings of n > 3 ranks have each distance up to `reach`."""
    masks, least = deque(_sets(n, reach, (n + 1) // 2, n), maxlen=1).pop()
    others = _reflected(masks ^ ((1 << n) - 1), n)  # reflected, to come first too
    # Halves of one size can change places, so one of the two ways stands for both.
    taken = np.flatnonzero((masks >= others) | (n % 2 == 1))
    masks, others = masks[taken], others[taken]
    kinds = 2 * least[taken] + ((masks > others) & (n % 2 == 0))
    del least, taken
    order, counts = kinds.argsort(kind="stable"), np.zeros(reach + 1, object)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
        rows = Rows(n, reach, pool)
        sides = list(pool.map(_starts, (rows.first, rows.second), (masks, others)))
    for alike in np.split(order, run_starts(kinds[order])[1:]):
        shortest, is_doubled = divmod(int(kinds[alike[0]]), 2)
        width = min(length := reach + 1 - shortest, rows.longest)
        for start in range(0, len(alike), JOINED_ROWS):
            some = alike[start : start + JOINED_ROWS]
            left, right = (rows.windows(each[some], width).reshape(-1, width) for each in sides)
            counts[shortest:] += _convolved(left, right, length) << is_doubled
    return list(counts)


def _starts(layer: tuple[Array, Array], masks: Array) -> Array:
    """Those of these sets' rows."""
    shapes, starts = layer
    found: Array = starts[shapes.searchsorted(masks // (masks & -masks))]
    return found


def _convolved(left: Array, right: Array, length: int) -> Array:
    """The start of the sum of the rows' convolutions, in Python's integers."""
    width, firsts, seconds = left.shape[1], left.T.astype(float), right.astype(float)
    sheared = np.zeros((width, width + length))
    for start in range(0, width, STRIP):  # strips skip most of the products past that length
        part = firsts[start : start + STRIP] @ seconds[:, : length - start]
        sheared[start : start + STRIP, : part.shape[1]] = part
    diagonals = sheared.ravel()[:-width].reshape(width, -1)[:, :length]
    if diagonals.max() < 2**EXACT_BITS:  # no term is negative, so none has rounded
        total: Array = diagonals.astype(np.int64).sum(axis=0).astype(object)
        return total
    left, right = sorted((left, right), key=np.max, reverse=True)
    bits = int(left.max()).bit_length() // 2
    high, low = (_convolved(part, right, length) for part in (left >> bits, left & 2**bits - 1))
    joined: Array = (high << bits) + low
    return joined
