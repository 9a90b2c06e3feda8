"""Dunn's and Nemenyi's comparisons, and their tables."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from ranktables.catalog.posthoc import compare
from ranktables.core.algorithms import budget_of
from tests import listing


def ranks_of(values):
    return [Fraction(rank) for rank in stats.rankdata(values)]


def arrangements(test, samples):
    """The observed rank sums, the count of every vector of them, and each pair's z^2 from one."""
    if test == "dunn":
        sizes, ranks = list(map(len, samples)), ranks_of(np.concatenate(samples))
        every = [tuple(map(sum, split)) for split in listing.splits(ranks, sizes)]
        variance = sum((r - Fraction(len(ranks) + 1, 2)) ** 2 for r in ranks) / (len(ranks) - 1)
    else:
        sizes, blocks = [1] * len(samples), list(map(ranks_of, zip(*samples, strict=True)))
        orders = product(*(list(dict.fromkeys(permutations(block))) for block in blocks))
        every = [tuple(map(sum, zip(*order, strict=True))) for order in orders]
        centre = Fraction(len(samples) + 1, 2)
        variance = sum((r - centre) ** 2 for block in blocks for r in block) / (len(samples) - 1)

    def squared_z(sums, i, j):
        gap = sums[i] / sizes[i] - sums[j] / sizes[j]
        return gap and gap**2 / (variance * (Fraction(1, sizes[i]) + Fraction(1, sizes[j])))

    return every[0], Counter(every), squared_z


DESIGNS = [
    *(
        ("dunn", s)
        for s in [(3, 5), (2, 2, 2), (3, 1, 3), (4, 2, 3), (2, 2, 2, 1), (1, 1, 2, 1, 1)]
    ),
    *(("nemenyi", s) for s in [(6,) * 2, (4,) * 3, (2,) * 4, (1,) * 5]),
]


@pytest.mark.parametrize(("test", "sizes"), DESIGNS, ids=str)
@pytest.mark.parametrize("spread", [1, 2, 4, 10**9])
@pytest.mark.parametrize("control", [None, 1])
def test_against_every_arrangement(test, sizes, spread, control):
    rng = random.Random(f"{sizes} {spread}")
    samples = [[rng.randrange(spread) for _ in range(size)] for size in sizes]
    observed, counts, squared_z = arrangements(test, samples)
    pairs = list(combinations(range(len(sizes)), 2))
    pairs = pairs if control is None else [(i, 1) for i in range(len(sizes)) if i != 1]
    largest = {sums: max(squared_z(sums, *pair) for pair in pairs) for sums in counts}

    def tail(sizes, size):
        return Fraction(sum(counts[sums] for sums in counts if sizes[sums] >= size), counts.total())

    found = compare(test, samples, control=control)
    assert [each[:2] for each in found.pairs] == pairs
    for each, (i, j) in zip(found.pairs, pairs, strict=True):
        size = squared_z(observed, i, j)
        z = math.copysign(math.sqrt(size), observed[i] / sizes[i] - observed[j] / sizes[j])
        assert each.z == approx(z, abs=1e-14)
        assert each.statistic == approx(z if test == "dunn" else observed[i] - observed[j])
        assert each.pvalue.level.exact == tail({s: squared_z(s, i, j) for s in counts}, size)
        assert each.adjusted.level.exact == tail(largest, size)
    assert found.mean_ranks == approx([s / n for s, n in zip(observed, sizes, strict=True)])
    rejected = [
        s for size, s in {largest[s]: s for s in counts}.items() if 5 * tail(largest, size) <= 1
    ]
    critical = None
    if rejected:
        sums = min(rejected, key=largest.get)
        widest = max(abs(sums[i] - sums[j]) for i, j in pairs)
        critical = approx(math.sqrt(largest[sums]) if test == "dunn" else widest)
    assert found.critical_difference(Fraction(1, 5)) == (critical, True)


@pytest.mark.parametrize("sizes", [(3, 4), (1, 1, 1), (4, 2, 3), (3, 3, 3), (2, 1, 2, 2)], ids=str)
def test_dunns_table_against_every_arrangement(sizes):
    values = iter(range(sum(sizes)))
    _, counts, squared_z = arrangements("dunn", [[next(values) for _ in range(n)] for n in sizes])
    largest = Counter()
    for sums, count in counts.items():
        largest[max(squared_z(sums, *p) for p in combinations(range(len(sizes)), 2))] += count
    null = rt.distribution("dunn", *sizes)
    assert null.values == approx([math.sqrt(size) for size in sorted(largest)], rel=1e-15)
    assert list(null.counts) == [largest[size] for size in sorted(largest)]
    for size in largest:
        beyond = sum(count for other, count in largest.items() if other >= size)
        assert null.exact_level(math.sqrt(size)) == Fraction(beyond, counts.total())


