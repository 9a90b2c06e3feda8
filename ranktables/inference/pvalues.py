"""From each test's statistic and tie pattern to its p-value, by the algorithms that it lists."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from ranktables.approximate.monte_carlo import approximations, monte_carlo
from ranktables.caching import ANSWERS
from ranktables.core.algorithms import BUDGET, CONSTANT, Algorithm, choose, first_answer, remembered
from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.levels import PValue, normal_level, p_values
from ranktables.core.probability import Probability
from ranktables.core.statistic import Observed, Sizes
from ranktables.exact.enumeration import tied_batch
from ranktables.inference.adapters import Case, RankSummary
from ranktables.inference.options import EXACT_METHODS, Options
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file

LARGEST_KEPT = 1 << 20  # in bytes: a distribution given the ties is kept only for batches
TAIL_COST = 4e-3  # of a tail found on its own
TEXTBOOK = "normal curve"
UNTIED_COST = 0.4  # up to this, a distribution for untied data beats finding even one tail


class Outcome(NamedTuple):
    """What varies from test to test in a `Result`. The defaults are those of a test without one."""

    statistic: float = math.nan
    pvalue: float = math.nan
    log_pvalue: float = math.nan
    exact_pvalue: Any = None
    mid_pvalue: float = math.nan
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


def outcomes_of(options: Options, cases: list[Case]) -> list[Outcome]:
    if len(cases) == 1 and (name := _memory_name(options, cases[0])):
        known: Outcome | None = ANSWERS.get(name)
        if known is None:
            (known,) = _Call(options, cases).outcomes()
            if known.method != "approximate":
                bits = known.exact_pvalue.denominator.bit_length() if known.exact_pvalue else 0
                bits += abs(cases[0].views[0].numerator or 0).bit_length()
                ANSWERS.put(name, known, 500 + bits // 3)
        return [known]
    return _Call(options, cases).outcomes()


def _memory_name(options: Options, case: Case) -> Any:
    """Without ties, an exact answer depends only on the sizes and the statistic."""
    if not case.views or case.views[0].numerator is None or options.method not in EXACT_METHODS:
        return None
    asked = options.statistic.name, options.test.id, options.question, options.views, options.center
    return default_file().token, asked, *[view[:2] for view in case.views]


def exact_fraction(options: Options, case: Case) -> Fraction | None:
    """The p-value in integer arithmetic, where doubles gave it first."""
    call = _Call(options, [case])
    found = [
        first_answer(each for each in call.exact_algorithms(view) if each.in_integers)
        for view in case.views
    ]
    answers = [each for each in found if each]
    return call.outcome(case, answers).exact_pvalue if len(answers) == len(found) else None


class _Call:
    """The tests of one call. Those without ties mostly share a design."""

    def __init__(self, options: Options, cases: list[Case]) -> None:
        self.options, self.cases = options, cases
        self.designs: dict[Sizes, Design] = {}
        self.enumerated: dict[int, _Found] = {}

    def outcomes(self) -> list[Outcome]:
        if self.options.method != "simulate":
            self._enumerate_together()
        return [self.outcome(case, list(map(self.answer, case.views))) for case in self.cases]

    def answer(self, view: RankSummary) -> _Found:
        options = self.options
        if found := self.enumerated.get(id(view)):
            return found
        if view.belied and options.method in ("auto", "approximate"):
            return self._textbook(view.observe())
        if options.method in EXACT_METHODS or not any(view.sizes):
            if found := first_answer(self.exact_algorithms(view)):
                return found
            if options.method == "exact":
                way_out = 'method="auto" approximates the p-value.'
                raise options.test.too_large(view.sizes, view.has_ties, way_out)
        found = first_answer(self.inexact_algorithms(view.observe()))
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
        worth = TAIL_COST * len(self.cases)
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

    def inexact_algorithms(self, observed: Observed) -> Iterator[Algorithm[_Found]]:
        options = self.options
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

    def _enumerate_together(self) -> None:
        """For few distinct values. Being quicker than a formula, it stands in for one too."""
        options, statistic = self.options, self.options.statistic.as_score_sum()
        if statistic is None:
            return
        alike: defaultdict[tuple[Sizes, int], dict[int, Array]] = defaultdict(dict)
        for case in self.cases:
            for view in case.views:
                if view.numerator is None and view.table is not None:
                    alike[view.sizes, len(view.table)][id(view)] = view.table
        method = "approximate" if options.method == "approximate" else "exact"
        for (sizes, _), tables in alike.items():
            if (batch := tied_batch(statistic, list(tables.values()), sizes)) is None:
                continue
            total = batch.total
            columns = *batch.extreme_counts(options.question), batch.numerators, batch.scales
            for place, count, beyond, numerator, scale in zip(
                tables, *(column.tolist() for column in columns), strict=True
            ):
                level = Probability.of(Fraction(min(count, total), total))
                pvalue = PValue(level, (count + beyond) / (2 * total))
                self.enumerated[place] = _Found(pvalue, "enumeration", method, numerator, scale)

    def outcome(self, case: Case, found: list[_Found]) -> Outcome:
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
