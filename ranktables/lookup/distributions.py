"""The public face of a null distribution."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import TYPE_CHECKING, Any

from ranktables.caching import ANSWERS, BULK
from ranktables.core.algorithms import arrangement_bits
from ranktables.core.probability import NEVER, Probability
from ranktables.core.rank_test import find_test
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError, DataWarning, TooLargeError, one_of, warn
from ranktables.lookup.answers import ApproximateQuantile, CriticalValues, RandomizedTest
from ranktables.lookup.arguments import Number, as_typed, checked_alpha, checked_value, is_number
from ranktables.lookup.designs import Design
from ranktables.lookup.rows import as_frame, distribution_rows
from ranktables.store.files import TableFile
from ranktables.store.reading import StoredRegion, read_region
from ranktables.wording import number_text, probability_text

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

RULES = ("conservative", "nearest")
MOST_TOTAL_BITS = 200_000
MOST_TYPED_DECIMALS = 11  # with more, a value is within the allowance for rounding errors

_remembered = ANSWERS.get


class Distribution:
    """The exact null distribution of one test at given sizes, without ties.

    It is lazy: nothing is read or computed until a question needs it. Get one from
    `ranktables.distribution`.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._token = design, design.token

    @property
    def test(self) -> str:
        return self._design.test.id

    @property
    def sizes(self) -> tuple[int, ...]:
        return self._design.sizes

    @property
    def values(self) -> tuple[float, ...]:
        """Every attainable value, rising."""
        design = self._design
        return BULK.fetch(
            (self._token, "values"),
            lambda: tuple(map(design.value, design.frequencies().numerators)),
            lambda values: 40 * len(values),
        )

    @property
    def counts(self) -> tuple[int, ...]:
        """How many of the `total` equally likely outcomes give each of `values`."""
        return tuple(self._design.frequencies().counts)

    @property
    def total(self) -> int:
        sizes = self.sizes
        if max(arrangement_bits(*sizes), sizes[0] * (len(sizes) == 1)) > MOST_TOTAL_BITS:
            raise TooLargeError(
                f"The number of outcomes of {self._design} is too long to write out."
            )
        return self._design.statistic.total(sizes)

    @property
    def mean(self) -> float:
        return float(self._design.cumulants(2)[0])

    @property
    def variance(self) -> float:
        return float(self._design.cumulants(2)[1])

    @property
    def skewness(self) -> float:
        _, variance, third, _ = self._design.cumulants(4)
        return float(third / variance) / math.sqrt(variance) if variance else math.nan

    @property
    def kurtosis(self) -> float:
        """Excess kurtosis: 0 for a normal distribution, as in scipy.stats."""
        _, variance, _, fourth = self._design.cumulants(4)
        return float(fourth / variance**2) if variance else math.nan

    def critical_values(
        self, alpha: Number = 0.05, tail: str | None = None, rule: str = "conservative"
    ) -> CriticalValues:
        """The rejection region at `alpha`. `tail` defaults to two-sided, if the test has two.

        >>> import ranktables as rt
        >>> rt.distribution("mann_whitney", 10, 12).critical_values(0.05, tail="lower").lower
        34
        """
        key: Any = self._token, alpha, type(alpha), tail, rule, "region"
        try:
            region: CriticalValues | None = _remembered(key)
        except TypeError:  # unhashable, so not a valid argument; the checks below say why
            region = None
        if region is None:
            tail = self._design.test.checked_tail(tail, default="two-sided")
            region, level = self._region(alpha, tail, one_of("rule", rule, RULES) == "nearest")
            ANSWERS.put(key, region, level.nbytes)
        return region

    def _stored(self, alpha: Number, tail: str) -> StoredRegion | None:
        design = self._design
        if design.file is None or not isinstance(alpha, float):
            return None
        return read_region(design.file, design.test.id, design.label, alpha, tail)

    def _value(self, numerator: int | None) -> float | None:
        return None if numerator is None else self._design.value(numerator)

    def _region(
        self, given: Number, tail: str, nearest: bool
    ) -> tuple[CriticalValues, Probability]:
        if not nearest and (stored := self._stored(given, tail)):
            numerators, level = [stored.lower, stored.upper], Probability.of(stored.level)
        else:
            alpha, numerators, level = checked_alpha(given), [None, None], NEVER
            for upper in (False, True) if tail == "two-sided" else (tail == "upper",):
                cut = self._design.cut(alpha.halved() if tail == "two-sided" else alpha, upper)
                wider = nearest and cut.boundary_is_nearer
                numerators[upper] = cut.boundary if wider else cut.critical
                level = level.plus(cut.through if wider else cut.inside)
        lower, upper_value = map(self._value, numerators)
        return CriticalValues(lower, upper_value, level.value, level.exact), level

    def _one_tail(self, tail: str | None, what: str) -> str:
        if tail is None and not self._design.statistic.upper_only:
            raise ArgumentError("Say which tail: lower or upper.")
        tail = self._design.test.checked_tail(tail)
        if tail == "two-sided":
            raise ArgumentError(
                f"{what} belongs to one tail. For a two-sided test, ask for lower and for upper, "
                "each at alpha/2."
            )
        return tail

    def randomized(self, alpha: Number = 0.05, tail: str | None = None) -> RandomizedTest:
        """The one-sided test whose size is exactly `alpha`."""
        tail = self._one_tail(tail, "A randomized test's boundary")
        upper = tail == "upper"
        stored = self._stored(alpha, tail)
        if stored and stored.boundary is not None and stored.probability is not None:
            numerator = stored.upper if upper else stored.lower
            boundary, probability = self._design.value(stored.boundary), stored.probability
        else:
            cut = self._design.cut(checked_alpha(alpha), upper)
            numerator = cut.critical
            boundary, probability = self._design.value(cut.boundary), cut.probability
        # The randomized_tests view does this same arithmetic, in this order.
        critical, quantile = self._value(numerator), None
        if self._design.statistic.is_integer:
            quantile = boundary + 1 - probability if upper else boundary - 1 + probability
        elif critical is not None:
            quantile = critical + probability * (boundary - critical)
        return RandomizedTest(critical, boundary, probability, quantile)

    def level(self, value: Number | ArrayLike, tail: str | None = None) -> Any:
        """The probability of `value` or beyond. Two-sided, twice the smaller tail, at most 1.

        It warns if `value` looks like an attainable one rounded, whose level is higher.

        >>> import ranktables as rt
        >>> round(rt.distribution("mann_whitney", 10, 12).level(25, tail="lower"), 5)
        0.01029
        """
        key: Any = self._token, value, type(value), tail
        try:
            level = _remembered(key)
        except TypeError:
            level = None
        if level is None:
            tail = self._design.test.checked_tail(tail)
            level = self._ask(value, tail)
            if not warn_if_rounded(self._design, value, tail) and is_number(value):
                ANSWERS.put(key, level)
        return level

    def log_level(self, value: Number | ArrayLike, tail: str | None = None) -> Any:
        """The natural logarithm of `level`, accurate even below 1e-300."""
        tail = self._design.test.checked_tail(tail)
        logarithm = self._ask(value, tail, log=True)
        warn_if_rounded(self._design, value, tail)
        return logarithm

    def exact_level(self, value: Number | ArrayLike, tail: str | None = None) -> Any:
        """`level` as a Fraction. This needs the counts, so it reaches less far."""
        design = self._design
        tail = design.test.checked_tail(tail)

        def exact(one: Any) -> Fraction:
            checked = checked_value(one)
            level = design.probability(design.null(), checked, tail).exact
            if level is None and (in_integers := design.integer_null()) is not None:
                level = design.probability(in_integers, checked, tail).exact
            if level is None:
                raise TooLargeError(
                    f"The exact fraction for {design} is past the work limit. "
                    "level and log_level give it in double precision."
                )
            return level

        levels = _elementwise(exact, value, object)
        warn_if_rounded(design, value, tail)
        return levels

    def _ask(self, value: Any, question: str, log: bool = False) -> Any:
        if is_number(value) or value is None or isinstance(value, str | bool):
            checked = checked_value(value)
            found = self._design.probability(self._design.null(), checked, question)
            return found.log if log else found.value
        from ranktables.lookup.vectors import probabilities

        return probabilities(self._design, value, question, log)[()]

    def pmf(self, value: Number | ArrayLike) -> Any:
        """P(statistic = value)."""
        return self._ask(value, "equal")

    def cdf(self, value: Number | ArrayLike) -> Any:
        """P(statistic <= value)."""
        return self._ask(value, "lower")

    def sf(self, value: Number | ArrayLike) -> Any:
        """P(statistic > value): strictly greater, as in scipy.stats."""
        return self._ask(value, "above")

    def ppf(self, q: Number | ArrayLike) -> Any:
        """The smallest attainable value whose `cdf` is at least q."""
        design = self._design

        def quantile(one: Any) -> float:
            if is_number(one) and one in (0, 1):
                return design.value(design.null().high if one else design.null().low)
            cut = design.cut(checked_alpha(one, "q"), upper=False)
            reached = cut.probability == 0 and cut.critical is not None
            return design.value(
                cut.critical if reached and cut.critical is not None else cut.boundary
            )

        return _elementwise(quantile, q, None)

    def approximate_level(
        self,
        value: Number | ArrayLike,
        tail: str | None = None,
        method: str | None = None,
        continuity: bool = True,
    ) -> Any:
        """By `normal` (the default), `edgeworth`, or for E and Smirnov's tests their `limit`."""
        from ranktables.lookup import approximations

        design = self._design
        method = approximations.checked_method(design, method, quantile=False)
        tail = design.test.checked_tail(tail)
        return approximations.approximate_level(design, value, tail, method, continuity)

    def approximate_quantile(
        self,
        alpha: Number = 0.05,
        tail: str | None = None,
        method: str | None = None,
        continuity: bool = True,
    ) -> ApproximateQuantile:
        """An approximate interpolated quantile. U also has `normal_published` and `fit`."""
        from ranktables.lookup import approximations

        design = self._design
        method = approximations.checked_method(design, method, quantile=True)
        upper = self._one_tail(tail, "A quantile") == "upper"
        return approximations.approximate_quantile(
            design, checked_alpha(alpha), upper, method, continuity
        )

    def to_frame(self) -> pd.DataFrame:
        """The rows of the `distributions` view, with `count` as Python integers."""
        return as_frame(distribution_rows([self._design]))

    def __repr__(self) -> str:
        return f"<Distribution of {self._design}>"

    def __reduce__(self) -> tuple[Any, ...]:
        design = self._design
        path = design.file and str(design.file.path)
        return restore, (path, self.test, self.sizes, design.statistic.decimals)


