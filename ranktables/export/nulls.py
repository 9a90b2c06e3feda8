"""The null distribution behind a result, as bars: counted where it can be, and named for how."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.approximate.monte_carlo import CELLS_AT_ONCE
from ranktables.core.algorithms import cheapest
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.core.sampling import Coarse, Sampler
from ranktables.core.statistic import Observed
from ranktables.inference.adapters import RankSummary
from ranktables.inference.options import Options
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file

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


def null_bars(options: Options, evidence: RankSummary) -> Bars:
    observed = evidence.observe()
    law = _exact_law(options, evidence, observed)
    if isinstance(law, FrequencyTable):
        return _from_listing(law, observed, _region(options, observed, law))
    if law is not None:
        return _from_tails(law, observed, _region(options, observed, law), "exact")
    formula, sampler = observed.approximation(), observed.sampler and observed.sampler()
    region = _region(options, observed, formula)
    if sampler and sampler.cost * FEWEST_DRAWS <= DRAWING_WORK:
        return _from_draws(sampler, observed, region)
    return _from_tails(formula, observed, region, "approximate")


def _exact_law(
    options: Options, evidence: RankSummary, observed: Observed
) -> NullDistribution | None:
    if sum(evidence.sizes) == 0:
        return FrequencyTable([observed.numerator], [1])
    if evidence.numerator is not None:
        design = Design(options.test, options.statistic, evidence.sizes, default_file())
        if design.is_stored and (design.scale, evidence.numerator) == (
            observed.scale,
            observed.numerator,
        ):
            return design.frequencies()
    routes = list(observed.algorithms())
    route = cheapest(r for r in routes if r.tabulates and r.cost <= LISTING_WORK)
    # A picture takes a hundred tails, and routes in doubles may pay their price for each anew.
    route = route or cheapest(r for r in routes if r.in_integers and r.cost <= TAIL_WORK)
    return route.run() if route else None


def _region(options: Options, observed: Observed, law: NullDistribution) -> Region:
    key, question = observed.numerator, options.question
    if question == "distance":
        mirrored = 2 * (observed.moments().mean if observed.moments else law.mean()) - key
        return Region(min(key, math.floor(mirrored)), max(key, math.ceil(mirrored)))
    if question == "doubled":
        question = "lower" if law.tail(key).log <= law.tail(key, upper=True).log else "upper"
    return Region(key, math.inf) if question == "lower" else Region(-math.inf, key)


def _from_listing(law: FrequencyTable, observed: Observed, region: Region) -> Bars:
    chances = np.array([count / law.total for count in law.counts])
    return _gathered(law.numerators, chances, observed.scale, region, "exact")


def _from_draws(sampler: Sampler, observed: Observed, region: Region) -> Bars:
    count = min(MOST_DRAWS, int(DRAWING_WORK / sampler.cost / 1000) * 1000)
    at_once, rng = max(1, int(CELLS_AT_ONCE / (sampler.cells + 4))), np.random.default_rng(0)
    drawn: list[int] = []
    while len(drawn) < count:
        keys = sampler.draw(rng, min(at_once, count - len(drawn)))
        if isinstance(keys, Coarse):  # far finer than a bar
            drawn += [key << keys.shift for key in (keys.numerators + keys.slack // 2).tolist()]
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


def _from_tails(law: NullDistribution, observed: Observed, region: Region, source: str) -> Bars:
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


def _quantile(law: NullDistribution, level: float) -> int:
    """The first key whose tail reaches `level`, or for wide laws one within a hair of it."""
    low, high = law.low, law.high
    for _ in range(40):
        middle = (low + high) // 2
        low, high = (low, middle) if law.tail(middle).value >= level else (middle + 1, high)
        if low >= high:
            break
    return high