@pytest.mark.parametrize(("test", "sizes"), [("dunn", (6, 8, 10)), ("nemenyi", (5, 10))])
def test_the_stored_critical_value_keeps_the_familywise_level(test, sizes):
    rng, draws = np.random.default_rng(1), 200_000
    region = rt.distribution(test, *sizes).critical_values(0.05)
    if test == "dunn":
        ranks = np.split(rng.random((24, draws)).argsort(axis=0), np.cumsum(sizes)[:-1])
        largest = np.max(
            [
                abs(a.mean(0) - b.mean(0)) / math.sqrt(24 * 25 / 12 * (1 / len(a) + 1 / len(b)))
                for a, b in combinations(ranks, 2)
            ],
            axis=0,
        )
    else:
        largest = np.ptp(rng.random((draws, 10, 5)).argsort(axis=2).sum(axis=1), axis=1)
    assert 0.03 < region.level <= 0.05
    assert np.mean(largest >= region.upper - 1e-9) == approx(region.level, abs=0.002)


def test_untied_data_read_the_table():
    found = compare("dunn", [[1, 2, 3], [4, 5, 6], [7, 8, 9]])
    assert found.pairs[1].adjusted.method == "table"
    # Each of the 3! orders of separated groups has the largest z, and 2 of them have it here.
    assert found.pairs[1].adjusted.level.exact == Fraction(6, 1680)
    assert found.pairs[1].pvalue.level.exact == Fraction(2, 1680)
    assert found.largest.high / found.scale == approx(6 / math.sqrt(7.5 * 2 / 3))


@pytest.mark.slow
def test_normal_p_values_agree_with_scikit_posthocs():
    peer, rng = pytest.importorskip("scikit_posthocs"), np.random.default_rng(2)
    groups = [rng.integers(0, 9 + size, size) for size in (3, 5, 4, 2)]
    blocks = rng.random((7, 4))
    for test, samples, theirs in (
        ("dunn", groups, peer.posthoc_dunn([list(group) for group in groups])),
        ("nemenyi", list(blocks.T), peer.posthoc_siegel_friedman(blocks)),
    ):
        for each in compare(test, samples).pairs:
            assert each.asymptotic_pvalue == approx(theirs.iloc[each.first, each.second], rel=1e-12)


def shifted(sizes, shift, kind):
    rng = np.random.default_rng(5)
    samples = [rng.normal(shift * place, 1, size) for place, size in enumerate(sizes)]
    shapes = {
        "rounded": lambda v: v.round(1),
        "ratings": lambda v: v.round().clip(-1, 3),
        "zeros": lambda v: np.maximum(v.round(1), 1.5),
    }
    return list(map(shapes[kind], samples))


