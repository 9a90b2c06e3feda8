"""The log-rank test, for lifetimes of which some are censored."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from ranktables import approximate, designs, inference
from ranktables.catalog.signatures import Alternative, Data, Method, NanPolicy, TwoSided, public
from ranktables.core.design_types import TWO_SAMPLES
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Observed, WithoutTable

if TYPE_CHECKING:
    from ranktables.core.arrays import Array


class Censored(Protocol):
    """A `scipy.stats.CensoredData`."""

    def num_censored(self) -> int: ...


@public
def logrank(
    x: Data | Censored,
    y: Data | Censored,
    *,
    events: Sequence[Data | None] | None = None,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    resamples: int | None = None,
    seed: int | None = None,
    digits: int | None = None,
    strata: Sequence[Data] | None = None,
) -> inference.results.Result:
    """Log-rank test, for lifetimes of which some are censored.

    The statistic is the expected less the observed events in x, so `greater` means that x lasts
    longer. `events=(x_events, y_events)` holds 1 for an event and 0 for a censored time; without it
    every time is an event. x and y may instead be `scipy.stats.CensoredData`. `strata` is a like
    pair of labels, one for each subject. With no events the p-value is 1.

    The exact test assumes that both samples are censored alike. Where they plainly are not, it
    warns, and `auto` gives the usual large-sample test.

    >>> x, y = [6, 9, 12, 15], [2, 3, 5, 8]
    >>> result = logrank(x, y, events=([1, 0, 1, 0], [1, 1, 1, 1]), alternative="greater")
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (2.2881, 0.0286)
    """
    options = inference.options.checked_options(
        LOGRANK,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        resamples=resamples,
        seed=seed,
        digits=digits,
    )
    return designs.lifetimes.on_lifetimes(options, MISSING_EVENTS.observe, x, y, events, strata)


class MissingEvents(WithoutTable):
    """The expected less the observed events in x, which is a sum of scores."""

    name = "logrank"

    def observe(self, tables: list[Array]) -> Observed:
        """In each stratum, `table[i, e, s]` of sample s have the i-th time, an event if e is 1."""
        if len(tables) > 1:
            strata = designs.lifetimes.StratifiedScores(tables)
            return approximate.moments.observed_in(strata, strata.numerator, strata.scale)
        scored, m, numerator, scale = designs.lifetimes.logrank_scores(tables[0])
        return designs.scores.observed_sum(scored, m, numerator, scale)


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
    design_type=TWO_SAMPLES._replace(
        direction="x tends to last {tendency}",
        meaning="x tends to last {tendency} than y",
        assumption="Independent lifetimes, censored alike in both samples.",
        picture="survival",
        takes_tallies=False,
        takes_events=True,
    ),
    has_table=False,
    study="lifetimes",
)
