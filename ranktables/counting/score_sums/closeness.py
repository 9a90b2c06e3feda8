"""Whether the saddlepoint can be trusted for a sum of scores.

It is a smooth curve, so it fails where the law has lumps: where a few values, or a few groups of
equal ones, carry the whole sum. Lumps show in the characteristic function, as peaks away from 0.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri, rel_entr

from ranktables.counting.laws.arrays import Array, run_starts, unit_scaled

MOST_RIPPLE = 0.04  # as a share of the tail
FEWEST_MOVING = 2.0  # the summed variance of the values' membership in x
LEAST_SPREAD = 0.45  # of the tilted sum, in null deviations; less means a few values have all moved
FREQUENCIES = np.arange(4, 300, 0.7)  # per standard deviation; faster ripples are too small
BINS_IN_DEVIATION = 600
MOST_BINS = 8000
STEEPEST_TILT = 50


def is_close(keys: Array, repeats: Array, taken: int | None, level: float) -> bool:
    """For both tails of this level. `repeats` values have each of the rising keys.

    The sum is of `taken` values or, with None, of those that a fair coin marks.
    """
    pooled, spaced = int(repeats.sum()), np.append(0, keys) if taken is None else keys
    if len(spaced) == 1:
        return True
    scores, span = unit_scaled(spaced)
    if taken is None:
        scores, share = scores[1:], 0.5
    else:
        scores, share = scores - scores.dot(repeats) / pooled, taken / pooled
    deviation = math.sqrt(share * (1 - share) * repeats.dot(scores**2))
    starts = run_starts(np.floor(scores / deviation * BINS_IN_DEVIATION))
    if len(starts) > MOST_BINS:
        return False
    sizes = np.add.reduceat(repeats, starts).astype(float)
    scores = np.add.reduceat(scores * repeats, starts) / sizes / deviation
    step = math.gcd(*np.diff(spaced).tolist()) / span / deviation
    deviate = -float(ndtri(min(level, 0.4)))
    return all(
        _ripple(sign * scores, sizes, taken, step, deviate) <= MOST_RIPPLE for sign in (1, -1)
    )


def _ripple(scores: Array, sizes: Array, taken: int | None, step: float, deviate: float) -> float:
    """About how far the upper tail swings around a smooth curve, as a share of itself."""
    weights = _tilted_variances(scores, sizes, taken, deviate)
    if weights is None or weights.sum() < FEWEST_MOVING:
        return math.inf
    centre = 0 if taken is None else weights.dot(scores) / weights.sum()
    spread = math.sqrt(weights.dot((scores - centre) ** 2))
    if spread < max(LEAST_SPREAD, 2 * step):
        return math.inf
    # The steps of the keys' own lattice are allowed for by the continuity correction.
    frequencies = FREQUENCIES[step * FREQUENCIES <= math.pi * spread]
    phases = np.outer(frequencies / spread, scores)
    waves = np.cos(phases).dot(weights)
    if taken is not None:
        waves = np.hypot(waves, np.sin(phases).dot(weights))
    return float((2 * (1 + deviate) / frequencies * np.exp(waves - weights.sum())).max())


def _tilted_variances(
    scores: Array, sizes: Array, taken: int | None, deviate: float
) -> Array | None:
    """Of each group's share, when values join x singly with chances that centre the sum there.

    None at the very end of the range, where no such chances exist.
    """
    share = 0.5 if taken is None else taken / sizes.sum()

    def chances(tilt: float) -> Array:
        pull = tilt * scores
        if taken is not None:
            reach = float(np.abs(pull).max()) + math.log(sizes.sum()) + 1
            pull += brentq(lambda t: sizes.dot(expit(t + pull)) - taken, -reach, reach, xtol=1e-9)
        found: Array = expit(pull)
        return found

    def miss(tilt: float) -> float:
        joined = chances(tilt)
        divergence = sizes.dot(rel_entr(joined, share) + rel_entr(1 - joined, 1 - share))
        return math.sqrt(2 * max(divergence, 0)) - deviate

    if miss(STEEPEST_TILT) < 0:
        return None
    joined = chances(brentq(miss, 0, STEEPEST_TILT, xtol=1e-2))
    variances: Array = sizes * joined * (1 - joined)
    return variances
