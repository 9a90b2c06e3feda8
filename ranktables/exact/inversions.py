"""Untied U, J and Kendall's S: their generating function, and its Fourier inversion.

Source: Harding (1984), for the product of factors (1 - q^top) / (1 - q^bottom). The inversion on a
tilted circle, with its bound, is ours.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import Algorithm, addition_cost, arrangement_bits
from ranktables.core.arrays import Array, count_dtype
from ranktables.core.distributions import (
    FrequencyTable,
    SymmetricDistribution,
    frequency_table_bytes,
)
from ranktables.core.probability import EPSILON, Probability

LEAST_TILT = 2.5  # in standard deviations: less needs a longer transform, more loses digits
ALIASING_MARGIN = 42.0  # the grid is long enough to keep aliasing below e^-42 of Chernoff's bound
LEADING = -16.0  # terms above e^-16 of the first are evaluated from the product itself
NEGLIGIBLE = -60.0
MOST_NEAR_PLACES = 150
SHARED_NUMERATORS = 64
MOST_KEPT_TERMS = 2000


def pair_count(sizes: Sequence[int]) -> int:
    return (sum(sizes) ** 2 - sum(size * size for size in sizes)) // 2


def inversion_cumulants(sizes: Sequence[int]) -> list[Fraction]:
    """Each factor adds the cumulants of one discrete uniform and removes those of another."""

    def squares(n: int) -> int:
        return n * (n + 1) * (2 * n + 1) // 6

    def fourth_powers(n: int) -> int:
        return squares(n) * (3 * n * n + 3 * n - 1) // 5

    pooled = sum(sizes)
    return [
        Fraction(pair_count(sizes), 2),
        Fraction(squares(pooled) - sum(map(squares, sizes)), 12),
        Fraction(0),
        Fraction(sum(map(fourth_powers, sizes)) - fourth_powers(pooled), 120),
    ]


def inversion_algorithms(sizes: Sequence[int]) -> list[Algorithm]:
    pairs, factors, bits = pair_count(sizes), sum(sizes) - max(sizes), arrangement_bits(*sizes)
    grid = 20 * math.sqrt(inversion_cumulants(sizes)[1])
    # With few factors the terms fall slowly, and nearly all must be evaluated.
    leading = grid if factors < 4 else min(grid, 100 + 10 * math.exp(16 / factors))
    return [
        Algorithm(
            name="generating function",
            cost=factors * (pairs * 0.7 * addition_cost(bits) + 1e-5) + pairs * 1e-7,
            memory=frequency_table_bytes(pairs + 1, bits),
            run=lambda: list_inversions(sizes),
            tabulates=True,
        ),
        Algorithm(
            name="Fourier inversion",
            cost=2e-3 + grid * 4e-7 + factors * (leading * 2e-7 + 1e-5),
            memory=grid * 48,
            run=lambda: InversionTails(sizes),
            in_integers=False,
        ),
    ]


def _factors(sizes: Sequence[int]) -> tuple[list[int], list[int]]:
    largest, *rest = sorted(sizes, reverse=True)
    bottoms = [i for size in rest for i in range(1, size + 1)]
    return list(range(largest + 1, sum(sizes) + 1)), bottoms


def list_inversions(sizes: Sequence[int]) -> FrequencyTable:
    """Integers throughout: in floating point this recurrence cancels badly."""
    pairs = pair_count(sizes)
    length = pairs // 2 + 1
    tops, bottoms = _factors(sizes)
    series: Array = np.zeros(length + max(bottoms), count_dtype(arrangement_bits(*sizes)))
    series[0] = 1
    degree = 0
    for top, bottom in zip(tops, bottoms, strict=True):
        degree += top - bottom
        used = min(degree + 1, length)
        if top < used:
            series[top:used] = series[top:used] - series[: used - top]
        padded = -(-used // bottom) * bottom
        series[:used] = series[:padded].reshape(-1, bottom).cumsum(axis=0).ravel()[:used]
    return FrequencyTable.from_lower_half(series[:length].tolist(), pairs)


def _add_to_multiples(series: Array, first: int, weights: Array) -> None:
    """Adds weights[i] at every multiple of first + i, by whichever loop is shorter."""
    length = len(series)
    weights = weights[: max(length - first, 0)]
    if length // first < len(weights):
        for multiple in range(1, length // first + 1):
            target = series[multiple * first :: multiple][: len(weights)]
            np.add(target, weights[: len(target)], target)
    else:
        # nditer yields arrays of no dimensions, which NumPy adds the quickest.
        for exponent, weight in enumerate(np.nditer(weights, ["zerosize_ok"]), first):
            target = series[exponent::exponent]
            np.add(target, weight, target)


class Transform(NamedTuple):
    """The terms that matter for some values, and a bound on their sum's error."""

    numerators: range
    tilt: float
    points: int
    places: Array
    terms: Array
    error: float


