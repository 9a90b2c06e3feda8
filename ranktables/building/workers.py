"""Spreading work over processes, in order and with progress."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

from ranktables.errors import ArgumentError, RankTablesError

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
