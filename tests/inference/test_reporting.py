"""What a result carries for a paper: z, the effect size and its frame. And tallies."""

import copy
import math
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.approximate import exceedances as moments
from ranktables.core.rank_test import CATALOG
from ranktables.inference.inputs import Tally
from tests import listing

X, Y = [1, 3, 3, 4, 4, 6, 6, 7], [1, 1, 2, 3, 4, 5]
DIFFERENCES = [0, 0, 1, -1, 2, 2, -3, 4, 5]
TWO_SAMPLES = [
    name
    for name, test in CATALOG.items()
    if test.study in ("two_samples", "ordered_groups") and test.design_type.most
]


def mean_and_variance(counts):
    total = sum(counts.values())
    mean = Fraction(sum(value * count for value, count in counts.items())) / total
    return mean, sum((value - mean) ** 2 * count for value, count in counts.items()) / total


@pytest.mark.parametrize("test", TWO_SAMPLES)
@pytest.mark.parametrize(("x", "y"), [([1, 3, 3, 7], [0, 1, 1, 2, 5]), ([4, 7], [1, 2, 3, 5])])
def test_z_standardises_over_every_split(test, x, y):
    result = getattr(rt, test)(x, y)
    if CATALOG[test].tails == ("upper",):
        assert result.z is None
        return
    mean, variance = mean_and_variance(listing.conditional(test, x, y))
    assert result.z == approx((listing.statistic(test, x, y) - mean) / math.sqrt(variance))


def test_z_is_what_coin_prints():
    """statistic() of coin's tests, with ties.method = "average-scores"."""
    assert rt.mann_whitney(X, Y).z == rt.rank_sum(X, Y).z == approx(1.44082628798786)
    assert rt.van_der_waerden(X, Y, decimals=None).z == approx(1.46978210055978)
    assert rt.exponential_scores(X, Y).z == approx(1.46550747076075)
    assert rt.ansari_bradley(X, Y).z == 0
    assert rt.mood(X, Y).z == approx(0.204378724417491)
    assert rt.klotz(X, Y, decimals=None).z == approx(0.309411290885619)
    assert rt.signed_rank(DIFFERENCES, zero_method="pratt").z == approx(1.25723711418742)
    assert rt.signed_rank(DIFFERENCES).z == approx(1.27228339451996)


def test_z_of_v_and_of_constant_data():
    x = [39.4, 39.6, 39.8, 40.2, 40.9, 40.9, 41.4, 41.8, 43.6]
    assert rt.riedwyl_v(x, stats.norm(40, 1.15)).z == approx(-14 / math.sqrt(9 * 80 / 12))
    assert math.isnan(rt.mann_whitney([1, 1], [1]).z) and math.isnan(rt.signed_rank([0]).z)


@pytest.mark.parametrize(
    ("m", "ties"), [(4, [1] * 10), (2, [1] * 14), (5, [3, 1, 2, 1, 1, 2, 1]), (8, [1, 6, 2, 2])]
)
@pytest.mark.parametrize("most_pairs", [0, 1000])
def test_the_moments_of_runs_for_large_samples_match_a_listing(m, ties, most_pairs, monkeypatch):
    monkeypatch.setattr(moments, "MOST_PAIRS", most_pairs)
    values = np.repeat(range(len(ties)), ties).tolist()
    formulas = {"haga": moments.signed_run_moments, "sidak_e": moments.shorter_run_moments}
    for test, formula in formulas.items():
        expected = mean_and_variance(listing.conditional(test, values[:m], values[m:]))
        assert formula(m, len(values) - m, np.array(ties)) == approx(expected, abs=1e-11)


def test_the_effect_size_is_positive_where_x_is_larger():
    delta = np.sign(np.subtract.outer(X, Y)).mean()
    for run in (rt.mann_whitney, rt.rank_sum):
        assert run(X, Y, alternative="less").effect_size == approx(delta) and delta > 0
        assert run(Y, X).effect_size_name == "rank-biserial correlation"
    assert rt.signed_rank(DIFFERENCES).effect_size == approx((21.5 - 6.5) / 28)
    assert rt.signed_rank(DIFFERENCES, zero_method="pratt").effect_size == approx(21 / 42)
    assert rt.signed_rank(DIFFERENCES, zero_method="zsplit").effect_size == approx(21 / 45)
    assert (rt.savage(X, Y).effect_size, rt.savage(X, Y).effect_size_name) == (None, None)


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_zsplit_is_scipys(alternative):
    options = {"zero_method": "zsplit", "alternative": alternative}

    def positive_sum(signed):
        return stats.wilcoxon(signed, zero_method="zsplit", alternative="less", method="approx")[0]

    with warnings.catch_warnings(action="ignore"):  # of the p-value, which is not used
        flipped = {"permutation_type": "samples", "alternative": alternative}
        peer = stats.permutation_test([DIFFERENCES], positive_sum, **flipped)
    rt.signed_rank(DIFFERENCES, zero_method="pratt")  # what it caches must not serve zsplit
    ours = rt.signed_rank(DIFFERENCES, **options)
    assert ours.pvalue == approx(peer.pvalue)
    assert ours.statistic == peer.statistic
    assert tuple(rt.signed_rank([0, 0, 0], **options)) == (3, 1)


