"""Two variables, each ranked by itself: Spearman's and Kendall's statistics given the ties."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from ranktables.approximate.moments import FourMoments
from ranktables.approximate.samplers import overlap_entries, random_overlaps
from ranktables.approximate.shuffles import Concordances, rank_products
from ranktables.core.algorithms import CONSTANT, QUICK, Algorithm
from ranktables.core.arrays import Array
from ranktables.core.margins import (
    LARGEST_IN_INT64,
    Margin,
    concordance,
    product_cumulants,
    product_damping,
    table_concordance,
    tied_inversion_variance,
)
from ranktables.core.sampling import CELL_COST, SHUFFLE_COST, Sampler, Shuffles, draw_tables
from ranktables.core.statistic import Observed, Sizes
from ranktables.designs.scores import PooledScores
from ranktables.exact.inversions import inversion_algorithms
from ranktables.exact.network import network_algorithms
from ranktables.exact.permanent import MOST_VALUES, product_algorithms
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    Untied,
    expanded,
    sorted_along,
    tabulate,
)
from ranktables.inference.inputs import prepared
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result
from ranktables.inference.typed_numbers import significant

MOST_CELLS = 1 << 22
DRAWN_ENTRIES = 1 << 19  # simulation holds about this many numbers at a time
# Below this it shows that Kendall's S mostly moves by 2, of which its linear part knows nothing.
LEAST_LINEAR_VARIANCE = 5000


class Correlation(Protocol):
    def numerators(self, ranks: Array) -> Array: ...

    def given(self, x: Margin, y: Margin) -> Association: ...

    def observe(self, null: Association, numerator: int) -> Observed: ...


def on_variables(options: Options, statistic: Correlation, x: Any, y: Any) -> Result:
    # The variables are never compared with each other, so their kinds may differ.
    samples = [*prepared("x", (x,)), *prepared("y", (y,))]
    return run(options, CorrelationAdapter(statistic), samples)


class CorrelationAdapter(InputAdapter):
    def __init__(self, statistic: Correlation) -> None:
        self.statistic = statistic

    def adjusted(self, rows: list[Array], mu: Fraction, digits: int | None) -> list[Array]:
        return rows if digits is None else [significant(row, digits) for row in rows]

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        return rows

    def untied(self, rows: list[Array]) -> Untied | None:
        n = rows[0].shape[1]
        if not 2 <= n <= LARGEST_IN_INT64:
            return None
        order, x = sorted_along(rows[0])
        # These are x's ranks in the order of y, which have the same correlation.
        ranks, y = sorted_along(np.take_along_axis(rows[1], order, 1))
        clean = np.logical_and.reduce((x[:, 1:] > x[:, :-1]) & (y[:, 1:] > y[:, :-1]), axis=1)
        if not clean.any():
            return None
        numerators = self.statistic.numerators(ranks)

        def summary(row: int) -> list[RankSummary]:
            def observe() -> Observed:
                null = self.statistic.given(*[Margin(np.ones(n, np.int64))] * 2)
                return self.statistic.observe(null, int(numerators[row]))

            return [RankSummary((n,), int(numerators[row]), observe)]

        return Untied(clean, [numerators], summary)

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        x, y = (_codes(values, rng) for values in arrays)
        if counts and (int(x.max()) + 1) * (columns := int(y.max()) + 1) <= MOST_CELLS:
            table = tabulate(x, y, columns, counts=counts[0])
            null = self.statistic.given(Margin(table.sum(axis=1)), Margin(table.sum(axis=0)))
            return self._summary(null, null.table_numerator(table))
        if counts:
            x, y = expanded([x, y], counts)
        null = self.statistic.given(Margin(np.bincount(x)), Margin(np.bincount(y)))
        return self._summary(null, null.numerator(x, y))

    def _summary(self, null: Association, numerator: int) -> list[RankSummary]:
        x, y = null.x, null.y
        untied = x.is_untied and y.is_untied
        return [
            RankSummary(
                sizes=(x.n,),
                numerator=numerator if x.n > 1 and untied else None,
                observe=lambda: self.statistic.observe(null, numerator),
                pattern=None if untied else (x.ties.tobytes(), y.ties.tobytes()),
                ties=not untied,
            )
        ]

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        return (len(arrays[0]),)


def _codes(values: Array, rng: np.random.Generator | None) -> Array:
    """Each value's place among the distinct ones. `rng` makes them all distinct."""
    places = np.unique(values, return_inverse=True)[1]
    if rng is None:
        return places
    return np.lexsort((rng.permutation(len(places)), places)).argsort()


