"""Counts past 2^63, in machine integers or in doubles, and the merging of states that carry them.

Source: ours.

The first axis of an array of counts holds their limbs: a count is the sum of limb i times 2^(32 i).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ranktables.core.arrays import Array, run_starts, running_sum, running_sum_roundings
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import EPSILON, TINY, Probability

LIMB_BITS = 32
WORD_BITS = 63
LARGEST_NETWORK = 8
FRESH_BYTE_COST = 2e-9  # of the first use of memory
LONGEST_WAIT = 3.0  # for counts in doubles: past this cost, an approximation serves better


def limbs_for(bits: float) -> float:
    """About how many limbs counts of this width take."""
    return max(1.0, bits / LIMB_BITS - 0.5) if bits >= WORD_BITS else 1.0


def with_room(counts: Array, growth: int) -> Array:
    """The same counts, carried if need be so that `growth` (< 2^31) of them can be added."""
    if int(counts.max()) * growth >> WORD_BITS == 0:
        return counts
    return carried(counts)


def carried(counts: Array, limbs: int = 0) -> Array:
    """The same counts with every limb below 2^32. An empty last one is kept if `limbs` has it."""
    result = np.zeros((len(counts) + 1, *counts.shape[1:]), np.int64)
    result[:-1] = counts & ((1 << LIMB_BITS) - 1)
    result[1:] += counts >> LIMB_BITS
    for place in range(1, len(counts)):
        result[place + 1] += result[place] >> LIMB_BITS
        result[place] &= (1 << LIMB_BITS) - 1
    return result if limbs == len(result) or result[-1].any() else result[:-1]


def integer_counts(counts: Array) -> Array:
    """As Python's own integers."""
    entire: Array = counts[-1].astype(object)
    for limb in counts[-2::-1]:
        entire = (entire << LIMB_BITS) + limb.astype(object)
    return entire


def sort_down_columns(rows: Array) -> None:
    """Sorts in place. Few rows go through a sorting network, many times quicker than `sort`."""
    if len(rows) > LARGEST_NETWORK:
        rows.sort(axis=0)
        return
    for last in range(1, len(rows)):
        for place in range(last, 0, -1):
            smaller = np.minimum(rows[place - 1], rows[place])
            np.maximum(rows[place - 1], rows[place], out=rows[place])
            rows[place - 1] = smaller


def merged(rows: Sequence[Array] | Array, counts: Array, origins: Array) -> tuple[Array, Array]:
    """A place of each distinct column of `rows`, and the sum of the counts of its copies.

    Column j counts `counts[:, origins[j]]`. Columns come in rising order.
    """
    order, starts = sorted_runs(rows)
    origins = origins[order]
    sums = [np.add.reduceat(limb[origins], starts) for limb in with_room(counts, len(order))]
    return order[starts], np.array(sums)


def merged_weights(rows: Sequence[Array] | Array, weights: Array) -> tuple[Array, Array, int]:
    """The same for doubles, with the most roundings in any one sum."""
    order, starts = sorted_runs(rows)
    roundings = int(np.diff(starts, append=len(order)).max())
    return order[starts], np.add.reduceat(weights[order], starts), roundings


def sorted_runs(rows: Sequence[Array] | Array) -> tuple[Array, Array]:
    """The order of columns of integers from 0 up, and where each run of equal ones starts in it."""
    place_bits = len(rows[0]).bit_length()
    codes = column_codes(rows, WORD_BITS - place_bits)[0]
    # Each code's place rides in its low bits, since sorting is much quicker than argsort.
    codes <<= place_bits
    codes |= np.arange(len(codes), dtype=np.int64)
    codes.sort()
    order = codes & ((1 << place_bits) - 1)
    codes >>= place_bits
    return order, run_starts(codes)


def column_codes(rows: Sequence[Array] | Array, bits: int = WORD_BITS) -> tuple[Array, int]:
    """Integers of so many bits in the order of the columns, and a number above them all."""
    codes, span = np.zeros(len(rows[0]), np.int64), 1
    for row in rows:
        base = int(row.max()) + 1
        if span * base >> bits:
            codes, span = _ranked(codes)
        if span * base >> bits:
            row, base = _ranked(row)
        codes *= base
        codes += row.astype(np.int64, copy=False)
        span *= base
    return _ranked(codes) if span >> bits else (codes, span)


def _ranked(codes: Array) -> tuple[Array, int]:
    distinct, ranks = np.unique(codes, return_inverse=True)
    return ranks.astype(np.int64), len(distinct)


def ratio_of_weights(part: float, total: float, error: float) -> Probability:
    """The ratio may lie below the smallest double although neither weight does."""
    if part / total > TINY:
        return Probability.from_value(part / total, error)
    logs = math.log(part), math.log(total)
    return Probability.from_log(logs[0] - logs[1], error + 4 * EPSILON * sum(map(abs, logs)))


class WeightedNumerators(NullDistribution):
    """`numerators` rise, and each positive weight has been through at most `roundings` roundings.

    Each tail is summed from its own end, so nothing cancels.
    """

    def __init__(
        self, numerators: Array, weights: Array, roundings: int, mean: Fraction | None = None
    ) -> None:
        self.numerators, self._mean = numerators, mean
        self.low, self.high = int(numerators[0]), int(numerators[-1])
        self.below, self.above = running_sum(weights), running_sum(weights[::-1])[::-1]
        self.error = 2 * EPSILON * (roundings + running_sum_roundings(len(numerators)) + 2)
        self.nbytes = 3 * numerators.nbytes

    def mean(self) -> Fraction:
        return super().mean() if self._mean is None else self._mean

    def _tail(self, numerator: int, upper: bool) -> Probability:
        sums = self.above if upper else self.below
        part = sums[self.numerators.searchsorted(numerator, "left" if upper else "right")]
        return ratio_of_weights(float(part), float(self.below[-1]), self.error)

    def _around(self, numerator: int) -> tuple[int, int]:
        place = self.numerators.searchsorted(numerator, "right")
        return int(self.numerators[place - 1]), int(self.numerators[place])
