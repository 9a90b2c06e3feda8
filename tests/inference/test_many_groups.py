"""Kruskal-Wallis, against listing every allocation, other programs, and its relatives."""

import json
import math
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.approximate.samplers import GroupSums
from ranktables.core.algorithms import cheapest
from ranktables.core.distributions import FrequencyTable
from ranktables.designs.groups import Allocations
from ranktables.exact import group_sums as algorithms
from ranktables.exact.group_sums import allocated_sums, allocated_sums_cost
from ranktables.inference.inputs import Tally
from tests import listing
from tests.conftest import ROOT

CASES = json.loads((ROOT / "tests" / "reference" / "more_cases.json").read_text())


def h_of(*groups):
    return listing.statistic("kruskal_wallis", *groups)


def listed(groups):
    pooled = [value for group in groups for value in group]
    allocations = Counter(
        tuple(tuple(sorted(group)) for group in allocation)
        for allocation in listing.splits(pooled, list(map(len, groups)))
    )
    counts = Counter()
    for allocation, count in allocations.items():
        counts[h_of(*allocation)] += count
    return counts


def ties_of(values):
    return np.unique(values, return_counts=True)[1]


@pytest.mark.parametrize("seed", range(24))
def test_tied_data_equal_listing_every_allocation(seed):
    rng = np.random.default_rng(seed)
    sizes = [(4, 3), (3, 3, 2), (1, 4, 3), (2, 2, 2, 2), (2, 1, 3, 1), (1, 1, 2, 1, 2)][seed % 6]
    groups = [rng.integers(0, 2 + seed // 4, size).tolist() for size in sizes]
    counts, result = listed(groups), rt.kruskal_wallis(*groups)
    level, middle = listing.p_value(counts, h_of(*groups), "upper")
    assert (result.statistic, result.exact_pvalue) == (float(h_of(*groups)), level)
    assert (result.mid_pvalue, result.sizes) == (float(middle), sizes)
    allocation = Allocations(ties_of(np.concatenate(groups)), sizes)
    unit, total = Fraction(sum(sizes) - 1, allocation.high), sum(counts.values())
    raw = [sum(h**power * c for h, c in counts.items()) / total for power in (1, 2)]
    assert [allocation.moments[0] * unit, allocation.moments[1] * unit**2] == [
        raw[0],
        raw[1] - raw[0] ** 2,
    ]


def assert_same_tails(null, truth):
    assert list(null.numerators) == list(truth.numerators)
    for numerator in [*truth.numerators[:: 1 + len(truth.numerators) // 20], truth.high]:
        found, exact = null.tail(numerator, upper=True), truth.tail(numerator, upper=True).exact
        assert abs(found.fraction() - exact) <= found.error * exact < 1e-10 * exact


@pytest.mark.parametrize(
    ("ties", "sizes"),
    [
        ([1] * 8, (2, 3, 3)),
        ([2, 1, 3, 2], (3, 1, 4)),
        ([1, 3, 1, 3], (2, 2, 2, 2)),
        ([2, 1, 1, 2, 1], (2, 1, 3, 1)),
        ([3, 4], (1, 1, 2, 1, 2)),
    ],
    ids=str,
)
def test_each_algorithm_equals_listing_every_allocation(ties, sizes):
    values = np.repeat(np.arange(len(ties)), ties)
    counts = listed([group.tolist() for group in np.split(values, np.cumsum(sizes)[:-1])])
    allocations = Allocations(np.array(ties), sizes)
    unit, rising = Fraction(sum(sizes) - 1, allocations.high), sorted(counts)
    truth = FrequencyTable([int(h / unit) for h in rising], [counts[h] for h in rising])
    found = list(allocations.algorithms())
    assert len(found) == 3
    for algorithm in found:
        assert_same_tails(algorithm.run(), truth)


@pytest.mark.parametrize(
    ("sizes", "distinct"),
    [((15, 15, 15), 3), ((9, 6, 9), 40), ((7, 7, 11), 8), ((14, 16, 15), 4), ((4, 5, 4, 3), 5)],
)
def test_the_algorithms_agree_with_each_other(sizes, distinct, monkeypatch):
    monkeypatch.setattr(algorithms, "PIECE", 200)
    ties = ties_of(np.random.default_rng(0).integers(0, distinct, sum(sizes)))
    dense, *others = (algorithm.run() for algorithm in algorithms.squares_algorithms(ties, sizes))
    assert dense.total == math.factorial(sum(sizes)) // math.prod(map(math.factorial, sizes))
    assert others
    for null in others:
        assert_same_tails(null, dense)


@pytest.mark.parametrize(
    ("ties", "sizes"),
    [
        ([7, 3, 8, 10, 12], (10, 10, 10, 10)),
        pytest.param([9, 16, 5, 32, 28], (30, 30, 30), marks=pytest.mark.slow),
        pytest.param([1] * 75, (25, 25, 25), marks=pytest.mark.slow),
        pytest.param([1] * 32, (8, 8, 8, 8), marks=pytest.mark.slow),
    ],
)
def test_groups_that_do_not_overlap_are_exact_at_the_stated_reach(ties, sizes):
    groups = np.repeat(np.arange(len(ties)), ties).reshape(len(sizes), -1)
    # Only the groups' order, and which of the equal values go where, leave H as large.
    ways = math.factorial(len(sizes)) * math.prod(map(math.factorial, ties))
    ways //= math.prod(math.factorial(tied) for group in groups for tied in ties_of(group))
    total = math.factorial(sum(sizes)) // math.prod(map(math.factorial, sizes))
    result = rt.kruskal_wallis(*groups)
    assert (result.method, result.pvalue) == ("exact", approx(ways / total, rel=1e-10, abs=0))


def test_the_counts_of_ksamples():
    for row in listing.reference("kruskal_wallis_levels"):
        null = rt.distribution("kruskal_wallis", *map(int, row["sizes"].split("x")))
        region = null.critical_values(float(row["alpha"]))
        assert region.upper == approx(float(row["H"]), abs=5e-7)
        assert region.exact_level == Fraction(int(row["count_ge"]), int(row["total"]))


@pytest.mark.parametrize("case", [case for case in CASES if case["test"] == "kruskal_wallis"])
def test_real_data(case):
    statistic, pvalue = rt.kruskal_wallis(*case["arguments"])
    assert statistic == approx(case["statistic"], abs=1e-8)  # kSamples rounds its sum of squares
    assert pvalue == approx(case["pvalues"]["pvalue"], rel=1e-12)


def test_groups_may_come_in_any_order():
    for sizes in permutations((5, 2, 4, 2)):
        assert rt.distribution("kruskal_wallis", sizes).counts[-1] == 24
    groups = [[1, 9, 4], [2.5, 3], [7, 8, 6, 5]]
    assert len({tuple(rt.kruskal_wallis(*order)) for order in permutations(groups)}) == 1


@pytest.mark.parametrize(
    ("m", "n", "distinct"),
    [
        *((7, 9, 10**9), (30, 12, 5), (400, 300, 10**9), (3, 3000, 3)),
        *((300, 300, 3), (1000, 1000, 30), (300, 50_000, 5), (3000, 3000, 10**4)),
    ],
)
def test_two_groups_are_u_by_distance(m, n, distinct):
    rng = np.random.default_rng(2)
    x, y = rng.integers(0, distinct, m), rng.integers(0, distinct, n)
    found, u = rt.kruskal_wallis(x, y), rt.mann_whitney(x, y, two_sided="distance")
    assert found.method == "exact"
    assert (found.pvalue, found.mid_pvalue) == approx((u.pvalue, u.mid_pvalue), rel=1e-11)
    assert found.statistic == approx(stats.kruskal(x, y).statistic, abs=1e-11)


def test_a_few_values_among_many_zeros_are_exact():
    result = rt.kruskal_wallis([0] * 50_000, [0] * 3000, [0] * 28 + [1, 2])
    assert result.exact_pvalue == Fraction(30 * 29, 53_030 * 53_029)


def test_the_stated_reach_with_ties_has_an_algorithm():
    rng = np.random.default_rng(0)
    designs = [
        (20, 20, 20),
        (18, 19, 20),
        (19, 20, 20),
        *combinations_with_replacement((4, 5, 6), 4),
    ]
    for sizes in [*designs, *combinations_with_replacement((2, 3), 5)]:
        for distinct in (2, 5, sum(sizes) // 2, sum(sizes), 2 * sum(sizes), 8 * sum(sizes)):
            ties = ties_of(rng.integers(0, distinct, sum(sizes)))
            assert cheapest(Allocations(ties, sizes).algorithms()), (sizes, ties)
    for sizes in (30, 30, 30), (10, 10, 10, 10), (8, 9, 10, 10):
        for shares in rng.dirichlet([8] * 5, 15):
            ties = ties_of(rng.choice(5, sum(sizes), p=shares))
            assert cheapest(Allocations(ties, sizes).algorithms()), (sizes, ties)


@pytest.mark.parametrize(
    ("ties", "sizes", "by_table"),
    [
        ([40, 30, 50], (60, 20, 40), True),
        ([1] * 9, (2, 4, 3), False),
        ([30] + [1] * 40, (2, 67, 1), False),
    ],
)
def test_draws_follow_the_counted_distribution(ties, sizes, by_table):
    allocation = Allocations(np.array(ties), sizes)
    assert GroupSums(allocation.ranks, allocation.ties, sizes).by_table == by_table
    null, draws = cheapest(a for a in allocation.algorithms() if a.tabulates).run(), 40_000
    numerators = np.sort(allocation.sampler().draw(np.random.default_rng(0), draws))
    assert set(numerators.tolist()) <= set(null.numerators)
    below = np.array([count / null.total for count in null.below[:-1]])
    assert abs(numerators.searchsorted(null.numerators) / draws - below).max() < 1.63 / math.sqrt(
        draws
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ties", "sizes"),
    [([1] * 108, (35, 36, 37)), ([200] * 5, (300, 300, 400)), ([3000] * 3, (3, 4000, 4997))],
)
def test_a_trusted_curve_is_within_a_tenth(ties, sizes):
    allocation = Allocations(np.array(ties), sizes)
    assert allocation.is_close(0.001)
    rng, draw = np.random.default_rng(0), allocation.sampler().draw
    numerators = np.sort(np.concatenate([draw(rng, 50_000) for _ in range(20)]))
    for level in (0.5, 0.1, 0.01, 0.001):
        numerator = int(numerators[-int(level * len(numerators))])
        assert allocation.curve().tail(numerator, upper=True).value == approx(
            (numerators >= numerator).mean(), rel=0.1
        )


def test_past_the_limit_auto_uses_a_curve_or_draws_and_exact_refuses():
    rng = np.random.default_rng(3)
    smooth, rough = rng.random((4, 80)), [rng.random(size) for size in (2, 3, 20, 30, 40)]
    for groups, simulated in ((smooth, False), (rough, True)):
        with pytest.warns(rt.ApproximationWarning):
            result = rt.kruskal_wallis(*groups)
        assert (result.method, result.standard_error is not None) == ("approximate", simulated)
        assert result.statistic == approx(stats.kruskal(*groups).statistic, rel=1e-12)
        assert result.pvalue == approx(stats.kruskal(*groups).pvalue, rel=0.25)
        with pytest.raises(rt.TooLargeError, match="3 groups of 20"):
            rt.kruskal_wallis(*groups, method="exact")
    with pytest.raises(rt.TooLargeError):
        rt.distribution("kruskal_wallis", 10**9, 10**9, 10**9).critical_values()


def test_the_far_tail_of_large_groups_stays_finite():
    groups = np.arange(300_000).reshape(3, -1)
    result = rt.kruskal_wallis(*groups, method="approximate")
    assert result.statistic == approx(stats.kruskal(*groups).statistic, rel=1e-12)
    assert -300_000 * math.log(3) < result.log_pvalue < -100_000


def test_tallies_effect_size_and_sentence():
    answers = [[3, 0, 1], [1, 2, 2], [0, 1, 4]]
    groups = [np.repeat([1, 2, 3], counts) for counts in answers]
    result = rt.kruskal_wallis(*groups)
    assert tuple(rt.kruskal_wallis(*(Tally([1, 2, 3], c) for c in answers))) == tuple(result)
    assert (result.effect_size, result.z) == (float(h_of(*map(list, groups)) / 13), None)
    assert str(result).startswith("Kruskal-Wallis test of 3 groups (sizes 4, 5 and 5)")


def test_ties_broken_at_random_use_the_table():
    results = [rt.kruskal_wallis([1, 1], [1, 2], [3, 4], ties="random", seed=s) for s in range(20)]
    assert {result.method for result in results} == {"table"}
    assert {result.statistic for result in results} == {
        float(h_of(x, y, [5, 6])) for x, y in [([1, 2], [3, 4]), ([1, 3], [2, 4]), ([2, 3], [1, 4])]
    }


def test_bad_input_is_named():
    with pytest.raises(rt.ArgumentError, match="two or more groups"):
        rt.kruskal_wallis([[1, 2], [3, 4]])
    with pytest.raises(rt.ArgumentError, match="Group 2 is empty"):
        rt.kruskal_wallis([1], [], [2])
    with pytest.raises(rt.ArgumentError, match="only an upper tail"):
        rt.distribution("kruskal_wallis", 3, 3, 3).critical_values(tail="lower")


@pytest.mark.parametrize("method", ["auto", "approximate", "simulate"])
def test_equal_values_have_a_p_value_of_one(method):
    assert tuple(rt.kruskal_wallis([2, 2], [2], [2, 2], method=method)) == (0, 1)


def test_a_refusal_of_very_many_groups_stays_short():
    with pytest.raises(rt.TooLargeError, match="with 3000 groups of 2 to 3 values is past"):
        rt.distribution("kruskal_wallis", [2, 3] * 1500).critical_values()


@pytest.mark.parametrize("sizes", [(5, 10, 142), (2, 3, 4, 90), (3, 4, 5, 5)], ids=str)
def test_the_cost_foresees_the_number_of_states(sizes):
    scores = sorted([0, 3, 7, 12] * (sum(sizes) // 5))
    states = allocated_sums(scores, sizes)[0].shape[1]
    assert 0.3 < states / allocated_sums_cost(scores, sizes)[2] < 1.6
