"""Every two-way table with given margins, for data with few distinct or few uncommon values."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from operator import sub

import numpy as np

from ranktables.counting.inversions.tied import shares_of
from ranktables.counting.laws.arrays import Array, tally
from ranktables.counting.laws.law import Listing
from ranktables.counting.laws.routes import Route, arrangement_bits

MOST_TABLES = 10**6
MOST_LINES = 30

TableKeys = Callable[[Array], Array]


def table_routes(rows: Sequence[int], columns: Sequence[int], keys: TableKeys) -> list[Route]:
    """`keys` gives the statistic of each of a stack of tables."""
    if len(rows) > MOST_LINES or len(columns) > MOST_LINES:
        return []
    rest, bits = sorted(rows)[:-1], arrangement_bits(*rows)
    within_columns = math.prod(size + 1 for size in sorted(columns)[:-1])
    tables = math.prod(
        min(math.comb(size + len(columns) - 1, size), within_columns) for size in rest
    )
    if tables > MOST_TABLES:
        return []
    each = len(columns) * (2e-6 + len(rows) * 1e-7 + 1e-13 * bits**2)
    memory = tables * (300 + 32 * len(columns) * len(rows) + bits / 3)
    work = tables * each + sum(rest) * len(columns) * 1e-12 * bits**2
    return [Route(work, memory, lambda: list_tables(rows, columns, keys), lists=True)]


def list_tables(rows: Sequence[int], columns: Sequence[int], keys: TableKeys) -> Listing:
    """The largest row takes the places that are left.

    It counts the ways to put the rows' values in the columns' places, which are few for rare ones.
    """
    largest, choose = rows.index(max(rows)), cache(math.comb)
    partial: list[tuple[tuple[tuple[int, ...], ...], tuple[int, ...], int]]
    partial = [((), tuple(columns), 1)]
    for size in (*rows[:largest], *rows[largest + 1 :]):
        partial = [
            ((*done, row), (*map(sub, room, row),), ways * math.prod(map(choose, room, row)))
            for done, room, ways in partial
            for row in shares_of(size, room)
        ]
    tables = [(*done[:largest], room, *done[largest:]) for done, room, _ in partial]
    counts = np.array([ways for *_, ways in partial], object)
    return Listing(*tally(keys(np.array(tables, np.int64)), counts))
