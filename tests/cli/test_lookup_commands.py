"""Lookups for many groups, blocks, correlation, signs and runs, against printed tables."""

import json

import pytest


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
    assert "as high as 0.06667" in done.err
    for value in ("4.57", "32/7"):
        done = cli("level", "kruskal_wallis", 2, 2, 2, "--value", value)
        assert ("(1/15)" in done.out, done.err) == (True, "")


def test_the_classic_layout(cli):
    lines = cli("table", "signed_rank", "--n", "20", "--layout", "classic").out.splitlines()
    assert lines[-1].split() == ["20", "60", "52", "43", "37"]
