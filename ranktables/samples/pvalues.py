"""From an observed key and its law to a p-value and a mid-p."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import NamedTuple

from ranktables.counting.laws.chance import ALWAYS, SMALLEST, Chance
from ranktables.counting.laws.law import Law, Listing

TWO_SIDED_RULES = ("doubled", "distance")


class Routed(NamedTuple):
    """A p-value and its mid-p, the observed key and its scale, and the result's `method`."""

    level: Chance
    middle: float
    key: int
    scale: float | Fraction
    method: str
    standard_error: float | None = None


def p_values(law: Law, key: int, question: str) -> tuple[Chance, float]:
    """`question` is `lower`, `upper`, `doubled` or `distance`."""
    if question == "distance":
        return _by_distance(law, key)
    if isinstance(law, Listing):
        return _from_counts(law, key, question)
    if question != "doubled":
        level, beyond = law.tails(key, question == "upper")
        return level, level.halfway_to(beyond).value
    upper = law.is_in_upper_half(key)
    level, beyond = law.tails(key, upper)
    middle = level.halfway_to(beyond)
    if level.value > 0.5:
        # The other tail is the complement, unless that would cancel too many digits.
        other = beyond.complement(), level.complement()
        if level.value > 0.99:
            other = law.tails(key, not upper)
        level = other[0] if other[0].at_most(level) else level
        middle = min(middle, other[0].halfway_to(other[1]), key=lambda chance: chance.log)
    return level.plus(level), middle.plus(middle).value


def _from_counts(law: Listing, key: int, question: str) -> tuple[Chance, float]:
    before, through = law.below[bisect_left(law.keys, key)], law.below[bisect_right(law.keys, key)]
    total, equal = law.total, through - before
    if question == "doubled":
        count = 2 * min(through, total - before)
        level, middle = Fraction(min(count, total), total), (count - equal) / total
    else:
        count = through if question == "lower" else total - before
        level, middle = Fraction(count, total), (2 * count - equal) / (2 * total)
    return Chance.of(level), max(middle, SMALLEST)


def _by_distance(law: Law, key: int) -> tuple[Chance, float]:
    mean = law.mean()
    low, high = sorted((Fraction(key), 2 * mean - key))
    below, above = law.tails(math.floor(low)), law.tails(math.ceil(high), upper=True)
    level = below[0].plus(above[0]) if low < high else ALWAYS
    beyond = below[low.denominator == 1].plus(above[high.denominator == 1])
    return level, level.halfway_to(beyond).value
