"""The shifts that the exact test of U, or of the signed rank, does not reject, given the ties that
each shift makes.

Source: Lehmann (1963) for the inversion; the search is ours. As the shift passes a difference, the
observed statistic moves at least as far as that of any other arrangement, so each tail is monotone
in the shift and a bracket finds the ends. That fails in two cases, where the shifts just outside
are tried as well: at an observed difference if zeros are dropped, and by the distance rule.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ranktables.core.algorithms import budget_of, first_answer
from ranktables.core.arrays import Array
from ranktables.exact.score_sums import tail_algorithms
from ranktables.exact.tilting.bernoulli import RandomSum
from ranktables.inference.pair_sums import Sums, added, centred_ranks, tallied

MOST_CELLS = 600_000  # additions for one tail, up to which many tests are counted together
CELLS_AT_ONCE = 1 << 16  # they stay in the processor's cache
# An interval takes about six tails. Each may cost this much, or its share of the second figure.
TAIL_BUDGET, BATCH_BUDGET = 0.1, 1.0
BATCH_CELLS = 50_000_000  # for a tail of every test; past it, a curve decides all but close calls
CURVE_ERROR = 0.04  # in standard deviations, besides what the lattice adds
MOST_DISTINCT = 30_000  # past this, the normal curve gives the ends without a search
SECANT_STEPS = 5
OUTER_SHIFTS = 8  # how many are tried beyond an end, where the test is not monotone
ROUNDING = 1e-12  # a level this near to alpha is alpha


class Ranked(NamedTuple):
    """A row for each test: centred, doubled mid-ranks, of which `counts` values have each.

    The statistic is the sum of `m` of them or, with None, of all with random signs.
    """

    scores: Array
    counts: Array
    observed: Array
    m: int | None

    def of(self, tests: Array) -> Ranked:
        return Ranked(self.scores[tests], self.counts[tests], self.observed[tests], self.m)

    def mirrored(self) -> Ranked:
        return self._replace(scores=-self.scores, observed=-self.observed)

    @property
    def cells(self) -> float:
        """The additions that the shift algorithm takes for one tail."""
        n = int(self.counts[0].sum())
        return n**3 / 2 if self.m is None else (self.m * (n - self.m)) ** 2 * 0.7

    @property
    def step(self) -> Array:
        """The most that the statistic moves, halved for signs, as neighbours change places."""
        scores = self.scores if self.m else np.pad(np.abs(self.scores), ((0, 0), (1, 0)))
        widest: Array = np.diff(np.sort(scores, axis=1), axis=1).max(axis=1, initial=0)
        return widest

    def shape(self) -> tuple[Array, Array, Array]:
        """The standard deviation, skewness and kurtosis. Only the first is 0 for a constant."""
        scores = self.scores.astype(float)
        squares = scores * scores * self.counts
        second, fourth = squares.sum(axis=1), (squares * scores * scores).sum(axis=1)
        if self.m is None:
            third, fourth = 0 * second, 3 * second**2 - 2 * fourth
        else:
            pooled = int(self.counts[0].sum())
            p1, p2, p3, p4 = (
                math.perm(self.m, k) / (math.perm(pooled, k) or 1) for k in (1, 2, 3, 4)
            )
            third = (p1 - 3 * p2 + 2 * p3) * (squares * scores).sum(axis=1)
            fourth = (p1 - 7 * p2 + 12 * p3 - 6 * p4) * fourth + 3 * (p2 - 2 * p3 + p4) * second**2
            second = (p1 - p2) * second
        variance = np.where(second > 0, second, 1)
        return np.sqrt(second), third / variance**1.5, np.maximum(fourth / variance**2, 1)


class ShiftedRanks:
    """The ranks of x less any shift among y, or the signed ranks of the differences less it."""

    def __init__(self, sums: Sums) -> None:
        self.sums, self.paired = sums, sums.triangle
        self.sizes = [int(counts[0].sum()) for counts in sums.counts]
        self.count = math.comb(self.sizes[0] + 1, 2) if self.paired else math.prod(self.sizes)
        self.tests = np.arange(len(sums.values[0]))

    @cached_property
    def _own(self) -> list[Array]:
        return list(map(centred_ranks, self.sums.values, self.sums.counts))

    def balances(self, tests: Array, pivots: Array, side: int = 0) -> list[Array]:
        """Each value's sums above the pivot less those below, or just to one `side` of it."""
        lower = self.sums.passed(tests, pivots, inclusive=side > 0)
        upper = lower if side else self.sums.passed(tests, pivots, inclusive=True)
        return [n - a - b for n, a, b in zip(self.sizes[::-1], lower, upper, strict=True)]

    def ranked(self, tests: Array, balances: list[Array], drops_zeros: bool = False) -> Ranked:
        x, *y = (own[tests] + each for own, each in zip(self._own, balances, strict=True))
        counts = [each[tests] for each in self.sums.counts]
        if y:
            scores, observed = np.hstack((x, -y[0])), (x * counts[0]).sum(axis=1)
            return Ranked(scores, np.hstack(counts), observed, self.sizes[0])
        zeros = (counts[0] * (x == 0)).sum(axis=1, keepdims=True) if drops_zeros else 0
        scores = x + np.sign(x) * (1 - 2 * zeros)
        return Ranked(scores, counts[0], (scores * counts[0]).sum(axis=1), None)

    def between_ties(self) -> Ranked:
        """At a shift below every sum. The variance is the same wherever it makes no new tie."""
        sizes = zip(self.sizes[::-1], self._own, strict=True)
        return self.ranked(self.tests, [np.full(own.shape, n, np.int64) for n, own in sizes])


