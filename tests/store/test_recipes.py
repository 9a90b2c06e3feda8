"""The queries that the file carries, in every client, and the manual's page on SQL."""

import math
import random
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from tests.conftest import ROOT, query
from tests.store import clients

PAGE = (ROOT / "docs" / "sql.md").read_text(encoding="utf-8")
TAILS = ("lower", "upper", "two-sided")
NO_ANSWER = (None,) * 4
COLUMNS = {"mann_whitney": "sample, value", "signed_rank": "x, y", "sign": "x, y"}


def close_to(row):
    return tuple(
        approx(cell, rel=1e-12, abs=0) if isinstance(cell, float) else cell for cell in row
    )


def recipe(db, name):
    return db.execute("SELECT sql FROM recipes WHERE name = ?", [name]).fetchone()[0]


def run(db, name, rows):
    db.execute("DROP TABLE IF EXISTS temp.data")
    db.execute(f"CREATE TEMP TABLE data ({COLUMNS[name]})")
    db.executemany("INSERT INTO data VALUES (?, ?)", rows)
    found = db.execute(recipe(db, name))
    names = [column[0] for column in found.description]
    assert names == ["statistic", "p_lower", "p_upper", "p_two_sided", "note"]
    (row,) = found.fetchall()
    return row


def as_rows(name, x, y):
    if name == "mann_whitney":
        return [("b", value) for value in y] + [("a", value) for value in x]
    return list(zip(x, y, strict=True))


def in_python(name, x, y):
    results = [getattr(rt, name)(x, y, alternative=way) for way in ("less", "greater", "two-sided")]
    return close_to((results[0].statistic, *(r.pvalue for r in results), None))


def from_every_outcome(observed, outcomes):
    lower = Fraction(sum(each <= observed for each in outcomes), len(outcomes))
    upper = Fraction(sum(each >= observed for each in outcomes), len(outcomes))
    answer = observed, lower, upper, min(1, 2 * lower, 2 * upper)
    return close_to((*map(float, answer), None))


