"""Friedman's statistic given the ties. Its key is the sum of the treatments' squared totals."""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction

import numpy as np

from ranktables.counting import laws, signs
from ranktables.counting.blocks.orders import Blocks, totals_sampler
from ranktables.counting.blocks.sorted_totals import totals_routes
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Law, Listing, moved
from ranktables.counting.laws.routes import Route, arrangement_bits
from ranktables.counting.laws.sampling import Sampler
from ranktables.counting.laws.squares import Flaws, Squared, squared_route


class SquaredTotals:
    """Chi-squared is (treatments - 1) key / `squares`."""

    def __init__(self, blocks: Blocks, treatments: int) -> None:
        self.blocks, self.treatments, self.count = blocks, treatments, sum(blocks.values())
        each = [(sum(rank * rank for rank in block), times) for block, times in blocks.items()]
        self.squares = sum(squares * times for squares, times in each)
        between = self.squares**2 - sum(squares**2 * times for squares, times in each)
        self.variance = Fraction(2 * between, treatments - 1)

    def keys(self, totals: Array) -> Array:
        """The last axis holds the treatments' totals."""
        wide = self.count * self.squares >= 2**63
        keys: Array = (totals.astype(object if wide else np.int64, copy=False) ** 2).sum(axis=-1)
        return keys

    def routes(self) -> list[Route]:
        if not self.blocks:
            return [Route(0, 0, lambda: Listing([0], [1]), lists=True)]
        if self.treatments > 2:
            return totals_routes(self.blocks)
        heads = signs.binomial.Heads(self.count).routes()
        return [squared_route(route.moved(-self.count, 2), 2) for route in heads]

    def curve(self) -> Law:
        if self.variance == 0:
            return Listing([self.squares], [1])
        if self.treatments == 2:
            return Squared(moved(signs.binomial.HeadsTails(self.count), -self.count, 2), 2)
        agreeing = np.array(list(self.blocks.values()), np.int64) @ np.array(list(self.blocks))
        bits = sum(arrangement_bits(*Counter(b).values()) * n for b, n in self.blocks.items())
        return laws.chi_squared.BetaTails(
            mean=Fraction(self.squares),
            variance=self.variance,
            high=int(self.keys(agreeing[None])[0]),
            log_least=-bits * math.log(2),
        )

    def is_close(self, level: float) -> bool:
        if self.variance == 0 or self.treatments == 2:
            return True
        ranks, times = np.array(list(self.blocks), float), np.array(list(self.blocks.values()))
        second, third, fourth = ((ranks**power).mean(axis=1) for power in (2, 3, 4))
        variance = second @ times
        oddness = (third @ times) ** 2 / variance**3 + abs(
            fourth - 3 * second**2
        ) @ times / variance**2
        step = math.sqrt((np.diff(ranks).max(axis=1) ** 2 * second) @ times) / variance
        # However many treatments there are, a few blocks leave the law far from the curve.
        few_blocks = (second**2 @ times) / variance**2 / 4
        flaws = Flaws.of(oddness, step, self.treatments - 1)
        return flaws._replace(roughness=max(flaws.roughness, few_blocks)).allow()

    def sampler(self) -> Sampler:
        return totals_sampler(self.blocks, self.treatments, self.keys)
