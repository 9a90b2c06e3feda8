"""Approximate tails from the skewness and the kurtosis."""

import math

from ranktables.counting.laws.saddlepoint import NormalTails, Support

FARTHEST_CORRECTED = 5.0  # a short tail is not made to fall faster still past this many deviations
MOST_SKEWNESS = 2.0  # the cube root fails past this, so the rest is left to the kurtosis


class CumulantTails(NormalTails):
    """A normal deviate by two rising maps: one takes out the skewness, and one the kurtosis."""

    def __init__(self, support: Support, skewness: float, kurtosis: float) -> None:
        super().__init__(support)
        self.skewness = min(max(skewness, -MOST_SKEWNESS), MOST_SKEWNESS)
        # Wilson and Hilferty's root already accounts for the kurtosis of a gamma distribution.
        self.kurtosis = max(kurtosis - 1.5 * self.skewness**2, -1.0)

    def _deviate(self, edge: float) -> float:
        return self._without_kurtosis(self._without_skewness(edge))

    def _without_skewness(self, x: float) -> float:
        if abs(self.skewness) < 1e-6:
            return x
        sign, skewness = math.copysign(1, self.skewness), abs(self.skewness)
        near = max(sign * x, -FARTHEST_CORRECTED, -1.5 / skewness)
        root = 6 / skewness * (math.cbrt(1 + skewness * near / 2) - 1) + skewness / 6
        return sign * (root + sign * x - near)

    def _without_kurtosis(self, x: float) -> float:
        if abs(self.kurtosis) < 1e-6:
            return x
        if self.kurtosis > 0:  # Johnson's curve: the sinh of a normal deviate
            excess = math.sqrt(4 + 2 * self.kurtosis) - 2
            return math.asinh(x * math.sqrt(excess / 2)) / math.sqrt(math.log1p(excess) / 2)
        # A symmetric beta curve is that of a correlation coefficient with these degrees of freedom.
        freedom = -6 / self.kurtosis - 3
        near = min(abs(x), FARTHEST_CORRECTED, 0.9 * math.sqrt(freedom + 1))
        deviate = math.sqrt(-(freedom - 0.5) * math.log1p(-(near**2) / (freedom + 1)))
        return math.copysign(deviate + abs(x) - near, x)
