"""Samples drawn as suits their design, legible in grey and at the width of one column."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from string import ascii_letters
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.errors import TooLargeError
from ranktables.export.figures import INK, KEPT, plain_label
from ranktables.inference.summaries import kaplan_meier, quartiles
from ranktables.wording import fixed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DARK, LIGHT, PALE = "#1f4e79", "#e8963a", "#e3e9f0"  # far apart in grey too
LINE_STYLES = "-", "--", ":", "-."
LINE, LETTER = 11.5, 4.7  # the height and the usual width of small type, in points
ROWS = 36  # of dots, one above another
BREADTH = 0.8  # of a sample's place
MOST_DOTS, MOST_LINES, MOST_POINTS, MOST_STEPS = 400, 100, 1500, 2000
MOST_RATINGS, MOST_WORDS, MOST_STRATA, MOST_IN_SEQUENCE = 7, 12, 12, 200
MOST_BRACKETS = 6


class Column(NamedTuple):
    """`values[i]` occurs `counts[i]` times. Only matched samples have gaps, as NaN.

    Lifetimes have `events`, 0 where censored. With `levels`, the values are places in that list.
    """

    values: Array
    counts: Array
    events: Array | None = None
    levels: Sequence[str] = ()
    date_text: Callable[[float], str] | None = None

    def only(self, kept: Array) -> Column:
        events = None if self.events is None else self.events[kept]
        return self._replace(values=self.values[kept], counts=self.counts[kept], events=events)

    def present(self) -> Column:
        return self.only(~np.isnan(self.values))

    def quartiles(self) -> list[float]:
        return list(quartiles(self.values[None], self.counts)[0].tolist())


class Contrast(NamedTuple):
    """A comparison of the samples at two places, with its p-value as it is to be printed."""

    first: int
    second: int
    text: str
    differs: bool


class Panel(NamedTuple):
    """`label` names what was measured, and `grouping` what the samples are.

    With `strata`, the columns are x and y of each stratum in turn.
    """

    label: str
    grouping: str
    names: Sequence[str]
    columns: list[Column]
    strata: Sequence[str] = ()
    mu: float = 0
    cdf: Callable[[Array], Any] | None = None
    contrasts: Sequence[Contrast] = ()
    alpha: float = 0.05
    mean_ranks: Sequence[float] = ()
    critical_difference: float | None = None  # the least between mean ranks that is significant

    @property
    def levels(self) -> Sequence[str]:
        return self.columns[0].levels


Notes = list[str]  # what a reader must be told about a picture


def room(ax: Axes) -> tuple[float, float]:
    """About how wide and high the axes will be, in points."""
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


# Samples side by side


def visible_range(columns: Sequence[Column]) -> tuple[float, float]:
    """All the finite values, unless in a large sample a few would flatten all the others."""
    values = np.concatenate([column.values for column in columns])
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    low, high = values.min(), values.max()
    if len(values) > MOST_DOTS:
        first, last = np.quantile(values, [0.01, 0.99])
        if 0 < 4 * (last - first) < high - low:
            low = first if first - low > (last - first) / 4 else low
            high = last if high - last > (last - first) / 4 else high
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


class _Swarm:
    """The values that are on the scale, and whether there is room for a dot each."""

    def __init__(self, ax: Axes, columns: Sequence[Column]) -> None:
        self.ax, self.columns = ax, [column.present() for column in columns]
        self.low, self.high = low, high = visible_range(columns)
        self.shown = [c.only((low <= c.values) & (c.values <= high)) for c in self.columns]
        self.hidden = sum(c.counts.sum() for c in self.columns) - sum(
            c.counts.sum() for c in self.shown
        )
        widest = max(
            np.bincount(_rows(c.values, low, high), c.counts).max(initial=1) for c in self.shown
        )
        self.unit = room(ax)[0] / (len(columns) + 0.2)  # points from one sample to the next
        self.diameter = min(4.5, BREADTH * self.unit / widest)
        self.fits = self.diameter >= 2 and max(c.counts.sum() for c in self.shown) <= MOST_DOTS

    def draw(self, colours: Sequence[str] = (DARK,), boxed: bool = True) -> Notes:
        colours = [colours[place % len(colours)] for place in range(len(self.columns))]
        for place, column in enumerate(self.columns):
            if column.counts.sum():
                self._box(place, column, boxed)
        if self.fits:
            for across, column, colour in zip(self.across(), self.shown, colours, strict=True):
                values = column.values.repeat(column.counts)
                self.ax.scatter(across, values, self.diameter**2, colour, linewidths=0, zorder=3)
        else:
            self._bars(colours)
        self.ax.set_xlim(-0.6, len(self.columns) - 0.4)
        return [
            "Bars show shares of each sample." * (not self.fits),
            f"Off the scale: {self.hidden:,}." * bool(self.hidden),
        ]

    def across(self) -> list[Array]:
        step = 1.05 * self.diameter / self.unit
        return [
            place + step * _seats(_rows(c.values.repeat(c.counts), self.low, self.high))
            for place, c in enumerate(self.shown)
        ]

    def _box(self, place: int, column: Column, boxed: bool) -> None:
        """Tukey's: whiskers reach the furthest values within 1.5 times the box's height."""
        ax, (median, q1, q3) = self.ax, column.quartiles()
        half = min(BREADTH / 2, 24 / self.unit) * (0.8 if self.fits else 0.25)
        above = 2 * (not self.fits)  # bars would hide the box
        if boxed and math.isfinite(q3 - q1):
            reach = 1.5 * (q3 - q1)
            near = column.values[(q1 - reach <= column.values) & (column.values <= q3 + reach)]
            ends = [near.min(initial=q1), near.max(initial=q3), q1, q3]
            low, high, q1, q3 = np.clip(ends, self.low, self.high)
            ax.plot([place] * 2, [low, high], color=INK, linewidth=0.7, zorder=1 + above)
            ax.fill(
                [place - half, place + half, place + half, place - half],
                [q1, q1, q3, q3],
                facecolor=PALE if self.fits else "white",
                edgecolor=INK,
                linewidth=0.7,
                zorder=2.1 + above,
            )
        if self.low <= median <= self.high:
            span = [place - half, place + half]
            ax.plot(span, [median] * 2, color=INK, solid_capstyle="butt", zorder=2.2 + above)

    def _bars(self, colours: Sequence[str]) -> None:
        low, high, columns = self.low, self.high, self.shown
        levels = np.unique(np.concatenate([column.values for column in columns]))
        gap = np.diff(levels).min() if len(levels) > 1 else 1
        if len(levels) <= 3 * ROWS:
            rows = [levels.searchsorted(column.values) for column in columns]
            height = 0.7 * max(gap, (high - low) / (4 * ROWS))
        else:
            height = (high - low) / ROWS
            if gap >= height / 100:  # or bins of rounded data would hold unequal numbers of values
                height = gap * max(1, round(height / gap))
            start = low - min(gap, height) / 2
            rows = [((column.values - start) / height).astype(np.int64) for column in columns]
            levels = start + height * (0.5 + np.arange(int((high - start) / height) + 1))
        counts = [np.bincount(r, c.counts, len(levels)) for r, c in zip(rows, columns, strict=True)]
        shares = [each / max(each.sum(), 1) for each in counts]
        longest = max(share.max() for share in shares)
        for place, (share, colour) in enumerate(zip(shares, colours, strict=True)):
            lengths = np.maximum(share[share > 0] / longest, 0.03) * BREADTH
            self.ax.barh(
                levels[share > 0], lengths, height, place - lengths / 2, color=colour, alpha=0.55
            )
        self.ax.use_sticky_edges = False


def _spaced(levels: Sequence[str]) -> tuple[range, Sequence[str]]:
    """No more of them than an axis can name."""
    step = math.ceil(len(levels) / MOST_WORDS)
    return range(0, len(levels), step), levels[::step]


def _name_values(ax: Axes, panel: Panel) -> None:
    # Numbers among the levels would otherwise be read as a scale.
    is_uneven = any(character.isdigit() for level in panel.levels or () for character in level)
    label = plain_label(panel.label, int(room(ax)[1] / 5), 2)
    ax.set_ylabel((label + "\n(in order, not to scale)" * is_uneven).strip())
    if panel.levels:
        places, words = _spaced(panel.levels)
        ax.set_yticks(places, [plain_label(word, 14, 2) for word in words])
    elif (text := panel.columns[0].date_text) is not None:
        ax.locator_params(axis="y", integer=True, nbins=6)
        ax.yaxis.set_major_formatter(lambda value, _: text(value))
    elif all((c.present().values == c.present().values.round()).all() for c in panel.columns):
        ax.locator_params(axis="y", integer=True, min_n_ticks=1)


def _name_places(
    ax: Axes, places: Any, names: Sequence[str], sizes: Sequence[str] = (), share: float = 1
) -> bool:
    """`share` of the axes' width is theirs. Says whether the sizes went into brackets."""
    width = int(share * room(ax)[0] / (len(names) + 0.2) / LETTER) + 1
    longest = max(len(word) for name in names for word in [*name.split(), ""])
    widest_size = max(map(len, sizes), default=0)
    if width > 16 or max(longest, widest_size + 2) <= width:
        is_tight = bool(sizes) and widest_size + 6 > width
        under = [f"\n({size})" if is_tight else f"\nn = {size}" for size in sizes]
        labels = (plain_label(name, max(width - 1, min(longest, width)), 3) for name in names)
        ax.set_xticks(places, list(map(str.__add__, labels, under or [""] * len(names))))
        return is_tight
    beside = [f" ({size})" for size in sizes] or [""] * len(names)
    ax.set_xticks(
        places,
        [plain_label(name, 20, 1) + size for name, size in zip(names, beside, strict=True)],
        rotation=45 if width > 3 else 90,
        rotation_mode="anchor",
        ha="right",
        va="center",
    )
    return bool(sizes)


