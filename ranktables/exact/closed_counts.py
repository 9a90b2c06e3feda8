"""Closed formulas for the sign and runs tests, and at large sizes a series of ratios.

Source: Wald and Wolfowitz (1940) for the runs. There are C(m - 1, i - 1) C(n - 1, j - 1) ways to
make i runs of one kind and j of the other, for each kind that can begin.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from functools import reduce

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable, NullDistribution, SymmetricDistribution
from ranktables.core.probability import EPSILON, NEVER, Probability

# Logarithms of counts reach 1e14 and nearly cancel, so they are carried to 45 digits.
_DIGITS = Context(prec=45)
_HALF_LOG_TWO_PI = Fraction("0.918938533204672741780329736405617639861397473637783")
_STIRLING = (12, -360, 1260, -1680)  # past 200, the first term left out is below 2e-24
_LEAST_FOR_STIRLING = 200
_FIRST_BLOCK = 256


def precise_log(number: int) -> Fraction:
    return Fraction(_DIGITS.ln(Decimal(number)))


def log_factorial(n: int) -> Fraction:
    """With an absolute error below 1e-23, for n up to 1e13."""
    if n < _LEAST_FOR_STIRLING:
        return precise_log(math.factorial(n))
    series = sum(Fraction(1, c * n ** (2 * i + 1)) for i, c in enumerate(_STIRLING))
    return Fraction(2 * n + 1, 2) * precise_log(n) - n + _HALF_LOG_TWO_PI + series


def log_binomial(n: int, k: int) -> Fraction:
    return log_factorial(n) - log_factorial(k) - log_factorial(n - k)


def sum_of_terms(ratio: Callable[[Array], Array], steps: int) -> tuple[float, float]:
    """1 + r(0) + r(0) r(1) + ... over `steps` ratios, and a bound on its relative error.

    The ratios must fall, so that a geometric series bounds the terms left out. Each may have been
    through three roundings. The terms must not rise far: start at the mode or beyond it.
    """
    total, term, done, block, roundings = 1.0, 1.0, 0, _FIRST_BLOCK, 0.0
    while done < steps:
        places = np.arange(done, min(done + block, steps), dtype=float)
        ratios = ratio(places)
        with np.errstate(under="ignore"):
            terms = term * ratios.cumprod()
            roundings += 5 * float((terms * (places + 1)).sum())
        total += math.fsum(terms.tolist())
        term, done, block = float(terms[-1]), done + len(places), min(2 * block, 1 << 18)
        roundings += 2 * total
        if term * ratios[-1] <= EPSILON * total * (1 - ratios[-1]):
            break
    return total, EPSILON * (roundings / total + 4)


def binomial_counts(n: int) -> FrequencyTable:
    half = [1]
    for heads in range(n // 2):
        half.append(half[-1] * (n - heads) // (heads + 1))
    return FrequencyTable.from_lower_half(half, n)


class BinomialTails(SymmetricDistribution):
    """One tail at any size, summed outwards from its largest term."""

    formula = "series"

    def __init__(self, n: int) -> None:
        self.high = n

    def _small_tail(self, numerator: int) -> Probability:
        n = self.high
        total, error = sum_of_terms(lambda i: (numerator - i) / (n - numerator + 1 + i), numerator)
        log = float(log_binomial(n, numerator) - n * precise_log(2))
        return Probability.from_log(log + math.log(total), error + 4 * EPSILON * (1 + abs(log)))


def most_runs(m: int, n: int) -> int:
    return 2 * min(m, n) + (m != n)


def list_runs(m: int, n: int) -> FrequencyTable:
    if not m or not n:
        return FrequencyTable([1], [1])
    counts, ways = [], 1
    for each in range(1, min(m, n) + 1):
        counts += [2 * ways, ways * (m + n - 2 * each) // each]
        ways = ways * (m - each) * (n - each) // each**2
    return FrequencyTable.from_dense(counts[: most_runs(m, n) - 1], 2)


class RunTails(NullDistribution):
    """One tail at any size: three hypergeometric series, each summed away from the mean."""

    low = 2

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n, self.high = m, n, most_runs(m, n)
        self._log_total = log_binomial(m + n, m)

    def mean(self) -> Fraction:
        return 1 + Fraction(2 * self.m * self.n, self.m + self.n)

    def _tail(self, numerator: int, upper: bool) -> Probability:
        if numerator < self.mean() - 1 if upper else numerator > self.mean() + 1:
            return self.tail(numerator - 1 if upper else numerator + 1, not upper).complement()
        even, odd = (
            ((numerator + 1) // 2, numerator // 2)
            if upper
            else (numerator // 2, (numerator - 1) // 2)
        )
        equal = self._series(even, even, upper)
        unequal = self._series(odd + 1, odd, upper), self._series(odd, odd + 1, upper)
        return reduce(Probability.plus, (equal, equal, *unequal))

    def _series(self, i: int, j: int, upper: bool) -> Probability:
        """From i and j runs of the two kinds, on through one more of each, or one fewer."""
        m, n = self.m, self.n
        if not upper:
            past = max(i - m, j - n, 0)
            i, j = i - past, j - past
        if not (1 <= i <= m and 1 <= j <= n):
            return NEVER

        def ratio(step: Array) -> Array:
            tops = (m - i, n - j) if upper else (i - 1, j - 1)
            bottoms = (i, j) if upper else (m - i + 1, n - j + 1)
            first: Array = (tops[0] - step) / (bottoms[0] + step)
            second: Array = (tops[1] - step) / (bottoms[1] + step)
            return np.multiply(first, second, out=first)

        total, error = sum_of_terms(ratio, min(m - i, n - j) if upper else min(i, j) - 1)
        log = float(log_binomial(m - 1, i - 1) + log_binomial(n - 1, j - 1) - self._log_total)
        return Probability.from_log(log + math.log(total), error + 4 * EPSILON * (1 + abs(log)))
