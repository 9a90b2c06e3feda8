"""From a file or a DataFrame to results. Run as a module, this is one side of `outcomes`."""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import Run, in_python, ranktables, whole_process
from benchmarks.rows import Row, check_agreement
from benchmarks.rows_groups import groups

OUTCOMES, SIZE = 2000, 10
LONG = "--value", "weight", "--group", "feed"
SCRIPT = """import sys, pandas, scipy.stats
data = pandas.read_csv(sys.argv[1])
x, y = (data.weight[data.feed == feed] for feed in ("barley", "oats"))
print(*scipy.stats.mannwhitneyu(x, y, method="asymptotic"))"""


def write_weights(path: Path, rows: int, form: str = ".2f") -> None:
    rng, feeds = random.Random(rows), ("barley", "oats")
    with path.open("w") as file:
        file.write("id,feed,weight\n")
        file.writelines(
            f"{row + 1},{feeds[row % 2]},{rng.gauss(100, 15):{form}}\n" for row in range(rows)
        )


def million_rows(form: str) -> tuple[Run, Run]:
    """`form` is how the values are written; an empty one gives every digit of a double."""
    with tempfile.TemporaryDirectory() as folder:
        write_weights(path := Path(folder, "weights.csv"), 1_000_000, form)
        ours = ranktables("test", "mann_whitney", path, *LONG, "--format", "json")
        peer = whole_process([sys.executable, "-c", SCRIPT, path])
    (found,), (statistic, pvalue) = json.loads(ours.output), peer.output.split()
    check_agreement(str(found["statistic"]), statistic, tolerance=0)
    check_agreement(str(found["pvalue"]), pvalue, tolerance=1e-4)
    if not found["low"] <= found["estimate"] <= found["high"]:
        sys.exit(f"The interval is wrong: {ours.output}")
    return ours, peer


def outcomes(side: str, method: str) -> None:
    """Prints the seconds of a first call, then every U and p."""
    import numpy as np
    import pandas as pd
    from scipy.stats import mannwhitneyu

    from ranktables import analyze

    names = [f"gene {number}" for number in range(OUTCOMES)]
    values = pd.DataFrame(np.random.default_rng(1).normal(size=(2 * SIZE, OUTCOMES)), columns=names)
    data = pd.concat([values, pd.Series(["x"] * SIZE + ["y"] * SIZE, name="arm")], axis=1)
    start = time.perf_counter()
    if side == "ours":
        found = analyze(data, "mann_whitney", value=names, group="arm")
        answers = found[["statistic", "pvalue"]].to_numpy()
    else:
        x, y = (data.loc[data["arm"] == arm, names].to_numpy().T for arm in "xy")
        answers = np.array([mannwhitneyu(*pair, method=method) for pair in zip(x, y, strict=True)])
    print(time.perf_counter() - start, *answers.ravel(), sep="\n")


def many_outcomes() -> tuple[Run, Run]:
    """The loop is timed with SciPy's defaults, which approximate, and checked when exact."""
    runs = []
    for side in (("ours", ""), ("scipy", "auto"), ("scipy", "exact")):
        run = whole_process([sys.executable, "-m", "benchmarks.rows_tables", *side])
        seconds, _, answers = run.output.partition("\n")
        runs.append(Run(float(seconds), run.megabytes, answers))
    check_agreement(runs[0].output, runs[2].output)
    return runs[0], runs[1]


def dunn_against_h() -> tuple[Run, Run]:
    given = groups((10, 10, 10), 20)
    return in_python("groups dunn", given), in_python("groups kruskal_wallis", given)


ROWS = {
    "dunn": Row(
        work="exact `dunn`, 3 groups of 10, tied, on a scale of 20 values",
        peer="our exact H on the same data",
        target=1 / 3,
        round=dunn_against_h,
    ),
    "million-rows": Row(
        work="the whole process `ranktables test mann_whitney`, a CSV of a million rows",
        peer="a script with `pandas.read_csv` and SciPy's approximate `mannwhitneyu`",
        target=0.5,
        round=lambda: million_rows(".2f"),
    ),
    "million-distinct": Row(
        work="the same, with a million distinct values",
        peer="the same script",
        target=1 / 1.5,
        round=lambda: million_rows(""),
    ),
    "outcomes": Row(
        work="`analyze`, 2,000 outcomes of 10 + 10, with estimates and intervals",
        peer="a loop over SciPy's `mannwhitneyu`",
        target=5,
        round=many_outcomes,
        rounds=3,
    ),
}

if __name__ == "__main__":
    outcomes(*sys.argv[1:])
