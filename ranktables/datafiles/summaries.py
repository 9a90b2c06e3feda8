"""Finding the rows that sum up a table, such as its means, by their labels and their numbers.

A row is left out only where both speak for it. Numbers alone can agree by accident, so a row with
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

from ranktables.core.arrays import Array
from ranktables.datafiles.grids import LINES_SAMPLED, Distinct
from ranktables.datafiles.numerals import is_missing, looks_numeric

MOST_SUSPECTS = 2000

_TOTALS = (
    "totals?|subtotal|grand total|sum|summe|gesamt|somme|suma|soma|somma|totale|totaal|celkem|"
    "razem|toplam|\u0438\u0442\u043e\u0433\u043e|\u5408\u8a08|\u5408\u8ba1"
)
_WORDS = _TOTALS + (
    "|mean|average|avg|median|std|stdev|st\\.? ?dev|std\\.? dev|standard deviation|standard error|"
    "variance|mittelwert|durchschnitt|moyenne|m[ée]diane|[ée]cart[- ]type|m[ée]dia|mediana|"
    "promedio|gemiddelde|medelv[äa]rde|pr[ůu]m[ěe]r|[śs]rednia|ortalama|"
    "\u0441\u0440\u0435\u0434\u043d\u0435\u0435|\u5e73\u5747\u503c?"
)
_HAS_TOTAL = re.compile(rf"\b(?:{_TOTALS})\b", re.I)
_HAS_WORD = re.compile(rf"\b(?:{_WORDS})\b", re.I)
_IS_WORD = re.compile(rf"(?:{_WORDS})[.:]?", re.I)
_IS_SHORT_WORD = re.compile(r"(?:min|max|minimum|maximum|s\.?d|s\.?e\.?m|count)[.:]?", re.I)


class Mark(IntEnum):
    NONE = 0
    ODD = 1  # a label unlike the rest, or none where the rest have one
    BLANK = 2  # no label on the last rows alone
    FOREIGN = 3  # a word among identifiers that have digits
    WORD = 4
    EXACT_WORD = 5
    MIN_OR_NAME = 6  # among names, Min and Max may be people
    MAX_OR_NAME = 7


_NAMES = {"Min": Mark.MIN_OR_NAME, "Max": Mark.MAX_OR_NAME}


def names_a_summary(text: str) -> bool:
    return bool(_HAS_WORD.search(text) or _IS_SHORT_WORD.fullmatch(text))


def names_a_total(text: str) -> bool:
    return bool(_HAS_TOTAL.search(text))


def marks_of(column: Distinct, tally: bool) -> Array:
    """For each row, what its cell in this column of labels suggests.

    Where labels recur, "placebo" after "10 mg" and "average" after "low" are levels like the rest.
    So is "Average" among the answers of a `tally`, which can only be summed up by a total.
    """
    codes, texts, _ = column
    uses = np.bincount(codes, minlength=len(texts))
    adjacent = np.bincount(codes[1:][codes[1:] == codes[:-1]], minlength=len(texts))
    opening = codes[: max(len(codes) // 2, 2)][:LINES_SAMPLED]
    usual = [texts[code] for code in opening]
    numbered = 3 * sum(re.search(r"\d", text) is None for text in usual) < len(usual)
    bare = all(map(looks_numeric, usual))
    has_levels = 2 * np.count_nonzero(uses[opening] > 1) > len(opening)
    in_blocks = 3 * adjacent.sum() > len(codes)
    marks = np.zeros(len(texts), np.int8)
    rare = np.flatnonzero((uses > 0) & (uses <= max(len(codes) // 2, 1)))
    if len(rare) > MOST_SUSPECTS:
        rare = np.intersect1d(rare, codes[-MOST_SUSPECTS:])
    for code in rare.tolist():
        text = texts[code]
        is_level = has_levels and uses[code] > 1 and (adjacent[code] or not in_blocks)
        is_foreign = (numbered and not re.search(r"\d", text)) or (bare and text[:2].isalpha())
        if names_a_total(text) if tally else names_a_summary(text):
            word = Mark.EXACT_WORD if _IS_WORD.fullmatch(text) else Mark.WORD
            if not is_foreign and (not has_levels or len(texts) > 4):
                word = _NAMES.get(text.title(), word)
            marks[code] = Mark.NONE if is_level and not is_foreign else word
        elif not text and all(usual):
            marks[code] = Mark.BLANK if (codes[-uses[code] :] == code).all() else Mark.ODD
        elif is_level or is_missing(text) or looks_numeric(text):
            continue
        elif has_levels:
            marks[code] = Mark.ODD
        elif is_foreign:
            marks[code] = Mark.FOREIGN
    found: Array = marks[codes]
    return found


def is_average_group(groups: Array, texts: list[str], values: Array) -> Array:
    """The rows labelled "average", if they hold whole numbers and lie within other groups' rows."""
    own = np.isin(groups, [code for code, text in enumerate(texts) if text.lower() == "average"])
    if own.sum() < 2 or (values[own] % 1 > 0).any():
        return np.zeros_like(own)
    others, passed = groups[~own], own.cumsum()[~own]
    found: Array = own & any(np.ptp(passed[others == g]) for g in np.unique(others)[:MOST_GROUPS])
    return found


