"""A sampler for each kind of design: its statistic under random allocations, signs or pairings.

Source: ours. Each draws cell counts where the ties make that cheaper than a shuffle.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ranktables.approximate.shuffles import score_sum, signed_sum
from ranktables.core.arrays import Array, count_dtype
from ranktables.core.margins import Margin
from ranktables.core.sampling import (
    CELL_COST,
    SHUFFLE_COST,
    Coarse,
    Sampler,
    Shuffles,
    draw_cell_counts,
    draw_marks,
    draw_places,
    marks_cost,
    places_cost,
)
from ranktables.exact.block_sums import Block, Blocks, distinct_orders, order_count
from ranktables.exact.exceedances import Combine

MOST_SINGLES = 20_000_000
SIGN_COST = 2e-9
MOST_ENUMERATED_ORDERS = 5040
Generator = np.random.Generator


def sum_sampler(numerators: Array, repeats: Array, m: int) -> Sampler:
    """`repeats` values have each score. A large cell's count is one draw; the rest go singly."""
    pooled, origin = int(repeats.sum()), 0
    if 2 * m > pooled:
        origin = int(numerators.astype(object).dot(repeats.astype(object)))
        numerators, m = -numerators, pooled - m
    lowest = int(numerators.min())
    origin += m * lowest
    bits = ((int(numerators.max()) - lowest + 1) * m).bit_length()
    shift = max(0, bits - 62)
    full = numerators.astype(object) - lowest if shift else (numerators - lowest).astype(np.int64)
    coarse = (full >> shift).astype(np.int64)

    each = min(places_cost(m, pooled), marks_cost(m, pooled))[0] / pooled
    large = repeats * each > CELL_COST
    if repeats[~large].sum() > MOST_SINGLES:
        large[:] = True
    groups = repeats[large].tolist()
    # The last entry, worth nothing, stands for the numbers that fill up a row of places.
    owners = np.append(np.flatnonzero(~large).repeat(repeats[~large]), numerators.argmin())
    single_numerators, singles = coarse[owners], len(owners) - 1
    by_marks = marks_cost(m * singles / pooled, singles)
    cost, cells = min(by_marks, places_cost(m * singles / pooled, singles))

    def draw(rng: np.random.Generator, count: int) -> Array | Coarse:
        cell_counts = np.array(
            list(draw_cell_counts(rng, np.full(count, m), groups, pooled)), np.int64
        )
        cell_counts = cell_counts.reshape(len(groups), count)
        sums: Array = coarse[large].dot(cell_counts)
        if cost == by_marks[0]:
            chosen = draw_marks(rng, m - cell_counts.sum(axis=0), singles)
            sums += np.einsum("ij,j", chosen, single_numerators[:-1])
        else:
            chosen = draw_places(rng, m - cell_counts.sum(axis=0), singles)
            sums += single_numerators.take(chosen, mode="clip").sum(axis=1)

        def exactly(rows: Array) -> Array:
            if not len(rows):
                return np.empty(0, object)
            places = chosen[rows]
            if places.dtype == bool:
                places = np.where(places, np.arange(singles), singles)
            picked = np.sort(owners.take(places, mode="clip"), axis=1)
            allocations, where = _distinct_rows(np.hstack((cell_counts.T[rows], picked)))
            found: Array = allocations[:, : len(groups)].astype(object).dot(full[large])
            found += full[allocations[:, len(groups) :]].sum(axis=1)
            found = found[where]
            return found

        return Coarse(numerators=sums, shift=shift, slack=m, exactly=exactly) if shift else sums

    return Sampler(
        draw=draw,
        cost=cost + (len(groups) + 1) * CELL_COST,
        cells=cells + 2 * len(groups),
        origin=origin,
        shuffles=lambda: score_sum(full, repeats, m),
    )


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Heavy ties give the same allocation again and again, and its wide sum is needed only once."""
    rows = np.ascontiguousarray(rows)
    packed = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, firsts, where = np.unique(packed, return_index=True, return_inverse=True)
    return rows[firsts], where


def sign_sampler(ranks: Array, repeats: Array) -> Sampler:
    """The sum of the ranks that get a positive sign. `repeats` values have each rank."""
    large = repeats * SIGN_COST > CELL_COST
    ranks = ranks.astype(count_dtype(np.log2(1 + ranks.astype(float).dot(repeats))))
    singles = ranks[~large].repeat(repeats[~large])
    # One random number marks four ranks, through a table of their 16 sums.
    fours = np.append(singles, np.zeros(-len(singles) % 4, np.int64)).reshape(-1, 4)
    tables = fours.dot((np.arange(16) >> np.arange(4)[:, None]) & 1)
    starts = 16 * np.arange(len(tables))

    def draw(rng: np.random.Generator, count: int) -> Array:
        marks = rng.integers(16, size=(count, len(tables)), dtype=np.uint8)
        positive = rng.binomial(repeats[large], 0.5, (count, int(large.sum())))
        sums: Array = tables.take(marks + starts).sum(axis=1) + positive.dot(ranks[large])
        return sums

    cost = len(singles) * SIGN_COST + (int(large.sum()) + 1) * CELL_COST
    cells = 2 * len(tables) + int(large.sum())
    return Sampler(draw, cost, cells, shuffles=lambda: signed_sum(ranks, repeats))


def uniform_sampler(n: int) -> Sampler:
    """The sum of n values, each uniform on 0 ... n - 1."""

    def draw(rng: np.random.Generator, count: int) -> Array:
        sums: Array = rng.integers(n, size=(count, n), dtype=np.int64).sum(axis=1)
        return sums

    return Sampler(draw, n * 5e-9, n)


class GroupSums:
    """`ties[i]` of the pooled values have `scores[i]`. A draw costs `cost` and takes `cells`."""

    def __init__(self, scores: Array, ties: Array, sizes: Sequence[int]) -> None:
        self.sizes, self.pooled = np.array(sizes, np.int64), sum(sizes)
        self.order = self.sizes.argsort(kind="stable")  # the largest group takes what is left
        # The commonest value is not allocated: with its score taken off all, it adds nothing.
        commonest = int(ties.argmax())
        self.filler = int(scores[commonest])
        self.scores, self.ties = (
            np.delete(scores, commonest) - self.filler,
            np.delete(ties, commonest),
        )
        self.others = int(self.ties.sum())
        picks = self.others * (1 - max(sizes) / self.pooled)
        cost, cells = places_cost(picks, self.others)
        each_group = CELL_COST * (len(sizes) - 1)
        by_table, by_picks = each_group * len(self.ties), each_group + cost + picks * SHUFFLE_COST
        self.by_table = by_table <= by_picks
        self.cost = min(by_table, by_picks) + 1e-8 * len(sizes)
        self.cells = 3 * len(sizes) + (0 if self.by_table else cells)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """One row for each group, one column for each allocation."""
        room = np.repeat(self.sizes[self.order[:-1], None], count, axis=1)
        allocated = self._by_table(rng, room) if self.by_table else self._by_picks(rng, room)
        sums = np.empty((len(self.sizes), count), np.int64)
        sums[self.order[:-1]] = allocated
        sums[self.order[-1]] = self.scores.dot(self.ties) - allocated.sum(axis=0)
        sums += self.filler * self.sizes[:, None]
        return sums

    def _by_table(self, rng: np.random.Generator, room: Array) -> Array:
        sums, places = np.zeros_like(room), self.pooled
        for score, values in zip(self.scores.tolist(), self.ties.tolist(), strict=True):
            cell_counts = _cell_counts(rng, values, room, places)
            sums += score * cell_counts
            room -= cell_counts
            places -= values
        return sums

    def _by_picks(self, rng: np.random.Generator, room: Array) -> Array:
        ends = _cell_counts(rng, self.others, room, self.pooled).cumsum(axis=0).T
        places = draw_places(rng, np.full(len(ends), ends.max()), self.others)
        picked = self.scores.repeat(self.ties)[rng.permuted(places, axis=1)]
        running = np.pad(picked.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.diff(np.take_along_axis(running, ends, 1), prepend=0).T


def _cell_counts(rng: np.random.Generator, values: int, room: Array, places: int) -> Array:
    """How many of these values land in each group's room, when they fill some of the places."""
    return np.array(list(draw_cell_counts(rng, np.full(room.shape[1], values), list(room), places)))


