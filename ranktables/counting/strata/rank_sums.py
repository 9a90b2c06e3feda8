"""A weighted sum of the rank sums of independent strata: van Elteren's statistic."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from ranktables.counting.correlation.associations import Concordance
from ranktables.counting.correlation.margins import Margin, product_damping
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.convolutions import Outline, Term, counted_sum, outlined_routes
from ranktables.counting.laws.law import Listing
from ranktables.counting.laws.routes import WORK_LIMIT, Route, arrangement_bits, best_route
from ranktables.counting.laws.sampling import Sampler
from ranktables.counting.laws.shapes import Shape
from ranktables.counting.score_sums.pools import Pool
from ranktables.counting.strata.lists import list_routes

WIDEST_LATTICE = 1e9
DRAWN = 1 << 18
WORTH_COUNTING = 0.01
MOST_KINDS = 1000  # pricing more would itself take too long
MOST_DAMPING = 50  # leaving out the kinds that weigh least errs on the safe side


class Pattern(NamedTuple):
    """All that a stratum's law depends on."""

    m: int
    n: int
    ties: tuple[int, ...]


class Kind(NamedTuple):
    """`times` strata with one pattern. Each adds `weight` times its centred, doubled rank sum."""

    pattern: Pattern
    times: int
    weight: int
    law: Concordance
    shape: Shape

    @property
    def bits(self) -> float:
        return arrangement_bits(self.pattern.m, self.pattern.n)

    @property
    def span(self) -> int:
        return self.weight * (self.shape.high - self.shape.low)


