"""Tails of binomial and hypergeometric kind at any size: one term, times a sum of ratios."""

import math
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import EPSILON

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
