"""One cell's worst error, over both tails and all levels at once."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import ranktables as rt
from benchmarks.accuracy.grid import Cell
from ranktables.approximate.choice import best_formula
from ranktables.core.algorithms import BUDGET, QUICK, OverBudgetError, cheapest, choose
from ranktables.core.distributions import NullDistribution
from ranktables.core.sampling import Coarse, Sampler
from ranktables.core.statistic import Observed

LEVELS = np.geomspace(0.0005, 0.5, 25)  # a two-sided 0.001 is 0.0005 in one tail
NOISE = 0.025  # a level counts as checked only where the draws know it this well
ENOUGH_DRAWS = int(1 / (LEVELS[0] * NOISE**2))
PROBES = (0.001, 0.01, 0.1, 0.45)  # where the choice between formula and draws is looked at
SEED = 20
Tail = tuple[int, bool]  # a numerator, and whether the tail is the upper one


class Finding(NamedTuple):
    """`error` is the formula's worst, found at `level`; it was checked down to `lowest`.

    It `is_drawn` if at some level `auto` takes random draws instead.
    """

    exact: bool = False
    error: float | None = None
    level: float = math.nan
    lowest: float = math.nan
    is_drawn: bool = False

    @property
    def is_checked_in_full(self) -> bool:
        return self.lowest < 0.0015


def examine(cell: Cell, work: float) -> Finding:
    """A reference of random draws may take `work`, in the units of an algorithm."""
    # One draw is the cheapest way to have the pipeline read the data.
    result = getattr(rt, cell.test)(*cell.samples(), method="simulate", resamples=1, **cell.options)
    options, case = result._summary()
    view = case.views[0]
    observed = view.observe()
    untied = view.numerator is not None and cheapest(options.statistic.algorithms(view.sizes))
    if untied or _is_exact(observed):
        return Finding(exact=True)
    assert observed.sampler is not None
    formula, sampler = best_formula(observed), observed.sampler()
    sides = [True] if options.statistic.upper_only else [False, True]
    is_drawn = not all(map(observed.is_close, PROBES))
    if not any(map(observed.is_close, PROBES)):
        return Finding(is_drawn=True)
    if cell.truth and (null := cell.truth(observed)):
        levels = np.geomspace(LEVELS[0], 0.48, cell.levels)
        tails = [(null.around(_quantile(formula, at, up))[0], up) for up in sides for at in levels]
        truths = {
            (numerator, up): null.tail(numerator, up).value
            for numerator, up in tails
            if numerator is not None
        }
    else:
        draws = min(ENOUGH_DRAWS, int(work / sampler.cost))
        # Draws that cannot reach 0.001 check only the body, for which a few are enough.
        truths = _drawn_tails(sampler, sides, draws if 2 * draws >= ENOUGH_DRAWS else draws // 10)
    errors = {
        tail: formula.tail(*tail).value / truth - 1
        for tail, truth in truths.items()
        if 0.8 * LEVELS[0] <= truth <= 0.5
    }
    for tail in sorted(errors, key=lambda tail: -abs(errors[tail])):
        if observed.is_close(formula.tail(*tail).value):
            lowest = min(truths.values())
            return Finding(error=errors[tail], level=truths[tail], lowest=lowest, is_drawn=is_drawn)
    return Finding(is_drawn=is_drawn)


def _is_exact(observed: Observed) -> bool:
    """An algorithm whose cost shows only with the tail has to give one, 2.5 deviations out."""
    numerator = observed.numerator
    if observed.moments:
        mean, variance = observed.moments()
        numerator = int(mean) + math.isqrt(int(variance * 25 / 4))
    for algorithm in choose(observed.algorithms()):
        with suppress(OverBudgetError):
            if not (algorithm.in_integers or QUICK < algorithm.cost < BUDGET):
                algorithm.run().tails(numerator, upper=True)
            return True
    return False


def _quantile(null: NullDistribution, level: float, upper: bool) -> int:
    """To within a millionth of the range, where numerators are very fine."""
    low, high = null.low, null.high
    while high - low > max(1, (null.high - null.low) >> 20):
        middle = (low + high) // 2
        inside = null.tail(middle, upper).value >= level
        low, high = (middle, high) if inside == upper else (low, middle)
    return low if upper else high


def _drawn_tails(sampler: Sampler, sides: list[bool], draws: int) -> dict[Tail, float]:
    """At numerators that were drawn: data can have no others, and lumps are worst there."""
    rng = np.random.default_rng(SEED)
    levels = LEVELS[LEVELS * draws * NOISE**2 >= 0.99]
    pilot = sorted(
        numerator
        for count in _pieces(sampler, draws // 50)
        for numerator in _numerators(sampler, rng, count)
    )
    tails = {
        (pilot[int((1 - level if upper else level) * len(pilot))], upper)
        for upper in sides
        for level in levels
    }
    if not tails:
        return {}
    marks = [numerator - upper for numerator, upper in tails]
    up_to = np.sum([sampler.count_up_to(marks, rng, n) for n in _pieces(sampler, draws)], axis=0)
    hits = {tail: draws - n if tail[1] else n for tail, n in zip(tails, up_to, strict=True)}
    return {tail: n / draws for tail, n in hits.items() if n * NOISE**2 >= 0.8}


def _pieces(sampler: Sampler, draws: int) -> Iterator[int]:
    at_once = max(1, int(1e6 / (sampler.cells + 4)))
    return (min(at_once, draws - done) for done in range(0, draws, at_once))


def _numerators(sampler: Sampler, rng: np.random.Generator, count: int) -> list[int]:
    numerators = sampler.draw(rng, count)
    if isinstance(numerators, Coarse):
        numerators = numerators.exactly(np.arange(count))
    return [numerator + sampler.origin for numerator in numerators.tolist()]
