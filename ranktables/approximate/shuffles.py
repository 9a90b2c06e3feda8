"""The statistics that multilevel splitting follows from swap to swap, and their last values.

Source: ours. There are three kinds: a sum of products, Kendall's S, and a function of group sums.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.margins import Margin
from ranktables.core.sampling import SWAP_COST, Extreme, Placed, Shuffles, Stratum

MOST_ORDERS = 5040  # of tied groups of unequal sizes, in the search for the largest H
COMPARISON_COST = 3e-10
Update = Callable[[Array], None] | None
Blocks = Mapping[tuple[int, ...], int]  # each pattern of rising ranks, and how many blocks have it


def _log_factorials(counts: Array) -> float:
    distinct, times = np.unique(counts[counts > 1], return_counts=True)
    return float(np.dot([math.lgamma(count + 1) for count in distinct.tolist()], times))


def _log_probability(sizes: Array, ties: Array, cells: Array) -> float:
    """Of a table with these margins and cell counts."""
    margins = _log_factorials(sizes) + _log_factorials(ties) - math.lgamma(int(ties.sum()) + 1)
    return margins - _log_factorials(cells)


def _sorted_table(sizes: Array, ties: Array, rising: bool = True) -> tuple[Array, Array, Array]:
    """The rows, columns and counts of the filled cells, where the items are placed in order."""
    ends = sizes.cumsum(), (ties if rising else ties[::-1]).cumsum()
    cuts = np.union1d(*ends)
    rows, columns = (each.searchsorted(cuts) for each in ends)
    return rows, columns if rising else len(ties) - 1 - columns, np.diff(cuts, prepend=0)


def _movable(sizes: Array) -> int:
    return int(sizes.sum() - sizes.max())


def _turned(stratum: Stratum) -> Stratum:
    return Stratum(stratum.items, stratum.ties, stratum.places, stratum.sizes, stratum.times)


def column_sums(small: Array, largest: int = 1) -> Array:
    """Of bytes no larger in size than `largest`. They are added as bytes, which is far quicker."""
    total, rows = np.zeros(small.shape[1], np.int32), 127 // largest
    for start in range(0, len(small), rows):
        total += np.add.reduce(small[start : start + rows].view(np.int8), axis=0, dtype=np.int8)
    return total


class Products(Shuffles):
    """The sum, over all strata, of each place's value times its item's."""

    def __init__(self, strata: Iterable[Stratum], unit: int = 1) -> None:
        # Only places off the commonest are followed, so the margin with fewer serves as the places.
        self.strata = [_turned(s) if _movable(s.ties) < _movable(s.sizes) else s for s in strata]
        self.unit = unit

    def start(self, strata: Sequence[Placed], count: int) -> tuple[Array, Array]:
        values = np.zeros(count)
        for (places, _, items, ties, _), codes, held, commonest in strata:
            values += places[commonest] * items.dot(ties)
            for weight, row in zip(places[codes] - places[commonest], held, strict=True):
                values += weight * items.take(row)
        return values, np.empty((0, count))

    def swap(
        self, placed: Placed, codes: tuple[int, int], items: tuple[Array, Array], sums: Array
    ) -> tuple[Array, Update]:
        places, scores = placed.stratum.places, placed.stratum.items
        gain = scores.take(items[1]) - scores.take(items[0])
        gain *= places[codes[0]] - places[codes[1]]
        return gain, None

    def extreme(self, upper: bool) -> Extreme | None:
        value = log = 0.0
        for places, sizes, items, ties, times in self.strata:
            rows, columns, cells = _sorted_table(sizes, ties, upper)
            value += times * float((places[rows] * items[columns]).dot(cells))
            log += times * _log_probability(sizes, ties, cells)
        return Extreme(value, log)


def _two_samples(scores: Array, ties: Array, m: int, weight: float, times: int = 1) -> Stratum:
    sizes = np.array([int(ties.sum()) - m, m], np.int64)
    return Stratum(np.array([0.0, weight]), sizes, scores.astype(float), ties, times)


def score_sum(numerators: Array, repeats: Array, m: int) -> Shuffles:
    """The sum of `m` of the numerators, which may be too large for doubles."""
    order, unit = numerators.argsort(), 1 << max(int(numerators.max()).bit_length() - 53, 0)
    return Products([_two_samples(numerators[order] / unit, repeats[order], m, 1.0)], unit)


def total_of(parts: Iterable[Shuffles]) -> Shuffles:
    """Of independent sums of products."""
    return Products(s._replace(places=s.places * part.unit) for part in parts for s in part.strata)


def signed_sum(ranks: Array, repeats: Array) -> Shuffles:
    """The sum of the ranks that get a positive sign."""
    ones = np.ones(2, np.int64)
    pairs = zip(ranks.tolist(), repeats.tolist(), strict=True)
    return Products(_two_samples(np.arange(2), ones, 1, rank, times) for rank, times in pairs)


def stratified_sum(strata: Sequence[tuple[Sequence[int], int, int, int]]) -> Shuffles:
    """Each (ties, m, weight, times) adds weight times the sum of m doubled, centred ranks."""
    unit = max((weight for _, _, weight, _ in strata), default=1)
    margins = [(Margin(np.array(ties)), m, weight, n) for ties, m, weight, n in strata]
    return Products(
        (_two_samples(y.scores, y.ties, m, weight / unit, n) for y, m, weight, n in margins), unit
    )


def rank_products(x: Margin, y: Margin) -> Shuffles:
    """Spearman's sum of the products of the doubled, centred ranks."""
    return Products([Stratum(x.scores.astype(float), x.ties, y.scores.astype(float), y.ties)])


