"""One variable's ties: all that the law of a rank correlation depends on."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from ranktables.counting.laws.arrays import Array, run_starts

LARGEST_IN_INT64 = 2_000_000  # sums of products of centred ranks reach n^3 / 3
BINS = 32


class Margin:
    """`ties[i]` values equal the i-th smallest distinct one. Its index i is their code."""

    def __init__(self, ties: Array) -> None:
        self.ties = np.asarray(ties, np.int64)
        self.n = int(self.ties.sum())
        self.commonest = int(self.ties.argmax())
        self.uncommon = self.n - int(self.ties[self.commonest])
        self.is_untied = len(self.ties) == self.n

    def __len__(self) -> int:
        return len(self.ties)

    @cached_property
    def sizes(self) -> list[int]:
        sizes: list[int] = self.ties.tolist()
        return sizes

    @cached_property
    def scores(self) -> Array:
        """Twice each mid-rank, less n + 1: the values below it less the values above it."""
        centred: Array = 2 * self.ties.cumsum() - self.ties - self.n
        return centred if self.n <= LARGEST_IN_INT64 else centred.astype(object)

    @cached_property
    def gaps(self) -> Array:
        """Between neighbouring scores."""
        gaps: Array = self.ties[1:] + self.ties[:-1]
        return gaps

    @cached_property
    def squares(self) -> int:
        return int((self.scores * self.scores).dot(self.ties))

    @cached_property
    def unequal_pairs(self) -> int:
        return (self.n**2 - int(self.ties.dot(self.ties))) // 2

    def power_sums(self) -> tuple[Fraction, Fraction, Fraction]:
        """Of the scores' squares, cubes and fourth powers; the last two as doubles give them."""
        scores = self.scores.astype(float)
        cubes = scores * scores * scores * self.ties
        return Fraction(self.squares), Fraction(cubes.sum()), Fraction((cubes * scores).sum())

    def groups(self) -> list[tuple[int, int]]:
        return list(zip(self.scores.tolist(), self.sizes, strict=True))

    def coarse(self) -> tuple[Array, Array]:
        """A few standardised scores that stand for all, and the share of the values at each."""
        scores, shares = self.scores.astype(float), self.ties / self.n
        if len(self) > BINS:
            starts = run_starts(np.floor((scores - scores[0]) * (BINS / np.ptp(scores))))
            scores, shares = (np.add.reduceat(each, starts) for each in (scores * shares, shares))
            scores /= shares
        return scores / math.sqrt(self.squares / self.n), shares


def product_damping(x: Margin, y: Margin, frequencies: Array) -> Array:
    """About -log of the size of the characteristic function of the sum of the scores' products.

    Were the table's cells Poisson counts, it would be n less the size of the sum of their means,
    each turned by its cell's phase. The fixed margins let any row or column turn freely, and the
    largest singular value bounds what that gains.
    """
    (a, rows), (b, columns) = x.coarse(), y.coarse()
    phases = np.multiply.outer(frequencies * math.sqrt(x.n - 1) / x.n, np.outer(a, b))
    cells = np.sqrt(np.outer(rows, columns)) * np.exp(1j * phases)
    damping: Array = x.n * (1 - np.linalg.svd(cells, compute_uv=False)[:, 0])
    return damping


def untied_products(ranks: Array) -> Array:
    """For each row of ranks from 0, the sum of the products of their scores with their places'."""
    n = ranks.shape[1]
    products: Array = 2 * ranks.astype(np.int64).dot(np.arange(1 - n, n, 2, dtype=np.int64))
    return products


def product_cumulants(n: int, a: tuple[Fraction, ...], b: tuple[Fraction, ...]) -> list[Fraction]:
    """The first four of the sum of a[i] * b[p(i)], from centred scores' sums of powers 2 to 4."""

    def over_distinct(places: int, total: Fraction) -> Fraction:
        return total / math.perm(n, places) if places <= n else Fraction(0)

    (a2, a3, a4), (b2, b3, b4) = a, b
    variance = over_distinct(2, n * a2 * b2)
    fourth = (
        a4 * b4 / n
        + over_distinct(2, 4 * a4 * b4 + 3 * (a2**2 - a4) * (b2**2 - b4))
        + over_distinct(3, 6 * (2 * a4 - a2**2) * (2 * b4 - b2**2))
        + over_distinct(4, 9 * (a2**2 - 2 * a4) * (b2**2 - 2 * b4))
    )
    return [Fraction(0), variance, over_distinct(3, n * n * a3 * b3), fourth - 3 * variance**2]
