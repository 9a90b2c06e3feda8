"""Numbers as people write them. Nothing ambiguous is guessed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles import long_decimals
from ranktables.datafiles.options import MARK_NAMES, ReadOptions, option
from ranktables.errors import ArgumentError

MISSING = frozenset(("", ".", "na", "n/a", "#n/a", "nan", "null", "<na>"))
LONGEST = 300
EXACT_IN_DOUBLE = 2**53
_DIGITS_IN_DOUBLE = 15
_MOST_CHECKED = 10_000

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}  # signs, marks and digits
_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '") | _FULL_WIDTH
_AT_ONCE = 1 << 12  # texts; fresh memory for the outlines of all costs more than making them
_MANY = 1000  # texts of one outline
_NINES = bytes.maketrans(b"012345678", b"999999999")
_CURRENCY = "$\u00a2-\u00a5\u0e3f\u20a0-\u20c0\uffe5"
_PARTS = re.compile(
    rf"(?P<sign>[-+]?)(?P<before>[A-Z]{{0,2}}[{_CURRENCY}%] ?|[^\W\d_]{{1,4}}\.? ?)??"
    r"(?P<number>[-+]?[0-9.,](?:[0-9.,' ]*[0-9.,])?(?:[eE][-+]?[0-9]{1,3})?)"
    rf"(?P<after> ?(?![eE][-+]?[0-9])(?:[^\W\d_]|[{_CURRENCY}%\u2030\u00b0\u2103]|/(?=[^\W\d_]))"
    r"(?:[^\d\u00b1<>=*]{0,15}[0-9]?))?"
)


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    integer = rf"\d+|[1-9]\d{{0,2}}(?P<by>[{grouping} '])\d{{3}}(?:(?P=by)\d{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{integer})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.A)


_READS_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Shape(NamedTuple):
    """How a numeral is built. Its sign ends at `signed`, and its digits lie from `start` to `end`.

    `marks` are the decimal marks under which it reads, and `written` the points and commas in it.
    A `short` numeral is sure to pass through a double with every digit kept.
    """

    signed: int
    start: int
    end: int
    marks: str
    written: str
    has_unit: bool
    short: bool
    needs_cleaning: bool


@lru_cache(4096)
def _shape(word: str) -> Shape | None:
    if re.fullmatch(r"[-+]?(inf|infinity)", word, re.I):
        number, signed, start, end, marks = "", 0, 0, len(word), ".,"
    else:
        parts = _PARTS.fullmatch(word) if len(word) <= LONGEST else None
        if parts is None:
            return None
        number, signed, (start, end) = parts["number"], parts.end("sign"), parts.span("number")
        marks = "".join(m for m, reads in _READS_WITH.items() if reads.fullmatch(parts[1] + number))
    if not marks:
        return None
    digits, _, exponent = number.lower().partition("e")
    return Shape(
        signed=signed,
        start=start,
        end=end,
        marks=marks,
        written="".join(mark for mark in ".," if mark in number),
        has_unit=start > signed or end < len(word),
        short=sum(map(str.isdigit, digits)) <= _DIGITS_IN_DOUBLE and len(exponent.strip("+-")) < 3,
        needs_cleaning=any(mark in number for mark in ", '"),
    )


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def looks_numeric(text: str, units: bool = False) -> bool:
    """With `units`, 41% and $5 count too; M1 and "Day 2" never do, as they are mostly names."""
    shape = _shape(text.translate(_SIGNS))
    if shape is None or not shape.has_unit:
        return shape is not None
    return units and not re.fullmatch(
        r"(?![A-Z]{3} )[^\W\d_]+\.? ?", text[shape.signed : shape.start]
    )


def _outline(text: str) -> str:
    """With 9 for every digit, but for a 0 that starts a number."""
    written = b"\0\0" + text.encode(errors="surrogatepass")
    outline = np.frombuffer(bytearray(written).translate(_NINES), np.uint8)
    is_digit, before = outline == ord("9"), outline[1:-1]
    is_joined = np.logical_or.reduce([before == ord(mark) for mark in ".,' "]) & is_digit[:-2]
    is_zero = np.frombuffer(written, np.uint8)[2:] == ord("0")
    outline[2:][is_zero & ~(is_digit[1:-1] | is_joined)] = ord("0")
    return outline[2:].tobytes().decode(errors="surrogatepass")


class Numerals:
    """Many distinct texts, read together.

    With every digit written as 9 they have only a few shapes, and the grammar runs on those.
    """

    def __init__(self, texts: list[str], stored: Array, missing: Sequence[str] = ()) -> None:
        self.texts, self.stored = texts, stored
        self.words: list[str] = []
        kinds: dict[str, int] = {}
        self.kinds = np.empty(len(texts), np.int64)
        for start in range(0, len(texts), _AT_ONCE):
            joined = "\0".join(words := texts[start : start + _AT_ONCE])
            if not joined.isascii():
                words = (joined := joined.translate(_SIGNS)).split("\0")
            self.words += words
            outlines = _outline(joined).split("\0")
            codes, found = pd.factorize(np.array(outlines[: len(words)], object))
            numbers = [kinds.setdefault(each, len(kinds)) for each in found]
            self.kinds[start : start + _AT_ONCE] = np.array(numbers)[codes]
        self.outlines, self.shapes = list(kinds), list(map(_shape, kinds))
        self.is_missing = np.array(list(map(is_missing, kinds)), bool)[self.kinds]
        self.is_number = self.having(lambda shape: True)
        self._floats: dict[str, Array] = {}
        if missing:
            self.is_missing |= self.matching(missing)
            self.is_number &= ~self.is_missing

    def having(self, quality: Callable[[Shape], object]) -> Array:
        found = [shape is not None and bool(quality(shape)) for shape in self.shapes]
        flags: Array = np.array(found, bool)[self.kinds]
        return flags

    def matching(self, codes: Sequence[str]) -> Array:
        """The code -99 also stands for -99.0 and -99,00; and 9 for the answer "9 - Refused"."""
        if not codes:
            return np.zeros(len(self.texts), bool)
        patterns = []
        for code in (code.translate(_SIGNS) for code in codes):
            number = re.fullmatch(r"(-?\d+)(?:[.,](\d*?)0*)?", code)
            decimals = number and (f"[.,]{number[2]}0*" if number[2] else "(?:[.,]0*)?")
            patterns.append(f"{number[1]}{decimals}" if number else re.escape(code))
            if number and not number[2]:
                patterns.append(rf"[(\[]?{number[1]} ?[-=:.)\]] ?[^\W\d_]{{2}}.*")
                patterns.append(rf"[^\W\d_].*[(\[]{number[1]}[)\]]")
        matches = re.compile("|".join(patterns), re.I).fullmatch
        return np.array([matches(word) is not None for word in self.words], bool)

    def unit(self, item: int) -> str:
        shape, word = self.shapes[self.kinds[item]], self.words[item]
        return (word[shape.signed : shape.start] + word[shape.end :]).strip() if shape else ""

    def units(self, items: Array) -> dict[str, int]:
        """The first of these numbers in each unit, if any has one. A zero suits every unit."""
        units: dict[str, int] = {}
        if self.having(lambda shape: shape.has_unit)[items].any():
            for item in items[self.is_number[items]].tolist():
                if (unit := self.unit(item)) or self.words[item].strip("0.,"):
                    units.setdefault(unit, item)
        return units

    def check_units(self, items: Array, place: Callable[[int], str]) -> None:
        """A unit that every value shares changes no rank."""
        if len(units := self.units(items)) < 2:
            return
        (usual, first), (unit, item) = list(units.items())[:2]
        if not unit or not usual:
            bare, marked = (first, item) if unit else (item, first)
            raise ArgumentError(
                f'{place(marked)} is not a number like "{self.texts[bare]}". Give every value '
                "the same unit, or none."
            )
        raise ArgumentError(
            f'{place(item)} is not in the unit of "{self.texts[first]}". Use one throughout, or if '
            f"these are answers, give them from lowest to highest with {option('order')}."
        )

    def likely_mark(self) -> str:
        commas, points = (self.having(lambda s: s.marks == m) & ~self.stored for m in ",.")  # noqa: B023
        return "," if commas.sum() > points.sum() else "."

    @cached_property
    def _words(self) -> Array:
        return np.fromiter(self.words, object, len(self.words))

    def _plain(self, items: Array, mark: str) -> Array:
        """These numbers as Python writes them."""
        words: Array = self._words[items]
        for place in np.flatnonzero(self.having(lambda shape: shape.has_unit)[items]).tolist():
            word, shape = words[place], self.shapes[self.kinds[items[place]]]
            assert shape is not None
            words[place] = word[: shape.signed] + word[shape.start : shape.end]
        if not self.having(lambda shape: shape.needs_cleaning or mark == ",")[items].any():
            return words
        typed = ~self.stored[items]
        joined = "\0".join(words[typed])
        cleaned = joined.translate(str.maketrans(mark, ".", " '" + ".,".replace(mark, "")))
        if cleaned != joined:
            words[typed] = cleaned.split("\0")
        return words

    def floats(self, mark: str) -> Array:
        """NaN for whatever is no number under this decimal mark."""
        if mark not in self._floats:
            reads = self.is_number & (self.stored | self.having(lambda s: mark in s.marks))
            values = self._floats[mark] = np.full(len(reads), np.nan)
            common = np.flatnonzero(np.bincount(self.kinds) > _MANY).tolist()
            for kind in (
                k for k in common if mark == "." and long_decimals.suits(self.outlines[k])
            ):
                items = np.flatnonzero(reads & (self.kinds == kind))
                values[items] = long_decimals.nearest_doubles(
                    self._words[items], self.outlines[kind]
                )
                reads[items] = False
            values[reads] = self._plain(np.flatnonzero(reads), mark).astype(float)
        return self._floats[mark]

    def checked_mark(
        self, items: Array, given: str | None, separator: str, place: Callable[[int], str]
    ) -> str:
        """1,234 is a decimal beside 2,5 and has thousands beside 1,234.5. Else it is in doubt."""
        typed = items[self.is_number[items] & ~self.stored[items]]
        firsts = pd.Series(self.kinds[typed]).drop_duplicates()
        shapes = {int(typed[at]): s for at, kind in firsts.items() if (s := self.shapes[kind])}  # type: ignore[call-overload]
        settled = next((s.marks for s in shapes.values() if len(s.marks) == 1), None)
        mark = given or settled or "."
        other = ".,".replace(mark, "")
        grouping_seen = any(other in s.written and s.marks == mark for s in shapes.values())
        doubt_points = (
            settled is None and separator == ";" and any(not s.written for s in shapes.values())
        )
        for item, shape in shapes.items():
            if mark not in shape.marks:
                raise ArgumentError(
                    f"{place(item)} lacks the decimal {MARK_NAMES[mark]}. Use one mark throughout."
                )
            doubtful = (other in shape.written and not grouping_seen) or doubt_points
            if given is None and shape.written and len(shape.marks) == 2 and doubtful:
                text = self.texts[item]
                raise ArgumentError(
                    f"{place(item)} could mean {re.sub('[.,]', '', text)} or "
                    f"{text.replace(',', '.')} with decimals. Say which with "
                    f"{option('decimal', 'point')} or {option('decimal', 'comma')}."
                )
        return mark

    def values(self, items: Array, mark: str) -> Array:
        """Doubles where those keep every digit of these items, and otherwise exact numbers."""
        floats, items = self.floats(mark), items[self.is_number[items]]
        long = items[~self.having(lambda shape: shape.short)[items]]
        if len(long) > _MOST_CHECKED:
            # Many long numbers that pass were written from doubles. Of the rest, only those that
            # share a double with another could lose their order.
            ordered = np.sort(floats[items])
            shared = np.isin(floats[long], ordered[1:][ordered[1:] == ordered[:-1]])
            long = np.append(long[:: len(long) // _MOST_CHECKED], long[shared])
        pairs = zip(self._plain(long, mark), map(repr, floats[long].tolist()), strict=True)
        faithful = all(word == back or Decimal(word) == Decimal(back) for word, back in pairs)
        own = floats[items]
        is_large = np.isfinite(own[np.abs(own) >= EXACT_IN_DOUBLE]).any()
        if faithful and not (is_large and (own == np.floor(own)).all()):
            return floats
        exact = np.full(len(floats), math.nan, object)
        exact[items] = [_exact(Decimal(word)) for word in self._plain(items, mark)]
        return exact


def _exact(number: Decimal) -> int | float | Decimal:
    if not number.is_finite():
        return float(number)
    return int(number) if number == number.to_integral_value() else number


def plainest(values: Array) -> Array:
    """As int64, if all are integers and none is missing or too large."""
    if values.dtype == object:
        integral = all(isinstance(value, int) and abs(value) < 2**63 for value in values.tolist())
    else:
        integral = bool(((values == np.floor(values)) & (np.abs(values) < EXACT_IN_DOUBLE)).all())
    return values.astype(np.int64) if integral else values


def words_of(flag: str, text: str, decimal: str | None) -> list[str]:
    words = [word for word in re.split(r",?[\s;]+", text.strip().strip("[]()")) if word]
    if len(words) == 1 and "," in words[0] and decimal != ",":
        if re.fullmatch(r"[^,.]*\d,[^,.]*", words[0]) and decimal is None:
            raise ArgumentError(
                f'{flag} "{text}" could be one number or two. Use a point or a space.'
            )
        words = words[0].split(",")
    if not words:
        raise ArgumentError(f"{flag} is empty.")
    return words


def typed_numbers(samples: list[tuple[str, list[str]]], options: ReadOptions) -> list[Array]:
    """Each sample is its flag and its words."""
    cells = [(flag, word) for flag, words in samples for word in words]
    numerals = Numerals([word for _, word in cells], np.zeros(len(cells), bool), options.missing)

    def place(item: int) -> str:
        return "{1!r} in {0}".format(*cells[item])

    bare = numerals.is_number & numerals.having(lambda shape: not shape.has_unit)
    for item in np.flatnonzero(~(bare | numerals.is_missing))[:1].tolist():
        raise ArgumentError(f"{place(item)} is not a number. Correct it, or write NA.")
    items = np.arange(len(cells))
    values = numerals.values(items, numerals.checked_mark(items, options.decimal, "", place))
    return np.split(plainest(values), np.cumsum([len(words) for _, words in samples])[:-1])
