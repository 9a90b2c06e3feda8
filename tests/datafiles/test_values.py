"""Values that are no plain numbers give the result of numbers in the same order, or a refusal."""

import datetime as dt
import json
import math
import random
import warnings
from itertools import combinations

import pandas as pd
import pytest

import ranktables as rt
from tests.datafiles.writing import delimited, xlsx

pytestmark = pytest.mark.filterwarnings("error::ranktables.DataWarning")

LONG = "--value v --group g"
NAMED = {"value": "v", "group": "g"}


def long(a, b, separator=","):
    return delimited([["g", "v"], *(["a", v] for v in a), *(["b", v] for v in b)], separator)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rt.DataWarning)
        return function(*arguments, **options)


NON_DETECTS = long(["<0.5", "<0.5", 0.7, 1.1, "ND"], [0.9, 2.4, 3.1, "<0.5", ">50"])
TWO_LIMITS = long(["<0.5", "<1", 0.7, 1.1], [0.9, 2.4, 3.1, 5.0])
ANSWERS = ["1 - Poor", "2 - Fair", "3 - Good", "4 - Very good", "5 - Excellent"]


def test_values_past_one_limit_tie_beyond_all_others(tested, saved):
    found = tested(NON_DETECTS, f"{LONG} --below ND")
    assert (found.statistic, found.exact_pvalue) == (4.5, "13/126")
    assert '"<0.5", "ND" (4 values) tie below all others' in found.notes
    assert not hasattr(found, "estimate")
    path = saved(NON_DETECTS)
    for options in ({"below": "ND"}, {"below": "nd", "value": "v"}):
        frame = quietly(rt.read_data, path, **options)
        assert frame["v"].cat.codes.tolist() == [0, 0, 1, 3, 0, 2, 4, 5, 0, 6]
    for data, options in (frame, {}), (pd.read_csv(path), {"below": "ND"}):
        row = quietly(rt.analyze, data, "mann_whitney", **NAMED, **options).iloc[0]
        assert row["exact_pvalue"] == "13/126"


@pytest.mark.parametrize(
    ("content", "options", "statistic"),
    [
        (TWO_LIMITS, "--tie-below 1", 2.5),
        (TWO_LIMITS, "--tie-below 2.5", 4),
        (long(["<0,5", "0,7"], ["0,6", "0,9"], ";"), "--tie-below 0.8", 1),
        (long(["<0,5", "0,7"], ["0,6", "0,9"], ";"), "--tie-below 0,8", 1),
        (long([">50", 3], [60, ">40", 45]), "--tie-above 40", 1.5),
        (long(["<=1", 1], [0.5, 2]), "--tie-below 1", 1),
        (long([1, 2, 7], [3, 9]), "--tie-below 4", 2),
        (long(["<1:8", "1:16"], ["<1:32", "1:64"]), "--tie-below 1:32", 1),
        (long([0, 5], ["NA", 4]), "--below 0 NA", 2.5),
    ],
)
def test_ties_past_a_limit_that_the_user_gives(tested, content, options, statistic):
    assert tested(content, f"{LONG} {options}").statistic == statistic


def test_read_data_takes_an_upper_limit_for_no_lifetime(saved):
    frame = quietly(rt.read_data, saved(long([">50", 50], [3, 7])), value="v")
    assert list(frame) == ["g", "v"]
    assert frame["v"].cat.categories.tolist() == ["3", "7", "50", ">50"]
    with pytest.raises(rt.ArgumentError, match="tie_above"):
        rt.read_data(saved(long([">50", 60], [3, 7])), value="v")


def test_a_column_that_is_not_named_stays_text(saved):
    with pytest.warns(rt.DataWarning, match='such as "<0.5", name it in value='):
        assert rt.read_data(saved(TWO_LIMITS))["v"][0] == "<0.5"


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (pd.Categorical([1, 2], ordered=True), {"tie_below": 2}, "ordered categories"),
        ([[1], [2]], {}, "not a number"),
    ],
)
def test_a_frame_that_cannot_be_read_is_refused(cells, options, words):
    with pytest.raises(rt.ArgumentError, match=words):
        rt.analyze(pd.DataFrame({"g": ["a", "b"], "v": cells}), "mann_whitney", **NAMED, **options)


