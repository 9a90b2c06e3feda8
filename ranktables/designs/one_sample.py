"""One sample against a given distribution function F."""

from __future__ import annotations

from functools import partial
from typing import Any, Protocol

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.statistic import Observed
from ranktables.errors import ArgumentError
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    Untied,
    expanded,
)
from ranktables.inference.inputs import missing, need_distances, prepared
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result
from ranktables.inference.typed_numbers import widened


class CellStatistic(Protocol):
    def numerators(self, probabilities: Array) -> Array: ...

    def observe(self, probabilities: Array) -> Observed: ...


def against_cdf(options: Options, statistic: CellStatistic, x: Any, cdf: Any) -> Result:
    (sample,) = prepared("x", (x,))
    need_distances(options.test.id, sample)
    sample = sample._replace(values=cumulative_probabilities(sample.values, cdf))
    return run(options, CellAdapter(statistic), [sample])


class CellAdapter(InputAdapter):
    """The array holds F(x). Equal values are no obstacle: V counts cells, not ranks."""

    def __init__(self, statistic: CellStatistic) -> None:
        self.statistic = statistic

    def untied(self, rows: list[Array]) -> Untied:
        (values,) = rows
        numerators = self.statistic.numerators(values)

        def summary(row: int) -> list[RankSummary]:
            observe = partial(self.statistic.observe, values[row])
            return [RankSummary(values.shape[1:], int(numerators[row]), observe)]

        return Untied(~np.logical_or.reduce(missing(values), axis=1), [numerators], summary)

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        return []

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        (values,) = expanded(arrays, counts) if counts else arrays
        return self.untied([values[None]]).summary(0)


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
