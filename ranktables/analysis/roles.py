"""Which column of a table plays which part, and which groups are compared with which."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.requests import Request
from ranktables.core.arrays import Array
from ranktables.core.design_types import DesignType
from ranktables.core.rank_test import RankTest
from ranktables.datafiles.grids import folded, listed
from ranktables.datafiles.numerals import is_missing
from ranktables.datafiles.options import option
from ranktables.datafiles.summaries import Series, names_a_summary
from ranktables.datafiles.tables import Labels, Table
from ranktables.datafiles.values import holds_values
from ranktables.errors import ArgumentError

_COUNTED = "patient", "participant", "respondent", "case", "block", "judge", "rater", "no.", "nr"


class Roles(NamedTuple):
    """Places of columns. A long table has `values`, a wide one `columns`, and a tally both."""

    values: list[int]
    group: int | None
    columns: list[int]
    subject: int | None
    strata: list[int]
    event: int | None
    counts: int | None
    by: list[int]

    @property
    def used(self) -> list[int]:
        single = self.group, self.subject, self.event, self.counts
        several = *self.values, *self.columns, *self.strata, *self.by
        return [column for column in (*several, *single) if column is not None]


def find_roles(table: Table, request: Request, design: DesignType) -> Roles:
    def one(name: Any) -> int | None:
        return None if name is None else table.find(name)

    roles = Roles(
        values=list(map(table.find, request.value)),
        group=one(request.group),
        columns=list(map(table.find, request.columns)),
        subject=one(request.subject),
        strata=list(map(table.find, request.strata)),
        event=one(request.event),
        counts=one(request.count),
        by=list(map(table.find, request.by)),
    )
    if table.options.event_code is not None and roles.event is None:
        raise ArgumentError(
            f"{option('event_code')} needs {option('event')}, the column that holds the codes."
        )
    for column, times in Counter(roles.used).items():
        if times > 1:
            raise ArgumentError(f'The same column is named twice: "{table.header[column]}".')
    alone = design.fewest == 1 and not (request.tally or request.groups or request.compares_pairs)
    if roles.columns or (roles.values and (roles.group is not None or alone)):
        return roles
    # Plain numbers first, so that a column of doses or dates beside them is no rival.
    for is_value in (
        table.is_numeric,
        partial(table.is_numeric, units=True),
        partial(holds_values, table),
    ):
        if (evident := _evident(table, request, design, roles, is_value)) is not None:
            return evident
    wide = option("columns", ["X", "Y"])
    raise ArgumentError(
        f"{table.header_place}: the columns are {listed(table.header)}. Say which to use, with "
        f"{wide} or with {option('value')} and {option('group')}."
    )


def _evident(
    table: Table,
    request: Request,
    design: DesignType,
    roles: Roles,
    is_value: Callable[[int], bool | None],
) -> Roles | None:
    """Without the columns' names, only a table that can be read in one way is read."""
    free = sorted(set(range(len(table.header))) - set(roles.used))
    words = set(map(folded, request.order))
    kinds = {column: is_value(column) for column in free}
    if words and not request.tally:
        filled = [column for column in free if kinds[column] is not None]
        worded = {c: not words.isdisjoint(map(folded, table.sample(c))) for c in filled}
        # Of two variables, one may be a rating and the other a measurement.
        is_mixed = not design.one_scale and len(filled) == 2
        kinds = {c: worded[c] or (is_mixed and bool(kinds[c])) for c in filled}
    numeric = [column for column, kind in kinds.items() if kind]
    textual = [column for column, kind in kinds.items() if kind is False]
    if len(numeric) > 2 and _sums_up_the_rest(table, numeric):
        return None
    if request.tally:
        answers = roles.values or textual
        return (
            roles._replace(values=answers, columns=numeric)
            if len(answers) == 1 and numeric
            else None
        )
    values, groups = roles.values or numeric, textual if roles.group is None else [roles.group]
    takes_groups = design.fewest > 1 or roles.subject is not None or roles.group is not None
    if (
        not design.one_scale
        and roles.group is None
        and any(holds_values(table, c) for c in textual)
    ):
        return None  # a date beside a number is a second variable, and no group
    if takes_groups and len(groups) == 1 and (len(numeric) == (not roles.values)):
        return roles._replace(values=values, group=groups[0])
    if roles.values or roles.group is not None or request.groups or roles.event is not None:
        return None
    if design.in_sequence and len(textual) == 1 and not numeric:
        return roles._replace(columns=textual)
    most = len(numeric) if request.compares_pairs else design.most or len(numeric)
    coded = len(numeric) > 1 and any(_is_code(table, column) for column in numeric)
    if design.fewest <= len(numeric) <= most and not (textual or coded):
        return roles._replace(columns=numeric)
    return None


def _is_code(table: Table, column: int) -> bool:
    """A column of two codes, or one that counts the rows, is hardly a sample."""
    cells = [cell for cell in table.sample(column) if not is_missing(cell)]
    name = folded(table.header[column])
    counts_rows = cells == [str(row + 1) for row in range(len(cells))]
    named = name in ("", "id", "group", "subject", "#") or (counts_rows and name in _COUNTED)
    return len(cells) > 3 and (len(set(cells)) <= 2 or named or name.endswith(("_id", " id")))


