"""The sum of independent statistics whose distributions are listed.

Source: ours. Terms on lattices too different to share one go by the split-up algorithm, in three
lists.

While it is cheap the counts are multiplied out. Past that, a tail comes from doubles: each
distribution is tilted so that the sum centres on the value asked about, and the tilted
probabilities are convolved term by term. Nothing is subtracted, so each result is off by its
roundings and by the mass trimmed from the ends. Both are tracked, and make the bound that the
answer carries.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import MAX_EMAX, MAX_PREC, Context, Decimal
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeVar

import numpy as np

from ranktables.core.algorithms import Algorithm
from ranktables.core.arrays import (
    DOUBLE_BITS,
    Array,
    run_starts,
    running_sum,
    running_sum_roundings,
)
from ranktables.core.distributions import FrequencyTable, NullDistribution, frequency_table_bytes
from ranktables.core.probability import EPSILON, TINY, Probability
from ranktables.errors import TooLargeError

T = TypeVar("T")
MOST_TERMS = 20_000  # each adds its roundings, and this many keep the bound under 1e-9
FLOORS = (1e-24, 1e-150)  # tilted probabilities below the first are trimmed, unless that shows
TRIMMED_SHARE = 1e-12
MOST_PARTS = 40
PROBES = 1 << 18  # looked up at a time


class Term(NamedTuple):
    """`times` independent statistics with this distribution."""

    null: FrequencyTable
    times: int = 1


class Outline(NamedTuple):
    """What the cost needs to know of a term. Lengths are in steps of the sum's lattice."""

    span: float
    variance: float
    bits: float
    times: int


def convolution_algorithms(terms: Sequence[Term]) -> list[Algorithm]:
    step = _common_step(terms)
    outlines = [
        Outline(
            span=(null.high - null.low) / step,
            variance=float(null.cumulants(2)[1] / step**2),
            bits=math.log2(null.total),
            times=times,
        )
        for null, times in terms
    ]
    return outlined_algorithms(outlines, lambda: terms)


def outlined_algorithms(
    outlines: Sequence[Outline], terms: Callable[[], Sequence[Term]]
) -> list[Algorithm]:
    """The terms are costly to tabulate, so that waits until an algorithm is chosen."""
    span = sum(each.span * each.times for each in outlines)
    bits = sum(each.bits * each.times for each in outlines)
    digits = (span + 1) * (bits + 8) / 30
    algorithms: list[Algorithm] = [
        Algorithm(
            name="convolution",
            cost=1e-6 * span + 5e-9 * digits**1.585 + 2e-9 * digits * len(outlines),
            memory=frequency_table_bytes(span, bits) + 32 * digits,
            run=lambda: integer_sum(terms()),
            tabulates=True,
        )
    ]
    if sum(each.times for each in outlines) <= MOST_TERMS:
        deviation = math.sqrt(sum(each.variance * each.times for each in outlines))
        width = min(span, 22 * deviation + max(each.span for each in outlines))
        cost = 2e-3 + 5e-4 * len(outlines) + 1e-10 * width**2 * (4 + math.log2(len(outlines)))
        memory = 64 * (width + sum(each.span for each in outlines))
        algorithms.append(
            Algorithm(
                name="tilted convolution",
                cost=cost,
                memory=memory,
                run=lambda: TiltedSum(terms()),
                in_integers=False,
            )
        )
    return algorithms


def _common_step(terms: Sequence[Term]) -> int:
    return (
        math.gcd(*(numerator - null.low for null, _ in terms for numerator in null.numerators)) or 1
    )


def _product(factors: list[T], times: Callable[[T, T], T]) -> T:
    """By pairs, so that the factors stay alike in length."""
    while len(factors) > 1:
        odd = factors[-1:] * (len(factors) % 2)
        factors = [times(a, b) for a, b in zip(factors[::2], factors[1::2], strict=False)] + odd
    return factors[0]


