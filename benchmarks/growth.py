"""How time and memory grow when the work is about ten times larger."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import Run, in_python, ranktables
from benchmarks.rows_tables import LONG, write_weights

ROUNDS = 3


class Point(NamedTuple):
    amount: int
    run: Run


def _median(side: Callable[[], Run]) -> Run:
    return sorted(side() for _ in range(ROUNDS))[ROUNDS // 2]


def _batch(tests: int) -> Point:
    return Point(tests, _median(lambda: in_python(f"batch mann_whitney {tests}")))


def _data_file(rows: int, folder: Path) -> Point:
    write_weights(path := folder / "data.csv", rows)
    run = _median(lambda: ranktables("test", "mann_whitney", path, *LONG))
    return Point(path.stat().st_size, run)


def _stored(size: int, folder: Path) -> tuple[Point, Point]:
    path = folder / "stored.db"
    options = "--tests", "mann_whitney", "--max-size", str(size), "--output", str(path)
    build = _median(lambda: ranktables("build", *options))
    with closing(sqlite3.connect(path)) as connection:
        (rows,) = connection.execute("SELECT count(*) FROM distributions").fetchone()
    lookup = _median(lambda: ranktables("critical", "mann_whitney", "10", "12", "--db", path))
    return Point(rows, build), Point(rows, lookup)


def growth(folder: Path) -> Iterator[tuple[str, Point, Point]]:
    yield "tests in a batch", _batch(20_000), _batch(200_000)
    yield "bytes in a data file", _data_file(1_000_000, folder), _data_file(9_700_000, folder)
    small, large = _stored(40, folder), _stored(71, folder)
    yield "stored rows: the build", small[0], large[0]
    yield "stored rows: one `critical` process", small[1], large[1]
