"""Exact tied p-values from raw rows: the sqlite3 shell against coin, each from a cold start."""

import random
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measuring import Run, whole_process
from benchmarks.rows import Row, check_agreement

COIN = """suppressPackageStartupMessages(library(coin))
data <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
test <- wilcox_test(value ~ sample, data, distribution = "exact", alternative = "less")
cat(sprintf("%.17g", pvalue(test)))"""


def rounded(rng: random.Random, shift: float, decimals: int) -> float:
    return round(rng.gauss(shift, 1), decimals)


def rating(rng: random.Random, shift: float) -> float:
    return min(5, max(1, round(rng.gauss(3 + shift, 1.3))))


def shell_against_coin(
    size: int, value: Callable[[random.Random, float], float]
) -> tuple[Run, Run]:
    path = whole_process([sys.executable, "-m", "ranktables", "path"]).output.strip()
    shell = ["sqlite3", "-readonly", path]
    rng = random.Random(size)
    lines = [f"{name},{value(rng, 0.3 * (name == 'b'))}\n" for name in "ab" for _ in range(size)]
    with tempfile.TemporaryDirectory() as folder:
        (rows := Path(folder, "rows.csv")).write_text("".join(["sample,value\n", *lines]))
        recipe = whole_process([*shell, "SELECT sql FROM recipes WHERE name = 'mann_whitney'"])
        ours = whole_process(shell, f".import --csv --schema temp '{rows}' data\n{recipe.output}")
        peer = whole_process(["Rscript", "-e", COIN, rows])
    check_agreement(ours.output.split("|")[1], peer.output, tolerance=1e-11)
    return ours._replace(seconds=recipe.seconds + ours.seconds), peer


ROWS = {
    f"sql-{name}": Row(
        work=f"the recipe `mann_whitney` in the sqlite3 shell, {size} + {size} {words}",
        peer="coin's exact `wilcox_test`, with R's start",
        target=0.5,
        round=partial(shell_against_coin, size, value),
        rounds=3,
    )
    for name, size, words, value in (
        ("rounded", 50, "normal values to one decimal", partial(rounded, decimals=1)),
        ("few-ties", 50, "normal values to two decimals", partial(rounded, decimals=2)),
        ("ratings", 100, "five-point ratings", rating),
    )
}
