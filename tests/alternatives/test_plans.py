"""Power and sample size for every test, on the data that it will have."""

import csv
import io
import math
import pickle
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import ranktables as rt
from tests import listing

pytestmark = pytest.mark.filterwarnings("ignore::ranktables.ApproximationWarning")

LOW, MIDDLE, HIGH = {1: 0.5, 2: 0.3, 3: 0.2}, {1: 0.3, 2: 0.4, 3: 0.3}, {1: 0.1, 2: 0.3, 3: 0.6}
CEILING = {1: 0.02, 2: 0.03, 3: 0.1, 4: 0.25, 5: 0.6}
SPREAD = {1: 0.1, 2: 0.15, 3: 0.2, 4: 0.25, 5: 0.3}
CHANGES = {-2: 0.1, -1: 0.1, 0: 0.2, 1: 0.3, 2: 0.3}
SIMULATED = 4 * 0.005  # four of the largest standard errors


def every_sample(shares, size):
    """Each multiset of values, with its multinomial probability."""
    for values in combinations_with_replacement(shares, size):
        counts = Counter(values)
        each = (shares[value] ** count / math.factorial(count) for value, count in counts.items())
        yield list(values), math.factorial(size) * math.prod(each)


def sides(test):
    if test in ("kruskal_wallis", "kolmogorov_smirnov", "friedman"):
        return {}
    return {"alternative": "increasing" if test in ("jonckheere", "page") else "less"}


