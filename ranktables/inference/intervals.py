"""Estimates and intervals: of a shift, a median, a slope, and an effect size.

Sources: Hodges and Lehmann (1963); Thompson (1936) for the median. Whatever gave an interval, it
is last made to agree with its result's own p-value.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from statistics import NormalDist
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ranktables.core.algorithms import budget_of, first_answer
from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.levels import UndecidedError, cut, straddle
from ranktables.core.margins import Margin
from ranktables.errors import ApproximationWarning, ArgumentError, TooLargeError, warn
from ranktables.exact.inversions import inversion_algorithms
from ranktables.inference.effect_intervals import (
    Spread,
    clopper_pearson,
    correlation_spread,
    rank_spread,
    score_ends,
)
from ranktables.inference.pair_sums import MOST_LISTED, ListedSums, PairSums, added, tallied
from ranktables.inference.shift_search import (
    ROUNDING,
    TAIL_BUDGET,
    End,
    ShiftedRanks,
    ShiftSearch,
    Tails,
)
from ranktables.inference.slopes import Slopes
from ranktables.inference.typed_numbers import widened
from ranktables.lookup.arguments import Alpha
from ranktables.lookup.designs import Design
from ranktables.wording import fixed, shift_text

SUMS_AT_ONCE = 2_000_000
MOST_COSTED_POINTS = 1000
LARGEST = Fraction(10**308)  # that a double holds
Group = TypeVar("Group")


@dataclass(frozen=True, slots=True)
class Interval:
    """It unpacks as `low, high`. An end is infinite where no bound exists, and open where it is
    itself rejected. If every value is rejected, the ends are NaN.

    `confidence` is the coverage attained, or if the interval is `conservative` the least that it
    attains. `method` is `exact` or `approximate`.
    """

    low: Any
    high: Any
    confidence: Any
    conservative: Any
    method: Any
    low_open: Any = False
    high_open: Any = False

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))

    def contains(self, value: Any) -> Any:
        """Allowing for open ends. For many tests at once, or many values, it is an array."""
        if isinstance(value, Sequence):
            value = np.array(value)
        elif not isinstance(value, int | np.ndarray):
            value = float(value)  # the ends are doubles, so 0.1 as a Decimal must be one too
        above = (self.low < value) | (self.low == value) & np.logical_not(self.low_open)
        found = above & (
            (value < self.high) | (self.high == value) & np.logical_not(self.high_open)
        )
        return found if np.ndim(found) else bool(found)

    def __str__(self) -> str:
        if np.ndim(self.low) or self.method is None:
            return repr(self)
        return interval_text(self.low, self.high, self.low_open, self.high_open)

    def __setstate__(self, state: list[Any]) -> None:
        # Released pickles end before the open ends.
        for each, value in zip(fields(self), [*state, False, False], strict=False):
            object.__setattr__(self, each.name, value)


def interval_text(
    low: float, high: float, low_open: bool, high_open: bool, decimals: int | None = None
) -> str:
    """As `(0, 2]`. An end that is not 0 is never printed as 0, which would tell another story."""
    if low != low:
        return "empty"

    def text(end: float) -> str:
        if decimals is None:
            return shift_text(end, high - low)
        return (
            "0" if end == 0 else f"{end:.1g}" if abs(end) < 0.1**decimals else fixed(end, decimals)
        )

    low_open, high_open = low_open or math.isinf(low), high_open or math.isinf(high)
    return f"{'(' if low_open else '['}{text(low)}, {text(high)}{')' if high_open else ']'}"


NO_INTERVAL = Interval(math.nan, math.nan, math.nan, False, None)


class Question(NamedTuple):
    """What an interval inverts. For each test, `verdicts` has 1 or -1 where its p-value rejects
    `null` for a larger or a smaller value, and otherwise 0; the arrays after it are from
    the result, with its first size.
    """

    design: Design
    alpha: Alpha
    alternative: str
    distance: bool
    zero_method: str
    null: Any
    verdicts: Array
    pvalues: Array
    tied: Array
    exact: Array
    sizes: Array
    ignores_ties: bool = False

    @property
    def sides(self) -> tuple[int, ...]:
        """The ends that are sought: -1 for the low one."""
        return {"less": (1,), "greater": (-1,)}.get(self.alternative, (-1, 1))

    @property
    def each_tail(self) -> Alpha:
        return self.alpha.halved() if len(self.sides) == 2 else self.alpha

    @property
    def confidence(self) -> float:
        return float(1 - self.alpha.exact)


def agreeing(intervals: list[Interval], question: Question) -> list[Interval]:
    """Each cut or stretched, if need be, to hold the null value just where the p-value keeps it."""
    null, found = question.null, []
    for one, verdict, exact in zip(
        intervals, question.verdicts.tolist(), question.exact.tolist(), strict=True
    ):
        low, high, low_open, high_open = one.low, one.high, one.low_open, one.high_open
        if verdict > 0 and low <= null:
            low, low_open = null, True
        elif verdict < 0 and high >= null:
            high, high_open = null, True
        elif not verdict and one.method:
            low, low_open = (low, low_open) if low < null else (null, False)
            high, high_open = (high, high_open) if high > null else (null, False)
        if (low, high, low_open, high_open) == (one.low, one.high, one.low_open, one.high_open):
            found.append(one)
            continue
        # The sign test leaves zeros out, so what it rejects can still be the median.
        is_proven = exact and question.design.test.estimates != "median"
        method = one.method if is_proven else "approximate"
        ends = (low, low_open), (high, high_open)
        found.append(_between(*ends, question.confidence, method == "exact", method))
    return found


def _between(
    low: tuple[Any, bool], high: tuple[Any, bool], confidence: float, at_least: bool, method: str
) -> Interval:
    """Each end comes with whether it is open."""
    if low[0] > high[0] or (low[0] == high[0] and (low[1] or high[1])):
        low = high = math.nan, False
    return Interval(low[0], high[0], confidence, at_least, method, low[1], high[1])


class _Cut(NamedTuple):
    """How many of the ordered values lie beyond each end, and the probability of so few."""

    excluded: int
    level: Fraction
    method: str

    def interval(self, low: Any, high: Any, tied: bool, question: Question) -> Interval:
        low = low if self.excluded and -1 in question.sides else -math.inf
        high = high if self.excluded and 1 in question.sides else math.inf
        beyond, total = self.level.as_integer_ratio()  # quicker than Fraction's arithmetic
        confidence = (total - len(question.sides) * beyond) / total
        return Interval(low, high, confidence, tied, self.method)


class Estimator(ABC, Generic[Group]):
    """The data of a batch. Each sample has a row for each test, of which some are `answered`.

    `counts` say how often each value occurs, where there is one test.
    """

    def __init__(
        self,
        rows: list[Array],
        absent: list[Array] | None,
        answered: Array,
        paired: bool,
        counts: list[Array] | None = None,
    ) -> None:
        self.rows, self.paired, self.counts = rows, paired, counts
        absent = absent or [np.zeros(row.shape, bool) for row in rows]
        self.present = [~gone for gone in absent[: len(rows)]]
        self.answered = np.flatnonzero(answered)

    @abstractmethod
    def _group(self, samples: list[Array], counts: list[Array] | None) -> Group: ...

    @abstractmethod
    def _estimates(self, group: Group) -> list[Any]: ...

    @abstractmethod
    def _intervals(self, group: Group, tests: Array, question: Question) -> list[Interval]: ...

    @abstractmethod
    def _effect_ends(self, effects: Array, question: Question) -> tuple[Array, Array, str]:
        """For every test, and the method."""

    def _samples(self) -> Iterator[tuple[Array, list[Array], list[Array] | None]]:
        """Tests of the same sizes, with their samples and counts."""
        sizes = np.transpose([present.sum(axis=1) for present in self.present])[self.answered]
        designs, kinds = np.unique(sizes, axis=0, return_inverse=True)
        for kind, design in enumerate(designs.tolist()):
            alike, sums = self.answered[kinds.ravel() == kind], design[0] * design[-1]
            at_once = SUMS_AT_ONCE // sums if sums <= MOST_LISTED else 1
            for tests in np.split(alike, range(at_once, len(alike), at_once)):
                sides = zip(self.rows, self.present, strict=True)
                samples = [row[tests][here[tests]].reshape(len(tests), -1) for row, here in sides]
                counts = self.counts and [
                    each[here[0]] for each, here in zip(self.counts, self.present, strict=False)
                ]
                yield tests, samples, counts

    @cached_property
    def _only_group(self) -> list[tuple[Array, Group]]:
        return [(tests, self._group(rows, counts)) for tests, rows, counts in self._samples()]

    def _groups(self) -> Iterator[tuple[Array, Group]]:
        if len(self.answered) == 1:  # it may be large, and all that is asked of it sorts it
            return iter(self._only_group)
        return ((tests, self._group(rows, counts)) for tests, rows, counts in self._samples())

    def estimates(self) -> list[Any]:
        found = np.full(len(self.rows[0]), math.nan, object)
        for tests, group in self._groups():
            found[tests] = np.array(self._estimates(group), object)
        return list(found.tolist())

    def intervals(self, question: Question) -> list[Interval]:
        """Not yet made to agree with the p-values."""
        found = [NO_INTERVAL] * len(self.rows[0])
        self._cuts: dict[Any, _Cut] = {}
        self._tails = Tails(len(self.answered))
        for tests, group in self._groups():
            for test, one in zip(tests, self._intervals(group, tests, question), strict=True):
                found[test] = one
        return found

    def effect_intervals(self, effects: Array, question: Question) -> list[Interval]:
        """An effect that is undefined, as where every difference is 0, could be anything."""
        lows, highs, method = self._effect_ends(np.nan_to_num(effects), question)
        lows = np.where(-1 in question.sides, lows, -1.0).tolist()
        highs = np.where(1 in question.sides, highs, 1.0).tolist()
        found, confidence = [NO_INTERVAL] * len(effects), question.confidence
        for test in self.answered.tolist():
            found[test] = Interval(lows[test], highs[test], confidence, method == "exact", method)
        return agreeing(found, question._replace(null=0.0))

    def _table_cut(self, sizes: tuple[int, ...], count: int, question: Question) -> _Cut:
        if sizes not in self._cuts:
            self._cuts[sizes] = _cut(question.design.resized(sizes), question.each_tail, count)
        return self._cuts[sizes]


class _Shifts:
    """Tests of the same sizes, a row each: their differences x - y, or their Walsh averages."""

    def __init__(self, samples: list[Array], paired: bool, counts: list[Array] | None) -> None:
        self.paired, self.counts = paired, counts
        self.samples, self.scales, self.are_short = _in_integer_units(samples)
        if paired and len(samples) == 2:
            self.samples = [_roomy(added(self.samples[0], -self.samples[1]))]
        sizes = [int(c.sum()) for c in counts] if counts else [s.shape[1] for s in samples]
        self.sizes = tuple(sizes[: len(self.samples)])
        self.count = sizes[0] * (sizes[0] + 1) // 2 if paired else math.prod(sizes)
        self.tests = np.arange(len(samples[0]))

    @cached_property
    def ranks(self) -> ShiftedRanks:
        x, *y = self.samples
        if self.counts is None and x.shape[1] * self.samples[-1].shape[1] <= MOST_LISTED:
            return ShiftedRanks(ListedSums(x, -y[0] if y else None))
        counts: Sequence[Array | None] = self.counts or (None, None)
        columns = tallied(-y[0][0], counts[1]) if y else None
        return ShiftedRanks(PairSums(tallied(x[0], counts[0]), columns))

    def unscaled(self, tests: Array, sums: list[Array], terms: int) -> list[Any]:
        """For each of these tests, the mean of its `sums`, each of `terms` values, as a shift."""
        totals = map(sum, zip(*(each.tolist() for each in sums), strict=True))
        scales = (self.scales[test] * terms * len(sums) for test in tests.tolist())
        try:
            return list(map(_ratio, totals, scales))
        except OverflowError:
            raise ArgumentError("The shifts between these values pass 1e308.") from None

    def mean_of(self, tests: Array, *ranks: int) -> list[Any]:
        """For each of these tests, the mean of its shifts of these ranks."""
        places = (np.full(len(tests), min(max(r, 0), self.count - 1)) for r in set(ranks))
        sums = [self.ranks.sums.select(tests, each) for each in places]
        return self.unscaled(tests, sums, 1 + self.paired)

    def pivots(self, shift: Any) -> Array:
        """The sum that stands for this shift in each test."""
        doubled = Fraction(repr(shift)) * (1 + self.paired)
        each = {scale: doubled * scale for scale in set(self.scales)}
        if self.samples[0].dtype.kind == "O":
            return np.array([each[scale] for scale in self.scales], object)
        if self.samples[0].dtype.kind == "i" and doubled.denominator == 1 and abs(doubled) < 2**62:
            return np.full(len(self.scales), int(doubled), np.int64)
        doubles = {scale: float(min(max(each[scale], -LARGEST), LARGEST)) for scale in each}
        return np.array([doubles[scale] for scale in self.scales])

    def tied(self) -> Array:
        values = np.concatenate(self.samples, axis=1)
        if self.counts is not None:
            counts = np.concatenate(self.counts[: len(self.samples)])
            values = np.repeat(values, np.minimum(counts, 2), axis=1)
        if self.paired:  # a zero difference counts as a tie
            values = np.abs(np.append(values, np.zeros_like(values[:, :1]), axis=1))
        values.sort(axis=1)
        tied: Array = (values[:, 1:] == values[:, :-1]).any(axis=1)
        return tied


class ManyShifts(Estimator[_Shifts]):
    """The median of the differences between two samples, or of the Walsh averages of pairs."""

    def _group(self, samples: list[Array], counts: list[Array] | None) -> _Shifts:
        return _Shifts(samples, self.paired, counts)

    def _estimates(self, group: _Shifts) -> list[Any]:
        return group.mean_of(group.tests, (group.count - 1) // 2, group.count // 2)

    def _intervals(self, group: _Shifts, tests: Array, question: Question) -> list[Interval]:
        tied = group.tied()
        searched = (tied | question.tied[tests]) & (not question.ignores_ties)
        search = ShiftSearch(
            group.ranks,
            self._tails,
            float(question.alpha.exact),
            both_sides=len(question.sides) == 2,
            distance=question.distance,
            drops_zeros=question.zero_method == "wilcox",
        )
        found: dict[int, Interval] = {}
        if len(some := np.flatnonzero(~searched)):
            ones = self._from_table(group, search, some, tied[some].tolist(), question)
            found |= zip(some.tolist(), ones, strict=True)
        if len(some := np.flatnonzero(searched)):
            ones = _given_the_ties(group, search, some, question.verdicts[tests[some]], question)
            if question.design.resized(group.sizes).is_stored:
                asked = question._replace(ignores_ties=True)
                usual = self._from_table(group, search, some, [True] * len(some), asked)
                ones = list(map(_with_best_claim, ones, usual, question.pvalues[tests[some]]))
            found |= zip(some.tolist(), ones, strict=True)
        return [found[test] for test in range(len(tests))]

    def _from_table(
        self, group: _Shifts, search: ShiftSearch, tests: Array, tied: list[bool], asked: Question
    ) -> list[Interval]:
        """An end makes a tie of its own, if the values are short enough for anyone to type it."""
        cut = self._table_cut(group.sizes, group.count, asked)
        ranks = {-1: cut.excluded - 1, 1: group.count - cut.excluded}
        ends, opens = {-1: tied, 1: tied}, {side: np.zeros(len(tests), bool) for side in ranks}
        tried = np.flatnonzero(group.are_short[tests] & search.is_searchable)
        for side in asked.sides if cut.excluded else ():
            ends[side] = group.mean_of(tests, ranks[side])
            if len(some := tests[tried]) and not asked.ignores_ties:
                sums = group.ranks.sums.select(some, np.full(len(some), ranks[side]))
                opens[side][tried] = search.rejects(some, sums, side) & search.exact[some]
        closed = (cut.interval(*each, asked) for each in zip(ends[-1], ends[1], tied, strict=True))
        return [
            _between((one.low, low), (one.high, high), one.confidence, one.conservative, one.method)
            if low or high
            else one
            for one, low, high in zip(closed, opens[-1].tolist(), opens[1].tolist(), strict=True)
        ]

    def _effect_ends(self, effects: Array, question: Question) -> tuple[Array, Array, str]:
        spreads = np.zeros((len(Spread._fields), len(effects)))
        for tests, group in self._groups():
            pivots = group.pivots(question.null)
            spreads[:, tests] = rank_spread(group.ranks, pivots, question.zero_method)
        alpha = float(question.each_tail.exact)
        return *score_ends(effects, Spread(*spreads), alpha), "approximate"


def _given_the_ties(
    group: _Shifts, search: ShiftSearch, tests: Array, verdicts: Array, question: Question
) -> list[Interval]:
    """The smallest intervals that hold the shifts that are not rejected."""

    def shifts(places: Array, sums: Array) -> list[Any]:
        return group.unscaled(tests[places], [sums], 1 + group.paired)

    def listed(end: End, side: int) -> list[tuple[Any, bool]]:
        each = shifts(np.arange(len(tests)), end.sums), end.unbounded, end.open.tolist()
        return [(side * math.inf if far else v, out) for v, far, out in zip(*each, strict=True)]

    ends = {side: [(side * math.inf, False)] * len(tests) for side in (-1, 1)}
    apart: list[list[Any]] = [[] for _ in tests]
    for side in question.sides:
        ends[side] = listed(end := search.end(tests, side), side)
        for places, sums in search.kept_outside(tests, end, side):
            for place, shift in zip(places.tolist(), shifts(places, sums), strict=True):
                # One on the wrong side of a rejected null value would bring that value back in.
                if not verdicts[place] or (shift > question.null) == (verdicts[place] > 0):
                    apart[place].append((shift, False))
    found = []
    for low, high, kept, exact in zip(ends[-1], ends[1], apart, search.exact[tests], strict=True):
        if kept:
            kept += [low, high] if low[0] < high[0] or not (low[1] or high[1]) else []
            low, high = min(kept), max(kept)
        method = "exact" if exact else "approximate"
        found.append(_between(low, high, question.confidence, bool(exact), method))
    return found


def _with_best_claim(found: Interval, usual: Interval, pvalue: float) -> Interval:
    """Where the ties change nothing, the table's higher confidence holds, unless it would
    suggest a smaller p-value than there is.
    """
    is_same = (*found, found.low_open, found.high_open) == (*usual, False, False)
    is_between = 1 - usual.confidence < pvalue <= 1 - found.confidence + ROUNDING
    return usual if is_same and found.method == "exact" and not is_between else found


class Medians(Estimator[_Shifts]):
    """The median of the differences. Its interval is closed, so that it holds with ties too."""

    def _group(self, samples: list[Array], counts: list[Array] | None) -> _Shifts:
        return _Shifts(samples, True, counts)

    def _mean_of(self, group: _Shifts, *ranks: int) -> list[Any]:
        (values,), places = group.samples, np.array(ranks).clip(0, group.sizes[0] - 1)
        if group.counts is None:
            picked = np.partition(values, places, axis=1)[:, places]
        else:
            distinct, counts = tallied(values[0], group.counts[0])
            picked = distinct[None, counts.cumsum().searchsorted(places, "right")]
        return group.unscaled(group.tests, list(picked.T), 1)

    def _estimates(self, group: _Shifts) -> list[Any]:
        return self._mean_of(group, (group.sizes[0] - 1) // 2, group.sizes[0] // 2)

    def _intervals(self, group: _Shifts, tests: Array, question: Question) -> list[Interval]:
        cut = self._table_cut(group.sizes, n := group.sizes[0], question)
        ends = self._mean_of(group, cut.excluded - 1), self._mean_of(group, n - cut.excluded)
        return [
            cut.interval(*each, question) for each in zip(*ends, group.tied().tolist(), strict=True)
        ]

    def _effect_ends(self, effects: Array, question: Question) -> tuple[Array, Array, str]:
        n = question.sizes
        positive = (n * (1 + effects) / 2).round()
        return *clopper_pearson(positive, n, float(question.each_tail.exact)), "exact"


class _Points(NamedTuple):
    """Slopes between values in integer units, and each test's scale of x and of y."""

    slopes: Slopes
    scales: list[Array]

    def unscaled(self, slopes: Array) -> list[float]:
        x, y = self.scales
        with np.errstate(over="ignore"):
            return list((np.where(x > y, slopes * (x / y), slopes / (y / x)) + 0.0).tolist())


