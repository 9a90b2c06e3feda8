"""Which column of a table plays which part."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import pandas as pd

from ranktables.analysis.requests import Request
from ranktables.core.design_types import DesignType
from ranktables.datafiles.grids import folded, listed
from ranktables.datafiles.marks import names_a_summary
from ranktables.datafiles.matching import Series
from ranktables.datafiles.numerals import is_missing
from ranktables.datafiles.options import option
from ranktables.datafiles.tables import Table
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


def find_roles(table: Table, request: Request, form: DesignType) -> Roles:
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
    for column, times in Counter(roles.used).items():
        if times > 1:
            raise ArgumentError(f'The same column is named twice: "{table.header[column]}".')
    alone = form.fewest == 1 and not (request.tally or request.groups or request.compares_pairs)
    if roles.columns or (roles.values and (roles.group is not None or alone)):
        return roles
    for units in (False, True):
        if (evident := _evident(table, request, form, roles, units)) is not None:
            return evident
    wide = option("columns", ["X", "Y"])
    raise ArgumentError(
        f"{table.header_place}: the columns are {listed(table.header)}. Say which to use, with "
        f"{wide} or with {option('value')} and {option('group')}."
    )


def _evident(
    table: Table, request: Request, form: DesignType, roles: Roles, units: bool
) -> Roles | None:
    """Without the columns' names, only a table that can be read in one way is read."""
    free = sorted(set(range(len(table.header))) - set(roles.used))
    words = set(map(folded, request.order))
    kinds = {column: table.is_numeric(column, units) for column in free}
    if words and not request.tally:
        filled = [column for column in free if kinds[column] is not None]
        kinds = {c: not words.isdisjoint(map(folded, table.sample(c))) for c in filled}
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
    takes_groups = form.fewest > 1 or roles.subject is not None or roles.group is not None
    if takes_groups and len(groups) == 1 and (len(numeric) == (not roles.values)):
        return roles._replace(values=values, group=groups[0])
    if roles.values or roles.group is not None or request.groups or roles.event is not None:
        return None
    if form.in_sequence and len(textual) == 1 and not numeric:
        return roles._replace(columns=textual)
    most = len(numeric) if request.compares_pairs else form.most or len(numeric)
    coded = len(numeric) > 1 and any(_is_code(table, column) for column in numeric)
    if form.fewest <= len(numeric) <= most and not (textual or coded):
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
