"""Spearman's and Kendall's tests, and Jonckheere's where it shares Kendall's algorithms."""

import math
import random
import warnings
from collections import defaultdict
from fractions import Fraction
from functools import partial
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.inference.inputs import Tally
from tests.inference.arrangements import (
    assert_agrees_with_listing,
    assert_reproduces,
    midranks,
    published_cases,
)
from tests.listing import printed, reference

BOTH = pytest.mark.parametrize("test", [rt.spearman, rt.kendall])


def rank_products(x, y):
    return int(4 * sum(a * b for a, b in zip(x, y, strict=True)))


def concordance(x, y):
    pairs = combinations(zip(x, y, strict=True), 2)
    return sum(int(np.sign((a - c) * (b - d))) for (a, b), (c, d) in pairs)


@pytest.mark.filterwarnings("ignore::scipy.stats.ConstantInputWarning")
@pytest.mark.parametrize(
    ("test", "statistic", "peer"),
    [(rt.spearman, rank_products, stats.spearmanr), (rt.kendall, concordance, stats.kendalltau)],
)
@pytest.mark.parametrize("seed", range(16))
def test_every_pairing_listed(test, statistic, peer, seed):
    rng = random.Random(seed)
    n = rng.randint(2, 6)
    x, y = ([rng.randrange(k) for _ in range(n)] for k in rng.choices([2, 3, 6, 1000], k=2))
    a, b = ([float(rank) for rank in midranks(each)] for each in (x, y))
    every = [statistic(a, order) for order in permutations(b)]
    assert_agrees_with_listing(partial(test, x, y), statistic(a, b), every)
    result = test(x, y)
    assert result.statistic == approx(peer(x, y).statistic, nan_ok=True)
    assert result.effect_size == approx(result.statistic, nan_ok=True)


@pytest.mark.parametrize("case", published_cases("spearman", "kendall"))
def test_published_data(case):
    assert_reproduces(getattr(rt, case["test"]), case)


@pytest.mark.parametrize("n", [5, 10, 13, 20])
def test_the_counts_of_pspearman(n):
    null = rt.distribution("spearman", n)
    sums = [round((1 - rho) * (n**3 - n) / 6) for rho in null.values]
    counts = defaultdict(int, zip(sums, null.counts, strict=True))
    rows = [row for row in reference("spearman_counts") if int(row["n"]) == n]
    assert [counts[int(row["S"])] for row in rows] == [int(row["count"]) for row in rows]
    assert sum(null.counts) == math.factorial(n) and len(rows) > 10


def pairings_within(n, most):
    """How many have a sum of squared differences up to `most`, by the ranks used so far."""
    counts, furthest = {(0, 0): 1}, math.isqrt(most)
    for place in range(n):
        earlier, counts = counts, defaultdict(int)
        for (used, total), count in earlier.items():
            lowest_free = (~used & used + 1).bit_length() - 1
            for rank in range(lowest_free, min(place + furthest + 1, n)):
                further = total + (place - rank) ** 2
                if not used >> rank & 1 and further <= most and place - lowest_free <= furthest:
                    counts[used | 1 << rank, further] += count
    return sum(counts.values())


