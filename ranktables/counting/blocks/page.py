"""Page's statistic given the ties. Its key is the sum of j times the j-th treatment's total."""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from ranktables.counting import signs
from ranktables.counting.blocks.orders import Block, Blocks, totals_sampler, untied_blocks
from ranktables.counting.correlation.margins import product_cumulants
from ranktables.counting.correlation.products import product_routes
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.convolutions import Outline, Term, outlined_routes
from ranktables.counting.laws.law import Listing
from ranktables.counting.laws.routes import WORK_LIMIT, Route, arrangement_bits, best_route
from ranktables.counting.laws.sampling import Sampler
from ranktables.counting.laws.shapes import Shape

MOST_PATTERNS = 600  # pricing more would itself take too long


def _power_sums(scores: list[int], unit: int = 1) -> tuple[Fraction, ...]:
    return tuple(Fraction(sum(s**power for s in scores), unit**power) for power in (2, 3, 4))


def untied_cumulants(treatments: int, blocks: int) -> list[Fraction]:
    """Of L itself."""
    k = treatments
    sums = Fraction(k**3 - k, 12), Fraction(0), Fraction((k**3 - k) * (3 * k * k - 7), 240)
    _, *rest = product_cumulants(k, sums, sums)
    return [blocks * cumulant for cumulant in (Fraction(k * (k + 1) ** 2, 4), *rest)]


def weighted_totals(totals: Array, highest: int) -> Array:
    """The last axis holds the treatments' totals. No key is above `highest`."""
    kind = object if highest * totals.shape[-1] >= 2**62 else np.int64
    keys: Array = totals.astype(kind, copy=False).dot(
        np.arange(1, totals.shape[-1] + 1, dtype=kind)
    )
    return keys


def _highest(block: Block) -> int:
    return sum(place * rank for place, rank in enumerate(block, 1))


def untied_routes(treatments: int, blocks: int) -> list[Route]:
    """To the law of L itself."""
    least = blocks * treatments * (treatments + 1) * (treatments + 2) // 6
    doubled = WeightedTotals(untied_blocks(treatments, blocks), treatments)
    return [route.moved(least, 1) for route in doubled.lattice_routes()]


class WeightedTotals:
    """The key is twice L less its mean."""

    def __init__(self, blocks: Blocks, treatments: int) -> None:
        self.blocks, self.treatments = blocks, treatments
        self.high = sum(_highest(block) * times for block, times in blocks.items())
        self.step = math.gcd(*(b - a for block in blocks for a, b in pairwise(block))) or 1

    def keys(self, totals: Array) -> Array:
        return weighted_totals(totals, self.high)

    @cached_property
    def _cumulants(self) -> dict[Block, list[Fraction]]:
        weights = _power_sums(list(range(1 - self.treatments, self.treatments, 2)), unit=2)
        return {
            block: product_cumulants(self.treatments, weights, _power_sums(list(block)))
            for block in self.blocks
        }

    def routes(self) -> list[Route]:
        return [route.moved(-self.high, self.step) for route in self.lattice_routes()]

    def lattice_routes(self) -> list[Route]:
        """To the number of steps that the key lies above its least."""
        if not self.blocks:
            return [Route(0, 0, lambda: Listing([0], [1]), lists=True)]
        if self.treatments == 2:
            return signs.binomial.Heads(self.high).routes()
        if len(self.blocks) > MOST_PATTERNS:
            return []
        weights = [(place, 1) for place in range(1, self.treatments + 1)]
        chosen: dict[Block, Route] = {}
        work = 0.0
        for block in self.blocks:
            scores = [(rank - block[0]) // self.step for rank in block]
            routes = product_routes(weights, list(Counter(scores).items()))
            route = best_route(route for route in routes if route.lists)
            if route is None or (work := work + route.work) > WORK_LIMIT:
                return []
            chosen[block] = route

        def terms() -> list[Term]:
            laws = [(route.run(), self.blocks[block]) for block, route in chosen.items()]
            return [Term(law.moved(-law.low, 1), n) for law, n in laws if isinstance(law, Listing)]

        outlines = [
            Outline(
                span=2 * _highest(block) / self.step,
                variance=float(self._cumulants[block][1]) / self.step**2,
                bits=arrangement_bits(*Counter(block).values()),
                times=times,
            )
            for block, times in self.blocks.items()
        ]
        memory = max(route.memory for route in chosen.values())
        return [
            route._replace(work=route.work + work, memory=max(route.memory, memory))
            for route in outlined_routes(outlines, terms)
        ]

    def shape(self) -> Shape:
        cumulants = [
            sum((self._cumulants[b][order] * n for b, n in self.blocks.items()), Fraction(0))
            for order in range(4)
        ]
        jump = max((b - a for block in self.blocks for a, b in pairwise(block)), default=1)
        shape = Shape.of_cumulants(cumulants, low=-self.high, high=self.high, jump=jump)
        return shape._replace(step=self.step)

    def sampler(self) -> Sampler:
        return totals_sampler(self.blocks, self.treatments, self.keys)
