"""Smirnov's largest gap between two empirical distribution functions, times mn.

After i values of x and j of y the gap is j m - i n. It is looked at only where a group of equal
values ends.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array, count_dtype
from ranktables.counting.laws.binomials import log_hypergeometric, log_sum
from ranktables.counting.laws.chance import ALWAYS, EPSILON, NEVER, Chance
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import Route, addition_work, arrangement_bits
from ranktables.counting.smirnov.tie_groups import group_routes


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


def gap_routes(m: int, n: int, ties: Array | None, absolute: bool) -> list[Route]:
    if m > n:
        m, n, ties = n, m, None if ties is None else ties[::-1]
    grid = GapGrid(m, n, ties, absolute)
    bits, steps = arrangement_bits(m, n), (m + n) * 1e-5
    values, walk = min(m * n / 2 + n, math.lcm(m, n)) + 1, m * n * (3e-9 + addition_work(bits))
    return [
        Route(
            steps + values * walk, values * m * (60 + bits / 7), lambda: list_gaps(grid), lists=True
        ),
        Route(2e-3 + 2 * (steps + walk), 0, lambda: GapTails(grid, counted=True)),
        Route(
            2e-3 + 5 * steps + m * n * 4e-8,
            0,
            lambda: GapTails(grid, counted=False),
            counted=False,
        ),
        *([] if ties is None else group_routes(m, n, ties, absolute)),
    ]


def list_gaps(grid: GapGrid) -> Listing:
    gaps = np.concatenate([grid.diagonal(seen)[1] for seen, end in enumerate(grid.ends()) if end])
    limits = np.unique(gaps[gaps >= 0])
    within = [0, *grid.count_within(limits)]
    places = [i for i in range(len(limits)) if within[i + 1] > within[i]]
    return Listing(limits[places].tolist(), [within[i + 1] - within[i] for i in places])


class GapTails(Law):
    """One walk over the grid for each tail. With ties, `low` and `high` only bound the support."""

    def __init__(self, grid: GapGrid, counted: bool) -> None:
        self.grid, self.counted = grid, counted
        m, n = grid.m, grid.n
        self.low, self.high = 0, m * n
        if grid.absolute and grid.ties is None:
            # Any path meets every multiple of gcd(m, n) modulo m + n, which takes this much room.
            step = math.gcd(m, n)
            self.low = (m + n) // step // 2 * step

    def _tail(self, key: int, upper: bool) -> Chance:
        limit = key - 1 if upper else key
        if not self.counted:
            return self._in_doubles(limit, upper)
        total = math.comb(self.grid.m + self.grid.n, self.grid.m)
        within = self.grid.count_within(np.array([limit]))[0]
        return Chance.of(Fraction(total - within if upper else within, total))

    def _in_doubles(self, limit: int, upper: bool) -> Chance:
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
            return Chance.from_log(math.log(shares[-1]) + log_scale, error)
        seen_at = np.concatenate([np.full(len(xs), seen) for seen, xs, _ in exits])
        xs, logs = (np.concatenate([one[part] for one in exits]) for part in (1, 2))
        return Chance.from_log(log_sum(logs + log_hypergeometric(xs, seen_at, m, m + n)), 8 * error)

    def _around(self, key: int) -> tuple[int, int]:
        """Without ties, every gap on the grid from `low` up is attained."""
        m, n = self.grid.m, self.grid.n
        offsets = np.arange(m + 1) * n
        ys = np.minimum((key + offsets) // m, n)
        above = ((ys + 1) * m - offsets)[ys < n]
        return int((ys * m - offsets).max()), int(above.min())
