"""The null distribution behind a result, as bars: counted where it can be, and named for how."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.catalog.statistic import Observed
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import best_route
from ranktables.counting.laws.sampling import Coarse, Sampler
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file
from ranktables.samples.options import Options
from ranktables.samples.readings.reading import Evidence
from ranktables.samples.simulation import CELLS_AT_ONCE

MOST_SINGLE_BARS, BINS = 90, 45
UNSEEN = 1e-4  # a tail lighter than this may be left off a picture of many values
# In the units of a route. A picture is not worth the whole work limit a second time.
LISTING_WORK, TAIL_WORK, DRAWING_WORK = 4.0, 0.02, 2.0
FEWEST_DRAWS, MOST_DRAWS = 5_000, 100_000

Scale = float | Fraction


class Bars(NamedTuple):
    """`extreme` is the part of each chance that the p-value counts. Single values have no width."""

    centres: Array
    chances: Array
    extreme: Array
    width: float | None
    source: str


class Region(NamedTuple):
    """The keys up to `lower` and from `upper`."""

    lower: float
    upper: float


def null_bars(options: Options, evidence: Evidence) -> Bars:
    observed = evidence.observe()
    law = _exact_law(options, evidence, observed)
    if isinstance(law, Listing):
        return _from_listing(law, observed, _region(options, observed, law))
    if law is not None:
        return _from_tails(law, observed, _region(options, observed, law), "exact")
    formula, sampler = observed.approximation(), observed.sampler and observed.sampler()
    region = _region(options, observed, formula)
    if sampler and sampler.work * FEWEST_DRAWS <= DRAWING_WORK:
        return _from_draws(sampler, observed, region)
    return _from_tails(formula, observed, region, "approximate")


def _exact_law(options: Options, evidence: Evidence, observed: Observed) -> Law | None:
    if sum(evidence.sizes) == 0:
        return Listing([observed.key], [1])
    if evidence.key is not None:
        design = Design(options.test, options.statistic, evidence.sizes, default_file())
        if design.is_stored and (design.scale, evidence.key) == (observed.scale, observed.key):
            return design.listing()
    routes = observed.routes()
    route = best_route(r for r in routes if r.lists and r.work <= LISTING_WORK)
    # A picture takes a hundred tails, and routes in doubles may pay their price for each anew.
    route = route or best_route(r for r in routes if r.counted and r.work <= TAIL_WORK)
    return route.run() if route else None


def _region(options: Options, observed: Observed, law: Law) -> Region:
    key, question = observed.key, options.question
    if question == "distance":
        mirrored = 2 * (observed.moments().mean if observed.moments else law.mean()) - key
        return Region(min(key, math.floor(mirrored)), max(key, math.ceil(mirrored)))
    if question == "doubled":
        question = "lower" if law.tail(key).log <= law.tail(key, upper=True).log else "upper"
    return Region(key, math.inf) if question == "lower" else Region(-math.inf, key)


def _from_listing(law: Listing, observed: Observed, region: Region) -> Bars:
    chances = np.array([count / law.total for count in law.counts])
    return _gathered(law.keys, chances, observed.scale, region, "exact")


def _from_draws(sampler: Sampler, observed: Observed, region: Region) -> Bars:
    count = min(MOST_DRAWS, int(DRAWING_WORK / sampler.work / 1000) * 1000)
    at_once, rng = max(1, int(CELLS_AT_ONCE / (sampler.cells + 4))), np.random.default_rng(0)
    drawn: list[int] = []
    while len(drawn) < count:
        keys = sampler.draw(rng, min(at_once, count - len(drawn)))
        if isinstance(keys, Coarse):  # far finer than a bar
            drawn += [key << keys.shift for key in (keys.keys + keys.slack // 2).tolist()]
        else:
            drawn += keys.tolist()
    distinct, times = zip(*sorted(Counter(drawn).items()), strict=True)
    return _gathered(
        [int(key) + sampler.origin for key in distinct],
        np.array(times) / count,
        observed.scale,
        region,
        "simulated",
    )


def _gathered(
    keys: Sequence[int], chances: Array, scale: Scale, region: Region, source: str
) -> Bars:
    if len(keys) > MOST_SINGLE_BARS:
        first, last = np.searchsorted(chances.cumsum(), [UNSEEN, 1 - UNSEEN])
        keys, chances = keys[first : last + 1], chances[first : last + 1]
    extreme = chances * [not region.lower < key < region.upper for key in keys]
    if len(keys) <= MOST_SINGLE_BARS:
        return Bars(np.array([key / scale for key in keys], float), chances, extreme, None, source)
    step = math.gcd(*(key - keys[0] for key in keys))
    width = _bin_width(keys[-1] - keys[0], step)
    places = [(key - keys[0]) // width for key in keys]
    starts = range(keys[0], keys[-1] + 1, width)
    return Bars(
        centres=_centres(starts, step, scale),
        chances=np.bincount(places, chances),
        extreme=np.bincount(places, extreme),
        width=float(width / scale),
        source=source,
    )


def _bin_width(span: int, step: int) -> int:
    """An even number of steps, as ties can make every other value rarer."""
    return 2 * step * (span // (2 * step * BINS) + 1)


def _centres(starts: range, step: int, scale: Scale) -> Array:
    return np.array([(2 * start + starts.step - step) / scale / 2 for start in starts], float)


def _from_tails(law: Law, observed: Observed, region: Region, source: str) -> Bars:
    low, high = _quantile(law, UNSEEN), _quantile(law, 1 - UNSEEN)
    below, above = law.around((low + high) // 2)
    step = 1 if below is None or above is None else above - below
    single = high - low < MOST_SINGLE_BARS
    starts = range(low, high + 1, 1 if single else _bin_width(high - low, step))
    before = np.array([law.tail(key - 1).value for key in [*starts, starts[-1] + starts.step]])
    lower = 0.0 if region.lower == -math.inf else law.tail(int(region.lower)).value
    upper = 1.0 if region.upper == math.inf else law.tail(int(region.upper) - 1).value
    chances = np.diff(before)
    return Bars(
        centres=_centres(starts, 1 if single else step, observed.scale),
        chances=chances,
        extreme=chances - np.diff(before.clip(lower, max(lower, upper))),
        width=None if single else float(starts.step / observed.scale),
        source=source,
    )


def _quantile(law: Law, level: float) -> int:
    """The first key whose tail reaches `level`, or for wide laws one within a hair of it."""
    low, high = law.low, law.high
    for _ in range(40):
        middle = (low + high) // 2
        low, high = (low, middle) if law.tail(middle).value >= level else (middle + 1, high)
        if low >= high:
            break
    return high
