"""Which rank orders are more probable than which for every delta > 1, decided exactly."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from ranktables.alternatives.optimal import orders_rejected
from ranktables.alternatives.orders import (
    all_orders,
    checked_order,
    checked_pair,
    multiply_out,
    places,
)
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.arguments import Number, is_number

MOST_ORDERS = 1000  # 6 + 6
LONGEST_ORDER = 60

Polynomial = list[int]  # constant first


def _shifted(order: str) -> Polynomial:
    """f as a polynomial in s = delta - 1."""
    return multiply_out([(u + v, v) for u, v in places(order)])


def _trimmed(p: Polynomial) -> Polynomial:
    while p and p[-1] == 0:
        p = p[:-1]
    return p


def _variations(signs: Iterable[int]) -> int:
    return sum(a != b for a, b in pairwise(sign > 0 for sign in signs if sign))


def _positive_roots(p: Polynomial) -> tuple[int, Polynomial]:
    """Sturm's count of the distinct roots above 0, and the gcd of p and its derivative."""
    chain, following = [p], [power * c for power, c in enumerate(p)][1:]
    while following:
        chain.append(following)
        rest, lead = chain[-2], following[-1]
        while len(rest) >= len(following):
            top = rest[-1] if lead > 0 else -rest[-1]
            aligned = [0] * (len(rest) - len(following)) + following
            rest = _trimmed([abs(lead) * a - top * b for a, b in zip(rest, aligned, strict=True)])
        content = math.gcd(*rest)
        following = [-c // content for c in rest]
    return _variations(q[0] for q in chain) - _variations(q[-1] for q in chain), chain[-1]


def _is_smaller(f: Polynomial, g: Polynomial, strictly: bool) -> bool:
    """Whether f < g, or f <= g, for every s > 0."""
    gap = _trimmed(_trimmed([b - a for a, b in zip(f, g, strict=True)])[::-1])[::-1]
    if not gap:
        return not strictly
    if gap[0] < 0 or gap[-1] < 0:
        return False
    if min(gap) >= 0:
        return True
    roots, repeated = _positive_roots(gap)
    if strictly:
        return roots == 0
    # The sign changes only at roots of odd multiplicity.
    sign = -1
    while len(repeated) > 1:
        more, repeated = _positive_roots(repeated)
        roots, sign = roots + sign * more, -sign
    return roots == 0


def _same_sizes(orders: Iterable[str]) -> tuple[int, int]:
    sizes = {(order.count("0"), order.count("1")) for order in orders}
    if len(sizes) != 1:
        raise ArgumentError("The rank orders must all have the same numbers of 0s and of 1s.")
    return sizes.pop()


def dominates(order: str, other: str) -> bool:
    """Whether `order` is more probable than `other` for every delta > 1.

    >>> import ranktables as rt
    >>> rt.lehmann.dominates("0011", "0101")
    True
    """
    order, other = checked_order(order), checked_order(other)
    if sum(_same_sizes((order, other))) > LONGEST_ORDER:
        raise TooLargeError(f"Dominance is decided for orders of at most {LONGEST_ORDER} places.")
    return _is_smaller(_shifted(order), _shifted(other), strictly=True)


def _ranked(m: int, n: int) -> list[tuple[Polynomial, str]]:
    """By falling probability just above delta = 1, so an order dominates only later ones."""
    m, n = checked_pair(m, n, MOST_ORDERS, LONGEST_ORDER)
    return sorted((_shifted(order), order) for order in all_orders(m, n))


def partial_order(m: int, n: int) -> list[tuple[str, str]]:
    """The covering pairs: the first dominates the second, and no order lies between them."""
    ranked = _ranked(m, n)
    beaten = np.zeros((len(ranked), len(ranked)), bool)
    pairs = []
    for i in range(len(ranked) - 1, -1, -1):
        for j in range(i + 1, len(ranked)):
            if not beaten[i, j] and _is_smaller(ranked[i][0], ranked[j][0], strictly=True):
                pairs.append((ranked[i][1], ranked[j][1]))
                beaten[i] |= beaten[j]
                beaten[i, j] = True
    return sorted(pairs)


def has_uniformly_most_powerful(m: int, n: int, alpha: Number = 0.05) -> bool:
    """Whether one rank test of size alpha is the most powerful at every delta > 1."""
    polynomials = [f for f, _ in _ranked(m, n)]
    taken = orders_rejected(alpha, len(polynomials))
    # An order that is rejected in part stands on both sides.
    inside, outside = polynomials[: math.ceil(taken)], polynomials[math.floor(taken) :]
    return all(_is_smaller(f, g, strictly=False) for f in inside[::-1] for g in outside)


def is_admissible(region: Iterable[str] | Mapping[str, float]) -> bool:
    """Savage's criterion: the test always rejects on whatever dominates an order it may reject on.

    `region` lists the orders rejected, or maps orders to their chances of rejection. False proves
    the test inadmissible. True means that no exchange of one order for another improves it.
    """
    if isinstance(region, str) or not isinstance(region, Iterable):
        raise ArgumentError('A region is a list of rank orders, such as ["0011", "0101"].')
    given = region if isinstance(region, Mapping) else dict.fromkeys(map(checked_order, region), 1)
    weights = {checked_order(order): weight for order, weight in given.items()}
    if not all(is_number(weight) and 0 <= weight <= 1 for weight in weights.values()):
        raise ArgumentError("A chance of rejecting must lie between 0 and 1.")
    if not weights:
        return True
    ranked = _ranked(*_same_sizes(weights))
    rejected = [f for f, order in ranked if weights.get(order, 0) > 0]
    spared = [f for f, order in ranked if weights.get(order, 0) < 1]
    return not any(_is_smaller(f, g, strictly=True) for f in spared for g in rejected)
