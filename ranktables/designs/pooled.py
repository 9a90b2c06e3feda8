"""Independent samples, ranked together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ranktables.core.arrays import Array, run_starts
from ranktables.core.statistic import Observed, PooledStatistic, Sizes, sizes_of
from ranktables.errors import ArgumentError, DataWarning, one_of, warn
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    Tied,
    Untied,
    sorted_along,
    tabulate,
)
from ranktables.inference.inputs import Batch, group_names, need_distances, prepared
from ranktables.inference.noise import crowded_rows, is_spaced
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result
from ranktables.inference.typed_numbers import each as each_of
from ranktables.inference.typed_numbers import fits_doubles, integers_on_one_scale, typed, widened

_ONE_CLEAN, _NONE_CROWDED = np.ones(1, bool), np.zeros(0, np.int64)
MEDIANS_APART = 2.4
MOST_UNPROBED = 500
MOST_SPACED = 100_000  # more values nearly always have near neighbours


def on_two_samples(options: Options, x: Any, y: Any) -> Result:
    return _pooled(options, "xy", (x, y))


def on_spreads(options: Options, x: Any, y: Any, center: str | None) -> Result:
    samples, statistic = prepared("xy", (x, y)), options.statistic.as_pooled()
    assert statistic is not None
    if center is not None:
        options = options._replace(center=one_of("center", center, ("median",)))
        need_distances('center="median"', samples[0])
        if options.method == "exact":
            raise ArgumentError('Centred samples have no exact test. Leave out method="exact".')
    return run(options, SpreadAdapter(statistic, centres=center is not None), samples)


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


def _starts_tied(rows: Array) -> bool:
    """Whether the first few rows all begin with ties, so that a search for untied ones is waste."""
    ordered = np.sort(rows[:16, :256], axis=1)
    return bool((ordered[:, 1:] == ordered[:, :-1]).any(axis=1).all())


def _tables_by_counting(
    rows: list[Array], absent: list[Array] | None
) -> tuple[Array, Array] | None:
    """For integers in a short range, such as ratings and counts, which need no sorting."""
    if absent:
        fill = rows[0][0][~absent[0][0]][0]
        rows = [np.where(gone, fill, values) for values, gone in zip(rows, absent, strict=True)]
    low, high = min(each.min().item() for each in rows), max(each.max().item() for each in rows)
    tests, pooled = len(rows[0]), sum(each.shape[1] for each in rows)
    if not (high - low < 2 * pooled and abs(low) < 2**31):
        return None
    integers = [each.astype(np.int64, copy=False) for each in rows]
    if not all(a is b or np.array_equal(a, b) for a, b in zip(integers, rows, strict=True)):
        return None
    span = int(high - low) + 1
    starts = np.arange(tests, dtype=np.int64)[:, None] * span - int(low)
    columns = []
    for sample, values in enumerate(integers):
        cells = values + starts
        kept = cells[~absent[sample]] if absent else cells.ravel()
        columns.append(np.bincount(kept, minlength=tests * span))
    filled = np.flatnonzero(sum(columns))
    ends = filled.searchsorted(np.arange(tests + 1, dtype=np.int64) * span)
    return np.column_stack([each[filled] for each in columns]).astype(np.int64, copy=False), ends


def _tables_by_sorting(rows: list[Array], absent: list[Array] | None) -> tuple[Array, Array]:
    if len(rows[0]) == 1 and not absent:  # sorting is several times quicker than argsort
        samples = [np.sort(each[0]) for each in rows]
        starts = list(map(run_starts, samples))
        values = np.concatenate([each[own] for each, own in zip(samples, starts, strict=True)])
        order, places = values.argsort(kind="stable"), np.empty(len(values), np.int64)  # a merge
        values = values[order]
        places[order] = np.append(0, (values[1:] != values[:-1]).cumsum())
        table = np.zeros((len(rows), places[order[-1]] + 1), np.int64)
        for column, each, own in zip(table, samples, starts, strict=True):
            column[places[: len(own)]], places = np.diff(own, append=len(each)), places[len(own) :]
        return table.T, np.array([0, table.shape[1]])
    sizes = tuple([row.shape[1] for row in rows])
    order, ordered = sorted_along(np.concatenate(rows, axis=1))
    new = np.ones(ordered.shape, bool)
    np.not_equal(ordered[:, 1:], ordered[:, :-1], out=new[:, 1:])
    places = new.cumsum(dtype=np.int64).reshape(new.shape) - 1
    cells = places * len(rows) + _samples_of(order, sizes)
    if absent:
        cells = cells[~np.take_along_axis(np.concatenate(absent, axis=1), order, 1)]
    ends = np.append(0, places[:, -1] + 1)
    tables = np.bincount(cells.ravel(), minlength=ends[-1] * len(rows)).reshape(-1, len(rows))
    if absent:
        filled = np.flatnonzero(tables.any(axis=1))
        return tables[filled].astype(np.int64), filled.searchsorted(ends)
    return tables.astype(np.int64, copy=False), ends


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
        if rows[0].size > MOST_UNPROBED and _starts_tied(rows[0]):
            return None
        if len(rows[0]) == 1:
            is_large = sum(row.size for row in rows) > MOST_SPACED
            return None if is_large else self._one_untied([row[0] for row in rows])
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
        samples = np.arange(int(labels.max()) + 1)
        return self.statistic.observe((labels == samples[:, None]).astype(np.int64).T)

    def tied(self, rows: list[Array], absent: list[Array] | None) -> Tied:
        tables, ends = _tables_by_counting(rows, absent) or _tables_by_sorting(rows, absent)
        if len(rows[0]) > 1:
            return Tied(
                tables, ends, lambda row: self._each_view(tables[ends[row] : ends[row + 1]])
            )
        # All that is asked of a single result comes back to these.
        views = [view._replace(observe=cache(view.observe)) for view in self._each_view(tables)]
        return Tied(tables, ends, lambda row: views)

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        many = np.concatenate(counts) if counts else None
        table = tabulate(np.concatenate(arrays), _labels(arrays), len(arrays), rng, many)
        return self._each_view(table)

    def _each_view(self, table: Array) -> list[RankSummary]:
        """`table[i, s]` of sample s equal the i-th smallest distinct value."""
        sizes, pattern = sizes_of(table), sum(table.T[1:], table[:, 0]).tobytes()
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


class SpreadAdapter(PooledAdapter):
    """A test of spread assumes a common centre, and is blind where the centres differ."""

    def __init__(self, statistic: PooledStatistic, centres: bool) -> None:
        super().__init__(statistic, (False,))
        self.centres = centres

    def centred(self, batch: Batch) -> Batch:
        absent: Sequence[Array | None] = batch.gaps.absent if batch.gaps else (None, None)
        counts: Sequence[Array | None] = batch.counts or (None, None)
        samples = list(map(_Ordered, batch.rows, absent, counts))
        if self.centres:
            return batch._replace(rows=_from_medians(batch.rows, samples))
        if _medians_differ(*samples):
            warn(
                "The samples' medians plainly differ, which can hide or mimic a difference in "
                'spread. center="median" (--center median) compares the spreads about each '
                "one's own median.",
                DataWarning,
            )
        return batch


class _Ordered:
    """Each row's order statistics, leaving out what is absent."""

    def __init__(self, rows: Array, absent: Array | None, counts: Array | None) -> None:
        weights = np.broadcast_to(1 if counts is None else counts, rows.shape)
        if absent is not None:
            rows, weights = np.where(absent, 0, rows), weights * ~absent
        order, self.values = sorted_along(rows)
        self.through = np.take_along_axis(weights, order, 1).cumsum(axis=1, dtype=np.int64)
        self.sizes = self.through[:, -1:]

    def at(self, ranks: Array) -> Array:
        """Ranks count from 0, and there is one for each row."""
        places = (self.through[:, :-1] <= ranks).sum(axis=1, keepdims=True)
        return np.take_along_axis(self.values, places, 1)


