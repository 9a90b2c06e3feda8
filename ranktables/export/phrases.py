"""Critical values in words."""

import math
from fractions import Fraction

from ranktables.core.design_types import sizes_in_words
from ranktables.core.rank_test import m_and_n
from ranktables.core.statistic import STORED_DECIMALS
from ranktables.lookup.designs import Design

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
    law, sign = design.null(), -1 if upper else 1
    key = design.numerators_around(law, value)[0]
    following = law.around(key - 1)[0] if upper else law.around(key)[1]
    for digits in range(4, 18):
        rounded = math.ceil(Fraction(sign * key * 10**digits, design.scale))
        if following is None or rounded * design.scale < sign * following * 10**digits:
            whole, part = divmod(abs(rounded), 10**digits)
            return f"{'-' * (sign * rounded < 0)}{whole}.{part:0{digits}}"
    return repr(value)


def region_words(design: Design, lower: float | None, upper: float | None) -> str:
    sides = [(lower, "<=", False), (upper, ">=", True)]
    return " or ".join(
        f"{design.test.symbol} {sign} {critical_text(design, value, is_upper)}"
        for value, sign, is_upper in sides
        if value is not None
    )
