"""Every test against listing all arrangements, with and without ties."""

import random
from fractions import Fraction

import pytest

import ranktables as rt
from tests import listing

DESIGNS = [
    *(
        (test, sizes)
        for test in listing.TWO_SAMPLE
        for sizes in [(1, 1), (1, 5), (4, 2), (3, 6), (5, 4), (4, 4)]
    ),
    *(("riedwyl_v", (n,)) for n in (1, 2, 3, 5)),
    *(("signed_rank", (n,)) for n in (1, 2, 7, 10)),
    *((test, (n,)) for test in ("spearman", "kendall", "sign") for n in (2, 3, 4, 7)),
    *(
        (test, sizes)
        for test in ("friedman", "page", "nemenyi")
        for sizes in [(2, 1), (2, 7), (3, 1), (3, 2), (3, 9), (4, 3), (5, 2)]
    ),
    *(
        ("kruskal_wallis", sizes)
        for sizes in [
            (1, 1),
            (3, 5),
            (1, 1, 1),
            (2, 4, 1),
            (3, 2, 3),
            (2, 1, 2, 2),
            (1, 2, 1, 1, 1),
        ]
    ),
    *(("runs", sizes) for sizes in [(1, 1), (1, 4), (4, 3), (4, 4)]),
    *(
        ("jonckheere", sizes)
        for sizes in [(3, 4), (1, 1, 1), (3, 1, 4), (2, 2, 2, 2), (1, 2, 1, 3)]
    ),
]
ALPHAS = [0.01, 0.05, 0.1, 0.2, 0.15, Fraction(1, 3), 0.5, 0.9]


def as_float(value):
    return None if value is None else float(value)


def test_the_listing_covers_the_whole_catalog():
    # Dunn's z is irrational, and is listed in tests/inference/test_comparisons.py.
    assert {test for test, _ in DESIGNS} == set(rt.TESTS) - {"dunn"}


@pytest.mark.parametrize(("test", "sizes"), DESIGNS, ids=str)
def test_counts_and_all_three_rules(test, sizes):
    counts, null = listing.null(test, sizes), rt.distribution(test, *sizes)
    assert list(zip(null.values, null.counts, strict=True)) == [
        (float(v), counts[v]) for v in sorted(counts)
    ]
    assert null.total == sum(counts.values())
    mean = Fraction(sum(v * c for v, c in counts.items())) / null.total
    m2, m3, m4 = (
        sum((v - mean) ** k * c for v, c in counts.items()) / null.total for k in (2, 3, 4)
    )
    assert (null.mean, null.variance) == (float(mean), float(m2))
    if m2:
        assert (null.skewness, null.kurtosis) == pytest.approx(
            (m3 / m2**1.5, float(m4 / m2**2 - 3)), abs=1e-13
        )
    upper_only = test in listing.ONE_TAILED
    for alpha in ALPHAS:
        exact = Fraction(str(alpha))
        for tail in ("upper",) if upper_only else ("lower", "upper", "two-sided"):
            each = exact / 2 if tail == "two-sided" else exact
            expected = {rule: [None, None, 0] for rule in ("conservative", "nearest")}
            for upper in (False, True) if tail == "two-sided" else (tail == "upper",):
                regions, place = listing.one_tail(counts, each, upper)
                nearest = min(regions, key=lambda region, each=each: abs(region[1] - each))
                for rule, (value, level) in (
                    ("conservative", regions[place]),
                    ("nearest", nearest),
                ):
                    expected[rule][upper] = as_float(value)
                    expected[rule][2] += level
            for rule, wanted in expected.items():
                found = null.critical_values(alpha, tail, rule)
                assert [found.lower, found.upper, found.exact_level] == wanted
                assert found.level == float(wanted[2])
            if tail != "two-sided":
                (critical, inside), (boundary, through) = regions[place : place + 2]
                found = null.randomized(alpha, tail)
                assert (found.critical_value, found.boundary) == (
                    as_float(critical),
                    float(boundary),
                )
                assert found.probability == float((exact - inside) / (through - inside))


def tied_samples(rng, groups, largest):
    spread = rng.choice([2, 3, 5, 9, 1000])
    return [[rng.randrange(spread) for _ in range(rng.randint(1, largest))] for _ in range(groups)]