@pytest.mark.parametrize("seed", range(12))
def test_small_tied_data_against_every_arrangement(db, seed):
    rng = random.Random(seed)
    m, values = rng.randint(1, 5), [rng.randint(0, seed // 2) for _ in range(rng.randint(6, 10))]
    ranks = stats.rankdata(values)
    us = [sum(some) - m * (m + 1) / 2 for some in combinations(ranks, m)]
    found = run(db, "mann_whitney", as_rows("mann_whitney", values[:m], values[m:]))
    assert found == from_every_outcome(us[0], us)

    pairs = [(value, seed // 5) for value in values]
    differences = [x - y for x, y in pairs if x != y]
    ranks = stats.rankdata([abs(d) for d in differences])
    for name, scores in (("signed_rank", ranks), ("sign", [1] * len(ranks))):
        sums = [sum(some) for some in product(*((0, score) for score in scores))]
        observed = sum(score for score, d in zip(scores, differences, strict=True) if d > 0)
        assert run(db, name, pairs) == from_every_outcome(observed, sums)


def normal(size, decimals, shift=0.0):
    rng = random.Random(f"{size} {shift}")
    return [round(rng.gauss(shift, 1), decimals) for _ in range(size)]


def ratings(*counts):
    return [rating for rating, count in enumerate(counts, 1) for _ in range(count)]


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("mann_whitney", normal(50, 9), normal(47, 9, 0.5)),
        ("mann_whitney", normal(3, 9), normal(70, 9, 0.5)),
        ("mann_whitney", normal(25, 1, 3), normal(30, 1)),
        ("mann_whitney", ratings(480, 3, 1), ratings(490, 15, 8, 3)),
        ("mann_whitney", ratings(500), ratings(0, 500)),
        ("mann_whitney", [-math.inf, 1, math.inf, 2**62 + 1], [math.inf, 1, 2**62]),
        slow("mann_whitney", normal(50, 1), normal(50, 1, 0.5)),
        slow("mann_whitney", ratings(10, 20, 40, 20, 10), ratings(5, 15, 30, 30, 20)),
        *(
            case
            for name in ("signed_rank", "sign")
            for case in [
                (name, normal(100, 9), normal(100, 9, 0.5)),
                (name, normal(110, 1, 2), normal(110, 1)),
                (name, ratings(100, 200, 300, 400), ratings(0, 400, 600)[::-1]),
                (name, [1.1, 2.3, 1000.1, 0.1, 7.25, 3], [1.0, 2.4, 1000.2, 0, 7, 3.25]),
                (name, [1.1e-20, 2.3e-20, 5.5e30, 1.1e30], [1e-20, 2.4e-20, 5.4e30, 1.2e30]),
                (name, [2**62 + 1, 2**62, 5], [2**62, 2**62 + 2, 4]),
                (name, [math.inf, math.inf, 1, 2], [math.inf, 0, math.inf, 0]),
            ]
        ),
        ("sign", ratings(9000, 9500), ratings(0, 9000) + ratings(9500)),
    ],
)
def test_data_as_people_have_them_agree_with_python(db, name, x, y):
    assert run(db, name, as_rows(name, x, y)) == in_python(name, x, y)


@pytest.mark.parametrize("digits", [3, 8, 15])
def test_differences_tie_as_typed_at_any_scale(db, digits):
    rng, x, y = random.Random(digits), [], []
    for _ in range(40):
        start = rng.randrange(10 ** rng.randint(1, digits) - 9)
        pair = [float(f"{start + step}e-{digits}") for step in (0, rng.randint(0, 5))]
        rng.shuffle(pair)
        x, y = [*x, pair[0]], [*y, pair[1]]
    assert run(db, "signed_rank", as_rows("sign", x, y)) == in_python("signed_rank", x, y)


def test_values_apart_by_rounding_error_get_a_note(db):
    rows = as_rows("mann_whitney", [1.3 - 1.2, 3], [2.5 - 2.4, 0.1 + 0.2, 0.3, 2])
    assert "rounding error" in run(db, "mann_whitney", rows)[-1]
    assert "rounding error" in run(db, "signed_rank", [(4 / 3, 1), (10, 31 / 3), (5, 1)])[-1]


@pytest.mark.parametrize("name", COLUMNS)
def test_untied_data_are_looked_up_or_else_counted(copy, name):
    x, y = [1, 5, 20], [2, 3, 11]
    with closing(sqlite3.connect(copy)) as db:
        assert run(db, name, as_rows(name, x, y)) == in_python(name, x, y)
        db.execute("UPDATE stored_law SET total = total * 1000")
        assert run(db, name, as_rows(name, x, y)) != in_python(name, x, y)
        db.execute("DELETE FROM stored_design")
        assert run(db, name, as_rows(name, x, y)) == in_python(name, x, y)


@pytest.mark.parametrize("name", COLUMNS)
def test_text_is_read_as_numbers_and_gaps_are_left_out(db, name):
    x, y = [9, 10, 2.5, -1, 10], [10, 100, 3, 0.5, 7]
    rows = [(str(a), f" {b}") for a, b in as_rows(name, x, y)]
    gaps = [(None, 3), ("1", None), ("1", ""), (" ", "4")]
    assert run(db, name, gaps + rows) == in_python(name, x, y)


def test_x_is_the_sample_that_sorts_first_even_as_imported_text(db):
    assert run(db, "mann_whitney", [("10", 1), ("9", 2), ("9", 3)])[0] == 2


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        *((name, rows, "no complete rows") for name in COLUMNS for rows in ([], [(1, None)])),
        *(
            (name, [(1, 2), (2, 2), (2, text)], f"Not a number: '{text}'.")
            for name in COLUMNS
            for text in ("NA", "3,5", "12kg")
        ),
        ("sign", [("x", 2)], "Not a number: 'x'."),
        ("mann_whitney", [("a", 1), ("a", 2)], "needs 2 samples; found 1"),
        ("mann_whitney", [("a", 1), ("b", 2), ("c", 2)], "needs 2 samples; found 3"),
    ],
)
def test_bad_data_get_no_numbers_and_a_note(db, name, rows, words):
    *numbers, note = run(db, name, rows)
    assert tuple(numbers) == NO_ANSWER and words in note


@pytest.mark.parametrize("name", ["mann_whitney", "signed_rank"])
@pytest.mark.parametrize("size", [400, 2000])
def test_data_past_the_limit_get_the_statistic_and_a_note_at_once(db, name, size):
    x, y = normal(size, 2), normal(size, 2, 0.1)
    with clients.counting_steps(db) as steps:
        statistic, *p_values, note = run(db, name, as_rows(name, x, y))
    assert statistic == getattr(rt, name)(x, y, method="approximate").statistic
    assert p_values == [None] * 3 and "past this recipe's limit" in note
    assert steps() < 2000 * size


@pytest.mark.parametrize(("name", "size"), [("mann_whitney", 120), ("signed_rank", 200)])
def test_the_stated_size_is_within_the_limit_whatever_the_ties(db, name, size):
    """Reads the recipe's own decision, and spares the count."""
    decision = recipe(db, name).rpartition("\nSELECT")[0] + " SELECT total_cost <= 8e6 FROM cut"
    run(db, name, [])
    for start, tied, m in product((0, 40, 58), (2, 12, 40), (60, 45)):
        values = [start + 1 if start <= k < start + tied else k + 1 for k in range(size)]
        rows = [(k < m, v) if name == "mann_whitney" else (v, 0) for k, v in enumerate(values)]
        db.execute("DELETE FROM data")
        db.executemany("INSERT INTO data VALUES (?, ?)", rows)
        assert db.execute(decision).fetchone() == (1,)


