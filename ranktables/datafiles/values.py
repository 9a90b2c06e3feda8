"""Values that are no plain numbers, but have an order: limits, times, titres and answers.

Each notation in `_NOTATIONS` is tried on a column's distinct cells, and must fit them all. Any of
them may follow a sign such as <. Where the order is not certain, the column is refused.
"""

from __future__ import annotations

import calendar
import math
import re
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from itertools import takewhile
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles.grids import LINES_SAMPLED, UNCALCULATED, folded, listed, text_of, tidy
from ranktables.datafiles.numerals import Numerals, is_missing, looks_numeric, plainest
from ranktables.datafiles.options import option
from ranktables.datafiles.tables import Table, Values
from ranktables.errors import ArgumentError

Number = int | float | Decimal
Matches = list[re.Match[str]]

DATE = "a date"
_DAY = 86_400


class _Scale(NamedTuple):
    """A number for each cell. Without `distances`, only their order means anything."""

    numbers: Sequence[Number] | Array
    distances: bool = True
    unit: str = ""
    are_dates: bool = False
    note: str = ""


class _Unclear(Exception):
    """The place of a cell among those given to a notation, and what is wrong with it."""


def _decimal(text: str | None) -> int | Decimal:
    return int(text or 0) if (text or "0").isdigit() else Decimal(str(text).replace(",", "."))


