"""Lifetimes, some of them censored."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ranktables.catalog.conditional import WithoutTable
from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.forms import TWO_SAMPLES
from ranktables.catalog.score_sums import sum_moments
from ranktables.catalog.statistic import Observed
from ranktables.counting import score_sums, survival

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array


class MissingEvents(WithoutTable):
    """The expected less the observed events in x, which is a sum of scores."""

    name = "logrank"

    def observe(self, table: Array) -> Observed:
        """`table[i, e, s]` of sample s have the i-th smallest time, censored or (e = 1) not."""
        pool, taken, key, scale = scores = survival.logrank.logrank_scores(table)
        return Observed(
            key=key,
            scale=scale,
            routes=scores.routes,
            approximation=lambda: pool.approximation(taken),
            sampler=lambda: score_sums.simulation.sum_sampler(pool.keys, pool.repeats, taken),
            is_close=lambda level: score_sums.closeness.is_close(
                pool.keys, pool.repeats, taken, level
            ),
            moments=lambda: sum_moments(pool.keys, pool.repeats, taken),
        )


MISSING_EVENTS = MissingEvents()

LOGRANK = RankTest(
    id="logrank",
    title="Log-rank test",
    symbol="E - O",
    purpose="lifetimes, some of them censored",
    definition="the expected less the observed events in x: the sum over x of the pooled "
    "Nelson-Aalen hazard at its time, less 1 for an event",
    source="Mantel (1966); Peto and Peto (1972)",
    statistic=MISSING_EVENTS,
    stored=Range(0),
    reach=Reach(22, 22),
    tendency=("less long", "longer"),
    form=TWO_SAMPLES._replace(
        direction="x tends to last {tendency}",
        meaning="x tends to last {tendency} than y",
        assumption="Independent lifetimes, censored alike in both samples.",
        picture="survival",
        takes_tallies=False,
        takes_events=True,
        has_power=False,
    ),
    has_table=False,
)
