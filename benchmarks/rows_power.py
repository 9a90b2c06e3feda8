"""Power and sample size on five-point ratings. Run as a module, it times one side."""

import sys
import warnings

from benchmarks.measuring import Run, whole_process
from benchmarks.rows import Round, Row, check_agreement

VALUES = 1, 2, 3, 4, 5
SHARES = (0.02, 0.03, 0.10, 0.25, 0.60), (0.05, 0.08, 0.20, 0.33, 0.34)
SIZE, RUNS = 50, 12_000


def _work(side: str) -> tuple[float, object]:
    import numpy as np
    from scipy.stats import mannwhitneyu

    from benchmarks.sides import timed
    from ranktables import power, sample_size

    populations = [dict(zip(VALUES, shares, strict=True)) for shares in SHARES]

    def loop() -> float:
        rng = np.random.default_rng(0)
        x, y = (rng.choice(VALUES, (RUNS, SIZE), p=shares) for shares in SHARES)
        found = (mannwhitneyu(*data, method="asymptotic").pvalue for data in zip(x, y, strict=True))
        return sum(pvalue <= 0.05 for pvalue in found) / RUNS

    sides = {
        "scipy": loop,
        "power": lambda: power("mann_whitney", SIZE, SIZE, populations=populations, resamples=RUNS),
        "plan": lambda: sample_size("mann_whitney", 0.8, populations=populations).power,
    }
    warnings.simplefilter("ignore")
    seconds, (answer,) = timed(sides[side])
    return seconds, answer


def _side(name: str) -> Run:
    run = whole_process([sys.executable, "-m", "benchmarks.rows_power", name])
    seconds, answer = run.output.split()
    return run._replace(seconds=float(seconds), output=answer)


def against(ours: str, peer: str) -> Round:
    """Both sides are simulations, so they agree only to their standard errors."""

    def once() -> tuple[Run, Run]:
        runs = _side(ours), _side(peer)
        check_agreement(runs[0].output, runs[1].output, tolerance=0.03)
        return runs

    return once


ROWS = {
    "power": Row(
        work=f"power of U on five-point ratings, {SIZE} + {SIZE}, {RUNS:,} runs",
        peer="a loop over SciPy's normal approximation",
        target=20,
        round=against("power", "scipy"),
        rounds=3,
    ),
    "sample-size": Row(
        work="the sample size for about that power",
        peer="our one power",
        target=1 / 10,
        round=against("plan", "power"),
    ),
}

if __name__ == "__main__":
    print(*_work(sys.argv[1]))
