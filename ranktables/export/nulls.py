"""The null distribution behind a result, as bars: counted where it can be, and named for how."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ranktables.analysis.findings import pair_symbol
from ranktables.approximate.monte_carlo import CELLS_AT_ONCE
from ranktables.core.algorithms import cheapest
from ranktables.core.arrays import Array
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.core.sampling import Coarse, Sampler
from ranktables.core.statistic import Observed
from ranktables.designs.comparisons import Comparisons
from ranktables.export.figures import INK, KEPT, REJECTED
from ranktables.export.sheets import with_symbols
from ranktables.inference.adapters import RankSummary
from ranktables.inference.options import Options
from ranktables.inference.results import Result
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file
from ranktables.wording import statistic_text

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

MOST_SINGLE_BARS, BINS = 90, 45
UNSEEN = 1e-4  # a tail lighter than this may be left off a picture of many values
# A picture is not worth the entire budget a second time.
TABLE_COST, TAIL_COST, DRAWING_COST = 4.0, 0.02, 2.0
FEWEST_DRAWS, MOST_DRAWS = 5_000, 100_000

Scale = float | Fraction


class Bars(NamedTuple):
    """`extreme` is the part of each bar that the p-value counts. Single values have no width."""

    centres: Array
    probabilities: Array
    extreme: Array
    width: float | None
    source: str


class Region(NamedTuple):
    """The numerators up to `lower` and from `upper`."""

    lower: float
    upper: float


def null_bars(options: Options, summary: RankSummary) -> Bars:
    observed = summary.observe()
    null = _exact_null(options, summary, observed)
    if isinstance(null, FrequencyTable):
        return _from_table(null, observed.scale, _region(options, observed, null))
    if null is not None:
        return _from_tails(null, observed, _region(options, observed, null), "exact")
    formula, sampler = observed.approximation(), observed.sampler and observed.sampler()
    region = _region(options, observed, formula)
    if sampler and sampler.cost * FEWEST_DRAWS <= DRAWING_COST:
        return _from_draws(sampler, observed, region)
    return _from_tails(formula, observed, region, "approximate")


def _exact_null(
    options: Options, summary: RankSummary, observed: Observed
) -> NullDistribution | None:
    if sum(summary.sizes) == 0:
        return FrequencyTable([observed.numerator], [1])
    if summary.numerator is not None:
        design = Design(options.test, options.statistic, summary.sizes, default_file())
        if design.is_stored and (design.scale, summary.numerator) == (
            observed.scale,
            observed.numerator,
        ):
            return design.frequencies()
    algorithms = list(observed.algorithms())
    algorithm = cheapest(a for a in algorithms if a.tabulates and a.cost <= TABLE_COST)
    # A picture takes a hundred tails, and algorithms in doubles may pay their cost for each anew.
    algorithm = algorithm or cheapest(
        a for a in algorithms if a.in_integers and a.cost <= TAIL_COST
    )
    return algorithm.run() if algorithm else None


def _region(options: Options, observed: Observed, null: NullDistribution) -> Region:
    numerator, question = observed.numerator, options.question
    if question == "distance":
        mirrored = 2 * (observed.moments().mean if observed.moments else null.mean()) - numerator
        return Region(min(numerator, math.floor(mirrored)), max(numerator, math.ceil(mirrored)))
    if question == "doubled":
        question = (
            "lower" if null.tail(numerator).log <= null.tail(numerator, upper=True).log else "upper"
        )
    return Region(numerator, math.inf) if question == "lower" else Region(-math.inf, numerator)


def _from_table(null: FrequencyTable, scale: Scale, region: Region) -> Bars:
    probabilities = np.array([count / null.total for count in null.counts])
    return _gathered(null.numerators, probabilities, scale, region, "exact")


def _from_draws(sampler: Sampler, observed: Observed, region: Region) -> Bars:
    count = min(MOST_DRAWS, int(DRAWING_COST / sampler.cost / 1000) * 1000)
    at_once, rng = max(1, int(CELLS_AT_ONCE / (sampler.cells + 4))), np.random.default_rng(0)
    drawn: list[int] = []
    while len(drawn) < count:
        numerators = sampler.draw(rng, min(at_once, count - len(drawn)))
        if isinstance(numerators, Coarse):  # far finer than a bar
            drawn += [
                numerator << numerators.shift
                for numerator in (numerators.numerators + numerators.slack // 2).tolist()
            ]
        else:
            drawn += numerators.tolist()
    distinct, times = zip(*sorted(Counter(drawn).items()), strict=True)
    return _gathered(
        [int(numerator) + sampler.origin for numerator in distinct],
        np.array(times) / count,
        observed.scale,
        region,
        "simulated",
    )


def _gathered(
    numerators: Sequence[int], probabilities: Array, scale: Scale, region: Region, source: str
) -> Bars:
    if len(numerators) > MOST_SINGLE_BARS:
        first, last = np.searchsorted(probabilities.cumsum(), [UNSEEN, 1 - UNSEEN])
        numerators, probabilities = numerators[first : last + 1], probabilities[first : last + 1]
    extreme = probabilities * [
        not region.lower < numerator < region.upper for numerator in numerators
    ]
    if len(numerators) <= MOST_SINGLE_BARS:
        return Bars(
            np.array([numerator / scale for numerator in numerators], float),
            probabilities,
            extreme,
            None,
            source,
        )
    step = math.gcd(*(numerator - numerators[0] for numerator in numerators))
    width = _bin_width(numerators[-1] - numerators[0], step)
    places = [(numerator - numerators[0]) // width for numerator in numerators]
    starts = range(numerators[0], numerators[-1] + 1, width)
    return Bars(
        centres=_centres(starts, step, scale),
        probabilities=np.bincount(places, probabilities),
        extreme=np.bincount(places, extreme),
        width=float(width / scale),
        source=source,
    )


def _bin_width(span: int, step: int) -> int:
    """An even number of steps, as ties can make every other value rarer."""
    return 2 * step * (span // (2 * step * BINS) + 1)


def _centres(starts: range, step: int, scale: Scale) -> Array:
    return np.array([(2 * start + starts.step - step) / scale / 2 for start in starts], float)


def _from_tails(null: NullDistribution, observed: Observed, region: Region, source: str) -> Bars:
    low, high = _quantile(null, UNSEEN), _quantile(null, 1 - UNSEEN)
    below, above = null.around((low + high) // 2)
    step = 1 if below is None or above is None else above - below
    single = high - low < MOST_SINGLE_BARS
    starts = range(low, high + 1, 1 if single else _bin_width(high - low, step))
    before = np.array(
        [null.tail(numerator - 1).value for numerator in [*starts, starts[-1] + starts.step]]
    )
    lower = 0.0 if region.lower == -math.inf else null.tail(int(region.lower)).value
    upper = 1.0 if region.upper == math.inf else null.tail(int(region.upper) - 1).value
    probabilities = np.diff(before)
    return Bars(
        centres=_centres(starts, 1 if single else step, observed.scale),
        probabilities=probabilities,
        extreme=probabilities - np.diff(before.clip(lower, max(lower, upper))),
        width=None if single else float(starts.step / observed.scale),
        source=source,
    )


def _quantile(null: NullDistribution, level: float) -> int:
    """The first numerator whose tail reaches `level`, or one within a hair of it."""
    low, high = null.low, null.high
    for _ in range(40):
        middle = (low + high) // 2
        low, high = (low, middle) if null.tail(middle).value >= level else (middle + 1, high)
        if low >= high:
            break
    return high


def draw_null(ax: Axes, result: Result) -> None:
    if math.isnan(result.statistic):
        return _excuse(ax, "The statistic is undefined for these data.")
    options, case = result._summary()
    two_views = len(case.views) == 2
    bars = null_bars(options, case.views[two_views and bool(result.swapped)])
    symbol, given = with_symbols(options.test.symbol), " given the ties" * bool(result.ties)
    doubled = options.question == "doubled" or two_views
    _draw_bars(ax, bars, symbol, result.statistic, " (doubled for p)" * doubled)
    ax.set_xlabel(symbol + ", with x and y swapped" * bool(result.swapped))
    title = f"Null distribution{given}: {bars.source}"
    if result.center or result._belied:
        title = f"Permutation distribution{given}, which is not exact for these data"
    ax.set_title(title, fontsize="small", loc="left")
    integer = options.statistic.is_integer and np.ptp(ax.get_xlim()) > 2
    ax.locator_params(axis="x", nbins=6, integer=integer)


def draw_largest(ax: Axes, comparisons: Comparisons) -> None:
    """The distribution of the largest size among the pairs, on which single-step p-values rest."""
    null, scale = comparisons.largest, comparisons.scale
    if null is None:
        return _excuse(ax, "The null distribution is too costly to draw.")
    largest = max(abs(pair.statistic) for pair in comparisons.pairs)
    bars = _from_table(null, scale, Region(-math.inf, round(largest * scale)))
    symbol = f"largest |{pair_symbol(comparisons.options.test)}|"
    _draw_bars(ax, bars, symbol, largest)
    ax.set_xlabel(symbol)
    given = " given the ties" * comparisons.ties
    ax.set_title(f"Null distribution{given}: exact", fontsize="small", loc="left")


def _excuse(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center")
    ax.set_axis_off()


def _draw_bars(ax: Axes, bars: Bars, symbol: str, observed: float, remark: str = "") -> None:
    width = _bar_width(bars)
    ax.spines[["top", "right"]].set_visible(False)
    ax.bar(bars.centres, bars.probabilities, width, color=KEPT)
    tail = ax.bar(bars.centres, bars.extreme, width, color=REJECTED)
    ax.legend(
        [_mark(ax, observed, bars, width), tail],
        [f"observed {symbol} = {statistic_text(observed)}", f"as extreme or more{remark}"],
        frameon=False,
        fontsize="small",
        loc="upper right",
    )
    ax.set_ylim(0, 1.3 * bars.probabilities.max())
    ax.set_ylabel("probability" + (f" in bins of {bars.width:.3g}" if bars.width else ""))


def _bar_width(bars: Bars) -> float:
    if bars.width:
        return 0.9 * bars.width
    if len(bars.centres) == 1:
        return 0.1
    return float(max(0.8 * np.diff(bars.centres).min(), np.ptp(bars.centres) / 200))


def _mark(ax: Axes, value: float, bars: Bars, width: float) -> Artist:
    """A line at the value, or an arrow towards one so far out that it would flatten the rest."""
    low, high = bars.centres[0] - width, bars.centres[-1] + width
    span, top = max(high - low, 5 * width), 1.08 * bars.probabilities.max()
    place = min(max(value, low - span), high + span)
    if place == value:
        (mark,) = ax.plot([value] * 2, [0, top], "v-", color=INK, linewidth=1, markevery=[1])
    else:
        place = low - span / 8 if value < low else high + span / 8
        (mark,) = ax.plot([place], [top / 12], "<" if value < low else ">", color=INK)
        side = "left" if value < low else "right"
        ax.text(place, top / 8, "far off\nthe scale", ha=side, size="small")
    ax.set_xlim(min(low, place) - span / 25, max(high, place) + span / 25)
    return mark
