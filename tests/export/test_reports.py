"""Results as a paper prints them."""

import csv
import html
import io
import math
import re

import openpyxl
import pandas as pd
import pytest

import ranktables as rt
from ranktables.export.sheets import display_width
from ranktables.wording import shift_text, statistic_text
from tests.export.pages import browser_pages, latex_pages

ROW = {
    **{"outcome": "weight", "test": "mann_whitney", "sizes": "10x12", "x": "oats", "y": "rye"},
    **{"alternative": "two-sided", "statistic": 25.5, "pvalue": 0.02058, "method": "exact"},
    **{"ties": True, "estimate": -58.5, "low": -105.0, "high": -12.25, "confidence_level": 0.95},
    **{"effect_size": -0.575, "effect_size_name": "rank-biserial correlation"},
    **{"adjusted_pvalue": 0.0617, "adjust": "holm"},
}
NAMES = [
    "[řepa] & mák_50% #1 {a}~^\\",
    'alpha <= β-blocker, 5 µg/m² "x" --',
    "Контроль 对照 Łąka Ελλάδα",
    "=SUM(A1) <b>$x$</b> | *y*",
    "W" * 90,
]


def results(*changes):
    return pd.DataFrame([ROW | change for change in changes or [{}]])


def crowded():
    site = "University Hospital of North Staffordshire"
    return results(
        *(
            {"Study site": s, "by_columns": "Study site", "outcome": outcome, "x": x, "y": y}
            | {"dropped": 1, "pvalue": 1e-9}
            for s in (site, "Brno")
            for outcome in ("Systolic blood pressure at twelve weeks (mmHg)", "BMI")
            for x, y in zip(NAMES, NAMES[::-1], strict=True)
        )
    )


def cells(table, which=0):
    tables = [part for part in table.render("markdown").split("\n\n") if part.startswith("|")]
    lines = tables[which].splitlines()
    header, _, *rows = (
        [c.strip() for c in line.replace("\\", "")[1:-1].split("|")] for line in lines
    )
    return [dict(zip(header, row, strict=True)) for row in rows]


def prose(table):
    return " ".join(str(table).split())


def test_a_row_has_what_a_paper_shows():
    table = rt.report(results())
    assert cells(table) == [
        {"Groups": "oats vs rye", "n": "10, 12", "U": "25.5", "Estimate": "-58.5"}
        | {"95% CI": "[-105, -12.25]", "Effect": "-0.58", "p": "0.021", "Adj. p": "0.062"}
    ]
    for words in ("two-sided", "weight", "is exact, given any ties", "Holm", "rank-biserial"):
        assert words in prose(table)


@pytest.mark.parametrize(
    ("p", "text"),
    [
        *[(0.0, "<0.0001"), (1e-300, "<0.0001"), (0.0000999, "<0.0001"), (0.0001, "0.00010")],
        *[(0.00234, "0.0023"), (0.0206, "0.021"), (0.05, "0.050"), (0.04996, "0.04996")],
        *[(0.0504, "0.0504"), (0.009996, "0.009996"), (0.9996, ">0.999"), (1.0, "1.000")],
    ],
)
def test_a_p_value_is_never_rounded_to_zero_or_onto_a_usual_level(p, text):
    assert cells(rt.report(results({"pvalue": p})))[0]["p"] == text


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"pvalue": 0.4321}, "0.43"),
        ({"pvalue": 0.0004321}, "0.0004"),
        ({"pvalue": 0.998}, ">0.99"),
        ({"pvalue": 1.0}, ">0.99"),
        ({"pvalue": 0.04321, "standard_error": 0.011}, "0.04"),
        ({"pvalue": 0.0004321, "is_bound": True}, "<0.0005"),
    ],
)
def test_an_inexact_p_value_has_only_its_digits(change, text):
    table = rt.report(results({"method": "approximate", "adjust": "none"} | change))
    assert [cells(table)[0][name] for name in ("p", "")] == [text, "†"]


