"""Untied U for two large samples: Fourier inversion on a tilted circle, from U's cumulants.

Source: ours, on the generating function in `inversions`.

The log of each of its factors is a series in Bernoulli's numbers, so the log of their product needs
only sums of powers of the ranks, and its cost does not grow with the sizes.

The series serves near the angle 0, and a bound the rest. Let each rank join the first sample by
itself, with tilted odds that make m the mean and so the mode (Darroch, 1964), of probability at
least 1 / (N + 1). Each then has a variance of at least w = e^(-tilt N) m n / N^2. So from an angle
v <= 1 / N on, the characteristic function is at most (N + 1) exp(-w (N - sin(N v/2) / sin(v/2))),
where the inner difference is above N^3 v^2 / 27.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from ranktables.core.algorithms import QUICK, Algorithm, OverBudgetError
from ranktables.core.distributions import NullDistribution, SymmetricDistribution
from ranktables.core.probability import EPSILON, Probability, is_sharp
from ranktables.exact.inversions import LEAST_TILT, NEGLIGIBLE

TERMS = 24  # within 2 / N of 0 the later ones add under N 1e-25
PERIOD, LEAN = (
    20,
    10,
)  # in standard deviations: the grid's length, and the tilt that bounds aliasing


def series_algorithms(m: int, n: int) -> list[Algorithm]:
    """Where the tail is too far out for the series, it raises OverBudgetError at once."""
    if _widest_angle(m, n, 0) * (m + n) > 1:
        return []

    def run() -> NullDistribution:
        return SeriesTails(m, n)

    return [Algorithm("Fourier inversion", 5e-3, run, in_integers=False, preferred_up_to=QUICK)]


def _widest_angle(m: int, n: int, tilt: float) -> float:
    """Past it the characteristic function is negligible."""
    pooled = m + n
    depth = math.log(pooled + 1) - NEGLIGIBLE
    return math.sqrt(27 * depth * math.exp(tilt * pooled) / (m * n * pooled))


@cache
def _bernoulli(order: int) -> Fraction:
    earlier = sum(math.comb(order + 1, k) * _bernoulli(k) for k in range(order))
    return Fraction(-earlier, order + 1) if order else Fraction(1)


def _power_sums(n: int, highest: int) -> list[int]:
    """Of 1 ... n, for each power from 0, by Pascal's identity."""
    sums: list[int] = []
    for power in range(1, highest + 2):
        lower = sum(math.comb(power, k) * each for k, each in enumerate(sums))
        sums.append(((n + 1) ** power - 1 - lower) // power)
    return sums


class SeriesTails(SymmetricDistribution):
    def __init__(self, m: int, n: int) -> None:
        self.m, self.n, self.high = m, n, m * n
        self.deviation, self.nbytes = math.sqrt(m * n * (m + n + 1) / 12), 8 * TERMS
        pooled, first, second = (_power_sums(size, 2 * TERMS) for size in (m + n, m, n))
        # log E e^(s (U - mean)), in powers of (s N)^2.
        self.coefficients = [0.0] + [
            float(
                _bernoulli(k)
                * (pooled[k] - first[k] - second[k])
                / (k * math.factorial(k) * (m + n) ** k)
            )
            for k in range(2, 2 * TERMS + 1, 2)
        ]

    def _small_tail(self, numerator: int) -> Probability:
        pooled, deviation, distance = self.m + self.n, self.deviation, self.high / 2 - numerator
        tilt = max(distance / deviation**2, LEAST_TILT / deviation)
        tilt *= 1 + min(tilt * pooled, 1) ** 2 / 80  # about what the kurtosis adds
        if tilt * pooled > 1 or (widest := _widest_angle(self.m, self.n, tilt)) * pooled > 1:
            raise OverBudgetError("This tail is too far out for the series.")
        points, lean = math.ceil(PERIOD * deviation), LEAN / deviation
        places = np.arange(widest * points / (2 * math.pi) + 1)
        # After the circle's points come the two tilts for Chernoff's bounds on the aliased tails.
        at = np.append(tilt + 2j * np.pi / points * places, [max(tilt - lean, 0), tilt + lean])
        logs = polyval((at * pooled) ** 2, self.coefficients) - at * distance
        bound = float(logs[0].real)
        aliased = 2 * np.exp((logs[-2:] - bound - np.abs(at[-2:] - tilt) * points).real).sum()
        terms = np.exp(logs[:-2] - bound) / -np.expm1(-at[:-2]) * (1 + (places > 0)) / points
        total = float(terms.real.sum())
        sizes = np.abs(at[:-2]) * (distance + np.abs(at[:-2]) * deviation**2)
        rounding = np.abs(terms) @ (EPSILON * (16 * sizes + 128) + 1e-24 * pooled)
        error = float(rounding + aliased + math.exp(NEGLIGIBLE) * 2 * math.log(points))
        if not (total > 2 * error and is_sharp(bound + math.log(total), 2 * error / total)):
            raise OverBudgetError("This tail is past the precision of the series.")
        return Probability.from_log(bound + math.log(total), 2 * error / total)
