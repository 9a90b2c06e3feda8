"""One test's numbers, from its evidence and the distributions chosen for it.

From evidence to a p-value, by the table, exact work, a formula or draws.

Tied tests with few distinct values, as ratings give, answered all at once.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ranktables.approximate.moments import LEAST_PROMISED
from ranktables.approximate.monte_carlo import MOST_AUTOMATIC, affordable_draws, simulate
from ranktables.caching import ANSWERS, BULK
from ranktables.core.algorithms import OverBudgetError, cheapest
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.core.levels import p_values
from ranktables.core.probability import Probability
from ranktables.core.statistic import Observed, Sizes
from ranktables.errors import ArgumentError
from ranktables.exact.enumeration import ScoreBatch, tied_batch
from ranktables.inference.adapters import Case, RankSummary
from ranktables.inference.options import EXACT_METHODS, Options
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file

if TYPE_CHECKING:
    from ranktables.exact.enumeration import ScoreBatch

LARGEST_KEPT_NULL = (
    1 << 20
)  # conditional distributions are kept only for batches that repeat a pattern
FEWEST_DRAWS = 1000  # fewer say less than a poor formula
FAR_TAIL = 1e-5  # below this level the formula stays, unless draws can be expected to find a hit
TRIAL_DRAWS = 10_000  # a level of 0.001 is all but sure to show in these
TAIL_COST = 4e-3  # of a tail found on its own
WHOLE_NULL_COST = 0.4  # up to this cost, a distribution for untied data beats finding even one tail


class PValue(NamedTuple):
    """A p-value and its mid-p, the observed numerator and its scale, and the result's `method`."""

    level: Probability
    middle: float
    numerator: int
    scale: float | Fraction
    method: str
    standard_error: float | None = None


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


def outcomes_of(options: Options, cases: list[Case]) -> list[Outcome]:
    if len(cases) == 1:
        return [_remembered_outcome(options, cases[0])]
    algorithms = iter(algorithm_all(options, [view for case in cases for view in case.views]))
    return [outcome_of(options, case, [next(algorithms) for _ in case.views]) for case in cases]


def _remembered_outcome(options: Options, case: Case) -> Outcome:
    """Without ties, an exact answer depends only on the sizes and the statistic."""
    name = None
    if case.views and case.views[0].numerator is not None and options.method in EXACT_METHODS:
        asked = options.statistic.name, options.test.id, options.question, options.views
        name = default_file().token, asked, *[view[:2] for view in case.views]
        known: Outcome | None = ANSWERS.get(name)
        if known is not None:
            return known
    outcome = outcome_of(options, case, algorithm_all(options, case.views))
    if name is not None and outcome.method != "approximate":
        exact = outcome.exact_pvalue
        bits = 0 if exact is None else exact.denominator.bit_length()
        ANSWERS.put(
            name, outcome, 500 + (bits + abs(case.views[0].numerator or 0).bit_length()) // 3
        )
    return outcome


