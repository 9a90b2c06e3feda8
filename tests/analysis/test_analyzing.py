"""analyze gives what the tests' own functions give on samples split by hand."""

import math
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables import analyze
from ranktables.analysis.findings import adjust_family
from ranktables.core.rank_test import EVERY_TEST

pytestmark = pytest.mark.filterwarnings("error::ranktables.DataWarning")

SAMPLES = {
    "c": [4.1, 3.8, 5.0, 4.4, 4.7],
    "a": [5.2, 4.9, 5.5, 4.4, 6.1],
    "b": [6.3, 5.8, 7.1, 6, 2],
}
C, A, B = SAMPLES.values()
WIDE = pd.DataFrame(SAMPLES)
LONG = WIDE.rename_axis("who").reset_index().melt("who", var_name="feed", value_name="weight")
LONG = LONG.assign(died=[1, 1, 0] * 5, site=list("ppqqq") * 3)
NAMED = {"value": "weight", "group": "feed"}


def only(frame):
    assert len(frame) == 1
    return frame.iloc[0]


@pytest.mark.parametrize("name", [n for n, test in EVERY_TEST.items() if not test.compares_pairs])
def test_every_test_in_a_long_and_a_wide_table(name):
    design, function = EVERY_TEST[name].design_type, getattr(rt, name)
    groups = list(SAMPLES)[: design.most]
    samples, long, wide = [SAMPLES[g] for g in groups], {"groups": groups}, {"columns": groups}
    if design.picture == "cdf":
        long["cdf"] = wide["cdf"] = stats.norm(4, 1)
        expected = function(C, stats.norm(4, 1))
    elif design.picture == "strata":
        long["strata"] = wide["strata"] = "site"
        expected = function((C[:2], A[:2]), (C[2:], A[2:]))
    elif design.picture == "survival":
        long["event"], wide = "died", None
        expected = function(C, A, events=([1, 1, 0, 1, 1], [0, 1, 1, 0, 1]))
    else:
        expected = function(*samples)
    table = LONG
    if design.matched and design.most != 1:
        long["subject"], table = "who", LONG.sample(frac=1, random_state=1)
    found = [analyze(table, name, **NAMED, **long)]
    if wide:
        found.append(analyze(WIDE.assign(site=list("ppqqq")), name, **wide))
    for row in map(only, found):
        assert (row["test"], row["statistic"], row["pvalue"]) == (name, *expected)


def test_the_columns():
    found = analyze(LONG, "mann_whitney", **NAMED, groups=["c", "a"], by="site")
    assert (
        found.columns.tolist()[:31]
        == (
            "site outcome test m n sizes x y alternative two_sided statistic pvalue log_pvalue "
            "exact_pvalue mid_pvalue method ties swapped dropped estimate low high confidence "
            "conservative confidence_level z effect_size effect_size_name standard_error "
            "adjusted_pvalue adjust"
        ).split()
    )
    assert found[["site", "sizes", "exact_pvalue"]].to_numpy().tolist() == [
        ["p", "2x2", "1/3"],
        ["q", "3x3", "1/2"],
    ]
    renamed = LONG.rename(columns={"site": "method"})
    assert analyze(renamed, "kruskal_wallis", **NAMED, by="method")["by_method"].tolist() == [
        "p",
        "q",
    ]


def test_many_outcomes_agree_with_scipy_and_keep_their_order():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(16, 30))).mask(rng.random((16, 30)) < 0.1)
    frame[7], frame[3] = rng.permutation(16), frame[3].astype("Float32")
    found = analyze(frame.assign(g=[0, 1] * 8), "mann_whitney", value=range(30), group="g")
    assert found["outcome"].tolist() == list(range(30))
    for column, row in found.iterrows():
        x, y = (frame[column][side::2].dropna().to_numpy(float) for side in (0, 1))
        assert (row["statistic"], row["pvalue"]) == approx(stats.mannwhitneyu(x, y, method="exact"))
        assert row["estimate"] == approx(np.median(x[:, None] - y), abs=1e-6)
        assert row["dropped"] == 16 - len(x) - len(y)


