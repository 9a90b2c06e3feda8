"""Pairs, ranked by the size of their differences."""

from __future__ import annotations

import numpy as np

from ranktables.catalog.one_sample import SignedRanks
from ranktables.catalog.statistic import Observed, Sizes
from ranktables.counting.laws.arrays import Array
from ranktables.samples.differences import differences
from ranktables.samples.readings.reading import Evidence, Reading, Untied, sorted_along, tabulate


class SignReading(Reading):
    def __init__(self, statistic: SignedRanks, rank_zeros: bool) -> None:
        self.statistic, self.rank_zeros = statistic, rank_zeros

    def untied(self, rows: list[Array]) -> Untied:
        with np.errstate(invalid="ignore", over="ignore"):
            rough = _rough_differences(rows)
            order, sizes = sorted_along(np.abs(rough))
            gaps = np.diff(sizes, axis=1, prepend=0)
            clean = np.logical_and.reduce(gaps > _rounding(rows), axis=1)
        positive = np.take_along_axis(rough > 0, order, 1)
        n = rough.shape[1]
        keys = positive.dot(np.arange(1, n + 1, dtype=np.int64))

        def evidence(row: int) -> list[Evidence]:
            def observe() -> Observed:
                counts = np.column_stack((positive[row], ~positive[row])).astype(np.int64)
                return self.statistic.observe(counts, 0)

            return [Evidence((n,), int(keys[row]), observe)]

        return Untied(clean, [keys], evidence)

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        signed = differences(arrays)
        nonzero = signed[signed != 0]
        zeros = len(signed) - len(nonzero) if self.rank_zeros else 0
        counts = tabulate(np.abs(nonzero), (nonzero < 0).astype(np.int64), 2, rng)
        observed = self.statistic.observe(counts, zeros)
        untied = 0 < len(counts) == len(nonzero) and not zeros
        return [
            Evidence(
                sizes=(len(nonzero),),
                key=observed.key // 2 if untied else None,
                observe=lambda: observed,
                pattern=(zeros, counts.sum(axis=1).tobytes()),
            )
        ]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return (len(arrays[0]),)


def _rough_differences(arrays: list[Array]) -> Array:
    x, *y = (array.astype(float) for array in arrays)
    return x - y[0] if y else x


def _rounding(arrays: list[Array]) -> Array:
    """How far two differences that are equal as typed can lie apart in binary."""
    precision = max(np.finfo(a.dtype if a.dtype.kind == "f" else float).eps for a in arrays)
    largest = np.maximum.reduce(
        [np.abs(a.astype(float)).max(axis=-1, keepdims=True) for a in arrays]
    )
    allowance: Array = 8 * max(float(precision), 2.0**-52) * largest
    return allowance
