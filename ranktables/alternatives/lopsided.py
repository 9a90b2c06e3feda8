"""Approximate power where one sample is much the smaller, and the normal curve fails.

Against a large sample, the small one's scores are near independent, so their sum is a convolution.
"""

import math

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtr, ndtri

from ranktables.alternatives.models import Effects
from ranktables.core.arrays import Array, unit_scaled
from ranktables.core.statistic import LinearStatistic, Sizes

MOST_CONVOLVED = 500
MOST_SCORES = 50_000
GRID = 1 << 17  # points in the whole range of the sum


def convolved_power(
    statistic: LinearStatistic,
    sizes: Sizes,
    effects: Effects,
    tails: list[tuple[bool, float]],
    randomized: bool,
) -> Array:
    few, x_is_few = min(sizes), sizes[0] <= sizes[1]
    scores, span = unit_scaled(statistic.scores(min(sum(sizes), MOST_SCORES)).numerators)
    steps = min(span, GRID // few)
    cells, length = (scores * steps).round().astype(int), few * steps + 1
    padded, levels = next_fast_len(length, real=True), np.arange(1, len(scores)) / len(scores)

    def sums(below: Array) -> Array:
        """The sum's distribution, from the chance that one value lies below each level."""
        one = np.bincount(cells, np.diff(below, prepend=0, append=1))
        chances: Array = irfft(rfft(one, padded) ** few, padded)[:length].clip(min=0)
        return chances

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
