"""Rank correlations given the ties: every route, the draws and the moments, against listings."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations

import numpy as np
import pytest

from ranktables.core.algorithms import cheapest
from ranktables.core.distributions import FrequencyTable
from ranktables.core.margins import Margin, concordance, product_cumulants
from ranktables.designs import association as associations
from ranktables.designs.association import Concordance, RankProducts
from ranktables.exact.contingency import list_tables
from ranktables.exact.permanent import product_algorithms


def sign(value):
    return (value > 0) - (value < 0)


def pairs_in_order(x, y):
    return sum(sign(a - c) * sign(b - d) for (a, b), (c, d) in combinations(zip(x, y), 2))  # noqa: B905


def rank_products(x, y):
    def centred(values):
        return [sum(sign(value - other) for other in values) for value in values]

    return sum(a * b for a, b in zip(centred(x), centred(y), strict=True))


DEFINITIONS = [(RankProducts, rank_products), (Concordance, pairs_in_order)]


def random_ties(rng, n):
    cuts = sorted(rng.sample(range(1, n), rng.randint(0, n - 1)))
    return np.diff([0, *cuts, n])


def codes(ties):
    return np.repeat(np.arange(len(ties)), ties).tolist()


def listed(statistic, x_ties, y_ties):
    x = codes(x_ties)
    counts = Counter(statistic(x, y) for y in set(permutations(codes(y_ties))))
    return FrequencyTable(*zip(*sorted(counts.items()), strict=True))


@pytest.mark.parametrize(("kind", "statistic"), DEFINITIONS)
@pytest.mark.parametrize("seed", range(30))
def test_every_route_and_the_shape_agree_with_listing_all_pairings(kind, statistic, seed):
    rng = random.Random(seed)
    n = rng.choice([1, 2, 3, 4, 5, 6, 6, 6, 7])
    ties = random_ties(rng, n), random_ties(rng, n)
    law, truth = kind(*map(Margin, ties)), listed(statistic, *ties)
    for route in law.algorithms():
        found = route.run()
        for key in range(truth.low - 1, truth.high + 1, 1 + (truth.high - truth.low) // 30):
            assert found.tail(key).value == pytest.approx(truth.tail(key).value, rel=1e-9)
    shape = law.four_moments()
    assert (shape.low, shape.high) == (truth.low, truth.high)
    assert [shape.mean, shape.variance] == truth.cumulants(2)
    assert all((key - shape.low) % (shape.step or 1) == 0 for key in truth.numerators)
    x, y = codes(ties[0]), rng.sample(codes(ties[1]), n)
    table = np.zeros((len(ties[0]), len(ties[1])), np.int64)
    np.add.at(table, (x, y), 1)
    assert law.numerator(np.array(x), np.array(y)) == law.table_numerator(table) == statistic(x, y)


def test_four_cumulants_of_a_sum_of_products():
    ties = [1, 3, 1, 2], [4, 1, 2]
    sums = (Margin(np.array(each)).power_sums() for each in ties)
    assert product_cumulants(7, *sums) == listed(rank_products, *ties).cumulants()


def test_any_whole_scores_can_be_paired():
    a, b = [(-7, 1), (0, 2), (3, 1), (11, 3)], [(2, 2), (5, 1), (6, 3), (40, 1)]
    first, second = ([s for s, size in groups for _ in range(size)] for groups in (a, b))
    counts = Counter(np.dot(first, order) for order in permutations(second))
    for route in product_algorithms(a, b):
        law = route.run()
        shares = {
            k: Fraction(c, law.total) for k, c in zip(law.numerators, law.counts, strict=True)
        }
        assert shares == {key: Fraction(count, 5040) for key, count in counts.items()}


def test_counts_in_doubles_keep_within_their_bound_to_the_extremes():
    x, y = Margin(np.array([14, 15, 17])), Margin(np.array([13, 18, 15]))
    truth = list_tables(x.sizes, y.sizes, lambda tables: tables @ y.scores @ x.scores)
    route = cheapest(product_algorithms(x.groups(), y.groups()))
    assert not route.in_integers
    law = route.run()
    assert (law.low, law.high, law.mean()) == (truth.low, truth.high, 0)
    for key in [*truth.numerators[::97], truth.high]:
        for upper in (False, True):
            found, exact = law.tail(key, upper), truth.tail(key, upper).exact
            assert abs(Fraction(found.value) / exact - 1) <= found.error < 1e-11


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 33, 70])
def test_concordance_of_many_rows(n):
    x, y = np.random.default_rng(n).integers(0, [[[5]], [[n]]], (2, 4, n))
    expected = [pairs_in_order(a, b) for a, b in zip(x.tolist(), y.tolist(), strict=True)]
    assert concordance(x, y).tolist() == expected


@pytest.mark.parametrize("kind", [RankProducts, Concordance])
@pytest.mark.parametrize("cell_work", [1e-12, 1.0], ids=["tables", "overlaps"])
@pytest.mark.parametrize(
    "ties",
    [
        ([1, 2, 4, 1], [2, 3, 1, 1, 1]),
        ([1] * 6, [1] * 6),
        ([3, 5], [1, 1, 4, 2]),
        ([2, 60, 3], [20, 25, 20]),
        ([1, 3000, 2], [1000, 1001, 1002]),
    ],
)
def test_draws_follow_the_exact_law(kind, ties, cell_work, monkeypatch):
    monkeypatch.setattr(associations, "CELL_COST", cell_work)
    law, count = kind(*(Margin(np.array(each)) for each in ties)), 20_000
    truth = cheapest(route for route in law.algorithms() if route.tabulates).run()
    drawn = law.draw(np.random.default_rng(1), count)
    assert set(drawn.tolist()) <= set(truth.numerators)
    gap = max(abs((drawn <= key).mean() - truth.tail(key).value) for key in truth.numerators)
    assert gap < 1.7 / math.sqrt(count)
