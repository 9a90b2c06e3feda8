"""Nothing that stands around a p-value misleads: its digits, its words, and its assumptions."""

import copy
import math
import pickle
import warnings
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt

# Dobson (1983), as R's PlantGrowth; Beall (1942), as sprays C and F of R's InsectSprays.
PLANTS = (
    [4.17, 5.58, 5.18, 6.11, 4.50, 4.61, 5.17, 4.53, 5.33, 5.14],
    [4.81, 4.17, 4.41, 3.59, 5.87, 3.83, 6.03, 4.89, 4.32, 4.69],
    [6.31, 5.12, 5.54, 5.50, 5.37, 5.29, 4.92, 6.15, 5.80, 5.26],
)
SPRAY_C = [0, 1, 7, 2, 3, 1, 2, 1, 3, 0, 1, 4]
SPRAY_F = [11, 9, 15, 22, 15, 16, 13, 10, 26, 26, 24, 13]
X, Y = [1, 2, 2, 3, 3, 3], [2, 3, 3, 4, 4, 4]


def test_a_result_names_its_algorithm():
    rng = np.random.default_rng(0)
    assert rt.mann_whitney([1, 2], [3, 4]).algorithm == "table"
    assert rt.mann_whitney(X, Y).algorithm == "enumeration"
    assert rt.mann_whitney(*rng.integers(30, size=(2, 900))).algorithm == "exponential tilting"
    assert rt.mann_whitney(X, Y, method="simulate").algorithm == "Monte Carlo"
    assert rt.savage([1, 2, 5], [3, 4, 6], method="approximate").algorithm == "saddlepoint"
    batch = rt.mann_whitney([[1, 2], [1, 1], [1, np.nan]], [3, 4], axis=1)
    assert batch.algorithm.tolist() == ["table", "enumeration", None]


def test_batches_compare_equal_or_not():
    x, y = np.array([[1, 2, 5.0], [1, np.nan, 2]]), np.array([[3, 4, 6.0], [3, 3, 4]])
    assert rt.mann_whitney(x, y, axis=1) == rt.mann_whitney(x, y, axis=1)
    assert rt.mann_whitney(x, y, axis=1) != rt.mann_whitney(y, x, axis=1)
    assert rt.mann_whitney(x, y, axis=1) != rt.mann_whitney(x[0], y[0])


def test_the_fraction_is_counted_when_it_is_asked_for():
    x, y = np.repeat([0, 1], [400, 300]), np.repeat([0, 1], [300, 400])
    right = Fraction(sum(math.comb(700, k) ** 2 for k in range(301)), math.comb(1400, 700))
    result = rt.mann_whitney(x, y, alternative="less")
    assert result.algorithm == "enumeration" and result.exact_pvalue == right
    assert pickle.loads(pickle.dumps(result)).exact_pvalue == right
    assert list(rt.mann_whitney([x, x], y, axis=1).exact_pvalue) == [2 * right] * 2


def test_an_option_is_in_the_help_only_of_the_tests_that_it_affects():
    helped = {name for name in rt.TESTS if "decimals:" in (getattr(rt, name, len).__doc__ or "")}
    assert helped == {"fisher_yates", "van_der_waerden", "klotz"}


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_textbook_value_is_that_of_scipy(alternative):
    a, b, _ = PLANTS
    side = {"alternative": alternative}
    for ours, theirs in [
        (
            rt.mann_whitney(X, Y, **side),
            stats.mannwhitneyu(X, Y, False, alternative, method="asymptotic"),
        ),
        (
            rt.signed_rank([1, 2, 2, -3, 5, 6], **side),
            stats.wilcoxon([1, 2, 2, -3, 5, 6], method="approx", **side),
        ),
        (rt.spearman(a, b, **side), stats.spearmanr(a, b, **side)),
        (rt.kendall(X, Y, **side), stats.kendalltau(X, Y, method="asymptotic", **side)),
        (rt.kruskal_wallis(*PLANTS), stats.kruskal(*PLANTS)),
        (rt.friedman(*PLANTS), stats.friedmanchisquare(*PLANTS)),
    ]:
        assert ours.asymptotic_pvalue == approx(theirs.pvalue, rel=1e-9)
        assert copy.deepcopy(ours).asymptotic_pvalue == ours.asymptotic_pvalue
    assert rt.haga(a, b).asymptotic_pvalue is rt.rosenbaum(a, b).asymptotic_pvalue is None


