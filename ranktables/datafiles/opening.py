"""From a path to a table, whatever the format."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from ranktables.datafiles.delimited import read_delimited
from ranktables.datafiles.options import ReadOptions
from ranktables.datafiles.screening import ScreenedTable
from ranktables.datafiles.unpacking import read_bytes
from ranktables.datafiles.worksheets import COMPOUND, ZIP, read_worksheet
from ranktables.errors import ArgumentError

Path = str | os.PathLike[str]


def open_table(
    path: Path, options: ReadOptions, columns: Sequence[Any], labels: Sequence[Any]
) -> ScreenedTable:
    """The user's names of `columns` and `labels` settle the sheet, separator and encoding."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(
            f"The data must be a DataFrame or the path of a file; got a {type(path).__name__}."
        )
    path = os.fspath(path)
    source = "standard input" if path == "-" else path
    names = [] if options.no_header else list(map(str, columns))
    raw = read_bytes(path, source)
    if raw.startswith((ZIP, COMPOUND)):
        grid = read_worksheet(raw, source, options.sheet, names)
    else:
        grid = read_delimited(raw, source, options, names, list(map(str, labels)))
    return ScreenedTable(grid, names, options)
