"""Finding the rows that sum up a table, such as its means, by their labels and their numbers.

A row is left out only where both speak for it. Numbers alone can agree by chance, so a row with
nothing else to show is kept, and reported as doubtful.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import IntEnum
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.grids import Distinct
from ranktables.datafiles.numerals import is_missing, looks_numeric

LONGEST_BLOCK = 12
MOST_SUSPECTS = 2000
MOST_GROUPS = 50

_WORDS = (
    "totals?|subtotal|grand total|sum|mean|average|avg|median|std|stdev|st\\.? ?dev|std\\.? dev|"
    "standard deviation|standard error|variance|mittelwert|durchschnitt|summe|gesamt|moyenne|"
    "somme|m[ée]diane|[ée]cart[- ]type|m[ée]dia|mediana|promedio|suma|soma|somma|totale|totaal|"
    "gemiddelde|medelv[äa]rde|pr[ůu]m[ěe]r|celkem|[śs]rednia|razem|ortalama|toplam|"
    "\u0441\u0440\u0435\u0434\u043d\u0435\u0435|\u0438\u0442\u043e\u0433\u043e|"
    "\u5e73\u5747\u503c?|\u5408\u8a08|\u5408\u8ba1"
)
_HAS_WORD = re.compile(rf"\b(?:{_WORDS})\b", re.I)
_IS_WORD = re.compile(rf"(?:{_WORDS})[.:]?", re.I)
# An ordinary value seldom equals one of these. It often equals the least, or the median.
_TELLING = frozenset(("mean", "sum", "sd", "population sd", "sem", "variance"))


class Mark(IntEnum):
    """How much a row's other cells set it apart."""

    NONE = 0
    ODD = 1  # a label unlike the rest, or none where the rest have one
    FOREIGN = 2  # a word in a column of numbers, or of identifiers that all have digits
    WORD = 3
    EXACT_WORD = 4


class Findings(NamedTuple):
    """Rows, by what is known of them. `unconfirmed` ones only have a label such as Total."""

    summaries: list[int]
    doubtful: list[int]
    unconfirmed: list[int]


