"""The network algorithm: Spearman's, Kendall's and Jonckheere's statistics on a two-way table.

Source: Mehta and Patel (1983), for the network and its longest and shortest paths. The joining of
its two ends and the merging of Kendall's nodes are ours.

Columns are filled one at a time. A node is the room left in each row, and an arc is one way to
fill the next column. Each table is then a path, and its statistic is the sum of the arcs' lengths.
An arc counts the distinct orders of its column's row labels.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ranktables.core.algorithms import QUICK, Algorithm, arrangement_bits
from ranktables.core.arrays import DOUBLE_BITS, Array, run_starts, spread_out
from ranktables.core.distributions import FrequencyTable, NullDistribution, frequency_table_bytes
from ranktables.core.margins import Margin
from ranktables.core.probability import EPSILON, Probability
from ranktables.errors import TooLargeError
from ranktables.exact.limbs import (
    FRESH_BYTE_COST,
    LONGEST_WAIT,
    WeightedNumerators,
    column_codes,
    ratio_of_weights,
)

MOST_ROWS = 100
MOST_COLUMNS = 2000
MOST_UNCOMMON = 2000  # values outside the largest row
MOST_TRIED = 1_500_000  # pairs of a node and a filling, for a count of the tables
CACHED_ENTRIES = 1 << 16  # work goes by pieces that stay in the processor's cache
SCATTER_COST = 8  # of adding one count at its own place, in additions of one among a row of them


def fillings(amount: int, room: Sequence[int]) -> Array:
    """Every way to put an amount into cells with this much room, one in each row."""
    cells, left, later = np.zeros((1, 0), np.int64), np.array([amount], np.int64), sum(room)
    for free in room:
        later -= free
        least = np.maximum(left - later, 0)
        origins, more = spread_out(np.minimum(left, free) - least + 1)
        taken = least[origins] + more
        cells, left = np.column_stack((cells[origins], taken)), left[origins] - taken
    return cells


def order_counts(cells: Array) -> Array:
    """The multinomial coefficient of each filling, in Python's integers."""
    amount, fullest = int(cells[0].sum()), int(cells.max(axis=0).argmax())
    # The fullest cell may be too large for its factorial, which cancels.
    rest, places = np.unique(amount - cells[:, fullest], return_inverse=True)
    counts: Array = np.array([math.perm(amount, each) for each in rest.tolist()], object)[places]
    for held in np.delete(cells, fullest, axis=1).T:
        if (most := int(held.max())) > 1:
            counts //= np.array([math.factorial(each) for each in range(most + 1)], object)[held]
    return counts


def filling_counts(room: Sequence[int], amounts: Array) -> Array:
    """How many fillings each amount has."""
    *rest, largest = sorted(room)
    ways = np.ones(1)
    for free in rest:
        ways = np.convolve(ways, np.ones(free + 1))
    below = np.concatenate(([0.0], ways.cumsum()))
    amounts = np.minimum(amounts, sum(room) - amounts)
    counts: Array = below.take(amounts + 1, mode="clip") - below.take(
        amounts - largest, mode="clip"
    )
    return counts


class Arcs(NamedTuple):
    """Those of one column, in the order of their sources. `orders[kinds]` are their counts."""

    sources: Array
    targets: Array
    lengths: Array
    kinds: Array
    orders: Array

    def reversed(self) -> Arcs:
        small = self.targets.astype(np.min_scalar_type(self.targets.max()))  # it sorts quicker
        order = small.argsort(kind="stable")
        rows = self.targets, self.sources, self.lengths, self.kinds
        sources, targets, lengths, kinds = (row[order] for row in rows)
        return Arcs(sources, targets, lengths, kinds, self.orders)


class Paths(NamedTuple):
    """From a node to the end, `counts[node, k]` paths have the length `lows[node] + step * k`."""

    lows: Array
    highs: Array
    step: int
    counts: Array


