"""Treatments ranked within blocks: Friedman's and Page's statistics given the ties.

Each sample is a treatment, with one value for each block. Ranks are doubled and centred within
each block, so that mid-ranks are integers and total 0.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from ranktables import approximate
from ranktables.approximate.moments import Diagnostics, FourMoments
from ranktables.approximate.samplers import totals_sampler
from ranktables.core.algorithms import (
    BUDGET,
    CONSTANT,
    Algorithm,
    arrangement_bits,
    cheapest,
    squared,
)
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable, NullDistribution, Squared, moved
from ranktables.core.margins import product_cumulants
from ranktables.core.sampling import Sampler
from ranktables.core.statistic import Observed, Sizes
from ranktables.designs.pairs import Binomial
from ranktables.errors import ArgumentError
from ranktables.exact.block_sums import Block, Blocks, totals_algorithms
from ranktables.exact.closed_counts import BinomialTails
from ranktables.exact.convolution import Outline, Term, outlined_algorithms
from ranktables.exact.limbs import merged
from ranktables.exact.permanent import product_algorithms
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    Untied,
    counts_or_ones,
)
from ranktables.inference.inputs import prepared
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result

MOST_PATTERNS = 600  # costing more would itself take too long


class BlockStatistic(Protocol):
    """A function of the treatments' totals, which the last axis holds."""

    def numerators(self, totals: Array, sizes: Sizes) -> Array: ...

    def observe(self, totals: Array, patterns: Blocks, sizes: Sizes) -> Observed: ...


def on_blocks(options: Options, statistic: BlockStatistic, treatments: Sequence[Any]) -> Result:
    if len(treatments) < 2:
        raise ArgumentError(
            f"{options.test.id} takes two or more treatments, each as its own argument with one "
            f"value for each block; got {len(treatments)}."
        )
    names = [f"Treatment {place}" for place in range(1, len(treatments) + 1)]
    return run(options, BlockAdapter(statistic), prepared(names, treatments))


class BlockAdapter(InputAdapter):
    def __init__(self, statistic: BlockStatistic) -> None:
        self.statistic = statistic

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        return [np.stack(rows, axis=-1).reshape(-1, len(rows))]

    def untied(self, rows: list[Array]) -> Untied | None:
        if len(rows[0]) == 1:
            return None
        values, sizes = np.stack(rows, axis=-1), (len(rows), rows[0].shape[1])
        order = values.argsort(axis=-1)
        ordered = np.take_along_axis(values, order, -1)
        clean = np.logical_and.reduce(ordered[..., 1:] > ordered[..., :-1], axis=(1, 2))
        totals = 2 * order.argsort(axis=-1).sum(axis=1, dtype=np.int64) - sizes[1] * (sizes[0] - 1)
        blocks = untied_blocks(*sizes)
        numerators = self.statistic.numerators(totals, sizes)
        return Untied(
            clean, [numerators], lambda row: [self._of_totals(totals[row], blocks, sizes)]
        )

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        values, repeats = np.stack(arrays, axis=1), counts_or_ones(arrays[:1], counts)[0]
        if rng is not None:
            shuffled = rng.permuted(np.indices(values.shape)[1], axis=1)
            order = np.take_along_axis(values, shuffled, 1).argsort(axis=1, kind="stable")
            values = np.take_along_axis(shuffled, order, 1).argsort(axis=1)
        return [self._of_totals(*ranked(values, repeats), (len(arrays), int(repeats.sum())))]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return len(arrays), len(arrays[0])

    def _of_totals(self, totals: Array, blocks: Blocks, sizes: Sizes) -> RankSummary:
        untied = blocks == untied_blocks(*sizes)
        return RankSummary(
            sizes=sizes,
            numerator=int(self.statistic.numerators(totals[None], sizes)[0]) if untied else None,
            observe=lambda: self.statistic.observe(totals, blocks, sizes),
            pattern=frozenset(blocks.items()),
        )


def untied_blocks(treatments: int, blocks: int) -> Blocks:
    return {tuple(range(1 - treatments, treatments, 2)): blocks}


