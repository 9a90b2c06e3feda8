"""The types of the tests' arguments, and the help that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, Protocol, TypeAlias, TypeVar

from ranktables.core.rank_test import RankTest


class HasArray(Protocol):
    def __array__(self) -> Any: ...


Data: TypeAlias = Iterable[Any] | HasArray | float

Alternative = Literal["two-sided", "less", "greater"]

Direction = Literal["two-sided", "increasing", "decreasing"]

TwoSided = Literal["doubled", "distance"]

Method = Literal["auto", "exact", "approximate", "asymptotic", "simulate"]

NanPolicy = Literal["propagate", "omit", "raise"]

Center = Literal["median"] | None
Ties = Literal["average", "random"]

ZeroMethod = Literal["wilcox", "pratt", "zsplit"]

Shift: TypeAlias = float | Fraction | Decimal

Axis = int | tuple[int, ...] | None


Function = TypeVar("Function", bound=Callable[..., Any])


_HELP = {
    "zero_method": "`wilcox` drops zero differences; `pratt` ranks them first; `zsplit` also\n"
    "        counts half of their ranks as positive.",
    "two_sided": "`doubled` (twice the smaller tail) or `distance` (from the mean).",
    "method": "`auto` is exact within the budget, and past it approximates and warns;\n"
    "        `exact` raises TooLargeError there; `approximate` always uses a formula, and\n"
    "        `simulate` always draws at random.",
    "resamples": "how many draws `simulate` makes: 9999 unless given.",
    "seed": "for a simulation, which otherwise uses a fixed one, or for ties broken at random.",
    "mu": "the shift of x under the null hypothesis, taken off as typed.",
    "digits": "round to this many significant digits before ranking.",
    "nan_policy": "as in scipy.stats, like `axis` and `keepdims`.",
    "ties": "`average` gives tied values their mean score; `random` breaks ties from `seed`.",
    "center": "`median` first takes each sample's median from it. The result is then not exact.",
    "decimals": "the scores are round(10^decimals * a), or None for a itself.",
}


_FUNCTIONS: dict[str, Callable[..., Any]] = {}


def public(function: Function) -> Function:
    """Marks a test's function, and has pickles name `ranktables` itself."""
    function.__module__ = "ranktables"
    _FUNCTIONS[function.__name__] = function
    return function


def function_for(test: RankTest) -> Callable[..., Any]:
    return _FUNCTIONS[test.id]


def add_help(test: RankTest) -> None:
    """Describes the shared options that affect this test. Its function may accept others."""
    function, statistic = function_for(test), test.statistic
    idle = {"decimals": not statistic.takes_decimals, "two_sided": statistic.upper_only}
    names = [name for name in function.__annotations__ if name in _HELP and not idle.get(name)]
    lines = [f"{name}: {_HELP[name]}" for name in names]
    lines += ["", "The Result unpacks as `statistic, pvalue`, and prints as a sentence."]
    function.__doc__ = "\n    ".join([function.__doc__ or "", *lines])
