"""Rank correlations given the ties: each algorithm, the draws and the moments."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pytest

from ranktables.caching import clear_caches
from ranktables.core.algorithms import cheapest
from ranktables.core.distributions import FrequencyTable
from ranktables.core.margins import Margin, concordance, product_cumulants
from ranktables.designs import association as associations
from ranktables.designs.association import Concordance, RankProducts
from ranktables.exact import rank_distances
from ranktables.exact.inversions import list_inversions
from ranktables.exact.network import JoinedEnds, Network
from ranktables.exact.permanent import product_algorithms
from ranktables.exact.rank_distances import distance_counts
from tests.listing import reference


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
def test_every_algorithm_and_the_moments_agree_with_listing_all_pairings(kind, statistic, seed):
    rng = random.Random(seed)
    n = rng.choice([1, 2, 3, 4, 5, 6, 6, 6, 7])
    ties = random_ties(rng, n), random_ties(rng, n)
    null, truth = kind(*map(Margin, ties)), listed(statistic, *ties)
    for algorithm in null.algorithms():
        found = algorithm.run()
        for numerator in range(truth.low - 1, truth.high + 1, 1 + (truth.high - truth.low) // 30):
            assert found.tail(numerator).value == pytest.approx(
                truth.tail(numerator).value, rel=1e-9
            )
    moments = null.four_moments()
    assert (moments.low, moments.high) == (truth.low, truth.high)
    assert [moments.mean, moments.variance] == truth.cumulants(2)
    assert all(
        (numerator - moments.low) % (moments.step or 1) == 0 for numerator in truth.numerators
    )
    x, y = codes(ties[0]), rng.sample(codes(ties[1]), n)
    table = np.zeros((len(ties[0]), len(ties[1])), np.int64)
    np.add.at(table, (x, y), 1)
    assert (
        null.numerator(np.array(x), np.array(y)) == null.table_numerator(table) == statistic(x, y)
    )


def every_table(rows, columns):
    """Each table with these margins, as a list of its columns."""
    if not columns:
        yield []
        return
    for cells in product(*(range(min(free, columns[0]) + 1) for free in rows[1:])):
        if 0 <= (first := columns[0] - sum(cells)) <= rows[0]:
            left = [free - taken for free, taken in zip(rows, (first, *cells), strict=True)]
            yield from ([(first, *cells), *rest] for rest in every_table(left, columns[1:]))


def listed_tables(rows, columns, products):
    counts = Counter()
    a, b = (
        [sum(ties[:i]) - sum(ties[i + 1 :]) for i in range(len(ties))] for ties in (rows, columns)
    )
    for table in every_table(rows, columns):
        cells = [(i, j, c) for j, column in enumerate(table) for i, c in enumerate(column) if c]
        if products:
            value = sum(a[i] * b[j] * c for i, j, c in cells)
        else:
            pairs = combinations(cells, 2)
            value = sum(sign(i - k) * sign(j - m) * c * d for (i, j, c), (k, m, d) in pairs)
        counts[value] += math.prod(
            math.comb(sum(column[: i + 1]), c) for column in table for i, c in enumerate(column)
        )
    return FrequencyTable(*map(list, zip(*sorted(counts.items()), strict=True)))


def assert_within_bounds(null, truth):
    assert (null.low, null.high, null.mean()) == (truth.low, truth.high, truth.mean())
    for numerator in [*truth.numerators[:: 1 + len(truth.numerators) // 8], truth.high, 1]:
        for upper in (False, True):
            found = *null.tails(numerator, upper), null.tail(numerator, upper)
            expected = *truth.tails(numerator, upper), truth.tail(numerator, upper)
            for level, exact in zip(found, expected, strict=True):
                assert abs(level.fraction() - exact.exact) <= level.error * exact.exact
                assert level.error < 1e-10


@pytest.mark.parametrize("products", [False, True], ids=["kendall", "spearman"])
@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ([2, 3, 2], [1, 2, 3, 1]),
        ([1, 2, 1, 1, 2], [2, 1, 1, 1, 2]),
        ([3, 3, 3], [3, 3, 3]),
        ([4, 3, 5], [2, 3, 2, 3, 2]),
        ([60, 2, 45], [3, 54, 50]),
        ([40, 1, 2, 1], [1, 39, 3, 1]),
    ],
    ids=str,
)
def test_each_way_through_the_network_agrees_with_listing_every_table(rows, columns, products):
    network = Network(Margin(rows), Margin(columns), products)
    truth = listed_tables(rows, columns, products)
    for table in network.sparse_table(), network.dense_table(in_integers=True):
        assert (table.numerators, table.counts) == (truth.numerators, truth.counts)
    assert_within_bounds(network.dense_table(in_integers=False), truth)
    for middle in range(1, len(columns)):
        assert_within_bounds(JoinedEnds(network, middle), truth)


@pytest.mark.parametrize("products", [False, True], ids=["kendall", "spearman"])
def test_the_network_takes_rare_values_among_billions(products):
    rows, columns = [4 * 10**9, 2, 1], [1, 2 * 10**9, 2 * 10**9 + 2]
    table = Network(Margin(rows), Margin(columns), products).sparse_table()
    truth = listed_tables(rows, columns, products)
    assert (table.numerators, table.counts) == (truth.numerators, truth.counts)


def test_the_network_agrees_with_the_generating_function_on_untied_values():
    for sizes in [9, 14, 11, 8], [1] * 66:
        table = Network(Margin(sizes), Margin([1] * sum(sizes)), False).dense_table(True)
        assert table.counts == list_inversions(sizes).counts


def test_four_cumulants_of_a_sum_of_products():
    ties = [1, 3, 1, 2], [4, 1, 2]
    sums = (Margin(np.array(each)).power_sums() for each in ties)
    assert product_cumulants(7, *sums) == listed(rank_products, *ties).cumulants()


def test_any_integer_scores_can_be_paired():
    a, b = [(-7, 1), (0, 2), (3, 1), (11, 3)], [(2, 2), (5, 1), (6, 3), (40, 1)]
    first, second = ([s for s, size in groups for _ in range(size)] for groups in (a, b))
    counts = Counter(np.dot(first, order) for order in permutations(second))
    for algorithm in product_algorithms(a, b):
        null = algorithm.run()
        shares = {
            k: Fraction(c, null.total) for k, c in zip(null.numerators, null.counts, strict=True)
        }
        assert shares == {numerator: Fraction(count, 5040) for numerator, count in counts.items()}


@pytest.mark.parametrize("n", [4, 5, 6, 7, 8])
def test_untied_counts_agree_with_listing_all_pairings_to_any_distance(n):
    orders = np.array(list(permutations(range(n))))
    counts = np.bincount(((orders - np.arange(n)) ** 2).sum(axis=1) // 2).tolist()
    for reach in range(0, len(counts) // 2 + 1, n - 3):
        assert distance_counts(n, reach) == counts[: reach + 1]


@pytest.mark.parametrize(("n", "reach"), [(10, 82), (13, 182), (20, 220)])
def test_untied_counts_equal_those_of_pspearman(n, reach, monkeypatch):
    for name, value in ("EXACT_BITS", 24), ("SETS_AT_ONCE", 16), ("PIECES_AT_ONCE", 3):
        monkeypatch.setattr(rank_distances, name, value)  # as if there were more pairs
    counts = [int(row["count"]) for row in reference("spearman_counts") if int(row["n"]) == n]
    assert distance_counts(n, reach) == counts[: reach + 1]


@pytest.mark.parametrize("n", [14, 15])
def test_untied_counts_agree_with_the_expansion_for_any_ties(n):
    ranks = [(rank, 1) for rank in range(n)]
    counts = product_algorithms(ranks, ranks)[0].run().counts
    assert distance_counts(n, len(counts) // 2) == counts[: len(counts) // 2 + 1]


# The last distances with a two-sided p-value under 0.001; to 25 pairs, with a one-sided one.
@pytest.mark.parametrize(("n", "distance"), [(23, 382), (24, 450), (25, 523), (26, 559)])
def test_untied_tails_under_a_thousandth_have_an_algorithm(n, distance):
    for each in distance, (n**3 - n) // 6 - distance:
        assert cheapest(rank_distances.distance_algorithms(n, each))


@pytest.mark.parametrize("n", [23, 26, 27, 40])
def test_far_tails_of_many_pairs_agree_with_placing_one_rank_at_a_time(n):
    reach, ways = 28, {(0, 0): 1}
    for place in range(n):
        earlier, ways = ways, Counter()
        for (used, squares), count in earlier.items():
            for rank in range(max(place - 7, 0), min(place + 8, n)):
                is_in_time = place < 7 or (used | 1 << rank) >> (place - 7) & 1
                more = squares + (rank - place) ** 2
                if is_in_time and not used >> rank & 1 and more <= 2 * reach:
                    ways[used | 1 << rank, more] += count
    assert distance_counts(n, reach) == [ways[2**n - 1, 2 * d] for d in range(reach + 1)]


@pytest.mark.parametrize("kind", [RankProducts, Concordance])
def test_fifty_pairs_of_five_point_ratings_have_an_algorithm(kind):
    for ties in np.random.default_rng(0).multinomial(25, [0.2] * 5, (40, 2)) + 5:
        assert cheapest(kind(*map(Margin, ties)).algorithms()), ties


def test_tails_of_rho_are_counted_a_few_times_for_many_tests(monkeypatch):
    clear_caches()
    reaches, counts = [], distance_counts(30, 100)
    monkeypatch.setattr(
        rank_distances, "distance_counts", lambda n, r: reaches.append(r) or counts[: r + 1]
    )
    for distance in [*range(40, 80), *range(80)]:
        level = (
            cheapest(rank_distances.distance_algorithms(30, distance)).run().tail(distance).exact
        )
        assert level * math.factorial(30) == sum(counts[: distance + 1])
    assert len(reaches) < 8


def test_counts_in_doubles_keep_within_their_bound_to_the_extremes():
    x, y = Margin(np.array([14, 15, 17])), Margin(np.array([13, 18, 15]))
    truth = Network(x, y, products=True).sparse_table()
    algorithm = cheapest(product_algorithms(x.groups(), y.groups()))
    assert not algorithm.in_integers
    null = algorithm.run()
    assert (null.low, null.high, null.mean()) == (truth.low, truth.high, 0)
    for numerator in [*truth.numerators[::97], truth.high]:
        for upper in (False, True):
            found, exact = null.tail(numerator, upper), truth.tail(numerator, upper).exact
            assert abs(Fraction(found.value) / exact - 1) <= found.error < 1e-11


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 33, 70])
def test_concordance_of_many_rows(n):
    x, y = np.random.default_rng(n).integers(0, [[[5]], [[n]]], (2, 4, n))
    expected = [pairs_in_order(a, b) for a, b in zip(x.tolist(), y.tolist(), strict=True)]
    assert concordance(x, y).tolist() == expected


@pytest.mark.parametrize("kind", [RankProducts, Concordance])
@pytest.mark.parametrize("cell_cost", [1e-12, 1.0], ids=["tables", "overlaps"])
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
def test_draws_follow_the_exact_distribution(kind, ties, cell_cost, monkeypatch):
    monkeypatch.setattr(associations, "CELL_COST", cell_cost)
    null, count = kind(*(Margin(np.array(each)) for each in ties)), 20_000
    truth = cheapest(algorithm for algorithm in null.algorithms() if algorithm.tabulates).run()
    drawn = null.draw(np.random.default_rng(1), count)
    assert set(drawn.tolist()) <= set(truth.numerators)
    gap = max(
        abs((drawn <= numerator).mean() - truth.tail(numerator).value)
        for numerator in truth.numerators
    )
    assert gap < 1.7 / math.sqrt(count)
