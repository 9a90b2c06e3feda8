"""What other platforms document, simulated where it cannot be run."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

import ranktables as rt
from ranktables.building.builder import write_file
from ranktables.building.plans import make_plan
from ranktables.store.files import read_only_uri
from tests.compatibility.program import OLD_FILE
from tests.conftest import ROOT, query

SECOND_WRITER = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('BEGIN IMMEDIATE')"
BUILD = "build --tests haga --max-size 2 --jobs 1 --output".split()
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\t.db"), "file:////server/share/t.db"),
        (PureWindowsPath(r"C:\my tables\t#1.db"), "file:///C:/my%20tables/t%231.db"),
        (PureWindowsPath(r"\\?\C:\t.db"), "file:////%3F/C:/t.db"),
        (PurePosixPath("/a/100%?.db"), "file:///a/100%25%3F.db"),
    ],
)
def test_a_uri_has_no_authority(path, uri):
    assert read_only_uri(path) == f"{uri}?mode=ro"


@on_posix
def test_sqlite_opens_a_windows_network_path(copy):
    """Here, //a/b/c is the local /a/b/c."""
    network = PureWindowsPath(f"/{copy}")
    assert network.drive.startswith("\\\\")
    with closing(sqlite3.connect(read_only_uri(network), uri=True)) as connection:
        assert connection.execute("SELECT count(*) > 0 FROM tests").fetchone() == (1,)


def look_up(cli, path):
    with rt.open(path) as tables:
        assert tables.distribution("mann_whitney", 2, 2).counts == (1, 1, 2, 1, 1)


@on_posix
@pytest.mark.parametrize(
    "action",
    [
        look_up,
        lambda cli, path: cli("verify", path, "--jobs", 1),
        lambda cli, path: cli("upgrade", path, "--jobs", 1),
        lambda cli, path: cli("critical", "haga", 3, 3, "--format", "csv", "--output", path),
        lambda cli, path: cli(*BUILD, path),
    ],
    ids=["open", "verify", "upgrade", "output", "build"],
)
def test_a_lock_that_the_process_holds_is_kept(cli, tmp_path, action):
    path = Path(shutil.copy(OLD_FILE, tmp_path))
    os.link(path, same := tmp_path / "same.db")  # still the locked file, once that is replaced
    with closing(sqlite3.connect(path, isolation_level=None)) as own:
        own.execute("BEGIN IMMEDIATE")
        action(cli, path)
        other = subprocess.run([sys.executable, "-c", SECOND_WRITER, same], capture_output=True)
    assert b"database is locked" in other.stderr


@pytest.mark.parametrize("ours", [True, False])
def test_a_file_in_wal_mode_is_refused_and_gets_no_files_beside_it(copy, ours):
    if not ours:
        query(copy, "PRAGMA application_id = 0")
    query(copy, "PRAGMA journal_mode = WAL")
    with pytest.raises(rt.TableFileError, match="WAL mode" if ours else "not a ranktables file"):
        rt.open(copy)
    assert list(copy.parent.iterdir()) == [copy]


@pytest.mark.parametrize("kept", [100, 4096, 5000, -4096, -1])
def test_a_file_cut_anywhere_is_called_truncated_and_can_be_built_again(cli, copy, kept):
    copy.write_bytes(copy.read_bytes()[:kept])
    with pytest.raises(rt.TableFileError, match="truncated"):
        rt.open(copy)
    assert cli(*BUILD, copy).status == 0


def test_no_numbered_placeholder_is_bound_to_a_sequence(copy, monkeypatch):
    """Python 3.12.0 to 3.12.3 take ?1 for a name, and warn."""
    seen, connect = [], sqlite3.connect

    class Early312(sqlite3.Connection):
        def execute(self, sql, parameters=()):
            seen.append(sql)
            assert isinstance(parameters, dict) or not re.search(r"\?\d|:[a-z]", sql)
            return super().execute(sql, parameters)

    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Early312))
    with rt.open(copy) as tables:
        null = tables.distribution("mann_whitney", 4, 4)
        assert (null.critical_values(0.05).lower, null.counts[:3]) == (0, (1, 1, 2))
    assert any("stored_region" in sql for sql in seen)
    sources = (ROOT / "ranktables").rglob("*.py")
    assert [p.name for p in sources if re.search(r"[ (]\?\d", p.read_text("utf-8"))] == []


@pytest.fixture
def windows_replace(monkeypatch):
    """A file that is open cannot be replaced."""
    if not Path("/proc/self/fd").exists():
        pytest.skip("lists open files as Linux does")
    replace = Path.replace

    def refusing(source, target):
        for descriptor in Path("/proc/self/fd").iterdir():
            with suppress(FileNotFoundError):
                if descriptor.readlink() in (source, target):
                    raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


@pytest.mark.usefixtures("windows_replace")
def test_our_own_connections_do_not_stop_a_build_or_an_upgrade(cli, tmp_path):
    path = Path(shutil.copy(OLD_FILE, tmp_path))
    with rt.open(path) as tables:
        assert cli("upgrade", path, "--jobs", 1).status == 0
        assert tables.distribution("haga", 1, 2).total == 3
        write_file(path, make_plan(["median"], 2, False), jobs=1)
        assert tables.distribution("mann_whitney", 2, 2).counts == (1, 1, 2, 1, 1)
    assert query(path, "SELECT test FROM tests") == [("median",)]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.usefixtures("windows_replace")
def test_a_finished_build_is_kept_if_another_program_has_the_target_open(cli, copy):
    before = copy.read_bytes()
    with copy.open("rb"):
        for name in ("copy-new.db", "copy-new2.db"):
            done, kept = cli(*BUILD, copy), copy.with_name(name)
            assert done.status == 1 and f"The finished file is kept as {kept}." in done.err
            assert cli("verify", kept).status == 0
    assert copy.read_bytes() == before and len(list(copy.parent.iterdir())) == 3
