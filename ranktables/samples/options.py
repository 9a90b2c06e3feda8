"""A test's options, checked."""

from numbers import Integral
from typing import Any, NamedTuple

from ranktables.catalog.entry import RankTest
from ranktables.catalog.statistic import STORED_DECIMALS, Statistic
from ranktables.errors import ArgumentError, one_of
from ranktables.lookup.arguments import checked_method
from ranktables.samples.pvalues import TWO_SIDED_RULES


class Options(NamedTuple):
    """`question` is a tail, or a two-sided rule.

    A statistic with one tail is read in `views`, each of which says whether x and y are swapped.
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
    question: str
    views: tuple[bool, ...]


def checked_options(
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
) -> Options:
    statistic = test.statistic.with_decimals(decimals)
    alternative = test.checked_alternative(alternative)
    two_sided = one_of("two_sided", two_sided, TWO_SIDED_RULES)
    return Options(
        test=test,
        statistic=statistic,
        alternative=alternative,
        two_sided=two_sided,
        method=checked_method(method),
        nan_policy=one_of("nan_policy", nan_policy, ("propagate", "omit", "raise")),
        axis=axis,
        keepdims=keepdims,
        seed=_checked_seed(one_of("ties", ties, ("average", "random")), seed),
        question=_question(test, alternative, two_sided),
        views=_views(test, alternative),
    )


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


def _checked_seed(ties: str, seed: Any) -> int | None:
    if ties == "average":
        if seed is not None:
            raise ArgumentError('seed is only for ties="random".')
        return None
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise ArgumentError(
            f'ties="random" needs a seed, a whole number from 0 up, so that the result can be '
            f"repeated; got {seed!r}."
        )
    return int(seed)
