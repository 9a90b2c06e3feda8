"""Independent samples, ranked together."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.statistic import Observed, PooledStatistic, Sizes, sizes_of
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    Untied,
    sorted_along,
    tabulate,
)
from ranktables.inference.inputs import group_names, prepared
from ranktables.inference.noise import crowded_rows, is_spaced
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result

_ONE_CLEAN, _NONE_CROWDED = np.ones(1, bool), np.zeros(0, np.int64)


def on_two_samples(options: Options, x: Any, y: Any) -> Result:
    return _pooled(options, "xy", (x, y))


def on_ordered_groups(options: Options, groups: Sequence[Any]) -> Result:
    return _pooled(options, group_names(options.test.id, groups), groups)


def _pooled(options: Options, names: Sequence[str], data: Sequence[Any]) -> Result:
    statistic = options.statistic.as_pooled()
    assert statistic is not None
    return run(options, PooledAdapter(statistic, options.views), prepared(names, data))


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


def _samples_of(order: Array, sizes: Sizes) -> Array:
    """Which sample each of these places in the pooled values is in. With two, whether it is y."""
    labels: Array = (
        order >= sizes[0] if len(sizes) == 2 else np.cumsum(sizes).searchsorted(order, "right")
    )
    return labels


def _labels(arrays: list[Array]) -> Array:
    return np.repeat(np.arange(len(arrays)), [len(array) for array in arrays])


class PooledAdapter(InputAdapter):
    """`views` says for each view whether x and y are swapped in it."""

    def __init__(self, statistic: PooledStatistic, views: tuple[bool, ...]) -> None:
        self.statistic, self.views = statistic, views

    def _one_untied(self, arrays: list[Array]) -> Untied | None:
        sizes, pooled = tuple(map(len, arrays)), np.concatenate(arrays)
        order = pooled.argsort()
        if not is_spaced(pooled[order].astype(float, copy=False), pooled.dtype):
            return None
        views = [
            RankSummary(
                each,
                int(self.statistic.numerators(marks, each)),
                partial(self._observe_order, marks),
            )
            for each, marks in self._marked(_samples_of(order, sizes), sizes)
        ]
        return Untied(_ONE_CLEAN, [], lambda row: views, _NONE_CROWDED)

    def untied(self, rows: list[Array]) -> Untied | None:
        if len(rows[0]) == 1:
            return self._one_untied([row[0] for row in rows])
        sizes, pooled = tuple([row.shape[1] for row in rows]), np.concatenate(rows, axis=1)
        dtype = pooled.dtype
        if len(sizes) == 2:
            labels, ordered = _sorted_with_labels(pooled, sizes[0])
        else:
            order, ordered = sorted_along(pooled.astype(float, copy=False))
            labels = _samples_of(order, sizes)
        crowded = crowded_rows(ordered, dtype)
        clean = ordered[:, -1] == ordered[:, -1]  # NaN sorts last
        if len(crowded):
            looked_at = crowded if len(crowded) < len(clean) else slice(None)
            part = ordered[looked_at]
            clean[looked_at] = np.logical_and.reduce(part[:, 1:] > part[:, :-1], axis=1)
            if not clean.any():
                return Untied(clean=clean, numerators=[], summary=lambda row: [], crowded=crowded)
        views = self._marked(labels, sizes)
        numerators = [self.statistic.numerators(marks, each) for each, marks in views]

        def summary(row: int) -> list[RankSummary]:
            return [
                RankSummary(each, int(numerator[row]), partial(self._observe_order, marks[row]))
                for (each, marks), numerator in zip(views, numerators, strict=True)
            ]

        return Untied(clean=clean, numerators=numerators, summary=summary, crowded=crowded)

    def _marked(self, labels: Array, sizes: Sizes) -> list[tuple[Sizes, Array]]:
        return [(sizes[::-1], ~labels) if swapped else (sizes, labels) for swapped in self.views]

    def _observe_order(self, labels: Array) -> Observed:
        return self.statistic.observe(
            (labels[:, None] == np.arange(int(labels.max()) + 1)).astype(np.int64)
        )

    def tied(self, rows: list[Array]) -> list[list[RankSummary]]:
        sizes = tuple([row.shape[1] for row in rows])
        order, ordered = sorted_along(np.concatenate(rows, axis=1))
        new = np.ones(ordered.shape, bool)
        np.not_equal(ordered[:, 1:], ordered[:, :-1], out=new[:, 1:])
        places = new.cumsum(dtype=np.int64).reshape(new.shape) - 1
        cells = (places * len(rows) + _samples_of(order, sizes)).ravel()
        ends = (places[:, -1] + 1).tolist()
        tables = np.bincount(cells, minlength=ends[-1] * len(rows)).reshape(-1, len(rows))
        ties = tables.sum(axis=1)
        return [
            self._each_view(tables[start:end], sizes, ties[start:end])
            for start, end in pairwise([0, *ends])
        ]

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        many = np.concatenate(counts) if counts else None
        table = tabulate(np.concatenate(arrays), _labels(arrays), len(arrays), rng, many)
        return self._each_view(table)

    def _each_view(
        self, table: Array, sizes: Sizes | None = None, ties: Array | None = None
    ) -> list[RankSummary]:
        """`table[i, s]` of sample s equal the i-th smallest distinct value."""
        sizes = sizes or sizes_of(table)
        pattern = (table.sum(axis=1) if ties is None else ties).tobytes()
        views = []
        for swapped in self.views:
            counts, each = (table[:, ::-1], sizes[::-1]) if swapped else (table, sizes)
            untied = len(counts) == sum(each)
            numerator = (
                int(self.statistic.numerators(counts.argmax(axis=1), each)) if untied else None
            )
            observe = partial(self.statistic.observe, counts)
            views.append(RankSummary(each, numerator, observe, pattern=pattern, table=counts))
        return views
