"""A grid as a table: where its header is, and which of its rows are no observations.

No row is left out without a note, and every message names the line and the way out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles.grids import (
    LINES_SAMPLED,
    UNCALCULATED,
    Distinct,
    Grid,
    Row,
    folded,
    has_names,
    listed,
    numbered,
    text_of,
    tidy,
)
from ranktables.datafiles.numerals import Numerals, is_missing, looks_numeric
from ranktables.datafiles.options import LAST_LINE, ReadOptions, option
from ranktables.datafiles.summaries import (
    LONGEST_BLOCK,
    Mark,
    find_summaries,
    is_average_group,
    marks_of,
)
from ranktables.datafiles.tables import Labels, Table, turned_note
from ranktables.datafiles.text_files import SPACES, split_line
from ranktables.datafiles.values import holds_values, looks_like_value
from ranktables.errors import ArgumentError

_MOST_SAMPLES_IN_ROWS = 100_000


class Layout(NamedTuple):
    """`rows` are places in the grid. `above` are the rows over the header that were passed by."""

    header: list[str]
    line: int
    rows: Array
    above: list[Row]


def _chosen_rows(grid: Grid, options: ReadOptions) -> tuple[Array, Array]:
    """The rows that hold anything, and those of them on the user's lines."""
    filled = grid.filled_rows()
    if not len(filled):
        raise ArgumentError(f"{grid.source} is empty.")
    rows, lines = filled, grid.lines[filled]
    if options.rows:
        rows = filled[np.any([(a <= lines) & (lines <= b) for a, b in options.rows], axis=0)]
        if not len(rows):
            raise ArgumentError(
                f"{option('rows')} picks no row of {grid.source}, whose rows are on lines "
                f"{lines[0]} to {lines[-1]}."
            )
    return filled, rows


def _samples_in_rows(grid: Grid, names: Sequence[str], options: ReadOptions) -> Grid | None:
    """The grid turned over, if the names head rows, once each, and no row names them as columns."""
    if not names or len(grid.cells) > _MOST_SAMPLES_IN_ROWS:
        return None
    filled, rows = _chosen_rows(grid, options)
    firsts = [folded(next(filter(None, grid.row(row).cells))) for row in rows[:LINES_SAMPLED]]
    if any(firsts.count(folded(name)) != 1 for name in names) or grid.cells.shape[1] < 3:
        return None
    header = next(
        (r for r in filled[: 2 * LINES_SAMPLED] if has_names(grid.row(r).cells, names)), None
    )
    if header is not None:
        # One name heads both a row and a column. It is the row's if values lie only beside it.
        cells = grid.row(header).cells
        column = list(map(folded, cells)).index(folded(names[0]))
        beside = [cell for cell in cells[column + 1 :] if not is_missing(cell)]
        below = map(text_of, grid.cells[filled[filled > header][:LINES_SAMPLED], column])
        if len(names) > 1 or any(map(looks_like_value, below)):
            return None
        if not (beside and all(map(looks_like_value, beside))):
            return None
    grid.notes.append(turned_note(grid.source, names))
    return grid.turned(rows)


def _find_layout(grid: Grid, names: Sequence[str], options: ReadOptions) -> Layout:
    filled, rows = _chosen_rows(grid, options)
    if options.no_header:
        width = int(np.flatnonzero((grid.cells[rows] != "").any(axis=0))[-1]) + 1
        return Layout([str(i + 1) for i in range(width)], int(grid.lines[rows[0]]), rows, [])
    sample = list(map(grid.row, rows[:LINES_SAMPLED]))
    before = list(map(grid.row, filled[filled < rows[0]][-LINES_SAMPLED:]))
    candidates = [sample[0], *before[::-1], *sample[1:]]
    if names and grid.cells.shape[1] < len(set(names)):
        candidates = []
    header = next((row for row in candidates if has_names(row.cells, names)), None)
    header = header or _likeliest(grid, sample, before, names)
    rows = rows[rows > header.place]
    line = int(grid.lines[header.place])
    if not len(rows):
        raise ArgumentError(f"{grid.source} has no rows of data below line {line}.")
    above = [row for row in sample if row.place < header.place]
    return Layout(_names(grid, header, rows), line, rows, above)