@pytest.mark.parametrize(
    ("method", "from_r"),
    [
        ("holm", [0.05, math.nan, 0.12, 0.12, 0.03, 0.6, 0.12]),
        ("bonferroni", [0.06, math.nan, 0.24, 0.18, 0.03, 1, 0.18]),
        ("bh", [0.03, math.nan, 0.048, 0.045, 0.03, 0.6, 0.045]),
    ],
)
def test_adjustments_are_those_of_p_adjust_in_r(method, from_r):
    pvalues = 0.01, math.nan, 0.04, 0.03, 0.005, 0.6, 0.03
    rows = [{"test": "sign", "outcome": "", "method": "exact", "pvalue": p} for p in pvalues]
    adjust_family(rows, method)
    assert [row["adjusted_pvalue"] for row in rows] == approx(from_r, nan_ok=True)


def test_pairs_come_in_the_order_of_the_groups():
    found = analyze(LONG, "mann_whitney", **NAMED, pairwise=True)
    assert (found["x"] + found["y"]).tolist() == ["ca", "cb", "ab"]
    pvalues = [rt.mann_whitney(*pair).pvalue for pair in ((C, A), (C, B), (A, B))]
    assert found["pvalue"].tolist() == pvalues
    assert (found["adjusted_pvalue"][0], found["adjust"][0]) == (3 * pvalues[0], "holm")
    found = analyze(WIDE, "signed_rank", control="a", adjust="bh")
    assert (found["x"] + found["y"]).tolist() == ["ca", "ba"]
    assert found["adjusted_pvalue"].tolist() == approx(
        stats.false_discovery_control(found["pvalue"])
    )
    assert only(analyze(LONG, "haga", **NAMED, groups="b", control="c"))["y"] == "c"


def test_categories_that_were_put_in_order_order_the_groups():
    feed = pd.Categorical(LONG["feed"], ["b", "unused", "c", "a"])
    assert only(analyze(LONG.assign(feed=feed), "jonckheere", **NAMED))["groups"] == "b, c, a"


def test_a_level_without_a_group_has_no_result_and_is_no_test():
    table = LONG[(LONG["feed"] != "b") | (LONG["site"] == "q")]
    with pytest.warns(rt.DataWarning, match='site = p: "b" has no values'):
        found = analyze(table, "mann_whitney", **NAMED, by="site", control="c", adjust="bonferroni")
    assert found["pvalue"].isna().tolist() == [False, True, False, False]
    assert found["adjusted_pvalue"][0] == 1 == approx(3 * found["pvalue"][0])
    with pytest.warns(rt.DataWarning, match="the other groups were tested"):
        assert analyze(table, "kruskal_wallis", **NAMED, by="site")["groups"][0] == "c, a"


def test_a_subject_who_lacks_a_condition_is_dropped_and_counted():
    with pytest.warns(rt.DataWarning, match='"1" of column "who" was dropped'):
        row = only(
            analyze(LONG.drop(index=1), "signed_rank", **NAMED, subject="who", groups=["c", "a"])
        )
    expected = rt.signed_rank(C[:1] + C[2:], A[:1] + A[2:])
    assert (row["dropped"], row["pvalue"], row["estimate"]) == (
        1,
        expected.pvalue,
        expected.estimate,
    )


def test_a_pair_counts_only_its_own_rows_as_dropped():
    table = pd.DataFrame({"g": list("aabbcccc"), "v": range(8), "s": ["x"] * 6 + [None] * 2})
    with pytest.warns(rt.DataWarning, match="label is missing"):
        found = analyze(table, "van_elteren", value="v", group="g", strata="s", pairwise=True)
    assert found["dropped"].tolist() == [0, 2, 2]


