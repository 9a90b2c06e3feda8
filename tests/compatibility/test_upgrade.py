"""The file kept from the release answers alike before and after `upgrade`."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ranktables.building import builder, upgrading
from ranktables.store.schema import tables_of_format
from tests.compatibility.program import OLD_FILE, VIEWS
from tests.conftest import query
from tests.store.clients import counting_steps, upgraded_release_file

DESCRIBING = ("about", "dictionary")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgrade")
    return Path(shutil.copy(OLD_FILE, folder)), upgraded_release_file(folder)


@pytest.mark.parametrize("view", [view for view in VIEWS if view not in DESCRIBING])
def test_a_view_keeps_its_columns_values_and_types(files, view):
    for select in (
        f"SELECT name FROM pragma_table_info('{view}')",
        f"SELECT * FROM {view}",
        # A subquery that is materialized applies its columns' affinities.
        f"SELECT * FROM (SELECT 1 UNION SELECT 2) CROSS JOIN (SELECT DISTINCT * FROM {view})",
    ):
        before, after = (sorted(map(repr, query(path, select))) for path in files)
        assert before and after == before


def steps_of(path, select):
    with closing(sqlite3.connect(path)) as db, counting_steps(db) as steps:
        db.execute(select).fetchall()
    return steps()


@pytest.mark.parametrize("view", [view for view in VIEWS if view not in DESCRIBING])
def test_a_query_stays_indexed(files, view):
    columns = {name for (name,) in query(files[0], f"SELECT name FROM pragma_table_info('{view}')")}
    for more in ["m = 3 AND n = 4", "sizes = '3x4'"] if "sizes" in columns else ["1"]:
        before, after = (
            steps_of(path, f"SELECT * FROM {view} WHERE test = 'savage' AND {more}")
            for path in files
        )
        assert after <= 2 * before + 20


def test_every_row_is_kept(files):
    changing = {"format_version", "package_version", "content_digest"}
    for table in tables_of_format(2):
        select = f"SELECT * FROM {table.name}"
        if table.name == "stored_description":  # its words may improve
            select = "SELECT view_name, column_name, position FROM dictionary"
        before, after = (set(query(path, select)) for path in files)
        assert {row[0] for row in before - after} <= changing


def test_a_file_of_format_3_keeps_every_row_and_gains_the_recipes(cli, tmp_path):
    old = OLD_FILE.with_name("format3.db")
    new = Path(shutil.copy(old, tmp_path))
    assert "from format 3" in cli("upgrade", new, "--jobs", 1).out
    for table in tables_of_format(3):
        if table.name not in ("stored_fact", "stored_description"):
            assert query(new, f"SELECT * FROM {table.name}") == query(
                old, f"SELECT * FROM {table.name}"
            )
    before, after = (dict(query(path, "SELECT key, value FROM about")) for path in (old, new))
    assert after["counts_digest"] == before["counts_digest"] and "CC0" in after["license"]
    assert ("mann_whitney",) in query(new, "SELECT name FROM recipes")


@pytest.mark.parametrize("step", ["migrate", "insert_all", "finish"])
def test_an_interrupted_upgrade_leaves_the_file_whole(tmp_path, monkeypatch, step):
    path, real = Path(shutil.copy(OLD_FILE, tmp_path)), getattr(builder.Draft, step)

    def interrupted(*arguments):
        real(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(upgrading, "problems_in", lambda *_: [])  # it migrates a file of its own
    monkeypatch.setattr(builder.Draft, step, interrupted)
    with pytest.raises(KeyboardInterrupt):
        upgrading.upgrade_file(path, jobs=1)
    assert path.read_bytes() == OLD_FILE.read_bytes() and list(tmp_path.iterdir()) == [path]