def ranked(values: Array, repeats: Array | None = None) -> tuple[Array, Blocks]:
    """From a row for each block, or for so many `repeats`, to the totals and the blocks."""
    repeats = np.ones(len(values), np.int64) if repeats is None else repeats
    order = values.argsort(axis=1)
    ordered, treatments = np.take_along_axis(values, order, 1), values.shape[1]
    rises = np.asarray(ordered[:, 1:] != ordered[:, :-1], bool)
    places = np.arange(1, treatments, dtype=np.int64)
    ranks = np.zeros(values.shape, np.int64)  # the values below, less the values above
    ranks[:, 1:] = np.maximum.accumulate(rises * places, axis=1)
    ranks[:, -2::-1] -= np.maximum.accumulate(rises[:, ::-1] * places, axis=1)
    totals = np.zeros(treatments, np.int64)
    np.add.at(totals, order.ravel(), (ranks * repeats[:, None]).ravel())
    firsts, counts = merged(
        np.packbits(rises, axis=1).T, repeats[None], np.arange(len(values), dtype=np.int64)
    )
    found = zip(ranks[firsts].tolist(), counts[0].tolist(), strict=True)
    return totals, {tuple(block): times for block, times in found if block[0]}


class SquaredTotals:
    """Chi-squared is (treatments - 1) numerator / `squares`."""

    def __init__(self, blocks: Blocks, treatments: int) -> None:
        self.blocks, self.treatments, self.count = blocks, treatments, sum(blocks.values())
        each = [(sum(rank * rank for rank in block), times) for block, times in blocks.items()]
        self.squares = sum(squares * times for squares, times in each)
        between = self.squares**2 - sum(squares**2 * times for squares, times in each)
        self.variance = Fraction(2 * between, treatments - 1)

    def numerators(self, totals: Array) -> Array:
        """The last axis holds the treatments' totals."""
        wide = self.count * self.squares >= 2**63
        numerators: Array = (totals.astype(object if wide else np.int64, copy=False) ** 2).sum(
            axis=-1
        )
        return numerators

    def algorithms(self) -> list[Algorithm]:
        if not self.blocks:
            return [CONSTANT]
        if self.treatments > 2:
            return totals_algorithms(self.blocks)
        heads = Binomial(self.count).algorithms()
        return [squared(algorithm.moved(-self.count, 2), 2) for algorithm in heads]

    def curve(self) -> NullDistribution:
        if self.variance == 0:
            return FrequencyTable([self.squares], [1])
        if self.treatments == 2:
            return Squared(moved(BinomialTails(self.count), -self.count, 2), 2)
        agreeing = np.array(list(self.blocks.values()), np.int64) @ np.array(list(self.blocks))
        bits = sum(arrangement_bits(*Counter(b).values()) * n for b, n in self.blocks.items())
        return approximate.curves.BetaTails(
            mean=Fraction(self.squares),
            variance=self.variance,
            high=int(self.numerators(agreeing[None])[0]),
            log_least=-bits * math.log(2),
            freedom=self.treatments - 1,
        )

    def is_close(self, level: float) -> bool:
        if self.variance == 0 or self.treatments == 2:
            return True
        ranks, times = np.array(list(self.blocks), float), np.array(list(self.blocks.values()))
        second, third, fourth = ((ranks**power).mean(axis=1) for power in (2, 3, 4))
        variance = second @ times
        skew = (third @ times) ** 2 / variance**3
        kurtosis = abs(fourth - 3 * second**2) @ times / variance**2
        step = math.sqrt((np.diff(ranks).max(axis=1) ** 2 * second) @ times) / variance
        # However many treatments there are, a few blocks leave the distribution far from the curve.
        few_blocks = (second**2 @ times) / variance**2 / 4
        diagnostics = Diagnostics.of(skew, kurtosis, step, self.treatments - 1)
        return diagnostics._replace(roughness=max(diagnostics.roughness, few_blocks)).allow(level)

    def sampler(self) -> Sampler:
        shuffles = partial(approximate.shuffles.SquaredTotals, self.blocks, self.treatments)
        return totals_sampler(self.blocks, self.treatments, self.numerators, shuffles)


def _power_sums(scores: list[int], unit: int = 1) -> tuple[Fraction, ...]:
    return tuple(Fraction(sum(s**power for s in scores), unit**power) for power in (2, 3, 4))