def totals_sampler(
    blocks: Blocks,
    treatments: int,
    numerators: Callable[[Array], Array],
    shuffles: Callable[[], Shuffles] | None = None,
) -> Sampler:
    """`numerators` reads the statistic off rows of the treatments' totals."""
    shuffled: dict[Block, int] = {}
    enumerated: list[tuple[Array, int]] = []
    for block, times in blocks.items():
        orders = order_count(block) if treatments <= 100 else math.inf
        if (
            orders <= MOST_ENUMERATED_ORDERS
            and orders * CELL_COST < times * treatments * SHUFFLE_COST
        ):
            enumerated.append((distinct_orders(list(block)).T.astype(np.int64), times))
        else:
            shuffled[block] = times
    patterns = np.array(list(shuffled), np.int64).reshape(-1, treatments)
    repeats = np.array(list(shuffled.values()), np.int64)

    def draw(rng: np.random.Generator, count: int) -> Array:
        ranks = patterns.repeat(repeats, axis=0)
        totals = rng.permuted(np.tile(ranks, (count, 1, 1)), axis=2).sum(axis=1)
        # Where many blocks are alike, it is enough to draw how many of them take each order.
        for orders, times in enumerated:
            totals += rng.multinomial(times, np.full(len(orders), 1 / len(orders)), count) @ orders
        return numerators(totals)

    order_counts, rows = [len(orders) for orders, _ in enumerated], int(repeats.sum())
    return Sampler(
        draw,
        cost=SHUFFLE_COST * (rows * treatments + rows + treatments) + CELL_COST * sum(order_counts),
        cells=2 * rows * treatments + max(order_counts, default=0) + treatments,
        shuffles=shuffles,
    )


