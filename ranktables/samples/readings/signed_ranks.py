"""Pairs, ranked by the size of their differences."""

from __future__ import annotations

import numpy as np

from ranktables.catalog.one_sample import SignedRanks
from ranktables.catalog.statistic import Observed
from ranktables.counting.laws.arrays import Array
from ranktables.samples.differences import (
    NO_SHIFT,
    differences,
    rankable_differences,
    rounding_allowance,
)
from ranktables.samples.noise import NEAR, is_long
from ranktables.samples.readings.pairs import PairReading
from ranktables.samples.readings.reading import (
    Evidence,
    Untied,
    sorted_along,
    tabulate,
    tabulate_tally,
)


class SignReading(PairReading):
    def __init__(self, statistic: SignedRanks, zero_method: str) -> None:
        self.statistic, self.zero_method = statistic, zero_method

    def untied(self, rows: list[Array]) -> Untied:
        with np.errstate(invalid="ignore", over="ignore"):
            rough = _rough_differences(rows)
            order, sizes = sorted_along(np.abs(rough))
            least = np.diff(sizes, axis=1, prepend=0).min(axis=1)
            allowance = rounding_allowance(rows)[:, 0]
            clean = least > allowance
            near = NEAR.get(rows[0].itemsize, 0) * sizes[:, -1]
            crowded = np.flatnonzero(~(least > allowance + near))
        positive = np.take_along_axis(rough > 0, order, 1)
        n = rough.shape[1]
        keys = positive.dot(np.arange(1, n + 1, dtype=np.int64))

        def evidence(row: int) -> list[Evidence]:
            def observe() -> Observed:
                counts = np.column_stack((positive[row], ~positive[row])).astype(np.int64)
                return self.statistic.observe(counts, 0)

            return [Evidence((n,), int(keys[row]), observe)]

        return Untied(clean=clean, keys=[keys], evidence=evidence, crowded=crowded)

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        if len(rows) == 1:
            return [np.abs(rows[0])]
        if not any(is_long(values).any() for values in rows):
            return []
        signed = rankable_differences(rows, NO_SHIFT)
        with np.errstate(invalid="ignore"):
            sizes = np.abs(signed).clip(max=1e308).astype(float)
        return [sizes, *super().ranked_together(rows)]

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        signed = differences(arrays)
        nonzero = signed[signed != 0]
        table = tabulate(np.abs(nonzero), (nonzero < 0).astype(np.int64), 2, rng)
        return self._of_table(table, len(signed) - len(nonzero))

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        if rng is not None:
            return super().tallied(arrays, counts, rng)
        signed = differences(arrays)
        nonzero, many = signed[signed != 0], counts[0][signed != 0]
        table = tabulate_tally(np.abs(nonzero), (nonzero < 0).astype(np.int64), 2, many)
        return self._of_table(table, int(counts[0].sum() - many.sum()))

    def _of_table(self, table: Array, zeros: int) -> list[Evidence]:
        ranked_zeros, n = 0 if self.zero_method == "wilcox" else zeros, int(table.sum())
        observed = self.statistic.observe(table, ranked_zeros, self.zero_method == "zsplit")
        untied = 0 < len(table) == n and not ranked_zeros
        return [
            Evidence(
                sizes=(n,),
                key=observed.key // 2 if untied else None,
                observe=lambda: observed,
                pattern=(ranked_zeros and (zeros, self.zero_method), table.sum(axis=1).tobytes()),
            )
        ]


def _rough_differences(arrays: list[Array]) -> Array:
    x, *y = (array.astype(float) for array in arrays)
    return x - y[0] if y else x
