"""Random pairings of two variables, at a cost that follows their uncommon values alone."""

from collections.abc import Iterator

import numpy as np

from ranktables.counting.correlation.margins import Margin
from ranktables.counting.laws.arrays import Array

Generator = np.random.Generator


def random_overlaps(
    x: Margin, y: Margin, rng: Generator, count: int
) -> Iterator[tuple[Array, Array, Array]]:
    """The pairs in which neither value is its variable's commonest. They determine the statistic.

    For each number of such pairs, it yields which draws have that many, and their x and y codes.
    """
    overlaps = rng.hypergeometric(y.uncommon, y.n - y.uncommon, x.uncommon, count)
    codes = _uncommon_codes(x), _uncommon_codes(y)
    for overlap in np.unique(overlaps).tolist():
        which = np.flatnonzero(overlaps == overlap)
        first, second = (_ordered_samples(each, overlap, rng, len(which)) for each in codes)
        yield which, first, second


def _uncommon_codes(margin: Margin) -> Array:
    codes = np.arange(len(margin), dtype=np.int64)
    return codes.repeat(margin.ties * (codes != margin.commonest))


def _ordered_samples(values: Array, size: int, rng: Generator, count: int) -> Array:
    n = len(values)
    if size * size <= 2 * n and n > 16:
        places, again = np.empty((count, size), np.int64), np.arange(count)
        while len(again):
            places[again] = rng.integers(n, size=(len(again), size))
            ordered = np.sort(places[again], axis=1)
            again = again[(ordered[:, 1:] == ordered[:, :-1]).any(axis=1)]
        return values[places]
    if n > 4 * size + 1000:
        return np.array([rng.choice(values, size, replace=False) for _ in range(count)])
    rows = np.tile(values, (count, 1))
    return rng.permuted(rows, axis=1, out=rows)[:, :size]


def overlap_entries(x: Margin, y: Margin) -> tuple[float, float]:
    """About how many pairs one draw of `random_overlaps` holds, and how many values it shuffles."""
    overlap = x.uncommon * y.uncommon / x.n + 1
    shuffled = sum(
        4 * overlap if overlap**2 <= m.uncommon else min(m.uncommon, 4 * overlap + 1000)
        for m in (x, y)
    )
    return overlap, shuffled
