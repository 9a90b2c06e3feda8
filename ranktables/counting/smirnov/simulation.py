"""The largest gap between two empirical distribution functions, in random splits."""

from __future__ import annotations

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.sampling import (
    SHARE_WORK,
    Sampler,
    draw_places,
    draw_shares,
    places_price,
)


def gap_sampler(m: int, n: int, ties: Array, absolute: bool) -> Sampler:
    """After `seen` values, i of them x, the gap is seen * m - i * (m + n)."""
    if m > n:  # reversing the order and swapping the samples leaves every gap as it was
        m, n, ties = n, m, ties[::-1]
    pooled, ends = m + n, ties.cumsum()

    def by_groups(rng: np.random.Generator, count: int) -> Array:
        gaps, largest = np.zeros((2, count), np.int64)
        groups = ties.tolist()
        for size, share in zip(
            groups, draw_shares(rng, np.full(count, m), groups, pooled), strict=True
        ):
            gaps += size * m - share * pooled
            np.maximum(largest, np.abs(gaps) if absolute else gaps, out=largest)
        found: Array = largest
        return found

    work, cells = places_price(m, pooled)
    work += m * 2e-8
    if len(ties) * SHARE_WORK < work:
        return Sampler(by_groups, len(ties) * SHARE_WORK, 8)
    before, through = (m * edges.repeat(ties) for edges in (ends - ties, ends))
    passed = pooled * np.arange(m, dtype=np.int64)

    def by_places(rng: np.random.Generator, count: int) -> Array:
        """The gap peaks just before a group that holds an x, and dips at the end of one."""
        places = np.sort(draw_places(rng, np.full(count, m), pooled), axis=1)
        largest: Array = (before[places] - passed).max(axis=1)
        if absolute:
            largest = np.maximum(largest, (passed - through[places]).max(axis=1) + pooled)
        return largest

    return Sampler(by_places, work, cells + 2 * m)