def test_a_limit_leaves_a_column_without_limits_alone():
    data = pd.DataFrame({"lead": ["<1", "0.7", "2", "3"], "age": [0.2, 0.1, 0.4, 0.3]})
    row = quietly(rt.analyze, data, "kendall", columns=["lead", "age"], tie_below=1).iloc[0]
    assert row["statistic"] == pytest.approx(3 / math.sqrt(5 * 6))


# Each list rises.
RISING = {
    "limits": ["< 0.5", "0.5", "9", "10", "\N{GREATER-THAN OR EQUAL TO}11"],
    "limits with a unit": ["<5 mg/L", "5 mg/L", "20 mg/L", ">100 mg/L"],
    "minutes": ["0:58", "1:05", "1:12", "2:03", "10:02"],
    "a stopwatch": ["0:09.5", "0:59.99", "59:00.1", "1:00:00"],
    "hours": ["0:59:59", "9:00:00", "10:00:00", "1 day, 0:00:01", "25:00:00"],
    "a clock": ["12:30 AM", "9:05 am", "12:01 PM", "1:00 PM"],
    "spelled": ["45 s", "2 min", "1h 5m", "1.5 hours", "2 days", "1 week"],
    "titres": ["<1:8", "1:8", "1:16", "1:128", "1:1,024", ">1:2048"],
    "dates": ["1969-12-31", "2023-12", "2024/1/5", "2024-02-29", "9 Mar 2024", "April 1, 2024"],
    "day first": ["02/01/2024", "13/01/2024", "01/02/2024", "01.01.2025"],
    "month first": ["01/02/2024", "1/13/2024", "02/01/2024", "1/1/2025"],
    "zones": ["2024-01-05T10:00+02:00", "2024-01-05 09:00:00Z", "2024-01-05T04:30-05:00"],
    "answers": ANSWERS,
    "numbers last": ["Bad (-1)", "Good (3)", "Best (10)"],
    "words at the ends": ["1 = Never", "2", "9", "10 = Always"],
    "other marks": ["1. Poor", "2) Fair", "(3) Good", "4-Great"],
    "truths": ["FALSE", "TRUE"],
}


@pytest.mark.parametrize("name", RISING)
def test_each_notation_keeps_its_order(tested, saved, name):
    cells, rng = RISING[name], random.Random(name)
    ranks = [*range(len(cells)), *rng.choices(range(len(cells)), k=4)]
    rng.shuffle(ranks)
    x, y = ranks[::2], ranks[1::2]
    content = long([cells[rank] for rank in x], [cells[rank] for rank in y])
    wins = sum((a > b) + (a == b) / 2 for a in x for b in y)
    assert tested(content, LONG).statistic == tested(content).statistic == wins
    read = quietly(rt.read_data, saved(content), value="v")["v"]
    for (one, a), (other, b) in combinations(zip(read, x + y, strict=True), 2):
        if read.dtype == "category":
            one, other = map(list(read.cat.categories).index, (one, other))
        assert (one < other, one == other) == (a < b, a == b)


def test_numbered_answers_have_no_distances(tested):
    found = tested(long(*([ANSWERS[i] for i in own] for own in ([0, 1, 1, 2], [2, 3, 4, 3]))), LONG)
    assert (found.statistic, found.exact_pvalue, found.notes) == (0.5, "2/35", "")
    assert not hasattr(found, "estimate")


def test_an_answer_that_is_none_gets_a_note(tested):
    content = long(ANSWERS[:2], [*ANSWERS[2:], "9 - Don't know"])
    assert "--missing" in tested(content, LONG).notes
    found = tested(content, f"{LONG} --missing 9")
    assert (found.sizes, found.notes) == ("2x3", "")


def test_durations_have_distances_and_titres_have_none(tested):
    found = tested(long(["1:05", "0:58", "1:12"], ["2:03", "1:45", "10:02"]), LONG)
    assert (found.statistic, found.exact_pvalue, found.estimate) == (0, "1/10", 65 - 123)
    assert "durations, 1:05 as 65" in found.notes
    found = tested(long(["1:16", "1:16"], ["1:32", "1:32"]), LONG)
    assert "titres" in found.notes
    assert not hasattr(found, "estimate")
    assert tested("a,b\n90 s,1 h\n150 s,2 h\n", "--columns a b").estimate == 120 - 5400