class Correlations(Estimator[_Points]):
    """The effect size of two variables. `by_pairs` is for tau, which also has a slope."""

    by_pairs = False

    def _group(self, samples: list[Array], counts: list[Array] | None) -> _Points:
        (x, x_scales), (y, y_scales) = map(_as_doubles, samples)
        return _Points(Slopes(x, y, counts[0] if counts else None), [x_scales, y_scales])

    def _estimates(self, group: _Points) -> list[Any]:
        return group.unscaled(group.slopes.medians())

    def _intervals(self, group: _Points, tests: Array, question: Question) -> list[Interval]:
        slopes, cuts = group.slopes, []
        for place in range(len(tests)):
            ties = np.sort(slopes.margin(place).ties)
            if (name := ties.tobytes()) not in self._cuts:
                self._cuts[name] = _slope_cut(Margin(ties), question.each_tail)
            cuts.append(
                self._cuts[name]._replace(method="approximate") if slopes.near else self._cuts[name]
            )
        excluded = np.array([cut.excluded for cut in cuts], np.int64)
        ends = (group.unscaled(slopes.select(r)) for r in (excluded - 1, slopes.count - excluded))
        each = zip(cuts, *ends, question.tied[tests].tolist(), strict=True)
        return [cut.interval(low, high, tied, question) for cut, low, high, tied in each]

    def _effect_ends(self, effects: Array, question: Question) -> tuple[Array, Array, str]:
        spreads = np.zeros((len(Spread._fields), len(effects)))
        for tests, (x, y), counts in self._samples():
            many = counts[0][None] if counts else np.ones(x.shape, np.int64)
            spreads[:, tests] = correlation_spread(x, y, many, self.by_pairs)
        alpha = float(question.each_tail.exact)
        return *score_ends(effects, Spread(*spreads), alpha), "approximate"


