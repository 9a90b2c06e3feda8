"""One variable's ties, which are all that a rank correlation's null distribution depends on; and
Kendall's S on data.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ranktables.core.arrays import Array, run_starts

LARGEST_IN_INT64 = 2_000_000  # sums of products of centred ranks reach n^3 / 3
BINS = 32
COMPARED = 8  # blocks this short compare every pair; longer ones are merged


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


def tied_inversion_variance(sizes: Sequence[int], ties: Sequence[int]) -> Fraction:
    """The variance of J itself: Kendall's formula for two rankings with ties."""

    def falling(counts: Sequence[int], length: int) -> int:
        return sum(math.perm(count, length) for count in counts if count >= length)

    pooled = sum(sizes)
    pairs, triples = math.perm(pooled, 2), math.perm(pooled, 3)
    variance = Fraction((pairs - falling(sizes, 2)) * (pairs - falling(ties, 2)), 8 * pairs or 1)
    if triples:
        mixed = (triples - falling(sizes, 3)) * (triples - falling(ties, 3))
        variance += Fraction(mixed, 36 * triples)
    return variance


def inversions(rows: Array) -> Array:
    """For each row of integers from 0 up, the pairs whose earlier value is the larger."""
    count, n = rows.shape
    length = max(1 << (n - 1).bit_length(), COMPARED)
    largest = int(rows.max(initial=0))
    values = np.full((count, length), 2 * largest, np.int32 if largest < 2**30 else np.int64)
    values[:, :n] = 2 * rows
    found = np.zeros(count, np.int64)
    blocks = np.ascontiguousarray(values.reshape(count, -1, COMPARED).transpose(2, 0, 1))
    for gap in range(1, COMPARED):
        found += (blocks[:-gap] > blocks[gap:]).sum(axis=(0, 2), dtype=np.int64)
    half = COMPARED
    while half < length:
        # The last bit marks a block's later half, each of which moves up past those it inverts.
        values.reshape(count, -1, 2, half)[:, :, 1] |= 1
        values.reshape(count, -1, 2 * half).sort(axis=2)
        later = (values & 1).reshape(count, -1, 2 * half)
        places = np.einsum("ijk,k->i", later, np.arange(2 * half, dtype=np.int64))
        found += length // (2 * half) * (half * (3 * half - 1) // 2) - places
        values &= ~1
        half *= 2
    return found


def _equal_pairs(ordered: Array) -> Array:
    places = np.arange(1, ordered.shape[1], dtype=np.int64)
    starts = np.maximum.accumulate(places * (ordered[:, 1:] != ordered[:, :-1]), axis=1)
    pairs: Array = (places - starts).sum(axis=1)
    return pairs


def concordance(x: Array, y: Array) -> Array:
    """S for each row of x with that row of y. They hold integers from 0 up."""
    n, bits = x.shape[1], int(y.max(initial=0)).bit_length()
    both = np.sort(x.astype(np.int64) << bits | y, axis=1)
    tied = _equal_pairs(both >> bits) + _equal_pairs(np.sort(y, axis=1)) - _equal_pairs(both)
    found: Array = n * (n - 1) // 2 - tied - 2 * inversions(both & (1 << bits) - 1)
    return found


def table_concordance(tables: Array) -> Array:
    """S, where `tables[..., i, j]` pairs have the i-th smallest x and the j-th smallest y."""
    earlier = tables.cumsum(axis=-2) - tables
    balance = 2 * earlier.cumsum(axis=-1) - earlier - earlier.sum(axis=-1, keepdims=True)
    found: Array = (tables * balance).sum(axis=(-2, -1))
    return found
