"""Tests on data in Python: inputs, batches, algorithms, results and intervals."""

import math
import random
import sys
from decimal import Decimal
from fractions import Fraction
from statistics import median

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from tests import listing

X, Y = [1, 4, 4, 7], [2, 4, 8, 9, 10]
LESS = listing.p_value(listing.conditional("mann_whitney", X, Y), 5, "lower")[0]


@pytest.mark.parametrize(
    "form",
    [
        tuple,
        iter,
        lambda v: np.array(v, np.uint8),
        lambda v: np.array(v, np.float32),
        lambda v: np.ma.array([*v, 99], mask=[0] * len(v) + [1]),
        lambda v: pd.Series(v, index=range(50, 50 - len(v), -1)),
        lambda v: pd.Series([*v, None], dtype="Int64"),
        lambda v: pd.Series(
            pd.Categorical([f"c{i}" for i in v], [f"c{i}" for i in range(11)], ordered=True)
        ),
        lambda v: [2**53 + i for i in v],
        lambda v: [10**30 + i for i in v],
        lambda v: np.array([2**64 - 20 + i for i in v], np.uint64),
        lambda v: pd.Series([*(2**60 + i for i in v), None], dtype="Int64"),
        lambda v: [Decimal(1) + Decimal(i).scaleb(-25) for i in v],
        lambda v: [{1: -math.inf, 10: math.inf}.get(i, i) for i in v],
    ],
)
def test_every_form_of_the_same_order_gives_the_same_answer(form):
    result = rt.mann_whitney(form(X), form(Y), alternative="less", nan_policy="omit")
    assert (result.statistic, result.exact_pvalue, result.sizes) == (5, LESS, (4, 5))


def test_a_large_integer_is_not_rounded_to_meet_a_float():
    assert rt.mann_whitney([2**53 + 1], [float(2**53)]).statistic == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rt.mann_whitney([], Y), "x is empty"),
        (lambda: rt.mann_whitney(X, ["1", "2"]), "y holds text"),
        (lambda: rt.mann_whitney(X, [1j]), "not a real number"),
        (lambda: rt.mann_whitney(pd.Categorical(X), Y), "without an order"),
        (lambda: rt.mann_whitney([math.nan], Y, nan_policy="omit"), "empty once"),
        (lambda: rt.mann_whitney([1, math.nan], Y, nan_policy="raise"), "missing values"),
        (lambda: rt.mann_whitney(X, Y, axis=1), "axis 1"),
        (lambda: rt.mann_whitney(X, Y, ties="random"), "needs a seed"),
        (lambda: rt.mann_whitney(X, Y, alternative="lower"), "less, greater, two-sided"),
        (lambda: rt.signed_rank(X, Y), "same length"),
        (lambda: rt.riedwyl_v(X, cdf=stats.norm.sf), "not a distribution function"),
        (lambda: rt.kolmogorov_smirnov(X, Y, alternative="less"), "two-sided as it stands"),
        (lambda: rt.rosenbaum(X, Y, two_sided="distance"), "only an upper tail"),
        (lambda: rt.jonckheere(X), "two or more groups"),
        (lambda: rt.savage(X, Y).confidence_interval(), "estimate a shift"),
    ],
)
def test_bad_data_get_a_clear_error(call, words):
    with pytest.raises(rt.ArgumentError, match=words):
        call()


def arguments(test, x, y):
    return {"riedwyl_v": (x, stats.norm(20, 12).cdf), "jonckheere": (x, y, x + 0.25)}.get(
        test, (x, y)
    )