class StratifiedRankSum:
    """The statistic on data is (`centre` + `key`) / `scale`, and the laws are those of `key`.

    `tables[s][i]` are the x and the y of stratum s at its i-th smallest value. A stratum that lacks
    a sample, or whose values are all equal, only adds to the centre.
    """

    def __init__(self, tables: Sequence[Array], equal_weights: bool) -> None:
        pooled = [int(table.sum()) for table in tables]
        unit = 1 if equal_weights else math.lcm(*(size + 1 for size in set(pooled)))
        self.scale, self.centre, self.key = 2 * unit, 0, 0
        patterns: Counter[tuple[Pattern, int]] = Counter()
        for table, size in zip(tables, pooled, strict=True):
            weight, ties = 1 if equal_weights else unit // (size + 1), table.sum(axis=1)
            m = int(table[:, 0].sum())
            self.centre += weight * m * (size + 1)
            if 0 < m < size and len(ties) > 1:
                self.key += weight * int(Margin(ties).scores.dot(table[:, 0]))
                patterns[Pattern(m, size - m, tuple(ties.tolist())), weight] += 1
        self.patterns = frozenset(patterns.items())

    @cached_property
    def kinds(self) -> list[Kind]:
        found = []
        for (pattern, weight), times in sorted(self.patterns):
            law = Concordance(
                *(Margin(np.array(t)) for t in ((pattern.n, pattern.m), pattern.ties))
            )
            found.append(
                Kind(pattern=pattern, times=times, weight=weight, law=law, shape=law.shape())
            )
        return found

    def routes(self) -> list[Route]:
        if len(self.patterns) > MOST_KINDS:
            return []
        kinds = self.kinds
        if not kinds:
            return [Route(0, 0, lambda: Listing([0], [1]), lists=True)]
        if len(kinds) == kinds[0].times == 1:
            return [route.moved(0, kinds[0].weight) for route in kinds[0].law.routes()]
        listers: dict[Pattern, Route] = {}

        def terms(among: Sequence[Kind]) -> list[Term]:
            listings = [listers[kind.pattern].run() for kind in among]
            return [
                Term(listing.moved(0, kind.weight), kind.times)
                for kind, listing in zip(among, listings, strict=True)
                if isinstance(listing, Listing)
            ]

        routes = self._on_one_lattice(kinds, lambda: terms(kinds)) + self._by_lists(terms)
        if best_route(routes) is None:
            return []
        # No lookup needs this law whole, so long counts are not worth a wait.
        worth = max(WORTH_COUNTING, min(route.work for route in routes))
        routes = [route for route in routes if not route.counted or route.work <= worth]
        work = 0.0
        for kind in kinds:
            whole = kind.law.two_sample_routes(Pool.whole_routes)
            lister = best_route(route for route in whole if route.lists)
            if lister is None or (work := work + lister.work + 1e-3) > WORK_LIMIT:
                return []
            listers[kind.pattern] = lister
        return [route._replace(work=route.work + work) for route in routes]

    @staticmethod
    def _step(kinds: Sequence[Kind]) -> int:
        return math.gcd(*(kind.weight * kind.shape.step for kind in kinds))

    def _on_one_lattice(
        self, kinds: Sequence[Kind], terms: Callable[[], list[Term]]
    ) -> list[Route]:
        step = self._step(kinds)
        if sum(kind.span * kind.times for kind in kinds) // step > WIDEST_LATTICE:
            return []
        outlines = [
            Outline(
                span=kind.span / step,
                variance=float(kind.shape.variance * kind.weight**2 / step**2),
                bits=kind.bits,
                times=kind.times,
            )
            for kind in kinds
        ]
        return outlined_routes(outlines, terms)

    def _by_lists(self, terms: Callable[[Sequence[Kind]], list[Term]]) -> list[Route]:
        """Strata of one size share a lattice, so they are added up first."""
        by_weight: dict[int, list[Kind]] = defaultdict(list)
        for kind in self.kinds:
            by_weight[kind.weight].append(kind)
        groups = list(by_weight.values())
        spans = [sum(kind.span * kind.times for kind in group) for group in groups]
        if len(groups) == 1 or sum(spans) >= 2**62:
            return []
        lengths, work = [], 0.0
        for group, span in zip(groups, spans, strict=True):
            counting = [route for route in self._on_one_lattice(group, list) if route.lists]
            work += min((route.work for route in counting), default=math.inf)
            outcomes = 2 ** min(sum(kind.bits * kind.times for kind in group), 60)
            lengths.append(min(span // self._step(group) + 1, round(outcomes)))
        bits = sum(kind.bits * kind.times for kind in self.kinds)
        routes = list_routes(lengths, bits, lambda: [counted_sum(terms(g)) for g in groups])
        return [route._replace(work=route.work + work) for route in routes]

    def shape(self) -> Shape:
        kinds = self.kinds
        parts = [kind.times * kind.weight**2 * kind.shape.variance for kind in kinds]
        variance = sum(parts, Fraction(0))
        shares = [
            (k, float(part / variance) / k.times) for k, part in zip(kinds, parts, strict=True)
        ]

        def damping(frequencies: Array) -> Array:
            total = np.zeros(len(frequencies))
            for kind, share in nlargest(MOST_DAMPING, shares, lambda s: s[0].times * s[1]):
                scaled = frequencies * math.sqrt(share)
                total += kind.times * product_damping(kind.law.x, kind.law.y, scaled)
            return total

        return Shape(
            low=sum(kind.times * kind.weight * kind.shape.low for kind in kinds),
            high=sum(kind.times * kind.weight * kind.shape.high for kind in kinds),
            step=self._step(kinds),
            jump=max((kind.weight * kind.shape.jump for kind in kinds), default=0),
            mean=Fraction(0),
            variance=variance,
            skewness=sum(k.times * k.shape.skewness * share**1.5 for k, share in shares),
            kurtosis=sum(k.times * k.shape.kurtosis * share**2 for k, share in shares),
            damping=damping,
        )

    def sampler(self) -> Sampler:
        weights = len({kind.weight for kind in self.kinds})
        work = sum(kind.times * kind.law.draw_work for kind in self.kinds)
        digits = self.scale.bit_length() / 60 + 1
        return Sampler(self.draw, work + (weights + 1) * 5e-8 * digits, weights + 4 * digits)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The keys of `count` random splits."""
        wide = sum(kind.span * kind.times for kind in self.kinds) >= 2**62
        by_weight: dict[int, Array] = defaultdict(lambda: np.zeros(count, np.int64))
        at_once = max(DRAWN // count, 1)
        for kind in self.kinds:
            for done in range(0, kind.times, at_once):
                drawn = kind.law.draw(rng, count * min(at_once, kind.times - done))
                by_weight[kind.weight] += drawn.reshape(-1, count).sum(axis=0).astype(np.int64)
        keys: Array = np.zeros(count, object if wide else np.int64)
        for weight, sums in by_weight.items():
            keys += weight * sums.astype(keys.dtype)
        return keys
