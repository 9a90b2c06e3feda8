import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from ranktables.cli.main import run

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "ranktables"]


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def refused(cli):
    """Run a command that must fail with one line, and return that line."""

    def call(*arguments):
        done = cli(*arguments)
        assert done.status != 0
        assert done.out == ""
        assert done.err.startswith("Error: ")
        assert done.err.count("\n") == 1
        return done.err

    return call


@pytest.fixture(scope="session")
def small_file(tmp_path_factory):
    """Every test, with sizes up to 4."""
    path = tmp_path_factory.mktemp("small") / "small.db"
    assert run(["build", "--output", str(path), "--max-size", "4", "--jobs", "1"]) == 0
    return path


@pytest.fixture
def copy(small_file, tmp_path):
    return Path(shutil.copy(small_file, tmp_path / "copy.db"))


@pytest.fixture
def db(standard_file):
    with closing(sqlite3.connect(f"{standard_file.as_uri()}?mode=ro", uri=True)) as connection:
        yield connection


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(sql).fetchall()


def process(*arguments, **options):
    """Run a command in a process of its own."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
