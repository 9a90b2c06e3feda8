"""The tables for many groups, blocks, correlation, signs and runs, as a file holds them."""

import math
from collections import Counter
from itertools import accumulate, permutations

import pytest

import ranktables as rt
from tests.compatibility.program import OLD_FILE
from tests.conftest import query

DESIGNS = {
    "kruskal_wallis": (5, 3, 4),
    "friedman": (4, 10),
    "page": (5, 7),
    "spearman": (9,),
    "kendall": (30,),
    "sign": (70,),
    "runs": (9, 8),
}


def stored_counts(db, test, sizes):
    select = "SELECT count FROM distributions WHERE test = ? AND sizes = ? ORDER BY value"
    return [int(count) for (count,) in db.execute(select, (test, sizes))]


def sums_of(terms, start, add):
    """The counts of the sum of one value from each term, in Python's own integers."""
    counts = {start: 1}
    for term in terms:
        before, counts = counts, Counter()
        for value, ways in term.items():
            for total, count in before.items():
                counts[add(total, value)] += ways * count
    return counts


def test_friedmans_counts_are_exact_past_64_bits(db):
    pairs = Counter(permutations((-1, 0, 1), 2))
    expected = Counter()
    for (a, b), count in sums_of(
        [pairs] * 60, (0, 0), lambda s, t: (s[0] + t[0], s[1] + t[1])
    ).items():
        expected[a * a + b * b + (a + b) ** 2] += count
    assert stored_counts(db, "friedman", "3x60") == [expected[key] for key in sorted(expected)]
    assert max(expected.values()) > 2**128


def test_pages_counts_are_exact_past_64_bits(db):
    block = Counter(sum(j * r for j, r in enumerate(order)) for order in permutations(range(7)))
    expected = sums_of([block] * 20, 0, int.__add__)
    assert stored_counts(db, "page", "7x20") == [expected[key] for key in sorted(expected)]


def test_kendalls_and_the_sign_tests_counts_are_exact_past_64_bits(db):
    inversions = [1]
    for n in range(2, 61):
        below = [0] * n + list(accumulate(inversions + [0] * (n - 1)))
        inversions = [high - low for high, low in zip(below[n:], below, strict=False)]
    assert stored_counts(db, "kendall", "60") == inversions
    assert stored_counts(db, "sign", "100") == [math.comb(100, k) for k in range(101)]


@pytest.mark.parametrize("test", DESIGNS)
def test_what_a_released_file_lacks_is_computed(cli, test):
    sizes = DESIGNS[test]
    assert not query(OLD_FILE, f"SELECT 1 FROM designs WHERE test = '{test}'")
    with rt.open(OLD_FILE) as old:
        for kind in ("critical_values", "randomized", "distributions"):
            computed = old.table(test, sizes=[sizes], kind=kind)
            assert computed.equals(rt.table(test, sizes=[sizes], kind=kind))
    done = cli("critical", test, *sizes, "--db", OLD_FILE)
    assert (done.status, done.out) == (0, cli("critical", test, *sizes).out)


@pytest.mark.parametrize("test", DESIGNS)
def test_a_deep_check_names_a_design_whose_counts_were_changed(cli, tmp_path, test):
    path = tmp_path / "t.db"
    assert cli("build", "--output", path, "--tests", test, "--max-size", 2, "--jobs", 1).status == 0
    assert cli("verify", "--deep", "--db", path, "--jobs", 1).status == 0
    ((law, sizes),) = query(path, "SELECT law, sizes FROM stored_design ORDER BY n, sizes LIMIT 1")
    query(path, f"UPDATE stored_value SET count = count + 1 WHERE law = {law} AND key = 0")
    done = cli("verify", "--deep", "--db", path, "--jobs", 1)
    assert done.status != 0 and f"{test} {sizes}" in done.out + done.err


def test_a_table_of_one_block_has_every_number_of_treatments():
    assert rt.table("page", n=1, alpha=0.05, tail="upper")["m"].tolist() == [3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("test", "sizes", "words"),
    [
        ("friedman", [(3, 300), (9, 9)], "9 treatments in 9 blocks"),
        ("kruskal_wallis", [(20, 20, 21), (3,) * 8], "3, 3 and 3 values"),
    ],
)
def test_a_table_is_refused_before_any_of_it_is_counted(monkeypatch, test, sizes, words):
    monkeypatch.setattr("ranktables.lookup.tables.table_rows", pytest.fail)
    with pytest.raises(rt.TooLargeError, match=words):
        rt.table(test, sizes=sizes)
