"""The types of the tests' arguments, and the help that they share."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias, TypeVar

from numpy.typing import ArrayLike

Data: TypeAlias = ArrayLike | Iterable[Any]
Alternative = Literal["two-sided", "less", "greater"]
Direction = Literal["two-sided", "increasing", "decreasing"]
TwoSided = Literal["doubled", "distance"]
Method = Literal["auto", "exact", "approximate", "asymptotic"]
NanPolicy = Literal["propagate", "omit", "raise"]
Ties = Literal["average", "random"]
ZeroMethod = Literal["wilcox", "pratt"]
Axis = int | tuple[int, ...] | None

Function = TypeVar("Function", bound=Callable[..., Any])

_HELP = {
    "zero_method": "`wilcox` drops zero differences; `pratt` ranks them first.",
    "two_sided": "`doubled` (twice the smaller tail) or `distance` (from the mean).",
    "method": "`auto` is exact within the work limit, and past it approximates and warns;\n"
    "        `exact` raises TooLargeError there; `approximate` always approximates.",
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
