"""A tally whose rows or counts are not what they seem is read rightly, noted or refused."""

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt

pytestmark = pytest.mark.filterwarnings("error::ranktables.DataWarning")

TALLY = {"tally": True, "columns": ["A", "B"]}
RATINGS = pd.DataFrame({"answer": ["low", "mid", "high"], "A": [10, 3, 1], "B": [1, 3, 10]})
U = stats.mannwhitneyu([0] * 10 + [1] * 3 + [2], [0] + [1] * 3 + [2] * 10).statistic


def statistic(table, **options):
    return rt.analyze(table, "mann_whitney", **TALLY | options)["statistic"].tolist()


@pytest.mark.parametrize(("test", "role"), [("van_elteren", "strata"), ("mann_whitney", "by")])
def test_answers_in_opposite_orders_are_refused(test, role):
    table = pd.concat([RATINGS.assign(site="x"), RATINGS[::-1].assign(site="y")])
    with pytest.raises(rt.ArgumentError, match=r"not come in the same order.* order="):
        rt.analyze(table, test, value="answer", **TALLY, **{role: "site"})


def test_a_level_may_lack_an_answer():
    table = pd.concat([RATINGS[::2].assign(site="x"), RATINGS.assign(site="y")])
    assert statistic(table, value="answer", by="site") == [11, U]


def test_ordered_categories_outrank_the_order_of_the_rows():
    answers = pd.Categorical(RATINGS["answer"], RATINGS["answer"], ordered=True)
    assert statistic(RATINGS.assign(answer=answers).iloc[[1, 2, 0]], value="answer") == [U]


def test_a_frames_total_is_left_out_with_a_note():
    long = RATINGS.assign(answer=[1, 2, 3]).melt("answer")
    crossed = pd.crosstab(long.answer, long.variable, long.value, aggfunc="sum", margins=True)
    totalled = pd.concat([RATINGS, pd.DataFrame([{"answer": "Total", "A": 14, "B": 14}])])
    for table, options in (crossed, {}), (totalled, {"value": "answer"}):
        with pytest.warns(rt.DataWarning, match="left out as the total"):
            assert statistic(table, **options) == [U]
        assert len(table) == 4


def test_a_last_row_that_may_be_a_summary_is_kept_with_a_note():
    with pytest.warns(rt.DataWarning, match="row 2: kept"):
        rt.analyze(RATINGS.assign(A=[1, 2, 3], B=[4, 1, 5]), "mann_whitney", **TALLY)
    wide = pd.DataFrame({"A": [1, 2, 6], "B": [4, 7, 10]})
    wide.loc["Mean"] = wide.mean()
    with pytest.warns(rt.DataWarning, match="row Mean: kept"):
        rt.analyze(wide, "mann_whitney", columns=["A", "B"])
    assert statistic(RATINGS.assign(answer=["None", "Some", "All"]), value="answer") == [U]


def test_percentages_are_no_counts(tmp_path):
    (path := tmp_path / "shares.csv").write_text("answer,A,B\nlow,10%,20%\nhigh,90%,80%\n")
    with pytest.raises(rt.ArgumentError, match='line 2: "10%" in column "A" is a percentage'):
        statistic(path)
    with pytest.warns(rt.DataWarning, match="not their percentages"):
        statistic(RATINGS.rename(columns={"A": "A (%)"}), columns=["A (%)", "B"])


def test_falling_numbers_beside_the_rows_get_a_note():
    falling = RATINGS.assign(answer=[1, 2, 3])[::-1]
    with pytest.warns(rt.DataWarning, match=r'do not rise.* value="answer"'):
        statistic(falling)
    with pytest.warns(rt.DataWarning, match=r"do not rise.* sort_index"):
        statistic(falling.set_index("answer"))
    assert statistic(falling, value="answer") == statistic(falling[::-1]) == [approx(U)]


def test_numbered_answers_out_of_order_get_a_note():
    numbered = RATINGS.assign(answer=["1 - Low", "2 - Mid", "3 - High"])
    assert statistic(numbered, value="answer") == [U]
    assert statistic(RATINGS.assign(answer=["<18", "18-30", ">30"]), value="answer") == [U]
    with pytest.warns(rt.DataWarning, match=r"do not rise.* order="):
        statistic(numbered[::-1], value="answer")
