"""Tails of a sum of scores with few distinct values, at sizes whose counts overflow a double."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import EPSILON, Chance
from ranktables.counting.laws.routes import Route
from ranktables.counting.score_sums.meet_in_the_middle import KEY_BITS, SumLaw
from ranktables.counting.score_sums.subset_sums import Group
from ranktables.errors import TooLargeError

BLOCK = 200_000  # combinations handled in one pass
IMPOSSIBLE = -1e30  # stands for log 0, and can be subtracted from itself


def share_routes(groups: Sequence[Group], taken: int) -> list[Route]:
    if len(groups) > 12 or (groups[-1][0] * taken).bit_length() > KEY_BITS - 2:
        return []
    *rest, second, first = sorted(min(size, taken) for _, size in groups)
    combinations = math.prod(size + 1 for size in rest)
    table = (min(sum(rest), taken) + 1) * (second + 2)
    work = 1e-3 + combinations * 2.5e-8 + table * 6e-8 + (first + second) * 2e-7
    memory = 40 * table + 64 * combinations / (rest[-1] + 1 if rest else 1)
    return [Route(work, memory, lambda: GroupShares(groups, taken), counted=False)]


class GroupShares(SumLaw):
    """Goes through the shares of all groups but the two largest, whose split is tabulated.

    Weights are binomial probabilities, kept as logarithms relative to each group's mode. They are
    small numbers wherever they matter, and so keep their digits.
    """

    def __init__(self, groups: Sequence[Group], taken: int) -> None:
        super().__init__(groups, taken)
        self.by_size = sorted(groups, key=lambda group: group[1])
        self.logs = [self._log_weights(size) for _, size in self.by_size]
        self.nbytes = sum(logs.nbytes for logs in self.logs)
        # Shares too unlikely to change the total's last digit are left out of it.
        likely = [np.flatnonzero(logs > -80) for logs in self.logs]
        weights = [np.exp(logs[shares]) for logs, shares in zip(self.logs, likely, strict=True)]
        total = reduce(np.convolve, weights)[taken - sum(shares[0] for shares in likely)]
        self.log_total = math.log(total)

    def _log_weights(self, size: int) -> Array:
        share = np.arange(min(size, self.taken), dtype=float)
        ratios = np.log((size - share) * self.taken / ((share + 1) * (self.pooled - self.taken)))
        mode = int((ratios > 0).sum())
        return np.concatenate((-ratios[:mode][::-1].cumsum()[::-1], [0], ratios[mode:].cumsum()))

    def _pair_table(self, fewest: int, rising: bool) -> Array:
        """For each number left to the pair, log cumulative weights over the smaller one's share."""
        small, large = self.logs[-2:]
        others = np.arange(fewest, self.taken + 1)[:, None] - np.arange(len(small))
        possible = (others >= 0) & (others < len(large))
        table = np.full((len(others), len(small) + 1), IMPOSSIBLE)
        terms = np.where(possible, small + large[np.clip(others, 0, len(large) - 1)], IMPOSSIBLE)
        np.logaddexp.accumulate(terms if rising else terms[:, ::-1], axis=1, out=table[:, 1:])
        return table

    def _tail(self, key: int, upper: bool) -> Chance:
        sign = -1 if upper else 1
        # Measured from the largest group's score, that group adds nothing to the sum.
        base = self.by_size[-1][0]
        *scores, gap, _ = (sign * (score - base) for score, _ in self.by_size)
        limit = sign * (key - base * self.taken)
        fewest = max(0, self.taken - sum(len(logs) - 1 for logs in self.logs[:-2]))
        table = self._pair_table(fewest, rising=gap > 0)
        width = table.shape[1]
        if gap < 0:  # count the share down from its largest value
            limit -= gap * (width - 2)
        rows, room, logs = np.array([self.taken - fewest]), np.array([limit]), np.zeros(1)
        levels = list(zip(scores, self.logs, strict=False))
        last_score, last_logs = 0, np.zeros(1)
        for place, (score, weights) in enumerate(levels):
            if place == len(levels) - 1 and len(rows) * len(weights) > BLOCK:
                last_score, last_logs = score, weights
                break
            shares = np.arange(len(weights))
            rows = np.subtract.outer(rows, shares).ravel()
            room = np.subtract.outer(room, shares * score).ravel()[rows >= 0]
            logs = np.add.outer(logs, weights).ravel()[rows >= 0]
            rows = rows[rows >= 0]
        order = np.argsort(rows, kind="stable")
        rows, room, logs = rows[order], room[order], logs[order]
        parts = []
        for share, weight in enumerate(last_logs.tolist()):
            start = rows.searchsorted(share)
            places = (room[start:] + (abs(gap) - share * last_score)) // abs(gap)
            np.clip(places, 0, width - 1, out=places)
            places += (rows[start:] - share) * width
            parts.append(weight + log_sum(table.ravel().take(places) + logs[start:]))
        log = log_sum(np.array(parts)) - self.log_total
        # Rounding builds up over the shares between a mode and the farthest that matters.
        depth = 50 - log
        steps = sum(min(len(w), math.sqrt(2 * size * depth)) for w, (_, size) in self._each_group())
        return Chance.from_log(log, EPSILON * (steps + 16) * depth)

    def _each_group(self) -> list[tuple[Array, Group]]:
        return list(zip(self.logs, self.by_size, strict=True))

    def _around(self, key: int) -> tuple[int, int]:
        if self.groups[-1][0] - self.groups[0][0] >= len(self.groups):
            raise TooLargeError("The attainable values are out of reach at these sizes.")
        return key, key + 1


def log_sum(logs: Array) -> float:
    """log of the sum of exponentials, without the terms below e^-60 of the largest."""
    largest = float(logs.max(initial=IMPOSSIBLE))
    if largest <= IMPOSSIBLE:
        return IMPOSSIBLE
    return largest + math.log(np.exp(logs[logs >= largest - 60] - largest).sum())