def _width(row: Row) -> int:
    return len(set(row.cells) - {""})


def _likeliest(grid: Grid, sample: list[Row], before: list[Row], names: Sequence[str]) -> Row:
    """The row with most of the names asked for, or else the last one above the numbers."""
    wanted = set(map(folded, names))
    nearest = max([*before, *sample], key=lambda row: len(wanted & set(map(folded, row.cells))))
    named = [column for column, cell in enumerate(nearest.cells) if folded(cell) in wanted]
    below = [row for row in sample if row.place > nearest.place]
    if any(all(row.cells[c] != nearest.cells[c] for row in below) for c in named):  # no group
        return nearest
    sample = sample[:1] + [row for row in sample[1:] if not row.cells[0].startswith("# ")]
    numeric = (
        place
        for units in (False, True)
        for place, row in enumerate(sample)
        if any(looks_numeric(cell, units) for cell in row.cells)
        and not (place == 0 and row.cells[0].startswith("# "))
    )
    widest = max(sample[:20], key=lambda row: sum(map(bool, row.cells)))
    place = next(numeric, 1 if before else sample.index(widest) + 1) - 1
    while place > 0 and _reads_as_data(sample, place):
        place -= 1
    if place >= 0 and not (before and place == 0 and _reads_as_data(sample, 0)):
        return sample[place]
    if before:  # of a block of header rows, the first holds the names
        block = before[-1:]
        for row in before[-2::-1]:
            if row.place + 1 == block[0].place:
                block.insert(0, row)
        return max(block, key=_width)
    raise ArgumentError(
        f"{grid.source}, line {grid.lines[sample[0].place]}: this looks like data, not a header. "
        f"Use {option('no_header', True)} if it is. If not, name the columns, or the rows that "
        f"hold samples, with {option('columns')}, or give the lines of the data with "
        f"{option('rows')}."
    )


def _reads_as_data(sample: list[Row], place: int) -> bool:
    """A row with no number is data if it has NA, a value such as <5, or a label that recurs."""
    has_header = place > 0 and _width(sample[place - 1]) >= _width(sample[place])
    return any(
        is_missing(cell)
        or (has_header and looks_like_value(cell))
        or any(row.cells[column] == cell for row in sample[place + 1 :])
        for column, cell in enumerate(sample[place].cells)
        if cell
    )


def _names(grid: Grid, header: Row, rows: Array) -> list[str]:
    names = list(map(tidy, header.cells))
    if grid.line_text is None:
        return names
    written = len(split_line(grid.line_text(int(grid.lines[header.place])), grid.separator))
    names = names[: max(written, *(place + 1 for place, name in enumerate(names) if name))]
    # R's write.table starts each row with a name of its own, and gives that column no header.
    sample = [grid.row(place).cells for place in rows[:LINES_SAMPLED]]
    width = len(names)
    if (
        grid.cells.shape[1] > width
        and all(cells[width] and not any(cells[width + 1 :]) for cells in sample)
        and len({cells[0] for cells in sample}) == len(sample)
    ):
        quoted = grid.line_text(int(grid.lines[rows[0]])).startswith('"')
        if quoted or grid.separator != ",":  # or else decimal commas may have split the cells
            grid.notes += [
                f"{grid.source}: the header is one name short, so the first column was taken for "
                "the names of the rows."
            ] * (not quoted)
            return ["", *names]
    return names


