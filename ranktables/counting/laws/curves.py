"""Approximate tails from the skewness and the kurtosis."""

import math

from ranktables.counting.laws.saddlepoint import NormalTails, Support

FARTHEST_CORRECTED = 5.0  # a short tail is not made to fall faster still past this many deviations


class CumulantTails(NormalTails):
    """Cornish and Fisher's normalising series to second order, in a form that never turns back."""

    def __init__(self, support: Support, skewness: float, kurtosis: float) -> None:
        super().__init__(support)
        self.skewness = skewness
        # Wilson and Hilferty's root already accounts for the kurtosis of a gamma distribution.
        self.kurtosis = min(max(kurtosis - 1.5 * skewness**2, -1.0), 1.0)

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
        if self.kurtosis > 1e-12:
            bend = math.sqrt(self.kurtosis) / 2
            return (1 + self.kurtosis / 8) * math.asinh(bend * x) / bend
        near = min(max(x, -FARTHEST_CORRECTED), FARTHEST_CORRECTED)
        return x - self.kurtosis / 24 * (near**3 - 3 * near)