def _medians_differ(x: _Ordered, y: _Ordered) -> bool:
    """Whether their distribution-free intervals lie apart, in over a tenth of the rows.

    The intervals' level makes that as rare as a normal deviate past MEDIANS_APART.
    """
    errors = [1 / np.sqrt(np.maximum(each.sizes, 1)) for each in (x, y)]
    deviate = MEDIANS_APART * np.hypot(*errors) / (errors[0] + errors[1])
    ends = []
    for each in x, y:
        outside = np.floor((each.sizes - deviate * np.sqrt(each.sizes) - 1) / 2).clip(0)
        ends.append((each.at(outside), each.at(each.sizes - 1 - outside)))
    apart = (ends[0][0] > ends[1][1]) | (ends[1][0] > ends[0][1])
    return bool((apart & (np.minimum(x.sizes, y.sizes) >= 4)).mean() > 0.1)


def _from_medians(rows: list[Array], samples: list[_Ordered]) -> list[Array]:
    """Twice each value less the two middle ones: exact for the values as typed."""
    parts = [
        widened(part)
        for row, each in zip(rows, samples, strict=True)
        for part in (row, each.at((each.sizes - 1) // 2), each.at(each.sizes // 2))
    ]
    if not all(map(fits_doubles, parts)):
        parts = [each_of(typed, part) for part in parts]
    elif found := integers_on_one_scale([part.astype(float) for part in parts]):
        parts = found[0]
    if not all((abs(part[part == part]) < math.inf).all() for part in parts[1:3] + parts[4:]):
        raise ArgumentError('center="median" needs samples whose medians are finite.')
    return [(x - low) + (x - high) for x, low, high in (parts[:3], parts[3:])]