class Tails:
    """Upper tails of the statistic, for a batch of so many `tests`, which share a budget."""

    def __init__(self, tests: int) -> None:
        self.tests, self.budget = tests, min(TAIL_BUDGET, BATCH_BUDGET / max(tests, 1))
        self._known: dict[Any, float] = {}

    def are_many(self, ranked: Ranked) -> bool:
        # Larger samples have better algorithms, whose time grows slowly.
        return self.tests * min(ranked.cells, 3 * MOST_CELLS) > BATCH_CELLS

    def exact(self, ranked: Ranked) -> Array:
        """NaN where it is too costly."""
        scores, counts, observed, m = ranked
        if m is None:  # the sum of the negative ranks is small
            scores = np.abs(scores)
            bounds = ((scores * counts).sum(axis=1) - observed) // 2
        elif 2 * m > (pooled := int(counts[0].sum())):
            m, bounds = pooled - m, -observed
        else:
            scores, bounds = -scores, -observed
        n = int(counts[0].sum())
        if ranked.cells > MOST_CELLS:
            each = zip(scores, counts, bounds.tolist(), strict=True)
            return np.array([self._one_tail(*test, m) for test in each])
        scores = np.sort(scores.ravel().repeat(counts.ravel()).reshape(-1, n), axis=1)
        bounds = bounds - scores[:, : m or 0].sum(axis=1)
        order, found = bounds.argsort(), np.empty(len(bounds))
        at_once = max(CELLS_AT_ONCE // ((m or 1) * (max(int(bounds.max()), 0) + 1)), 1)
        for some in np.split(order, range(at_once, len(order), at_once)):
            found[some] = _shift_together(scores[some], bounds[some], m)
        return found

    def _one_tail(self, scores: Array, counts: Array, bound: int, m: int | None) -> float:
        scores, counts = tallied(scores, counts * (scores != 0) if m is None else counts)
        if m is not None:
            scores, bound = scores - scores[0], bound - m * int(scores[0])
        name = scores.tobytes(), counts.tobytes(), bound, m
        if name not in self._known and self.budget:
            with budget_of(self.budget):
                level = first_answer(
                    each.then(lambda null: null.tail(bound))
                    for each in tail_algorithms(RandomSum(scores, counts, m), 2)
                )
            if level is None:
                self.budget = 0  # the others are of a size with it, and costing takes time too
            else:
                self._known[name] = level.value
        return self._known.get(name, math.nan)


def _shift_together(scores: Array, bounds: Array, m: int | None) -> Array:
    """The shift algorithm for many tests: P(the sum is at most `bounds` above its least).

    Each row of scores rises. The sum is of `m` of them or, with None, of each with probability 1/2.
    """
    (tests, n), width = scores.shape, max(int(bounds.max()), 0) + 1
    counts = np.zeros((tests, (m or 0) + 1, 2 * width))  # zeros on the left to shift in
    counts[:, 0, width] = 1
    windows, rows = sliding_window_view(counts, width, axis=2), np.arange(tests)[:, None]
    for seen in range(n):
        first, last = (0, 1) if m is None else (max(seen - n + m, 0), min(seen + 1, m))
        steps = scores[:, seen, None] - (0 if m is None else scores[:, first:last])
        moved = windows[rows, np.arange(first, last), np.maximum(width - steps, 0)]
        counts[:, first + bool(m) : last + bool(m), width:] += moved
    inside: Array = (counts[:, -1, width:] * (np.arange(width) <= bounds[:, None])).sum(axis=1)
    return inside / (2.0**n if m is None else float(math.comb(n, m)))


class End(NamedTuple):
    """For each test, the sum at one end, unless it is `unbounded`; and whether it is rejected."""

    sums: Array
    unbounded: Array
    open: Array


class ShiftSearch:
    """`side` is -1 for the low end, where the upper tail rejects at `alpha`, and 1 for the high.

    With `distance`, `alpha` is for both tails together. `exact` says of each test whether every
    decision so far rested on counts or on a proven bound.
    """

    def __init__(
        self,
        ranks: ShiftedRanks,
        tails: Tails,
        alpha: float,
        *,
        both_sides: bool,
        distance: bool,
        drops_zeros: bool,
    ) -> None:
        self.ranks, self.sums, self.tails = ranks, ranks.sums, tails
        self.both_sides, self.drops_zeros = both_sides, drops_zeros and ranks.paired
        self.distance = distance and both_sides and not ranks.paired  # signed ranks are symmetric
        self.alpha = alpha / 2 if both_sides and not self.distance else alpha
        self.deviate = -NormalDist().inv_cdf(min(max(alpha / (1 + both_sides), 1e-300), 1 - 1e-16))
        self.exact = np.ones(len(ranks.tests), bool)
        self.is_searchable = sum(each.shape[1] for each in self.sums.values) <= MOST_DISTINCT

    def _excess(self, tests: Array, ranked: Ranked, side: int) -> Array:
        """About how far the statistic is past its critical value. It is 0 or more if rejected."""
        ranked = ranked.mirrored() if side > 0 else ranked
        deviation, skewness, kurtosis = ranked.shape()
        z = ranked.observed / np.where(deviation > 0, deviation, 1)
        least, most = _tail_bounds(z, kurtosis, ranked.m is None)
        least[(deviation == 0) | (self.distance & (z <= 0))] = 1
        rejected = most < self.alpha
        doubtful = np.flatnonzero((least <= self.alpha * (1 + ROUNDING)) & ~rejected)
        excess = z - self.deviate
        if len(doubtful):
            levels, counted = self._levels(
                ranked.of(doubtful), deviation[doubtful], skewness[doubtful]
            )
            self.exact[tests[doubtful]] &= counted
            rejected[doubtful] = levels <= self.alpha * (1 + ROUNDING)
            slope = NormalDist().pdf(self.deviate) / NormalDist().cdf(-min(self.deviate, 7))
            excess[doubtful] = np.log(self.alpha / np.maximum(levels, 1e-300)) / max(slope, 0.1)
        excess *= deviation
        return np.where(rejected, np.maximum(excess, 0), np.minimum(excess, -1e-9))

    def _levels(self, ranked: Ranked, deviation: Array, skewness: Array) -> tuple[Array, Array]:
        """The levels to compare with alpha, and which of them were counted."""

        def curve(offset: Any) -> Array:
            z = (ranked.observed + offset) / deviation
            return _skewed_tail(z, skewness) + (_skewed_tail(z, -skewness) if self.distance else 0)

        levels, close = np.full(len(deviation), np.nan), np.ones(len(deviation), bool)
        if self.tails.are_many(ranked):
            error = CURVE_ERROR * deviation + ranked.step * (0.5 if ranked.m else 1)
            close = (curve(error) <= self.alpha) & (self.alpha <= curve(-error))
        if close.any():
            levels[close] = self.tails.exact(some := ranked.of(close))
            if self.distance:
                levels[close] += self.tails.exact(some._replace(scores=-some.scores))
        counted = ~np.isnan(levels)
        return levels if counted.all() else np.where(counted, levels, curve(-1)), counted

    def rejects(self, tests: Array, pivots: Array, side: int) -> Array:
        """At the pivots themselves."""
        ranked = self.ranks.ranked(tests, self.ranks.balances(tests, pivots), self.drops_zeros)
        rejected: Array = self._excess(tests, ranked, side) >= 0
        if self.drops_zeros and self.both_sides:
            rejected |= self._excess(tests, ranked, -side) >= 0
        return rejected

    def _beside(self, tests: Array, pivots: Array, side: int, beside: int) -> tuple[Array, Array]:
        """The excess just beside the pivots, and how many sums lie on the end's side of there."""
        balances = self.ranks.balances(tests, pivots, beside)
        excess = self._excess(tests, self.ranks.ranked(tests, balances), side)
        return excess, self._outside(tests, pivots, side, beside, balances)

    def _outside(
        self, tests: Array, pivots: Array, side: int, beside: int, balances: list[Array]
    ) -> Array:
        counts = self.sums.counts[0][tests]
        balance = (balances[0] * counts).sum(axis=1)
        if self.ranks.paired:
            twice, pivots = added(*[self.sums.values[0][tests]] * 2), pivots[:, None]
            low = twice <= pivots if beside > 0 else twice < pivots
            balance = (balance + (counts * (1 - 2 * low)).sum(axis=1)) // 2
        outside: Array = (self.ranks.count + side * balance) // 2
        return outside

    def _select(self, tests: Array, ranks: Array, side: int) -> Array:
        """Ranks count inwards from that side."""
        return self.sums.select(tests, self.ranks.count - 1 - ranks if side > 0 else ranks)

    def end(self, tests: Array, side: int) -> End:
        total = self.ranks.count
        # The scores are doubled, so each sum that is passed takes 2 off the statistic.
        guesses = (total - 1 - self.deviate * self.ranks.between_ties().shape()[0][tests]) / 2
        low, high = np.zeros(len(tests), np.int64), np.full(len(tests), total, np.int64)
        nowhere = np.zeros(len(tests), bool)
        if not self.is_searchable:
            self.exact[tests] = False
            ranks = guesses.astype(np.int64).clip(0, total - 1)
            return End(self._select(tests, ranks, side), guesses < 0, nowhere)
        ends = np.zeros(len(tests), np.result_type(*self.sums.values))
        for step in count():
            if not len(left := np.flatnonzero(low < high)):
                break
            ranks = guesses[left].clip(0, total).astype(np.int64).clip(low[left], high[left] - 1)
            if step >= SECANT_STEPS and step % 2:
                ranks = (low[left] + high[left]) // 2
            pivots = self._select(tests[left], ranks, side)
            excess, through = self._beside(tests[left], pivots, side, -side)
            guesses[left], kept = through + excess / 2, excess < 0
            low[left[~kept]] = through[~kept]
            if len(left := left[kept]):
                ends[left] = pivots = pivots[kept]
                balances = self.ranks.balances(tests[left], pivots, side)
                high[left] = self._outside(tests[left], pivots, side, side, balances)
        if self.distance:
            self._reach_past_gaps(tests, ends, high, side)
        unbounded = nowhere.copy()
        if len(first := np.flatnonzero(high == 0)):
            unbounded[first] = self._beside(tests[first], ends[first], side, side)[0] < 0
        return End(ends, unbounded, self.rejects(tests, ends, side) & ~unbounded)

    def _reach_past_gaps(self, tests: Array, ends: Array, outside: Array, side: int) -> None:
        """The far tail can grow as the near one shrinks, so that a shift further out is kept."""
        left, before = np.arange(len(tests)), outside.copy()
        for _ in range(OUTER_SHIFTS):
            if not len(left := left[before[left] > 0]):
                break
            pivots = self._select(tests[left], before[left] - 1, side)
            inner = self._beside(tests[left], pivots, side, -side)[0]
            outer, before[left] = self._beside(tests[left], pivots, side, side)
            kept = (inner < 0) | (outer < 0) | ~self.rejects(tests[left], pivots, side)
            ends[left[kept]], outside[left[kept]] = pivots[kept], before[left[kept]]

    def kept_outside(self, tests: Array, end: End, side: int) -> Iterator[tuple[Array, Array]]:
        """Places among `tests`, with an observed difference past the end that is not rejected.

        Dropping zeros weakens the test there. The nearest differences are tried, and the commonest.
        """
        if not (self.drops_zeros and self.is_searchable):
            return
        values, counts = self.sums.values[0][tests], self.sums.counts[0][tests]
        twice, places = added(values, values)[:, ::side], np.arange(len(tests))
        past = twice > end.sums[:, None] if side > 0 else twice < end.sums[:, None]
        past &= ~end.unbounded[:, None]
        past[:, 1:] &= twice[:, 1:] != twice[:, :-1]
        ties = _tie_sizes(values, counts)[:, ::side]
        for step in range(OUTER_SHIFTS + 1):
            if not len(places := places[past[places].any(axis=1)]):
                return
            columns = (past * ties if step == OUTER_SHIFTS else past)[places].argmax(axis=1)
            past[places, columns], pivots = False, twice[places, columns]
            some = tests[places]
            ranked = self.ranks.ranked(some, self.ranks.balances(some, pivots), True)
            # The lattice's half step is at most 1 / sqrt(n) deviations, and the tails are light.
            margin = 4 / np.sqrt(np.maximum((ranked.counts * (ranked.scores != 0)).sum(axis=1), 1))
            near = -side * ranked.observed <= (self.deviate + margin) * ranked.shape()[0]
            if near.any():
                kept = ~self.rejects(some[near], pivots[near], side)
                yield places[near][kept], pivots[near][kept]


def _tie_sizes(ordered: Array, counts: Array) -> Array:
    new = np.ones(ordered.shape, bool)
    new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    groups = new.ravel().cumsum() - 1
    sizes: Array = np.bincount(groups, counts.ravel())[groups]
    return sizes.reshape(ordered.shape)


def _tail_bounds(z: Array, kurtosis: Array, symmetric: bool) -> tuple[Array, Array]:
    """On the upper tail at z: Cantelli's, on z and on its square, and Hoeffding's for signs.

    The larger also bounds both tails together, unless the distribution is `symmetric`.
    """
    square = z * z
    least = np.where(z > 0, 0, np.maximum(square / (1 + square), 0.5 * symmetric))
    if symmetric:
        return least, np.exp(-(np.maximum(z, 0) ** 2) / 2)
    spread = kurtosis - 1 + 1e-9
    return least, np.where(z > 1, spread / (spread + (square - 1) ** 2), 1)


def _skewed_tail(z: Array, skewness: Array) -> Array:
    """Wilson and Hilferty's cube root, which takes a skewed curve to the normal."""
    skewness = np.where(np.abs(skewness) < 1e-6, 1e-6, skewness)
    deviates = 6 / skewness * (np.cbrt(1 + skewness * z / 2) - 1) + skewness / 6
    return np.array([math.erfc(each / math.sqrt(2)) / 2 for each in deviates.tolist()])
