"""Statistics of the runs at the two ends of the pooled order.

Source: ours, extending to ties the closed counts of Haga (1960) and Sidak (1977).

`top` is A when x holds the top and -A' when y does; `bottom` is B when y holds the bottom and -B'
when x does. Ties cut a run back to the last whole group of equal values, perhaps to nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from itertools import accumulate, pairwise
from operator import mul

import numpy as np

from ranktables.core.algorithms import Algorithm, addition_cost, arrangement_bits
from ranktables.core.arrays import Array, count_dtype, tally
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.core.probability import EPSILON, NEVER, TINY, Probability

Combine = Callable[[Array, Array], Array]  # (top, bottom) -> statistic; never falls as either rises
WIDE = Context(prec=60, Emin=MIN_EMIN, Emax=MAX_EMAX)
LONGEST_COUNTED_RUNS = 5000


def run_algorithms(combine: Combine, m: int, n: int, ties: Array | None) -> list[Algorithm]:
    bits, cells = arrangement_bits(m, n), (m + n + 1) ** 2
    return [
        Algorithm(
            name="closed formula",
            cost=cells * (1e-7 + 6 * addition_cost(bits)),
            memory=cells * (100 if bits < 62 else 150 + bits / 3),
            run=lambda: list_runs(combine, m, n, ties),
            tabulates=True,
        ),
        Algorithm(
            name="series",
            cost=0.01 + (m + n) * 1.5e-5,
            memory=(m + n) * 1200,
            run=lambda: RunTails(combine, m, n, ties),
            in_integers=False,
        ),
    ]


def _possible_runs(m: int, n: int, ties: Array | None) -> tuple[Array, Array]:
    """Every signed length that the top run, and the bottom run, can have, rising."""
    ties = np.ones(m + n, np.int64) if ties is None else ties

    def signed(ends: Array, negative: int, positive: int) -> Array:
        return np.concatenate((-ends[ends <= negative][::-1], [0], ends[ends <= positive]))

    return signed(ties[::-1].cumsum(), n, m), signed(ties.cumsum(), m, n)


def _held(top: Array, bottom: Array) -> tuple[Array, Array]:
    """How many x and how many y it takes to have runs at least this long."""
    return np.maximum(top, 0) + np.maximum(-bottom, 0), np.maximum(-top, 0) + np.maximum(bottom, 0)


def _exactly(at_least: Array, runs: Array) -> Array:
    """Along the first axis, from "a run at least this long" to "exactly this long"."""
    zero = int(runs.searchsorted(0))
    exactly = at_least.copy()
    exactly[zero:-1] -= at_least[zero + 1 :]
    exactly[1 : zero + 1] -= at_least[:zero]
    return exactly


def list_runs(combine: Combine, m: int, n: int, ties: Array | None) -> FrequencyTable:
    tops, bottoms = _possible_runs(m, n, ties)
    # orders[i + 1, j + 1] arranges i x and j y; the zero border answers for negative amounts.
    orders: Array = np.zeros((m + 2, n + 2), count_dtype(arrangement_bits(m, n)))
    orders[1, 1:] = 1
    for row in range(2, m + 2):
        orders[row] = orders[row - 1].cumsum()
    xs, ys = _held(tops[:, None], bottoms)
    at_least = orders[np.maximum(m - xs + 1, 0), np.maximum(n - ys + 1, 0)]
    counts = _exactly(_exactly(at_least, tops).T, bottoms).T
    numerators = np.broadcast_to(combine(tops[:, None], bottoms), counts.shape)
    possible = counts != 0
    return FrequencyTable(*tally(numerators[possible], counts[possible]))


def _decimal_probability(probability: Decimal) -> Probability:
    if probability <= 0:
        return NEVER
    if probability > TINY:
        return Probability.from_value(float(probability), 2 * EPSILON)
    return Probability.from_log(float(probability.ln(WIDE)), EPSILON)


class RunTails(NullDistribution):
    """One tail, as a sum over the top run's lengths in 60-digit decimals.

    With `limit`, each place holds an x with probability m / (m + n), as in infinite samples.
    """

    formula = "limiting distribution"

    def __init__(
        self, combine: Combine, m: int, n: int, ties: Array | None, limit: bool = False
    ) -> None:
        self.combine = combine
        self.tops, self.bottoms = _possible_runs(m, n, ties)
        self.low, self.high = (
            int(combine(self.tops[[end]], self.bottoms[[end]])[0]) for end in (0, -1)
        )
        self.nbytes = (m + n) * 700

        def falling(size: int) -> Array:
            factors = [size if limit else max(size - i, 0) for i in range(2 * (m + n))]
            with localcontext(WIDE):
                return np.array(list(accumulate(factors, mul, initial=Decimal(1))))

        self.x_ways, self.y_ways, self.all_ways = falling(m), falling(n), falling(m + n)
        self.all_ways[self.all_ways == 0] = Decimal(1)

    def mean(self) -> Fraction:
        """Of top + bottom, the one statistic here with two tails, to 45 digits."""

        def surplus(ways: Array, gained: Array, lost: Array) -> Decimal:
            # A run gains a group's size on reaching its end. Ends that are alike cancel exactly.
            steps = np.zeros(len(ways), np.int64)
            for sign, runs in ((1, gained), (-1, lost)):
                ends = np.sort(runs[runs > 0])
                steps[ends] += sign * np.diff(ends, prepend=0)
            ends = np.flatnonzero(steps)
            return Decimal((ways[ends] / self.all_ways[ends] * steps[ends].astype(object)).sum())

        with localcontext(WIDE):
            of_x = surplus(self.x_ways, self.tops, -self.bottoms)
            of_y = surplus(self.y_ways, self.bottoms, -self.tops)
        with localcontext(WIDE, prec=45):
            return Fraction(of_x + of_y)

    def _top_with(self, bottom: Array) -> Array:
        """P(top is exactly each length, and the bottom run is at least the one given for it)."""
        tops = self.tops

        def at_least(rows: slice, columns: slice) -> Array:
            xs, ys = _held(tops[rows], bottom[columns])
            probabilities: Array = self.x_ways[xs] * self.y_ways[ys] / self.all_ways[xs + ys]
            return probabilities

        zero = int(tops.searchsorted(0))
        exactly = at_least(slice(None), slice(None))
        exactly[zero:-1] -= at_least(slice(zero + 1, None), slice(zero, -1))
        exactly[1 : zero + 1] -= at_least(slice(zero), slice(1, zero + 1))
        return exactly

    def _probability(self, numerator: int, upper: bool) -> Decimal:
        sign = 1 if upper else -1
        bottoms = self.bottoms[::sign]
        # For each top run, find the first bottom run that puts the statistic in the tail.
        first, last = np.zeros(len(self.tops), int), np.full(len(self.tops), len(bottoms))
        while (first < last).any():
            middle = np.minimum((first + last) // 2, len(bottoms) - 1)
            reached = sign * self.combine(self.tops, bottoms[middle]) >= sign * numerator
            first, last = np.where(reached, first, middle + 1), np.where(reached, middle, last)
        some = first < len(bottoms)
        needed = bottoms[np.minimum(first, len(bottoms) - 1)]
        direct = sign * needed > 0  # otherwise: anything but a long run of the other sample
        with localcontext(WIDE):
            marked = self._top_with(np.where(direct, needed, bottoms[first - 1]))
            rest = self._top_with(np.zeros_like(needed)) - np.where(first > 0, marked, 0)
            return Decimal(np.where(direct, marked, rest)[some].sum())

    def _tail(self, numerator: int, upper: bool) -> Probability:
        return _decimal_probability(self._probability(numerator, upper))

    def _attained(self, numerator: int) -> bool:
        upper = numerator > 0
        with localcontext(WIDE):
            tail = self._probability(numerator, upper)
            beyond = self._probability(numerator + 1 if upper else numerator - 1, upper)
            return tail - beyond > tail * Decimal("1e-40")

    def _around(self, numerator: int) -> tuple[int, int]:
        below = next(k for k in range(numerator, self.low - 1, -1) if self._attained(k))
        return below, next(k for k in range(numerator + 1, self.high + 1) if self._attained(k))


class ShorterRunTails(NullDistribution):
    """Sidak's E, at any size: it reaches k exactly when both runs do."""

    formula = "limiting distribution"

    def __init__(self, m: int, n: int, ties: Array | None, limit: bool = False) -> None:
        self.m, self.n, self.limit = m, n, limit
        self.ends = None if ties is None else (ties[::-1].cumsum(), ties.cumsum())
        self.high, self.low = self._longest(m, n), -self._longest(n, m)

    def _longest(self, top: int, bottom: int) -> int:
        if self.ends is None:
            return min(top, bottom)
        sides = zip(self.ends, (top, bottom), strict=True)
        return min(int(ends[ends <= size].max(initial=0)) for ends, size in sides)

    def _reaches(self, length: int, upper: bool) -> Probability:
        top = bottom = length
        if self.ends is not None:
            top, bottom = (int(ends[ends.searchsorted(length)]) for ends in self.ends)
        m, n = self.m, self.n
        xs, ys = (top, bottom) if upper else (bottom, top)
        if xs > m or ys > n:
            return NEVER
        if self.limit:
            return Probability.from_log(xs * math.log(m / (m + n)) + ys * math.log(n / (m + n)), 0)
        if xs + ys <= LONGEST_COUNTED_RUNS:
            return Probability.of(
                Fraction(math.perm(m, xs) * math.perm(n, ys), math.perm(m + n, xs + ys))
            )
        with localcontext(WIDE):
            log = _log_falling(m, xs) + _log_falling(n, ys) - _log_falling(m + n, xs + ys)
        return Probability.from_log(float(log), EPSILON)

    def _tail(self, numerator: int, upper: bool) -> Probability:
        length = numerator if upper else -numerator
        if length > 0:
            return self._reaches(length, upper)
        return self._reaches(1 - length, not upper).complement()

    def mean(self) -> Fraction:
        if self.ends is None or self.m == self.n:
            return Fraction(0)
        lengths = np.arange(1, min(self.m, self.n) + 1)
        top, bottom = (ends[ends.searchsorted(lengths)] for ends in self.ends)
        # Where the two ends are alike the tails cancel. Of the rest, only the first can matter.
        changes = np.flatnonzero(np.diff(top + bottom, prepend=0, append=0))
        mean = Fraction(0)
        spans = [(a, b) for a, b in pairwise(changes) if top[a] != bottom[a]]
        for start, stop in spans[:400]:
            up, down = (self._reaches(int(start) + 1, side).fraction() for side in (True, False))
            mean += int(stop - start) * (up - down)
        return mean


def _log_falling(size: int, length: int) -> Decimal:
    """log(size! / (size - length)!), from Stirling's series where both are large."""

    def stirling(k: int) -> Decimal:
        if k < 1000:
            return stirling(1000) - Decimal(math.perm(1000, 1000 - k)).ln()
        x = Decimal(k)
        return (
            (x + Decimal("0.5")) * x.ln() - x + 1 / (12 * x) - 1 / (360 * x**3) + 1 / (1260 * x**5)
        )

    return stirling(size) - stirling(size - length)
