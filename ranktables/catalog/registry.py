"""Every test, gathered from the families. The build, lookups and commands all start here."""

from importlib import import_module

from ranktables.catalog.entry import RankTest
from ranktables.errors import ArgumentError, spelling

FAMILIES = (
    "rank_sums",
    "normal_scores",
    "exponential_scores",
    "medians",
    "scale",
    "exceedances",
    "smirnov",
    "trend",
    "one_sample",
    "many_groups",
    "blocks",
    "correlation",
    "signs",
    "runs",
    "survival",
    "strata",
)

# Programs rely on the order of `ranktables.TESTS`. Other tests follow these, family by family.
_RELEASED_ORDER = (
    "mann_whitney",
    "fisher_yates",
    "van_der_waerden",
    "savage",
    "sidak_e",
    "riedwyl_v",
    "rank_sum",
    "exponential_scores",
    "signed_rank",
    "rosenbaum",
    "sidak_vondracek",
    "tukey_quick",
    "haga",
    "median",
    "ansari_bradley",
    "mood",
    "klotz",
    "kolmogorov_smirnov",
    "kolmogorov_smirnov_one_sided",
    "jonckheere",
    "kruskal_wallis",
    "friedman",
    "page",
    "spearman",
    "kendall",
    "sign",
    "runs",
)

_FOUND = {
    entry.id: (entry, family)
    for family in FAMILIES
    for entry in vars(import_module(f"ranktables.catalog.{family}")).values()
    if isinstance(entry, RankTest)
}

EVERY_TEST = {name: _FOUND[name][0] for name in (*_RELEASED_ORDER, *_FOUND)}
CATALOG = {name: test for name, test in EVERY_TEST.items() if test.has_table}


def family_of(test: RankTest) -> str:
    return _FOUND[test.id][1]


def find_test(name: object) -> RankTest:
    """A test that has a table."""
    test = find_any_test(name)
    if not test.has_table:
        raise ArgumentError(
            f"{test.id} has no table: its distribution depends on the data. Run it on the data."
        )
    return test


def find_any_test(name: object) -> RankTest:
    """Takes any letter case, and hyphens or spaces for underscores."""
    if not isinstance(name, str):
        raise ArgumentError(f'Name the test first, as in "mann_whitney"; got {name!r}.')
    found = EVERY_TEST.get(name) or EVERY_TEST.get(spelling(name))
    if found is not None:
        return found
    from difflib import get_close_matches

    word = spelling(name)
    nearest = get_close_matches(word, EVERY_TEST, n=1, cutoff=0.7) or [
        test.id for test in EVERY_TEST.values() if len(word) > 2 and word in spelling(test.title)
    ]
    nearest = nearest or get_close_matches(word, EVERY_TEST, n=1, cutoff=0.5)
    hint = (
        f"Did you mean {' or '.join(nearest)}?" if nearest else f"Tests: {', '.join(EVERY_TEST)}."
    )
    raise ArgumentError(f"There is no test named {name!r}. {hint}")
