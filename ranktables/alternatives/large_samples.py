"""Power from the statistic's first moments under the alternative (Chernoff and Savage, 1958).

Where one sample is much the smaller the normal curve fails, and its scores are convolved instead.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import combinations, islice, product

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtr, ndtri
from scipy.stats import pearson3

from ranktables.alternatives.walks import Effects, Lehmann, Model
from ranktables.approximate.curves import NormalTails
from ranktables.approximate.saddlepoint import sum_saddlepoint
from ranktables.core.arrays import Array, unit_scaled
from ranktables.core.levels import straddle
from ranktables.core.statistic import LinearStatistic, Sizes, Statistic

MOST_SLABS = 4000
FAR_ALPHA = 0.01
MOST_WALKED_CELLS = 3000
MOST_CONVOLVED = 500
MOST_SCORES = 50_000
GRID = 1 << 17  # points in the whole range of the sum


def approximate_power(
    statistic: Statistic,
    sizes: Sizes,
    effects: Effects,
    tails: list[tuple[bool, float]],
    randomized: bool,
) -> Array:
    """`tails` holds, for each rejecting tail, whether it is the upper one and its alpha."""
    summed = statistic.as_score_sum()
    if summed is None:
        drift, spread, (origin, step) = _trend_moments(statistic, sizes, effects)
    elif not statistic.is_integer and max(sizes) < 150 and math.prod(sizes) <= MOST_WALKED_CELLS:
        return _skewed_power(summed, sizes, effects, tails)
    elif min(sizes) <= min(MOST_CONVOLVED, max(sizes) / 10):
        return convolved_power(summed, sizes, effects, tails, randomized)
    else:
        drift, spread, (origin, step) = _sum_moments(summed, sizes, effects)
    power = np.zeros(len(drift))
    for upper, alpha in tails:
        sign = -1 if upper else 1
        critical = float(ndtri(alpha))
        if alpha <= FAR_ALPHA and sum(sizes) <= MOST_SLABS and summed is not None:
            critical = _critical_deviate(summed, sizes, upper, alpha)
        if step > 1e-9 and not randomized:  # back to half-way between two attainable values
            critical -= (critical - sign * origin - step / 2) % step
        power += ndtr((critical - sign * drift) / np.maximum(spread, 1e-150))
    return np.minimum(power, 1)


def _critical_deviate(statistic: LinearStatistic, sizes: Sizes, upper: bool, alpha: float) -> float:
    """As a lower tail's, by the saddlepoint: a fitted curve can put it past the support."""
    scores = np.unique(statistic.scores(sum(sizes)).numerators, return_counts=True)
    null = sum_saddlepoint(*scores, sizes[0])
    if not isinstance(null, NormalTails):  # the sum is constant
        return float(ndtri(alpha))
    boundary = straddle(null, Fraction(alpha), upper)[1]
    return (-1 if upper else 1) * float((boundary - null.support.mean) / null.support.deviation)


def _skewed_power(
    statistic: LinearStatistic, sizes: Sizes, effects: Effects, tails: list[tuple[bool, float]]
) -> Array:
    """Unrounded scores are past exact power at sizes where the normal curve is still 0.04 off.

    There, a gamma curve is fitted to the exact mean, variance and skewness.
    """
    scores = unit_scaled(statistic.scores(sum(sizes)).numerators)[0] / sizes[0]
    null = _walked_shape(scores, sizes, Lehmann(np.ones((1, 2))))
    mean, deviation, skewness = np.hstack(
        [_walked_shape(scores, sizes, model) for model in effects.models(sizes, 4 * sizes[1])]
    )
    power = np.zeros(len(mean))
    for upper, alpha in tails:
        sign = -1 if upper else 1
        critical = sign * null[0] + null[1] * _critical_deviate(statistic, sizes, upper, alpha)
        power += pearson3.cdf(critical, sign * skewness, sign * mean, deviation)
    return np.minimum(power, 1)


def _walked_shape(scores: Array, sizes: Sizes, model: Model) -> Array:
    """Rows of the mean, deviation and skewness of x's sum, from a walk that carries its powers."""
    binomials = np.array([[math.comb(i, j) for j in range(4)] for i in range(4)])
    adding = [binomials * a ** np.tril(np.subtract.outer(range(4), range(4))) for a in scores]
    row = [np.eye(4, 1) * np.ones(model.width)] * (sizes[1] + 1)
    for i, j in islice(product(*(range(size + 1) for size in sizes)), 1, None):
        by_x = adding[i + j - 1] @ row[j] * model.factor((i, j), 0) if i else 0
        by_y = row[j - 1] * model.factor((i, j), 1) if j else 0
        row[j] = model.settle(np.add(by_x, by_y))
    total, *raw = model.probabilities(row[-1])
    mean, second, third = (moment / total for moment in raw)
    deviation = np.sqrt(np.maximum(second - mean**2, 1e-12))
    skewness = (third - 3 * mean * second + 2 * mean**3) / deviation**3
    return np.array([mean, deviation, skewness.clip(-4, 4)])


Moments = tuple[Array, Array, tuple[float, float]]
"""In null standard deviations: the mean's move, the new deviation, and one value and the step."""


