"""Computing a plan's rows, in several processes, and writing them to a new file."""

from __future__ import annotations

import os
import shutil
import sqlite3
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cache, partial
from heapq import nlargest
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from alembic import command
from alembic.config import Config
from joblib import Parallel, cpu_count, delayed
from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError
from tqdm import tqdm

from ranktables.building import contents
from ranktables.building.contents import Row, description_rows, file_digests
from ranktables.building.plans import Plan, check_feasible
from ranktables.core.rank_test import CATALOG
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError, RankTablesError, TableFileError
from ranktables.store import schema
from ranktables.store.files import has_our_header
from ranktables.store.layout import (
    CONTENTS,
    FORMAT_VERSION,
    LICENSE,
    STORED_ALPHAS,
    migrations_folder,
)
from ranktables.store.replacing import replacing
from ranktables.version import __version__

T = TypeVar("T")

MOST_DEFAULT_JOBS = 4  # one process writes, and more than this cannot keep it busier
MOST_JOBS = 64


def checked_jobs(jobs: int | None) -> int:
    if jobs is None:
        return min(int(cpu_count()), MOST_DEFAULT_JOBS)
    if not 1 <= jobs <= MOST_JOBS:
        raise ArgumentError(f"--jobs must be from 1 to {MOST_JOBS}; got {jobs}.")
    return jobs