def random_overlaps(
    x: Margin, y: Margin, rng: Generator, count: int
) -> Iterator[tuple[Array, Array, Array]]:
    """The pairs in which neither value is its variable's commonest. They determine the statistic.

    For each number of such pairs, it yields which draws have that many, and their x and y codes.
    """
    overlaps = rng.hypergeometric(y.uncommon, y.n - y.uncommon, x.uncommon, count)
    codes = _uncommon_codes(x), _uncommon_codes(y)
    for overlap in np.unique(overlaps).tolist():
        which = np.flatnonzero(overlaps == overlap)
        first, second = (_ordered_samples(each, overlap, rng, len(which)) for each in codes)
        yield which, first, second


def _uncommon_codes(margin: Margin) -> Array:
    codes = np.arange(len(margin), dtype=np.int64)
    return codes.repeat(margin.ties * (codes != margin.commonest))


def _ordered_samples(values: Array, size: int, rng: Generator, count: int) -> Array:
    n = len(values)
    if size * size <= 2 * n and n > 16:
        places, again = np.empty((count, size), np.int64), np.arange(count)
        while len(again):
            places[again] = rng.integers(n, size=(len(again), size))
            ordered = np.sort(places[again], axis=1)
            again = again[(ordered[:, 1:] == ordered[:, :-1]).any(axis=1)]
        return values[places]
    if n > 4 * size + 1000:
        return np.array([rng.choice(values, size, replace=False) for _ in range(count)])
    rows = np.tile(values, (count, 1))
    return rng.permuted(rows, axis=1, out=rows)[:, :size]


