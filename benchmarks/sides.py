"""The timed Python code. Each side prints its seconds, and then its answers."""

import sqlite3
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from timeit import timeit
from typing import Any

import numpy as np

Timed = tuple[float, Iterable[float]]
REPEATS = 100_000


def timed(work: Callable[[], Any], calls: int = 1) -> Timed:
    start = time.perf_counter()
    answers = work()
    return (time.perf_counter() - start) / calls, np.ravel(answers)


def function(name: str) -> Any:
    if name in ("scipy", "normal"):
        from scipy.stats import mannwhitneyu

        return partial(mannwhitneyu, method="exact" if name == "scipy" else "asymptotic")
    import ranktables as rt

    if name == "approximate":
        return partial(rt.mann_whitney, method="approximate")
    return partial(getattr(rt, name), method="exact")


def given_rows() -> list[list[float]]:
    return [list(map(float, line.split())) for line in sys.stdin]


def new_data(name: str) -> Timed:
    run, data = function(name), np.random.default_rng(1).normal(size=(2001, 2, 20))
    run(*data[0])
    return timed(lambda: [run(x, y).pvalue for x, y in data[1:]], 2000)


def batch(name: str, tests: str) -> Timed:
    run, (x, y) = function(name), np.random.default_rng(2).normal(size=(2, int(tests), 10))
    run(x[:2, :3], y[:2, :3], axis=1)  # loads the code, but not this distribution
    return timed(lambda: run(x, y, axis=1).pvalue)


def first_call(name: str) -> Timed:
    run, (x, y) = function(name), map(np.array, given_rows())
    run(x[:2], y[:2], alternative="less")
    return timed(lambda: run(x, y, alternative="less").pvalue)


def tied_batch(name: str) -> Timed:
    run, ratings = function(name), np.random.default_rng(4).integers(1, 6, (3000, 50))
    run(ratings[:2, :3], ratings[:2, 3:6], axis=1, alternative="less")
    return timed(lambda: run(ratings[:, :10], ratings[:, 10:], axis=1, alternative="less").pvalue)


def count_matrix(name: str, kind: str) -> Timed:
    """90% zeros. The columns share one mean, or else their means spread as those of genes do."""
    run, rng = function(name), np.random.default_rng(5)
    means = rng.lognormal(-3.3, 1.8, 1000) if kind == "spread" else np.full(1000, 1 / 9)
    counts = rng.poisson(rng.exponential(means, (2000, 1000)))
    run(counts[:2, :2] + [[1], [2]], counts[2:5, :2], alternative="less")
    seconds, pvalues = timed(lambda: run(counts[:1000], counts[1000:], alternative="less").pvalue)
    # The normal curve is no check on a column with few counts.
    return seconds, np.asarray(pvalues)[np.count_nonzero(counts, axis=0) >= 100]


def slowest_cell() -> Timed:
    """Every shape and size, either way round, from the centre to a far tail, by both rules."""
    from benchmarks.accuracy.grid import SHAPES, SIZES, dealt

    run = function("mann_whitney")
    run([1, 2], [2, 3])
    sizes, times = sorted({*SIZES, *((n, m) for m, n in SIZES)}), []
    trials = (0.3, "doubled"), (-3, "distance"), (12, "doubled")
    for seed, (shape, (m, n), (z, rule)) in enumerate(product(SHAPES, sizes, trials)):
        call = partial(run, *dealt(shape, m, n, z, seed), two_sided=rule)
        times.append(timeit(call, setup="gc.enable()", number=1))
    return max(times), ()


def groups(name: str) -> Timed:
    """One row for each group or treatment. A tiny design loads the code."""
    if name == "scipy":
        from scipy.stats import page_trend_test

        def run(*treatments: Any) -> Any:
            return page_trend_test(np.transpose(treatments), method="exact")
    else:
        run = partial(function(name), **({"alternative": "increasing"} if name == "page" else {}))
    rows = [np.array(row) for row in given_rows()]
    run(*(row[:2] for row in rows[:3]))
    return timed(lambda: run(*rows).pvalue)


def untouched_designs() -> Timed:
    import ranktables as rt

    designs = [(int(m), int(n)) for m, n in given_rows()]
    rt.distribution("mann_whitney", 3, 3).critical_values(0.05, "lower")
    nulls = (rt.distribution("mann_whitney", m, n) for m, n in designs)
    return timed(lambda: [u.critical_values(0.05, "lower").lower for u in nulls], len(designs))


def repeated_call(method: str) -> Timed:
    import ranktables as rt

    u = rt.distribution("mann_whitney", 10, 12)
    if method == "level":
        return timed(lambda: [u.level(34, tail="lower") for _ in range(REPEATS)][-1], REPEATS)
    return timed(
        lambda: [u.critical_values(0.05, tail="lower").level for _ in range(REPEATS)][-1], REPEATS
    )


def primary_key() -> Timed:
    """The quickest such query there is: one integer key, in memory."""
    from scipy.stats import mannwhitneyu

    x, y = np.array([3.1] * 6 + [4.1] * 4) + np.arange(10) / 100, np.arange(1, 13)  # U = 34
    level = float(mannwhitneyu(x, y, alternative="less", method="exact").pvalue)
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE levels (value INTEGER PRIMARY KEY, level REAL)")
    connection.execute("INSERT INTO levels VALUES (34, ?)", (level,))
    select = "SELECT level FROM levels WHERE value = ?"
    return timed(
        lambda: [connection.execute(select, (34,)).fetchone()[0] for _ in range(REPEATS)][-1],
        REPEATS,
    )


def million_levels(name: str, test: str, size: str) -> Timed:
    import ranktables as rt

    null = rt.distribution(test, int(size), int(size))
    support = np.array(null.values, float)
    values = np.random.default_rng(3).choice(support, 10**6)
    if name == "ours":
        seconds, levels = timed(lambda: null.level(values, tail="lower"))
        return seconds, list(levels)[::1000]
    seconds, places = timed(lambda: np.searchsorted(support, values))
    below = np.array(null.counts, object).cumsum()
    return seconds, [below[int(place)] / null.total for place in list(places)[::1000]]


SIDES: dict[str, Callable[..., Timed]] = {
    side.__name__: side
    for side in (
        *(new_data, batch, first_call, tied_batch, slowest_cell, untouched_designs),
        *(repeated_call, primary_key, million_levels, groups, count_matrix),
    )
}

if __name__ == "__main__":
    seconds, answers = SIDES[sys.argv[1]](*sys.argv[2:])
    print(seconds, *map(float, answers), sep="\n")
