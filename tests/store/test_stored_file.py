"""The standard file: every design in it, its views, its schema and its manifest."""

import csv
import io
import json
import math
import sqlite3
from fractions import Fraction
from functools import cache
from itertools import accumulate, product
from operator import mul

import pytest
import sqlalchemy as sa
from pytest import approx

import ranktables as rt
from ranktables.building.contents import manifest_of
from ranktables.store.files import TableFile
from ranktables.store.schema import metadata
from tests import listing
from tests.conftest import ROOT
from tests.store.clients import counting_steps

ALPHAS = "0.0001 0.0002 0.00025 0.0005 0.001 0.002 0.0025 0.005 0.01 0.02 0.025 0.05 0.1 0.2"
EXACT = {float(alpha): Fraction(alpha) for alpha in ALPHAS.split()}


MOST_BLOCKS = {
    "friedman": {3: 60, 4: 30, 5: 12, 6: 5, 7: 3},
    "nemenyi": {3: 60, 4: 30, 5: 12, 6: 5, 7: 3},
    "page": dict.fromkeys(range(3, 9), 20),
}
ONE_SIZE = {
    "riedwyl_v": range(2, 51),
    "signed_rank": range(1, 101),
    "sign": range(1, 101),
    "spearman": range(2, 23),
    "kendall": range(2, 61),
}


def standard_range(test):
    if test in MOST_BLOCKS:
        return {(k, b + 1) for k, most in MOST_BLOCKS[test].items() for b in range(most)}
    if test in ("kruskal_wallis", "dunn"):
        limits = [(3, 10, 20), (4, 5, 6), (5, 3, 4), (6, 0, 3)]
        equal = [(size + 1,) * k for k, _, most in limits for size in range(most)]
        return {
            *equal,
            *(s for k, most, _ in limits for s in product(range(1, most + 1), repeat=k)),
        }
    if test == "jonckheere":
        equal = [(size,) * groups for size in range(1, 9) for groups in (4, 5, 6)]
        return {*product(range(1, 9), repeat=3), *equal}
    if test in ONE_SIZE:
        return {(n,) for n in ONE_SIZE[test]}
    largest, pooled = {
        **dict.fromkeys(("mann_whitney", "rank_sum", "sidak_e"), (50, 100)),
        **dict.fromkeys(("fisher_yates", "van_der_waerden", "ansari_bradley"), (40, 40)),
        **dict.fromkeys(("savage", "exponential_scores"), (10, 20)),
        **dict.fromkeys(("mood", "klotz"), (20, 20)),
        "runs": (30, 60),
    }.get(test, (25, 50))
    return {s for s in product(range(1, largest + 1), repeat=2) if sum(s) <= pooled}


def outcomes(test, sizes):
    if test in MOST_BLOCKS:
        return math.factorial(sizes[0]) ** sizes[1]
    if test in ("spearman", "kendall"):
        return math.factorial(sizes[0])
    if len(sizes) == 1:
        return (sizes[0] if test == "riedwyl_v" else 2) ** sizes[0]
    return math.factorial(sum(sizes)) // math.prod(map(math.factorial, sizes))


@cache
def score_moments(test, pooled):
    scores = [Fraction(listing.SCORES[test](k, pooled)) for k in range(1, pooled + 1)]
    mean = sum(scores) / pooled
    return mean, sum((a - mean) ** 2 for a in scores)


def closed_moments(test, sizes):
    """The mean and the variance, or None where there is no formula."""
    m, n, pooled = sizes[0], sizes[-1], sum(sizes)
    if test in listing.SCORES:
        mean, squares = score_moments(test, pooled)
        return (n if test == "savage" else m) * mean, m * n * squares / (pooled * (pooled - 1))
    if test == "sidak_e":
        tails = (math.comb(pooled - 2 * k, m - k) * (2 * k - 1) for k in range(1, min(sizes) + 1))
        return 0, 2 * sum(tails) / math.comb(pooled, m)
    if test == "kruskal_wallis":
        k = len(sizes)
        first = Fraction(
            3 * k * k - 6 * k + pooled * (2 * k * k - 6 * k + 1), pooled * (pooled + 1)
        )
        return k - 1, 2 * (k - 1) - (2 * first + 6 * sum(Fraction(1, size) for size in sizes)) / 5
    if test in ("spearman", "kendall"):
        return 0, 1 / (n - 1) if test == "spearman" else (4 * n + 10) / (9 * n * (n - 1))
    if test == "runs":
        return 1 + 2 * m * n / pooled, 2 * m * n * (2 * m * n - pooled) / (pooled**2 * (pooled - 1))
    cubes = pooled**2 * (2 * pooled + 3) - sum(s * s * (2 * s + 3) for s in sizes)
    return {
        "mann_whitney": (m * n / 2, m * n * (pooled + 1) / 12),
        "riedwyl_v": (0, n * (n * n - 1) / 12),
        "signed_rank": (n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24),
        "jonckheere": ((pooled**2 - sum(s * s for s in sizes)) / 4, cubes / 72),
        "rosenbaum": (m / (n + 1), m * n * (pooled + 1) / ((n + 1) ** 2 * (n + 2))),
        "sidak_vondracek": (m / (n + 1) + n / (m + 1), None),
        "haga": (0, None),
        "sign": (n / 2, n / 4),
        "friedman": (m - 1, 2 * (m - 1) * (n - 1) / n),
        "page": (n * m * (m + 1) ** 2 / 4, n * m * m * (m + 1) * (m * m - 1) / 144),
    }.get(test, (None, None))


