"""Pairs, or one sample, through the ranks or the signs of the differences."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ranktables.approximate.moments import FourMoments
from ranktables.core.algorithms import Algorithm
from ranktables.core.arrays import Array
from ranktables.core.distributions import frequency_table_bytes
from ranktables.core.sampling import CELL_COST, Sampler
from ranktables.core.statistic import Observed, Sizes
from ranktables.errors import one_of
from ranktables.exact.closed_counts import BinomialTails, binomial_counts
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    Untied,
    counts_or_ones,
    sorted_along,
    tabulate,
)
from ranktables.inference.inputs import need_distances, prepared
from ranktables.inference.noise import NEAR, cancelled, denoised, is_long
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result
from ranktables.inference.typed_numbers import (
    NO_SHIFT,
    alike,
    differences,
    rankable_differences,
    rounding_allowance,
    significant,
)

ObserveRanks = Callable[[Array, int, bool], Observed]
ObserveSigns = Callable[[int, int], Observed]


def on_signed_ranks(
    options: Options, observe: ObserveRanks, x: Any, y: Any, zero_method: str
) -> Result:
    zero_method = one_of("zero_method", zero_method, ("wilcox", "pratt", "zsplit"))
    samples = prepared("x", (x,)) if y is None else prepared("xy", (x, y))
    need_distances(options.test.id, samples[0], " The sign test needs only their order.")
    options = options._replace(zero_method=zero_method)
    return run(options, SignedRankAdapter(observe, zero_method), samples)


def on_signs(options: Options, observe: ObserveSigns, x: Any, y: Any) -> Result:
    samples = prepared("x", (x,)) if y is None else prepared("xy", (x, y))
    if y is None:
        need_distances("sign without y", samples[0])
    return run(options, SignAdapter(observe), samples)


class PairAdapter(InputAdapter):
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


class SignedRankAdapter(PairAdapter):
    def __init__(self, observe: ObserveRanks, zero_method: str) -> None:
        self.observe, self.zero_method = observe, zero_method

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
        numerators = positive.dot(np.arange(1, n + 1, dtype=np.int64))

        def summary(row: int) -> list[RankSummary]:
            def observe() -> Observed:
                counts = np.column_stack((positive[row], ~positive[row])).astype(np.int64)
                return self.observe(counts, 0, False)

            return [RankSummary((n,), int(numerators[row]), observe)]

        return Untied(clean=clean, numerators=[numerators], summary=summary, crowded=crowded)

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        if len(rows) == 1:
            return [np.abs(rows[0])]
        if not any(is_long(values).any() for values in rows):
            return []
        signed = rankable_differences(rows, NO_SHIFT)
        with np.errstate(invalid="ignore"):
            sizes = np.abs(signed).clip(max=1e308).astype(float)
        return [sizes, *super().ranked_together(rows)]

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        signed, many = differences(arrays), counts_or_ones(arrays[:1], counts)[0]
        kept = signed != 0
        signs = (signed[kept] < 0).astype(np.int64)
        table = tabulate(np.abs(signed[kept]), signs, 2, rng, many[kept])
        return self._of_table(table, int(many[~kept].sum()))

    def _of_table(self, table: Array, zeros: int) -> list[RankSummary]:
        ranked_zeros, n = 0 if self.zero_method == "wilcox" else zeros, int(table.sum())
        observed = self.observe(table, ranked_zeros, self.zero_method == "zsplit")
        untied = 0 < len(table) == n and not ranked_zeros
        return [
            RankSummary(
                sizes=(n,),
                numerator=observed.numerator // 2 if untied else None,
                observe=lambda: observed,
                pattern=(ranked_zeros and (zeros, self.zero_method), table.sum(axis=1).tobytes()),
            )
        ]


def _rough_differences(arrays: list[Array]) -> Array:
    x, *y = (array.astype(float) for array in arrays)
    return x - y[0] if y else x


class SignAdapter(PairAdapter):
    def __init__(self, observe: ObserveSigns) -> None:
        self.observe = observe

    def _of_signs(self, positive: int, negative: int) -> list[RankSummary]:
        n = positive + negative
        return [RankSummary((n,), positive if n else None, partial(self.observe, positive, n))]

    def adjusted(self, rows: list[Array], mu: Fraction, digits: int | None) -> list[Array]:
        if digits is not None:  # the values, as rounding a difference never changes its sign
            rows = alike([significant(row, digits) for row in rows])
        return super().adjusted(rows, mu, None) if mu else rows

    def untied(self, rows: list[Array]) -> Untied:
        positive, negative = (np.count_nonzero(side, axis=1) for side in _sides(rows))
        return Untied(
            np.ones(len(positive), bool),
            [positive, negative],
            lambda row: self._of_signs(int(positive[row]), int(negative[row])),
        )

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        many = counts_or_ones(arrays[:1], counts)[0]
        return self._of_signs(*(int(many[side].sum()) for side in _sides(arrays)))


def _sides(arrays: list[Array]) -> tuple[Array, Array]:
    x, y = arrays[0], arrays[1] if len(arrays) == 2 else 0
    return x > y, x < y


class Binomial:
    def __init__(self, n: int) -> None:
        self.n = n

    def cumulants(self) -> list[Fraction]:
        return [Fraction(self.n, 2), Fraction(self.n, 4), Fraction(0), Fraction(-self.n, 8)]

    def four_moments(self) -> FourMoments:
        return FourMoments.of_cumulants(self.cumulants(), low=0, high=self.n, jump=1)

    def algorithms(self) -> list[Algorithm]:
        n = self.n
        return [
            Algorithm(
                name="closed formula",
                cost=n * (5e-7 + 3e-10 * n),
                memory=frequency_table_bytes(n, n),
                run=lambda: binomial_counts(n),
                tabulates=True,
            ),
            Algorithm(
                name="series",
                cost=1e-3 + 1e-6 * math.sqrt(n),
                memory=1 << 24,
                run=lambda: BinomialTails(n),
                in_integers=False,
            ),
        ]

    def sampler(self) -> Sampler:
        return Sampler(lambda rng, count: rng.binomial(self.n, 0.5, count), CELL_COST)
