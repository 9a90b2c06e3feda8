"""From a text file to a grid: its encoding, then its separator, then its cells."""

from __future__ import annotations

import codecs
import csv
import html
import io
import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles.grids import (
    INVISIBLE,
    LINES_SAMPLED,
    Grid,
    Slices,
    check_extent,
    folded,
    has_names,
)
from ranktables.datafiles.numerals import looks_numeric
from ranktables.datafiles.options import ReadOptions, option
from ranktables.errors import ArgumentError

SPACES = " "

_SAMPLED_CHARACTERS = 200_000
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}

_RULE = r"[ |+]*:?[-=][-:|=+ ]*"
# The first line with a bar is a header, if a rule lies below it.
_DRAWN_TABLE = re.compile(
    rf"[^|]*?^(?P<header>[^|\n]*\|.*)\n(?=.*(?:---|===|:-|-:|\|--?\|)){_RULE}$", re.M
)


def read_delimited(
    raw: bytes, source: str, options: ReadOptions, columns: Sequence[str], labels: Sequence[str]
) -> Grid:
    """`columns` and `labels` are the names that the user gave; they settle what is in doubt."""
    text, notes = decoded(raw, source, options.encoding, [*columns, *labels])
    if (zero := text.find("\0")) >= 0:
        if re.search("[\x01-\x08]", text[:_SAMPLED_CHARACTERS]) or "\n" not in text:
            raise ArgumentError(
                f"{source} is not a text file, nor in another format that is read. "
                "Save it as CSV or xlsx."
            )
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
    if separator in (None, "|") and (drawn := _DRAWN_TABLE.match(text, 0, _SAMPLED_CHARACTERS)):
        text, separator = _without_bars(text, drawn), "\x1f"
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
    cells = _slices(data, splitter) or _cells(data, splitter, source)
    grid = Grid(
        source=source,
        cells=cells,
        lines=np.arange(1, len(cells) + 1, dtype=np.int64),
        separator=splitter,
        line_text=lambda line: next(islice(io.BytesIO(data), line - 1, None), b"").decode(),
        may_have_comments=b"#" in data,
        notes=notes,
    )
    if (
        isinstance(cells, np.ndarray)
        and b'"' in data
        and len(cells) != data.count(b"\n") + (not data.endswith(b"\n"))
    ):
        _count_inner_lines(grid)
    return grid


def _without_bars(text: str, drawn: re.Match[str]) -> str:
    """A table in Markdown or the like, with \\x1f between its cells and blank lines for rules."""
    lines, is_framed = text.split("\n"), drawn["header"].lstrip().startswith("|")
    lines[text.count("\n", 0, drawn.end())] = ""
    for place, line in enumerate(map(str.strip, lines)):
        if re.fullmatch(r"[-=+]{5,}", line):
            lines[place] = ""
        elif "|" in line:
            line = re.sub(r"^\||(?<!\\)\|$", "", line) if is_framed else line
            cells = (cell.strip() for cell in re.split(r"(?<!\\)\|", line))
            line = "\x1f".join(re.sub(r"^(\*\*|__|\*|`)(.+)\1$", r"\2", cell) for cell in cells)
            lines[place] = html.unescape(re.sub(r"\\([|<>*_])", r"\1", line)).replace("\n", " ")
    return "\n".join(lines)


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


def _slices(data: bytes, separator: str) -> Slices | None:
    """The cells of a plain rectangle, in which any quotation marks enclose entire cells."""
    if separator == SPACES:
        return None
    if data.endswith(b"\n\n") or not data.endswith(b"\n"):
        data = data.rstrip(b"\n") + b"\n"
    text = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((text == ord(separator)) | (text == ord("\n"))).astype(np.int32)
    is_last = text[ends] == ord("\n")
    height = int(np.count_nonzero(is_last))
    width = data.count(separator.encode(), 0, data.index(b"\n")) + 1
    if len(ends) != height * width or not is_last[width - 1 :: width].all():
        return None
    starts = np.zeros_like(ends)
    starts[1:] = ends[:-1] + 1
    if b'"' in data:
        quoted = (text[starts] == ord('"')) & (text[ends - 1] == ord('"')) & (ends - starts > 1)
        if 2 * np.count_nonzero(quoted) != data.count(b'"'):
            return None
        starts, ends = starts + quoted, ends - quoted
    return Slices(data, starts.reshape(height, width), ends.reshape(height, width))


class _LineByLine(io.StringIO):
    """pandas reserves room for each chunk, and can run out of it when it pads short lines."""

    def read(self, size: int | None = -1) -> str:
        return self.readline()


def _cells(data: bytes, separator: str, source: str) -> Array:
    """Every cell as it is written: no value is converted, and no line is skipped."""
    if not data or data.isspace():
        return np.empty((0, 0), object)
    # The reader would take the surplus cells of a first line for an index, so a blank one leads.
    width, height, data = 1, data.count(b"\n") + 1, b"\n" + data
    in_chunks = True
    while True:
        check_extent(source, height, width)
        try:
            frame = pd.read_csv(
                io.BytesIO(data) if in_chunks else _LineByLine(data.decode()),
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
            if in_chunks and "Buffer overflow" in str(error):
                in_chunks = False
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
    for column, cells in enumerate(grid.cells[:].T):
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


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850", "cp852", "iso8859_2")
_OTHER_SCRIPTS = ("cp1251", "cp932", "gb18030", "cp1253", "koi8_r", "cp949", "big5")


def decoded(
    raw: bytes, source: str, encoding: str | None, names: Sequence[str]
) -> tuple[str, list[str]]:
    """The text, and a note if its encoding is a guess that the user's `names` do not confirm."""
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8"), []
    except LookupError:
        raise ArgumentError(f"There is no text encoding named {encoding!r}.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise ArgumentError(
                f"{source} is not {encoding} text. Name the right one with {option('encoding')}."
            ) from None
        start = raw.rfind(b"\n", 0, getattr(error, "start", 0)) + 1
    wanted = [folded(name) for name in names if not name.isascii()]
    for guess in _likely_encodings(raw[start : start + 100_000]):
        try:
            text = raw.decode(guess)
        except UnicodeError:
            continue
        if not wanted:
            break
        sample = folded(text[:500_000] + text[start : start + 500_000])
        if all(name in sample for name in wanted):
            return text, []
    else:
        text = raw.decode(guess := "cp1252", errors="replace")
    # Digits are the same in every code page, so a wrong guess can only misspell a name.
    return text, [
        f"{source} is not UTF-8, and was read as {guess}. If names look wrong, give "
        f"{option('encoding')}."
    ]


def _likely_encodings(sample: bytes) -> list[str]:
    """Latin scripts have an accent here and there; others have entire words beyond ASCII."""
    words = re.findall(rb"[\x80-\xff]{3,}", sample)
    if 2 * sum(map(len, words)) < sum(byte > 127 for byte in sample):
        return [*_LATIN, *_OTHER_SCRIPTS]
    from charset_normalizer import from_bytes

    matches = [match for match in from_bytes(sample) if "utf" not in match.encoding]
    # A few short names are too little for statistics, but Cyrillic shows in its letter case.
    spelled = [word.decode("cp1251", errors="replace") for word in words]
    cyrillic = all(re.fullmatch(r"[\u0400-\u045f][\u0430-\u045f]+", word) for word in spelled)
    guesses = ["cp1251"] * cyrillic + [match.encoding for match in matches]
    return list(dict.fromkeys([*guesses, *_OTHER_SCRIPTS, *_LATIN]))
