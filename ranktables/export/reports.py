"""Results of tests as a paper prints them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.export.printed import PrintedTable
from ranktables.export.report_rows import Results, Row, plain_rows
from ranktables.export.rounding import fixed, p_text, shift_text, statistic_text
from ranktables.export.sheets import DASH, Cell, Sheet, Verbatim
from ranktables.wording import number_text

MARKS = {"approximate": "\N{DAGGER}", "simulated": "\N{DOUBLE DAGGER}"}
SWAPPED = "\N{SECTION SIGN}"
ADJUSTMENTS = {"holm": "Holm", "bonferroni": "Bonferroni", "bh": "Benjamini-Hochberg"}


class Column(NamedTuple):
    name: str
    cells: list[Cell]

    @property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    @property
    def is_blank(self) -> bool:
        return all(cell.text in ("", DASH) for cell in self.cells)


def report(results: Results) -> PrintedTable:
    """A table for a paper, from the DataFrame of `analyze`, or from a test's Result.

    A list joins several of them, and so does a dict, whose keys name the rows. Any column that
    you have added to the DataFrame labels the rows, as those of `by` do.

    >>> import ranktables as rt
    >>> table = rt.report({"weight": rt.mann_whitney([1, 2, 3, 4], [5, 6, 7, 8])})
    >>> "0.029" in table.render("latex")
    True
    """
    own, rows = plain_rows(results)
    labels, shared = _labels(own, rows)
    figures = [column for column in _figures(rows) if not column.is_blank or column.name == "p"]
    columns = labels + figures
    sheet = Sheet(
        caption=Verbatim(_caption(rows, shared)),
        stub=len(labels),
        header=[column.name for column in columns],
        body=[list(cells) for cells in zip(*(column.cells for column in columns), strict=True)],
        notes=[text for notes in (_column_notes, _p_notes) if (text := " ".join(notes(rows)))],
        worded=True,
    )
    return PrintedTable([sheet])


def _test(row: Row) -> RankTest:
    return find_any_test(row["test"])


def _distinct(rows: list[Row], word: Callable[[Row], str]) -> list[str]:
    return [each for each in dict.fromkeys(map(word, rows)) if each]


def _direction(row: Row) -> str:
    test, alternative = _test(row), row["alternative"]
    if not alternative:
        return ""
    if alternative == "two-sided":
        by_distance = " by distance from the mean" * (row["two_sided"] == "distance")
        return "two-sided" + by_distance if len(test.alternatives) > 1 else ""
    tendency = test.tendency[test.checked_alternative(alternative) == "greater"]
    words = test.design_type.direction.format(alternative=alternative, tendency=tendency)
    return f"one-sided ({words})"


def _compared(row: Row) -> str:
    names = row["groups"] or " vs ".join(filter(None, [row["x"], row["y"]]))
    return "" if names == row["outcome"] else str(names)


def _sizes(row: Row) -> str:
    sizes = row["sizes"].split("x")
    return ", ".join(sizes[-1:] if _test(row).design_type.matched else sizes)


def _adjustment(row: Row) -> str:
    if row["adjust"] == "none" or row["adjusted_pvalue"] is None:
        return ""
    return str(ADJUSTMENTS.get(row["adjust"], row["adjust"]))


def _labels(own: list[str], rows: list[Row]) -> tuple[list[Column], list[Column]]:
    """The columns that tell the rows apart, and those that the caption can say once."""

    def column(name: str, word: Callable[[Row], str]) -> Column:
        return Column(Verbatim(name), [Cell(Verbatim(word(row))) for row in rows])

    def own_column(place: int) -> Column:
        return column(own[place], lambda row: row["own"][place])

    named = [*map(own_column, range(len(own))), column("Outcome", lambda row: row["outcome"])]
    settings = [
        column("Test", lambda row: _test(row).title.removesuffix(" test")),
        column("Alternative", _direction),
        column("Null shift", lambda row: number_text(row["mu"] or 0)),
    ]
    if len(_distinct(rows, _direction)) < 2:
        del settings[1]
    if len(_distinct(rows, _adjustment)) > 1:
        settings.append(column("Adjustment", _adjustment))
    kind = "Compared" if _test(rows[0]).design_type.matched else "Groups"
    groups = column(kind if any(r["y"] or r["groups"] for r in rows) else "Sample", _compared)
    labels = [each for each in named + settings if each.varies]
    shared = [each for each in named if not each.varies and not each.is_blank]
    if not groups.is_blank:
        (shared if labels and not groups.varies else labels).append(groups)
    if not labels and len(rows) > 1:
        labels = [Column("Row", [Cell(str(place), place) for place in range(1, len(rows) + 1)])]
    return [*labels, column("n", _sizes)], shared


def _caption(rows: list[Row], shared: list[Column]) -> str:
    titles = _distinct(rows, lambda row: _test(row).title)
    parts = [titles[0] + "s" * (len(rows) > 1) if len(titles) == 1 else "Rank tests"]
    if len(directions := _distinct(rows, _direction)) == 1:
        parts += directions
    if rows[0]["mu"] and len({row["mu"] for row in rows}) == 1:
        parts.append(f"against a shift of {number_text(rows[0]['mu'])}")
    sentences = [", ".join(parts), *(f"{each.name}: {each.cells[0].text}" for each in shared)]
    return ". ".join(sentences) + "."


def _figures(rows: list[Row]) -> Iterator[Column]:
    def column(name: str, field: str, text: Callable[[Row], str]) -> Column:
        cells = [Cell(DASH) if row[field] is None else Cell(text(row), row[field]) for row in rows]
        return Column(name, cells)

    def p_cell(p: float | None) -> Cell:
        return Cell(DASH) if p is None else Cell(p_text(p), p or None)

    if any(row["dropped"] for row in rows):
        yield column("Missing", "dropped", lambda row: number_text(row["dropped"]))
    symbols = _distinct(rows, lambda row: _test(row).symbol)
    statistics = column(symbols[0], "statistic", lambda row: statistic_text(row["statistic"]))
    if len(symbols) > 1:
        statistics = Column("Statistic", list(map(_named_statistic, rows, statistics.cells)))
    yield statistics
    yield Column("", [Cell(SWAPPED * row["swapped"]) for row in rows])
    yield column("Estimate", "estimate", lambda row: _shift(row, "estimate"))
    levels = _distinct(rows, _confidence)
    yield Column(
        f"{levels[0]} CI" if len(levels) == 1 else "CI",
        [_interval(row, len(levels) > 1) for row in rows],
    )
    if not all(row["effect_size"] == row["statistic"] for row in rows):
        yield column("Effect", "effect_size", lambda row: fixed(row["effect_size"], 2))
    yield Column("p", [p_cell(row["pvalue"]) for row in rows])
    yield Column("", [Cell(MARKS.get(row["method"], "")) for row in rows])
    yield Column(
        "Adj. p", [p_cell(row["adjusted_pvalue"] if _adjustment(row) else None) for row in rows]
    )


def _named_statistic(row: Row, cell: Cell) -> Cell:
    return cell if cell.number is None else Cell(f"{_test(row).symbol} = {cell.text}")


def _has_interval(row: Row) -> bool:
    return row["low"] is not None and row["high"] is not None


def _shift(row: Row, field: str) -> str:
    return shift_text(row[field], row["high"] - row["low"] if _has_interval(row) else 0)


def _confidence(row: Row) -> str:
    level = row["confidence_level"] or row["confidence"]
    return f"{100 * level:.6g}%" if level and _has_interval(row) else ""


def _interval(row: Row, with_level: bool) -> Cell:
    if not _has_interval(row):
        return Cell(DASH)
    ends = f"[{_shift(row, 'low')}, {_shift(row, 'high')}]"
    return Cell(f"{_confidence(row)} {ends}" if with_level else ends)


def _column_notes(rows: list[Row]) -> Iterator[str]:
    def for_tests(word: Callable[[Row], str]) -> str:
        """The one word that holds for all the rows, or each with the tests that it holds for."""
        words = _distinct(rows, word)
        if len(words) < 2:
            return "".join(words)
        titles = [
            _distinct([row for row in rows if word(row) == each], lambda row: _test(row).title)
            for each in words
        ]
        return "; ".join(f"{w} ({', '.join(t)})" for w, t in zip(words, titles, strict=True))

    if any(row["x"] and row["y"] and "x " in _direction(row) for row in rows):
        yield "The first named is x."
    if counted := for_tests(_counted):
        yield f"n: {counted}."
    if any(row["dropped"] for row in rows):
        yield "Missing: left out for a missing value, and not counted in n."
    if any(row["swapped"] for row in rows):
        yield f"{SWAPPED} With the two groups exchanged."
    if estimate := for_tests(_estimated):
        yield f"Estimate: Hodges-Lehmann {estimate}."
    if any(map(_has_interval, rows)):
        yield "CI: confidence interval{}{}.".format(
            ", conservative where values are tied" * any(row["conservative"] for row in rows),
            ", not adjusted" * any(map(_adjustment, rows)),
        )
    if any((row["low"], row["high"]) == (-math.inf, math.inf) for row in rows):
        yield "An interval without ends means that the values are too few for that level."
    if not all(row["effect_size"] in (None, row["statistic"]) for row in rows):
        yield f"Effect: {for_tests(lambda row: row['effect_size_name']) or 'effect size'}."


def _counted(row: Row) -> str:
    form = _test(row).design_type
    if form.in_sequence:
        return "values of the higher and of the lower kind"
    return form.size_counts or f"{form.unit}s" * form.matched


def _estimated(row: Row) -> str:
    if row["estimate"] is None:
        return ""
    return "centre" if row["x"] and not row["y"] else "shift, first minus second"


def _p_notes(rows: list[Row]) -> Iterator[str]:
    answered = [row for row in rows if row["pvalue"] is not None]
    exact = [row for row in answered if row["method"] not in MARKS]
    if exact:
        subject = "All p-values are" if len(exact) > 1 else "The p-value is"
        subject = subject if len(exact) == len(answered) else "Unmarked p-values are"
        yield f"{subject} exact{', given any ties' * any(row['ties'] for row in exact)}."
    methods = {row["method"] for row in answered}
    if "approximate" in methods:
        yield f"{MARKS['approximate']} Approximate, not exact."
    if "simulated" in methods:
        errors = [row["standard_error"] or 0 for row in answered if row["method"] == "simulated"]
        bound = f", with a standard error of up to {shift_text(float(f'{max(errors):.2g}'))}"
        yield f"{MARKS['simulated']} Simulated, not exact{bound * any(errors)}."
    if seeds := _distinct(rows, lambda row: row["seed"]):
        yield f"Ties were broken at random, with seed {', '.join(seeds)}."
    if adjustments := _distinct(rows, _adjustment):
        name = f"the {adjustments[0]} method" if len(adjustments) == 1 else "the method named"
        yield f"Adj. p: adjusted by {name}, over all the tests of the analysis."
    if len(answered) < len(rows):
        yield "A dash for p means that the data gave no result."
