"""The laws of Spearman's and Kendall's statistics given the ties: exact, smooth, and simulated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from ranktables.counting.correlation.draws import overlap_entries, random_overlaps
from ranktables.counting.correlation.margins import Margin, product_cumulants, product_damping
from ranktables.counting.correlation.products import MOST_VALUES, product_routes
from ranktables.counting.correlation.tables import MOST_LINES, table_routes
from ranktables.counting.inversions.concordance import concordance, table_concordance
from ranktables.counting.inversions.tied import dealing_routes, tied_inversion_variance
from ranktables.counting.inversions.untied import inversion_routes
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Listing
from ranktables.counting.laws.routes import QUICK, Route
from ranktables.counting.laws.sampling import SHARE_WORK, SHUFFLE_WORK, Sampler, draw_tables
from ranktables.counting.laws.shapes import Shape
from ranktables.counting.score_sums.pools import Pool

DRAWN_ENTRIES = 1 << 19  # simulation holds about this many numbers at a time
# Below this it shows that Kendall's S mostly moves by 2, of which its linear part knows nothing.
LEAST_LINEAR_VARIANCE = 5000


class Association(ABC):
    """A whole-number statistic with mean 0, over all pairings of the values of x with those of y.

    Swapping the variables changes nothing, so x is made the one with fewer distinct values.
    """

    pair_work: float  # the price of one drawn pair

    def __init__(self, x: Margin, y: Margin) -> None:
        self.swapped = len(x) > len(y)
        self.x, self.y = (y, x) if self.swapped else (x, y)

    def key(self, x_codes: Array, y_codes: Array) -> int:
        """The statistic of these pairs."""
        x, y = (y_codes, x_codes) if self.swapped else (x_codes, y_codes)
        return self._key(x, y)

    def table_key(self, table: Array) -> int:
        """The same, where `table[i, j]` pairs have the codes i and j."""
        return int(self._table_keys(table.T if self.swapped else table))

    @abstractmethod
    def _key(self, x_codes: Array, y_codes: Array) -> int: ...

    @abstractmethod
    def _table_keys(self, tables: Array) -> Array: ...

    @abstractmethod
    def _overlap_keys(self, x_codes: Array, y_codes: Array) -> Array:
        """For each row of pairs in which neither value is the commonest, the whole statistic."""

    @abstractmethod
    def norm(self) -> float:
        """The statistic over this is the correlation coefficient. It is NaN for a constant."""

    @abstractmethod
    def shape(self) -> Shape: ...

    @abstractmethod
    def _routes(self) -> list[Route]: ...

    def routes(self) -> list[Route]:
        if len(self.x) == 1:
            return [Route(0, 0, lambda: Listing([0], [1]), lists=True)]
        return self._routes()

    def _table_routes(self) -> list[Route]:
        if len(self.y) > MOST_LINES:
            return []
        rows, columns = self.x.sizes, self.y.sizes
        return [
            *table_routes(rows, columns, self._table_keys),
            *table_routes(columns, rows, lambda tables: self._table_keys(tables.swapaxes(1, 2))),
        ]

    @cached_property
    def _linear_shape(self) -> tuple[float, float]:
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
            found.append(self._chain_key(rows, columns, np.diff(cuts, prepend=0), order))
        return found[0], found[1]

    @abstractmethod
    def _chain_key(self, rows: Array, columns: Array, counts: Array, order: int) -> int:
        """For a table whose filled cells all rise, or with `order` -1 all fall."""

    @property
    def _table_work(self) -> float:
        return SHARE_WORK * len(self.x) * len(self.y)

    @property
    def draw_work(self) -> float:
        """The price of one simulated statistic."""
        pairs, shuffled = overlap_entries(self.x, self.y)
        return min(self._table_work, SHARE_WORK + pairs * self.pair_work + shuffled * SHUFFLE_WORK)

    def sampler(self) -> Sampler:
        return Sampler(self.draw, self.draw_work)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """The statistics of `count` random pairings."""
        by_tables = self.draw_work == self._table_work
        entries = len(self.x) * len(self.y) if by_tables else overlap_entries(self.x, self.y)[1]
        piece = max(int(DRAWN_ENTRIES / (entries + 1)), 1)
        keys = np.zeros(count, self.x.scores.dtype)
        for start in range(0, count, piece):
            part = keys[start : start + piece]
            if by_tables:
                part[:] = self._table_keys(draw_tables(rng, len(part), self.x.ties, self.y.sizes))
            else:
                for which, x_codes, y_codes in random_overlaps(self.x, self.y, rng, len(part)):
                    part[which] = self._overlap_keys(x_codes, y_codes)
        return keys


def _root_of_product(a: int, b: int) -> float:
    """Whole where it can be, so that a perfect correlation comes out as 1."""
    root = math.isqrt(a * b)
    return (root if root * root == a * b else math.sqrt(a * b)) or math.nan


class RankProducts(Association):
    """Spearman's: the sum of the products of the centred, doubled mid-ranks."""

    pair_work = 1e-8

    def _key(self, x_codes: Array, y_codes: Array) -> int:
        return int(self.x.scores[x_codes].dot(self.y.scores[y_codes]))

    def _table_keys(self, tables: Array) -> Array:
        keys: Array = (tables @ self.y.scores) @ self.x.scores
        return keys

    def _overlap_keys(self, x_codes: Array, y_codes: Array) -> Array:
        a, b = (m.scores - m.scores[m.commonest] for m in (self.x, self.y))
        common = int(self.x.scores[self.x.commonest]) * int(self.y.scores[self.y.commonest])
        keys: Array = (a[x_codes] * b[y_codes]).sum(axis=1) - self.x.n * common
        return keys

    def _chain_key(self, rows: Array, columns: Array, counts: Array, order: int) -> int:
        return int((self.x.scores[rows] * self.y.scores[columns]).dot(counts))

    def norm(self) -> float:
        return _root_of_product(self.x.squares, self.y.squares)

    def _routes(self) -> list[Route]:
        if len(self.x) == 2:
            return [route.moved(0, self.x.n) for route in Concordance(self.x, self.y).routes()]
        if self.x.n > MOST_VALUES:
            return self._table_routes()
        return [*product_routes(self.x.groups(), self.y.groups()), *self._table_routes()]

    def shape(self) -> Shape:
        low, high = self._extremes()
        gaps = self.x.gaps, self.y.gaps
        return Shape(
            low=low,
            high=high,
            step=math.prod(int(np.gcd.reduce(each)) for each in gaps),
            jump=math.prod(int(each.max(initial=0)) for each in gaps),
            mean=Fraction(0),
            variance=Fraction(self.x.squares * self.y.squares, self.x.n - 1 or 1),
            skewness=self._linear_shape[0],
            kurtosis=self._linear_shape[1],
            damping=partial(product_damping, self.x, self.y),
        )


