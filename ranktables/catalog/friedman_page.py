"""Treatments ranked within blocks: Friedman's and Page's statistics.

A design is the number of treatments and the number of blocks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import approximate, designs, inference
from ranktables.catalog.signatures import (
    Axis,
    Data,
    Direction,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.design_types import DesignType
from ranktables.core.rank_test import Corner, Range, RankTest, Reach
from ranktables.core.statistic import Curve, Observed, Sizes, Statistic
from ranktables.errors import TooLargeError

if TYPE_CHECKING:
    from ranktables.core.arrays import Array
    from ranktables.exact.block_sums import Blocks

MOST_TREATMENTS = 100  # no exact algorithm is costed past this
MOST_TOTAL_BITS = 200_000
UNTIED_FACTOR = (
    3  # without ties, chi-squared is this many times the totals' numerator, over `scale`
)


@public
def friedman(
    *treatments: Data,
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> inference.results.Result:
    """Friedman test, for a difference among treatments given in the same blocks or subjects.

    Each treatment is an argument of its own, with one value for each block. Values are ranked
    within blocks. With k treatments, chi2 is k - 1 times the sum of the squared deviations of the
    treatments' rank sums, over that of the ranks; on 0/1 data it is Cochran's Q. Only a large chi2
    is evidence. If no block tells its treatments apart, chi2 is 0 and the p-value is 1.

    >>> result = friedman([1, 2, 1, 3], [2, 3, 4, 5], [3, 5, 2, 6])
    >>> result.statistic, result.exact_pvalue
    (6.5, Fraction(1, 24))
    """
    options = inference.options.checked_options(
        FRIEDMAN,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )
    return designs.blocks.on_blocks(options, AGREEMENT, treatments)


@public
def page(
    *treatments: Data,
    alternative: Direction = "two-sided",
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
    """Page test, for a trend across treatments in a given order, in the same blocks or subjects.

    Each treatment is an argument of its own, with one value for each block. L is the sum of j
    times the j-th treatment's rank sum, with ranks taken within blocks. SciPy's `page_trend_test`
    is `alternative="increasing"`.

    >>> result = page([1, 2, 1, 3], [2, 3, 4, 5], [3, 5, 2, 6], alternative="increasing")
    >>> result.statistic, result.exact_pvalue
    (55, Fraction(1, 144))
    """
    options = inference.options.checked_options(
        PAGE,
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
    return designs.blocks.on_blocks(options, ORDERED_TREATMENTS, treatments)


class WithinBlocks(Statistic):
    """A statistic of the treatments' totals of doubled, centred ranks."""

    def total(self, sizes: Sizes) -> int:
        treatments, count = sizes
        if count * math.lgamma(treatments + 1) / math.log(2) > MOST_TOTAL_BITS:
            raise TooLargeError(
                f"The number of outcomes of {_design(sizes)} is too long to write out."
            )
        total: int = math.factorial(treatments) ** count
        return total


class Agreement(WithinBlocks):
    """Friedman's chi-squared: how far the treatments' rank sums lie from their mean."""

    name = "friedman"
    is_integer = False
    upper_only = True
    bell_shaped = False
    has_limit_curve = True
    effect_size_name = "Kendall's W"

    def scale(self, sizes: Sizes) -> int:
        treatments, count = sizes
        return count * treatments * (treatments + 1)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction] | None:
        if how_many > 2:
            return None
        (treatments, count), scale = sizes, self.scale(sizes)
        mean = Fraction((treatments - 1) * scale)
        return [mean, 2 * mean * scale * (count - 1) / count]

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        if sizes[0] > MOST_TREATMENTS:
            return []
        totals = designs.blocks.SquaredTotals(designs.blocks.untied_blocks(*sizes), sizes[0])
        return [algorithm.moved(0, UNTIED_FACTOR) for algorithm in totals.algorithms()]

    def most_values(self, sizes: Sizes) -> float:
        treatments, count = sizes
        if treatments == 2:
            return count / 2 + 1
        return count**2 * (treatments**3 - treatments) / (110 if treatments == 3 else 25) + 1

    def degrees_of_freedom(self, sizes: Sizes) -> int | None:
        return sizes[0] - 1

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        return approximate.curves.ChiSquared(sizes[0] - 1)

    def numerators(self, totals: Array, sizes: Sizes) -> Array:
        wide = sizes[1] ** 2 * sizes[0] ** 3 >= 2**63
        numerators: Array = UNTIED_FACTOR * (totals.astype(object if wide else "int64") ** 2).sum(
            axis=-1
        )
        return numerators

    def observe(self, totals: Array, patterns: Blocks, sizes: Sizes) -> Observed:
        treatments, count = sizes
        squared = designs.blocks.SquaredTotals(patterns, treatments)
        numerator, squares = int(squared.numerators(totals[None])[0]), squared.squares or 1
        return Observed(
            numerator=numerator,
            scale=Fraction(squares, treatments - 1),
            algorithms=squared.algorithms,
            approximation=squared.curve,
            sampler=squared.sampler,
            is_close=squared.is_close,
            effect_size=lambda: numerator / (count * squares),
        )


