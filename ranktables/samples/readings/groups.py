"""Any number of independent groups, read as their rank sums."""

from __future__ import annotations

from functools import partial

import numpy as np

from ranktables.catalog.many_groups import BetweenGroups
from ranktables.catalog.statistic import Sizes
from ranktables.counting.laws.arrays import Array
from ranktables.counting.many_groups.routes import centred_ranks
from ranktables.samples.readings.reading import Evidence, Reading, Untied, sorted_along


def _starts(arrays: list[Array]) -> Array:
    return np.cumsum([0] + [array.shape[-1] for array in arrays[:-1]], dtype=np.int64)


class GroupReading(Reading):
    def __init__(self, statistic: BetweenGroups) -> None:
        self.statistic = statistic

    def untied(self, rows: list[Array]) -> Untied:
        sizes = tuple(row.shape[1] for row in rows)
        order, ordered = sorted_along(np.concatenate(rows, axis=1))
        clean = np.logical_and.reduce(ordered[:, 1:] > ordered[:, :-1], axis=1)
        if not clean.any():
            return Untied(clean, [], lambda row: [])
        ties, ranks = np.ones(sum(sizes), np.int64), np.empty(order.shape, np.int64)
        np.put_along_axis(ranks, order, centred_ranks(ties), axis=1)
        sums = np.add.reduceat(ranks, _starts(rows), axis=1)
        keys = self.statistic.keys(sums.T, sizes)
        return Untied(clean, [keys], lambda row: [self._of_sums(ties, sums[row], sizes)])

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        if rng is not None:
            pooled, shuffled = np.concatenate(arrays), rng.permutation(sum(map(len, arrays)))
            order = shuffled[pooled[shuffled].argsort(kind="stable")]
            arrays = np.split(order.argsort(), _starts(arrays)[1:])
        return self.tallied(arrays, [np.ones(len(array), np.int64) for array in arrays], None)

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        if rng is not None:
            return super().tallied(arrays, counts, rng)
        distinct, places = np.unique(np.concatenate(arrays), return_inverse=True)
        ties, many = np.zeros(len(distinct), np.int64), np.concatenate(counts)
        np.add.at(ties, places, many)
        sums = np.add.reduceat(centred_ranks(ties)[places] * many, _starts(arrays))
        return [self._of_sums(ties, sums, tuple(int(each.sum()) for each in counts))]

    def _of_sums(self, ties: Array, sums: Array, sizes: Sizes) -> Evidence:
        untied = len(ties) == sum(sizes)
        return Evidence(
            sizes=sizes,
            key=int(self.statistic.keys(sums[:, None], sizes)[0]) if untied else None,
            observe=partial(self.statistic.observe, ties, sums, sizes),
            pattern=None if untied else ties.tobytes(),
        )
