"""Printing rows, the same way for every command."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ranktables.cli.options import stacked
from ranktables.errors import ArgumentError, one_of
from ranktables.export.sheets import FORMATS, NOT_TEXT, SUFFIXES
from ranktables.lookup.rows import Rows
from ranktables.store.files import checked_path, has_our_header

if TYPE_CHECKING:
    from ranktables.export.printed import PrintedTable

options = stacked(
    click.option(
        "--format",
        metavar="FORMAT",
        help="text (the default), csv, json, markdown, latex, html, xlsx or docx.",
    ),
    click.option("--output", metavar="PATH", help="Write here; the suffix gives the format."),
)


def checked_target(output: str) -> Path:
    target = checked_path(output)
    if target.is_file() and has_our_header(target):
        raise ArgumentError(f"{output} is a table file. Write the output somewhere else.")
    return target


def chosen_format(format: str | None, output: str | None) -> str:
    if output is not None:
        checked_target(output)
    if format is None and output is not None:
        format = (SUFFIXES | {".json": "json"}).get(Path(output).suffix.lower())
        if format is None:
            raise ArgumentError(f"Give --format: the name {output} does not tell which to write.")
    format = one_of(
        "--format",
        {"md": "markdown", "tex": "latex"}.get(format or "", format or "text"),
        (*FORMATS, "json"),
    )
    if format in NOT_TEXT and output is None:
        raise ArgumentError(f"{NOT_TEXT[format]} needs a file: add --output table.{format}.")
    return format


def one_row(fields: dict[str, Any]) -> Rows:
    plain = {name: str(v) if isinstance(v, Fraction) else v for name, v in fields.items()}
    kinds = {name: "text" if isinstance(v, str | bool) else "real" for name, v in plain.items()}
    return Rows(kinds, [tuple(plain.values())])


def write(text: str, output: str | None) -> None:
    if output is None:
        # In pieces, so that a closed pipe is noticed and the rest is not encoded.
        for start in range(0, len(text), 1 << 16):
            sys.stdout.write(text[start : start + (1 << 16)])
        return
    from ranktables.store.replacing import replacing

    with replacing(checked_path(output)) as draft:
        draft.write_text(text, encoding="utf-8")


def emit_table(table: PrintedTable, format: str, output: str | None) -> None:
    if output is None:
        write(table.render(format), None)
    else:
        table.save(output, format)


def emit(
    rows: Rows,
    format: str | None,
    output: str | None,
    words: Callable[[], list[str]] | None = None,
    caption: str = "",
) -> None:
    """`words` stand in for the rows as text. CSV gets no caption, as programs read it."""
    format = chosen_format(format, output)
    if format == "text" and words is not None:
        write("\n".join(words()) + "\n", output)
    elif format == "json":
        write(_as_json(rows), output)
    else:
        from ranktables.export.layouts import rows_sheet
        from ranktables.export.printed import PrintedTable

        caption = " ".join(words()) if words and format != "xlsx" else caption
        emit_table(
            PrintedTable([rows_sheet(rows, "" if format == "csv" else caption)]), format, output
        )


def _as_json(rows: Rows) -> str:
    """Counts are text, as most readers would round them. JSON has no infinity, so that is null."""

    def plain(kind: str, value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return str(value) if kind == "count" else value

    objects = (
        json.dumps(
            {
                name: plain(kind, v)
                for (name, kind), v in zip(rows.columns.items(), row, strict=True)
            },
            ensure_ascii=False,
        )
        for row in rows.records
    )
    return "[" + ",\n ".join(objects) + "]\n"
