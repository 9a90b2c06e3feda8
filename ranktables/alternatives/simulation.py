"""Power by simulation, with the test itself deciding. The method is ours.

Running an exact test on thousands of data sets would take minutes. So the runs are put in order of
a quick screen, and the test is run where its decision changes along that order: by bisection if all
runs share a null distribution, and otherwise also on a systematic sample of the runs whose p-values
could fall either side of alpha. That is two-phase sampling, and the standard error counts both.
"""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ranktables.alternatives.assumptions import Power, Rule
from ranktables.alternatives.studies import Study
from ranktables.approximate.monte_carlo import MOST_AUTOMATIC, report_progress, watching
from ranktables.core.algorithms import budget_of
from ranktables.core.arrays import Array
from ranktables.errors import TooLargeError

USUAL_RUNS = 12_000
MOST_VARIANCE = 0.3  # for one run, from both phases: a standard error of 0.005 in the usual runs
MOST_SECOND_PHASE = 0.1  # of that
FIRST_ERROR = 0.05  # how far the second phase may move a power
MOST_VALUES = 20_000
RUNS_AT_ONCE = 200
KEPT_BYTES = 100_000_000  # past this, a run's data are drawn again when the test needs them
PLACES, ROUGH_PLACES = 750, 60  # about how many the runs are first told apart into
STREAM = 0x706F7765  # keeps the draws apart from those of a test with the same seed
ONE_NULL_BUDGET = 0.3  # for a null distribution that serves every run
OWN_NULL_BUDGET = 0.01  # for one that serves a single run
SMALL_ALPHA = 0.01  # below it Monte Carlo needs more draws, so the budgets grow
HITS = 200  # the draws expected in a Monte Carlo tail of alpha
NEGLIGIBLE = 1e-7  # times alpha: a count this improbable is left out of a p-value
ROUNDING = 1e-11  # a p-value this near alpha is alpha


class Simulation(NamedTuple):
    """A `rough` one only guides a search: by approximate p-values, with no second phase."""

    runs: int = USUAL_RUNS
    seed: int = 0
    rough: bool = False


class Decision(NamedTuple):
    """The test's answer on one run. `atom` is the null probability of the value that it saw."""

    rejects: float
    pvalue: float
    atom: float
    is_random: bool


class _Runs:
    """The simulated data. Each run's values depend on the seed and its number, not on the sizes."""

    def __init__(self, study: Study, simulation: Simulation) -> None:
        self.study, self.seed, self.rough = study, simulation.seed, simulation.rough
        self.kept: dict[int, list[Array]] = {}
        self.room = KEPT_BYTES

    def batch(self, number: int) -> list[Array]:
        def stream(sample: int) -> np.random.Generator:
            key = STREAM, number, sample
            return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

        samples = self.kept.get(number)
        if samples is None:
            samples = self.study.draw(stream, RUNS_AT_ONCE)
            self.room -= sum(sample.nbytes for sample in samples)
            if self.room >= 0:
                self.kept[number] = samples
        return samples

    def tested(
        self, samples: list[Array], alternative: str, alpha: float, seed: int
    ) -> tuple[float, float, bool]:
        """As `auto` runs it, but turning sooner to its approximations and to Monte Carlo."""
        test = self.study.test
        options: dict[str, Any] = {"method": "approximate"}
        if not self.rough:
            options = {"resamples": min(round(HITS / alpha), MOST_AUTOMATIC) - 1, "seed": seed}
        if len(test.alternatives) > 1:
            options["alternative"] = test.alternative_name(alternative)
        budget = ONE_NULL_BUDGET if self.study.has_one_null else OWN_NULL_BUDGET
        budget *= max(1, SMALL_ALPHA / alpha)
        with warnings.catch_warnings(), watching(lambda done, most: None), budget_of(budget):
            warnings.simplefilter("ignore")
            result = self.study.run(samples, **options)
        atom = 2 * float(result.pvalue - result.mid_pvalue)
        return float(result.pvalue), atom if atom > 0 else 0.0, result.standard_error is not None

    def decision(self, alternative: str, rule: Rule, run: int) -> Decision:
        number, row = divmod(run, RUNS_AT_ONCE)
        samples, alpha = (
            [each[row] for each in self.batch(number)],
            rule.level_of_side(self.study.test),
        )
        counted = self.study.counted_tail(samples, alternative, NEGLIGIBLE * alpha)
        pvalue, atom, is_random = (
            (*counted, False)
            if counted
            else self.tested(samples, alternative, alpha, self.seed + run)
        )
        rejects = float(pvalue <= alpha * (1 + ROUNDING))
        if rule.randomized and not rejects and atom:
            rejects = max(0.0, 1 - (pvalue - alpha) / atom)
        return Decision(rejects, pvalue, atom, is_random)


