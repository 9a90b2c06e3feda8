"""From a batch to the evidence of each test in it. Tests that must agree are read once."""

from typing import NamedTuple

import numpy as np

from ranktables.catalog.statistic import Sizes
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.batches import Batch
from ranktables.samples.missing import Gaps
from ranktables.samples.readings.reading import Evidence, Reading


class Case(NamedTuple):
    """One test's evidence. It has none where missing values leave it without a result."""

    views: list[Evidence]
    sizes: Sizes = ()


class Cases(NamedTuple):
    """The distinct cases, and which of them each row is. `crowded` is as in `Untied`."""

    distinct: list[Case]
    places: Array | None = None
    crowded: Array | None = None


def plain_case(reading: Reading, batch: Batch) -> Cases | None:
    """The commonest call, one test on untied data, needs no search for gaps or noise."""
    if len(batch.rows[0]) > 1 or batch.masks or batch.counts:
        return None
    views = reading.plain([rows[0] for rows in batch.rows])
    return None if views is None else Cases([Case(views)])


def read_cases(reading: Reading, batch: Batch, gaps: Gaps | None, seed: int | None) -> Cases:
    rows, single = batch.rows, len(batch.rows[0]) == 1
    quick = not (single and (gaps or batch.counts)) and "O" not in [row.dtype.kind for row in rows]
    untied = reading.untied(rows) if quick else None
    if single and untied and untied.clean[0]:
        return Cases([Case(untied.evidence(0))], None, untied.crowded)
    places, firsts = np.full(len(rows[0]), -1, np.int64), []
    whole = np.full(len(places), quick)
    if gaps and quick:
        whole = ~np.any([gone.any(axis=1) for gone in gaps.absent], axis=0)
    if untied and untied.clean.any():
        chosen = np.flatnonzero(untied.clean & whole)
        examples, places[chosen] = _alike([keys[chosen] for keys in untied.keys])
        firsts = chosen[examples].tolist()
    distinct = [Case(untied.evidence(row)) for row in firsts] if untied else []
    if seed is None and not single and len(tied := np.flatnonzero(whole & (places < 0))):
        places[tied] = len(distinct) + np.arange(len(tied))
        distinct += map(Case, reading.tied([values[tied] for values in rows]))
    others = np.flatnonzero(places < 0)
    places[others] = len(distinct) + np.arange(len(others))
    rng = None if seed is None else np.random.default_rng(seed)
    distinct += [_careful_case(reading, batch, gaps, row, rng) for row in others.tolist()]
    return Cases(distinct, places, untied.crowded if untied else None)


def _careful_case(
    reading: Reading, batch: Batch, gaps: Gaps | None, row: int, rng: "np.random.Generator | None"
) -> Case:
    arrays, counts = [values[row] for values in batch.rows], batch.counts
    if gaps:
        # Adjusted pairs are one row of differences, with a mask for each of their two samples.
        kept = [~gone[row] for gone in gaps.absent]
        arrays = [values[each] for values, each in zip(arrays, kept, strict=False)]
        counts = counts and [many[each] for many, each in zip(counts, kept, strict=True)]
        emptied = min(map(len, arrays)) == 0
        if emptied and not batch.shape and not gaps.spoiled[row]:
            raise ArgumentError("A sample is empty once its missing values are dropped.")
        if emptied or gaps.spoiled[row]:
            return Case([], reading.given_sizes(arrays))
    if counts:
        return Case(reading.tallied(arrays, counts[: len(arrays)], rng))
    return Case(reading.evidence(arrays, rng))


def _alike(columns: list[Array]) -> tuple[Array, Array]:
    """A place for each distinct row of these columns, and which of them each row equals."""
    distinct, where = np.unique(columns[0], return_inverse=True)
    for column in columns[1:]:
        codes = where * len(column) + np.unique(column, return_inverse=True)[1]
        distinct, where = np.unique(codes, return_inverse=True)
    places = np.empty(len(distinct), np.int64)
    places[where] = np.arange(len(where))
    return places, where
