"""The most powerful and the most stringent rank tests."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import linprog

from ranktables.alternatives.models import checked_effects, single_effect
from ranktables.alternatives.orders import checked_pair, order_probabilities, spelled
from ranktables.core.arrays import Array
from ranktables.core.levels import FLOAT_ALLOWANCE
from ranktables.errors import RankTablesError
from ranktables.lookup.arguments import Number, checked_alpha

MOST_STRINGENT_ORDERS = 3500  # 7 + 7
DELTAS = np.exp(np.geomspace(1e-3, 12, 4000))  # the regret vanishes toward both ends
MAGNIFIED = 1e4  # regrets are far below the solver's own tolerance


@dataclass(frozen=True, slots=True)
class MostPowerfulTest:
    """`weights` maps each order that may be rejected to its chance of rejection."""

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
