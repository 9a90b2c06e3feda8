"""One sample against a given distribution function F."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ranktables.catalog.one_sample import CellCounts
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.decimals import widened
from ranktables.samples.inputs import missing
from ranktables.samples.readings.reading import Evidence, Reading, Untied


class CellReading(Reading):
    """The array holds F(x). Equal values are no obstacle: V counts cells, not ranks."""

    def __init__(self, statistic: CellCounts) -> None:
        self.statistic = statistic

    def untied(self, rows: list[Array]) -> Untied:
        (values,) = rows
        keys = self.statistic.keys(values)

        def evidence(row: int) -> list[Evidence]:
            observe = partial(self.statistic.observe, values[row])
            return [Evidence(values.shape[1:], int(keys[row]), observe)]

        return Untied(~np.logical_or.reduce(missing(values), axis=1), [keys], evidence)

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        return []

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        return self.untied([arrays[0][None]]).evidence(0)


def cumulative_probabilities(values: Array, cdf: Any) -> Array:
    function = getattr(cdf, "cdf", cdf)
    if not callable(function):
        raise ArgumentError("cdf must be a function, such as scipy.stats.norm(40, 1.15).cdf.")
    present = ~missing(values)
    points = widened(values[present]).astype(float)
    try:
        found = np.asarray(function(points.copy()), float)
    except (TypeError, ValueError):  # a function of one number at a time
        found = np.array([function(point) for point in points.tolist()], float)
    if found.shape != points.shape or not ((found >= 0) & (found <= 1)).all():
        raise ArgumentError("cdf must give a probability from 0 to 1 for each value.")
    if (np.diff(found[points.argsort()]) < -1e-12).any():
        raise ArgumentError("cdf falls as the values rise, so it is not a distribution function.")
    probabilities = np.full(values.shape, np.nan)
    probabilities[present] = found
    return probabilities