@pytest.mark.parametrize("n", [23, 26, 33, 40])
def test_a_far_tail_of_rho_is_exact_past_the_table(n):
    x, y = np.arange(n), np.array([3, 0, 2, 4, 1, *range(5, n)])
    squares = int(((x - y) ** 2).sum())
    level, beyond = (Fraction(pairings_within(n, squares - s), math.factorial(n)) for s in (0, 2))
    assert rt.spearman(x, y, alternative="greater").exact_pvalue == level
    assert rt.spearman(x, y, alternative="less").exact_pvalue == 1 - beyond
    for two_sided in "doubled", "distance":
        assert rt.spearman(x, -y, two_sided=two_sided).exact_pvalue == 2 * level
    with pytest.raises(rt.TooLargeError):
        rt.spearman(x, np.roll(x, n // 5), method="exact")


@BOTH
@pytest.mark.parametrize(
    "ties", [[3, 9, 24, 12, 2], pytest.param([9, 12, 11, 9, 9], marks=pytest.mark.slow)]
)
def test_fifty_pairs_of_ratings_are_exact(test, ties):
    x = np.repeat(np.arange(5), ties)
    result = test(x, x, alternative="greater")
    level = math.prod(map(math.factorial, ties)) / math.factorial(50)
    assert (result.method, result.pvalue) == ("exact", approx(level, rel=1e-10, abs=0))


def test_printed_critical_values_of_tau():
    for row in reference("kendall_critical"):
        null = rt.distribution("kendall", int(row["n"]))
        found = null.critical_values(float(row["alpha"]), tail="upper").upper
        assert found == approx(printed(row, "tau"), abs=0.000501), row


@pytest.mark.parametrize("n", [21, 22])
def test_the_largest_tables_of_rho_have_its_second_and_fourth_moments(n):
    null = rt.distribution("spearman", n)
    step = Fraction(12, n**3 - n)
    second, fourth = (
        sum((1 - step * i) ** power * count for i, count in enumerate(null.counts))
        for power in (2, 4)
    )
    assert (sum(null.counts), second) == (math.factorial(n), Fraction(math.factorial(n), n - 1))
    kurtosis = Fraction(3 * (25 * n**3 - 38 * n**2 - 35 * n + 72), 25 * n * (n + 1) * (n - 1))
    assert fourth * math.factorial(n) == kurtosis * second**2


@pytest.mark.parametrize("n", [2, 3, 9, 14])
def test_closed_moments(n):
    for test, variance in ("spearman", 1 / (n - 1)), ("kendall", (4 * n + 10) / (9 * n * (n - 1))):
        null = rt.distribution(test, n)
        assert np.average(np.square(null.values), weights=null.counts) == approx(variance)
        assert (null.mean, null.variance) == approx((0, variance))


@pytest.mark.parametrize("n", [12, 61, 150])
@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_kendall_agrees_with_scipy(n, alternative):
    x, noise = np.random.default_rng(n).random((2, n))
    ours = rt.kendall(x, x + 2 * noise, alternative=alternative)
    theirs = stats.kendalltau(x, x + 2 * noise, alternative=alternative, method="exact")
    assert tuple(ours) == approx(tuple(theirs), rel=1e-9, abs=0)


def test_kendall_at_the_far_end_of_a_large_sample():
    y = np.arange(5000)
    y[:2] = 1, 0
    result = rt.kendall(np.arange(5000), y, alternative="greater", method="exact")
    assert result.log_pvalue == approx(math.log(5000) - math.lgamma(5001), rel=1e-12)


def test_relatives():
    rng = np.random.default_rng(3)
    groups, y = rng.integers(0, 7, 1000), rng.random(1000)
    trend = rt.jonckheere(*(y[groups == g] for g in range(7)), method="exact")
    assert rt.kendall(groups, y, method="exact").pvalue == approx(trend.pvalue, rel=1e-9)
    high, tied = groups[:200] > 3, (y[:200] * 9).round()
    u = rt.mann_whitney(tied[high], tied[~high], alternative="greater", method="exact")
    for test in (rt.spearman, rt.kendall):
        result = test(tied, high, alternative="greater", method="exact")
        assert (result.pvalue, result.z) == approx((u.pvalue, u.z), rel=1e-9)


def test_two_binary_variables_give_fishers_test_at_any_size():
    counts = [300_000, 299_000, 199_000, 200_000]
    result = rt.kendall(
        Tally([0, 0, 1, 1], counts), Tally([0, 1, 0, 1], counts), alternative="greater"
    )
    truth = stats.fisher_exact(np.reshape(counts, (2, 2)), alternative="greater").pvalue
    assert result.method == "exact" and result.pvalue == approx(truth, rel=1e-7)


def test_a_trend_with_two_groups_or_two_values_is_a_rank_sum():
    many = np.repeat(np.arange(67), [30] * 66 + [20])
    result = rt.jonckheere(many, [63, 64, 65], alternative="increasing", method="exact")
    assert result.pvalue == approx(0.0001652881808, rel=1e-9)
    groups = [[0] * (50 - ones) + [1] * ones for ones in (8, 11, 13, 16, 19)]
    result = rt.jonckheere(*groups, alternative="increasing", method="exact")
    assert result.pvalue == approx(0.003674601422, rel=1e-9)


@pytest.mark.parametrize("alternative", ["increasing", "decreasing"])
def test_a_trend_with_two_groups_or_two_values_is_exact_at_the_largest_sizes(alternative):
    run = partial(rt.jonckheere, alternative=alternative, method="exact")
    rising = alternative == "increasing"
    # With two groups and two values, J follows the number of ones in the later group.
    groups = [np.arange(100_000) < ones for ones in (30_000, 30_500)]
    ones = stats.hypergeom(200_000, 60_500, 100_000)
    assert run(*groups).pvalue == approx(ones.sf(30_499) if rising else ones.cdf(30_500), rel=1e-9)
    # Two ones among five equal groups: J follows the sum of their groups' places, here 3 + 4.
    size = 20_000
    groups = [np.arange(size) < (place >= 3) for place in range(5)]
    ways = [(a + b, size * (size - (a == b))) for a in range(5) for b in range(5)]
    count = sum(many for total, many in ways if (total >= 7 if rising else total <= 7))
    assert run(*groups).pvalue == approx(count / math.perm(5 * size, 2), rel=1e-9)
    x, y = np.random.default_rng(0).integers(30, size=(2, 50_000))
    u = rt.mann_whitney(x, y, alternative="less" if rising else "greater", method="exact")
    assert run(x, y).pvalue == approx(u.pvalue, rel=1e-9)


@BOTH
def test_a_single_pair_has_no_ties(test):
    assert test([1], [2]).ties is False


@pytest.mark.parametrize(
    ("test", "n"), [pytest.param(rt.spearman, 18, marks=pytest.mark.slow), (rt.kendall, 20)]
)
def test_a_tie_in_each_variable_is_exact_at_the_stated_reach(test, n):
    x, y = np.arange(n).clip(1), np.arange(n).clip(0, n - 2)
    result = test(x, y, alternative="greater", method="exact")
    assert result.exact_pvalue == Fraction(4, math.factorial(n))


@BOTH
def test_a_batch_equals_its_rows(test):
    x, y = np.random.default_rng(0).integers(0, 30, (2, 40, 6)).astype(float)
    x[0, 0], y[1, 1], x[2] = math.nan, math.nan, 4
    batch = test(x, y, axis=1, nan_policy="omit")
    rows = [test(a, b, nan_policy="omit") for a, b in zip(x, y, strict=True)]
    for field in ("statistic", "pvalue", "z", "dropped", "ties"):
        np.testing.assert_array_equal(getattr(batch, field), [getattr(r, field) for r in rows])
    assert rows[0].pvalue == test(x[0, 1:], y[0, 1:]).pvalue and rows[0].sizes == (5,)


@BOTH
@pytest.mark.parametrize("method", ["auto", "approximate", "simulate"])
def test_a_constant_variable_is_no_evidence(test, method):
    for x, y in ([3] * 40, range(40)), (range(4), [1] * 4), ([1], [2]):
        result = test(x, y, method=method)
        assert math.isnan(result.statistic) and result.pvalue == 1 and "p = 1" in str(result)


@BOTH
def test_each_variable_keeps_its_own_kind_of_values(test):
    words = pd.Categorical(["low", "high", "mid", "high"], ["low", "mid", "high"], ordered=True)
    assert test(words, [0.1, 2**70, 0.3, 2**70 + 1]) == test([0, 2, 1, 2], [1, 3, 2, 4])
    assert test([1.01, 1.02, 3, 4], [1, 2, 3, 4], digits=2) == test([1, 1, 3, 4], [1, 2, 3, 4])
    counts = [3, 0, 2, 4]
    x, y = [1, 2, 2, 3], [5, 4, 7, 6]
    expanded = test(np.repeat(x, counts), np.repeat(y, counts))
    assert test(Tally(x, counts), Tally(y, counts)) == expanded
    assert test([1, 1, 2, 2], [1, 2, 3, 3], ties="random", seed=1).ties is False


def test_the_sentence():
    result = rt.spearman(
        [1, 2, 3, 4, None], [1, 3, 4, 9, 0], alternative="greater", nan_policy="omit"
    )
    assert result.describe("dose", "yield") == (
        "Spearman rank correlation test of x = dose and y = yield (4 pairs), one-sided (a positive "
        "association): rho = 1, p = 0.04167 (exact; 1 missing pair dropped)."
    )


@BOTH
def test_refusals(test):
    with pytest.raises(rt.ArgumentError, match="same length; got 3 and 2"):
        test([1, 2, 3], [1, 2])
    with pytest.raises(rt.TooLargeError, match="500 pairs and these ties"):
        test(*np.random.default_rng(0).integers(0, 20, (2, 500)), method="exact")
    with pytest.raises(rt.TooLargeError, match="pairs"):
        rt.distribution(test.__name__, 10**9).level(0.1, tail="upper")
    with pytest.raises(rt.ArgumentError, match="at least two pairs"):
        rt.distribution(test.__name__, 1)


@BOTH
def test_rare_values_in_both_variables_are_simulated(test):
    """Any overlap of the two sets of uncommon values outweighs their order."""
    x, y = np.zeros((2, 5000))
    x[:40], y[39:79] = np.arange(1, 41), np.arange(1, 41)
    x[39], x[0], y[39] = 0.5, 41, 0.5
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rt.ApproximationWarning)
        result = test(x, y, alternative="greater")
    assert result.method == "approximate" and result.standard_error > 0
    assert result.pvalue == approx(stats.hypergeom.sf(0, 5000, 40, 40), rel=0.1)
