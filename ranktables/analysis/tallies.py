"""The order of a tally's answers, and the signs that its rows or counts are not what they seem."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles.options import option
from ranktables.datafiles.tables import Labels, Table
from ranktables.errors import ArgumentError

_SHARES = "%", "percent"


def check_one_order(table: Table, labels: Labels, parts: Sequence[Array]) -> None:
    """Each level or stratum lists the answers anew, and none may contradict another."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for rows in parts:
        for lower, higher in pairwise(labels.codes[rows].tolist()):
            sorter.add(higher, lower)
    try:
        sorter.prepare()
    except CycleError as error:
        one, other = (labels.names[code] for code in error.args[1][:2])
        raise ArgumentError(
            f'{table.source}: "{one}" and "{other}" do not come in the same order throughout the '
            f"tally. Give the answers from lowest to highest with {option('order')}."
        ) from None


def note_unused_answers(table: Table, used: Sequence[int], parts: Sequence[Array]) -> None:
    """With no column of answers the rows rise in turn, whatever numbers stand beside them."""
    first = None if 0 in used else table.distinct([0])
    if first is not None and table.is_numeric(0):
        names = pd.Series(first.texts).iloc[first.codes[:, 0]]
        way_out = f"give {option('value', table.header[0])}"
    elif (index := table.row_labels()) is not None:
        names, way_out = pd.Series(index), "call sort_index() first"
    else:
        return
    numbers = pd.to_numeric(names, errors="coerce")
    if not all(numbers.iloc[rows].dropna().is_monotonic_increasing for rows in parts):
        table.notes.append(
            f"{table.source}: the rows of the tally were taken from lowest to highest as they "
            f"come, though the numbers that label them do not rise. If those are the answers, "
            f"{way_out}."
        )


def note_shares(table: Table, columns: Sequence[int]) -> None:
    for name in (str(table.header[column]) for column in columns):
        if any(sign in name.lower() for sign in _SHARES):
            table.notes.append(
                f'{table.source}: column "{name}" was read as counts. A test needs the numbers of '
                "observations, not their percentages."
            )
            return
