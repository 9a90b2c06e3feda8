"""Tails of a sum of independent statistics on lattices too different to share one.

The statistics are dealt to three lists of sums. For each entry of the first, every entry of the
second is looked up in the third.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np

from ranktables.counting.laws.arrays import Array, run_starts, running_sum, running_sum_roundings
from ranktables.counting.laws.chance import EPSILON, Chance
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import Route

MOST_PARTS = 40
DOUBLE_BITS = 990  # the least likely outcome must not underflow
PROBES = 1 << 18  # looked up at a time


def list_routes(
    lengths: Sequence[int], bits: float, parts: Callable[[], Sequence[Listing]]
) -> list[Route]:
    """`parts` have at most these `lengths` and 2^bits outcomes in all. Their sums fit in int64."""
    if len(lengths) > MOST_PARTS or bits > DOUBLE_BITS:
        return []
    order = sorted(range(len(lengths)), key=lengths.__getitem__)

    def route(first: int, second: int) -> Route:
        dealt = order[:first], order[first:second], order[second:]
        outer, inner, table = (math.prod(float(lengths[i]) for i in each) for each in dealt)

        def run() -> Law:
            listed = parts()
            return JoinedLists([[listed[i] for i in each] for each in dealt], bits < 62)

        work = 1e-3 + 1.2e-7 * (outer + inner + table) + 8e-8 * outer * inner
        return Route(work, 64 * (outer + inner + table) + 32 * PROBES, run, counted=bits < 62)

    return [route(*cuts) for cuts in combinations_with_replacement(range(len(lengths)), 2)]


def _sums(parts: Sequence[Listing], counted: bool) -> tuple[Array, Array]:
    """The distinct sums less the smallest, rising, and their counts or their chances."""
    keys: Array = np.zeros(1, np.int64)
    weights: Array = np.ones(1, np.int64 if counted else np.float64)
    for part in parts:
        own = part.counts if counted else [count / part.total for count in part.counts]
        keys = np.add.outer(np.array([key - part.low for key in part.keys], np.int64), keys).ravel()
        order = keys.argsort(kind="stable")  # quick, as it merges rows that are in order
        keys, weights = keys[order], np.outer(np.array(own, weights.dtype), weights).ravel()[order]
        starts = run_starts(keys)
        keys, weights = keys[starts], np.add.reduceat(weights, starts)
    return keys, weights


class JoinedLists(Law):
    """Nothing is subtracted, so chances in doubles keep their relative accuracy in any tail."""

    def __init__(self, dealt: Sequence[Sequence[Listing]], counted: bool) -> None:
        parts = [part for each in dealt for part in each]
        self.low, self.high = sum(p.low for p in parts), sum(p.high for p in parts)
        self._mean = sum((part.mean() for part in parts), Fraction(0))
        self.total = math.prod(part.total for part in parts) if counted else None
        self.lists = [_sums(each, counted) for each in dealt]
        self.nbytes = sum(2 * keys.nbytes for keys, _ in self.lists)
        merges = sum(len(part.keys) + 1 for part in parts)
        self.error = EPSILON * (merges + running_sum_roundings(len(self.lists[2][0])) + 128)

    def mean(self) -> Fraction:
        return self._mean

    def _tail(self, key: int, upper: bool) -> Chance:
        (outer, outer_weights), (inner, inner_weights), (table, weights) = self.lists
        beyond = running_sum(weights[::-1])[::-1] if upper else running_sum(weights)
        inner, inner_weights = inner[::-1], inner_weights[::-1]  # rising probes search quicker
        height, parts = max(PROBES // len(inner), 1), []
        for start in range(0, len(outer), height):
            room = (key - self.low - outer[start : start + height])[:, None] - inner
            found = beyond[table.searchsorted(room, "left" if upper else "right")]
            found *= inner_weights
            parts += (found.sum(axis=1) * outer_weights[start : start + height]).tolist()
        if self.total is None:
            return Chance.from_value(math.fsum(parts), self.error)
        return Chance.of(Fraction(sum(parts), self.total))