def _block_strata(blocks: Blocks, places: Array) -> list[Stratum]:
    ones = np.ones(len(places), np.int64)
    return [
        Stratum(places, ones, *np.unique(np.array(block, float), return_counts=True), times)
        for block, times in blocks.items()
    ]


def weighted_totals(blocks: Blocks, treatments: int) -> Shuffles:
    """Page's sum of j times the j-th treatment's total."""
    return Products(_block_strata(blocks, np.arange(1.0, treatments + 1)))


class Concordances(Products):
    """Kendall's S.

    A place's side is -1, 0 or 1 as it is below, at or above the commonest. S is the sum of the
    sides times the items' centred ranks, plus the concordance of the other places alone, with the
    high side put first.
    """

    def __init__(self, x: Margin, y: Margin) -> None:
        self.x, self.y = x, y = (x, y) if x.uncommon <= y.uncommon else (y, x)
        sides = np.sign(np.arange(len(x), dtype=float) - x.commonest)
        self.strata = [Stratum(sides, x.ties, y.scores.astype(float), y.ties)]

    def _signs(self, placed: Placed, code: int) -> Array:
        """Of this code against each row's, with the high side first."""
        own, others = ((each - placed.commonest) % len(self.x) for each in (code, placed.codes))
        signs: Array = np.sign(own - others).astype(np.int8) * np.int8(own > 0)
        return signs

    def start(self, strata: Sequence[Placed], count: int) -> tuple[Array, Array]:
        values, sums = super().start(strata, count)
        (placed,) = strata
        for row, code in enumerate(placed.codes.tolist()):
            earlier = int(placed.codes.searchsorted(code))
            signs = _compared(placed.held[row], placed.held[:earlier])
            signs *= self._signs(placed, code)[:earlier, None]
            values += column_sums(signs)
        return values, sums

    def swap(
        self, placed: Placed, codes: tuple[int, int], items: tuple[Array, Array], sums: Array
    ) -> tuple[Array, Update]:
        gain, _ = super().swap(placed, codes, items, sums)
        weights = self._signs(placed, codes[0]) - self._signs(placed, codes[1])
        rows = np.flatnonzero(weights)
        for start in range(0, len(rows), 31):  # these fit the cache, and their sum a byte
            part = rows[start : start + 31]
            held = placed.held[part]
            signs = _compared(items[1], held)
            signs -= _compared(items[0], held)
            signs *= weights[part, None]
            gain += np.add.reduce(signs, axis=0, dtype=np.int8)
        return gain, None

    def swap_cost(self, rows: int) -> float:
        return 2 * SWAP_COST + COMPARISON_COST * rows

    def extreme(self, upper: bool) -> Extreme | None:
        x, y = self.x, self.y
        cells = _sorted_table(x.ties, y.ties, upper)[2]
        apart = x.unequal_pairs + y.unequal_pairs - Margin(cells).unequal_pairs
        return Extreme(apart if upper else -apart, _log_probability(x.ties, y.ties, cells))


