"""Power, sample sizes, rank orders and optimal tests."""

import math
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import ranktables as rt
from tests import listing

lehmann = rt.lehmann


def orders(m, n):
    return ["".join("10"[i in xs] for i in range(m + n)) for xs in combinations(range(m + n), m)]


def order_probability(samples, deltas):
    """Savage's formula for the order in which the samples' ranks fall."""
    labels = [label for _, label in sorted((v, i) for i, s in enumerate(samples) for v in s)]
    top = math.prod(
        math.factorial(len(s)) * d ** len(s) for s, d in zip(samples, deltas, strict=True)
    )
    return Fraction(top) / math.prod(
        sum(deltas[g] for g in labels[: i + 1]) for i in range(len(labels))
    )


def rejection(test, samples, alpha, upper, randomized):
    regions, place = listing.one_tail(listing.null(test, tuple(map(len, samples))), alpha, upper)
    (_, inside), (boundary, through) = regions[place : place + 2]
    value = listing.statistic(test, *samples)
    if value == boundary:
        return randomized * (alpha - inside) / (through - inside)
    return (value > boundary) == upper


@pytest.mark.parametrize("test", [*listing.TWO_SAMPLE, "jonckheere"])
def test_power_against_listing_every_order(test):
    trend, alpha = test == "jonckheere", Fraction(3, 20)
    sizes, deltas = ((2, 3, 2), (1, Fraction(3, 2), 4)) if trend else ((3, 5), (1, Fraction(5, 2)))
    sides = {"less": [False], "greater": [True], "two-sided": [False, True]}
    if test == "kolmogorov_smirnov":
        sides = {"two-sided": [True]}
    for (alternative, directions), randomized in product(sides.items(), (False, True)):
        expected = 0
        for samples in listing.splits(range(sum(sizes)), sizes):
            rejects = 0
            for greater in directions:
                view, upper = samples, greater != (test == "ansari_bradley")
                if test in listing.UPPER_ONLY:
                    view, upper = samples[:: 1 if greater else -1], True
                rejects += rejection(test, view, alpha / len(directions), upper, randomized)
            expected += min(rejects, 1) * order_probability(samples, deltas)
        if trend:
            alternative = {"less": "decreasing", "greater": "increasing"}.get(
                alternative, alternative
            )
        options = {"alpha": 0.15, "alternative": alternative, "randomized": randomized}
        found = rt.power(test, *sizes, delta=deltas if trend else 2.5, **options)
        assert found == approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("test", listing.TWO_SAMPLE)
def test_randomized_power_is_alpha_at_the_null_and_never_beats_the_most_powerful_test(test):
    options = {
        "alternative": "two-sided" if test == "kolmogorov_smirnov" else "less",
        "randomized": True,
    }
    for name, points in (("delta", [1, 1.5, 4, 30]), ("shift", [0, 0.3, 1, 3])):
        curve = rt.power(test, 6, 6, **{name: points}, **options)
        assert curve[0] == approx(0.05, abs=1e-11)
        for point, power in zip(points, curve, strict=True):
            assert power <= lehmann.most_powerful(6, 6, 0.05, **{name: point}).power + 1e-11


@pytest.mark.parametrize(
    ("test", "size", "effect"),
    [
        ("mann_whitney", 50, {"delta": [1, 1.6]}),
        ("fisher_yates", 20, {"delta": [1, 2]}),
        ("savage", 12, {"delta": [1, 2.5]}),
        ("exponential_scores", 8, {"shift": [0, 1.2]}),
        ("mann_whitney", 25, {"shift": [0, 0.7]}),
        ("jonckheere", 12, {"delta": [[1, 1, 1], [3, 2, 1]]}),
    ],
    ids=str,
)
def test_the_large_sample_power_is_near_the_exact_one_at_large_sizes(test, size, effect):
    sizes, alternative = (
        ((size,) * 3, "decreasing") if test == "jonckheere" else ((size,) * 2, "less")
    )
    exact, approximate = (
        rt.power(test, *sizes, alternative=alternative, randomized=True, method=method, **effect)
        for method in ("exact", "approximate")
    )
    assert exact[0] == approx(0.05, abs=1e-11) and 0.4 < exact[1] < 0.9
    assert approximate == approx(exact, abs=0.02)


