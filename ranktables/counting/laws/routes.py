"""Ways to a law, each priced before any work starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ranktables.counting.laws.law import Law, moved
from ranktables.errors import TooLargeError

# Prices come from fixed formulas in the sizes, never from a clock, so every machine takes the same
# route. A unit is about a second on one core.
WORK_LIMIT = 10.0
MEMORY_LIMIT = 800 << 20
QUICK = 0.05  # counts are preferred to doubles while they cost no more than this


class PastWorkLimitError(TooLargeError):
    """From a law whose price shows only once a tail is asked for."""


class Route(NamedTuple):
    """`counted` routes give exact fractions; `lists` routes give a whole `Listing`."""

    work: float
    memory: float
    run: Callable[[], Law]
    counted: bool = True
    lists: bool = False

    def moved(self, origin: int, step: int) -> Route:
        return self._replace(run=lambda: moved(self.run(), origin, step))


def best_route(routes: Iterable[Route]) -> Route | None:
    """The cheapest route within the limits, or one that gives more for little more."""
    possible = [r for r in routes if r.work <= WORK_LIMIT and r.memory <= MEMORY_LIMIT]
    if not possible:
        return None
    affordable = max(QUICK, 2 * min(route.work for route in possible))
    return min(
        (route for route in possible if route.work <= affordable),
        key=lambda route: (not route.counted, route.work),
    )


def arrangement_bits(*sizes: int) -> float:
    """log2 of the number of ways to deal the pooled values into samples of these sizes."""
    return (math.lgamma(sum(sizes) + 1) - sum(math.lgamma(s + 1) for s in sizes)) / math.log(2)


def addition_work(bits: float) -> float:
    """The price of one addition in an array of counts this wide."""
    return 7e-10 if bits < 62 else 3e-8 + 5e-11 * bits