def _compared(row: Array, rows: Array) -> Array:
    signs: Array = (row > rows).view(np.int8)
    signs -= (row < rows).view(np.int8)
    return signs


class OfSums(Shuffles):
    """Any function of the sums of scores in groups. It gets a row for each group, in doubles.

    The groups are the places, or with `turned` the items.
    """

    def __init__(
        self,
        strata: Sequence[Stratum],
        groups: int,
        function: Callable[[Array], Array],
        turned: bool = False,
    ) -> None:
        self.strata = [_turned(stratum) for stratum in strata] if turned else strata
        self.groups, self.function, self.turned = groups, function, turned

    def start(self, strata: Sequence[Placed], count: int) -> tuple[Array, Array]:
        sums, every = np.zeros((self.groups, count)), np.arange(count)
        for (places, _, items, ties, _), codes, held, commonest in strata:
            if self.turned:
                sums += places[commonest] * ties[:, None]
                for score, row in zip(places[codes] - places[commonest], held, strict=True):
                    sums[row, every] += score
                continue
            sums[commonest] += items.dot(ties)
            for group, row in zip(codes.tolist(), held, strict=True):
                scores = items.take(row)
                sums[group] += scores
                sums[commonest] -= scores
        return self.function(sums).astype(float), sums

    def swap(
        self, placed: Placed, codes: tuple[int, int], items: tuple[Array, Array], sums: Array
    ) -> tuple[Array, Update]:
        places, scores = placed.stratum.places, placed.stratum.items
        gaining: Array | int
        losing: Array | int
        if self.turned:
            count, cells = sums.shape[1], sums.reshape(-1)
            gaining, losing = (row.astype(np.intp) * count + np.arange(count) for row in items)
            amount = (places[codes[1]] - places[codes[0]]) * (items[0] != items[1])
        else:
            (gaining, losing), cells = codes, sums
            amount = scores.take(items[1]) - scores.take(items[0])

        def move(amounts: Array) -> None:
            cells[gaining] += amounts
            cells[losing] -= amounts

        groups = items if self.turned else codes
        gain = self._gain(sums, groups, (cells[gaining], cells[losing]), amount, move)
        return gain, lambda made: move(amount * made)

    def _gain(
        self,
        sums: Array,
        groups: Sequence[Array | int],
        theirs: tuple[Array, Array],
        amount: Array,
        move: Callable[[Array], None],
    ) -> Array:
        """If `amount` is moved to the first of two groups from the second, which have `theirs`."""
        before = self.function(sums).astype(float)
        move(amount)
        gain: Array = self.function(sums) - before
        move(-amount)
        return gain

    def swap_cost(self, rows: int) -> float:
        return SWAP_COST * (2 + 3 * self.turned + self.groups)


def _group_stratum(scores: Array, ties: Array, sizes: Sequence[int]) -> tuple[Stratum, bool]:
    """With whether it is quicker turned, as it is where nearly all values are equal."""
    groups = np.arange(len(sizes), dtype=float)
    stratum = Stratum(groups, np.array(sizes, np.int64), scores.astype(float), ties)
    return stratum, 3 * _movable(ties) < _movable(stratum.sizes)


def of_group_sums(
    scores: Array, ties: Array, sizes: Sequence[int], function: Callable[[Array], Array]
) -> Shuffles:
    """`ties[i]` of the pooled values have the i-th of the rising `scores`."""
    stratum, turned = _group_stratum(scores, ties, sizes)
    return OfSums([stratum], len(sizes), function, turned)


def of_totals(blocks: Blocks, treatments: int, function: Callable[[Array], Array]) -> Shuffles:
    """The groups are the treatments."""
    return OfSums(_block_strata(blocks, np.arange(treatments, dtype=float)), treatments, function)


