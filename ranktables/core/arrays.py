"""Small array helpers that the counting routines share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
BLOCK = 1024
UNTHREADED = 32  # rows in a product; BLAS gives more to threads, which stall on a busy machine

DOUBLE_BITS = 990  # counts this wide, and their reciprocals, are safe in doubles


def integers(numbers: Sequence[int]) -> Array:
    return np.array(numbers, np.int64)


def count_dtype(bits: float) -> type:
    """Machine integers while they hold the counts, Python's own past that."""
    return np.int64 if bits < 62 else object


def running_sum(weights: Array) -> Array:
    """0 and then the cumulative sums. Long runs of doubles go by blocks, to limit rounding."""
    if weights.dtype != np.float64 or len(weights) <= 16 * BLOCK:
        sums = np.zeros(len(weights) + 1, weights.dtype)
        weights.cumsum(out=sums[1:])
        return sums
    sums = np.zeros((len(weights) // BLOCK + 1) * BLOCK)
    sums[1 : len(weights) + 1] = weights
    blocks = sums.reshape(-1, BLOCK)
    blocks.cumsum(axis=1, out=blocks)
    blocks[1:] += blocks[:-1, -1].cumsum()[:, None]
    return sums[: len(weights) + 1]


def running_sum_roundings(length: int) -> int:
    """How many roundings one result of `running_sum` can have been through."""
    return min(length, 16 * BLOCK) + length // BLOCK


def unit_scaled(numerators: Array) -> tuple[Array, int]:
    """The numerators as doubles from 0 to 1, and their span. Equal numerators all become 0."""
    span = int(numerators.max() - numerators.min())
    return ((numerators - numerators.min()) / (span or 1)).astype(float), span


def run_starts(ordered: Array) -> Array:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate(([True], ordered[1:] != ordered[:-1])))


def spread_out(repeats: Array) -> tuple[Array, Array]:
    """Each index, so many times; and beside it the numbers from 0 up."""
    origins = np.arange(len(repeats), dtype=np.int64).repeat(repeats)
    return origins, np.arange(len(origins), dtype=np.int64) - (repeats.cumsum() - repeats)[origins]


def tally(numerators: Array, counts: Array) -> tuple[list[int], list[int]]:
    """The distinct numerators, rising, and the sum of the counts of each."""
    order = np.argsort(numerators, kind="stable")
    numerators = numerators[order]
    starts = run_starts(numerators)
    return numerators[starts].tolist(), np.add.reduceat(counts[order], starts).tolist()