DAYS, LEVELS = [dt.date(2024, month, 5) for month in range(1, 6)], [3, 4, 8, 7, 11]


@pytest.mark.parametrize("write", [delimited, xlsx])
@pytest.mark.parametrize("options", ["--columns day level", ""])
def test_dates_in_a_file(tested, saved, write, options):
    content = write([["day", "level"], *zip(DAYS, LEVELS, strict=True)])
    found = tested(content, options, test="kendall")
    assert (found.exact_pvalue, found.notes) == ("1/12", "")
    assert rt.read_data(saved(content), columns=["day", "level"])["day"].dt.date.tolist() == DAYS
    assert rt.read_data(saved(content))["day"][0] == "2024-01-05"


def test_the_dates_and_durations_of_pandas():
    days = pd.Series(pd.to_datetime(DAYS))
    nanoseconds = days[0] + pd.to_timedelta(pd.Series(range(5)), "ns")
    for day in days, days.dt.tz_localize("UTC"), days - days[2], DAYS, nanoseconds:
        data = pd.DataFrame({"day": day, "level": LEVELS})
        row = quietly(rt.analyze, data, "kendall", columns=["day", "level"]).iloc[0]
        assert row["exact_pvalue"] == "1/12"
    data = pd.DataFrame({"g": list("aabbb"), "v": [*days[:4], pd.NaT]})
    row = rt.analyze(data, "mann_whitney", **NAMED).iloc[0]
    assert (row["estimate"], row["dropped"]) == (-60, 1)  # of 29, 60, 60 and 91 days


def test_the_order_of_day_and_month_can_be_given(tested):
    content = long(["01/03/2024"], ["02/02/2024"])
    assert tested(content, f"{LONG} --date-order dmy").estimate == 28
    assert tested(content, f"{LONG} --date-order mdy").estimate == -30


SMOKING = ["Never", "Occas", "Regul", "Heavy"]
SMOKERS = pd.DataFrame(
    {"smoke": [SMOKING[i] for i in (0, 1, 2, 3, 0, 3)], "pulse": [60, 72, 70, 88, 65, 80]}
)


def test_order_applies_to_the_columns_of_words(tested, saved):
    content, names = SMOKERS.to_csv(index=False), {"columns": ["smoke", "pulse"]}
    for options in ("--columns smoke pulse", ""):
        found = tested(content, options, "--order", *SMOKING, test="spearman")
        assert found.exact_pvalue == "1/45"
    read = rt.read_data(saved(content), **names, order=SMOKING)
    assert read["pulse"].tolist() == SMOKERS["pulse"].tolist()
    both = read.assign(pulse=pd.Categorical(read["pulse"], ordered=True))
    for data, options in (SMOKERS, {"order": SMOKING}), (read, {}), (both, {}):
        assert rt.analyze(data, "spearman", **names, **options)["exact_pvalue"][0] == "1/45"


def test_an_order_of_numbers_does_not_let_a_slip_pass():
    data = pd.DataFrame({"a": [1, 2, 3], "b": [1, 2, 4]})
    with pytest.raises(rt.ArgumentError, match='"4" in column "b" is not in order='):
        rt.analyze(data, "spearman", columns=["a", "b"], order=[3, 2, 1])


def lifetimes(event, censored, name="status"):
    codes = [event, censored, event, event, event, event, censored, event]
    rows = zip("aaaabbbb", [5, 8, 12, 20, 3, 4, 9, 10], codes, strict=True)
    return delimited([["g", "v", name], *rows])


