"""Tests and docstring examples alike read a standard file built afresh for the run."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

BUILT = "RANKTABLES_TEST_DB"  # names a file built already, to save the time


def pytest_configure(config):
    """Runs before the workers start, so they share the one file."""
    if BUILT not in os.environ and not (config.option.help or config.option.collectonly):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ[BUILT] = os.path.join(folder.name, "ranktables.db")
        script = Path(__file__).with_name("build_db.py")
        subprocess.run([sys.executable, script, "--output", os.environ[BUILT]], check=True)


@pytest.fixture(scope="session", autouse=True)
def standard_file():
    path = Path(os.environ[BUILT]).resolve()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RANKTABLES_DB", str(path))
        patch.setenv("MPLBACKEND", "agg")
        yield path
