"""Monte Carlo p-values. Draws are counted as they come, so memory does not grow with them.

A way to watch a long simulation from outside the pipeline.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

import numpy as np

from ranktables.core.algorithms import BUDGET
from ranktables.core.distributions import FrequencyTable
from ranktables.core.levels import p_values
from ranktables.core.sampling import Sampler
from ranktables.core.statistic import Observed

USUAL_RESAMPLES = 9999
MOST_RESAMPLES = 10**9
RELATIVE_ERROR = 0.025  # what `auto` aims at: a miss of 10% is then four standard errors
MOST_AUTOMATIC = 4_000_000  # enough for that at a two-sided 0.001
CELLS_AT_ONCE = 1 << 20
COST_AT_ONCE = 0.5
STREAM = 0x72616E6B  # keeps the draws apart from data, or broken ties, made with the same seed
Watcher = Callable[[int, int], None]
_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


class Simulated(FrequencyTable):
    """The draws and the observed numerator, so that a tail is (hits + 1)/(resamples + 1).

    Numerators are known only by how they compare with the marks; `up_to` counts those at most each.
    """

    def __init__(
        self, marks: Sequence[int], up_to: Sequence[int], total: int, mean: Fraction | None
    ) -> None:
        counts = np.diff([0, *up_to, total]).tolist()
        numerators = [
            numerator
            for numerator, count in zip([*marks, marks[-1] + 1], counts, strict=True)
            if count
        ]
        super().__init__(numerators, [count for count in counts if count])
        self._mean = mean

    def mean(self) -> Fraction:
        assert self._mean is not None
        return self._mean

    def standard_error(self, numerator: int, question: str) -> float:
        sides = 2 if question == "doubled" else 1
        tails = ("lower", "upper") if sides == 2 else (question,)
        level = min(p_values(self, numerator, tail)[0].value for tail in tails)
        return sides * math.sqrt(level * (1 - level) / (self.total - 1))


def affordable_draws(sampler: Sampler) -> int:
    return int(min(MOST_AUTOMATIC, BUDGET / sampler.cost))


def simulate(
    observed: Observed, sampler: Sampler, question: str, resamples: int | None, seed: int | None
) -> Simulated:
    """Without `resamples`, until the standard error is small or the budget is reached."""
    numerator, mean = observed.numerator, None
    mirrored: list[int] = []
    if question == "distance":
        mean = observed.moments().mean if observed.moments else observed.approximation().mean()
        mirrored = [math.ceil(2 * mean - numerator) - 1, math.floor(2 * mean - numerator)]
    marks = sorted({numerator - 1, numerator, *mirrored})
    rng = np.random.default_rng(np.random.SeedSequence(seed or 0, spawn_key=(STREAM,)))
    most = resamples or affordable_draws(sampler)
    at_once = max(1, int(min(CELLS_AT_ONCE / (sampler.cells + 4), COST_AT_ONCE / sampler.cost)))
    up_to, done = [int(numerator <= mark) for mark in marks], 0
    while True:
        count = min(at_once, most - done, resamples or max(done // 2, 2000))
        found = sampler.count_up_to(marks, rng, count)
        up_to, done = [a + b for a, b in zip(up_to, found, strict=True)], done + count
        null = Simulated(marks, up_to, done + 1, mean)
        if done == most or (resamples is None and _is_precise(null, numerator, question)):
            report_progress(done, done)
            return null
        report_progress(done, most)


def _is_precise(null: Simulated, numerator: int, question: str) -> bool:
    level = p_values(null, numerator, question)[0].value
    return null.total > 1000 and null.standard_error(numerator, question) <= RELATIVE_ERROR * level


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """`watcher` gets the draws made and the most to be made. They are equal at the end of each."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report_progress(done: int, most: int) -> None:
    if (watcher := _WATCHER.get()) is not None:
        watcher(done, most)