def test_rows_without_a_label_are_counted_and_reported():
    table = LONG.assign(feed=LONG["feed"].where(LONG["feed"] != "b"))
    with pytest.warns(rt.DataWarning, match="rows 10, 11, 12, 13 and 14"):
        assert only(analyze(table, "mann_whitney", **NAMED))["dropped"] == 5


def test_answers_in_words():
    order = ["Disagree", "Neutral", "Agree", "Strongly agree"]
    table = pd.DataFrame({"g": list("AAABBB"), "v": [order[i] for i in (2, 0, 1, 2, 2, 3)]})
    categories = table.assign(v=pd.Categorical(table["v"], order, ordered=True))
    for found in (
        analyze(table, "mann_whitney", order=order),
        analyze(categories, "mann_whitney", value="v", group="g"),
    ):
        assert only(found)["exact_pvalue"] == "3/10"
        assert "estimate" not in found


TALLY = pd.DataFrame({"answer": list("vwxyz"), "A": [1, 2, 3, 0, 1], "B": [0, 1, 2, 4, 3]})


@pytest.mark.parametrize("name", ["mann_whitney", "mood", "kolmogorov_smirnov", "jonckheere"])
def test_counts_stand_for_rows(name):
    expected = getattr(rt, name)(*(np.repeat(range(5), TALLY[g]) for g in "AB"))
    counted = TALLY.melt("answer", var_name="g", value_name="n")
    long = {"value": "answer", "group": "g", "groups": ["A", "B"], "order": list("vwxyz")}
    for found in (
        analyze(TALLY, name, value="answer", columns=["A", "B"], tally=True),
        analyze(counted, name, count="n", **long),
    ):
        assert only(found)[["sizes", "statistic", "pvalue"]].tolist() == ["7x10", *expected]


def test_counts_with_strata_events_and_pairs():
    counted = LONG.assign(n=[2, 0, 1] * 5)
    expanded = counted.loc[counted.index.repeat(counted["n"])]
    for name, more in ("van_elteren", {"strata": "site"}), ("logrank", {"event": "died"}):
        options = NAMED | more | {"groups": ["c", "a"]}
        found, expected = (
            analyze(counted, name, count="n", **options),
            analyze(expanded, name, **options),
        )
        assert found[["sizes", "pvalue"]].equals(expected[["sizes", "pvalue"]])
    row = only(
        analyze(WIDE.assign(n=[2, 0, 1, 3, 1]), "signed_rank", columns=["c", "b"], count="n")
    )
    expected = rt.signed_rank(*(np.repeat(sample, [2, 0, 1, 3, 1]) for sample in (C, B)))
    assert (row["pvalue"], row["estimate"]) == (expected.pvalue, expected.estimate)


