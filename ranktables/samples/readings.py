"""How each kind of test reads its statistic off the data."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ranktables.catalog.one_sample import CellCounts, SignedRanks
from ranktables.catalog.statistic import Observed, PooledStatistic, Sizes, sizes_of
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.lookup.arguments import as_typed
from ranktables.samples.inputs import missing


class Evidence(NamedTuple):
    """One view of one data set. `key` is set where the no-ties table applies.

    `pattern` is whatever, besides the sizes, the conditional distribution depends on.
    """

    sizes: Sizes
    key: int | None
    observed: Observed | None = None
    pattern: Hashable = None


class Reading(ABC):
    """Arrays hold one test's samples, or along their last axis those of many."""

    paired = False

    @abstractmethod
    def untied(self, arrays: list[Array]) -> tuple[Any, list[tuple[Sizes, Array]]]:
        """Which tests are surely free of ties and missing values, and each view's keys for them."""

    @abstractmethod
    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        """For one test without missing values. `rng` breaks ties."""


def _tabulate(values: Array, labels: Array, kinds: int, rng: np.random.Generator | None) -> Array:
    """How many of each label equal each distinct value, rising."""
    if rng is None:
        places = np.unique(values, return_inverse=True)[1]
    else:
        shuffled = rng.permutation(len(values))
        places = np.empty_like(shuffled)
        places[shuffled[values[shuffled].argsort(kind="stable")]] = np.arange(len(values))
    cells = kinds * (int(places.max(initial=-1)) + 1)
    return np.bincount(places * kinds + labels, minlength=cells).reshape(-1, kinds)


def _sorted_along(values: Array) -> tuple[Array, Array]:
    order = values.argsort(axis=-1)
    return order, values[order] if values.ndim == 1 else np.take_along_axis(values, order, -1)


def _sorted_with_labels(pooled: Array, m: int) -> tuple[Array, Array]:
    """Which values are y, in sorted order, and the values less their last bit. Overwrites `pooled`.

    The label rides in that bit, since sorting is several times quicker than argsort. Values that
    differ only there, and infinities, come out looking tied or missing, and so go the careful way.
    """
    values = pooled.astype(float, order="C", copy=False)
    bits = values.view(np.int64)
    bits &= ~1
    bits[:, m:] |= 1
    values.sort(axis=1)
    labels = (bits.astype(np.uint8) & 1).view(bool)
    bits &= ~1
    return labels, values


class PooledReading(Reading):
    """`views` says for each view whether x and y are swapped in it."""

    def __init__(self, statistic: PooledStatistic, views: tuple[bool, ...]) -> None:
        self.statistic, self.views = statistic, views

    def untied(self, arrays: list[Array]) -> tuple[Any, list[tuple[Sizes, Array]]]:
        sizes = tuple([array.shape[-1] for array in arrays])
        pooled = np.concatenate(arrays, axis=-1)
        if len(sizes) == 2 and pooled.ndim == 2:
            labels, ordered = _sorted_with_labels(pooled, sizes[0])
        else:
            order, ordered = _sorted_along(pooled)
            two = len(sizes) == 2
            labels = order >= sizes[0] if two else np.cumsum(sizes).searchsorted(order, "right")
        rising = ordered[..., 1:] > ordered[..., :-1]
        clean = np.count_nonzero(rising) == len(rising) if rising.ndim == 1 else rising.all(axis=1)
        if rising.ndim == 1 and not clean:
            return clean, []
        return clean, [
            (sizes[::-1], self.statistic.keys(~labels, sizes[::-1]))
            if swapped
            else (sizes, self.statistic.keys(labels, sizes))
            for swapped in self.views
        ]

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        labels = np.repeat(np.arange(len(arrays)), [len(array) for array in arrays])
        table = _tabulate(np.concatenate(arrays), labels, len(arrays), rng)
        found = []
        for swapped in self.views:
            counts = table[:, ::-1] if swapped else table
            sizes, key = sizes_of(counts), None
            if len(counts) == len(labels):
                key = int(self.statistic.keys(counts.argmax(axis=1), sizes))
            pattern = counts.sum(axis=1).tobytes()
            found.append(Evidence(sizes, key, self.statistic.observe(counts), pattern))
        return found


