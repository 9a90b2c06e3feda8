"""Prints each test's worst formula from 0.001 to 0.5 as Markdown, and fails past 10%."""

import argparse
import pkgutil
import sys
import time
import warnings
from collections import defaultdict
from importlib import import_module

from benchmarks import accuracy
from benchmarks.accuracy.errors import Finding, examine
from benchmarks.accuracy.grid import Cell, row
from ranktables import DataWarning
from ranktables.core.rank_test import EVERY_TEST

MOST_ERROR = 0.1
HEADER = (
    *("test", "cells", "exact", "simulated", "formula", "checked to 0.001"),
    "worst error of the formula",
)


def all_cells() -> dict[str, list[Cell]]:
    found = defaultdict(list)
    for module in pkgutil.iter_modules(accuracy.__path__):
        if module.name.startswith("cells_"):
            for cell in import_module(f"{accuracy.__name__}.{module.name}").cells():
                found[cell.test].append(cell)
    return found


def summary(test: str, findings: list[tuple[str, Finding]]) -> list[object]:
    errors = [(abs(f.error), name, f) for name, f in findings if f.error is not None]
    drawn, formula = sum(finding.is_drawn for _, finding in findings), ""
    if errors:
        _, name, worst = max(errors, key=lambda found: found[0])
        formula = f"{worst.error:+.1%} at {worst.level:.2g} ({name})"
    exact = sum(finding.exact for _, finding in findings)
    formulas = len(findings) - exact - drawn
    checked = sum(f.is_checked_in_full for _, f in findings if not f.is_drawn)
    counts = [count or "" for count in (exact, drawn, formulas)]
    return [f"`{test}`", len(findings), *counts, checked if formulas else "", formula]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("tests", nargs="*", help="all of them, if none is named")
    parser.add_argument("-k", default="", help="only the cells with this in their name")
    parser.add_argument("-v", action="store_true", help="show each cell that is slow or not exact")
    parser.add_argument("--work", type=float, default=10, help="seconds of draws for one cell")
    options, cells = parser.parse_args(), all_cells()
    if unknown := set(options.tests) - set(cells):
        parser.error(f"no cells for {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", DataWarning)
    print(row(HEADER))
    print(row(["---"] * len(HEADER)))
    misses = []
    for test in options.tests or [test for test in EVERY_TEST if test in cells]:
        findings = []
        for cell in (cell for cell in cells[test] if options.k in cell.name):
            start = time.process_time()
            found = examine(cell, options.work)
            findings.append((cell.name, found))
            if abs(found.error or 0) > MOST_ERROR:
                misses.append(f"{test} ({cell.name})")
            seconds = time.process_time() - start
            if options.v and (seconds > 1 or not found.exact):
                facts = [f"{k} {v:.3g}" for k, v in found._asdict().items() if v and v == v]
                print(f"{test}, {cell.name}: {', '.join(facts)} ({seconds:.1f} s)", file=sys.stderr)
        print(row(summary(test, findings)), flush=True)
    if misses:
        sys.exit(f"Off by more than {MOST_ERROR:.0%}: {'; '.join(misses)}")


if __name__ == "__main__":
    main()
