"""Rank orders: their probabilities, which dominate which, and the optimal tests (Savage, 1956).

An order lists the pooled data rising: 0 for x, 1 for y.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, combinations, pairwise
from numbers import Rational
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.special import ndtri

from ranktables.alternatives.planning import upper_f_point
from ranktables.alternatives.walks import Effects, checked_effects, last_states
from ranktables.core.algorithms import arrangement_bits
from ranktables.core.arrays import Array, count_dtype
from ranktables.core.levels import FLOAT_ALLOWANCE
from ranktables.core.rank_test import checked_size
from ranktables.core.statistic import Sizes, Walk
from ranktables.errors import ArgumentError, RankTablesError, TooLargeError
from ranktables.lookup.arguments import Number, as_typed, checked_alpha, is_number
from ranktables.lookup.tables import design_of

LONGEST_ORDER = 200
MOST_ORDERS = 3_000_000  # 12 + 12
MOST_ORDERS_UNDER_SHIFT = 50_000  # 9 + 9
MOST_COMPARED_ORDERS = 1000  # 6 + 6
LONGEST_COMPARED_ORDER = 60

Polynomial = list[int]  # constant first
MOST_STRINGENT_ORDERS = 3500  # 7 + 7
DELTAS = np.exp(np.geomspace(1e-3, 12, 4000))  # the regret vanishes toward both ends
MAGNIFIED = 1e4  # regrets are far below the solver's own tolerance


def single_effect(delta: Any, shift: Any) -> Effects:
    effects = checked_effects(delta, shift)
    if effects.shape:
        raise ArgumentError("Give one delta or one shift here, not an array.")
    return effects


def checked_order(order: Any) -> str:
    text = order
    if isinstance(order, list | tuple | np.ndarray):
        text = "".join(str(place) if place in (0, 1) else "?" for place in order)
    if not isinstance(text, str) or set(text) != {"0", "1"}:
        raise ArgumentError(
            f'A rank order is a string of 0 (x) and 1 (y) with both, such as "0101"; got {order!r}.'
        )
    if len(text) > LONGEST_ORDER:
        raise TooLargeError(f"A rank order may have at most {LONGEST_ORDER} places.")
    return text


def checked_pair(m: Any, n: Any, most: int, longest: int = LONGEST_ORDER) -> tuple[int, int]:
    m, n = checked_size(m), checked_size(n)
    if m + n > longest or arrangement_bits(m, n) > math.log2(most + 0.5):
        raise TooLargeError(
            f"This goes through every rank order, and takes at most {most:,} of them, of at most "
            f"{longest} places; {m} and {n} values are past that."
        )
    return m, n


def all_orders(m: int, n: int) -> list[str]:
    """In alphabetical order."""
    everything = (1 << (m + n)) - 1
    bits = [1 << place for place in range(m + n - 1, -1, -1)]
    return [f"{everything - sum(xs):0{m + n}b}" for xs in combinations(bits, m)]


def places(order: str) -> list[tuple[int, int]]:
    """The numbers of 0s and of 1s up to each place."""
    return [(i - ones, ones) for i, ones in enumerate(accumulate(map(int, order)), 1)]


def multiply_out(factors: list[tuple[int, int]]) -> list[int]:
    """The coefficients of the product of the factors a + b t, constant first."""
    product = [1]
    for a, b in factors:
        product = [a * p + b * q for p, q in zip([*product, 0], [0, *product], strict=True)]
    return product


def polynomial(order: str) -> tuple[int, ...]:
    """The coefficients of f, constant first, where P(order) = m! n! delta^n / f(delta).

    >>> import ranktables as rt
    >>> rt.lehmann.polynomial("01")
    (1, 1)
    """
    order = checked_order(order)
    return tuple(multiply_out(places(order))[: len(order) - order.index("1") + 1])


def probability(order: str, delta: Any = None, *, shift: Any = None) -> Any:
    """P(order) when y has distribution F^delta, or is normal and shifted.

    An int or a Fraction for `delta` gives a Fraction, and an array gives an array.

    >>> import ranktables as rt
    >>> rt.lehmann.probability("01", 3)
    Fraction(3, 4)
    """
    order, effects = checked_order(order), checked_effects(delta, shift)
    steps = list(zip(places(order), map(int, order), strict=True))
    if isinstance(delta, Rational):
        exact = as_typed(delta)
        return math.prod(Fraction(v * exact if y else u) / (u + v * exact) for (u, v), y in steps)
    found = []
    # One order is cheap, so take the panels of samples four times as large.
    for model in effects.models((4 * order.count("0"), 4 * order.count("1")), 1):
        carried = np.ones((1, model.width))
        for after, sample in steps:
            carried = model.settle(carried * model.factor(after, sample))
        found.append(model.probabilities(carried)[0])
    return effects.shaped(np.concatenate(found))


def order_probabilities(m: Any, n: Any, effects: Effects) -> tuple[Array, Array]:
    """Every order as a binary number, rising, with a column of probabilities for each effect."""
    m, n = checked_pair(m, n, MOST_ORDERS_UNDER_SHIFT if effects.is_shift else MOST_ORDERS)

    def step(states: Array, seen: Sizes, sample: int) -> Array:
        longer: Array = 2 * states + sample
        return longer

    walk = Walk(0, step, lambda last: last, math.comb(m + n + 2, m + 1))
    parts = [
        last_states(walk, (m, n), model, count_dtype(m + n))
        for model in effects.models((m, n), walk.states)
    ]
    return parts[0][0], np.hstack([probabilities for _, probabilities in parts])


def spelled(codes: Array, length: int) -> list[str]:
    return [f"{code:0{length}b}" for code in codes.tolist()]


def rank_orders(m: int, n: int, delta: Any = None, *, shift: Any = None) -> pd.DataFrame:
    """Every `rank_order` with Savage's `T` and its `probability`, by rising T.

    Without `delta` or `shift`, the probabilities are those of the null hypothesis.
    """
    effect = single_effect(1 if delta is None and shift is None else delta, shift)
    codes, probabilities = order_probabilities(m, n, effect)
    design = design_of(None, "savage", (m, n), 2)
    pooled, scale = sum(design.sizes), design.scale
    numerators: Array = np.zeros(len(codes), count_dtype((scale * pooled).bit_length()))
    score = 0
    for place in range(pooled):  # from the largest value down
        score += scale // (pooled - place)
        numerators[(codes >> place) & 1 == 1] += score
    order = np.argsort(numerators, kind="stable")
    return pd.DataFrame(
        {
            "rank_order": pd.array(spelled(codes[order], pooled), dtype="string"),
            "T": [one / scale for one in numerators[order].tolist()],
            "probability": probabilities[order, 0],
        }
    )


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
    if sum(_same_sizes((order, other))) > LONGEST_COMPARED_ORDER:
        raise TooLargeError(
            f"Dominance is decided for orders of at most {LONGEST_COMPARED_ORDER} places."
        )
    return _is_smaller(_shifted(order), _shifted(other), strictly=True)


def _ranked(m: int, n: int) -> list[tuple[Polynomial, str]]:
    """By falling probability just above delta = 1, so an order dominates only later ones."""
    m, n = checked_pair(m, n, MOST_COMPARED_ORDERS, LONGEST_COMPARED_ORDER)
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

    `region` lists the orders rejected, or maps orders to their probabilities of rejection. False
    proves the test inadmissible. True means that no exchange of one order for another improves it.
    """
    if isinstance(region, str) or not isinstance(region, Iterable):
        raise ArgumentError('A region is a list of rank orders, such as ["0011", "0101"].')
    given = region if isinstance(region, Mapping) else dict.fromkeys(map(checked_order, region), 1)
    weights = {checked_order(order): weight for order, weight in given.items()}
    if not all(is_number(weight) and 0 <= weight <= 1 for weight in weights.values()):
        raise ArgumentError("A probability of rejecting must lie between 0 and 1.")
    if not weights:
        return True
    ranked = _ranked(*_same_sizes(weights))
    rejected = [f for f, order in ranked if weights.get(order, 0) > 0]
    spared = [f for f, order in ranked if weights.get(order, 0) < 1]
    return not any(_is_smaller(f, g, strictly=True) for f in spared for g in rejected)