class FileTable(Table):
    def __init__(self, grid: Grid, names: Sequence[str], options: ReadOptions) -> None:
        if turned := _samples_in_rows(grid, names, options):
            grid, options = turned, options._replace(rows=())
        self.grid, self.options = grid, options
        self._line = "column" if grid.is_turned else "line"
        self.source, self.separator, self.notes = grid.source, grid.separator, grid.notes
        self.header, self.header_line, self.rows, self._above = _find_layout(grid, names, options)
        self._was_named = bool(names)
        self._opening = self.rows
        self._blocks: dict[tuple[int, ...], Distinct] = {}
        self._numerals: dict[tuple[tuple[int, ...], bool], Numerals] = {}
        self._blanked: set[tuple[int, int]] = set()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def lines(self) -> Array:
        lines: Array = self.grid.lines[self.rows]
        return lines

    def place(self, rows: Sequence[int] | Array) -> str:
        return f"{self.source}, {numbered(self._line, self.lines[np.asarray(rows)].tolist())}"

    @property
    def header_place(self) -> str:
        return f"{self.source}, {self._line} {self.header_line}"

    def sample(self, column: int) -> list[str]:
        return list(map(text_of, self.grid.cells[self.rows[:LINES_SAMPLED], column].tolist()))

    def distinct(self, columns: Sequence[int]) -> Distinct:
        key = tuple(columns)
        if key not in self._blocks:
            found, texts, stored = self.grid.distinct(self._opening, columns)
            # The last text is the blank that stands in for a cell that is left out.
            codes = np.full((len(self.grid.cells), len(key)), len(texts))
            codes[self._opening] = found
            self._blocks[key] = Distinct(codes, [*texts, ""], np.append(stored, False))
        codes, texts, stored = self._blocks[key]
        if self._blanked:
            codes, places = codes.copy(), {column: place for place, column in enumerate(key)}
            blank = texts.index("")
            for row, column in self._blanked:
                if column in places:
                    codes[row, places[column]] = blank
        return Distinct(codes[self.rows], texts, stored)

    def numerals(self, columns: Sequence[int], coded: bool = True) -> tuple[Array, Numerals]:
        codes, texts, stored = self.distinct(columns)
        missing = self.options.missing if coded else ()
        key = tuple(columns), bool(missing)
        if key not in self._numerals:
            self._numerals[key] = Numerals(texts, stored, missing)
        return codes, self._numerals[key]

    def _among_namesakes(self, name: Any, found: list[int]) -> list[int]:
        """A header merged across columns names the one that has something of its own."""
        own: dict[tuple[str, ...], int] = {}
        for column in found:
            cells = tuple(map(text_of, self.grid.cells[self.rows, column].tolist()))
            if any(cells):
                own.setdefault(cells, column)
        if len(own) > 1:
            raise ArgumentError(
                f'{self.header_place}: there is more than one column "{name}". Rename them, or '
                f"call them by their numbers ({', '.join(str(c + 1) for c in found)}) with "
                f"{option('no_header', True)} and {option('rows', f'{self.lines[0]}-')}."
            )
        return list(own.values()) or found[:1]

    def where(self, row: int, column: int, text: object) -> str:
        place = super().where(row, column, text)
        return place.replace(f'"{UNCALCULATED}"', UNCALCULATED)

    def way_out(self, row: int, text: str, measured: bool) -> str:
        if text == UNCALCULATED:
            return "Open the workbook in a spreadsheet, recalculate it and save it."
        return super().way_out(row, text, measured) + self._other_rows(row)

    def _other_rows(self, row: int) -> str:
        """Advice on a row that may be no data: a further header row, a note, or another table."""
        if self.grid.is_turned:
            return ""
        lines, columns = self.lines, range(len(self.header))
        numeric = [column for column in columns if holds_values(self, column)] or columns

        def is_data(place: int) -> bool:
            cells = self.grid.row(self.rows[place]).cells
            return any(looks_like_value(cells[column]) for column in numeric)

        first = next(filter(is_data, range(min(len(lines), LINES_SAMPLED))), 0)
        after_gap = row > first and lines[row] > lines[row - 1] + 1
        if row < first:
            rows = f"{lines[first]}-"
        elif row and (after_gap or not any(map(is_data, range(row + 1, len(lines))))):
            rows = f"{lines[first]}-{lines[row - 1]}"
        else:
            rows = self._without([row])
        return f" If the line is not data, leave it out: {option('rows', rows)}." if rows else ""

    def labels(self, column: int, kept: Sequence[str] = (), most: float = math.inf) -> Labels:
        codes, texts, _ = self.distinct([column])
        used, items = pd.factorize(codes[:, 0])
        merged, uniques = pd.factorize(np.array([tidy(texts[item]) for item in items], object))
        names: list[str] = uniques.tolist()
        found = Labels(merged[used], names, names)
        if UNCALCULATED in names:
            row = int((found.codes == names.index(UNCALCULATED)).argmax())
            way_out = self.way_out(row, UNCALCULATED, False)
            raise ArgumentError(f"{self.where(row, column, UNCALCULATED)} is no label. {way_out}")
        codes_given = {folded(code) for code in self.options.missing if not looks_numeric(code)}
        wanted = set(map(folded, kept))
        gaps = [
            name
            for name in names
            if (is_missing(name) or (codes_given and folded(name) in codes_given))
            and folded(name) not in wanted
        ]
        words = [name for name in gaps if name.strip(".") and folded(name) not in codes_given]
        # A comparison needs two groups. And "null", unlike NA or NULL, is how people name one.
        if not kept and most > 1 and len(names) - len(gaps) == 1 and len(words) == 1:
            gaps.remove(words[0])
        elif not kept and most > 2:
            gaps = [name for name in gaps if name not in words or name not in ("null", "Null")]
        found = found.only([place for place, name in enumerate(names) if name not in gaps])
        words = [name for name in words if name in gaps]
        if len(unlabelled := np.flatnonzero(found.codes < 0)) and (
            words or "" in gaps or "." in gaps
        ):
            what = f"{listed(words)} counts as missing" if words else "the label is missing"
            self.notes.append(
                f'{self.place(unlabelled)}: {what} in column "{self.header[column]}".'
                + f" If it is a group, name it in {option('groups')}." * bool(words and most > 1)
                + " If a label holds for the rows below it, repeat it on each."
                * (not words and 2 * len(unlabelled) >= len(self))
            )
        return found

    def _without(self, rows: Sequence[int]) -> str:
        kept = np.delete(np.arange(len(self)), np.array(rows, np.int64))
        runs = np.split(self.lines[kept], np.flatnonzero(np.diff(kept) > 1) + 1)
        ranges = (
            f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:8] if len(run)
        )
        return ",".join(ranges) + ",..." * (len(runs) > 8)

    def _leave_out(self, rows: Sequence[int] | Array, why: str) -> None:
        if len(rows):
            self.notes.append(f"{self.place(rows)}: left out as {why}")
            self.rows = np.delete(self.rows, rows)
        if not len(self.rows):
            raise ArgumentError(f"{self.source} has no rows of data below line {self.header_line}.")

    def prepare(
        self, values: Sequence[int], labels: Sequence[int], group: int | None, tally: bool = False
    ) -> None:
        """Leaves out what is no observation. Lines that the user gave to the last are all kept."""
        self._drop_comments(values, group)
        self._drop_repeated_headers([*labels, *values])
        is_open = not self.options.rows or self.options.rows[-1][1] == LAST_LINE
        if is_open:
            self._drop_footnotes(values)
        self._check_widths()
        if values:
            self._check_summaries(values, labels, group, tally, is_open)
        self._note_above(values)
        self._note_markup(values, labels)

    def _rows_where(self, column: int, chosen: Any) -> Array:
        codes, texts, _ = self.distinct([column])
        return np.flatnonzero(np.array(list(map(chosen, texts)), bool)[codes[:, 0]])

    def _drop_comments(self, values: Sequence[int], group: int | None) -> None:
        """A row that starts with # is data if it has the numbers of one: "# 3" may be a mouse."""
        if not self.grid.may_have_comments or "#" not in "".join(self.grid.cells[:, 0]):
            return
        comments, names = [], set(self.distinct([0]).texts) if group == 0 else set()
        for row in self._rows_where(0, lambda text: text[:1] == "#").tolist():
            first, *others = cells = self.grid.row(self.rows[row]).cells
            is_data = (
                0 not in values
                and any(looks_like_value(cells[c]) or is_missing(cells[c]) for c in values)
                and any(others)
                and not any(cells[len(self.header) :])
                and first[1:].strip() not in names - {""}
            ) or (not values and any(others))
            opens = first.startswith("# ") or (first == "#" and self.separator == SPACES)
            lone = not any(others) and first[1:2].isalpha() and not first.isupper()
            if (opens and not is_data) or lone:
                comments.append(row)
        self._leave_out(comments, "a comment." if len(comments) == 1 else "comments.")

    def _drop_repeated_headers(self, used: Sequence[int]) -> None:
        """Files that were joined keep their headers, and a header merged down repeats itself."""
        words = [c for c in used if self.header[c] and not looks_numeric(self.header[c], True)]
        if words and not self.options.no_header:
            name = self.header[words[0]]
            if name not in self.distinct(words[:1]).texts:
                return
            rows = self._rows_where(words[0], name.__eq__).tolist()
            cells = (self.grid.row(self.rows[row]).cells for row in rows)
            same = (all(tidy(each[c]) == self.header[c] for c in used) for each in cells)
            repeats = [row for row, is_same in zip(rows, same, strict=True) if is_same]
            self._leave_out(repeats, "a repeat of the header.")

    def _drop_footnotes(self, values: Sequence[int]) -> None:
        """Sentences below a blank row, with no number beside them."""
        first, lines = len(self), self.lines
        for row in range(len(self) - 1, max(len(self) - LINES_SAMPLED, 0), -1):
            every = self.grid.row(self.rows[row]).cells
            cells = [cell for cell in every if cell]
            is_prose = (
                len(" ".join(dict.fromkeys(cells)).split()) > len(set(cells)) or ":" in cells[0]
            )
            if self.separator == SPACES:
                is_prose = len(cells) != len(self.header) and not looks_numeric(cells[0], True)
            elif any(looks_numeric(cell, True) or is_missing(cell) for cell in cells) or any(
                looks_like_value(every[column]) for column in values
            ):
                break
            if not is_prose or self._was_seen(cells[-1], row):
                break
            first = row if lines[row] > lines[row - 1] + 1 else first
        if first < len(self) and 2 * np.count_nonzero(np.diff(lines) > 1) < len(self):
            self._leave_out(np.arange(first, len(self)), "a note below the table.")

    def _was_seen(self, text: str, row: int) -> bool:
        return bool((self.grid.cells[self.rows[:row][-LINES_SAMPLED:]] == text).any())

    def _check_widths(self) -> None:
        width, cells = len(self.header), self.grid.cells
        if self.grid.line_text is None:
            return
        for column in range(width, cells.shape[1]):
            for row in self._rows_where(column, bool)[:1].tolist():
                raise ArgumentError(
                    f"{self.place([row])}: column {column + 1} has no name in the header. "
                    f"Quote any value that holds the separator, or name the {option('separator')}."
                    + self._other_rows(row)
                )
        if self.separator == SPACES:
            short = np.flatnonzero(cells[self.rows, width - 1] == "")
            for row in short[:LINES_SAMPLED].tolist():
                if len(split_line(self.grid.line_text(int(self.lines[row])), SPACES)) < width:
                    raise ArgumentError(
                        f"{self.place([row])}: a cell is missing, and spaces do not show in which "
                        f"column. Write NA for it.{self._other_rows(row)}"
                    )

    def _marks(
        self, values: Sequence[int], labels: Sequence[int], group: int | None, tally: bool
    ) -> Array:
        marks = np.zeros(len(self), np.int8)
        tail = self.grid.cells[self.rows[-LONGEST_BLOCK:]]
        for column in sorted(set(range(len(self.header))) - set(values)):
            texts = [*map(text_of, tail[:, column].tolist()), *self.sample(column)]
            if all(map(looks_numeric, texts)) or not any(texts):
                continue
            codes, texts, stored = self.distinct([column])
            found = marks_of(Distinct(codes[:, 0], texts, stored), tally)
            if column in labels:  # "average" may be one of the groups, or of the answers
                found[:-1][found[:-1] == Mark.EXACT_WORD] = Mark.WORD
            if column == group:
                found[
                    (np.bincount(codes[:, 0])[codes[:, 0]] > LONGEST_BLOCK) & (found > Mark.ODD)
                ] = 0
            marks = np.maximum(marks, found)
        return marks

    def _check_summaries(
        self,
        values: Sequence[int],
        labels: Sequence[int],
        group: int | None,
        tally: bool,
        is_open: bool,
    ) -> None:
        formulas = {spot for spot in self.grid.aggregates if spot[1] in values}
        # An entire column of such formulas is a running total, and is data.
        if is_open and formulas and 2 * len(formulas) <= len(self) * len(values) + 2:
            self._blank_formulas(formulas, values)
        codes, numerals = self.numerals(values)
        numbers = numerals.floats(self.options.decimal or numerals.likely_mark())[codes]
        marks = self._marks(values, labels, group, tally)
        gaps = np.diff(self.lines, prepend=self.lines[0]) > 1
        gaps[1:] &= np.diff(self.rows) > 1
        groups = None
        if group is not None:
            codes, texts, _ = self.distinct([group])
            groups = codes[:, 0]
            marks[is_average_group(groups, texts, numbers)] = Mark.NONE
        found = find_summaries(numbers, marks, gaps, groups)
        lines, turned = self.lines, self.grid.is_turned
        if is_open and found.unconfirmed and group is None and found.unconfirmed[0]:
            row = found.unconfirmed[0]
            label = next(cell for cell in self.grid.row(self.rows[row]).cells if cell[:1].isalpha())
            before = option("rows", f"{lines[0]}-{lines[row - 1]}")
            raise ArgumentError(
                f'{self.place([row])}: the "{label}" {"column" if turned else "row"} is no '
                f"observation. {'Delete it' if turned else f'Leave it out with {before}'}."
            )
        doubtful = sorted({*found.doubtful, *found.unconfirmed}) if is_open else found.summaries
        if doubtful:
            way_out = f"leave it out with {option('rows', self._without(doubtful))}"
            self.notes.append(
                f"{self.place(doubtful)}: kept, but this may be a summary, such as a mean, and no "
                f"observation. If so, {'delete it' if turned else way_out}."
            )
        if is_open and found.summaries:
            summed = "other rows" if 0 in found.summaries else "rows above"
            why = f"the {summed}. {option('rows', self._without([]))} keeps all."
            self._leave_out(found.summaries, f"a summary of {'the others.' if turned else why}")

    def _blank_formulas(self, formulas: set[tuple[int, int]], values: Sequence[int]) -> None:
        """Columns of unequal length have their summaries beside the data of the longer ones."""
        self._blanked |= formulas
        rows = np.flatnonzero(np.isin(self.rows, [row for row, _ in formulas]))
        codes, texts, _ = self.distinct(values)
        if len(rows):
            self.notes.append(
                f"{self.place(rows)}: formulas that sum up their column were left out."
            )
            emptied = [row for row in rows.tolist() if not any(texts[c] for c in codes[row])]
            self.rows = np.delete(self.rows, np.array(emptied, np.int64))

    def _note_above(self, values: Sequence[int]) -> None:
        """A title is no loss, but a row as full as the header may be data, or the true header."""
        width = max(sum(map(bool, self.header)), 2)
        full = {
            int(self.grid.lines[place]): cells
            for place, cells in self._above
            if len(set(cells) - {""}) >= width and not cells[0].startswith("#")
        }
        adjoining = not self._was_named and self.header_line - 1 in full
        lines = [
            line
            for line, cells in full.items()
            if adjoining or any(looks_numeric(cells[column]) for column in values)
        ]
        if lines:
            self.notes.append(
                f"{self.source}, {numbered('line', lines)}: left out as lying above the header, "
                f"which is on line {self.header_line}."
                + f" With {option('rows', f'{self.lines[0]}-')}, the first of them is the header."
                * adjoining
            )

    def _note_markup(self, values: Sequence[int], labels: Sequence[int]) -> None:
        grid = self.grid

        def note(places: Any, text: str) -> None:
            if places and len(rows := np.flatnonzero(np.isin(self.rows, list(places)))):
                self.notes.append(f"{self.place(rows)}: {text}")

        way_out = f" {option('rows')} can leave rows out." * (not grid.is_turned)
        note(grid.hidden_rows, f"hidden in the sheet, but used.{way_out}")
        note(
            {row for row, column in grid.zero_formulas if column in values},
            "every formula gives 0. If the workbook was never calculated, recalculate and save it.",
        )
        if hidden := [self.header[c] for c in (*values, *labels) if c in grid.hidden_columns]:
            self.notes.append(f"{self.source}: {listed(hidden)} is hidden in the sheet, but used.")

    def count_merged_values_once(self, values: Sequence[int]) -> None:
        copies = {spot for spot in self.grid.copies if spot[1] in values}
        rows = np.flatnonzero(np.isin(self.rows, [row for row, _ in copies]))
        if len(rows):
            self._blanked |= copies
            self.notes.append(f"{self.place(rows)}: a value merged over cells was counted once.")
