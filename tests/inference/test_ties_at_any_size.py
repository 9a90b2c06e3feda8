"""Tied data get exact answers at any size, checked against closed forms and other algorithms."""

import json
import math
import random
from fractions import Fraction
from itertools import product
from pathlib import Path

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from benchmarks.accuracy.grid import SHAPES, SIZES, dealt
from ranktables.core.rank_test import CATALOG
from ranktables.exact import enumeration as many_pools
from ranktables.exact.lattice_paths import GapGrid, GroupSteps
from tests import listing
from tests.inference.arrangements import QUESTIONS

CASES = json.loads((Path(__file__).parents[1] / "reference" / "sparse_cases.json").read_text())


def expanded(text):
    values = []
    for word in text.split():
        value, _, times = word.partition("*")
        first, _, last = value.partition("..")
        values += list(range(int(first), int(last or first) + 1)) * int(times or 1)
    return values


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["test"])
def test_sparse_data_are_exact(case):
    samples = map(expanded, case["samples"])
    result = getattr(rt, case["test"])(*samples, alternative=case["alternative"])
    assert (result.method, result.pvalue) == ("exact", approx(case["pvalue"], rel=1e-9))


def log_hypergeometric_tail(least, ones, m, n):
    """log P(at least `least` of the ones are among the m), summed until the terms vanish."""
    with mpmath.workdps(30):
        ways = mpmath.binomial(m, least) * mpmath.binomial(n, ones - least)
        total = term = ways / mpmath.binomial(m + n, ones)
        for k in range(least, min(m, ones)):
            term *= mpmath.mpf((m - k) * (ones - k)) / ((k + 1) * (n - ones + k + 1))
            total += term
            if term < total * 1e-20:
                break
        return float(mpmath.log(total))


@pytest.mark.parametrize("test", ["mann_whitney", "median", "savage", "van_der_waerden"])
@pytest.mark.parametrize(
    ("m", "n", "in_x", "in_y"),
    [
        (100_000, 100_000, 40_010, 40_000),
        (100_000, 100_000, 41_000, 40_000),
        (100_000, 100_000, 60_000, 40_000),
        (3, 50_000, 3, 500),
        (50_000, 300, 500, 0),
    ],
)
def test_two_values_are_hypergeometric_at_the_largest_sizes(test, m, n, in_x, in_y):
    x, y = np.arange(m) < in_x, np.arange(n) < in_y
    result = getattr(rt, test)(x * 1, y * 1, alternative="greater", method="exact")
    right = log_hypergeometric_tail(in_x, in_x + in_y, m, n)
    assert result.log_pvalue == approx(right, abs=1e-9, rel=1e-12)


