"""Every test. The build, the views, the lookups and the command line all start from this list."""

from ranktables.catalog import exceedances, scores
from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.exceedances import RunStatistic, ShorterRun
from ranktables.catalog.one_sample import CellCounts, SignedRanks
from ranktables.catalog.smirnov import LargestGap
from ranktables.catalog.sums import MOST_SCORES, NormalScoreSum, RankSum, Savage, ScoreSum
from ranktables.catalog.trend import Trend
from ranktables.errors import ArgumentError, spelling

_EXPONENTIAL = ScoreSum("exponential", scores.exponential_order, whole=False)
_SPREAD = ("less spread", "more spread")
_RUNS = "A counts x above every y, and B counts y below every x"
_RUN_REACH = Reach(100_000, 100_000)
_GAP_REACH = Reach(10_000, 10_000)

_ENTRIES = (
    RankTest(
        "mann_whitney",
        "Mann-Whitney U test",
        "U",
        "a shift between two samples",
        "the number of pairs with x > y, a tied pair counting 1/2",
        "Mann and Whitney (1947)",
        RankSum(from_zero=True),
        Range(50),
        Reach(8000, 450),
        power_is_stored=True,
    ),
    RankTest(
        "fisher_yates",
        "Fisher-Yates normal scores test",
        "S",
        "a shift, in data that are near normal",
        "the sum over x of round(100 * the expected k-th smallest of N standard normal values)",
        "Fisher and Yates (1938); tables by Sidak (1973)",
        NormalScoreSum("fisher_yates", scores.expected_normals),
        Range(39, pooled=40),
        Reach(250, 30),
        power_is_stored=True,
    ),
    RankTest(
        "van_der_waerden",
        "Van der Waerden normal scores test",
        "T",
        "a shift, in data that are near normal",
        "the sum over x of round(100 * the normal quantile of k/(N+1))",
        "van der Waerden (1952); tables by Sidak (1973)",
        NormalScoreSum("van_der_waerden", scores.inverse_normals),
        Range(39, pooled=40),
        Reach(250, 30),
        power_is_stored=True,
    ),
    RankTest(
        "savage",
        "Savage test",
        "T",
        "Lehmann alternatives, where y has distribution F^delta",
        "the sum over y of 1/k + 1/(k+1) + ... + 1/N",
        "Savage (1954)",
        Savage(_EXPONENTIAL),
        Range(10),
        Reach(23, 22),
        power_is_stored=True,
    ),
    RankTest(
        "sidak_e",
        "Sidak E test",
        "E",
        "a shift, by counting at the two ends",
        f"min(A, B) - min(A', B'). {_RUNS}; A' and B' swap the samples",
        "Sidak (1977)",
        ShorterRun(),
        Range(50),
        Reach(None, None),
        power_is_stored=True,
    ),
    RankTest(
        "riedwyl_v",
        "Riedwyl V test",
        "V",
        "one sample against a given continuous distribution F",
        "the sum for i = 1 ... n-1 of (the number of values with F(x) <= i/n) - i",
        "Carnal and Riedwyl, On a one-sample distribution-free test statistic V",
        CellCounts(),
        Range(50, smallest=2),
        Reach(2000, 2000),
        greater_is_upper=False,
    ),
    RankTest(
        "rank_sum",
        "Wilcoxon rank-sum test",
        "W",
        "a shift; the same test as mann_whitney",
        "the sum of the ranks of x, which is U + m(m+1)/2",
        "Wilcoxon (1945)",
        RankSum(from_zero=False),
        Range(50),
        Reach(8000, 450),
    ),
    RankTest(
        "exponential_scores",
        "Exponential scores test",
        "S",
        "lifetimes with proportional hazards",
        "the sum over x of 1/N + 1/(N-1) + ... + 1/(N-k+1)",
        "Savage (1956)",
        _EXPONENTIAL,
        Range(10),
        Reach(23, 22),
    ),
    RankTest(
        "signed_rank",
        "Wilcoxon signed-rank test",
        "W",
        "a shift in pairs, or of one sample from 0",
        "the sum, over the positive differences x - y, of the ranks of their absolute values",
        "Wilcoxon (1945); zeros by Pratt (1959)",
        SignedRanks(),
        Range(100),
        Reach(2000, 2000),
    ),
    RankTest(
        "rosenbaum",
        "Rosenbaum test",
        "A",
        "a shift, from the top end alone",
        "the number of x above every y",
        "Rosenbaum (1954)",
        RunStatistic("rosenbaum", exceedances.top_run, upper_only=True, sizes_commute=False),
        Range(25),
        _RUN_REACH,
    ),
    RankTest(
        "sidak_vondracek",
        "Sidak-Vondracek test",
        "V",
        "a shift, by counting at the two ends",
        f"A + B. {_RUNS}",
        "Sidak and Vondracek (1957)",
        RunStatistic("sidak_vondracek", exceedances.both_runs, upper_only=True),
        Range(25),
        _RUN_REACH,
    ),
    RankTest(
        "tukey_quick",
        "Tukey quick test",
        "T",
        "a shift, by counting at the two ends",
        f"A + B where both are positive, else 0. {_RUNS}",
        "Tukey (1959)",
        RunStatistic("tukey_quick", exceedances.both_runs_if_present, upper_only=True),
        Range(25),
        _RUN_REACH,
    ),
    RankTest(
        "haga",
        "Haga test",
        "T",
        "a shift, by counting at the two ends",
        f"A + B - A' - B'. {_RUNS}; A' and B' swap the samples",
        "Haga (1960)",
        RunStatistic("haga", exceedances.signed_runs, upper_only=False),
        Range(25),
        _RUN_REACH,
    ),
    RankTest(
        "median",
        "Median test",
        "M",
        "a shift, in data with very heavy tails",
        "the number of x with rank above (N+1)/2",
        "Mood (1950)",
        ScoreSum("median", scores.above_median, largest_exact=MOST_SCORES),
        Range(25),
        Reach(500_000, 2000),
    ),
    RankTest(
        "ansari_bradley",
        "Ansari-Bradley test",
        "AB",
        "a difference in spread about a common centre",
        "the sum over x of min(k, N+1-k)",
        "Ansari and Bradley (1960)",
        ScoreSum("ansari_bradley", scores.distance_from_ends),
        Range(39, pooled=40),
        Reach(450, 100),
        greater_is_upper=False,
        tendency=_SPREAD,
    ),
    RankTest(
        "mood",
        "Mood scale test",
        "M",
        "a difference in spread about a common centre",
        "the sum over x of (k - (N+1)/2)^2",
        "Mood (1954)",
        ScoreSum("mood", scores.squared_distance_from_middle, whole=False),
        Range(19, pooled=20),
        Reach(140, 30),
        tendency=_SPREAD,
    ),
    RankTest(
        "klotz",
        "Klotz test",
        "K",
        "a difference in spread, in data that are near normal",
        "the sum over x of round(100 * the square of the normal quantile of k/(N+1))",
        "Klotz (1962)",
        NormalScoreSum("klotz", scores.squared_inverse_normals),
        Range(19, pooled=20),
        Reach(250, 30),
        tendency=_SPREAD,
    ),
    RankTest(
        "kolmogorov_smirnov",
        "Kolmogorov-Smirnov test",
        "D",
        "any difference between two distributions",
        "the largest absolute value of F_y - F_x, the empirical distribution functions",
        "Smirnov (1939)",
        LargestGap(absolute=True),
        Range(25),
        _GAP_REACH,
        alternatives=("two-sided",),
    ),
    RankTest(
        "kolmogorov_smirnov_one_sided",
        "One-sided Kolmogorov-Smirnov test",
        "D+",
        "one distribution lying above the other anywhere",
        "the largest value of F_y - F_x, the empirical distribution functions",
        "Smirnov (1939)",
        LargestGap(absolute=False),
        Range(25),
        _GAP_REACH,
    ),
    RankTest(
        "jonckheere",
        "Jonckheere-Terpstra test",
        "J",
        "a trend across groups in a given order",
        "over all groups i < j, the pairs with the value from i below the value from j, a tied "
        "pair counting 1/2",
        "Terpstra (1952); Jonckheere (1954)",
        Trend(),
        Range(8),
        Reach(3000, 15),
        alternatives=("decreasing", "increasing", "two-sided"),
    ),
)

CATALOG = {test.id: test for test in _ENTRIES}


def find_test(name: object) -> RankTest:
    """Takes any letter case, and hyphens or spaces for underscores."""
    if not isinstance(name, str):
        raise ArgumentError(f'Name the test first, as in "mann_whitney"; got {name!r}.')
    found = CATALOG.get(name) or CATALOG.get(spelling(name))
    if found is not None:
        return found
    from difflib import get_close_matches

    word = spelling(name)
    nearest = get_close_matches(word, CATALOG, n=1, cutoff=0.7) or [
        test.id for test in CATALOG.values() if len(word) > 2 and word in spelling(test.title)
    ]
    nearest = nearest or get_close_matches(word, CATALOG, n=1, cutoff=0.5)
    hint = f"Did you mean {' or '.join(nearest)}?" if nearest else f"Tests: {', '.join(CATALOG)}."
    raise ArgumentError(f"There is no test named {name!r}. {hint}")
