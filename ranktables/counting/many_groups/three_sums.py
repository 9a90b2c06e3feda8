"""The joint counts of three groups' score sums, in dense arrays.

Scores are dealt from the smallest up. For each pair of numbers that the first two groups have
taken so far, an array holds the counts of their two sums, each measured from its least.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.limbs import WORD_BITS, carried, limbs_for

Layer = dict[tuple[int, int], Array]


def _shares(sizes: Sequence[int], dealt: int) -> list[tuple[int, int]]:
    """What the first two groups can hold. If their sizes are equal, one of each mirrored pair."""
    first, second, third = sizes
    return [
        (a, b)
        for a in range(min(first, dealt) + 1)
        for b in range(max(dealt - a - third, a * (first == second)), min(second, dealt - a) + 1)
    ]


def three_sums(scores: Sequence[int], sizes: Sequence[int]) -> tuple[Array, Array]:
    """The attainable sums of the three groups, one column each, and their counts in limbs."""
    least = [0, *np.cumsum(scores, dtype=np.int64).tolist()]
    layer: Layer = {(0, 0): np.ones((1, 1, 1), np.int64)}
    largest = 1
    for dealt, score in enumerate(scores, 1):
        if 3 * largest >> WORD_BITS:
            largest = max(int(counts.max()) for counts in layer.values())
        if 3 * largest >> WORD_BITS:
            layer, largest = {share: carried(counts) for share, counts in layer.items()}, 1 << 32
        limbs, previous, layer = max(map(len, layer.values())), layer, {}
        for a, b in _shares(sizes, dealt):
            spans = (least[dealt] - least[dealt - held] - least[held] + 1 for held in (a, b))
            counts = layer[a, b] = np.zeros((limbs, *spans), np.int64)
            if (old := previous.get((a, b))) is not None:
                counts[: len(old), : old.shape[1], : old.shape[2]] = old
            if a:
                old = previous[a - 1, b]
                counts[: len(old), score - scores[a - 1] :, : old.shape[2]] += old
            if b:
                old = previous.get((a, b - 1))
                old = previous[b - 1, a].swapaxes(1, 2) if old is None else old
                counts[: len(old), : old.shape[1], score - scores[b - 1] :] += old
        largest *= 3
    counts = layer[sizes[0], sizes[1]]
    rows, columns = np.nonzero(counts.any(axis=0))
    first, second = (
        places.astype(np.int64) + least[size]
        for places, size in ((rows, sizes[0]), (columns, sizes[1]))
    )
    return np.array([first, second, least[-1] - first - second]), counts[:, rows, columns]


def three_sums_price(scores: Sequence[int], sizes: Sequence[int]) -> tuple[float, float]:
    """The work and the memory, from a few of the layers."""
    least = np.concatenate(([0.0], np.cumsum(scores, dtype=float)))
    first, second, third = sizes
    stride = 1 + len(scores) // 12
    work = memory = 0.0
    for dealt in range(len(scores), 0, -stride):
        held = np.arange(min(second, dealt) + 1)
        spans = least[dealt] - least[dealt - held] - least[held] + 1
        taken = np.add.outer(held[: first + 1], held)
        possible = (taken <= dealt) & (taken >= dealt - third)
        share = 0.55 if first == second else 1.0
        bits = min(dealt, 1.5 * (first + second)) * 1.58 - 12
        cells = share * limbs_for(bits + 16 * (bits > 60)) * (spans[: first + 1] @ possible @ spans)
        work += stride * (cells * 3.5e-9 + share * possible.sum() * 1e-5)
        memory = max(memory, 18 * cells)
        if dealt == len(scores):
            work, memory = work + cells * 1e-7, 120 * cells
    return work, memory
