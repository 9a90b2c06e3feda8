"""Progress on standard error, once a run has turned out to be long."""

from __future__ import annotations

import sys
import threading
import time
from contextlib import ExitStack

from ranktables.approximate.monte_carlo import watching

QUIET_SECONDS = 1.0
LOG_SECONDS = 10.0  # between lines, where they are kept


class Progress(ExitStack):
    """Shows on standard error what is being done, once a second of work has gone into it.

    A thread keeps the clock running through one long computation. Waiting for input is no work.
    """

    def __init__(self) -> None:
        super().__init__()
        self.stage, self.tests, self.done, self.draws = "Reading", 0, 0, (0, 0)
        self.began, self.start = time.monotonic(), time.process_time()
        self.finished = threading.Event()
        self.enter_context(watching(self._count_draws))
        thread = threading.Thread(target=self._show, daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(self.finished.set)

    def begin(self, stage: str, tests: int = 0) -> None:
        self.stage, self.tests, self.done, self.draws = stage, tests, 0, (0, 0)

    def advance(self, tests: int) -> None:
        self.done, self.draws = self.done + tests, (0, 0)

    def _count_draws(self, done: int, most: int) -> None:
        self.draws = done, most

    def _words(self) -> str:
        counts = (self.done, self.tests, "tests"), (*self.draws, "draws")
        parts = (f"{done:,} of {most:,} {unit}" for done, most, unit in counts if most > 1)
        return ", ".join([self.stage, *parts, f"{time.monotonic() - self.began:.0f} s"])

    def _show(self) -> None:
        shown, is_terminal = "", sys.stderr.isatty()
        pause = min(QUIET_SECONDS, 0.2)
        while not self.finished.wait(pause):
            if time.process_time() - self.start >= QUIET_SECONDS:
                words = self._words()
                line = f"\r{words.ljust(len(shown))}" if is_terminal else f"{words}\n"
                print(line, end="", file=sys.stderr, flush=True)
                shown, pause = words, 0.2 if is_terminal else LOG_SECONDS
        if shown and is_terminal:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
