"""What a test on data returns: its numbers, its sentence and its columns."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.rank_test import EVERY_TEST, m_and_n, sizes_text
from ranktables.core.statistic import STORED_DECIMALS, Observed
from ranktables.errors import ArgumentError
from ranktables.inference.adapters import Case
from ranktables.inference.intervals import Interval, ManyShifts
from ranktables.inference.options import Options
from ranktables.lookup.arguments import Alpha, Number, checked_alpha
from ranktables.lookup.tables import design_of
from ranktables.wording import fields_text, number_text, probability_text

if TYPE_CHECKING:
    import pandas as pd

TEST_FIELDS = (
    *("alternative", "two_sided", "statistic", "pvalue", "log_pvalue", "exact_pvalue"),
    *("mid_pvalue", "method", "ties", "swapped", "dropped"),
)
MEASURES = ("z", "effect_size", "effect_size_name", "standard_error")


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
    algorithm: Any = field(default=None, kw_only=True, compare=False)
    is_bound: Any = field(default=False, kw_only=True)
    _counts: list[Array] | None = field(default=None, repr=False, compare=False)
    _measures: Measures | None = field(default=None, repr=False, compare=False)
    _names: list[Any] | None = field(default=None, repr=False, compare=False)
    _index: Any = field(default=None, repr=False, compare=False)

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

    def _summary(self) -> tuple[Options, Case]:
        """What the p-value of a single test was read from."""
        if self._measures is None or not hasattr(self._measures, "cases"):
            raise ArgumentError("A result that was pickled or copied no longer has its ties.")
        return self._measures.options, self._measures.cases[0]

    @cached_property
    def _shifts(self) -> ManyShifts:
        if self._data is None:
            able = ", ".join(name for name, test in EVERY_TEST.items() if test.estimates_shift)
            raise ArgumentError(f"Only {able} estimate a shift.")
        return ManyShifts(
            rows=[np.atleast_2d(a) for a in self._data],  # older pickles hold one test flat
            absent=self._absent,
            answered=np.ravel(self.method).astype(bool),
            paired=EVERY_TEST[self.test].design_type.matched,
            counts=self._counts,
        )

    def _shaped(self, values: list[Any]) -> Any:
        shape = np.shape(self.pvalue)
        return np.array(values).reshape(shape) if shape else values[0]

    @cached_property
    def estimate(self) -> Any:
        """Hodges and Lehmann's shift x - y; None for other tests, and for ordered categories."""
        return self._data and self._shaped(self._shifts.estimates())

    def confidence_interval(self, confidence_level: Number = 0.95) -> Interval:
        """The shifts that the test does not reject; one-sided if the alternative is."""
        if self._data is None and EVERY_TEST[self.test].estimates_shift:
            raise ArgumentError("Ordered categories have no distances, so there is no shift.")
        level = checked_alpha(confidence_level, "confidence_level")
        alpha = Alpha(1 - level.exact, level.from_float)
        shifts, samples = self._shifts, EVERY_TEST[self.test].statistic.samples or 2
        like = design_of(None, self.test, (1,) * samples, STORED_DECIMALS)
        found = shifts.intervals(like, alpha, self.alternative)
        return Interval(
            *(self._shaped([getattr(one, f.name) for one in found]) for f in fields(Interval))
        )

    def to_frame(self, confidence_level: Number = 0.95) -> pd.DataFrame:
        """One row for each test. A batch from a DataFrame has that frame's labels as its index."""
        return result_frame(self, self._names or [], self._index, confidence_level)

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
            unit = "value" if len(names) == 1 else test.design_type.unit
            notes.append(f"{self.dropped} missing {unit}{'s' * (self.dropped > 1)} dropped")
        shift = f"against a shift of {number_text(self.mu)}" if self.mu else ""
        setting = "".join(f", {words}" for words in (self._direction(), shift) if words)
        return (
            f"{test.title} of {test.design_type.subject(names, self.sizes)}{setting}: "
            f"{test.symbol} = {number_text(self.statistic)}"
            f"{' with x and y swapped' * bool(self.swapped)}, "
            f"p {p if p.startswith('<') else '= ' + p} ({'; '.join(notes)})."
        )

    def _direction(self) -> str:
        test = EVERY_TEST[self.test]
        if len(test.alternatives) == 1 and test.design_type.most != 2:  # many groups have no sides
            return ""
        if self.alternative == "two-sided":
            return "two-sided" + " by distance from the mean" * (self.two_sided == "distance")
        tendency = test.tendency[test.checked_alternative(self.alternative) == "greater"]
        words = test.design_type.direction.format(alternative=self.alternative, tendency=tendency)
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
        one_sample = len(self._data or self._names or ()) == 1
        return self.describe(*[""] * one_sample)


