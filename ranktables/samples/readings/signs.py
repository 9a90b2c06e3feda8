"""Pairs, of which only the larger member matters."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

import numpy as np

from ranktables.catalog.signs import POSITIVE_SIGNS
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.decimals import alike, significant
from ranktables.samples.readings.pairs import PairReading
from ranktables.samples.readings.reading import Evidence, Untied


class SignCountReading(PairReading):
    def adjusted(self, rows: list[Array], mu: Fraction, digits: int | None) -> list[Array]:
        if digits is not None:  # the values, as rounding a difference never changes its sign
            rows = alike([significant(row, digits) for row in rows])
        return super().adjusted(rows, mu, None) if mu else rows

    def untied(self, rows: list[Array]) -> Untied:
        positive, negative = (np.count_nonzero(side, axis=1) for side in _sides(rows))
        return Untied(
            np.ones(len(positive), bool),
            [positive, negative],
            lambda row: _evidence(int(positive[row]), int(negative[row])),
        )

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        return _evidence(*(int(side.sum()) for side in _sides(arrays)))

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        if not np.array_equal(counts[0], counts[-1]):
            raise ArgumentError("x and y must have the same counts, one for each pair.")
        return _evidence(*(int(counts[0][side].sum()) for side in _sides(arrays)))


def _sides(arrays: list[Array]) -> tuple[Array, Array]:
    x, y = arrays[0], arrays[1] if len(arrays) == 2 else 0
    return x > y, x < y


def _evidence(positive: int, negative: int) -> list[Evidence]:
    n = positive + negative
    return [Evidence((n,), positive if n else None, partial(POSITIVE_SIGNS.observe, positive, n))]
