"""A law held as keys with weights in doubles, for counts too wide to keep whole."""

import math
from fractions import Fraction

from ranktables.counting.laws.arrays import Array, running_sum, running_sum_roundings
from ranktables.counting.laws.chance import EPSILON, TINY, Chance
from ranktables.counting.laws.law import Law


def ratio_of_weights(part: float, whole: float, error: float) -> Chance:
    """The ratio may lie below the smallest double although neither weight does."""
    if part / whole > TINY:
        return Chance.from_value(part / whole, error)
    logs = math.log(part), math.log(whole)
    return Chance.from_log(logs[0] - logs[1], error + 4 * EPSILON * sum(map(abs, logs)))


class WeightedKeys(Law):
    """`keys` rise, and each positive weight has been through at most `roundings` roundings.

    Each tail is summed from its own end, so nothing cancels.
    """

    def __init__(self, keys: Array, weights: Array, roundings: int, mean: Fraction) -> None:
        self.keys, self._mean = keys, mean
        self.low, self.high = int(keys[0]), int(keys[-1])
        self.below, self.above = running_sum(weights), running_sum(weights[::-1])[::-1]
        self.error = 2 * EPSILON * (roundings + running_sum_roundings(len(keys)) + 2)
        self.nbytes = 3 * keys.nbytes

    def mean(self) -> Fraction:
        return self._mean

    def _tail(self, key: int, upper: bool) -> Chance:
        sums = self.above if upper else self.below
        part = sums[self.keys.searchsorted(key, "left" if upper else "right")]
        return ratio_of_weights(float(part), float(self.below[-1]), self.error)

    def _around(self, key: int) -> tuple[int, int]:
        place = self.keys.searchsorted(key, "right")
        return int(self.keys[place - 1]), int(self.keys[place])