def _sums_up_the_rest(table: Table, columns: list[int]) -> bool:
    """Whether the last column holds each row's total or mean. Ratings often lie near their mean."""
    cells = pd.DataFrame([table.sample(column) for column in columns]).T
    numbers = cells.replace(",", ".", regex=True).apply(pd.to_numeric, errors="coerce")
    rows = numbers.dropna().to_numpy(float)
    found = [Series(row[:-1]).matches(row[-1], labelled=True) for row in rows]
    shared = set.intersection(*found) if found else set()
    if names_a_summary(str(table.header[columns[-1]])):
        return bool(shared)
    return len(rows) > 3 and "sum" in shared


def _wanted(design: DesignType) -> str:
    if design.most is None:
        return f"{design.fewest} or more"
    return " or ".join(map(str, sorted({design.fewest, design.most})))


def _every_pair(design: DesignType) -> str:
    return f", or compare every pair with {option('pairwise', True)}" * (design.most != 1)


def chosen_groups(
    table: Table, column: int, test: RankTest, request: Request
) -> tuple[Labels, Array]:
    """The groups to use, x first, and which rows have no group at all."""
    design, wanted = test.design_type, list(request.groups)
    unpaired = design.matched and request.subject is None
    most = 1 if unpaired else np.inf if request.compares_pairs else design.most or np.inf
    kept = [*wanted, *([] if request.control is None else [request.control])]
    labels = table.labels(column, list(map(str, kept)), most)
    table.note_lookalikes(column, labels.names)
    unlabelled = labels.codes < 0
    if wanted:
        chosen = table.chosen_groups(column, labels, wanted)
        control = table.chosen_groups(column, labels, kept[len(wanted) :])
        labels = labels.only(list(dict.fromkeys(chosen + control)))
    names = labels.names
    if unpaired and (len(names) > 1 or design.fewest > 1):
        raise ArgumentError(
            f"{test.id} needs to know which rows belong together: name their column with "
            f"{option('subject')}, or use a wide file and {option('columns', ['X', 'Y'])}."
            + f" To test one sample, choose it with {option('groups')}."
            * (design.fewest == 1)
        )
    if len(names) > most and not wanted:
        # A misspelt label is rare, so the largest groups are the ones to suggest.
        limit, sizes = int(most), np.bincount(labels.codes + 1)[1:]
        largest = np.argsort(-sizes, kind="stable").tolist()
        usual, odd = [names[place] for place in sorted(largest[:limit])], largest[limit]
        where = table.where(int((labels.codes == odd).argmax()), column, names[odd])
        raise ArgumentError(
            f"{where} makes more than {limit} group{'s' * (limit > 1)}: {listed(names)}. "
            f"Choose with {option('groups', usual)}{_every_pair(design)}."
        )
    if not max(design.fewest, 2 * request.compares_pairs) <= len(names) <= most:
        takes = "2 or more" if request.compares_pairs else _wanted(design)
        raise ArgumentError(
            f'This test takes {takes} groups; column "{table.header[column]}" gives '
            f"{listed(names) or 'none'}."
        )
    return labels, unlabelled


def check_columns(roles: Roles, design: DesignType, request: Request) -> None:
    count = len(roles.columns)
    if request.compares_pairs and count < 2:
        raise ArgumentError(f"Comparing pairs takes 2 or more columns; got {count}.")
    if not request.compares_pairs and not design.fewest <= count <= (design.most or count):
        more = f" Choose among them{_every_pair(design)}." * (count > design.fewest)
        raise ArgumentError(f"This test takes {_wanted(design)} column(s); got {count}.{more}")


def compared(names: list[str], request: Request, control: int | None) -> list[tuple[int, ...]]:
    places = range(len(names))
    if control is not None:
        return [(place, control) for place in places if place != control]
    return list(combinations(places, 2)) if request.pairwise else [tuple(places)]


def crossed(table: Table, columns: list[int]) -> Labels:
    """One label for each combination that occurs; its value is the tuple of the columns' own."""
    if not columns:
        return Labels(np.zeros(len(table), np.int64), [""], [()])
    factors = [table.labels(column, most=0) for column in columns]
    for column, factor in zip(columns, factors, strict=True):
        table.note_lookalikes(column, factor.names)
    codes = np.transpose([factor.codes for factor in factors])
    complete = (codes >= 0).all(axis=1)
    found, levels = pd.MultiIndex.from_arrays(list(codes[complete].T)).factorize(sort=True)
    places = np.full(len(table), -1, np.int64)
    places[complete] = found
    pairs = [list(zip(factors, level, strict=True)) for level in levels]
    names = [", ".join(factor.names[code] for factor, code in each) for each in pairs]
    return Labels(places, names, [tuple(f.values[code] for f, code in each) for each in pairs])


def members(codes: Array, count: int) -> list[Array]:
    """For each code from 0 up, the places that have it."""
    order = codes.astype(np.int16 if count < 2**15 else np.int64).argsort(kind="stable")
    return np.split(order, np.bincount(codes + 1, minlength=count + 1).cumsum()[:-1])[1:]
