"""Friedman's and Page's tests, against listing every order, other programs, and their relatives."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.core.algorithms import cheapest
from ranktables.designs.blocks import SquaredTotals, WeightedTotals, ranked, untied_blocks
from tests import listing
from tests.conftest import ROOT

CASES = json.loads((ROOT / "tests" / "reference" / "more_cases.json").read_text())
BOTH = ("friedman", "page")


def mid_ranks(values):
    return [[Fraction(rank) for rank in stats.rankdata(block)] for block in values]


def moments(counts):
    total = sum(counts.values())
    mean = Fraction(sum(value * count for value, count in counts.items())) / total
    return mean, sum((value - mean) ** 2 * count for value, count in counts.items()) / total


@pytest.mark.parametrize("seed", range(16))
def test_tied_data_equal_listing_every_order(seed):
    shape = [(6, 2), (5, 3), (3, 4), (2, 5)][seed % 4]
    values = np.random.default_rng(seed).integers(0, 2 + seed // 4, shape)
    ranks = mid_ranks(values)
    sums = [sum(column) for column in zip(*ranks, strict=True)]
    counts, observed = (
        listing.block_orders("friedman", ranks),
        listing.block_statistic("friedman", ranks, sums),
    )
    result = rt.friedman(*values.T)
    assert (result.statistic, result.sizes) == (float(observed), shape[::-1])
    assert result.exact_pvalue == listing.p_value(counts, observed, "upper")[0]
    squared = SquaredTotals(ranked(values)[1], shape[1])
    assert squared.variance * Fraction(shape[1] - 1, squared.squares) ** 2 == moments(counts)[1]

    counts, observed = (
        listing.block_orders("page", ranks),
        listing.block_statistic("page", ranks, sums),
    )
    for question, options in {
        "upper": {"alternative": "increasing"},
        "lower": {"alternative": "decreasing"},
        "doubled": {},
        "distance": {"two_sided": "distance"},
    }.items():
        result, (level, middle) = (
            rt.page(*values.T, **options),
            listing.p_value(counts, observed, question),
        )
        assert (result.statistic, result.exact_pvalue) == (observed, level)
        assert result.mid_pvalue == approx(float(middle), rel=1e-15)
    mean, variance = moments(counts)
    assert result.z == approx(float(observed - mean) / math.sqrt(variance))


@pytest.mark.parametrize("seed", range(9))
def test_each_algorithm_for_friedman_equals_listing_every_order(seed):
    shape = [(5, 3), (3, 4), (2, 5)][seed % 3]
    values = np.random.default_rng(seed + 1).integers(0, [2, 3, 9][seed // 3], shape)
    counts = listing.block_orders("friedman", mid_ranks(values))
    squared = SquaredTotals(ranked(values)[1], shape[1])
    unit, total = Fraction(shape[1] - 1, squared.squares), sum(counts.values())
    by_sorting, by_index = (algorithm.run() for algorithm in squared.algorithms())
    for null in by_sorting, by_index:
        shares = zip(null.numerators, null.counts, strict=True)
        assert {k * unit: Fraction(count, null.total) * total for k, count in shares} == counts


@pytest.mark.parametrize(("blocks", "treatments", "distinct"), [(60, 3, 4), (26, 4, 3), (32, 5, 2)])
def test_the_algorithms_for_friedman_agree_past_machine_integers(blocks, treatments, distinct):
    values = np.random.default_rng(0).integers(0, distinct, (blocks, treatments))
    algorithms = SquaredTotals(ranked(values)[1], treatments).algorithms()
    truth, by_index, in_doubles = (algorithm.run() for algorithm in algorithms)
    assert (by_index.numerators, by_index.counts) == (truth.numerators, truth.counts)
    for numerator in [*truth.numerators[::50], truth.high]:
        found, exact = in_doubles.tail(numerator, True), truth.tail(numerator, True).exact
        assert abs(found.fraction() - exact) <= found.error * exact < 1e-10 * exact


@pytest.mark.slow
def test_friedman_is_exact_below_the_smallest_double():
    result = rt.friedman(*np.transpose([[1, 2, 3]] * 420))
    assert (result.method, result.log_pvalue) == ("exact", approx(-419 * math.log(6), rel=1e-12))


def test_the_tails_of_suppdists():
    for row in listing.reference("friedman_levels"):
        k, blocks = int(row["k"]), int(row["blocks"])
        value = 12 * Fraction(row["S"]) / (blocks * k * (k + 1))
        assert float(value) == approx(float(row["chi2"]), abs=5e-7)
        level = rt.distribution("friedman", k, blocks).level(value)
        assert level == approx(float(row["p_upper"]), rel=1e-9, abs=0)


def test_pages_table_with_its_errata():
    rows = listing.reference("page_critical")
    for row in rows:
        null = rt.distribution("page", int(row["k"]), int(row["blocks"]))
        assert null.critical_values(float(row["alpha"]), "upper").upper == listing.printed(row, "L")
    assert sum(bool(row["recomputed"]) for row in rows) == 12


@pytest.mark.parametrize("case", [case for case in CASES if case["test"] in BOTH])
def test_real_data(case):
    ((alternative, pvalue),) = case["pvalues"].items()
    options = {} if alternative == "pvalue" else {"alternative": alternative}
    result = getattr(rt, case["test"])(*case["arguments"], **options)
    assert tuple(result) == approx((case["statistic"], pvalue), rel=1e-12)


@pytest.mark.parametrize("shape", [(9, 4), (25, 5), (150, 3)], ids=str)
def test_page_equals_scipy(shape):
    values = np.random.default_rng(0).random(shape) + 0.05 * np.arange(shape[1])
    expected = stats.page_trend_test(values, method="exact")
    result = rt.page(*values.T, alternative="increasing")
    assert tuple(result) == approx((expected.statistic, expected.pvalue), rel=1e-10)


@pytest.mark.parametrize("blocks", [12, 301, 100_000])
def test_two_treatments_are_the_sign_test(blocks):
    x, y = np.random.default_rng(0).integers(0, 4, (2, blocks))
    expected = stats.binomtest(int((x > y).sum()), int((x != y).sum())).pvalue
    for result in (rt.friedman(x, y), rt.page(x, y)):
        assert (result.method, result.pvalue) == ("exact", approx(expected, rel=1e-10))


def test_the_farthest_tails_at_the_stated_reach():
    block = [0, 0, *range(1, 11)]
    result = rt.page(*np.transpose([block] * 100), alternative="increasing")
    assert result.method == "exact"
    assert result.log_pvalue == approx(100 * math.log(2 / math.factorial(12)), rel=1e-12)
    result = rt.friedman(*np.transpose([[1, 2, 3], [1, 1, 2]] * 75))
    assert result.exact_pvalue == Fraction(6, 6**75 * 3**75)


@pytest.mark.parametrize(
    ("kind", "treatments", "blocks"),
    [
        *((SquaredTotals, *s) for s in [(3, 250), (4, 40), (5, 12), (6, 5)]),
        (WeightedTotals, 12, 100),
    ],
)
def test_the_stated_reach_with_ties_has_an_algorithm(kind, treatments, blocks):
    rng = np.random.default_rng(0)
    for distinct in (2, 3, treatments, 2 * treatments, 10 * treatments):
        assert cheapest(
            kind(
                ranked(rng.integers(0, distinct, (blocks, treatments)))[1], treatments
            ).algorithms()
        )
    one_tie_each = rng.random((blocks, treatments))
    one_tie_each[:, 0] = one_tie_each[:, 1]
    assert cheapest(kind(ranked(one_tie_each)[1], treatments).algorithms())


@pytest.mark.parametrize("kind", [SquaredTotals, WeightedTotals])
def test_draws_follow_the_counted_distribution(kind):
    totals = kind({(-2, 0, 2): 2, (-1, -1, 2): 30, (-2, 1, 1): 1}, 3)
    null, draws = totals.algorithms()[0].run(), 40_000
    numerators = np.sort(totals.sampler().draw(np.random.default_rng(0), draws))
    assert set(numerators.tolist()) <= set(null.numerators)
    below = np.array([count / null.total for count in null.below[:-1]])
    assert abs(numerators.searchsorted(null.numerators) / draws - below).max() < 1.63 / math.sqrt(
        draws
    )


@pytest.mark.parametrize(
    "blocks",
    [
        untied_blocks(3, 135),
        {(-1, -1, 2): 400},
        pytest.param(untied_blocks(4, 60), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_trusted_curve_is_within_a_tenth(blocks):
    treatments = len(next(iter(blocks)))
    squared, weighted = SquaredTotals(blocks, treatments), WeightedTotals(blocks, treatments)
    assert squared.is_close(0.001) and weighted.four_moments().is_smooth()
    for totals, curve in ((squared, squared.curve()), (weighted, weighted.four_moments().curve())):
        null = totals.algorithms()[0].run()
        for numerator, below in zip(null.numerators, null.below, strict=False):
            if 0.001 <= (level := 1 - below / null.total) <= 0.5:
                assert curve.tail(numerator, upper=True).value == approx(level, rel=0.1)


def test_past_the_limit_auto_uses_a_curve_or_draws_and_exact_refuses():
    rng = np.random.default_rng(3)
    for shape, simulated in (((8, 200), False), ((12, 4), True)):
        values = rng.random(shape)
        with pytest.warns(rt.ApproximationWarning):
            result = rt.friedman(*values)
        assert (result.method, result.standard_error is not None) == ("approximate", simulated)
        assert result.statistic == approx(stats.friedmanchisquare(*values).statistic, rel=1e-12)
        with pytest.raises(rt.TooLargeError, match=f"{shape[0]} treatments in {shape[1]} blocks"):
            rt.friedman(*values, method="exact")
    for test in BOTH:
        for sizes in [(10**9, 2), (5, 10**9)]:
            for question in ("critical_values", "total"):
                with pytest.raises(rt.TooLargeError):
                    getattr(rt.distribution(test, *sizes), question)()


@pytest.mark.parametrize("test", BOTH)
def test_a_block_with_a_gap_is_dropped_whole_and_counted(test):
    run, values = getattr(rt, test), np.random.default_rng(0).random((3, 7))
    whole = run(*values[:, 2:])
    values[0, 0] = values[1, 0] = values[2, 1] = math.nan
    result = run(*values, nan_policy="omit")
    assert (tuple(result), result.sizes, result.dropped) == (tuple(whole), (3, 5), 2)
    assert "3 treatments in 5 blocks" in str(result) and "2 missing blocks dropped" in str(result)
    assert math.isnan(run(*values).pvalue)


@pytest.mark.filterwarnings("ignore::ranktables.ApproximationWarning")
def test_a_poor_curve_is_not_believed_that_the_tail_is_far_out():
    """Each block has a single 1, and two of the three share a treatment."""
    values = np.zeros((200, 3))
    values[0, :2] = values[1, 2] = 1
    result = rt.friedman(*values)
    assert rt.friedman(*values, method="approximate").pvalue == approx(200**-2)  # the least
    assert result.standard_error and result.pvalue == approx(1 - 199 * 198 / 200**2, rel=0.1)


def test_kendalls_w_is_one_where_all_blocks_agree():
    assert rt.friedman([1, 4, 7], [1, 4, 7], [2, 5, 9], [3, 6, 10]).effect_size == 1
    values = np.random.default_rng(0).integers(0, 5, (4, 9))
    assert rt.friedman(*values).effect_size == approx(stats.friedmanchisquare(*values)[0] / 27)


def test_ties_broken_at_random_use_the_table():
    results = [rt.page([1, 1], [1, 2], [2, 3], ties="random", seed=seed) for seed in range(12)]
    assert {(r.method, r.statistic) for r in results} == {("table", 27), ("table", 28)}


@pytest.mark.parametrize("test", BOTH)
def test_bad_input_is_named(test):
    with pytest.raises(rt.ArgumentError, match=r"one value for each block.*3, 2 and 3"):
        getattr(rt, test)([1, 2, 3], [1, 2], [4, 5, 6])
    with pytest.raises(rt.ArgumentError, match="two or more treatments"):
        getattr(rt, test)([[1, 2, 3], [4, 5, 6]])
    with pytest.raises(rt.ArgumentError, match="at least two treatments"):
        rt.distribution(test, 1, 5)
    with pytest.raises(rt.ArgumentError, match="numbers of treatments and of blocks"):
        rt.distribution(test, 5)


def test_thousands_of_blocks_of_many_treatments_are_refused():
    values = np.random.default_rng(0).integers(0, 5, (100, 4000))
    with pytest.raises(rt.TooLargeError, match="100 treatments in 4000 blocks"):
        rt.friedman(*values, method="exact")


@pytest.mark.parametrize("test", BOTH)
@pytest.mark.parametrize("method", ["auto", "approximate", "simulate"])
def test_blocks_without_a_difference_have_a_p_value_of_one(test, method):
    assert getattr(rt, test)([1, 5], [1, 5], [1, 5], method=method).pvalue == 1
