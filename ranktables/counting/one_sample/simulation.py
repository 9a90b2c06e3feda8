"""Random sums of independent terms."""

from __future__ import annotations

import numpy as np

from ranktables.counting.laws.arrays import Array, count_dtype
from ranktables.counting.laws.sampling import SHARE_WORK, Sampler

SIGN_WORK = 2e-9


def sign_sampler(ranks: Array, repeats: Array) -> Sampler:
    """The sum of the ranks that a fair coin marks. `repeats` values have each rank."""
    large = repeats * SIGN_WORK > SHARE_WORK
    ranks = ranks.astype(count_dtype(np.log2(1 + ranks.astype(float).dot(repeats))))
    singles = ranks[~large].repeat(repeats[~large])
    # One random number marks four ranks, through a table of their 16 sums.
    fours = np.append(singles, np.zeros(-len(singles) % 4, np.int64)).reshape(-1, 4)
    tables = fours.dot((np.arange(16) >> np.arange(4)[:, None]) & 1)
    starts = 16 * np.arange(len(tables))

    def draw(rng: np.random.Generator, count: int) -> Array:
        marks = rng.integers(16, size=(count, len(tables)), dtype=np.uint8)
        positive = rng.binomial(repeats[large], 0.5, (count, int(large.sum())))
        sums: Array = tables.take(marks + starts).sum(axis=1) + positive.dot(ranks[large])
        return sums

    work = len(singles) * SIGN_WORK + (int(large.sum()) + 1) * SHARE_WORK
    return Sampler(draw, work, 2 * len(tables) + int(large.sum()))


def uniform_sampler(n: int) -> Sampler:
    """The sum of n values, each uniform on 0 ... n - 1."""

    def draw(rng: np.random.Generator, count: int) -> Array:
        sums: Array = rng.integers(n, size=(count, n), dtype=np.int64).sum(axis=1)
        return sums

    return Sampler(draw, n * 5e-9, n)
