"""Two samples of times, each of which ends in an event or is censored, and their log-rank scores.

A subject's score is the pooled Nelson-Aalen hazard at its time, less 1 for an event.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ranktables.approximate.moments import FourMoments
from ranktables.approximate.samplers import sum_sampler
from ranktables.approximate.shuffles import total_of
from ranktables.core.algorithms import Algorithm, arrangement_bits, cheapest
from ranktables.core.arrays import Array, run_starts
from ranktables.core.distributions import FrequencyTable
from ranktables.core.sampling import Sampler
from ranktables.core.statistic import Observed, sizes_of, summable
from ranktables.designs.scores import PooledScores
from ranktables.errors import ArgumentError, AssumptionWarning, DataWarning, warn
from ranktables.exact.convolution import MOST_PARTS, list_algorithms
from ranktables.exact.score_sums import sum_cumulants
from ranktables.exact.tilting.bernoulli import RandomSum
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
    is_missing,
    missing,
    prepared,
)
from ranktables.inference.options import Options
from ranktables.inference.pipeline import run
from ranktables.inference.results import Result

MOST_EXACT_TIMES = 2000  # past this the hazards' common denominator is unwieldy
ROUNDED_BITS = 56  # rounded scores still sum within int64
FOLLOW_UP_Z = 1.96  # a log-rank test of the censorings at 0.05 says that follow-up differs
FEWEST_CENSORED = 4  # fewer cannot show it, whatever the normal curve says
UNEQUAL_FOLLOW_UP = (
    "Follow-up plainly differs between the samples, and the exact log-rank test assumes that they "
    "are censored alike. "
)
USUAL_TEST = "This p-value is that of the usual large-sample test, which does not."
UNSAFE_TEST = 'This p-value may be far off; method="auto" gives the usual large-sample test.'
_NO_EVENTS = np.array([[[1, 1], [0, 0]]], np.int64)

Observe = Callable[[list[Array]], Observed]


class LifetimeAdapter(InputAdapter):
    """`events` and `strata` are codes for each time that is not missing, x's and then y's."""

    def __init__(self, options: Options, observe: Observe, events: Array, strata: Array) -> None:
        self.method, self.observe, self.events, self.strata = (
            options.method,
            observe,
            events,
            strata,
        )

    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        times, many = np.concatenate(arrays), np.concatenate(counts_or_ones(arrays, counts))
        if (times < 0).any():
            warn("A lifetime is negative. If that codes a missing one, leave it out.", DataWarning)
        labels = 2 * self.events + np.repeat([0, 1], [len(each) for each in arrays])
        order = self.strata.argsort(kind="stable")
        tables = [
            tabulate(times[rows], labels[rows], 4, counts=many[rows]).reshape(-1, 2, 2)
            for rows in np.split(order, run_starts(self.strata[order])[1:])
        ]
        sizes = sizes_of(np.concatenate(tables).sum(axis=1))
        ties = any((table.sum(axis=(1, 2)) > 1).any() for table in tables)
        # A stratum that lacks a sample, or an event, adds nothing.
        tables = [t for t in tables if t.sum(axis=(0, 1)).all() and t[:, 1].any()] or [_NO_EVENTS]
        unequal = _follow_up_differs(tables)
        textbook = unequal and self.method in ("auto", "approximate")
        if unequal:
            warn(UNEQUAL_FOLLOW_UP + (USUAL_TEST if textbook else UNSAFE_TEST), AssumptionWarning)

        def observe() -> Observed:
            return self.observe(tables)._replace(textbook_z=lambda: hypergeometric_z(tables))

        pattern = tuple((t.sum(axis=2).tobytes(), int(t[:, :, 0].sum())) for t in tables)
        return [RankSummary(sizes, None, observe, pattern=pattern, ties=ties, belied=unequal)]


def hypergeometric_z(tables: list[Array], kind: int = 1) -> float:
    """The usual log-rank statistic, for the events or, with `kind` 0, for the censorings."""
    excess = variance = 0.0
    for table in tables:
        at_risk = table.sum(axis=1)[::-1].cumsum(axis=0)[::-1].astype(float)
        if kind == 0:  # the events at a time come before its censorings
            at_risk -= table[:, 1]
        ended, everyone = table[:, kind].sum(axis=1), np.maximum(at_risk.sum(axis=1), 1)
        of_x = at_risk[:, 0] / everyone
        excess += float(ended.dot(of_x) - table[:, kind, 0].sum())
        finite = (everyone - ended) / np.maximum(everyone - 1, 1)
        variance += float((ended * finite).dot(of_x * (1 - of_x)))
    return excess / math.sqrt(variance) if variance > 0 else math.nan


def _follow_up_differs(tables: list[Array]) -> bool:
    censored = sum(int(table[:, 0].sum()) for table in tables)
    return censored >= FEWEST_CENSORED and abs(hypergeometric_z(tables, kind=0)) > FOLLOW_UP_Z


def on_lifetimes(
    options: Options, observe: Observe, x: Any, y: Any, events: Any, strata: Any
) -> Result:
    """A time whose event code or stratum is missing is missing too."""
    given = [
        _times_and_events(*each) for each in zip("xy", (x, y), _pair(events, "events"), strict=True)
    ]
    samples, kept = prepared("xy", [times for times, _ in given]), []
    labels = _stratum_codes(strata, (x, y), samples)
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
        if (unknown := missing(flags.values) | (labels[place] < 0)).any():
            times = np.where(
                unknown, np.nan, times.astype(object) if times.dtype.kind == "i" else times
            )
        samples[place] = sample._replace(values=times, masked=masked, events=flags.values)
        present = ~missing(times) if masked is None else ~(missing(times) | masked)
        kept.append(np.array([flags.values[present], labels[place][present]], np.int64))
    ended, within = np.concatenate(kept, axis=1)
    result = run(options, LifetimeAdapter(options, observe, ended, within), samples)
    result.strata = None if strata is None else len(np.unique(within))
    return result


def _pair(events: Any, name: str) -> tuple[Any, Any]:
    if events is None:
        return None, None
    try:
        first, second = events
    except (TypeError, ValueError):
        first = second = 0
    if np.isscalar(first) or np.isscalar(second):
        raise ArgumentError(f"{name} must be a pair of lists: {name}=(x_{name}, y_{name}).")
    return first, second


def _stratum_codes(strata: Any, given: tuple[Any, Any], samples: list[Sample]) -> list[Array]:
    """A number for each subject's label, and -1 where that is missing."""
    if strata is None:
        return [np.zeros(len(sample.values), np.int64) for sample in samples]
    numbers: dict[Any, int] = {}
    codes = []
    for name, labels, times, sample in zip(
        "xy", _pair(strata, "strata"), given, samples, strict=True
    ):
        if hasattr(times, "num_censored"):
            raise ArgumentError("CensoredData reorders its subjects. With strata, use events=.")
        if labels is None:
            raise ArgumentError(f"strata needs a label for each subject; {name} has none.")
        listed = np.ma.asarray(
            list(labels) if isinstance(labels, Iterator) else labels, object
        ).tolist()
        if isinstance(times, Tally) and len(listed) == len(times.counts):
            listed = [label for label, many in zip(listed, times.counts, strict=True) if many]
        if len(listed) != len(sample.values) or not all(isinstance(v, Hashable) for v in listed):
            raise ArgumentError(
                f"{name} has {len(sample.values)} times, and needs a stratum for each."
            )
        found = [-1 if is_missing(v) else numbers.setdefault(v, len(numbers)) for v in listed]
        codes.append(np.array(found, np.int64))
    return codes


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


