"""Dunn's and Nemenyi's comparisons as rows: from the functions, analyze and the command."""

import json
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt

GROUPS = {"a": [1, 2, 2], "b": [2, 4], "c": [5, 7, 4]}
LONG = pd.DataFrame([(g, v) for g, values in GROUPS.items() for v in values], columns=["g", "v"])
BLOCKS = pd.DataFrame({"a": [1, 1, 2, 1], "b": [2, 1, 1, 3], "c": [3, 2, 4, 5]})
NAMED = {"value": "v", "group": "g"}


def listed(observed, arrangements):
    """Each pair's p-value and its single-step adjustment, from rows of statistics."""
    sizes, least = np.abs(arrangements), np.abs(observed) - 1e-9
    return (sizes >= least).mean(axis=0), (sizes.max(axis=1)[:, None] >= least).mean(axis=0)


@pytest.mark.parametrize("control", [None, 1])
def test_dunns_rows_are_those_of_listing_every_arrangement(control):
    pairs = list(combinations(range(3), 2)) if control is None else [(0, 1), (2, 1)]
    ranks, labels, n = stats.rankdata(LONG["v"]), [0, 0, 0, 1, 1, 2, 2, 2], [3, 2, 3]

    def z(labels):
        means, variance = np.bincount(labels, ranks) / n, ranks.var(ddof=1)
        return [
            (means[i] - means[j]) / (variance / n[i] + variance / n[j]) ** 0.5 for i, j in pairs
        ]

    own, adjusted = listed(z(labels), [z(each) for each in set(permutations(labels))])
    for found, names in (
        (rt.dunn(*GROUPS.values(), control=control), "012"),
        (rt.analyze(LONG, "dunn", **NAMED, control=control and "b"), "abc"),
    ):
        assert (found["x"] + found["y"]).tolist() == [names[i] + names[j] for i, j in pairs]
        assert found["statistic"].tolist() == approx(z(labels))
        assert found["pvalue"].tolist() == approx(own)
        assert found["adjusted_pvalue"].tolist() == approx(adjusted)
        assert found["asymptotic_pvalue"].tolist() == approx(2 * stats.norm.sf(np.abs(z(labels))))
        assert found.loc[0, ["sizes", "median_x", "median_y"]].tolist() == ["3x2", 2, 3]


def test_nemenyis_rows_follow_friedmans_and_leave_out_an_incomplete_block():
    ranks = stats.rankdata(BLOCKS, axis=1)
    sums = np.array([np.sum(each, axis=0) for each in product(*map(permutations, ranks))])
    differences = sums[:, [0, 0, 1]] - sums[:, [1, 2, 2]]
    own, adjusted = listed(differences[0], differences)
    table = pd.concat([BLOCKS, pd.DataFrame({"a": [6], "b": [0]})])
    found = rt.analyze(table, "friedman", columns=list("abc"), posthoc=True)
    assert found["test"].tolist() == ["friedman"] + ["nemenyi"] * 3
    assert found["adjust"].tolist() == ["none"] + ["single-step"] * 3
    assert found["dropped"].tolist() == [1] * 4
    for rows in found[1:], rt.nemenyi(table["a"], table["b"], table["c"], nan_policy="omit"):
        assert (rows["x"] + rows["y"]).tolist() == ["ab", "ac", "bc"]
        assert rows["statistic"].tolist() == differences[0].tolist()
        assert rows["pvalue"].tolist() == approx(own)
        assert rows["adjusted_pvalue"].tolist() == approx(adjusted)
        assert rows["q3_x"].iloc[0] == 1.25


def test_single_step_is_within_an_outcome_and_the_other_methods_span_them():
    table, named = LONG.assign(w=range(8)), {"value": ["v", "w"], "group": "g", "posthoc": True}
    found = rt.analyze(table, "kruskal_wallis", **named)
    assert found["outcome"].tolist() == list("vvvvwwww")
    assert found["family_size"].dropna().tolist() == [3] * 6
    assert (
        found["adjusted_pvalue"][1:4].tolist()
        == rt.dunn(*GROUPS.values())["adjusted_pvalue"].tolist()
    )
    pairs = rt.analyze(table, "kruskal_wallis", **named, adjust="bh").query("test == 'dunn'")
    assert pairs["adjusted_pvalue"].tolist() == approx(
        stats.false_discovery_control(pairs["pvalue"])
    )


def test_a_level_that_lacks_a_group_compares_the_others():
    table = pd.concat([LONG.assign(site="p"), LONG[3:].assign(site="q")])
    with pytest.warns(rt.DataWarning, match='site = q: "a" has no values'):
        found = rt.analyze(table, "dunn", **NAMED, by="site", control="c")
    assert found["pvalue"].isna().tolist() == [False, False, True, False]
    assert found["pvalue"][3] == approx(rt.kruskal_wallis(GROUPS["b"], GROUPS["c"]).pvalue)


def test_a_missing_value_leaves_no_result_unless_it_is_omitted():
    assert rt.dunn([1, np.nan], [2, 3], [4, 5])["adjusted_pvalue"].isna().all()


def test_the_command(cli):
    typed = [word for values in GROUPS.values() for word in ("--sample", str(values)[1:-1])]
    expected = rt.dunn(*GROUPS.values(), control=0)["adjusted_pvalue"].tolist()
    command = "test", "kruskal_wallis", *typed, "--posthoc", "--control", 1
    rows = json.loads(cli(*command, "--format", "json").out)
    assert [row["adjusted_pvalue"] for row in rows[1:]] == expected
    *_, heading, _, last = cli(*command).out.splitlines()
    assert "adjusted for 2 comparisons by the single-step method" in heading
    assert last.startswith("3 against 1: z = ")
    assert last.endswith(f"adjusted p = {expected[1]:.4g}.")
    report = " ".join(cli(*command, "--layout", "report").out.split())
    assert report.startswith("Kruskal-Wallis test; Dunn tests, two-sided.")


@pytest.mark.parametrize(
    ("test", "options", "words"),
    [
        ("mann_whitney", {"posthoc": True}, "follows kruskal_wallis and friedman"),
        ("mann_whitney", {"pairwise": True, "adjust": "single-step"}, "is for dunn and nemenyi"),
        ("dunn", {"alternative": "less"}, "alternative does not apply"),
        ("dunn", {"control": "z"}, 'no group "z"'),
    ],
)
def test_what_does_not_fit_is_refused(test, options, words):
    with pytest.raises(rt.ArgumentError, match=words):
        rt.analyze(LONG, test, **NAMED, **options)


@pytest.mark.slow
def test_the_normal_p_values_of_a_long_table_are_those_of_scikit_posthocs():
    peer = pytest.importorskip("scikit_posthocs")
    theirs = peer.posthoc_dunn(LONG, val_col="v", group_col="g")
    for row in rt.analyze(LONG, "dunn", **NAMED, control="b").itertuples():
        assert row.asymptotic_pvalue == approx(theirs.loc[row.x, row.y], rel=1e-12)
