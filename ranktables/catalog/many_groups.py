"""Kruskal and Wallis's statistic, for a difference among any number of independent groups."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables.catalog.entry import RankTest
from ranktables.catalog.forms import Form, groups_subject
from ranktables.catalog.ranges import Corner, Range, Reach
from ranktables.catalog.statistic import Curve, Observed, Sizes, Source, Statistic
from ranktables.counting import laws, many_groups
from ranktables.counting.laws.routes import Route, arrangement_bits

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array

UNTIED_FACTOR = 3  # without ties, H is this many times the deal's key, over `scale`


class BetweenGroups(Statistic):
    """H: N - 1 times the share of the ranks' sum of squares that lies between the groups."""

    name = "kruskal_wallis"
    samples = None
    whole = False
    upper_only = True
    bell_shaped = False
    has_limit_curve = True
    effect_size_name = "epsilon-squared"

    def scale(self, sizes: Sizes) -> int:
        return math.lcm(*sizes) * sum(sizes) * (sum(sizes) + 1)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction] | None:
        if how_many > 2:
            return None
        mean, variance = many_groups.kruskal_wallis.untied_moments(sizes)
        return [UNTIED_FACTOR * mean, UNTIED_FACTOR**2 * variance]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def routes(self, sizes: Sizes) -> list[Route]:
        return [r.moved(0, UNTIED_FACTOR) for r in many_groups.kruskal_wallis.untied_routes(sizes)]

    def most_values(self, sizes: Sizes) -> float:
        if len(sizes) == 2:
            return sizes[0] * sizes[1] / 2 + 1
        # Fitted to the stored designs: a share of the keys up to the largest.
        keys = math.lcm(*sizes) * sum(sizes) ** 3
        spacing = (160 if len(set(sizes)) == 1 else 500) / (1 if len(sizes) == 3 else 6)
        on_lattice = min(keys, 10**60) / spacing
        return 1 + min(on_lattice, 2 ** min(arrangement_bits(*sizes), 200))

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        return laws.chi_squared.ChiSquared(len(sizes) - 1)

    def keys(self, sums: Array, sizes: Sizes) -> Array:
        """Without ties. `sums[g]` holds group g's sums of doubled, centred ranks."""
        return UNTIED_FACTOR * many_groups.routes.squares_key(sums, sizes)

    def observe(self, ties: Array, sums: Array, sizes: Sizes) -> Observed:
        deal, factor = many_groups.kruskal_wallis.Deal(ties, sizes), sum(sizes) - 1
        key, scale = deal.key(sums), deal.high or 1
        return Observed(
            key=key,
            scale=Fraction(scale, factor),
            routes=deal.routes,
            approximation=deal.curve,
            sampler=deal.sampler,
            is_close=deal.is_close,
            effect_size=lambda: key / scale,
        )


BETWEEN_GROUPS = BetweenGroups()

GROUPS = Form(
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
        "3 groups of 20, 4 of 6, 5 of 4, 6 of 3",
        "3 groups of 15, 4 of 5, 5 of 3",
    ),
    alternatives=("two-sided",),
    form=GROUPS,
    directed_by="jonckheere",
)