def test_degrees_of_freedom_are_given_where_there_are_any():
    results = rt.kruskal_wallis(*PLANTS), rt.friedman(*PLANTS), rt.spearman(*PLANTS[:2])
    assert [each.degrees_of_freedom for each in results] == [2, 2, 8]
    assert rt.mann_whitney(X, Y).degrees_of_freedom is None


def test_only_true_digits_are_printed():
    assert "H = 7.988, df = 2, p = 0.01459 (exact" in str(rt.kruskal_wallis(*PLANTS))
    curve = rt.kruskal_wallis(*PLANTS, method="asymptotic")
    assert "p = 0.014 (approximate, by beta curve" in str(curve)
    assert "exact by enumeration" in str(rt.mann_whitney(X, Y, method="asymptotic"))
    drawn = rt.mann_whitney(X, Y, method="simulate", resamples=99)
    assert drawn.standard_error > 0.01 and f"p = {drawn.pvalue:.2f} (simulated" in str(drawn)


def test_unchanged_pairs_and_weights_are_shown():
    before, after = [1] * 50, [1] * 44 + [2] * 6
    assert "44 zero differences left out" in str(rt.signed_rank(after, before))
    assert "44 zero differences left out" in rt.sign(after, before).sentence("after", "before")
    assert "Pratt" in str(rt.signed_rank(after, before, zero_method="pratt"))
    row = rt.signed_rank(after, before).to_frame().iloc[0]
    assert (row.n_positive, row.n_negative, row.n_zero, row.zero_method) == (6, 0, 44, "wilcox")
    assert "equal weights" in str(rt.van_elteren((X, Y), (Y, X), weights="equal"))


def test_a_sentence_names_the_samples_and_the_direction():
    words = rt.mann_whitney(X, Y, alternative="less").sentence("treated", "control")
    assert "treated (n = 6, median 2.5) and control (n = 6, median 3.5)" in words
    assert "treated tends to be smaller than control" in words
    assert "two-sided" not in rt.kruskal_wallis(*PLANTS).sentence("a", "b", "c")
    with pytest.raises(rt.ArgumentError, match="each of the 3 samples"):
        rt.kruskal_wallis(*PLANTS).sentence("a")


def test_the_effect_within_strata_is_a_weighted_mean():
    # Correlations of 1 and -1/3, with the weights mn/(N + 1).
    result = rt.van_elteren(([3, 4], [1, 2]), ([2], [1, 3, 4]))
    assert result.effect_size == approx((4 / 5 - 1 / 5) / (4 / 5 + 3 / 5))


@pytest.mark.parametrize("test", [rt.ansari_bradley, rt.mood, rt.klotz])
def test_a_scale_test_warns_where_the_centres_differ_and_can_centre(test):
    with pytest.warns(rt.DataWarning, match='center="median"'):
        test(SPRAY_F, SPRAY_C)
    with warnings.catch_warnings(action="error"):
        centred = test(SPRAY_F, [*SPRAY_C, np.nan], center="median", nan_policy="omit")
        by_hand = test(np.subtract(SPRAY_F, 15), np.subtract(SPRAY_C, 1.5))
    assert tuple(centred) == tuple(by_hand) and centred.pvalue < 0.05
    assert (centred.method, centred.exact_pvalue) == ("approximate", None)
    assert "centred at its median" in str(centred)
    with pytest.raises(rt.ArgumentError, match="no exact test"):
        test(SPRAY_F, SPRAY_C, center="median", method="exact")


def test_centring_ties_values_as_they_were_typed():
    typed = rt.mood([1.1, 1.3, 1.4], [2.3, 2.5, 2.6, 2.7, 2.4], center="median")
    assert tuple(typed) == tuple(rt.mood([-2, 0, 1], [-2, 0, 1, 2, -1]))


def test_a_common_centre_seldom_draws_the_warning():
    rng, warned = np.random.default_rng(0), 0
    for m, n in [(5, 6), (10, 10), (5, 15)] * 100:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rt.ansari_bradley(3 * rng.normal(size=m), rng.normal(size=n))
        warned += len(caught)
    assert warned <= 12


