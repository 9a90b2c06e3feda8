"""The sum of independent statistics whose laws are listed.

While it is cheap the counts are multiplied out. Past that, a tail comes from doubles: each law is
tilted so that the sum centres on the value asked about, and the tilted chances are convolved term
by term. Nothing is subtracted, so each result is off by its roundings and by the mass trimmed from
the ends. Both are tracked, and make the bound that the answer carries.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import EPSILON, TINY, Chance
from ranktables.counting.laws.law import Law, Listing, listing_bytes
from ranktables.counting.laws.routes import Route
from ranktables.errors import TooLargeError

T = TypeVar("T")

MOST_TERMS = 20_000  # each adds its roundings, and this many keep the bound under 1e-9
FLOORS = (1e-24, 1e-150)  # tilted chances below the first are trimmed, unless that shows
TRIMMED_SHARE = 1e-12


class Term(NamedTuple):
    """`times` independent statistics with this law."""

    law: Listing
    times: int = 1


class Outline(NamedTuple):
    """What the price needs to know of a term. Lengths are in steps of the sum's lattice."""

    span: float
    variance: float
    bits: float
    times: int


def convolution_routes(terms: Sequence[Term]) -> list[Route]:
    step = _common_step(terms)
    outlines = [
        Outline(
            span=(law.high - law.low) / step,
            variance=float(law.cumulants(2)[1] / step**2),
            bits=math.log2(law.total),
            times=times,
        )
        for law, times in terms
    ]
    return outlined_routes(outlines, lambda: terms)


def outlined_routes(
    outlines: Sequence[Outline], terms: Callable[[], Sequence[Term]]
) -> list[Route]:
    """For terms that are dear to list, so that they are listed only once a route is chosen."""
    span = sum(each.span * each.times for each in outlines)
    bits = sum(each.bits * each.times for each in outlines)
    digits = (span + 1) * (bits + 8) / 30
    routes = [
        Route(
            1e-6 * span + 5e-9 * digits**1.585 + 2e-9 * digits * len(outlines),
            listing_bytes(span, bits) + 32 * digits,
            lambda: counted_sum(terms()),
            lists=True,
        )
    ]
    if sum(each.times for each in outlines) <= MOST_TERMS:
        deviation = math.sqrt(sum(each.variance * each.times for each in outlines))
        width = min(span, 22 * deviation + max(each.span for each in outlines))
        work = 2e-3 + 5e-4 * len(outlines) + 1e-10 * width**2 * (4 + math.log2(len(outlines)))
        memory = 64 * (width + sum(each.span for each in outlines))
        routes.append(Route(work, memory, lambda: TiltedSum(terms()), counted=False))
    return routes


def _common_step(terms: Sequence[Term]) -> int:
    return math.gcd(*(key - law.low for law, _ in terms for key in law.keys)) or 1


def _product(factors: list[T], times: Callable[[T, T], T]) -> T:
    """By pairs, so that the factors stay alike in length."""
    while len(factors) > 1:
        odd = factors[-1:] * (len(factors) % 2)
        factors = [times(a, b) for a, b in zip(factors[::2], factors[1::2], strict=False)] + odd
    return factors[0]


