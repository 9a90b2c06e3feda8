"""Two samples of times, each of which ends in an event or is censored."""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import numpy as np

from ranktables.catalog.statistic import sizes_of
from ranktables.catalog.survival import MISSING_EVENTS
from ranktables.counting.laws.arrays import Array
from ranktables.errors import ArgumentError
from ranktables.samples.inputs import Sample, Tally, missing, prepared
from ranktables.samples.labels import check_order
from ranktables.samples.readings.reading import Evidence, Reading, tabulate_tally


class LifetimeReading(Reading):
    """`events` are 0 or 1 for each time that is not missing, x's and then y's."""

    def __init__(self, events: Array) -> None:
        self.events = events

    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        return self.tallied(arrays, [np.ones(len(times), np.int64) for times in arrays], rng)

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        labels = 2 * self.events + np.repeat([0, 1], [len(times) for times in arrays])
        table = tabulate_tally(np.concatenate(arrays), labels, 4, np.concatenate(counts))
        table = table.reshape(-1, 2, 2)
        return [
            Evidence(
                sizes=sizes_of(table.sum(axis=1)),
                key=None,
                observe=partial(MISSING_EVENTS.observe, table),
                pattern=table.sum(axis=2).tobytes(),
                ties=bool((table.sum(axis=(1, 2)) > 1).any()),
            )
        ]


def lifetimes(x: Any, y: Any, events: Any) -> tuple[LifetimeReading, list[Sample]]:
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
    return LifetimeReading(np.concatenate(kept).astype(np.int64)), samples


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
