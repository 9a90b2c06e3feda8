"""Hodges-Lehmann estimates and intervals, against listing every difference."""

import math
from fractions import Fraction
from statistics import median

import numpy as np
import pytest
from scipy import stats

import ranktables as rt
from ranktables.inference import pair_sums
from ranktables.inference.intervals import ManyShifts
from ranktables.inference.pair_sums import PairSums, tallied

SHAPES = {
    "continuous": lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-8, 9, n),
    "normal": lambda rng, n: rng.normal(size=n),
    "tiny and vast": lambda rng, n: rng.normal(size=n) * 10.0 ** rng.choice([-320, 0, 306], n),
    "ratings": lambda rng, n: rng.integers(1, 6, n),
    "cents": lambda rng, n: rng.integers(-40, 40, n).astype(float),
    "mostly zero": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.3),
    "infinite": lambda rng, n: np.append(rng.normal(size=n), [np.inf, -np.inf, np.inf]),
    "huge": lambda rng, n: np.array([10**30 + int(v) for v in rng.integers(0, 99, n)], object),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("fewest_smooth", [2, 1000])
def test_the_search_finds_the_sums_that_sorting_finds(shape, paired, fewest_smooth, monkeypatch):
    monkeypatch.setattr(pair_sums, "FEWEST_SMOOTH", fewest_smooth)
    monkeypatch.setattr(pair_sums, "MOST_LISTED", 5)
    monkeypatch.setattr(pair_sums, "PROBES", 16)
    rng = np.random.default_rng(3)
    x, y = SHAPES[shape](rng, 40), SHAPES[shape](rng, 25)
    left, right = x.tolist(), y.tolist()
    sums = [a + b for i, a in enumerate(left) for b in (left[i:] if paired else right)]
    sums = sorted(0 if s != s else s for s in sums)
    search = PairSums(tallied(x, None), None if paired else tallied(y, None))
    ranks = [*range(0, len(sums), 23), *range(400, 460), *range(460, 400, -1), len(sums) - 1]
    assert [search.smallest(rank) for rank in ranks] == [sums[rank] for rank in ranks]


@pytest.mark.parametrize("draw", ["normal", "standard_cauchy", "exponential"])
def test_the_estimate_of_large_samples_has_half_the_differences_on_each_side(draw):
    rng = np.random.default_rng(0)
    x, y = (np.sort(getattr(rng, draw)(size=size)) for size in (30_001, 20_001))
    shift = rt.mann_whitney(x, y).estimate
    near = y.searchsorted(x - shift).clip(3, len(y) - 3)[:, None] + np.arange(-3, 3)
    below = (len(y) - 1 - near[:, -1]).sum() + (x[:, None] - y[near] < shift).sum()
    assert below == len(x) * len(y) // 2


def test_shifts_are_those_of_the_values_as_typed():
    assert rt.mann_whitney([0.3], [0.1]).estimate == 0.2
    assert rt.mann_whitney(np.float32([0.3]), np.float32([0.1])).estimate == 0.2
    assert rt.signed_rank([100.3, 100.4], [100.1, 100.3]).estimate == 0.15


@pytest.mark.parametrize("paired", [False, True])
def test_a_batch_with_gaps(paired):
    rng = np.random.default_rng(4)
    x, y = rng.normal(size=(2, 30, 7)).round(1)
    gone = [rng.random((30, 7)) < 0.15 for _ in "xy"]
    gone[1] = gone[0] if paired else gone[1]
    found = ManyShifts([x, y], gone, np.arange(30) > 0, paired).estimates()
    assert math.isnan(found[0])
    for row in range(1, 30):
        a, b = (
            [Fraction(str(v)) for v in s[row][~g[row]]] for s, g in zip((x, y), gone, strict=True)
        )
        if paired:
            d = [p - q for p, q in zip(a, b, strict=True)]
            shifts = [(p + q) / 2 for i, p in enumerate(d) for q in d[i:]]
        else:
            shifts = [p - q for p in a for q in b]
        assert found[row] == float(median(shifts))


@pytest.mark.parametrize("times", [1, 10**10])
def test_tallies_are_not_expanded(times):
    # The differences are -1, 1, 3, 5, with weights 1, 2, 2, 4 of 9: the median is 3.
    values = [np.array([[1, 5]]), np.array([[0, 2]])]
    counts = [np.array([1, 2], np.int64) * times, np.array([2, 1], np.int64) * times]
    assert ManyShifts(values, None, np.ones(1, bool), False, counts).estimates() == [3]


def test_a_large_interval_ends_where_scipy_starts_to_reject():
    rng = np.random.default_rng(5)
    x, y = rng.normal(size=(2, 2000))
    result = rt.mann_whitney(x, y, method="approximate")
    for end in result.confidence_interval(0.9):
        assert stats.mannwhitneyu(x - end, y).pvalue == pytest.approx(0.1, abs=1e-4)