class TheilSenSlopes(Correlations):
    by_pairs = True


# By a test's `estimates`.
ESTIMATORS: dict[str, type[Estimator[Any]]] = {
    "shift": ManyShifts,
    "median": Medians,
    "slope": TheilSenSlopes,
    "correlation": Correlations,
}


def _cut(design: Design, alpha: Alpha, count: int) -> _Cut:
    if (null := design.null_if_possible()) is not None:
        try:
            _, boundary, level = design.cut(alpha, upper=False)[:3]
        except TooLargeError:
            return _cautious_cut(null, alpha)
        return _Cut(boundary - null.low, level.fraction(), "exact")
    message = f"The exact interval for {design} is past the work limit; this one is normal."
    warn(message, ApproximationWarning)
    return _normal_cut(count, float(design.cumulants(2)[1]), alpha)


def _cautious_cut(null: NullDistribution, alpha: Alpha) -> _Cut:
    """Levels lie closer than doubles can tell apart, so stay safely on this side of alpha."""
    _, boundary, level, _ = straddle(null, alpha.exact * (1 - Fraction(1, 10**8)), False)
    return _Cut(boundary - null.low, level.fraction(), "exact")


def _normal_cut(count: int, variance: float, alpha: Alpha) -> _Cut:
    normal = NormalDist(count / 2, math.sqrt(variance))
    excluded = min(max(math.floor(normal.inv_cdf(float(alpha.exact)) + 0.5), 0), count)
    return _Cut(excluded, Fraction(normal.cdf(excluded - 0.5) if excluded else 0), "approximate")