def test_a_tally_too_large_to_expand():
    table = pd.DataFrame({"v": [0, 1], "A": [4 * 10**6] * 2, "B": [4 * 10**6 - 2000, 4 * 10**6]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rt.ApproximationWarning)
        row = only(analyze(table, "mann_whitney", value="v", columns=["A", "B"], tally=True))
    fisher = stats.chi2_contingency(table[["A", "B"]], correction=False).pvalue
    assert (row["m"], row["estimate"], row["pvalue"]) == (8 * 10**6, 0, approx(fisher, rel=2e-3))


@pytest.mark.parametrize("name", ["friedman", "page"])
def test_counts_stand_for_blocks(name):
    table = pd.DataFrame(
        {"a": [1, 2, 2, 3], "b": [2, 2, 1, 1], "c": [3, 1, 3, 2], "n": [4, 2, 0, 3]}
    )
    found = only(analyze(table, name, columns=list("abc"), count="n"))
    expected = getattr(rt, name)(*(np.repeat(table[each], table["n"]) for each in "abc"))
    assert found[["sizes", "statistic", "pvalue"]].tolist() == ["3x9", *expected]


def test_a_tally_of_blocks_too_large_to_expand():
    """Two treatments make Friedman's test the sign test."""
    table = pd.DataFrame({"a": [0, 1], "b": [1, 0], "n": [400_000_000, 400_050_000]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rt.ApproximationWarning)
        row = only(analyze(table, "friedman", columns=["a", "b"], count="n"))
    assert row["statistic"] == approx(50_000**2 / 800_050_000)
    assert row["pvalue"] == approx(2 * stats.binom.cdf(400_000_000, 800_050_000, 0.5), rel=1e-3)


def test_the_callers_frame_is_never_changed():
    table = LONG.assign(weight=LONG["weight"].replace(2.0, 999)).set_index("who")
    before = table.copy(deep=True)
    with pytest.warns(rt.DataWarning, match="dropped as incomplete"):
        row = only(
            analyze(table, "signed_rank", **NAMED, subject="who", groups=["c", "b"], missing=999)
        )
    assert row["dropped"] == 1
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "Float64", "object", "str", "category"])
def test_every_kind_of_column_gives_what_was_typed(dtype):
    table = pd.DataFrame({"x": [1.1, 2.3, 3.7, 5.0, 0.4], "y": [1.0, 2.4, 3.1, 4.0, 0.6]})
    row = only(analyze(table.astype(dtype), "signed_rank", columns=["x", "y"]))
    assert (row["statistic"], row["pvalue"]) == (10.5, 0.5)


def test_large_whole_numbers_are_not_rounded():
    values = pd.array([2**60 + 1, 2**60 + 2, None, 2**60 + 3, 2**60 + 4], "Int64")
    row = only(analyze(pd.DataFrame({"v": values, "g": list("aaabb")}), "mann_whitney"))
    assert (Fraction(row["exact_pvalue"]), row["estimate"]) == (Fraction(1, 3), -2)


@pytest.mark.parametrize(
    ("table", "name", "options", "message"),
    [
        (LONG, "signed_rank", NAMED, "subject="),
        (
            LONG.iloc[[*range(10), 3]],
            "sign",
            NAMED | {"subject": "who"},
            '"3" .* more than once in "c"',
        ),
        (LONG, "mann_whitney", NAMED, "pairwise=True"),
        (LONG, "mann_whitney", NAMED | {"control": "z"}, 'no group "z"'),
        (LONG, "jonckheere", {"value": "site", "group": "feed", "order": ["p"]}, 'row 2: "q"'),
        (LONG, "jonckheere", {"value": "site", "group": "feed"}, "order="),
        (LONG, "jonckheere", NAMED | {"subject": "who"}, "subject does not apply"),
        (LONG, "jonckheere", NAMED | {"axis": 1}, "axis does not apply"),
        (LONG, "jonckheere", NAMED | {"adjust": "sidak"}, "holm, bonferroni"),
        (LONG, "jonckheere", NAMED | {"sheet": "x"}, "DataFrame"),
        (LONG, "jonckheere", NAMED | {"by": "feed"}, "named twice"),
        (LONG, "van_elteren", NAMED, "strata="),
        (LONG, "logrank", NAMED | {"event": "who", "pairwise": True}, 'row 2: "2" .* censored'),
        (LONG.assign(n=1.5), "jonckheere", NAMED | {"count": "n"}, "row 0: .* not a count"),
        (LONG.assign(weight=math.nan), "jonckheere", NAMED, "no values"),
        (TALLY.assign(answer=list("vwxyv")), "mood", {"tally": True}, '"v" .* more than once'),
        (TALLY, "signed_rank", {"tally": True, "columns": ["A", "B"]}, "does not show the pairs"),
        (LONG[:0], "jonckheere", NAMED, "no rows"),
        ([1, 2], "jonckheere", {}, "DataFrame or the path"),
    ],
    ids=range(19),
)
def test_bad_input_is_named(table, name, options, message):
    with pytest.raises(rt.ArgumentError, match=message):
        analyze(table, name, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [("jonckheere", {}), ("mann_whitney", {"alternative": "less", "pairwise": True})],
)
def test_a_direction_that_the_order_of_the_rows_set_is_warned_of(name, options):
    with pytest.warns(rt.DataWarning, match="as they come: c, a, b. That order sets the direction"):
        analyze(LONG, name, **NAMED, **options)
    analyze(LONG, name, **NAMED, groups=list("cab"), **options)
    ordered = pd.Categorical(LONG["feed"], list("cab"), ordered=True)
    analyze(LONG.assign(feed=ordered), name, **NAMED, **options)