@pytest.mark.parametrize(
    ("test", "sizes", "shift", "kind"),
    [
        ("dunn", (10, 10, 10), 0.8, "rounded"),
        pytest.param("dunn", (2, 9, 16), 1.2, "ratings", marks=pytest.mark.slow),
        pytest.param("dunn", (20, 20, 20), 0.8, "zeros", marks=pytest.mark.slow),
        ("nemenyi", (14,) * 4, 0.4, "rounded"),
        pytest.param("nemenyi", (20,) * 4, 0.5, "zeros", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("control", [None, 0])
def test_past_the_budget_p_values_stay_close(test, sizes, shift, kind, control, monkeypatch):
    samples = shifted(sizes, shift, kind)
    exact = compare(test, samples, control=control, method="exact")
    monkeypatch.setattr("ranktables.designs.comparisons._known", lambda algorithms: None)
    with pytest.warns(rt.ApproximationWarning):
        found = compare(test, samples, control=control)
    for ours, truth in zip(found.pairs, exact.pairs, strict=True):
        for answer, right in ((ours.pvalue, truth.pvalue), (ours.adjusted, truth.adjusted)):
            allowed = 0.1 if right.level.value >= 0.001 else 0.25
            assert answer.method == "approximate"
            assert answer.level.value == approx(right.level.value, rel=allowed, abs=0)


def test_large_equal_groups_reach_the_studentized_range():
    with pytest.warns(rt.ApproximationWarning):
        found = compare("dunn", shifted([2000] * 5, 0.03, "rounded"))
    for each in found.pairs:
        limit = stats.studentized_range.sf(abs(each.z) * math.sqrt(2), 5, math.inf)
        assert each.adjusted.level.value == approx(limit, rel=0.03)
    z = stats.studentized_range.isf(0.05, 5, math.inf) / math.sqrt(2)
    assert found.critical_difference(0.05) == (approx(z, abs=0.005), False)
    null = rt.distribution("nemenyi", 5, 2000)
    assert null.approximate_quantile(0.05).quantile == approx(100 * z, abs=0.5)


def test_many_treatments_have_exact_pairs_and_a_critical_difference_that_agrees():
    with pytest.warns(rt.ApproximationWarning, match="adjusted p-values"):
        found = compare("nemenyi", shifted([30] * 12, 0.12, "rounded"))
    critical, is_exact = found.critical_difference(0.05)
    rejected = [each.adjusted.level.value <= 0.05 for each in found.pairs]
    assert not is_exact and 0 < sum(rejected) < len(rejected)
    assert rejected == [abs(each.statistic) >= critical for each in found.pairs]
    for each in found.pairs:
        assert each.pvalue.method == "exact"
        assert each.pvalue.level.value <= each.adjusted.level.value <= 66 * each.pvalue.level.value


def test_separated_groups_get_the_least_possible_p_value():
    with budget_of(0.2), pytest.warns(rt.ApproximationWarning):
        found = compare("dunn", np.arange(120).reshape(3, 40)).pairs[1]
    outcomes = math.comb(120, 40) * math.comb(80, 40)
    assert found.pvalue.level.value == approx(2 / outcomes, rel=1e-6, abs=0)
    assert found.adjusted.level.value == approx(6 / outcomes, rel=0.01, abs=0)


@pytest.mark.parametrize("size", [10, 25, 40])
def test_far_tails_of_many_blocks_stay_close(size):
    orders = [[1, 2, 3]] * (2 * size) + [[3, 2, 1], [1, 2, 3]] * (40 - size)
    samples = np.transpose(orders)
    exact, found = (compare("nemenyi", samples, method=m) for m in ("exact", "approximate"))
    for ours, truth in zip(found.pairs, exact.pairs, strict=True):
        assert ours.pvalue.level.log == approx(truth.pvalue.level.log, abs=0.05)
        assert ours.adjusted.level.log == approx(truth.adjusted.level.log, abs=0.05)


@pytest.mark.parametrize(
    "samples",
    [
        shifted(range(12, 32), 0.04, "rounded"),  # more sizes than the formula takes singly
        [np.maximum(each, 0.5) for each in shifted((3, 30, 3000), 0.2, "rounded")],
    ],
    ids=["many sizes", "lopsided"],
)
def test_the_formulas_agree_with_a_simulation(samples):
    found = compare("dunn", samples, method="approximate")
    drawn = compare("dunn", samples, method="simulate", resamples=20_000)
    for ours, truth in zip(found.pairs, drawn.pairs, strict=True):
        assert ours.adjusted.level.value == approx(truth.adjusted.level.value, abs=0.04)


def test_a_tail_that_no_method_can_find_is_a_bound():
    samples = [[0] * 30, [0] * 29 + [1], [0] * 5 + [*range(2, 27)]]
    truth = compare("dunn", samples).pairs[1]
    with budget_of(1e-3), pytest.warns(rt.ApproximationWarning):
        found = compare("dunn", samples).pairs[1]
    assert found.adjusted.is_bound
    assert truth.adjusted.level.value < found.adjusted.level.value <= 1e-9


def test_a_simulation_is_seeded_and_within_its_error():
    samples = shifted((6, 7, 5), 0.7, "rounded")
    found, again = (compare("dunn", samples, method="simulate", seed=3).pairs for _ in range(2))
    assert found == again
    for ours, truth in zip(found, compare("dunn", samples).pairs, strict=True):
        for answer, right in ((ours.pvalue, truth.pvalue), (ours.adjusted, truth.adjusted)):
            assert answer.method == "simulated"
            assert abs(answer.level.value - right.level.value) < 4 * answer.standard_error


def test_missing_values_leave_no_result_or_are_dropped():
    samples = [[1, 2, math.nan], [3, 5, 4], [9, 8, 2]]
    spoiled = compare("dunn", samples)
    assert all(math.isnan(each.z) and each.pvalue.method is None for each in spoiled.pairs)
    for test, kept in ("dunn", [[1, 2], *samples[1:]]), ("nemenyi", [s[:2] for s in samples]):
        found = compare(test, samples, nan_policy="omit")
        assert (found.pairs, found.dropped) == (compare(test, kept).pairs, 1)


@pytest.mark.parametrize(
    ("test", "samples", "options", "words"),
    [
        ("dunn", [[1, 2]], {}, "two or more groups"),
        ("nemenyi", [[1, 2]], {}, "two or more treatments"),
        ("nemenyi", [[1, 2], [1]], {}, "Blocks must be complete"),
        ("dunn", [[1], [2]], {"control": 2}, "from 0 to 1"),
        ("dunn", [[[1, 2]], [[3, 4]]], {}, "one dimension"),
        ("dunn", [[1]] * 101, {}, "At most 100"),
        ("dunn", np.arange(400).reshape(4, 100), {"method": "exact"}, 'method="auto"'),
    ],
)
def test_bad_requests_are_refused(test, samples, options, words):
    with pytest.raises(rt.RankTablesError, match=words):
        compare(test, samples, **options)
