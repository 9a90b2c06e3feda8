"""Every statistic straight from its definition, and p-values by listing all arrangements.

Nothing here uses ranktables.
"""

import csv
import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations, groupby, permutations, product
from pathlib import Path
from statistics import NormalDist

from scipy import integrate, stats

UPPER_ONLY = ("rosenbaum", "sidak_vondracek", "tukey_quick", "kolmogorov_smirnov_one_sided")
ONE_TAILED = (*UPPER_ONLY, "kolmogorov_smirnov", "kruskal_wallis", "friedman", "dunn", "nemenyi")


def reference(name):
    with (Path(__file__).parent / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def printed(row, column):
    """The printed figure, or its correction."""
    text = row["recomputed"] or row[column]
    return float(text) if text else None


@cache
def expected_normal(k, pooled):
    def integrand(u):
        return NormalDist().inv_cdf(u) * u ** (k - 1) * (1 - u) ** (pooled - k)

    return k * math.comb(pooled, k) * integrate.quad(integrand, 0, 1, epsabs=1e-13, limit=200)[0]


def inverse_normal(k, pooled):
    return NormalDist().inv_cdf(k / (pooled + 1))


SCORES = {
    "rank_sum": lambda k, N: k,
    "fisher_yates": lambda k, N: round(100 * expected_normal(k, N)),
    "van_der_waerden": lambda k, N: round(100 * inverse_normal(k, N)),
    "savage": lambda k, N: sum(Fraction(1, i) for i in range(k, N + 1)),
    "exponential_scores": lambda k, N: sum(Fraction(1, i) for i in range(N - k + 1, N + 1)),
    "median": lambda k, N: int(k > (N + 1) / 2),
    "ansari_bradley": lambda k, N: min(k, N + 1 - k),
    "mood": lambda k, N: (k - Fraction(N + 1, 2)) ** 2,
    "klotz": lambda k, N: round(100 * inverse_normal(k, N) ** 2),
}


@cache
def averaged_scores(test, pooled):
    scores = [SCORES[test](k, len(pooled)) for k in range(1, len(pooled) + 1)]
    return {
        value: Fraction(sum(s for s, v in zip(scores, pooled, strict=True) if v == value))
        / pooled.count(value)
        for value in pooled
    }


def pairs_above(x, y):
    return Fraction(sum(2 * (a > b) + (a == b) for a in x for b in y), 2)


def statistic(test, *samples):
    if test == "jonckheere":
        return sum(pairs_above(later, earlier) for earlier, later in combinations(samples, 2))
    if test == "kruskal_wallis":
        pooled = [value for group in samples for value in group]
        rank = {v: Fraction(sum(int(w < v) - int(w > v) for w in pooled), 2) for v in pooled}
        between = sum(sum(rank[v] for v in group) ** 2 / len(group) for group in samples)
        return between and (len(pooled) - 1) * between / sum(rank[v] ** 2 for v in pooled)
    x, y = samples
    if test in SCORES:
        scores = averaged_scores(test, tuple(sorted([*x, *y])))
        return sum(scores[value] for value in (y if test == "savage" else x))
    if test == "mann_whitney":
        return pairs_above(x, y)
    if test.startswith("kolmogorov"):
        gaps = [
            Fraction(sum(v <= t for v in y), len(y)) - Fraction(sum(v <= t for v in x), len(x))
            for t in [*x, *y]
        ]
        return max(gaps if test.endswith("one_sided") else map(abs, gaps))
    a, b = sum(v > max(y) for v in x), sum(v < min(x) for v in y)
    a2, b2 = sum(v > max(x) for v in y), sum(v < min(y) for v in x)
    return {
        "sidak_e": min(a, b) - min(a2, b2),
        "rosenbaum": a,
        "sidak_vondracek": a + b,
        "tukey_quick": a + b if a and b else 0,
        "haga": a + b - a2 - b2,
    }[test]


TWO_SAMPLE = (
    *SCORES,
    *UPPER_ONLY,
    "mann_whitney",
    "sidak_e",
    "haga",
    "kolmogorov_smirnov",
)


def splits(values, sizes):
    if len(sizes) == 1:
        yield (list(values),)
        return
    for chosen in combinations(range(len(values)), sizes[0]):
        rest = [value for i, value in enumerate(values) if i not in chosen]
        for others in splits(rest, sizes[1:]):
            yield ([values[i] for i in chosen], *others)


def conditional(test, *samples):
    pooled = [value for sample in samples for value in sample]
    return Counter(statistic(test, *split) for split in splits(pooled, list(map(len, samples))))


def signed_ranks(differences, pratt=False):
    kept = [d for d in differences if d or pratt]
    ranks = stats.rankdata([float(abs(d)) for d in kept]) if kept else []
    return [(Fraction(rank), d > 0) for rank, d in zip(ranks, kept, strict=True) if d]


def sign_flips(ranks):
    return Counter(map(sum, product(*((0, rank) for rank in ranks))))


def block_statistic(test, ranks, sums):
    centre = Fraction(len(sums) + 1, 2)
    if test == "nemenyi":
        return max(sums) - min(sums)
    if test == "page":
        return sum(place * total for place, total in enumerate(sums, 1))
    between = sum((total - len(ranks) * centre) ** 2 for total in sums)
    within = sum((rank - centre) ** 2 for block in ranks for rank in block)
    return between and (len(sums) - 1) * between / within


def block_orders(test, ranks):
    totals, counts = Counter([(0,) * len(ranks[0])]), Counter()
    for block in ranks:
        totals, before = Counter(), totals
        for order in permutations(int(2 * rank) for rank in block):
            for sums, count in before.items():
                totals[tuple(a + b for a, b in zip(sums, order, strict=True))] += count
    for sums, count in totals.items():
        counts[block_statistic(test, ranks, [Fraction(total, 2) for total in sums])] += count
    return counts


@cache
def null(test, sizes):
    n = sizes[0]
    if test in ("friedman", "page", "nemenyi"):
        return block_orders(test, [range(1, n + 1)] * sizes[1])
    if test == "signed_rank":
        return sign_flips(range(1, n + 1))
    if test == "sign":
        return Counter(map(sum, product((0, 1), repeat=n)))
    if test == "runs":
        orders = set(permutations("x" * n + "y" * sizes[1]))
        return Counter(len(list(groupby(order))) for order in orders)
    if test == "spearman":
        squares = (sum((i - r) ** 2 for i, r in enumerate(p)) for p in permutations(range(n)))
        return Counter(1 - Fraction(6 * total, n**3 - n) for total in squares)
    if test == "kendall":
        falls = (sum(a > b for a, b in combinations(p, 2)) for p in permutations(range(n)))
        return Counter(1 - Fraction(4 * total, n * (n - 1)) for total in falls)
    if test == "riedwyl_v":
        return Counter(
            sum(sum(cell <= i for cell in cells) - i for i in range(1, n))
            for cells in product(range(1, n + 1), repeat=n)
        )
    return Counter(statistic(test, *split) for split in splits(range(sum(sizes)), sizes))


def p_value(counts, observed, question):
    """The p-value and the mid-p."""
    total = sum(counts.values())
    if question == "doubled":
        sides = [p_value(counts, observed, side) for side in ("lower", "upper")]
        return tuple(min(1, 2 * min(pair)) for pair in zip(*sides, strict=True))
    mean = Fraction(sum(value * count for value, count in counts.items())) / total
    extremity = {"lower": lambda v: -v, "upper": lambda v: v, "distance": lambda v: abs(v - mean)}[
        question
    ]
    beyond = sum(c for v, c in counts.items() if extremity(v) > extremity(observed))
    equal = sum(c for v, c in counts.items() if extremity(v) == extremity(observed))
    return Fraction(beyond + equal, total), Fraction(2 * beyond + equal, 2 * total)


def one_tail(counts, alpha, upper):
    """Each region of one tail as (critical value, level), and the place of the conservative one."""
    total, regions = sum(counts.values()), [(None, Fraction(0))]
    for value in sorted(counts, reverse=upper):
        regions.append((value, regions[-1][1] + Fraction(counts[value], total)))
    return regions, max(i for i, (_, level) in enumerate(regions) if level <= alpha)