@pytest.mark.filterwarnings("ignore::ranktables.DataWarning")
@pytest.mark.parametrize("test", rt.TESTS[:20])
def test_a_batch_equals_its_rows_and_leaves_the_inputs_alone(test):
    x, y = np.random.default_rng(5).integers(0, 80, (2, 30, 5)) / 2
    x[0, 0], x[1, 1], y[2, 2], y[3, 0] = math.nan, math.inf, math.inf, -math.inf
    x[4, 0], y[4, 0], x[5, 0], y[5, 0] = 1.0, np.nextafter(1.0, 2), 0.0, -0.0
    x[6, 0], y[6, 0] = np.nextafter(1.0, 2), 1.0
    x.flags.writeable = y.flags.writeable = False
    run = getattr(rt, test)
    for nan_policy in ("omit", "propagate"):
        batch = run(*arguments(test, x, y), axis=1, nan_policy=nan_policy)
        rows = [
            run(*arguments(test, a, b), nan_policy=nan_policy) for a, b in zip(x, y, strict=True)
        ]
        for field in ("statistic", "pvalue", "mid_pvalue", "exact_pvalue", "method", "dropped"):
            np.testing.assert_array_equal(
                getattr(batch, field), [getattr(row, field) for row in rows]
            )
    assert math.isnan(batch.pvalue[0]) and "no result" in str(rows[0])


def test_the_algorithm_is_chosen_and_reported():
    rng = np.random.default_rng(0)
    assert rt.savage(*rng.random((2, 10))).method == "table"
    assert rt.savage(*rng.random((2, 11))).method == rt.savage(X, Y).method == "exact"
    x, y = rng.random((2, 200))
    with pytest.warns(rt.ApproximationWarning):
        result = rt.savage(x, y)
    assert (result.method, result.exact_pvalue) == ("approximate", None)
    assert "approximate" in str(result) and result == rt.savage(x, y, method="asymptotic")
    with pytest.raises(rt.TooLargeError, match="200 and 200"):
        rt.savage(x, y, method="exact")


@pytest.mark.parametrize("test", rt.TESTS[:20])
def test_every_approximation_is_near_the_exact_answer(test):
    size = 20 if test in ("savage", "exponential_scores") else 60
    x, y = np.random.default_rng(1).normal(20, 12, (2, size)) + np.array([[0], [3]])
    exact, rough = (
        getattr(rt, test)(*arguments(test, x, y), method=m) for m in ("exact", "approximate")
    )
    assert rough.statistic == exact.statistic
    assert rough.pvalue == approx(exact.pvalue, abs=0.01)


@pytest.mark.parametrize("test", rt.TESTS[:20])
@pytest.mark.parametrize("method", ["auto", "approximate"])
def test_constant_data_are_no_evidence(test, method):
    for size in (1, 2, 50):
        same = [3] * size
        given = {"riedwyl_v": ([3], stats.norm.cdf), "jonckheere": (same,) * 3}.get(
            test, (same,) * 2
        )
        assert getattr(rt, test)(*given, method=method).pvalue == 1


def test_a_trend_in_rare_events_is_exact_at_any_size():
    result = rt.jonckheere([0] * 50_000, [0] * 40, [0] * 39 + [1], alternative="increasing")
    assert result.exact_pvalue == Fraction(40, 50_080)


def test_the_approximation_for_a_trend_allows_for_skewness():
    groups = [0] * 2000 + [1] * 40, [0] * 100 + [1] * 4, [0] * 100 + [1] * 7
    exact, rough = (
        rt.jonckheere(*groups, alternative="increasing", method=m) for m in ("exact", "approximate")
    )
    assert rough.pvalue == approx(exact.pvalue, rel=0.2)


def test_the_saddlepoint_keeps_the_outermost_of_very_many_scores_apart():
    result = rt.savage([19990.5], range(1, 20_000), alternative="greater", method="approximate")
    assert result.pvalue == approx(10 / 20_000, rel=0.1)
    signs = rt.signed_rank([1] * 2600 + [-1] * 2400, method="approximate")
    assert signs.pvalue == approx(stats.binomtest(2600, 5000).pvalue, rel=0.001)


def test_a_result_with_an_enormous_fraction_can_be_shown():
    limit = sys.get_int_max_str_digits()
    result = rt.riedwyl_v(np.random.default_rng(0).random(300), cdf=stats.uniform)
    sys.set_int_max_str_digits(640)
    try:
        assert "exact_pvalue=<too many digits" in repr(result)
    finally:
        sys.set_int_max_str_digits(limit)


def test_the_sentence_says_when_the_samples_were_swapped():
    assert "A = 3 with x and y swapped" in str(rt.rosenbaum([1, 2], [4, 5, 6]))
    assert "A = 3, p" in str(rt.rosenbaum([4, 5, 6], [1, 2]))


