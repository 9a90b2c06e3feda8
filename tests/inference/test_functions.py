"""The functions as an editor, a type checker and help() see them."""

import doctest
import pickle
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest

import ranktables as rt
from ranktables.core.rank_test import EVERY_TEST
from tests.conftest import ROOT

SCRIPT = """
import numpy as np
import pandas as pd
import ranktables as rt
from ranktables import savage

statistic, pvalue = rt.mann_whitney([1, 2], [3.5], alternative="less")
savage(np.arange(3.0), pd.Series([1, 2]), method="exact").pvalue
rt.mann_whitney(np.ones((4, 3)), pd.DataFrame([[1, 2]]), axis=1, nan_policy="omit").estimate
rt.jonckheere([1], (2, 3), range(4), alternative="increasing")
rt.signed_rank([1, -2, None], zero_method="pratt").confidence_interval(0.9).low
rt.man_whitney([1], [2])  # slip
rt.mann_whitney([1], [2], alterntive="less")  # slip
rt.mann_whitney([1], [2]).pvalu  # slip
rt.mann_whitney([1], [2], alternative="lower")  # slip
"""


def test_mypy_finds_the_slips_in_a_users_script_and_nothing_else(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT + "".join(f"rt.{name}.__name__\n" for name in EVERY_TEST))
    options = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, f"--cache-dir={tmp_path}", script],
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    slips = [n for n, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# slip")]
    assert list(map(int, re.findall(r"script.py:(\d+): error", done.stdout))) == slips, done.stdout


@pytest.mark.parametrize("name", EVERY_TEST)
def test_each_function_has_an_example_that_runs(name):
    function = getattr(rt, name)
    example = doctest.DocTestParser().get_doctest(
        function.__doc__, {name: function}, name, None, None
    )
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
    assert pickle.loads(pickle.dumps(function)) is function


def test_a_warning_points_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rt.savage(*np.random.default_rng(0).random((2, 200)))
    assert [warning.filename for warning in caught] == [__file__]
