"""Lattice paths for Smirnov's largest gap, times mn, and hypergeometric steps for many ties.

Sources: Hodges (1958), and Schröer and Trenkler (1995) for ties. The steps are ours.

After i values of x and j of y the gap is j m - i n. It is looked at only where a group of equal
values ends. A step carries, for each number of x so far, the proportion of the paths that have not
passed the limit. All terms are positive, and what is left out is bounded.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import Algorithm, OverBudgetError, addition_cost, arrangement_bits
from ranktables.core.arrays import Array, count_dtype
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.core.probability import ALWAYS, EPSILON, NEVER, Probability, is_sharp
from ranktables.exact.binomials import (
    bernstein_reach,
    likely_binomial,
    log_hypergeometric,
    log_hypergeometric_error,
    log_sum,
)

DEPTH = 65.0  # probabilities below e^-DEPTH of what matters are left out


class GapGrid(NamedTuple):
    """m <= n: reversing the order and swapping the samples leaves every gap as it was."""

    m: int
    n: int
    ties: Array | None
    absolute: bool

    def ends(self) -> list[bool]:
        """Whether a group ends after 0, 1, ... m + n values."""
        ends = np.full(self.m + self.n + 1, self.ties is None)
        if self.ties is not None:
            ends[self.ties.cumsum()] = True
        flags: list[bool] = ends.tolist()
        return flags

    def diagonal(self, seen: int) -> tuple[int, Array]:
        """The fewest x among `seen` values, and the gap for each number from there on."""
        fewest = max(0, seen - self.n)
        gaps = seen * self.m - np.arange(fewest, min(seen, self.m) + 1) * (self.m + self.n)
        return fewest, np.abs(gaps) if self.absolute else gaps

    def count_within(self, limits: Array) -> list[int]:
        """For each limit, the arrangements whose gaps never pass it."""
        paths: Array = np.zeros(
            (self.m + 2, len(limits)), count_dtype(arrangement_bits(self.m, self.n))
        )
        paths[1] = 1  # row i + 1 is for i values of x
        for seen, ends in enumerate(self.ends()[1:], 1):
            fewest, gaps = self.diagonal(seen)
            here = paths[fewest + 1 : fewest + 1 + len(gaps)]
            here += paths[fewest : fewest + len(gaps)].copy()
            if ends:
                here[gaps[:, None] > limits] = 0
        counts: list[int] = paths[-1].tolist()
        return counts


def gap_algorithms(m: int, n: int, ties: Array | None, absolute: bool) -> list[Algorithm]:
    if m > n:
        m, n, ties = n, m, None if ties is None else ties[::-1]
    grid = GapGrid(m, n, ties, absolute)
    bits, steps = arrangement_bits(m, n), (m + n) * 1e-5
    values, walk = min(m * n / 2 + n, math.lcm(m, n)) + 1, m * n * (3e-9 + addition_cost(bits))
    return [
        Algorithm(
            name="lattice paths",
            cost=steps + values * walk,
            memory=values * m * (60 + bits / 7),
            run=lambda: list_gaps(grid),
            tabulates=True,
        ),
        Algorithm(
            name="lattice paths",
            cost=2e-3 + 2 * (steps + walk),
            run=lambda: GapTails(grid, in_integers=True),
        ),
        Algorithm(
            name="lattice paths",
            cost=2e-3 + 5 * steps + m * n * 4e-8,
            run=lambda: GapTails(grid, in_integers=False),
            in_integers=False,
        ),
        *([] if ties is None else group_algorithms(m, n, ties, absolute)),
    ]


def list_gaps(grid: GapGrid) -> FrequencyTable:
    gaps = np.concatenate([grid.diagonal(seen)[1] for seen, end in enumerate(grid.ends()) if end])
    limits = np.unique(gaps[gaps >= 0])
    within = [0, *grid.count_within(limits)]
    places = [i for i in range(len(limits)) if within[i + 1] > within[i]]
    return FrequencyTable(limits[places].tolist(), [within[i + 1] - within[i] for i in places])


class GapTails(NullDistribution):
    """One walk over the grid for each tail. With ties, `low` and `high` only bound the support."""

    def __init__(self, grid: GapGrid, in_integers: bool) -> None:
        self.grid, self.in_integers = grid, in_integers
        m, n = grid.m, grid.n
        self.low, self.high = 0, m * n
        if grid.absolute and grid.ties is None:
            # Any path meets every multiple of gcd(m, n) modulo m + n, which takes this much room.
            step = math.gcd(m, n)
            self.low = (m + n) // step // 2 * step

    def _tail(self, numerator: int, upper: bool) -> Probability:
        limit = numerator - 1 if upper else numerator
        if not self.in_integers:
            return self._in_doubles(limit, upper)
        total = math.comb(self.grid.m + self.grid.n, self.grid.m)
        within = self.grid.count_within(np.array([limit]))[0]
        return Probability.of(Fraction(total - within if upper else within, total))

    def _in_doubles(self, limit: int, upper: bool) -> Probability:
        """Keeps the share of the paths to each point that have not yet passed the limit."""
        m, n = self.grid.m, self.grid.n
        shares, log_scale = np.zeros(m + 2), 0.0
        shares[1] = 1
        exits: list[tuple[int, Array, Array]] = []
        for seen, ends in enumerate(self.grid.ends()[1:], 1):
            fewest, gaps = self.grid.diagonal(seen)
            xs = np.arange(fewest, fewest + len(gaps))
            here = shares[fewest + 1 : fewest + 1 + len(gaps)]
            here[:] = (xs * shares[fewest : fewest + len(gaps)] + (seen - xs) * here) / seen
            if ends:
                out = np.flatnonzero((gaps > limit) & (here > 0))
                if len(out):
                    exits.append((seen, xs[out], np.log(here[out]) + log_scale))
                    here[out] = 0
                    if (largest := here.max()) == 0:
                        return ALWAYS if upper else NEVER
                    if largest < 1e-100:
                        shares[: fewest + 1] = 0
                        here /= largest
                        log_scale += math.log(largest)
        error = EPSILON * 4 * (m + n)
        if not exits:
            return NEVER if upper else ALWAYS
        if not upper:
            return Probability.from_log(math.log(shares[-1]) + log_scale, error)
        seen_at = np.concatenate([np.full(len(xs), seen) for seen, xs, _ in exits])
        xs, logs = (np.concatenate([one[part] for one in exits]) for part in (1, 2))
        return Probability.from_log(
            log_sum(logs + log_hypergeometric(xs, seen_at, m, m + n)), 8 * error
        )

    def _around(self, numerator: int) -> tuple[int, int]:
        """Without ties, every gap on the grid from `low` up is attained."""
        m, n = self.grid.m, self.grid.n
        offsets = np.arange(m + 1) * n
        ys = np.minimum((numerator + offsets) // m, n)
        above = ((ys + 1) * m - offsets)[ys < n]
        return int((ys * m - offsets).max()), int(above.min())


def group_algorithms(m: int, n: int, ties: Array, absolute: bool) -> list[Algorithm]:
    variance = m * n / (m + n) ** 2
    products = np.sqrt(ties.cumsum(dtype=np.int64) * variance * ties * variance).sum()
    cost = 2e-3 + len(ties) * (8e-4 + 1e-5 * math.sqrt(min(m, n))) + 6e-7 * float(products)
    return [
        Algorithm(
            name="hypergeometric steps",
            cost=cost,
            run=lambda: GroupSteps(m, n, ties, absolute),
            in_integers=False,
        )
    ]


class GroupSteps(NullDistribution):
    """`low` and `high` only bound the support."""

    def __init__(self, m: int, n: int, ties: Array, absolute: bool) -> None:
        self.m, self.pooled, self.absolute = m, m + n, absolute
        self.seen = ties.cumsum(dtype=np.int64)[:-1]
        self.fewest, self.most = np.maximum(self.seen - n, 0), np.minimum(self.seen, m)
        self.low, self.high, self.nbytes = 0, m * n, 3 * ties.nbytes

    def _tail(self, numerator: int, upper: bool) -> Probability:
        if not upper:
            raise OverBudgetError("This algorithm gives upper tails only.")
        return self._reaching(numerator)

    def _logs(self, xs: Array, seen: Array) -> Array:
        return log_hypergeometric(xs, seen, self.m, self.pooled)

    def _feasible_logs(self, *ends: Array) -> Array:
        """The log probabilities of these numbers of x, one for each group, where possible."""
        xs = np.array(ends)
        possible = (self.fewest <= xs) & (xs <= self.most)
        return self._logs(xs[possible], np.broadcast_to(self.seen, xs.shape)[possible])

    def _reaching(self, gap: int) -> Probability:
        m, pooled, seen = self.m, self.pooled, self.seen
        under = (seen * m - gap) // pooled  # this many x or fewer reach the gap
        over = -((-seen * m - gap) // pooled) if self.absolute else self.most + 1
        least = self._feasible_logs(under, over).max(initial=-math.inf)
        if least == -math.inf:
            return NEVER
        variances = np.minimum(seen, pooled - seen) * (m * (pooled - m) / pooled**2)
        reach = np.array([bernstein_reach(DEPTH - least, each) for each in variances.tolist()])
        beyond, centres = 60 + 12 * np.sqrt(variances), seen * (m / pooled)
        firsts = np.max([self.fewest, centres - reach, under - beyond], axis=0).astype(np.int64)
        lasts = np.min([self.most, centres + reach + 1, over + beyond], axis=0).astype(np.int64)

        shares, start, before, error, lost, exits = np.ones(1), 0, 0, 0.0, 0.0, []
        steps = np.column_stack((seen, firsts, lasts, under, over)).tolist()
        for total, first, last, low, high in steps:
            shares, slip, cut = _stepped(shares, start, before, total, first, last)
            start, before, error, lost = first, total, error + slip, lost + cut
            xs = np.arange(first, last + 1, dtype=np.int64)
            out = (xs <= low) | (xs >= high)
            exits.append((xs[out], np.full(np.count_nonzero(out), total, np.int64), shares[out]))
            shares[out] = 0
        xs, totals, shares = map(np.concatenate, zip(*exits, strict=True))
        logs = self._logs(xs, totals)
        probabilities = np.exp(logs - least)
        tail = float((probabilities * shares).sum())
        slips = log_hypergeometric_error(logs, xs - totals * (m / pooled))
        # The probabilities fall away from the centre, so none that was left out passes these.
        outside = 2 * pooled * math.exp(log_sum(self._feasible_logs(firsts - 1, lasts + 1)) - least)
        error += (float((probabilities * (shares * slips + lost)).sum()) + outside) / tail
        if not is_sharp(log := least + math.log(tail), error):
            raise OverBudgetError("This tail is past the precision of doubles.")
        return Probability.from_log(log, error)


def _stepped(
    shares: Array, start: int, before: int, total: int, first: int, last: int
) -> tuple[Array, float, float]:
    """The shares for `first` to `last` x among `total` values, from those among `before` of them.

    Those are listed from `start`, and are 1 elsewhere. A relative and an absolute error follow.
    Binomials of any bias give the hypergeometric weights, so each block takes a bias that suits it.
    """
    found, slip, cut, low = np.ones(last - first + 1), 0.0, 0.0, first
    while low <= last:
        high = min(low + 2 + int(8 * math.sqrt((low + 1) * (total - low) / total)), last)
        probability = (low + high + 1) / (2 * total + 2)
        # Given a number in the block, the earlier one lies within these bounds.
        reach = bernstein_reach(DEPTH, min(before, total - before) * _variance(low, high, total))
        near = slice(
            max(math.floor(low * before / total - reach) - start, 0),
            max(math.ceil(high * before / total + reach) + 1 - start, 0),
        )
        cut = max(cut, 2 * math.exp(-DEPTH))
        if (shares[near] < 1).any():
            origin, earlier = likely_binomial(before, probability, DEPTH)
            least, added = likely_binomial(total - before, probability, DEPTH)
            places = np.arange(low - least - len(added) + 1, high - least + 1, dtype=np.int64)
            weights = _padded(earlier, places - origin, 0.0)
            every = np.convolve(weights, added, "valid")
            staying = np.convolve(weights * _padded(shares, places - start, 1.0), added, "valid")
            found[low - first : high - first + 1] = staying / every
            # Roundings that all the weights of one ratio share cancel in it.
            slip = max(slip, EPSILON * 20 * (min(len(earlier), len(added)) + 1))
            cut = max(cut, 5 * math.exp(-DEPTH) / float(every.min()))
        low = high + 1
    return found, slip, cut


def _variance(low: int, high: int, total: int) -> float:
    """The largest Bernoulli variance where the mean is from low / total to high / total."""
    probability = min(max(0.5, low / total), high / total)
    return probability * (1 - probability)


def _padded(values: Array, places: Array, fill: float) -> Array:
    return np.where((places >= 0) & (places < len(values)), values.take(places, mode="clip"), fill)