def logrank_scores(table: Array, scale: int | None = None) -> LogRank:
    """`table[i, e, s]` of sample s have the i-th smallest time, censored or (e = 1) an event.

    Those censored at a time are still at risk for the events at that time. With `scale`, the
    scores are rounded to it.
    """
    # The hazard stays as it is from one event to the next, so those times are taken together.
    table = np.add.reduceat(table, np.union1d(0, np.flatnonzero(table[:, 1].any(axis=1))))
    leaving, events = table.sum(axis=(1, 2)), table[:, 1].sum(axis=1)
    at_risk = leaving[::-1].cumsum()[::-1]
    pooled, exact = int(at_risk[0]), not scale and np.count_nonzero(events) <= MOST_EXACT_TIMES
    if exact:
        common = np.gcd(events, at_risk)
        tops, bottoms = (events // common).tolist(), (at_risk // common).tolist()
        scale = math.lcm(*set(bottoms))
        steps = (top * (scale // bottom) for top, bottom in zip(tops, bottoms, strict=True))
        hazards = summable(np.array([*accumulate(steps), scale], object), pooled)[:-1]
    else:
        scale = scale or _rounded_scale(pooled)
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


def _rounded_scale(pooled: int) -> int:
    return 1 << (ROUNDED_BITS - pooled.bit_length())


def _allocations(repeats: Array, m: int) -> int:
    """How many sets of cell counts x can have, which is about how many sums."""
    ways = np.ones(1)
    for size in repeats.tolist():
        ways = np.convolve(ways, np.ones(min(size, m) + 1))[: m + 1]
    return int(min(ways[m], 1e18))


class StratifiedScores:
    """The sum over independent strata of x's log-rank scores, on one scale."""

    def __init__(self, tables: list[Array]) -> None:
        strata = list(map(logrank_scores, tables))
        finest = _rounded_scale(sum(int(table.sum()) for table in tables))
        self.scale = math.lcm(*(each.scale for each in strata))
        self.exact = self.scale <= finest and all(each.scored.exact for each in strata)
        if not self.exact:
            strata, self.scale = [logrank_scores(table, finest) for table in tables], finest
        self.strata = [(each, self.scale // each.scale) for each in strata]
        self.numerator = sum(each.numerator * step for each, step in self.strata)

    def _sums(self) -> list[RandomSum]:
        return [
            RandomSum(each.scored.numerators.astype(np.int64) * step, each.scored.repeats, each.m)
            for each, step in self.strata
        ]

    def algorithms(self) -> Iterator[Algorithm]:
        if not self.exact or len(self.strata) > MOST_PARTS:
            return
        parts, lengths, bits = [], [], 0.0
        for (scored, m, *_), step in self.strata:
            part = cheapest(each for each in scored.lookup_algorithms(m) if each.tabulates)
            if part is None:
                return
            parts.append(part.moved(0, step))
            lengths.append(_allocations(scored.repeats, m))
            bits += arrangement_bits(m, int(scored.repeats.sum()) - m)

        def tables() -> list[FrequencyTable]:
            return [table for part in parts if isinstance(table := part.run(), FrequencyTable)]

        cost = sum(part.cost for part in parts)
        for each in list_algorithms(lengths, bits, tables):
            yield each._replace(cost=each.cost + cost)

    def four_moments(self) -> FourMoments:
        sums = self._sums()
        each = [sum_cumulants(s.scores.repeat(s.sizes).tolist(), s.m or 0) for s in sums]
        cumulants = [sum(column, Fraction(0)) for column in zip(*each, strict=True)]
        low, high = map(sum, zip(*(s.extremes() for s in sums), strict=True))
        jump = max(int(np.diff(s.scores).max(initial=1)) for s in sums)
        return FourMoments.of_cumulants(cumulants, low=low, high=high, jump=jump)

    def sampler(self) -> Sampler:
        parts = [sum_sampler(s.scores, s.sizes, s.m or 0) for s in self._sums()]

        def draw(rng: np.random.Generator, count: int) -> Array:
            return sum(
                (np.asarray(part.draw(rng, count)) for part in parts), np.zeros(count, np.int64)
            )

        return Sampler(
            draw=draw,
            cost=sum(part.cost for part in parts),
            cells=max(part.cells for part in parts) + 1,
            origin=sum(part.origin for part in parts),
            shuffles=lambda: total_of(part.shuffles() for part in parts if part.shuffles),
        )