def test_a_sign_test_too_extreme_for_a_double_says_so(db):
    assert run(db, "sign", [(1, 0)] * 1000)[2] == approx(2**-1000, rel=1e-12, abs=0)
    assert "below 1e-308" in run(db, "sign", [(1, 0)] * 2000)[-1]


def test_a_view_may_read_tables_named_like_the_recipes_own(db):
    db.executescript(
        "CREATE TEMP TABLE pairs (a, b); INSERT INTO pairs VALUES (3, 1), (4, 2), (1, 2);"
        "CREATE TEMP VIEW data AS SELECT a AS x, b AS y FROM pairs"
    )
    assert db.execute(recipe(db, "signed_rank")).fetchone() == (5, 7 / 8, 2 / 8, 4 / 8, None)


def p_value(db, test, sizes, value):
    given = {"test": test, "sizes": sizes, "value": value}
    (row,) = db.execute(recipe(db, "p_value"), given)
    return row


@pytest.mark.parametrize("text", ["", " ", "abc", "25abc", "25,5", "2 5", "0x19", "NaN", "-", None])
def test_p_value_gives_null_for_what_is_no_number(db, text):
    assert p_value(db, "mann_whitney", "10x12", text) == (None, None, None)


@pytest.mark.parametrize("text", ["25", "25.0", " 25 ", "+25", "2.5e1"])
def test_p_value_reads_a_number_however_it_is_typed(db, text):
    assert p_value(db, "mann_whitney", "10x12", text)[2] == 2 * 3327 / 323323


@pytest.mark.parametrize("test", ["mann_whitney", "savage", "mood", "fisher_yates"])
def test_p_value_takes_any_value(db, test):
    null = rt.distribution(test, 5, 3)
    near = [value * (1 + miss) for value in null.values for miss in (0, 1e-13, -1e-13, 1e-9, -1e-9)]
    for value in [*near, -1e6, 1e6]:
        for bound in (value, repr(value)):
            assert p_value(db, test, "5x3", bound) == tuple(null.level(value, t) for t in TAILS)
    assert p_value(db, test, "99x99", 3) == (None, None, None)


def test_p_value_takes_scipys_rounding_errors(db):
    """H is a difference, which misses 0 by 1e-14 for these groups of equal mean rank."""
    groups = [1, 2, 3, 4, 5, 21, 22, 23, 24, 25], [6, 7, 8, 9, 10, 16, 17, 18, 19, 20]
    value = float(stats.kruskal(*groups, [11, 12, 13, 14, 15]).statistic)
    for h in (value, 1.5e-14):
        assert p_value(db, "kruskal_wallis", "10x10x5", h) == (None, 1, None)
        null = rt.distribution("kruskal_wallis", 10, 10, 5)
        assert null.level(h) == 1 and null.level([h] * 50).tolist() == [1] * 50
    # Of the 24 orders of 4 pairs, 13 have rho <= 0.
    assert p_value(db, "spearman", "4", -1e-17) == (13 / 24, 13 / 24, 1)


def test_p_value_in_datasette(db, standard_file):
    given = {"sql": recipe(db, "p_value"), "test": "mann_whitney", "sizes": "10x12", "value": "25"}
    (page,) = clients.datasette_pages(standard_file, [(".json", given)])
    assert page.json()["rows"][0][0] == 3327 / 323323


def every_recipe():
    """For each, the statement that makes `data`, the parameters, and the rows from Python."""
    x, y = normal(14, 1), normal(14, 1, 1)
    null, design = (
        rt.distribution("mann_whitney", 30, 21),
        {"test": "mann_whitney", "sizes": "30x21"},
    )

    def data(columns, rows):
        values = ", ".join(map(repr, rows))
        return f"CREATE TEMP TABLE data AS WITH v({columns}) AS (VALUES {values}) SELECT * FROM v"

    def region(alpha, tail):
        found = null.critical_values(alpha, tail)
        return tail, found.lower, found.upper, found.level

    def randomized(tail):
        found = null.randomized(0.05, tail)
        return tail, found.critical_value, found.boundary, found.probability

    for name, columns in COLUMNS.items():
        yield name, data(columns, as_rows(name, x, y)), {}, [in_python(name, x, y)]
    yield "p_value", "", design | {"value": 200.5}, [[null.level(200.5, tail) for tail in TAILS]]
    statistics = [("mann_whitney", "30x21", 200), ("mann_whitney", "80x9", 200)]
    levels = [(*statistics[0], null.level(200, "two-sided")), (*statistics[1], None)]
    yield "many_p_values", data("test, sizes, value", statistics), {}, levels
    # Each client's SQLite must read every alpha, as typed, to the stored double.
    for alpha in map(float, rt.open().about["alphas"].split(",")):
        yield (
            "critical_values",
            "",
            design | {"alpha": alpha},
            [region(alpha, t) for t in sorted(TAILS)],
        )
    yield "randomized_tests", "", design | {"alpha": 0.05}, list(map(randomized, TAILS[:2]))
    halves = [(0, "1", 0.25, 1), (1, "2", 0.75, 0.75), (2, "1", 1, 0.25)]
    yield "distribution", "", {"test": "sign", "sizes": "2"}, halves


