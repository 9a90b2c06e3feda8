"""Logarithms of binomial and hypergeometric probabilities, free of log-gamma's cancellation.

Source: Loader (2000).

Each is within 64 roundings of 1 + its size + the distance of the count from its mean.
"""

from __future__ import annotations

import math

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.probability import EPSILON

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
    """log P(`successes` in `trials`), each with the probability top / bottom."""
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


def log_hypergeometric(among: Array | int, marked: Array | int, m: int, pooled: int) -> Array:
    """log P(`among` of `m` values, drawn from `pooled`, are among `marked` given ones)."""
    log: Array = (
        log_binomial(among, marked, m, pooled)
        + log_binomial(m - among, pooled - marked, m, pooled)
        - log_binomial(m, pooled, m, pooled)
    )
    return log


def log_hypergeometric_error(logs: Array, distances: Array) -> Array:
    """The relative error in the probabilities, for counts at these distances from their mean."""
    errors: Array = 200 * EPSILON * (20 - logs + np.abs(distances))
    return errors


def bernstein_reach(depth: float, variance: float) -> float:
    """A Bernoulli sum passes its mean by this much less often than e^-depth, on either side."""
    return depth / 3 + math.sqrt(depth**2 / 9 + 2 * depth * variance)


def likely_binomial(trials: int, probability: float, depth: float) -> tuple[int, Array]:
    """The first count, and the probabilities of all but 2 e^-depth, scaled to sum to 1.

    Each has been through 4 roundings for every step from the mode.
    """
    mode, odds = min(int((trials + 1) * probability), trials), probability / (1 - probability)
    reach = int(bernstein_reach(depth, trials * probability * (1 - probability))) + 2
    up = np.arange(mode, min(mode + reach, trials), dtype=np.int64)
    down = np.arange(mode, max(mode - reach, 0), -1, dtype=np.int64)
    falling = (down / (trials - down + 1) / odds).cumprod()[::-1]
    probabilities = np.concatenate((falling, [1.0], ((trials - up) / (up + 1) * odds).cumprod()))
    return mode - len(down), probabilities / probabilities.sum()


def log_sum(logs: Array) -> float:
    """The log of the sum of the exponentials."""
    largest = float(logs.max(initial=-math.inf))
    return largest if largest == -math.inf else largest + math.log(np.exp(logs - largest).sum())
