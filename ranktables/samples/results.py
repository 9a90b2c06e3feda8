"""What a test on data returns, and how it reads in a report."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from ranktables.catalog.registry import EVERY_TEST
from ranktables.catalog.statistic import STORED_DECIMALS
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.lookup.arguments import Alpha, Number, checked_alpha
from ranktables.lookup.tables import design_of
from ranktables.samples.decimals import widened
from ranktables.samples.measures import Measures
from ranktables.samples.shifts import Interval, Shifts
from ranktables.wording import fields_text, number_text, probability_text


@dataclass
class Result:
    """It unpacks as `statistic, pvalue`. For many tests at once, the numbers are arrays.

    `method` is `table`, `exact`, `simulated` or `approximate`, and None where a missing value left
    no result. `standard_error` is that of a p-value from random draws, and otherwise None.
    `exact_pvalue` is None unless counts were used. `sizes` are those after `dropped` missing
    values, or pairs, were left out. `ties` says whether the no-ties table was ruled out.
    `swapped` says that a statistic with one tail was read with x and y exchanged.
    """

    statistic: Any
    pvalue: Any
    log_pvalue: Any
    exact_pvalue: Any
    mid_pvalue: Any
    method: Any
    sizes: Any
    ties: Any
    swapped: Any
    dropped: Any
    test: str
    alternative: str
    two_sided: str
    seed: int | None
    _data: list[Array] | None = field(repr=False, compare=False)
    _absent: list[Array] | None = field(default=None, repr=False, compare=False)
    # Older pickles lack the fields from here on, and find these defaults on the class.
    standard_error: Any = None
    mu: Any = 0
    _counts: list[Array] | None = field(default=None, repr=False, compare=False)
    _measures: Measures | None = field(default=None, repr=False, compare=False)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, place: int) -> Any:
        return (self.statistic, self.pvalue)[place]

    def __len__(self) -> int:
        return 2

    @property
    def z(self) -> Any:
        """The statistic less its null mean, over its standard deviation given the ties.

        None for a statistic with one tail, and NaN where it cannot vary.
        """
        if self._measures is None or EVERY_TEST[self.test].statistic.upper_only:
            return None
        return self._measures.values[0]

    @property
    def effect_size(self) -> Any:
        """The measure that `effect_size_name` names, or None. Positive where x is larger."""
        return self._measures.values[1] if self._measures and self.effect_size_name else None

    @property
    def effect_size_name(self) -> str | None:
        return EVERY_TEST[self.test].statistic.effect_size_name

    def _each_test(self, question: Callable[[Shifts], Any], nothing: Any) -> list[Any]:
        if self._data is None:
            able = ", ".join(name for name, test in EVERY_TEST.items() if test.estimates_shift)
            raise ArgumentError(f"Only {able} estimate a shift.")
        paired = EVERY_TEST[self.test].form.matched

        def answer(row: int) -> Any:
            kept = [~gone[row] for gone in absent]
            arrays = [values[row][each] for values, each in zip(rows, kept, strict=True)]
            counts = [many[each] for many, each in zip(self._counts or (), kept, strict=False)]
            try:
                return question(Shifts(arrays, paired, *[counts] * bool(counts)))
            except OverflowError:
                raise ArgumentError("The shifts between these values pass 1e308.") from None

        rows = [np.atleast_2d(widened(a)) for a in self._data]  # older pickles hold one test flat
        absent = self._absent or [np.zeros(array.shape, bool) for array in rows]
        return [
            answer(row) if method else nothing for row, method in enumerate(np.ravel(self.method))
        ]

    def _shaped(self, values: list[Any]) -> Any:
        shape = np.shape(self.pvalue)
        return np.array(values).reshape(shape) if shape else values[0]

    @cached_property
    def estimate(self) -> Any:
        """Hodges and Lehmann's shift x - y; None for other tests, and for ordered categories."""
        return self._data and self._shaped(self._each_test(Shifts.estimate, math.nan))

    def confidence_interval(self, confidence_level: Number = 0.95) -> Interval:
        """The shifts that the test does not reject; one-sided if the alternative is."""
        if self._data is None and EVERY_TEST[self.test].estimates_shift:
            raise ArgumentError("Ordered categories have no distances, so there is no shift.")
        level = checked_alpha(confidence_level, "confidence_level")
        alpha = Alpha(1 - level.exact, level.from_float)
        like = design_of(
            None, self.test, (1,) * (EVERY_TEST[self.test].statistic.samples or 2), STORED_DECIMALS
        )
        found = self._each_test(
            lambda shifts: shifts.interval(like, alpha, self.alternative),
            Interval(math.nan, math.nan, math.nan, False, None),
        )
        return Interval(
            *(self._shaped([getattr(one, f.name) for one in found]) for f in fields(Interval))
        )

    def describe(self, *names: str) -> str:
        """One sentence for a report. `names` name the samples, x first."""
        test = EVERY_TEST[self.test]
        if np.shape(self.pvalue):
            smallest = probability_text(float(np.fmin.reduce(self.pvalue, axis=None)))
            return (
                f"{test.title}, run {self.pvalue.size} times; the smallest p-value is {smallest}."
            )
        if self.method is None:
            return f'{test.title}: no result, as values are missing. nan_policy="omit" drops them.'
        p = probability_text(self.pvalue)
        notes = [self._method_words()]
        if self.dropped:
            unit = "value" if len(names) == 1 else test.form.unit
            notes.append(f"{self.dropped} missing {unit}{'s' * (self.dropped > 1)} dropped")
        return (
            f"{test.title} of {test.form.subject(names, self.sizes)}, {self._direction()}"
            f"{f', against a shift of {number_text(self.mu)}' if self.mu else ''}: "
            f"{test.symbol} = {number_text(self.statistic)}"
            f"{' with x and y swapped' * bool(self.swapped)}, "
            f"p {p if p.startswith('<') else '= ' + p} ({'; '.join(notes)})."
        )

    def _direction(self) -> str:
        test = EVERY_TEST[self.test]
        if self.alternative == "two-sided":
            return "two-sided" + " by distance from the mean" * (self.two_sided == "distance")
        tendency = test.tendency[test.checked_alternative(self.alternative) == "greater"]
        words = test.form.direction.format(alternative=self.alternative, tendency=tendency)
        return f"one-sided ({words})"

    def _method_words(self) -> str:
        words: str = "exact" if self.method == "table" else self.method
        if self.standard_error is not None:
            simulated = "simulated" if words == "simulated" else "approximate, by simulation"
            words = f"{simulated} with standard error {self.standard_error:.2g}"
        if self.seed is not None:
            return f"{words}, any ties broken at random with seed {self.seed}"
        return words + ", given the ties" * bool(self.ties)

    def __repr__(self) -> str:
        return fields_text(self)

    def __str__(self) -> str:
        one_sample = self._data is not None and len(self._data) == 1
        return self.describe(*[""] * one_sample)
