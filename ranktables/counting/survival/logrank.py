"""Log-rank scores: the pooled Nelson-Aalen hazard at a subject's time, less 1 for an event."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Law
from ranktables.counting.laws.routes import Route
from ranktables.counting.score_sums.meet_in_the_middle import KEY_BITS, JoinedHalves, listed_half
from ranktables.counting.score_sums.pools import Pool
from ranktables.counting.score_sums.scores import summable

MOST_EXACT_TIMES = 2000  # past this the hazards' common denominator is unwieldy
ROUNDED_BITS = 56  # rounded scores still sum within int64
SUBJECTS_LISTED = range(20, 47)


class LogRank(NamedTuple):
    """x's sum of scores is `key` / `scale`, and it is `taken` draws from the pool."""

    pool: Pool
    taken: int
    key: int
    scale: int

    def routes(self) -> list[Route]:
        return [*self.pool.routes(self.taken), *self._by_subjects()]

    def _by_subjects(self) -> list[Route]:
        """Censoring ties a few scores. Lists without weights are longer, but join far quicker."""
        pooled = int(self.pool.repeats.sum())
        if pooled not in SUBJECTS_LISTED:
            return []
        scores = [(key, 1) for key in self.pool.keys.repeat(self.pool.repeats).tolist()]
        if sum(abs(key) for key, _ in scores).bit_length() >= KEY_BITS:
            return []
        # With the low scores in one half and the high in the other, few pairs lie near any sum.
        halves = scores[: pooled // 2], scores[pooled // 2 :]

        def run() -> Law:
            low, high = (listed_half(half, self.taken, np.int64, 0) for half in halves)
            return JoinedHalves(scores, self.taken, (low, high))

        entries = sum(2 ** len(half) for half in halves)
        return [Route(3e-8 * entries, 16 * entries, run)]


def logrank_scores(table: Array) -> LogRank:
    """`table[i, e, s]` of sample s have the i-th smallest time, censored or (e = 1) an event.

    Those censored at a time are still at risk for the events at that time.
    """
    # The hazard stays as it is from one event to the next, so those times are taken together.
    table = np.add.reduceat(table, np.union1d(0, np.flatnonzero(table[:, 1].any(axis=1))))
    leaving, events = table.sum(axis=(1, 2)), table[:, 1].sum(axis=1)
    at_risk = leaving[::-1].cumsum()[::-1]
    pooled, exact = int(at_risk[0]), np.count_nonzero(events) <= MOST_EXACT_TIMES
    if exact:
        common = np.gcd(events, at_risk)
        tops, bottoms = (events // common).tolist(), (at_risk // common).tolist()
        scale = math.lcm(*set(bottoms))
        steps = (top * (scale // bottom) for top, bottom in zip(tops, bottoms, strict=True))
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
