"""From a user's file to rows of cells: size limits, encodings and separators."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from itertools import islice

from ranktables.datafiles.grids import INVISIBLE, LINES_SAMPLED, Grid, folded, header_place
from ranktables.datafiles.numerals import Text, looks_numeric
from ranktables.datafiles.worksheets import read_worksheet
from ranktables.errors import ArgumentError, TooLargeError

LARGEST_FILE = 20_000_000
SPACES = " "

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "mac_roman",
    "cp850",
    "cp852",
    "iso8859_2",
    "cp932",
    "gb18030",
)


def read_grid(
    path: str,
    columns: Sequence[str],
    labels: Sequence[str],
    separator: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Grid:
    """`columns` and `labels` are the names that the user gave; they settle what is in doubt."""
    source = "standard input" if path == "-" else path
    raw = _read_bytes(path, source)
    if raw.startswith(b"PK\x03\x04"):
        return read_worksheet(raw, source, columns, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ArgumentError(f"{source} is an old or protected Excel file. Save it as xlsx or CSV.")
    text = _decoded(raw, source, encoding, [*columns, *labels]).translate(INVISIBLE)
    if "\0" in text:
        raise ArgumentError(f"{source} is not a text file or an xlsx workbook.")
    text = re.sub(r"\r+\n?" if "\r\r\n" in text else r"\r\n?", "\n", text)
    if declared := re.match(r'"?sep=(.)"?[ ,;]*(?=\n)', text, re.I):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = _NAMED_SEPARATORS.get(separator or "", separator) or _separator(text, columns)
    if len(separator) != 1 or separator in '"\n\r':
        raise ArgumentError("--separator must be one character, or tab or space.")
    try:
        return Grid(source, list(_split(text, separator)), separator)
    except csv.Error as error:
        raise ArgumentError(f"{source}, {error}. Look for an unmatched quotation mark.") from None


def _read_bytes(path: str, source: str) -> bytes:
    try:
        if path == "-":
            raw = sys.stdin.buffer.read(LARGEST_FILE + 1)
        else:
            with open(os.path.expanduser(path), "rb") as file:
                raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ArgumentError(f"Cannot read {source}: {error.strerror}.") from None
    if len(raw) > LARGEST_FILE:
        raise TooLargeError(
            f"{source} is past the limit of {LARGEST_FILE // 10**6} MB. Use Python for it."
        )
    return raw


def _decoded(raw: bytes, source: str, encoding: str | None, names: Sequence[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise ArgumentError(f"There is no text encoding named {encoding!r}.") from None
    except UnicodeError:
        if encoding is not None:
            raise ArgumentError(f"{source} is not {encoding} text. Name its --encoding.") from None
    from charset_normalizer import from_bytes

    # Digits are the same in every code page, so a wrong guess can only misspell a name.
    guesses = [match.encoding for match in from_bytes(raw[:100_000]) if "utf" not in match.encoding]
    letters = re.sub(rb"[^A-Za-z\x80-\xff]", b"", raw[:100_000])
    mostly_ascii = 2 * sum(byte < 128 for byte in letters) > len(letters)
    ordered = [*_CODE_PAGES, *guesses] if mostly_ascii else [*guesses, *_CODE_PAGES]
    wanted = [folded(name) for name in names if not name.isascii()]
    for candidate in dict.fromkeys(ordered):
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        if not wanted or all(name in folded(text[:1_000_000]) for name in wanted):
            return text
    return raw.decode("cp1252", errors="replace")


def _split(text: str, separator: str) -> Iterator[tuple[int, list[Text]]]:
    lines: Iterator[str] = io.StringIO(text)
    if separator == SPACES:
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            cells: list[Text] = [field.strip() for field in fields]
            if reader.line_num > line and any(separator in f and f.count("\n") > 1 for f in fields):
                raise csv.Error("a quoted cell runs over several rows")
            if (any(cells) and not fields[0].startswith("# ")) or (line == 1 and any(cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"line {line}: {error}") from None


def _separator(text: str, columns: Sequence[str]) -> str:
    """The first under which numbers stand beside other cells, below a header as wide."""
    fallback = None
    for separator in _SEPARATORS:
        try:
            rows = list(islice(_split(text[:200_000], separator), LINES_SAMPLED))
        except csv.Error:
            fallback = fallback or (separator if separator in text[:2000] else None)
            continue
        wide = [cells for _, cells in rows if len(cells) > 1]
        data = [cells for cells in wide if any(map(looks_numeric, cells))]
        place = header_place(rows, columns) if columns else None
        if data and (
            (place is not None and len(rows[place][1]) > 1)
            or (not columns and len(data) < len(wide))
        ):
            return separator
        # A lone column of decimal commas also splits into numbers, but under a narrower header.
        alone = any(len(cells) == 1 and not looks_numeric(cells[0]) for _, cells in rows[:1])
        if data and not (alone and all(looks_numeric(separator.join(map(str, c))) for c in data)):
            fallback = fallback or separator
    return fallback or "\t"
