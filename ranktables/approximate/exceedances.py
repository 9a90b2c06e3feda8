"""Exceedance statistics in doubles: the geometric limit of Sidak's E, and moments given the ties.

Source: ours. A run's length is a sum over the groups of equal values that it covers.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln

from ranktables.core.arrays import Array

NEGLIGIBLE = 1e-20
MOST_PAIRS = 4_000_000


class ShorterRunCurve:
    def __init__(self, m: int, n: int, upper: bool) -> None:
        self.ratio, self.sign = m * n / (m + n) ** 2, -1 if upper else 1

    def level(self, values: Array) -> Array:
        length = np.ceil(-self.sign * values)
        far = self.ratio ** np.maximum(length, 1 - length)
        level: Array = np.where(length > 0, far, 1 - far)
        return level

    def quantile(self, alpha: float) -> float:
        """The limit is itself discrete, so interpolate within it as the randomized test does."""
        values = np.arange(-1100.0, 1101.0)
        return self.sign * float(np.interp(alpha, self.level(self.sign * values), values))


def _held(m: int, n: int, xs: Array | int, ys: Array | int) -> Array:
    """The probability that `xs` given places hold x and `ys` others hold y."""

    def log_falling(size: int, length: Array | int) -> Array:
        log: Array = gammaln(size + 1) - gammaln(np.maximum(size - length, 0) + 1)
        return log

    possible = (xs <= m) & (ys <= n)
    logs = log_falling(m, xs) + log_falling(n, ys) - log_falling(m + n, xs + ys)
    probabilities: Array = np.exp(np.where(possible, logs, -np.inf))
    return probabilities


def _steps(ends: Array, power: int = 1) -> Array:
    steps: Array = np.diff(ends.astype(float) ** power, prepend=0)
    return steps


def shorter_run_moments(m: int, n: int, ties: Array) -> tuple[float, float]:
    """Sidak's E reaches a length exactly when both runs do."""
    both = ties[::-1].cumsum(), ties.cumsum()
    lengths = np.union1d(*both)
    top, bottom = (ends[ends.searchsorted(lengths)] for ends in both)
    above, below = _held(m, n, top, bottom), _held(m, n, bottom, top)
    mean = float(_steps(lengths).dot(above - below))
    return mean, float(_steps(lengths, 2).dot(above + below)) - mean**2


def signed_run_moments(m: int, n: int, ties: Array) -> tuple[float, float]:
    """Haga's statistic: the x on top and the y below, less the y on top and the x below."""

    def likely(ends: Array, own: int, other: int) -> tuple[Array, Array]:
        probabilities = _held(own, other, ends, 0)
        kept = probabilities > NEGLIGIBLE * probabilities[0]
        return ends[kept], probabilities[kept]

    top, bottom = ties[::-1].cumsum(), ties.cumsum()
    runs = likely(top, m, n), likely(bottom, n, m), likely(top, n, m), likely(bottom, m, n)
    means = [float(_steps(ends).dot(probabilities)) for ends, probabilities in runs]
    mean = math.fsum([*means[:2], -means[2], -means[3]])
    squares = sum(float(_steps(ends, 2).dot(probabilities)) for ends, probabilities in runs)
    x_top, y_bottom, y_top, x_bottom = (ends for ends, _ in runs)
    agreeing = sum(
        float(_steps(xs).dot(_held(m, n, xs[:, None], ys)).dot(_steps(ys)))
        for xs, ys in ((x_top, y_bottom), (x_bottom, y_top))
    )
    opposed = _at_both_ends(m, n, x_top, x_bottom) + _at_both_ends(n, m, y_top, y_bottom)
    return mean, squares + 2 * (agreeing - opposed) - mean**2


def _at_both_ends(own: int, other: int, top: Array, bottom: Array) -> float:
    """The expected product of one sample's two runs."""
    if len(top) * len(bottom) <= MOST_PAIRS:
        probabilities = _held(own, other, top[:, None] + bottom, 0)
        return float(_steps(top).dot(probabilities).dot(_steps(bottom)))
    length = 1 << int(top[-1] + bottom[-1]).bit_length()
    first, second = (np.fft.rfft(np.bincount(ends, _steps(ends)), length) for ends in (top, bottom))
    weights = np.fft.irfft(first * second)
    return float(weights.round().dot(_held(own, other, np.arange(len(weights)), 0)))
