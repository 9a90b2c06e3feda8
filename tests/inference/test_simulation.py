"""Monte Carlo p-values, against exact ones."""

import inspect
import math
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.approximate.monte_carlo import watching
from ranktables.core.rank_test import EVERY_TEST, find_test
from ranktables.core.sampling import draw_marks, draw_places, draw_tables

RELEASED = [test for test in rt.TESTS[:20] if test != "jonckheere"]
SHAPES = {
    "untied": ([1, 5, 8, 9, 12], [2, 3, 4, 6, 7, 10, 11]),
    "tied": ([1, 3, 3, 4, 4, 6, 6, 7], [1, 1, 2, 3, 4, 5]),
    "one large group": ([0] * 30 + [3, 4, 6], [0] * 60 + [1, 2, 5, -1]),
    "lopsided": ([7, 70, 95], list(range(90))),
    "one against one": ([2], [1]),
}


def arguments(test, x, y):
    if test == "signed_rank":
        return (np.array([*x, *y]) * np.repeat([1, -1], [len(x), len(y)]),)
    return (x, stats.norm(3, 30).cdf) if test == "riedwyl_v" else (x, y)


def questions(test):
    if test == "kolmogorov_smirnov":
        return [{}]
    two_tails = len(find_test(test).tails) > 1
    distance = [{"two_sided": "distance"}] * two_tails
    return [{}, {"alternative": "less"}, {"alternative": "greater"}, *distance]


@pytest.mark.parametrize("test", RELEASED)
def test_a_simulation_finds_the_exact_p_value(test):
    for shape, (x, y) in SHAPES.items():
        for question in questions(test):
            run, data = getattr(rt, test), arguments(test, x, y)
            exact = run(*data, method="exact", **question)
            found = run(*data, method="simulate", resamples=4000, **question)
            assert (found.method, found.exact_pvalue) == ("simulated", None)
            assert found.statistic == exact.statistic or found.swapped != exact.swapped
            allowed = 4.5 * found.standard_error + 1e-3
            assert found.pvalue == approx(exact.pvalue, abs=allowed), (shape, question)


def test_sums_too_wide_for_a_double_are_equal_when_they_are_equal():
    x, y = [0] * 199 + [2], [0] * 299 + [1]
    found = rt.savage(x, y, alternative="greater", method="simulate", resamples=40_000)
    # x must hold the 2. Without the outcomes equal to this one, it would need the 1 too.
    assert found.pvalue == approx(0.4, abs=0.01)
    assert found.mid_pvalue == approx((0.4 + 0.4 * 199 / 499) / 2, abs=0.01)


def test_the_observed_split_counts_as_one_hit():
    x, y = range(100, 140), range(40)
    found = rt.mann_whitney(x, y, alternative="greater", method="simulate", resamples=99)
    assert (found.pvalue, found.seed) == (1 / 100, None)
    assert found.standard_error == approx(math.sqrt(0.01 * 0.99 / 99))
    assert "simulated with standard error 0.01" in str(found)
    assert rt.mann_whitney(x, y, method="simulate").pvalue == 2 / 10_000
    assert rt.mann_whitney(x, y).standard_error is None


@pytest.mark.parametrize("test", ["mann_whitney", "rosenbaum"])
def test_the_standard_error_is_the_spread_over_seeds(test):
    x, y = [3, 8, 11, 12, 13], [1, 2, 4, 5, 6, 7, 9, 10]
    run = getattr(rt, test)
    found = [run(x, y, method="simulate", resamples=500, seed=seed) for seed in range(300)]
    spread = np.std([one.pvalue for one in found])
    assert np.mean([one.standard_error for one in found]) == approx(spread, rel=0.12)


def test_a_simulation_repeats_and_a_batch_equals_its_rows():
    x, y = np.random.default_rng(0).integers(0, 40, (2, 6, 5)).astype(float)
    x[0, 0] = math.nan
    batch = rt.klotz(x, y, axis=1, method="simulate", resamples=200)
    rows = [rt.klotz(a, b, method="simulate", resamples=200) for a, b in zip(x, y, strict=True)]
    np.testing.assert_array_equal(batch.pvalue, [row.pvalue for row in rows])
    assert batch.standard_error[1:].tolist() == [row.standard_error for row in rows[1:]]
    assert math.isnan(batch.standard_error[0])


def test_ties_broken_at_random_are_broken_alike_in_a_simulation():
    x, y = SHAPES["tied"]
    table = rt.mann_whitney(x, y, ties="random", seed=5)
    found = rt.mann_whitney(x, y, ties="random", seed=5, method="simulate")
    assert (found.statistic, found.seed) == (table.statistic, 5)


def test_memory_is_bounded_and_progress_is_reported():
    seen = []
    x, y = np.arange(30) % 2, np.arange(40) % 2
    rt.mann_whitney(x, y, method="simulate", resamples=10)
    tracemalloc.start()
    with watching(lambda done, most: seen.append((done, most))):
        rt.mann_whitney(x, y, method="simulate", resamples=4_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6  # the keys alone would take 32 MB
    assert len(seen) > 10 and seen == sorted(seen) and seen[-1] == (4_000_000, 4_000_000)


@pytest.mark.parametrize(("places", "taken"), [(5, 2), (9, 2), (12, 3)])
def test_every_subset_of_places_is_equally_likely(places, taken):
    found = draw_places(np.random.default_rng(1), np.tile([taken, 1], 20_000), places)
    assert ((found < places).sum(axis=1) == np.tile([taken, 1], 20_000)).all()
    _, counts = np.unique(np.sort(found[::2], axis=1), axis=0, return_counts=True)
    assert len(counts) == math.comb(places, taken) and stats.chisquare(counts).pvalue > 0.001


def test_every_subset_of_marks_is_equally_likely():
    taken = np.tile([3, 0, 7, 1], 10_000)
    marks = draw_marks(np.random.default_rng(1), taken, 7)
    assert (marks.sum(axis=1) == taken).all()
    _, counts = np.unique(marks[::4], axis=0, return_counts=True)
    assert len(counts) == 35 and stats.chisquare(counts).pvalue > 0.001


def test_a_simulation_of_many_distinct_values_agrees_with_scipy():
    x, y = np.random.default_rng(4).normal(size=(2, 300))
    found = rt.mann_whitney(x, y[:200], alternative="less", method="simulate", resamples=50_000)
    expected = stats.mannwhitneyu(x, y[:200], alternative="less").pvalue
    assert found.pvalue == approx(expected, abs=4 * found.standard_error)


def test_tables_are_drawn_with_their_probabilities():
    rng, ties, sizes = np.random.default_rng(2), [2, 1, 3], [1, 2, 3]
    tables, counts = np.unique(draw_tables(rng, 20_000, ties, sizes), axis=0, return_counts=True)
    expected = 20_000 * stats.random_table(ties, sizes).pmf(tables)
    assert stats.chisquare(counts, expected).pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"resamples": 0}, "resamples must be a whole number"),
        ({"resamples": 10**10}, "from 1 to 1,000,000,000"),
        ({"resamples": 2.5}, "resamples must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"method": "exact", "resamples": 10}, "only for a simulation"),
        ({"method": "approximate", "seed": 1}, "seed is only for"),
    ],
)
def test_bad_options_get_a_clear_error(options, words):
    with pytest.raises(rt.ArgumentError, match=words):
        rt.mann_whitney([1], [2], **{"method": "simulate", **options})


@pytest.mark.parametrize("test", EVERY_TEST)
def test_every_test_takes_the_options_of_a_simulation(test):
    assert {"method", "resamples", "seed"} <= set(inspect.signature(getattr(rt, test)).parameters)
