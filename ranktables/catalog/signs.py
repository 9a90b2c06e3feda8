"""The sign test."""

from __future__ import annotations

import math
from fractions import Fraction

from ranktables.catalog.conditional import observed_in
from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.forms import PAIRS
from ranktables.catalog.statistic import Observed, Sizes, Statistic
from ranktables.counting import signs
from ranktables.counting.laws.routes import Route


class PositiveSigns(Statistic):
    """The number of positive differences among the n that are not zero."""

    name = "sign"
    samples = 1
    effect_size_name = "balance of signs"

    def total(self, sizes: Sizes) -> int:
        return 1 << sizes[0]

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        return signs.binomial.Heads(*sizes).cumulants()[:how_many]

    def routes(self, sizes: Sizes) -> list[Route]:
        return signs.binomial.Heads(*sizes).routes()

    def most_values(self, sizes: Sizes) -> float:
        return sizes[0] + 1

    def observe(self, positive: int, n: int) -> Observed:
        observed = observed_in(signs.binomial.Heads(n), positive)
        return observed._replace(effect_size=lambda: (2 * positive - n) / (n or math.nan))


POSITIVE_SIGNS = PositiveSigns()

SIGN = RankTest(
    id="sign",
    title="Sign test",
    symbol="S",
    purpose="a shift in pairs, or of one sample's median from 0, from the signs alone",
    definition="the number of positive differences x - y; zeros are dropped",
    source="Arbuthnott (1710); Dixon and Mood (1946)",
    statistic=POSITIVE_SIGNS,
    stored=Range(100),
    reach=Reach(None, None),
    form=PAIRS._replace(
        assumption="Independent differences, of which n are not zero.",
        sizes_note="There are n differences that are not zero",
    ),
)