class Measures:
    """`places` says which of the distinct cases each test of a batch is.

    A pickle keeps the values, and neither `options` nor `cases`.
    """

    def __init__(
        self, options: Options, cases: list[Case], places: Array | None, shape: tuple[int, ...]
    ) -> None:
        self.options, self.cases, self._places, self._value_moments = options, cases, places, shape

    @cached_property
    def values(self) -> tuple[Any, Any]:
        """z and the effect size. NaN stands for either where a test has no result."""
        found = [
            _measures(case.views[0].observe()) if case.views else (math.nan, math.nan)
            for case in self.cases
        ]
        if not self._value_moments:
            return found[0]
        table = np.array(found)[[0] if self._places is None else self._places]
        return table[:, 0].reshape(self._value_moments), table[:, 1].reshape(self._value_moments)

    def __getstate__(self) -> dict[str, Any]:
        return {"values": self.values}  # the cases hold closures, which cannot be pickled


def _measures(observed: Observed) -> tuple[float, float]:
    return _z(observed), float(observed.effect_size()) if observed.effect_size else math.nan


def _z(observed: Observed) -> float:
    if observed.moments is None:
        return math.nan
    mean, variance = observed.moments()
    if not variance:
        return math.nan
    distance = observed.numerator - mean
    # Numerators can be far too large for doubles, where their ratio is not.
    square = distance**2 / Fraction(variance)
    size = math.sqrt(square) if square < 1e300 else math.inf
    return -size if distance < 0 else size


def result_frame(
    result: Result, names: list[Any], index: Any, confidence_level: Number
) -> pd.DataFrame:
    import pandas as pd

    test, shape = EVERY_TEST[result.test], np.shape(result.pvalue)
    designs = list(zip(*(np.ravel(size).tolist() for size in result.sizes), strict=True))
    m, n = zip(*(m_and_n(sizes, test.statistic.samples) for sizes in designs), strict=True)
    columns: dict[str, Any] = {"test": test.id, "m": m, "n": n}
    columns["sizes"] = list(map(sizes_text, designs))
    if test.design_type.most is None:
        columns["groups"] = None if None in names else ", ".join(map(str, names)) or None
    else:
        columns |= {
            letter: [None if name is None else str(name)] * len(designs)
            for letter, name in zip("xy", names, strict=False)
        }
    columns |= {name: getattr(result, name) for name in TEST_FIELDS}
    columns["exact_pvalue"] = list(map(fraction_text, np.ravel(result.exact_pvalue)))
    if result.estimate is not None:
        interval = result.confidence_interval(confidence_level)
        columns["estimate"] = result.estimate
        for name in ("low", "high", "confidence", "conservative"):
            columns[name] = getattr(interval, name)
        columns["confidence_level"] = float(confidence_level)
    for name in MEASURES:
        value = getattr(result, name)
        columns[name] = np.nan if value is None and name != "effect_size_name" else value
    # A reader of the table must not miss either of these.
    columns |= {"mu": result.mu} if result.mu else {}
    columns |= {} if result.seed is None else {"seed": result.seed}
    if index is None and sum(length > 1 for length in shape) > 1:
        index = pd.MultiIndex.from_product([range(length) for length in shape])
    flat = {name: v.ravel() if isinstance(v, np.ndarray) else v for name, v in columns.items()}
    return pd.DataFrame(flat, index=index)


def fraction_text(fraction: Fraction | None) -> str | None:
    if fraction is None:
        return None
    # Unlike int, Decimal writes out any number of digits.
    top, bottom = map(Decimal, fraction.as_integer_ratio())
    return f"{top}" if bottom == 1 else f"{top}/{bottom}"