@pytest.mark.parametrize(
    ("event", "censored", "code"),
    [(2, 1, 2), ("2.0", 1, 2), ("Dead", "alive", "dead"), (0, 1, 0), ("FALSE", "TRUE", False)],
)
def test_the_code_of_an_event(tested, saved, event, censored, code):
    content = lifetimes(event, censored)
    found = tested(content, f"{LONG} --event status --event-code {code}", test="logrank")
    assert (found.exact_pvalue, found.notes) == ("8/35", "")
    coded = {"event": "status", "event_code": code}
    row = rt.analyze(pd.read_csv(saved(content)), "logrank", **NAMED, **coded).iloc[0]
    assert row["exact_pvalue"] == "8/35"
    assert rt.read_data(saved(content), **coded)["status"].tolist() == [1, 0, 1, 1, 1, 1, 0, 1]


def test_a_plus_marks_a_censored_time(cli, tested, saved):
    wide = "a,b\n5,3\n8+,4\n12,9+\n20,10\n"
    assert tested(wide, "--columns a b", test="logrank").exact_pvalue == "8/35"
    content = long([5, ">8", 12, 20], [3, 4, "9 +", 10])
    assert tested(content, LONG, test="logrank").exact_pvalue == "8/35"
    done = cli("test", "logrank", "--x", "5 8+ 12 20", "--y", "3 4 9+ 10", "--format", "json")
    assert json.loads(done.out)[0]["exact_pvalue"] == "8/35"
    with pytest.warns(rt.DataWarning, match='"v event"'):
        frame = rt.read_data(saved(content), value="v")
    assert rt.analyze(frame, "logrank", **NAMED, event="v event")["exact_pvalue"][0] == "8/35"


def test_a_column_named_censored_gets_a_note(tested):
    content, options = lifetimes(0, 1, "censored"), f"{LONG} --event censored"
    found = tested(content, options, test="logrank")
    assert "--event-code 0" in found.notes
    other = tested(lifetimes(0, 1, "uncensored"), f"{LONG} --event uncensored", test="logrank")
    assert (other.pvalue, other.notes) == (found.pvalue, "")
    assert tested(content, f"{options} --event-code 0", test="logrank").notes == ""


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (lifetimes(2, 1), "--event status", ["line 2", "--event-code"]),
        (lifetimes("dead", "alive"), "--event status", ['"dead", "alive"', "--event-code"]),
        (lifetimes(2, 1), "--event status --event-code 3", ['"2", "1"', "--event-code 3"]),
        (lifetimes(2, 1) + "b,7,0\n", "--event status --event-code 2", ['line 10: "0"', "two"]),
        (lifetimes(2, 1), "--event-code 2", ["needs --event"]),
        (lifetimes(1, 0) + "b,7+,1\n", "--event status", ["line 10", "marked as censored"]),
    ],
    ids=range(6),
)
def test_events_in_doubt_are_refused(refused, saved, content, options, words):
    line = refused("test", "logrank", saved(content), *f"{LONG} {options}".split())
    assert all(word in line for word in words), line


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (["<0.5", "<1", 0.7, 1.1], "", ['line 3: "<1"', '"0.7"', "--tie-below 1."]),
        (["<0.5", "<1", 2], "--tie-below 0.7", ["line 3", "--tie-below 1."]),
        (["<=1", 1, 2], "", ["line 2", "--tie-below 1."]),
        ([">50", 60, 2], "", ["line 2", "--tie-above 50."]),
        (["<5", ">3"], "", ['"<5" and ">3"', "overlap"]),
        ([1, 9], "--tie-below 5 --tie-above 3", ["overlap"]),
        (["<1", 2], "--tie-below low", ["--tie-below low is not a number"]),
        (["<1 mg", "2 g"], "", ["line 3", "unit"]),
        ([1, 2, "n.d."], "", ["line 4", "--below n.d.", "--missing n.d."]),
        ([1, 2, "8+"], "", ["line 4", "logrank"]),
        (["01/02/2024", "01/03/2024"], "", ["line 2", "--date-order dmy"]),
        (["13/02/2024", "02/13/2024"], "", ["line 3", "is no date"]),
        (["13/02/24", "14/02/24"], "", ["line 2", "century"]),
        (["2023-02-29", "2023-03-01"], "", ["line 2", "is no date"]),
        (["2024-01-05 10:00Z", "2024-01-05 11:00"], "", ["line 3", "time zone"]),
        (["2024-01-05", "2024-01-06", "soon"], "", ['line 4: "soon"', "not a date like"]),
        (["58:30", "1:02:03"], "", ["line 2", "0:58:30 or 58:30:00"]),
        (["1:05", "2:10", "DNF"], "", ["line 4", "not a time like", "--missing"]),
        (["1 - Poor", "2 - Fair", "2 - Good"], "", ["line 4", "disagrees"]),
        (["2-week", "3-day"], "", ["--order"]),
        (["5 m", "3 s"], "", ["unit"]),
        ([1, 2, 3, "4 - remeasured"], "", ["line 5", "not a number"]),
    ],
    ids=range(22),
)
def test_an_order_in_doubt_is_refused(refused, saved, cells, options, words):
    path = saved(long(cells[:1], cells[1:]))
    line = refused("test", "mann_whitney", path, *f"{LONG} {options}".split())
    assert all(word in line for word in words), line


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["low", "high", "low"], ["categories", '"low", "high"', "--order"]),
        (["1-5", "6-10", "11-20"], ["categories", "--order"]),
        (["120/80", "130/85", "4.1 ± 0.3"], ["two numbers"]),
        (["1/16", "1/32", "1/8"], ["titre as 1:16", "fraction"]),
        (["58.2", "59.1", "1:01.3", "1:02.5"], ['"1:01.3"', 'like "58.2"']),
        ([f"Person {a}{b}" for a in "abcd" for b in "efgh"], ["free text", '"n"', "--value"]),
    ],
)
def test_advice_fits_what_the_column_holds(refused, saved, cells, words):
    rows = [["ab"[place % 2], cell, place] for place, cell in enumerate(cells)]
    path = saved(delimited([["g", "v", "n"], *rows]))
    line = refused("test", "mann_whitney", path, *LONG.split())
    assert all(word in line for word in words), line
    assert "--rows" not in line


