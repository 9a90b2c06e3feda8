"""Every example in the README and the manual runs, and the generated parts are current."""

import ast
import doctest
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, kind):
    pattern = rf"^```{kind}\n(.*?)^```$"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(kind):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, kind)], ids=lambda p: p.name
    )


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
    # .ci/run runs the sh, and tests/store/test_recipes.py the clients' programs.
    clients = [f"{language} client" for language in ("sh", "r", "js", "python")]
    others = [kind for kind in kinds if kind not in ("pycon", "console", "sql")]
    assert sorted(others) == sorted(["sh", "sql duckdb", *clients])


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
            assert numbers
            assert shown(db.execute(sql, numbers)) == expected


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


def test_the_page_on_methods_lists_every_algorithm_and_no_other():
    def named(node):
        """The text given as an Algorithm's name, or to a constant that names one."""
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Algorithm", "_Formula"):
            return [*node.args[:1], *(each.value for each in node.keywords if each.arg == "name")]
        names = "formula", "ENUMERATION", "TILTING"
        is_name = isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") in names
        return [node.value] if is_name else []

    trees = [ast.parse(path.read_bytes()) for path in (ROOT / "ranktables").rglob("*.py")]
    found = [each for tree in trees for node in ast.walk(tree) for each in named(node)]
    page = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    listed = ", ".join(re.findall(r"^\| (.+?) \|", page, re.M)).split(", ")
    assert {each.value for each in found if isinstance(each, ast.Constant)} == set(listed) - {
        "algorithm",
        "---",
    }
