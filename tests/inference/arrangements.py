"""Checks of a test on data against the statistic of every arrangement, and published cases."""

import json
import math
from fractions import Fraction
from pathlib import Path

import pytest

QUESTIONS = {
    "less": {"alternative": "less"},
    "greater": {"alternative": "greater"},
    "doubled": {},
    "distance": {"two_sided": "distance"},
}


def midranks(values):
    return [
        sum(other < value for other in values) + Fraction(list(values).count(value) + 1, 2)
        for value in values
    ]


def assert_agrees_with_listing(run, observed, every):
    """`run(**options)` must give the tails of `observed` among the exact numbers in `every`."""
    mean = Fraction(sum(every), len(every))

    def share(condition):
        return Fraction(sum(map(condition, every)), len(every))

    truth = {"less": share(lambda s: s <= observed), "greater": share(lambda s: s >= observed)}
    truth["doubled"] = min(2 * min(truth.values()), 1)
    truth["distance"] = share(lambda s: abs(s - mean) >= abs(observed - mean))
    for question, options in QUESTIONS.items():
        assert run(method="exact", **options).exact_pvalue == truth[question]
    result = run(alternative="less")
    assert result.mid_pvalue == pytest.approx(truth["less"] - share(lambda s: s == observed) / 2)
    variance = Fraction(sum((s - mean) ** 2 for s in every), len(every))
    z = float(observed - mean) / math.sqrt(variance) if variance else math.nan
    assert result.z == pytest.approx(z, nan_ok=True)
    drawn = run(method="simulate", two_sided="distance", resamples=4000)
    assert drawn.pvalue == pytest.approx(truth["distance"], abs=0.03)
    assert 0 < run(method="approximate").pvalue <= 1


def published_cases(*tests):
    """Each names its data's source, and the program that computed its p-values."""
    cases = json.loads((Path(__file__).parents[1] / "reference" / "more_cases.json").read_text())
    return [pytest.param(case, id=case["source"][:30]) for case in cases if case["test"] in tests]


def assert_reproduces(function, case):
    for question, pvalue in case["pvalues"].items():
        result = function(*case["arguments"], **case["options"], **QUESTIONS[question])
        assert result.method in ("table", "exact")
        assert tuple(result) == pytest.approx((case["statistic"], pvalue), rel=1e-9)
