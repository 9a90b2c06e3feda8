"""References where draws are too slow for a level of 0.001. None is used by `auto`."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.stats import binom

from ranktables.core.arrays import Array, run_starts, unit_scaled
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import Probability

SPACING = 0.2  # of the frequencies, per standard deviation: it is wrapped every 31 of them
HIGHEST = 400
NEGLIGIBLE = 14  # the logarithm of the smallest term kept, negated
BINS_IN_DEVIATION = 50  # of one score
BAND = 5.5  # standard deviations that a walk is followed for


class Inverted(NullDistribution):
    """Gil-Pelaez's formula on the characteristic function of the standardised numerators.

    The numerators lie a multiple of `step` from `numerator`. Lumps narrower than a hundredth of
    the standard deviation `unit` are smoothed away.
    """

    def __init__(
        self,
        characteristic: Callable[[Array], Array],
        *,
        mean: Fraction,
        unit: Fraction,
        numerator: int,
        step: int,
    ) -> None:
        self.centre, self.unit, self.numerator, self.step = mean, unit, numerator, step
        self.low, self.high = math.floor(mean - 15 * unit), math.ceil(mean + 15 * unit)
        half = max(float(step / unit), 1e-9) / 2
        self.frequencies = np.arange(SPACING / 2, min(HIGHEST, math.pi / 2 / half), SPACING)
        self.terms = characteristic(self.frequencies) * half / np.sin(self.frequencies * half)

    def _around(self, numerator: int) -> tuple[int, int]:
        below = numerator - (numerator - self.numerator) % self.step
        return below, below + self.step

    def _tail(self, numerator: int, upper: bool) -> Probability:
        edge = (
            numerator + Fraction(-self.step if upper else self.step, 2) - self.centre
        ) / self.unit
        waves = np.exp(-1j * self.frequencies * float(edge))
        excess = float(self.terms.dot(waves).imag) * SPACING / math.pi
        return Probability.from_value(max(0.5 + excess if upper else 0.5 - excess, 1e-12), 0)


def inverted_uniforms(n: int) -> NullDistribution:
    """Riedwyl's V."""
    unit = math.sqrt(n * (n * n - 1) / 12)
    return Inverted(
        lambda v: (np.sin(n * v / unit / 2) / np.sin(v / unit / 2) / n) ** n,
        mean=Fraction(0),
        unit=Fraction(unit),
        numerator=0,
        step=1,
    )


def inverted_sum(
    numerators: Array, repeats: Array, m: int, mean: Fraction, numerator: int
) -> NullDistribution:
    """A constant plus `m` of the rising numerators. It has this `mean`, and can be `numerator`."""
    return inverted_sums([(numerators, repeats, m)], mean, numerator)


def inverted_sums(
    draws: Sequence[tuple[Array, Array, int]], mean: Fraction, numerator: int
) -> NullDistribution:
    """The same for the total of independent draws."""
    parts = [_standardised(*draw) for draw in draws]
    widest = max(deviation for _, deviation in parts)
    unit = widest * Fraction(math.hypot(*(deviation / widest for _, deviation in parts)))

    def characteristic(frequencies: Array) -> Array:
        found: Array = np.prod([each(frequencies * float(d / unit)) for each, d in parts], axis=0)
        return found

    step = math.gcd(*(gap for numerators, _, _ in draws for gap in np.diff(numerators).tolist()))
    return Inverted(characteristic, mean=mean, unit=unit, numerator=numerator, step=step)


def _standardised(
    numerators: Array, repeats: Array, m: int
) -> tuple[Callable[[Array], Array], Fraction]:
    """The characteristic function of one draw's sum, in the unit that comes with it."""
    (scores, span), pooled = unit_scaled(numerators), repeats.sum()
    scores -= scores.dot(repeats) / pooled
    spread, share = math.sqrt(repeats.dot(scores**2) / pooled), m / pooled
    deviation = spread * math.sqrt(pooled * share * (1 - share))
    starts = run_starts(np.floor(scores * BINS_IN_DEVIATION / spread))
    sizes = np.add.reduceat(repeats, starts)
    scores = np.add.reduceat(scores * repeats, starts) / sizes / deviation

    def characteristic(frequencies: Array) -> Array:
        values = _with_fixed_size(scores, sizes, share, np.append(0, frequencies))
        found: Array = values[1:] / values[0]
        return found

    return characteristic, Fraction(deviation) * span


def _with_fixed_size(scores: Array, sizes: Array, share: float, frequencies: Array) -> Array:
    """Values join singly with probability `share`. A sum over a second angle fixes their number."""
    weights = sizes * share * (1 - share)
    count = int(6 * math.sqrt(weights.sum())) + 8
    angles = 2 * np.pi * np.arange(count) / count
    phases = np.outer(frequencies, scores).astype(np.float32)
    waves = np.cos(phases).dot(weights) + 1j * np.sin(phases).dot(weights)
    found = np.zeros(len(frequencies), complex)
    for place in np.flatnonzero(weights.sum() - np.abs(waves) < NEGLIGIBLE):
        kept = weights.sum() - (waves[place] * np.exp(1j * angles)).real < NEGLIGIBLE
        turns = angles[kept, None] + frequencies[place] * scores
        logs = np.log(1 - share + share * np.exp(1j * turns)) - 1j * share * turns
        found[place] = np.exp(logs.dot(sizes)).sum()
    return found


class WalkedGaps(NullDistribution):
    """Smirnov's upper tail: values join x singly, and the walks that end on m are kept."""

    def __init__(self, m: int, n: int, ties: Array, absolute: bool) -> None:
        self.m, self.n, self.ties, self.absolute = m, n, ties.tolist(), absolute
        self.low, self.high = 0, m * n

    def _around(self, numerator: int) -> tuple[int, int]:
        step = math.gcd(self.m, self.n)
        return numerator - numerator % step, numerator - numerator % step + step

    def _tail(self, numerator: int, upper: bool) -> Probability:
        m, pooled = self.m, self.m + self.n
        band = int(BAND * math.sqrt(m * self.n / pooled) / 2) + 2

        @cache
        def shares(size: int) -> tuple[int, Array]:
            probabilities = binom.pmf(np.arange(size + 1), size, m / pooled)
            kept = np.flatnonzero(probabilities > 1e-14)
            return int(kept[0]), probabilities[kept]

        walks, fewest, seen = np.ones(1), 0, 0
        for size in self.ties:
            least, probabilities = shares(size)
            walks, fewest, seen = np.convolve(walks, probabilities), fewest + least, seen + size
            first = max((seen * m - numerator) // pooled + 1, fewest)
            last = (
                -((-seen * m - numerator) // pooled) if self.absolute else seen * m // pooled + band
            )
            walks, fewest = walks[first - fewest : last - fewest], first
        return Probability.from_value(1 - walks[m - fewest] / binom.pmf(m, pooled, m / pooled), 0)
