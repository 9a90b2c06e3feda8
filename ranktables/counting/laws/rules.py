"""The conservative, nearest and randomized rules, decided in whole numbers."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import NamedTuple

from ranktables.counting.laws.chance import ALWAYS, NEVER, TINY, Chance
from ranktables.counting.laws.law import Law, Listing, Moved

FLOAT_ALLOWANCE = Fraction(1, 10**12)


class UndecidedError(Exception):
    """Alpha lies inside a numerical route's error bound: only counts can decide."""


class CountedCut(NamedTuple):
    """Where alpha falls in one tail: `inside` outcomes to `critical`, `through` to `boundary`."""

    critical: int | None
    boundary: int
    inside: int
    through: int


class Cut(NamedTuple):
    """One tail's answer under all three rules."""

    critical: int | None
    boundary: int
    inside: Chance
    through: Chance
    probability: float
    boundary_is_nearer: bool


def counted_cut(listing: Listing, alpha: Fraction, upper: bool) -> CountedCut:
    keys, below, total = listing.keys, listing.below, listing.total
    allowed = alpha.numerator * total // alpha.denominator
    if upper:
        first = bisect_left(below, total - allowed)
        critical = keys[first] if first < len(keys) else None
        return CountedCut(critical, keys[first - 1], total - below[first], total - below[first - 1])
    taken = bisect_right(below, allowed) - 1
    critical = keys[taken - 1] if taken else None
    return CountedCut(critical, keys[taken], below[taken], below[taken + 1])


def rejection_probability(
    alpha: Fraction, total: int, inside: int | Fraction, through: int | Fraction
) -> float:
    """Chance of rejecting at the boundary value that makes the test's size exactly alpha."""
    top, bottom = alpha.as_integer_ratio()
    return float((top * total - inside * bottom) / ((through - inside) * bottom))


def boundary_is_nearer(
    alpha: Fraction, total: int, inside: int | Fraction, through: int | Fraction
) -> bool:
    """An exact tie goes to the smaller level."""
    return (inside + through) * alpha.denominator < 2 * alpha.numerator * total


def cut(law: Law, alpha: Fraction, upper: bool, from_float: bool) -> Cut:
    """Apply the rules to one tail. An alpha that came from a float may mean a level next to it."""
    critical, boundary, inside, through = straddle(law, alpha, upper)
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
        following = law.around(boundary - 1)[0] if upper else law.around(boundary)[1]
        assert following is not None
        return Cut(boundary, following, through, law.tail(following, upper), 0.0, False)
    if meant is inside:
        return Cut(critical, boundary, inside, through, 0.0, False)
    doubt = Fraction(max(inside.error, through.error)) * high
    if doubt and any(abs(x - alpha) <= doubt + allowance for x in (low, high, (low + high) / 2)):
        raise UndecidedError
    probability = rejection_probability(alpha, 1, low, high)
    nearer = boundary_is_nearer(alpha - allowance, 1, low, high)
    return Cut(critical, boundary, inside, through, probability, nearer)


def straddle(law: Law, alpha: Fraction, upper: bool) -> tuple[int | None, int, Chance, Chance]:
    """The last key whose level is within alpha, the next key, and their levels."""
    if isinstance(law, Listing):
        found = counted_cut(law, alpha, upper)
        inside, through = (Chance.of(Fraction(count, law.total)) for count in found[2:])
        return found.critical, found.boundary, inside, through
    if not upper:
        return _search(law, Chance.of(alpha))
    critical, boundary, inside, through = _search(Moved(law, 0, -1), Chance.of(alpha))
    return None if critical is None else -critical, -boundary, inside, through


def _search(law: Law, alpha: Chance) -> tuple[int | None, int, Chance, Chance]:
    """Tails are dear here, so take secant steps on the normal scale, inside a shrinking bracket."""
    critical, inside, first_unknown = None, NEVER, law.low
    boundary, through = law.high, ALWAYS
    probe, step = (law.low + law.high) // 2, (law.high - law.low) // 64
    previous: tuple[int, float] | None = None
    target = _deviate(alpha)
    while first_unknown < boundary:
        level = law.tail(probe)
        within = level.at_most(alpha)
        below, above = probe, probe + 1
        # Finding the attainable neighbours is as dear, so it waits until a step gains nothing.
        if level == (inside if within else through):
            below, above = law._around(probe)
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
    return None if critical is None else law._around(critical)[0], boundary, inside, through


def _deviate(level: Chance) -> float:
    from statistics import NormalDist

    if level.value > TINY:
        return NormalDist().inv_cdf(min(level.value, 1 - 2e-16))
    return -math.sqrt(-2 * level.log - math.log(-4 * math.pi * level.log))