class _Side:
    """One direction of the test. A place counts the runs from the strongest evidence down."""

    def __init__(
        self, evidence: Array, decide: Callable[[int], Decision], alpha: float, places: int
    ) -> None:
        self.order = np.argsort(-evidence, kind="stable")
        self.runs, self.decide, self.alpha = len(evidence), decide, alpha
        self.known: dict[int, Decision] = {}
        self.stride = 1 << max(0, round(math.log2(self.runs / places)))
        self.start, self.stop = self.crossing(self.stride)

    def at(self, place: int) -> Decision:
        if place not in self.known:
            self.known[place] = self.decide(int(self.order[place]))
        return self.known[place]

    def crossing(self, stride: int) -> tuple[int, int]:
        """The first place that is not surely rejected, and the first that is surely not."""

        def first(is_past: Callable[[float], bool]) -> int:
            known = [place for place, one in self.known.items() if is_past(one.rejects)]
            stop = min(known, default=self.runs)
            places = range(max((p for p in self.known if p < stop), default=0), stop, stride)
            past = bisect_left(places, True, key=lambda place: is_past(self.at(place).rejects))
            return min(places.start + past * stride, stop)

        self.at(0)
        start, stop = first(lambda rejects: rejects < 1), first(lambda rejects: rejects == 0)
        if stop == self.runs:
            self.at(self.runs - 1)
        return start, stop

    def is_doubtful(self, has_one_null: bool) -> bool:
        """Whether the test's decisions may be out of the screen's order."""
        if self.stop == 0 and self.at(0).pvalue > 4 * self.alpha:
            return False
        return not has_one_null or any(one.is_random for one in self.known.values())

    def _sample(self, start: int, stop: int, stride: int) -> list[Decision]:
        places = range(start // stride * stride, stop + stride, stride)
        return [self.at(place) for place in sorted({min(max(p, 0), self.runs - 1) for p in places})]

    def survey(self, most_variance: float) -> None:
        """Widen the sample until the p-values at its ends are clear of alpha, then thicken it."""
        stride = self.stride
        margins = [5 * stride] * 2
        while True:
            low, high = self.start - margins[0], self.stop + margins[1]
            coarse = stride * (2 if high - low > 40 * stride else 1)
            found = self._sample(low, high, coarse)
            logs = np.log(np.clip([one.pvalue / self.alpha for one in found], 1 / 8, 8))
            # How badly the screen orders the p-values, and how far they can jump.
            disorder = (np.maximum.accumulate(logs) - logs).max()
            jump = max(
                -math.log(1 - min(1, one.atom / max(one.pvalue, 1e-300)) / 2) for one in found
            )
            doubt = min(disorder + 2 * jump, math.log(4))
            widen = (
                low > 0 and logs[:3].max() >= -doubt,
                high < self.runs and logs[-3:].min() <= doubt,
            )
            if not any(widen):
                break
            margins = [each * (1 + wider) for each, wider in zip(margins, widen, strict=True)]
        while self.variance() > most_variance and coarse > 1:
            places, rejects = self._decided()
            changes = np.flatnonzero(np.diff(rejects))
            first, last = int(places[changes[0]]), int(places[changes[-1] + 1])
            # Thickening only between the exceptions found so far would undercount the rare ones.
            beyond = coarse + (last - first) // 2
            coarse //= 2
            self._sample(max(low, first - beyond), min(high, last + beyond), coarse)

    def _decided(self) -> tuple[Array, Array]:
        places = sorted(self.known)
        return np.array(places, np.int64), np.array([self.known[place].rejects for place in places])

    def variance(self) -> float:
        """Of the number rejected, from the runs that were not tested: by successive differences."""
        places, rejects = self._decided()
        gaps = np.diff(places)
        return float((gaps * (gaps - 1)) @ np.diff(rejects) ** 2 / 2)

    def rejections(self) -> Array:
        """For each run: between two that were tested, in proportion."""
        found = np.empty(self.runs)
        found[self.order] = np.interp(np.arange(self.runs), *self._decided())
        return found

    def atom(self) -> float:
        nearest = sorted(self.known.values(), key=lambda one: abs(one.pvalue - self.alpha))
        return max(one.atom for one in nearest[:3])


def simulated_power(study: Study, rule: Rule, simulation: Simulation) -> Power:
    if (values := sum(study.lengths)) > MOST_VALUES:
        raise TooLargeError(
            f"Power is simulated for at most {MOST_VALUES:,} values in all; {study} has {values:,}."
        )
    data, alternatives, runs = _Runs(study, simulation), rule.sides(study.test), simulation.runs
    parts = []
    for number in range(math.ceil(runs / RUNS_AT_ONCE)):
        report_progress(number * RUNS_AT_ONCE, runs)
        parts.append(study.evidence(data.batch(number), alternatives))
    report_progress(runs, runs)
    alpha = rule.level_of_side(study.test)
    places = ROUGH_PLACES if simulation.rough else PLACES
    sides = [
        _Side(evidence, partial(data.decision, alternative, rule), alpha, places)
        for alternative, evidence in zip(alternatives, np.hstack(parts)[:, :runs], strict=True)
    ]
    doubtful = [side for side in sides if side.is_doubtful(study.has_one_null)]
    from_half = max(abs(sum(side.rejections().mean() for side in sides) - 0.5) - FIRST_ERROR, 0)
    spare = min(MOST_VARIANCE - (0.25 - from_half**2), MOST_SECOND_PHASE)
    for side in [] if simulation.rough else sides:
        if side in doubtful:
            side.survey(spare * runs / len(doubtful))
        else:
            side.crossing(1)
    rejections = np.minimum(sum(side.rejections() for side in sides), 1)
    power = float(np.mean(rejections))
    variance = power * (1 - power) * runs + sum(side.variance() for side in sides)
    leading = max(sides, key=lambda side: side.rejections().sum())
    return Power(
        value=power,
        method="simulated",
        standard_error=math.sqrt(max(variance, 1)) / runs,  # no run rejected is not a power of 0
        atom=leading.atom() / (1 if study.has_one_null else 2),
    )
