"""z and the effect size, worked out only when a result is asked for them."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ranktables.catalog.statistic import Observed
from ranktables.counting.laws.arrays import Array
from ranktables.samples.evidence import Case
from ranktables.samples.options import Options


class Measures:
    """`places` says which of the distinct cases each test of a batch is.

    A pickle keeps the values, and neither `options` nor `cases`.
    """

    def __init__(
        self, options: Options, cases: list[Case], places: Array | None, shape: tuple[int, ...]
    ) -> None:
        self.options, self.cases, self._places, self._shape = options, cases, places, shape

    @cached_property
    def values(self) -> tuple[Any, Any]:
        """z and the effect size. NaN stands for either where a test has no result."""
        found = [
            _measures(case.views[0].observe()) if case.views else (math.nan, math.nan)
            for case in self.cases
        ]
        if not self._shape:
            return found[0]
        table = np.array(found)[[0] if self._places is None else self._places]
        return table[:, 0].reshape(self._shape), table[:, 1].reshape(self._shape)

    def __getstate__(self) -> dict[str, Any]:
        return {"values": self.values}  # the cases hold closures, which cannot be pickled


def _measures(observed: Observed) -> tuple[float, float]:
    return _z(observed), float(observed.effect_size()) if observed.effect_size else math.nan


def _z(observed: Observed) -> float:
    if observed.moments is None:
        return math.nan
    mean, variance = observed.moments()
    if not variance:
        return math.nan
    distance = observed.key - mean
    # Keys can be far too large for doubles, where their ratio is not.
    square = distance**2 / Fraction(variance)
    size = math.sqrt(square) if square < 1e300 else math.inf
    return -size if distance < 0 else size
