"""From tails to p-values, and the conservative, nearest and randomized rules for alpha."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import NamedTuple

from ranktables.core.distributions import FrequencyTable, Moved, NullDistribution
from ranktables.core.probability import ALWAYS, NEVER, SMALLEST, TINY, Probability

FLOAT_ALLOWANCE = Fraction(1, 10**12)
TWO_SIDED_RULES = ("doubled", "distance")


class UndecidedError(Exception):
    """Alpha lies inside a numerical algorithm's error bound: only counts can decide."""


class IntegerCut(NamedTuple):
    """Where alpha falls in one tail: `inside` outcomes to `critical`, `through` to `boundary`."""

    critical: int | None
    boundary: int
    inside: int
    through: int


class Cut(NamedTuple):
    """One tail's answer under all three rules."""

    critical: int | None
    boundary: int
    inside: Probability
    through: Probability
    probability: float
    boundary_is_nearer: bool


def integer_cut(frequencies: FrequencyTable, alpha: Fraction, upper: bool) -> IntegerCut:
    numerators, below, total = frequencies.numerators, frequencies.below, frequencies.total
    allowed = alpha.numerator * total // alpha.denominator
    if upper:
        first = bisect_left(below, total - allowed)
        critical = numerators[first] if first < len(numerators) else None
        return IntegerCut(
            critical, numerators[first - 1], total - below[first], total - below[first - 1]
        )
    m = bisect_right(below, allowed) - 1
    critical = numerators[m - 1] if m else None
    return IntegerCut(critical, numerators[m], below[m], below[m + 1])


def rejection_probability(
    alpha: Fraction, total: int, inside: int | Fraction, through: int | Fraction
) -> float:
    """Probability of rejecting at the boundary value that makes the test's size exactly alpha."""
    top, bottom = alpha.as_integer_ratio()
    return float((top * total - inside * bottom) / ((through - inside) * bottom))


def boundary_is_nearer(
    alpha: Fraction, total: int, inside: int | Fraction, through: int | Fraction
) -> bool:
    """An exact tie goes to the smaller level."""
    return (inside + through) * alpha.denominator < 2 * alpha.numerator * total


def cut(null: NullDistribution, alpha: Fraction, upper: bool, from_float: bool) -> Cut:
    """Apply the rules to one tail. An alpha that came from a float may mean a level next to it."""
    critical, boundary, inside, through = straddle(null, alpha, upper)
    low, high = inside.fraction(), through.fraction()
    allowance = FLOAT_ALLOWANCE * alpha if from_float else 0
    meant = None
    if from_float:
        nearest = min((inside, through), key=lambda level: abs(level.fraction() - alpha))
        slack = allowance - Fraction(nearest.error) * alpha
        handed_back = nearest.value == float(alpha)
        if nearest.log < 0 and (handed_back or abs(nearest.fraction() - alpha) <= slack):
            meant = nearest
    if meant is through:
        following = null.around(boundary - 1)[0] if upper else null.around(boundary)[1]
        assert following is not None
        return Cut(boundary, following, through, null.tail(following, upper), 0.0, False)
    if meant is inside:
        return Cut(critical, boundary, inside, through, 0.0, False)
    doubt = Fraction(max(inside.error, through.error)) * high
    if doubt and any(abs(x - alpha) <= doubt + allowance for x in (low, high, (low + high) / 2)):
        raise UndecidedError
    probability = rejection_probability(alpha, 1, low, high)
    nearer = boundary_is_nearer(alpha - allowance, 1, low, high)
    return Cut(critical, boundary, inside, through, probability, nearer)


def straddle(
    null: NullDistribution, alpha: Fraction, upper: bool
) -> tuple[int | None, int, Probability, Probability]:
    """The last numerator whose level is within alpha, the next numerator, and their levels."""
    if isinstance(null, FrequencyTable):
        found = integer_cut(null, alpha, upper)
        inside, through = (Probability.of(Fraction(count, null.total)) for count in found[2:])
        return found.critical, found.boundary, inside, through
    if not upper:
        return _search(null, Probability.of(alpha))
    critical, boundary, inside, through = _search(Moved(null, 0, -1), Probability.of(alpha))
    return None if critical is None else -critical, -boundary, inside, through


