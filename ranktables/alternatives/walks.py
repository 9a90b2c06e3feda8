"""Exact power without ties, by a walk through the pooled order that lists no rank orders.

An alternative weighs each step. The walk is ours; Lehmann's weights are those of Savage (1956).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ranktables.alternatives.assumptions import Rule, checked_values
from ranktables.core.algorithms import cheapest
from ranktables.core.arrays import Array, run_starts
from ranktables.core.levels import Cut
from ranktables.core.statistic import PooledStatistic, Sizes, Walk
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.designs import Design

POWER_BUDGET = 2.5  # for one point; curves and searches repeat it many times
MOST_CELLS = 200_000
LARGEST_SHIFT = 60.0  # past this, no overlap is left that a double could hold
NODES = 12
WIDEST_PANEL = 1.0
VALUES_IN_PANEL = 6.0  # errors grow like e^(the values expected in one panel), so those are capped
REACH = 7.6  # standard deviations; a normal tail beyond is 1.5e-14
LOST_PROBABILITY = 1e-7  # a walk whose total is further than this from 1 gives no answer
Part = tuple[Array, Array]  # states, and what the model carries for each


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


class ProportionalHazards(Model):
    """The next lifetime to end is from a sample in proportion to its hazard and its survivors."""

    def __init__(self, hazards: Array, sizes: Sizes) -> None:
        self.hazards, self.sizes, self.width = hazards, sizes, len(hazards)

    def factor(self, after: Sizes, sample: int) -> Array:
        at_risk = np.subtract(self.sizes, after)
        at_risk[sample] += 1
        weights = self.hazards * at_risk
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
        self.weights = weights / 2

    @staticmethod
    def panel_count(shift: float, pooled: int) -> int:
        span = min(abs(shift), LARGEST_SHIFT) + 2 * REACH
        return math.ceil(span / WIDEST_PANEL + pooled / VALUES_IN_PANEL)

    def factor(self, after: Sizes, sample: int) -> Array:
        density: Array = after[sample] * self.densities[sample]
        return density

    def settle(self, carried: Array) -> Array:
        flat = carried.reshape(-1, NODES)
        totals = (flat @ self.weights).reshape(-1, self.panels)
        integral = (flat @ self.partial).reshape(-1, self.panels, NODES)
        integral[:, 1:] += totals[:, :-1].cumsum(axis=1)[:, :, None]
        return integral.reshape(carried.shape)

    def probabilities(self, carried: Array) -> Array:
        return np.clip(carried[:, -1:], 0, 1)


class Effects(NamedTuple):
    """Alternatives: a shift, or a row of deltas or hazards, for each point of a curve."""

    points: Array
    is_shift: bool
    shape: tuple[int, ...]
    is_hazard: bool = False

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
                rows = self.points[start : start + together]
                yield ProportionalHazards(rows, sizes) if self.is_hazard else Lehmann(rows)

    def shaped(self, results: Array) -> Any:
        return results.reshape(self.shape) if self.shape else float(results[0])


def walked_effects(kind: str, value: Array, per_group: bool = False) -> Effects:
    if kind == "shift":
        return Effects(value.ravel(), True, value.shape)
    if per_group:
        return Effects(value.reshape(-1, value.shape[-1]), False, value.shape[:-1])
    rows, is_hazard = np.column_stack((np.ones(value.size), value.ravel())), kind == "hazard_ratio"
    return Effects(rows[:, :: -1 if is_hazard else 1], False, value.shape, is_hazard)


def checked_effects(delta: Any, shift: Any) -> Effects:
    if (delta is None) == (shift is None):
        raise ArgumentError("Give one of delta (a Lehmann alternative) and shift (normal data).")
    kind, given = ("delta", delta) if shift is None else ("shift", shift)
    return walked_effects(kind, checked_values(kind, given))


def walk_cost(walk: Walk, sizes: Sizes, width: int) -> float:
    """In about seconds, as an algorithm's."""
    steps = len(sizes) * min(math.prod(size + 1 for size in sizes), 1e30)
    each_state = (1.5e-9 if walk.gapless else 6e-8) + width * (4e-9 if walk.gapless else 7e-9)
    return steps * (1.5e-5 if walk.gapless else 3e-5) + walk.states * each_state * len(sizes) / 2