class _Squares(OfSums):
    """A weighted sum of the squares of the sums, of which a swap changes only two."""

    def __init__(self, strata: Sequence[Stratum], weights: Array, turned: bool = False) -> None:
        super().__init__(
            strata, len(weights), lambda sums: np.einsum("i,ij,ij->j", weights, sums, sums), turned
        )
        self.weights = weights

    def _gain(
        self,
        sums: Array,
        groups: Sequence[Array | int],
        theirs: tuple[Array, Array],
        amount: Array,
        move: Callable[[Array], None],
    ) -> Array:
        first, second = (self.weights.take(group) for group in groups)
        gain: Array = (first + second) * amount
        gain += 2 * first * theirs[0]
        gain -= 2 * second * theirs[1]
        gain *= amount
        return gain

    def swap_cost(self, rows: int) -> float:
        return SWAP_COST * (4.5 if self.turned else 1.7)


class GroupSquares(_Squares):
    """Kruskal and Wallis's sum of each group's squared sum over its size."""

    def __init__(self, scores: Array, ties: Array, sizes: Sequence[int]) -> None:
        self.stratum, turned = _group_stratum(scores, ties, sizes)
        super().__init__([self.stratum], 1 / self.stratum.sizes, turned)
        self.unit = math.lcm(*sizes)

    def extreme(self, upper: bool) -> Extreme | None:
        return self._separated if upper else None

    @cached_property
    def _separated(self) -> Extreme | None:
        """The groups do not overlap. Without ties, every order of them gives the same H."""
        _, sizes, scores, ties, _ = self.stratum
        untied, repeats = len(ties) == sizes.sum(), np.unique(sizes, return_counts=True)[1]
        log_orders = math.lgamma(len(sizes) + 1) - _log_factorials(repeats)
        if not untied and log_orders > math.log(MOST_ORDERS + 0.5):
            return None
        orders = sizes[None] if untied else _distinct_orders(sizes)
        ends, totals = (np.append(0, each.cumsum()) for each in (ties, scores * ties))
        sums = np.diff(np.interp(orders.cumsum(axis=1), ends, totals), prepend=0)
        values = (sums**2 / orders).sum(axis=1)
        best = values >= values.max() * (1 - 1e-13)
        # Groups inside one run of equal values give the same table in any order.
        tables = {
            tuple(sorted(zip(order.tolist(), row.round().tolist(), strict=True))): order
            for order, row in zip(orders[best], sums[best], strict=True)
        }
        logs = [
            _log_probability(sizes, ties, _sorted_table(order, ties)[2])
            + _log_factorials(repeats)
            - _log_factorials(np.array(list(Counter(groups).values())))
            for groups, order in tables.items()
        ]
        return Extreme(values.max(), float(np.logaddexp.reduce(logs)) + untied * log_orders)


def _distinct_orders(sizes: Array) -> Array:
    distinct, repeats = np.unique(sizes, return_counts=True)
    if len(distinct) == 1:
        return sizes[None]
    orders, left = np.empty((1, 0), np.int64), repeats[None]
    for _ in sizes:
        rows, chosen = np.nonzero(left)
        orders, left = np.column_stack((orders[rows], distinct[chosen])), left[rows]
        left[np.arange(len(rows)), chosen] -= 1
    return orders


class SquaredTotals(_Squares):
    """Friedman's sum of the treatments' squared totals."""

    def __init__(self, blocks: Blocks, treatments: int) -> None:
        places = np.arange(treatments, dtype=float)
        super().__init__(_block_strata(blocks, places), np.ones(treatments))

    def extreme(self, upper: bool) -> Extreme | None:
        """All blocks agree, on any order of the treatments that some block tells apart."""
        if not upper:
            return None
        totals, log = np.zeros(self.groups), math.lgamma(self.groups + 1)
        for _, sizes, ranks, ties, times in self.strata:
            totals += times * ranks.repeat(ties)
            log += times * _log_probability(sizes, ties, sizes)
        alike = np.unique(totals, return_counts=True)[1]
        return Extreme(float(totals.dot(totals)), log - _log_factorials(alike))
