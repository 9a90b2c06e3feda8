"""The binomial and the runs distributions: counts against listings, and doubles against counts."""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, groupby

import numpy as np
import pytest

from ranktables.designs.pairs import Binomial
from ranktables.designs.sequences import Runs
from ranktables.exact.closed_counts import (
    BinomialTails,
    RunTails,
    binomial_counts,
    list_runs,
    log_factorial,
    precise_log,
)


def assert_within_bound(null, truth, keys):
    assert (null.low, null.high, null.mean()) == (truth.low, truth.high, truth.mean())
    for key in keys:
        for upper in (False, True):
            found, exact = null.tail(key, upper), truth.tail(key, upper)
            assert found.error < 1e-10
            if exact.value > 1e-300:
                assert abs(Fraction(found.value) / exact.exact - 1) <= found.error + 2.0**-53
            else:
                assert found.log == pytest.approx(exact.log, rel=1e-14)


@pytest.mark.parametrize("n", [199, 200, 201, 3000])
def test_log_factorials_are_precise(n):
    assert abs(log_factorial(n) - precise_log(math.factorial(n))) < 1e-23


@pytest.mark.parametrize("n", [1, 2, 9, 400, 5001])
def test_binomial_tails(n):
    truth = binomial_counts(n)
    assert truth.counts[n // 3] == math.comb(n, n // 3) and truth.total == 2**n
    assert truth.cumulants() == Binomial(n).cumulants()
    assert_within_bound(BinomialTails(n), truth, {0, 1, n // 2, n // 2 + 1, n, *range(0, n, 97)})


def test_the_binomial_at_the_largest_size_is_normal():
    found = BinomialTails(10**12).tail(5 * 10**11 - 10**6)
    assert found.value == pytest.approx(math.erfc((2 - 1e-6) / math.sqrt(2)) / 2, rel=1e-10)
    assert found.error < 1e-9


@pytest.mark.parametrize("m", range(1, 7))
@pytest.mark.parametrize("n", range(1, 7))
def test_runs_agree_with_listing_every_order(m, n):
    counts = Counter(
        len(list(groupby(place in chosen for place in range(m + n))))
        for chosen in combinations(range(m + n), m)
    )
    null = list_runs(m, n)
    assert dict(zip(null.numerators, null.counts, strict=True)) == counts
    assert Runs(m, n).cumulants() == null.cumulants()
    assert_within_bound(RunTails(m, n), null, null.numerators)
    drawn = Runs(m, n).draw(np.random.default_rng(0), 10_000)
    assert max(abs((drawn <= key).mean() - null.tail(key).value) for key in null.numerators) < 0.02


@pytest.mark.parametrize(("m", "n"), [(1500, 1500), (1501, 700), (30, 50_000), (10**6, 3)])
def test_run_tails_at_large_sizes(m, n):
    truth = list_runs(m, n)
    middle = round(truth.mean())
    keys = {
        2,
        3,
        truth.high - 1,
        truth.high,
        *range(middle - 2, middle + 1),
        *truth.numerators[::151],
    }
    assert_within_bound(RunTails(m, n), truth, keys)