def last_states(walk: Walk, sizes: Sizes, model: Model, dtype: type = np.int64) -> Part:
    """The states in which the walk can end, rising, and their probabilities."""
    start: Part = np.array([walk.start], dtype), np.ones((1, model.width))
    layer: dict[Sizes, Part] = {(0,) * len(sizes): start}
    merge = _merge_gapless if walk.gapless else _merge
    for _ in range(sum(sizes)):
        arrivals: dict[Sizes, list[Part]] = defaultdict(list)
        while layer:
            seen, (states, carried) = layer.popitem()
            for sample, size in enumerate(sizes):
                if seen[sample] < size:
                    after = (*seen[:sample], seen[sample] + 1, *seen[sample + 1 :])
                    weighed = carried * model.factor(after, sample)
                    arrivals[after].append((walk.step(states, seen, sample), weighed))
        while arrivals:
            after, parts = arrivals.popitem()
            states, carried = merge(parts)
            layer[after] = states, model.settle(carried)
    states, carried = layer[sizes]
    probabilities = model.probabilities(carried)
    if not np.allclose(probabilities.sum(axis=0), 1, rtol=0, atol=LOST_PROBABILITY):
        raise TooLargeError("At these sizes the integration cannot keep 6 digits of the power.")
    return states, probabilities


def _merge(parts: list[Part]) -> Part:
    states, carried = (np.concatenate(side) for side in zip(*parts, strict=True))
    order = states.argsort(kind="stable")
    states = states[order]
    starts = run_starts(states)
    if len(starts) == len(states):
        return states, carried[order]
    return states[starts], np.add.reduceat(carried[order], starts)


def _merge_gapless(parts: list[Part]) -> Part:
    low, high = min(part[0][0] for part in parts), max(part[0][-1] for part in parts)
    merged = np.zeros((high - low + 1, parts[0][1].shape[1]))
    for states, carried in parts:
        merged[states[0] - low : states[-1] - low + 1] += carried
    return np.arange(low, high + 1), merged


class Side(NamedTuple):
    """One tail that rejects, and where alpha cuts it."""

    upper: bool
    swapped: bool
    cut: Cut


def _sides(design: Design, rule: Rule) -> list[Side]:
    test, sides = design.test, []
    for alternative in rule.sides(test):
        swapped = design.statistic.upper_only and alternative == "less"
        upper = design.statistic.upper_only or (alternative == "greater") == test.greater_is_upper
        seen = design.resized(design.sizes[::-1]) if swapped else design
        sides.append(Side(upper, swapped, seen.cut(rule.alpha_of_side(test), upper)))
    return sides


def _pooled(design: Design) -> PooledStatistic:
    statistic = design.statistic.as_pooled()
    assert statistic is not None
    return statistic


def exact_cost(design: Design, rule: Rule, effects: Effects) -> float:
    statistic, sizes = _pooled(design), design.sizes
    if math.prod(size + 1 for size in sizes) > MOST_CELLS:
        return math.inf
    boundaries = [0]
    if not statistic.bell_shaped:  # only these walks shrink with the boundary
        if walk_cost(statistic.walk(sizes, boundaries), sizes, 1) > POWER_BUDGET:
            return math.inf
        boundaries = [side.cut.boundary for side in _sides(design, rule)]
    cost = walk_cost(statistic.walk(sizes, boundaries), sizes, effects.width(sum(sizes)))
    return cost if cost > POWER_BUDGET or cheapest(statistic.algorithms(sizes)) else math.inf


def exact_powers(design: Design, rules: Sequence[Rule], effects: Effects) -> Array:
    """A row for each rule and a column for each alternative, all from the same walks."""
    sides = [_sides(design, rule) for rule in rules]
    boundaries = [side.cut.boundary for each in sides for side in each]
    walk = _pooled(design).walk(design.sizes, boundaries)
    columns = []
    for model in effects.models(design.sizes, walk.states):
        states, probabilities = last_states(walk, design.sizes, model)
        rows = []
        for rule, each in zip(rules, sides, strict=True):
            rejects = np.zeros(len(states))
            for upper, swapped, cut in each:
                found = ((walk.swapped_numerators if swapped else None) or walk.numerators)(states)
                rejects += found > cut.boundary if upper else found < cut.boundary
                rejects += (found == cut.boundary) * (cut.probability if rule.randomized else 0.0)
            some = np.flatnonzero(rejects)
            weighed = probabilities[some].T * np.minimum(rejects[some], 1)
            rows.append(np.ascontiguousarray(weighed).sum(axis=1))
        columns.append(np.array(rows))
    powers: Array = np.clip(np.hstack(columns), 0, 1)
    return powers


def boundary_atom(design: Design, rule: Rule) -> float:
    """The null probability of the value next to the rejection region."""
    return max(side.cut.through.value - side.cut.inside.value for side in _sides(design, rule))


def largest_exact(
    design: Design, rule: Rule, effects: Effects, scaled: Callable[[int], Sizes]
) -> int:
    """The largest m for which `scaled(m)` gives sizes within the budget, or 0."""
    low, high = 0, 512
    while high - low > 1:
        middle = min((low + high) // 2, 2 * low + 8)
        within = exact_cost(design.resized(scaled(middle)), rule, effects) <= POWER_BUDGET
        low, high = (middle, high) if within else (low, middle)
    return low
