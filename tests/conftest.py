import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from ranktables.cli.main import run

ROOT = Path(__file__).resolve().parent.parent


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
    command = [sys.executable, ROOT / "build_db.py", "--output", path, "--max-size", "4"]
    subprocess.run([*command, "--jobs", "1"], check=True, capture_output=True, env=os.environ)
    return path
