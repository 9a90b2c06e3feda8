"""The best parametric tests, which no rank test can beat."""

import math

from scipy.special import betainc, betaincinv, ndtr, ndtri

from ranktables.core.rank_test import checked_size
from ranktables.lookup.arguments import Number, checked_alpha


def _upper_point(level: float, top: int, bottom: int) -> float:
    """Of the F distribution with 2 * top and 2 * bottom degrees of freedom."""
    share = float(betaincinv(bottom, top, level))
    return bottom * (1 - share) / (top * share)


def _checked(m: int, n: int, alpha: Number, beta: Number) -> tuple[int, int, float, float]:
    levels = float(checked_alpha(alpha).exact), float(checked_alpha(beta, "beta").exact)
    return checked_size(m), checked_size(n), *levels


def parametric_delta(m: int, n: int, alpha: Number = 0.05, beta: Number = 0.2) -> float:
    """The delta at which the best one-sided parametric test has power 1 - beta."""
    m, n, alpha, beta = _checked(m, n, alpha, beta)
    return _upper_point(alpha, m, n) * _upper_point(beta, n, m)


def parametric_shift(m: int, n: int, alpha: Number = 0.05, beta: Number = 0.2) -> float:
    """The shift at which the one-sided z test has power 1 - beta, for normal data of variance 1."""
    m, n, alpha, beta = _checked(m, n, alpha, beta)
    return -float(ndtri(alpha) + ndtri(beta)) * math.sqrt((m + n) / (m * n))


def parametric_power(m: int, n: int, alpha: float, effect: float, is_shift: bool) -> float:
    """One-sided, in the direction of the effect."""
    if is_shift:
        return float(ndtr(ndtri(alpha) + abs(effect) * math.sqrt(m * n / (m + n))))
    if effect < 1:
        m, n, effect = n, m, 1 / effect
    return float(betainc(n, m, n / (n + m * _upper_point(alpha, m, n) / effect)))
