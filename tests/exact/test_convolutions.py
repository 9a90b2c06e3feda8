"""Sums of independent statistics, and counts carried in limbs."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest

from ranktables.core.distributions import FrequencyTable
from ranktables.exact import limbs
from ranktables.exact.convolution import Term, TiltedSum, convolution_algorithms, integer_sum


def random_terms(seed, how_many, most_times, most_count):
    rng = random.Random(seed)
    terms = []
    for _ in range(how_many):
        keys = sorted(rng.sample(range(-9, 30, 3), rng.randint(2, 4)))
        counts = [rng.randint(1, rng.choice((2, most_count))) for _ in keys]
        terms.append(Term(FrequencyTable(keys, counts), rng.randint(1, most_times)))
    return terms


def log_error(probability, exact):
    with mpmath.workdps(40):
        return abs(probability.log - mpmath.log(mpmath.mpf(exact.numerator) / exact.denominator))


@pytest.mark.parametrize("seed", range(5))
def test_counts_equal_those_of_every_combination(seed):
    terms, expected = random_terms(seed, 3, 2, 10**25), Counter()
    nulls = [null for null, times in terms for _ in range(times)]
    for picks in product(*(zip(null.numerators, null.counts, strict=True) for null in nulls)):
        expected[sum(key for key, _ in picks)] += math.prod(count for _, count in picks)
    found = integer_sum(terms)
    assert list(zip(found.numerators, found.counts, strict=True)) == sorted(expected.items())


@pytest.mark.parametrize(("seed", "most_count"), [(0, 5), (1, 50), (2, 10**6), (3, 10**15)])
def test_doubles_keep_their_bound_from_end_to_end(seed, most_count):
    terms = random_terms(seed, 4, 25, most_count)
    counted, tilted = integer_sum(terms), TiltedSum(terms)
    assert (tilted.low, tilted.high, tilted.mean()) == (counted.low, counted.high, counted.mean())
    keys = np.linspace(counted.low + 1, counted.high - 1, 12).astype(int).tolist()
    for key, upper in product([counted.low, *keys, counted.high], (False, True)):
        found = tilted.tail(key, upper)
        assert log_error(found, counted.tail(key, upper).exact) <= found.error < 1e-9


def test_the_most_terms_against_the_binomial():
    n, coin = 20_000, FrequencyTable([0, 1], [2, 1])
    tilted = convolution_algorithms([Term(coin, n)])[1].run()
    for key in (6700, 7200, 19_990):
        term, count = math.comb(n, key) << (n - key), 0
        for heads in range(key, n + 1):
            count, term = count + term, term * (n - heads) // (2 * (heads + 1))
        found = tilted.tail(key, upper=True)
        assert log_error(found, Fraction(count, 3**n)) <= found.error < 1e-9


@pytest.mark.parametrize("largest", [3, 2**40, 2**62])
def test_merging_adds_wide_counts_of_equal_columns(largest):
    rng = np.random.default_rng(0)
    rows = rng.integers(0, largest, (4, 30))[:, rng.integers(0, 30, 500)]
    counts, origins = rng.integers(2**62, 2**63, (3, 40)), rng.integers(0, 40, 500)
    expected = Counter()
    for column, origin in zip(rows.T.tolist(), origins, strict=True):
        expected[tuple(column)] += sum(int(c) << 32 * i for i, c in enumerate(counts[:, origin]))
    places, sums = limbs.merged(rows, counts, origins)
    found = zip(map(tuple, rows.T[places].tolist()), limbs.integer_counts(sums), strict=True)
    assert list(found) == sorted(expected.items())
