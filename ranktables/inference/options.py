"""A test's options, checked."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from numbers import Integral
from typing import Any, NamedTuple

from ranktables.approximate.monte_carlo import MOST_RESAMPLES, USUAL_RESAMPLES
from ranktables.core.levels import TWO_SIDED_RULES
from ranktables.core.rank_test import RankTest
from ranktables.core.statistic import STORED_DECIMALS, Statistic
from ranktables.errors import ArgumentError, one_of
from ranktables.inference.typed_numbers import NO_SHIFT, typed
from ranktables.lookup.arguments import is_number

METHODS = ("auto", "exact", "approximate", "asymptotic", "simulate")
EXACT_METHODS = ("auto", "exact")
MOST_DIGITS = 1000


class Options(NamedTuple):
    """`question` is a tail, or a two-sided rule.

    A statistic with one tail is read in `views`, each of which says whether x and y are swapped.
    `seed` is set only where ties are broken at random; `simulation_seed` is as it was given.
    """

    test: RankTest
    statistic: Statistic
    alternative: str
    two_sided: str
    method: str
    nan_policy: str
    axis: Any
    keepdims: bool
    seed: int | None
    simulation_seed: int | None
    resamples: int | None
    mu: Fraction
    digits: int | None
    question: str
    views: tuple[bool, ...]
    zero_method: str | None = None
    weights: str | None = None
    center: str | None = None


def checked_options(test: RankTest, **given: Any) -> Options:
    """A loop over data sets passes the same options each time, and they are checked once."""
    try:
        return _checked_before(test, **given)
    except TypeError:  # an option that cannot be hashed
        return _checked(test, **given)


def _checked(
    test: RankTest,
    *,
    alternative: str = "two-sided",
    two_sided: str = "doubled",
    method: str = "auto",
    nan_policy: str = "propagate",
    axis: Any = 0,
    keepdims: bool = False,
    ties: str = "average",
    seed: int | None = None,
    decimals: int | None = STORED_DECIMALS,
    resamples: int | None = None,
    mu: Any = 0,
    digits: int | None = None,
) -> Options:
    statistic = test.statistic.with_decimals(decimals)
    alternative = test.checked_alternative(alternative)
    two_sided = one_of("two_sided", two_sided, TWO_SIDED_RULES)
    method = one_of("method", method, METHODS)
    at_random = one_of("ties", ties, ("average", "random")) == "random"
    seed = _checked_seed(seed, at_random, method)
    return Options(
        test=test,
        statistic=statistic,
        alternative=alternative,
        two_sided=two_sided,
        method="approximate" if method == "asymptotic" else method,
        nan_policy=one_of("nan_policy", nan_policy, ("propagate", "omit", "raise")),
        axis=axis,
        keepdims=keepdims,
        seed=seed if at_random else None,
        simulation_seed=seed,
        resamples=_checked_resamples(resamples, method),
        mu=_checked_mu(mu),
        digits=None if digits is None else _integer("digits", digits, MOST_DIGITS),
        question=_question(test, alternative, two_sided),
        views=_views(test, alternative),
    )


_checked_before = lru_cache(maxsize=64, typed=True)(_checked)


def _question(test: RankTest, alternative: str, two_sided: str) -> str:
    if test.statistic.upper_only:
        if two_sided == "distance":
            raise ArgumentError(f"{test.id} has only an upper tail, so it has no distance rule.")
        return "upper"
    if alternative == "two-sided":
        return two_sided
    return "upper" if (alternative == "greater") == test.greater_is_upper else "lower"


def _views(test: RankTest, alternative: str) -> tuple[bool, ...]:
    if not test.statistic.upper_only or len(test.alternatives) == 1:
        return (False,)
    return (False, True) if alternative == "two-sided" else (alternative == "less",)


def _checked_seed(seed: Any, at_random: bool, method: str) -> int | None:
    if not at_random and seed is None:
        return None
    if not at_random and method not in ("auto", "simulate"):
        raise ArgumentError(
            f'seed is only for ties="random" or a simulation, not method="{method}".'
        )
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise ArgumentError(
            f'ties="random" needs a seed, a whole number from 0 up, so that the result can be '
            f"repeated; got {seed!r}."
            if at_random
            else f"seed must be a whole number from 0 up; got {seed!r}."
        )
    return int(seed)


def _checked_resamples(resamples: Any, method: str) -> int | None:
    if resamples is None:
        return USUAL_RESAMPLES if method == "simulate" else None
    if method not in ("auto", "simulate"):
        raise ArgumentError(f'resamples is only for a simulation, not method="{method}".')
    return _integer("resamples", resamples, MOST_RESAMPLES)


def _integer(name: str, given: Any, most: int) -> int:
    if not (is_number(given) and given == given and 1 <= given <= most and given % 1 == 0):
        raise ArgumentError(f"{name} must be a whole number from 1 to {most:,}; got {given!r}.")
    return int(given)


def _checked_mu(mu: Any) -> Fraction:
    if not (is_number(mu) and mu == mu and abs(mu) != math.inf):
        raise ArgumentError(f"mu must be one finite number; got {mu!r}.")
    return Fraction(typed(mu)) if mu else NO_SHIFT