class Association(ABC):
    """An integer statistic with mean 0, over all pairings of the values of x with those of y.

    Swapping the variables changes nothing, so x is made the one with fewer distinct values.
    """

    pair_cost: float  # the cost of one drawn pair

    def __init__(self, x: Margin, y: Margin) -> None:
        self.swapped = len(x) > len(y)
        self.x, self.y = (y, x) if self.swapped else (x, y)

    def numerator(self, x_codes: Array, y_codes: Array) -> int:
        """The statistic of these pairs."""
        x, y = (y_codes, x_codes) if self.swapped else (x_codes, y_codes)
        return self._numerator(x, y)

    def table_numerator(self, table: Array) -> int:
        """The same, where `table[i, j]` pairs have the codes i and j."""
        return int(self._table_numerators(table.T if self.swapped else table))

    @abstractmethod
    def _numerator(self, x_codes: Array, y_codes: Array) -> int: ...

    @abstractmethod
    def _table_numerators(self, tables: Array) -> Array: ...

    @abstractmethod
    def _overlap_numerators(self, x_codes: Array, y_codes: Array) -> Array:
        """For each row of pairs in which neither value is the commonest, the entire statistic."""

    @abstractmethod
    def norm(self) -> float:
        """The statistic over this is the correlation coefficient. It is NaN for a constant."""

    @abstractmethod
    def four_moments(self) -> FourMoments: ...

    @abstractmethod
    def _algorithms(self) -> Iterable[Algorithm]: ...

    def algorithms(self) -> Iterable[Algorithm]:
        if len(self.x) == 1:
            return [CONSTANT]
        return self._algorithms()

    @cached_property
    def _linear_moments(self) -> tuple[float, float]:
        """The skewness and kurtosis of the sum of the products of the ranks."""
        _, second, third, fourth = product_cumulants(
            self.x.n, self.x.power_sums(), self.y.power_sums()
        )
        if second == 0:
            return 0.0, 0.0
        return float(third / second) / math.sqrt(second), float(fourth / second**2)

    def _extremes(self) -> tuple[int, int]:
        """The statistic where y falls as x rises, and where it rises too."""
        x = self.x
        found = []
        for order in (-1, 1):
            ends = x.ties.cumsum(), self.y.ties[::order].cumsum()
            cuts = np.union1d(*ends)
            rows, columns = (each.searchsorted(cuts) for each in ends)
            columns = np.arange(len(self.y))[::order][columns]
            found.append(self._chain_numerator(rows, columns, np.diff(cuts, prepend=0), order))
        return found[0], found[1]

    @abstractmethod
    def _chain_numerator(self, rows: Array, columns: Array, counts: Array, order: int) -> int:
        """For a table whose filled cells all rise, or with `order` -1 all fall."""

    @property
    def _table_cost(self) -> float:
        return CELL_COST * len(self.x) * len(self.y)

    @property
    def draw_cost(self) -> float:
        """The cost of one simulated statistic."""
        pairs, shuffled = overlap_entries(self.x, self.y)
        return min(self._table_cost, CELL_COST + pairs * self.pair_cost + shuffled * SHUFFLE_COST)

    def sampler(self) -> Sampler:
        return Sampler(self.draw, self.draw_cost, shuffles=self._shuffles)

    @abstractmethod
    def _shuffles(self) -> Shuffles: ...

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The statistics of `count` random pairings."""
        by_tables = self.draw_cost == self._table_cost
        entries = len(self.x) * len(self.y) if by_tables else overlap_entries(self.x, self.y)[1]
        piece = max(int(DRAWN_ENTRIES / (entries + 1)), 1)
        numerators = np.zeros(count, self.x.scores.dtype)
        for start in range(0, count, piece):
            part = numerators[start : start + piece]
            if by_tables:
                part[:] = self._table_numerators(
                    draw_tables(rng, len(part), self.x.ties, self.y.sizes)
                )
            else:
                for which, x_codes, y_codes in random_overlaps(self.x, self.y, rng, len(part)):
                    part[which] = self._overlap_numerators(x_codes, y_codes)
        return numerators


def _root_of_product(a: int, b: int) -> float:
    """An integer where it can be, so that a perfect correlation comes out as 1."""
    root = math.isqrt(a * b)
    return (root if root * root == a * b else math.sqrt(a * b)) or math.nan


class RankProducts(Association):
    """Spearman's: the sum of the products of the centred, doubled mid-ranks."""

    pair_cost = 1e-8

    def _numerator(self, x_codes: Array, y_codes: Array) -> int:
        return int(self.x.scores[x_codes].dot(self.y.scores[y_codes]))

    def _table_numerators(self, tables: Array) -> Array:
        numerators: Array = (tables @ self.y.scores) @ self.x.scores
        return numerators

    def _overlap_numerators(self, x_codes: Array, y_codes: Array) -> Array:
        a, b = (m.scores - m.scores[m.commonest] for m in (self.x, self.y))
        common = int(self.x.scores[self.x.commonest]) * int(self.y.scores[self.y.commonest])
        numerators: Array = (a[x_codes] * b[y_codes]).sum(axis=1) - self.x.n * common
        return numerators

    def _chain_numerator(self, rows: Array, columns: Array, counts: Array, order: int) -> int:
        return int((self.x.scores[rows] * self.y.scores[columns]).dot(counts))

    def norm(self) -> float:
        return _root_of_product(self.x.squares, self.y.squares)

    def _shuffles(self) -> Shuffles:
        return rank_products(self.x, self.y)

    def _algorithms(self) -> Iterable[Algorithm]:
        if len(self.x) == 2:
            return (
                algorithm.moved(0, self.x.n)
                for algorithm in Concordance(self.x, self.y).algorithms()
            )
        network = network_algorithms(self.x, self.y, products=True)
        if self.x.n > MOST_VALUES:
            return network
        return [*product_algorithms(self.x.groups(), self.y.groups()), *network]

    def four_moments(self) -> FourMoments:
        low, high = self._extremes()
        gaps = self.x.gaps, self.y.gaps
        return FourMoments(
            low=low,
            high=high,
            step=math.prod(int(np.gcd.reduce(each)) for each in gaps),
            jump=math.prod(int(each.max(initial=0)) for each in gaps),
            mean=Fraction(0),
            variance=Fraction(self.x.squares * self.y.squares, self.x.n - 1 or 1),
            skewness=self._linear_moments[0],
            kurtosis=self._linear_moments[1],
            damping=partial(product_damping, self.x, self.y),
        )