class Concordance(Association):
    """Kendall's S. With x's values as the groups, it is Jonckheere's J, doubled and centred."""

    pair_work = 8e-8

    def _key(self, x_codes: Array, y_codes: Array) -> int:
        return int(concordance(x_codes[None], y_codes[None])[0])

    def _table_keys(self, tables: Array) -> Array:
        return table_concordance(tables)

    def _overlap_keys(self, x_codes: Array, y_codes: Array) -> Array:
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
        keys: Array = mixed - totals[0] * totals[1]
        return keys

    def _chain_key(self, rows: Array, columns: Array, counts: Array, order: int) -> int:
        apart = self.x.unequal_pairs + self.y.unequal_pairs - Margin(counts).unequal_pairs
        return order * apart

    def norm(self) -> float:
        return _root_of_product(self.x.unequal_pairs, self.y.unequal_pairs)

    def _routes(self) -> list[Route]:
        x, y = self.x, self.y
        if len(x) == 2:
            return self.two_sample_routes(Pool.routes)
        if y.is_untied:
            return self._untied_routes()
        return [
            route.moved(-groups.unequal_pairs, 1)
            for groups, values in ((x, y), (y, x))
            for route in dealing_routes(groups.sizes, values.sizes)
        ] + self._table_routes()

    def _untied_routes(self) -> list[Route]:
        return [route.moved(-self.x.unequal_pairs, 2) for route in inversion_routes(self.x.sizes)]

    def two_sample_routes(self, sums: Callable[[Pool, int], list[Route]]) -> list[Route]:
        """Where x has two values, S is the sum of y's scores over the higher."""
        y, higher = self.y, self.x.sizes[1]
        untied = self._untied_routes() if y.is_untied else []
        if any(route.work <= QUICK for route in untied):
            return untied
        pool = Pool(y.scores + y.n + 1, y.ties, unit=2)
        return untied + [route.moved(-higher * (y.n + 1), 1) for route in sums(pool, higher)]

    def shape(self) -> Shape:
        x, y, (low, high) = self.x, self.y, self._extremes()
        # An exchange between neighbouring rows and columns moves S by the pairs that they hold.
        widest = [int(margin.gaps.max(initial=0)) for margin in (x, y)]
        step = 2 if y.is_untied else int(np.gcd.reduce(y.gaps)) if len(x) == 2 else 1
        skewness, kurtosis = self._linear_shape
        if len(x) > 2:
            kurtosis += 12 * float(_bends(x).dot(_bends(y))) / x.n
        variance = 4 * tied_inversion_variance(x.sizes, y.sizes)
        is_nearly_linear = len(x) == 2 or variance > LEAST_LINEAR_VARIANCE
        return Shape(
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
