"""Treatments ranked within blocks. Each sample is a treatment, with one value for each block."""

from __future__ import annotations

import numpy as np

from ranktables.catalog.blocks import BlockStatistic
from ranktables.catalog.statistic import Sizes
from ranktables.counting.blocks.orders import Blocks, ranked, untied_blocks
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.readings.reading import Evidence, Reading, Untied


class BlockReading(Reading):
    def __init__(self, statistic: BlockStatistic) -> None:
        self.statistic = statistic

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        return [np.stack(rows, axis=-1).reshape(-1, len(rows))]

    def untied(self, rows: list[Array]) -> Untied | None:
        if len(rows[0]) == 1:
            return None
        values, sizes = np.stack(rows, axis=-1), (len(rows), rows[0].shape[1])
        order = values.argsort(axis=-1)
        ordered = np.take_along_axis(values, order, -1)
        clean = np.logical_and.reduce(ordered[..., 1:] > ordered[..., :-1], axis=(1, 2))
        totals = 2 * order.argsort(axis=-1).sum(axis=1, dtype=np.int64) - sizes[1] * (sizes[0] - 1)
        blocks = untied_blocks(*sizes)
        keys = self.statistic.keys(totals, sizes)
        return Untied(clean, [keys], lambda row: [self._of_totals(totals[row], blocks, sizes)])

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        values = np.stack(arrays, axis=1)
        if rng is not None:
            shuffled = rng.permuted(np.indices(values.shape)[1], axis=1)
            order = np.take_along_axis(values, shuffled, 1).argsort(axis=1, kind="stable")
            values = np.take_along_axis(shuffled, order, 1).argsort(axis=1)
        return [self._of_totals(*ranked(values), self.given_sizes(arrays))]

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        if any(not np.array_equal(each, counts[0]) for each in counts):
            raise ArgumentError("The treatments must have the same counts, one for each block.")
        if rng is not None:
            return super().tallied(arrays, counts, rng)
        sizes = len(arrays), int(counts[0].sum())
        return [self._of_totals(*ranked(np.stack(arrays, axis=1), counts[0]), sizes)]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return len(arrays), len(arrays[0])

    def _of_totals(self, totals: Array, blocks: Blocks, sizes: Sizes) -> Evidence:
        untied = blocks == untied_blocks(*sizes)
        return Evidence(
            sizes=sizes,
            key=int(self.statistic.keys(totals[None], sizes)[0]) if untied else None,
            observe=lambda: self.statistic.observe(totals, blocks, sizes),
            pattern=frozenset(blocks.items()),
        )
