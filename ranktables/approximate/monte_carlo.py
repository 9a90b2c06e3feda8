"""Monte Carlo p-values.

Source: Dwass (1957). Draws are counted as they come, so memory does not grow with them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

import numpy as np

from ranktables.approximate.moments import USUAL
from ranktables.core.algorithms import Algorithm, budget
from ranktables.core.distributions import FrequencyTable
from ranktables.core.levels import PValue, p_values
from ranktables.core.sampling import Sampler
from ranktables.core.statistic import Observed

USUAL_RESAMPLES = 9999
MOST_RESAMPLES = 10**9
MOST_AUTOMATIC = 4_000_000  # enough for the promised standard error at a two-sided 0.001
USUAL_COST = 1.5  # the most that `auto` spends on up to 2,000 values
CELLS_AT_ONCE = 1 << 20
COST_AT_ONCE = 0.5
STREAM = 0x72616E6B  # keeps the draws apart from data, or broken ties, made with the same seed
Watcher = Callable[[int, int], None]
_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def time_allowed(values: float) -> float:
    """The cost that `auto` may spend on random draws from so many values."""
    return min(budget(), USUAL_COST * min(max(values / 2000, 1), 4))


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed or 0, spawn_key=(STREAM,)))


def monte_carlo(
    observed: Observed, question: str, resamples: int | None, seed: int | None
) -> Algorithm[PValue]:
    def run() -> PValue:
        assert observed.sampler is not None
        drawn = simulate(observed, observed.sampler(), question, resamples, seed)
        return drawn.p_value(observed.numerator, question)

    return Algorithm("Monte Carlo", 0, run)


class Simulated(FrequencyTable):
    """The draws and the observed numerator, so that a tail is (hits + 1)/(resamples + 1).

    Numerators are known only by how they compare with the marks; `up_to` counts those at most each.
    """

    gave_way = False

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

    def p_value(self, numerator: int, question: str) -> PValue:
        error = self.standard_error(numerator, question)
        return PValue(*p_values(self, numerator, question), error)


def simulate(
    observed: Observed,
    sampler: Sampler,
    question: str,
    resamples: int | None,
    seed: int | None,
    allowed: float = USUAL_COST,
    gives_way: Callable[[Simulated], bool] | None = None,
) -> Simulated:
    """Without `resamples`, until the standard error is small or the cost `allowed` is reached."""
    numerator, mean = observed.numerator, None
    mirrored: list[int] = []
    if question == "distance":
        mean = observed.moments().mean if observed.moments else observed.approximation().mean()
        mirrored = [math.ceil(2 * mean - numerator) - 1, math.floor(2 * mean - numerator)]
    marks = sorted({numerator - 1, numerator, *mirrored})
    rng = generator(seed)
    most = resamples or int(min(MOST_AUTOMATIC, allowed / sampler.cost))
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
        if gives_way and gives_way(null):
            null.gave_way = True
            return null
        report_progress(done, most)


def _is_precise(null: Simulated, numerator: int, question: str) -> bool:
    level = p_values(null, numerator, question)[0].value
    error = null.standard_error(numerator, question)
    return null.total > 1000 and error <= USUAL.standard_error * level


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