def _as_time(seconds: Sequence[int | Decimal]) -> tuple[list[int | Decimal], str]:
    if any(each % _DAY for each in seconds):
        return list(seconds), "seconds"
    return [int(each // _DAY) for each in seconds], "days"


_SECONDS = r"[0-5]\d(?:[.,]\d{1,9})?"
_HALF_DAY = r"(?: ?(?P<half>[ap])\.?m\.?)?"
_CLOCK = (
    r"(?:(?P<days>-?\d{1,9}) days?,? \+?)?(?P<minus>-)?"
    rf"(?P<first>\d{{1,9}}):(?:(?P<middle>[0-5]\d):)?(?P<last>{_SECONDS}){_HALF_DAY}"
)


def _hour(place: int, hour: int, half: str | None) -> int:
    if half and not 1 <= hour <= 12:
        raise _Unclear(place, "is no time of day. Correct it.")
    return hour % 12 + 12 * (half.lower() == "p") if half else hour


def _clock_times(cells: Matches, table: Table) -> _Scale:
    """1:05 may be minutes and seconds, or hours and minutes. Alone, both give one order."""
    seconds, short = [], []
    for place, cell in enumerate(cells):
        first, last = _hour(place, int(cell["first"]), cell["half"]), _decimal(cell["last"])
        if bool(cell["half"]) != bool(cells[0]["half"]):
            raise _Unclear(place, f'is not like "{cells[0][0]}". Give all times AM or PM, or none.')
        if cell["middle"]:
            time = first * 3600 + int(cell["middle"]) * 60 + last
        elif cell["half"] or cell["days"]:
            time = first * 3600 + last * 60
        else:
            time = first * 60 + last
            short.append(place)
        seconds.append(int(cell["days"] or 0) * _DAY + (-time if cell["minus"] else time))
    # Only seconds are written with decimals.
    if short and all(cells[place]["last"].isdigit() for place in short):
        if len(short) == len(cells):
            note = (
                f"durations, {cells[0][0]} as {seconds[0]} (seconds, or minutes if it is hours "
                "and minutes)"
            )
            return _Scale(seconds, note=note)
        text = cells[short[0]][0]
        raise _Unclear(
            short[0],
            f"could mean 0:{text:0>5} or {text}:00. Give every time hours, minutes and seconds.",
        )
    numbers, unit = _as_time(seconds)
    noun = "times of day" if cells[0]["half"] else "durations"
    return _Scale(numbers, unit=unit, note=f"{noun}, {cells[0][0]} as {numbers[0]} {unit}")


_AMOUNT = r"\d{1,9}(?:\.\d{1,9}|,\d\d?)?"
_SPELLED_DURATION = (
    rf"(?=\d)(?:({_AMOUNT}) ?(?:weeks?|wks?),? ?)?(?:({_AMOUNT}) ?(?:days?|d),? ?)?"
    rf"(?:({_AMOUNT}) ?(?:hours?|hrs?|h),? ?)?"
    # A lone m may be metres or months.
    rf"(?!^{_AMOUNT} ?m$)(?:({_AMOUNT}) ?(?:minutes?|mins?|m),? ?)?"
    rf"(?:({_AMOUNT}) ?(?:seconds?|secs?|s))?"
)


def _spelled_durations(cells: Matches, table: Table) -> _Scale:
    lengths = 7 * _DAY, _DAY, 3600, 60, 1
    numbers, unit = _as_time(
        [sum(_decimal(n) * s for n, s in zip(c.groups(), lengths, strict=True)) for c in cells]
    )
    return _Scale(numbers, unit=unit, note=f"durations, {cells[0][0]} as {numbers[0]} {unit}")


def _titres(cells: Matches, table: Table) -> _Scale | None:
    """1:16 and 1:32 are also durations, in the same order. A doubling series tells them apart."""
    dilutions = [int(cell[1].replace(",", "")) for cell in cells]
    doubling = len({each // (each & -each) for each in dilutions}) == 1
    if not doubling and all(re.fullmatch(_SECONDS, cell[1]) for cell in cells):
        return None
    note = f"titres, rising from 1:{min(dilutions)} to 1:{max(dilutions)}"
    return _Scale(dilutions, distances=False, note=note)


_MONTHS = "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"
_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
    r"sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_DATE = (
    r"(?P<date>\d{4}(?P<by>[-/.])\d\d?(?P=by)\d\d?|(?:19|20)\d\d-(?:0[1-9]|1[0-2])|"
    r"\d\d?(?P<mark>[-/.]) ?\d\d?(?P=mark) ?(?:\d\d){1,2}|"
    rf"\d\d?\.?[- ]?{_MONTH}[- ,]*(?:\d\d){{1,2}}|{_MONTH}[- ](?:\d\d?,? )?\d{{4}})"
    rf"(?:(?:T|,? )(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>{_SECONDS}))?"
    rf"{_HALF_DAY} ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?)?"
)


def _days(cells: Matches, day_first: bool) -> list[int]:
    """Since 1970."""
    days: dict[str, int] = {}
    for place, text in enumerate(cell["date"] for cell in cells):
        if text in days:
            continue
        parts = re.findall(r"\d+", text)
        if name := re.search("[a-z]{3}", text.lower()):
            parts = [parts[-1], str(_MONTHS.index(name[0]) + 1), *parts[:-1]]
        elif len(parts[0]) < 4:
            parts = [parts[2], parts[day_first], parts[not day_first]]
        if len(parts[0]) < 4:
            raise _Unclear(place, "does not show its century. Write dates as 2024-01-31.")
        year, month, day = map(int, [*parts, "1"][:3])
        try:
            days[text] = calendar.timegm(date(year, month, day).timetuple()) // _DAY
        except ValueError:
            how = f" with the {'day' if day_first else 'month'} first" * bool(cells[place]["mark"])
            raise _Unclear(place, f"is no date{how}. Correct it.") from None
    return [days[cell["date"]] for cell in cells]


def _dates(cells: Matches, table: Table) -> _Scale:
    given, found, faults = table.options.date_order, [], []
    for day_first in [given == "dmy"] if given else [True, False]:
        try:
            found.append(_days(cells, day_first))
        except _Unclear as fault:
            faults.append(fault)
    if not found:
        raise max(faults, key=lambda fault: fault.args[0])
    seconds: list[int | Decimal] = []
    for place, (cell, day, other) in enumerate(zip(cells, found[0], found[-1], strict=True)):
        if day != other:
            raise _Unclear(
                place,
                f"could have the day or the month first. Say which with "
                f"{option('date_order', 'dmy')} or {option('date_order', 'mdy')}.",
            )
        if bool(cell["zone"]) != bool(cells[0]["zone"]):
            raise _Unclear(place, f'is not like "{cells[0][0]}". Give all a time zone, or none.')
        minutes = _hour(place, int(cell["hour"] or 0), cell["half"]) * 60 + int(cell["minute"] or 0)
        if zone := re.fullmatch(r"([-+])(\d\d):?(\d*)", cell["zone"] or ""):
            minutes -= int(f"{zone[1]}1") * (int(zone[2]) * 60 + int(zone[3] or 0))
        seconds.append(day * _DAY + minutes * 60 + _decimal(cell["second"]))
    numbers, unit = _as_time(seconds)
    note = "dates and times, whose differences are in seconds" * (unit == "seconds")
    return _Scale(numbers, unit=unit, are_dates=True, note=note)


_WORDS = r"[^\W\d_].*"
_NUMBERED_ANSWER = (
    # 2-week and 3-day are amounts, whose numbers do not give the order.
    r"(?!\d+-(?:sec|second|min|minute|h|hr|hour|day|week|month|year)s?\b)"
    rf"[(\[]?(?P<leading>[-+]?\d{{1,9}})(?: ?[-\u2013\u2014=:.)\]] ?(?P<after>{_WORDS}))?|"
    rf"(?P<before>{_WORDS}?) ?[(\[](?P<trailing>[-+]?\d{{1,9}})[)\]]"
)


def _numbered_answers(cells: Matches, table: Table) -> _Scale | None:
    """A scale may have words at its ends alone, as in 1 - Poor, 2, 3, 4, 5 - Excellent."""
    numbers = [int(cell["leading"] or cell["trailing"]) for cell in cells]
    words = [folded(cell["after"] or cell["before"] or "") for cell in cells]
    first: dict[int | str, int] = {}
    for place in (place for place, word in enumerate(words) if word):
        for other in (first.setdefault(key, place) for key in (numbers[place], words[place])):
            if (numbers[other], words[other]) != (numbers[place], words[place]):
                raise _Unclear(
                    place,
                    f'disagrees with "{cells[other][0]}". Correct it, or give the answers from '
                    f"lowest to highest with {option('order')}.",
                )
    # "4 - remeasured" among measurements is a remark, and no answer.
    return _Scale(numbers, distances=False) if len(first) > 2 or all(words) else None


def _truths(cells: Matches, table: Table) -> _Scale:
    return _Scale([int(cell[0].lower() == "true") for cell in cells], distances=False)


class _Notation(NamedTuple):
    """`read` gives None where the cells turn out to be something else."""

    noun: str
    pattern: re.Pattern[str]
    read: Callable[[Matches, Table], _Scale | None]


_NOTATIONS = [
    _Notation(noun, re.compile(pattern, re.I), read)
    for noun, pattern, read in (
        ("a titre", r"1 ?: ?([1-9]\d{0,8}|[1-9]\d{0,2}(?:,\d{3}){1,2})", _titres),
        ("a time", _CLOCK, _clock_times),
        ("a duration", _SPELLED_DURATION, _spelled_durations),
        (DATE, _DATE, _dates),
        ("a numbered answer", _NUMBERED_ANSWER, _numbered_answers),
        ("a truth value", "true|false", _truths),
    )
]
_SIGNED = re.compile(r"([<>]=?|[\u2264\u2265]) *(\S.*)", re.S)
_SPELLED_SIGNS = {"\u2264": "<=", "\u2265": ">="}


def _sign_and_rest(text: str, lifetimes: bool) -> tuple[str, str]:
    if signed := _SIGNED.fullmatch(text):
        return _SPELLED_SIGNS.get(signed[1], signed[1]), signed[2]
    return (">", text[:-1].rstrip()) if lifetimes and text[1:].endswith("+") else ("", text)


def looks_like_value(text: str) -> bool:
    """Whether a cell is a number, or is written in any of the notations."""
    _, rest = _sign_and_rest(text, lifetimes=True)
    return looks_numeric(rest, True) or any(each.pattern.fullmatch(rest) for each in _NOTATIONS)


def has_sign(text: str) -> bool:
    return bool(_SIGNED.fullmatch(text))


def notation_of(table: Table, column: int, order: Sequence[Any] = ()) -> str:
    """What kind of value a column seems to hold. Times, durations and titres count as one."""
    cells = [_sign_and_rest(cell, True)[1] for cell in table.sample(column) if not is_missing(cell)]
    if not set(map(folded, order)).isdisjoint(map(folded, cells)):
        return "an answer"
    for noun, pattern, _ in _NOTATIONS:
        if any(pattern.fullmatch(cell) and not looks_numeric(cell, True) for cell in cells):
            return "a time" if noun in ("a titre", "a duration") else noun
    return "a number"


def holds_values(table: Table, column: int) -> bool | None:
    """Whether most of the first cells look like values; None if they are all missing."""
    gaps, below = (set(map(folded, each)) for each in (table.options.missing, table.options.below))
    cells = [c for c in table.sample(column) if not (is_missing(c) or folded(c) in gaps)]
    values = sum(looks_like_value(cell) or folded(cell) in below for cell in cells)
    return 2 * values > len(cells) if cells else None


def read_values(
    table: Table,
    columns: Sequence[int],
    rows: Array,
    *,
    alike: bool,
    order: Sequence[Any] = (),
    lifetimes: bool | None = False,
) -> list[tuple[list[int], Values]]:
    """The columns, in sets that share a scale. Only `rows` are checked.

    Columns that are `alike` are compared with each other, and make one set. `order` lists answers
    in words. Among `lifetimes`, 12+ and >12 are censored times. If it is None, only a cell such
    as 12+ shows that a column holds lifetimes.
    """
    worded = [c for c in columns if order and (alike or _takes_order(table, c, rows, order))]
    worded = worded or [*columns] * bool(order)
    rest = [column for column in columns if column not in worded]
    plain, others = [], []
    for each in ([rest] if alike else table.alike(rest)) if rest else []:
        flags = table.hold_numbers(each, rows).tolist()
        flags = [all(flags)] * len(each) if alike else flags
        plain.append([column for column, flag in zip(each, flags, strict=True) if flag])
        odd = [column for column, flag in zip(each, flags, strict=True) if not flag]
        others += [odd] * bool(odd) if alike else [[column] for column in odd]
    plain = [each for each in plain if each]
    # A limit is meant for the columns that have limits, and not for an age beside them.
    has_limits = table.options.tie_below or table.options.tie_above
    if has_limits and not others:
        plain, others = [], plain if alike else [[column] for column in rest]
    found = [(worded, _answers(table, worded, order, rows))] if worded else []
    for each in plain:
        try:
            found.append((each, table.numbers(each, rows, alike)))
        except ArgumentError:
            if not alike:
                raise
            others.append(each)  # one sample may be in minutes, and the other in hours
    for each, values in found:
        _note_codes(table, each, rows, values, alike)
    if has_limits and all(table.declared_order(each) is not None for each in others):
        raise ArgumentError(
            f"{option('tie_below')} and {option('tie_above')} do not apply to ordered categories."
        )
    for each in others:
        if (declared := table.declared_order(each)) is not None:
            found.append((each, _answers(table, each, declared, rows)))
        else:
            found.append((each, _Cells(table, each, rows, lifetimes).values()))
    return found


def _takes_order(table: Table, column: int, rows: Array, order: Sequence[Any]) -> bool:
    """Whether a column holds answers, and is no measurement beside them."""
    words = set(map(folded, order))
    if table.declared_order([column]) is not None or table.value_labels(column):
        return not words.isdisjoint(
            map(folded, [*table.sample(column), *table.value_labels(column)])
        )
    if not holds_values(table, column):
        return True
    codes, numerals = table.numerals([column])
    items = pd.unique(codes[rows, 0])
    named = [folded(numerals.texts[item]) in words for item in items[~numerals.is_missing[items]]]
    # An order of numbers may reverse them, so a column that it fits in part is not let off.
    if all(map(looks_numeric, words)) or not table.hold_numbers([column], rows)[0]:
        return any(named)
    return all(named)


def _answers(table: Table, columns: list[int], order: Sequence[Any], rows: Array) -> Values:
    """Words as their places in `order`, which runs from the lowest to the highest."""
    words = [tidy(str(word)) for word in order]
    if len(set(words)) < len(words):
        twice = next(word for word in words if words.count(word) > 1)
        raise ArgumentError(f'{option("order")} has "{twice}" twice.')
    exactly = {word: place for place, word in enumerate(words)}
    loosely = {folded(word): place for place, word in enumerate(words)}
    codes, numerals = table.numerals(columns)

    def places_of(texts: Sequence[str]) -> Array:
        return np.array(
            [exactly.get(tidy(t), loosely.get(folded(t), np.nan)) for t in texts], float
        )

    places = places_of(numerals.texts)[codes]
    for place, labels in enumerate(map(table.value_labels, columns)):
        if labels:
            named = places_of([labels.get(text, text) for text in numerals.texts])[codes[:, place]]
            places[:, place] = np.where(np.isnan(named), places[:, place], named)
    for row, place in np.argwhere((np.isnan(places) & ~numerals.is_missing[codes])[rows])[:1]:
        column, text = columns[place], numerals.texts[codes[rows[row], place]]
        advice = f"Add it, or name it in {option('missing')}."
        if np.isnan(places).all():
            advice += f" If those are groups, give {option('groups', words)} instead."
        raise ArgumentError(
            f"{table.where(int(rows[row]), column, table.value_labels(column).get(text, text))} is "
            f"not in {option('order')}, which has {listed(words)}. {advice}"
        )
    return Values(list(places.T), tuple(words))


_NOT_DETECTED = re.compile(
    r"<\D+|n\.?d\.?|b[dq]l|b?l?lo[dq]|neg\w*|(?:not? ?|non-?|un)detect\w*", re.I
)
_TWO_NUMBERS = re.compile(r"[-\d.,]+ ?(?:[/\u00b1(;]|\+/?-) ?[-\d.,]+%?\)?")
_MOST_ANSWERS = 12


class _Cells:
    """The distinct cells of columns that share a scale, less the missing ones."""

    def __init__(
        self, table: Table, columns: list[int], rows: Array, lifetimes: bool | None
    ) -> None:
        self.table, self.columns, self.rows = table, columns, rows
        self.codes, numerals = table.numerals(columns)
        chosen = self.codes[rows].ravel()
        items, below = pd.unique(chosen), numerals.matching(table.options.below)
        self.undetected = items[below[items]]
        self.items = items[~(below | numerals.is_missing)[items]]
        # The user's limits are read as further cells, which puts them on the same scale.
        given = {"tie_below": table.options.tie_below, "tie_above": table.options.tie_above}
        limits = {name: limit for name, limit in given.items() if limit is not None}
        self.limits = {name: item for item, name in enumerate(limits, len(numerals.texts))}
        self.texts = [*numerals.texts, *limits.values()]
        self.uses = np.bincount(chosen, minlength=len(self.texts))
        self.signs, self.rests = np.full(len(self.texts), "", "U2"), list(self.texts)
        odd = self.items[~numerals.is_number[self.items]].tolist()
        has_plus = any(self.texts[item].endswith("+") for item in odd)
        self.lifetimes = has_plus if lifetimes is None else lifetimes
        for item in odd:
            self.signs[item], self.rests[item] = _sign_and_rest(self.texts[item], self.lifetimes)
        # A limit with a decimal point also suits a file with decimal commas.
        pointed = [
            bool(re.fullmatch(r"-?\d*\.\d+", limit)) and self.rests.count(limit) == 1
            for limit in limits.values()
        ]
        self.numerals = Numerals(self.rests, np.append(numerals.stored, np.array(pointed, bool)))
        self._place = table.placer(columns, rows, chosen, self.texts)
        self.name = f"column{'s' * (len(columns) > 1)} {listed(table.header[c] for c in columns)}"

    def place(self, item: Any) -> str:
        flags = (option(name, self.texts[item]) for name, own in self.limits.items() if own == item)
        return next(flags, None) or self._place(item)

    def values(self) -> Values:
        table = self.table
        items = np.array([*self.items.tolist(), *self.limits.values()], np.int64)
        scale = self._scale(items)
        if scale.note:
            table.notes.append(f"{table.source}: {self.name} read as {scale.note}.")
        keys = np.full(len(self.texts), np.nan, np.asarray(scale.numbers).dtype)
        keys[items] = scale.numbers
        events = None
        if self.lifetimes and (censored := np.char.startswith(self.signs, ">")).any():
            events, self.signs[censored] = self._spread(1.0 - censored), ""
        has_limits = (self.signs != "").any() or len(self.undetected)
        if scale.distances and not (has_limits or self.limits):
            found = Values(self._spread(keys), None, events, scale.unit, scale.are_dates)
            found = found._replace(columns=list(plainest(np.array(found.columns))))
            if not (scale.note or scale.unit):
                _note_codes(table, self.columns, self.rows, found, alike=True)
            return found
        lowest, lowest_name, low = self._tied(keys, "<", self.undetected)
        highest, highest_name, high = self._tied(-keys, ">", self.undetected[:0])
        if low and high and (low[0], low[1] and high[1]) > (-high[0], False):
            raise ArgumentError(
                f'{table.source}: "{lowest_name}" and "{highest_name}" in {self.name} overlap, so '
                "they have no order."
            )
        inner = np.setdiff1d(self.items, np.concatenate([lowest, highest]))
        # Of two spellings of an answer, the one with words names it.
        inner = inner[np.argsort(self.numerals.is_number[inner], kind="stable")]
        _, first, ranks = np.unique(keys[inner], return_index=True, return_inverse=True)
        names = [*[lowest_name] * bool(len(lowest)), *(self.texts[item] for item in inner[first])]
        places = np.full(len(self.texts), np.nan)
        places[lowest], places[inner], places[highest] = 0, ranks + bool(len(lowest)), len(names)
        if not self.numerals.is_number[inner].all():
            for item in inner[:LINES_SAMPLED].tolist():
                if _NO_ANSWER.search(self.texts[item]):
                    _note_code(table, self.place(item), self.texts[item])
        elif len(inner):
            found = Values(self._spread(np.where(self.signs == "", keys, np.nan)))
            _note_codes(table, self.columns, self.rows, found, alike=True)
        names += [highest_name] * bool(len(highest))
        return Values(self._spread(places), tuple(names), events)

    def _spread(self, each: Array) -> list[Array]:
        """From the distinct cells to the columns."""
        spread = np.full(self.codes.shape[::-1], np.nan, each.dtype)
        spread[:, self.rows] = each[self.codes[self.rows].T]
        return list(spread)

    def _scale(self, items: Array) -> _Scale:
        """`items` are the cells, and then the user's limits."""
        table, rests, numerals = self.table, self.rests, self.numerals
        are_numbers = numerals.is_number[self.items].all()
        if not are_numbers or len(numerals.units(self.items)) > 1:
            for noun, pattern, read in _NOTATIONS:
                cells = list(takewhile(bool, (pattern.fullmatch(rests[item]) for item in items)))
                if len(self.items) <= len(cells) < len(items):
                    raise ArgumentError(f"{self.place(items[len(cells)])} is not {noun}.")
                try:
                    scale = read(cast(Matches, cells), table) if len(cells) == len(items) else None
                except _Unclear as fault:
                    place, problem = fault.args
                    raise ArgumentError(f"{self.place(items[place])} {problem}") from None
                if scale is not None:
                    return scale._replace(numbers=_as_array(scale.numbers))
        if not are_numbers:
            raise self._refusal()
        for item in items[~numerals.is_number[items]]:
            raise ArgumentError(f"{self.place(item)} is not a number.")
        numerals.check_units(self.items, self.place)
        mark = numerals.checked_mark(items, table.options.decimal, table.separator, self.place)
        return _Scale(numerals.values(items, mark)[items])

    def _tied(
        self, keys: Array, sign: str, undetected: Array
    ) -> tuple[Array, str, tuple[Any, bool] | None]:
        """The cells that tie past a limit, their name, and the limit with whether it is included.

        Upper limits come with the keys negated.
        """
        side, name = ("below", "tie_below") if sign == "<" else ("above", "tie_above")
        signs, given = self.signs[self.items], getattr(self.table.options, name)
        bounds, measured = self.items[np.char.startswith(signs, sign)], self.items[signs == ""]
        tied, label = np.concatenate([bounds, undetected]), ""

        def reach(item: int) -> tuple[Any, bool]:
            return keys[item], self.signs[item].endswith("=")

        widest = max(bounds.tolist(), key=reach, default=None)
        limit = None if widest is None else reach(widest)
        if given is not None:
            asked = keys[self.limits[name]]
            if limit is not None and limit[0] > asked:
                raise self._unordered(widest, f"{option(name, given)} does not reach it", name)
            limit, label = max((asked, False), limit or (asked, False)), sign + given
        if limit is not None:
            within = measured[keys[measured] <= limit[0] if limit[1] else keys[measured] < limit[0]]
            rivals = [*within[:1].tolist(), *(b for b in bounds.tolist() if reach(b) != limit)]
            if given is None and rivals:
                why = f'it may lie on either side of "{self.texts[rivals[0]]}"'
                raise self._unordered(widest, why, name)
            tied = np.concatenate([tied, within])
        if len(tied):
            shown = listed((self.texts[item] for item in tied[:5].tolist()), 4)
            count = int(self.uses[tied].sum())
            self.table.notes.append(
                f"{self.table.source}: in {self.name}, {shown} "
                f"({count:,} value{'s' * (count > 1)}) {'tie' if count > 1 else 'ranks'} {side} "
                "all others. Only the order of the values is used."
            )
        return tied, label or (self.texts[tied[0]] if len(tied) else ""), limit

    def _unordered(self, item: Any, why: str, name: str) -> ArgumentError:
        return ArgumentError(
            f"{self.place(item)} has no rank, as {why}. Tie every value past that limit with "
            f"{option(name, self.rests[item])}."
        )

    def _refusal(self) -> ArgumentError:
        """Says what most of the cells seem to be, and what would read the others."""
        items, texts, uses = self.items, self.texts, self.uses
        noun, fits = "a number", self.numerals.is_number[items]
        for notation in _NOTATIONS:
            found = np.array([bool(notation.pattern.fullmatch(self.rests[i])) for i in items])
            if not found.all() and uses[items[found]].sum() > 2 * uses[items[fits]].sum():
                noun, fits = f'{notation.noun} like "{texts[items[found][0]]}"', found
        wrong = items[~fits]
        text, shown = texts[wrong[0]], listed(texts[item] for item in items[: _MOST_ANSWERS + 1])
        row = int(self.rows[(self.codes[self.rows] == wrong[0]).any(axis=1).argmax()])
        if _NOT_DETECTED.fullmatch(text):
            advice = (
                f"If it lies below the limit of detection, give {option('below', text)}; if it "
                f"was not measured, {option('missing', text)}."
            )
        elif text.endswith("+") and looks_numeric(text[:-1].strip()):
            advice = (
                f"It may be a censored time, which logrank reads. Otherwise write >{text[:-1]}, or "
                f"give the grades from lowest to highest with {option('order')}."
            )
        elif all(re.fullmatch(r"1/\d+", texts[item]) for item in wrong):
            advice = f"Write a titre as 1:{text[2:]}, and a fraction with decimals."
        elif 1 < len(wrong) < len(items) and all(looks_like_value(texts[item]) for item in wrong):
            advice = f'Write every value in one way, like it or like "{texts[items[fits][0]]}".'
        elif (
            uses[wrong].sum() <= 2 * uses[items[fits]].sum()
            or text[0] == "#"
            or text == UNCALCULATED
        ):
            advice = self.table.way_out(row, text, measured=True)
        elif all(_TWO_NUMBERS.fullmatch(texts[item]) for item in wrong):
            advice = (
                "The cells seem to hold two numbers each. Put one in a column of its own, or list "
                f"the cells from lowest to highest with {option('order')}."
            )
        elif len(items) <= _MOST_ANSWERS or 3 * len(items) < uses[items].sum():
            advice = (
                f"The column seems to hold categories: {shown}. Give them from lowest to highest "
                f"with {option('order')}, or if they are groups, name it in {option('group')}."
            )
        else:
            header = self.table.header
            numeric = listed(n for c, n in enumerate(header[:200]) if holds_values(self.table, c))
            advice = "The column seems to hold names or free text." + (
                f" Choose among {numeric} with {option('value')} or {option('columns')}."
                if numeric
                else f" If they have an order, give it with {option('order')}."
            )
        return ArgumentError(f"{self.place(wrong[0])} is not {noun}. {advice}")


def _as_array(numbers: Sequence[Number] | Array) -> Array:
    """Doubles, if those keep every digit."""
    doubles = np.array(numbers, float)
    pairs = zip(numbers, doubles.tolist(), strict=True)
    if all(number == double or number == Decimal(repr(double)) for number, double in pairs):
        return doubles
    return np.array(numbers, object)


_NO_ANSWER = re.compile(
    r"\b(?:do(?:n.?t| not) know|refused|no answer|not (?:applicable|answered|asked)|missing|n/a|"
    r"prefer not to)\b",
    re.I,
)
_NINES = [10**digits - less for digits in range(2, 8) for less in (1, 2, 3)]
_CODES = frozenset([*_NINES, *(-n for n in _NINES), -7, -8, -9, -77, -88, 777, 888, 8888, 999.9])


def _note_code(table: Table, place: str, code: str) -> None:
    table.notes.append(
        f"{place} was used as a value. If it stands for a gap, give {option('missing', code)}."
    )


def _note_codes(table: Table, columns: list[int], rows: Array, read: Values, alike: bool) -> None:
    """999 or -99, far from the other values, is likely to be a code for a missing one."""
    if read.categories is not None or not len(rows) or read.columns[0].dtype == object:
        return
    values = np.array(read.columns, float)[:, rows]
    for place, column in enumerate(columns):
        for code, label in table.value_labels(column).items():
            if _NO_ANSWER.search(label) and looks_numeric(code):
                for row in rows[values[place] == float(code)][:1].tolist():
                    _note_code(table, table.where(row, column, label), code)
    pools = values.reshape(1, -1) if alike else values
    ends = np.fmin.reduce(pools, axis=1), np.fmax.reduce(pools, axis=1)
    for place in np.flatnonzero(np.isin(ends, list(_CODES)).any(axis=0))[:3].tolist():
        pool = pools[place]
        is_coded = np.isin(pool, list(_CODES))
        others = pool[~is_coded & np.isfinite(pool)]
        if len(others) < 4:
            continue
        low, high = others.min(), others.max()
        # Where nothing else is negative, the sign alone sets a code apart.
        lowest = min(low - 3 * (high - low), -2 * abs(low)) if low < 0 else -min(high - low, 50)
        highest = max(high + 3 * (high - low), 2 * abs(high))
        if (far := np.flatnonzero(is_coded & ((pool < lowest) | (pool > highest)))).size:
            inner, row = divmod(int(far[0]), len(rows))
            codes = list(map(text_of, pd.unique(pool[far]).tolist()))
            table.notes.append(
                f"{table.where(int(rows[row]), columns[place + inner], codes[0])} lies far from "
                f"the other values, and was used. If it stands for a gap, give "
                f"{option('missing', codes)}."
            )


_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
# But not "uncensored", nor a name that explains its codes, as in "status (0 = alive)".
_SAYS_CENSORED = re.compile(r"^(?!.*\b0).*(?<!un)(?<!not.)(?:censor|cens\b|cnsr|zensiert|alive)")


def read_events(table: Table, column: int, rows: Array) -> Array:
    """1 for an event, 0 for a censored time and NaN for neither."""
    given, name = table.options.event_code, table.header[column]
    codes, numerals = table.numerals([column], coded=given is not None)
    items, labels = pd.unique(codes[rows, 0]), table.value_labels(column)
    place = table.placer([column], rows, codes[rows, 0], numerals.texts)

    def spelled(text: str) -> str:
        return _TRUTHS.get(folded(text)) or re.sub(r"^\+?0*(\d+)[.,]?0*$", r"\1", folded(text))

    def shown(item: int) -> str:
        return labels.get(numerals.texts[item], numerals.texts[item])

    kinds: dict[str, list[int]] = {}
    for item in items[~numerals.is_missing[items]].tolist():
        kinds.setdefault(spelled(numerals.texts[item]), []).append(item)
    seen = listed(shown(each[0]) for each in kinds.values())
    if given is None:
        event = "1"
        for item in [each[0] for kind, each in kinds.items() if kind not in ("0", "1")][:1]:
            raise ArgumentError(
                f"{place(item)} is not 1, for an event, or 0, for a censored time. The column has "
                f"{seen}: name the one that means an event with {option('event_code')}."
            )
        if _SAYS_CENSORED.search(folded(labels.get("1", name))):
            table.notes.append(
                f'{table.source}: 1 in column "{name}" was read as an event. If it marks a '
                f"censored time, give {option('event_code', 0)}."
            )
    else:
        by_label = {folded(label): code for code, label in labels.items()}
        event = spelled(by_label.get(folded(given), text_of(given)))
        if event not in kinds:
            raise ArgumentError(
                f'{table.source}: column "{name}" has {seen or "no codes"}, but not the event of '
                f"{option('event_code', given)}."
            )
        if len(kinds) > 2:
            uses = np.bincount(codes[rows, 0])
            rarest = min(kinds.keys() - {event}, key=lambda kind: (uses[kinds[kind]].sum(), kind))
            raise ArgumentError(
                f"{place(kinds[rarest][0])} makes more than two codes: {seen}. Keep one for an "
                f"event and one for a censored time, or name it in {option('missing')}."
            )
    events = np.full(len(numerals.texts), math.nan)
    for kind, each in kinds.items():
        events[each] = kind == event
    found: Array = events[codes[:, 0]]
    return found
