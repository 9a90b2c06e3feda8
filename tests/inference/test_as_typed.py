"""No tie is lost on the way in: containers, rounding noise, labels, `digits` and `mu`."""

import math
import warnings
from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.inference.typed_numbers import significant, widened

pytestmark = pytest.mark.filterwarnings("error::ranktables.DataWarning")

X, Y = [1.1, 2.3, 3.7, 5.0, 0.4], [1.0, 2.4, 3.1, 4.0, 0.6]
A, B = np.array([[1.3, 2.4, 3.1, 0.7, 5.2, 4.4], [1.2, 2.5, 2.9, 0.9, 4.9, 4.3]])


def singles(values):
    return np.array(values, np.float32)


CONTAINERS = {
    "float32": singles,
    "float16": lambda v: np.array(v, np.float16),
    "big-endian": lambda v: np.array(v, ">f4"),
    "longdouble": lambda v: np.array(v, np.longdouble),
    "longdouble from text": lambda v: np.array(list(map(str, v)), np.longdouble),
    "masked": lambda v: np.ma.array(singles(v)),
    "Float32": lambda v: pd.Series(v, dtype="Float32"),
    "Float64": lambda v: pd.Series(v, dtype="Float64"),
    "bare Float32": lambda v: pd.array(v, dtype="Float32"),
    "index": lambda v: pd.Index(v, dtype="Float32"),
    "sparse": lambda v: pd.Series(singles(v), dtype="Sparse[float32]"),
    "Arrow-backed": lambda v: pd.Series(v, dtype="float32[pyarrow]"),
    "Arrow-backed half": lambda v: pd.arrays.ArrowExtensionArray(pa.array(np.array(v, np.float16))),
    "Arrow": lambda v: pa.array(v, pa.float32()),
    "Arrow in chunks": lambda v: pa.chunked_array([v[:2], v[2:]], pa.float32()),
    "Arrow dictionary": lambda v: pa.array(v, pa.float32()).dictionary_encode(),
    "Arrow decimals": lambda v: pa.array([Decimal(str(each)) for each in v]),
    "scalars": lambda v: list(singles(v)),
    "mixed scalars": lambda v: [*singles(v[:2]), np.float16(v[2]), *v[3:]],
    "deque": lambda v: deque([*singles(v[:2]), *v[2:]]),
    "objects": lambda v: pd.Series([*singles(v[:2]), *v[2:]], dtype=object),
    "decimals": lambda v: [Decimal(str(each)) for each in v],
    "fractions and floats": lambda v: [Fraction(str(v[0])), *v[1:]],
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_what_was_typed(name):
    form = CONTAINERS[name]
    for x, y in ((form(X), form(Y)), (form(X), Y), (X, form(Y))):
        result = rt.signed_rank(x, y)
        assert (*result, result.estimate) == (10.5, 0.5, 0.25)
    assert rt.mann_whitney(form(X), X).statistic == 12.5
    assert rt.mann_whitney(form(X), [1, 2.2, 3.6], mu=0.1).statistic == 7.5
    assert rt.riedwyl_v(form(X), cdf=lambda v: np.clip(v / 5.5, 0, 1)).statistic == 1


@pytest.mark.parametrize(
    "frame",
    [
        lambda v: pd.DataFrame({"a": singles(v), "b": v}),
        lambda v: pd.DataFrame({"a": pd.array(v, "Float32"), "b": pd.array(v, "float32[pyarrow]")}),
        lambda v: pa.table({"a": singles(v), "b": v}),
        lambda v: list(zip(singles(v), v, strict=True)),
    ],
)
def test_each_column_of_a_mixed_frame_is_read_in_its_own_type(frame):
    assert rt.signed_rank(frame(X), frame(Y)).statistic.tolist() == [10.5, 10.5]


def test_gaps_in_a_column_do_not_change_its_other_values():
    for column in (pd.array([1.1, None], "Float32"), pa.array([1.1, None], pa.float32())):
        assert rt.mann_whitney(column, [1.1], nan_policy="omit").statistic == 0.5
    assert rt.mann_whitney(pa.array([2**60 + 1, None]), [2**60], nan_policy="omit").statistic == 1
    assert rt.signed_rank([singles(X), X], [Y, Y], axis=1).statistic.tolist() == [10.5, 10.5]


def test_narrow_floats_widen_to_their_shortest_decimals():
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
    some = np.random.default_rng(0).integers(2**32, size=50_000, dtype=np.uint32).view(np.float32)
    for values in (halves, some, singles(2.0 ** np.arange(-140, 127))):
        values = values[~np.isnan(values)]
        np.testing.assert_array_equal(widened(values), [float(str(value)) for value in values])


@pytest.mark.parametrize("digits", [1, 2, 7, 14, 15])
def test_rounding_to_digits_is_that_of_the_typed_decimals(digits):
    rng = np.random.default_rng(digits)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-40, 40, 3000)
    values = np.concatenate([values, np.arange(1000) / 1000, [2.675, 9.999999999999999e14, 1e23]])
    expected = [float(f"{Decimal(repr(value)):.{digits - 1}e}") for value in values.tolist()]
    np.testing.assert_array_equal(significant(values, digits), expected)


