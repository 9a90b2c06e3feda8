"""Ways to a distribution, each costed before any work starts."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ranktables.core.distributions import FrequencyTable, NullDistribution, Squared, moved
from ranktables.errors import TooLargeError

# Costs come from fixed formulas in the sizes, never from a clock, so every machine takes the same
# algorithm. A unit is about a second on one core.
BUDGET = 10.0
MEMORY_LIMIT = 800 << 20
QUICK = 0.05  # counts are preferred to doubles while they cost no more than this


class OverBudgetError(TooLargeError):
    """From a distribution whose cost shows only once a tail is asked for."""


class Algorithm(NamedTuple):
    """x"""

    cost: float
    memory: float
    run: Callable[[], NullDistribution]
    in_integers: bool = True
    tabulates: bool = False

    def moved(self, origin: int, step: int) -> Algorithm:
        return self._replace(run=lambda: moved(self.run(), origin, step))


def cheapest(algorithms: Iterable[Algorithm]) -> Algorithm | None:
    """The cheapest algorithm within the limits, or one that gives more for little more."""
    possible = [r for r in algorithms if r.cost <= BUDGET and r.memory <= MEMORY_LIMIT]
    if not possible:
        return None
    affordable = max(QUICK, 2 * min(algorithm.cost for algorithm in possible))
    return min(
        (algorithm for algorithm in possible if algorithm.cost <= affordable),
        key=lambda algorithm: (not algorithm.in_integers, algorithm.cost),
    )


def arrangement_bits(*sizes: int) -> float:
    """log2 of the number of ways to allocate the pooled values into samples of these sizes."""
    return (math.lgamma(sum(sizes) + 1) - sum(math.lgamma(s + 1) for s in sizes)) / math.log(2)


def addition_cost(bits: float) -> float:
    """The cost of one addition in an array of counts this wide."""
    return 7e-10 if bits < 62 else 3e-8 + 5e-11 * bits


def squared(algorithm: Algorithm, factor: int) -> Algorithm:
    """To the distribution of factor * S^2, where S has mean 0."""

    def run() -> NullDistribution:
        null = algorithm.run()
        if not isinstance(null, FrequencyTable):
            return Squared(null, factor)
        counts: Counter[int] = Counter()
        for numerator, count in zip(null.numerators, null.counts, strict=True):
            counts[factor * numerator * numerator] += count
        numerators = sorted(counts)
        return FrequencyTable(numerators, [counts[numerator] for numerator in numerators])

    return algorithm._replace(run=run)
