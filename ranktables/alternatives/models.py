"""The alternatives, as weights on the steps of a walk through the pooled order."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ranktables.core.arrays import Array
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.arguments import finite
from ranktables.lookup.vectors import each, numeric_array

MOST_POINTS = 10_000
LARGEST_DELTA = 1e100
LARGEST_SHIFT = 60.0  # past this, no overlap is left that a double could hold
NODES = 12
WIDEST_PANEL = 1.0
VALUES_IN_PANEL = 6.0  # errors grow like e^(the values expected in one panel), so those are capped
REACH = 7.6  # standard deviations; a normal tail beyond is 1.5e-14


class Model(ABC):
    """Carries `width` numbers for each state of a walk."""

    width: int

    @abstractmethod
    def factor(self, after: Sizes, sample: int) -> Array:
        """The weight of a step by `sample` that brings the counts to `after`."""

    def settle(self, carried: Array) -> Array:
        return carried

    def probabilities(self, carried: Array) -> Array:
        """One column for each alternative."""
        return carried


class Lehmann(Model):
    """Sample s has distribution F^deltas[s]. The largest value so far is from s in proportion."""

    def __init__(self, deltas: Array) -> None:
        self.deltas, self.width = deltas, len(deltas)

    def factor(self, after: Sizes, sample: int) -> Array:
        weights = self.deltas * after
        share: Array = weights[:, sample] / weights.sum(axis=1)
        return share


class NormalShift(Model):
    """Carries P(the values so far fall in this order, all below t) at Gauss nodes t, by panels."""

    def __init__(self, shift: float, sizes: Sizes) -> None:
        from scipy.special import ndtr

        shift = min(max(shift, -LARGEST_SHIFT), LARGEST_SHIFT)
        self.panels = self.panel_count(shift, sum(sizes))
        self.width = self.panels * NODES
        grid = np.linspace(min(shift, 0) - REACH, max(shift, 0) + REACH, 2000)
        expected = sizes[0] * ndtr(grid) + sizes[1] * ndtr(grid - shift)
        effort = grid / WIDEST_PANEL + expected / VALUES_IN_PANEL
        edges = np.interp(np.linspace(effort[0], effort[-1], self.panels + 1), effort, grid)
        lengths = np.diff(edges)[:, None]
        nodes, weights = legendre.leggauss(NODES)
        points = edges[:-1, None] + lengths * (nodes + 1) / 2
        self.densities = [
            (lengths * np.exp(-((points - centre) ** 2) / 2)).ravel() / math.sqrt(2 * math.pi)
            for centre in (0, shift)
        ]
        basis = np.linalg.inv(legendre.legvander(nodes, NODES - 1))
        self.partial = legendre.legval(nodes, legendre.legint(basis, lbnd=-1)) / 2
        self.whole = weights / 2

    @staticmethod
    def panel_count(shift: float, pooled: int) -> int:
        span = min(abs(shift), LARGEST_SHIFT) + 2 * REACH
        return math.ceil(span / WIDEST_PANEL + pooled / VALUES_IN_PANEL)

    def factor(self, after: Sizes, sample: int) -> Array:
        density: Array = after[sample] * self.densities[sample]
        return density

    def settle(self, carried: Array) -> Array:
        flat = carried.reshape(-1, NODES)
        totals = (flat @ self.whole).reshape(-1, self.panels)
        integral = (flat @ self.partial).reshape(-1, self.panels, NODES)
        integral[:, 1:] += totals[:, :-1].cumsum(axis=1)[:, :, None]
        return integral.reshape(carried.shape)

    def probabilities(self, carried: Array) -> Array:
        return np.clip(carried[:, -1:], 0, 1)


class Effects(NamedTuple):
    """Alternatives to evaluate: a row of deltas, or a shift, for each point of a curve."""

    points: Array
    is_shift: bool
    shape: tuple[int, ...]

    def width(self, pooled: int) -> int:
        """What a walk carries for one point."""
        largest = float(np.abs(self.points).max(initial=0))
        return NODES * NormalShift.panel_count(largest, pooled) if self.is_shift else 1

    def models(self, sizes: Sizes, states: float) -> Iterator[Model]:
        if self.is_shift:
            yield from (NormalShift(shift, sizes) for shift in self.points.tolist())
        else:
            together = max(1, int(2e7 / states))
            for start in range(0, len(self.points), together):
                yield Lehmann(self.points[start : start + together])

    def shaped(self, results: Array) -> Any:
        return results.reshape(self.shape) if self.shape else float(results[0])


def checked_effects(delta: Any, shift: Any, groups: int | None = None) -> Effects:
    """`groups` is given for a k-sample test, which takes one delta for each group."""
    if (delta is None) == (shift is None):
        raise ArgumentError("Give one of delta (a Lehmann alternative) and shift (normal data).")
    if groups is not None and shift is not None:
        raise ArgumentError("A trend takes delta, with one value for each group, and no shift.")
    name, given = ("delta", delta) if shift is None else ("shift", shift)
    array = numeric_array(given)
    if array.size > MOST_POINTS:
        raise TooLargeError(f"A power curve may have at most {MOST_POINTS:,} points.")
    if array.size == 0:
        raise ArgumentError(f"{name} is empty.")
    array = each(lambda one: finite(name, one, positive=shift is None), array)
    if shift is not None:
        return Effects(array.ravel(), True, array.shape)
    if array.max() > LARGEST_DELTA or array.min() < 1 / LARGEST_DELTA:
        raise ArgumentError("delta must lie between 1e-100 and 1e100.")
    if groups is None:
        return Effects(np.column_stack((np.ones(array.size), array.ravel())), False, array.shape)
    if array.shape[-1:] != (groups,):
        raise ArgumentError(
            f"delta needs one value for each of the {groups} groups; got {given!r}."
        )
    return Effects(array.reshape(-1, groups), False, array.shape[:-1])


def single_effect(delta: Any, shift: Any) -> Effects:
    effects = checked_effects(delta, shift)
    if effects.shape:
        raise ArgumentError("Give one delta or one shift here, not an array.")
    return effects