def test_measures_outlive_the_data_and_survive_copies():
    x, y = np.array(X, float), np.array(Y, float)
    result = rt.mann_whitney(x, y)
    x[:] = 0
    for other in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert other == result and other.z == approx(1.44082628798786)


def test_a_batch_has_the_measures_of_its_rows():
    x, y = np.random.default_rng(0).integers(0, 50, (2, 4, 5, 4)).astype(float)
    x[0, 0, 0] = math.nan
    batch = rt.mann_whitney(x, y, axis=2)
    peer = stats.mannwhitneyu(
        x, y, axis=2, alternative="less", use_continuity=False, method="asymptotic"
    )
    np.testing.assert_allclose(batch.z, stats.norm.ppf(peer.pvalue), atol=1e-12)
    np.testing.assert_allclose(batch.effect_size, peer.statistic / 8 - 1)
    assert batch.to_frame().loc[(2, 3), "z"] == batch.z[2, 3]


def test_one_test_as_a_frame():
    x, y = pd.Series([1, 2, 3, 4, 5], name="old"), pd.Series([10, 11, 12, 40, 50], name="new")
    (row,) = rt.mann_whitney(x, y).to_frame().to_dict("records")
    assert list(row)[:8] == "test m n sizes x y alternative two_sided".split()
    expected = {"x": "old", "y": "new", "sizes": "5x5", "exact_pvalue": "1/126", "effect_size": -1}
    assert row.items() >= (expected | {"estimate": -10, "low": -47, "high": -6}).items()
    (row,) = rt.jonckheere(X, Y, X).to_frame().to_dict("records")
    assert (row["sizes"], row["m"], row["groups"]) == ("8x6x8", None, None)


def test_a_batch_as_a_frame_keeps_its_labels():
    x = pd.DataFrame({"weight": [1, 2, 3], "height": [9, 8, None]})
    y = pd.DataFrame({"weight": [4, 5], "height": [1, 2]})
    frame = rt.mann_whitney(x, y).to_frame()
    assert list(frame.index) == ["weight", "height"]
    assert frame.loc["weight", "pvalue"] == 0.2 and pd.isna(frame.loc["height", "method"])
    omitted = rt.rosenbaum(x.T, y.T.to_numpy(), axis=1, nan_policy="omit", keepdims=True)
    assert omitted.to_frame()["sizes"].to_dict() == {"weight": "3x2", "height": "2x2"}


@pytest.mark.parametrize("test", [*TWO_SAMPLES, "signed_rank", "jonckheere"])
def test_a_tally_gives_what_its_rows_give(test):
    counts = [2, 0, 3, 1, 2]
    tallies = Tally([3, 9, 1, 3, math.nan], counts), Tally([2, 1, 3, 5, 0.5], counts)
    rows = [np.repeat(*tally) for tally in tallies]
    for options in ({}, {"ties": "random", "seed": 1}, {"digits": 1}):
        ours, expected = (
            getattr(rt, test)(*data, nan_policy="omit", **options) for data in (tallies, rows)
        )
        assert ours == expected and ours.dropped == 2
        pd.testing.assert_frame_equal(ours.to_frame(), expected.to_frame())


def test_a_tally_of_hundreds_of_millions_is_not_expanded():
    x, y = Tally([0, 1], [3 * 10**8, 1]), Tally([0, 1], [10**8, 0])
    result = rt.kolmogorov_smirnov_one_sided(x, y, alternative="greater", method="simulate")
    assert result.pvalue == approx(0.75, abs=0.02)


@pytest.mark.parametrize("counts", [[1, -1], [1, 0.5], [1, math.nan], [0, 0], [1]])
def test_bad_counts_get_a_clear_error(counts):
    with pytest.raises(rt.ArgumentError, match="count"):
        rt.mann_whitney(Tally([1, 2], counts), Y)