def lifetimes(rng, sizes, dropout):
    ends = [
        (rng.exponential(size=n), rng.exponential(1 / d, n))
        for n, d in zip(sizes, dropout, strict=True)
    ]
    return [np.minimum(*each) for each in ends], [life <= lost for life, lost in ends]


def test_the_usual_log_rank_test_answers_where_follow_up_differs():
    times, events = lifetimes(np.random.default_rng(1), (14, 16), (0.05, 4))
    usual = stats.logrank(
        *(stats.CensoredData.right_censored(t, ~e) for t, e in zip(times, events, strict=True))
    )
    with pytest.warns(rt.ApproximationWarning, match="Follow-up plainly differs"):
        auto = rt.logrank(*times, events=events)
    assert (auto.method, auto.pvalue, auto.z) == (
        "approximate",
        approx(usual.pvalue),
        approx(-usual.statistic),
    )
    assert f"{events[0].sum()} and {events[1].sum()} events" in str(auto)
    with pytest.warns(rt.ApproximationWarning, match="Follow-up plainly differs"):
        exact = rt.logrank(*times, events=events, method="exact")
    assert exact.method == "exact" and exact.asymptotic_pvalue == approx(usual.pvalue)
    assert "only if the samples are censored alike" in str(exact)


def test_the_log_rank_test_keeps_its_level_under_unequal_dropout():
    rng = np.random.default_rng(2)
    with warnings.catch_warnings(action="ignore"):
        runs = (lifetimes(rng, (50, 450), (0.1, 3)) for _ in range(1000))
        assert sum(rt.logrank(*times, events=events).pvalue <= 0.05 for times, events in runs) < 70


def log_rank_scores(subjects):
    def hazard(until):
        return sum(Fraction(e, sum(u >= t for u, _ in subjects)) for t, e in subjects if t <= until)

    return [hazard(time) - event for time, event in subjects]


@pytest.mark.parametrize("seed", range(6))
def test_the_stratified_log_rank_test_counts_every_split_within_strata(seed):
    rng, sums, observed, rows = np.random.default_rng(seed), [], 0, []
    for label, (m, n) in {"a": (3, 3), "b": (2, 4), "c": (3, 2), "lone": (2, 0)}.items():
        subjects = [(int(rng.integers(6)), int(rng.random() < 0.85)) for _ in range(m + n)]
        scores = log_rank_scores(subjects)
        observed += sum(scores[:m])
        sums.append(list(map(sum, combinations(scores, m))))
        rows += [(place >= m, *subject, label) for place, subject in enumerate(subjects)]
    totals = list(map(sum, product(*sums)))
    (x, y), events, strata = (
        [[r[k] for r in rows if r[0] == s] for s in (0, 1)] for k in (1, 2, 3)
    )
    asked = {"events": events, "strata": strata, "alternative": "greater"}
    result = rt.logrank(x, y, **asked)
    assert result.statistic == approx(observed) and "within 4 strata" in str(result)
    assert result.exact_pvalue == Fraction(sum(total >= observed for total in totals), len(totals))
    assert result.z == approx(float(observed) / np.std(np.array(totals, float)))
    drawn = rt.logrank(x, y, method="simulate", **asked)
    assert abs(drawn.pvalue - result.pvalue) < 4 * drawn.standard_error + 1e-3


def test_strata_are_checked():
    with pytest.raises(rt.ArgumentError, match="needs a stratum for each"):
        rt.logrank([1, 2], [3, 4], strata=(["a"], ["a", "b"]))
    assert (
        rt.logrank([1, 2], [3, 4], strata=(["a", None], ["a", "a"]), nan_policy="omit").dropped == 1
    )


def test_a_sentence_says_how_normal_scores_were_scaled():
    x, y = [3, 4, 4, 5, 5], [1, 2, 3, 3]
    assert "scores multiplied by 100 and rounded" in rt.van_der_waerden(x, y).sentence()
    assert "multiplied" not in rt.van_der_waerden(x, y, decimals=None).sentence()


def test_a_negative_lifetime_draws_a_warning():
    with pytest.warns(rt.DataWarning, match="negative"):
        rt.logrank([-99, 2], [3, 4])
