"""The Hodges-Lehmann estimate, and the interval that inverts U or the signed-rank test."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.levels import straddle
from ranktables.errors import ApproximationWarning, ArgumentError, TooLargeError, warn
from ranktables.inference.pair_sums import MOST_LISTED, PairSums, added, tallied
from ranktables.inference.typed_numbers import widened
from ranktables.lookup.arguments import Alpha
from ranktables.lookup.designs import Design

SUMS_AT_ONCE = 2_000_000


@dataclass(frozen=True, slots=True)
class Interval:
    """A closed interval; it unpacks as `low, high`. An end is infinite where no bound exists.

    `confidence` is the coverage attained. With ties in the data the interval is `conservative`:
    it covers at least that often.
    """

    low: Any
    high: Any
    confidence: Any
    conservative: Any
    method: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))


class _Cut(NamedTuple):
    """How many shifts lie beyond each end of an interval, and the probability of so few."""

    excluded: int
    level: Fraction
    method: str


class _Alike:
    """Tests of the same sizes, a row each: their differences x - y, or their Walsh averages."""

    def __init__(self, samples: list[Array], paired: bool, counts: list[Array] | None) -> None:
        self.paired, self.counts = paired, counts
        self.samples, self.scales = _in_integer_units(samples)
        if paired and len(samples) == 2:
            self.samples = [_roomy(added(self.samples[0], -self.samples[1]))]
        sizes = [int(c.sum()) for c in counts] if counts else [s.shape[1] for s in samples]
        self.sizes = tuple(sizes[: len(self.samples)])
        self.count = sizes[0] * (sizes[0] + 1) // 2 if paired else math.prod(sizes)

    @cached_property
    def _searches(self) -> list[PairSums]:
        counts: Sequence[Array | None] = self.counts or (None, None)
        return [
            PairSums(tallied(x, counts[0]), tallied(-y[0], counts[1]) if y else None)
            for x, *y in zip(*self.samples, strict=True)
        ]

    @cached_property
    def _listed(self) -> Array:
        x, *y = self.samples
        if y:
            return np.sort(added(x[:, :, None], -y[0][:, None, :]).reshape(len(x), -1), axis=1)
        first, second = np.triu_indices(x.shape[1])
        return np.sort(added(x[:, first], x[:, second]), axis=1)

    def _smallest(self, rank: int) -> list[Any]:
        if self.count <= MOST_LISTED and self.counts is None:
            return list(self._listed[:, rank].tolist())
        found = (search.smallest(rank) for search in self._searches)
        return [each.item() if isinstance(each, np.generic) else each for each in found]

    def mean_of(self, *ranks: int) -> list[float]:
        """For each test, the mean of its shifts of these ranks."""
        picked = [self._smallest(rank) for rank in set(ranks)]
        divisor = len(picked) * (1 + self.paired)
        totals = map(sum, zip(*picked, strict=True))
        try:
            return [
                _ratio(t, divisor * scale) for t, scale in zip(totals, self.scales, strict=True)
            ]
        except OverflowError:
            raise ArgumentError("The shifts between these values pass 1e308.") from None

    def tied(self) -> list[bool]:
        values = np.concatenate(self.samples, axis=1)
        if self.counts is not None:
            counts = np.concatenate(self.counts[: len(self.samples)])
            values = np.repeat(values, np.minimum(counts, 2), axis=1)
        if self.paired:  # a zero difference counts as a tie
            values = np.abs(np.append(values, np.zeros_like(values[:, :1]), axis=1))
        values.sort(axis=1)
        return list((values[:, 1:] == values[:, :-1]).any(axis=1).tolist())


class ManyShifts:
    """The shifts of a batch. Each sample has a row for each test, of which some are `answered`.

    `counts` say how often each value occurs, where there is one test.
    """

    def __init__(
        self,
        rows: list[Array],
        absent: list[Array] | None,
        answered: Array,
        paired: bool,
        counts: list[Array] | None = None,
    ) -> None:
        self.rows, self.paired, self.counts = rows, paired, counts
        self.present = [~gone for gone in absent or [np.zeros(row.shape, bool) for row in rows]]
        self.answered = np.flatnonzero(answered)

    def _batches(self) -> Iterator[tuple[list[int], _Alike]]:
        sizes = np.transpose([present.sum(axis=1) for present in self.present])[self.answered]
        designs, kinds = np.unique(sizes, axis=0, return_inverse=True)
        for kind, design in enumerate(designs.tolist()):
            alike = self.answered[kinds.ravel() == kind]
            at_once = max(SUMS_AT_ONCE // (design[0] * design[-1]), 1)
            for tests in np.split(alike, range(at_once, len(alike), at_once)):
                sides = zip(self.rows, self.present, strict=True)
                samples = [row[tests][here[tests]].reshape(len(tests), -1) for row, here in sides]
                counts = self.counts and [
                    each[here[0]] for each, here in zip(self.counts, self.present, strict=True)
                ]
                yield tests.tolist(), _Alike(samples, self.paired, counts)

    def estimates(self) -> list[Any]:
        found = [math.nan] * len(self.rows[0])
        for tests, shifts in self._batches():
            middle = shifts.mean_of((shifts.count - 1) // 2, shifts.count // 2)
            for test, estimate in zip(tests, middle, strict=True):
                found[test] = estimate
        return found

    def intervals(self, like: Design, alpha: Alpha, alternative: str) -> list[Interval]:
        found = [Interval(math.nan, math.nan, math.nan, False, None)] * len(self.rows[0])
        sides = 2 if alternative == "two-sided" else 1
        cuts: dict[tuple[int, ...], _Cut] = {}
        for tests, shifts in self._batches():
            if shifts.sizes not in cuts:
                each_side = alpha.halved() if sides == 2 else alpha
                cuts[shifts.sizes] = _cut(like.resized(shifts.sizes), each_side, shifts.count)
            excluded, level, method = cuts[shifts.sizes]
            lows, highs = [-math.inf] * len(tests), [math.inf] * len(tests)
            if excluded and alternative != "less":
                lows = shifts.mean_of(excluded - 1)
            if excluded and alternative != "greater":
                highs = shifts.mean_of(shifts.count - excluded)
            confidence = float(1 - sides * level)
            for test, low, high, tied in zip(tests, lows, highs, shifts.tied(), strict=True):
                found[test] = Interval(low, high, confidence, tied, method)
        return found


def _cut(design: Design, alpha: Alpha, count: int) -> _Cut:
    if (null := design.null_if_possible()) is not None:
        try:
            _, boundary, level = design.cut(alpha, upper=False)[:3]
        except TooLargeError:
            # Levels lie closer than doubles can tell apart, so stay safely on this side of alpha.
            _, boundary, level, _ = straddle(null, alpha.exact * (1 - Fraction(1, 10**8)), False)
        return _Cut(boundary - null.low, level.fraction(), "exact")
    message = f"The exact interval for {design} is past the work limit; this one is normal."
    warn(message, ApproximationWarning)
    normal = NormalDist(count / 2, math.sqrt(design.cumulants(2)[1]))
    excluded = min(max(math.floor(normal.inv_cdf(float(alpha.exact)) + 0.5), 0), count)
    return _Cut(excluded, Fraction(normal.cdf(excluded - 0.5) if excluded else 0), "approximate")


def _ratio(total: Any, divisor: int) -> float:
    if isinstance(total, float):
        return 0.0 if math.isnan(total) else total / divisor
    exact = Fraction(total, divisor)
    return int(exact) if exact.denominator == 1 and abs(exact) < 1e300 else float(exact)


def _in_integer_units(samples: list[Array]) -> tuple[list[Array], list[int]]:
    """Values of up to 15 digits as integers, whose sums do not round, and each row's scale.

    So 0.3 - 0.1 is 0.2, as typed. Longer values stay as they are.
    """
    samples = list(map(_roomy, samples))
    kinds = {sample.dtype.kind for sample in samples}
    if "f" not in kinds or "O" in kinds:
        kept = [_exactly(sample) for sample in samples] if "O" in kinds else samples
        return kept, [1] * len(samples[0])
    values = np.concatenate(samples, axis=1, dtype=float)
    largest = np.abs(values).max(axis=1, where=np.isfinite(values), initial=1e-7)
    scales = 10.0 ** (14 - np.floor(np.log10(largest))).clip(0)[:, None]
    whole = (values * scales).round()
    exact = (whole / scales == values).all(axis=1, keepdims=True)
    parts = np.split(np.where(exact, whole, values), [samples[0].shape[1]], axis=1)
    return parts[: len(samples)], list(map(int, np.where(exact, scales, 1).ravel().tolist()))


def _exactly(values: Array) -> Array:
    cells = values.ravel().tolist()
    typed = [Fraction(repr(v)) if isinstance(v, float) and math.isfinite(v) else v for v in cells]
    return np.array(typed, object).reshape(values.shape)


def _roomy(values: Array) -> Array:
    """A type in which the sum of a few values neither overflows nor rounds more than a double."""
    if values.dtype.kind == "i" and max(int(values.max()), -int(values.min())) >= 2**61:
        return values.astype(object)
    if values.dtype.kind != "f":
        return values
    values = widened(values).astype(float, copy=False)
    if np.abs(values).max(where=np.isfinite(values), initial=0) < 1e307:
        return values
    return _exactly(values)
