"""The lookup commands, against printed tables and closed formulas."""

import json
import math
import re
from fractions import Fraction

import click
import pytest

from ranktables.cli import main
from tests.conftest import ROOT


@pytest.mark.parametrize(
    ("command", "lower", "upper"),
    [
        ("kruskal_wallis 5 4 5", None, 5.666),
        ("friedman 4 10", None, 7.68),
        ("page 4 10 --tail upper", None, 266),
        ("spearman 12", -0.587, 0.587),
        ("kendall 10", -0.511, 0.511),
        ("sign 20", 5, 15),
        ("runs 8 9", 5, 14),
    ],
)
def test_critical_values(cli, command, lower, upper):
    (row,) = json.loads(cli("critical", *command.split(), "--format", "json").out)
    assert [row["lower"], row["upper"]] == pytest.approx([lower, upper], abs=5e-4)


@pytest.mark.parametrize("test", ["logrank", "van_elteren"])
def test_a_test_without_a_table_says_so(refused, test):
    assert "has no table" in refused("critical", test, 8, 9)


def test_a_level_at_a_rounded_statistic_gets_a_note(cli):
    """With groups of 2, H is at most 32/7 = 4.571, which 6 of the 90 splits reach."""
    done = cli("level", "kruskal_wallis", 2, 2, 2, "--value", "4.5714286")
    assert "is 0" in done.out
    assert "rounded, the level is 0.06667" in done.err
    for value in ("4.57", "32/7"):
        done = cli("level", "kruskal_wallis", 2, 2, 2, "--value", value)
        assert ("(1/15)" in done.out, done.err) == (True, "")


def test_the_classic_layout(cli):
    lines = cli("table", "signed_rank", "--n", "20", "--layout", "classic").out.splitlines()
    assert lines[-1].split() == ["20", "60", "52", "43", "37"]


@pytest.mark.parametrize("typed", ["0.05/3", "5%/3", "0,05 / 3", "1/60", "0.1/6.0"])
def test_alpha_may_be_divided(cli, typed):
    """With 1 and 59 values the smallest level is exactly 1/60."""
    asked = ["--alpha", typed, "--tail", "lower", "--format", "json"]
    for command in "critical mann_whitney 1 59", "table mann_whitney --m 1 --n 59":
        (row,) = json.loads(cli(*command.split(), *asked).out)
        assert (row["alpha"], row["lower"]) == (1 / 60, 0)


@pytest.mark.parametrize("typed", ["0.05/0", "0.05/", "1/2/3", "1/1e999", "0.05/x"])
def test_a_bad_quotient_is_refused(refused, typed):
    assert "not a number" in refused("critical", "sign", 9, "--alpha", typed)


@pytest.mark.parametrize(("m", "n", "alpha"), [(3, 3, "0.01"), (1, 15, "0.001"), (2, 4, "1/900")])
def test_an_unreachable_level_names_the_sizes_that_reach_it(cli, m, n, alpha):
    """The smallest one-sided level of U is 1 / C(m + n, m)."""
    out = cli("critical", "mann_whitney", m, n, "--alpha", alpha, "--tail", "lower").out
    equal = [(total // 2, total - total // 2) for total in range(2, 99)]
    longer = [(m, more) for more in range(n, 2000)]
    assert [tuple(map(int, pair)) for pair in re.findall(r"(\d+) and (\d+) values", out)[1:]] == [
        next(s for s in path if math.comb(sum(s), s[0]) * Fraction(alpha) >= 1)
        for path in (equal, longer)
    ]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sign 4", "at least 6 values."),  # 2 / 2^6
        ("friedman 3 2 --alpha 0.01", "at least 3 treatments in 4 blocks."),  # 1 / 6^3
        ("savage 2 2 --alpha 1e-30", "A randomized test reaches 1e-30."),
    ],
)
def test_the_smallest_sizes_of_other_designs(cli, command, words):
    assert cli("critical", *command.split()).out.endswith(f"{words}\n")


@pytest.mark.parametrize("layout", ["rows", "grid", "classic"])
def test_a_range_past_the_limit_gives_its_exact_rows_and_a_note(cli, layout):
    done = cli("table", "spearman", "--n", "4-6,40-45", "--alpha", "0.1", "--layout", layout)
    note = (
        "Left out, as past the work limit of exact answers: 6 designs, from 40 pairs to 45 pairs."
    )
    assert (done.status, done.err) == (0, f"Note: {note}\n") and note in " ".join(done.out.split())
    assert set(re.findall(r"^(?:spearman)? *(\d+)  ", done.out, re.M)) == {"4", "5", "6"}


def test_a_range_with_no_exact_row_is_refused(refused):
    assert "past the work limit" in refused("table", "spearman", "--n", "40-45")


@pytest.mark.parametrize(
    "command",
    [
        "critical {} 5 5",
        "level {} 5 5 --value 1",
        "randomized {} 5 5",
        *(f"table {{}} --m 5 --n 5 --layout {each}" for each in "rows grid sidak classic".split()),
    ],
)
def test_a_statistic_of_one_direction_says_that_it_is_one_sided(cli, command):
    for test in "tukey_quick", "rosenbaum", "sidak_vondracek":
        assert "one-sided" in cli(*command.format(test).split()).out
    assert "one-sided" not in cli(*command.format("kolmogorov_smirnov").split()).out


def test_every_command_is_in_the_manual_and_every_option_has_help():
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)", page, re.M) == list(main.cli.commands)
    for command in main.cli.commands.values():
        options = [each for each in command.params if isinstance(each, click.Option)]
        assert command.help and all(option.help for option in options)
