"""From an observed key and its law to a p-value and a mid-p."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction

from ranktables.counting.laws.chance import ALWAYS, SMALLEST, Chance
from ranktables.counting.laws.law import Law, Listing

TWO_SIDED_RULES = ("doubled", "distance")


def p_values(law: Law, key: int, question: str) -> tuple[Chance, float]:
    """`question` is `lower`, `upper`, `doubled` or `distance`."""
    if question == "distance":
        return _by_distance(law, key)
    if isinstance(law, Listing):
        return _from_counts(law, key, question)
    if question != "doubled":
        level, beyond = _tails(law, key, question == "upper")
        return level, level.halfway_to(beyond).value
    upper = 2 * key > law.low + law.high
    level, beyond = _tails(law, key, upper)
    middle = level.halfway_to(beyond)
    if level.value > 0.5:
        # The other tail is the complement, unless that would cancel too many digits.
        other = beyond.complement(), level.complement()
        if level.value > 0.99:
            other = _tails(law, key, not upper)
        level = other[0] if other[0].at_most(level) else level
        middle = min(middle, other[0].halfway_to(other[1]), key=lambda chance: chance.log)
    return level.plus(level), middle.plus(middle).value


def _tails(law: Law, key: int, upper: bool) -> tuple[Chance, Chance]:
    """With the observed value, and without it."""
    return law.tail(key, upper), law.tail(key + 1 if upper else key - 1, upper)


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
    level = ALWAYS
    if low < high:
        level = law.tail(math.floor(low)).plus(law.tail(math.ceil(high), upper=True))
    beyond = law.tail(math.ceil(low) - 1).plus(law.tail(math.floor(high) + 1, upper=True))
    return level, level.halfway_to(beyond).value
