"""One test's numbers, from its evidence and the laws chosen for it."""

import math
from typing import Any, NamedTuple

from ranktables.catalog.statistic import Sizes
from ranktables.samples.evidence import Case
from ranktables.samples.options import Options
from ranktables.samples.pvalues import p_values
from ranktables.samples.routing import Routed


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


def outcome_of(options: Options, case: Case, routes: list[Routed]) -> Outcome:
    if not routes:
        return Outcome(sizes=case.sizes)
    routed, swapped = routes[0], options.views[0]
    level, middle = p_values(routed.law, routed.key, options.question)
    if len(routes) == 2:  # a statistic with one tail, read in both directions
        other, other_middle = p_values(routes[1].law, routes[1].key, options.question)
        if not level.at_most(other):
            level, routed, swapped = other, routes[1], True
        level, middle = level.plus(level), min(2 * middle, 2 * other_middle, 1.0)
    _, key, scale, method, error = routed
    first = case.views[0]
    return Outcome(
        statistic=key // scale if options.statistic.whole and key % scale == 0 else key / scale,
        pvalue=level.value,
        log_pvalue=level.log,
        exact_pvalue=level.exact if method in ("table", "exact") else None,
        mid_pvalue=middle,
        method=method,
        sizes=first.sizes[::-1] if options.views[0] else first.sizes,
        ties=first.key is None,
        swapped=swapped,
        standard_error=error and error * len(routes),
    )
