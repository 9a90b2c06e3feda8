"""What a report says of the data: medians and quartiles, the signs of pairs, and events."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.design_types import DesignType
from ranktables.inference.typed_numbers import NO_SHIFT, rankable_differences, widened

QUARTILES = {"median": 0.5, "q1": 0.25, "q3": 0.75}
SIGNS = "n_positive", "n_negative", "n_zero"
SUMMARY_COLUMNS = (
    *(f"{name}_{of}" for of in ("x", "y", "difference", "groups") for name in QUARTILES),
    *SIGNS,
    *("events_x", "events_y"),
)
SEPARATOR = "; "  # between the groups' entries in one cell


class Observations(NamedTuple):
    """One sample. `values` has a row for each test, with NaN for a missing value.

    A column of it stands for `counts` observations, and is a censored time where `events` is 0.
    With `categories`, the values are places in it.
    """

    values: Array
    counts: Array | None = None
    events: Array | None = None
    categories: Sequence[Any] | None = None


def summary_columns(
    design_type: DesignType, samples: Sequence[Observations], ranked: list[Array] | None = None
) -> dict[str, list[Any]]:
    """A cell for each test. `ranked` are the samples after `mu` and `digits`, if either is set."""
    if design_type.in_sequence:
        return {}
    columns: dict[str, list[Any]] = {}
    if design_type.takes_events:
        for letter, (times, counts, events, _) in zip("xy", samples, strict=True):
            columns |= _of_lifetimes(letter, _doubles(times)[0], counts, events)
        return columns
    found = sample_quartiles(design_type, samples)
    if design_type.most is None:
        for name in QUARTILES:
            tests = zip(*(each[name] for each in found), strict=True)
            columns[f"{name}_groups"] = [SEPARATOR.join(map(_entry, cells)) for cells in tests]
        return columns
    for letter, own in zip("xy", found, strict=False):
        columns |= {f"{name}_{letter}": cells for name, cells in own.items()}
    if design_type.matched and design_type.one_scale:
        columns |= _of_pairs(samples, ranked)
    return columns


def sample_quartiles(
    design_type: DesignType, samples: Sequence[Observations]
) -> list[dict[str, list[Any]]]:
    """Of each sample, less any incomplete pairs or blocks."""
    values = [_doubles(sample.values) for sample in samples]
    if design_type.matched:
        values = list(np.where(np.isnan(values).any(axis=0), np.nan, values))
    return [_quartiles(v, s.counts, s.categories) for v, s in zip(values, samples, strict=True)]


def _doubles(values: Array) -> Array:
    try:
        return widened(values).astype(float, copy=False)
    except OverflowError:
        cells = [v if not abs(v) > 1e308 else math.inf * (1 if v > 0 else -1) for v in values.flat]
        return np.array(cells, float).reshape(values.shape)


def _entry(cell: Any) -> str:
    return f"{cell + 0:.15g}" if isinstance(cell, float) else (cell or "").replace(SEPARATOR, ", ")


def _neighbours(values: Array, counts: Array | None) -> tuple[Array, Array, Array]:
    """For each row and quartile, the values on either side of it, and how far it is between."""
    if not values.size:
        values, counts = np.full((len(values), 1), np.nan), None
    if counts is None:
        ordered, sizes = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    else:
        order = values[0].argsort()
        ordered, sizes = values[:, order], (counts * ~np.isnan(values)).sum(axis=1)
    places = np.maximum(sizes - 1, 0)[:, None] * np.array([*QUARTILES.values()])
    sides = [np.floor(places).astype(np.int64), np.ceil(places).astype(np.int64)]
    if counts is not None:
        sides = [counts[order].cumsum()[:-1].searchsorted(side, "right") for side in sides]
    below, above = (np.take_along_axis(ordered, side, 1) for side in sides)
    return below, above, places % 1


def quartiles(values: Array, counts: Array | None = None) -> Array:
    """The median, Q1 and Q3 of each row, as in R and NumPy: Hyndman and Fan's definition 7."""
    below, above, share = _neighbours(values, counts)
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below * (1 - share) + above * share)


def _quartiles(
    values: Array, counts: Array | None, categories: Sequence[Any] | None = None
) -> dict[str, list[Any]]:
    if categories is None:
        return dict(zip(QUARTILES, quartiles(values, counts).T.tolist(), strict=True))

    def words(*sides: float) -> str | None:
        """There is no answer between two, so both are named."""
        named = [str(categories[int(side)]) for side in dict.fromkeys(sides) if side == side]
        return "/".join(named) or None

    below, above, _ = _neighbours(values, counts)
    return {name: list(map(words, below[:, i], above[:, i])) for i, name in enumerate(QUARTILES)}


def _of_pairs(samples: Sequence[Observations], ranked: list[Array] | None) -> dict[str, list[Any]]:
    incomplete = np.isnan([_doubles(sample.values) for sample in samples]).any(axis=0)

    def differences(rows: list[Array]) -> Array:
        return np.where(incomplete, np.nan, _doubles(rankable_differences(rows, NO_SHIFT)))

    given, counts = differences([sample.values for sample in samples]), samples[0].counts
    signed = given if ranked is None else differences(ranked)
    sides = signed > 0, signed < 0, signed == 0
    columns = {
        name: (side if counts is None else side * counts).sum(axis=1).tolist()
        for name, side in zip(SIGNS, sides, strict=True)
    }
    if samples[0].categories is None and len(samples) == 2:
        found = _quartiles(given, counts)
        columns |= {f"{name}_difference": cells for name, cells in found.items()}
    return columns


class Survival(NamedTuple):
    """At each distinct time: the share estimated to outlast it, and numbers of subjects."""

    times: Array
    share: Array
    at_risk: Array
    censored: Array


def kaplan_meier(values: Array, counts: Array, events: Array | None = None) -> Survival:
    times, where = np.unique(values, return_inverse=True)
    leaving = np.bincount(where, counts)
    ended = leaving if events is None else np.bincount(where, counts * events)
    at_risk = leaving[::-1].cumsum()[::-1]
    return Survival(times, np.cumprod(1 - ended / at_risk), at_risk, leaving - ended)


def _of_lifetimes(
    letter: str, times: Array, counts: Array | None, events: Array | None
) -> dict[str, list[Any]]:
    """A quartile that the curve does not reach is NaN."""
    counts = np.ones(len(times), np.int64) if counts is None else counts
    events = np.ones(len(times)) if events is None else events
    kept = ~(np.isnan(times) | np.isnan(events)) & (counts > 0)
    curve = kaplan_meier(times[kept], counts[kept], events[kept])
    columns: dict[str, list[Any]] = {f"events_{letter}": [int(counts[kept] @ events[kept])]}
    for name, level in QUARTILES.items():
        # Where the curve runs along the level, the middle of that stretch, as in R's survival.
        reached, passed = (curve.times[curve.share <= 1 - level + e] for e in (1e-10, -1e-10))
        end = passed[:1] if len(passed) else curve.times[-1:]
        columns[f"{name}_{letter}"] = [float(reached[0] + end[0]) / 2 if len(reached) else math.nan]
    return columns
