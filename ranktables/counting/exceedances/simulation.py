"""The runs at the two ends of random splits. Only the ends are drawn, whatever the sizes."""

from __future__ import annotations

import numpy as np

from ranktables.counting.exceedances.distributions import Combine
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.sampling import SHARE_WORK, Sampler


def _first_run(rng: np.random.Generator, xs: Array, ys: Array) -> tuple[Array, Array]:
    """Whether a random order of these many x and y starts with an x, and for how long."""
    is_x = rng.random(len(xs)) * (xs + ys) < xs
    own, other = np.where(is_x, xs, ys), np.where(is_x, ys, xs)
    # With the values at uniform places, the other sample's first lies at a beta-distributed one.
    reach = np.where(other > 0, rng.beta(1, np.maximum(other, 1)), 1.0)
    return is_x, np.minimum(own, 1) + rng.binomial(np.maximum(own - 1, 0), reach)


def run_sampler(combine: Combine, m: int, n: int, ties: Array) -> Sampler:
    top_ends, bottom_ends = (np.append(0, each.cumsum()) for each in (ties[::-1], ties))

    def whole_groups(lengths: Array, ends: Array) -> Array:
        cut: Array = ends[ends.searchsorted(lengths, "right") - 1]
        return cut

    def draw(rng: np.random.Generator, count: int) -> Array:
        x_on_top, top = _first_run(rng, np.full(count, m), np.full(count, n))
        # One value of the other sample ends the top run. Those below it are in random order.
        xs, ys = m - np.where(x_on_top, top, 1), n - np.where(x_on_top, 1, top)
        x_below, bottom = _first_run(rng, xs, ys)
        joins_it = np.where(x_on_top, xs, ys) == 0
        x_below, bottom = np.where(joins_it, ~x_on_top, x_below), bottom + joins_it
        return combine(
            whole_groups(top, top_ends) * np.where(x_on_top, 1, -1),
            whole_groups(bottom, bottom_ends) * np.where(x_below, -1, 1),
        )

    return Sampler(draw, 4 * SHARE_WORK, 16)