class Network:
    """Kendall's S, or with `products` the sum of the products of the two margins' scores."""

    def __init__(self, rows: Margin, columns: Margin, products: bool) -> None:
        self.rows, self.columns, self.products = rows, columns, products
        self.bits = arrangement_bits(*rows.sizes)
        self.longest = (
            math.isqrt(rows.squares * columns.squares) + 1 if products else rows.unequal_pairs
        )

    def arcs(self, merge: bool) -> list[Arcs]:
        """To `merge` is to forget which rows are full: Kendall's S needs only the others' order."""
        sizes = self.rows.sizes
        radices = list(accumulate((size + 1 for size in sizes), lambda a, b: a * b, initial=1))
        box = radices.pop()
        digits = np.array(radices, np.int32 if box < 2**31 else np.int64 if box < 2**63 else object)
        rooms = np.array([sizes], np.min_scalar_type(max(sizes)))
        found, known = [], {}
        for column, amount in enumerate(self.columns.sizes):
            if amount not in known:
                cells = fillings(amount, sizes)
                known[amount] = cells.astype(rooms.dtype), order_counts(cells)
            cells, orders = known[amount]
            sources, kinds, lengths = self._fitting(rooms, cells, column)
            firsts, targets = _distinct((rooms @ digits)[sources] - (cells @ digits)[kinds], box)
            rooms = rooms[sources[firsts]] - cells[kinds[firsts]]
            if merge:
                packed = np.take_along_axis(rooms, (rooms == 0).argsort(1, kind="stable"), 1)
                firsts, merged = _distinct(*column_codes(packed.T))
                rooms, targets = rooms[firsts], merged[targets]
            found.append(Arcs(sources, targets, lengths, kinds, orders))
        return found

    def _fitting(self, rooms: Array, cells: Array, column: int) -> tuple[Array, Array, Array]:
        """The pairs of a node and a filling that fits it, and their lengths."""
        wide = self.longest * self.rows.n >= 2**62
        if column == len(self.columns) - 1:  # the last column takes what is left
            places = {filling.tobytes(): place for place, filling in enumerate(cells)}
            sources = np.arange(len(rooms), dtype=np.int32)
            kinds = np.array([places[room.tobytes()] for room in rooms], np.int32)
        else:
            pieces, degrees, height = [], [], max(16 * CACHED_ENTRIES // len(cells), 1)
            by_row = np.ascontiguousarray(cells.T)
            for start in range(0, len(rooms), height):
                some = rooms[start : start + height]
                fits = np.ones((len(some), len(cells)), bool)
                for free, taken in zip(some.T, by_row, strict=True):
                    fits &= free[:, None] >= taken
                pieces.append(np.flatnonzero(fits).astype(np.int32))
                degrees.append(np.count_nonzero(fits, axis=1))
            kinds = np.concatenate(pieces) % np.int32(len(cells))
            sources = np.arange(len(rooms), dtype=np.int32).repeat(np.concatenate(degrees))
        kind = object if wide else np.int32 if self.longest < 2**28 else np.int64
        if self.products:
            totals = cells.astype(kind) @ self.rows.scores.astype(kind)
            return sources, kinds, (totals * int(self.columns.scores[column]))[kinds]
        # A value rises to the room in later rows and falls to that in earlier ones. The pairs
        # within the column cancel.
        free = rooms.astype(kind)
        balances = free.sum(axis=1, dtype=kind)[:, None] + free - 2 * free.cumsum(1, dtype=kind)
        taken, lengths = cells.astype(kind), np.empty(len(sources), kind)
        for start in range(0, len(sources), CACHED_ENTRIES):
            part = slice(start, start + CACHED_ENTRIES)
            pair = balances.take(sources[part], axis=0), taken.take(kinds[part], axis=0)
            lengths[part] = (pair[0] * pair[1]).sum(1) if wide else np.einsum("ij,ij->i", *pair)
        return sources, kinds, lengths

    def sparse_table(self) -> FrequencyTable:
        """Each node lists the lengths that its paths attain. It suits rare values in large data."""
        kind = np.int64 if self.bits < 62 else object
        nodes, lengths, counts = np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1, kind)
        for arcs in self.arcs(merge=not self.products)[::-1]:
            starts = run_starts(nodes)
            taken, places = spread_out(np.diff(starts, append=len(nodes))[arcs.targets])
            places += starts[arcs.targets][taken]
            nodes, lengths = arcs.sources[taken], arcs.lengths[taken] + lengths[places]
            counts = arcs.orders.astype(kind)[arcs.kinds[taken]] * counts[places]
            codes = column_codes([nodes, lengths - lengths.min()])[0]
            order = codes.argsort()
            starts = run_starts(codes[order])
            nodes, lengths = nodes[order[starts]], lengths[order[starts]]
            counts = np.add.reduceat(counts[order], starts)
        return FrequencyTable(lengths.tolist(), counts.tolist())

    def dense_table(self, in_integers: bool) -> NullDistribution:
        """Past 2^53, integers come from their remainders by several primes."""
        layers = self.arcs(merge=not self.products)
        if not in_integers or self.bits < 52:
            paths = count_paths(layers)
            counts = paths.counts[0].astype(np.int64 if in_integers else float)
        else:
            counts, modulus = np.zeros(1, object), 1
            for prime in _primes_below(math.isqrt(2**52 // _most_arcs(layers))):
                paths = count_paths(layers, prime)
                remainders = paths.counts[0].astype(np.int64) - (counts % prime).astype(np.int64)
                more = remainders * pow(modulus, -1, prime) % prime
                counts, modulus = counts + more.astype(object) * modulus, modulus * prime
                if modulus.bit_length() > self.bits + 2:
                    break
        places = np.flatnonzero(counts).astype(np.int64)
        numerators = int(paths.lows[0]) + paths.step * places
        if in_integers:
            return FrequencyTable(numerators.tolist(), counts[places].tolist())
        return WeightedNumerators(numerators, counts[places], _roundings(layers), Fraction(0))


def partial_tables(rows: Margin, columns: Margin) -> list[float]:
    """The ways to fill none, one ... of the columns; where counting them is slow, a bound."""
    nodes = filling_counts(rows.sizes, columns.ties.cumsum())
    kinds = filling_counts(rows.sizes, columns.ties)
    if nodes[:-2] @ kinds[1:-1] + 300 * kinds.sum() > MOST_TRIED:
        return [1.0, *np.exp(np.log(kinds).cumsum().clip(0, 100)).tolist()]
    paths: Array = np.ones(1)
    totals = [1.0]
    for arcs in Network(rows, columns, products=True).arcs(merge=False):
        paths = np.bincount(arcs.targets, paths[arcs.sources])
        totals.append(float(paths.sum()))
    return totals


def _distinct(codes: Array, span: int) -> tuple[Array, Array]:
    """A place of each distinct code, and each code's rank among them."""
    if span > 8 * len(codes):
        _, firsts, ranks = np.unique(codes, return_index=True, return_inverse=True)
        return firsts, ranks.astype(np.int32)
    places = np.full(span, -1, np.int32)
    places[codes] = np.arange(len(codes), dtype=np.int32)
    return places[places >= 0], ((places >= 0).cumsum(dtype=np.int32) - 1)[codes]


def _primes_below(limit: int) -> Iterator[int]:
    divisors = np.arange(2, math.isqrt(limit) + 1)
    return (number for number in range(limit, len(divisors) + 1, -1) if (number % divisors).all())


def _most_arcs(layers: Sequence[Arcs]) -> int:
    return max(int(np.bincount(arcs.sources).max()) for arcs in layers)


def _roundings(layers: Sequence[Arcs]) -> int:
    return sum(_most_arcs([arcs]) + 2 for arcs in layers)


def count_paths(layers: Sequence[Arcs], prime: int = 0) -> Paths:
    """From the nodes that the first layer leaves. With a `prime`, the counts are remainders."""
    zero = np.zeros(1, np.int32)
    paths = Paths(zero, zero, 0, np.ones((1, 1)))
    for arcs in layers[::-1]:
        starts = run_starts(arcs.sources)
        shortest = arcs.lengths + paths.lows[arcs.targets]
        lows = np.minimum.reduceat(shortest, starts)
        highs = np.maximum.reduceat(arcs.lengths + paths.highs[arcs.targets], starts)
        shifts = shortest - lows[arcs.sources]
        step = math.gcd(paths.step, 1 if paths.step == 1 else int(np.gcd.reduce(shifts)))
        shifts //= step or 1
        widths = (highs - lows) // (step or 1) + 1
        weights = (arcs.orders % prime if prime else arcs.orders).astype(float)[arcs.kinds]
        counts = np.zeros((len(starts), int(widths.max())))
        add = _scatter if SCATTER_COST * paths.counts.shape[1] < counts.shape[1] else _gather
        add(counts, widths, paths.counts, paths.step // (step or 1) or 1, arcs, shifts, weights)
        if prime:  # between -prime and prime is near enough
            counts -= prime * np.rint(counts / prime)
        paths = Paths(lows, highs, step, counts)
    return paths


def _scatter(
    new: Array, widths: Array, old: Array, spacing: int, arcs: Arcs, shifts: Array, weights: Array
) -> None:
    """Adds each arc's short row of old counts into its source's long row."""
    height, flat = max(CACHED_ENTRIES // old.shape[1], 1), new.reshape(-1)
    places = arcs.sources.astype(np.int64) * new.shape[1] + shifts
    offsets = spacing * np.arange(old.shape[1], dtype=np.int64)
    for start in range(0, len(places), height):
        part = slice(start, start + height)
        # Only zeros lie past a row's end.
        where = np.minimum(places[part, None] + offsets, len(flat) - 1)
        np.add.at(flat, where.ravel(), (old[arcs.targets[part]] * weights[part, None]).ravel())


def _gather(
    new: Array, widths: Array, old: Array, spacing: int, arcs: Arcs, shifts: Array, weights: Array
) -> None:
    """Each new row is a weighted sum of shifted old ones: a product of a vector and a matrix."""
    length = (old.shape[1] - 1) * spacing + 1
    stride = max(length + int(shifts.max()), new.shape[1])
    padded = np.zeros((len(old) + 1, stride))
    padded[1:, :length:spacing] = old
    windows = sliding_window_view(padded.reshape(-1), new.shape[1])
    places = (arcs.targets.astype(np.int64) + 1) * stride - shifts
    starts = run_starts(arcs.sources)
    degrees = np.diff(starts, append=len(places))
    order, done = np.lexsort((-widths, -degrees)), 0
    while done < len(order):
        degree = int(degrees[order[done]])
        nodes = order[done : done + max(CACHED_ENTRIES // (degree * int(widths[order[done]])), 1)]
        width, within = int(widths[nodes].max()), np.arange(degree)
        used = within < degrees[nodes, None]
        taken = starts[nodes, None] + within * used
        for first in range(0, degree, height := max(4 * CACHED_ENTRIES // width, 1)):
            part = taken[:, first : first + height]
            factors = weights[part] * used[:, first : first + height]
            new[nodes, :width] += (factors[:, None] @ windows[places[part], :width])[:, 0]
        done += len(nodes)


class JoinedEnds(NullDistribution):
    """Paths are counted from both ends to one column, whose arcs are crossed anew for each tail."""

    def __init__(self, network: Network, middle: int) -> None:
        layers = network.arcs(merge=False)
        before, after = [arcs.reversed() for arcs in layers[:middle]][::-1], layers[middle + 1 :]
        self.left, self.right = count_paths(before), count_paths(after)
        self.arcs = arcs = layers[middle]
        self.shortest = self.left.lows[arcs.sources] + arcs.lengths + self.right.lows[arcs.targets]
        self.longest = self.left.highs[arcs.sources] + arcs.lengths + self.right.highs[arcs.targets]
        self.low, self.high = int(self.shortest.min()), int(self.longest.max())
        self.through = arcs.orders.astype(float)[arcs.kinds]
        self.through *= self.left.counts.sum(axis=1)[arcs.sources]
        self.through *= self.right.counts.sum(axis=1)[arcs.targets]
        self.total = float(self.through.sum())
        widths = self.left.counts.shape[1] + self.right.counts.shape[1]
        self.error = 2 * EPSILON * (_roundings([*before, arcs, *after]) + widths + 200)
        self.nbytes = self.left.counts.nbytes + self.right.counts.nbytes + 48 * len(arcs.kinds)

    def mean(self) -> Fraction:
        return Fraction(0)

    def is_in_upper_half(self, numerator: int) -> bool:
        return numerator > 0

    def _around(self, numerator: int) -> tuple[int, int]:
        raise TooLargeError("The attainable values of this statistic are too many to list.")

    def _tail(self, numerator: int, upper: bool) -> Probability:
        return self._tails([numerator + (not upper)], upper)[0]

    def tails(self, numerator: int, upper: bool = False) -> tuple[Probability, Probability]:
        if not self.low < numerator < self.high:
            return super().tails(numerator, upper)
        first, second = self._tails([numerator, numerator + 1], upper)
        return (first, second) if upper else (second, first)

    def _tails(self, cuts: list[int], upper: bool) -> list[Probability]:
        """The share of the paths at or above each cut, or else below it."""
        left, right, arcs = self.left, self.right, self.arcs
        above, below = self.shortest >= cuts[-1], self.longest < cuts[0]
        settled = float(self.through[above if upper else below].sum())
        width = right.counts.shape[1]
        sums = np.zeros((len(right.counts), width + 1))
        if upper:
            np.cumsum(right.counts[:, ::-1], axis=1, out=sums[:, -2::-1])
        else:
            np.cumsum(right.counts, axis=1, out=sums[:, 1:])
        (crossing,), step = (~above & ~below).nonzero(), right.step or 1
        sources, weights = arcs.sources[crossing], arcs.orders.astype(float)[arcs.kinds[crossing]]
        rows = arcs.targets[crossing, None].astype(np.int64) * (width + 1)
        needed = (cuts[0] + step - 1 - self.shortest[crossing, None]).astype(arcs.lengths.dtype)
        parts = [[settled] for _ in cuts]
        starts = run_starts(sources).tolist() if len(sources) else []
        for start, stop in pairwise([*starts, len(sources)]):
            (places,) = left.counts[sources[start]].nonzero()
            counts = left.counts[sources[start], places]
            lengths = (left.step * places).astype(needed.dtype)
            for first in range(start, stop, height := max(CACHED_ENTRIES // len(places), 1)):
                some = slice(first, min(first + height, stop))
                for more, part in enumerate(parts):
                    steps = needed[some] - (lengths - more)
                    if step > 1:
                        steps //= step
                    steps.clip(0, width, out=steps)
                    part.append(weights[some] @ sums.take(steps + rows[some]) @ counts)
        return [ratio_of_weights(math.fsum(part), self.total, self.error) for part in parts]


def network_algorithms(x: Margin, y: Margin, products: bool) -> list[Algorithm]:
    """Either variable may give the rows."""
    return [
        algorithm
        for rows, columns in ((x, y), (y, x))
        if len(rows) <= MOST_ROWS and rows.uncommon <= MOST_UNCOMMON
        if len(columns) <= MOST_COLUMNS
        for algorithm in Costs(Network(rows, columns, products)).algorithms()
    ]


class Costs:
    """The size of each layer of a network, from its margins alone."""

    def __init__(self, network: Network) -> None:
        self.network, self.rows, self.columns = network, network.rows, network.columns
        self.left = self.rows.n - np.concatenate(([0], self.columns.ties.cumsum()))
        self.nodes = filling_counts(self.rows.sizes, self.left)
        self.kinds = filling_counts(self.rows.sizes, self.columns.ties)
        self.merged = self.nodes
        if not network.products and len(self.rows) > 4 and self.rows.n <= MOST_UNCOMMON:
            self.merged = np.minimum(self.nodes, _subsequences(self.rows.sizes)[self.left])

    def algorithms(self) -> list[Algorithm]:
        if self.merged.sum() > 1e8 * LONGEST_WAIT:
            return []
        network, bits = self.network, self.network.bits
        arcs = self.arcs * self.merged[:-1] / self.nodes[:-1]
        building, held = self._building(self.merged, arcs)
        widths = self._widths(self.columns.ties[::-1], self.columns.scores[::-1])[::-1]
        cost, memory = _counting(self.merged, arcs, widths)
        found = [self._sparse(arcs, widths, building, held)]
        if network.longest * self.rows.n < 2**62:
            primes = 1 if bits < 52 else 1 + bits / (26 - math.log2(self.kinds.max()) / 2)
            rebuilding = widths[0] * (3e-7 + primes * (1e-7 + 1e-10 * bits))
            dense = Algorithm(
                name="network algorithm",
                cost=building + primes * cost * (1 + 0.1 * (primes > 1)) + rebuilding,
                memory=held + 1.3 * memory + frequency_table_bytes(widths[0], bits),
                run=partial(network.dense_table, True),
                tabulates=True,
            )
            found.append(dense)
            if bits < DOUBLE_BITS:
                in_doubles = dense._replace(in_integers=False, tabulates=False)
                run = partial(network.dense_table, False)
                found.append(
                    in_doubles._replace(cost=building + cost, memory=held + memory, run=run)
                )
                if building + cost > QUICK and len(self.columns) > 2:
                    found.append(self._joined(widths))
        # Slower ones remain for whoever asks for an exact fraction.
        return found if min(each.cost for each in found) <= LONGEST_WAIT else []

    @cached_property
    def arcs(self) -> Array:
        """How many each column has: the ways to split every row into before, within and after."""
        amounts, nodes, kinds = self.columns.ties, self.nodes, self.kinds
        most: Array = np.minimum(nodes[:-1] * nodes[1:], kinds * np.minimum(nodes[:-1], nodes[1:]))
        rest = self.rows.uncommon
        within = min(rest, int(amounts.max()))
        if rest * rest * within > 1e6 or most.sum() < 1000:
            return most
        ways = np.zeros((within + 1, rest + 1))  # without the largest row, by within and after
        ways[0, 0] = 1
        for size in sorted(self.rows.sizes)[:-1]:
            sums, ways = ways.cumsum(axis=1), np.zeros_like(ways)
            for taken in range(min(size, within) + 1):
                ways[taken:] += sums[: within + 1 - taken]
                ways[taken:, size - taken + 1 :] -= sums[
                    : within + 1 - taken, : rest - size + taken
                ]
        sums = np.pad(np.maximum(ways, 0).cumsum(axis=1), ((0, 0), (1, 0)))
        taken_here = np.arange(within + 1)[:, None]
        least = (rest - taken_here - (self.rows.n - self.left[:-1])).clip(0, rest + 1)
        fitting = sums[taken_here, np.minimum(self.left[1:], rest) + 1] - sums[taken_here, least]
        arcs: Array = (np.maximum(fitting, 0) * (taken_here <= amounts)).sum(axis=0).clip(1, most)
        return arcs

    def _widths(self, amounts: Array, scores: Array) -> Array:
        """About the most lengths that a node's paths span, over none, one ... of these columns."""
        rows, amounts = self.rows, amounts.astype(float)
        held = amounts.cumsum()
        if self.network.products:
            offsets = (scores - scores[0]).astype(float)
            squares = (amounts * offsets**2).cumsum() - (amounts * offsets).cumsum() ** 2 / held
            extent = float(rows.scores[-1] - rows.scores[0])
            spans = 2 * np.sqrt(
                squares.clip(0) * np.minimum(float(rows.squares), held * extent**2 / 5)
            )
            steps = np.gcd.accumulate(offsets.astype(np.int64)).clip(1) * np.gcd.reduce(rows.gaps)
            spans /= steps
        else:
            across = np.minimum(held**2 * (1 - 1 / len(rows)), held**2 - (amounts**2).cumsum())
            spans = np.minimum(across, 2 * np.minimum(held * rows.uncommon, rows.unequal_pairs))
        return np.concatenate(([1], spans + 1))

    def _building(self, nodes: Array, arcs: Array) -> tuple[float, float]:
        """The cost and the memory of the arcs."""
        rows, bits = len(self.rows), self.network.bits
        box = float(np.log2(self.rows.ties + 1.0).sum())
        each = 3e-8 + (0 if self.network.products else 2e-9 * rows) + 1e-6 * (box > 62)
        sorting = arcs[arcs < 2 ** min(box - 3, 62)].sum() * 8e-8
        tried = nodes[:-2] @ self.kinds[:-1] * (1e-9 + 1.5e-10 * rows)
        kinds = self.kinds[np.unique(self.columns.ties, return_index=True)[1]].sum()
        cost = arcs.sum() * each + sorting + tried + kinds * rows * (1e-7 + 2e-13 * bits**2)
        if nodes is not self.nodes:
            cost += np.minimum(arcs, self.nodes[1:]).sum() * rows * 1e-8
        cost += len(arcs) * (1e-4 + 8e-6 * rows)
        return cost, 18 * arcs.sum() + 50 * arcs.max() + kinds * (24 * rows + 50 + bits / 7)

    def _sparse(self, arcs: Array, widths: Array, building: float, held: float) -> Algorithm:
        # A node's paths are tables of the later columns, with the earlier ones taken as one.
        logs, later = np.log(self.kinds[::-1]), np.arange(1.0, len(arcs) + 1)
        first = np.log(self.nodes[-2::-1])
        by_columns = logs.cumsum() + first - np.maximum(np.maximum.accumulate(logs), first)
        factorials = np.log(np.arange(1.0, self.rows.uncommon + len(arcs) + 1)).cumsum()
        rest, parts = (
            np.sort(self.rows.ties)[:-1, None],
            np.minimum(later, len(arcs) - 1).astype(int),
        )
        by_rows = (factorials[rest + parts - 1] - factorials[rest - 1] - factorials[parts - 1]).sum(
            0
        )
        tables = np.exp(np.minimum(by_columns, by_rows).clip(0, 100))[::-1]
        entries = np.minimum(tables, arcs * widths[1:])
        bits, wide = self.network.bits, self.network.longest * self.rows.n >= 2**62
        each = 7e-8 + (bits >= 62) * (2e-7 + 2e-13 * bits**2) + 2e-6 * wide
        values = min(entries[0], widths[0])
        return Algorithm(
            name="network algorithm",
            cost=building + entries.sum() * each + values * 3e-7,
            memory=held
            + entries.max() * (80 + (bits >= 62) * (40 + bits / 7))
            + frequency_table_bytes(values, bits),
            run=self.network.sparse_table,
            tabulates=True,
        )

    def _joined(self, after: Array) -> Algorithm:
        """By the column that is cheapest to cross."""
        nodes, arcs = self.nodes, self.arcs
        before = self._widths(self.columns.ties, self.columns.scores)
        tables = np.exp(np.log(arcs / nodes[1:]).cumsum().clip(0, 100))
        attained = np.minimum(before[:-1], 1.5 * np.concatenate(([1], tables[:-1])))
        crossing = (
            arcs * (attained * 2.4e-9 + 6e-8) + nodes[:-1] * 4e-5 + nodes[1:] * after[1:] * 4e-9
        )
        options = []
        half = int((self.left[1:] > self.rows.n / 2).sum())
        for middle in range(max(half - 1, 1), min(half + 2, len(arcs))):
            left = _counting(nodes[middle::-1], arcs[middle - 1 :: -1], before[middle::-1])
            right = _counting(nodes[middle + 1 :], arcs[middle + 1 :], after[middle + 1 :])
            kept = 8 * nodes[middle] * before[middle] + 16 * nodes[middle + 1] * after[middle + 1]
            memory = max(left[1], right[1] + 8 * nodes[middle] * before[middle], kept)
            options.append((left[0] + right[0] + crossing[middle], memory, middle))
        (cost, memory, middle), (building, held) = min(options), self._building(nodes, arcs)
        return Algorithm(
            name="network algorithm",
            cost=building + cost,
            memory=held + memory,
            run=partial(JoinedEnds, self.network, middle),
            in_integers=False,
        )


def _counting(nodes: Array, arcs: Array, widths: Array) -> tuple[float, float]:
    """The cost and the memory of `count_paths`."""
    new, old = widths[:-1], widths[1:]
    added = np.minimum(0.8 * new, SCATTER_COST * old)
    cells = nodes[:-1] * new + nodes[1:] * (old + (new + old / 2) * (SCATTER_COST * old >= new))
    cost = arcs @ (4e-8 + 1e-9 * added) + cells.sum() * 1.5e-9 + len(arcs) * 2e-4
    memory = 8 * float(cells.max(initial=0))
    return float(cost) + memory * FRESH_BYTE_COST, memory


def _subsequences(sizes: Sequence[int]) -> Array:
    """How many merged nodes have each total. Each entry of one takes the first row that it fits."""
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
