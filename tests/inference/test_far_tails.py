"""Small p-values past the exact limits, against closed forms and against exact values."""

import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.inference import pvalues

pytestmark = pytest.mark.filterwarnings("ignore::ranktables.ApproximationWarning")
F = math.factorial
# R's ToothGrowth (Crampton 1947): the lengths at each dose, in tenths.
TEETH = np.array(
    """42 115 73 58 64 100 112 112 52 70 152 215 176 97 145 100 82 94 165 97
    165 165 152 173 225 173 136 145 188 155 197 233 236 264 200 252 258 212 145 273
    236 185 339 255 264 325 267 215 233 295 255 264 224 245 248 309 264 273 294 230""".split(),
    int,
).reshape(3, 20)


@pytest.fixture
def past_the_limits(monkeypatch):
    """Runs a test as if no exact algorithm reached its data."""

    def run(test, *samples, **options):
        with monkeypatch.context() as patch:
            patch.setattr(pvalues._Call, "exact_algorithms", lambda *_: iter(()))
            patch.setattr(pvalues, "_memory_name", lambda *_: None)
            found = getattr(rt, test)(*samples, **options)
        assert found.method == "approximate"
        return found

    return run


def shifted(sizes, shift, seed=0):
    rng = np.random.default_rng(seed)
    return [(2 * rng.normal(shift * place, 1, size)).round() for place, size in enumerate(sizes)]


