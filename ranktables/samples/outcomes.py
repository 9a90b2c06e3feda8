"""One test's numbers, from its evidence and the laws chosen for it."""

import math
from typing import Any, NamedTuple

from ranktables.caching import ANSWERS
from ranktables.catalog.statistic import Sizes
from ranktables.lookup.tables import default_file
from ranktables.samples.evidence import Case
from ranktables.samples.options import EXACT_METHODS, Options
from ranktables.samples.pvalues import Routed
from ranktables.samples.routing import route_all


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
    routes = iter(route_all(options, [view for case in cases for view in case.views]))
    return [outcome_of(options, case, [next(routes) for _ in case.views]) for case in cases]


def _remembered_outcome(options: Options, case: Case) -> Outcome:
    """Without ties, an exact answer depends on the data only through the sizes and the keys."""
    name = None
    if case.views and case.views[0].key is not None and options.method in EXACT_METHODS:
        asked = options.statistic.name, options.test.id, options.question, options.views
        name = default_file().token, asked, *[view[:2] for view in case.views]
        known: Outcome | None = ANSWERS.get(name)
        if known is not None:
            return known
    outcome = outcome_of(options, case, route_all(options, case.views))
    if name is not None and outcome.method != "approximate":
        exact = outcome.exact_pvalue
        bits = 0 if exact is None else exact.denominator.bit_length()
        ANSWERS.put(name, outcome, 500 + (bits + abs(case.views[0].key or 0).bit_length()) // 3)
    return outcome


def outcome_of(options: Options, case: Case, routes: list[Routed]) -> Outcome:
    if not routes:
        return Outcome(sizes=case.sizes)
    routed, swapped = routes[0], options.views[0]
    level, middle = routed.level, routed.middle
    if len(routes) == 2:  # a statistic with one tail, read in both directions
        if not level.at_most(routes[1].level):
            routed, swapped = routes[1], True
        level, middle = routed.level.plus(routed.level), min(2 * middle, 2 * routes[1].middle, 1.0)
    _, _, key, scale, method, error = routed
    whole = options.statistic.whole and key % scale == 0
    first = case.views[0]
    return Outcome(
        statistic=int(key // scale) if whole else float(key / scale),
        pvalue=level.value,
        log_pvalue=level.log,
        exact_pvalue=level.exact if method in ("table", "exact") else None,
        mid_pvalue=middle,
        method=method,
        sizes=first.sizes[::-1] if options.views[0] else first.sizes,
        ties=first.has_ties,
        swapped=swapped,
        standard_error=error and error * len(routes),
    )