def test_shifts_at_the_edge_of_a_double():
    assert rt.mann_whitney([1.5e308, 1.7e308], [0]).estimate == approx(1.6e308)
    with pytest.raises(rt.ArgumentError, match="1e308"):
        _ = rt.mann_whitney([10**400], [0.5]).estimate


def test_ties_broken_at_random_repeat_and_are_fair():
    def statistic(seed):
        return rt.mann_whitney([5], [5, 5, 1], ties="random", seed=seed).statistic

    found = list(map(statistic, range(300)))
    assert found[:20] == list(map(statistic, range(20)))
    assert set(found) == {1, 2, 3} and stats.chisquare(np.bincount(found)[1:]).pvalue > 0.001
    assert rt.mann_whitney(X, Y, ties="random", seed=1).method == "table"


def test_the_worked_example_of_v():
    x = [39.4, 39.6, 39.8, 40.2, 40.9, 40.9, 41.4, 41.8, 43.6]
    result = rt.riedwyl_v(x, cdf=stats.norm(40, 1.15).cdf, alternative="greater")
    assert tuple(result) == (-14, approx(0.040548, abs=5e-7))


def test_differences_that_are_equal_as_typed_are_ties():
    assert 0.825 - 0.775 != 0.55 - 0.5
    result = rt.signed_rank([0.825, 0.5, 3], [0.775, 0.55, 1])
    assert (result.statistic, result.ties) == (4.5, True)


def test_signed_rank_with_1000_tied_pairs_is_a_sign_test_where_all_sizes_are_equal():
    result = rt.signed_rank([1] * 540 + [-1] * 460 + [0] * 30, zero_method="pratt", method="exact")
    assert result.pvalue == approx(stats.binomtest(540, 1000).pvalue, rel=1e-11)


def test_a_result_reads_as_a_sentence():
    assert str(rt.mann_whitney([1, 2, 3], [4, 5, 6, 7], alternative="less")) == (
        "Mann-Whitney U test of x (m = 3) against y (n = 4), one-sided (x tends to be smaller): "
        "U = 0, p = 0.02857 (exact)."
    )


def test_the_worked_hodges_lehmann_interval():
    result = rt.mann_whitney([1, 2, 3, 4, 5], [10, 11, 12, 40, 50])
    interval = result.confidence_interval(0.95)
    assert (result.estimate, *interval, interval.conservative) == (-10, -47, -6, False)
    assert interval.confidence == 1 - 8 / 252
    assert rt.mann_whitney(X, Y).confidence_interval().conservative
    assert tuple(rt.mann_whitney([1, 2], [3, 4]).confidence_interval()) == (-math.inf, math.inf)


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
@pytest.mark.parametrize("paired", [False, True])
def test_the_interval_holds_the_shifts_that_scipy_does_not_reject(alternative, paired):
    rng = random.Random(alternative)
    run, peer = (
        (rt.signed_rank, stats.wilcoxon) if paired else (rt.mann_whitney, stats.mannwhitneyu)
    )
    for _ in range(5):
        x, y = np.array([[rng.random() for _ in range(9)] for _ in "xy"])
        result, d = run(x, y, alternative=alternative), x - y
        pairs = (
            [(a + b) / 2 for i, a in enumerate(d) for b in d[i:]]
            if paired
            else [a - b for a in x for b in y]
        )
        assert result.estimate == approx(median(pairs), abs=1e-15)
        low, high = result.confidence_interval(0.9)
        assert (low == -math.inf, high == math.inf) == (
            alternative == "less",
            alternative == "greater",
        )
        for shift in (low - 1e-9, low + 1e-9, high - 1e-9, high + 1e-9):
            if math.isfinite(shift):
                p = peer(x - shift, y, alternative=alternative, method="exact").pvalue
                assert (p > 0.1) == (low < shift < high)


def test_the_estimate_of_samples_too_large_to_list_all_pairs():
    x, y = np.random.default_rng(0).integers(0, 10**6, (2, 2100))
    assert rt.mann_whitney(x, y, method="approximate").estimate == np.median(x[:, None] - y)
