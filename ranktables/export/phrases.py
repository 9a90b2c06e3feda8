"""Critical values in words."""

import math
from collections.abc import Callable
from fractions import Fraction

from ranktables.core.algorithms import cheapest
from ranktables.core.design_types import sizes_in_words
from ranktables.core.rank_test import RankTest, m_and_n
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.lookup.arguments import Number, as_typed
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import Distribution
from ranktables.wording import probability_text

MOST_SIZES_TRIED = 1000
SEARCH_BUDGET = 0.5  # in the unit of an algorithm's cost, about seconds

TAIL_WORDS = {"lower": "lower tail", "upper": "upper tail", "two-sided": "two-sided"}


def heading(design: Design) -> str:
    m, n = m_and_n(design.sizes, design.statistic.samples)
    if m and design.test.design_type.size_names:
        sizes = design.test.design_type.design_words(design.sizes)
    elif n:
        sizes = f"m = {m}, " * bool(m) + f"n = {n}"
    else:
        sizes = f"groups of {sizes_in_words(design.sizes)}"
    return f"{design.test.title}{scores_note(design)}, {sizes}"


def scores_note(design: Design) -> str:
    decimals = getattr(design.statistic, "decimals", STORED_DECIMALS)
    if decimals == STORED_DECIMALS:
        return ""
    return " (unrounded scores)" if decimals is None else f" (scores times 10^{decimals}, rounded)"


def critical_text(design: Design, value: float, upper: bool) -> str:
    """A short decimal that cuts off exactly the same attainable values.

    Rounding to the nearest could put the critical value itself outside its printed region.
    """
    if design.statistic.is_integer:
        return str(value)
    null, sign = design.null(), -1 if upper else 1
    numerator = design.numerators_around(null, value)[0]
    following = null.around(numerator - 1)[0] if upper else null.around(numerator)[1]
    for digits in range(4, 18):
        rounded = math.ceil(Fraction(sign * numerator * 10**digits, design.scale))
        if following is None or rounded * design.scale < sign * following * 10**digits:
            integer, part = divmod(abs(rounded), 10**digits)
            return f"{'-' * (sign * rounded < 0)}{integer}.{part:0{digits}}"
    return repr(value)


def region_words(design: Design, lower: float | None, upper: float | None) -> str:
    sides = [(lower, "<=", False), (upper, ">=", True)]
    return " or ".join(
        f"{design.test.symbol} {sign} {critical_text(design, value, is_upper)}"
        for value, sign, is_upper in sides
        if value is not None
    )


def tail_words(test: RankTest, tail: str) -> str:
    return TAIL_WORDS[tail] + " (one-sided)" * serves_one_direction(test)


def serves_one_direction(test: RankTest) -> bool:
    """Its statistic, unlike H or the two-sided D, is blind to a difference the other way."""
    return test.statistic.upper_only and len(test.alternatives) > 1


def one_sided_note(test: RankTest) -> str:
    return serves_one_direction(test) * (
        f" The levels are one-sided: a large {test.symbol} means that {test.tail_meanings[1]}. "
        "A two-sided test also tries the samples swapped, and uses alpha/2 for each."
    )


def level_words(test: RankTest, tail: str) -> str:
    if tail == "two-sided":
        return "two-sided level"
    return "one-sided level" if len(test.alternatives) > 1 else "level"


def has_groups(design: Design) -> bool:
    """Whether its sizes are those of two or more separate samples."""
    return len(design.sizes) > 1 and not design.test.design_type.matched


def no_region_words(design: Design, alpha: Number, tail: str) -> str:
    null, words = design.null(), design.test.design_type.design_words
    lower, upper = null.tail(null.low).value, null.tail(null.high, upper=True).value
    smallest = {"lower": lower, "upper": upper}.get(tail, min(1, 2 * lower, 2 * upper))
    longer = _first_to_reach(design, alpha, tail, lambda sizes: len(sizes) - 1)
    ways = {longer: " if only the last group grows" * has_groups(design)}
    if has_groups(design):
        ones = design.resized((1,) * len(design.sizes))
        equal = _first_to_reach(ones, alpha, tail, lambda sizes: sizes.count(min(sizes)) - 1)
        ways.pop(equal, None)
        ways = {equal: " in groups of nearly equal size", **ways}
    reached = ", or ".join(words(sizes) + how for sizes, how in ways.items() if sizes)
    return (
        f"No critical value: with {words(design.sizes)} the smallest "
        f"{level_words(design.test, tail)} is {probability_text(smallest)}. "
        f"A randomized test reaches {alpha}."
    ) + f" Otherwise it takes at least {reached}." * bool(reached)


def _first_to_reach(
    design: Design, alpha: Number, tail: str, place_to_grow: Callable[[Sizes], int]
) -> Sizes | None:
    """The first sizes with a critical value, adding a value at a time while that is quick."""
    spent = 0.0
    for _ in range(MOST_SIZES_TRIED):
        # With fewer than 1 / alpha outcomes, none is rare enough.
        if design.statistic.total(design.sizes) * as_typed(alpha) > 0.99:
            if not design.is_stored:
                algorithm = cheapest(design.statistic.algorithms(design.sizes))
                if algorithm is None or (spent := spent + algorithm.cost) > SEARCH_BUDGET:
                    break
            region = Distribution(design).critical_values(alpha, tail)
            if (region.lower, region.upper) != (None, None):
                return design.sizes
        place = place_to_grow(design.sizes)
        design = design.resized(tuple(n + (i == place) for i, n in enumerate(design.sizes)))
    return None