@pytest.mark.parametrize(
    ("test", "sizes", "populations"),
    [
        *(
            (test, (3, 4), [LOW, HIGH])
            for test in ("mann_whitney", "savage", "median", "ansari_bradley", "klotz", "haga")
        ),
        ("rosenbaum", (3, 4), [LOW, {2: 0.4, 4: 0.6}]),
        ("kolmogorov_smirnov", (3, 4), [LOW, HIGH]),
        ("kolmogorov_smirnov_one_sided", (3, 4), [LOW, HIGH]),
        ("kruskal_wallis", (2, 2, 2), [LOW, MIDDLE, HIGH]),
        ("jonckheere", (2, 1, 3), [LOW, MIDDLE, HIGH]),
        ("signed_rank", (5,), [CHANGES]),
        ("sign", (5,), [CHANGES]),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_power_on_categories_is_that_of_running_the_test_on_every_table(test, sizes, populations):
    tables = list(product(*map(every_sample, populations, sizes)))
    for options in [sides(test), {}][: 1 + bool(sides(test))]:
        expected = sum(
            math.prod(probability for _, probability in table)
            for table in tables
            if getattr(rt, test)(*(values for values, _ in table), **options).pvalue <= 0.4
        )
        found = rt.power(
            test, *sizes, populations=populations, alpha=0.4, method="exact", **options
        )
        assert found == approx(expected, rel=1e-10) and 0 < expected < 1


@pytest.mark.parametrize(("m", "n"), [(12, 12), (3, 3), (90, 45)])
def test_two_categories_have_the_power_of_fishers_exact_test(m, n):
    x, y = np.ogrid[: m + 1, : n + 1]
    pvalues = stats.hypergeom.cdf(x, m + n, x + y, m)
    expected = (stats.binom.pmf(x, m, 0.3) * stats.binom.pmf(y, n, 0.55))[pvalues < 0.0500001].sum()
    options = {"populations": [{0: 7, 1: 3}, {0: 45, 1: 55}], "alternative": "less"}
    assert rt.power("mann_whitney", m, n, **options) == approx(expected, rel=1e-9)
    assert rt.power("mann_whitney", m, n, method="simulate", **options) == approx(
        expected, abs=SIMULATED
    )


def sign_power(n, share, alpha=0.05):
    counts = np.arange(n + 1)
    tails = np.minimum(stats.binom.cdf(counts, n, 0.5), stats.binom.sf(counts - 1, n, 0.5))
    return stats.binom.pmf(counts, n, share)[2 * tails <= alpha].sum()


@pytest.mark.parametrize("n", [1, 6, 20, 51, 20_000])
def test_the_sign_test_has_binomial_power(n):
    shift = 2 / math.sqrt(n)
    assert rt.power("sign", n, shift=shift) == approx(sign_power(n, stats.norm.cdf(shift)))
    skewed = stats.expon(-0.5)
    assert rt.power("sign", n, populations=skewed) == approx(sign_power(n, math.exp(-0.5)))


def test_zero_differences_shrink_the_sign_test():
    expected = sum(stats.binom.pmf(k, 200, 0.4) * sign_power(k, 0.625) for k in range(30, 135))
    assert rt.power("sign", 200, populations={-1: 15, 0: 60, 1: 25}) == approx(expected)
    assert rt.power("sign", 30, populations={0: 1}) == 0


def test_a_level_equal_to_alpha_rejects():
    options = {"alpha": Fraction(1, 32), "alternative": "greater"}
    for test, method in product(("sign", "signed_rank"), ("exact", "simulate")):
        found = rt.power(test, 5, populations={1: 1, 2: 1}, method=method, **options)
        assert found == approx(1)


@pytest.mark.parametrize("test", ["exponential_scores", "savage", "mann_whitney", "rosenbaum"])
def test_a_hazard_ratio_against_listing_every_order(test):
    expected = 0
    for x, y in listing.splits(range(9), (4, 5)):
        probability = 1
        for time in range(9):
            hazards = 3 * sum(v >= time for v in x), sum(v >= time for v in y)
            probability *= hazards[time in y] / sum(hazards)
        expected += probability * (getattr(rt, test)(x, y, alternative="less").pvalue <= 0.1)
    found = rt.power(test, 4, 5, alpha=0.1, alternative="less", hazard_ratio=3)
    assert found == approx(expected, rel=1e-12)


def test_superiority_is_the_probability_that_x_is_larger():
    # With one value each, the test at one half rejects just when x > y.
    options = {"alpha": 0.5, "alternative": "greater"}
    assert rt.power("mann_whitney", 1, 1, superiority=[0.3, 0.7], **options) == approx([0.3, 0.7])


@pytest.mark.parametrize(
    ("test", "sizes", "effect"),
    [
        ("mann_whitney", (8, 11), {"shift": 1}),
        ("sidak_vondracek", (9, 7), {"delta": 4}),
        ("kolmogorov_smirnov", (10, 10), {"hazard_ratio": 4, "randomized": True}),
        ("jonckheere", (4, 5, 6), {"delta": [1, 2, 5]}),
        ("mann_whitney", (20, 30), {"populations": [LOW, MIDDLE]}),
        ("mood", (15, 25), {"populations": [{1: 2, 2: 1, 3: 2}, MIDDLE], "randomized": True}),
        ("savage", (4, 60), {"populations": [{0: 5, 1: 3, 2: 2}, {0: 95, 1: 4, 2: 1}]}),
        (
            "kruskal_wallis",
            (14, 12, 10),
            {"populations": [{0: 4, 1: 1}, {0: 1, 1: 1}, {0: 1, 1: 3}]},
        ),
        ("signed_rank", (18,), {"populations": CHANGES}),
        ("sign", (25,), {"populations": CHANGES}),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_simulation_agrees_with_exact_power(test, sizes, effect):
    exact, simulated = (rt.power(test, *sizes, method=m, **effect) for m in ("exact", "simulate"))
    assert simulated == approx(exact, abs=SIMULATED) and 0.15 < exact < 0.9


def normals(rng, runs, sizes, shifts):
    return [rng.normal(shift, 1, (runs, size)) for size, shift in zip(sizes, shifts, strict=True)]


def correlated(rng, runs, n, correlation):
    return list(rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], (n, runs)).T)


@pytest.mark.parametrize(
    ("test", "sizes", "effect", "draw"),
    [
        ("signed_rank", (20,), {"shift": -0.5}, (normals, [20], [-0.5])),
        ("kruskal_wallis", (8, 6, 7), {"shift": [0, 1, 1.5]}, (normals, [8, 6, 7], [0, 1, 1.5])),
        ("jonckheere", (8, 6, 7), {"shift": [0, 0.5, 1]}, (normals, [8, 6, 7], [0, 0.5, 1])),
        ("friedman", (3, 12), {"shift": [0, 0.5, 1]}, (normals, [12] * 3, [0, 0.5, 1])),
        ("page", (3, 12), {"shift": [0, 0.5, 1]}, (normals, [12] * 3, [0, 0.5, 1])),
        ("spearman", (15,), {"correlation": -0.5}, (correlated, 15, -0.5)),
        ("kendall", (15,), {"correlation": -0.5}, (correlated, 15, -0.5)),
        ("riedwyl_v", (15,), {"shift": -0.5}, (normals, [15], [-0.5])),
        (
            "ansari_bradley",
            (15, 20),
            {"populations": [stats.t(5), stats.t(5, scale=2)]},
            (lambda rng, runs: [rng.standard_t(5, (runs, n)) * s for n, s in ((15, 1), (20, 2))],),
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_power_without_ties_is_the_share_of_data_that_the_test_rejects(test, sizes, effect, draw):
    samples = draw[0](np.random.default_rng(1), 10_000, *draw[1:])
    given = {"cdf": stats.norm.cdf} if test == "riedwyl_v" else {}
    pvalues = getattr(rt, test)(*samples, axis=1, **sides(test), **given).pvalue
    expected = np.mean(pvalues <= 0.05)
    found = rt.power(test, *sizes, **effect, **sides(test))
    assert found == approx(expected, abs=0.025) and 0.3 < expected < 0.9


def rated(rng, shares, shape):
    return rng.choice(list(shares), shape, p=list(shares.values()))


def censored_trial(rng):
    def share(rate):
        return (12 * rate / (rate + 3) + 18 * rate / (rate + 1)) / 30 - 0.4

    dropout = optimize.brentq(share, 0.01, 10)
    lives = rng.exponential(1 / 3, 12), rng.exponential(1, 18)
    ends = [rng.exponential(1 / dropout, len(each)) for each in lives]
    events = [(life <= end).astype(int) for life, end in zip(lives, ends, strict=True)]
    return rt.logrank(*map(np.minimum, lives, ends), events=events)


def cut_pairs(rng):
    x, y = stats.norm.cdf(correlated(rng, 1, 12, 0.8))[:, 0]
    return np.digitize(x, [0.5, 0.8]), np.digitize(y, [0.1, 0.4])


def series(rng):
    values = [rng.normal()]
    for noise in rng.normal(size=29):
        values.append(0.6 * values[-1] + 0.8 * noise)
    return rt.runs(np.argsort(np.argsort(values)) >= 18)


BLOCKS = np.array([[1, 2, 2], [11, 11, 13], [21, 23, 22], [32, 31, 33], [40, 41, 41], [5, 5, 4]])


@pytest.mark.parametrize(
    ("test", "sizes", "effect", "trial"),
    [
        ("logrank", (12, 18), {"hazard_ratio": 3, "censored": 0.4}, censored_trial),
        (
            "logrank",
            (12, 12),
            {"populations": [LOW, HIGH]},
            lambda rng: rt.logrank(rated(rng, LOW, 12), rated(rng, HIGH, 12)),
        ),
        (
            "van_elteren",
            ((5, 6), (8, 4)),
            {"populations": [LOW, HIGH, LOW, MIDDLE]},
            lambda rng: rt.van_elteren(
                (rated(rng, LOW, 5), rated(rng, HIGH, 6)),
                (rated(rng, LOW, 8), rated(rng, MIDDLE, 4)),
            ),
        ),
        (
            "van_elteren",
            (5, 5),
            {"shift": 0.8, "strata": 3},
            lambda rng: rt.van_elteren(*rng.normal([[0], [0.8]], 1, (3, 2, 5))),
        ),
        (
            "kendall",
            (12,),
            {"correlation": 0.8, "populations": [LOW, HIGH]},
            lambda rng: rt.kendall(*cut_pairs(rng)),
        ),
        (
            "spearman",
            (12,),
            {"correlation": 0.8, "populations": [LOW, HIGH]},
            lambda rng: rt.spearman(*cut_pairs(rng)),
        ),
        (
            "friedman",
            (3, 12),
            {"populations": BLOCKS.T},
            lambda rng: rt.friedman(*rng.choice(BLOCKS, 12).T),
        ),
        (
            "page",
            (3, 10),
            {"populations": [LOW, MIDDLE, HIGH]},
            lambda rng: rt.page(*(rated(rng, each, 10) for each in (LOW, MIDDLE, HIGH))),
        ),
        (
            "mann_whitney",
            (12, 12),
            {"populations": [stats.poisson(3), stats.gamma(5)]},
            lambda rng: rt.mann_whitney(rng.poisson(3, 12), rng.gamma(5, size=12)),
        ),
        ("runs", (12, 18), {"correlation": 0.6}, series),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
@pytest.mark.slow
def test_power_is_the_share_of_trials_that_the_test_rejects(test, sizes, effect, trial):
    rng, trials = np.random.default_rng(2), 1000
    expected = np.mean([trial(rng).pvalue <= 0.05 for _ in range(trials)])
    error = math.sqrt(expected * (1 - expected) / trials + 0.005**2)
    assert rt.power(test, *sizes, **effect) == approx(expected, abs=3.5 * error)
    assert 0.15 < expected < 0.9


def test_large_studies_have_the_power_that_theory_gives():
    """Schoenfeld's formula, and the exact moments of the signed-rank statistic."""
    events = 0.7 * 200
    expected = stats.norm.cdf(math.log(1.4) * math.sqrt(events / 4) - 1.96)
    assert rt.power("logrank", 100, 100, hazard_ratio=1.4, censored=0.3) == approx(
        expected, abs=0.025
    )
    n, one, two = 200, stats.norm.cdf(0.2), stats.norm.cdf(0.2 * math.sqrt(2))
    three = integrate.quad(lambda t: stats.norm.pdf(t) * stats.norm.cdf(t + 0.4) ** 2, -9, 9)[0]
    pairs = math.comb(n, 2)
    variance = n * one * (1 - one) + pairs * (2 * (one - two) ** 2 + 3 * two * (1 - two))
    variance += 2 * pairs * (n - 2) * (three - two**2)
    critical = n * (n + 1) / 4 + 1.96 * math.sqrt(n * (n + 1) * (2 * n + 1) / 24)
    expected = stats.norm.sf(critical, n * one + pairs * two, math.sqrt(variance))
    assert rt.power("signed_rank", n, shift=0.2) == approx(expected, abs=SIMULATED)


def test_ratings_near_a_ceiling_have_the_power_that_scipy_finds():
    rng = np.random.default_rng(3)
    x, y = (rated(rng, shares, (10_000, 70)) for shares in (CEILING, {3: 0.05, 4: 0.17, 5: 0.78}))
    expected = np.mean(stats.mannwhitneyu(x, y, axis=1, method="asymptotic").pvalue <= 0.05)
    found = rt.power("mann_whitney", 70, 70, populations=[CEILING, {3: 5, 4: 17, 5: 78}])
    assert found == approx(expected, abs=0.025)


def test_kendalls_power_on_two_answers():
    """It is Fisher's test, and Sheppard's formula gives the table's phi."""
    halves, n = {0: 1, 1: 1}, 300
    phi = 2 / math.pi * math.asin(0.2)
    found = rt.power("kendall", n, correlation=0.2, populations=[halves, halves])
    # A count moves the deviate by 4 / sqrt(n), and an exact test loses about half a count.
    expected = stats.norm.cdf(phi * math.sqrt(n) - 1.96 - 2 / math.sqrt(n))
    assert found == approx(expected, abs=0.025)


@pytest.mark.parametrize(
    ("test", "sizes", "effect"),
    [
        ("signed_rank", (7,), {"shift": 0}),
        ("kruskal_wallis", (2, 3, 3), {"shift": [1, 1, 1]}),
        ("friedman", (3, 4), {"shift": [0, 0, 0]}),
        ("page", (3, 4), {"shift": [0, 0, 0]}),
        ("spearman", (5,), {"correlation": 0}),
        ("kendall", (6,), {"correlation": 0}),
        ("runs", (6, 7), {"correlation": 0}),
        ("riedwyl_v", (5,), {"shift": 0}),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_with_no_effect_the_power_is_the_true_level(test, sizes, effect):
    tail = "two-sided" if sides(test) else "upper"
    level = rt.distribution(test, *sizes).critical_values(0.1, tail).level
    assert rt.power(test, *sizes, alpha=0.1, **effect) == approx(level, abs=0.01)
    assert rt.power(test, *sizes, alpha=0.1, randomized=True, **effect) == approx(0.1, abs=0.01)


def test_with_ties_and_no_effect_the_randomized_test_has_size_alpha():
    null = {"randomized": True, "alpha": 0.1}
    assert rt.power("mann_whitney", 9, 14, populations=[LOW, LOW], **null) == approx(0.1, abs=1e-12)
    assert rt.power("sign", 9, populations={-1: 1, 0: 3, 1: 1}, **null) == approx(0.1, abs=1e-12)
    assert rt.power("mann_whitney", 40, 25, populations=[CEILING] * 2, **null) == approx(
        0.1, abs=0.01
    )
    assert rt.power("logrank", 9, 9, hazard_ratio=1, censored=0.3, **null) == approx(0.1, abs=0.012)


def test_a_simulation_is_seeded_and_warns_unless_it_was_asked_for(recwarn):
    options = {"populations": [CEILING, SPREAD], "resamples": 500}
    found = [rt.power("median", 25, 25, method="simulate", seed=s, **options) for s in (4, 4, 5)]
    assert found[0] == found[1] != found[2] and not recwarn
    with pytest.warns(rt.ApproximationWarning, match="standard error of 0.02") as caught:
        assert rt.power("median", 25, 25, seed=4, **options) == found[0]
    assert [each.filename for each in caught] == [__file__]


def test_populations_may_be_shares_counts_pilot_data_or_scipy_distributions():
    answers = pd.Categorical(["no"] * 3 + ["yes"], ["no", "yes"], ordered=True)
    alike = {1: 0.25, 0: 0.75}, {0: 6, 1: 2, 2: 0}, [0, 1, 0, 0], stats.bernoulli(0.25), answers
    found = [rt.power("median", 15, 15, populations=[each, {0: 1, 1: 3}]) for each in alike]
    assert found == approx([found[0]] * len(alike))


def test_the_sign_tests_plan_names_the_sizes_that_fall_short_again():
    powers = {n: sign_power(n, stats.norm.cdf(0.5)) for n in range(1, 100)}
    first = min(n for n, power in powers.items() if power >= 0.8)
    plan = rt.sample_size("sign", shift=0.5)
    assert (plan.m, plan.n, plan.method, plan.standard_error) == (None, first, "exact", None)
    assert plan.falls_below == tuple((n,) for n in powers if n > first and powers[n] < 0.8) != ()
    assert (
        f"falls below 0.8 again with some larger sizes up to {plan.falls_below[-1][0]} pairs"
        in (plan.sentence())
    )


@pytest.mark.parametrize(
    ("test", "effect", "ratio", "sizes"),
    [
        ("mann_whitney", {"populations": [{0: 8, 1: 2}, {0: 4, 1: 6}]}, 1, lambda m: (m, m)),
        ("mann_whitney", {"populations": [CEILING, SPREAD]}, 2, lambda m: (m, 2 * m)),
        ("median", {"hazard_ratio": 5}, 1, lambda m: (m, m)),
        ("signed_rank", {"shift": 0.9}, 1, lambda n: (n,)),
        ("jonckheere", {"shift": [0, 1, 1.5]}, [2, 1, 3], lambda m: (2 * m, m, 3 * m)),
        ("friedman", {"shift": [0, 1, 1.6]}, 1, lambda n: (3, n)),
        ("kendall", {"correlation": 0.8}, 1, lambda n: (n + 1,)),
        ("van_elteren", {"shift": 1.5, "strata": 2}, 2, lambda m: (m, 2 * m) * 2),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_plan_has_the_smallest_sizes_that_reach_the_power(test, effect, ratio, sizes):
    plan = rt.sample_size(test, ratio=ratio, **effect)
    best = next(m for m in range(1, 100) if sizes(m) == plan.sizes)
    assert plan.power == rt.power(test, *plan.sizes, **effect) >= 0.8
    assert all(rt.power(test, *sizes(m), **effect) < 0.8 for m in range(max(1, best - 8), best))
    short = [sizes(m) for m in (best + 1, best + 2) if rt.power(test, *sizes(m), **effect) < 0.8]
    assert set(short) <= set(plan.falls_below)
    assert (plan.method == "simulated") == (0 < (plan.standard_error or 0) <= 0.005)


def test_a_hazard_ratio_of_2_is_not_a_delta_of_2():
    # Schoenfeld's formula gives 33 in each arm, and is known to fall a little short.
    plan = rt.sample_size("exponential_scores", hazard_ratio=2)
    assert 35 <= plan.m == plan.n <= 37


def test_a_plan_states_all_that_it_assumes():
    plan = rt.sample_size("page", 0.9, 0.01, "increasing", populations=[LOW, MIDDLE, HIGH])
    for part in (
        f"3 treatments in {plan.n} blocks",
        "Page test",
        "one-sided: values tend to be increasing",
        "alpha = 0.01",
        f"power of {plan.power:.3f} (simulated",
        "treatment 3 takes the values 1, 2 and 3 with shares of 10%, 30% and 60%",
        "ties",
    ):
        assert part in plan.sentence()
    copy = pickle.loads(pickle.dumps(plan))
    assert (copy, copy.sentence(), copy.standard_error) == (
        plan,
        plan.sentence(),
        plan.standard_error,
    )
    words = rt.sample_size("sign", shift=1).sentence()
    assert "the sign test" in words and "a mean of 1 standard deviation, with no ties" in words


@pytest.mark.parametrize(
    ("test", "options", "words"),
    [
        ("mann_whitney", {"populations": [{1: 0.5, 2: 0.4}, LOW]}, "sum to 0.9, not 1"),
        ("mann_whitney", {"populations": [{1: -1, 2: 2}, LOW]}, "0 or more"),
        ("mann_whitney", {"populations": [{"bad": 1, "good": 2}, LOW]}, "must be numbers"),
        ("mann_whitney", {"populations": [[0.2, 0.5, 0.3], LOW]}, "as shares do"),
        ("mann_whitney", {"populations": [[1, np.nan, 2], LOW]}, "missing values"),
        ("mann_whitney", {"populations": [pd.Series([1, 1, 2]).value_counts(), LOW]}, "to_dict"),
        ("mann_whitney", {"populations": [stats.gamma, LOW]}, "valid parameters"),
        ("mann_whitney", {"populations": [stats.norm(0, -1), LOW]}, "valid parameters"),
        ("mann_whitney", {"populations": [None, LOW]}, "must be a dict"),
        ("mann_whitney", {"populations": [LOW, MIDDLE, HIGH]}, "needs 2 populations"),
        ("mann_whitney", {"populations": [LOW, {1: 5, 2: 3, 3: 2}]}, "no effect"),
        ("mann_whitney", {"populations": [LOW, HIGH], "shift": 1}, "one kind of effect"),
        ("mann_whitney", {"populations": [LOW, HIGH], "alternative": "greater"}, '"less"'),
        ("mann_whitney", {}, "State the effect"),
        ("mann_whitney", {"superiority": 1}, "strictly between 0 and 1"),
        ("mann_whitney", {"superiority": 0.5}, "no effect"),
        ("mann_whitney", {"shift": 1, "strata": 2}, "van_elteren"),
        ("mann_whitney", {"shift": 1, "method": "exact", "seed": 1}, "only for a simulation"),
        ("savage", {"hazard_ratio": 2, "censored": 0.2}, "logrank"),
        ("logrank", {"hazard_ratio": 2, "censored": 30}, "is a share"),
        ("logrank", {"hazard_ratio": 1}, "no effect"),
        ("logrank", {"delta": 2}, "takes no delta"),
        ("logrank", {"populations": [stats.norm(), stats.expon()], "censored": 0.2}, "negative"),
        ("signed_rank", {"populations": [LOW, HIGH]}, "differences"),
        ("signed_rank", {"shift": 1, "ratio": 2}, "ratio does not apply"),
        ("signed_rank", {"shift": 1, "method": "exact"}, "no exact power"),
        ("signed_rank", {"shift": 1, "method": "approximate"}, "no large-sample power"),
        ("signed_rank", {"shift": 1, "resamples": 0}, "resamples must be"),
        ("signed_rank", {"populations": stats.t(3)}, "no effect"),
        ("signed_rank", {"populations": {-2: 1, 0: 5, 2: 1}}, "no effect"),
        ("signed_rank", {"shift": 2, "power": 0.9999}, "resamples=100000 or more"),
        ("dunn", {"shift": 1}, "Plan for kruskal_wallis, or .* mann_whitney"),
        ("nemenyi", {"shift": [0, 1, 2]}, "Plan for friedman, or .* sign"),
        ("sign", {"shift": 0.5, "alternative": "less"}, '"greater"'),
        ("sign", {"populations": {-1: 2, 0: 1, 1: 2}}, "no effect"),
        ("kruskal_wallis", {"shift": 1}, "two or more groups"),
        ("kruskal_wallis", {"shift": [1, 1, 1]}, "no effect"),
        ("kruskal_wallis", {"shift": [0, 1, 2], "ratio": 2}, "each of the 3 groups"),
        ("friedman", {"populations": [[1, 2, 3], [2, 3]]}, "for each block"),
        ("spearman", {"populations": [LOW, HIGH]}, "add correlation"),
        ("spearman", {"correlation": [0.3, 0.5]}, "one alternative at a time"),
        ("riedwyl_v", {"populations": [LOW, HIGH]}, "continuous"),
    ],
)
def test_a_bad_plan_names_its_cause(test, options, words):
    with pytest.raises(rt.ArgumentError, match=words):
        rt.sample_size(test, **options)


def test_sizes_and_effects_must_agree():
    with pytest.raises(rt.ArgumentError, match="each of the 3 treatments"):
        rt.power("friedman", 3, 10, shift=[0, 1])
    with pytest.raises(rt.ArgumentError, match="m and n for each stratum"):
        rt.power("van_elteren", 5, 5, 5, shift=1)


def test_a_power_out_of_reach_is_refused():
    with pytest.raises(rt.TooLargeError, match="No size within the limit of 20,000 values"):
        rt.sample_size("mann_whitney", populations=[{0: 500, 1: 500}, {0: 499, 1: 501}])
    with pytest.raises(rt.TooLargeError, match="at most 20,000 values"):
        rt.power("signed_rank", 10**9, shift=0.1)
    with pytest.raises(rt.TooLargeError, match="work limit"):
        rt.power("mann_whitney", 50, 50, populations=[CEILING, SPREAD], method="exact")


def rows(done):
    assert done.status == 0, done.err
    return list(csv.DictReader(io.StringIO(done.out)))


def test_the_command_takes_typed_shares(cli, refused):
    expected = rt.power("mann_whitney", 9, 8, populations=[LOW, HIGH])
    for typed in (("50%,30%,20%", "1,3,6"), ("0.5 0.3 0.2", "3:60,2:30,1:10")):
        (row,) = rows(cli("power", "mann_whitney", 9, 8, "--shares", *typed, "--format", "csv"))
        assert (float(row["power"]), row["method"]) == (approx(expected), "exact")
        assert "50%, 30% and 20%" in row["sentence"]
    done = cli("power", "sign", "--power", 0.8, "--populations", "-1:1,0:2,1:3")
    assert rt.sample_size("sign", populations={-1: 1, 0: 2, 1: 3}).sentence() in done.out
    (row,) = rows(cli("power", "sign", 9, "--populations", "norm(1,2)", "--format", "csv"))
    assert float(row["power"]) == approx(sign_power(9, stats.norm.cdf(0.5)))
    assert "as one word" in refused("power", "median", 9, 8, "--shares", 0.2, 0.8, 0.5, 0.5)
    assert "sum to 0.9" in refused("power", "median", 9, 8, "--shares", "20%,70%", "1,1")


def test_the_command_takes_pilot_data_from_a_file(cli, refused, tmp_path):
    wide, long = tmp_path / "wide.csv", tmp_path / "long.csv"
    wide.write_text("after,before\n1.1,1.0\n2.4,2.3\n3.0,3.1\n4.5,4.0\n7.0,\n")
    long.write_text("arm,pain\nb,mild\nb,bad\nb,bad\na,none\na,mild\nc,bad\nc,none\na,none\n")

    def power(*arguments):
        return float(rows(cli("power", *arguments, "--format", "csv"))[0]["power"])

    assert power("signed_rank", 12, "--pilot", wide, "--columns", "after", "before") == approx(
        rt.power("signed_rank", 12, populations={-1: 1, 1: 2, 5: 1})
    )
    chosen = "--pilot", long, "--value", "pain", "--group", "arm", "--groups", "a", "b"
    words = "--order", "none", "mild", "bad", "--alternative", "less"
    assert power("mann_whitney", 4, 6, *chosen, *words) == approx(
        rt.power("mann_whitney", 4, 6, populations=[[1, 1, 2], [2, 3, 3]], alternative="less")
    )
    assert "--columns" in refused("power", "signed_rank", 12, "--pilot", wide)


@pytest.mark.parametrize(
    ("arguments", "sizes", "options"),
    [
        (
            "logrank 5 6 --hazard-ratio 4 --censored 20%",
            (5, 6),
            {"hazard_ratio": 4, "censored": 0.2},
        ),
        ("page 3 5 --shift 0 1 2", (3, 5), {"shift": [0, 1, 2]}),
        ("van_elteren 3 4 --strata 2 --superiority 0.8", (3, 4), {"strata": 2, "superiority": 0.8}),
        ("kendall 8 --correlation -0.7", (8,), {"correlation": -0.7}),
    ],
)
def test_the_command_gives_pythons_answer(cli, arguments, sizes, options):
    words = [*arguments.split(), "--resamples", 200, "--seed", 3]
    (row,) = rows(cli("power", *words, "--format", "csv"))
    expected = rt.power(words[0], *sizes, resamples=200, seed=3, **options)
    assert float(row["power"]) == approx(expected) and 0 < float(row["standard_error"]) < 0.04
    assert f"simulated power is {expected:.3f}" in cli("power", *words).out


def test_power_curves_run_over_the_effect_or_the_size():
    from matplotlib.figure import Figure

    def curve(*arguments, **options):
        ax = rt.plot_power(*arguments, ax=Figure().subplots(), **options)
        return ax.get_xlabel(), list(ax.lines[0].get_xdata()), list(ax.lines[0].get_ydata())

    share = stats.norm.cdf(0.5)
    assert curve("sign", m=[20, 10], shift=0.5) == (
        "pairs",
        [10, 20],
        approx([sign_power(10, share), sign_power(20, share)]),
    )
    label, sizes, powers = curve("median", 10, 20, populations=[LOW, HIGH])
    assert (label, sizes) == ("total sample size", list(range(3, 31, 3)))
    assert powers[4] == rt.power("median", 5, 10, populations=[LOW, HIGH])
    shifts = [[0, 0, 0], [0, 1, 2]]
    assert curve("page", 3, 5, shift=shifts)[1:] == (
        [0, 2],
        [*rt.power("page", 3, 5, shift=shifts)],
    )


@pytest.mark.parametrize(
    "arguments",
    ["sign,signed_rank 8", "spearman 6", "kruskal_wallis --m 2-4 --shift 0 1 2 --ratio 2 1 1"],
)
def test_the_plot_command_draws_the_power_of_any_test(cli, tmp_path, arguments):
    path = tmp_path / "power.svg"
    done = cli("plot", "power", *arguments.split(), "--resamples", 200, "--output", path)
    assert done.status == 0 and "<svg" in path.read_text()