def warn_if_rounded(design: Design, given: Any, tail: str) -> bool:
    """A book's 0.829 stands for 29/35, which the tail from 0.829 upwards leaves out."""
    if design.statistic.is_integer:
        return False
    values = [given]
    if not is_number(given):
        from ranktables.lookup.vectors import FEW_VALUES, numeric_array

        values = numeric_array(given).ravel()[:FEW_VALUES].tolist()  # more were hardly typed
    null = design.null()
    for value in values:
        unrounded = _numerators_that_round_to(design, value)
        if not unrounded:
            continue
        level = design.probability(null, checked_value(value), tail).value
        highest, meant = max(
            (design.probability(null, Fraction(each, design.scale), tail).value, each)
            for each in unrounded
        )
        if highest > level and probability_text(highest) != probability_text(level):
            warn(
                f"{design.test.symbol} never equals {value}, whose level is "
                f"{probability_text(level)}. If that is {number_text(design.value(meant))} "
                f"rounded, the level is {probability_text(highest)}. "
                "Give more decimals, or a fraction.",
                DataWarning,
            )
            return True
    return False


def _numerators_that_round_to(design: Design, value: Any) -> list[int]:
    """The least and the greatest, for a short decimal that is not itself attainable."""
    if isinstance(value, Rational) or not math.isfinite(value):
        return []
    decimals = -int(Decimal(str(value)).normalize().as_tuple().exponent)
    if decimals > MOST_TYPED_DECIMALS:
        return []
    null = design.null()
    down, up = design.numerators_around(null, checked_value(value))
    if down == up == null.around(down)[0]:
        return []
    # A float has lost its trailing zeros: 0.7 was printed as 0.700.
    half = Fraction(1, 2 * 10 ** (decimals if decimals > 1 else 3))
    low = math.ceil((as_typed(value) - half) * design.scale)
    high = math.floor((as_typed(value) + half) * design.scale)
    ends = null.around(low - 1)[1], null.around(high)[0]
    return [each for each in ends if each is not None and low <= each <= high]


def _elementwise(function: Callable[[Any], Any], given: Any, dtype: type | None) -> Any:
    if is_number(given) or given is None or isinstance(given, str | bool):
        return function(given)
    from ranktables.lookup.vectors import each, numeric_array

    return each(function, numeric_array(given), dtype)[()]


def design_of(file: TableFile | None, test: str, sizes: Any, decimals: int | None) -> Design:
    found = find_test(test)
    return Design(found, found.statistic.with_decimals(decimals), found.checked_sizes(sizes), file)


def restore(path: str | None, test: str, sizes: Sizes, decimals: int | None) -> Distribution:
    """Unpickle a distribution. On a machine without its file, it is computed instead."""
    file = TableFile(path) if path and os.path.exists(path) else None
    return Distribution(design_of(file, test, sizes, decimals))
