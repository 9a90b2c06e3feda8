"""Spearman's rho and Kendall's tau, for association between two variables."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import approximate, core, designs, exact, inference
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.design_types import DesignType, x_and_y
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Observed, Sizes, Statistic

if TYPE_CHECKING:
    from ranktables.core.arrays import Array
    from ranktables.core.margins import Margin
    from ranktables.designs.association import Association

MOST_COSTED = 100_000  # past this many pairs even costing the algorithms takes time


@public
def spearman(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> inference.results.Result:
    """Spearman rank correlation test, for a rising or falling relation between two variables.

    rho is the correlation of the ranks of x with the ranks of y. `greater` is a positive
    association. If a variable is constant, rho is NaN and the p-value is 1.

    >>> result = spearman([1, 2, 3, 4, 5], [2, 1, 3, 4, 5], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (0.9, 0.0417)
    """
    options = inference.options.checked_options(
        SPEARMAN,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )
    return designs.association.on_variables(options, RHO, x, y)


@public
def kendall(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> inference.results.Result:
    """Kendall rank correlation test, for a rising or falling relation, by counting pairs.

    tau is the concordant less the discordant pairs, over n(n-1)/2; with ties it is tau-b. `greater`
    is a positive association. If a variable is constant, tau is NaN and the p-value is 1.

    >>> result = kendall([1, 2, 3, 4, 5], [2, 1, 3, 4, 5], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (0.8, 0.0417)
    """
    options = inference.options.checked_options(
        KENDALL,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )
    return designs.association.on_variables(options, TAU, x, y)


class Correlation(Statistic):
    """A coefficient from -1 to 1, over the n! pairings."""

    samples = 1
    is_integer = False

    def total(self, sizes: Sizes) -> int:
        return math.factorial(sizes[0])

    @abstractmethod
    def numerators(self, ranks: Array) -> Array:
        """Without ties. Each row gives y's ranks, from 0, in the order of x."""

    @abstractmethod
    def given(self, x: Margin, y: Margin) -> Association:
        """The distribution given the ties. Without any, its numerators are the table's."""

    def observe(self, null: Association, numerator: int) -> Observed:
        norm = null.norm()
        return approximate.moments.observed_in(null, numerator, norm)._replace(
            effect_size=lambda: numerator / norm
        )


class Rho(Correlation):
    """The numerators are sums of products of 2r - n - 1, for the ranks r."""

    name = "spearman"
    effect_size_name = "rho"

    def scale(self, sizes: Sizes) -> int:
        (n,) = sizes
        return (n**3 - n) // 3

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,), squares = sizes, Fraction(self.scale(sizes))
        sums = squares, Fraction(0), squares * (3 * n * n - 7) / 5
        return core.margins.product_cumulants(n, sums, sums)[:how_many]

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        (n,) = sizes
        if n > exact.rank_distances.MOST_PAIRS:
            return []
        ranks = [(score, 1) for score in range(1 - n, n, 2)]
        untied = [
            each.moved(-self.scale(sizes), 4)
            for each in exact.rank_distances.distance_algorithms(n)
        ]
        return [*exact.permanent.product_algorithms(ranks, ranks), *untied]

    def degrees_of_freedom(self, sizes: Sizes) -> int | None:
        return sizes[0] - 2

    def most_values(self, sizes: Sizes) -> float:
        return self.scale(sizes) / 2 + 1

    def numerators(self, ranks: Array) -> Array:
        return core.margins.untied_products(ranks)

    def given(self, x: Margin, y: Margin) -> Association:
        return designs.association.RankProducts(x, y)

    def observe(self, null: Association, numerator: int) -> Observed:
        observed, n = super().observe(null, numerator), null.x.n
        if n < 4 or not null.x.is_untied:
            return observed
        low = -self.scale((n,))

        def tails() -> list[Algorithm]:
            algorithms = exact.rank_distances.distance_algorithms(n, (numerator - low) // 4)
            return [each.moved(low, 4) for each in algorithms]

        return observed._replace(algorithms=tails)


class Tau(Correlation):
    """The numerators are the concordant less the discordant pairs."""

    name = "kendall"
    effect_size_name = "tau"

    def scale(self, sizes: Sizes) -> int:
        return math.comb(sizes[0], 2)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,), zero = sizes, Fraction(0)
        fourth_powers = n * (n + 1) * (2 * n + 1) * (3 * n * n + 3 * n - 1) // 30
        variance = Fraction(n * (n - 1) * (2 * n + 5), 18)
        return [zero, variance, zero, Fraction(2 * (n - fourth_powers), 15)][:how_many]

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        if sizes[0] > MOST_COSTED:
            return []
        algorithms = exact.inversions.inversion_algorithms((1,) * sizes[0])
        return [algorithm.moved(-self.scale(sizes), 2) for algorithm in algorithms]

    def most_values(self, sizes: Sizes) -> float:
        return self.scale(sizes) + 1

    def numerators(self, ranks: Array) -> Array:
        numerators: Array = math.comb(ranks.shape[1], 2) - 2 * core.margins.inversions(ranks)
        return numerators

    def given(self, x: Margin, y: Margin) -> Association:
        return designs.association.Concordance(x, y)


def _pairs(sizes: Sizes) -> str:
    return f"{sizes[0]} pair{'s' * (sizes[0] != 1)}"


def _two_variables(names: Sequence[str], sizes: Sizes) -> str:
    x, y = x_and_y(names)
    return f"{x} and {y} ({_pairs(sizes)})"


TWO_VARIABLES = DesignType(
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
    stored=Range(22, smallest=2),
    reach=Reach(22, "n = 18 (50 for five-point ratings)"),
    tendency=("negative", "positive"),
    design_type=TWO_VARIABLES,
    estimates="correlation",
    study="rank_products",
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
    reach=Reach(20_000, "n = 20 (50 for five-point ratings, 20000 if only one variable has ties)"),
    tendency=("negative", "positive"),
    design_type=TWO_VARIABLES,
    estimates="slope",
    estimate_name="Theil-Sen slope",
    study="concordance",
)
