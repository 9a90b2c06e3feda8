"""Which approximation answers: a formula where it is close, else random draws, else a bound."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

from ranktables.approximate.moments import promised
from ranktables.approximate.monte_carlo import Simulated, simulate, time_allowed
from ranktables.approximate.splitting import ROUNDING, Plan, upper_bound
from ranktables.core.algorithms import Algorithm, OverBudgetError
from ranktables.core.distributions import NullDistribution
from ranktables.core.levels import PValue, p_values
from ranktables.core.probability import NEVER, TINY, Probability
from ranktables.core.sampling import Sampler, Shuffles
from ranktables.core.statistic import Observed

FEWEST_DRAWS = 1000  # fewer say less than a poor formula
FEWEST_HITS = 10  # with fewer, plain draws give only a bound
LARGEST_SPLIT = 0.1  # plain draws are as good for a larger tail
WORTH_A_NUMBER = 0.4  # the cost above which a bound will do, where one is promised no more
NEEDS_A_NUMBER = 1e-9
BOUNDS = (300, 200, 150, 100, 70, 50, 40, 30, 25, 20, 15, 12, 10, 9, 7, 5, 4, 3)  # as powers of 0.1


def approximations(
    observed: Observed, question: str, resamples: int | None, seed: int | None, may_draw: bool
) -> Iterator[Algorithm[PValue]]:
    """In order of preference. They keep to the budget by themselves, so they are listed as free."""
    formula = best_formula(observed) if may_draw else observed.approximation()
    ways = _Approximations(observed, formula, question, resamples, seed)
    if may_draw:
        yield from ways.better_than_formula()
    yield Algorithm(formula.formula, 0, ways.by_formula)


def best_formula(observed: Observed) -> NullDistribution:
    formula = observed.approximation()
    return formula.refined() if isinstance(formula, _Refinable) else formula


@runtime_checkable
class _Refinable(Protocol):
    def refined(self) -> NullDistribution:
        """What `is_close` speaks of: closer on the data that it suits, and worse on some others."""


class _Tail(NamedTuple):
    numerator: int
    upper: bool


class _Approximations:
    """`level` is the formula's for the tail that the data lie in. Draws may show another tail."""

    def __init__(
        self,
        observed: Observed,
        formula: NullDistribution,
        question: str,
        resamples: int | None,
        seed: int | None,
    ) -> None:
        self.observed, self.question, self.resamples = observed, question, resamples
        self.seed, self.formula = seed, formula
        self.sides = (question,) if question in ("lower", "upper") else ("lower", "upper")
        levels = {s: p_values(self.formula, observed.numerator, s)[0] for s in self.sides}
        self.side = min(levels, key=lambda side: levels[side].log)
        self.level, self.spent = levels[self.side], 0.0

    @cached_property
    def sampler(self) -> Sampler | None:
        return self.observed.sampler() if self.observed.sampler else None

    @cached_property
    def shuffles(self) -> Shuffles | None:
        return self.sampler.shuffles() if self.sampler and self.sampler.shuffles else None

    def better_than_formula(self) -> Iterator[Algorithm[PValue]]:
        is_close = self.observed.is_close(max(self.level.value, TINY))
        if is_close and self.level.value > 0.001:
            return
        if all(self._last_value(tail) for tail in self._tails()):
            yield Algorithm("closed formula", 0, self._by_last_values)
        if is_close or self.sampler is None:
            return
        plan = Plan(self.shuffles) if self.shuffles else None
        allowed = time_allowed(plan.total if plan else math.inf)
        if plan and not plan.is_feasible(max(self.level.log, math.log(1e-4)), allowed):
            plan = None
        needs_number = self.level.value > NEEDS_A_NUMBER / 10
        if needs_number or (plan and plan.cost(self.level.log) <= WORTH_A_NUMBER) or not self._deep:
            if self.resamples or allowed >= FEWEST_DRAWS * self.sampler.cost:
                yield Algorithm("Monte Carlo", 0, lambda: self._by_draws(plan, allowed))
            if plan:
                yield Algorithm("multilevel splitting", 0, lambda: self._split(plan, allowed))
        if bound := self._formula_bound:
            yield Algorithm(self.formula.formula, 0, lambda: bound)

    @property
    def _deep(self) -> bool:
        return bool(self._formula_bound and self._formula_bound.level.value <= NEEDS_A_NUMBER)

    @cached_property
    def _formula_bound(self) -> PValue | None:
        """The data lie beyond a point at which the formula is still close."""
        level = p_values(self.formula, self.observed.numerator, self.question)[0].value
        bounds = [10.0**-power for power in BOUNDS if 4 * level <= 10.0**-power]
        place = bisect_left(bounds, True, key=lambda bound: self.observed.is_close(bound / 4))
        return upper_bound(math.log(bounds[place])) if place < len(bounds) else None

    def _tails(self) -> list[_Tail]:
        """Those that add up to the p-value, the data's own first."""
        numerator = self.observed.numerator
        if self.question != "distance":
            own = _Tail(numerator, self.side == "upper")
            return [own, own] if self.question == "doubled" else [own]
        mean = self.observed.moments().mean if self.observed.moments else self.formula.mean()
        upper, mirrored = numerator > mean, 2 * mean - numerator
        other = math.floor(mirrored) if upper else math.ceil(mirrored)
        return [_Tail(numerator, upper), _Tail(other, not upper)]

    def _value(self, tail: _Tail) -> float:
        assert self.sampler and self.shuffles
        return (tail.numerator - self.sampler.origin) / self.shuffles.unit

    def _least(self, tail: _Tail) -> tuple[Probability, bool]:
        """The least that the tail can be, and whether it is that."""
        if not (extreme := self.shuffles and self.shuffles.extreme(tail.upper)):
            return NEVER, False
        short = (extreme.value - self._value(tail)) * (1 if tail.upper else -1)
        rounding = ROUNDING * abs(extreme.value)
        least = NEVER if short < -rounding else Probability.from_log(extreme.log, 0)
        return least, short <= rounding

    def _last_value(self, tail: _Tail) -> bool:
        return self._least(tail)[1]

    def _by_last_values(self) -> PValue:
        least = [self._least(tail)[0] for tail in self._tails()]
        return _total([PValue(level, level.halfway_to(NEVER).value) for level in least])

    def _at_least(self, found: PValue) -> PValue:
        least = self._by_last_values()
        if least.level.log <= found.level.log:
            return found._replace(middle=max(found.middle, least.middle))
        return found._replace(level=least.level, middle=least.middle)

    def by_formula(self) -> PValue:
        found = PValue(*p_values(self.formula, self.observed.numerator, self.question))
        return self._at_least(found)

    def _by_draws(self, plan: Plan | None, allowed: float) -> PValue:
        """They give way to splitting once they show a tail for which that is quicker."""
        sampler, numerator = self.sampler, self.observed.numerator
        assert sampler

        def hits(drawn: Simulated) -> int:
            counts = {s: p_values(drawn, numerator, s)[0].fraction() for s in self.sides}
            self.side = min(counts, key=counts.__getitem__)
            return int(counts[self.side] * drawn.total) - 1

        def gives_way(drawn: Simulated) -> bool:
            level = (hits(drawn) + 2) / drawn.total
            cost = sampler.cost / level / promised(level).standard_error ** 2
            if plan is None or level > LARGEST_SPLIT:
                return False
            return cost > min(allowed, 0.02 + plan.cost(math.log(level)))

        asked = self.observed, sampler, self.question, self.resamples, self.seed
        drawn = simulate(*asked, allowed, None if self.resamples else gives_way)
        self.spent, count = min(drawn.total * sampler.cost, allowed / 2), hits(drawn)
        if drawn.gave_way or (plan and count < FEWEST_HITS):
            raise OverBudgetError
        if count >= FEWEST_HITS:
            return self._at_least(drawn.p_value(numerator, self.question))
        # With this mean, so few hits come less than once in 10,000 runs.
        most = len(self.sides) * (count + 4 * math.sqrt(count) + 10) / drawn.total
        if self._formula_bound and self._formula_bound.level.value < most:
            raise OverBudgetError
        return upper_bound(math.log(most))

    def _split(self, plan: Plan, allowed: float) -> PValue:
        tails, found = self._tails(), {}
        share = (allowed - self.spent) / max(sum(not self._last_value(t) for t in {*tails}), 1)
        for tail in dict.fromkeys(tails):
            least, is_last = self._least(tail)
            if is_last:
                found[tail] = PValue(least, least.value / 2)
            else:
                (found[tail],) = plan.tails([self._value(tail)], tail.upper, self.seed, share)
        total = _total([found[tail] for tail in tails])
        bound = self._formula_bound if total.is_bound else None
        if bound and bound.level.log < total.level.log:
            raise OverBudgetError
        return self._at_least(total)


def _total(parts: list[PValue]) -> PValue:
    """A bound is left out where it is negligible beside a number."""
    largest = max(parts, key=lambda part: part.level.log)
    parts = [part for part in parts if not part.is_bound or part.level.log > largest.level.log - 3]
    level = parts[0].level.plus(parts[1].level) if len(parts) == 2 else parts[0].level
    errors = [part.standard_error for part in parts if part.standard_error is not None]
    if any(part.is_bound for part in parts):
        return upper_bound(math.log(level.value + 4 * sum(errors)))
    middle = min(sum(part.middle for part in parts), 1.0)
    return PValue(level, middle, sum(errors) if errors else None)
