"""The data of one test, drawn in the way that their form names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.stats import rankdata

from ranktables.core.arrays import Array
from ranktables.export.figures import INK, KEPT, plain_label
from ranktables.export.panels import Panel
from ranktables.export.swarms import Column, draw_columns, visible_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#2b6a9e", "#d9822b")
MOST_LINES = 60
MOST_POINTS = 1500
MOST_STRATA = 12
MOST_IN_SEQUENCE = 200
MOST_STEPS = 2000


def _note(ax: Axes, text: str) -> None:
    ax.set_title(f"{ax.get_title('left')} {text}".strip(), fontsize="small", loc="left")


def _name_values(ax: Axes, panel: Panel) -> None:
    ax.set_ylabel(plain_label(panel.label, 45, 2))
    if panel.levels:
        ax.set_yticks(range(len(panel.levels)), [plain_label(w, 18, 2) for w in panel.levels])
    elif all((column.values == column.values.round()).all() for column in panel.columns):
        ax.locator_params(axis="y", integer=True, min_n_ticks=1)


def _name_columns(ax: Axes, places: Any, names: Sequence[str], sizes: Sequence[str]) -> None:
    room = 54 // len(names)
    if room < 9 and max(map(len, [*names, *sizes])) > room:
        labels = [
            f"{plain_label(name, 22, 1)} ({size})" for name, size in zip(names, sizes, strict=True)
        ]
        ax.set_xticks(places, labels, rotation=45, ha="right", rotation_mode="anchor", size="small")
    else:
        labels = [
            f"{plain_label(name, room, 3)}\n{size}" for name, size in zip(names, sizes, strict=True)
        ]
        ax.set_xticks(places, labels, size="small")


def _side_by_side(ax: Axes, columns: list[Column], names: Sequence[str]) -> list[Array] | None:
    across = draw_columns(ax, columns, COLOURS[:1] * len(columns))
    _name_columns(ax, range(len(columns)), names, [f"n = {c.counts.sum():,}" for c in columns])
    return across


def _legend(ax: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    # matplotlib leaves out a label that starts with an underscore.
    labels = [" " + plain_label(name, 24, 2) for name in names]
    ax.legend(handles, labels, frameon=False, fontsize="small", loc="upper center", ncols=2)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.12 * (high - low))


def groups(ax: Axes, panel: Panel) -> None:
    _side_by_side(ax, panel.columns, panel.names)
    _name_values(ax, panel)


def _joined(ax: Axes, panel: Panel) -> bool:
    """A line for each pair or block, if they are few enough to follow."""
    columns = panel.columns
    if columns[0].counts.sum() > MOST_LINES:
        return False
    across = _side_by_side(ax, columns, panel.names)
    if across is None:
        ax.clear()
        return False
    values = [column.values.repeat(column.counts) for column in columns]
    ax.plot(np.array(across), np.array(values), color=KEPT, linewidth=0.8, zorder=1)
    _name_values(ax, panel)
    return True


def pairs(ax: Axes, panel: Panel) -> None:
    x, *others = panel.columns
    if not others:
        groups(ax, panel)
    elif _joined(ax, panel):
        return
    else:
        y = others[0].values
        with np.errstate(invalid="ignore"):
            differences = np.where(x.values == y, 0, x.values - y)
        # Differences that are equal as typed may differ in their last digits.
        unit = 10 ** (np.floor(np.log10(np.abs(visible_range([x, *others])).max() or 1)) - 12)
        name = " \N{MINUS SIGN} ".join(panel.names)
        _side_by_side(ax, [Column((differences / unit).round() * unit, x.counts)], [name])
        ax.set_ylabel(plain_label(f"difference in {panel.label or 'value'}", 45, 2))
    ax.axhline(panel.result.mu, color=INK, linewidth=0.7, linestyle=":")


def blocks(ax: Axes, panel: Panel) -> None:
    if _joined(ax, panel):
        return
    columns = panel.columns
    ranks = rankdata([column.values for column in columns], axis=0)
    _side_by_side(ax, [Column(row, columns[0].counts) for row in ranks], panel.names)
    ax.set_ylabel(plain_label(f"rank of {panel.label or 'the value'} within its block", 45, 2))
    ax.locator_params(axis="y", integer=True)


def strata(ax: Axes, panel: Panel) -> None:
    names, columns = panel.strata, panel.columns[: 2 * MOST_STRATA]
    draw_columns(ax, columns, COLOURS * (len(columns) // 2))
    sizes = [
        f"{x.counts.sum()} + {y.counts.sum()}"
        for x, y in zip(columns[::2], columns[1::2], strict=True)
    ]
    _name_columns(ax, np.arange(0.5, len(columns), 2), names[:MOST_STRATA], sizes)
    ax.set_xlabel("stratum")
    for between in np.arange(1.5, len(columns) - 1, 2):
        ax.axvline(between, color=KEPT, linewidth=0.5)
    if len(names) > MOST_STRATA:
        _note(ax, f"First {MOST_STRATA} of {len(names):,} strata.")
    _name_values(ax, panel)
    _legend(ax, [ax.scatter([], [], 25, colour) for colour in COLOURS], panel.names)


def scatter(ax: Axes, panel: Panel) -> None:
    x, y = panel.columns
    (left, right), (bottom, top) = visible_range([x]), visible_range([y])
    seen = (left <= x.values) & (x.values <= right) & (bottom <= y.values) & (y.values <= top)
    points, where = np.unique(x.values[seen] + 1j * y.values[seen], return_inverse=True)
    counts = np.bincount(where, x.counts[seen])
    if len(points) > MOST_POINTS:
        cells = ax.hexbin(
            points.real,
            points.imag,
            counts,
            reduce_C_function=np.sum,
            gridsize=40,
            bins="log",
            cmap="viridis_r",
        )
        ax.figure.colorbar(cells, ax=ax, label="pairs")
    else:
        one, most = 26 if len(points) < 200 else 9, counts.max(initial=1)
        areas = counts * min(one, max(3 * one, min(400, 20_000 / max(len(points), 1))) / most)
        ax.scatter(points.real, points.imag, np.maximum(areas, 2), COLOURS[0], linewidths=0)
        if most > 1:
            _note(ax, "Areas show how many pairs are equal.")
        for point, count, area in zip(points, counts, areas, strict=True):
            if count > 1 and len(points) <= 50:
                ax.annotate(
                    f"{count:,.0f}",
                    (point.real, point.imag),
                    xytext=(area**0.5 / 2 + 1, 1),
                    textcoords="offset points",
                    size="x-small",
                )
        ax.margins(0.08)
    if hidden := x.counts[~seen].sum():
        _note(ax, f"Off the scale: {hidden:,}.")
    _name_values(ax, panel._replace(label=panel.names[1]))
    ax.set_xlabel(plain_label(panel.names[0], 55, 2))
    if panel.levels:
        _name_columns(ax, range(len(panel.levels)), panel.levels, [""] * len(panel.levels))


def sequence(ax: Axes, panel: Panel) -> None:
    (column,) = panel.columns
    first = slice(MOST_IN_SEQUENCE)
    shown = column.values[first].repeat(column.counts[first].clip(max=MOST_IN_SEQUENCE))[first]
    kinds = np.unique(column.values)
    middle = column.median() if len(kinds) > 2 else kinds.mean()
    places = np.arange(1, len(shown) + 1)
    colours = np.where(shown == middle, KEPT, np.where(shown > middle, *COLOURS))
    ax.plot(places, shown, color=KEPT, linewidth=0.8, zorder=1)
    ax.scatter(places, shown, 26 if len(shown) < 60 else 9, colours.tolist(), linewidths=0)
    if len(kinds) > 2:
        ax.axhline(middle, color=INK, linewidth=0.7, linestyle=":")
        _note(ax, "The dotted line is the median.")
    if len(shown) < column.counts.sum():
        _note(ax, f"First {len(shown)} of {column.counts.sum():,}.")
    ax.margins(y=0.4 if len(kinds) <= 2 else 0.05)
    ax.set_xlabel("place in the sequence")
    ax.locator_params(axis="x", integer=True)
    _name_values(ax, panel._replace(label=panel.label or panel.names[0]))


def _thinned(steps: int) -> slice:
    """Far more steps than pixels would only make the file large."""
    return slice((steps - 1) % (steps // MOST_STEPS + 1), None, steps // MOST_STEPS + 1)


def kaplan_meier(column: Column) -> tuple[Array, Array, Array]:
    """The distinct times, the share estimated to outlast each, and the number censored at it."""
    times, where = np.unique(column.values, return_inverse=True)
    events = 1 if column.events is None else column.events
    leaving, ended = np.bincount(where, column.counts), np.bincount(where, column.counts * events)
    return times, np.cumprod(1 - ended / leaving[::-1].cumsum()[::-1]), leaving - ended


def survival(ax: Axes, panel: Panel) -> None:
    columns, curves = panel.columns, []
    start = min(0.0, visible_range(columns)[0])
    for place, (column, colour) in enumerate(zip(columns, COLOURS, strict=True)):
        times, share, censored = kaplan_meier(column)
        kept, style = _thinned(len(times)), ("-", "--")[place]
        curves += ax.step(
            [start, *times[kept]], [1, *share[kept]], style, where="post", color=colour
        )
        marks = np.flatnonzero(censored)
        if 0 < len(marks) <= MOST_LINES:
            ax.plot(times[marks], share[marks], "|", color=colour, markersize=8)
            ax.set_title("Ticks mark censored times.", fontsize="small", loc="left")
            for mark in np.flatnonzero(censored > 1):
                ax.annotate(
                    f"{censored[mark]:,.0f}",
                    (times[mark], share[mark]),
                    xytext=(0, 6),
                    textcoords="offset points",
                    ha="center",
                    size="x-small",
                    color=colour,
                )
    ax.set_ylim(0, 1.02)
    ax.set_yticks(np.linspace(0, 1, 6))
    ax.set_xlabel(plain_label(panel.label or "time", 55, 2))
    ax.set_ylabel("share without the event (Kaplan-Meier)")
    _legend(ax, curves, panel.names)


def cdf(ax: Axes, panel: Panel) -> None:
    (column,) = panel.columns
    values, above, _ = kaplan_meier(column)
    kept = _thinned(len(values))
    curves = ax.step(
        [values[0], *values[kept]], [0, *1 - above[kept]], where="post", color=COLOURS[0]
    )
    if panel.cdf is not None:
        grid = np.linspace(*visible_range([column]), 200)
        curves += ax.plot(grid, panel.cdf(grid), color=INK, linewidth=1)
    ax.set_yticks(np.linspace(0, 1, 6))
    ax.set_xlabel(plain_label(panel.label or panel.names[0], 55, 2))
    ax.set_ylabel("share up to this value")
    _legend(ax, curves, ["data", "null hypothesis"][: len(curves)])


PICTURES: dict[str, Callable[[Axes, Panel], None]] = {
    draw.__name__: draw
    for draw in (groups, pairs, blocks, strata, scatter, sequence, survival, cdf)
}
