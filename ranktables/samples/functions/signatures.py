"""The types of the tests' arguments, and the help that they share."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypeVar

from numpy.typing import ArrayLike

Data: TypeAlias = ArrayLike | Iterable[Any]
Alternative = Literal["two-sided", "less", "greater"]
Direction = Literal["two-sided", "increasing", "decreasing"]
TwoSided = Literal["doubled", "distance"]
Method = Literal["auto", "exact", "approximate", "asymptotic", "simulate"]
NanPolicy = Literal["propagate", "omit", "raise"]
Ties = Literal["average", "random"]
ZeroMethod = Literal["wilcox", "pratt", "zsplit"]
Shift: TypeAlias = float | Fraction | Decimal
Axis = int | tuple[int, ...] | None

Function = TypeVar("Function", bound=Callable[..., Any])

_HELP = {
    "zero_method": "`wilcox` drops zero differences; `pratt` ranks them first; `zsplit` also\n"
    "        counts half of their ranks as positive.",
    "two_sided": "`doubled` (twice the smaller tail) or `distance` (from the mean).",
    "method": "`auto` is exact within the work limit, and past it approximates and warns;\n"
    "        `exact` raises TooLargeError there; `approximate` always uses a formula, and\n"
    "        `simulate` always draws at random.",
    "resamples": "how many draws `simulate` makes: 9999 unless given.",
    "seed": "for a simulation, which otherwise uses a fixed one, or for ties broken at random.",
    "mu": "the shift of x under the null hypothesis, taken off as typed.",
    "digits": "round to this many significant digits before ranking.",
    "nan_policy": "as in scipy.stats, like `axis` and `keepdims`.",
    "ties": "`average` gives tied values their mean score; `random` breaks ties from `seed`.",
    "decimals": "for normal scores only: round(10^decimals * a), or None for a itself.",
}


def public(function: Function) -> Function:
    """Adds the help for the shared options, and has pickles name `ranktables` itself."""
    options = [f"{name}: {_HELP[name]}" for name in function.__annotations__ if name in _HELP]
    lines = [*options, "", "The Result unpacks as `statistic, pvalue`, and prints as a sentence."]
    function.__doc__ = "\n    ".join([function.__doc__ or "", *lines])
    function.__module__ = "ranktables"
    return function