@cache
def _end_with(parent: int) -> None:
    """A worker whose parent was killed would otherwise wait for more work."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if os.getpid() != parent and os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _run(parent: int, task: Callable[[], T]) -> T:
    _end_with(parent)
    return task()


def in_parallel(tasks: Sequence[Callable[[], T]], jobs: int, label: str) -> Iterator[T]:
    """Results in the order of the tasks, a few at a time so that unwritten ones cannot pile up."""
    jobs = min(jobs, max(len(tasks) // 4, 1))
    # A log gets a few lines of progress, not a stream of them.
    interval = 0.1 if sys.stderr.isatty() else 5
    bar = tqdm(total=len(tasks), desc=label, unit="batch", mininterval=interval)
    try:
        with bar, Parallel(jobs, return_as="generator", batch_size=1) as parallel:
            for start in range(0, len(tasks), 12 * jobs):
                batch = tasks[start : start + 12 * jobs]
                results: Iterator[Any] = parallel(
                    delayed(_run)(os.getpid(), task) for task in batch
                )
                for result in results:
                    yield result
                    bar.update()
    except BrokenExecutor:
        raise RankTablesError(
            "A worker was killed, perhaps for lack of memory. Try --jobs 1."
        ) from None


class Draft:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def migrate(self, version: int) -> None:
        config = Config(attributes={"connection": self.connection})
        config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
        command.upgrade(config, f"{version:04}")

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        """Tuples go straight to the driver: a dictionary for each row would double the time."""
        if rows:
            statement = schema.metadata.tables[table].insert().compile(self.connection)
            self.connection.exec_driver_sql(str(statement), list(rows))

    def insert_all(self, tables: Mapping[str, Sequence[Row]]) -> None:
        for table, rows in tables.items():
            self.insert(table, rows)

    def query(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        return [tuple(row) for row in self.connection.exec_driver_sql(sql, tuple(parameters))]

    def set_facts(self, **facts: str) -> None:
        replace = schema.stored_fact.insert().prefix_with("OR REPLACE")
        self.connection.execute(replace, [{"key": k, "value": v} for k, v in facts.items()])

    def finish(self, version: int, digests: Sequence[bytes]) -> None:
        self.connection.execute(schema.stored_description.delete())
        self.insert(schema.stored_description.name, description_rows(version))
        if version >= schema.FIRST_FORMAT[schema.stored_recipe.name]:
            self.connection.execute(schema.stored_recipe.delete())
            self.insert(schema.stored_recipe.name, [tuple(each) for each in schema.recipes()])
            self.set_facts(license=LICENSE)
        self.set_facts(format_version=str(version), package_version=__version__)
        self.set_facts(**file_digests(self.query, version, digests))
        self.connection.exec_driver_sql("ANALYZE")
        self.connection.commit()
        self.connection.exec_driver_sql("VACUUM")


@contextmanager
def drafting(path: Path | str) -> Iterator[Draft]:
    """No journal: a draft that fails is thrown away, and readers get the default DELETE mode."""
    engine = create_engine("sqlite://", creator=lambda: sqlite3.connect(path), poolclass=NullPool)
    try:
        with engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = OFF")
            connection.exec_driver_sql("PRAGMA synchronous = OFF")
            yield Draft(connection)
    except DBAPIError as error:
        raise OSError(str(error.orig)) from None


BATCH_ROWS = 60_000
ONE_BYTE_NUMBERS = 127

Sharers = list[tuple[str, Sizes]]  # the designs that have one distribution


class Batch(NamedTuple):
    rows: dict[str, list[Row]]
    digests: Sequence[bytes] = ()


def shared_distributions(plan: Plan) -> list[Sharers]:
    distributions: dict[tuple[str, Sizes], Sharers] = defaultdict(list)
    for test, sizes in plan.designs():
        source = test.statistic.source(sizes)
        distributions[source.statistic.name, source.sizes].append((test.id, sizes))

    def rows(number: tuple[str, Sizes]) -> float:
        name, sizes = distributions[number][0]
        return CATALOG[name].statistic.most_values(sizes)

    # Every row holds its distribution's number, so the longest get the numbers that take one byte.
    longest = nlargest(ONE_BYTE_NUMBERS, distributions, key=rows)
    return [distributions[number] for number in dict.fromkeys([*longest, *distributions])]


def batched(distributions: Sequence[tuple[int, Sharers]]) -> Iterator[list[tuple[int, Sharers]]]:
    batch, rows = [], 0.0
    for number, sharers in distributions:
        name, sizes = sharers[0]
        batch.append((number, sharers))
        rows += 300 + CATALOG[name].statistic.most_values(sizes)
        if rows >= BATCH_ROWS:
            yield batch
            batch, rows = [], 0.0
    if batch:
        yield batch


def _distribution_batch(distributions: list[tuple[int, Sharers]], critical_only: bool) -> Batch:
    rows: dict[str, list[Row]] = defaultdict(list)
    digests = []
    for number, sharers in distributions:
        test, sizes = CATALOG[sharers[0][0]], sharers[0][1]
        frequencies = contents.count_distribution(test, sizes)
        source = test.statistic.source(sizes)
        moments = source.statistic.cumulants(source.sizes, 2) or frequencies.cumulants(2)
        found = contents.distribution_rows(
            number, frequencies.moved(-frequencies.low, 1), test.statistic.upper_only, critical_only
        )
        digests.append(found.digest())
        rows["stored_law"] += found.header
        rows["stored_value"] += found.values
        rows["stored_region"] += found.regions
        rows["stored_design"] += [
            contents.design_row(CATALOG[name], each, number, frequencies.low, moments)
            for name, each in sharers
        ]
    return Batch(dict(rows), digests)


def _power_batch(name: str, designs: list[Sizes]) -> Batch:
    return Batch(
        {"stored_power": [row for sizes in designs for row in contents.power_rows(name, sizes)]}
    )


def _fit_batch() -> Batch:
    return Batch({"stored_fit": contents.fit_rows()})


def additions(plan: Plan, after: int, version: int) -> list[Callable[[], Batch]]:
    """The tasks that fill the tables of power and fits, which format 2 brought."""
    if plan.critical_only or not after < 2 <= version:
        return []
    designs: dict[tuple[str, int], list[Sizes]] = defaultdict(list)
    for test, sizes in plan.designs():
        if contents.has_power(test, sizes):
            designs[test.id, sizes[0] % 2].append(sizes)
    tasks: list[Callable[[], Batch]] = [
        partial(_power_batch, name, sizes) for (name, _), sizes in designs.items()
    ]
    return tasks + [_fit_batch] * contents.has_fits(plan.ranges)


def write_file(target: Path, plan: Plan, jobs: int, version: int = FORMAT_VERSION) -> None:
    if target.is_file() and target.stat().st_size and not has_our_header(target):
        raise TableFileError(f"{target} exists and is not a ranktables file. Remove it first.")
    nearest_folder = next(folder for folder in target.parents if folder.exists())
    check_feasible(plan, shutil.disk_usage(nearest_folder).free)
    with replacing(target) as path, drafting(path) as draft:
        draft.migrate(version)
        held = [(CATALOG[name], sizes) for name, sizes in plan.ranges.items()]
        draft.insert("stored_side", contents.SIDE_ROWS)
        draft.insert("stored_alpha", contents.ALPHA_ROWS)
        draft.insert("stored_test", [contents.test_row(*each) for each in held])
        draft.insert("stored_corner", [row for each in held for row in contents.corner_rows(*each)])
        draft.insert("stored_score", [row for each in held for row in contents.score_rows(*each)])
        draft.set_facts(
            contents=CONTENTS[plan.critical_only],
            ranges=plan.describe(),
            alphas=", ".join(map(str, STORED_ALPHAS)),
        )
        tasks: list[Callable[[], Batch]] = [
            partial(_distribution_batch, distributions, plan.critical_only)
            for distributions in batched(list(enumerate(shared_distributions(plan), 1)))
        ]
        digests: list[bytes] = []
        for batch in in_parallel(tasks + additions(plan, 0, version), jobs, "Counting"):
            digests += batch.digests
            draft.insert_all(batch.rows)
        if version >= contents.P_VALUES_FORMAT:
            draft.insert_all(contents.p_value_rows(draft.query, plan))
        draft.finish(version, digests)
