"""Sums of scores that grow, or shrink, towards both ends: tests of spread."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.normal_scores import NormalScoreSum, inverse_normals
from ranktables.catalog.score_sums import ScoreSum
from ranktables.counting.score_sums.scores import Scores

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array

_SPREAD = ("less spread", "more spread")


def distance_from_ends(rank: Array) -> Scores:
    return Scores(rank.clip(max=rank[::-1]))


def squared_distance_from_middle(rank: Array) -> Scores:
    return Scores((2 * rank - len(rank) - 1) ** 2, 4)


def squared_inverse_normals(pooled: int) -> Array:
    return inverse_normals(pooled) ** 2


ANSARI_BRADLEY = RankTest(
    id="ansari_bradley",
    title="Ansari-Bradley test",
    symbol="AB",
    purpose="a difference in spread about a common centre",
    definition="the sum over x of min(k, N+1-k)",
    source="Ansari and Bradley (1960)",
    statistic=ScoreSum("ansari_bradley", distance_from_ends),
    stored=Range(39, pooled=40),
    reach=Reach(450, 500),
    greater_is_upper=False,
    tendency=_SPREAD,
)


MOOD = RankTest(
    id="mood",
    title="Mood scale test",
    symbol="M",
    purpose="a difference in spread about a common centre",
    definition="the sum over x of (k - (N+1)/2)^2",
    source="Mood (1954)",
    statistic=ScoreSum("mood", squared_distance_from_middle, whole=False),
    stored=Range(19, pooled=20),
    reach=Reach(140, 100),
    tendency=_SPREAD,
)


KLOTZ = RankTest(
    id="klotz",
    title="Klotz test",
    symbol="K",
    purpose="a difference in spread, in data that are near normal",
    definition="the sum over x of round(100 * the square of the normal quantile of k/(N+1))",
    source="Klotz (1962)",
    statistic=NormalScoreSum("klotz", squared_inverse_normals),
    stored=Range(19, pooled=20),
    reach=Reach(250, 30),
    tendency=_SPREAD,
)
