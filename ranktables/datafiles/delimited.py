"""From a text file to a grid: a sample shows the separator, and pandas splits the rest."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.decoding import decoded
from ranktables.datafiles.grids import INVISIBLE, LINES_SAMPLED, Grid, check_extent, has_names
from ranktables.datafiles.numerals import looks_numeric
from ranktables.datafiles.options import ReadOptions, option
from ranktables.errors import ArgumentError

SPACES = " "

_SAMPLED_CHARACTERS = 200_000
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}


def read_delimited(
    raw: bytes, source: str, options: ReadOptions, columns: Sequence[str], labels: Sequence[str]
) -> Grid:
    """`columns` and `labels` are the names that the user gave; they settle what is in doubt."""
    text, notes = decoded(raw, source, options.encoding, [*columns, *labels])
    if (zero := text.find("\0")) >= 0:
        if re.search("[\x01-\x08]", text[:_SAMPLED_CHARACTERS]) or "\n" not in text:
            raise ArgumentError(f"{source} is not a text file or a workbook (xlsx, xls or ods).")
        line = text.count("\n", 0, zero) + 1
        raise ArgumentError(
            f"{source}, line {line}: a NUL character has no place in a text file. Remove it, or "
            f"name the {option('encoding')}."
        )
    if "\x1a" in text or not text.isascii():
        text = INVISIBLE.sub("", text)
    if "\r" in text:
        text = re.sub(r"\r+\n", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if text.startswith("```"):  # copied from a page of Markdown
        text = re.sub(r"(?m)^```\w*$", "", text)
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[ ,;]*(?=\n)', text, re.I):
        separator, text = separator or declared[1], text[declared.end() :]
    sample = _sample(text, options)
    separator = _NAMED_SEPARATORS.get(separator or "", separator) or _separator(sample, columns)
    if len(separator) != 1 or separator in '"\n\r':
        raise ArgumentError(f"{option('separator')} must be one character, or tab or space.")
    splitter = separator
    if not separator.isascii():  # the C reader splits at one byte
        text = text.replace(separator, splitter := "\x1f")
    data = text.encode(errors="replace")
    del text
    cells = _cells(data, splitter, source)
    grid = Grid(
        source=source,
        cells=cells,
        lines=np.arange(1, len(cells) + 1, dtype=np.int64),
        separator=splitter,
        line_text=lambda line: next(islice(io.BytesIO(data), line - 1, None), b"").decode(),
        notes=notes,
    )
    if b'"' in data and len(cells) != data.count(b"\n") + (not data.endswith(b"\n")):
        _count_inner_lines(grid)
    return grid


def split_line(line: str, separator: str) -> list[str]:
    return next(iter(_rows(line, separator)), [])


def _rows(text: str, separator: str) -> list[list[str]]:
    lines = text.split("\n")
    if separator == SPACES:
        lines = [line.strip().replace("\t", " ") for line in lines]
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        filled = (cells for row in rows if any(cells := [cell.strip() for cell in row]))
        return list(islice(filled, LINES_SAMPLED))
    except csv.Error:
        return [line.split(separator) for line in lines[:LINES_SAMPLED]]


def _sample(text: str, options: ReadOptions) -> str:
    """The first lines, or those around the start of the chosen rows, without comments."""
    start = 0
    for _ in range(options.rows[0][0] - LINES_SAMPLED // 4 if options.rows else 0):
        if not (after := text.find("\n", start) + 1):
            break
        start = after
    end = text.find("\n", start + _SAMPLED_CHARACTERS)
    return re.sub(r"\n# .*", "", text[start : len(text) if end < 0 else end])


def _separator(sample: str, columns: Sequence[str]) -> str:
    """The first under which numbers stand beside other cells, below a header as wide."""
    fallback = wordy = None
    for separator in _SEPARATORS:
        rows = _rows(sample, separator)
        wide = [cells for cells in rows if len(cells) > 1]
        data = [cells for cells in wide if any(looks_numeric(cell, units=True) for cell in cells)]
        if any(has_names(cells, columns) for cells in wide):
            return separator
        # A lone column of decimal commas also splits into numbers, but under a narrower header.
        lone = all(looks_numeric(separator.join(cells), units=True) for cells in data)
        if data and not columns and len(data) < len(wide):
            return separator
        if data and not (lone and len(rows[0]) == 1 and not looks_numeric(rows[0][0])):
            fallback = fallback or separator
        elif not data and separator != SPACES and 2 * len(wide) > len(rows):
            wordy = wordy or separator
    return wordy if wordy and fallback in (None, SPACES) else fallback or "\t"


def _cells(data: bytes, separator: str, source: str) -> Array:
    """Every cell as it is written: no value is converted, and no line is skipped."""
    if not data or data.isspace():
        return np.empty((0, 0), object)
    # The reader would take the surplus cells of a first line for an index, so a blank one leads.
    width, height, data = 1, data.count(b"\n") + 1, b"\n" + data
    while True:
        check_extent(source, height, width)
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if separator == SPACES else separator,
                engine="c",
                header=None,
                names=range(width),
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,  # in chunks, the first line of each escapes the check on width
            )
        except pd.errors.ParserError as error:
            if wider := re.search(r"fields in line \d+, saw (\d+)", str(error)):
                width = max(int(wider[1]), width + width // 2)
                continue
            if "out of memory" in str(error):
                raise MemoryError from None
            unmatched = re.search(r"EOF inside string starting at row (\d+)", str(error))
            if unmatched is None:
                raise ArgumentError(f"{source} cannot be split into cells: {error}") from None
            raise ArgumentError(
                f"{source}, line {unmatched[1]}: a quotation mark is opened and never closed. "
                "Remove the unmatched quotation mark."
            ) from None
        cells: Array = frame.to_numpy()[1:]
        return cells


def _count_inner_lines(grid: Grid) -> None:
    """A quoted cell may hold line breaks, but two stray quotation marks also swallow rows so."""
    breaks = np.zeros(len(grid.cells) + 1, np.int64)
    swallowing = []
    for column, cells in enumerate(grid.cells.T):
        for row in [row for row, cell in enumerate(cells.tolist()) if "\n" in cell]:
            *inner, last = (line.split(grid.separator) for line in cells[row].split("\n"))
            breaks[row + 1] += len(inner)
            rowlike = [line for line in inner[1:] if len(line) > max(column, 1)]
            rowlike += [last] * (len(last) == column + 1 > 1)
            if any(looks_numeric(cell.strip()) for line in rowlike for cell in line):
                swallowing.append((row, len(inner)))
    grid.lines += breaks.cumsum()[:-1]
    if swallowing:
        row, lines = min(swallowing)
        message = (
            f"{grid.source}, line {grid.lines[row]}: a quoted cell runs over several rows. "
            "Look for an unmatched quotation mark."
        )
        if lines > 1 and grid.separator != SPACES:
            raise ArgumentError(message)
        grid.notes.append(message)
