"""Large samples get the same answers where NumPy's default integer has 32 bits.

Run as a module, this prints those answers; with `narrow`, as on such a platform.
"""

import json
import subprocess
import sys
import warnings
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from tests import narrow_integers

ROOT = Path(__file__).resolve().parent.parent  # conftest would import the package too early
SIZE = 70_000  # a sum of ranks, and a product of two sizes, both pass 2^31


class Shape(NamedTuple):
    sizes: tuple[int, ...]
    decimals: int
    method: str = "auto"
    for_all: bool = True  # or else for bell-shaped statistics, as the others would take seconds


SHAPES = {
    "no ties": Shape((SIZE,) * 3, decimals=14, method="approximate", for_all=False),
    "no ties, simulated": Shape((SIZE,) * 3, decimals=14, method="simulate"),
    "few values": Shape((SIZE,) * 3, decimals=0),
    "few values, simulated": Shape((SIZE,) * 3, decimals=0, method="simulate"),
    "lopsided": Shape((3, SIZE, 2), decimals=0, for_all=False),
    "small": Shape((12,) * 3, decimals=0),  # exact keys are scores over a common denominator
}


def samples(shape):
    """Far enough apart that the statistics grow large."""
    rng = np.random.default_rng(5)
    return [rng.normal(i, size=size).round(shape.decimals) for i, size in enumerate(shape.sizes)]


def result(rt, test, data, **options):
    x, y, _ = data
    function = partial(getattr(rt, test.id), **options)
    special = {
        "riedwyl_v": lambda: function(y, lambda v: 1 / (1 + np.exp(-1.7 * v))),
        "runs": lambda: function(y > 0),
        "logrank": lambda: function(x, y, events=(x < 1, y < 1)),
        "van_elteren": lambda: function((x, y), (y, x + 1)),
    }
    found = special.get(test.id, lambda: function(*data[: test.design_type.most]))()
    figures = [found.statistic, found.log_pvalue, found.z, found.effect_size]
    if test.estimate_name:
        figures += [found.estimate, *found.confidence_interval()]
    return figures


def tallied(rt, name):
    counts = {"a": [3 * 10**6, 2 * 10**6, 10**6], "b": [3 * 10**6, 2 * 10**6, 1_005_000]}
    found = rt.analyze(pd.DataFrame(counts), name, columns=["a", "b"], tally=True)
    return found.iloc[0].tolist()


def extreme_keys(statistic):
    sizes = (SIZE,) * (statistic.samples or 3)
    labels = np.repeat(np.arange(len(sizes)), SIZE)
    labels = labels == 1 if len(sizes) == 2 else labels
    return statistic.numerators(np.stack([labels, labels[::-1]]), sizes).tolist()


def moments(rt, name, sizes):
    null = rt.distribution(name, *sizes)
    return [null.mean, null.variance]


def questions():
    import ranktables as rt
    from ranktables.core.rank_test import EVERY_TEST
    from ranktables.core.statistic import PooledStatistic

    for label, shape in SHAPES.items():
        data, equal = samples(shape), len(set(shape.sizes)) == 1
        options = {"method": shape.method, "resamples": 3 if shape.method == "simulate" else None}
        for name, test in EVERY_TEST.items():
            if test.compares_pairs:
                continue
            if (shape.for_all or test.statistic.bell_shaped) and (
                equal or not test.design_type.matched
            ):
                yield f"{name}, {label}", partial(result, rt, test, data, **options)
    for name in ("mann_whitney", "kruskal_wallis"):
        yield f"tallies for {name}", partial(tallied, rt, name)
    # An approximation does not use the key that the exact algorithms do.
    for name, test in EVERY_TEST.items():
        if isinstance(test.statistic, PooledStatistic):
            yield f"keys of {name}", partial(extreme_keys, test.statistic)
    for name in ("mann_whitney", "ansari_bradley", "mood", "fisher_yates"):
        yield f"moments of {name}", partial(moments, rt, name, (SIZE, SIZE))
        for sizes in (SIZE, SIZE), (5, SIZE):
            power = partial(rt.power, name, *sizes, alternative="less", shift=0.01)
            yield f"power of {name}, {sizes}", lambda power=power: [power()]


def answers():
    """With the keys that each question drew, of which a p-value shows little."""
    from ranktables import RankTablesError
    from ranktables.core.sampling import Sampler

    found, drawn, count_up_to = {}, [], Sampler.count_up_to

    def recording(sampler, marks, rng, count):
        keys = sampler.draw(deepcopy(rng), 3)
        drawn[:] = [sampler.origin, *getattr(keys, "numerators", keys).tolist()]
        return count_up_to(sampler, marks, rng, count)

    Sampler.count_up_to = recording
    for label, question in questions():
        drawn.clear()
        try:
            found[label] = [str(each) for each in (*question(), *drawn)]
        except (RankTablesError, ArithmeticError, ValueError, IndexError) as error:
            found[label] = repr(error)
    return found


def test_the_simulation_overflows_as_windows_does():
    names = {"np": np, **narrow_integers.HOOKS}
    source = """found = [
        np.arange(70_000).sum(), (np.arange(70_000) * 70_000)[-1], np.ones(9, bool).sum() * 2**29,
        np.arange(70_000, dtype=np.int64).sum(), np.array([2**40]).sum(),
        np.arange(2.0).astype(int)]"""
    with np.errstate(over="ignore"):
        exec(narrow_integers.rewritten(source, "example.py"), names)
    total = 70_000 * 69_999 // 2
    assert names["found"][:5] == [total - 2**32, 69_999 * 70_000 - 2**32, 2**29, total, 2**40]
    assert names["found"][5].dtype == np.int32


@pytest.mark.slow
def test_large_samples_do_not_overflow_32_bits():
    wide, narrow = (
        json.loads(
            subprocess.check_output([sys.executable, "-m", __name__, width], cwd=ROOT, text=True)
        )
        for width in ("wide", "narrow")
    )
    assert {label: answer for label, answer in wide.items() if isinstance(answer, str)} == {}
    assert {k: (v, narrow[k]) for k, v in wide.items() if v != narrow[k]} == {}


if __name__ == "__main__":
    if sys.argv[1] == "narrow":
        narrow_integers.install()
    warnings.simplefilter("ignore")
    print(json.dumps(answers()))