def test_ties_broken_by_a_subtraction_are_reported_and_digits_mends_them():
    with pytest.warns(rt.DataWarning, match="digits=10") as caught:
        assert rt.signed_rank(A - B).pvalue == approx(0.344, abs=5e-4)
    assert [warning.filename for warning in caught] == [__file__]
    assert rt.signed_rank(A - B, digits=10).pvalue == rt.signed_rank(A, B).pvalue == 34 / 64


@pytest.mark.parametrize(
    "call",
    [
        lambda **k: rt.signed_rank((A + 1e5).round(1) - (B + 1e5).round(1), **k),
        lambda **k: rt.signed_rank(singles(A) - singles(B), **k),
        lambda **k: rt.signed_rank((A - B) * 1e-30, **k),
        lambda **k: rt.signed_rank(A - B + 7, np.full(6, 7), **k),
        lambda **k: rt.signed_rank([0.1 + 0.2, 2, 4], [0.3, 1, 1], **k),
        lambda **k: rt.signed_rank([1.3 - 1.2, 0.8 - 0.7, 4], mu=0.1, **k),
        lambda **k: rt.signed_rank([*(A - B), math.nan], nan_policy="omit", **k),
        lambda **k: rt.signed_rank([np.arange(1.0, 7), A - B], axis=1, **k),
        lambda **k: rt.mann_whitney([0.1 + 0.2, 5], [0.3, 1], **k),
        lambda **k: rt.mann_whitney([[7, 5], [0.1 + 0.2, 5]], [0.3, 1], axis=1, **k),
        lambda **k: rt.kolmogorov_smirnov([0.1 / 0.3, 5], [1 / 3, 1], **k),
        lambda **k: rt.jonckheere([0.7 - 0.2], [0.5, 1], [2], **k),
    ],
)
def test_noise_is_found_wherever_it_breaks_a_tie(call):
    with pytest.warns(rt.DataWarning, match="digits=") as caught:
        call()
    assert len(caught) == 1
    advised = int(str(caught[0].message).split("digits=")[1].rstrip("."))
    mended = call(digits=advised)
    assert np.any(mended.ties) or mended.sizes[0] < 3


def test_noise_is_found_in_a_large_sample():
    a, b = np.random.default_rng(0).normal(500, 20, (2, 20_000)).round(2)
    with pytest.warns(rt.DataWarning):
        rt.signed_rank(a - b, method="approximate")
    rt.signed_rank(a, b, method="approximate")


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: singles(rng.normal(size=n)),
        lambda rng, n: singles(rng.normal(100, 1, size=n)),
        lambda rng, n: singles(rng.normal(size=n)).astype(float),
        lambda rng, n: 1e9 + rng.normal(size=n),
        lambda rng, n: 1.7e9 + rng.random(n) / 10,
        lambda rng, n: rng.normal(size=n) - rng.normal(size=n),
        lambda rng, n: rng.lognormal(0, 30, n),
        lambda rng, n: rng.normal(size=n) * (rng.random(n) < 0.1),
        lambda rng, n: rng.normal(size=n).round(2),
        lambda rng, n: (1 + rng.integers(4, size=n) / 1e12).round(12),
        lambda rng, n: 1e15 + rng.integers(3, size=n),
    ],
)
def test_clean_data_raise_no_warning(make):
    rng = np.random.default_rng(1)
    for n, tests in ((4, 100), (30, 20), (20_000, 1)):
        x, y = make(rng, 2 * n * tests).reshape(2, tests, n)
        options = {"axis": 1, "method": "simulate", "resamples": 1}
        assert rt.median(x, y, **options).pvalue.shape == (tests,)
        assert rt.signed_rank(x, y, **options).pvalue.shape == (tests,)


def test_paired_series_in_another_order_are_paired_by_position_with_a_warning():
    x, y = pd.Series(X, list("abcde")), pd.Series(Y, list("edcba"))
    with pytest.warns(rt.DataWarning, match="by position"):
        assert tuple(rt.signed_rank(x, y)) == (10.5, 0.5)
    with pytest.warns(rt.DataWarning, match="row labels"):
        rt.signed_rank(x.to_frame(), y.to_frame())
    with pytest.warns(rt.DataWarning, match="row labels"):
        rt.signed_rank(x.drop("a")[::-1], x.drop("c")[::-1])
    frame = pd.DataFrame({"u": X, "v": Y})
    with pytest.warns(rt.DataWarning, match="column labels"):
        rt.mann_whitney(frame, frame[["v", "u"]])