class InversionTails(SymmetricDistribution):
    """One tail by Fourier inversion on a circle of radius e^-tilt, with a bound on its error.

    No term is dropped unseen. A closed bound, or else one FFT of the series of log G, gives the
    size of every term, and those that matter are evaluated to full precision from the product.
    """

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes, self.high = sizes, pair_count(sizes)
        self.tops, self.bottoms = (np.array(side) for side in _factors(sizes))
        self.least_tilt = LEAST_TILT / math.sqrt(inversion_cumulants(sizes)[1])
        self.roundings = 20 * len(self.tops) + 64
        self._latest: Transform | None = None
        self.nbytes = 2 * self.tops.nbytes + 24 * MOST_KEPT_TERMS

    def _small_tail(self, numerator: int) -> Probability:
        # Neighbouring numerators share a transform: a mid-p and a search both ask for them in turn.
        shared = SHARED_NUMERATORS if numerator >= SHARED_NUMERATORS**2 else 1
        first = numerator - numerator % shared
        numerators = range(first, first + shared)
        transform = self._latest
        if transform is None or transform.numerators != numerators:
            transform = self._transform(numerators)
            if len(transform.places) <= MOST_KEPT_TERMS:
                self._latest = transform
        _, tilt, points, places, terms, absolute_error = transform
        total = float(
            (terms * np.exp(-2j * np.pi / points * (places * numerator % points))).real.sum()
        )
        share = total / points / -math.expm1(-tilt)
        bound = self._log_mean(tilt) + tilt * numerator
        error = (
            absolute_error / total
            + 4 * math.exp(-ALIASING_MARGIN) / share
            + EPSILON * (self.roundings + 32 * (abs(bound) + tilt * numerator))
        )
        return Probability.from_log(bound + math.log(share), error)

    def _transform(self, numerators: range) -> Transform:
        with np.errstate(over="ignore", under="ignore"):
            tilt = self._saddle_point(numerators[len(numerators) // 2])
            points = self._grid_length(tilt, numerators)
            if near := self._near_places(tilt, points):
                places, terms, rough_error = np.arange(near), np.ones(near, complex), 0.0
            else:
                places, terms, rough_error = self._rough_terms(tilt, points)
            kernel = 1 / self._factor(tilt, np.array([1]), places, points)[:, 0]
            leading = (np.abs(terms * kernel) > math.exp(LEADING)) | bool(near)
            terms[leading] = self._product(tilt, places[leading], points)
        terms *= kernel
        terms[(places > 0) & (2 * places < points)] *= 2  # each stands for its conjugate too
        sizes = np.abs(terms)
        error = EPSILON * self.roundings * sizes.sum() + rough_error * sizes[~leading].sum()
        dropped = points * math.exp(NEGLIGIBLE)
        return Transform(numerators, tilt, points, places, terms, float(error) + dropped)

    def _saddle_point(self, numerator: int) -> float:
        """A tilt that puts the mean near the numerator. It need not be precise."""
        low, high = self.least_tilt, max(4.0, self.least_tilt) + math.log(len(self.tops))
        tilt = low  # for most numerators, the first trial settles it
        while high > 1.01 * low:
            parts = self.bottoms / np.expm1(tilt * self.bottoms)
            mean = (parts - self.tops / np.expm1(tilt * self.tops)).sum()
            low, high = (tilt, high) if mean > numerator + 0.5 else (low, tilt)
            tilt = math.sqrt(low * high)
        return low

    def _log_mean(self, tilt: float) -> float:
        """log E e^(-tilt S). With tilt * s added, it is Chernoff's bound on the log tail at s."""
        if tilt == 0:
            return 0.0
        ratios = np.expm1(-tilt * self.tops) / np.expm1(-tilt * self.bottoms)
        return float(np.log(ratios * self.bottoms / self.tops).sum())

    def _grid_length(self, tilt: float, numerators: range) -> int:
        """Tails a whole grid away alias onto this one. Chernoff's bound caps them."""
        here = self._log_mean(tilt)

        def enough(ratio: float) -> float:
            worst_numerator = numerators[-1] if ratio > 1 else numerators[0]
            excess = self._log_mean(ratio * tilt) - here + (ratio - 1) * tilt * worst_numerator
            return max(excess + ALIASING_MARGIN, 1.0) / (abs(ratio - 1) * tilt)

        needed = max(min(map(enough, (0, 0.5, 0.8))), min(map(enough, (1.25, 2, 4))), 16)
        unit = 1 << (int(needed).bit_length() - 3)  # lengths that the FFT is fast at
        return (int(needed) // unit + 1) * unit

    def _near_places(self, tilt: float, points: int) -> int:
        """For two large samples, how many points matter, all near angle 0. Otherwise 0.

        Let rank j join the first sample by itself with log odds a - tilt j, so with variance w_j.
        Given its size, that is the tilted distribution. At the angle v its characteristic function
        is thus at most exp(|sum of w_j e^(ijv)| - sum of w_j) over the probability of that size.
        That is the mode (Darroch, 1964), so at least 1 / (N + 1). The w_j rise and then fall, so by
        Abel's summation the first sum is at most 1 / (4 sin(v/2)).
        """
        pooled, m = sum(self.sizes), self.sizes[0]
        if len(self.sizes) > 2 or tilt * pooled > 30:
            return 0
        pulls = tilt * (np.arange(pooled) - (pooled - 1) / 2)
        odds = math.log(math.expm1(tilt * m) / math.expm1(tilt * (pooled - m)))
        odds += tilt * (pooled - 2 * m) / 2
        for _ in range(8):
            joins = 1 / (1 + np.exp(pulls - odds))
            weight, excess = float(joins.dot(1 - joins)), float(joins.sum()) - m
            if abs(excess) < 0.5 / (pooled + 1):
                room = weight + NEGLIGIBLE - math.log(pooled + 1)
                near = math.asin(1 / (4 * room)) * points / math.pi + 1 if room > 10 else 0
                return int(near) if near <= MOST_NEAR_PLACES else 0
            odds -= excess / weight
        return 0

    def _rough_terms(self, tilt: float, points: int) -> tuple[Array, Array, float]:
        """The points of the half circle that matter, G there over G at the first, and its error."""
        length = int((26 + max(0, -math.log(tilt))) / tilt) + 2
        series = np.zeros(length)
        times = np.bincount(self.bottoms)[1:]
        _add_to_multiples(series, 1, times * np.arange(1.0, len(times) + 1))
        _add_to_multiples(series, int(self.tops[0]), -self.tops.astype(float))
        # In place: fresh memory costs more here than the arithmetic.
        powers = np.arange(1.0, length)
        series[1:] /= powers
        series[1:] *= np.exp(np.multiply(powers, -tilt, out=powers), out=powers)
        # A coefficient is at most a divisor sum over j, once for each sample.
        largest = int(times[0]) * (2 + math.log(length))
        truncation = largest * math.exp(-tilt * length) / -math.expm1(-tilt)
        size = float(np.abs(series[1:], out=powers).sum())
        rounding = EPSILON * (64 + 8 * math.log2(points)) * size
        if length > points:
            series = np.append(series, np.zeros(-length % points)).reshape(-1, points).sum(axis=0)
        logs = np.fft.rfft(series, points)
        places = np.flatnonzero(logs.real > logs[0].real + NEGLIGIBLE)
        return places, np.exp(logs[places].conj() - logs[0].real), 4 * (truncation + rounding)

    def _product(self, tilt: float, places: Array, points: int) -> Array:
        pieces = np.array_split(places, 1 + len(places) * len(self.tops) // 500_000)
        return np.concatenate(
            [
                np.prod(
                    self._factor(tilt, self.tops, piece, points)
                    / self._factor(tilt, self.bottoms, piece, points),
                    axis=1,
                )
                for piece in pieces
            ]
        )

    @staticmethod
    def _factor(tilt: float, exponents: Array, places: Array, points: int) -> Array:
        """(1 - q^e) / (1 - |q|^e), with the angle reduced in integers."""
        turns = np.outer(places, exponents)
        if turns.max(initial=0) > points // 2:
            turns = (turns + points // 2) % points - points // 2
        tangent = np.tan(turns * (np.pi / points))  # of half the angle; it gives sine and cosine
        factor = np.empty(tangent.shape, complex)
        factor.imag = tangent / (1 + tangent**2) * (-2 / np.expm1(tilt * exponents))
        factor.real = 1 - tangent * factor.imag
        return factor
