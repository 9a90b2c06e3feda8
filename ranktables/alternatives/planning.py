"""The smallest samples that reach a power."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ranktables.alternatives import rejection
from ranktables.alternatives.models import Effects, checked_effects
from ranktables.alternatives.parametric import parametric_power
from ranktables.alternatives.rejection import Rule
from ranktables.core.rank_test import m_and_n
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.arguments import Number, as_typed, checked_alpha, checked_method, finite
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import design_of

LARGEST_SAMPLE = 10**9
CHEAP = 0.03  # sizes that cost less than this are all tried
SEARCH_WORK_LIMIT = 60.0


@dataclass(frozen=True, slots=True)
class SampleSize:
    """`power` is what these sizes attain. `m` and `n` are None for k groups."""

    m: int | None
    n: int | None
    sizes: tuple[int, ...]
    power: float
    method: str


def _first(reached: Callable[[int], bool], start: int, stop: int) -> int:
    """The first m in start ... stop at which a rising quantity is reached, or stop + 1."""
    end = start
    while end <= stop and not reached(end):
        start, end = end + 1, stop + 1 if end == stop else min(end + end // 2 + 1, stop)
    return start + bisect_left(range(start, end), True, key=reached)


class _Search:
    """A conservative test's power jumps about as its true level does, so it is never bisected.

    It lies below the randomized test's, which lies below the parametric test's. Those two only
    tell where to start trying each size in turn.
    """

    def __init__(
        self,
        like: Design,
        rule: Rule,
        effects: Effects,
        target: float,
        sizes: Callable[[int], Sizes],
    ) -> None:
        self.like, self.rule, self.effects, self.target, self.sizes = (
            like,
            rule,
            effects,
            target,
            sizes,
        )
        self.spent = 0.0
        self.exact = cache(self._exact)

    def design(self, m: int) -> Design:
        return self.like.resized(self.sizes(m))

    def work(self, m: int) -> float:
        return rejection.exact_work(self.design(m), self.rule, self.effects)

    def _exact(self, m: int) -> tuple[float, float]:
        """The power of the test asked for, and of the randomized one."""
        self.spent += self.work(m)
        if self.spent > SEARCH_WORK_LIMIT:
            raise TooLargeError(
                f"The search is past its work limit at {self.design(m)}. Try sizes with power()."
            )
        rules = [self.rule, self.rule._replace(randomized=True)]
        asked, randomized = rejection.exact_powers(self.design(m), rules, self.effects)[:, 0]
        return float(asked), float(randomized)

    def approximate(self, m: int, randomized: bool) -> float:
        rule = self.rule._replace(randomized=randomized)
        return float(rejection.approximate_powers(self.design(m), rule, self.effects)[0])

    def reaches(self, power: float) -> bool:
        return power >= self.target * (1 - 1e-12)

    def parametric_start(self) -> int:
        if self.like.statistic.samples is None:
            return 1
        alpha, effect = float(self.rule.alpha.exact), float(self.effects.points.ravel()[-1])

        def ceiling(m: int) -> float:
            x, y = self.sizes(m)
            return parametric_power(x, y, alpha, effect, self.effects.is_shift)

        return _first(lambda m: ceiling(m) >= self.target - 1e-9, 1, LARGEST_SAMPLE)

    def exactly(self, start: int, stop: int) -> int | None:
        while start <= stop and self.work(start) < CHEAP:
            if self.reaches(self.exact(start)[0]):
                return start
            start += 1
        if start > stop:
            return None
        if self.like.statistic.bell_shaped:
            if self.approximate(stop, True) < self.target - 0.05:
                return None
            guess = _first(lambda m: self.reaches(self.approximate(m, True)), start, stop)
        else:
            end = start
            while end < stop and not self.reaches(self.exact(end)[1]):
                end = min(2 * end, stop) if self.work(2 * end) < 10 * CHEAP else stop
            if not self.reaches(self.exact(end)[1]):
                return None
            guess = start + bisect_left(
                range(start, end), True, key=lambda m: self.reaches(self.exact(m)[1])
            )
        # Look two sizes back, since odd and even sizes can differ.
        while any(self.reaches(self.exact(m)[1]) for m in (guess - 1, guess - 2) if m >= start):
            guess -= 1
        return next((m for m in range(guess, stop + 1) if self.reaches(self.exact(m)[0])), None)

    def approximately(self, start: int) -> int:
        m = _first(lambda m: self.reaches(self.approximate(m, True)), start, LARGEST_SAMPLE)
        if m > LARGEST_SAMPLE:
            raise TooLargeError(
                f"{self.like.test.id} does not reach that power against this alternative with "
                f"samples of up to {LARGEST_SAMPLE:,}."
            )
        while not self.reaches(self.approximate(m, self.rule.randomized)):
            m += 1
        return m


def _check_direction(design: Design, rule: Rule, effects: Effects) -> None:
    point = effects.points[0]
    if effects.is_shift:
        lean = -float(point)
    elif design.statistic.samples:
        lean = 1 - float(point[1])
    else:
        lean = float(np.triu((point - point[:, None]) / (point + point[:, None])).sum())
    if lean == 0:
        raise ArgumentError("This alternative leans neither way, so no size gives it power.")
    suits = "greater" if lean > 0 else "less"
    if rule.alternative not in (suits, "two-sided") and design.test.tendency[0] == "smaller":
        raise ArgumentError(
            "This alternative points away from the test, so its power only falls with size. "
            f'Use alternative="{design.test.alternative_name(suits)}".'
        )


def sample_size(
    test: str,
    power: Number = 0.8,
    alpha: Number = 0.05,
    alternative: str | None = None,
    *,
    delta: Any = None,
    shift: Any = None,
    ratio: Number = 1,
    randomized: bool = False,
    method: str = "auto",
    decimals: int | None = STORED_DECIMALS,
) -> SampleSize:
    """The smallest m, with n = ratio * m rounded up, at which the test reaches `power`.

    >>> import ranktables as rt
    >>> rt.sample_size("mann_whitney", power=0.8, alternative="less", shift=2).sizes
    (5, 5)
    """
    samples = rejection.find_test_with_power(test).statistic.samples
    groups = samples or max(np.size(delta), 2)
    like = design_of(None, test, (1,) * groups, decimals)
    rule = rejection.checked_rule(like, alpha, alternative, randomized)
    effects = checked_effects(delta, shift, None if samples else groups)
    if effects.shape:
        raise ArgumentError("sample_size takes one alternative at a time, not an array.")
    if not 1e-3 <= finite("ratio", ratio, positive=True) <= 1e3:
        raise ArgumentError(f"ratio must lie between 0.001 and 1000; got {ratio}.")
    if samples is None and ratio != 1:
        raise ArgumentError("For k groups, sample_size finds equal sizes; leave ratio at 1.")
    _check_direction(like, rule, effects)
    method, exact_ratio = checked_method(method), as_typed(ratio).limit_denominator(10**6)

    def sizes(m: int) -> Sizes:
        return (m, math.ceil(exact_ratio * m)) if samples else (m,) * groups

    search = _Search(like, rule, effects, float(checked_alpha(power, "power").exact), sizes)
    approximable, start = rejection.may_approximate(like, method), search.parametric_start()
    stop = 0 if method == "approximate" else rejection.largest_exact(like, rule, effects, sizes)
    if (m := search.exactly(start, stop)) is not None:
        return SampleSize(*m_and_n(sizes(m), samples), sizes(m), search.exact(m)[0], "exact")
    if not approximable:
        raise rejection.past_the_limit(like, rule, effects, f"The size that {like.test.id} needs")
    m = search.approximately(max(start, stop + 1))
    if method == "auto":
        rejection.warn_of_approximation(search.design(m), stacklevel=3)
    attained = search.approximate(m, rule.randomized)
    return SampleSize(*m_and_n(sizes(m), samples), sizes(m), attained, "approximate")