def outcome_of(options: Options, case: Case, algorithms: list[PValue]) -> Outcome:
    if not algorithms:
        return Outcome(sizes=case.sizes)
    routed, swapped = algorithms[0], options.views[0]
    level, middle = routed.level, routed.middle
    if len(algorithms) == 2:  # a statistic with one tail, read in both directions
        if not level.at_most(algorithms[1].level):
            routed, swapped = algorithms[1], True
        level, middle = (
            routed.level.plus(routed.level),
            min(2 * middle, 2 * algorithms[1].middle, 1.0),
        )
    _, _, numerator, scale, method, error = routed
    whole = options.statistic.is_integer and numerator % scale == 0
    first = case.views[0]
    return Outcome(
        statistic=int(numerator // scale) if whole else float(numerator / scale),
        pvalue=level.value,
        log_pvalue=level.log,
        exact_pvalue=level.exact if method in ("table", "exact") else None,
        mid_pvalue=middle,
        method=method,
        sizes=first.sizes[::-1] if options.views[0] else first.sizes,
        ties=first.has_ties,
        swapped=swapped,
        standard_error=error and error * len(algorithms),
    )


def algorithm_all(options: Options, summary: list[RankSummary]) -> list[PValue]:
    router = _Router(options, len(summary))
    together = counted_together(options, summary)
    return [together.get(place) or router.algorithm(one) for place, one in enumerate(summary)]


class _Router:
    """Algorithms the tests of one call. Those without ties mostly share a design, found once."""

    def __init__(self, options: Options, tests: int) -> None:
        self._options = options
        self._patience = WHOLE_NULL_COST + TAIL_COST * tests
        self._latest: tuple[Sizes, Design, NullDistribution | None] | None = None

    def algorithm(self, summary: RankSummary) -> PValue:
        options, design = self._options, None
        if summary.numerator is not None and options.method in EXACT_METHODS:
            if self._latest is None or self._latest[0] != summary.sizes:
                design = Design(options.test, options.statistic, summary.sizes, default_file())
                self._latest = summary.sizes, design, design.null_if_possible(self._patience)
            _, design, null = self._latest
            if null is not None:
                stored = isinstance(null, FrequencyTable) and design.is_stored
                return self._by(
                    null, summary.numerator, design.scale, "table" if stored else "exact"
                )
        observed = summary.observe()
        numerator, scale = observed.numerator, observed.scale
        if sum(summary.sizes) == 0:
            return self._by(FrequencyTable([numerator], [1]), numerator, scale, "exact")
        if options.method == "simulate":
            return _simulated(options, observed, "simulated")
        if options.method in EXACT_METHODS:
            for way in self._exact_nulls(summary, observed, design):
                with suppress(OverBudgetError):
                    return self._by(*way, "exact")
        if options.method == "exact":
            raise options.test.too_large(
                summary.sizes, summary.has_ties, 'method="auto" approximates the p-value.'
            )
        formula = observed.approximation()
        if options.method == "auto" and needs_draws(observed, formula, options.question):
            return _simulated(options, observed, "approximate")
        return self._by(formula, numerator, scale, "approximate")

    def _by(
        self, null: NullDistribution, numerator: int, scale: float | Fraction, method: str
    ) -> PValue:
        return PValue(*p_values(null, numerator, self._options.question), numerator, scale, method)

    def _exact_nulls(
        self, summary: RankSummary, observed: Observed, design: Design | None
    ) -> Iterator[tuple[NullDistribution, int, float | Fraction]]:
        """x"""
        budget = self._patience if design else math.inf
        if null := _conditional_null(self._options, summary, observed, budget):
            yield null, observed.numerator, observed.scale
        if design and summary.numerator is not None:
            if whole := design.null_if_possible():
                yield whole, summary.numerator, design.scale
            elif not null and (
                null := _conditional_null(self._options, summary, observed, math.inf)
            ):
                yield null, observed.numerator, observed.scale


def needs_draws(observed: Observed, formula: NullDistribution, question: str) -> bool:
    tails = (question,) if question in ("lower", "upper") else ("lower", "upper")
    level, tail = min(
        (p_values(formula, observed.numerator, tail)[0].value, tail) for tail in tails
    )
    unreachable = level * MOST_AUTOMATIC < 1
    if observed.sampler is None or observed.is_close(LEAST_PROMISED if unreachable else level):
        return False
    sampler = observed.sampler()
    if (draws := affordable_draws(sampler)) < FEWEST_DRAWS:
        return False
    if level >= min(1 / draws, FAR_TAIL):
        return True
    if not unreachable and observed.is_close(LEAST_PROMISED):
        return False
    # A formula that fails at ordinary levels may also be wrong that this one is far out.
    trial = simulate(observed, sampler, tail, min(draws, TRIAL_DRAWS), None)
    return p_values(trial, observed.numerator, tail)[0].value * trial.total > 1.5


def _simulated(options: Options, observed: Observed, method: str) -> PValue:
    if observed.sampler is None:
        raise ArgumentError(f"{options.test.id} cannot be simulated.")
    numerator, question = observed.numerator, options.question
    null = simulate(
        observed, observed.sampler(), question, options.resamples, options.simulation_seed
    )
    error = null.standard_error(numerator, question)
    return PValue(*p_values(null, numerator, question), numerator, observed.scale, method, error)


def _conditional_null(
    options: Options, summary: RankSummary, observed: Observed, budget: float
) -> NullDistribution | None:
    name = options.statistic.name, summary.sizes, summary.pattern
    null: NullDistribution | None = BULK.get(name)
    if null is None and (algorithm := cheapest(observed.algorithms())) and algorithm.cost <= budget:
        null = algorithm.run()
        if summary.pattern is not None and null.nbytes <= LARGEST_KEPT_NULL:
            BULK.put(name, null, null.nbytes + 8 * sum(summary.sizes))
    return null


def counted_together(options: Options, summary: list[RankSummary]) -> dict[int, PValue]:
    """By place, for those that allow it. Being quicker than a formula, it stands in for one."""
    statistic = options.statistic.as_score_sum()
    if statistic is None or options.method == "simulate":
        return {}
    alike: defaultdict[tuple[Sizes, int], dict[int, Array]] = defaultdict(dict)
    for place, one in enumerate(summary):
        if one.numerator is None and one.table is not None:
            alike[one.sizes, len(one.table)][place] = one.table
    method, found = "approximate" if options.method == "approximate" else "exact", {}
    for (sizes, _), tables in alike.items():
        if (batch := tied_batch(statistic, list(tables.values()), sizes)) is None:
            continue
        total, numerators = batch.total, batch.sums + batch.constants
        columns = *_counts(batch, options.question), numerators, batch.scales
        for place, count, beyond, numerator, scale in zip(
            tables, *(column.tolist() for column in columns), strict=True
        ):
            level = Probability.of(Fraction(min(count, total), total))
            found[place] = PValue(level, (count + beyond) / (2 * total), numerator, scale, method)
    return found


def _counts(batch: ScoreBatch, question: str) -> tuple[Array, Array]:
    """The draws that are as extreme as the observed one, and those that are more so."""
    sums, total = batch.sums, batch.total
    if question == "distance":
        down, up = batch.mirrored_sums()
        through, before, upper_through, upper_before = batch.up_to(
            np.minimum(sums, down),
            np.minimum(sums, up) - 1,
            np.maximum(sums, down),
            np.maximum(sums, up) - 1,
        )
        return np.minimum(through + total - upper_before, total), before + total - upper_through
    through, before = batch.up_to(sums, sums - 1)
    if question == "lower":
        return through, before
    if question == "upper":
        return total - before, total - through
    return 2 * np.minimum(through, total - before), 2 * np.minimum(before, total - through)