def test_other_numbers_keep_the_digits_that_matter():
    statistics = [25, 249999500000.5, 0.648484, 37.3427, -0.0001]
    assert " ".join(map(statistic_text, statistics)) == "25 249999500000.5 0.648 37.34 0.000"
    shifts = [0.30000000000000004, 123456.7, 1.23456e-7, -0.0, 2e300, -math.inf]
    assert " ".join(map(shift_text, shifts)) == "0.3 123457 1.235e-7 0 2e300 -inf"
    assert shift_text(1000.0123, spread=0.004) == "1000.0123"


def test_the_footnote_says_which_p_values_are_exact():
    simulated = {"y": "b", "method": "simulated", "standard_error": 0.00141}
    absent = {"y": "c", "method": None, "pvalue": math.nan, "statistic": math.nan}
    table = rt.report(results({}, {"y": "a", "method": "approximate"}, simulated, absent))
    assert [(row["p"], row[""]) for row in cells(table)] == [
        *[("0.021", ""), ("0.021", "†"), ("0.021", "‡"), ("-", "")]
    ]
    for words in ("Unmarked p-values are exact", "† Approximate", "up to 0.0014", "no result"):
        assert words in prose(table)
    assert not re.search("(is|are) exact", prose(rt.report(results({"method": "approximate"}))))


def test_joined_analyses_say_how_their_rows_differ():
    other = {"site": 2, "alternative": "less", "adjust": "bh", "confidence_level": 0.9, "mu": 1.5}
    first, second = cells(rt.report(pd.concat([results(), results(other)])))
    names = ["site", "Alternative", "Null shift", "Family", "CI"]
    assert [first[name] for name in names] == ["", "two-sided", "0", "1", "95% [-105, -12.25]"]
    assert [second[name] for name in names] == [
        *["2", "one-sided (the first tends to be smaller than the second)", "1.5", "2"],
        "90% [-105, -12.25]",
    ]


def test_rows_keep_their_order_and_their_labels_in_an_index():
    frame = results({"by_test": "a", "pvalue": 0.5}, {"by_test": "b"}, {"by_test": "c"})
    frame = frame.sort_values("pvalue").query("by_test != 'c'").set_index("by_test")
    before = frame.copy()
    assert [(r["test"], r["p"]) for r in cells(rt.report(frame))] == [
        ("b", "0.021"),
        ("a", "0.500"),
    ]
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("index", [False, True])
def test_results_read_back_from_csv_give_the_same_report(index):
    paired = {"test": "signed_rank", "sizes": "9", "x": "1", "y": None, "low": -math.inf}
    frame = results(paired, paired | {"x": "2", "y": "3", "ties": False})
    back = pd.read_csv(io.StringIO(frame.to_csv(index=index)))
    assert str(rt.report(back)) == str(rt.report(frame))


def test_results_of_the_functions():
    low, high = pd.Series([1, 2, 3, 4], name="low"), pd.Series([5, 6, 7, 8], name="high")
    (row,) = cells(rt.report(rt.mann_whitney(low, high)))
    # 2 of the 70 arrangements are as extreme.
    assert [row[name] for name in ("Groups", "U", "Effect", "p")] == [
        *["low vs high", "0", "-1.00", "0.029"]
    ]
    both = [rt.mann_whitney(low, high), rt.signed_rank(high)]
    assert [row["Statistic"] for row in cells(rt.report(both))] == ["U = 0", "W = 10"]
    named = rt.report(dict(zip("ab", both, strict=True)))
    assert [row["Outcome"] for row in cells(named)] == ["a", "b"]


def test_a_batch_keeps_its_labels():
    x = pd.DataFrame({"height": [1, 2, 3], "weight": [7, 8, 9]})
    rows = cells(rt.report(rt.mann_whitney(x, x * 0 + [4, 5])))
    assert [(row["Outcome"], row["U"]) for row in rows] == [("height", "0"), ("weight", "9")]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([], "no results"),
        (results().iloc[:0], "no rows"),
        ("results.csv", "got str"),
        (results().drop(columns="pvalue"), "lack pvalue"),
        (results({"pvalue": "small"}), "not a number"),
        (results({"pvalue": 5.0}), "not a probability"),
        (results({"test": "t_test"}), "t_test"),
    ],
)
def test_what_is_not_a_result_is_refused(given, cause):
    with pytest.raises(rt.ArgumentError, match=cause):
        rt.report(given)


