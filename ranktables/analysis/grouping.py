"""Which samples a table has, in what order, and which are compared with which."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np
import pandas as pd

from ranktables.analysis.requests import Request
from ranktables.analysis.roles import Roles
from ranktables.core.arrays import Array
from ranktables.core.design_types import DesignType
from ranktables.core.rank_test import RankTest
from ranktables.datafiles.grids import listed
from ranktables.datafiles.options import option
from ranktables.datafiles.tables import Labels, Table
from ranktables.errors import ArgumentError


def _wanted(form: DesignType) -> str:
    if form.most is None:
        return f"{form.fewest} or more"
    return " or ".join(map(str, sorted({form.fewest, form.most})))


def _every_pair(form: DesignType) -> str:
    return f", or compare every pair with {option('pairwise', True)}" * (form.most != 1)


def chosen_groups(
    table: Table, column: int, test: RankTest, request: Request
) -> tuple[Labels, Array]:
    """The groups to use, x first, and which rows have no group at all."""
    form, wanted = test.design_type, list(request.groups)
    unpaired = form.matched and request.subject is None
    most = 1 if unpaired else np.inf if request.compares_pairs else form.most or np.inf
    kept = [*wanted, *([] if request.control is None else [request.control])]
    labels = table.labels(column, list(map(str, kept)), most)
    table.note_lookalikes(column, labels.names)
    unlabelled = labels.codes < 0
    if wanted:
        chosen = table.chosen_groups(column, labels, wanted)
        control = table.chosen_groups(column, labels, kept[len(wanted) :])
        labels = labels.only(list(dict.fromkeys(chosen + control)))
    names = labels.names
    if unpaired and (len(names) > 1 or form.fewest > 1):
        raise ArgumentError(
            f"{test.id} needs to know which rows belong together: name their column with "
            f"{option('subject')}, or use a wide file and {option('columns', ['X', 'Y'])}."
            + f" To test one sample, choose it with {option('groups')}."
            * (form.fewest == 1)
        )
    if len(names) > most and not wanted:
        # A misspelt label is rare, so the largest groups are the ones to suggest.
        limit, sizes = int(most), np.bincount(labels.codes + 1)[1:]
        largest = np.argsort(-sizes, kind="stable").tolist()
        usual, odd = [names[place] for place in sorted(largest[:limit])], largest[limit]
        where = table.where(int((labels.codes == odd).argmax()), column, names[odd])
        raise ArgumentError(
            f"{where} makes more than {limit} group{'s' * (limit > 1)}: {listed(names)}. "
            f"Choose with {option('groups', usual)}{_every_pair(form)}."
        )
    if not max(form.fewest, 2 * request.compares_pairs) <= len(names) <= most:
        takes = "2 or more" if request.compares_pairs else _wanted(form)
        raise ArgumentError(
            f'This test takes {takes} groups; column "{table.header[column]}" gives '
            f"{listed(names) or 'none'}."
        )
    if "{alternative}" in form.direction and not (wanted or labels.in_order):
        _note_disorder(table, column, names)
    return labels, unlabelled


def _note_disorder(table: Table, column: int, names: list[str]) -> None:
    """A test of trend takes the groups as they come, which for doses is seldom what is meant."""
    parts = [re.fullmatch(r"(\D*?)(-?\d+(?:[.,]\d+)?)(\D*)", name) for name in names]
    doses = [float(part[2].replace(",", ".")) for part in parts if part]
    if len(doses) == len(names) and doses != sorted(doses):
        rising = [name for _, name in sorted(zip(doses, names, strict=True))]
        table.notes.append(
            f'{table.source}: the groups of column "{table.header[column]}" were taken as they '
            f"come: {', '.join(names)}. For rising order, give {option('groups', rising)}."
        )


def check_columns(roles: Roles, form: DesignType, request: Request) -> None:
    count = len(roles.columns)
    if request.compares_pairs and count < 2:
        raise ArgumentError(f"Comparing pairs takes 2 or more columns; got {count}.")
    if not request.compares_pairs and not form.fewest <= count <= (form.most or count):
        more = f" Choose among them{_every_pair(form)}." * (count > form.fewest)
        raise ArgumentError(f"This test takes {_wanted(form)} column(s); got {count}.{more}")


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
