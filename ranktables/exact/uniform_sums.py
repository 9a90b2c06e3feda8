"""The sum of n independent values, each uniform on 0 ... n - 1: Riedwyl's V, shifted.

Source: de Moivre's problem of the dice, by its generating function and by inclusion-exclusion.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from ranktables.core.algorithms import Algorithm, addition_cost
from ranktables.core.arrays import Array, count_dtype
from ranktables.core.distributions import (
    FrequencyTable,
    SymmetricDistribution,
    frequency_table_bytes,
)
from ranktables.core.probability import Probability


def cuts_below(probabilities: Array) -> Array:
    """How many of 1/n ... (n - 1)/n lie below each of a row's n probabilities."""
    n = probabilities.shape[-1]
    cuts: Array = (np.arange(1, n) / n).searchsorted(probabilities)
    return cuts


def uniform_algorithms(n: int) -> list[Algorithm]:
    bits = n * math.log2(n)
    return [
        Algorithm(
            name="generating function",
            cost=n**3 * 0.8 * addition_cost(bits),
            memory=frequency_table_bytes(n * n, bits),
            run=lambda: list_uniforms(n),
            tabulates=True,
        ),
        Algorithm(
            name="inclusion-exclusion", cost=0.02 + n**2.8 * 4e-9, run=lambda: UniformTails(n)
        ),
    ]


def list_uniforms(n: int) -> FrequencyTable:
    high = n * (n - 1)
    counts: Array = np.zeros(high // 2 + 1, count_dtype(n * math.log2(n)))
    counts[0] = 1
    for added in range(1, n + 1):
        sums = counts[: added * (n - 1) + 1].cumsum()
        counts[: len(sums)] = sums
        counts[n : len(sums)] -= sums[:-n]
    return FrequencyTable.from_lower_half(counts.tolist(), high)


class UniformTails(SymmetricDistribution):
    """Inclusion and exclusion over the values that would exceed n - 1."""

    def __init__(self, n: int) -> None:
        self.n, self.high = n, n * (n - 1)

    def _small_tail(self, numerator: int) -> Probability:
        n = self.n
        count, chosen = 0, 1  # the binomial coefficients' long divisions by n! are made as one
        for over in range(numerator // n + 1):
            count += chosen * math.perm(numerator - over * n + n, n)
            chosen = -chosen * (n - over) // (over + 1)
        return Probability.of(Fraction(count // math.factorial(n), n**n))
