"""Logarithms of binomial and hypergeometric probabilities, free of log-gamma's cancellation.

Each is within 64 roundings of 1 + its size + the distance of the count from its mean.
"""

import math

import numpy as np

from ranktables.counting.laws.arrays import Array

_SERIES_FROM = 100
_SMALL_RESTS = np.array(
    [math.log(math.factorial(k) / k**k * math.exp(k)) for k in range(_SERIES_FROM)]
)


def stirling_rest(k: Array | int) -> Array:
    """log k! - (k log k - k)."""
    large = np.maximum(k, float(_SERIES_FROM))
    series = (
        np.log(2 * np.pi * large) / 2
        + (1 / 12 - (1 / 360 - 1 / 1260 / large**2) / large**2) / large
    )
    return np.where(np.less(k, _SERIES_FROM), _SMALL_RESTS.take(k, mode="clip"), series)


def log_binomial(successes: Array | int, trials: Array | int, top: int, bottom: int) -> Array:
    """log P(`successes` in `trials`), each with the chance top / bottom."""
    trials = np.asarray(trials, np.int64)

    def deviance(count: Array | int, share: int) -> Array:
        excess = np.multiply(count, bottom, dtype=np.int64) - trials * share
        ratio = np.where(np.equal(count, 0), 0, excess / np.maximum(trials * share, 1))
        far = np.log(np.maximum(count, 1) * float(bottom) / np.maximum(trials * share, 1))
        logs: Array = count * np.where(ratio > -0.5, np.log1p(ratio), far)
        return logs

    failures = trials - successes
    rests = stirling_rest(trials) - stirling_rest(successes) - stirling_rest(failures)
    log: Array = rests - deviance(successes, top) - deviance(failures, bottom - top)
    return log


def log_hypergeometric(among: Array | int, marked: Array | int, taken: int, pooled: int) -> Array:
    """log P(`among` of `taken` values, drawn from `pooled`, are among `marked` given ones)."""
    log: Array = (
        log_binomial(among, marked, taken, pooled)
        + log_binomial(taken - among, pooled - marked, taken, pooled)
        - log_binomial(taken, pooled, taken, pooled)
    )
    return log


def log_sum(logs: Array) -> float:
    """The log of the sum of the exponentials."""
    largest = float(logs.max(initial=-math.inf))
    return largest if largest == -math.inf else largest + math.log(np.exp(logs - largest).sum())
