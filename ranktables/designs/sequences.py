"""A sequence of two kinds of value, and its number of runs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from ranktables.approximate.moments import FourMoments, observed_in
from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.arrays import Array
from ranktables.core.distributions import frequency_table_bytes
from ranktables.core.sampling import CELL_COST, Sampler
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError, DataWarning, warn
from ranktables.exact.closed_counts import RunTails, list_runs, most_runs
from ranktables.inference.adapters import InputAdapter, RankSummary, expanded
from ranktables.inference.inputs import is_missing, prepared
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result


def on_sequence(options: Options, sequence: Any) -> Result:
    samples = prepared(["The sequence"], [with_labels_numbered(sequence)])
    return run(options, SequenceAdapter(), samples)


class SequenceAdapter(InputAdapter):
    """m counts the higher kind, and n the lower."""

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        arrays = expanded(arrays, counts) if counts else arrays
        higher = two_kinds(arrays[0])
        if len(arrays[0]) - len(higher) > max(1, len(arrays[0]) / 4):
            warn(
                "Over a quarter of the values equal the median, and are left out. To keep them, "
                "give the two kinds yourself, as in values > 1.",
                DataWarning,
            )
        m = int(np.count_nonzero(higher))
        sizes, count = (m, len(higher) - m), 1 + int(np.count_nonzero(higher[1:] != higher[:-1]))
        observe = partial(observed_in, Runs(*sizes), count)
        return [RankSummary(sizes, count if min(sizes) else None, observe, ties=False)]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return 0, 0


def two_kinds(values: Array) -> Array:
    """Whether each is the higher of two values, or else above the median. Those at it are gone."""
    ordered = np.sort(values)
    if ((values == ordered[0]) | (values == ordered[-1])).all():
        higher: Array = values == ordered[-1]
        return higher
    # Comparing with the middle values needs no average, which could round or overflow.
    above, below = values > ordered[(len(values) - 1) // 2], values < ordered[len(values) // 2]
    kept: Array = above[above | below]
    return kept


def with_labels_numbered(sequence: Any) -> Any:
    """Two labels, such as H and T, as 0 and 1 in alphabetical order. Numbers stay as they are."""
    if isinstance(sequence, str | Iterator):
        sequence = list(sequence)
    dtype = getattr(sequence, "dtype", None)
    unordered = getattr(dtype, "ordered", None) is False
    if getattr(dtype, "ordered", False) or getattr(dtype, "kind", "O") in "biuf":
        return sequence
    items = np.array(sequence, object)
    flat = items.ravel().tolist()
    if not unordered and not any(isinstance(item, str) for item in flat):
        return sequence
    texts = [None if is_missing(item) else str(item) for item in flat]
    labels = sorted({text for text in texts if text is not None})
    if len(labels) > 2:
        shown = ", ".join(map(repr, labels[:4])) + ", ..." * (len(labels) > 4)
        raise ArgumentError(
            f"runs takes numbers, or labels of two kinds; the sequence has {len(labels)}: {shown}."
        )
    codes = np.reshape([np.nan if t is None else labels.index(t) for t in texts], items.shape)
    return np.ma.array(codes, mask=sequence.mask) if np.ma.isMaskedArray(sequence) else codes


class Runs:
    """Either size may be 0, and then there is one run."""

    def __init__(self, m: int, n: int) -> None:
        self.m, self.n = m, n

    def cumulants(self) -> list[Fraction]:
        return _cumulants(self.m, self.n)

    def four_moments(self) -> FourMoments:
        high = most_runs(self.m, self.n)
        return FourMoments.of_cumulants(self.cumulants(), low=min(2, high), high=high, jump=2)

    def algorithms(self) -> list[Algorithm]:
        m, n = self.m, self.n
        values, bits = most_runs(m, n), arrangement_bits(m, n)
        cost, memory = values * (1e-6 + 6e-10 * bits), frequency_table_bytes(values, bits)
        return [
            Algorithm(
                name="closed formula",
                cost=cost,
                memory=memory,
                run=lambda: list_runs(m, n),
                tabulates=True,
            ),
            Algorithm(
                name="series",
                cost=4e-3 + 2e-6 * math.sqrt(values),
                memory=1 << 24,
                run=lambda: RunTails(m, n),
                in_integers=False,
            ),
        ]

    def sampler(self) -> Sampler:
        return Sampler(self.draw, 2 * CELL_COST)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The first kind fills some of the n + 1 gaps in the second; a filled end saves a run."""
        if not self.m or not self.n:
            return np.ones(count, np.int64)
        filled = rng.hypergeometric(self.n + 1, self.m - 1, self.m, count)
        runs: Array = 2 * filled + 1 - rng.hypergeometric(2, self.n - 1, filled)
        return runs


def _cumulants(m: int, n: int) -> list[Fraction]:
    """The first four, from the probabilities that given neighbours all differ."""
    pooled = m + n

    def all_differ(changes: int) -> Fraction:
        """The expected number of sets of this many places, at each of which the kind changes."""
        expected = Fraction(0)
        for chains in range(1, min(changes, pooled - changes) + 1):
            length = changes + chains
            ways = sum(
                _alternations(changes, chains, first)
                * math.perm(m, first)
                * math.perm(n, length - first)
                for first in range(length + 1)
            )
            placings = math.comb(pooled - changes, chains)
            expected += Fraction(placings * ways, math.perm(pooled, length))
        return expected

    f1, f2, f3, f4 = (math.factorial(k) * all_differ(k) for k in (1, 2, 3, 4))
    r2, r3, r4 = f2 + f1, f3 + 3 * f2 + f1, f4 + 6 * f3 + 7 * f2 + f1
    variance = r2 - f1**2
    third = r3 - 3 * f1 * r2 + 2 * f1**3
    fourth = r4 - 4 * f1 * r3 + 6 * f1**2 * r2 - 3 * f1**4
    return [f1 + 1, variance, third, fourth - 3 * variance**2]


@cache
def _alternations(changes: int, chains: int, first: int) -> int:
    """Lists of `chains` alternating words with `changes` changes and `first` of the first kind."""
    if chains == 0:
        return int(changes == first == 0)
    return sum(
        _alternations(changes - used, chains - 1, first - m)
        for used in range(1, changes + 1)
        for m in ((used + 1) // 2, (used + 2) // 2)
    )
