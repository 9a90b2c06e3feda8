"""A user's file as a table, whose messages name the line and the way out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.grids import (
    LINES_SAMPLED,
    Distinct,
    Grid,
    distinct,
    folded,
    listed,
    numbered,
    text_of,
    tidy,
)
from ranktables.datafiles.headers import find_layout
from ranktables.datafiles.markup import UNCALCULATED
from ranktables.datafiles.numerals import Numerals, is_missing, looks_numeric
from ranktables.datafiles.options import ReadOptions, option
from ranktables.datafiles.tables import Labels, Table
from ranktables.errors import ArgumentError


class FileTable(Table):
    def __init__(self, grid: Grid, names: Sequence[str], options: ReadOptions) -> None:
        self.grid, self.options = grid, options
        self.source, self.separator, self.notes = grid.source, grid.separator, grid.notes
        self.header, self.header_line, self.rows, self._above = find_layout(grid, names, options)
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
        return f"{self.source}, {numbered('line', self.lines[np.asarray(rows)].tolist())}"

    @property
    def header_place(self) -> str:
        return f"{self.source}, line {self.header_line}"

    def sample(self, column: int) -> list[str]:
        return list(map(text_of, self.grid.cells[self.rows[:LINES_SAMPLED], column].tolist()))

    def distinct(self, columns: Sequence[int]) -> Distinct:
        key = tuple(columns)
        if key not in self._blocks:
            cells = self.grid.cells[self._opening[:, None], list(columns)]
            found = distinct(np.append(cells, np.array([""], object)))
            codes = np.full((len(self.grid.cells), len(key)), found.codes[-1])
            codes[self._opening] = found.codes[:-1].reshape(cells.shape)
            self._blocks[key] = found._replace(codes=codes)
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
        if measured and text[0] in "<>" and looks_numeric(text.lstrip("<>= "), units=True):
            return "To keep its rank, write one number beyond the limit for all such values."
        gap = f", or if it stands for a gap, name it in {option('missing')}" * measured
        return f"Correct it{gap}.{self._other_rows(row)}"

    def _other_rows(self, row: int) -> str:
        """Advice on a row that may be no data: a further header row, a note, or another table."""
        lines, columns = self.lines, range(len(self.header))
        numeric = [column for column in columns if self.is_numeric(column, True)] or columns

        def is_data(place: int) -> bool:
            cells = self.grid.row(self.rows[place]).cells
            return any(looks_numeric(cells[column], True) for column in numeric)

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
