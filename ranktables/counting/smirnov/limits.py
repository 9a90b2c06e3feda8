"""The largest gap in large samples."""

import math

import numpy as np
from scipy.special import kolmogi, kolmogorov

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import Chance
from ranktables.counting.laws.law import Law


class LimitingGaps(Law):
    """Kolmogorov's and Smirnov's large-sample laws. Ignoring ties errs on the safe side."""

    def __init__(self, m: int, n: int, absolute: bool) -> None:
        self.low, self.high, self.absolute = 0, m * n, absolute
        self.unit = math.sqrt(m * n * (m + n))

    def _tail(self, key: int, upper: bool) -> Chance:
        if not upper:
            return self.tail(key + 1, upper=True).complement()
        z = key / self.unit
        if not self.absolute:
            return Chance.from_log(-2 * z * z, 0)
        return Chance.from_log(math.log(kolmogorov(z)) if z < 5 else math.log(2) - 2 * z * z, 0)


class GapCurve:
    """The same upper tail, as a curve in D."""

    def __init__(self, m: int, n: int, absolute: bool) -> None:
        self.root, self.absolute = math.sqrt(m * n / (m + n)), absolute

    def level(self, values: Array) -> Array:
        z = np.maximum(values, 0) * self.root
        level: Array = kolmogorov(z) if self.absolute else np.exp(-2 * z**2)
        return level

    def quantile(self, alpha: float) -> float:
        z = float(kolmogi(alpha)) if self.absolute else math.sqrt(-math.log(alpha) / 2)
        return z / self.root
