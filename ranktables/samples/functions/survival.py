"""Lifetimes, some of them censored."""

from collections.abc import Sequence
from typing import Any, Protocol

from ranktables.catalog.survival import LOGRANK
from ranktables.samples.functions.signatures import (
    Alternative,
    Data,
    Method,
    NanPolicy,
    TwoSided,
    public,
)
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.lifetimes import lifetimes
from ranktables.samples.results import Result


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
) -> Result:
    """Log-rank test, for lifetimes of which some are censored.

    The statistic is the expected less the observed events in x, so `greater` means that x lasts
    longer. `events=(x_events, y_events)` holds 1 for an event and 0 for a censored time; without it
    every time is an event. x and y may instead be `scipy.stats.CensoredData`. The p-value is exact
    if both samples are censored alike. With no events it is 1.

    >>> x, y = [6, 9, 12, 15], [2, 3, 5, 8]
    >>> result = logrank(x, y, events=([1, 0, 1, 0], [1, 1, 1, 1]), alternative="greater")
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (2.2881, 0.0286)
    """
    return _on_lifetimes(**locals())


def _on_lifetimes(x: Any, y: Any, events: Any, **given: Any) -> Result:
    return run(checked_options(LOGRANK, **given), *lifetimes(x, y, events))
