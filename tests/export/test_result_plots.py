"""What `--plot` draws, read back from the figure."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from ranktables.analysis.analyzing import Analysis, table_of
from ranktables.analysis.gathering import Gathering
from ranktables.analysis.requests import checked_request
from ranktables.core.rank_test import EVERY_TEST
from ranktables.datafiles.options import ReadOptions
from ranktables.export.result_plots import results_figure

pytest.importorskip("matplotlib")

X, Y = [1, 2, 2, 2, 3], [2, 3, 3, 4, 5]
WIDE = pd.DataFrame({"x": X, "y": Y, "z": [5, 4, 6, 6, 1]})
LONG = pd.DataFrame(
    {"v": X + Y, "g": list("xxxxxyyyyy"), "s": list("ppqqqpppqq"), "e": [1, 0, 1, 1, 1] * 2}
)


def drawn(data, name, options=None, **keywords):
    """The axes of the data and of the null distribution, and the result."""
    test = EVERY_TEST[name]
    request = checked_request(test, **keywords)
    gathering = Gathering(table_of(data, request, ReadOptions()), test, request)
    findings = Analysis(test, request, None, 0.95, options or {}, singly=True).of(gathering)
    left, right = results_figure(findings).axes[:2]
    return left, right, findings.runs[0].result


def bars(container):
    return {round(bar.get_center()[0], 9): bar.get_height() for bar in container}


def test_tied_values_each_have_a_dot_of_their_own():
    left, _, _ = drawn(WIDE, "mann_whitney", columns=["x", "y"])
    for sample, dots in zip((X, Y), left.collections, strict=True):
        places = dots.get_offsets().tolist()
        assert sorted(value for _, value in places) == sample
        assert len(set(map(tuple, places))) == len(sample)


def test_the_bars_are_those_of_listing_every_split():
    _, right, _ = drawn(WIDE, "mann_whitney", {"alternative": "less"}, columns=["x", "y"])
    ranks = stats.rankdata(X + Y)
    listed = Counter(sum(chosen) - 15 for chosen in combinations(ranks, 5))
    observed = ranks[:5].sum() - 15
    chances, extreme = map(bars, right.containers)
    assert chances == approx({u: count / 252 for u, count in listed.items()})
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
    chances, extreme = (sum(bar.get_height() for bar in each) for each in right.containers)
    sides = 1 if name in ("kruskal_wallis", "friedman") else 2
    assert (chances, min(sides * extreme, 1)) == approx((1, result.pvalue), abs=5e-4)
    assert right.lines[0].get_xdata()[0] == result.statistic
    assert left.has_data()


def test_pairs_are_joined():
    left, _, _ = drawn(WIDE, "signed_rank", columns=["x", "z"])
    joined = {tuple(line.get_ydata()) for line in left.lines}
    assert joined >= set(zip(WIDE["x"], WIDE["z"], strict=True))


def test_equal_pairs_in_a_scatter_show_their_number():
    left, _, _ = drawn(WIDE, "kendall", columns=["x", "y"])
    assert [(text.xy, text.get_text()) for text in left.texts] == [((2, 3), "2")]


def test_survival_curves_are_scipys():
    left, _, _ = drawn(LONG, "logrank", value="v", group="g", event="e")
    censored = stats.CensoredData.right_censored(X, LONG["e"][:5] == 0)
    expected = stats.ecdf(censored).sf
    assert left.lines[0].get_xdata()[1:] == approx(expected.quantiles)
    assert left.lines[0].get_ydata()[1:] == approx(expected.probabilities)


def test_a_tally_of_millions_is_drawn_as_bars_with_their_counts():
    counts = pd.DataFrame({"answer": ["no", "yes"], "a": [10**6, 10**6], "b": [999_000, 10**6]})
    left, right, _ = drawn(counts, "mann_whitney", value="answer", columns=["a", "b"], tally=True)
    assert Counter(text.get_text() for text in left.texts) == {"1,000,000": 3, "999,000": 1}
    assert [label.get_text() for label in left.get_yticklabels()] == ["no", "yes"]
    chances = bars(right.containers[0])
    mean = np.average(list(chances), weights=list(chances.values()))
    assert math.isclose(mean, 2e6 * 1_999_000 / 2, rel_tol=1e-4)


def test_too_many_tests_are_refused_before_they_run(refused, tmp_path):
    path = tmp_path / "many.csv"
    path.write_text("g,v\n" + "".join(f"{g},{v}\n" for v, g in enumerate("abcdef" * 2)))
    options = "--pairwise", "--plot", tmp_path / "many.png"
    assert "at most 12 tests" in refused("test", "mann_whitney", path, *options)
