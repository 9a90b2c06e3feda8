"""SQL against SQL. Run as a module, this is one side: it prints its seconds, then its answers."""

import random
import sqlite3
import sys
import time
from contextlib import closing

from benchmarks.measuring import Run, whole_process
from benchmarks.rows import Row, check_agreement

JOIN = """SELECT p.{column} FROM results r
JOIN {view} p ON p.test = 'mann_whitney' AND p.m = r.m AND p.n = r.n AND p.value = r.u"""
RESULTS = 10_000


def join(path: str, view: str, column: str) -> None:
    """The first query on a new connection, with sizes spread evenly over all that are stored."""
    rng = random.Random(4)
    sizes = [(rng.randint(1, 50), rng.randint(1, 50)) for _ in range(RESULTS)]
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TEMP TABLE results (m INTEGER, n INTEGER, u INTEGER)")
        db.executemany(
            "INSERT INTO results VALUES (?, ?, ?)",
            [(m, n, rng.randint(0, m * n)) for m, n in sizes],
        )
        start = time.perf_counter()
        rows = db.execute(JOIN.format(view=view, column=column)).fetchall()
        seconds = time.perf_counter() - start
    if len(rows) != RESULTS:
        sys.exit(f"{view} matched {len(rows)} rows.")
    print(seconds, *sorted(level for (level,) in rows), sep="\n")


def both_joins() -> tuple[Run, Run]:
    path = whole_process([sys.executable, "-m", "ranktables", "path"]).output.strip()
    runs = []
    for side in (("p_values", "p_lower"), ("distributions", "p_le")):
        run = whole_process([sys.executable, "-m", "benchmarks.rows_sql", path, *side])
        seconds, _, answers = run.output.partition("\n")
        runs.append(Run(float(seconds), run.megabytes, answers))
    check_agreement(runs[0].output, runs[1].output, tolerance=0)
    return runs[0], runs[1]


ROWS = {
    "sql-join": Row(
        work="joining 10,000 rows of (m, n, U) to `p_values`, sizes 1 to 50",
        peer="the same join to `distributions`",
        target=20,
        round=both_joins,
    )
}

if __name__ == "__main__":
    join(*sys.argv[1:])