def _sum_moments(statistic: LinearStatistic, sizes: Sizes, effects: Effects) -> Moments:
    """Chernoff and Savage's limit, with the pooled distribution cut into a slab for each score."""
    m, n = sizes
    share, slabs = m / (m + n), min(m + n, MOST_SLABS)
    numerators = statistic.scores(slabs).numerators
    scores, span = unit_scaled(numerators)
    if span == 0:
        return np.zeros(len(effects.points)), np.ones(len(effects.points)), (0, 0)
    deviation = math.sqrt(m * n / (m + n - 1) * scores.var())
    drift, spread = np.empty((2, len(effects.points)))
    for place, point in enumerate(effects.points):
        # F^delta is a shift by log delta on the Gumbel scale.
        shift = point if effects.is_shift else math.log(point[1])
        x_cdf = _x_cdf_at_cuts(np.clip(shift, -250, 250), share, slabs, effects.is_shift)
        x_mass = np.diff(x_cdf, prepend=0, append=1)
        y_mass = np.maximum(1 / slabs - share * x_mass, 0) / (1 - share)
        x_share = share * slabs * (x_mass[1:] + x_mass[:-1]) / 2
        variance = 0.0
        for size, mass, weight in ((m, x_mass, 1 - x_share), (n, y_mass, x_share)):
            influence = np.concatenate(([0], (np.diff(scores) * weight).cumsum()))
            variance += size * (mass * (influence - (mass * influence).sum()) ** 2).sum()
        drift[place] = m * ((x_mass * scores).sum() - scores.mean()) / deviation
        spread[place] = math.sqrt(variance / (m * n / (m + n) * scores.var()))
    step = math.gcd(*np.diff(numerators).tolist()) / span / deviation
    return drift, spread, (-m * scores.mean() / deviation, step if slabs == m + n else 0)


def _x_cdf_at_cuts(shift: float, share: float, slabs: int, normal: bool) -> Array:
    def cdf(t: Array) -> Array:
        value: Array = ndtr(t) if normal else np.exp(-np.exp(-t))
        return value

    levels = np.arange(1, slabs) / slabs
    middle, reach = np.zeros(slabs - 1), 20 + abs(shift)
    for _ in range(48):
        reach /= 2
        below = share * cdf(middle) + (1 - share) * cdf(middle - shift) < levels
        middle += np.where(below, reach, -reach)
    return cdf(middle)


def _trend_moments(statistic: Statistic, sizes: Sizes, effects: Effects) -> Moments:
    """J's exact mean and variance. Only pairs that share a value are correlated."""
    deltas = effects.points.T
    mean, variance = np.zeros((2, deltas.shape[1]))
    for i, j in combinations(range(len(sizes)), 2):
        rises = deltas[j] / (deltas[i] + deltas[j])
        mean += float(sizes[i] * sizes[j]) * rises
        variance += float(sizes[i] * sizes[j]) * rises * (1 - rises)
    for own, size in enumerate(sizes):
        others = [group for group in range(len(sizes)) if group != own]
        for a in others:
            for b in others:
                # A value u of `own` is above one of group a with probability u^delta_a.
                d, da, db = deltas[own], deltas[a], deltas[b]
                covariance = d / (d + da + db) - d / (d + da) * d / (d + db)
                sign = 1 if (a < own) == (b < own) else -1
                variance += sign * float(size * sizes[a] * (sizes[b] - (a == b))) * covariance
    null_mean, null_variance = map(float, statistic.cumulants(sizes, 2) or ())
    deviation = math.sqrt(null_variance)
    spread = np.sqrt(np.maximum(variance, 0)) / deviation
    return (mean - null_mean) / deviation, spread, (-null_mean / deviation, 1 / deviation)


def convolved_power(
    statistic: LinearStatistic,
    sizes: Sizes,
    effects: Effects,
    tails: list[tuple[bool, float]],
    randomized: bool,
) -> Array:
    """Against a large sample, the small one's scores are near independent."""
    few, x_is_few = min(sizes), sizes[0] <= sizes[1]
    scores, span = unit_scaled(statistic.scores(min(sum(sizes), MOST_SCORES)).numerators)
    steps = min(span, GRID // few)
    cells, length = (scores * steps).round().astype(int), few * steps + 1
    padded, levels = next_fast_len(length, real=True), np.arange(1, len(scores)) / len(scores)

    def sums(below: Array) -> Array:
        """The sum's distribution, from the probability that one value lies below each level."""
        one = np.bincount(cells, np.diff(below, prepend=0, append=1))
        probabilities: Array = irfft(rfft(one, padded) ** few, padded)[:length].clip(min=0)
        return probabilities

    # The large sample's own noise weakens the effect by this much.
    weakening = math.sqrt(max(sizes) / sum(sizes)) * (-1 if x_is_few else 1)
    null, power = sums(levels), np.zeros(len(effects.points))
    for place, point in enumerate(effects.points):
        if effects.is_shift:
            moved = sums(ndtr(ndtri(levels) - weakening * point))
        else:
            moved = sums(levels ** (point[1] ** weakening))
        for upper, alpha in tails:
            order = -1 if upper == x_is_few else 1
            sizes_at, powers_at = (np.append(0, each[::order].cumsum()) for each in (null, moved))
            if not randomized:
                alpha = sizes_at[sizes_at.searchsorted(alpha * (1 + 1e-9)) - 1]
            power[place] += np.interp(alpha, sizes_at, powers_at)
    return np.minimum(power, 1)
