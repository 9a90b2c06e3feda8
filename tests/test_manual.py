"""Every example in the README and the manual runs, and the generated parts are current."""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import ranktables as rt
from tests.conftest import ROOT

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
    shutil.copy(ROOT / "docs" / "feeds.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def test_no_kind_of_example_is_left_out():
    kinds = [
        k for page in PAGES for k in re.findall(r"^```(.+)", page.read_text(encoding="utf-8"), re.M)
    ]
    others = [kind.split()[-1] for kind in kinds if kind not in ("pycon", "console", "sql")]
    assert sorted(others) == sorted(["sh", "pvalue.sql", *CLIENTS])  # .ci/run runs the README's sh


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


@pages_with("sql")
def test_sql_examples(page, db):
    for example in blocks(page, "sql"):
        rows = ["|".join("" if v is None else str(v) for v in row) for row in db.execute(example)]
        assert rows == re.findall(r"^-- (.*)", example, re.M)


def pythons_answer(test, sizes, value):
    null = rt.distribution(test, *map(int, sizes.split("x")))
    return [null.level(value, tail) for tail in ("lower", "upper", "two-sided")]


@pytest.mark.parametrize("test", ["mann_whitney", "savage", "mood", "fisher_yates"])
def test_the_p_value_recipe_takes_any_value(db, test):
    attainable = rt.distribution(test, 5, 3).values
    near = [value * (1 + miss) for value in attainable for miss in (0, 1e-13, -1e-13, 1e-9, -1e-9)]
    for value in [*near, -1e6, 1e6]:
        found = db.execute(recipe("pvalue.sql"), {"test": test, "sizes": "5x3", "value": value})
        assert list(found.fetchone()) == pythons_answer(test, "5x3", value)
    absent = db.execute(recipe("pvalue.sql"), {"test": test, "sizes": "99x99", "value": 3})
    assert absent.fetchone() == (None, None, None)


@pytest.mark.parametrize("name", CLIENTS)
def test_other_clients_give_pythons_answers(name):
    runner, probe = CLIENTS[name]
    if not shutil.which(probe[0]) or subprocess.run(probe, capture_output=True).returncode:
        assert "RANKTABLES_NEEDS_CLIENTS" not in os.environ
        pytest.skip(f"this client is not installed: {' '.join(probe)} fails")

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