def overlap_entries(x: Margin, y: Margin) -> tuple[float, float]:
    """About how many pairs one draw of `random_overlaps` holds, and how many values it shuffles."""
    overlap = x.uncommon * y.uncommon / x.n + 1
    shuffled = sum(
        4 * overlap if overlap**2 <= m.uncommon else min(m.uncommon, 4 * overlap + 1000)
        for m in (x, y)
    )
    return overlap, shuffled


def gap_sampler(m: int, n: int, ties: Array, absolute: bool) -> Sampler:
    """After `seen` values, i of them x, the gap is seen * m - i * (m + n)."""
    if m > n:  # reversing the order and swapping the samples leaves every gap as it was
        m, n, ties = n, m, ties[::-1]
    pooled, ends = m + n, ties.cumsum()

    def by_groups(rng: np.random.Generator, count: int) -> Array:
        gaps, largest = np.zeros((2, count), np.int64)
        groups = ties.tolist()
        for size, share in zip(
            groups, draw_cell_counts(rng, np.full(count, m), groups, pooled), strict=True
        ):
            gaps += size * m - share * pooled
            np.maximum(largest, np.abs(gaps) if absolute else gaps, out=largest)
        found: Array = largest
        return found

    cost, cells = places_cost(m, pooled)
    cost += m * 2e-8
    if len(ties) * CELL_COST < cost:
        return Sampler(by_groups, len(ties) * CELL_COST, 8)
    before, through = (m * edges.repeat(ties) for edges in (ends - ties, ends))
    passed = pooled * np.arange(m, dtype=np.int64)

    def by_places(rng: np.random.Generator, count: int) -> Array:
        """The gap peaks just before a group that holds an x, and dips at the end of one."""
        places = np.sort(draw_places(rng, np.full(count, m), pooled), axis=1)
        largest: Array = (before[places] - passed).max(axis=1)
        if absolute:
            largest = np.maximum(largest, (passed - through[places]).max(axis=1) + pooled)
        return largest

    return Sampler(by_places, cost, cells + 2 * m)


def _first_run(rng: np.random.Generator, xs: Array, ys: Array) -> tuple[Array, Array]:
    """Whether a random order of these many x and y starts with an x, and for how long."""
    is_x = rng.random(len(xs)) * (xs + ys) < xs
    own, other = np.where(is_x, xs, ys), np.where(is_x, ys, xs)
    # With the values at uniform places, the other sample's first lies at a beta-distributed one.
    reach = np.where(other > 0, rng.beta(1, np.maximum(other, 1)), 1.0)
    return is_x, np.minimum(own, 1) + rng.binomial(np.maximum(own - 1, 0), reach)


def run_sampler(combine: Combine, m: int, n: int, ties: Array) -> Sampler:
    top_ends, bottom_ends = (np.append(0, each.cumsum()) for each in (ties[::-1], ties))

    def entire_groups(lengths: Array, ends: Array) -> Array:
        cut: Array = ends[ends.searchsorted(lengths, "right") - 1]
        return cut

    def draw(rng: np.random.Generator, count: int) -> Array:
        x_on_top, top = _first_run(rng, np.full(count, m), np.full(count, n))
        # One value of the other sample ends the top run. Those below it are in random order.
        xs, ys = m - np.where(x_on_top, top, 1), n - np.where(x_on_top, 1, top)
        x_below, bottom = _first_run(rng, xs, ys)
        joins_it = np.where(x_on_top, xs, ys) == 0
        x_below, bottom = np.where(joins_it, ~x_on_top, x_below), bottom + joins_it
        return combine(
            entire_groups(top, top_ends) * np.where(x_on_top, 1, -1),
            entire_groups(bottom, bottom_ends) * np.where(x_below, -1, 1),
        )

    return Sampler(draw, 4 * CELL_COST, 16)