def test_an_order_of_groups_is_sent_to_its_own_option(refused, saved):
    path = saved(long([1, 2], [3, 4]))
    assert "--groups b a" in refused("test", "jonckheere", path, *f"{LONG} --order b a".split())


def test_values_after_a_blank_row_are_no_footnote(tested):
    content = long(ANSWERS[:2], ANSWERS[2:4]) + "\nb,5 - Excellent\n"
    assert tested(content, LONG).sizes == "2x3"


def test_a_first_row_of_limits_is_no_header(tested):
    found = tested("a,b\n<1,<1\n2,3\n4,5\n")
    assert (found.x, found.sizes) == ("a", "3x3")


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        ([4, 3, 999, 2, 5, 1, 2, 999, 1, 999], "--missing 999."),
        ([34, -99, 71, 20, 55, 80], "--missing -99."),
        ([1, 98, 2, 3, 99, 4], "--missing 98 99."),
        ([80, 99, 85, 82, 81, 83], ""),
        ([400, 999, 20, 700, 310, 90], ""),
        ([-3, -9, 4, 2, -5, 0], ""),
    ],
)
def test_a_likely_code_for_a_gap_is_data_with_a_note(tested, cells, advice):
    found = tested(long(cells[:3], cells[3:]), LONG)
    assert found.m + found.n == len(cells)
    assert advice in found.notes if advice else not found.notes


@pytest.mark.parametrize(("one", "other"), [("P1", "p1"), ("01", "1"), ("S007", "S7")])
def test_subjects_that_differ_in_spelling_are_named(tested, one, other):
    ids = [one, "P2", "P3", "P4", other, "P2", "P3", "P4"]
    rows = zip(ids, ["pre"] * 4 + ["post"] * 4, [2, 4, 3, 1, 5, 7, 9, 11], strict=True)
    content = delimited([["id", "g", "v"], *rows])
    found = tested(content, f"{LONG} --subject id", test="signed_rank")
    assert (found.n, found.dropped) == (3, 2)
    assert f'"{one}" and "{other}" were kept apart' in found.notes


def test_incomplete_subjects_of_a_wide_table_are_named(tested):
    content = "id,a,b\nAnn,1,2\nBo,,3\nCy,4,9\n"
    found = tested(content, "--columns a b --subject id", test="signed_rank")
    assert '"Bo" of column "id" was dropped as incomplete' in found.notes