@pytest.mark.parametrize(
    ("test", "samples", "expected"),
    [
        ("spearman", [range(21)] * 2, Fraction(2, F(21))),
        ("spearman", [range(60), range(60, 0, -1)], Fraction(2, F(60))),
        ("spearman", [np.arange(90) // 3, range(90)], Fraction(2 * 6**30, F(90))),
        ("kendall", [np.arange(90) // 3, np.arange(90) // 3], Fraction(2 * 6**30, F(90))),
        ("friedman", [[j] * 12 for j in range(7)], Fraction(1, 5040**11)),
        ("friedman", [[j] * 3 for j in range(8)], Fraction(1, F(8) ** 2)),
        ("kruskal_wallis", np.arange(90).reshape(3, 30), Fraction(6 * F(30) ** 3, F(90))),
        (
            "kruskal_wallis",
            np.split(np.arange(60), [5, 15, 30]),
            Fraction(24 * F(5) * F(10) * F(15) * F(30), F(60)),
        ),
        ("savage", [range(40), range(40, 90)], Fraction(2, math.comb(90, 40))),
    ],
)
def test_the_last_value_has_its_own_probability(test, samples, expected):
    found = getattr(rt, test)(*samples)
    assert found.pvalue == approx(float(expected), rel=1e-9, abs=0) and not found.is_bound


@pytest.mark.parametrize("n", [23, 30])
def test_the_value_next_to_the_last_is_close_or_a_bound(n):
    """Only the n - 1 exchanges of neighbours, and the order itself, come as close."""
    found = rt.spearman(range(n), [1, 0, *range(2, n)], alternative="greater")
    ratio = found.pvalue / (n / F(n))
    assert 1 <= ratio < 1e6 if found.is_bound else 0.5 < ratio < 2


def test_tooth_growth_is_split_and_repeats():
    found = rt.kruskal_wallis(*TEETH)
    assert found.pvalue == approx(3.9e-14, rel=0.25, abs=0)
    assert found.algorithm == "multilevel splitting" or found.method == "exact"
    assert rt.kruskal_wallis(*TEETH).pvalue == found.pvalue


@pytest.mark.parametrize(
    ("test", "samples", "options"),
    [
        ("mann_whitney", shifted((8, 300), 2), {}),
        ("mann_whitney", shifted((12, 60), 1.6), {"two_sided": "distance"}),
        ("savage", shifted((20, 20), 1.6), {"alternative": "less"}),
        ("signed_rank", shifted((1, 40), 1.6)[1:], {}),
        ("kruskal_wallis", shifted((6, 9, 12), 1.6), {}),
        ("kruskal_wallis", [np.arange(200) < ones for ones in (0, 1, 14)], {}),
        ("jonckheere", shifted((10, 10, 10), 1.6), {}),
        ("friedman", shifted((14,) * 4, 0.9), {}),
        ("page", shifted((8,) * 6, 0.6), {}),
        ("spearman", [np.arange(18) // 2, np.arange(18) + shifted([18], 0)[0]], {}),
        ("kendall", [range(25), np.arange(25) + shifted([25], 0)[0]], {}),
        ("van_elteren", [shifted((n, n + 2), 1.7, n) for n in (5, 7, 9)], {}),
    ],
)
def test_splitting_finds_the_exact_p_value(past_the_limits, test, samples, options):
    exact = getattr(rt, test)(*samples, method="exact", **options).pvalue
    found = past_the_limits(test, *samples, **options)
    assert exact < 1e-3 and found.algorithm == "multilevel splitting"
    assert found.pvalue == approx(exact, rel=0.25, abs=0)
    assert found.pvalue == approx(exact, abs=4 * found.standard_error)


def test_the_standard_error_of_splitting_is_the_spread_over_seeds(past_the_limits):
    samples = shifted((6, 6, 6), 2)
    exact = rt.kruskal_wallis(*samples, method="exact").pvalue
    found = [past_the_limits("kruskal_wallis", *samples, seed=seed) for seed in range(20)]
    misses = [(each.pvalue - exact) / each.standard_error for each in found]
    assert abs(np.mean(misses)) < 0.7 and 0.6 < np.std(misses) < 1.5


@pytest.mark.parametrize(
    ("test", "samples", "algorithm"),
    [
        ("friedman", np.random.default_rng(0).normal([[0], [0.3], [0.7]], 1, (3, 200)), "beta"),
        ("kendall", [range(400), np.random.default_rng(0).normal(range(400), 350)], "moment"),
        ("mood", np.random.default_rng(0).normal(0, [[1], [2]], (2, 70)), "saddlepoint"),
        ("kolmogorov_smirnov", [np.arange(40) * 123 + 0.5, range(10_000)], "one-sample"),
    ],
)
def test_a_formula_that_is_used_far_out_is_close(past_the_limits, test, samples, algorithm):
    exact = getattr(rt, test)(*samples, method="exact").pvalue
    found = past_the_limits(test, *samples)
    assert exact < 1e-4 and found.algorithm.startswith(algorithm) and not found.is_bound
    assert found.pvalue == approx(exact, rel=0.1, abs=0)


def test_past_where_a_formula_holds_it_gives_a_bound(past_the_limits):
    samples = range(400), np.random.default_rng(0).normal(range(400), 30)
    found = past_the_limits("kendall", *samples)
    assert found.is_bound and rt.kendall(*samples, method="exact").pvalue < found.pvalue <= 1e-9
    assert "p < " in str(found)


def test_a_formula_that_is_asked_for_is_the_plain_beta_curve():
    """On 0 to N - 1, with the mean and variance that H has without ties."""
    samples, (k, size, pooled) = (
        np.random.default_rng(0).normal([[0], [1], [2]], 1, (3, 30)),
        (3, 30, 90),
    )
    variance = (
        2 * (k - 1)
        - 2 * (3 * k * k - 6 * k + pooled * (2 * k * k - 6 * k + 1)) / (5 * pooled * (pooled + 1))
        - 1.2 * k / size
    )
    found = rt.kruskal_wallis(*samples, method="approximate")
    share = (k - 1) / (pooled - 1)
    total = (k - 1) * (pooled - k) / variance - 1
    expected = stats.beta.sf(found.statistic / (pooled - 1), total * share, total * (1 - share))
    assert expected < 1e-6 and found.pvalue == approx(expected, rel=1e-6, abs=0)


def test_no_formula_goes_below_the_least_possible_p_value():
    found = rt.friedman(*[[j] * 3 for j in range(8)], method="approximate")
    assert found.pvalue == approx(F(8) ** -2, rel=1e-9, abs=0)
