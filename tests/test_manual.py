"""Every example in the README and the manual runs, and the generated parts are current."""

import doctest
import json
import os
import re
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import product
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.store.schema import VIEWS
from tests.conftest import ROOT
from tests.store import clients

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CLIENTS = {
    "pvalue.sh": (["sh"], ["sqlite3", "-version"]),
    "pvalue.R": (["Rscript"], ["Rscript", "-e", "library(RSQLite)"]),
    "pvalue.js": (["node"], ["node", "-e", "require('sql.js')"]),
    "pvalue.py": ([sys.executable], [sys.executable, "-V"]),
}


def blocks(page, kind):
    pattern = rf"^```{kind}\n(.*?)^```$"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(kind):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, kind)], ids=lambda p: p.name
    )


def recipe(name):
    (text,) = blocks(ROOT / "docs" / "sql.md", rf"\w+ {re.escape(name)}")
    return text


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, standard_file):
    (tmp_path / "ranktables.db").symlink_to(standard_file)
    for folder in (tmp_path, tmp_path / "docs"):
        folder.mkdir(exist_ok=True)
        shutil.copy(ROOT / "docs" / "feeds.csv", folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def test_no_kind_of_example_is_left_out():
    kinds = [
        k for page in PAGES for k in re.findall(r"^```(.+)", page.read_text(encoding="utf-8"), re.M)
    ]
    others = [kind.split()[-1] for kind in kinds if kind not in ("pycon", "console", "sql")]
    assert sorted(others) == sorted(["sh", "pvalue.sql", "duckdb", *CLIENTS])  # .ci/run runs the sh


@pages_with("pycon")
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert tried and not failed


@pages_with("console")
def test_shell_examples(page):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
        printed = done.stderr + done.stdout
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
        assert (done.returncode != 0) == shown.startswith("Error")


def shown(rows):
    return ["|".join("" if cell is None else str(cell) for cell in row) for row in rows]


def with_parameters(example, kind):
    """Each number that a user would supply becomes a parameter: in a filter, a cast or VALUES."""
    numbers = []

    def bound(found):
        numbers.append(kind(found[2]))
        return f"{found[1]}?"

    lines = [
        re.sub(rf"({'[( ]' if 'VALUES' in line else '[<=>] |CAST[(]'})(-?[\d.]+)", bound, line)
        for line in example.splitlines()
        if not line.startswith("--")
    ]
    return "\n".join(lines), numbers


@pages_with("sql")
def test_sql_examples_as_typed_and_with_numbers_or_text_bound(page, db):
    for example in blocks(page, "sql"):
        expected = re.findall(r"^-- (.*)", example, re.M)
        assert shown(db.execute(example)) == expected
        for kind in (json.loads, str):
            sql, numbers = with_parameters(example, kind)
            assert numbers or "FROM about" in example
            assert shown(db.execute(sql, numbers)) == expected


def test_the_duckdb_example():
    example = recipe("duckdb")
    with clients.duckdb_connection() as connection:
        rows = connection.execute(example).fetchall()
    assert shown(rows) == re.findall(r"^-- (.*)", example, re.M)


def test_the_columns_said_to_need_a_cast_are_those_that_do(tmp_path):
    page = (ROOT / "docs" / "sql.md").read_text(encoding="utf-8")
    listed = {
        (view, column)
        for views, columns in re.findall(r"^\| (`.*`) \| (`.*`) \|$", page, re.M)
        for view in re.findall(r"\w+", views)
        for column in re.findall(r"\w+", columns)
    }
    differing = set()
    with closing(sqlite3.connect(clients.upgraded_release_file(tmp_path))) as db:
        for view, described in VIEWS.items():
            for column in described.columns:
                if db.execute(f"SELECT typeof(max({column})) FROM {view}").fetchone() == ("text",):
                    continue
                for number, sign in product((1, 0.5), ("=", "<=")):
                    count = f"SELECT count(*) FROM {view} WHERE {column} {sign} "
                    expected = db.execute(count + "?", [number]).fetchone()
                    cast = db.execute(count + "CAST(? AS NUMERIC)", [str(number)]).fetchone()
                    assert cast == expected
                    if db.execute(count + "?", [str(number)]).fetchone() != expected:
                        differing.add((view, column))
    assert differing == listed


@pytest.mark.slow
def test_the_oldest_sqlite_runs_the_examples(standard_file):
    examples = blocks(ROOT / "docs" / "sql.md", "sql")
    given = {":test": "'mann_whitney'", ":sizes": "'10x12'", ":value": "'25'"}
    p_values = re.sub(r":\w+", lambda found: given[found[0]], recipe("pvalue.sql"))
    queries = [re.sub(r"^--.*", "", example, flags=re.M) for example in examples]
    *answers, last = clients.oldest_sqlite(standard_file, [*queries, p_values])
    for rows, example in zip(answers, examples, strict=True):
        assert shown(rows) == re.findall(r"^-- (.*)", example, re.M)
    assert last == [pythons_answer("mann_whitney", "10x12", 25)]


def test_the_p_value_recipe_in_datasette(standard_file):
    given = {"sql": recipe("pvalue.sql"), "test": "mann_whitney", "sizes": "10x12", "value": "25"}
    (page,) = clients.datasette_pages(standard_file, [(".json", given)])
    assert page.json()["rows"] == [pythons_answer("mann_whitney", "10x12", 25)]


@pytest.mark.parametrize("text", ["", " ", "abc", "25abc", "25,5", "2 5", "0x19", "NaN", "-", None])
def test_the_p_value_recipe_gives_null_for_what_is_no_number(db, text):
    given = {"test": "mann_whitney", "sizes": "10x12", "value": text}
    found = db.execute(recipe("pvalue.sql"), given)
    assert [column[0] for column in found.description] == ["lower", "upper", "two_sided"]
    assert found.fetchall() == [(None, None, None)]


@pytest.mark.parametrize("text", ["25", "25.0", " 25 ", "+25", "2.5e1"])
def test_the_p_value_recipe_reads_a_number_however_it_is_typed(db, text):
    given = {"test": "mann_whitney", "sizes": "10x12", "value": text}
    assert db.execute(recipe("pvalue.sql"), given).fetchone()[2] == 2 * 3327 / 323323


def pythons_answer(test, sizes, value):
    null = rt.distribution(test, *map(int, sizes.split("x")))
    return [null.level(value, tail) for tail in ("lower", "upper", "two-sided")]


@pytest.mark.parametrize("test", ["mann_whitney", "savage", "mood", "fisher_yates"])
def test_the_p_value_recipe_takes_any_value(db, test):
    attainable = rt.distribution(test, 5, 3).values
    near = [value * (1 + miss) for value in attainable for miss in (0, 1e-13, -1e-13, 1e-9, -1e-9)]
    for value in [*near, -1e6, 1e6]:
        for bound in (value, repr(value)):
            found = db.execute(recipe("pvalue.sql"), {"test": test, "sizes": "5x3", "value": bound})
            assert list(found.fetchone()) == pythons_answer(test, "5x3", value)
    absent = db.execute(recipe("pvalue.sql"), {"test": test, "sizes": "99x99", "value": 3})
    assert absent.fetchone() == (None, None, None)


def test_the_p_value_recipe_takes_scipys_rounding_errors(db):
    """H is a difference, which misses 0 by 1e-14 for these groups of equal mean rank."""
    groups = [1, 2, 3, 4, 5, 21, 22, 23, 24, 25], [6, 7, 8, 9, 10, 16, 17, 18, 19, 20]
    value = float(stats.kruskal(*groups, [11, 12, 13, 14, 15]).statistic)
    for h in (value, 1.5e-14):
        given = {"test": "kruskal_wallis", "sizes": "10x10x5", "value": h}
        assert db.execute(recipe("pvalue.sql"), given).fetchone()[1] == 1
        null = rt.distribution("kruskal_wallis", 10, 10, 5)
        assert null.level(h) == 1 and null.level([h] * 50).tolist() == [1] * 50
    # Of the 24 orders of 4 pairs, 13 have rho <= 0.
    given = {"test": "spearman", "sizes": "4", "value": -1e-17}
    assert db.execute(recipe("pvalue.sql"), given).fetchone() == (13 / 24, 13 / 24, 1)


@pytest.mark.parametrize("name", CLIENTS)
@pytest.mark.slow
def test_other_clients_give_pythons_answers(name):
    runner, probe = CLIENTS[name]
    clients.need(probe)

    def answer(sql, test, sizes, value):
        Path("pvalue.sql").write_text(sql)
        text = recipe(name).replace("25", repr(value)).replace("mann_whitney", test)
        Path(name).write_text(text.replace("10x12", sizes))
        done = subprocess.run([*runner, name], capture_output=True, text=True, check=True)
        return [float(word) for word in done.stdout.replace("|", " ").split()]

    for case in [
        ("mann_whitney", "10x12", 25),
        ("mann_whitney", "50x47", 2300.5),
        ("savage", "7x4", 2.5),
    ]:
        assert answer(recipe("pvalue.sql"), *case) == approx(
            pythons_answer(*case), rel=1e-14, abs=0
        )

    # Each client's SQLite must read every alpha, as typed, to the stored double.
    alphas = rt.open().about["alphas"]
    sql = (
        "SELECT count(*), sum(lower), sum(level) FROM critical_values WHERE test = :test"
        f" AND sizes = :sizes AND alpha IN ({alphas}) AND tail = 'lower' AND :value;"
    )
    null = rt.distribution("mann_whitney", 30, 21)
    regions = [null.critical_values(float(alpha), "lower") for alpha in alphas.split(",")]
    expected = [14, sum(r.lower for r in regions), sum(r.level for r in regions)]
    assert answer(sql, "mann_whitney", "30x21", 1) == approx(expected, rel=1e-14)


def test_the_generated_parts_are_current():
    refreshed = runpy.run_path(str(ROOT / "docs" / "generate.py"))["refreshed"]
    texts = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
    assert [name for name, text in texts.items() if refreshed(text) != text] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\(([^)#]+)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")
        ):
            content = (page.parent / target).read_bytes().lower()
            assert not anchor or f"# {anchor.replace('-', ' ')}\n".encode() in content