def test_names_stay_text_in_html_markdown_and_csv():
    table = rt.report(results(*({"x": name, "y": None} for name in NAMES)))
    found = re.findall('<tr><th scope="row"[^>]*>([^<]*)</th>', table.render("html"))
    assert list(map(html.unescape, found)) == NAMES
    assert r"=SUM(A1) \<b>\$x\$\</b> \| \*y\*" in table.render("markdown")
    rows = list(csv.reader(io.StringIO(table.render("csv"))))[2:7]
    assert [row[0] for row in rows] == ["'" * name.startswith("=") + name for name in NAMES]


def test_a_workbook_holds_names_as_text_and_numbers_in_full(tmp_path):
    frame = results(*({"=by": name, "pvalue": 1.5e-9, "outcome": "a\x07b"} for name in NAMES))
    rt.report(frame).save(tmp_path / "report.xlsx")
    _, header, *rows = openpyxl.load_workbook(tmp_path / "report.xlsx").active.rows
    assert [(row[0].value, row[0].data_type) for row in [header, *rows[:5]]] == [
        (name, "s") for name in ["=by", *NAMES]
    ]
    p = rows[0][[cell.value for cell in header].index("p")]
    assert (p.value, p.number_format) == (1.5e-9, "0.0E+00")
    assert "exact" in rows[-1][0].value


