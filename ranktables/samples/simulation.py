"""Monte Carlo p-values. Draws are counted as they come, so memory does not grow with them."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ranktables.catalog.statistic import Observed
from ranktables.counting.laws.law import Listing
from ranktables.counting.laws.routes import WORK_LIMIT
from ranktables.counting.laws.sampling import Sampler
from ranktables.samples.progress import report_progress
from ranktables.samples.pvalues import p_values

USUAL_RESAMPLES = 9999
MOST_RESAMPLES = 10**9
RELATIVE_ERROR = 0.025  # what `auto` aims at: a miss of 10% is then four standard errors
MOST_AUTOMATIC = 4_000_000  # enough for that at a two-sided 0.001
CELLS_AT_ONCE = 1 << 20
WORK_AT_ONCE = 0.5
STREAM = 0x72616E6B  # keeps the draws apart from data, or broken ties, made with the same seed


class Simulated(Listing):
    """The draws and the observed key, so that a tail is (hits + 1)/(resamples + 1).

    Keys are known only by how they compare with the marks; `up_to` counts those at most each.
    """

    def __init__(
        self, marks: Sequence[int], up_to: Sequence[int], total: int, mean: Fraction | None
    ) -> None:
        counts = np.diff([0, *up_to, total]).tolist()
        keys = [key for key, count in zip([*marks, marks[-1] + 1], counts, strict=True) if count]
        super().__init__(keys, [count for count in counts if count])
        self._mean = mean

    def mean(self) -> Fraction:
        assert self._mean is not None
        return self._mean

    def standard_error(self, key: int, question: str) -> float:
        sides = 2 if question == "doubled" else 1
        tails = ("lower", "upper") if sides == 2 else (question,)
        level = min(p_values(self, key, tail)[0].value for tail in tails)
        return sides * math.sqrt(level * (1 - level) / (self.total - 1))


def affordable_draws(sampler: Sampler) -> int:
    return int(min(MOST_AUTOMATIC, WORK_LIMIT / sampler.work))


def simulate(
    observed: Observed, sampler: Sampler, question: str, resamples: int | None, seed: int | None
) -> Simulated:
    """Without `resamples`, until the standard error is small or the work limit is reached."""
    key, mean = observed.key, None
    mirrored: list[int] = []
    if question == "distance":
        mean = observed.moments().mean if observed.moments else observed.approximation().mean()
        mirrored = [math.ceil(2 * mean - key) - 1, math.floor(2 * mean - key)]
    marks = sorted({key - 1, key, *mirrored})
    rng = np.random.default_rng(np.random.SeedSequence(seed or 0, spawn_key=(STREAM,)))
    most = resamples or affordable_draws(sampler)
    at_once = max(1, int(min(CELLS_AT_ONCE / (sampler.cells + 4), WORK_AT_ONCE / sampler.work)))
    up_to, done = [int(key <= mark) for mark in marks], 0
    while True:
        count = min(at_once, most - done, resamples or max(done // 2, 2000))
        found = sampler.count_up_to(marks, rng, count)
        up_to, done = [a + b for a, b in zip(up_to, found, strict=True)], done + count
        law = Simulated(marks, up_to, done + 1, mean)
        if done == most or (resamples is None and _is_precise(law, key, question)):
            report_progress(done, done)
            return law
        report_progress(done, most)


def _is_precise(law: Simulated, key: int, question: str) -> bool:
    level = p_values(law, key, question)[0].value
    return law.total > 1000 and law.standard_error(key, question) <= RELATIVE_ERROR * level
