"""A tail as a mixture over one group's share, where the other groups alone are easier.

That group holds most values, as the zeros do, or it alone keeps the scores off a coarse lattice.
Most shares settle the matter either way, so few need a tail of their own.
"""

import math
from collections.abc import Callable

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.binomials import (
    bernstein_reach,
    log_binomial,
    log_hypergeometric,
    log_hypergeometric_error,
)
from ranktables.counting.laws.chance import EPSILON
from ranktables.counting.tilted.draws import Draw, Tails
from ranktables.counting.tilted.racing import Job, Step, followed_by
from ranktables.counting.tilted.tilting import Tilt

# From a draw, a limit and the log of an error that would not matter, to the tails.
Solver = Callable[[Draw, int, float], Job[Tails]]

SHARE_WORK = 2e-3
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
    draw = tilt.draw
    yield Step(3e-4 + len(draw.sizes) * 3e-7, 4 * SHARE_WORK)
    rest, score, marked = draw, 0, np.zeros(len(draw.sizes), bool)
    if draw.taken is not None:
        if (group := _chosen_group(tilt)) is None:
            return None
        marked[group], score = True, int(draw.scores[group])
        rest = Draw(draw.scores[~marked], draw.sizes[~marked], None)
    counts, typical = _likely_counts(tilt, marked, -math.log(allowance))
    if draw.taken is None:  # no group, but the number of signs that are positive
        logs, mean = log_binomial(counts, draw.pooled, 1, 2), draw.pooled / 2
    else:
        logs = log_hypergeometric(counts, rest.pooled, draw.taken, draw.pooled)
        mean = rest.pooled * draw.taken / draw.pooled
    slips = log_hypergeometric_error(logs, counts - mean)
    limits = tilt.limit - score * ((draw.taken or 0) - counts).astype(draw.scores.dtype)
    certain = limits > rest.total - rest.smallest_sums(rest.pooled - counts)
    doubtful = np.flatnonzero(~certain & (limits >= rest.smallest_sums(counts)))

    weights = logs - tilt.log_bound
    sure = np.exp(weights[certain])
    total, at_limit, error = float(sure.sum()), 0.0, float(sure.dot(slips[certain])) + 2 * allowance
    order = doubtful[np.abs(counts[doubtful] - typical).argsort(kind="stable")].tolist()
    for done, place in enumerate(order):
        enough = math.log(allowance) - float(weights[place])
        job = solve(rest._replace(taken=int(counts[place])), int(limits[place]), enough)
        tails = yield from followed_by(job, (len(order) - done - 1) / 2)
        if tails is None:
            return None
        part = math.exp(weights[place] + tails.log)
        total, at_limit = total + part, at_limit + part * (1 - tails.strict)
        error += part * (tails.error + float(slips[place]) + EPSILON * len(order))
    return tilt.tails(total, at_limit, error)


def _chosen_group(tilt: Tilt) -> int | None:
    scores, sizes, _ = tilt.draw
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
    draw, own = tilt.draw, marked[tilt.active]
    size, departures = int(draw.sizes[marked].sum()), tilt.signs * tilt.sizes * tilt.chances
    typical = float(draw.sizes[tilt.joined & ~marked].sum() + departures[~own].sum())
    variance, least, most = float(tilt.variances[~own].sum()), 0, draw.pooled - size
    if draw.taken is not None:
        least, most = max(draw.taken - size, 0), min(draw.taken, most)
        if tilt.variances[own].sum() < variance:
            typical = (
                draw.taken - size * bool(tilt.joined[marked][0]) - float(departures[own].sum())
            )
            variance = float(tilt.variances[own].sum())
    reach = bernstein_reach(depth, variance)
    least, most = max(least, math.floor(typical - reach)), min(most, math.ceil(typical + reach))
    return np.arange(least, most + 1, dtype=np.int64), typical