@pytest.mark.parametrize(
    ("test", "sizes", "alpha"),
    [
        ("savage", (3, 50), 0.01),
        ("savage", (200, 2), 0.01),
        ("savage", (10, 10), 0.0001),
        ("mann_whitney", (3, 600), 0.001),
        ("mann_whitney", (30, 30), 1e-6),
        ("median", (300, 8), 0.05),
    ],
    ids=str,
)
@pytest.mark.slow
def test_approximate_power_holds_for_lopsided_sizes_and_far_tails(test, sizes, alpha):
    options = {"alpha": alpha, "alternative": "two-sided", "delta": np.geomspace(0.01, 100, 9)}
    exact, approximate = (
        rt.power(test, *sizes, method=m, **options) for m in ("exact", "approximate")
    )
    assert approximate == approx(exact, abs=0.05)


def test_one_value_against_a_huge_sample_has_the_power_of_a_known_quantile():
    shifts = np.array([1, 2, 3])
    options = {"alpha": 0.01, "alternative": "less", "method": "approximate"}
    found = rt.power("mann_whitney", 1, 50_000, shift=shifts, **options)
    assert found == approx(stats.norm.cdf(stats.norm.ppf(0.01) + shifts), abs=0.001)


def normal_integral(integrand):
    return integrate.quad(integrand, -9, 15, points=range(-4, 9), epsabs=1e-13, limit=300)[0]


@pytest.mark.parametrize(("n", "shift"), [(19, 1), (399, 3), (399, 6)])
@pytest.mark.slow
def test_power_under_a_shift_with_one_x_is_a_single_integral(n, shift):
    below = (n + 1) // 20 - 1  # the test rejects when at most this many y lie below x
    right = normal_integral(
        lambda t: stats.norm.pdf(t) * stats.binom.cdf(below, n, stats.norm.cdf(t - shift))
    )
    assert rt.power("mann_whitney", 1, n, alternative="less", shift=shift) == approx(
        right, abs=1e-10
    )


@pytest.mark.slow
def test_e_keeps_its_size_in_large_samples():
    for sizes, null in (((88, 88), {"shift": 0}), ((50, 50), {"delta": 1})):
        found = rt.power(
            "sidak_e", *sizes, alternative="less", randomized=True, method="exact", **null
        )
        assert found == approx(0.05, abs=1e-10)


def test_past_the_limits_power_warns_or_refuses():
    with pytest.warns(rt.ApproximationWarning):
        found = rt.sample_size("mann_whitney", power=0.8, alternative="two-sided", shift=0.5)
    # The t test needs 64, and U's efficiency is 3 / pi.
    assert found.method == "approximate" and abs(found.m - 64 * math.pi / 3) < 1.5
    for test in ("savage", "haga"):
        with pytest.raises(rt.TooLargeError, match="work limit"):
            rt.power(test, 500, 500, alternative="less", delta=2, method="exact")


@pytest.mark.parametrize("test", ["mann_whitney", "median", "sidak_e"])
@pytest.mark.parametrize("ratio", [1, 1.5])
def test_sample_size_is_the_first_that_reaches_the_power(test, ratio):
    options = {"alternative": "less", "delta": 4}
    powers = [rt.power(test, m, math.ceil(ratio * m), **options) for m in range(1, 25)]
    for target in (0.2, 0.3, 0.45):
        m = next(m for m, power in enumerate(powers, 1) if power >= target)
        found = rt.sample_size(test, power=target, ratio=ratio, **options)
        assert (found.m, found.n, found.method) == (m, math.ceil(ratio * m), "exact")
        assert found.power == approx(powers[m - 1])
    assert test != "median" or powers != sorted(powers)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rt.power("savage", 4, 4, alternative="less"), "State the effect"),
        (lambda: rt.power("savage", 4, 4, alternative="less", delta=0), "above 0"),
        (
            lambda: rt.power("jonckheere", 2, 2, 2, alternative="increasing", delta=2),
            "each of the 3",
        ),
        (lambda: rt.sample_size("savage", alternative="greater", delta=2), 'alternative="less"'),
        (lambda: rt.sample_size("savage", alternative="less", shift=0), "neither way"),
        (lambda: lehmann.probability("012", 2), "string of 0"),
        (lambda: lehmann.dominates("01", "011"), "same numbers"),
    ],
)
def test_bad_questions(call, words):
    with pytest.raises(rt.ArgumentError, match=words):
        call()


