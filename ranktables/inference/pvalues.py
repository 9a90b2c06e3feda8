"""From each test's statistic and tie pattern to its p-value, by the algorithms that it lists."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice, repeat
from typing import Any, NamedTuple

import numpy as np

from ranktables.approximate.choice import approximations
from ranktables.approximate.monte_carlo import monte_carlo
from ranktables.caching import ANSWERS
from ranktables.core.algorithms import BUDGET, CONSTANT, Algorithm, choose, first_answer, remembered
from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.levels import PValue, normal_level, p_values
from ranktables.core.probability import Probability, log_ratio
from ranktables.core.statistic import Observed, Sizes
from ranktables.exact.enumeration import ENUMERATION, ScoreBatch, tied_batch
from ranktables.inference.adapters import Case, Cases, RankSummary, Tied
from ranktables.inference.options import EXACT_METHODS, Options
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file

LARGEST_KEPT = 1 << 20  # in bytes: a distribution given the ties is kept only for batches
TAIL_COST = 4e-3  # of a tail found on its own
TEXTBOOK = "normal curve"
UNTIED_COST = 0.4  # up to this, a distribution for untied data beats finding even one tail


_COLUMN_TYPES = {
    "exact_pvalue": object,
    "method": object,
    "algorithm": object,
    "is_bound": bool,
    "sizes": np.int64,
    "ties": bool,
    "swapped": bool,
}


class Outcome(NamedTuple):
    """What varies from test to test in a `Result`. The defaults are those of a test without one."""

    statistic: Any = math.nan
    pvalue: Any = math.nan
    log_pvalue: Any = math.nan
    exact_pvalue: Any = None
    mid_pvalue: Any = math.nan
    method: str | None = None
    sizes: Sizes = ()
    ties: bool = False
    swapped: bool = False
    standard_error: float | None = None
    algorithm: str | None = None
    is_bound: bool = False


class _Found(NamedTuple):
    """One direction's p-value, with the statistic as a numerator over a scale."""

    pvalue: PValue
    algorithm: str
    method: str
    numerator: int
    scale: float | Fraction


