"""DuckDB, Datasette and the oldest SQLite give what today's SQLite gives."""

from collections import Counter

import pytest

from ranktables.store.schema import VIEWS
from tests.conftest import query
from tests.store import clients

OF_DESIGNS = [name for name, view in VIEWS.items() if "sizes" in view.columns]
# Totals past 2^53 and 2^63, tails down to 1e-85, gaps, fractions, and a mirrored design.
DESIGNS = {
    "mann_whitney": ["50x50", "33x31", "10x9"],
    "riedwyl_v": ["50"],
    "signed_rank": ["53", "63"],
    "fisher_yates": ["3x9"],
    "savage": ["3x5", "5x3"],
    "kolmogorov_smirnov": ["24x25"],
    "jonckheere": ["8x8x8x8x8x8"],
    "kruskal_wallis": ["13x13x13", "2x5x3x4"],
    "friedman": ["3x60"],
    "page": ["8x20", "3x1"],
    "spearman": ["20"],
}


def attached(path):
    connection = clients.duckdb_connection()
    connection.execute(f"ATTACH '{path}' AS rt (TYPE sqlite, READ_ONLY)")
    return connection


@pytest.mark.parametrize("view", VIEWS)
def test_duckdb_reads_the_whole_of_every_view(upgraded, view):
    expected = query(upgraded, f"SELECT * FROM {view}")
    with attached(upgraded) as connection:
        found = connection.sql(f"SELECT * FROM rt.{view}")
        assert found.columns == list(VIEWS[view].columns)
        assert {str(kind) for kind in found.types} <= {"VARCHAR", "BIGINT", "DOUBLE"}
        # Text never equals a number, so this also shows that numbers come as numbers.
        assert expected and Counter(found.fetchall()) == Counter(expected)


@pytest.mark.parametrize("view", OF_DESIGNS)
@pytest.mark.slow
def test_duckdb_agrees_in_the_far_tails(standard_file, view):
    tests, sizes = tuple(DESIGNS), tuple(each for listed in DESIGNS.values() for each in listed)
    select = f"{view} WHERE test IN {tests} AND sizes IN {sizes}"
    expected = query(standard_file, f"SELECT * FROM {select}")
    with attached(standard_file) as connection:
        found = connection.sql(f"SELECT * FROM rt.{select}").fetchall()
    assert expected and Counter(found) == Counter(expected)


def test_datasette_opens_every_view_with_the_manuals_setting(standard_file):
    index, *pages = clients.datasette_pages(
        standard_file, [("", {}), *((f"/{view}", {}) for view in VIEWS)], suggest_facets=False
    )
    for view, page in zip(VIEWS, pages, strict=True):
        assert f'/{view}"' in index.text
        assert page.status_code == 200 and "<td" in page.text, view


@pytest.mark.parametrize("sizes", [{"m": "10", "n": "9"}, {"sizes": "10x9"}])
def test_datasette_filters_by_test_and_sizes_within_its_time_limit(standard_file, sizes):
    given = {"test": "mann_whitney", **sizes, "_size": "max"}
    pages = clients.datasette_pages(standard_file, [(f"/{v}.json", given) for v in OF_DESIGNS])
    for view, page in zip(OF_DESIGNS, pages, strict=True):
        select = f"SELECT * FROM {view} WHERE test = 'mann_whitney' AND sizes = '10x9'"
        expected = query(standard_file, select)
        assert expected and Counter(map(tuple, page.json()["rows"])) == Counter(expected)


def test_counting_p_values_looks_none_up(db):
    """With its default settings, Datasette opens only a view that it can count in a second."""
    with clients.counting_steps(db) as steps:
        (rows,) = db.execute("SELECT count(*) FROM p_values WHERE test = 'signed_rank'").fetchone()
    assert rows == sum(n * (n + 1) // 2 + 1 for n in range(1, 101))
    assert steps() <= 6 * rows


def test_datasette_finds_a_p_value(standard_file):
    given = {"test": "mann_whitney", "m": "10", "n": "12", "value": "25", "_shape": "array"}
    (page,) = clients.datasette_pages(standard_file, [("/p_values.json", given)])
    assert [row["p_lower"] for row in page.json()] == [3327 / 323323]


@pytest.mark.slow
def test_the_oldest_sqlite_reads_every_view(upgraded):
    selects = [f"SELECT * FROM {view}" for view in VIEWS]
    for select, rows in zip(selects, clients.oldest_sqlite(upgraded, selects), strict=True):
        assert Counter(map(tuple, rows)) == Counter(query(upgraded, select)), select