@dataclass(frozen=True, slots=True)
class MostPowerfulTest:
    """`weights` maps each order that may be rejected to its probability of rejection."""

    power: float
    weights: dict[str, float]


@dataclass(frozen=True, slots=True)
class MostStringentTest:
    """`regret` is the worst shortfall from the most powerful test, over delta > 1."""

    regret: float
    weights: dict[str, float]


def orders_rejected(alpha: Number, orders: int) -> Fraction:
    """How many orders a test of size alpha rejects, the last perhaps in part."""
    level = checked_alpha(alpha)
    taken = level.exact * orders
    if level.from_float and abs(taken - round(taken)) <= FLOAT_ALLOWANCE * taken:
        return Fraction(round(taken))
    return taken


def _best_weights(alpha: Number, orders: int) -> Array:
    taken = orders_rejected(alpha, orders)
    return np.append(np.ones(math.ceil(taken) - 1), float(taken - math.ceil(taken) + 1))


def most_powerful(
    m: int, n: int, alpha: Number = 0.05, delta: Any = None, *, shift: Any = None
) -> MostPowerfulTest:
    """The Neyman-Pearson rank test against one alternative: orders by falling probability.

    >>> import ranktables as rt
    >>> rt.lehmann.most_powerful(2, 2, alpha=0.25, delta=3).weights
    {'0011': 1.0, '0101': 0.5}
    """
    checked_alpha(alpha)
    codes, probabilities = order_probabilities(m, n, single_effect(delta, shift))
    weights = _best_weights(alpha, len(codes))
    best = np.argsort(-probabilities[:, 0], kind="stable")[: len(weights)]
    return MostPowerfulTest(
        min(float((probabilities[best, 0] * weights).sum()), 1.0),
        dict(zip(spelled(codes[best], int(m + n)), weights.tolist(), strict=True)),
    )


