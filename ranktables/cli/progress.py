"""Progress on standard error, once a run has turned out to be long."""

from __future__ import annotations

import sys
import time
from contextlib import ExitStack
from typing import Any

from ranktables.approximate.monte_carlo import watching

PATIENCE = 2.0  # seconds


class Progress(ExitStack):
    """Counts the tests, or the draws of a simulation if there is only one test."""

    def __init__(self, tests: int) -> None:
        super().__init__()
        self.tests, self.done, self.start = tests, 0, time.monotonic()
        self.bar: Any = None
        self.enter_context(watching(self._draws))

    def advance(self, tests: int) -> None:
        self.done += tests
        self._show(self.done, self.tests, "test")

    def _draws(self, done: int, most: int) -> None:
        if self.tests == 1:
            self._show(done, most, "draw")
        else:
            self._show(self.done, self.tests, "test", f"{done:,} of {most:,} draws")

    def _show(self, done: int, total: int, unit: str, detail: str = "") -> None:
        if self.bar is None and done < total and time.monotonic() - self.start > PATIENCE:
            from tqdm import tqdm

            pause = 0.2 if sys.stderr.isatty() else 10  # a log keeps every update
            bar = tqdm(
                total=total, initial=done, unit=unit, leave=False, mininterval=pause, miniters=0
            )
            self.bar = self.enter_context(bar)
        if self.bar is not None and self.bar.unit == unit:
            self.bar.set_postfix_str(detail, refresh=False)
            self.bar.update(done - self.bar.n)
