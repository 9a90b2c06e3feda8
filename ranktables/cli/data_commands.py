"""The command that runs a test on the user's data: its arguments. `cli.testing` does the rest."""

from __future__ import annotations

import os
import re
from typing import Any

import click

from ranktables.cli import options, output
from ranktables.core.rank_test import EVERY_TEST
from ranktables.errors import spelling

_FILE_NAME = re.compile(
    r".+\.(csv|tsv|txt|dat|gz|xls[xm]?|ods|md|z?sav|por|dta|sas7bdat|xpt|parquet)", re.I
)


class _TestCommand(options.ListsCommand):
    """TEST and FILE may follow a list of names: `--columns before after weights.csv`."""

    def is_argument(self, word: str, found: list[str], given: list[str]) -> bool:
        is_test = spelling(word) in EVERY_TEST
        has_test = any(spelling(each) in EVERY_TEST for each in found)
        if is_test and not has_test:
            return True
        typed = any(each.split("=")[0] in ("--x", "--y", "--sample") for each in given)
        is_file = os.path.exists(word) and not os.path.isdir(word)
        return (
            len(found) == has_test and not typed and (is_file or bool(_FILE_NAME.fullmatch(word)))
        )


def _one(flag: str, metavar: str, help: str, **more: Any) -> Any:
    return click.option(flag, metavar=metavar, help=help, **more)


def _several(flag: str, metavar: str, help: str) -> Any:
    return click.option(flag, metavar=f"{metavar}...", multiple=True, help=help)


def _switch(flag: str, help: str) -> Any:
    return click.option(flag, is_flag=True, help=help)


_NUMBER = options.parsed_by(options.number)

_columns = options.stacked(
    _several("--value", "COLUMN", "The values, in a long file; one test for each column."),
    _one("--group", "COLUMN", "The column that says which sample a row is from."),
    _several("--groups", "NAME", "The groups to use, x first. Default: as they first appear."),
    _several("--columns", "COLUMN", "One column for each sample, x first, in a wide file."),
    _one("--subject", "COLUMN", "The column that pairs rows or makes blocks, in a long file."),
    _several("--strata", "COLUMN", "For van_elteren and logrank: the stratum of each row."),
    _one("--event", "COLUMN", "For logrank: 1 for an event, 0 for a censored time."),
    _one("--event-code", "CODE", "The code in --event that means an event, such as 2 or dead."),
    _several("--order", "WORD", "Answers given in words, from lowest to highest."),
    _one("--count", "COLUMN", "How many observations each row stands for."),
    _switch("--tally", "The --columns hold counts, one row for each answer, lowest first."),
    _several("--by", "COLUMN", "One test for each level of these columns."),
    _switch("--pairwise", "Compare every pair of groups."),
    _one("--control", "NAME", "Compare each group, as x, with this one."),
    _switch("--posthoc", "Follow kruskal_wallis by Dunn's test, or friedman by Nemenyi's."),
    _one("--adjust", "METHOD", "holm, bonferroni, bh, none; or for post hoc tests, single-step."),
    _one("--x", "VALUES", 'In place of a file: "11 39 67".'),
    _one("--y", "VALUES", "Likewise."),
    _several("--sample", "VALUES", "Likewise, one for each group."),
)
_test_options = options.stacked(
    _one(
        "--alternative",
        "ALT",
        "less, greater or two-sided (the default); for a trend, increasing or decreasing.",
    ),
    _one("--two-sided", "RULE", "doubled (the default) or distance."),
    _one("--method", "METHOD", "auto (the default), exact, simulate or approximate."),
    _one("--resamples", "N", "How many random draws --method simulate makes.", callback=_NUMBER),
    _one("--ties", "RULE", "average (the default), or random with --seed."),
    _one("--seed", "N", "The seed for --ties random and for a simulation.", type=int),
    _one("--mu", "SHIFT", "The shift under the null hypothesis. Default: 0.", callback=_NUMBER),
    _one("--digits", "N", "Round to this many significant digits before ranking.", type=int),
    _one("--zero-method", "RULE", "For signed_rank: wilcox (the default), pratt or zsplit."),
    _one("--weights", "RULE", "For van_elteren: van_elteren (the default) or equal."),
    _one("--center", "RULE", "For the scale tests: median, to take each sample's from it."),
    click.option(
        "--cdf",
        "--distribution",
        metavar="WORDS...",
        multiple=True,
        help="For riedwyl_v: a SciPy name and parameters, such as norm 40 1.15.",
    ),
    _one(
        "--confidence",
        "C",
        "The level of the intervals. Default: 0.95.",
        default="0.95",
        callback=_NUMBER,
    ),
)
_reading = options.stacked(
    _one("--rows", "LINES", "The lines to read, such as 4- or 6-15."),
    _several("--missing", "CODE", "Further codes for a missing value, such as 999."),
    _several("--below", "WORD", "Words such as ND for a value below the limit of detection."),
    _one("--tie-below", "LIMIT", "Tie every value under this limit, where limits differ."),
    _one("--tie-above", "LIMIT", "Likewise, every value over this limit."),
    _one("--date-order", "ORDER", "dmy or mdy, for dates such as 01/02/2024."),
    _one("--decimal", "MARK", "The decimal mark, point or comma, where it is ambiguous."),
    _one("--separator", "CHAR", "The separator, or tab or space. Default: detected."),
    _one("--encoding", "NAME", "The text encoding. Default: detected."),
    _one("--sheet", "NAME", "The worksheet, where several could be meant."),
    _switch("--no-header", "The file has no header; its columns are 1, 2, ..."),
)
_showing = options.stacked(
    _one(
        "--layout", "LAYOUT", "rows (the default); for a paper, report or sentence.", default="rows"
    ),
    _one("--plot", "PATH", "Also draw the data and the null distribution: png, pdf or svg."),
    _one("--figure", "PATH", "Also draw a figure for a paper: png, pdf or svg."),
)


@click.command(cls=_TestCommand)
@click.argument("test")
@click.argument("file", required=False)
@options.stacked(_columns, _test_options, options.decimals, _reading, _showing, output.options)
@options.db
def test(**given: Any) -> None:
    """Run a test on data: a file, - for standard input, or typed values."""
    from ranktables.cli.testing import run_test

    run_test(**given)