def integer_sum(terms: Sequence[Term]) -> FrequencyTable:
    """Kronecker's substitution: each term's counts are the digits of one long integer.

    They are decimal digits, since `decimal` multiplies long integers far sooner than `int` does.
    """
    step = _common_step(terms)
    width = Decimal(math.prod(null.total**times for null, times in terms)).adjusted() + 1
    unrounded = Context(prec=MAX_PREC, Emax=MAX_EMAX)

    def packed(null: FrequencyTable) -> Decimal:
        digits = ["0" * width] * ((null.high - null.low) // step + 1)
        for numerator, count in zip(null.numerators, null.counts, strict=True):
            digits[(null.high - numerator) // step] = str(Decimal(count)).zfill(width)
        return Decimal("".join(digits))

    powers = [unrounded.power(packed(null), times) for null, times in terms]
    digits = str(_product(powers, unrounded.multiply))
    ends = range(len(digits), 0, -width)
    counts = [int(Decimal(digits[max(end - width, 0) : end])) for end in ends]
    return FrequencyTable.from_dense(counts).moved(
        sum(null.low * times for null, times in terms), step
    )


class _Piece(NamedTuple):
    """Tilted probabilities from place `start` on: right to a relative `error`, but for `lost`."""

    probabilities: Array
    start: int
    error: float
    lost: float

    def trimmed(self, floor: float) -> _Piece:
        kept = np.flatnonzero(self.probabilities >= floor)
        probabilities = self.probabilities[kept[0] : kept[-1] + 1]
        # Charging the floor for every place also covers whatever underflows.
        lost = self.lost + floor * len(self.probabilities)
        return _Piece(probabilities, self.start + int(kept[0]), self.error, lost)

    def plus(self, other: _Piece, floor: float) -> _Piece:
        roundings = min(len(self.probabilities), len(other.probabilities)) + 1
        return _Piece(
            probabilities=np.convolve(self.probabilities, other.probabilities),
            start=self.start + other.start,
            error=self.error + other.error + roundings * EPSILON,
            lost=self.lost + other.lost,
        ).trimmed(floor)

    def repeated(self, times: int, floor: float) -> _Piece:
        if times == 1:
            return self
        half = self.repeated(times // 2, floor)
        whole = half.plus(half, floor)
        return whole.plus(self, floor) if times % 2 else whole


class TiltedSum(NullDistribution):
    """Every point of the lattice between the extremes is taken to be attainable."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.step = _common_step(terms)
        self.low = sum(null.low * times for null, times in terms)
        self.high = sum(null.high * times for null, times in terms)
        self._mean = sum((null.mean() * times for null, times in terms), Fraction(0))
        self._terms = [
            (
                np.array(
                    [(numerator - null.low) // self.step for numerator in null.numerators], np.int64
                ),
                np.array([_log_ratio(count, null.total) for count in null.counts]),
                times,
            )
            for null, times in terms
        ]
        variance = sum(null.cumulants(2)[1] * times for null, times in terms) / self.step**2
        widest = max(int(places[-1]) for places, _, _ in self._terms)
        # Tilts are multiples of this, so that neighbouring numerators share one convolution. It is
        # a power of two, so that their products with places are exact.
        self._unit = 2.0 ** -math.ceil(math.log2(max(math.sqrt(variance), widest, 1)))
        self._last: tuple[tuple[float, float], tuple[_Piece, float, int]] | None = None
        self.nbytes = 16 * sum(len(places) for places, _, _ in self._terms) + int(
            22 * 8 / self._unit
        )

    def mean(self) -> Fraction:
        return self._mean

    def _around(self, numerator: int) -> tuple[int, int]:
        below = numerator - (numerator - self.low) % self.step
        return below, below + self.step

    def _tail(self, numerator: int, upper: bool) -> Probability:
        place = (
            -((self.low - numerator) // self.step) if upper else (numerator - self.low) // self.step
        )
        tilt = self._tilt_towards(place, 1 if upper else -1)
        for floor in FLOORS:
            piece, log_scale, centre = self._tilted(tilt, floor)
            steps = np.arange(len(piece.probabilities)) + (piece.start - place)
            inside = steps >= 0 if upper else steps <= 0
            share = math.fsum(
                (piece.probabilities[inside] * np.exp(-tilt * steps[inside])).tolist()
            )
            if piece.lost <= TRIMMED_SHARE * share:
                break
        else:
            raise TooLargeError("This tail starts past a gap too deep for double precision.")
        parts = log_scale, tilt * (centre - place), math.log(share)
        error = piece.error + piece.lost / share + EPSILON * (8 + 3 * sum(map(abs, parts)))
        return Probability.from_log(math.fsum(parts), 1.01 * error)

    def _tilt_towards(self, place: int, sign: int) -> float:
        """The least tilt that takes the mean to within half a step of the place, or past it."""

        def falls_short(units: int) -> bool:
            mean = 0.0
            for places, logs, times in self._terms:
                pulled = logs + sign * units * self._unit * places
                weights = np.exp(pulled - pulled.max())
                mean += times * (weights @ places) / weights.sum()
            return sign * (place - mean) > 0.5

        short, enough = -1, 0
        while falls_short(enough):
            short, enough = enough, 2 * enough + 1
        while enough - short > 1:
            middle = (short + enough) // 2
            short, enough = (middle, enough) if falls_short(middle) else (short, middle)
        return sign * enough * self._unit

    def _tilted(self, tilt: float, floor: float) -> tuple[_Piece, float, int]:
        """The probability of place j is the piece's, times exp(log_scale + tilt (centre - j))."""
        if (last := self._last) is not None and last[0] == (tilt, floor):
            return last[1]
        pieces, log_scales, centre = [], [], 0
        for places, logs, times in self._terms:
            peak = int(places[(logs + tilt * places).argmax()])
            pulled = logs + tilt * (places - peak)
            log_scale = float(pulled.max() + np.log(np.exp(pulled - pulled.max()).sum()))
            probabilities = np.zeros(places[-1] + 1)
            probabilities[places] = np.exp(pulled - log_scale)
            sizes = (2 * abs(logs) + abs(pulled) + abs(pulled - log_scale))[
                probabilities[places] >= floor
            ]
            error = EPSILON * (4 + float(sizes.max()) + abs(log_scale))
            pieces.append(
                _Piece(probabilities, 0, error, 0.0).trimmed(floor).repeated(times, floor)
            )
            log_scales.append(times * log_scale)
            centre += times * peak
        found = _product(pieces, lambda a, b: a.plus(b, floor)), math.fsum(log_scales), centre
        self._last = (tilt, floor), found
        return found


def _log_ratio(count: int, total: int) -> float:
    """Off by at most two roundings of its own size, and one of 1."""
    shift = 0 if count / total > TINY else total.bit_length() - count.bit_length()
    return math.log((count << shift) / total) - shift * math.log(2)


def list_algorithms(
    lengths: Sequence[int], bits: float, parts: Callable[[], Sequence[FrequencyTable]]
) -> list[Algorithm]:
    """`parts` have at most these `lengths` and 2^bits outcomes in all. Their sums fit in int64."""
    if len(lengths) > MOST_PARTS or bits > DOUBLE_BITS:
        return []
    order = sorted(range(len(lengths)), key=lengths.__getitem__)

    def algorithm(first: int, second: int) -> Algorithm:
        allocated = order[:first], order[first:second], order[second:]
        outer, inner, table = (math.prod(float(lengths[i]) for i in each) for each in allocated)

        def run() -> NullDistribution:
            listed = parts()
            return JoinedLists([[listed[i] for i in each] for each in allocated], bits < 62)

        cost = 1e-3 + 1.2e-7 * (outer + inner + table) + 8e-8 * outer * inner
        return Algorithm(
            name="split-up",
            cost=cost,
            memory=64 * (outer + inner + table) + 32 * PROBES,
            run=run,
            in_integers=bits < 62,
        )

    return [algorithm(*cuts) for cuts in combinations_with_replacement(range(len(lengths)), 2)]


def _sums(parts: Sequence[FrequencyTable], in_integers: bool) -> tuple[Array, Array]:
    """The distinct sums less the smallest, rising, and their counts or their probabilities."""
    numerators: Array = np.zeros(1, np.int64)
    weights: Array = np.ones(1, np.int64 if in_integers else np.float64)
    for part in parts:
        own = part.counts if in_integers else [count / part.total for count in part.counts]
        numerators = np.add.outer(
            np.array([numerator - part.low for numerator in part.numerators], np.int64), numerators
        ).ravel()
        order = numerators.argsort(kind="stable")  # quick, as it merges rows that are in order
        numerators, weights = (
            numerators[order],
            np.outer(np.array(own, weights.dtype), weights).ravel()[order],
        )
        starts = run_starts(numerators)
        numerators, weights = numerators[starts], np.add.reduceat(weights, starts)
    return numerators, weights


class JoinedLists(NullDistribution):
    """Nothing is subtracted, so doubles keep their relative accuracy in any tail."""

    def __init__(self, allocated: Sequence[Sequence[FrequencyTable]], in_integers: bool) -> None:
        parts = [part for each in allocated for part in each]
        self.low, self.high = sum(p.low for p in parts), sum(p.high for p in parts)
        self._mean = sum((part.mean() for part in parts), Fraction(0))
        self.total = math.prod(part.total for part in parts) if in_integers else None
        self.lists = [_sums(each, in_integers) for each in allocated]
        self.nbytes = sum(2 * numerators.nbytes for numerators, _ in self.lists)
        merges = sum(len(part.numerators) + 1 for part in parts)
        self.error = EPSILON * (merges + running_sum_roundings(len(self.lists[2][0])) + 128)

    def mean(self) -> Fraction:
        return self._mean

    def _tail(self, numerator: int, upper: bool) -> Probability:
        (outer, outer_weights), (inner, inner_weights), (table, weights) = self.lists
        beyond = running_sum(weights[::-1])[::-1] if upper else running_sum(weights)
        inner, inner_weights = inner[::-1], inner_weights[::-1]  # rising probes search quicker
        height, parts = max(PROBES // len(inner), 1), []
        for start in range(0, len(outer), height):
            room = (numerator - self.low - outer[start : start + height])[:, None] - inner
            found = beyond[table.searchsorted(room, "left" if upper else "right")]
            found *= inner_weights
            parts += (found.sum(axis=1) * outer_weights[start : start + height]).tolist()
        if self.total is None:
            return Probability.from_value(math.fsum(parts), self.error)
        return Probability.of(Fraction(sum(parts), self.total))
