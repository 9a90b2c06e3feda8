"""The p_values view."""

import sqlite3
from contextlib import closing
from fractions import Fraction
from itertools import accumulate

import pytest

import ranktables as rt
from ranktables.building import contents
from ranktables.building.builder import write_file
from ranktables.building.plans import make_plan
from ranktables.core.rank_test import CATALOG
from tests.conftest import query
from tests.store.clients import counting_steps

JOINED = "p.test = 'mann_whitney' AND p.m = r.m AND p.n = r.n AND p.value = r.u"


def check_against_counts(db, test, sizes):
    where = "WHERE test = ? AND sizes = ?", (test, sizes)
    counts = dict(db.execute(f"SELECT value, count FROM distributions {where[0]}", where[1]))
    values = range(min(counts), max(counts) + 1)
    below = list(accumulate((int(counts.get(value, 0)) for value in values), initial=0))
    expected, total = [], below[-1]
    for value, less, up_to in zip(values, below, below[1:], strict=False):
        lower, upper = Fraction(up_to, total), Fraction(total - less, total)
        row = value, float(lower), float(upper), float(min(1, 2 * lower, 2 * upper))
        expected.append((value, None, row[2], None) if CATALOG[test].tails == ("upper",) else row)
    select = "SELECT value, p_lower, p_upper, p_two_sided FROM p_values"
    found = db.execute(f"{select} {where[0]} ORDER BY value", where[1]).fetchall()
    assert repr(found) == repr(expected), (test, sizes)  # the types too


@pytest.mark.parametrize("test", rt.TESTS)
def test_every_whole_value_has_the_tails_that_the_counts_give(db, test):
    designs = [sizes for (sizes,) in db.execute("SELECT sizes FROM designs WHERE test = ?", [test])]
    covered = db.execute("SELECT 1 FROM p_values WHERE test = ? LIMIT 1", [test]).fetchone()
    kind = db.execute("SELECT typeof(max_value) FROM designs WHERE test = ?", [test]).fetchone()
    assert bool(covered) == (kind == ("integer",))
    for sizes in designs[:: 1 + len(designs) // 12] if covered else ():
        check_against_counts(db, test, sizes)


def test_unattainable_values_where_the_total_is_too_large_to_divide(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "DIVISIBLE_TOTAL", 0)
    plan = make_plan(["klotz", "van_der_waerden", "tukey_quick", "haga"], 4, False)
    write_file(tmp_path / "t.db", plan, jobs=1)
    assert query(tmp_path / "t.db", "SELECT count(*) > 0, max(below) FROM stored_gap") == [
        (1, None)
    ]
    with closing(sqlite3.connect(tmp_path / "t.db")) as db:
        for design in db.execute("SELECT test, sizes FROM designs").fetchall():
            check_against_counts(db, *design)


def test_sql_and_python_agree_on_unattainable_values(db):
    null = rt.distribution("van_der_waerden", 3, 4)
    rows = db.execute(
        "SELECT value, p_lower, p_upper, p_two_sided FROM p_values"
        " WHERE test = 'van_der_waerden' AND m = 3 AND n = 4"
    ).fetchall()
    assert len(rows) > 5 * len(null.values)
    for value, *levels in rows:
        assert levels == [null.level(value, tail) for tail in ("lower", "upper", "two-sided")]


@pytest.mark.parametrize("value", [-1, 121, 25.5, "25.5", "abc", "25abc", "", None])
def test_any_other_value_has_no_row(db, value):
    select = "SELECT * FROM p_values WHERE test = 'mann_whitney' AND sizes = '10x12' AND value = ?"
    assert db.execute(select, [value]).fetchall() == []


@pytest.mark.parametrize("kind", ["", "INTEGER", "REAL", "TEXT"])
@pytest.mark.parametrize(
    ("select", "most_steps"),
    [
        # Reading all the values of the one design would take over 700 steps a row.
        (f"SELECT p_lower FROM results r JOIN p_values p ON {JOINED}", 200),
        (f"SELECT p_lower FROM results r, p_values p WHERE {JOINED}", 200),
        (f"SELECT (SELECT p_lower FROM p_values p WHERE {JOINED}) FROM results r", 200),
        # With the view first, SQLite may try each row on all 2,500 designs, but on no more values.
        pytest.param(
            f"SELECT p_lower FROM p_values p JOIN results r ON {JOINED}",
            5 * 2500,
            marks=pytest.mark.skipif(
                sqlite3.sqlite_version_info < (3, 39), reason="keeps the view outermost"
            ),
        ),
    ],
)
def test_a_join_finds_each_value_by_key(db, kind, select, most_steps):
    db.execute(f"CREATE TEMP TABLE results (m {kind}, n {kind}, u {kind})")
    spent = []
    for rows in (100, 200):
        db.executemany("INSERT INTO results VALUES (?, ?, ?)", [(10, 12, 25)] * 100)
        with counting_steps(db) as steps:
            assert db.execute(select).fetchall() == [(3327 / 323323,)] * rows
        spent.append(steps())
    each_row = (spent[1] - spent[0]) / 100
    assert each_row <= most_steps and spent[0] - 100 * each_row < 200_000