def test_long_names_wrap_in_text_and_lose_nothing():
    text = str(rt.report(crowded()))
    assert max(map(display_width, text.splitlines())) <= 100
    assert text.count("W") == 90 * 8 + 1  # and one in "Whitney"
    assert len({display_width(line) for line in text.splitlines() if "<0.0001" in line}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("set_in_pages", [latex_pages, browser_pages])
def test_a_crowded_report_fits_the_page(set_in_pages, tmp_path):
    text = "".join(set_in_pages(rt.report(crowded()), tmp_path))
    assert text.count("0.062") == 20  # the last column
    # None has a ligature, such as ff, which pdftotext cannot read from TeX's bitmap fonts.
    assert all(words in text for words in ("alpha", "50%", "#1", "$x$", "University Hospital"))


FEEDS = pd.DataFrame({"feed": ["oats, rolled"] * 4 + ["rye"] * 3 + ["maize"] * 3})
FEEDS["weight"] = [1, 2, 4, 9, 10, 12, 15, 20, 21, 30]
NAMED = {"value": "weight", "group": "feed"}


@pytest.mark.parametrize("through_csv", [False, True])
def test_each_group_is_described_once(through_csv):
    both = (
        rt.analyze(FEEDS, "kruskal_wallis", **NAMED),
        rt.analyze(FEEDS, "mann_whitney", **NAMED, pairwise=True),
    )
    frame = pd.concat(both)
    table = rt.report(pd.read_csv(io.StringIO(frame.to_csv())) if through_csv else frame)
    assert [list(row.values()) for row in cells(table, 1)] == [
        ["oats, rolled", "4", "3", "1.75", "5.25"],
        ["rye", "3", "12", "11", "13.5"],
        ["maize", "3", "21", "20.5", "25.5"],
    ]
    assert "Kruskal-Wallis test; Mann-Whitney U tests, two-sided." in prose(table)
    assert "Grouped by: feed." in prose(table)


def test_unchanged_pairs_are_shown():
    frame = pd.DataFrame({"after": [3] * 44 + [4, 4, 5, 4, 5, 4], "before": [3] * 50})
    table = rt.report(rt.analyze(frame, "signed_rank", columns=["after", "before"]))
    assert [cells(table)[0][name] for name in ("n", "Unchanged")] == ["6", "44"]
    last = cells(table, 1)[-1]
    assert [last[name] for name in ("Sample", "n", "Higher", "Lower", "Unchanged")] == [
        *["after - before", "50", "6", "0", "44"]
    ]


def test_answers_in_words_have_medians_in_words():
    frame = pd.DataFrame({"g": list("aaabb"), "v": ["low", "mid", "high", "mid", "high"]})
    table = rt.report(rt.analyze(frame, "mann_whitney", order=["low", "mid", "high"]))
    assert [row["Median"] for row in cells(table, 1)] == ["mid", "mid/high"]
    assert cells(table)[0]["Direction"] == "a smaller"


def test_a_trend_has_its_direction_in_words():
    groups = ["maize", "rye", "oats, rolled"]
    (row,) = cells(rt.report(rt.analyze(FEEDS, "jonckheere", **NAMED, groups=groups)))
    assert (row["Effect"], row["Direction"]) == ("-1.00", "decreasing")


def test_each_family_is_stated_with_its_size():
    pairs = rt.analyze(FEEDS, "mann_whitney", **NAMED, pairwise=True)
    control = rt.analyze(FEEDS, "mann_whitney", **NAMED, control="rye")
    mixed = pd.concat([pairs, control]).sort_index(kind="stable")
    assert [row["Family"] for row in cells(rt.report(mixed))] == list("12121")
    assert "1 for 3 tests by Holm's method; 2 for 2 tests by Holm's" in prose(rt.report(mixed))
    assert "1 and 2, each for 3 tests" in prose(rt.report(pd.concat([pairs, pairs])))
    assert "for 3 tests by Holm's method. Not all of those tests" in prose(rt.report(pairs[:2]))


def test_an_added_column_stays_a_column():
    frame = crowded()[::5].assign(study="pilot " * 9, power=0.87654)
    table = rt.report(frame)
    assert {(row["study"], row["power"]) for row in cells(table)} == {
        (" ".join(["pilot"] * 9), "0.8765")
    }
    assert "study:" not in str(table)


@pytest.mark.parametrize("name", ["center", "weights", "algorithm", "strata"])
def test_an_added_column_may_have_a_name_that_results_took_later(name):
    frame = rt.analyze(FEEDS, "kruskal_wallis", **NAMED).assign(**{name: "Brno"})
    assert cells(rt.report(frame))[0][name] == "Brno"


def test_dates_have_dates_as_medians():
    days = pd.to_datetime("2024-03-01") + pd.to_timedelta(FEEDS["weight"], "D")
    table = rt.report(rt.analyze(FEEDS.assign(weight=days), "mann_whitney", **NAMED, control="rye"))
    assert [row["Median"] for row in cells(table, 1)] == ["2024-03-13", "2024-03-04", "2024-03-22"]
    assert "in days" in prose(table)


def test_comparisons_under_their_overall_test_describe_each_group_once():
    """The medians, such as (5.14 + 5.17) / 2, are not the doubles nearest to their decimals."""
    data = pd.DataFrame({"a": [5.14, 5.17], "b": [4.41, 4.69], "c": [5.37, 5.5]})
    table = rt.report(rt.analyze(data, "kruskal_wallis", columns=list("abc"), posthoc=True))
    assert [(row["Sample"], row["Median"], row["Mean rank"]) for row in cells(table, 1)] == [
        ("a", "5.155", "3.50"),
        ("b", "4.55", "1.50"),
        ("c", "5.435", "5.50"),
    ]


def test_a_group_ranked_with_different_others_has_no_one_mean_rank():
    data = pd.DataFrame({"a": [3, 4], "b": [1, 2], "c": [5, 6]})
    table = rt.report([rt.analyze(data, "dunn", columns=list(names)) for names in ("ab", "ac")])
    assert [row["Mean rank"] for row in cells(table, 1)] == ["-", "1.50", "3.50"]


@pytest.mark.parametrize("center", [None, "median"])
def test_a_test_of_spread_says_what_it_assumes_of_the_medians(center):
    words = prose(rt.report(rt.mood([1, 4, 9], [3, 5, 6], center=center)))
    assert ("assumes equal medians" in words) == (center is None)
    assert ("median was first taken" in words) == (center is not None)
