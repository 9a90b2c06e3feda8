"""Kendall's, the log-rank and van Elteren's test. Run as a module, this is one Python side."""

import random
import sys
from functools import partial

from benchmarks.measuring import ROOT, Run, whole_process
from benchmarks.rows import Round, Row, check_agreement
from benchmarks.sides import given_rows, timed


def side(name: str) -> None:
    """Prints the seconds of the first call on these data, and then the p-value."""
    import numpy as np

    rows = [np.array(row) for row in given_rows()]
    if name == "scipy":
        from scipy.stats import kendalltau as run
    else:
        import ranktables as rt

        run = {
            "kendall": rt.kendall,
            "logrank": lambda x, y, *events, **more: rt.logrank(x, y, events=events, **more),
            "strata": lambda *rows, **more: rt.van_elteren(
                *zip(rows[::2], rows[1::2], strict=True), **more
            ),
        }[name]
    run = partial(run, alternative="less", method="exact")
    run(*(row[:3] for row in rows))  # loads the code, but not this distribution
    seconds, answers = timed(lambda: run(*rows).pvalue)
    print(seconds, *map(float, answers), sep="\n")


def both(ours: str, peer: str, rows: list[list[float]], tolerance: float = 1e-9) -> Round:
    python = [sys.executable, "-m", "benchmarks.rows_textbook"]
    r = ["Rscript", str(ROOT / "benchmarks" / "sides_textbook.R")]
    given = "".join(" ".join(map(str, row)) + "\n" for row in rows)

    def one(command: list[str]) -> Run:
        run = whole_process(command, given)
        seconds, _, answers = run.output.partition("\n")
        return Run(float(seconds), run.megabytes, answers)

    def once() -> tuple[Run, Run]:
        runs = one([*python, ours]), one([*(python if peer == "scipy" else r), peer])
        check_agreement(runs[0].output, runs[1].output, tolerance)
        return runs

    return once


def variables(n: int) -> list[list[float]]:
    rng = random.Random(n)
    x = [rng.random() for _ in range(n)]
    return [x, [rng.random() - 0.05 * value for value in x]]


def lifetimes(size: int) -> list[list[float]]:
    """x's and y's times, and then their event codes. About a quarter are censored."""
    rng = random.Random(size)
    times = [[rng.expovariate(rate) for _ in range(size)] for rate in (1.5, 1)]
    return [*times, *([float(rng.random() < 0.75) for _ in range(size)] for _ in "xy")]


def strata(count: int, size: int) -> list[list[float]]:
    """x and y of one stratum after another."""
    rng = random.Random(size)
    return [[rng.random() ** p for _ in range(size)] for _ in range(count) for p in (1, 0.85)]


ROWS = {
    "kendall": Row(
        work="Kendall, n = 1000, no ties",
        peer="SciPy's exact `kendalltau`",
        target=50,
        round=both("kendall", "scipy", variables(1000)),
    ),
    "logrank": Row(
        work="log-rank, 18 + 18, censored",
        peer="coin's exact `logrank_test`",
        target=100,
        # coin takes sums within 1.5e-8 as equal, which here adds 13 splits of 9e9 to the tail.
        round=both("logrank", "logrank", lifetimes(18), tolerance=1e-7),
        rounds=3,
    ),
    "strata": Row(
        work="van Elteren, 4 strata of 25 + 25",
        peer="coin's exact blocked test, given the same scores",
        target=100,
        round=both("strata", "strata", strata(4, 25)),
        rounds=3,
    ),
}

if __name__ == "__main__":
    side(sys.argv[1])