def single_outcome(options: Options, case: Case) -> Outcome:
    name = _memory_name(options, case)
    known: Outcome | None = name and ANSWERS.get(name)
    if known is None:
        known = _Call(options, 1).outcome(case)
        if name and known.method != "approximate":
            bits = known.exact_pvalue.denominator.bit_length() if known.exact_pvalue else 0
            bits += abs(case.views[0].numerator or 0).bit_length()
            ANSWERS.put(name, known, 500 + bits // 3)
    return known


def outcome_columns(options: Options, cases: Cases) -> Outcome:
    """An array for each field, with an entry for each case."""
    done, parts = np.zeros(len(cases), bool), list(_enumerated_together(options, cases.tied))
    for places, _ in parts:
        done[places] = True
    if len(left := np.flatnonzero(~done)):
        call = _Call(options, len(left))
        found = [call.outcome(cases[place]) for place in left.tolist()]
        parts.append((left, Outcome(*zip(*found, strict=True))))
    columns: list[Any] = []
    for field, name in enumerate(Outcome._fields):
        width = np.shape(parts[0][1].sizes)[-1:] if name == "sizes" else ()
        columns.append(np.empty((len(cases), *width), _COLUMN_TYPES.get(name, float)))
        for places, outcomes in parts:
            columns[-1][places] = np.array(outcomes[field], columns[-1].dtype)
    return Outcome(*columns)


def _enumerated_together(options: Options, tied: Tied | None) -> Iterator[tuple[Array, Outcome]]:
    """The tests whose first choice is enumeration. Those of one shape take it together."""
    if tied is None or options.statistic.as_score_sum() is None or options.method == "simulate":
        return
    sizes, groups = np.add.reduceat(tied.tables, tied.ends[:-1]), np.diff(tied.ends)
    shapes = np.ravel_multi_index((groups, *sizes.T), (groups.max() + 1, *(sizes.max(axis=0) + 1)))
    for shape in np.unique(shapes[groups < sizes.sum(axis=1)]):
        places = np.flatnonzero(shapes == shape)
        alike = tuple(sizes[places[0]].tolist())
        rows = tied.ends[places, None] + np.arange(groups[places[0]])
        if (batch := _score_batch(options, tied.tables[rows], alike)) is None:
            continue
        (counts, middles), total = batch.p_values(options.question), batch.total
        method = _enumeration_label(options)
        yield (
            places,
            Outcome(
                statistic=batch.statistics(),
                pvalue=[count / total for count in counts],
                log_pvalue=[log_ratio(count, total) for count in counts],
                exact_pvalue=np.fromiter(map(Fraction, counts, repeat(total)), object)
                if method == "exact"
                else None,
                mid_pvalue=middles,
                method=method,
                sizes=alike,
                ties=True,
                algorithm=ENUMERATION,
            ),
        )


def _score_batch(options: Options, tables: Array, sizes: Sizes) -> ScoreBatch | None:
    statistic = options.statistic.as_score_sum()
    return tied_batch(statistic, tables, sizes) if statistic else None


def _enumeration_label(options: Options) -> str:
    """Being quicker than a formula, it also stands in where one was asked for."""
    return "approximate" if options.method == "approximate" or options.center else "exact"


def _memory_name(options: Options, case: Case) -> Any:
    """Without ties, an exact answer depends only on the sizes and the statistic."""
    if not case.views or case.views[0].numerator is None or options.method not in EXACT_METHODS:
        return None
    asked = options.statistic.name, options.test.id, options.question, options.views, options.center
    return default_file().token, asked, *[view[:2] for view in case.views]


def exact_fraction(options: Options, case: Case) -> Fraction | None:
    """The p-value in integer arithmetic, where doubles gave it first."""
    call = _Call(options, 1)
    found = [
        first_answer(each for each in call.exact_algorithms(view) if each.in_integers)
        for view in case.views
    ]
    answers = [each for each in found if each]
    return call.combined(case, answers).exact_pvalue if len(answers) == len(found) else None


class _Call:
    """The tests of one call. Those without ties mostly share a design."""

    def __init__(self, options: Options, tests: int) -> None:
        self.options, self.tests = options, tests
        self.designs: dict[Sizes, Design] = {}

    def outcome(self, case: Case) -> Outcome:
        return self.combined(case, list(map(self.answer, case.views)))

    def answer(self, view: RankSummary) -> _Found:
        options = self.options
        if view.belied and options.method in ("auto", "approximate"):
            return self._textbook(view.observe())
        if options.method in EXACT_METHODS or not any(view.sizes):
            if found := first_answer(self.exact_algorithms(view)):
                return found
            if options.method == "exact":
                way_out = 'method="auto" approximates the p-value.'
                raise options.test.too_large(view.sizes, view.has_ties, way_out)
        found = first_answer(self.inexact_algorithms(view))
        assert found is not None  # the last of them costs nothing
        return found

    def exact_algorithms(self, view: RankSummary) -> Iterator[Algorithm[_Found]]:
        """Untied data have their design's algorithms, and then those for any ties."""
        options, untied = self.options, view.numerator
        if untied is not None:
            if (design := self.designs.get(view.sizes)) is None:
                design = Design(options.test, options.statistic, view.sizes, default_file())
                self.designs[view.sizes] = design
            for each in self._shared(design):
                yield each.then(partial(self._exact, each.name, untied, design.scale))
        yield from self._enumeration(view)
        observed = view.observe()
        if not any(view.sizes):
            listed: Any = [CONSTANT.moved(observed.numerator, 1)]
        elif view.pattern is None:
            listed = observed.algorithms()
        else:
            name = options.statistic.name, view.sizes, view.pattern
            listed = remembered(name, observed.algorithms, LARGEST_KEPT)
        for each in listed:
            yield each.then(partial(self._exact, each.name, observed.numerator, observed.scale))

    def _shared(self, design: Design) -> Iterator[Algorithm]:
        """What is computed for a design serves every test of a batch, so it is worth more."""
        worth = TAIL_COST * self.tests
        listed = (
            each._replace(preferred_up_to=max(each.preferred_up_to, worth * each.tabulates))
            for each in design.algorithms()
        )
        ranked = choose(listed)
        for best in islice(ranked, 1):
            yield best._replace(preferred_up_to=BUDGET if best.in_integers else UNTIED_COST + worth)
        yield from ranked

    def _exact(
        self, algorithm: str, numerator: int, scale: float | Fraction, null: NullDistribution
    ) -> _Found:
        pvalue = PValue(*p_values(null, numerator, self.options.question))
        method = "table" if algorithm == "table" else "exact"
        return _Found(pvalue, algorithm, method, numerator, scale)

    def inexact_algorithms(self, view: RankSummary) -> Iterator[Algorithm[_Found]]:
        options = self.options
        if options.method == "approximate":
            yield from self._enumeration(view)
        observed = view.observe()
        asked = observed, options.question, options.resamples, options.simulation_seed
        if options.method == "simulate":
            method, listed = "simulated", iter([monte_carlo(*asked)])
        else:
            method, listed = "approximate", approximations(*asked, options.method == "auto")
        numerator, scale = observed.numerator, observed.scale
        for each in listed:
            found = partial(_Found, method=method, numerator=numerator, scale=scale)
            yield each.then(partial(found, algorithm=each.name))

    def _textbook(self, observed: Observed) -> _Found:
        assert observed.textbook_z is not None
        level = normal_level(observed.textbook_z(), self.options.question)
        pvalue = PValue(level, level.value)
        return _Found(pvalue, TEXTBOOK, "approximate", observed.numerator, observed.scale)

    def _enumeration(self, view: RankSummary) -> Iterator[Algorithm[_Found]]:
        """For a small tied sum of scores with few distinct values. It costs next to nothing."""
        if view.numerator is not None or view.table is None:
            return
        if (batch := _score_batch(self.options, view.table[None], view.sizes)) is None:
            return

        def run() -> _Found:
            (count,), (middle,) = batch.p_values(self.options.question)
            level = Probability.of(Fraction(count, batch.total))
            statistic = int(batch.numerators[0]), int(batch.scales[0])
            method = _enumeration_label(self.options)
            return _Found(PValue(level, middle), ENUMERATION, method, *statistic)

        yield Algorithm(ENUMERATION, 0, run)

    def combined(self, case: Case, found: list[_Found]) -> Outcome:
        if not found:
            return Outcome(sizes=case.sizes)
        options, first = self.options, case.views[0]
        best, swapped = found[0], options.views[0]
        level, middle = best.pvalue[:2]
        if len(found) == 2:  # a statistic with one tail, read in both directions
            if not level.at_most(found[1].pvalue.level):
                best, swapped = found[1], True
            level = best.pvalue.level.plus(best.pvalue.level)
            middle = min(2 * middle, 2 * found[1].pvalue.middle, 1.0)
        pvalue, algorithm, method, numerator, scale = best
        if options.center and method != "simulated":  # the medians depend on the labels
            method = "approximate"
        is_integer = options.statistic.is_integer and numerator % scale == 0
        return Outcome(
            statistic=int(numerator // scale) if is_integer else float(numerator / scale),
            pvalue=level.value,
            log_pvalue=level.log,
            exact_pvalue=level.exact if method in ("table", "exact") else None,
            mid_pvalue=middle,
            method=method,
            sizes=first.sizes[::-1] if options.views[0] else first.sizes,
            ties=first.has_ties,
            swapped=swapped,
            standard_error=pvalue.standard_error and pvalue.standard_error * len(found),
            algorithm=algorithm,
            is_bound=pvalue.is_bound,
        )
