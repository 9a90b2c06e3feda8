"""What `plot_data` and `--plot` draw, read back from the figure."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.analysis.analyzing import Analysis, gathered, sorted_keywords
from ranktables.core.rank_test import EVERY_TEST
from ranktables.export.result_plots import nulls_figure

Figure = pytest.importorskip("matplotlib.figure").Figure

X, Y = [1, 2, 2, 2, 3], [2, 3, 3, 4, 5]
WIDE = pd.DataFrame({"x": X, "y": Y, "z": [5, 4, 6, 6, 1]})
LONG = pd.DataFrame(
    {"v": X + Y, "g": list("xxxxxyyyyy"), "s": list("ppqqqpppqq"), "e": [1, 0, 1, 1, 1] * 2}
)


def drawn(data, name, options=None, **keywords):
    """The axes of the data and of the null distribution, and the result."""
    test = EVERY_TEST[name]
    request, reading = sorted_keywords(test, keywords)
    analysis = Analysis(test, request, None, 0.95, options or {}, singly=True)
    findings = analysis.of(gathered(data, test, request, reading))
    left, right = nulls_figure(findings, analysis).axes[:2]
    return left, right, findings.runs[0].result


def figure(data, name, **keywords):
    return rt.plot_data(data, name, ax=Figure((3.4, 3.4)).subplots(), **keywords)


def texts(ax):
    return [text.get_text() for text in ax.texts]


def heading(ax):
    return " ".join(ax.get_title("left").split())


def bars(container):
    return {round(bar.get_center()[0], 9): bar.get_height() for bar in container}


def test_tied_values_each_have_a_dot_of_their_own():
    left = figure(WIDE, "mann_whitney", columns=["x", "y"])
    for sample, dots in zip((X, Y), left.collections, strict=True):
        places = dots.get_offsets().tolist()
        assert sorted(value for _, value in places) == sample
        assert len(set(map(tuple, places))) == len(sample)


def test_the_bars_are_those_of_listing_every_split():
    _, right, _ = drawn(WIDE, "mann_whitney", {"alternative": "less"}, columns=["x", "y"])
    ranks = stats.rankdata(X + Y)
    listed = Counter(sum(chosen) - 15 for chosen in combinations(ranks, 5))
    observed = ranks[:5].sum() - 15
    probabilities, extreme = map(bars, right.containers)
    assert probabilities == approx({u: count / 252 for u, count in listed.items()})
    assert extreme == approx({u: count / 252 * (u <= observed) for u, count in listed.items()})
    assert list(right.lines[0].get_xdata()) == [observed] * 2


@pytest.mark.parametrize(
    ("name", "data", "keywords"),
    [
        ("kruskal_wallis", WIDE, {"columns": ["x", "y", "z"]}),
        ("friedman", WIDE, {"columns": ["x", "y", "z"]}),
        ("page", WIDE, {"columns": ["x", "y", "z"]}),
        ("spearman", WIDE, {"columns": ["x", "z"]}),
        ("kendall", WIDE, {"columns": ["x", "y"]}),
        ("sign", WIDE, {"columns": ["x", "z"]}),
        ("signed_rank", WIDE, {"columns": ["x", "z"]}),
        ("runs", pd.DataFrame({"c": list("HHHHTTTHTT")}), {"columns": "c"}),
        ("logrank", LONG, {"value": "v", "group": "g", "event": "e"}),
        ("van_elteren", LONG, {"value": "v", "group": "g", "strata": "s"}),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_the_shaded_bars_add_up_to_the_p_value(name, data, keywords):
    left, right, result = drawn(data, name, **keywords)
    probabilities, extreme = (sum(bar.get_height() for bar in each) for each in right.containers)
    sides = 1 if name in ("kruskal_wallis", "friedman") else 2
    assert (probabilities, min(sides * extreme, 1)) == approx((1, result.pvalue), abs=5e-4)
    assert right.lines[0].get_xdata()[0] == result.statistic
    assert left.has_data()


def test_pairs_are_joined():
    left = figure(WIDE, "signed_rank", columns=["x", "z"])
    joined = {tuple(line.get_ydata()) for line in left.lines}
    assert joined >= set(zip(WIDE["x"], WIDE["z"], strict=True))


def test_equal_pairs_in_a_scatter_show_their_number():
    left = figure(WIDE, "kendall", columns=["x", "y"])
    assert [(text.xy, text.get_text()) for text in left.texts] == [((2, 3), "2")]


def test_survival_curves_are_scipys():
    left = figure(LONG, "logrank", value="v", group="g", event="e")
    censored = stats.CensoredData.right_censored(X, LONG["e"][:5] == 0)
    expected = stats.ecdf(censored).sf
    assert left.lines[0].get_xdata()[1:] == approx(expected.quantiles)
    assert left.lines[0].get_ydata()[1:] == approx(expected.probabilities)
    at_risk = [str(sum(t >= tick for t in times)) for times in (X, Y) for tick in left.get_xticks()]
    assert [text for text in texts(left) if text.isdigit()] == at_risk


def test_a_tally_of_millions_is_drawn_as_bars_with_their_counts():
    counts = pd.DataFrame({"answer": ["no", "yes"], "a": [10**6, 10**6], "b": [999_000, 10**6]})
    left, right, _ = drawn(counts, "mann_whitney", value="answer", columns=["a", "b"], tally=True)
    assert Counter(texts(left)) == {"1,000,000": 3, "999,000": 1, "p = 0.618": 1}
    assert [text.get_text().strip() for text in left.get_legend().texts] == ["yes", "no"]
    assert [bar.get_height() for bar in left.containers[0]] == approx([50, 99_900 / 1999])
    probabilities = bars(right.containers[0])
    mean = np.average(list(probabilities), weights=list(probabilities.values()))
    assert math.isclose(mean, 2e6 * 1_999_000 / 2, rel_tol=1e-4)


def test_too_many_tests_are_refused_before_they_run(refused, tmp_path):
    path = tmp_path / "many.csv"
    path.write_text("g,v\n" + "".join(f"{g},{v}\n" for v, g in enumerate("abcdefgh" * 2)))
    options = "--pairwise", "--plot", tmp_path / "many.png"
    assert "at most 21 tests" in refused("test", "mann_whitney", path, *options)


def shifted_groups(count, size):
    values = np.random.default_rng(3).normal(np.arange(count).repeat(size) * 0.9)
    return pd.DataFrame({"v": values, "g": np.repeat(list("ABCDEFGH")[:count], size)})


def test_boxes_are_at_the_quartiles():
    data = shifted_groups(3, 9)
    ax = figure(data, "kruskal_wallis")
    for box, (_, group) in zip(ax.patches, data.groupby("g"), strict=True):
        assert sorted(set(box.get_xy()[:, 1])) == approx(np.quantile(group["v"], [0.25, 0.75]))
    assert "sided" not in heading(ax)


@pytest.mark.parametrize(
    ("adjust", "text", "words"),
    [
        ("bonferroni", "p = 0.086", "adjusted for 3 tests by Bonferroni"),
        ("none", "p = 0.029", "raw"),
    ],
)
def test_brackets_say_whether_their_p_values_are_adjusted(adjust, text, words):
    """Groups that do not overlap: 2 of the 70 splits are as extreme."""
    data = pd.DataFrame({"v": np.arange(12) + 0.5, "g": np.repeat(list("abc"), 4)})
    ax = figure(data, "mann_whitney", pairwise=True, adjust=adjust)
    assert [(t.get_position()[0], t.get_text()) for t in ax.texts] == [
        (0.5, text),
        (1.5, text),
        (1, text),
    ]
    assert words in heading(ax)


@pytest.mark.parametrize("confidence", [0.95, 0.8])
def test_six_groups_share_a_letter_just_where_they_do_not_differ(confidence):
    data = shifted_groups(6, 8)
    ax = figure(data, "mann_whitney", pairwise=True, confidence=confidence)
    letters = dict(zip("ABCDEF", map(set, texts(ax)), strict=True))
    rows = rt.analyze(data, "mann_whitney", pairwise=True)
    apart = [letters[x].isdisjoint(letters[y]) for x, y in zip(rows["x"], rows["y"], strict=True)]
    assert apart == (rows["adjusted_pvalue"] <= 1 - confidence).tolist()
    assert 0 < sum(apart) < 15


def test_each_outcome_has_a_panel():
    data, axes = shifted_groups(2, 6).assign(w=range(12)), Figure().subplots(1, 2)
    found = rt.plot_data(data, "mann_whitney", value=["v", "w"], group="g", ax=axes)
    assert [ax.get_ylabel() for ax in found] == ["v", "w"]
    with pytest.raises(rt.ArgumentError, match="take 2 axes"):
        figure(data, "mann_whitney", value=["v", "w"], group="g")


def test_names_start_no_formula(tmp_path):
    data = shifted_groups(2, 6).replace({"A": r"$\\x{$", "B": "_b"})
    ax = figure(data, "logrank", value="v", group="g")
    ax.figure.savefig(tmp_path / "names.svg")
    assert len(ax.get_legend().texts) == 2


def test_the_critical_difference_is_exact():
    """Of the 6^4 rankings in 4 blocks, 54 have a range of 7 or more, and 162 of 6 or more."""
    data = pd.DataFrame({"a": [1, 1, 1, 1], "b": [2, 2, 2, 2], "c": [3, 3, 3, 3]})
    ax = figure(data, "nemenyi", columns=list("abc"))
    assert "critical difference = 1.75" in texts(ax)
    bars = [line.get_xdata() for line in ax.lines if line.get_linewidth() == 3]
    assert np.round(bars).tolist() == [[1, 2], [2, 3]]
    assert "critical difference is exact" in heading(ax)
