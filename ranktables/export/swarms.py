"""One sample as a column of a picture, drawn so that equal values do not hide each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.export.figures import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROWS = 40  # how many dots stand one above another in a picture
DOTS_ACROSS, MOST_DOTS = 70, 400  # side by side in a whole picture; and in one column
MOST_LEVELS = 24  # distinct values that still get a bar and a count each
BREADTH = 0.84


class Column(NamedTuple):
    """`values[i]` occurs `counts[i]` times. Lifetimes have `events`, 0 where censored."""

    values: Array
    counts: Array
    events: Array | None = None

    def median(self) -> float:
        order = self.values.argsort()
        reached = self.counts[order].cumsum()
        middles = reached.searchsorted([(reached[-1] + 1) // 2, reached[-1] // 2 + 1])
        return float(sum(value / 2 for value in self.values[order][middles].tolist()))


def visible_range(columns: Sequence[Column]) -> tuple[float, float]:
    """All the finite values, unless in a large sample a few would flatten all the others."""
    values = np.concatenate([column.values for column in columns])
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    low, high = values.min(), values.max()
    if len(values) > MOST_DOTS:
        inner = np.quantile(values, [0.01, 0.99])
        if 0 < 4 * (inner[1] - inner[0]) < high - low:
            low, high = inner
    return float(low), float(high)


def _rows(values: Array, low: float, high: float) -> Array:
    return np.minimum((values - low) / ((high - low) or 1) * ROWS, ROWS - 1).astype(np.int64)


def _seats(rows: Array) -> Array:
    """Places side by side, centred on 0, for the dots of each row."""
    order, seats = rows.argsort(kind="stable"), np.empty(len(rows))
    ranked = rows[order]
    seats[order] = np.arange(len(rows)) - ranked.searchsorted(ranked)
    centred: Array = seats - (np.bincount(rows)[rows] - 1) / 2
    return centred


def draw_columns(ax: Axes, columns: Sequence[Column], colours: Sequence[str]) -> list[Array] | None:
    """Dots while there is room for each, else bars. Gives the dots' places across, if any."""
    low, high = visible_range(columns)
    inside = [(low <= column.values) & (column.values <= high) for column in columns]
    shown = [
        Column(c.values[kept], c.counts[kept]) for c, kept in zip(columns, inside, strict=True)
    ]
    widest = max(np.bincount(_rows(c.values, low, high), c.counts).max(initial=1) for c in shown)
    across = None
    if widest * len(columns) <= DOTS_ACROSS and max(c.counts.sum() for c in shown) <= MOST_DOTS:
        across = _dots(ax, shown, colours, (low, high), widest)
    else:
        _bars(ax, shown, colours, (low, high))
    for place, column in enumerate(columns):
        if column.counts.sum() and low <= (median := column.median()) <= high:
            ends = [place - BREADTH / 2, place + BREADTH / 2]
            ax.plot(ends, [median] * 2, color=INK, linewidth=1, zorder=1.5 if across else 3)
    hidden = sum(int(c.counts[~kept].sum()) for c, kept in zip(columns, inside, strict=True))
    notes = [
        "Lines mark the medians." if across else "Bars show shares, and lines the medians.",
        f"Off the scale: {hidden:,}." * bool(hidden),
    ]
    ax.set_title(" ".join(notes).strip(), fontsize="small", loc="left")
    ax.set_xlim(-0.6, len(columns) - 0.4)
    return None if hidden else across


def _dots(
    ax: Axes,
    columns: list[Column],
    colours: Sequence[str],
    ends: tuple[float, float],
    widest: float,
) -> list[Array]:
    step = min(BREADTH / widest, len(columns) / 42)
    diameter = min(5.5, 250 * step / (len(columns) + 0.2))  # the axes are about 280 points wide
    across = []
    for place, (column, colour) in enumerate(zip(columns, colours, strict=True)):
        values = column.values.repeat(column.counts)
        across.append(place + step * _seats(_rows(values, *ends)))
        ax.scatter(across[-1], values, diameter**2, colour, linewidths=0, zorder=2)
    return across


def _bars(
    ax: Axes, columns: list[Column], colours: Sequence[str], ends: tuple[float, float]
) -> None:
    """Each bar's length is its share of its own sample."""
    (low, high), levels = ends, np.unique(np.concatenate([c.values for c in columns]))
    if len(levels) <= 3 * ROWS:
        rows = [levels.searchsorted(column.values) for column in columns]
        gap = np.diff(levels).min() if len(levels) > 1 else 1
        height = 0.7 * max(gap, (high - low) / (4 * ROWS))
    else:
        height = _whole_steps((high - low) / ROWS, np.diff(levels).min())
        start = low - min(np.diff(levels).min(), height) / 2
        rows = [((column.values - start) / height).astype(np.int64) for column in columns]
        levels = start + height * (0.5 + np.arange(int((high - start) / height) + 1))
    counts = [np.bincount(r, c.counts, len(levels)) for r, c in zip(rows, columns, strict=True)]
    shares = [each / max(each.sum(), 1) for each in counts]
    longest = max(share.max() for share in shares)
    counted = len(levels) <= MOST_LEVELS and len(columns) <= 6 and height > (high - low) / ROWS
    for place, colour in enumerate(colours):
        seen = counts[place] > 0
        lengths = np.maximum(shares[place][seen] / longest, 0.015) * BREADTH * (1 - 0.4 * counted)
        bars = ax.barh(levels[seen], lengths, height, place - lengths / 2, color=colour)
        if counted:
            labels = [f"{count:,.0f}" for count in counts[place][seen]]
            ax.bar_label(bars, labels, padding=2, fontsize="x-small", bbox=_BLANK, zorder=4)
    ax.use_sticky_edges = False


_BLANK = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}


def _whole_steps(width: float, step: float) -> float:
    """Bins of rounded data would otherwise differ in how many possible values they hold."""
    return width if step < width / 100 else step * max(1, round(width / step))
