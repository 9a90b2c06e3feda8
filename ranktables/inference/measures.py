"""z, the effect size and the textbook p-value, worked out only when a result is asked for them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.levels import normal_level
from ranktables.core.statistic import Observed
from ranktables.inference.adapters import Case, RankSummary
from ranktables.inference.options import Options


class Measures:
    """`places` says which of the distinct cases each test of a batch is.

    A pickle keeps the values, and neither `options` nor `cases`.
    """

    def __init__(
        self, options: Options, cases: Sequence[Case], places: Array | None, shape: tuple[int, ...]
    ) -> None:
        self.options, self.cases, self._places, self._shape = options, cases, places, shape

    @property
    def has_cases(self) -> bool:
        return hasattr(self, "cases")

    def case_of(self, test: int) -> Case:
        return self.cases[0 if self._places is None else self._places[test]]

    def for_each_test(self, values: list[Any]) -> Any:
        """From a value for each case."""
        if not self._shape:
            return values[0]
        return np.array(values)[[0] if self._places is None else self._places].reshape(self._shape)

    @cached_property
    def _measured(self) -> list[tuple[float, float, float]]:
        """z, the effect size and the textbooks' z. Each is NaN where a test has no result."""
        return [self._of(case.views[0]) if case.views else (math.nan,) * 3 for case in self.cases]

    def _of(self, view: RankSummary) -> tuple[float, float, float]:
        observed = view.observe()
        z = textbook = _z(observed)
        if observed.textbook_z:
            textbook = observed.textbook_z()
        if view.belied and self.options.method in ("auto", "approximate"):
            z = textbook  # as the p-value is
        return z, float(observed.effect_size()) if observed.effect_size else math.nan, textbook

    @cached_property
    def values(self) -> tuple[Any, Any]:
        """z and the effect size."""
        z, effect, _ = map(list, zip(*self._measured, strict=True))
        return self.for_each_test(z), self.for_each_test(effect)

    @cached_property
    def asymptotic(self) -> Any:
        if not self.has_cases:  # an older pickle
            return None
        statistic = self.options.statistic
        if not (statistic.has_limit_curve if statistic.upper_only else statistic.bell_shaped):
            return None
        cases = enumerate(self.cases)
        return self.for_each_test(
            [self._level(*each) if each[1].views else math.nan for each in cases]
        )

    def _level(self, place: int, case: Case) -> float:
        statistic, question = self.options.statistic, self.options.question
        if statistic.upper_only:
            return min(1.0, len(case.views) * min(map(self._upper_limit, case.views)))
        _, correlation, z = self._measured[place]
        freedom = statistic.degrees_of_freedom(case.views[0].sizes)
        if freedom is None or math.isnan(z):
            return normal_level(z, question).value
        from scipy.special import stdtr

        rest = 1 - correlation**2
        t = correlation * (math.sqrt(max(freedom, 0) / rest) if rest > 0 else math.inf)
        sides, below = {"lower": (1, t), "upper": (1, -t)}.get(question, (2, -abs(t)))
        return sides * float(stdtr(freedom, below)) if freedom > 0 else math.nan

    def _upper_limit(self, view: RankSummary) -> float:
        observed, curve = view.observe(), self.options.statistic.limit_curve(view.sizes, True)
        return float(curve.level(np.array(float(observed.numerator / observed.scale))))

    def __getstate__(self) -> dict[str, Any]:
        # The cases hold closures, which cannot be pickled.
        return {"values": self.values, "asymptotic": self.asymptotic}


def _z(observed: Observed) -> float:
    if observed.moments is None:
        return math.nan
    mean, variance = observed.moments()
    if not variance:
        return math.nan
    distance = observed.numerator - mean
    # Numerators can be far too large for doubles, where their ratio is not.
    square = distance**2 / Fraction(variance)
    size = math.sqrt(square) if square < 1e300 else math.inf
    return -size if distance < 0 else size