def _decimals(value: float) -> int:
    return max(-int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)


class Series:
    """The values that a cell may sum up."""

    def __init__(self, values: Array) -> None:
        self.values = values[np.isfinite(values)]

    @cached_property
    def decimals(self) -> int:
        return max(map(_decimals, self.values[-50:].tolist()), default=0)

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
        allowance = self._allowance(value, labelled)
        return {name for name, s in self.statistics.items() if abs(s - value) <= allowance}

    def _allowance(self, value: float, labelled: bool) -> float:
        digits = _decimals(value) if labelled else max(_decimals(value), self.decimals)
        return 0.5000001 * 10.0**-digits + 1e-11 * abs(value)

    def has_mean_or_sum(self, value: float, labelled: bool) -> bool:
        """As in `matches`, but without sorting a long series for the other statistics."""
        with np.errstate(all="ignore"):
            mean, allowance = self.values.mean(), self._allowance(value, labelled)
            return any(abs(each - value) <= allowance for each in (mean, mean * len(self.values)))

    def is_finer(self, value: float) -> bool:
        return _decimals(value) > self.decimals

    def is_usual(self, value: float) -> bool:
        """Whether the value occurs, or lies in a range of integers so short that it could."""
        low, high = self.values.min(initial=np.inf), self.values.max(initial=-np.inf)
        return value in self.values or (not self.decimals and low <= value <= high <= low + 10)


class Match(NamedTuple):
    """The statistics that every cell of a row equals.

    A `finer` row has more decimals than the data. A `common` one only repeats their values, as
    any row of ratings does.
    """

    statistics: set[str]
    cells: int
    finer: bool
    common: bool


def match_row(row: Array, series: Sequence[Series], entire: Sequence[Series]) -> Match:
    """`series` are parts of the `entire` columns."""
    cells = [(place, value) for place, value in enumerate(row.tolist()) if value == value]
    shared: set[str] = set()
    for place, value in cells:
        found = series[place].matches(value, labelled=True)
        if not (shared := found if place == cells[0][0] else shared & found):
            break
    if not shared:
        return Match(shared, 0, finer=False, common=False)
    finer = any(entire[place].is_finer(value) for place, value in cells)
    common = not finer and all(entire[place].is_usual(value) for place, value in cells)
    return Match(shared, len(cells), finer, common)


def series_of(values: Array) -> list[Series]:
    return list(map(Series, values.T))


LONGEST_BLOCK = 12
MOST_GROUPS = 50

# An ordinary value seldom equals one of these. It often equals the least, or the median.
_TELLING = frozenset(("mean", "sum", "sd", "population sd", "sem", "variance"))


class Findings(NamedTuple):
    """Rows, by what is known of them. `unconfirmed` ones only have a label such as Total."""

    summaries: list[int]
    doubtful: list[int]
    unconfirmed: list[int]


def find_summaries(values: Array, marks: Array, gaps: Array, groups: Array | None) -> Findings:
    """`values` has a column for each variable. `gaps` flags the rows that follow a blank one."""
    found = Findings([], [], [])
    marks = _people_or_extremes(values, marks, gaps, groups, found)
    _labelled(values, marks, gaps, groups, found)
    _trailing(values, groups, found)
    _leading(values, marks, found)
    rest = np.delete(np.arange(len(values)), found.summaries)
    if len(rest) > 2:
        _unlabelled(values[rest], rest, gaps[rest], None if groups is None else groups[rest], found)
    sure = set(found.summaries)
    return Findings(sorted(sure), *(sorted(set(rows) - sure) for rows in found[1:]))


def _runs(rows: Array) -> Iterator[list[int]]:
    for _, run in groupby(enumerate(rows.tolist()), lambda pair: pair[1] - pair[0]):
        yield [row for _, row in run]


