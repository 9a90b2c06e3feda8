"""The rules of the layout that import-linter cannot check."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

from ranktables.core.rank_test import EVERY_TEST
from ranktables.core.statistic import Statistic
from tests.conftest import ROOT

PACKAGE = ROOT / "ranktables"
STATISTICS = {
    kind.__name__
    for test in EVERY_TEST.values()
    for kind in type(test.statistic).__mro__
    if issubclass(kind, Statistic)
}
LOOKUPS = """
import sys
import ranktables as rt
from ranktables.core.rank_test import CATALOG
from ranktables.cli.main import run

for name, test in CATALOG.items():
    sizes = {1: (6,), 2: (4, 5), None: (3, 4, 3)}[test.statistic.samples]
    null = rt.distribution(name, *sizes)
    null.critical_values(0.03), null.cdf(2), null.counts
    for command in "critical", "level --value 3", "randomized":
        assert run([*command.split(), name, *map(str, sizes), "--tail", "upper"]) == 0
print(*sys.modules)
"""


def test_no_stored_lookup_loads_numpy_or_the_table_writers():
    printed = subprocess.check_output([sys.executable, "-c", LOOKUPS], text=True, cwd=ROOT)
    loaded = set(printed.splitlines()[-1].split())
    assert "ranktables.store.reading" in loaded
    assert not loaded & {"numpy", "sqlalchemy", "tqdm", "ranktables.export.printed"}


def singles_out_a_test(node):
    """By its id, its picture or the class of its statistic."""
    if isinstance(node, ast.Compare):
        return any(
            getattr(side, "attr", "") in ("id", "picture")
            for side in (node.left, *node.comparators)
        ) and any(isinstance(getattr(part, "value", None), str) for part in ast.walk(node))
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance":
        return bool(STATISTICS & set(re.findall(r"\w+", ast.unparse(node.args[1]))))
    return False


def test_shared_code_singles_out_no_test():
    for example in "test.id in ('a', 'b')", "isinstance(s, int | ScoreSum)":
        assert singles_out_a_test(ast.parse(example, mode="eval").body)
    assert [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if singles_out_a_test(node)
    ] == []


def imports_of(path, files):
    """The files that it imports anywhere, for types too, or names as a package's attribute."""
    names, tree = set(), ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            inner = {f"{node.module}.{alias.name}" for alias in node.names}
            names |= inner if inner <= files else {node.module, *inner}
        elif isinstance(node, ast.Attribute) and "ranktables." + ast.unparse(node.value) in names:
            names.add(f"ranktables.{ast.unparse(node)}")
    return names & files


def test_no_files_import_in_a_circle():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    imported = {name: imports_of(path, set(paths)) - {name} for name, path in paths.items()}
    assert "ranktables.exact.inversions" in imported["ranktables.catalog.mann_whitney"]
    TopologicalSorter(imported).prepare()  # raises CycleError, which names the files