def test_medians_and_quartiles_are_numpys():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.integers(0, 9, (21, 6)) / 4).mask(rng.random((21, 6)) < 0.15)
    frame = frame.assign(g=[0, 1, 2] * 7, n=rng.integers(1, 4, 21))
    for options, table in ({}, frame), ({"count": "n"}, frame.loc[frame.index.repeat(frame["n"])]):
        expected = table.groupby("g").quantile([0.5, 0.25, 0.75])
        named = {"value": range(6), "group": "g", "method": "approximate", **options}
        found = analyze(frame, "median", groups=[2, 0], **named)
        for letter, group in ("x", 2), ("y", 0):
            quartiles = found[[f"{name}_{letter}" for name in ("median", "q1", "q3")]]
            assert quartiles.to_numpy() == approx(expected.loc[group, range(6)].to_numpy().T)
        medians = analyze(frame, "kruskal_wallis", **named)["median_groups"][4].split("; ")
        assert list(map(float, medians)) == expected[4][:, 0.5].tolist()


def test_pairs_are_described_without_the_incomplete_ones():
    table = pd.DataFrame({"x": [0.3, 1.2, 5, 2, 9], "y": [0.1, 1.0, 5, 3, None]})
    row = only(analyze(table, "signed_rank", columns=["x", "y"]))
    assert row[["n_positive", "n_negative", "n_zero"]].tolist() == [2, 1, 1]
    assert row[["median_x", "median_difference", "q3_difference"]].tolist() == [1.6, 0.1, 0.2]


def test_lifetimes_are_described_as_by_r():
    """survfit's quantiles for the leukaemia trial in Miller's Survival Analysis (1981)."""
    times = "9 13 13+ 18 23 28+ 31 34 45+ 48 161+ 5 5 8 8 12 16+ 23 27 30 33 43 45".split()
    table = pd.DataFrame({"weeks": times, "arm": ["maintained"] * 11 + ["not"] * 12})
    row = only(analyze(table, "logrank", value="weeks", group="arm"))
    names = [f"{name}_{letter}" for letter in "xy" for name in ("events", "q1", "median", "q3")]
    assert row[names].tolist() == [7, 18, 31, 48, 11, 8, 23, 33]


def test_a_by_column_keeps_a_name_that_a_later_column_took():
    found = analyze(
        LONG.rename(columns={"site": "algorithm"}), "kruskal_wallis", **NAMED, by="algorithm"
    )
    assert found["algorithm"].tolist() == ["p", "q"]
    assert "result_algorithm" in found
    assert "| algorithm |" in rt.report(found).render("markdown")


@pytest.mark.parametrize(
    ("names", "advice"),
    [
        (["1 month", "2 weeks", "3 years"], "To confirm it"),
        (["500 mg", "1 g", "2 g"], "To confirm it"),
        (["2 weeks", "0", "1 week"], 'For rising order, give groups=."0", "1 week", "2 weeks"'),
    ],
)
def test_numbers_order_the_groups_only_if_they_have_one_unit(names, advice):
    with pytest.warns(rt.DataWarning, match=advice):
        analyze(pd.DataFrame({"g": names * 2, "v": range(6)}), "jonckheere", value="v", group="g")
