"""A file for each test, or for close relatives: its function, statistic, range and algorithms.

A stored lookup starts without NumPy, so these files reach the other layers through their
packages, as in `exact.inversions`, which loads a module on first use.
"""

from ranktables.catalog import (
    exceedances,
    friedman_page,
    jonckheere,
    kolmogorov_smirnov,
    kruskal_wallis,
    logrank,
    mann_whitney,
    median,
    normal_scores,
    posthoc,
    riedwyl_v,
    runs,
    savage,
    scale,
    sign,
    signed_rank,
    spearman_kendall,
    van_elteren,
)
from ranktables.catalog.signatures import add_help
from ranktables.core.rank_test import register

# Programs rely on this order, which is that of `ranktables.TESTS`. A new test goes last.
for _test in (
    mann_whitney.MANN_WHITNEY,
    normal_scores.FISHER_YATES,
    normal_scores.VAN_DER_WAERDEN,
    savage.SAVAGE,
    exceedances.SIDAK_E,
    riedwyl_v.RIEDWYL_V,
    mann_whitney.RANK_SUM,
    savage.EXPONENTIAL_SCORES,
    signed_rank.SIGNED_RANK,
    exceedances.ROSENBAUM,
    exceedances.SIDAK_VONDRACEK,
    exceedances.TUKEY_QUICK,
    exceedances.HAGA,
    median.MEDIAN,
    scale.ANSARI_BRADLEY,
    scale.MOOD,
    scale.KLOTZ,
    kolmogorov_smirnov.KOLMOGOROV_SMIRNOV,
    kolmogorov_smirnov.KOLMOGOROV_SMIRNOV_ONE_SIDED,
    jonckheere.JONCKHEERE,
    kruskal_wallis.KRUSKAL_WALLIS,
    friedman_page.FRIEDMAN,
    friedman_page.PAGE,
    spearman_kendall.SPEARMAN,
    spearman_kendall.KENDALL,
    sign.SIGN,
    runs.RUNS,
    logrank.LOGRANK,
    van_elteren.VAN_ELTEREN,
    posthoc.DUNN,
    posthoc.NEMENYI,
):
    register(_test)
    if not _test.compares_pairs:
        add_help(_test)