class Concordance(Association):
    """Kendall's S. With x's values as the groups, it is Jonckheere's J, doubled and centred."""

    pair_cost = 8e-8

    def _numerator(self, x_codes: Array, y_codes: Array) -> int:
        return int(concordance(x_codes[None], y_codes[None])[0])

    def _table_numerators(self, tables: Array) -> Array:
        return table_concordance(tables)

    def _overlap_numerators(self, x_codes: Array, y_codes: Array) -> Array:
        # Let s be a value's side of the commonest: -1, 0 or 1. Then the sign of x - x' is s - s'
        # plus a rest, which is 0 if either is the commonest, and otherwise their sign in the order
        # that puts the high side first. Multiplying out for x and y gives these terms.
        n, sides, rests, totals, turned = self.x.n, [], [], [], []
        for margin, codes in ((self.x, x_codes), (self.y, y_codes)):
            offsets = np.arange(len(margin), dtype=np.int64) - margin.commonest
            total = -int(margin.scores[margin.commonest])
            sides.append(np.sign(offsets)[codes])
            rests.append((margin.scores - n * np.sign(offsets) + total)[codes])
            turned.append((offsets % len(margin))[codes])
            totals.append(total)
        mixed = (sides[0] * (n * sides[1] + rests[1]) + sides[1] * rests[0]).sum(axis=1)
        if len(self.x) > 2:
            mixed = mixed + concordance(*turned)
        numerators: Array = mixed - totals[0] * totals[1]
        return numerators

    def _chain_numerator(self, rows: Array, columns: Array, counts: Array, order: int) -> int:
        apart = self.x.unequal_pairs + self.y.unequal_pairs - Margin(counts).unequal_pairs
        return order * apart

    def norm(self) -> float:
        return _root_of_product(self.x.unequal_pairs, self.y.unequal_pairs)

    def _shuffles(self) -> Shuffles:
        return Concordances(self.x, self.y)

    def _algorithms(self) -> Iterable[Algorithm]:
        x, y = self.x, self.y
        if len(x) == 2:
            return self.two_sample_algorithms(PooledScores.algorithms)
        if y.is_untied:
            return self._untied_algorithms()
        return network_algorithms(x, y, products=False)

    def _untied_algorithms(self) -> Iterable[Algorithm]:
        return (
            algorithm.moved(-self.x.unequal_pairs, 2)
            for algorithm in inversion_algorithms(self.x.sizes)
        )

    def two_sample_algorithms(
        self, sums: Callable[[PooledScores, int], Iterable[Algorithm]]
    ) -> Iterator[Algorithm]:
        """Where x has two values, S is the sum of y's scores over the higher."""
        y, higher = self.y, self.x.sizes[1]
        if y.is_untied:
            yield from (each._replace(preferred_up_to=QUICK) for each in self._untied_algorithms())
        scored = PooledScores(y.scores + y.n + 1, y.ties, unit=2)
        yield from (each.moved(-higher * (y.n + 1), 1) for each in sums(scored, higher))

    def four_moments(self) -> FourMoments:
        x, y, (low, high) = self.x, self.y, self._extremes()
        # An exchange between neighbouring rows and columns moves S by the pairs that they hold.
        widest = [int(margin.gaps.max(initial=0)) for margin in (x, y)]
        step = 2 if y.is_untied else int(np.gcd.reduce(y.gaps)) if len(x) == 2 else 1
        skewness, kurtosis = self._linear_moments
        if len(x) > 2:
            kurtosis += 12 * float(_bends(x).dot(_bends(y))) / x.n
        variance = 4 * tied_inversion_variance(x.sizes, y.sizes)
        is_nearly_linear = len(x) == 2 or variance > LEAST_LINEAR_VARIANCE
        return FourMoments(
            low=low,
            high=high,
            step=step,
            jump=max(2, widest[0] * widest[1] // x.n),
            mean=Fraction(0),
            variance=variance,
            skewness=skewness,
            kurtosis=kurtosis,
            damping=partial(product_damping, x, y) if is_nearly_linear else None,
        )


def _bends(margin: Margin) -> Array:
    """S is a sum of products of scores, plus a rest. The dot product of the two variables' bends,
    times 12 / n, is what the rest adds to the kurtosis: 2.4 / n without ties.
    """
    scores, shares = margin.scores.astype(float) / margin.n, margin.ties / margin.n
    variance, weighted = shares.dot(scores**2), shares * scores
    # Each value's sign against another, less its linear part, averaged with the other's score.
    pulls = weighted - 2 * weighted.cumsum() - variance
    bends: Array = np.array([shares.dot(scores**2 * pulls), shares.dot(pulls**2)]) / variance**2
    return bends
