"""Rank orders and their probabilities. An order lists the pooled data rising: 0 for x, 1 for y."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import accumulate, combinations
from numbers import Rational
from typing import Any

import numpy as np
import pandas as pd

from ranktables.alternatives.models import Effects, checked_effects, single_effect
from ranktables.alternatives.walks import last_states
from ranktables.core.algorithms import arrangement_bits
from ranktables.core.arrays import Array, count_dtype
from ranktables.core.rank_test import checked_size
from ranktables.core.statistic import Sizes, Walk
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.arguments import as_typed
from ranktables.lookup.tables import design_of

LONGEST_ORDER = 200
MOST_ORDERS = 3_000_000  # 12 + 12
MOST_ORDERS_UNDER_SHIFT = 50_000  # 9 + 9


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
    keys: Array = np.zeros(len(codes), count_dtype((scale * pooled).bit_length()))
    score = 0
    for place in range(pooled):  # from the largest value down
        score += scale // (pooled - place)
        keys[(codes >> place) & 1 == 1] += score
    order = np.argsort(keys, kind="stable")
    return pd.DataFrame(
        {
            "rank_order": pd.array(spelled(codes[order], pooled), dtype="string"),
            "T": [key / scale for key in keys[order].tolist()],
            "probability": probabilities[order, 0],
        }
    )