def untied_cumulants(treatments: int, blocks: int) -> list[Fraction]:
    """Of L itself."""
    k = treatments
    sums = Fraction(k**3 - k, 12), Fraction(0), Fraction((k**3 - k) * (3 * k * k - 7), 240)
    _, *rest = product_cumulants(k, sums, sums)
    return [blocks * cumulant for cumulant in (Fraction(k * (k + 1) ** 2, 4), *rest)]


def weighted_totals(totals: Array, highest: int) -> Array:
    """The last axis holds the treatments' totals. No numerator is above `highest`."""
    kind = object if highest * totals.shape[-1] >= 2**62 else np.int64
    numerators: Array = totals.astype(kind, copy=False).dot(
        np.arange(1, totals.shape[-1] + 1, dtype=kind)
    )
    return numerators


def _highest(block: Block) -> int:
    return sum(place * rank for place, rank in enumerate(block, 1))


def untied_algorithms(treatments: int, blocks: int) -> list[Algorithm]:
    """For L itself."""
    least = blocks * treatments * (treatments + 1) * (treatments + 2) // 6
    doubled = WeightedTotals(untied_blocks(treatments, blocks), treatments)
    return [algorithm.moved(least, 1) for algorithm in doubled.lattice_algorithms()]


class WeightedTotals:
    """The numerator is twice L less its mean."""

    def __init__(self, blocks: Blocks, treatments: int) -> None:
        self.blocks, self.treatments = blocks, treatments
        self.high = sum(_highest(block) * times for block, times in blocks.items())
        self.step = math.gcd(*(b - a for block in blocks for a, b in pairwise(block))) or 1

    def numerators(self, totals: Array) -> Array:
        return weighted_totals(totals, self.high)

    @cached_property
    def _cumulants(self) -> dict[Block, list[Fraction]]:
        weights = _power_sums(list(range(1 - self.treatments, self.treatments, 2)), unit=2)
        return {
            block: product_cumulants(self.treatments, weights, _power_sums(list(block)))
            for block in self.blocks
        }

    def algorithms(self) -> list[Algorithm]:
        return [algorithm.moved(-self.high, self.step) for algorithm in self.lattice_algorithms()]

    def lattice_algorithms(self) -> list[Algorithm]:
        """For the number of steps that the numerator lies above its least."""
        if not self.blocks:
            return [CONSTANT]
        if self.treatments == 2:
            return Binomial(self.high).algorithms()
        if len(self.blocks) > MOST_PATTERNS:
            return []
        weights = [(place, 1) for place in range(1, self.treatments + 1)]
        chosen: dict[Block, Algorithm] = {}
        cost = 0.0
        for block in self.blocks:
            scores = [(rank - block[0]) // self.step for rank in block]
            algorithms = product_algorithms(weights, list(Counter(scores).items()))
            algorithm = cheapest(algorithm for algorithm in algorithms if algorithm.tabulates)
            if algorithm is None or (cost := cost + algorithm.cost) > BUDGET:
                return []
            chosen[block] = algorithm

        def terms() -> list[Term]:
            nulls = [(algorithm.run(), self.blocks[block]) for block, algorithm in chosen.items()]
            return [
                Term(null.moved(-null.low, 1), n)
                for null, n in nulls
                if isinstance(null, FrequencyTable)
            ]

        outlines = [
            Outline(
                span=2 * _highest(block) / self.step,
                variance=float(self._cumulants[block][1]) / self.step**2,
                bits=arrangement_bits(*Counter(block).values()),
                times=times,
            )
            for block, times in self.blocks.items()
        ]
        memory = max(algorithm.memory for algorithm in chosen.values())
        return [
            algorithm._replace(cost=algorithm.cost + cost, memory=max(algorithm.memory, memory))
            for algorithm in outlined_algorithms(outlines, terms)
        ]

    def four_moments(self) -> FourMoments:
        cumulants = [
            sum((self._cumulants[b][order] * n for b, n in self.blocks.items()), Fraction(0))
            for order in range(4)
        ]
        jump = max((b - a for block in self.blocks for a, b in pairwise(block)), default=1)
        four_moments = FourMoments.of_cumulants(
            cumulants, low=-self.high, high=self.high, jump=jump
        )
        return four_moments._replace(step=self.step)

    def sampler(self) -> Sampler:
        shuffles = partial(approximate.shuffles.weighted_totals, self.blocks, self.treatments)
        return totals_sampler(self.blocks, self.treatments, self.numerators, shuffles)
