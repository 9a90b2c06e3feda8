"""Log-rank scores: the pooled Nelson-Aalen hazard at a subject's time, less 1 for an event."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.score_sums.pools import Pool
from ranktables.counting.score_sums.scores import summable

MOST_EXACT_TIMES = 2000  # past this the hazards' common denominator is unwieldy
ROUNDED_BITS = 56  # rounded scores still sum within int64


class LogRank(NamedTuple):
    """x's sum of scores is `key` / `scale`, and it is `taken` draws from the pool."""

    pool: Pool
    taken: int
    key: int
    scale: int


def logrank_scores(table: Array) -> LogRank:
    """`table[i, e, s]` of sample s have the i-th smallest time, censored or (e = 1) an event.

    Those censored at a time are still at risk for the events at that time.
    """
    leaving, events = table.sum(axis=(1, 2)), table[:, 1].sum(axis=1)
    at_risk = leaving[::-1].cumsum()[::-1]
    pooled, exact = int(at_risk[0]), np.count_nonzero(events) <= MOST_EXACT_TIMES
    if exact:
        common = np.gcd(events, at_risk)
        tops, bottoms = (events // common).tolist(), (at_risk // common).tolist()
        scale = math.lcm(*set(bottoms))
        steps = (top and top * (scale // bottom) for top, bottom in zip(tops, bottoms, strict=True))
        hazards = summable(np.array([*accumulate(steps), scale], object), pooled)[:-1]
    else:
        scale = 1 << (ROUNDED_BITS - pooled.bit_length())
        hazards = ((events / at_risk).cumsum() * scale).round().astype(np.int64)
    counts = table.sum(axis=2)
    present = counts > 0
    scores = np.column_stack((hazards, hazards - scale))[present]
    keys, where = np.unique(scores, return_inverse=True)
    repeats = np.bincount(where, counts[present]).astype(np.int64)
    in_x = table[:, :, 0][present]
    return LogRank(
        pool=Pool(keys=keys, repeats=repeats, exact=bool(exact)),
        taken=int(in_x.sum()),
        key=int(scores.dot(in_x.astype(scores.dtype))),
        scale=scale,
    )
