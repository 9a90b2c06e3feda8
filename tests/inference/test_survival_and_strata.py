"""The two tests without tables: the log-rank and van Elteren's."""

import math
import random
from fractions import Fraction
from functools import partial
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.catalog.logrank import MISSING_EVENTS
from ranktables.core.algorithms import cheapest
from ranktables.designs.strata import StratifiedRankSum
from ranktables.inference.inputs import Tally
from tests.inference.arrangements import (
    assert_agrees_with_listing,
    assert_reproduces,
    midranks,
    published_cases,
)

X, Y, EVENTS = [6, 9, 12, 15, 3], [2, 3, 5, 8], ([1, 0, 1, 0, 1], [1, 1, 0, 1])


@pytest.mark.parametrize("case", published_cases("logrank", "van_elteren"))
def test_published_data(case):
    assert_reproduces(getattr(rt, case["test"]), case)


def expected_less_observed(times, events, in_x):
    """Event by event, as a life table gives it."""
    total = Fraction(0)
    for i in range(len(times)):
        at_risk = [j for j, time in enumerate(times) if time >= times[i]]
        total += events[i] * (Fraction(sum(j in in_x for j in at_risk), len(at_risk)) - (i in in_x))
    return total


@pytest.mark.parametrize("seed", range(14))
def test_logrank_with_every_split_listed(seed):
    rng = random.Random(seed)
    m, n, distinct = rng.randint(1, 4), rng.randint(1, 5), rng.choice([2, 4, 1000])
    times = [rng.randrange(distinct) for _ in range(m + n)]
    events = [int(rng.random() < seed / 10) for _ in times]
    every = [expected_less_observed(times, events, x) for x in combinations(range(m + n), m)]
    run = partial(rt.logrank, times[:m], times[m:], events=(events[:m], events[m:]))
    assert_agrees_with_listing(run, every[0], every)
    assert run().statistic == approx(every[0])


def test_logrank_without_censoring_is_the_exponential_scores_test():
    x, y = np.random.default_rng(0).random((2, 12))
    ours, relative = rt.logrank(x, y), rt.exponential_scores(x, y)
    assert ours.exact_pvalue == relative.exact_pvalue
    assert ours.statistic == approx(relative.statistic - 12)


def test_logrank_is_exact_at_its_stated_reach():
    result = rt.logrank(range(22, 44), range(22), alternative="greater", method="exact")
    assert result.exact_pvalue == Fraction(1, math.comb(44, 22))


@pytest.mark.filterwarnings("ignore::ranktables.ApproximationWarning")
@pytest.mark.parametrize("size", [300, 4000])
def test_a_large_logrank_test_is_near_scipys(size):
    rng = np.random.default_rng(size)
    x, y = (
        stats.CensoredData.right_censored(rng.exponential(scale, size), rng.random(size) < 0.3)
        for scale in (1.06, 1)
    )
    ours, theirs = rt.logrank(x, y), stats.logrank(x, y)
    assert ours.z == approx(-theirs.statistic, rel=0.02)
    assert ours.pvalue == approx(theirs.pvalue, rel=0.1)
    with pytest.raises(rt.TooLargeError, match=r"22 \+ 22"):
        rt.logrank(x, y, method="exact")


