"""A test's data beside its null distribution, with the observed value marked."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ranktables.analysis.analyzing import Findings
from ranktables.core.rank_test import find_any_test
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.export.data_pictures import PICTURES
from ranktables.export.figures import (
    INK,
    KEPT,
    REJECTED,
    picture_format,
    plain_label,
    require_matplotlib,
    save_figure,
)
from ranktables.export.nulls import Bars, null_bars
from ranktables.export.panels import Panel, panels_of
from ranktables.export.rounding import statistic_text
from ranktables.export.sheets import with_symbols
from ranktables.inference.results import Result
from ranktables.store.files import PathLike
from ranktables.wording import number_text

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 12
MOST_NAMED = 6  # groups in a heading; with more, it would be cut off before its p-value


def check_plot(path: PathLike, how_many: int) -> None:
    """Raises what `save_results_plot` would, so that it can be known before the tests are run."""
    picture_format(path)
    require_matplotlib()
    if how_many > MOST_PANELS:
        raise TooLargeError(
            f"A plot shows at most {MOST_PANELS} tests, and these are {how_many:,}. "
            "Choose fewer outcomes or groups."
        )


def save_results_plot(findings: Findings, path: PathLike, cdf: Any = None) -> None:
    check_plot(path, len(findings.runs))
    save_figure(results_figure(findings, cdf), path)


def results_figure(findings: Findings, cdf: Any = None) -> Figure:
    """A row for each test that has a result."""
    from matplotlib.figure import Figure

    panels = list(panels_of(findings, cdf))
    if not panels:
        raise ArgumentError("There is nothing to plot: no test has a result.")
    figure = Figure(figsize=(10, 4.6 * len(panels)), layout="constrained")
    for panel, row in zip(panels, figure.subfigures(len(panels), squeeze=False).flat, strict=True):
        result, (left, right) = panel.result, row.subplots(1, 2)
        lines = [plain_label(text, 120, 3) for text in (panel.title, _sentence(panel)) if text]
        row.suptitle("\n".join(lines), fontsize="medium", x=0.01, ha="left")
        PICTURES[find_any_test(result.test).design_type.picture](left, panel)
        _draw_null(right, result)
        for ax in (left, right):
            ax.spines[["top", "right"]].set_visible(False)
    return figure


def _sentence(panel: Panel) -> str:
    result, symbol = panel.result, find_any_test(panel.result.test).symbol
    in_full = f": {symbol} = {number_text(result.statistic)}"
    names = list(map(_shortened, panel.names)) if len(panel.names) <= MOST_NAMED else []
    return result.describe(*names).replace(in_full, f": {_observed(result)}")


def _observed(result: Result) -> str:
    return f"{with_symbols(find_any_test(result.test).symbol)} = {statistic_text(result.statistic)}"


def _shortened(name: str) -> str:
    """Short enough to leave the sentence room for its p-value."""
    return name if len(name) <= 30 else name[:29] + "\N{HORIZONTAL ELLIPSIS}"


def _draw_null(ax: Axes, result: Result) -> None:
    if math.isnan(result.statistic):
        ax.text(0.5, 0.5, "The statistic is undefined for these data.", ha="center")
        ax.set_axis_off()
        return
    options, case = result._summary()
    two_views = len(case.views) == 2
    bars = null_bars(options, case.views[two_views and bool(result.swapped)])
    symbol, width = with_symbols(options.test.symbol), _bar_width(bars)
    doubled = options.question == "doubled" or two_views
    ax.bar(bars.centres, bars.chances, width, color=KEPT)
    tail = ax.bar(bars.centres, bars.extreme, width, color=REJECTED)
    observed = _mark(ax, result.statistic, bars, width)
    ax.legend(
        [observed, tail],
        [
            f"observed {_observed(result)}",
            "as extreme or more" + " (doubled for p)" * doubled,
        ],
        frameon=False,
        fontsize="small",
        loc="upper right",
    )
    ax.set_ylim(0, 1.3 * bars.chances.max())
    ax.set_xlabel(symbol + ", with x and y swapped" * bool(result.swapped))
    ax.set_ylabel("probability" + (f" in bins of {bars.width:.3g}" if bars.width else ""))
    given = " given the ties" * bool(result.ties)
    ax.set_title(f"Null distribution{given}: {bars.source}", fontsize="small", loc="left")
    whole = options.statistic.is_integer and np.ptp(ax.get_xlim()) > 2
    ax.locator_params(axis="x", nbins=6, integer=whole)


def _bar_width(bars: Bars) -> float:
    if bars.width:
        return 0.9 * bars.width
    if len(bars.centres) == 1:
        return 0.1
    return float(max(0.8 * np.diff(bars.centres).min(), np.ptp(bars.centres) / 200))


def _mark(ax: Axes, value: float, bars: Bars, width: float) -> Artist:
    """A line at the value, or an arrow towards one so far out that it would flatten the rest."""
    low, high = bars.centres[0] - width, bars.centres[-1] + width
    span, top = max(high - low, 5 * width), 1.08 * bars.chances.max()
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
