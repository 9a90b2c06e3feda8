"""What a test on data returns: its numbers, its sentence and its columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ranktables.core.algorithms import BUDGET, QUICK, budget_of
from ranktables.core.arrays import Array
from ranktables.core.rank_test import EVERY_TEST, RankTest, m_and_n, sizes_text
from ranktables.core.statistic import STORED_DECIMALS
from ranktables.errors import ArgumentError, one_of
from ranktables.inference.adapters import Case
from ranktables.inference.intervals import (
    ESTIMATORS,
    Estimator,
    Interval,
    Question,
    agreeing,
    interval_text,
)
from ranktables.inference.measures import Measures
from ranktables.inference.options import Options
from ranktables.inference.pvalues import TEXTBOOK, exact_fraction
from ranktables.inference.summaries import SEPARATOR, SUMMARY_COLUMNS, Observations, summary_columns
from ranktables.lookup.arguments import Alpha, Number, checked_alpha
from ranktables.lookup.tables import design_of
from ranktables.wording import (
    fields_text,
    fixed,
    method_words,
    number_text,
    p_clause,
    shift_text,
    statistic_text,
)

if TYPE_CHECKING:
    import pandas as pd

TEST_FIELDS = (
    *("alternative", "two_sided", "statistic", "pvalue", "log_pvalue", "exact_pvalue"),
    *("mid_pvalue", "method", "ties", "swapped", "dropped"),
)
MEASURES = ("z", "effect_size", "effect_size_name", "standard_error")
INTERVAL_FIELDS = ("low", "high", "confidence", "conservative")
OPEN_ENDS = ("low_open", "high_open")
SETTINGS = ("seed", "degrees_of_freedom", "zero_method", "weights", "center", "strata")
RELEASED_COLUMNS = (
    *TEST_FIELDS,
    "estimate",
    *INTERVAL_FIELDS,
    "confidence_level",
    *MEASURES,
    "mu",
    "seed",
)
NEW_COLUMNS = (
    *("asymptotic_pvalue", "algorithm", "low_open", "high_open", "effect_low", "effect_high"),
    *("effect_low_open", "effect_high_open", "interval_method", "is_bound", *SETTINGS[1:]),
    *("follow_up_differs", *SUMMARY_COLUMNS),
)
COMMON_NOUNS = ("Sign ", "Median ", "Log-rank ", "Exponential ")  # titles that name no person
INCIDENTAL_COST = 0.25  # spent on a fraction that is only shown beside the p-value
ZERO_WORDS = {
    "wilcox": "left out",
    "pratt": "ranked but not counted, by Pratt's method",
    "zsplit": "ranked and split between the signs",
}


@dataclass(eq=False)
class Result:
    """It unpacks as `statistic, pvalue`. For many tests at once, the numbers are arrays.

    `method` is `table`, `exact`, `simulated` or `approximate`, and None where a missing value left
    no result. `standard_error` is that of a p-value from random draws, and otherwise None.
    `algorithm` names what gave the p-value, which with `is_bound` is only an upper bound.
    `exact_pvalue` is a Fraction, counted when asked for if doubles gave the p-value; it is None
    where that is past the budget. `sizes` are those after `dropped` missing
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
    _names: list[Any] | None = field(default=None, repr=False, compare=False)
    _index: Any = field(default=None, repr=False, compare=False)
    algorithm: Any = field(default=None, compare=False)
    is_bound: Any = False
    zero_method: str | None = field(default=None, repr=False)
    weights: str | None = field(default=None, repr=False)
    center: str | None = field(default=None, repr=False)
    strata: int | None = field(default=None, repr=False)
    _categories: list[Any] | None = field(default=None, repr=False, compare=False)
    _events: list[Array | None] | None = field(default=None, repr=False, compare=False)
    _ranked: list[Array] | None = field(default=None, repr=False, compare=False)
    _rounded: list[Array] | None = field(default=None, repr=False, compare=False)
    _belied: bool = field(default=False, repr=False, compare=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        # The fraction follows from the rest, and may not have been counted yet.
        names = [f.name for f in fields(self) if f.compare and f.name != "exact_pvalue"]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"exact_pvalue": self._cheap_fraction(), "_remembered": {}}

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

    @property
    def asymptotic_pvalue(self) -> Any:
        """The textbook large-sample p-value, with no continuity correction, or None."""
        return self._measures and self._measures.asymptotic

    @property
    def degrees_of_freedom(self) -> Any:
        """Those of the chi-squared or t curve behind `asymptotic_pvalue`, or None."""
        return EVERY_TEST[self.test].statistic.degrees_of_freedom(self.sizes)

    def _fraction(self, cost: float = BUDGET) -> Any:
        """The exact p-value, counting for up to this cost where doubles gave it."""
        known, measures = self.__dict__["exact_pvalue"], self._measures
        if measures is None or not measures.has_cases:
            return known
        found = np.array(known, object).ravel()
        for test, method in enumerate(np.ravel(self.method).tolist()):
            if method == "exact" and found[test] is None:
                with budget_of(cost):
                    found[test] = exact_fraction(measures.options, measures.case_of(test))
        known = self.__dict__["exact_pvalue"] = found.reshape(np.shape(self.pvalue))[()]
        return known

    def _cheap_fraction(self) -> Any:
        return self._fraction(QUICK if np.shape(self.pvalue) else INCIDENTAL_COST)

    def _summary(self) -> tuple[Options, Case]:
        """What the p-value of a single test was read from."""
        if self._measures is None or not self._measures.has_cases:
            raise ArgumentError("A result that was pickled or copied no longer has its ties.")
        return self._measures.options, self._measures.cases[0]

    @cached_property
    def _remembered(self) -> dict[Any, Any]:
        """Estimators and intervals, which a table and a sentence both ask for."""
        return {}

    def _estimator(self, as_ranked: bool) -> Estimator[Any]:
        """Of the data as they were given, or as `digits` rounded them."""
        test, rounded = EVERY_TEST[self.test], bool(as_ranked and self._rounded)
        if (rows := self._rounded if rounded else self._data) is None:
            raise ArgumentError("This result was pickled without its data. Run the test again.")
        if rounded not in self._remembered:
            self._remembered[rounded] = ESTIMATORS[test.estimates](
                rows=[np.atleast_2d(a) for a in rows],  # older pickles hold one test flat
                absent=self._absent,
                answered=np.not_equal(np.array(self.method, object).ravel(), np.array(None)),
                paired=test.design_type.matched,
                counts=self._counts,
            )
        estimator: Estimator[Any] = self._remembered[rounded]
        return estimator

    @property
    def _has_distances(self) -> bool:
        return self._data is not None and not any(self._categories or ())

    def _shaped(self, values: list[Any]) -> Any:
        shape = np.shape(self.pvalue)
        return np.array(values).reshape(shape) if shape else values[0]

    @cached_property
    def estimate(self) -> Any:
        """Hodges and Lehmann's shift x - y, the median of x - y for `sign`, or the Theil-Sen slope
        of y on x for `kendall`. None for other tests, and for ordered categories.
        """
        able = EVERY_TEST[self.test].estimate_name and self._has_distances
        return self._shaped(self._estimator(as_ranked=False).estimates()) if able else None

    def confidence_interval(
        self, confidence_level: Number = 0.95, *, ties: Literal["exact", "ignore"] = "exact"
    ) -> Interval:
        """For `estimate`: the values that the test does not reject; one-sided if the test is.

        It holds `mu` just where the p-value is above 1 - `confidence_level`. `ties="ignore"` gives
        the closed interval from the table without ties, which need not.

        >>> import ranktables as rt
        >>> x, y = [2, 3, 3, 4, 4, 4, 5, 5], [1, 1, 2, 2, 2, 3, 3, 4]
        >>> print(rt.mann_whitney(x, y).confidence_interval())
        (0, 3)
        """
        if not EVERY_TEST[self.test].estimate_name:
            able = ", ".join(name for name, test in EVERY_TEST.items() if test.estimate_name)
            raise ArgumentError(f"Only {able} estimate a shift or a slope.")
        if any(self._categories or ()):
            raise ArgumentError(
                "Ordered categories have no distances, so there is no shift or slope. "
                "effect_interval needs none."
            )
        ignores_ties = one_of("ties", ties, ("exact", "ignore")) == "ignore"

        def intervals(question: Question) -> list[Interval]:
            # Breaking ties at random makes the table without ties the right one.
            question = question._replace(ignores_ties=ignores_ties or self.seed is not None)
            found = self._estimator(as_ranked=not ignores_ties).intervals(question)
            return found if ignores_ties else agreeing(found, question)

        return self._interval(ties, confidence_level, intervals)

    def effect_interval(self, confidence_level: Number = 0.95) -> Interval:
        """For `effect_size`. It holds 0 just where the p-value is above 1 - `confidence_level`."""
        if not EVERY_TEST[self.test].estimates:
            able = ", ".join(name for name, test in EVERY_TEST.items() if test.estimates)
            raise ArgumentError(f"Only {able} have an interval for their effect size.")
        if self.effect_size is None:
            raise ArgumentError("This result was pickled without its effect. Run the test again.")
        estimator, effects = self._estimator(as_ranked=True), np.ravel(self.effect_size)
        intervals = partial(estimator.effect_intervals, effects)
        return self._interval("effect", confidence_level, intervals)

    def _interval(
        self, kind: str, confidence_level: Number, intervals: Callable[[Question], list[Interval]]
    ) -> Interval:
        level = checked_alpha(confidence_level, "confidence_level")
        if (kind, level) not in self._remembered:
            found = intervals(self._question(Alpha(1 - level.exact, level.from_float)))
            self._remembered[kind, level] = Interval(
                *(self._shaped([getattr(one, f.name) for one in found]) for f in fields(Interval))
            )
        interval: Interval = self._remembered[kind, level]
        return interval

    def _question(self, alpha: Alpha) -> Question:
        test, side = EVERY_TEST[self.test], {"less": -1, "greater": 1}.get(self.alternative)
        if side is None:
            is_above = self.z > 0 if self._measures else self.estimate > self.mu
            side = 2 * np.ravel(is_above) - 1
        return Question(
            design=design_of(
                None, self.test, (2,) * (test.statistic.samples or 2), STORED_DECIMALS
            ),
            alpha=alpha,
            alternative=self.alternative,
            distance=self.two_sided == "distance",
            zero_method=self.zero_method or "wilcox",
            null=self.mu,
            verdicts=side * (np.ravel(self.pvalue) <= float(alpha.exact)),
            pvalues=np.ravel(self.pvalue),
            tied=np.ravel(self.ties),
            exact=np.array([each in ("table", "exact") for each in np.ravel(self.method)]),
            sizes=np.ravel(self.sizes[0]),
        )

    def to_frame(self, confidence_level: Number = 0.95) -> pd.DataFrame:
        """One row for each test. A batch from a DataFrame has that frame's labels as its index."""
        import pandas as pd

        test, shape, index = EVERY_TEST[self.test], np.shape(self.pvalue), self._index
        designs = list(zip(*(np.ravel(size).tolist() for size in self.sizes), strict=True))
        m, n = zip(*(m_and_n(sizes, test.statistic.samples) for sizes in designs), strict=True)
        columns: dict[str, Any] = {"test": test.id, "m": m, "n": n}
        columns["sizes"] = list(map(sizes_text, designs))
        names = self._names or []
        if test.design_type.most is None:
            columns["groups"] = None if None in names else ", ".join(map(str, names)) or None
        else:
            for letter, name in zip("xy", names, strict=False):
                columns[letter] = [None if name is None else str(name)] * len(designs)
        if index is None and sum(length > 1 for length in shape) > 1:
            index = pd.MultiIndex.from_product([range(length) for length in shape])
        return pd.DataFrame(columns | result_columns(self, confidence_level), index=index)

    def describe(self, *names: str) -> str:
        """The test and its p-value in one line. `names` name the samples, x first."""
        test = EVERY_TEST[self.test]
        if np.shape(self.pvalue):
            return f"{test.title}, run {self.pvalue.size} times; {self._smallest()}."
        if self.method is None:
            return f'{test.title}: no result, as values are missing. nan_policy="omit" drops them.'
        subject = test.design_type.subject(names, self.sizes)
        return f"{test.title} of {subject}{self._setting(names)}: {self._finding(names)}."

    def sentence(self, *names: str, confidence_level: Number = 0.95) -> str:
        """For a paper: the data, the test, its p-value, and the estimate and effect size."""
        if np.shape(self.pvalue):
            raise ArgumentError("A sentence is for one test. For many, use to_frame or report.")
        if self.method is None:
            return self.describe(*names)
        test, names = EVERY_TEST[self.test], names or self._own_names()
        title = test.title.removeprefix("One-sided ")
        title = title.lower() if title.startswith(COMMON_NOUNS) else title
        opening = f"{self._data_words(names)} by the {title}{self._setting(names)}"
        if self._measures and self._measures.has_cases and test.statistic.takes_decimals:
            decimals = getattr(self._measures.options.statistic, "decimals", None)
            if decimals is not None:
                opening += f", on scores multiplied by {10**decimals:,} and rounded"
        parts = [f"{opening}: {self._finding(names)}", *self._effect_words(names, confidence_level)]
        return "; ".join(parts) + "."

    def _own_names(self) -> tuple[str, ...]:
        count, given = len(self._data or self._names or ()), self._names or [None]
        if None not in given:
            return tuple(map(str, given))
        if EVERY_TEST[self.test].design_type.most is None:
            return tuple(f"group {place}" for place in range(1, count + 1))
        return ("x", "y")[: count or 2]

    def _data_words(self, names: Sequence[str]) -> str:
        """The start of a sentence, with each sample's size and median."""
        kind, cells = EVERY_TEST[self.test].design_type, summaries(self)
        medians = [cells[name][0] for name in ("median_x", "median_y") if name in cells]
        if "median_groups" in cells:
            medians = cells["median_groups"][0].split(SEPARATOR)
        count = len(self._data or self._names or names)
        if len(names) != count:
            raise ArgumentError(f"Give a name for each of the {count} samples; got {len(names)}.")
        described = []
        for place, name in enumerate(names):
            facts = [] if kind.matched or count == 1 else [f"n = {self.sizes[place]}"]
            if kind.one_scale and medians:
                facts.append(f"median {_value_words(medians[place])}")
            described.append(f"{name} ({', '.join(facts)})" if facts else name)
        *first, last = described
        if not first:
            return f"We tested {last}, with {self._units()} values,"
        verb = "compared" if kind.one_scale else "tested the association of"
        units = f" in {self._units()} {kind.unit}s" * kind.matched
        return f"We {verb} {', '.join(first)} and {last}{units}"

    def _units(self) -> int:
        """How many values, pairs or blocks the first sample has, gaps aside."""
        if self._data is None:
            return int(self.sizes[-1])
        many = self._counts[0] if self._counts else np.ones(self._data[0].shape[-1], np.int64)
        return int(many.dot(~np.ravel(self._absent[0])) if self._absent else many.sum())

    def _effect_words(self, names: Sequence[str], level: Number) -> Iterator[str]:
        test = EVERY_TEST[self.test]
        percent = f"{100 * float(checked_alpha(level, 'confidence_level').exact):g}% CI"
        if self.estimate is not None and self.estimate == self.estimate:
            interval = self.confidence_interval(level)
            what = "the centre of " * (test.estimates == "shift" and not names[1:])
            what += " - ".join(names)
            if not test.design_type.one_scale:
                what = f"{names[1]} on {names[0]}"
            value = shift_text(self.estimate, interval.high - interval.low)
            ends = f"{'approximate ' * (interval.method != 'exact')}{percent} {interval}"
            if interval.low != interval.low:
                ends = f"with an empty {percent}, as {self._misfit()}"
            elif (self.ties or self._zeros()) and not interval.contains(self.estimate):
                ends += f", which leaves it out as {self._misfit()}"
            yield f"the {test.estimate_name} of {what} was {value}, {ends}"
        effect = self.effect_size
        if effect is None or effect != effect:
            return
        words = f"{self.effect_size_name} {fixed(effect, 2)}"
        if self.mu:
            words += f" with {number_text(self.mu)} subtracted from {names[0]}"
        if test.design_type.most is None and len(test.alternatives) > 1 and effect:
            way = test.alternative_name("greater" if effect > 0 else "less")
            words += f" ({test.direction(way, names)})"
        if test.estimates and self._data is not None:
            one = self.effect_interval(level)
            ends = interval_text(one.low, one.high, one.low_open, one.high_open, decimals=2)
            ends = f"{'approximate ' * (one.method != 'exact')}{percent} {ends}"
            is_said = self.effect_size_name == test.symbol
            yield f"{ends} for {test.symbol}" if is_said else f"{words}, {ends}"
        elif self.effect_size_name != test.symbol:
            yield words

    def _zeros(self) -> int:
        """The differences that have no sign."""
        has_signs = EVERY_TEST[self.test].design_type.size_counts
        return self._units() - int(sum(self.sizes)) if has_signs else 0

    def _misfit(self) -> str:
        """Why the test rejects its own estimate."""
        if self._zeros() and self.estimate == self.mu and self.zero_method != "zsplit":
            return "the estimate counts the zero differences and the test does not"
        return "no single value fits these tied data"

    def _smallest(self) -> str:
        if np.isnan(self.pvalue).all():
            return "the smallest p-value is nan"
        place = np.nanargmin(self.log_pvalue)
        each = self.pvalue, self.method, self.standard_error, self.is_bound
        p, method, error, bound = (np.broadcast_to(v, self.pvalue.shape).flat[place] for v in each)
        value = p_clause(p, method, error, bound).removeprefix("p ").removeprefix("= ")
        return f"the smallest p-value is {value}" + f" ({method})" * (
            method not in ("table", "exact")
        )

    def _setting(self, names: Sequence[str]) -> str:
        test, setting = EVERY_TEST[self.test], []
        if self.alternative != "two-sided":
            setting.append(f"one-sided ({test.direction(self.alternative, names)})")
        elif len(test.alternatives) > 1 or test.design_type.most == 2:  # many groups have no sides
            setting.append(
                "two-sided" + " by distance from the mean" * (self.two_sided == "distance")
            )
        if self.mu:
            setting.append(f"against a shift of {number_text(self.mu)}")
        if self.weights:
            setting.append(f"with {'equal' if self.weights == 'equal' else 'the usual'} weights")
        if self.strata:
            setting.append(f"within {self.strata} {'strata' if self.strata > 1 else 'stratum'}")
        return "".join(f", {words}" for words in setting)

    def _finding(self, names: Sequence[str]) -> str:
        test = EVERY_TEST[self.test]
        swapped = " with x and y swapped" * bool(self.swapped)
        freedom = self.degrees_of_freedom if test.statistic.upper_only else None
        return (
            f"{test.symbol} = {statistic_text(self.statistic)}{swapped}, "
            + f"df = {freedom}, " * bool(freedom)
            + f"{p_clause(self.pvalue, self.method, self.standard_error, self.is_bound)} "
            f"({'; '.join([self._method_words(), *self._notes(names)])})"
        )

    def _method_words(self) -> str:
        words = method_words(self.method, self.algorithm, self.standard_error)
        if self.center:
            drawn = words if self.standard_error is not None else "approximate"
            return f"{drawn}, as each sample was centred at its median"
        if self._belied:
            if self.algorithm == TEXTBOOK:
                return "approximate, by the usual large-sample test, as follow-up differs"
            words += ", valid" * (words != "exact")
            return f"{words} only if the samples are censored alike, which they seem not to be"
        if self.method == "approximate" and self.algorithm == "enumeration":
            words = "exact by enumeration, which was quicker than the approximate value asked for"
        if self.seed is not None:
            return f"{words}, any ties broken at random with seed {self.seed}"
        return words + ", given the ties" * bool(self.ties)

    def _notes(self, names: Sequence[str]) -> Iterator[str]:
        """Whatever else shaped the result."""
        kind = EVERY_TEST[self.test].design_type
        if self.dropped:
            unit = "value" if len(names) == 1 else kind.unit
            yield f"{_so_many(self.dropped, f'missing {unit}')} dropped"
        if self._data is None or self._measures is None:
            return
        if kind.in_sequence:
            if idle := self._units() - sum(self.sizes):
                yield f"{_so_many(idle, 'value')} at the median left out"
        elif zeros := self._zeros():
            yield f"{_so_many(zeros, 'zero difference')} {ZERO_WORDS[self.zero_method or 'wilcox']}"
        if self._events:
            (x,), (y,) = (summaries(self)[name] for name in ("events_x", "events_y"))
            yield f"{x} and {y} events"

    def __repr__(self) -> str:
        known = self.__dict__["exact_pvalue"] if np.shape(self.pvalue) else self._cheap_fraction()
        return fields_text(self, exact_pvalue=known)

    def __str__(self) -> str:
        one_sample = len(self._data or self._names or ()) == 1
        return self.describe(*[""] * one_sample)


