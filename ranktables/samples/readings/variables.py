"""Two variables measured on the same subjects, each ranked by itself."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ranktables.catalog.correlation import Correlation
from ranktables.catalog.statistic import Observed, Sizes
from ranktables.counting.correlation.associations import Association
from ranktables.counting.correlation.margins import LARGEST_IN_INT64, Margin
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.decimals import significant
from ranktables.samples.readings.reading import (
    Evidence,
    Reading,
    Untied,
    sorted_along,
    tabulate_tally,
)

MOST_CELLS = 1 << 22


class CorrelationReading(Reading):
    def __init__(self, statistic: Correlation) -> None:
        self.statistic = statistic

    def adjusted(self, rows: list[Array], mu: Fraction, digits: int | None) -> list[Array]:
        return rows if digits is None else [significant(row, digits) for row in rows]

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        return rows

    def untied(self, rows: list[Array]) -> Untied | None:
        n = rows[0].shape[1]
        if not 2 <= n <= LARGEST_IN_INT64:
            return None
        order, x = sorted_along(rows[0])
        # These are x's ranks in the order of y, which have the same correlation.
        ranks, y = sorted_along(np.take_along_axis(rows[1], order, 1))
        clean = np.logical_and.reduce((x[:, 1:] > x[:, :-1]) & (y[:, 1:] > y[:, :-1]), axis=1)
        if not clean.any():
            return None
        keys = self.statistic.keys(ranks)

        def evidence(row: int) -> list[Evidence]:
            def observe() -> Observed:
                law = self.statistic.given(*[Margin(np.ones(n, np.int64))] * 2)
                return self.statistic.observe(law, int(keys[row]))

            return [Evidence((n,), int(keys[row]), observe)]

        return Untied(clean, [keys], evidence)

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        codes = [_codes(values, rng) for values in arrays]
        law = self.statistic.given(*(Margin(np.bincount(each)) for each in codes))
        return self._evidence(law, law.key(*codes))

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        if not np.array_equal(counts[0], counts[1]):
            raise ArgumentError("x and y must have the same counts, one for each pair.")
        x, y = (_codes(values, None) for values in arrays)
        rows, columns = int(x.max()) + 1, int(y.max()) + 1
        if rng is not None or rows * columns > MOST_CELLS:
            return super().tallied(arrays, counts, rng)
        table = tabulate_tally(x, y, columns, counts[0])
        law = self.statistic.given(Margin(table.sum(axis=1)), Margin(table.sum(axis=0)))
        return self._evidence(law, law.table_key(table))

    def _evidence(self, law: Association, key: int) -> list[Evidence]:
        x, y = law.x, law.y
        untied = x.is_untied and y.is_untied
        return [
            Evidence(
                sizes=(x.n,),
                key=key if x.n > 1 and untied else None,
                observe=lambda: self.statistic.observe(law, key),
                pattern=(x.ties.tobytes(), y.ties.tobytes()),
                ties=not untied,
            )
        ]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return (len(arrays[0]),)


def _codes(values: Array, rng: np.random.Generator | None) -> Array:
    """Each value's place among the distinct ones. `rng` makes them all distinct."""
    places = np.unique(values, return_inverse=True)[1]
    if rng is None:
        return places
    return np.lexsort((rng.permutation(len(places)), places)).argsort()
