"""What is compared with what, and the ratio to reach."""

import math
import random
import sqlite3
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import Run, in_python, in_r, ranktables, whole_process

Round = Callable[[], tuple[Run, Run]]  # our side and the peer's, once each


class Row(NamedTuple):
    """`target` is the least peer's time over ours. Slow rows take fewer `rounds`."""

    work: str
    peer: str
    target: float
    round: Round
    rounds: int = 5
    optional: bool = False


def check_agreement(ours: str, theirs: str, tolerance: float = 1e-9) -> None:
    pairs = list(zip(map(float, ours.split()), map(float, theirs.split()), strict=True))
    if not pairs or not all(math.isclose(a, b, rel_tol=tolerance) for a, b in pairs):
        sys.exit(f"The answers differ: {ours[:80]!r} against {theirs[:80]!r}")


def agreeing(
    ours: str,
    peer: str,
    given: str = "",
    runner: Callable[[str, str], Run] = in_python,
    tolerance: float = 1e-9,
) -> Round:
    def once() -> tuple[Run, Run]:
        runs = in_python(ours, given), runner(peer, given)
        check_agreement(runs[0].output, runs[1].output, tolerance)
        return runs

    return once


def samples(size: int, distinct: int | None = None, lift: float = 0.85) -> str:
    """x and y, a line each. y is a little larger: uniform values to the power `lift`."""
    rng = random.Random(size)
    lines = [[rng.random() ** power for _ in range(size)] for power in (1, lift)]
    return "".join(
        " ".join(str(int(v * distinct) if distinct else v) for v in line) + "\n" for line in lines
    )


def command_against_import() -> tuple[Run, Run]:
    ours = ranktables("critical", "mann_whitney", "10", "12", "--alpha", "0.05")
    if "U <= 29 or U >= 91" not in ours.output:
        sys.exit(f"Unexpected critical values: {ours.output}")
    return ours, whole_process([sys.executable, "-c", "import scipy.stats"])


def thousand_against_two_hundred() -> tuple[Run, Run]:
    """No peer reaches this size, so the answer is checked against the normal curve."""
    given = samples(1000)
    x, y = (list(map(float, line.split())) for line in given.splitlines())
    z = (sum(a > b for a in x for b in y) + 0.5 - 500_000) / math.sqrt(10**6 * 2001 / 12)
    ours = in_python("first_call mann_whitney", given)
    check_agreement(ours.output, str(math.erfc(-z / math.sqrt(2)) / 2), tolerance=0.05)
    return ours, in_python("first_call scipy", samples(200))


def build_against_replay() -> tuple[Run, Run]:
    with tempfile.TemporaryDirectory() as folder:
        built, dump, replayed = (Path(folder, name) for name in ("built.db", "dump", "replay.db"))
        ours = ranktables("build", "--output", built)
        whole_process(["sqlite3", built, f".output '{dump}'", ".dump"])
        peer = whole_process(["sqlite3", replayed], dump)
        totals = []
        for path in (built, replayed):
            with closing(sqlite3.connect(path)) as connection:
                query = "SELECT count(*), total(p_le) FROM distributions"
                totals.append(" ".join(map(str, connection.execute(query).fetchone())))
        check_agreement(totals[0], totals[1])
    return ours, peer


DESIGNS = "".join(f"{m} {n}\n" for m in range(41, 51) for n in range(m, 51))
SCIPY, KEY = "SciPy's exact `mannwhitneyu`", "one primary-key query through `sqlite3`"
against_r = partial(agreeing, runner=in_r)

ROWS = {
    "new-data": Row(
        "U, 20 + 20, no ties, repeated on new data",
        SCIPY,
        10,
        agreeing("new_data mann_whitney", "new_data scipy"),
    ),
    "batch": Row(
        "20,000 tests of 10 + 10 along an axis",
        SCIPY,
        2,
        agreeing("batch mann_whitney 20000", "batch scipy 20000"),
    ),
    "untouched": Row(
        "a critical value of a new design, sizes 41 to 50",
        "R's `qwilcox`",
        20,
        against_r("untouched_designs", "qwilcox", DESIGNS),
    ),
    **{
        f"repeated-{method.split('_')[0]}": Row(
            f"a repeated `{method}` call",
            KEY,
            1,
            agreeing(f"repeated_call {method}", "primary_key"),
        )
        for method in ("critical_values", "level")
    },
    **{
        f"million-{test}": Row(
            f"a million levels, `{test}` {size} + {size}",
            "`numpy.searchsorted`",
            0.5,
            agreeing(f"million_levels ours {test} {size}", f"million_levels numpy {test} {size}"),
        )
        for test, size in (("mann_whitney", 20), ("savage", 8))
    },
    "process": Row(
        "the whole process `ranktables critical`",
        "`import scipy.stats`",
        5,
        command_against_import,
        15,
    ),
    "untied-200": Row(
        "U, 200 + 200, no ties, first call",
        SCIPY,
        50,
        agreeing("first_call mann_whitney", "first_call scipy", samples(200)),
        rounds=15,
    ),
    "untied-1000": Row(
        "U, 1000 + 1000, no ties, first call",
        f"{SCIPY}, 200 + 200",
        1,
        thousand_against_two_hundred,
    ),
    **{
        f"tied-{size}": Row(
            f"U, {size} + {size}, 50 distinct values",
            "coin's exact `wilcox_test`",
            target,
            against_r("first_call mann_whitney", "wilcox_test", samples(size, 50)),
        )
        for size, target in ((100, 10), (200, 20))
    },
    "savage": Row(
        "`exponential_scores`, 20 + 20, no ties",
        "coin's exact `savage_test`",
        500,
        against_r("first_call exponential_scores", "savage_test", samples(20)),
        rounds=2,
        optional=True,
    ),
    "build": Row("the standard build", "replaying its `.dump`", 1 / 3, build_against_replay, 3),
}
