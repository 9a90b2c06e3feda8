"""Neighbouring algorithms agree, numerical ones keep to their error bounds, and the limits hold."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.approximate import saddlepoint
from ranktables.core.algorithms import cheapest
from ranktables.core.distributions import FrequencyTable
from ranktables.core.levels import cut
from ranktables.core.normal_scores import expected_normal_order
from ranktables.core.rank_test import CATALOG
from ranktables.exact import exceedances as runs
from ranktables.exact import inversions, large_enumeration, score_sums
from ranktables.exact import lattice_paths as gaps
from ranktables.exact import shift as signs
from ranktables.exact import uniform_sums as uniforms
from ranktables.exact.large_enumeration import enumeration_in_doubles
from ranktables.exact.lattice_paths import GroupSteps
from ranktables.exact.tilting.bernoulli import RandomSum
from ranktables.exact.tilting.tails import tilted_algorithms

ALPHAS = [Fraction(1, 10**12), Fraction(13, 997), Fraction(311, 997), Fraction(991, 997)]


def merged(groups):
    return sorted(Counter(score for score, size in groups for _ in range(size)).items())


def probes(exact, how_many=12):
    keys = exact.numerators
    near_ends = {min(len(keys) - 1, 3**k - 1) for k in range(12)}
    places = {
        *near_ends,
        *(len(keys) - 1 - p for p in near_ends),
        len(keys) // 2,
        (len(keys) - 1) // 2,
    }
    places |= set(range(0, len(keys), max(1, len(keys) // how_many)))
    return sorted({keys[p] for p in places} | {keys[len(keys) // 3] + 1})


def assert_same_tails(null, exact, uppers=(False, True)):
    for key in probes(exact):
        for upper in uppers:
            found, right = null.tail(key, upper), exact.tail(key, upper).exact
            assert abs(found.fraction() - right) <= Fraction(found.error) * right, (key, upper)
            assert found.error < 1e-10 or found.value < 1e-300


def assert_same_distribution(null, exact):
    assert_same_tails(null, exact)
    assert [null.around(key) for key in probes(exact)] == [
        exact.around(key) for key in probes(exact)
    ]
    for alpha in ALPHAS:
        for upper in (False, True):
            found, right = (cut(each, alpha, upper, False) for each in (null, exact))
            assert found[:2] == right[:2]
            assert found.probability == approx(right.probability, abs=1e-8)


@pytest.mark.parametrize(
    "sizes",
    [(1, 30), (3, 4), (5, 5000), (2, 3000), (20, 2000), (150, 151), (30, 20, 40, 7)],
    ids=str,
)
def test_fourier_inversion_keeps_to_its_bound(sizes):
    assert_same_distribution(inversions.InversionTails(sizes), inversions.list_inversions(sizes))


def test_far_tails_of_u_at_1000_and_1000_are_partition_numbers():
    partitions = [1] + [0] * 1000
    for part in range(1, 1001):
        for total in range(part, 1001):
            partitions[total] += partitions[total - part]
    null = rt.distribution("mann_whitney", 1000, 1000)
    for u in (0, 1, 50, 1000):
        right = math.log(sum(partitions[: u + 1])) - math.log(math.comb(2000, 1000))
        assert null.log_level(u, "lower") == approx(right, rel=1e-13)
        assert null.level(u, "lower") > 0


def test_the_centre_of_u_at_1000_and_1000_matches_its_edgeworth_series():
    null = rt.distribution("mann_whitney", 1000, 1000)
    region = null.critical_values(0.05, "lower")
    assert region.exact_level is None
    assert region.level <= 0.05 < null.level(region.lower + 1, "lower")
    assert region.level == approx(
        null.approximate_level(region.lower, "lower", "edgeworth"), rel=1e-6
    )
    assert null.critical_values(region.level, "lower") == region
    randomized = null.randomized(0.05, "lower")
    assert region.level + randomized.probability * null.pmf(randomized.boundary) == approx(
        0.05, rel=1e-11
    )


def test_alpha_inside_the_error_bound_falls_back_to_counts_or_refuses():
    null = rt.distribution("mann_whitney", 200, 200)
    level = null.exact_level(18000, "lower")
    assert null.critical_values(level, "lower").lower == 18000
    assert null.critical_values(level - Fraction(1, 10**60), "lower").lower == 17999
    large = rt.distribution("mann_whitney", 1000, 1000)
    with pytest.raises(rt.TooLargeError, match="too near"):
        large.critical_values(Fraction(large.level(480000, "lower")), "lower")


@pytest.mark.parametrize("seed", range(14))
def test_every_algorithm_to_a_sum_of_scores_agrees(seed):
    rng = random.Random(seed)
    distinct, largest, spread = [
        (4, 40, 50),
        (14, 1, 2**90),
        (9, 3, 300),
        (30, 4, 40),
        (2, 90, 9),
        (7, 4, 2**70),
        (5, 30, 99),
    ][seed % 7]
    groups = merged(
        (rng.randrange(spread) * rng.choice([1, 6]) - 20, rng.randint(1, largest))
        for _ in range(distinct)
    )
    pooled = sum(size for _, size in groups)
    taken = rng.randint(1, pooled - 1) if seed > 6 else pooled // 2
    polynomials = [{0: 1}] + [{} for _ in range(taken)]
    for score in (score for score, size in groups for _ in range(size)):
        for k in range(taken, 0, -1):
            for total, count in polynomials[k - 1].items():
                polynomials[k][total + score] = polynomials[k].get(total + score, 0) + count
    exact = FrequencyTable(*zip(*sorted(polynomials[taken].items()), strict=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(score_sums, "TRIVIAL", -1)
        algorithms = [
            algorithm
            for algorithm in score_sums.sum_algorithms(groups, taken, unit=6)
            if algorithm.cost < 0.3
        ]
    assert len(algorithms) > 1
    for algorithm in algorithms:
        null = algorithm.run()
        assert null.mean() == exact.mean()
        assert_same_distribution(null, exact)


def test_equal_sums_of_savages_scores_count_as_equal_past_64_bits():
    algorithms = list(CATALOG["savage"].statistic.algorithms((3, 57)))
    lazy = [algorithm.run() for algorithm in algorithms if not algorithm.tabulates]
    exact = cheapest(algorithm for algorithm in algorithms if algorithm.tabulates).run()
    assert lazy and max(exact.counts) > 1
    for null in lazy:
        assert_same_distribution(null, exact)
        for key in [
            k for k, count in zip(exact.numerators, exact.counts, strict=True) if count > 1
        ][:20]:
            assert (null.tail(key), null.tail(key, True)) == (
                exact.tail(key),
                exact.tail(key, True),
            )


def test_two_valued_data_are_hypergeometric_at_any_size():
    for ones_in_x in (1500, 1620, 2900):
        x, y = [1] * ones_in_x + [0] * (3000 - ones_in_x), [1] * 900 + [0] * 1100
        ones = ones_in_x + 900
        count = sum(
            math.comb(ones, k) * math.comb(5000 - ones, 3000 - k)
            for k in range(ones_in_x, min(ones, 3000) + 1)
        )
        result = rt.mann_whitney(x, y, alternative="greater", method="exact")
        assert result.log_pvalue == approx(
            math.log(count) - math.log(math.comb(5000, 3000)), rel=1e-11
        )


def test_five_point_data_at_1000_and_1000_in_the_farthest_tail():
    x, y = np.repeat([1, 2, 3], [400, 400, 200]), np.repeat([3, 4, 5], [200, 400, 400])
    result = rt.mann_whitney(x, y, alternative="less", method="exact")
    assert result.log_pvalue == approx(
        math.log(math.comb(400, 200)) - math.log(math.comb(2000, 1000)), rel=1e-12
    )
    assert result.pvalue > 0 and "p < 1e-300" in str(result)


@pytest.mark.parametrize("n", [2, 9, 40])
def test_the_closed_sum_for_v_matches_the_listing(n):
    assert_same_distribution(uniforms.UniformTails(n), uniforms.list_uniforms(n))


@pytest.mark.parametrize(
    "ranks", [range(1, 151), [3, 3, 8, 8, 8, 13, 13, 16] * 20], ids=["untied", "tied"]
)
def test_signed_ranks_in_doubles_match_the_counts(ranks):
    (listed,) = (each.run() for each in signs.sign_algorithms(sorted(ranks)))
    tilted = tilted_algorithms(
        RandomSum(*np.unique(ranks, return_counts=True), None), lambda _: [], list
    )[0].run()
    assert tilted.tail(listed.high // 3).exact is None
    assert_same_tails(tilted, listed)


def tie_pattern(rng, pooled, breaks=None):
    cuts = sorted(rng.sample(range(1, pooled), breaks or pooled // 2))
    return np.diff([0, *cuts, pooled])


@pytest.mark.parametrize("test", ["rosenbaum", "sidak_vondracek", "tukey_quick", "haga", "sidak_e"])
@pytest.mark.parametrize("sizes", [(1, 9), (12, 17), (30, 3)], ids=str)
def test_algorithms_for_runs_agree(test, sizes):
    statistic = CATALOG[test].statistic
    for ties in (None, tie_pattern(random.Random(sum(sizes)), sum(sizes))):
        exact = runs.list_runs(statistic._combine, *sizes, ties)
        for algorithm in statistic.algorithms(sizes, ties):
            (assert_same_distribution if ties is None else assert_same_tails)(
                algorithm.run(), exact
            )


@pytest.mark.parametrize("sizes", [(1, 9), (12, 17), (30, 3), (14, 14)], ids=str)
def test_the_mean_of_hagas_t_is_the_listed_one(sizes):
    combine, rng = CATALOG["haga"].statistic._combine, random.Random(sum(sizes))
    for ties in (None, *(tie_pattern(rng, sum(sizes), breaks) for breaks in (1, 3, 8))):
        listed = runs.list_runs(combine, *sizes, ties).mean()
        assert abs(runs.RunTails(combine, *sizes, ties).mean() - listed) <= abs(listed) / 10**44


@pytest.mark.filterwarnings("ignore::ranktables.ApproximationWarning")
@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_hagas_t_by_distance_on_large_samples(method):
    x, y = np.arange(3000) + 4.5, np.arange(3002)
    # Without ties T is symmetric about 0, so both two-sided rules agree.
    doubled = 2 * rt.haga(x, y, alternative="greater", method=method).pvalue
    assert doubled < 0.1
    assert rt.haga(x, y, two_sided="distance", method=method).pvalue == approx(doubled, rel=1e-12)


def test_e_at_any_size():
    null, k = rt.distribution("sidak_e", 10**9, 3 * 10**9), 10**6
    with mpmath.workdps(50):
        right = mpmath.log(
            mpmath.binomial(4 * 10**9 - 2 * k, 10**9 - k) / mpmath.binomial(4 * 10**9, 10**9)
        )
    assert null.log_level(k, "upper") == approx(float(right), rel=1e-14)
    assert null.critical_values(0.05, "upper").upper == 2  # the limit's tails are (3/16)^k
    assert null.level(2, "upper") == approx((3 / 16) ** 2, rel=1e-8)


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("sizes", [(1, 7), (12, 18), (31, 17), (60, 60), (3, 150)], ids=str)
def test_algorithms_for_gaps_agree(sizes, absolute):
    for ties in (None, tie_pattern(random.Random(1), sum(sizes))):
        exact, *others = (
            algorithm.run() for algorithm in gaps.gap_algorithms(*sizes, ties, absolute)
        )
        for null in others:
            if isinstance(null, GroupSteps):
                assert_same_tails(null, exact, uppers=[True])
                continue
            (assert_same_distribution if ties is None else assert_same_tails)(null, exact)


def test_one_sided_gaps_at_equal_sizes_follow_the_reflection_principle():
    null = rt.distribution("kolmogorov_smirnov_one_sided", 2000, 2000)
    for k in (60, 1500):
        right = math.log(math.comb(4000, 2000 - k)) - math.log(math.comb(4000, 2000))
        assert null.log_level(Fraction(k, 2000)) == approx(right, rel=1e-11)


@pytest.mark.parametrize(("k", "pooled"), [(1, 2), (1, 44), (13, 44), (1, 5000), (1200, 5000)])
def test_expected_normal_scores_to_double_precision(k, pooled):
    def integrand(x):
        return x * mpmath.npdf(x) * mpmath.ncdf(x) ** (k - 1) * mpmath.ncdf(-x) ** (pooled - k)

    centre = stats.norm.ppf(k / (pooled + 1))
    with mpmath.workdps(25):
        steps = [centre + s * d for s in (-1, 1) for d in (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4, 9)]
        ways = k * mpmath.binomial(pooled, k)
        right = mpmath.quad(lambda x: ways * integrand(x), sorted(steps))
    assert expected_normal_order(pooled)[k - 1] == approx(float(right), abs=2e-14)


def approximations():
    for m, n in ((100, 100), (20, 2000)):
        ranks = np.arange(m + n)
        yield (
            saddlepoint.sum_saddlepoint(ranks, np.ones(m + n, int), m),
            inversions.list_inversions((m, n)).moved(math.comb(m, 2), 1),
        )
    groups = [(0, 60), (3, 40), (7, 30), (12, 20), (13, 25), (31, 10), (50, 15)]
    exact = cheapest(
        algorithm for algorithm in score_sums.sum_algorithms(groups, 70) if algorithm.tabulates
    ).run()
    yield saddlepoint.sum_saddlepoint(*np.array(groups).T, 70), exact
    yield (
        saddlepoint.sign_saddlepoint(np.arange(1, 151)),
        signs.sign_algorithms(range(1, 151))[0].run(),
    )
    yield saddlepoint.uniform_saddlepoint(60), uniforms.list_uniforms(60)


def test_the_saddlepoint_is_monotone_and_close_in_far_tails():
    for null, exact in approximations():
        for upper in (False, True):
            keys = probes(exact, 300)[:: -1 if upper else 1]
            found, right = ([each.tail(key, upper) for key in keys] for each in (null, exact))
            logs = [probability.log for probability in found]
            assert logs == sorted(logs)
            assert all(0 < probability.value <= 1 for probability in found)
            for a, b in zip(found, right, strict=True):
                assert abs(a.log - b.log) < (0.02 if b.value > 1e-12 else 0.03 * -b.log)


@pytest.mark.parametrize(
    ("test", "sizes", "decimals"),
    [
        ("mann_whitney", (5, 5000), 2),
        ("fisher_yates", (60, 60), 2),
        ("savage", (22, 22), 2),
        ("savage", (3, 200), 2),
        ("van_der_waerden", (22, 22), None),
        ("fisher_yates", (3, 200), None),
        ("riedwyl_v", (500,), 2),
        ("signed_rank", (1000,), 2),
    ],
    ids=str,
)
@pytest.mark.slow
def test_lookups_answer_far_outside_the_file(test, sizes, decimals):
    null = rt.distribution(test, *sizes, decimals=decimals)
    found = null.randomized(0.05, "lower")
    inside, through = null.level(found.critical_value, "lower"), null.level(found.boundary, "lower")
    assert inside <= 0.05 < through
    assert inside + found.probability * (through - inside) == approx(0.05, rel=1e-12)
    if (test, sizes) != ("savage", (3, 200)):  # too skewed for the series; counted in full below
        edgeworth = null.approximate_level(found.boundary, "lower", "edgeworth")
        assert edgeworth == approx(0.05, abs=0.004)


def test_savage_at_3_and_200_against_every_triple():
    pooled = 203
    scores = (1 / np.arange(pooled, 0, -1)).cumsum()[::-1]
    sums = np.sort(pooled - scores[np.array(list(combinations(range(pooled), 3)))].sum(axis=1))
    null = rt.distribution("savage", 3, 200)
    for place in (0, 17, len(sums) // 20, len(sums) // 2):
        count = int((sums <= sums[place] + 1e-12).sum())
        assert null.exact_level(float(sums[place]), "lower") == Fraction(count, len(sums))


@pytest.mark.parametrize(
    ("test", "m", "distinct"),
    [("mann_whitney", 300, 5000), ("mann_whitney", 1000, 5), ("fisher_yates", 30, 40)],
)
def test_large_tied_samples_are_exact_and_near_the_saddlepoint(test, m, distinct):
    x, y = np.random.default_rng(3).integers(0, distinct, (2, m))
    exact, approximate = (
        getattr(rt, test)(x, y, method=method) for method in ("exact", "approximate")
    )
    assert (exact.method, exact.ties, approximate.method) == ("exact", True, "approximate")
    assert exact.pvalue == approx(approximate.pvalue, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_enumeration_in_doubles_matches_the_counts(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.permutation([150, 40, 9, 3, 1, 1][: 2 + seed % 5])
    scores = np.sort(rng.choice(60, len(sizes), replace=False)) - 20
    m, groups = (
        int(rng.integers(1, sizes.sum())),
        list(zip(scores.tolist(), sizes.tolist(), strict=True)),
    )
    counted = cheapest(each for each in score_sums.sum_algorithms(groups, m) if each.tabulates)
    assert_same_tails(enumeration_in_doubles(scores, sizes, m)[0].run(), counted.run())


@pytest.mark.parametrize("seed", range(8))
def test_tabulating_the_rarest_values_matches_the_counts(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.permutation([110, 70, 14, 9, 4, 2, 1])
    scores, m = np.sort(rng.choice(40, len(sizes), replace=False)) - 9, int(rng.integers(9, 200))
    groups = list(zip(scores.tolist(), sizes.tolist(), strict=True))
    counted = cheapest(each for each in score_sums.sum_algorithms(groups, m) if each.tabulates)
    monkeypatch.setattr(large_enumeration, "_plan", lambda *_: (0.0, 2 + seed % 4))
    assert_same_tails(enumeration_in_doubles(scores, sizes, m)[0].run(), counted.run())


@pytest.mark.parametrize("sizes", [(200, 200), (150, 420), (700, 130)])
def test_the_closed_bound_drops_only_terms_that_do_not_matter(monkeypatch, sizes):
    near = inversions.InversionTails(sizes)
    assert near._near_places(near.least_tilt, 30_000)
    values = [int(near.high * share) for share in (0.05, 0.3, 0.45, 0.499)]
    found = [near.tail(value) for value in values]
    monkeypatch.setattr(inversions, "MOST_NEAR_PLACES", 0)
    for value, ours in zip(values, found, strict=True):
        assert ours.log == pytest.approx(
            inversions.InversionTails(sizes).tail(value).log, abs=1e-10
        )