@pytest.mark.parametrize("test", rt.TESTS)
def test_every_stored_design(db, test):
    designs = db.execute("SELECT * FROM designs WHERE test = ?", [test]).fetchall()
    assert {tuple(map(int, row[3].split("x"))) for row in designs} == standard_range(test)
    facts = {row[3]: row[4:] for row in designs}
    for _, m, n, label, total, mean, variance, low, high in designs:
        sizes, total = tuple(map(int, label.split("x"))), int(total)
        if test in ("kruskal_wallis", "dunn") and sizes != (rising := tuple(sorted(sizes))):
            assert facts[label] == facts["x".join(map(str, rising))]
            continue
        assert (m, n) == {1: (None, *sizes), 2: sizes}.get(len(sizes), (None, None))
        where = "WHERE test = ? AND sizes = ?", (test, label)
        select = "SELECT value, count, p_eq, p_le, p_ge FROM distributions"
        rows = sorted(db.execute(f"{select} {where[0]}", where[1]))
        values, counts = [row[0] for row in rows], [int(row[1]) for row in rows]
        below = list(accumulate(counts, initial=0))
        assert below[-1] == total == outcomes(test, sizes)
        assert (low, high) == (values[0], values[-1])
        for i in {0, len(rows) // 3, len(rows) // 2, len(rows) - 1}:
            assert rows[i][2:] == (
                counts[i] / total,
                below[i + 1] / total,
                (total - below[i]) / total,
            )

        weighted = list(map(mul, values, counts))
        first = sum(weighted) / total
        counted = first, sum(map(mul, values, weighted)) / total - first**2
        for found, stored, formula in zip(
            counted, (mean, variance), closed_moments(test, sizes), strict=True
        ):
            assert math.isclose(found, stored, rel_tol=1e-10, abs_tol=1e-11), label
            assert formula is None or math.isclose(stored, formula, rel_tol=1e-15), label

        place = {value: i for i, value in enumerate(values)}
        select = "SELECT alpha, tail, critical_value, boundary, probability FROM randomized_tests"
        tests = db.execute(f"{select} {where[0]}", where[1]).fetchall()
        one_tailed = test in listing.ONE_TAILED
        assert len(tests) == len(EXACT) * (1 if one_tailed else 2)
        for alpha, tail, critical, boundary, probability in tests:
            i, (top, bottom) = place[boundary], EXACT[alpha].as_integer_ratio()
            inside = below[i] if tail == "lower" else total - below[i + 1]
            assert critical == (values[i - 1 if tail == "lower" else i + 1] if inside else None)
            # The stored probability is the exact one, correctly rounded.
            assert 0 <= top * total - inside * bottom < counts[i] * bottom
            assert probability == (top * total - inside * bottom) / (counts[i] * bottom)


def some_designs(test):
    ordered = sorted(standard_range(test), key=lambda sizes: (sum(sizes), sizes))
    middle = ordered[len(ordered) // 7]
    mirrored = middle[::-1] if middle[::-1] in ordered else middle
    return dict.fromkeys([ordered[0], ordered[4], middle, mirrored, ordered[len(ordered) // 2]])


@pytest.mark.parametrize("test", rt.TESTS)
def test_sql_python_and_the_command_line_agree(db, cli, test):
    def printed(*arguments):
        (row,) = json.loads(cli(*arguments, "--format", "json").out)
        return row

    for sizes in some_designs(test):
        null, where = rt.distribution(test, *sizes), (test, "x".join(map(str, sizes)))
        select = "SELECT * FROM {} WHERE test = ? AND sizes = ?".format
        for rule, view in (
            ("conservative", "critical_values"),
            ("nearest", "nearest_critical_values"),
        ):
            for row in db.execute(select(view), where).fetchall():
                # A Fraction is decided afresh from the counts; a float reads the stored answer.
                for alpha in (row[4], EXACT[row[4]]):
                    region = null.critical_values(alpha, row[5], rule)
                    assert (region.lower, region.upper, region.level) == row[6:]
                if row[4] == 0.1:
                    found = printed(
                        "critical", test, *sizes, "--alpha", "10%", "--tail", row[5], "--rule", rule
                    )
                    assert tuple(found.values())[:9] == row
        for row in db.execute(select("randomized_tests"), where).fetchall():
            for alpha in (row[4], EXACT[row[4]]):
                assert null.randomized(alpha, row[5]) == rt.RandomizedTest(*row[6:])
            if row[4] == 0.05:
                assert tuple(printed("randomized", test, *sizes, "--tail", row[5]).values()) == row
        rows = sorted(db.execute(select("distributions"), where))
        assert null.level(null.values, "upper").tolist() == [row[8] for row in rows]
        assert null.cdf(null.values).tolist() == [row[7] for row in rows]
        assert null.pmf(null.values).tolist() == [row[6] for row in rows]
        assert null.to_frame()["count"].tolist() == [int(row[5]) for row in rows]
        listed = list(
            csv.reader(io.StringIO(cli("distribution", test, *sizes, "--format", "csv").out))
        )
        assert listed[1:] == [["" if cell is None else str(cell) for cell in row] for row in rows]
        row = rows[len(rows) // 2]
        assert (
            printed("level", test, *sizes, "--value", row[4], "--tail", "upper")["level"] == row[8]
        )


@pytest.mark.parametrize(
    "view",
    [
        "p_values",
        "critical_values",
        "nearest_critical_values",
        "randomized_tests",
        "distributions",
        "designs",
        "power",
    ],
)
@pytest.mark.parametrize(
    "where",
    [
        "test = 'savage' AND m = 7 AND n = 5",
        "test = 'signed_rank' AND n = 12",
        "test = 'jonckheere' AND sizes = '4x4x5'",
        "test = 'page' AND m = 4 AND n = 10",
    ],
)
def test_a_query_that_names_a_design_never_scans(db, view, where):
    narrower = {"distributions": "value <= 3", "designs": "mean > 0", "power": "alpha = 0.05"}
    narrower["p_values"] = "value = 3"
    for more in ("1", narrower.get(view, "alpha = 0.05 AND tail = 'lower'")):
        with counting_steps(db) as steps:
            db.execute(f"SELECT * FROM {view} WHERE {where} AND {more}").fetchall()
        (rows,) = db.execute(f"SELECT count(*) FROM {view} WHERE {where}").fetchone()
        assert steps() <= 300 * (rows + 1)


def test_the_migrated_schema_equals_the_declared_one(standard_file):
    def described(engine):
        found = sa.inspect(engine)
        with engine.connect() as connection:
            statements = dict(
                connection.exec_driver_sql("SELECT name, sql FROM sqlite_master").all()
            )
        return {
            table: (
                [(c["name"], str(c["type"]), c["nullable"]) for c in found.get_columns(table)],
                found.get_pk_constraint(table),
                sorted(found.get_foreign_keys(table), key=str),
                sorted(found.get_check_constraints(table), key=str),
                found.get_indexes(table),
                "WITHOUT ROWID" in statements[table],
            )
            for table in found.get_table_names()
            if table != "alembic_version"
        }

    declared, migrated = (
        sa.create_engine("sqlite://"),
        sa.create_engine(f"sqlite:///{standard_file}"),
    )
    metadata.create_all(declared)
    assert described(migrated) == described(declared)
    assert described(migrated)["stored_value"][3]
    migrated.dispose()


def test_the_dictionary_describes_every_view_and_column(db):
    views = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'view'")]
    assert len(views) == 13
    for view in views:
        columns = [column[0] for column in db.execute(f"SELECT * FROM {view} LIMIT 0").description]
        described = "SELECT column_name FROM dictionary WHERE view_name = ? ORDER BY position"
        assert [name for (name,) in db.execute(described, [view])] == [None, *columns]


def test_stored_scores(db):
    for test, pooled, rank, score in db.execute("SELECT * FROM scores WHERE pooled_size <= 40"):
        assert score == float(listing.SCORES[test](rank, pooled))
    assert {test for (test,) in db.execute("SELECT test FROM scores")} == set(listing.SCORES)


def test_stored_power(db):
    rows = db.execute("SELECT test, m, n, alpha, delta, power FROM power").fetchall()
    assert len(rows) == 5 * 100 * 4 * 6
    assert all(power == approx(alpha, rel=1e-12) for *_, alpha, delta, power in rows if delta == 1)
    for test, m, n, alpha, delta, power in rows[::397]:
        found = rt.power(test, m, n, alpha=alpha, delta=delta, alternative="less", randomized=True)
        assert found == approx(power, rel=1e-13)


def test_the_counts_match_the_committed_manifest(standard_file):
    manifest = json.loads((ROOT / "dist" / "manifest.json").read_text())
    assert manifest_of(TableFile(standard_file)) == manifest


def test_the_file_is_small_and_plain(db, standard_file):
    assert standard_file.stat().st_size < 100e6
    assert db.execute("PRAGMA journal_mode").fetchone() == ("delete",)
    assert db.execute("SELECT count(*) > 0 FROM sqlite_stat1").fetchone() == (1,)
    assert not db.execute("SELECT name FROM sqlite_master WHERE sql LIKE '%STRICT%'").fetchall()


def test_constraints_reject_impossible_rows(copy):
    with sqlite3.connect(copy) as connection, pytest.raises(sqlite3.IntegrityError):
        connection.execute("UPDATE stored_region SET level = 1.5")
