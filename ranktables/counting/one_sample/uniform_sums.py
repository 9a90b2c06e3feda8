"""The sum of n independent values, each uniform on 0 ... n - 1: Riedwyl's V, shifted."""

import math
from fractions import Fraction

import numpy as np

from ranktables.counting.laws.arrays import Array, count_dtype
from ranktables.counting.laws.chance import Chance
from ranktables.counting.laws.law import Listing, SymmetricLaw, listing_bytes
from ranktables.counting.laws.routes import Route, addition_work


def cuts_below(probabilities: Array) -> Array:
    """How many of 1/n ... (n - 1)/n lie below each of a row's n probabilities."""
    n = probabilities.shape[-1]
    cuts: Array = (np.arange(1, n) / n).searchsorted(probabilities)
    return cuts


def uniform_routes(n: int) -> list[Route]:
    bits = n * math.log2(n)
    return [
        Route(
            n**3 * 0.8 * addition_work(bits),
            listing_bytes(n * n, bits),
            lambda: list_uniforms(n),
            lists=True,
        ),
        Route(0.02 + n**2.8 * 4e-9, 0, lambda: UniformTails(n)),
    ]


def list_uniforms(n: int) -> Listing:
    high = n * (n - 1)
    counts: Array = np.zeros(high // 2 + 1, count_dtype(n * math.log2(n)))
    counts[0] = 1
    for added in range(1, n + 1):
        sums = counts[: added * (n - 1) + 1].cumsum()
        counts[: len(sums)] = sums
        counts[n : len(sums)] -= sums[:-n]
    return Listing.from_lower_half(counts.tolist(), high)


class UniformTails(SymmetricLaw):
    """Inclusion and exclusion over the values that would exceed n - 1."""

    def __init__(self, n: int) -> None:
        self.n, self.high = n, n * (n - 1)

    def _small_tail(self, key: int) -> Chance:
        n = self.n
        count = sum(
            (-1) ** over * math.comb(n, over) * math.comb(key - over * n + n, n)
            for over in range(key // n + 1)
        )
        return Chance.of(Fraction(count, n**n))