def _slope_cut(x: Margin, alpha: Alpha) -> _Cut:
    """Where the residuals are untied, the slopes below the true one are counted as J is."""
    if len(x) == 1:
        return _Cut(0, Fraction(0), "exact")
    if x.n <= MOST_COSTED_POINTS:
        with budget_of(TAIL_BUDGET):
            null = first_answer(inversion_algorithms(x.sizes))
        if null is not None:
            with suppress(UndecidedError):
                _, boundary, level = cut(null, alpha.exact, False, alpha.from_float)[:3]
                return _Cut(boundary, level.fraction(), "exact")
            return _cautious_cut(null, alpha)
    return _normal_cut(x.unequal_pairs, (x.squares + x.unequal_pairs) / 12, alpha)


def _as_doubles(values: Array) -> tuple[Array, Array]:
    """In integer units where they are short, and each row's scale. Only differences matter."""
    (values,), scales, _ = _in_integer_units([values])
    if values.dtype.kind == "f":
        return values, np.array(scales, float)
    finite = [v for v in values.ravel()[:1000].tolist() if not isinstance(v, float)]
    try:
        return (values - (finite or [0])[0]).astype(float), np.array(scales, float)
    except OverflowError:
        return np.zeros(values.shape), np.array(scales, float)


def _ratio(total: Any, divisor: int) -> float:
    if isinstance(total, float):
        return 0.0 if math.isnan(total) else total / divisor
    exact = Fraction(total, divisor)
    return int(exact) if exact.denominator == 1 and abs(exact) < 1e300 else float(exact)