def _people_or_extremes(
    values: Array, marks: Array, gaps: Array, groups: Array | None, found: Findings
) -> Array:
    """The marks, with Min and Max settled. One row of ratings often equals the extremes."""
    is_name, settled = marks >= Mark.MIN_OR_NAME, np.where(marks >= Mark.MIN_OR_NAME, 0, marks)
    for run in _runs(np.flatnonzero(marks >= Mark.WORD)[-MOST_SUSPECTS:]) if is_name.any() else ():
        words = [row for row in run if not is_name[row]]
        for row in (row for row in run if is_name[row]):
            if words and words[0] < row:
                settled[row] = Mark.WORD
            elif row >= len(values) - LONGEST_BLOCK or words:
                cells, others = np.isfinite(values[row]), marks < Mark.WORD
                extreme = np.fmin if marks[row] == Mark.MIN_OR_NAME else np.fmax
                scopes = [others] if groups is None else [others, others & (groups == groups[row])]
                own, rests = values[row, cells], [values[s][:, cells] for s in scopes if s.any()]
                if not (cells.any() and any((extreme.reduce(r) == own).all() for r in rests)):
                    continue
                is_measured = len(own) > 1 and (own * 2 % 1 > 0).any()
                if gaps[run[0]] or is_measured or (words and len(run) - len(words) > 1):
                    settled[row] = Mark.WORD
                elif run[-1] == len(values) - 1 and (groups is None or (own % 1 > 0).any()):
                    found.doubtful.append(row)
    return settled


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
    entire = series_of(np.delete(values, suspects, axis=0)[-10_000:]) if runs else []

    def matches_of(block: list[int], last: bool) -> list[Match]:
        above = np.flatnonzero(ordinary[: block[0]]) if last else np.arange(start, block[0])
        above = above if last else above[-10_000:]
        scopes = [above, above[above >= start]] if start else [above]
        if groups is not None and len(above):
            labels = np.unique(groups[above])[:MOST_GROUPS] if last else groups[above[-1:]]
            scopes += [above[groups[above] == label] for label in labels]
        series = [series_of(values[scope]) for scope in scopes]
        return [
            max((match_row(values[row], s, entire) for s in series), key=_strength) for row in block
        ]

    for run in runs:
        last, sure = run[-1] == end - 1, []
        # The run may begin with ordinary rows, such as the only member of a group.
        for first in range(max(len(run) - LONGEST_BLOCK * (1 + 4 * last), 0), len(run)):
            block = run[first:]
            if not np.isfinite(values[block[0]]).any():  # a heading, such as "Statistics"
                continue
            matches = matches_of(block, last)
            verdict = _verdict(matches, marks[block], bool(gaps[block[0]]), last)
            if verdict:
                sure.append((sum(map(_weight, matches)), block))
            elif verdict is None and (last or any(match.finer for match in matches)):
                found.doubtful.extend(row for row in block if np.isfinite(values[row]).any())
        if sure:
            _, block = max(sure, key=lambda pair: pair[0])
            found.summaries.extend(block)
            ordinary[block], start = False, block[-1] + 1
        else:
            words = [row for row in run if marks[row] == Mark.EXACT_WORD]
            (found.unconfirmed if last else found.doubtful).extend(
                words[: len(suspects) < 50 or last]
            )


def _trailing(values: Array, groups: Array | None, found: Findings) -> None:
    """A few rows after the last summary are likely to be more of them, unless they open a group."""
    first = max(found.summaries, default=-1) + 1
    if not first or len(values) - first > LONGEST_BLOCK:
        return
    rows = first + np.flatnonzero(np.isfinite(values[first:]).any(axis=1))
    if groups is not None:
        uses = np.bincount(groups + 1)[groups[rows] + 1]
        rows = rows[np.isin(groups[rows], groups[:first]) | (uses == 1)]
    series = series_of(np.delete(values[:first], found.summaries, axis=0))
    for row in rows.tolist():
        follows = row - 1 in found.summaries
        is_sure = follows and _weight(match_row(values[row], series, series)) > 1
        (found.summaries if is_sure else found.doubtful).append(row)


def _leading(values: Array, marks: Array, found: Findings) -> None:
    """Some keep their summaries at the top, where the rows below do not push them out of sight."""
    end = int((marks[: LONGEST_BLOCK + 1] < Mark.FOREIGN).argmax())
    if not end or marks[0] < Mark.WORD:
        return
    series = series_of(np.delete(values, [*range(end), *found.summaries], axis=0))
    weights = [_weight(match_row(row, series, series)) for row in values[:end]]
    if max(weights) > 1:
        for row, weight in enumerate(weights):
            (found.summaries if weight or marks[row] >= Mark.WORD else found.doubtful).append(row)


def _weight(match: Match) -> int:
    """What a row adds to the case for its block."""
    return 0 if not match.statistics or match.common else 1 + bool(match.statistics & _TELLING)


def _strength(match: Match) -> tuple[bool, bool]:
    return bool(match.statistics & _TELLING), bool(match.statistics)


