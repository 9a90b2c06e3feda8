"""One test at one set of sizes: its null distribution, and the scale of its values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

from ranktables.caching import ANSWERS, BULK
from ranktables.core.algorithms import Algorithm, cheapest, first_answer, remembered
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.core.levels import FLOAT_ALLOWANCE, Cut, UndecidedError, cut
from ranktables.core.probability import Probability
from ranktables.core.rank_test import RankTest, sizes_text
from ranktables.core.statistic import Sizes, Statistic
from ranktables.errors import TooLargeError
from ranktables.lookup.arguments import Alpha
from ranktables.store.files import TableFile
from ranktables.store.reading import read_design, read_frequencies


class Design:
    """Holds nothing large itself: distributions live in the bounded cache."""

    def __init__(
        self, test: RankTest, statistic: Statistic, sizes: Sizes, file: TableFile | None
    ) -> None:
        self.test, self.statistic, self.sizes = test, statistic, sizes
        self.file = file if statistic is test.statistic else None
        self.label = sizes_text(sizes)
        self.token = f"{self.file and self.file.token} {statistic.name} {self.label}"

    def resized(self, sizes: Sizes) -> Design:
        return Design(self.test, self.statistic, sizes, self.file)

    def _stored_facts(self) -> tuple[int | None, bool]:
        """The scale, if the file has this design, and whether it has the counts too."""

        def read() -> tuple[int | None, bool]:
            stored = self.file and read_design(self.file, self.test.id, self.label)
            return (stored.scale, bool(stored.has_values)) if stored else (None, False)

        return ANSWERS.fetch((self.token, "stored"), read, lambda _: 0)

    @property
    def scale(self) -> int:
        return 1 if self.statistic.is_integer else self._fractional_scale

    @cached_property
    def _fractional_scale(self) -> int:
        return self._stored_facts()[0] or self.statistic.scale(self.sizes)

    @property
    def is_stored(self) -> bool:
        return self._stored_facts()[1]

    def value(self, numerator: int) -> float:
        return numerator if self.statistic.is_integer else numerator / self.scale

    def _read(self) -> FrequencyTable:
        table = self.file and read_frequencies(self.file, self.test.id, self.label)
        assert table
        return table

    def algorithms(self) -> Iterator[Algorithm]:
        """The table first, and then whatever has been computed before."""
        if self.is_stored:
            yield Algorithm(name="table", cost=0, run=self._stored_frequencies, tabulates=True)
        yield from remembered(self.token, lambda: self.statistic.algorithms(self.sizes))

    def _stored_frequencies(self) -> FrequencyTable:
        return BULK.fetch((self.token, "table"), self._read, lambda table: table.nbytes)

    def null_if_possible(self) -> NullDistribution | None:
        return first_answer(self.algorithms())

    def frequencies_if_possible(self) -> FrequencyTable | None:
        table = first_answer(each for each in self.algorithms() if each.tabulates)
        assert table is None or isinstance(table, FrequencyTable)
        return table

    def integer_null(self) -> NullDistribution | None:
        """One that gives exact fractions, even where doubles are quicker."""
        return first_answer(each for each in self.algorithms() if each.in_integers)

    def null(self) -> NullDistribution:
        null = self.null_if_possible()
        if null is None:
            way_out = "Past it, approximate_level and the tests on data give approximations."
            raise self.test.too_large(self.sizes, way_out=way_out)
        return null

    def frequencies(self) -> FrequencyTable:
        frequencies = self.frequencies_if_possible()
        if frequencies is None:
            if cheapest(self.statistic.algorithms(self.sizes)) is None:
                raise self.test.too_large(self.sizes)
            raise TooLargeError(
                f"Counting every value of {self} is past the work limit. "
                "level, critical_values and randomized still answer at these sizes."
            )
        return frequencies

    def cut(self, alpha: Alpha, upper: bool) -> Cut:
        try:
            return cut(self.null(), alpha.exact, upper, alpha.from_float)
        except UndecidedError:
            pass
        try:
            if (null := self.integer_null()) is not None:
                return cut(null, alpha.exact, upper, alpha.from_float)
        except UndecidedError:
            pass
        raise TooLargeError(
            f"For {self}, this alpha is too near an attainable level to decide in double "
            "precision, and the exact counts are past the work limit. Move alpha slightly."
        )

    def cumulants(self, how_many: int) -> list[Fraction]:
        """In the statistic's own units."""

        def compute() -> list[Fraction]:
            found = self.statistic.cumulants(self.sizes, how_many)
            found = found or self.frequencies().cumulants(how_many)
            return [cumulant / self.scale**power for power, cumulant in enumerate(found, 1)]

        return ANSWERS.fetch(
            (self.token, "cumulants", how_many),
            compute,
            lambda _: 500 + 4 * self.scale.bit_length(),
        )

    def numerators_around(self, null: NullDistribution, value: Fraction | float) -> tuple[int, int]:
        """The numerators that stand for "<= value" and for ">= value"."""
        if isinstance(value, float) and math.isinf(value):
            beyond = null.high + 1 if value > 0 else null.low - 1
            return beyond, beyond
        exact = Fraction(value) * self.scale
        if isinstance(value, float) and not self.statistic.is_integer:
            near = [
                numerator for numerator in null.around(math.floor(exact)) if numerator is not None
            ]
            nearest = min(near, key=lambda numerator: abs(numerator - exact))
            # A statistic worked out as a difference carries rounding errors even where it is 0.
            size = max(abs(nearest), self.scale)
            if abs(nearest - exact) <= FLOAT_ALLOWANCE * size:
                return nearest, nearest
        return math.floor(exact), math.ceil(exact)

    def probability(
        self, null: NullDistribution, value: Fraction | float, question: str
    ) -> Probability:
        """`question` is a tail, `above` (strictly) or `equal`."""
        down, up = self.numerators_around(null, value)
        if question == "lower":
            return null.tail(down)
        if question == "upper":
            return null.tail(up, upper=True)
        if question == "above":
            return null.tail(down + 1, upper=True)
        if question == "equal":
            return _point(null, down, up)
        smaller = null.tail(down)
        if smaller.value > 0.25:
            other = null.tail(up, upper=True)
            smaller = other if other.at_most(smaller) else smaller
        return smaller.plus(smaller)

    def __str__(self) -> str:
        return f"{self.test.id} with {self.test.design_type.design_words(self.sizes)}"


def _point(null: NullDistribution, down: int, up: int) -> Probability:
    """The step between two neighbouring tails, taken on the side where they are small."""
    through, before = null.tail(down), null.tail(up - 1)
    if through.value > 0.5:
        through, before = null.tail(up, upper=True), null.tail(down + 1, upper=True)
    if through.exact is not None and before.exact is not None:
        return Probability.of(through.exact - before.exact)
    if down != up or null.around(down)[0] != down:
        return Probability.of(Fraction(0))
    share = -math.expm1(before.log - through.log)
    return Probability.from_log(through.log + math.log(share), 2 * through.error / share)
