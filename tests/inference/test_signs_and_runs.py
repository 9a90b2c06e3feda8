"""The sign test and the runs test, on data and in their tables."""

import math
import random
from fractions import Fraction
from functools import partial
from itertools import groupby, permutations, product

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
    published_cases,
)
from tests.listing import printed, reference


def count_runs(sequence):
    return len(list(groupby(sequence)))


@pytest.mark.parametrize("seed", range(10))
def test_every_arrangement_listed(seed):
    rng = random.Random(seed)
    x, y = ([rng.randrange(4) for _ in range(seed + 1)] for _ in "xy")
    signs = [a > b for a, b in zip(x, y, strict=True) if a != b]
    every = [sum(each) for each in product((0, 1), repeat=len(signs))]
    assert_agrees_with_listing(partial(rt.sign, x, y), sum(signs), every)
    tosses = rng.choices("HT", k=min(seed + 1, 8))
    every = [count_runs(order) for order in set(permutations(tosses))]
    assert_agrees_with_listing(partial(rt.runs, tosses), count_runs(tosses), every)


@pytest.mark.parametrize("case", published_cases("sign", "runs"))
def test_published_data(case):
    assert_reproduces(getattr(rt, case["test"]), case)


def test_printed_critical_values():
    for row in reference("sign_critical"):
        null = rt.distribution("sign", int(row["n"]))
        assert null.critical_values(float(row["alpha"]), tail="lower").lower == printed(
            row, "lower"
        )
    for row in reference("runs_critical"):
        null = rt.distribution("runs", int(row["m"]), int(row["n"]))
        values = map(int, row["recomputed"].split() or (row["lower"], row["upper"]))
        found = null.critical_values(0.05, tail="two-sided")
        assert [found.lower, found.upper] == [v if v in null.values else None for v in values], row


@pytest.mark.parametrize(("m", "n"), [(1, 1), (8, 9), (30, 4), (10**6, 10**9)])
def test_closed_moments(m, n):
    null, pooled = rt.distribution("runs", m, n), m + n
    variance = 2 * m * n * (2 * m * n - pooled) / (pooled**2 * (pooled - 1))
    assert (null.mean, null.variance) == approx((1 + 2 * m * n / pooled, variance))
    null = rt.distribution("sign", n)
    assert (null.mean, null.variance) == (n / 2, n / 4)


@pytest.mark.parametrize(("positive", "n"), [(3, 17), (70, 101), (5200, 10**4), (499_000, 10**6)])
@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_sign_agrees_with_scipy(positive, n, alternative):
    result = rt.sign(Tally([2, -1, 0], [positive, n - positive, 5]), alternative=alternative)
    assert result.pvalue == approx(
        stats.binomtest(positive, n, alternative=alternative).pvalue, rel=1e-9
    )
    assert result.method != "approximate" and result.sizes == (n,)
    assert result.effect_size == approx((2 * positive - n) / n)


def test_a_shift_is_taken_off_as_typed():
    assert rt.sign([1.3, 2.4, 0.4], [1.2, 2.3, 0.1], mu=0.1).sizes == (1,)
    assert rt.sign([5, 6, 7, 9], mu=6)[0] == 2
    assert rt.sign([0.1 + 0.2, 2], [0.3, 1], digits=10).sizes == (1,)
    assert rt.sign([math.inf, math.inf, 2**70 + 1], [math.inf, 0, 2**70]).sizes == (2,)


def test_signs_of_ordered_categories():
    x, y = (pd.Categorical(list(w), list("cba"), ordered=True) for w in ("aaba", "bcbc"))
    assert rt.sign(x, y, alternative="greater").exact_pvalue == Fraction(1, 8)
    with pytest.raises(rt.ArgumentError, match="without y needs numbers"):
        rt.sign(x)


@pytest.mark.filterwarnings("ignore:Over a quarter")
def test_the_two_kinds_of_a_sequence():
    expected = rt.runs([1, 1, 0, 0, 0, 1, 0])
    for same in (
        "TTHHHTH",
        iter("TTHHHTH"),
        pd.Series(list("TTHHHTH")),
        pd.Categorical(list("TTHHHTH")),
        np.array(list("TTHHHTH")),
        [True, True, False, False, False, True, False],
        [9.5, 9.5, -3, -3, -3, 9.5, -3],
        [8, 9, 5, 5, 1, 2, 3, 7, 0],
    ):
        assert rt.runs(same) == expected
    assert (expected.statistic, expected.sizes) == (4, (3, 4))
    assert rt.runs([1, 4, 2, 3]).sizes == (2, 2)
    assert tuple(rt.runs([0, 0, 0, 1, 2])) == (1, 1)
    gap = rt.runs(["T", "T", None, "H", "H", "H", "T", "H"], nan_policy="omit")
    assert (gap.pvalue, gap.dropped) == (expected.pvalue, 1)
    with pytest.raises(rt.ArgumentError, match="has 3: 'a', 'b', 'c'"):
        rt.runs("abca")


def test_a_long_sequence_is_exact():
    result = rt.runs(np.arange(10**6) // 500_000, alternative="less", method="exact")
    expected = math.log(2) + 2 * math.lgamma(500_001) - math.lgamma(10**6 + 1)
    assert result.log_pvalue == approx(expected, rel=1e-12)


@pytest.mark.parametrize(("test", "samples"), [(rt.sign, 2), (rt.sign, 1), (rt.runs, 1)])
@pytest.mark.filterwarnings("ignore:Over a quarter")
def test_a_batch_equals_its_rows(test, samples):
    data = np.random.default_rng(0).integers(-2, 3, (samples, 30, 7)).astype(float)
    data[0, 0, 0], data[:, 1] = math.nan, 0
    for nan_policy in ("omit", "propagate"):
        batch = test(*data, axis=1, nan_policy=nan_policy)
        rows = [test(*row, nan_policy=nan_policy) for row in data.transpose(1, 0, 2)]
        for field in ("statistic", "pvalue", "z", "dropped"):
            np.testing.assert_array_equal(getattr(batch, field), [getattr(r, field) for r in rows])


def test_the_sentences():
    assert str(rt.sign([3, 1, 4, 0, 5], [0] * 5)) == (
        "Sign test of x against y (4 nonzero differences), two-sided: S = 4, p = 0.125 "
        "(exact; 1 zero difference left out)."
    )
    assert str(rt.sign([3, 1, 4])).startswith("Sign test of x (3 nonzero differences), two-sided")
    assert rt.runs("HHHHTTTTT", alternative="less").describe("tosses") == (
        "Wald-Wolfowitz runs test of tosses (m = 5 of one kind and n = 4 of the other), one-sided "
        "(too few runs): R = 2, p = 0.01587 (exact)."
    )
