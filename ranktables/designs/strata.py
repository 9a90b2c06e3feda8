"""Two samples ranked within each stratum: van Elteren's weighted sum of rank sums."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from fractions import Fraction
from functools import cached_property
from heapq import nlargest
from typing import Any, NamedTuple

import numpy as np

from ranktables.approximate.moments import FourMoments, observed_in
from ranktables.approximate.shuffles import stratified_sum
from ranktables.core.algorithms import BUDGET, CONSTANT, Algorithm, arrangement_bits, cheapest
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable
from ranktables.core.margins import Margin, product_damping
from ranktables.core.sampling import Sampler
from ranktables.core.statistic import Observed
from ranktables.designs.association import Concordance
from ranktables.designs.scores import PooledScores
from ranktables.errors import ArgumentError, one_of
from ranktables.exact.convolution import (
    Outline,
    Term,
    integer_sum,
    list_algorithms,
    outlined_algorithms,
)
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    counts_or_ones,
    tabulate,
)
from ranktables.inference.inputs import Sample, Tally, missing, prepared
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result

WIDEST_LATTICE = 1e9
DRAWN = 1 << 18
WORTH_COUNTING = 0.01
MOST_KINDS = 1000  # costing more would itself take too long
MOST_DAMPING = 50  # leaving out the kinds that weigh least errs on the safe side


def on_strata(options: Options, strata: Sequence[Any], weights: str) -> Result:
    options = options._replace(weights=one_of("weights", weights, ("van_elteren", "equal")))
    equal = options.weights == "equal"
    if not strata:
        raise ArgumentError("van_elteren takes one or more strata, each as a pair (x, y).")
    return run(options, *stratified(strata, equal, expand=options.seed is not None))


class StrataAdapter(InputAdapter):
    """x and y hold stratum after stratum. `entries[s]` of their values, gaps aside, are in s."""

    def __init__(self, entries: Array, equal_weights: bool) -> None:
        strata = np.tile(np.arange(len(entries)), 2).repeat(entries.T.ravel())
        self.order, self.ends = strata.argsort(kind="stable"), entries.sum(axis=1).cumsum()[:-1]
        self.equal_weights = equal_weights

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        counts = counts_or_ones(arrays, counts)
        sizes = tuple(int(many.sum()) for many in counts)
        values, many = np.concatenate(arrays), np.concatenate(counts)
        labels = np.repeat([0, 1], [len(each) for each in arrays])
        tables = []
        for stratum in np.split(self.order, self.ends):
            tables.append(tabulate(values[stratum], labels[stratum], 2, rng, many[stratum]))
        null = StratifiedRankSum(tables, self.equal_weights)
        return [
            RankSummary(
                sizes=sizes,
                numerator=None,
                observe=null.observed,
                pattern=(null.patterns, null.centre),
                ties=any((table.sum(axis=1) > 1).any() for table in tables),
            )
        ]


def stratified(
    strata: Sequence[Any], equal_weights: bool, expand: bool
) -> tuple[StrataAdapter, list[Sample]]:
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
        present = ~(missing(sample.values) | _mask(sample))
        # Ties are broken among single values, so a tally's entry then becomes several.
        entries[cell] = (
            present * sample.counts if expand and sample.counts is not None else present
        ).sum()
        sides[cell[1]].append(sample)
    if not all(sides):
        raise ArgumentError(f"{'y' if sides[0] else 'x'} is empty in every stratum.")
    return StrataAdapter(entries, equal_weights), [_joined(side) for side in sides]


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


class Pattern(NamedTuple):
    """All that a stratum's distribution depends on."""

    m: int
    n: int
    ties: tuple[int, ...]


class Kind(NamedTuple):
    """`times` strata with one pattern. Each adds `weight` times its centred, doubled rank sum."""

    pattern: Pattern
    times: int
    weight: int
    null: Concordance
    four_moments: FourMoments

    @property
    def bits(self) -> float:
        return arrangement_bits(self.pattern.m, self.pattern.n)

    @property
    def span(self) -> int:
        return self.weight * (self.four_moments.high - self.four_moments.low)


