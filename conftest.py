"""Tests and docstring examples alike read a standard file built from today's code."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import ranktables as rt
from ranktables.building.plans import make_plan
from ranktables.store.layout import CONTENTS

ROOT = Path(__file__).parent
BUILT = "RANKTABLES_TEST_DB"  # names a file built already, to save the time


def is_current(path):
    """Whether this is the standard file, and newer than all the code, as after an install."""
    sources = [*ROOT.glob("ranktables/**/*.py"), *ROOT.glob("migrations/**/*.py")]
    if not path.exists() or path.stat().st_mtime < max(s.stat().st_mtime for s in sources):
        return False
    try:
        with rt.open(path) as tables:
            held = tables.about["contents"], tables.about["ranges"]
    except rt.TableFileError:
        return False
    return held == (CONTENTS[False], make_plan([], None, False).describe())


def pytest_configure(config):
    """Runs before the workers start, so they share the one file."""
    if BUILT in os.environ or config.option.help or config.option.collectonly:
        return
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    target = os.environ[BUILT] = os.path.join(folder.name, "ranktables.db")
    if is_current(installed := ROOT / "dist" / "ranktables.db"):
        shutil.copyfile(installed, target)
    else:
        subprocess.run([sys.executable, ROOT / "build_db.py", "--output", target], check=True)


@pytest.fixture(scope="session", autouse=True)
def standard_file():
    path = Path(os.environ[BUILT]).resolve()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RANKTABLES_DB", str(path))
        patch.setenv("MPLBACKEND", "agg")
        yield path
