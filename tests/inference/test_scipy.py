"""Agreement with SciPy's exact tests on untied data."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt

SIZES = [(1, 4), (7, 3), (12, 12), (19, 21), (26, 27)]
ALTERNATIVES = ["less", "greater", "two-sided"]
OPPOSITE = {"less": "greater", "greater": "less", "two-sided": "two-sided"}


def samples(m, n):
    rng = np.random.default_rng(m * n)
    return rng.normal(0.4, 1.5, m), rng.normal(size=n)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("sizes", [*SIZES, (50, 50), (51, 8), (90, 110)], ids=str)
def test_u(sizes, alternative):
    x, y = samples(*sizes)
    theirs = stats.mannwhitneyu(x, y, alternative=alternative, method="exact")
    ours = rt.mann_whitney(x, y, alternative=alternative)
    assert tuple(ours) == approx(tuple(theirs), rel=1e-11)
    assert ours.method == ("table" if max(sizes) <= 50 else "exact")


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("n", [1, 8, 25, 50])
def test_signed_rank(n, alternative):
    x, y = samples(n, n)
    ours = rt.signed_rank(x, y, alternative=alternative)
    assert ours.statistic == stats.wilcoxon(x, y, alternative="greater").statistic
    theirs = stats.wilcoxon(x, y, alternative=alternative, method="exact")
    assert ours.pvalue == approx(theirs.pvalue, rel=1e-11)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("sizes", SIZES[1:], ids=str)
def test_ansari_bradley(sizes, alternative):
    x, y = samples(*sizes)
    # SciPy counts in single precision.
    theirs = stats.ansari(x, y, alternative=alternative)
    assert tuple(rt.ansari_bradley(x, y, alternative=alternative)) == approx(
        tuple(theirs), rel=1e-6
    )


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("sizes", [*SIZES, (200, 150)], ids=str)
def test_smirnov(sizes, alternative):
    x, y = samples(*sizes)
    theirs = stats.ks_2samp(x, y, alternative=OPPOSITE[alternative], method="exact")
    run = rt.kolmogorov_smirnov if alternative == "two-sided" else rt.kolmogorov_smirnov_one_sided
    assert tuple(run(x, y, alternative=alternative)) == approx(tuple(theirs), rel=1e-10)


@pytest.mark.parametrize("nan_policy", ["propagate", "omit"])
@pytest.mark.parametrize("keepdims", [False, True])
@pytest.mark.parametrize(
    ("shapes", "axis"),
    [
        (((6, 3), (8, 3)), 0),
        (((2, 1, 6), (3, 7)), -1),
        (((4, 6, 2), (4, 5, 2)), 1),
        (((3, 4), (2, 5)), None),
        (((3, 2, 4), (2, 2, 3)), (0, 2)),
    ],
)
def test_axis_and_nan_policy(shapes, axis, keepdims, nan_policy):
    x, y = (np.random.default_rng(i).normal(size=shape) for i, shape in enumerate(shapes))
    x.flat[1] = np.nan
    options = {"axis": axis, "keepdims": keepdims, "nan_policy": nan_policy, "method": "exact"}
    for ours, theirs in zip(
        rt.mann_whitney(x, y, **options), stats.mannwhitneyu(x, y, **options), strict=True
    ):
        assert np.shape(ours) == np.shape(theirs)
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def test_the_scipy_style_methods_against_rv_discrete():
    null = rt.distribution("signed_rank", 6)
    counts = [1, 1, 1, 2, 2, 3, 4, 4, 4, 5, 5]
    theirs = stats.rv_discrete(values=(range(22), np.array(counts + counts[::-1]) / 64))
    values, probabilities = np.arange(-1, 23, 0.5), [1 / 64, 0.03, 0.05, 0.5, 0.93, 1]
    for method in ("pmf", "cdf", "sf"):
        assert getattr(null, method)(values).tolist() == getattr(theirs, method)(values).tolist()
    assert null.ppf(probabilities).tolist() == theirs.ppf(probabilities).tolist()