class StratifiedRankSum:
    """The statistic is (`centre` + `numerator`) / `scale`; the algorithms are for `numerator`.

    `tables[s][i]` are the x and the y of stratum s at its i-th smallest value. A stratum that lacks
    a sample, or whose values are all equal, only adds to the centre.
    """

    def __init__(self, tables: Sequence[Array], equal_weights: bool) -> None:
        pooled = [int(table.sum()) for table in tables]
        unit = 1 if equal_weights else math.lcm(*(size + 1 for size in set(pooled)))
        self.scale, self.centre, self.numerator, self.pairs = 2 * unit, 0, 0, 0
        patterns: Counter[tuple[Pattern, int]] = Counter()
        for table, size in zip(tables, pooled, strict=True):
            weight, ties = 1 if equal_weights else unit // (size + 1), table.sum(axis=1)
            m = int(table[:, 0].sum())
            self.centre += weight * m * (size + 1)
            self.pairs += weight * m * (size - m)
            if 0 < m < size and len(ties) > 1:
                self.numerator += weight * int(Margin(ties).scores.dot(table[:, 0]))
                patterns[Pattern(m, size - m, tuple(ties.tolist())), weight] += 1
        self.patterns = frozenset(patterns.items())

    def observed(self) -> Observed:
        """The effect size is the strata's rank-biserial correlations, weighted as in the test."""
        found = observed_in(self, self.numerator, self.scale, self.centre)
        return found._replace(
            effect_size=lambda: self.numerator / self.pairs if self.pairs else math.nan
        )

    @cached_property
    def kinds(self) -> list[Kind]:
        found = []
        for (pattern, weight), times in sorted(self.patterns):
            null = Concordance(
                *(Margin(np.array(t)) for t in ((pattern.n, pattern.m), pattern.ties))
            )
            found.append(
                Kind(
                    pattern=pattern,
                    times=times,
                    weight=weight,
                    null=null,
                    four_moments=null.four_moments(),
                )
            )
        return found

    def algorithms(self) -> Iterable[Algorithm]:
        if len(self.patterns) > MOST_KINDS:
            return []
        kinds = self.kinds
        if not kinds:
            return [CONSTANT]
        if len(kinds) == kinds[0].times == 1:
            return [algorithm.moved(0, kinds[0].weight) for algorithm in kinds[0].null.algorithms()]
        tabulators: dict[Pattern, Algorithm] = {}

        def terms(among: Sequence[Kind]) -> list[Term]:
            tables = [tabulators[kind.pattern].run() for kind in among]
            return [
                Term(frequencies.moved(0, kind.weight), kind.times)
                for kind, frequencies in zip(among, tables, strict=True)
                if isinstance(frequencies, FrequencyTable)
            ]

        algorithms = [*self._on_one_lattice(kinds, lambda: terms(kinds)), *self._by_lists(terms)]
        if cheapest(algorithms) is None:
            return []
        # No lookup needs this entire distribution, so long counts are not worth a wait.
        worth = max(WORTH_COUNTING, min(algorithm.cost for algorithm in algorithms))
        algorithms = [
            algorithm
            for algorithm in algorithms
            if not algorithm.in_integers or algorithm.cost <= worth
        ]
        cost = 0.0
        for kind in kinds:
            whole = kind.null.two_sample_algorithms(PooledScores.lookup_algorithms)
            tabulator = cheapest(algorithm for algorithm in whole if algorithm.tabulates)
            if tabulator is None or (cost := cost + tabulator.cost + 1e-3) > BUDGET:
                return []
            tabulators[kind.pattern] = tabulator
        return [algorithm._replace(cost=algorithm.cost + cost) for algorithm in algorithms]

    @staticmethod
    def _step(kinds: Sequence[Kind]) -> int:
        return math.gcd(*(kind.weight * kind.four_moments.step for kind in kinds))

    def _on_one_lattice(
        self, kinds: Sequence[Kind], terms: Callable[[], list[Term]]
    ) -> Iterable[Algorithm]:
        step = self._step(kinds)
        if sum(kind.span * kind.times for kind in kinds) // step > WIDEST_LATTICE:
            return []
        outlines = [
            Outline(
                span=kind.span / step,
                variance=float(kind.four_moments.variance * kind.weight**2 / step**2),
                bits=kind.bits,
                times=kind.times,
            )
            for kind in kinds
        ]
        return outlined_algorithms(outlines, terms)

    def _by_lists(self, terms: Callable[[Sequence[Kind]], list[Term]]) -> Iterable[Algorithm]:
        """Strata of one size share a lattice, so they are added up first."""
        by_weight: dict[int, list[Kind]] = defaultdict(list)
        for kind in self.kinds:
            by_weight[kind.weight].append(kind)
        groups = list(by_weight.values())
        spans = [sum(kind.span * kind.times for kind in group) for group in groups]
        if len(groups) == 1 or sum(spans) >= 2**62:
            return []
        lengths, cost = [], 0.0
        for group, span in zip(groups, spans, strict=True):
            counting = [
                algorithm for algorithm in self._on_one_lattice(group, list) if algorithm.tabulates
            ]
            cost += min((algorithm.cost for algorithm in counting), default=math.inf)
            outcomes = 2 ** min(sum(kind.bits * kind.times for kind in group), 60)
            lengths.append(min(span // self._step(group) + 1, round(outcomes)))
        bits = sum(kind.bits * kind.times for kind in self.kinds)
        algorithms = list_algorithms(lengths, bits, lambda: [integer_sum(terms(g)) for g in groups])
        return [algorithm._replace(cost=algorithm.cost + cost) for algorithm in algorithms]

    def four_moments(self) -> FourMoments:
        kinds = self.kinds
        parts = [kind.times * kind.weight**2 * kind.four_moments.variance for kind in kinds]
        variance = sum(parts, Fraction(0))
        shares = [
            (k, float(part / variance) / k.times) for k, part in zip(kinds, parts, strict=True)
        ]

        def damping(frequencies: Array) -> Array:
            total = np.zeros(len(frequencies))
            for kind, share in nlargest(MOST_DAMPING, shares, lambda s: s[0].times * s[1]):
                scaled = frequencies * math.sqrt(share)
                total += kind.times * product_damping(kind.null.x, kind.null.y, scaled)
            return total

        return FourMoments(
            low=sum(kind.times * kind.weight * kind.four_moments.low for kind in kinds),
            high=sum(kind.times * kind.weight * kind.four_moments.high for kind in kinds),
            step=self._step(kinds),
            jump=max((kind.weight * kind.four_moments.jump for kind in kinds), default=0),
            mean=Fraction(0),
            variance=variance,
            skewness=sum(k.times * k.four_moments.skewness * share**1.5 for k, share in shares),
            kurtosis=sum(k.times * k.four_moments.kurtosis * share**2 for k, share in shares),
            damping=damping,
        )

    def sampler(self) -> Sampler:
        weights = len({kind.weight for kind in self.kinds})
        cost = sum(kind.times * kind.null.draw_cost for kind in self.kinds)
        digits = self.scale.bit_length() / 60 + 1
        strata = [(k.pattern.ties, k.pattern.m, k.weight, k.times) for k in self.kinds]
        return Sampler(
            draw=self.draw,
            cost=cost + (weights + 1) * 5e-8 * digits,
            cells=weights + 4 * digits,
            shuffles=lambda: stratified_sum(strata),
        )

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The numerators of `count` random splits."""
        wide = sum(kind.span * kind.times for kind in self.kinds) >= 2**62
        by_weight: dict[int, Array] = defaultdict(lambda: np.zeros(count, np.int64))
        at_once = max(DRAWN // count, 1)
        for kind in self.kinds:
            for done in range(0, kind.times, at_once):
                drawn = kind.null.draw(rng, count * min(at_once, kind.times - done))
                by_weight[kind.weight] += drawn.reshape(-1, count).sum(axis=0).astype(np.int64)
        numerators: Array = np.zeros(count, object if wide else np.int64)
        for weight, sums in by_weight.items():
            numerators += weight * sums.astype(numerators.dtype)
        return numerators