@pytest.mark.parametrize("client", clients.RUNNERS)
@pytest.mark.slow
def test_every_recipe_in_every_client(standard_file, client):
    needs = dict(query(standard_file, "SELECT name, needs FROM recipes"))
    cases = list(every_recipe())
    assert {case[0] for case in cases} == set(needs)
    if client == "oldest":
        cases = [case for case in cases if needs[case[0]] == "3.8.4"]
    answers = clients.RUNNERS[client](standard_file, [case[:3] for case in cases])
    for rows, (name, *_, expected) in zip(answers, cases, strict=True):
        assert list(map(tuple, rows)) == list(map(close_to, expected)), name


def blocks(kind):
    return re.findall(rf"^```{kind}\n(.*?)^```$", PAGE, re.S | re.M)


def shown(rows):
    return ["|".join("" if cell is None else str(cell) for cell in row) for row in rows]


@pytest.fixture
def workplace(tmp_path, monkeypatch, standard_file):
    (tmp_path / "ranktables.db").symlink_to(standard_file)
    shutil.copy(ROOT / "docs" / "feeds.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("kind", "runner", "probe"),
    [
        ("sh", "sh", ["sqlite3", "-version"]),
        ("r", "Rscript", ["Rscript", "-e", "library(RSQLite)"]),
        ("js", "node", ["node", "-e", "require('sql.js')"]),
        ("python", sys.executable, [sys.executable, "-V"]),
    ],
    ids=["sh", "r", "js", "python"],
)
@pytest.mark.slow
@pytest.mark.usefixtures("workplace")
def test_the_manuals_programs_print_what_it_says(kind, runner, probe):
    clients.need(probe)
    (program,) = blocks(f"{kind} client")
    Path("program").write_text(program)
    done = subprocess.run([runner, "program"], capture_output=True, text=True, check=True)
    promised = re.search(r"(?:#|//) (.*)\n\Z", program)[1]
    assert re.fullmatch(re.escape(promised).replace(r"\.\.\.", r"\d*"), done.stdout.strip())


@pytest.mark.usefixtures("workplace")
def test_the_manuals_duckdb_example():
    (example,) = blocks("sql duckdb")
    with clients.duckdb_connection() as connection:
        rows = connection.execute(example).fetchall()
    assert shown(rows) == re.findall(r"^-- (.*)", example, re.M)


@pytest.mark.slow
def test_the_oldest_sqlite_runs_the_manuals_examples(standard_file):
    examples = blocks("sql")
    queries = [re.sub(r"^--.*", "", example, flags=re.M) for example in examples]
    for rows, example in zip(clients.oldest_sqlite(standard_file, queries), examples, strict=True):
        assert shown(rows) == re.findall(r"^-- (.*)", example, re.M)


def test_the_columns_said_to_need_a_cast_are_those_that_do(upgraded):
    named = re.findall(r"`(.+?)`", re.search(r"integers and reals:(.*?)\. ", PAGE, re.S)[1])
    differing = set()
    columns = query(upgraded, "SELECT view_name, column_name FROM dictionary WHERE position")
    with closing(sqlite3.connect(upgraded)) as db:
        for view, column in columns:
            if db.execute(f"SELECT typeof(max({column})) FROM {view}").fetchone() == ("text",):
                continue
            for number, sign in product((1, 0.5), ("=", "<=")):
                count = f"SELECT count(*) FROM {view} WHERE {column} {sign} "
                expected = db.execute(count + "?", [number]).fetchone()
                assert (
                    db.execute(count + "CAST(? AS NUMERIC)", [str(number)]).fetchone() == expected
                )
                if db.execute(count + "?", [str(number)]).fetchone() != expected:
                    differing.add((view, column))
    assert differing == {each for each in columns if {each[1], ".".join(each)} & set(named)}


def test_the_file_and_the_citation_state_the_licence_and_the_version(standard_file):
    about = dict(query(standard_file, "SELECT key, value FROM about"))
    assert about["license"].startswith("CC0-1.0")
    assert f"\nversion: {rt.__version__}\n" in (ROOT / "CITATION.cff").read_text()
