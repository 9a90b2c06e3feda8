"""Association between two variables."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables.catalog.conditional import observed_in
from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.forms import Form, x_and_y
from ranktables.catalog.statistic import Observed, Sizes, Statistic
from ranktables.counting import correlation, inversions
from ranktables.counting.laws.routes import Route

if TYPE_CHECKING:
    from ranktables.counting.correlation.associations import Association
    from ranktables.counting.correlation.margins import Margin
    from ranktables.counting.laws.arrays import Array

MOST_PRICED = 100_000  # past this many pairs even pricing the routes takes time


class Correlation(Statistic):
    """A coefficient from -1 to 1, over the n! pairings."""

    samples = 1
    whole = False

    def total(self, sizes: Sizes) -> int:
        return math.factorial(sizes[0])

    @abstractmethod
    def keys(self, ranks: Array) -> Array:
        """Without ties. Each row gives y's ranks, from 0, in the order of x."""

    @abstractmethod
    def given(self, x: Margin, y: Margin) -> Association:
        """The law given the ties. Without any, its keys are the table's."""

    def observe(self, law: Association, key: int) -> Observed:
        norm = law.norm()
        return observed_in(law, key, norm)._replace(effect_size=lambda: key / norm)


class Rho(Correlation):
    """The keys are sums of products of 2r - n - 1, for the ranks r."""

    name = "spearman"
    effect_size_name = "rho"

    def scale(self, sizes: Sizes) -> int:
        (n,) = sizes
        return (n**3 - n) // 3

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,), squares = sizes, Fraction(self.scale(sizes))
        sums = squares, Fraction(0), squares * (3 * n * n - 7) / 5
        return correlation.margins.product_cumulants(n, sums, sums)[:how_many]

    def routes(self, sizes: Sizes) -> list[Route]:
        (n,) = sizes
        if n > MOST_PRICED:
            return []
        ranks = [(score, 1) for score in range(1 - n, n, 2)]
        return correlation.products.product_routes(ranks, ranks)

    def most_values(self, sizes: Sizes) -> float:
        return self.scale(sizes) / 2 + 1

    def keys(self, ranks: Array) -> Array:
        return correlation.margins.untied_products(ranks)

    def given(self, x: Margin, y: Margin) -> Association:
        return correlation.associations.RankProducts(x, y)


class Tau(Correlation):
    """The keys are the concordant less the discordant pairs."""

    name = "kendall"
    effect_size_name = "tau"

    def scale(self, sizes: Sizes) -> int:
        return math.comb(sizes[0], 2)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,), zero = sizes, Fraction(0)
        fourth_powers = n * (n + 1) * (2 * n + 1) * (3 * n * n + 3 * n - 1) // 30
        variance = Fraction(n * (n - 1) * (2 * n + 5), 18)
        return [zero, variance, zero, Fraction(2 * (n - fourth_powers), 15)][:how_many]

    def routes(self, sizes: Sizes) -> list[Route]:
        if sizes[0] > MOST_PRICED:
            return []
        routes = inversions.untied.inversion_routes((1,) * sizes[0])
        return [route.moved(-self.scale(sizes), 2) for route in routes]

    def most_values(self, sizes: Sizes) -> float:
        return self.scale(sizes) + 1

    def keys(self, ranks: Array) -> Array:
        keys: Array = math.comb(ranks.shape[1], 2) - 2 * inversions.concordance.inversions(ranks)
        return keys

    def given(self, x: Margin, y: Margin) -> Association:
        return correlation.associations.Concordance(x, y)


def _pairs(sizes: Sizes) -> str:
    return f"{sizes[0]} pair{'s' * (sizes[0] != 1)}"


def _two_variables(names: Sequence[str], sizes: Sizes) -> str:
    x, y = x_and_y(names)
    return f"{x} and {y} ({_pairs(sizes)})"


TWO_VARIABLES = Form(
    fewest=2,
    most=2,
    subject=_two_variables,
    matched=True,
    unit="pair",
    direction="a {tendency} association",
    meaning="x and y have a {tendency} association",
    assumption="Independent pairs from a continuous distribution: no ties in either variable.",
    design_words=_pairs,
    size_names="one size, the number of pairs",
    needs_two="pairs",
    sizes_note="There are n pairs",
    picture="scatter",
    one_scale=False,
    takes_tallies=False,
)

RHO, TAU = Rho(), Tau()

SPEARMAN = RankTest(
    id="spearman",
    title="Spearman rank correlation test",
    symbol="rho",
    purpose="a rising or falling relation between two variables",
    definition="the correlation of the ranks of x with the ranks of y, which without ties is "
    "1 - 6 * (the sum of the squared differences of the ranks) / (n^3 - n)",
    source="Spearman (1904)",
    statistic=RHO,
    stored=Range(20, smallest=2),
    reach=Reach(20, 18),
    tendency=("negative", "positive"),
    form=TWO_VARIABLES,
)

KENDALL = RankTest(
    id="kendall",
    title="Kendall rank correlation test",
    symbol="tau",
    purpose="a rising or falling relation between two variables, by counting pairs",
    definition="the concordant less the discordant pairs, over n(n-1)/2; with ties (tau-b), over "
    "the geometric mean of the numbers of pairs not tied in x and not tied in y",
    source="Kendall (1938); ties by Kendall (1945)",
    statistic=TAU,
    stored=Range(60, smallest=2),
    reach=Reach(20_000, "n = 16 (20000 if only one variable has ties)"),
    tendency=("negative", "positive"),
    form=TWO_VARIABLES,
)