def check(result, observed, expected):
    assert result.statistic == float(observed)
    assert (result.exact_pvalue, result.pvalue) == (expected[0], float(expected[0]))
    assert result.mid_pvalue == pytest.approx(float(expected[1]), rel=1e-14)


@pytest.mark.parametrize(
    "test",
    [t for t in listing.TWO_SAMPLE if t not in listing.UPPER_ONLY and t != "kolmogorov_smirnov"],
)
def test_two_tailed_tests_on_tied_data(test):
    rng, run = random.Random(test), getattr(rt, test)
    less, greater = ("upper", "lower") if test == "ansari_bradley" else ("lower", "upper")
    for _ in range(30):
        x, y = tied_samples(rng, 2, 5)
        counts, observed = listing.conditional(test, x, y), listing.statistic(test, x, y)
        check(run(x, y, alternative="less"), observed, listing.p_value(counts, observed, less))
        check(
            run(x, y, alternative="greater"), observed, listing.p_value(counts, observed, greater)
        )
        for rule in ("doubled", "distance"):
            check(run(x, y, two_sided=rule), observed, listing.p_value(counts, observed, rule))


@pytest.mark.parametrize("test", [*listing.UPPER_ONLY, "kolmogorov_smirnov"])
def test_upper_tailed_tests_on_tied_data(test):
    rng, run = random.Random(test), getattr(rt, test)
    for _ in range(30):
        x, y = tied_samples(rng, 2, 5)
        sides = []
        for a, b in ((x, y), (y, x)):
            observed = listing.statistic(test, a, b)
            sides.append(
                (observed, listing.p_value(listing.conditional(test, a, b), observed, "upper"))
            )
        if test == "kolmogorov_smirnov":
            check(run(x, y), *sides[0])
            continue
        check(run(x, y, alternative="greater"), *sides[0])
        check(run(x, y, alternative="less"), *sides[1])
        doubled = [min(1, 2 * min(pair)) for pair in zip(sides[0][1], sides[1][1], strict=True)]
        check(run(x, y), min(sides, key=lambda side: side[1][0])[0], doubled)


def test_jonckheere_on_tied_data():
    rng = random.Random(1)
    for _ in range(30):
        groups = tied_samples(rng, *rng.choice([(2, 5), (3, 3), (4, 2)]))
        counts, observed = (
            listing.conditional("jonckheere", *groups),
            listing.statistic("jonckheere", *groups),
        )
        for options, question in (
            ({"alternative": "increasing"}, "upper"),
            ({"alternative": "decreasing"}, "lower"),
            ({}, "doubled"),
            ({"two_sided": "distance"}, "distance"),
        ):
            check(
                rt.jonckheere(*groups, **options),
                observed,
                listing.p_value(counts, observed, question),
            )


@pytest.mark.parametrize("zero_method", ["wilcox", "pratt"])
def test_signed_rank_with_ties_and_zeros(zero_method):
    rng = random.Random(zero_method)
    for _ in range(60):
        spread, n = rng.choice([2, 5, 900]), rng.randint(1, 9)
        x, y = ([Fraction(rng.randrange(spread), 10) for _ in range(n)] for _ in "xy")
        ranks = listing.signed_ranks(
            [a - b for a, b in zip(x, y, strict=True)], zero_method == "pratt"
        )
        counts, observed = (
            listing.sign_flips([r for r, _ in ranks]),
            sum(r for r, up in ranks if up),
        )
        for alternative, question in (
            ("less", "lower"),
            ("greater", "upper"),
            ("two-sided", "doubled"),
        ):
            result = rt.signed_rank(
                list(map(float, x)),
                list(map(float, y)),
                zero_method=zero_method,
                alternative=alternative,
            )
            check(result, observed, listing.p_value(counts, observed, question))


@pytest.mark.parametrize("test", [t for t in listing.TWO_SAMPLE if t != "kolmogorov_smirnov"])
def test_swapping_the_samples_mirrors_the_answer(test):
    rng, run = random.Random(test), getattr(rt, test)
    for _ in range(6):
        x, y = tied_samples(rng, 2, 13)
        assert (
            run(x, y, alternative="less").exact_pvalue
            == run(y, x, alternative="greater").exact_pvalue
        )
        assert run(x, y).exact_pvalue == run(y, x).exact_pvalue
