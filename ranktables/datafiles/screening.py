"""Leaving out the rows of a file that are no observations. None goes without a note."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.delimited import SPACES, split_line
from ranktables.datafiles.file_tables import FileTable
from ranktables.datafiles.grids import (
    LINES_SAMPLED,
    Distinct,
    listed,
    numbered,
    text_of,
    tidy,
)
from ranktables.datafiles.marks import Mark, marks_of
from ranktables.datafiles.numerals import is_missing, looks_numeric
from ranktables.datafiles.options import LAST_LINE, option
from ranktables.datafiles.summaries import LONGEST_BLOCK, find_summaries
from ranktables.errors import ArgumentError


class ScreenedTable(FileTable):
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
        self._drop_repeated_headers([*values, *labels])
        is_open = not self.options.rows or self.options.rows[-1][1] == LAST_LINE
        if is_open:
            self._drop_footnotes()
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
        if self.grid.line_text is None or "#" not in "".join(self.grid.cells[:, 0]):
            return
        comments, names = [], set(self.distinct([0]).texts) if group == 0 else set()
        for row in self._rows_where(0, lambda text: text[:1] == "#").tolist():
            first, *others = cells = self.grid.row(self.rows[row]).cells
            is_data = (
                0 not in values
                and any(looks_numeric(cells[c], True) or is_missing(cells[c]) for c in values)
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
            rows = np.flatnonzero(self.grid.cells[self.rows, words[0]] == name).tolist()
            cells = (self.grid.row(self.rows[row]).cells for row in rows)
            same = (all(tidy(each[c]) == self.header[c] for c in used) for each in cells)
            repeats = [row for row, is_same in zip(rows, same, strict=True) if is_same]
            self._leave_out(repeats, "a repeat of the header.")

    def _drop_footnotes(self) -> None:
        """Sentences below a blank row, with no number beside them."""
        first, lines = len(self), self.lines
        for row in range(len(self) - 1, max(len(self) - LINES_SAMPLED, 0), -1):
            cells = [cell for cell in self.grid.row(self.rows[row]).cells if cell]
            is_prose = (
                len(" ".join(dict.fromkeys(cells)).split()) > len(set(cells)) or ":" in cells[0]
            )
            if self.separator == SPACES:
                is_prose = len(cells) != len(self.header) and not looks_numeric(cells[0], True)
            elif any(looks_numeric(cell, True) or is_missing(cell) for cell in cells):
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
                found[:-1] = np.minimum(found[:-1], Mark.WORD)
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
        # A whole column of such formulas is a running total, and is data.
        if is_open and formulas and 2 * len(formulas) <= len(self) * len(values) + 2:
            self._blank_formulas(formulas, values)
        codes, numerals = self.numerals(values)
        numbers = numerals.floats(self.options.decimal or numerals.likely_mark())[codes]
        marks = self._marks(values, labels, group, tally)
        gaps = np.diff(self.lines, prepend=self.lines[0]) > 1
        gaps[1:] &= np.diff(self.rows) > 1
        groups = None if group is None else self.distinct([group]).codes[:, 0]
        found = find_summaries(numbers, marks, gaps, groups)
        lines = self.lines
        if is_open and found.unconfirmed and group is None and found.unconfirmed[0]:
            row = found.unconfirmed[0]
            label = next(cell for cell in self.grid.row(self.rows[row]).cells if cell[:1].isalpha())
            raise ArgumentError(
                f'{self.place([row])}: the "{label}" row is no observation. Leave it out with '
                f"{option('rows', f'{lines[0]}-{lines[row - 1]}')}."
            )
        doubtful = sorted({*found.doubtful, *found.unconfirmed}) if is_open else found.summaries
        if doubtful:
            self.notes.append(
                f"{self.place(doubtful)}: kept, but this may be a summary, such as a mean, and no "
                f"observation. If so, leave it out with {option('rows', self._without(doubtful))}."
            )
        if is_open:
            summed = "other rows" if 0 in found.summaries else "rows above"
            self._leave_out(
                found.summaries,
                f"a summary of the {summed}. {option('rows', self._without([]))} keeps all.",
            )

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

        note(
            grid.hidden_rows, f"hidden in the sheet, but used. {option('rows')} can leave rows out."
        )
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