class OrderedTreatments(WithinBlocks):
    """Page's L: the sum of j times the j-th treatment's rank sum."""

    name = "page"
    effect_size_name = "mean rho"

    def _doubled_mean(self, sizes: Sizes) -> int:
        treatments, count = sizes
        return count * treatments * (treatments + 1) ** 2 // 2

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        return designs.blocks.untied_cumulants(*sizes)[:how_many]

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        return designs.blocks.untied_algorithms(*sizes) if sizes[0] <= MOST_TREATMENTS else []

    def most_values(self, sizes: Sizes) -> float:
        treatments, count = sizes
        return count * (treatments**3 - treatments) / 6 + 1

    def numerators(self, totals: Array, sizes: Sizes) -> Array:
        doubled_mean = self._doubled_mean(sizes)
        numerators: Array = (
            designs.blocks.weighted_totals(totals, doubled_mean) + doubled_mean
        ) // 2
        return numerators

    def observe(self, totals: Array, patterns: Blocks, sizes: Sizes) -> Observed:
        weighted = designs.blocks.WeightedTotals(patterns, sizes[0])
        numerator = int(weighted.numerators(totals[None])[0])
        observed = approximate.moments.observed_in(
            weighted, numerator, scale=2, origin=self._doubled_mean(sizes)
        )
        # The mean over the blocks of 1 - 6 sum(d^2) / (m^3 - m), without ties. With them it is
        # the mean over every way to break them, so that it stays a function of L.
        treatments, count = sizes
        highest = count * (treatments**3 - treatments) // 6
        return observed._replace(effect_size=lambda: numerator / highest)


def _blocks(count: int) -> str:
    return f"{count} block{'s' * (count != 1)}"


def _design(sizes: Sizes) -> str:
    return f"{sizes[0]} treatments in {_blocks(sizes[1])}"


def _subject(names: Sequence[str], sizes: Sizes) -> str:
    return f"treatments {', '.join(names)} in {_blocks(sizes[1])}" if names else _design(sizes)


AGREEMENT = Agreement()

ORDERED_TREATMENTS = OrderedTreatments()


BLOCKS = DesignType(
    fewest=2,
    most=None,
    subject=_subject,
    matched=True,
    unit="block",
    unequal="Blocks must be complete: every treatment needs one value for each block, but the "
    "treatments have {lengths} values. Mark a gap with NaN.",
    direction="{alternative} in that order",
    meaning="values tend to be {alternative} across the treatments",
    difference="some treatments tend to have larger values than others",
    assumption="Independent blocks, each with one value for every treatment: no ties in a block.",
    design_words=_design,
    size_names="two sizes, the numbers of treatments and of blocks",
    needs_two="treatments",
    sizes_note="There are m treatments and n blocks",
    picture="blocks",
    takes_tallies=False,
)


FRIEDMAN = RankTest(
    id="friedman",
    title="Friedman test",
    symbol="chi2",
    purpose="a difference among treatments given in the same blocks, or to the same subjects",
    definition="(m - 1) * the sum of the squared deviations of the treatments' rank sums, over "
    "that of the ranks, which are taken within each block",
    source="Friedman (1937)",
    statistic=AGREEMENT,
    stored=Range(
        60,
        corners=tuple(
            Corner(groups=treatments, equal=True, largest=largest, furthest=furthest)
            for treatments, largest, furthest in [
                (3, 60, 300),
                (4, 30, 60),
                (5, 12, 20),
                (6, 5, 8),
                (7, 3, 4),
            ]
        ),
    ),
    reach=Reach(
        "3 treatments in 300 blocks, 4 in 60, 5 in 20, 6 in 8, 7 in 4",
        "3 treatments in 250 blocks, 4 in 40, 5 in 12, 6 in 5",
    ),
    alternatives=("two-sided",),
    design_type=BLOCKS,
    directed_by="page",
    posthoc="nemenyi",
    study="blocks",
)


PAGE = RankTest(
    id="page",
    title="Page test",
    symbol="L",
    purpose="a trend across treatments in a given order, in the same blocks",
    definition="the sum of j * the j-th treatment's rank sum, with ranks taken within each block",
    source="Page (1963)",
    statistic=ORDERED_TREATMENTS,
    stored=Range(
        20,
        corners=tuple(
            Corner(groups=treatments, equal=True, largest=20, furthest=100)
            for treatments in range(3, 9)
        ),
    ),
    reach=Reach("16 treatments in 100 blocks", "12 treatments in 100 blocks"),
    alternatives=("decreasing", "increasing", "two-sided"),
    design_type=BLOCKS,
    study="ordered_blocks",
)
