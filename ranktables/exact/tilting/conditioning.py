"""A tail as a mixture over one group's cell count, where the other groups alone are easier.

Source: ours.

That group holds most values, as the zeros do, or it alone keeps the scores off a coarse lattice.
Most counts settle the matter either way, so few need a tail of their own.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ranktables.core.algorithms import cheapest
from ranktables.core.arrays import Array
from ranktables.core.probability import EPSILON
from ranktables.exact.binomials import (
    bernstein_reach,
    log_binomial,
    log_hypergeometric,
    log_hypergeometric_error,
)
from ranktables.exact.split_up import tails_by_size
from ranktables.exact.tilting.bernoulli import RandomSum, Tails, Tilt
from ranktables.exact.tilting.jobs import Job, Step, every, race

# From a random sum, a limit and the log of an error that would not matter, to the tails.
Solver = Callable[[RandomSum, int, float], Job[Tails]]
CONDITION_COST = 2e-3
DOMINANT_SHARE = 0.25
MOST_COUNTED = 5000


def odd_group(scores: Array) -> tuple[int, int]:
    """The group without which the rising scores lie on the coarsest lattice, and its step."""
    gaps = np.diff(scores)
    nothing = gaps[:1] * 0
    before = np.concatenate((nothing, nothing, np.gcd.accumulate(gaps)[:-1]))
    after = np.concatenate((np.gcd.accumulate(gaps[::-1])[-2::-1], nothing, nothing))
    across = np.concatenate((nothing, gaps[:-1] + gaps[1:], nothing))
    steps = np.gcd(np.gcd(before, after), across)
    return int(steps.argmax()), int(steps.max())


def conditioned(tilt: Tilt, allowance: float, solve: Solver) -> Job[Tails]:
    random_sum = tilt.random_sum
    yield Step(3e-4 + len(random_sum.sizes) * 3e-7, 4 * CONDITION_COST)
    rest, score, marked = random_sum, 0, np.zeros(len(random_sum.sizes), bool)
    if random_sum.m is not None:
        if (group := _chosen_group(tilt)) is None:
            return None
        marked[group], score = True, int(random_sum.scores[group])
        rest = RandomSum(random_sum.scores[~marked], random_sum.sizes[~marked], None)
    counts, typical = _likely_counts(tilt, marked, -math.log(allowance))
    if random_sum.m is None:  # no group, but the number of signs that are positive
        logs, mean = log_binomial(counts, random_sum.pooled, 1, 2), random_sum.pooled / 2
    else:
        logs = log_hypergeometric(counts, rest.pooled, random_sum.m, random_sum.pooled)
        mean = rest.pooled * random_sum.m / random_sum.pooled
    slips = log_hypergeometric_error(logs, counts - mean)
    limits = tilt.limit - score * ((random_sum.m or 0) - counts).astype(random_sum.scores.dtype)
    certain = limits > rest.total - rest.smallest_sums(rest.pooled - counts)
    doubtful = np.flatnonzero(~certain & (limits >= rest.smallest_sums(counts)))

    weights = logs - tilt.log_bound
    sure = np.exp(weights[certain])
    total, at_limit, error = float(sure.sum()), 0.0, float(sure.dot(slips[certain])) + 2 * allowance
    order = _stratified(doubtful.tolist(), int(np.abs(counts - typical).argmin()))
    asked = [(int(counts[place]), int(limits[place])) for place in order]
    enough = math.log(allowance / (len(order) or 1)) - weights[order]
    apart = [
        solve(rest._replace(m=count), limit, slip)
        for (count, limit), slip in zip(asked, enough.tolist(), strict=True)
    ]
    found = yield from race([every(apart), _together(rest, asked)])
    if found is None:
        return None
    for place, tails in zip(order, found, strict=True):
        part = math.exp(weights[place] + tails.log)
        total, at_limit = total + part, at_limit + part * (1 - tails.strict)
        error += part * (tails.error + float(slips[place]) + EPSILON * len(order))
    return tilt.tails(total, at_limit, error)


def _together(rest: RandomSum, asked: list[tuple[int, int]]) -> Job[list[Tails]]:
    """For counts, each with its limit. On a lattice, counting for the largest serves all."""
    if len(asked) < 2 or rest.pooled > MOST_COUNTED or rest.scores.dtype == object:
        return None
    yield Step(rest.pooled * 1e-6)
    algorithm = cheapest(tails_by_size(rest.scores.repeat(rest.sizes).tolist(), asked))
    if algorithm is None:
        return None
    yield Step(algorithm.cost)
    return [Tails.of(*each) for each in algorithm.run()]


def _stratified(places: list[int], usual: int) -> list[int]:
    """The usual one first, and then so spread that the first few cost about the mean."""
    ordered = sorted(places, key=lambda place: abs(place - usual))
    return [ordered[rank] for rank in sorted(range(len(places)), key=lambda r: f"{r:b}"[::-1])]


def _chosen_group(tilt: Tilt) -> int | None:
    scores, sizes, _ = tilt.random_sum
    if len(sizes) < 3:
        return None
    group, step = odd_group(scores)
    if len(sizes) > 5 and step > 8 and sizes.max() < 0.5 * sizes.sum():
        return group
    group = int(sizes.argmax())
    if tilt.weight and tilt.variances.max() > DOMINANT_SHARE * tilt.weight and tilt.sizes.max() > 3:
        return int(np.flatnonzero(tilt.active)[tilt.variances.argmax()])
    return group if sizes[group] > DOMINANT_SHARE * sizes.sum() else None


def _likely_counts(tilt: Tilt, marked: Array, depth: float) -> tuple[Array, float]:
    """The numbers drawn from the unmarked groups, but for e^-depth each way; and the usual one."""
    random_sum, own = tilt.random_sum, marked[tilt.active]
    size, departures = (
        int(random_sum.sizes[marked].sum()),
        tilt.signs * tilt.sizes * tilt.probabilities,
    )
    typical = float(random_sum.sizes[tilt.joined & ~marked].sum() + departures[~own].sum())
    variance, least, most = float(tilt.variances[~own].sum()), 0, random_sum.pooled - size
    if random_sum.m is not None:
        least, most = max(random_sum.m - size, 0), min(random_sum.m, most)
        if tilt.variances[own].sum() < variance:
            typical = (
                random_sum.m - size * bool(tilt.joined[marked][0]) - float(departures[own].sum())
            )
            variance = float(tilt.variances[own].sum())
    reach = bernstein_reach(depth, variance)
    least, most = max(least, math.floor(typical - reach)), min(most, math.ceil(typical + reach))
    return np.arange(least, most + 1, dtype=np.int64), typical
