"""Tests and docstring examples alike read a standard file built afresh for the run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def standard_file(tmp_path_factory):
    path = os.environ.get("RANKTABLES_TEST_DB")  # a file built already, to save the time
    if path is None:
        path = tmp_path_factory.mktemp("standard") / "ranktables.db"
        script = Path(__file__).with_name("build_db.py")
        subprocess.run([sys.executable, script, "--output", path], check=True)
    path = Path(path).resolve()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RANKTABLES_DB", str(path))
        patch.setenv("MPLBACKEND", "agg")
        yield path
