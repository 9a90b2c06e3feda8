"""The data of an analysis in pictures: a figure for a paper, or beside each null distribution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.analyzing import Adjustment, Analysis, gathered, sorted_keywords
from ranktables.analysis.findings import SINGLE_STEP, Findings, family_words
from ranktables.analysis.gathering import Comparison, Gathering, Sample
from ranktables.analysis.running import by_stratum, date_text, is_present, restricted, taken
from ranktables.core.design_types import DesignType
from ranktables.core.rank_test import find_any_test
from ranktables.datafiles.formats import Path
from ranktables.datafiles.reading import warn_of
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.export import data_pictures
from ranktables.export.data_pictures import LETTER, LINE, PICTURES, Column, Contrast, Panel, room
from ranktables.export.figures import picture_format, plain_label, require_matplotlib, save_figure
from ranktables.export.nulls import draw_largest, draw_null
from ranktables.export.result_rows import (
    DOUBT,
    MARKS,
    ONE_MEDIAN,
    Row,
    assumes_one_median,
    direction,
    is_adjusted,
    is_doubtful,
    plain_row,
    printed_p,
    rank_test,
    why_inexact,
)
from ranktables.export.sheets import with_symbols
from ranktables.lookup.arguments import Number
from ranktables.store.files import PathLike
from ranktables.wording import statistic_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS, MOST_NULLS, MOST_GROUPS = 12, 21, 60
COLUMN_WIDTH, PRINT_DPI = 3.4, 300  # inches, and dots to the inch
_SHARED_PICTURES = "groups", "pairs", "blocks", "survival"  # these can show many samples at once


def plot_data(
    data: pd.DataFrame | Path,
    test: str,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    adjust: Adjustment | None = None,
    confidence: Number = 0.95,
    **keywords: Any,
) -> Any:
    """Run a test as `analyze` does, with its keywords, and draw the data with the p-values.

    The figure is one column wide, and the matplotlib Axes are returned. Several outcomes or levels
    of `by` get a panel each, and then an array of Axes is returned, or taken as `ax`. Letters and
    the critical difference are at the level 1 - `confidence`.

    >>> feeds = pd.DataFrame({"feed": list("aaabbb"), "weight": [1, 2, 3, 4, 5, 7]})
    >>> plot_data(feeds, "mann_whitney", value="weight", group="feed").get_ylabel()
    'weight'
    """
    require_matplotlib()
    found = find_any_test(test)
    request, reading = sorted_keywords(found, keywords)
    analysis = Analysis(found, request, adjust, confidence, keywords, singly=True)
    gathering = gathered(data, found, request, reading)
    check_figure(analysis, gathering)
    findings = analysis.of(gathering)
    scenes = scenes_of(findings, analysis, gathering)
    if ax is None:
        from matplotlib import pyplot

        axes = _grid(pyplot.figure(), scenes)
        pyplot.gcf().set_dpi(150)
    else:
        axes = np.ravel(np.array(ax, object)).tolist()
        if len(axes) != len(scenes):
            raise ArgumentError(f"These tests take {len(scenes)} axes, and ax has {len(axes)}.")
    for each, scene in zip(axes, scenes, strict=True):
        draw(each, scene)
    warn_of(findings.notes)
    return axes[0] if len(axes) == 1 else np.array(axes, object)


def check_figure(analysis: Analysis, gathering: Gathering) -> None:
    """Refuses what would not fit, before the tests are run."""
    is_shared = analysis.test.design_type.picture in _SHARED_PICTURES
    panels = gathering.size // len(gathering.pairs) if is_shared else gathering.size
    _check_count("A figure", MOST_PANELS, "panels", panels)
    _check_count("A figure", MOST_GROUPS, "groups", len(gathering.names))


def check_plot(analysis: Analysis, gathering: Gathering) -> None:
    tests = gathering.size
    if analysis.posthoc:  # the comparisons share a row, under that of the overall test
        tests = tests // len(gathering.pairs) * (2 if analysis.runner else 1)
    _check_count("A plot", MOST_NULLS, "tests", tests)


def _check_count(what: str, most: int, things: str, count: int) -> None:
    if count > most:
        raise TooLargeError(
            f"{what} shows at most {most} {things}, and these are {count:,}. "
            "Choose fewer outcomes or groups."
        )


def check_picture(path: PathLike) -> None:
    picture_format(path)
    require_matplotlib()


def save_paper_figure(
    findings: Findings, analysis: Analysis, gathering: Gathering | None, path: PathLike
) -> None:
    from matplotlib.figure import Figure

    figure, scenes = Figure(), scenes_of(findings, analysis, gathering)
    for ax, scene in zip(_grid(figure, scenes), scenes, strict=True):
        draw(ax, scene)
    save_figure(figure, path, PRINT_DPI)


def save_nulls_figure(findings: Findings, analysis: Analysis, path: PathLike) -> None:
    save_figure(nulls_figure(findings, analysis), path)


def nulls_figure(findings: Findings, analysis: Analysis) -> Figure:
    """A row for each test that has a result: its data, and its null distribution."""
    from matplotlib.figure import Figure

    runs = findings.runs
    tests = [
        [*own] for _, own in groupby(_answered(findings), lambda i: id(runs[i].entire or runs[i]))
    ]
    figure = Figure(figsize=(10, 4.6 * len(tests)), layout="constrained")
    for places, row in zip(tests, figure.subfigures(len(tests), squeeze=False).flat, strict=True):
        run, (left, right) = runs[places[0]], row.subplots(1, 2)
        draw(left, _scene(findings, analysis, run.entire or run.comparison, places))
        if run.result is not None:
            draw_null(right, run.result)
        elif run.posthoc is not None:
            draw_largest(right, run.posthoc)
    return figure


class Scene(NamedTuple):
    """One panel: the data, how they are drawn, and the words above them."""

    panel: Panel
    picture: str
    title: str
    heading: list[str]


def _answered(findings: Findings) -> list[int]:
    places = [i for i, record in enumerate(findings.records) if record.get("method")]
    if not places:
        raise ArgumentError("There is nothing to plot: no test has a result.")
    return places


def scenes_of(findings: Findings, analysis: Analysis, gathering: Gathering | None) -> list[Scene]:
    """The tests must have been run singly."""

    def position(place: int) -> Any:
        return findings.records[place]["position"]

    places = _answered(findings)
    if analysis.posthoc:
        entire = {position(i): run.entire for i, run in enumerate(findings.runs) if run.entire}
    elif gathering is None or analysis.test.design_type.picture not in _SHARED_PICTURES:
        return [_scene(findings, analysis, findings.runs[i].comparison, [i]) for i in places]
    else:
        notes = len(gathering.table.notes)
        entire = {
            (each.level, outcome): restricted(each, np.array([row]))
            for each in gathering.comparisons(together=True)
            for row, (outcome, _) in enumerate(each.outcomes)
        }
        del gathering.table.notes[notes:]  # the tests made their own
    return [_scene(findings, analysis, entire[at], [*own]) for at, own in groupby(places, position)]


def _scene(findings: Findings, analysis: Analysis, data: Comparison, places: list[int]) -> Scene:
    """`places` are those of the tests on all of `data`, or on pairs of its samples."""
    design, posthoc = analysis.test.design_type, findings.runs[places[-1]].posthoc
    rows = [plain_row(findings.records[place]) for place in places]
    tested = [[each.name for each in findings.runs[place].comparison.samples] for place in places]
    samples = [sample for sample in data.samples if is_present(sample).any()]
    # A subject with a gap is still in some of the pairs, unless they are ranked jointly.
    fewest = len(samples) if posthoc else len(tested[0])
    panel = _panel(data, samples, design, rows[0], fewest)
    if posthoc:
        overall = [row for row in rows if not rank_test(row).compares_pairs]
    else:
        overall = rows if len(rows) == 1 and fewest == len(samples) else []
    contrasts, alpha, names = [], float(analysis.alpha), [sample.name for sample in samples]
    for row, own in zip(rows, tested, strict=True):
        if len(own) == 2 and not (posthoc and row in overall):
            first, second = (0, 1) if row in overall else map(names.index, own)
            text = _p_clause(row, is_adjusted(row))
            contrasts.append(Contrast(first, second, text, row["adjusted_pvalue"] <= alpha))
    cdf: Any = analysis.options.get("cdf")
    panel = panel._replace(contrasts=contrasts, alpha=alpha, cdf=getattr(cdf, "cdf", cdf))
    heading = list(map(_result_words, overall))
    heading += [_comparison_words(rows[len(overall) :])] if len(overall) < len(rows) else []
    heading += [f"{DOUBT}."] * any(map(is_doubtful, rows))
    heading += [ONE_MEDIAN] * assumes_one_median(rows[0])
    if posthoc and design.matched:
        panel = panel._replace(mean_ranks=posthoc.mean_ranks)
        if analysis.adjust == SINGLE_STEP:
            size, is_exact = posthoc.critical_difference(alpha)
            panel = panel._replace(critical_difference=size and size / posthoc.sizes[1])
            if size is None:
                heading.append(f"With so few blocks no difference is significant at {alpha:g}.")
            else:
                heading.append(
                    f"The critical difference is {'exact' if is_exact else 'approximate'}."
                )
    return Scene(panel, design.picture, findings.title(places[0]), heading)


def _panel(
    data: Comparison, samples: list[Sample], design: DesignType, row: Row, fewest: int
) -> Panel:
    """Of matched samples, it has the subjects with at least `fewest` values."""
    kept = [is_present(sample)[0] for sample in samples]
    if design.matched:
        kept = [np.sum(kept, axis=0) >= fewest] * len(samples)
    samples = list(map(taken, samples, kept))
    outcome, strata, grouping = data.outcomes[0][1], list(data.strata), row["group_column"]
    label, unit = "" if outcome is None else str(outcome), data.unit * (not samples[0].date_unit)
    is_pair = design.most and len(samples) < 3
    unnamed = [label or "x", "y"] if is_pair else map(str, range(1, len(samples) + 1))
    names = [sample.name or name for sample, name in zip(samples, unnamed, strict=False)]
    if strata and not design.takes_events:  # survival curves pool their strata
        pairs = dict(by_stratum(samples))
        strata, grouping = [strata[code] for code in pairs], row["strata_columns"]
        samples = [sample for pair in pairs.values() for sample in pair]
    return Panel(
        label=f"{label} ({unit})" if label and unit else label or unit,
        grouping=grouping,
        names=names,
        columns=list(map(_column, samples)),
        strata=strata,
        mu=row["mu"] or 0,
    )


def _column(sample: Sample) -> Column:
    values, levels = sample.values[0], sample.categories or ()
    if any(isinstance(value, str) for value in values[:1]):  # a sequence of two kinds
        words, values = np.unique(values, return_inverse=True)
        levels = tuple(words)
    counts = np.ones(len(values), np.int64) if sample.counts is None else sample.counts
    dates = partial(date_text, unit=sample.date_unit) if sample.date_unit else None
    return Column(values.astype(float), counts, sample.events, list(map(str, levels)), dates)


def _p_clause(row: Row, adjusted: bool) -> str:
    text, mark = printed_p(row, adjusted)
    return f"p {f'{text[0]} {text[1:].strip()}' if text[0] in '<>' else f'= {text}'}{mark}"


def _method_words(row: Row) -> str:
    return f"{row['method']}: {why_inexact(row)}" if row["method"] in MARKS else "exact"


def _result_words(row: Row) -> str:
    test, sides = rank_test(row), direction(row)
    shift = f", against a shift of {row['mu']:g}" if row["mu"] else ""
    unchanged = f" Unchanged: {row['n_zero']:,.0f}." if row["n_zero"] else ""
    statistic = f"{with_symbols(test.symbol)} = {statistic_text(row['statistic'])}"
    words = (
        f"{test.title}{f', {sides}' * bool(sides)}{shift}: {statistic}, "
        f"{'raw ' * is_adjusted(row)}{_p_clause(row, False)} ({_method_words(row)})"
    )
    if is_adjusted(row):
        words += f"; {_p_clause(row, True)} adjusted for {family_words(row)}"
    return f"{words}.{unchanged}"


def _comparison_words(rows: list[Row]) -> str:
    row, adjusted = rows[0], is_adjusted(rows[0])
    marks = {printed_p(each, adjusted)[1] for each in rows}
    inexact = ", ".join(f"{mark}{method}" for method, mark in MARKS.items() if mark in marks)
    exactness = f"exact, or {inexact}" if inexact and "" in marks else inexact or "exact"
    how = f"adjusted for {family_words(row)}" if adjusted else "raw, not adjusted"
    is_control = len({each["y"] for each in rows}) == 1 and bool(row["y"])
    sides = direction(row, ["each", row["y"]] if is_control else ["the earlier", "the later"])
    return f"{rank_test(row).title}s{f', {sides}' * bool(sides)}: p-values ({exactness}) are {how}."


def _grid(figure: Figure, scenes: list[Scene]) -> list[Axes]:
    """Panels of one column's width, or of two columns' for many groups."""
    groups = max(len(scene.panel.columns) for scene in scenes)
    width = COLUMN_WIDTH * (1 if groups <= 10 else 2 if groups <= 30 else 3)
    across = min(len(scenes), 2 if groups <= 10 else 1)
    down = math.ceil(len(scenes) / across)
    figure.set_size_inches(across * width, down * max(map(_height, scenes)))
    figure.set_layout_engine("constrained")
    return [figure.add_subplot(down, across, place + 1) for place in range(len(scenes))]


def _height(scene: Scene) -> float:
    """In inches: the data's own, and that of the lines of words, brackets or numbers at risk."""
    panel = scene.panel
    lines = sum(1 + len(text) // 42 for text in [scene.title, *scene.heading] if text)
    if panel.mean_ranks:
        each = 1.5 + min(3, 1 + max(map(len, panel.names)) // 14)
        return 0.8 + (lines + 2 + each * math.ceil(len(panel.names) / 2)) * LINE / 72
    if PICTURES[scene.picture] is data_pictures.survival:
        lines += 3 + len(panel.columns) + len(panel.contrasts) // 2
    elif len(panel.contrasts) <= data_pictures.MOST_BRACKETS:
        lines += 1 + max(data_pictures.bracket_tiers(panel.contrasts).values(), default=-1)
    else:
        lines += 5
    return 2.7 + lines * LINE / 72


def draw(ax: Axes, scene: Scene) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    notes = " ".join(filter(None, PICTURES[scene.picture](ax, scene.panel)))
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize("small")
        axis.get_offset_text().set_fontsize("small")
    is_narrow = room(ax)[0] < 250
    width = int(room(ax)[0] / (0.84 * LETTER if is_narrow else LETTER))
    texts = [scene.title, " ".join([*scene.heading, notes])]
    lines = [plain_label(text, width, 12) for text in texts if text]
    ax.set_title("\n".join(lines), fontsize="x-small" if is_narrow else "small", loc="left")