def counted_sum(terms: Sequence[Term]) -> Listing:
    """Each law's counts are the digits of one long whole number, and Python multiplies those."""
    step = _common_step(terms)
    width = math.prod(law.total**times for law, times in terms).bit_length() // 8 + 1

    def packed(law: Listing) -> int:
        digits = bytearray(width * ((law.high - law.low) // step + 1))
        for key, count in zip(law.keys, law.counts, strict=True):
            start = width * ((key - law.low) // step)
            digits[start : start + width] = count.to_bytes(width, "little")
        return int.from_bytes(digits, "little")

    whole = _product([packed(law) ** times for law, times in terms], lambda a, b: a * b)
    digits = whole.to_bytes(whole.bit_length() // 8 + 1, "little")
    counts = [int.from_bytes(digits[i : i + width], "little") for i in range(0, len(digits), width)]
    return Listing.from_dense(counts).moved(sum(law.low * times for law, times in terms), step)


class _Piece(NamedTuple):
    """Tilted chances from place `start` on: right to a relative `error`, but for `lost`."""

    chances: Array
    start: int
    error: float
    lost: float

    def trimmed(self, floor: float) -> _Piece:
        kept = np.flatnonzero(self.chances >= floor)
        chances = self.chances[kept[0] : kept[-1] + 1]
        # Charging the floor for every place also covers whatever underflows.
        lost = self.lost + floor * len(self.chances)
        return _Piece(chances, self.start + int(kept[0]), self.error, lost)

    def plus(self, other: _Piece, floor: float) -> _Piece:
        roundings = min(len(self.chances), len(other.chances)) + 1
        return _Piece(
            chances=np.convolve(self.chances, other.chances),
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


class TiltedSum(Law):
    """Every point of the lattice between the extremes is taken to be attainable."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.step = _common_step(terms)
        self.low = sum(law.low * times for law, times in terms)
        self.high = sum(law.high * times for law, times in terms)
        self._mean = sum((law.mean() * times for law, times in terms), Fraction(0))
        self._terms = [
            (
                np.array([(key - law.low) // self.step for key in law.keys], np.int64),
                np.array([_log_ratio(count, law.total) for count in law.counts]),
                times,
            )
            for law, times in terms
        ]
        variance = sum(law.cumulants(2)[1] * times for law, times in terms) / self.step**2
        widest = max(int(places[-1]) for places, _, _ in self._terms)
        # Tilts are multiples of this, so that neighbouring keys share one convolution. It is a
        # power of two, so that their products with places are exact.
        self._unit = 2.0 ** -math.ceil(math.log2(max(math.sqrt(variance), widest, 1)))
        self._last: tuple[tuple[float, float], tuple[_Piece, float, int]] | None = None
        self.nbytes = 16 * sum(len(places) for places, _, _ in self._terms) + int(
            22 * 8 / self._unit
        )

    def mean(self) -> Fraction:
        return self._mean

    def _around(self, key: int) -> tuple[int, int]:
        below = key - (key - self.low) % self.step
        return below, below + self.step

    def _tail(self, key: int, upper: bool) -> Chance:
        place = -((self.low - key) // self.step) if upper else (key - self.low) // self.step
        tilt = self._tilt_towards(place, 1 if upper else -1)
        for floor in FLOORS:
            piece, log_scale, centre = self._tilted(tilt, floor)
            steps = np.arange(len(piece.chances)) + (piece.start - place)
            inside = steps >= 0 if upper else steps <= 0
            share = math.fsum((piece.chances[inside] * np.exp(-tilt * steps[inside])).tolist())
            if piece.lost <= TRIMMED_SHARE * share:
                break
        else:
            raise TooLargeError("This tail starts past a gap too deep for double precision.")
        parts = log_scale, tilt * (centre - place), math.log(share)
        error = piece.error + piece.lost / share + EPSILON * (8 + 3 * sum(map(abs, parts)))
        return Chance.from_log(math.fsum(parts), 1.01 * error)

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
        """The chance of place j is the piece's, times exp(log_scale + tilt (centre - j))."""
        if (last := self._last) is not None and last[0] == (tilt, floor):
            return last[1]
        pieces, log_scales, centre = [], [], 0
        for places, logs, times in self._terms:
            peak = int(places[(logs + tilt * places).argmax()])
            pulled = logs + tilt * (places - peak)
            log_scale = float(pulled.max() + np.log(np.exp(pulled - pulled.max()).sum()))
            chances = np.zeros(places[-1] + 1)
            chances[places] = np.exp(pulled - log_scale)
            sizes = (2 * abs(logs) + abs(pulled) + abs(pulled - log_scale))[
                chances[places] >= floor
            ]
            error = EPSILON * (4 + float(sizes.max()) + abs(log_scale))
            pieces.append(_Piece(chances, 0, error, 0.0).trimmed(floor).repeated(times, floor))
            log_scales.append(times * log_scale)
            centre += times * peak
        found = _product(pieces, lambda a, b: a.plus(b, floor)), math.fsum(log_scales), centre
        self._last = (tilt, floor), found
        return found


def _log_ratio(count: int, total: int) -> float:
    """Off by at most two roundings of its own size, and one of 1."""
    shift = 0 if count / total > TINY else total.bit_length() - count.bit_length()
    return math.log((count << shift) / total) - shift * math.log(2)
