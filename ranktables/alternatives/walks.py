"""The distribution of a statistic under an alternative, with no list of rank orders."""

import math
from collections import defaultdict

import numpy as np

from ranktables.alternatives.models import Model
from ranktables.core.arrays import Array, run_starts
from ranktables.core.statistic import Sizes, Walk
from ranktables.errors import TooLargeError

LOST_PROBABILITY = 1e-7  # a walk whose total is further than this from 1 gives no answer
Part = tuple[Array, Array]  # states, and what the model carries for each


def walk_work(walk: Walk, sizes: Sizes, width: int) -> float:
    """Priced like a route: about seconds."""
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
