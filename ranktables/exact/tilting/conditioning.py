"""A tail as a mixture over one group's cell count, where the other groups alone are easier.

Source: ours.

That group holds most values, as the zeros do, or it alone keeps the scores off a coarse lattice.
Most counts settle the matter either way, so few need a tail of their own.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.probability import EPSILON
from ranktables.exact.binomials import (
    bernstein_reach,
    log_binomial,
    log_hypergeometric,
    log_hypergeometric_error,
)
from ranktables.exact.tilting.bernoulli import Job, RandomSum, Step, Tails, Tilt, followed_by

# From a random sum, a limit and the log of an error that would not matter, to the tails.
Solver = Callable[[RandomSum, int, float], Job[Tails]]
CONDITION_COST = 2e-3
DOMINANT_SHARE = 0.25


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
    order = doubtful[np.abs(counts[doubtful] - typical).argsort(kind="stable")].tolist()
    for done, place in enumerate(order):
        enough = math.log(allowance) - float(weights[place])
        job = solve(rest._replace(m=int(counts[place])), int(limits[place]), enough)
        tails = yield from followed_by(job, (len(order) - done - 1) / 2)
        if tails is None:
            return None
        part = math.exp(weights[place] + tails.log)
        total, at_limit = total + part, at_limit + part * (1 - tails.strict)
        error += part * (tails.error + float(slips[place]) + EPSILON * len(order))
    return tilt.tails(total, at_limit, error)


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
