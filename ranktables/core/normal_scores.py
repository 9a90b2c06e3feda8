"""The two kinds of normal scores, each exactly antisymmetric."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, ndtri

from ranktables.core.arrays import Array


def _completed(lower_half: Array, pooled: int) -> Array:
    return np.concatenate((lower_half, np.zeros(pooled % 2), -lower_half[::-1]))


def normal_quantiles(pooled: int) -> Array:
    """The normal quantiles of k / (N + 1)."""
    return _completed(ndtri(np.arange(1, pooled // 2 + 1) / (pooled + 1)), pooled)


def expected_normal_order(pooled: int) -> Array:
    """The expected k-th smallest of N standard normal values.

    The trapezoid rule converges geometrically on these smooth densities. Those of the extremes are
    skewed, and need a finer and wider grid.
    """
    ranks = np.arange(1, pooled // 2 + 1)
    parts = [_expected(ranks[:1000], pooled, np.arange(-200, 101) * 0.15)]
    for start in range(1000, len(ranks), 20_000):
        parts.append(_expected(ranks[start : start + 20_000], pooled, np.arange(-12, 13) * 0.7))
    return _completed(np.concatenate(parts), pooled)


def _expected(ranks: Array, pooled: int, grid: Array) -> Array:
    k = ranks[:, None]
    share = (k - 0.375) / (pooled + 0.25)
    centre = ndtri(share)
    offsets = grid * np.sqrt(2 * np.pi * share * (1 - share) / (pooled + 2)) * np.exp(centre**2 / 2)
    x = centre + offsets
    logs = (k - 1) * log_ndtr(x) + (pooled - k) * log_ndtr(-x) - x * x / 2
    density = np.exp(logs - logs.max(axis=1, keepdims=True))
    expected: Array = centre[:, 0] + (density * offsets).sum(axis=1) / density.sum(axis=1)
    return expected
