"""Sums of squares: the law of a single square, and when a curve can stand in for several."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from ranktables.counting.laws.chance import Chance
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import Route
from ranktables.errors import TooLargeError

# Measured: within these the curves keep to 10% of any tail from 0.001 to 0.5.
MOST_ROUGHNESS = 0.025
MOST_LUMPINESS = 0.008


class Flaws(NamedTuple):
    """How far a sum of squares is from the smooth law that it tends to."""

    roughness: float
    lumpiness: float

    @staticmethod
    def of(oddness: float, step: float, freedom: int) -> Flaws:
        """What is squared has this squared skewness plus absolute excess kurtosis, and moves in
        steps of this many deviations. A single square has no others to smooth its steps.
        """
        root = math.sqrt(freedom)
        return Flaws(oddness / root, step**2 / root if freedom > 1 else step / 4)

    def allow(self) -> bool:
        return self.roughness <= MOST_ROUGHNESS and self.lumpiness <= MOST_LUMPINESS


def squared_route(route: Route, factor: int) -> Route:
    """To the law of factor * S^2, where S has mean 0."""

    def run() -> Law:
        law = route.run()
        if not isinstance(law, Listing):
            return Squared(law, factor)
        counts: Counter[int] = Counter()
        for key, count in zip(law.keys, law.counts, strict=True):
            counts[factor * key * key] += count
        keys = sorted(counts)
        return Listing(keys, [counts[key] for key in keys])

    return route._replace(run=run)


class Squared(Law):
    """Where `law` cannot name its attainable keys, `low` is only a bound, which tails allow."""

    def __init__(self, law: Law, factor: int) -> None:
        self.law, self.factor, self.nbytes = law, factor, law.nbytes
        self.low, self.high = 0, factor * max(-law.low, law.high) ** 2
        with suppress(TooLargeError):
            self.low = factor * min(root**2 for root in law.around(0) if root is not None)

    def tails(self, key: int, upper: bool = False) -> tuple[Chance, Chance]:
        root = math.isqrt(max(key, 0) // self.factor)
        if not (upper and key == self.factor * root**2 > 0):
            return super().tails(key, upper)
        below, above = self.law.tails(-root), self.law.tails(root, upper=True)
        return below[0].plus(above[0]), below[1].plus(above[1])

    def _tail(self, key: int, upper: bool) -> Chance:
        root = math.isqrt((key - 1 if upper else key) // self.factor)
        beyond = self.law.tail(-root - 1).plus(self.law.tail(root + 1, upper=True))
        return beyond if upper else beyond.complement()

    def _around(self, key: int) -> tuple[int, int]:
        root = math.isqrt(key // self.factor)
        near = (*self.law.around(root), *self.law.around(-root - 1))
        keys = [self.factor * each**2 for each in near if each is not None]
        return max(k for k in keys if k <= key), min(k for k in keys if k > key)