def marks_of(column: Distinct) -> Array:
    """For each row, what its cell in this column of labels suggests."""
    codes, texts, _ = column
    uses = np.bincount(codes, minlength=len(texts))
    marks = np.zeros(len(texts), np.int8)
    usual = [texts[code] for code in codes[: max(len(codes) // 2, 2)][:200]]
    numbered = 3 * sum(re.search(r"\d", text) is None for text in usual) < len(usual)
    repeated = len(set(usual)) < len(usual) or uses.max() > 2
    rare = np.flatnonzero(uses <= max(len(codes) // 3, 1))
    if len(rare) > MOST_SUSPECTS:
        rare = np.intersect1d(rare, codes[-MOST_SUSPECTS:])
    for code in rare.tolist():
        text = texts[code]
        if _HAS_WORD.search(text):
            marks[code] = Mark.EXACT_WORD if _IS_WORD.fullmatch(text) else Mark.WORD
        elif is_missing(text) or looks_numeric(text):
            marks[code] = Mark.ODD * (text == "" and all(usual))
        elif numbered and not re.search(r"\d", text):
            marks[code] = Mark.FOREIGN
        elif uses[code] == 1 and (repeated or all(map(looks_numeric, usual))):
            marks[code] = Mark.ODD
    found: Array = marks[codes]
    return found


def _decimals(value: float) -> int:
    return max(-int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)


class _Series:
    """The values that a cell may sum up."""

    def __init__(self, values: Array) -> None:
        self.values = values[np.isfinite(values)]

    @cached_property
    def decimals(self) -> int:
        return max(map(_decimals, self.values[-50:].tolist()))

    @cached_property
    def statistics(self) -> dict[str, float]:
        values, n = self.values, len(self.values)
        if n < 2:
            return {}
        with np.errstate(all="ignore"):
            mean, sd, ordered = values.mean(), values.std(ddof=1), np.sort(values)
            quartiles = np.interp(np.arange(5) * (n - 1) / 4, np.arange(n), ordered)
            return {
                "mean": mean,
                "sum": mean * n,
                "sd": sd,
                "population sd": sd * (1 - 1 / n) ** 0.5,
                "sem": sd / n**0.5,
                "variance": sd * sd,
                "n": n,
                **dict(zip(("min", "q1", "median", "q3", "max"), quartiles, strict=True)),
            }

    def matches(self, value: float, labelled: bool) -> set[str]:
        """The statistics that round to the value. A bare 4.3 among 4.12 and 4.56 is 4.30."""
        if not (self.statistics and np.isfinite(value)):
            return set()
        digits = _decimals(value) if labelled else max(_decimals(value), self.decimals)
        allowance = 0.5000001 * 10.0**-digits + 1e-11 * abs(value)
        return {name for name, s in self.statistics.items() if abs(s - value) <= allowance}

    def is_finer(self, value: float) -> bool:
        return _decimals(value) > self.decimals


class _Match(NamedTuple):
    """The statistics that every cell of a row equals, and whether one has extra decimals."""

    statistics: set[str]
    cells: int
    finer: bool


def _match(row: Array, series: Sequence[_Series], labelled: bool) -> _Match:
    cells = [(value, s) for value, s in zip(row.tolist(), series, strict=True) if value == value]
    shared: set[str] = set()
    for place, (value, each) in enumerate(cells):
        found = each.matches(value, labelled)
        if not (shared := shared & found if place else found):
            break
    finer = bool(shared) and any(each.is_finer(value) for value, each in cells)
    return _Match(shared, len(cells) * bool(shared), finer)


def _columns(values: Array) -> list[_Series]:
    return list(map(_Series, values.T))


def find_summaries(values: Array, marks: Array, gaps: Array, groups: Array | None) -> Findings:
    """`values` has a column for each variable. `gaps` flags the rows that follow a blank one."""
    found = Findings([], [], [])
    _labelled(values, marks, gaps, groups, found)
    rest = np.delete(np.arange(len(values)), found.summaries)
    if len(rest) > 2:
        _unlabelled(values[rest], rest, gaps[rest], None if groups is None else groups[rest], found)
    return Findings(*(sorted(set(rows)) for rows in found))


def _runs(rows: Array) -> Iterator[list[int]]:
    for _, run in groupby(enumerate(rows.tolist()), lambda pair: pair[1] - pair[0]):
        yield [row for _, row in run]


def _labelled(
    values: Array, marks: Array, gaps: Array, groups: Array | None, found: Findings
) -> None:
    """Each run of marked rows may sum up the table, the rows since the last run, or a group."""
    end = len(values)
    suspects = np.flatnonzero(marks)[-MOST_SUSPECTS:]
    # Blank and stray labels are common in the body of a table, and mean little there.
    runs = [
        run
        for run in _runs(suspects)
        if run[-1] == end - 1 or gaps[run[0]] or marks[run].max() > Mark.ODD or len(suspects) < 50
    ]
    ordinary, start = np.ones(end, bool), 0
    for run in runs:
        last = run[-1] == end - 1
        # The run may begin with ordinary rows, such as the only member of a group.
        for first in range(max(len(run) - LONGEST_BLOCK * (1 + 4 * last), 0), len(run)):
            block = run[first:]
            above = np.flatnonzero(ordinary[: block[0]]) if last else np.arange(start, block[0])
            above = above if last else above[-10_000:]
            scopes = [above, above[above >= start]]
            if groups is not None and len(above):
                labels = np.unique(groups[above])[:MOST_GROUPS] if last else groups[above[-1:]]
                scopes += [above[groups[above] == label] for label in labels]
            series = [_columns(values[scope]) for scope in scopes]
            matches = [
                max((_match(values[row], s, True) for s in series), key=_strength) for row in block
            ]
            verdict = _verdict(matches, marks[block], bool(gaps[block[0]]), last)
            if verdict:
                found.summaries.extend(block)
                ordinary[block], start = False, block[-1] + 1
                break
            if verdict is None and last:
                found.doubtful.extend(block)
        else:
            words = [row for row in run if marks[row] == Mark.EXACT_WORD]
            (found.unconfirmed if last else found.doubtful).extend(
                words[: len(suspects) < 50 or last]
            )
    found.doubtful[:] = set(found.doubtful) - set(found.summaries)


def _strength(match: _Match) -> tuple[bool, bool]:
    return bool(match.statistics & _TELLING), bool(match.statistics)


def _verdict(matches: list[_Match], marks: Array, gap: bool, last: bool) -> bool | None:
    """Whether these rows are summaries; None if there is no telling."""
    telling = [match for match in matches if match.statistics & _TELLING]
    named = any(m.statistics and mark >= Mark.WORD for m, mark in zip(matches, marks, strict=True))
    opens = bool(matches[0].statistics) or (not matches[0].cells and marks[0] > Mark.ODD)
    if opens and named and (last or telling):
        return True
    if not (opens and telling):
        foreign = marks[0] == Mark.FOREIGN
        if foreign and last and sum(match.cells for match in matches) > 1:
            return True
        return None if foreign or (matches[0].statistics and gap) else False
    cells = sum(match.cells for match in matches)
    if any(match.finer for match in telling) and (last or cells > 1 or marks[0] > Mark.ODD):
        return True
    return True if last and (gap or cells > 2 or marks[0] > Mark.ODD) else None


def _unlabelled(
    values: Array, rows: Array, gaps: Array, groups: Array | None, found: Findings
) -> None:
    """The last rows, by their numbers alone."""
    if groups is None and gaps.any():
        first = int(np.flatnonzero(gaps)[-1])
        # Where many rows follow a blank one, that is only the file's spacing.
        if len(rows) - first <= LONGEST_BLOCK and 3 * gaps.sum() <= first:
            series = _columns(values[:first])
            matches = [_match(row, series, True) for row in values[first:]]
            telling = any(match.statistics & _TELLING for match in matches)
            if all(match.statistics for match in matches) and telling:
                found.summaries.extend(rows[first:].tolist())
                return
            if matches[0].statistics:
                found.doubtful.extend(rows[first:].tolist())
                return
    if groups is None:
        members = [np.flatnonzero(np.isfinite(column)) for column in values.T]
        _tails(values, rows, list(enumerate(members)), found)
    elif groups.max() < MOST_GROUPS:
        members = [np.flatnonzero(groups == label) for label in np.unique(groups[groups >= 0])]
        members = [each[np.isfinite(values[each, 0])] for each in members if len(each) > 1]
        _tails(values, rows, [(0, each) for each in members], found, may_drop=False)


def _tails(
    values: Array,
    rows: Array,
    samples: list[tuple[int, Array]],
    found: Findings,
    may_drop: bool = True,
) -> None:
    """Samples of unequal length end on different rows, so each is held against its own values."""
    samples = [(column, members) for column, members in samples if len(members)]
    for length in (4, 3, 2, 1) if samples else ():
        if any(len(members) < length + 2 for _, members in samples):
            continue
        finer = False
        for column, members in samples:
            series, tail = (
                _Series(values[members[:-length], column]),
                values[members[-length:], column],
            )
            matched = [series.matches(value, False) for value in tail.tolist()]
            varied = series.statistics["sd"] > 0 and len(set(tail)) == length
            first = {"mean", "sum"} if len(series.values) > 2 else {"mean"}
            if not (varied and matched[0] & first and all(matched)):
                break
            if length > 1 and not matched[1] & _TELLING - matched[0]:
                break
            # Among ratings or counts, some value always lies near the mean.
            exact = any(series.statistics[name] == tail[0] for name in first)
            if length == 1 and tail[0] in series.values and not (exact and len(samples) > 1):
                break
            finer |= any(map(series.is_finer, tail.tolist()))
        else:
            tails = {row for _, members in samples for row in rows[members[-length:]].tolist()}
            sure = may_drop and length > 1 and len(tails) == length and (finer or len(samples) > 2)
            (found.summaries if sure else found.doubtful).extend(tails)
            return
