"""Numbers as people write them. Nothing ambiguous is guessed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from ranktables.errors import ArgumentError, one_of

Text = str | Decimal  # a workbook's numbers need no reading

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "<na>"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}  # signs, marks and digits
_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '") | _FULL_WIDTH
_INFINITE = re.compile(r"[-+]?(inf|infinity)", re.I)
_NAMES = {".": "point", ",": "comma"}


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<by>[{grouping} '])\d{{3}}(?:(?P=by)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?", re.A
    )


_READS_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN_WHOLE = re.compile(r"[-+]?\d{1,300}", re.A)


def is_missing(cell: Text) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def looks_numeric(cell: Text) -> bool:
    if not isinstance(cell, str):
        return True
    word = cell.translate(_SIGNS)
    return any(pattern.fullmatch(word) for pattern in (*_READS_WITH.values(), _INFINITE))


def read_numbers(
    cells: Sequence[Text], place: Callable[[int], str], decimal: str | None, separator: str = ""
) -> list[Any]:
    """Missing cells become NaN. `place(i)` begins the message about cell i."""
    first = {
        cell: i for i, cell in zip(range(len(cells) - 1, -1, -1), reversed(cells), strict=True)
    }
    distinct = sorted(first, key=first.__getitem__)
    words = {c: c.translate(_SIGNS) for c in distinct if isinstance(c, str) and not is_missing(c)}
    # The decimal marks under which each cell reads, where the mark matters.
    marks: dict[str, list[str]] = {}
    for cell, word in words.items():
        if not (_PLAIN_WHOLE.fullmatch(word) or _INFINITE.fullmatch(word)):
            possible = [mark for mark, pattern in _READS_WITH.items() if pattern.fullmatch(word)]
            if not possible or len(word) > 300:
                raise ArgumentError(
                    f"{place(first[cell])} is not a number. Correct it, or write NA."
                )
            if "." in word or "," in word:
                marks[cell] = possible
    if decimal is None:
        doubtful = separator == ";" and any(map(_PLAIN_WHOLE.fullmatch, words.values()))
        mark = _evident_mark(marks, doubtful, lambda cell: place(first[cell]))
    else:
        mark = (
            "."
            if one_of("--decimal", _NAMES.get(decimal, decimal), ("point", "comma")) == "point"
            else ","
        )
    for cell, possible in marks.items():
        if mark not in possible:
            raise ArgumentError(
                f"{place(first[cell])} lacks the decimal {_NAMES[mark]}. Use one mark throughout."
            )
    cleaning = str.maketrans(mark, ".", " '" + ("," if mark == "." else "."))
    exact = {
        c: Decimal(words[c].translate(cleaning)) if isinstance(c, str) else c
        for c in distinct
        if not is_missing(c)
    }
    numbers = _plainest(exact)
    return [numbers.get(cell, math.nan) for cell in cells]


def _evident_mark(
    marks: dict[str, list[str]], doubt_points: bool, place: Callable[[str], str]
) -> str:
    """1,234 is a decimal beside 2,5 and has thousands beside 1,234.5. Otherwise it is in doubt."""
    settled = next((possible[0] for possible in marks.values() if len(possible) == 1), None)
    mark = settled or "."
    other = "," if mark == "." else "."
    grouping_seen = any(other in cell and possible == [mark] for cell, possible in marks.items())
    for cell, possible in marks.items():
        in_doubt = (other in cell and not grouping_seen) or (settled is None and doubt_points)
        if len(possible) == 2 and in_doubt:
            raise ArgumentError(
                f"{place(cell)} could mean {re.sub('[.,]', '', cell)} or {cell.replace(',', '.')} "
                "with decimals. Say which with --decimal point or --decimal comma."
            )
    return mark


def _plainest(exact: dict[Text, Any]) -> dict[Text, Any]:
    """Integers or floats where those keep every digit typed, and otherwise the decimals."""
    if all(value.is_finite() and value == value.to_integral_value() for value in exact.values()):
        return {cell: int(value) for cell, value in exact.items()}
    floats = {cell: float(value) for cell, value in exact.items()}
    faithful = all(Decimal(repr(floats[cell])) == value for cell, value in exact.items())
    return floats if faithful else exact