class CellReading(Reading):
    """The array holds F(x). Equal values are no obstacle: V counts cells, not ranks."""

    def __init__(self, statistic: CellCounts) -> None:
        self.statistic = statistic

    def untied(self, arrays: list[Array]) -> tuple[Any, list[tuple[Sizes, Array]]]:
        (values,) = arrays
        return ~missing(values).any(axis=-1), [(values.shape[-1:], self.statistic.keys(values))]

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        observed = self.statistic.observe(arrays[0])
        return [Evidence(arrays[0].shape, observed.key, observed)]


def cumulative_probabilities(values: Array, cdf: Any) -> Array:
    function = getattr(cdf, "cdf", cdf)
    if not callable(function):
        raise ArgumentError("cdf must be a function, such as scipy.stats.norm(40, 1.15).cdf.")
    present = ~missing(values)
    points = values[present].astype(float)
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


class SignReading(Reading):
    paired = True

    def __init__(self, statistic: SignedRanks, rank_zeros: bool) -> None:
        self.statistic, self.rank_zeros = statistic, rank_zeros

    def untied(self, arrays: list[Array]) -> tuple[Any, list[tuple[Sizes, Array]]]:
        with np.errstate(invalid="ignore", over="ignore"):
            rough = _rough_differences(arrays)
            order, sizes = _sorted_along(np.abs(rough))
            gaps = np.diff(sizes, axis=-1, prepend=0)
            clean = (gaps > _rounding(arrays)).all(axis=-1)
        positive = np.take_along_axis(rough > 0, order, -1)
        n = rough.shape[-1]
        return clean, [((n,), positive.dot(np.arange(1, n + 1)))]

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        signed = differences(arrays)
        nonzero = signed[signed != 0]
        zeros = len(signed) - len(nonzero) if self.rank_zeros else 0
        counts = _tabulate(np.abs(nonzero), (nonzero < 0).astype(np.int64), 2, rng)
        observed = self.statistic.observe(counts, zeros)
        key = observed.key // 2 if 0 < len(counts) == len(nonzero) and not zeros else None
        return [Evidence((len(nonzero),), key, observed, (zeros, counts.sum(axis=1).tobytes()))]


def _rough_differences(arrays: list[Array]) -> Array:
    x, *y = (array.astype(float) for array in arrays)
    return x - y[0] if y else x


def _rounding(arrays: list[Array]) -> Array:
    """How far two differences that are equal as typed can lie apart in binary."""
    precision = max(np.finfo(a.dtype if a.dtype.kind == "f" else float).eps for a in arrays)
    largest = np.maximum.reduce(
        [np.abs(a.astype(float)).max(axis=-1, keepdims=True) for a in arrays]
    )
    allowance: Array = 8 * max(float(precision), 2.0**-52) * largest
    return allowance


def differences(arrays: list[Array]) -> Array:
    """x - y, exact for the values as typed: 0.825 - 0.775 and 0.55 - 0.5 come out equal."""
    if all(a.dtype.kind == "i" and max(int(a.max()), -int(a.min())) < 2**62 for a in arrays):
        return arrays[0] - arrays[1] if len(arrays) == 2 else arrays[0]
    if len(arrays) == 1:
        return arrays[0] if arrays[0].dtype.kind == "f" else arrays[0].astype(object)
    if all(array.dtype == np.float64 or array.dtype.kind == "i" for array in arrays):
        x, y = (array.astype(float) for array in arrays)
        largest = max(np.abs(x).max(), np.abs(y).max())
        if 1e-7 < largest < 1e14:
            # Values of up to 15 digits are whole numbers on this scale, where nothing rounds.
            scale = 10.0 ** (14 - math.floor(math.log10(largest)))
            whole_x, whole_y = (x * scale).round(), (y * scale).round()
            if (whole_x / scale == x).all() and (whole_y / scale == y).all():
                exact: Array = (whole_x - whole_y) / scale
                return exact

    def typed(value: Any) -> Any:
        return float(value) if abs(value) == math.inf else as_typed(value)

    return np.array(
        [0 if a == b else typed(a) - typed(b) for a, b in zip(*arrays, strict=True)], object
    )
