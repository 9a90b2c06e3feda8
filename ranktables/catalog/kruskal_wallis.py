"""Kruskal and Wallis's statistic, for a difference among any number of independent groups."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import approximate, designs, exact, inference
from ranktables.catalog.signatures import Axis, Data, Method, NanPolicy, Ties, public
from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.design_types import DesignType, groups_subject
from ranktables.core.rank_test import Corner, Range, RankTest, Reach
from ranktables.core.statistic import Curve, Observed, Sizes, Source, Statistic

if TYPE_CHECKING:
    from ranktables.core.arrays import Array

UNTIED_FACTOR = 3  # without ties, H is this many times the allocation's numerator, over `scale`


@public
def kruskal_wallis(
    *groups: Data,
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> inference.results.Result:
    """Kruskal-Wallis test, for a difference among several independent groups.

    H is N - 1 times the share of the ranks' sum of squares that lies between the groups, which is
    the usual H with its correction for ties. Only a large H is evidence, so there is no
    alternative to choose. If all values are equal, H is 0 and the p-value is 1. Each group is an
    argument of its own.

    >>> result = kruskal_wallis([1, 3, 4], [2, 6, 7], [5, 8, 9])
    >>> round(result.statistic, 4), result.exact_pvalue
    (4.3556, Fraction(37, 280))
    """
    options = inference.options.checked_options(
        KRUSKAL_WALLIS,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )
    return designs.groups.on_groups(options, BETWEEN_GROUPS, groups)


class BetweenGroups(Statistic):
    """H: N - 1 times the share of the ranks' sum of squares that lies between the groups."""

    name = "kruskal_wallis"
    samples = None
    is_integer = False
    upper_only = True
    bell_shaped = False
    has_limit_curve = True
    effect_size_name = "epsilon-squared"

    def scale(self, sizes: Sizes) -> int:
        return math.lcm(*sizes) * sum(sizes) * (sum(sizes) + 1)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction] | None:
        if how_many > 2:
            return None
        mean, variance = designs.groups.untied_moments(sizes)
        return [UNTIED_FACTOR * mean, UNTIED_FACTOR**2 * variance]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def algorithms(self, sizes: Sizes) -> Iterable[Algorithm]:
        return (r.moved(0, UNTIED_FACTOR) for r in designs.groups.untied_algorithms(sizes))

    def most_values(self, sizes: Sizes) -> float:
        if len(sizes) == 2:
            return sizes[0] * sizes[1] / 2 + 1
        # Fitted to the stored designs: a share of the numerators up to the largest.
        numerators = math.lcm(*sizes) * sum(sizes) ** 3
        spacing = (160 if len(set(sizes)) == 1 else 500) / (1 if len(sizes) == 3 else 6)
        on_lattice = min(numerators, 10**60) / spacing
        return 1 + min(on_lattice, 2 ** min(arrangement_bits(*sizes), 200))

    def degrees_of_freedom(self, sizes: Sizes) -> int | None:
        return len(sizes) - 1

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        return approximate.curves.ChiSquared(len(sizes) - 1)

    def numerators(self, sums: Array, sizes: Sizes) -> Array:
        """Without ties. `sums[g]` holds group g's sums of doubled, centred ranks."""
        return UNTIED_FACTOR * exact.group_sums.squares_numerator(sums, sizes)

    def observe(self, ties: Array, sums: Array, sizes: Sizes) -> Observed:
        allocations, factor = designs.groups.Allocations(ties, sizes), sum(sizes) - 1
        numerator, scale = allocations.numerator(sums), allocations.high or 1
        return Observed(
            numerator=numerator,
            scale=Fraction(scale, factor),
            algorithms=allocations.algorithms,
            approximation=allocations.curve,
            sampler=allocations.sampler,
            is_close=allocations.is_close,
            effect_size=lambda: numerator / scale,
        )


BETWEEN_GROUPS = BetweenGroups()


GROUPS = DesignType(
    fewest=2,
    most=None,
    subject=groups_subject,
    difference="some groups tend to have larger values than others",
    assumption="Independent values from continuous distributions: no ties.",
    sizes_note="Groups may come in any order",
)


KRUSKAL_WALLIS = RankTest(
    id="kruskal_wallis",
    title="Kruskal-Wallis test",
    symbol="H",
    purpose="a difference among several groups",
    definition="(N - 1) * the share of the ranks' sum of squares that lies between the groups",
    source="Kruskal and Wallis (1952)",
    statistic=BETWEEN_GROUPS,
    stored=Range(
        20,
        corners=(
            Corner(groups=3, equal=False, largest=10, furthest=20),
            Corner(groups=3, equal=True, largest=20, furthest=22),
            Corner(groups=4, equal=False, largest=5, furthest=6),
            Corner(groups=4, equal=True, largest=6, furthest=8),
            Corner(groups=5, equal=False, largest=3),
            Corner(groups=5, equal=True, largest=4),
            Corner(groups=6, equal=True, largest=3),
        ),
    ),
    reach=Reach(
        "3 groups of 25, 4 of 8, 5 of 4, 6 of 3",
        "3 groups of 20, 4 of 6, 5 of 3 (five-point ratings: 3 of 30, 4 of 10)",
    ),
    alternatives=("two-sided",),
    design_type=GROUPS,
    directed_by="jonckheere",
    posthoc="dunn",
    study="groups",
)