def _name_axis(ax: Axes, name: str, has_sizes: bool = False, share: float = 1) -> None:
    label = plain_label(name, int(room(ax)[0] / 5), 2)
    ax.set_xlabel(f"{label} {'(n)' * has_sizes}".strip(), x=share / 2)


def _name_samples(ax: Axes, panel: Panel, share: float = 1) -> None:
    sizes = [f"{column.present().counts.sum():,}" for column in panel.columns]
    has_sizes = _name_places(ax, range(len(sizes)), panel.names, sizes, share)
    _name_axis(ax, panel.grouping, has_sizes, share)


def _headroom(ax: Axes, points: float) -> Callable[[float], float]:
    """Makes room above the data, and returns the map from points above them to the scale."""
    (low, high), height = ax.get_ylim(), room(ax)[1]
    per_point = (high - low) / max(height - points, height / 3)
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.spines["left"].set_bounds(low, high)
    ax.set_ylim(low, high + points * per_point)
    return lambda above: high + above * per_point


def _legend(ax: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    # matplotlib leaves out a label that starts with an underscore.
    labels = [" " + plain_label(name, 22, 1) for name in names]
    across = max(1, min(len(names), int(room(ax)[0] / (LETTER * max(map(len, labels)) + 28))))
    _headroom(ax, 4 + LINE * math.ceil(len(names) / across))
    ax.legend(handles, labels, loc="upper center", ncols=across, columnspacing=1, **_LEGEND)


_LEGEND: dict[str, Any] = {
    **{"frameon": False, "fontsize": "small", "labelspacing": 0.3, "handletextpad": 0.1},
    **{"borderaxespad": 0, "borderpad": 0},
}


# Which samples differ


def _mark_contrasts(ax: Axes, panel: Panel) -> Notes:
    contrasts, count = panel.contrasts, len(panel.columns)
    if not contrasts:
        return []
    if len(contrasts) <= MOST_BRACKETS:
        _brackets(ax, contrasts)
        return []
    controls = {contrast.second for contrast in contrasts}
    if len(controls) == 1:
        texts = {each.first: each.text.removeprefix("p ").removeprefix("= ") for each in contrasts}
        labels = [texts.get(place, "control" * (place in controls)) for place in range(count)]
        note = "Each is against the control."
    else:
        labels = letters(count, contrasts)
        note = f"Groups that share a letter do not differ significantly at {panel.alpha:g}."
    width = LETTER * max(map(len, labels))
    upright = width < room(ax)[0] / (count + 0.2)
    above = _headroom(ax, 4 + (LINE if upright else width))
    for place, label in enumerate(labels):
        ax.text(
            place,
            above(2),
            label,
            ha="center",
            va="bottom",
            size="small",
            rotation=90 * (not upright),
        )
    return [note]


def bracket_tiers(contrasts: Sequence[Contrast]) -> dict[Contrast, int]:
    """The shortest go lowest, and a tier holds those that do not overlap."""
    tiers: dict[Contrast, int] = {}
    for contrast in sorted(contrasts, key=lambda each: abs(each.first - each.second)):
        low, high = sorted(contrast[:2])
        below = (t for other, t in tiers.items() if min(other[:2]) < high and low < max(other[:2]))
        tiers[contrast] = 1 + max(below, default=-1)
    return tiers


def _brackets(ax: Axes, contrasts: Sequence[Contrast]) -> None:
    tiers, step = bracket_tiers(contrasts), LINE + 4
    above = _headroom(ax, 3 + step * (1 + max(tiers.values())))
    unit = room(ax)[0] / np.ptp(ax.get_xlim())
    crowded = any(LETTER * len(c.text) > unit * abs(c.first - c.second) for c in contrasts)
    for contrast, tier in tiers.items():
        (left, right), bar = sorted(contrast[:2]), 5 + step * tier
        across = [left + 0.04] * 2 + [right - 0.04] * 2
        ax.plot(across, [above(bar - 3), *[above(bar)] * 2, above(bar - 3)], color=INK, lw=0.7)
        text = contrast.text.removeprefix("p ").removeprefix("= ") if crowded else contrast.text
        ax.text((left + right) / 2, above(bar + 0.5), text, ha="center", va="bottom", size="small")


def alike_sets(count: int, contrasts: Sequence[Contrast]) -> list[list[int]]:
    """The largest sets of samples of which no two differ, by Piepho's (2004) insert-and-absorb."""
    sets = {frozenset(range(count))}
    for first, second, _, differs in contrasts:
        split = {each for each in sets if differs and {first, second} <= each}
        sets -= split
        parts = {each - {place} for each in split for place in (first, second)}
        sets |= {part for part in parts if not any(part < other for other in sets | parts)}
        if len(sets) > 10 * len(ascii_letters):
            break
    if len(sets) > len(ascii_letters):
        raise TooLargeError(
            f"These comparisons need more than {len(ascii_letters)} letters. Draw fewer groups."
        )
    return sorted(map(sorted, sets))


def letters(count: int, contrasts: Sequence[Contrast]) -> list[str]:
    named = list(zip(ascii_letters, alike_sets(count, contrasts), strict=False))
    return ["".join(name for name, members in named if place in members) for place in range(count)]


# The pictures, one for each design


def _ratings(panel: Panel) -> dict[float, str]:
    """The answers, if the values are words, or a few small integers that often recur."""
    if panel.levels:
        return dict(enumerate(panel.levels)) if len(panel.levels) <= MOST_WORDS else {}
    columns = [column.present() for column in panel.columns]
    values = np.unique(np.concatenate([column.values for column in columns]))
    recur = sum(column.counts.sum() for column in columns) >= max(4 * len(values), 5 * len(columns))
    if len(values) <= MOST_RATINGS and recur and np.isin(values, range(-5, 11)).all():
        return {value: f"{value + 0:g}" for value in values.tolist()}
    return {}


def _stacked(ax: Axes, panel: Panel, answers: dict[float, str]) -> Notes:
    from matplotlib import colormaps

    counts = np.array([[c.counts[c.values == a].sum() for c in panel.columns] for a in answers])
    shares = 100 * counts / np.maximum(counts.sum(axis=0), 1)
    labels = [" " + plain_label(name, 12, 2).replace("\n", "\n ") for name in answers.values()]
    key = 22 + LETTER * max(len(line) for label in labels for line in label.splitlines())
    (width, height), places = room(ax), np.arange(len(panel.columns))
    share = max(1 - key / width, 0.5)
    bars, depths = [], np.linspace(0.08, 0.95, len(answers))
    for row, (top, depth) in enumerate(zip(shares.cumsum(axis=0), depths, strict=True)):
        colour = colormaps["Blues"](depth)
        bars.append(
            ax.bar(places, shares[row], BREADTH, top - shares[row], color=colour, ec=INK, lw=0.4)
        )
        for place, (count, part) in enumerate(zip(counts[row], shares[row], strict=True)):
            fits = LETTER * len(f"{count:,}") < BREADTH * share * width / len(places)
            if fits and part / 100 * height > LINE * 0.9:
                ink = "white" if depth > 0.55 else INK
                middle = top[place] - part / 2
                ax.text(place, middle, f"{count:,}", color=ink, size="x-small", **_CENTRED)
    ax.set_xlim(-0.6, -0.6 + (len(places) + 0.2) / share)
    ax.spines["bottom"].set_bounds(-0.6, len(places) - 0.4)
    ax.set_ylim(0, 100)
    ax.set_ylabel(plain_label(f"{panel.label or 'answers'} (%)", int(height / 5), 2))
    ax.legend(bars[::-1], labels[::-1], loc="lower right", handlelength=1, **_LEGEND)
    _name_samples(ax, panel, share)
    return _mark_contrasts(ax, panel)


_CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline"}


def groups(ax: Axes, panel: Panel) -> Notes:
    if answers := _ratings(panel):
        return _stacked(ax, panel, answers)
    return _boxes(ax, panel)


def _boxes(ax: Axes, panel: Panel) -> Notes:
    notes = _Swarm(ax, panel.columns).draw()
    _name_samples(ax, panel)
    _name_values(ax, panel)
    return notes + _mark_contrasts(ax, panel)


def _joined(ax: Axes, panel: Panel) -> Notes | None:
    """A line for each pair or block, if they are few enough to follow."""
    swarm, answers = _Swarm(ax, panel.columns), _ratings(panel)
    size = panel.columns[0].counts.sum()
    if answers and (panel.levels or not swarm.fits or size > MOST_LINES / 3):
        return _stacked(ax, panel, answers)
    if size > MOST_LINES or swarm.hidden or not swarm.fits:
        return None
    values = np.array([column.values.repeat(column.counts) for column in panel.columns])
    across = np.full(values.shape, np.nan)
    across[~np.isnan(values)] = np.concatenate(swarm.across())
    ax.plot(across, values, color="#8794a3", linewidth=0.7 if size < 40 else 0.35, zorder=1)
    swarm.draw(boxed=False)
    _name_samples(ax, panel)
    _name_values(ax, panel)
    return ["Bars mark the medians.", *_mark_contrasts(ax, panel)]


def pairs(ax: Axes, panel: Panel) -> Notes:
    x, *others = panel.columns
    if not others:
        notes = _boxes(ax, panel)
    elif (joined := _joined(ax, panel)) is not None:
        return joined
    elif len(others) > 1 or panel.levels:
        return _boxes(ax, panel)
    else:
        with np.errstate(invalid="ignore"):
            differences = np.where(x.values == others[0].values, 0, x.values - others[0].values)
        # Differences that are equal as typed may differ in their last digits.
        unit = 10 ** (np.floor(np.log10(np.abs(visible_range([x, *others])).max() or 1)) - 12)
        column = Column((differences / unit).round() * unit, x.counts)
        label = f"difference in {panel.label}" if panel.label else "difference"
        notes = _boxes(ax, Panel(label, "", [" \N{MINUS SIGN} ".join(panel.names)], [column]))
    ax.axhline(panel.mu, color=INK, linewidth=0.7, linestyle=":")
    return notes


def blocks(ax: Axes, panel: Panel) -> Notes:
    if panel.mean_ranks:
        return _critical_difference(ax, panel)
    if (joined := _joined(ax, panel)) is not None:
        return joined
    within = pd.DataFrame([column.values for column in panel.columns]).rank().to_numpy()
    columns = [Column(row, panel.columns[0].counts) for row in within]
    label = f"rank of {panel.label or 'the value'} within its block"
    ranked = panel._replace(label=label, columns=columns)
    ranks = np.unique([column.present().values for column in columns]).tolist()
    if len(ranks) <= 11:
        return _stacked(ax, ranked, {rank: f"{rank:g}" for rank in ranks})
    return _boxes(ax, ranked)


def _critical_difference(ax: Axes, panel: Panel) -> Notes:
    """Demšar's (2006) diagram."""
    means, difference = np.array(panel.mean_ranks), panel.critical_difference
    count, order, width = len(means), means.argsort(kind="stable").tolist(), room(ax)[0]
    half = (count + 1) // 2
    labels = [plain_label(name, int(width / 3 / LETTER), 3) for name in panel.names]
    # Each name lies on its line, so it needs a margin only where its mean rank is near an end.
    lengths = np.array([LETTER * max(4, *map(len, label.split("\n"))) + 8 for label in labels])
    left, right, per_rank = order[:half], order[half:], width / (count - 1)
    while True:
        before = max(4, *(lengths - (means - 1) * per_rank)[left]) / per_rank
        after = max(4, *(lengths - (count - means) * per_rank)[right]) / per_rank
        if (before + count - 1 + after) * per_rank <= width or per_rank * count < width / 4:
            break
        per_rank *= 0.97
    if len({contrast.second for contrast in panel.contrasts}) == 1:
        control = panel.contrasts[0].second
        sets = [[control, *(each.first for each in panel.contrasts if not each.differs)]]
        note = "The bar joins the control to those that do not differ significantly from it"
    else:
        sets = alike_sets(count, panel.contrasts)
        note = "Bars join treatments that do not differ significantly"
    spans = sorted((means[each].min(), means[each].max()) for each in sets if len(each) > 1)
    for row, (low, high) in enumerate(spans, 1):
        ends = [low - 2 / per_rank, high + 2 / per_rank]
        ax.plot(ends, [-6 * row] * 2, color=DARK, linewidth=3, solid_capstyle="butt", zorder=3)
    step = 5 + LINE * max(label.count("\n") + 2 for label in labels)
    for places, end, side in (left, 1 - before, "left"), (right[::-1], count + after, "right"):
        for row, place in enumerate(places, 1):
            depth = LINE - 6 * len(spans) - step * row
            ax.plot([means[place]] * 2 + [end], [0, depth, depth], color=INK, linewidth=0.7)
            ax.text(end, depth + 1, labels[place], ha=side, va="bottom", size="small")
            ax.text(end, depth - 2, fixed(means[place], 2), ha=side, va="top", size="x-small")
    ax.plot([1, count], [0, 0], color=INK, linewidth=0.8)
    for rank in range(1, count + 1, 1 + count // 12):
        ax.plot([rank] * 2, [0, 3], color=INK, linewidth=0.8)
        ax.text(rank, 4, str(rank), ha="center", va="bottom", size="small")
    ax.text((1 + count) / 2, 21, "mean rank (1 is the lowest)", size="small", **_CENTRED)
    if difference is not None:
        ax.plot([1, 1 + difference], [34, 34], "|-", color=INK, linewidth=1, markersize=5)
        ax.text(1, 38, f"critical difference = {difference:.3g}", va="bottom", size="small")
    ax.set_xlim(1 - before, count + after)
    ax.set_ylim(-6 * len(spans) - step * half, 30 if difference is None else 52)
    ax.set_axis_off()
    if not spans:
        return [f"Every comparison is significant at {panel.alpha:g}."]
    return [f"{note} at {panel.alpha:g}."]


def strata(ax: Axes, panel: Panel) -> Notes:
    names, columns = panel.strata[:MOST_STRATA], panel.columns[: 2 * MOST_STRATA]
    notes = _Swarm(ax, columns).draw((DARK, LIGHT))
    sizes = [
        f"{x.counts.sum()} + {y.counts.sum()}"
        for x, y in zip(columns[::2], columns[1::2], strict=True)
    ]
    _name_axis(ax, panel.grouping, _name_places(ax, np.arange(0.5, len(columns), 2), names, sizes))
    _name_values(ax, panel)
    low, high = ax.get_ylim()
    ax.vlines(np.arange(1.5, len(columns) - 1, 2), low, high, color=KEPT, linewidth=0.5)
    ax.set_ylim(low, high)
    _legend(ax, [ax.scatter([], [], 20, colour) for colour in (DARK, LIGHT)], panel.names)
    more = len(panel.strata) > MOST_STRATA
    return [*notes, f"First {MOST_STRATA} of {len(panel.strata):,} strata." * more]


def scatter(ax: Axes, panel: Panel) -> Notes:
    x, y = panel.columns
    (left, right), (bottom, top) = visible_range([x]), visible_range([y])
    seen = (left <= x.values) & (x.values <= right) & (bottom <= y.values) & (y.values <= top)
    points, where = np.unique(x.values[seen] + 1j * y.values[seen], return_inverse=True)
    counts, hidden = np.bincount(where, x.counts[seen]), x.counts[~seen].sum()
    notes = [f"Off the scale: {hidden:,}." * bool(hidden)]
    if len(points) > MOST_POINTS:
        cells = ax.hexbin(
            points.real,
            points.imag,
            counts,
            reduce_C_function=np.sum,
            gridsize=35,
            bins="log",
            cmap="viridis_r",
            linewidths=0,
        )
        ax.figure.colorbar(cells, ax=ax, label="pairs").ax.tick_params(labelsize="small")
    else:
        one, most = 18 if len(points) < 200 else 6, counts.max(initial=1)
        areas = counts * min(one, max(3 * one, min(200, 8_000 / max(len(points), 1))) / most)
        ax.scatter(points.real, points.imag, np.maximum(areas, 2), DARK, linewidths=0)
        notes.append("Areas show how many pairs are equal." * bool(most > 1))
        for point, count, area in zip(points, counts, areas, strict=True):
            if count > 1 and len(points) <= 50:
                _count_beside(ax, (point.real, point.imag), count, (area**0.5 / 2 + 1, 1))
        ax.margins(0.08)
    _name_values(ax, panel._replace(label=panel.names[1], columns=[y]))
    _name_axis(ax, panel.names[0])
    if x.levels:
        _name_places(ax, *_spaced(x.levels))
    elif (text := x.date_text) is not None:
        ax.locator_params(axis="x", integer=True, nbins=2)
        ax.xaxis.set_major_formatter(lambda value, _: text(value))
    elif (x.values == x.values.round()).all():
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return notes


def _count_beside(ax: Axes, point: Any, count: float, offset: tuple[float, float]) -> None:
    ax.annotate(f"{count:,.0f}", point, offset, textcoords="offset points", size="x-small")


def sequence(ax: Axes, panel: Panel) -> Notes:
    (column,) = panel.columns
    first = slice(MOST_IN_SEQUENCE)
    shown = column.values[first].repeat(column.counts[first].clip(max=MOST_IN_SEQUENCE))[first]
    kinds = np.unique(column.values)
    middle = column.quartiles()[0] if len(kinds) > 2 else kinds.mean()
    places = np.arange(1, len(shown) + 1)
    colours = np.where(shown == middle, KEPT, np.where(shown > middle, DARK, LIGHT))
    ax.plot(places, shown, color=KEPT, linewidth=0.8, zorder=1)
    ax.scatter(places, shown, 18 if len(shown) < 60 else 6, colours.tolist(), linewidths=0)
    if len(kinds) > 2:
        ax.axhline(middle, color=INK, linewidth=0.7, linestyle=":")
    ax.margins(y=0.4 if len(kinds) <= 2 else 0.05)
    ax.set_xlabel("place in the sequence")
    ax.locator_params(axis="x", integer=True)
    _name_values(ax, panel._replace(label=panel.label or panel.names[0]))
    total = column.counts.sum()
    return [
        "The dotted line is the median." * (len(kinds) > 2),
        f"First {len(shown)} of {total:,}." * bool(len(shown) < total),
    ]


def _thinned(steps: int) -> slice:
    """Far more steps than pixels would only make the file large."""
    return slice((steps - 1) % (steps // MOST_STEPS + 1), None, steps // MOST_STEPS + 1)


def survival(ax: Axes, panel: Panel) -> Notes:
    curves = [kaplan_meier(*column[:3]) for column in panel.columns]
    start, lines, is_ticked = min(0.0, visible_range(panel.columns)[0]), [], False
    for place, (times, share, _, censored) in enumerate(curves):
        kept, colour = _thinned(len(times)), (DARK, LIGHT, INK)[place % 3]
        style: dict[str, Any] = {
            "color": colour,
            "linestyle": LINE_STYLES[place % 4],
            "linewidth": 1.2,
        }
        lines += ax.step([start, *times[kept]], [1, *share[kept]], where="post", **style)
        if 0 < len(marks := np.flatnonzero(censored)) <= MOST_LINES:
            ax.plot(times[marks], share[marks], "|", color=colour, markersize=6)
            is_ticked = True
    ax.set_ylim(0, 1.02)
    ax.set_yticks(np.linspace(0, 1, 6))
    ax.set_xlabel(plain_label(panel.label or "time", int(room(ax)[0] / 5), 1))
    _legend(ax, lines, panel.names)

    # The table stands within the axes, under the scale, so that no layout can cut it off.
    depth, height, top = 3 * LINE + LINE * (len(curves) + 1), room(ax)[1], ax.get_ylim()[1]
    per_point = top / max(height - depth, height / 3)
    ax.set_ylim(-depth * per_point, top)
    ax.spines["bottom"].set_position(("data", 0))
    ax.set_ylabel(
        "share without the event", y=(depth + 0.5 / per_point) / (depth + top / per_point)
    )
    ax.locator_params(axis="x", nbins=7 if max(c.at_risk[0] for c in curves) < 1000 else 5)
    left, right = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if start <= tick <= right]
    ax.set_xticks(ticks)
    ax.text(left, -3.3 * LINE * per_point, "Number at risk", va="center", size="small")
    for row, (name, curve) in enumerate(zip(panel.names, curves, strict=True), 1):
        y = -(3.3 + row) * LINE * per_point
        at_risk = np.append(curve.at_risk, 0)[curve.times.searchsorted(ticks)]
        ax.annotate(
            plain_label(name, 14, 1),
            (left, y),
            (-6, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            size="small",
            annotation_clip=False,
        )
        for tick, count in zip(ticks, at_risk, strict=True):
            ax.text(tick, y, f"{count:,.0f}", ha="center", va="center", size="small")
    listed = (
        f"{panel.names[c.first]} vs {panel.names[c.second]}, {c.text}" for c in panel.contrasts
    )
    return [
        f"{'; '.join(listed)}." * (len(curves) > 2),
        "Ticks mark censored times." * is_ticked,
        "The curves pool the strata." * bool(panel.strata),
    ]


def cdf(ax: Axes, panel: Panel) -> Notes:
    (column,) = panel.columns
    values, above, *_ = kaplan_meier(*column[:3])
    kept = _thinned(len(values))
    curves = ax.step([values[0], *values[kept]], [0, *1 - above[kept]], where="post", color=DARK)
    if panel.cdf is not None:
        grid = np.linspace(*visible_range([column]), 200)
        curves += ax.plot(grid, panel.cdf(grid), "--", color=INK, linewidth=1)
    ax.set_yticks(np.linspace(0, 1, 6))
    _name_axis(ax, panel.label or panel.names[0])
    ax.set_ylabel("share up to this value")
    _legend(ax, curves, ["data", "null hypothesis"][: len(curves)])
    return []


PICTURES: dict[str, Callable[[Axes, Panel], Notes]] = {
    draw.__name__: draw
    for draw in (groups, pairs, blocks, strata, scatter, sequence, survival, cdf)
}
