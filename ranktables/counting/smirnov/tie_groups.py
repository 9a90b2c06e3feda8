"""Smirnov's gap with few distinct values: one hypergeometric step for each group of equal values.

For each number of x so far, a share of the paths has not yet passed the limit. The tail adds up the
shares that pass it at each group's end. All terms are positive, and what is left out is bounded.
"""

import math

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.binomials import (
    bernstein_reach,
    likely_binomial,
    log_hypergeometric,
    log_hypergeometric_error,
    log_sum,
)
from ranktables.counting.laws.chance import EPSILON, NEVER, Chance, is_sharp
from ranktables.counting.laws.law import Law
from ranktables.counting.laws.routes import PastWorkLimitError, Route

DEPTH = 65.0  # chances below e^-DEPTH of what matters are left out


def group_routes(m: int, n: int, ties: Array, absolute: bool) -> list[Route]:
    variance = m * n / (m + n) ** 2
    products = np.sqrt(ties.cumsum(dtype=np.int64) * variance * ties * variance).sum()
    work = 2e-3 + len(ties) * (8e-4 + 1e-5 * math.sqrt(min(m, n))) + 6e-7 * float(products)
    return [Route(work, 0, lambda: GroupSteps(m, n, ties, absolute), counted=False)]


class GroupSteps(Law):
    """`low` and `high` only bound the support."""

    def __init__(self, m: int, n: int, ties: Array, absolute: bool) -> None:
        self.m, self.pooled, self.absolute = m, m + n, absolute
        self.seen = ties.cumsum(dtype=np.int64)[:-1]
        self.fewest, self.most = np.maximum(self.seen - n, 0), np.minimum(self.seen, m)
        self.low, self.high, self.nbytes = 0, m * n, 3 * ties.nbytes

    def _tail(self, key: int, upper: bool) -> Chance:
        if not upper:
            raise PastWorkLimitError("This route gives upper tails only.")
        return self._reaching(key)

    def _logs(self, xs: Array, seen: Array) -> Array:
        return log_hypergeometric(xs, seen, self.m, self.pooled)

    def _feasible_logs(self, *ends: Array) -> Array:
        """The log chances of those of these numbers of x, one for each group, that can occur."""
        xs = np.array(ends)
        possible = (self.fewest <= xs) & (xs <= self.most)
        return self._logs(xs[possible], np.broadcast_to(self.seen, xs.shape)[possible])

    def _reaching(self, gap: int) -> Chance:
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
        chances = np.exp(logs - least)
        tail = float((chances * shares).sum())
        slips = log_hypergeometric_error(logs, xs - totals * (m / pooled))
        # The chances fall away from the centre, so none that was left out passes these.
        outside = 2 * pooled * math.exp(log_sum(self._feasible_logs(firsts - 1, lasts + 1)) - least)
        error += (float((chances * (shares * slips + lost)).sum()) + outside) / tail
        if not is_sharp(log := least + math.log(tail), error):
            raise PastWorkLimitError("This tail is past the precision of doubles.")
        return Chance.from_log(log, error)


def _stepped(
    shares: Array, start: int, before: int, total: int, first: int, last: int
) -> tuple[Array, float, float]:
    """The shares for `first` to `last` x among `total` values, from those among `before` of them.

    Those are listed from `start`, and are 1 elsewhere. A relative and an absolute error follow.
    Coins of any bias give the hypergeometric weights, so each block takes a bias that suits it.
    """
    found, slip, cut, low = np.ones(last - first + 1), 0.0, 0.0, first
    while low <= last:
        high = min(low + 2 + int(8 * math.sqrt((low + 1) * (total - low) / total)), last)
        chance = (low + high + 1) / (2 * total + 2)
        # Given a number in the block, the earlier one lies within these bounds.
        reach = bernstein_reach(DEPTH, min(before, total - before) * _variance(low, high, total))
        near = slice(
            max(math.floor(low * before / total - reach) - start, 0),
            max(math.ceil(high * before / total + reach) + 1 - start, 0),
        )
        cut = max(cut, 2 * math.exp(-DEPTH))
        if (shares[near] < 1).any():
            origin, earlier = likely_binomial(before, chance, DEPTH)
            least, added = likely_binomial(total - before, chance, DEPTH)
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
    """The largest variance of a coin whose chance is from low / total to high / total."""
    chance = min(max(0.5, low / total), high / total)
    return chance * (1 - chance)


def _padded(values: Array, places: Array, fill: float) -> Array:
    return np.where((places >= 0) & (places < len(values)), values.take(places, mode="clip"), fill)