@pytest.mark.parametrize("events", [2, 3])
def test_the_curve_is_not_trusted_once_every_event_is_in_one_sample(events):
    """The tail then turns on the censored times alone, and the saddlepoint can be far off."""
    table = np.zeros((events + 1, 2, 2), np.int64)
    table[:, 0], table[1:, 1, 0] = 40, 1
    observed = MISSING_EVENTS.observe([table])
    exact, curve = cheapest(observed.algorithms()).run(), observed.approximation()
    keys = [exact.low + (exact.high - exact.low) * step // 100 for step in range(50)]
    tails = [(exact.tail(key).value, curve.tail(key).value) for key in keys]
    far_off = [level for truth, level in tails if truth > 0.001 and abs(level / truth - 1) > 0.1]
    assert far_off and not any(map(observed.is_close, far_off))


def test_refusals_speak_of_ties_only_where_there_are_some():
    x, y = np.random.default_rng(0).random((2, 40))
    with pytest.raises(rt.TooLargeError, match=r"values is past .* 22, with or without ties"):
        rt.logrank(x, y, method="exact")
    with pytest.raises(rt.TooLargeError, match="values and these ties"):
        rt.logrank([*x, x[0]], y, method="exact")


def test_the_ways_to_give_lifetimes():
    expected = rt.logrank(X, Y, events=EVENTS)
    x, y = (
        stats.CensoredData.right_censored(times, np.equal(codes, 0))
        for times, codes in zip((X, Y), EVENTS, strict=True)
    )
    assert rt.logrank(x, y) == rt.logrank(x, Y, events=(None, np.equal(EVENTS[1], 1))) == expected
    tally = rt.logrank(Tally([1, 4, 7], [2, 0, 3]), Y, events=([1, 1, 0], EVENTS[1]))
    assert tally == rt.logrank([1, 1, 7, 7, 7], Y, events=([1, 1, 0, 0, 0], EVENTS[1]))


def test_a_subject_with_a_gap_is_dropped_whole():
    x = np.ma.array([4, math.nan, *X], mask=[1] + [0] * 6)
    run = partial(rt.logrank, x, [*Y, 1], events=([1, 1, *EVENTS[0]], [*EVENTS[1], None]))
    result = run(nan_policy="omit")
    assert tuple(result) == tuple(rt.logrank(X, Y, events=EVENTS)) and result.dropped == 3
    assert math.isnan(run().pvalue)
    with pytest.raises(rt.ArgumentError, match="missing values"):
        run(nan_policy="raise")


def rank_sums(x, y, weights):
    """The stratum's part for every split of it, the observed one first."""
    ranks = midranks([*x, *y])
    divisor = 1 if weights == "equal" else len(ranks) + 1
    return [Fraction(sum(chosen)) / divisor for chosen in combinations(ranks, len(x))]


@pytest.mark.parametrize("weights", ["van_elteren", "equal"])
@pytest.mark.parametrize("seed", range(12))
def test_van_elteren_with_every_split_listed(weights, seed):
    rng = random.Random(seed)
    distinct = rng.choice([2, 4, 1000])
    strata = [
        [[rng.randrange(distinct) for _ in range(rng.randint(s == 0, 3))] for _ in "xy"]
        for s in range(rng.randint(1, 3))
    ]
    every = [sum(parts) for parts in product(*(rank_sums(*s, weights) for s in strata))]
    run = partial(rt.van_elteren, *strata, weights=weights)
    assert_agrees_with_listing(run, every[0], every)
    assert run().statistic == approx(every[0])


@pytest.mark.parametrize("sizes", [[3, 4, 5, 7], [11, 13, 13, 15, 15]], ids=["counts", "doubles"])
def test_all_algorithms_for_strata_agree(sizes):
    rng = np.random.default_rng(1)
    tables = [rng.multinomial(size + 5 * (size > 8), [0.1] * 10).reshape(5, 2) for size in sizes]
    algorithms = StratifiedRankSum([t[t.any(axis=1)] for t in tables], False).algorithms()
    first, *others = (
        algorithm.run() for algorithm in algorithms if algorithm.cost < 1 and cheapest([algorithm])
    )
    assert len(others) > 2
    for key in np.linspace(first.low, first.high, 7).astype(int).tolist():
        for null, upper in product(others[:4], (False, True)):
            a, b = null.tail(key, upper), first.tail(key, upper)
            assert a.value == approx(b.value, rel=a.error + b.error + 1e-15, abs=0)


@pytest.mark.parametrize(
    "sizes", [[(50, 50)] * 4, [(5, 5)] * 20, [(9, 10), (10, 10), (11, 10), (10, 12), (12, 12)]]
)
def test_van_elteren_is_exact_at_its_stated_reach(sizes):
    strata = [(np.arange(m).clip(1) + 100, np.arange(n)) for m, n in sizes]
    result = rt.van_elteren(*strata, alternative="greater", method="exact")
    assert result.pvalue * math.prod(math.comb(m + n, m) for m, n in sizes) == approx(1, rel=1e-9)


def test_relatives_of_van_elteren():
    x, y = np.random.default_rng(2).integers(0, 12, (2, 150))
    one, w = rt.van_elteren((x, y), ([1, 2], []), weights="equal"), rt.rank_sum(x, y)
    assert (one.statistic - 3, one.pvalue) == approx(tuple(w), rel=1e-9)
    pairs = rt.van_elteren(*(([a], [b]) for a, b in zip(x, y, strict=True)))
    assert pairs.pvalue == approx(rt.sign(x, y).pvalue, rel=1e-9)


def test_gaps_shifts_and_tallies_stay_in_their_strata():
    expected = rt.van_elteren(([3, 4], [1, 3]), ([30, 50, 50], [10, 40]))
    gaps = rt.van_elteren(
        ([None, 3, 4], [1, 3]), ([None], []), ([30, 50, 50], [10, None, 40]), nan_policy="omit"
    )
    assert tuple(gaps) == tuple(expected) and (gaps.dropped, gaps.sizes) == (3, (5, 4))
    shifted = rt.van_elteren(([3.3, 4.3], [1, 3]), ([30, 50, 50], [10, 40]), mu=0.3)
    assert tuple(shifted) == tuple(expected)
    assert rt.van_elteren(([3, 4], [1, 3]), (Tally([50, 30], [2, 1]), [10, 40])) == expected


@pytest.mark.parametrize("method", ["auto", "approximate", "simulate"])
def test_data_with_no_information(method):
    assert tuple(rt.logrank(X, Y, events=([0] * 5, [0] * 4), method=method)) == (0, 1)
    assert rt.van_elteren(([1, 2], []), ([], [3]), ([4], [4, 4]), method=method).pvalue == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rt.logrank(X, Y, events=([1, 2, 1, 1, 1], None)), "1 for an event.*x has 2"),
        (lambda: rt.logrank(X, Y, events=(None, [1])), "y has 4 times but 1 event code"),
        (lambda: rt.logrank(X, Y, events=[1, 0]), "pair of lists"),
        (lambda: rt.logrank(X, Y, events=EVENTS[0]), "pair of lists"),
        (lambda: rt.logrank(X, Y, events=(list("ddada"), None)), "x's events holds text"),
        (lambda: rt.logrank([X, X], Y), "one-dimensional"),
        (lambda: rt.logrank(stats.CensoredData([1], left=[2]), Y), "only right censoring"),
        (lambda: rt.logrank(stats.CensoredData(X), Y, events=EVENTS), "its own events"),
        (lambda: rt.van_elteren(), "one or more strata"),
        (lambda: rt.van_elteren([1, 2], [3, 4]), "Stratum 1 must be a pair of samples"),
        (lambda: rt.van_elteren((X, Y), (X, Y, X)), "Stratum 2 must be a pair of samples"),
        (lambda: rt.van_elteren((X, Y), (X, ["a"])), "y in stratum 2 holds text"),
        (lambda: rt.van_elteren((X, []), (Y, [])), "y is empty in every stratum"),
        (lambda: rt.van_elteren(([], [])), "x is empty in every stratum"),
        (lambda: rt.van_elteren((X, Y), weights="size"), "weights"),
        (lambda: rt.distribution("logrank", 5, 5), "has no table"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(rt.ArgumentError, match=words):
        call()


def test_the_sentences():
    result = rt.logrank([3, 4, 5], [1, 2], events=([0, 0, 0], [1, 1]), alternative="greater")
    assert result.describe("new", "old").startswith(
        "Log-rank test of x = new (m = 3) against y = old (n = 2), one-sided (new tends to last "
        "longer than old): E - O = 1.350, p = 0.1 (exact"
    )
    assert str(rt.van_elteren(([3, 4], [1, 2]), ([2, 2], [1]))) == (
        "Van Elteren test of x (m = 4) against y (n = 3) within strata, two-sided, with the usual "
        "weights: W = 2.650, p = 0.1111 (exact, given the ties)."
    )
