"""Pairs, read through their differences."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ranktables.catalog.statistic import Sizes
from ranktables.counting.laws.arrays import Array
from ranktables.samples.decimals import significant
from ranktables.samples.differences import NO_SHIFT, differences, rankable_differences
from ranktables.samples.noise import cancelled, denoised
from ranktables.samples.readings.reading import Reading


class PairReading(Reading):
    """The arrays are x and y, or the differences alone."""

    def adjusted(self, rows: list[Array], mu: Fraction, digits: int | None) -> list[Array]:
        if digits is None:
            return [rankable_differences(rows, mu)]
        if mu and len(rows) == 1:
            rows = [denoised(rows[0], digits)]
        # What is left of equal values has no significant digit.
        return [significant(np.where(cancelled(rows, mu), 0, differences(rows, mu)), digits)]

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        if len(rows) == 1:
            return []
        return [np.stack(rows, axis=-1)[cancelled(rows, NO_SHIFT)]]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return (len(arrays[0]),)
