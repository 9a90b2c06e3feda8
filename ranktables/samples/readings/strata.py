"""Two samples, ranked together within each stratum."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Sized
from typing import Any

import numpy as np

from ranktables.catalog.conditional import observed_in
from ranktables.counting.laws.arrays import Array
from ranktables.counting.strata.rank_sums import StratifiedRankSum
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.samples.inputs import Sample, Tally, missing, prepared
from ranktables.samples.readings.reading import (
    MOST_EXPANDED,
    Evidence,
    Reading,
    tabulate,
    tabulate_tally,
)


class StrataReading(Reading):
    """x and y hold stratum after stratum. `entries[s]` of their values, gaps aside, are in s."""

    def __init__(self, entries: Array, equal_weights: bool) -> None:
        self.entries, self.equal_weights = entries, equal_weights

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        return self.tallied(arrays, [np.ones(len(values), np.int64) for values in arrays], rng)

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        sizes = tuple(int(many.sum()) for many in counts)
        if rng is not None and max(sizes) > MOST_EXPANDED:
            raise TooLargeError(f"Ties are broken among at most {MOST_EXPANDED:,} values a sample.")
        values, many = np.concatenate(arrays), np.concatenate(counts)
        labels = np.repeat([0, 1], [len(each) for each in arrays])
        strata = np.tile(np.arange(len(self.entries)), 2).repeat(self.entries.T.ravel())
        tables = []
        for rows in np.split(strata.argsort(kind="stable"), self.entries.sum(axis=1).cumsum()[:-1]):
            if rng is None:
                tables.append(tabulate_tally(values[rows], labels[rows], 2, many[rows]))
            else:
                rows = rows.repeat(many[rows])
                tables.append(tabulate(values[rows], labels[rows], 2, rng))
        law = StratifiedRankSum(tables, self.equal_weights)
        return [
            Evidence(
                sizes=sizes,
                key=None,
                observe=lambda: observed_in(law, law.key, law.scale, law.centre),
                pattern=(law.patterns, law.centre),
                ties=any((table.sum(axis=1) > 1).any() for table in tables),
            )
        ]


def stratified(strata: Sequence[Any], equal_weights: bool) -> tuple[StrataReading, list[Sample]]:
    given = {
        (place, side): values
        for place, stratum in enumerate(strata)
        for side, values in enumerate(_pair(place, stratum))
        if not _is_empty(values)
    }
    names = [f"{'xy'[side]} in stratum {place + 1}" for place, side in given]
    entries = np.zeros((len(strata), 2), np.int64)
    sides: tuple[list[Sample], list[Sample]] = [], []
    for name, cell, sample in zip(names, given, prepared(names, [*given.values()]), strict=True):
        if sample.values.ndim > 1:
            raise ArgumentError(
                f"van_elteren runs one test at a time; {name} must be one-dimensional."
            )
        entries[cell] = np.count_nonzero(~(missing(sample.values) | _mask(sample)))
        sides[cell[1]].append(sample)
    if not all(sides):
        raise ArgumentError(f"{'y' if sides[0] else 'x'} is empty in every stratum.")
    return StrataReading(entries, equal_weights), [_joined(side) for side in sides]


def _pair(place: int, stratum: Any) -> list[Any]:
    pair = list(stratum) if isinstance(stratum, list | tuple | np.ndarray | Iterator) else []
    if len(pair) != 2 or any(map(np.isscalar, pair)):
        raise ArgumentError(
            f"Stratum {place + 1} must be a pair of samples, as in van_elteren((x1, y1), (x2, y2))."
        )
    return [list(values) if isinstance(values, Iterator) else values for values in pair]


def _is_empty(given: Any) -> bool:
    if isinstance(given, Tally):
        return not np.any(given.counts)
    return isinstance(given, Sized) and getattr(given, "shape", None) != () and len(given) == 0


def _mask(sample: Sample) -> Array:
    return np.zeros(len(sample.values), bool) if sample.masked is None else sample.masked


def _joined(samples: list[Sample]) -> Sample:
    masked = np.concatenate([_mask(sample) for sample in samples])
    values = np.concatenate([sample.values for sample in samples])
    joined = samples[0]._replace(values=values, masked=masked if masked.any() else None)
    if all(sample.counts is None for sample in samples):
        return joined
    counts = [np.ones(len(s.values), np.int64) if s.counts is None else s.counts for s in samples]
    return joined._replace(counts=np.concatenate(counts))
