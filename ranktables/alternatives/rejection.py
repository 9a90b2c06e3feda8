"""The chance that a test rejects under an alternative."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ranktables.alternatives.models import Effects, checked_effects
from ranktables.alternatives.walks import last_states, walk_work
from ranktables.core.algorithms import cheapest
from ranktables.core.arrays import Array
from ranktables.core.levels import Cut
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.core.statistic import STORED_DECIMALS, PooledStatistic
from ranktables.errors import ApproximationWarning, ArgumentError, TooLargeError
from ranktables.lookup.arguments import Alpha, Number, checked_alpha, checked_method
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import design_of

POWER_WORK_LIMIT = 2.5  # for one point; curves and searches repeat it many times
CURVE_WORK_LIMIT = 600.0
MOST_CELLS = 200_000


class Rule(NamedTuple):
    """How a test is run. `alternative` is `less`, `greater` or `two-sided`."""

    alpha: Alpha
    alternative: str
    randomized: bool


class Side(NamedTuple):
    upper: bool
    swapped: bool
    alpha: Alpha


def sides_of(design: Design, rule: Rule) -> list[Side]:
    test = design.test
    if len(test.alternatives) == 1:
        return [Side(True, False, rule.alpha)]
    both = rule.alternative == "two-sided"
    alpha = rule.alpha.halved() if both else rule.alpha
    directions = (False, True) if both else (rule.alternative == "greater",)
    if design.statistic.upper_only:
        return [Side(True, not greater, alpha) for greater in directions]
    return [Side(greater == test.greater_is_upper, False, alpha) for greater in directions]


def find_test_with_power(name: object) -> RankTest:
    test = find_any_test(name)
    if test.design_type.has_power:
        return test
    if test.design_type.fewest == 1 and test.design_type.most:
        pairs = " Pairs count as one sample of differences." * test.design_type.matched
        raise ArgumentError(f"Power is computed for two or more samples; {test.id} has one.{pairs}")
    raise ArgumentError(
        f"Power is not computed for {test.id}, only for tests of two independent samples "
        "and of a trend across groups."
    )


def pooled_statistic(design: Design) -> PooledStatistic:
    find_test_with_power(design.test.id)
    statistic = design.statistic.as_pooled()
    assert statistic is not None
    return statistic


def _cut(design: Design, side: Side) -> Cut:
    if side.swapped:
        design = design.resized(design.sizes[::-1])
    return design.cut(side.alpha, side.upper)


def exact_work(design: Design, rule: Rule, effects: Effects) -> float:
    statistic, sizes = pooled_statistic(design), design.sizes
    if math.prod(size + 1 for size in sizes) > MOST_CELLS:
        return math.inf
    boundaries = [0]
    if not statistic.bell_shaped:  # only these walks shrink with the boundary
        if walk_work(statistic.walk(sizes, boundaries), sizes, 1) > POWER_WORK_LIMIT:
            return math.inf
        boundaries = [_cut(design, side).boundary for side in sides_of(design, rule)]
    work = walk_work(statistic.walk(sizes, boundaries), sizes, effects.width(sum(sizes)))
    return work if work > POWER_WORK_LIMIT or cheapest(statistic.algorithms(sizes)) else math.inf


def exact_powers(design: Design, rules: Sequence[Rule], effects: Effects) -> Array:
    """A row for each rule and a column for each alternative, all from the same walks."""
    cuts = [[(side, _cut(design, side)) for side in sides_of(design, rule)] for rule in rules]
    boundaries = [cut.boundary for each in cuts for _, cut in each]
    walk = pooled_statistic(design).walk(design.sizes, boundaries)
    columns = []
    for model in effects.models(design.sizes, walk.states):
        states, probabilities = last_states(walk, design.sizes, model)
        rows = []
        for rule, each in zip(rules, cuts, strict=True):
            rejects = np.zeros(len(states))
            for side, cut in each:
                keys = (
                    walk.swapped_numerators
                    if side.swapped and walk.swapped_numerators
                    else walk.numerators
                )(states)
                rejects += keys > cut.boundary if side.upper else keys < cut.boundary
                rejects += (keys == cut.boundary) * (cut.probability if rule.randomized else 0.0)
            some = np.flatnonzero(rejects)
            weighed = probabilities[some].T * np.minimum(rejects[some], 1)
            rows.append(np.ascontiguousarray(weighed).sum(axis=1))
        columns.append(np.array(rows))
    powers: Array = np.clip(np.hstack(columns), 0, 1)
    return powers


def approximate_powers(design: Design, rule: Rule, effects: Effects) -> Array:
    from ranktables.alternatives.large_samples import approximate_power

    tails = [(side.upper, float(side.alpha.exact)) for side in sides_of(design, rule)]
    return approximate_power(design.statistic, design.sizes, effects, tails, rule.randomized)


def may_approximate(design: Design, method: str) -> bool:
    """Whether `method` allows the large-sample formula, which only sums of scores and J have."""
    if method == "approximate" and not design.statistic.bell_shaped:
        raise ArgumentError(f'{design.test.id} has no large-sample power. Use method="exact".')
    return method != "exact" and design.statistic.bell_shaped


def largest_exact(design: Design, rule: Rule, effects: Effects, scaled: Any) -> int:
    """The largest m for which `scaled(m)` gives sizes within the work limit, or 0."""
    low, high = 0, 512
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 8)
        within = exact_work(design.resized(scaled(middle)), rule, effects) <= POWER_WORK_LIMIT
        low, high = (middle, high) if within else (low, middle)
    return low


def past_the_limit(design: Design, rule: Rule, effects: Effects, what: str) -> TooLargeError:
    groups = len(design.sizes)
    reach = largest_exact(design, rule, effects, lambda m: (m,) * groups)
    allows = f", which allows {' + '.join([str(reach)] * groups)}" if reach else ""
    way_out = ' method="auto" approximates it.' if design.statistic.bell_shaped else ""
    return TooLargeError(f"{what} is past the work limit for exact power{allows}.{way_out}")


def warn_of_approximation(design: Design, stacklevel: int = 4) -> None:
    warnings.warn(
        f"Exact power for {design} is past the work limit; this is the large-sample approximation.",
        ApproximationWarning,
        stacklevel=stacklevel,
    )


def checked_rule(design: Design, alpha: Any, alternative: Any, randomized: Any) -> Rule:
    pooled_statistic(design)
    if alternative is None:
        raise ArgumentError(f"Say which alternative: one of {', '.join(design.test.alternatives)}.")
    if randomized not in (True, False):
        raise ArgumentError(f"randomized must be True or False; got {randomized!r}.")
    return Rule(
        checked_alpha(alpha), design.test.checked_alternative(alternative), bool(randomized)
    )


def power_and_method(
    design: Design, rule: Rule, delta: Any, shift: Any, method: str
) -> tuple[Any, str]:
    effects = checked_effects(delta, shift, None if design.statistic.samples else len(design.sizes))
    method = checked_method(method)
    approximable = may_approximate(design, method)
    work = math.inf if method == "approximate" else exact_work(design, rule, effects)
    if work <= POWER_WORK_LIMIT:
        if len(effects.points) > (most := int(CURVE_WORK_LIMIT / work)):
            raise TooLargeError(f"An exact power curve for {design} takes at most {most:,} points.")
        return effects.shaped(exact_powers(design, [rule], effects)[0]), "exact"
    if not approximable:
        raise past_the_limit(design, rule, effects, str(design))
    if method == "auto":
        warn_of_approximation(design)
    return effects.shaped(approximate_powers(design, rule, effects)), "approximate"


def power(
    test: str,
    *sizes: int | Iterable[int],
    alpha: Number = 0.05,
    alternative: str | None = None,
    delta: Any = None,
    shift: Any = None,
    randomized: bool = False,
    method: str = "auto",
    decimals: int | None = STORED_DECIMALS,
) -> Any:
    """The chance of rejecting when y has distribution F^delta, or is normal and shifted.

    `alternative` and one of `delta` and `shift` are required. `delta` > 1 and `shift` > 0 make y
    larger, so they go with `less`. An array gives a power curve. `jonckheere` takes one delta for
    each group.

    >>> import ranktables as rt
    >>> p = rt.power("savage", 4, 4, alpha=0.1, alternative="less", delta=2.5893, randomized=True)
    >>> round(p, 4)
    0.4288
    """
    design = design_of(None, find_test_with_power(test).id, sizes, decimals)
    rule = checked_rule(design, alpha, alternative, randomized)
    return power_and_method(design, rule, delta, shift, method)[0]
