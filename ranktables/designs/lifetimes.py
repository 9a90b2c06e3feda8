"""Two samples of times, each of which ends in an event or is censored, and their log-rank scores.

A subject's score is the pooled Nelson-Aalen hazard at its time, less 1 for an event.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ranktables.core.algorithms import Algorithm
from ranktables.core.arrays import Array
from ranktables.core.statistic import Observed, sizes_of, summable
from ranktables.designs.scores import PooledScores
from ranktables.errors import ArgumentError
from ranktables.inference.adapters import (
    InputAdapter,
    RankSummary,
    counts_or_ones,
    tabulate,
)
from ranktables.inference.inputs import (
    Sample,
    Tally,
    check_order,
    missing,
    prepared,
)
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result

MOST_EXACT_TIMES = 2000  # past this the hazards' common denominator is unwieldy
ROUNDED_BITS = 56  # rounded scores still sum within int64


class LifetimeAdapter(InputAdapter):
    """`events` are 0 or 1 for each time that is not missing, x's and then y's."""

    def __init__(self, observe: Callable[[Array], Observed], events: Array) -> None:
        self.observe, self.events = observe, events

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        counts = counts_or_ones(arrays, counts)
        labels = 2 * self.events + np.repeat([0, 1], [len(times) for times in arrays])
        table = tabulate(np.concatenate(arrays), labels, 4, counts=np.concatenate(counts))
        table = table.reshape(-1, 2, 2)
        return [
            RankSummary(
                sizes=sizes_of(table.sum(axis=1)),
                numerator=None,
                observe=partial(self.observe, table),
                pattern=table.sum(axis=2).tobytes(),
                ties=bool((table.sum(axis=(1, 2)) > 1).any()),
            )
        ]


def on_lifetimes(
    options: Options, observe: Callable[[Array], Observed], x: Any, y: Any, events: Any
) -> Result:
    """A time whose event code is missing is missing too."""
    given = [_times_and_events(*each) for each in zip("xy", (x, y), _pair(events), strict=True)]
    samples, kept = prepared("xy", [times for times, _ in given]), []
    for place, (name, (_, codes)) in enumerate(zip("xy", given, strict=True)):
        sample = samples[place]
        if sample.values.ndim > 1:
            raise ArgumentError(f"logrank runs one test at a time; {name} must be one-dimensional.")
        flags = Sample(np.ones(len(sample.values))) if codes is None else _events(name, codes)
        if flags.values.shape != sample.values.shape:
            raise ArgumentError(
                f"{name} has {len(sample.values)} times but {flags.values.size} event codes."
            )
        check_order([sample.labels, flags.labels], 0, matched=True)
        masks = [each.masked for each in (sample, flags) if each.masked is not None]
        masked = np.logical_or.reduce(masks) if masks else None
        times = sample.values
        if (unknown := missing(flags.values)).any():
            times = np.where(
                unknown, np.nan, times.astype(object) if times.dtype.kind == "i" else times
            )
        samples[place] = sample._replace(values=times, masked=masked)
        kept.append(flags.values[~missing(times) if masked is None else ~(missing(times) | masked)])
    return run(options, LifetimeAdapter(observe, np.concatenate(kept).astype(np.int64)), samples)


def _pair(events: Any) -> tuple[Any, Any]:
    if events is None:
        return None, None
    try:
        first, second = events
    except (TypeError, ValueError):
        first = second = 0
    if np.isscalar(first) or np.isscalar(second):
        raise ArgumentError("events must be a pair of lists: events=(x_events, y_events).")
    return first, second


def _times_and_events(name: str, given: Any, codes: Any) -> tuple[Any, Any]:
    if isinstance(given, Tally) and not isinstance(codes, Tally | None):
        codes = Tally(codes, given.counts)
    stats = sys.modules.get("scipy.stats")
    if stats is None or not isinstance(given, stats.CensoredData):
        return given, codes
    if codes is not None:
        raise ArgumentError(f"{name} is CensoredData, which holds its own events. Drop events=.")
    # CensoredData has no public way to read it back.
    ended, censored = given._uncensored, given._right
    if len(ended) + len(censored) != len(given):
        raise ArgumentError(
            f"{name} has left or interval censoring; logrank takes only right censoring."
        )
    return np.concatenate((ended, censored)), np.repeat([1, 0], (len(ended), len(censored)))


def _events(name: str, codes: Any) -> Sample:
    (flags,) = prepared([f"The list of {name}'s events"], [codes])
    if flags.categories is not None:
        raise ArgumentError(
            f"{name}'s events are categories. Give 1 for an event and 0 if censored."
        )
    wrong = (flags.values != 0) & (flags.values != 1) & ~missing(flags.values)
    if flags.masked is not None:
        wrong &= ~flags.masked
    if wrong.any():
        raise ArgumentError(
            f"An event code is 1 for an event or 0 for a censored time; {name} has "
            f"{flags.values[wrong][0]}."
        )
    return flags


class LogRank(NamedTuple):
    """x's sum of scores is `numerator` / `scale`, and x is `m` of the `scored` values."""

    scored: PooledScores
    m: int
    numerator: int
    scale: int

    def algorithms(self) -> Iterable[Algorithm]:
        return self.scored.algorithms(self.m)


def logrank_scores(table: Array) -> LogRank:
    """`table[i, e, s]` of sample s have the i-th smallest time, censored or (e = 1) an event.

    Those censored at a time are still at risk for the events at that time.
    """
    # The hazard stays as it is from one event to the next, so those times are taken together.
    table = np.add.reduceat(table, np.union1d(0, np.flatnonzero(table[:, 1].any(axis=1))))
    leaving, events = table.sum(axis=(1, 2)), table[:, 1].sum(axis=1)
    at_risk = leaving[::-1].cumsum()[::-1]
    pooled, exact = int(at_risk[0]), np.count_nonzero(events) <= MOST_EXACT_TIMES
    if exact:
        common = np.gcd(events, at_risk)
        tops, bottoms = (events // common).tolist(), (at_risk // common).tolist()
        scale = math.lcm(*set(bottoms))
        steps = (top * (scale // bottom) for top, bottom in zip(tops, bottoms, strict=True))
        hazards = summable(np.array([*accumulate(steps), scale], object), pooled)[:-1]
    else:
        scale = 1 << (ROUNDED_BITS - pooled.bit_length())
        hazards = ((events / at_risk).cumsum() * scale).round().astype(np.int64)
    counts = table.sum(axis=2)
    present = counts > 0
    scores = np.column_stack((hazards, hazards - scale))[present]
    numerators, where = np.unique(scores, return_inverse=True)
    repeats = np.bincount(where, counts[present]).astype(np.int64)
    in_x = table[:, :, 0][present]
    return LogRank(
        scored=PooledScores(numerators=numerators, repeats=repeats, exact=bool(exact)),
        m=int(in_x.sum()),
        numerator=int(scores.dot(in_x.astype(scores.dtype))),
        scale=scale,
    )