def _search(
    null: NullDistribution, alpha: Probability
) -> tuple[int | None, int, Probability, Probability]:
    """Tails are costly, so take secant steps on the normal scale, inside a shrinking bracket."""
    critical, inside, first_unknown = None, NEVER, null.low
    boundary, through = null.high, ALWAYS
    probe, step = (null.low + null.high) // 2, (null.high - null.low) // 64
    previous: tuple[int, float] | None = None
    target = _deviate(alpha)
    while first_unknown < boundary:
        level = null.tail(probe)
        within = level.at_most(alpha)
        below, above = probe, probe + 1
        # Finding the attainable neighbours is as costly, so it waits until a step gains nothing.
        if level == (inside if within else through):
            below, above = null._around(probe)
        if within:
            critical, inside, first_unknown = below, level, above
        else:
            boundary, through = below, level
        miss = _deviate(level) - target
        room = (boundary - first_unknown) // 2
        if previous is not None and abs(miss) < 0.7 * abs(previous[1]):
            step = abs(int((probe - previous[0]) * Fraction(miss / (miss - previous[1]))))
            step = room if step > 2 * room else step
        else:
            step = min(2 * step + 1, room)
        previous = probe, miss
        probe = min(max(probe + step if within else probe - step, first_unknown), boundary - 1)
    return None if critical is None else null._around(critical)[0], boundary, inside, through


def _deviate(level: Probability) -> float:
    from statistics import NormalDist

    if level.value > TINY:
        return NormalDist().inv_cdf(min(level.value, 1 - 2e-16))
    return -math.sqrt(-2 * level.log - math.log(-4 * math.pi * level.log))


class PValue(NamedTuple):
    """A p-value and its mid-p. Where it `is_bound`, the truth is only known to be no larger."""

    level: Probability
    middle: float
    standard_error: float | None = None
    is_bound: bool = False


def p_values(null: NullDistribution, numerator: int, question: str) -> tuple[Probability, float]:
    """`question` is `lower`, `upper`, `doubled` or `distance`."""
    if question == "distance":
        return _by_distance(null, numerator)
    if isinstance(null, FrequencyTable):
        return _from_counts(null, numerator, question)
    if question != "doubled":
        level, beyond = null.tails(numerator, question == "upper")
        return level, level.halfway_to(beyond).value
    upper = null.is_in_upper_half(numerator)
    level, beyond = null.tails(numerator, upper)
    middle = level.halfway_to(beyond)
    if level.value > 0.5:
        # The other tail is the complement, unless that would cancel too many digits.
        other = beyond.complement(), level.complement()
        if level.value > 0.99:
            other = null.tails(numerator, not upper)
        level = other[0] if other[0].at_most(level) else level
        middle = min(middle, other[0].halfway_to(other[1]), key=lambda probability: probability.log)
    return level.plus(level), middle.plus(middle).value


def normal_level(z: float, question: str) -> Probability:
    """By the normal curve, with no continuity correction. A statistic that cannot vary has 1."""
    if math.isnan(z):
        return ALWAYS
    sides, beyond = {"lower": (1, -z), "upper": (1, z)}.get(question, (2, abs(z)))
    if beyond < 30:
        return Probability.from_value(sides * math.erfc(beyond / math.sqrt(2)) / 2, 0)
    mills = math.log(sides * (1 - beyond**-2 + 3 * beyond**-4) / beyond / math.sqrt(2 * math.pi))
    return Probability.from_log(mills - beyond**2 / 2, 0)


def _from_counts(null: FrequencyTable, numerator: int, question: str) -> tuple[Probability, float]:
    before, through = (
        null.below[bisect_left(null.numerators, numerator)],
        null.below[bisect_right(null.numerators, numerator)],
    )
    total, equal = null.total, through - before
    if question == "doubled":
        count = 2 * min(through, total - before)
        level, middle = Fraction(min(count, total), total), (count - equal) / total
    else:
        count = through if question == "lower" else total - before
        level, middle = Fraction(count, total), (2 * count - equal) / (2 * total)
    return Probability.of(level), max(middle, SMALLEST)


def _by_distance(null: NullDistribution, numerator: int) -> tuple[Probability, float]:
    mean = null.mean()
    low, high = sorted((Fraction(numerator), 2 * mean - numerator))
    below, above = null.tails(math.floor(low)), null.tails(math.ceil(high), upper=True)
    level = below[0].plus(above[0]) if low < high else ALWAYS
    beyond = below[low.denominator == 1].plus(above[high.denominator == 1])
    return level, level.halfway_to(beyond).value