def _verdict(matches: list[Match], marks: Array, gap: bool, last: bool) -> bool | None:
    """Whether these rows are summaries; None if there is no telling."""
    mark = marks[0]
    telling = [match for match in matches if match.statistics & _TELLING]
    agreeing = [match for match in matches if match.statistics]
    named = any(m.statistics and each >= Mark.WORD for m, each in zip(matches, marks, strict=True))
    opens = mark >= Mark.WORD or _opens(matches, gap)
    if opens and named and (last or telling):
        return True
    if not opens or 2 * len(agreeing) < len(matches):
        return None if mark == Mark.FOREIGN or (mark == Mark.BLANK and telling) else False
    cells = sum(match.cells for match in agreeing)
    if any(match.finer for match in telling) and (last or cells > 1 or mark > Mark.ODD):
        return True
    unusual = sum(match.cells for match in agreeing if not match.common)
    if last and ((gap and telling) or unusual > (1 if mark > Mark.ODD else 2 if telling else 5)):
        return True
    is_suspect = gap or len(telling) > 1 or any(not match.common for match in telling)
    return None if is_suspect or mark > Mark.ODD else False


def _opens(matches: list[Match], gap: bool) -> bool:
    """Whether the first row belongs with the others, and is not the last of the data."""
    first, *others = matches
    if first.finer or gap or not (others or first.common):
        return bool(first.statistics)
    told = {name for match in others for name in match.statistics}
    return bool(others and first.statistics & {"mean", "sum", "n"} - told)


def _unlabelled(
    values: Array, rows: Array, gaps: Array, groups: Array | None, found: Findings
) -> None:
    """The last rows, by their numbers alone."""
    first = int(np.flatnonzero(gaps).max(initial=0))
    # Where many rows follow a blank one, that is only the file's spacing.
    if first and len(rows) - first <= LONGEST_BLOCK and 3 * gaps.sum() <= first:
        verdict = _verdict_after_gap(values, first, groups)
        if verdict is not False:
            (found.summaries if verdict else found.doubtful).extend(rows[first:].tolist())
            return
    if groups is None:
        members = [np.flatnonzero(np.isfinite(column)) for column in values.T]
        _tails(values, rows, list(enumerate(members)), found)
    elif groups.max() < MOST_GROUPS:
        members = [np.flatnonzero(groups == label) for label in np.unique(groups[groups >= 0])]
        members = [each[np.isfinite(values[each, 0])] for each in members if len(each) > 1]
        _tails(values, rows, [(0, each) for each in members], found, may_drop=False)


def _verdict_after_gap(values: Array, first: int, groups: Array | None) -> bool | None:
    """On the rows from `first`. In a long table, each is held against its own group."""
    above, matches = values[:first], []
    for row in range(first, len(values)):
        series = series_of(above if groups is None else above[groups[:first] == groups[row]])
        matches.append(match_row(values[row], series, series))
    telling = [match for match in matches if match.statistics & _TELLING]
    # Ratings and counts meet some statistic by accident, unlike several means with decimals.
    has_decimals = bool((values[first] % 1 > 0).any())
    means = "mean" in matches[0].statistics and matches[0].cells > 1 and has_decimals
    unusual = sum(match.cells + match.finer for match in telling if not match.common)
    opens = matches[0].statistics & {"mean", "sum", "n", "median"}
    if opens and (means or unusual > 1) and all(match.statistics for match in matches):
        return True
    return None if matches[0].statistics and (groups is None or unusual) else False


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
        finer, is_common, are_ratings, are_exact = False, False, True, True
        for column, members in samples:
            series, tail = (
                Series(values[members[:-length], column]),
                values[members[-length:], column],
            )
            # Many cells seldom agree by accident, even if they are rounded more than the data.
            labelled = length * len(samples) > 3
            if not series.has_mean_or_sum(float(tail[0]), labelled):
                break
            matched = [series.matches(value, labelled) for value in tail.tolist()]
            varied = series.statistics["sd"] > 0 and len(set(tail)) == length
            first = {"mean", "sum"} if len(series.values) > 2 else {"mean"}
            if not (varied and matched[0] & first and all(matched)):
                break
            if length > 1 and not matched[1] & _TELLING - matched[0]:
                break
            # Among ratings or counts, some value always lies near the mean.
            exact = any(series.statistics[name] == tail[0] for name in first)
            is_common |= tail[0] in series.values and not (exact and len(samples) > 1)
            finer |= any(map(series.is_finer, tail.tolist()))
            are_exact &= exact
            are_ratings &= not series.decimals and np.ptp(values[members, column]) <= 10
        else:
            # Ratings meet a rounded mean, or a mean and a deviation, in one sheet of a hundred.
            if are_ratings and not finer and not (are_exact and may_drop and length == 1):
                continue
            if length == 1 and is_common and not finer:
                return
            tails = {row for _, members in samples for row in rows[members[-length:]].tolist()}
            sure = may_drop and length > 1 and len(tails) == length and (finer or len(samples) > 2)
            (found.summaries if sure else found.doubtful).extend(tails)
            return