def most_stringent(m: int, n: int, alpha: Number = 0.05) -> MostStringentTest:
    """The rank test whose worst shortfall from the power envelope is smallest.

    A linear program over a fine grid of delta, taking in the worst point until none is left.
    """
    m, n = checked_pair(m, n, MOST_STRINGENT_ORDERS)
    best = _best_weights(alpha, math.comb(m + n, m))
    codes, probabilities = order_probabilities(m, n, checked_effects(DELTAS, None))
    envelope = best @ np.sort(probabilities, axis=0)[::-1][: len(best)]
    active = list(range(0, len(DELTAS), 100))
    while True:
        solved = linprog(
            np.append(np.zeros(len(codes)), 1),
            A_ub=-np.column_stack((MAGNIFIED * probabilities[:, active].T, np.ones(len(active)))),
            b_ub=-MAGNIFIED * envelope[active],
            A_eq=np.append(np.ones(len(codes)), 0)[None],
            b_eq=[best.sum()],
            bounds=[(0, 1)] * len(codes) + [(0, None)],
        )
        if solved.x is None:
            raise RankTablesError(f"The linear program failed: {solved.message}")
        weights = np.clip(solved.x[:-1].round(12), 0, 1)
        shortfall = envelope - weights @ probabilities
        worst = int(shortfall.argmax())
        if shortfall[worst] <= shortfall[active].max() + 1e-12:
            break
        active.append(worst)
    kept = np.flatnonzero(weights)
    return MostStringentTest(
        max(round(float(shortfall[worst]), 12), 0.0),
        dict(zip(spelled(codes[kept], m + n), weights[kept].tolist(), strict=True)),
    )


def _checked(m: int, n: int, alpha: Number, beta: Number) -> tuple[int, int, float, float]:
    levels = float(checked_alpha(alpha).exact), float(checked_alpha(beta, "beta").exact)
    return checked_size(m), checked_size(n), *levels


def parametric_delta(m: int, n: int, alpha: Number = 0.05, beta: Number = 0.2) -> float:
    """The delta at which the best one-sided parametric test has power 1 - beta."""
    m, n, alpha, beta = _checked(m, n, alpha, beta)
    return upper_f_point(alpha, m, n) * upper_f_point(beta, n, m)


def parametric_shift(m: int, n: int, alpha: Number = 0.05, beta: Number = 0.2) -> float:
    """The shift at which the one-sided z test has power 1 - beta, for normal data of variance 1."""
    m, n, alpha, beta = _checked(m, n, alpha, beta)
    return -float(ndtri(alpha) + ndtri(beta)) * math.sqrt((m + n) / (m * n))
