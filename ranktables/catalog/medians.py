"""The count of values above the pooled median."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.score_sums import MOST_SCORES, ScoreSum
from ranktables.counting.score_sums.scores import Scores

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array


def above_median(rank: Array) -> Scores:
    return Scores((2 * rank > len(rank) + 1).astype("int64"))


MEDIAN = RankTest(
    id="median",
    title="Median test",
    symbol="M",
    purpose="a shift, in data with very heavy tails",
    definition="the number of x with rank above (N+1)/2",
    source="Mood (1950)",
    statistic=ScoreSum("median", above_median, largest_exact=MOST_SCORES),
    stored=Range(25),
    reach=Reach(500_000, 100_000),
)