def test_labels_that_say_nothing_against_the_pairing_raise_no_warning():
    x = pd.Series(X, [0, 1, 2, 3, math.nan])
    with warnings.catch_warnings(record=True) as caught:
        rt.signed_rank(x, pd.Series(Y, x.index.copy()))
        rt.signed_rank(x, pd.Series(Y, range(5, 10)))
        rt.signed_rank(x.iloc[1:], x.iloc[:-1])
        rt.signed_rank(x, Y)
        rt.mann_whitney(x, x[::-1])
    assert not caught


@pytest.mark.parametrize(("base", "digits"), [(0, 10), (0, 2), (1000, 10)])
def test_digits_mends_computed_values_that_equal_mu(base, digits):
    tenths = (base + np.array([1.3, 2.5, 3.1, 4.4])) - (base + np.array([1.2, 2.4, 3.0, 4.3]))
    assert tuple(rt.mann_whitney(tenths, [0, 0, 0, 0], mu=0.1, digits=digits)) == (8, 1)
    for paired in (rt.signed_rank, rt.sign):
        assert paired([*tenths, 5], mu=0.1, digits=digits).sizes == (1,)


def test_events_in_another_order_than_their_times_get_a_warning():
    times, events = pd.Series([1, 2, 3, 4]), pd.Series([1, 1, 0, 0])
    with pytest.warns(rt.DataWarning, match="matched by position"):
        rt.logrank(times, [2.5, 6], events=(events[::-1], [1, 1]))


def test_runs_warns_where_the_median_takes_many_values():
    with pytest.warns(rt.DataWarning, match="quarter of the values equal the median"):
        assert rt.runs([1, 1, 2, 1, 3, 1, 1, 2, 1, 1, 5, 1]).sizes == (4, 0)


def test_mu_is_taken_off_as_typed():
    result = rt.signed_rank([1.1, 0.9, 1.5, 1], mu=1)
    assert (result.statistic, result.sizes, result.ties, result.mu) == (4.5, (3,), True, 1)
    assert result.estimate == rt.signed_rank([1.1, 0.9, 1.5, 1]).estimate
    assert "against a shift of 1:" in str(result)
    assert rt.signed_rank([1.3, 2.5, 9], [1.2, 2.2, 1], mu=0.2).statistic == 4.5
    assert rt.mann_whitney([1.3], [1.2], mu=0.1).statistic == 0.5
    assert rt.mann_whitney([1.3, math.pi], [1.2], mu=0.1).statistic == 1.5
    assert rt.mann_whitney([1], [Fraction(2, 3)], mu=Fraction(1, 3)).statistic == 0.5
    assert rt.mann_whitney([10**30 + 1], [10**30], mu=1).statistic == 0.5
    assert rt.mann_whitney([1e-20, 3e-20], [-1], mu=1).ties is False
    assert rt.mann_whitney([math.inf, -math.inf], [math.inf, 0], mu=0.5).statistic == 1.5
    assert rt.signed_rank([math.inf, 5], [math.inf, 1], mu=1).statistic == 2


def test_mu_agrees_with_scipy_on_shifted_data():
    x, y = np.random.default_rng(3).normal(size=(2, 40, 9))
    x[0, 0] = math.nan
    options = {"axis": 1, "nan_policy": "omit"}
    for ours, peer in ((rt.mann_whitney, stats.mannwhitneyu), (rt.signed_rank, stats.wilcoxon)):
        expected = peer(x - 0.3, y, method="exact", **options).pvalue
        assert ours(x, y, mu=0.3, **options).pvalue == approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mu": math.nan}, "mu must be one finite number"),
        ({"mu": [1, 2]}, "mu must be one finite number"),
        ({"mu": "1"}, "mu must be one finite number"),
        ({"digits": 0}, "digits must be a whole number"),
        ({"digits": True}, "digits must be a whole number"),
    ],
)
def test_bad_options_get_a_clear_error(options, words):
    rt.mann_whitney(X, Y, digits=1)
    with pytest.raises(rt.ArgumentError, match=words):
        rt.mann_whitney(X, Y, **options)


def test_categories_cannot_be_shifted():
    answers = pd.Categorical(["low", "high"], ["low", "high"], ordered=True)
    with pytest.raises(rt.ArgumentError, match="no distances"):
        rt.mann_whitney(answers, answers, mu=1)