@pytest.mark.parametrize("positive", [30_001, 30_500, 50_000])
@pytest.mark.parametrize("zero_method", ["wilcox", "pratt"])
def test_differences_of_one_size_are_binomial_at_100000_pairs(positive, zero_method):
    differences = np.repeat([1, 0, -1], [positive, 40_000, 60_000 - positive])
    result = rt.signed_rank(differences, alternative="greater", zero_method=zero_method)
    term = tail = math.comb(60_000, positive)
    for k in range(positive, positive + 1500):
        term = term * (60_000 - k) // (k + 1)
        tail += term
    assert result.method == "exact"
    assert result.log_pvalue == approx(math.log(tail) - 60_000 * math.log(2), abs=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_signed_ranks_of_100000_pairs_are_exact(shape):
    x, y = dealt(shape, 100_000, 100_000, 2)
    result = rt.signed_rank(x, y)
    assert result.method == "exact"
    assert result.pvalue == approx(stats.wilcoxon(x, y).pvalue, rel=0.02)


def grid():
    for shape, (m, n) in product(SHAPES, SIZES):
        is_quick = (m, n) in ((100, 100), (10_000, 10_000), (3, 3000))
        yield pytest.param(shape, m, n, marks=() if is_quick else pytest.mark.slow)


@pytest.mark.parametrize(("shape", "m", "n"), list(grid()))
def test_the_grid_is_exact_and_its_two_tails_add_up(shape, m, n):
    x, y = dealt(shape, m, n, 1.5)
    greater = rt.mann_whitney(x, y, alternative="greater", method="exact")
    # Reversing the order and the samples gives the complement by other scores.
    less = rt.rank_sum(-y, -x, alternative="less", method="exact")
    assert greater.mid_pvalue + less.mid_pvalue == approx(1, abs=2e-9)
    x, y = dealt(shape, n, m, -12)
    far = rt.mann_whitney(x, y, two_sided="distance", method="exact")
    # It holds the observed value's own tail, and keeps to Chebyshev's bound.
    assert rt.mann_whitney(x, y, alternative="less").log_pvalue <= far.log_pvalue + 1e-9
    assert far.pvalue <= 1 / far.z**2


@pytest.mark.slow
@pytest.mark.parametrize("test", [name for name in rt.TESTS[:20] if name != "riedwyl_v"])
def test_the_stated_reach_is_reached(test):
    """Some costs show only as the work goes on, so nothing but an answer proves the reach."""
    entry, rng = CATALOG[test], np.random.default_rng(0)
    groups, size = entry.statistic.samples or 3, entry.reach.tied or 10**5
    cases = [
        list(rng.integers(0, d, (groups, size)) - d // 3) for d in (2, 5, size // 2, 30 * size)
    ]
    if test in ("median", "ansari_bradley", "mood", "klotz", "fisher_yates"):
        cases = [dealt(shape, size, size, z) for shape in SHAPES for z in (0.5, -4)]
    for samples in cases[: 2 if size >= 10_000 and len(cases) == 4 else None]:
        assert getattr(rt, test)(*samples, method="exact").method in ("exact", "table")


def test_changes_that_are_mostly_zero_are_exact():
    rng = np.random.default_rng(5)
    changes = np.where(rng.random(3250) < 0.91, 0, rng.integers(-50, 50, 3250))
    x, y = changes[:550], changes[550:]
    exact = rt.mann_whitney(x, y, alternative="less", method="exact")
    drawn = rt.mann_whitney(x, y, alternative="less", method="simulate", resamples=20_000)
    assert exact.pvalue == approx(drawn.pvalue, abs=4 * drawn.standard_error)


def test_one_tie_at_large_sizes_is_the_mixture_of_three_untied_distributions():
    """With the two lowest values tied, U is an untied U plus a constant, given how they fall."""
    m, n, rng = 700, 900, np.random.default_rng(0)
    values = rng.permutation(np.arange(m + n).clip(min=1))
    result = rt.mann_whitney(values[:m], values[m:], alternative="less")
    right = 0
    for in_x in range(3):
        in_y = 2 - in_x
        rest = math.floor(result.statistic - in_x * in_y / 2 - in_y * (m - in_x))
        level = rt.distribution("mann_whitney", m - in_x, n - in_y).level(rest, "lower")
        right += stats.hypergeom.pmf(in_x, m + n, 2, m) * level
    assert (result.method, result.pvalue) == ("exact", approx(right, rel=1e-9))


@pytest.mark.parametrize("test", ["mann_whitney", "median", "ansari_bradley", "mood", "klotz"])
@pytest.mark.parametrize("sizes", [(3, 7), (8, 2)], ids=str)
def test_a_tied_batch_agrees_with_listing_every_split(test, sizes):
    rows = np.random.default_rng(sizes).integers(0, 4, (12, sum(sizes)))
    x, y = rows[:, : sizes[0]], rows[:, sizes[0] :]
    nulls = [listing.conditional(test, list(a), list(b)) for a, b in zip(x, y, strict=True)]
    seen = [listing.statistic(test, list(a), list(b)) for a, b in zip(x, y, strict=True)]
    tails = {"less": "lower", "greater": "upper"}
    if test == "ansari_bradley":
        tails = {"less": "upper", "greater": "lower"}
    for name, options in QUESTIONS.items():
        found = getattr(rt, test)(x, y, axis=1, **options)
        question = tails.get(name, name)
        right = [listing.p_value(*each, question) for each in zip(nulls, seen, strict=True)]
        levels, middles = np.array(right, float).T
        assert list(found.pvalue) == approx(levels, rel=1e-14)
        assert list(found.mid_pvalue) == approx(middles, rel=1e-14)


def test_ratings_counted_together_agree_with_one_at_a_time(monkeypatch):
    rows = np.random.default_rng(1).integers(1, 6, (40, 50))
    x, y = rows[:, :10], rows[:, 10:]
    together = [rt.mann_whitney(x, y, axis=1, **options) for options in QUESTIONS.values()]
    monkeypatch.setattr(many_pools, "MOST_POOLED", 0)
    for found, options in zip(together, QUESTIONS.values(), strict=True):
        right = rt.mann_whitney(x, y, axis=1, **options)
        assert list(found.pvalue) == list(right.pvalue)
        assert list(found.mid_pvalue) == approx(list(right.mid_pvalue), rel=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_smirnovs_steps_by_group_keep_to_their_bound(seed):
    rng, absolute = random.Random(seed), seed % 2 == 0
    m, n = [(3, 400), (40, 300), (150, 151)][seed % 3]
    ties = np.diff([0, *sorted(rng.sample(range(1, m + n), rng.choice([1, 2, 4, 29]))), m + n])
    gaps = [1, *(int(m * n * share) for share in (0.03, 0.1, 0.3, 0.6, 0.9))]
    within, total = (
        GapGrid(m, n, ties, absolute).count_within(np.array(gaps) - 1),
        math.comb(m + n, m),
    )
    for gap, count in zip(gaps, within, strict=True):
        found, right = GroupSteps(m, n, ties, absolute).tail(gap, True), 1 - Fraction(count, total)
        assert abs(found.fraction() - right) <= Fraction(found.error) * right
        assert found.error < 1e-9


def test_smirnov_with_two_values_is_hypergeometric_at_the_largest_size():
    x, y = np.arange(100_000) < 40_700, np.arange(100_000) < 40_000
    result = rt.kolmogorov_smirnov_one_sided(x * 1, y * 1, alternative="greater", method="exact")
    right = log_hypergeometric_tail(40_700, 80_700, 100_000, 100_000)
    assert result.log_pvalue == approx(right, abs=1e-9)


def test_past_the_limits_exact_refuses_and_auto_warns():
    x, y = dealt("30 values", 300, 300, 1)
    with pytest.raises(rt.TooLargeError, match="work limit"):
        rt.savage(x, y, method="exact")
    with pytest.warns(rt.ApproximationWarning):
        assert rt.savage(x, y).method == "approximate"


def test_the_three_largest_of_many_values_are_exact():
    """The tilt is then too steep for runs of values to stand in for them."""
    result = rt.mann_whitney([20_000, 20_001, 20_002], [0, *range(19_999)], alternative="greater")
    assert result.method == "exact"
    assert result.pvalue == pytest.approx(1 / math.comb(20_003, 3), rel=1e-9, abs=0)
