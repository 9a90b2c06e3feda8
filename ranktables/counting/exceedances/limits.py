"""Sidak's E in large samples, where its tails are geometric."""

import numpy as np

from ranktables.counting.laws.arrays import Array


class ShorterRunCurve:
    def __init__(self, m: int, n: int, upper: bool) -> None:
        self.ratio, self.sign = m * n / (m + n) ** 2, -1 if upper else 1

    def level(self, values: Array) -> Array:
        length = np.ceil(-self.sign * values)
        far = self.ratio ** np.maximum(length, 1 - length)
        level: Array = np.where(length > 0, far, 1 - far)
        return level

    def quantile(self, alpha: float) -> float:
        """The limit is itself discrete, so interpolate within it as the randomized test does."""
        values = np.arange(-1100.0, 1101.0)
        return self.sign * float(np.interp(alpha, self.level(self.sign * values), values))
