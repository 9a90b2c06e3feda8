"""The options that say how a file is read, and how messages spell an option."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from ranktables.errors import ArgumentError, one_of

_AS_FLAGS = ContextVar("options are spelled as flags", default=False)

LAST_LINE = 10**18
MARK_NAMES = {".": "point", ",": "comma"}


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def option(name: str, value: object = None) -> str:
    """An option as the caller would type it: `--rows 4-` in a command, `rows="4-"` in Python."""
    if not _AS_FLAGS.get():
        return f"{name}={'' if value is None else repr(value)}".replace("'", '"')
    words = value if isinstance(value, list) else [] if value is None or value is True else [value]
    quoted = (shlex.quote(w) if re.search(r"[^\w.+-]", w) else w for w in map(str, words))
    return " ".join([f"--{name.replace('_', '-')}", *quoted])


def as_tuple(given: Any) -> tuple[Any, ...]:
    """An option that takes one item or several."""
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


class ReadOptions(NamedTuple):
    """`rows` are ranges of line numbers, both ends included. `decimal` is the mark itself."""

    sheet: str | None = None
    rows: tuple[tuple[int, int], ...] = ()
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    no_header: bool = False
    below: tuple[str, ...] = ()
    tie_below: str | None = None
    tie_above: str | None = None
    date_order: str | None = None
    event_code: str | None = None


def checked_options(
    *,
    rows: object = None,
    missing: object = None,
    below: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    **others: Any,
) -> ReadOptions:
    for name in ("tie_below", "tie_above", "event_code"):
        if len(given := as_tuple(others.get(name))) > 1:
            raise ArgumentError(f"{option(name)} takes one value, not a list.")
        others[name] = str(given[0]).strip() if given else None
    return ReadOptions(
        rows=_line_ranges(rows),
        missing=tuple(str(code).strip() for code in as_tuple(missing)),
        below=tuple(str(word).strip() for word in as_tuple(below)),
        decimal=checked_mark(decimal),
        date_order=date_order and one_of(option("date_order"), date_order, ("dmy", "mdy")),
        **others,
    )


def checked_mark(decimal: str | None) -> str | None:
    if decimal is None:
        return None
    name = one_of(option("decimal"), MARK_NAMES.get(decimal, decimal), MARK_NAMES.values())
    return "." if name == "point" else ","


def _line_ranges(given: object) -> tuple[tuple[int, int], ...]:
    if given is None:
        return ()
    ranges = []
    for part in re.split(r"[,;]", str(given)):
        ends = re.fullmatch(r"\s*(\d{0,12})\s*(?:([-\u2013:]|\.\.)\s*(\d{0,12}))?\s*", part)
        if ends and (ends[1] or ends[3]):
            first = int(ends[1] or 1)
            ranges.append((first, int(ends[3] or LAST_LINE) if ends[2] else first))
        if not (ends and (ends[1] or ends[3]) and 1 <= ranges[-1][0] <= ranges[-1][1]):
            raise ArgumentError(
                f"{option('rows', given)} is not a range of line numbers, such as 4- or 6-15 or "
                "2-9,12-."
            )
    return tuple(sorted(ranges))