def _keep_fraction(result: Result, fraction: Any) -> None:
    result.__dict__["exact_pvalue"] = fraction


# It stays a field for programs that list them, and is counted when first read.
Result.exact_pvalue = property(Result._fraction, _keep_fraction)


def _same(one: Any, other: Any) -> bool:
    """Element by element, with NaN equal to NaN."""
    one, other = np.array(one, object), np.array(other, object)
    return one.shape == other.shape and bool(
        ((one == other) | (one != one) & (other != other)).all()
    )


def _so_many(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _value_words(cell: Any) -> str:
    """A median may be a category, or for lifetimes not be reached."""
    try:
        return "not reached" if math.isnan(float(cell)) else shift_text(float(cell))
    except ValueError:
        return str(cell)


def summaries(result: Result) -> dict[str, list[Any]]:
    """The columns that describe the data, if the result has them."""
    if result._data is None or result._categories is None:
        return {}
    samples = []
    for place, values in enumerate(result._data):
        if result._absent:
            exact = values.astype(object) if values.dtype.kind == "i" else values
            values = np.where(result._absent[place], np.nan, exact)
        events = result._events[place] if result._events else None
        samples.append(
            Observations(
                values=values,
                counts=result._counts[place] if result._counts else None,
                events=None if events is None else events.astype(float),
                categories=result._categories[place],
            )
        )
    return summary_columns(EVERY_TEST[result.test].design_type, samples, result._ranked)


def result_columns(result: Result, confidence_level: Number) -> dict[str, list[Any]]:
    """A cell for each test, the released columns first. Some are there only where they apply."""
    test = EVERY_TEST[result.test]
    columns = {name: getattr(result, name) for name in TEST_FIELDS if name != "exact_pvalue"}
    fractions = np.ravel(np.array(result._cheap_fraction(), object))
    columns["exact_pvalue"] = list(map(fraction_text, fractions))
    if result.estimate is not None:
        interval = result.confidence_interval(confidence_level)
        columns |= {"estimate": result.estimate, "confidence_level": float(confidence_level)}
        columns |= {name: getattr(interval, name) for name in INTERVAL_FIELDS + OPEN_ENDS}
        columns["interval_method"] = interval.method
    if test.estimates and result._data is not None and result.effect_size is not None:
        interval = result.effect_interval(confidence_level)
        ends = "low", "high", *OPEN_ENDS
        columns |= {f"effect_{name}": getattr(interval, name) for name in ends}
        columns["confidence_level"] = float(confidence_level)
    for name in (*MEASURES, "asymptotic_pvalue"):
        value = getattr(result, name)
        columns[name] = np.nan if value is None and name != "effect_size_name" else value
    columns |= {"algorithm": result.algorithm, "is_bound": result.is_bound}
    # A reader of the table must not miss any of these.
    columns |= {name: value for name in SETTINGS if (value := getattr(result, name)) is not None}
    columns |= {"mu": result.mu} if result.mu else {}
    columns |= {"follow_up_differs": True} if result._belied else {}
    columns |= summaries(result)
    tests = np.size(result.pvalue)

    def cells(column: Any) -> list[Any]:
        if isinstance(column, np.ndarray):
            return list(column.ravel().tolist())
        return column if isinstance(column, list) else [column] * tests

    names = *column_order(test, RELEASED_COLUMNS), *NEW_COLUMNS
    return {name: cells(columns[name]) for name in names if name in columns}


def column_order(test: RankTest, released: Sequence[str]) -> list[str]:
    """Only a shift had the columns of an estimate at first, so other tests have them last."""
    late = () if test.estimates == "shift" else ("estimate", *INTERVAL_FIELDS, "confidence_level")
    return sorted(released, key=late.__contains__)


def fraction_text(fraction: Fraction | None) -> str | None:
    if fraction is None:
        return None
    # Unlike int, Decimal writes out any number of digits.
    top, bottom = map(Decimal, fraction.as_integer_ratio())
    return f"{top}" if bottom == 1 else f"{top}/{bottom}"