def test_rank_order_probabilities_sum_to_one():
    assert sum(lehmann.probability(z, Fraction(7, 3)) for z in orders(3, 4)) == 1
    assert sum(lehmann.probability(z, shift=1.3) for z in orders(3, 4)) == approx(1, abs=1e-12)


def test_rank_orders_under_a_shift():
    assert lehmann.probability("01", shift=0.8) == approx(stats.norm.cdf(0.8 / 2**0.5), abs=1e-13)
    cdf, pdf = stats.norm.cdf, stats.norm.pdf
    right = normal_integral(lambda t: math.comb(50, 40) * cdf(t) ** 40 * cdf(-t) ** 10 * pdf(t - 2))
    assert lehmann.probability("0" * 40 + "1" + "0" * 10, shift=2) == approx(right, rel=1e-9)


def test_the_frame_of_rank_orders_and_their_polynomials():
    frame = lehmann.rank_orders(3, 4, 2)
    assert sorted(frame["rank_order"]) == sorted(orders(3, 4))
    for order, t, probability in frame.itertuples(index=False):
        samples = [[i for i, z in enumerate(order) if z == label] for label in "01"]
        assert t == float(listing.statistic("savage", *samples))
        assert probability == approx(float(order_probability(samples, (1, 2))), rel=1e-14)
        f = sum(c * 2**power for power, c in enumerate(lehmann.polynomial(order)))
        assert Fraction(6 * 24 * 2**4, f) == order_probability(samples, (1, 2))


def test_dominance_and_its_covering_pairs_against_a_grid_of_delta():
    deltas = 1 + np.geomspace(1e-4, 1e5, 3000)

    def f(z):
        return math.prod(z[:i].count("0") + deltas * z[:i].count("1") for i in range(1, 9))

    curves = {z: f(z) for z in orders(4, 4)}
    above = {(a, b) for a, b in permutations(curves, 2) if (curves[a] < curves[b]).all()}
    assert above == {pair for pair in permutations(curves, 2) if lehmann.dominates(*pair)}
    covering = {
        (a, b) for a, b in above if not any((a, c) in above and (c, b) in above for c in curves)
    }
    assert set(lehmann.partial_order(4, 4)) == covering


def test_where_a_uniformly_most_powerful_test_exists():
    def failures(m, n):
        levels = [Fraction(k, 2 * math.comb(m + n, m)) for k in range(1, 2 * math.comb(m + n, m))]
        return [float(a) for a in levels if not lehmann.has_uniformly_most_powerful(m, n, a)]

    assert failures(1, 9) == failures(2, 5) == []
    assert failures(2, 6)
    assert failures(3, 3) == [0.475, 0.5, 0.525, 0.775, 0.8, 0.825]


def test_admissibility():
    assert lehmann.is_admissible(["0011", "0101"]) and lehmann.is_admissible(
        {"0011": 1, "0101": 0.4}
    )
    assert not lehmann.is_admissible(["0101"]) and not lehmann.is_admissible(
        {"0011": 0.9, "0101": 0.4}
    )


def test_most_stringent_tests():
    found = lehmann.most_stringent(3, 5, alpha=0.10)
    assert found.regret == approx(0.00215, abs=5e-6)
    assert (found.weights["01001111"], found.weights["00111110"]) == approx((0.15, 0.45), abs=0.005)
    assert sum(found.weights.values()) == approx(5.6)
    assert lehmann.most_stringent(4, 4, alpha=0.05).regret == approx(0.000048, abs=5e-7)
    assert lehmann.most_stringent(2, 5).regret == 0


def test_the_parametric_comparisons():
    assert lehmann.parametric_delta(3, 7, 0.05, 0.2) == approx(
        stats.f.isf(0.05, 6, 14) * stats.f.isf(0.2, 14, 6)
    )
    assert lehmann.parametric_shift(3, 7, 0.05, 0.2) == approx(
        (1.644854 + 0.841621) * (10 / 21) ** 0.5
    )