def _in_integer_units(samples: list[Array]) -> tuple[list[Array], list[int], Array]:
    """Values of up to 15 digits as integers, whose sums do not round; each row's scale; and
    whether it has such values.

    So 0.3 - 0.1 is 0.2, as typed. Longer values stay as they are.
    """
    samples = list(map(_roomy, samples))
    kinds = {sample.dtype.kind for sample in samples}
    if "f" not in kinds or "O" in kinds:
        kept = [_exactly(sample) for sample in samples] if "O" in kinds else samples
        return kept, [1] * len(samples[0]), np.ones(len(samples[0]), bool)
    values = np.concatenate(samples, axis=1, dtype=float)
    largest = np.abs(values).max(axis=1, where=np.isfinite(values), initial=1e-7)
    scales = 10.0 ** (14 - np.floor(np.log10(largest))).clip(0)[:, None]
    whole = (values * scales).round()
    exact = (whole / scales == values).all(axis=1, keepdims=True)
    parts = np.split(np.where(exact, whole, values), [samples[0].shape[1]], axis=1)
    scales = np.where(exact, scales, 1).ravel()
    return parts[: len(samples)], list(map(int, scales.tolist())), exact.ravel()


def _exactly(values: Array) -> Array:
    cells = values.ravel().tolist()
    typed = [Fraction(repr(v)) if isinstance(v, float) and math.isfinite(v) else v for v in cells]
    return np.array(typed, object).reshape(values.shape)


def _roomy(values: Array) -> Array:
    """A type in which the sum of a few values neither overflows nor rounds more than a double."""
    if values.dtype.kind == "i" and max(int(values.max()), -int(values.min())) >= 2**61:
        return values.astype(object)
    if values.dtype.kind != "f":
        return values
    values = widened(values).astype(float, copy=False)
    if np.abs(values).max(where=np.isfinite(values), initial=0) < 1e307:
        return values
    return _exactly(values)
