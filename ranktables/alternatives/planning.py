"""The smallest samples that reach a power, and the plan in words."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri

from ranktables.alternatives import rejection, walks
from ranktables.alternatives.assumptions import Power, listed
from ranktables.alternatives.rejection import Question
from ranktables.alternatives.simulation import MOST_VALUES, RUNS_AT_ONCE
from ranktables.alternatives.studies import Study
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.inference.results import COMMON_NOUNS
from ranktables.lookup.arguments import Number, checked_alpha
from ranktables.lookup.designs import Design

LARGEST_SAMPLE = 10**9
MOST_PAIRS_OF_SIGNS = 100_000
CHEAP = 0.03  # sizes that cost less than this are all tried
SEARCH_BUDGET = 60.0
LOOK_AHEAD_BUDGET = 5.0
SLIGHTLY_LARGER = 1.25
MOST_AHEAD = {"exact": 40, "approximate": 20, "simulated": 8}
ROUGH_RUNS, ROUGH_VALUES = 1200, 2_000_000
FEWEST_MISSES = 10  # the runs expected not to reject, for a simulation to find a size


@dataclass(frozen=True)
class SampleSize:
    """`power` is what these sizes attain, with a `standard_error` if it is simulated.

    `m` and `n` are None for k groups. `falls_below` lists slightly larger sizes that were found to
    fall short of the power again.
    """

    m: int | None
    n: int | None
    sizes: tuple[int, ...]
    power: float
    method: str
    standard_error: float | None = field(default=None, compare=False)
    falls_below: tuple[tuple[int, ...], ...] = field(default=(), compare=False)
    _sentence: str = field(default="", compare=False, repr=False)

    def sentence(self) -> str:
        """The plan and all that it assumes, in words for a protocol."""
        return self._sentence or f"Sizes of {listed(self.sizes)} give a power of {self.power:.3f}."

    def __setstate__(self, state: list[Any] | dict[str, Any]) -> None:
        """Earlier releases pickled the first five fields as a list."""
        names = (each.name for each in fields(self))
        vars(self).update(state if isinstance(state, dict) else zip(names, state, strict=False))


def in_words(question: Question, study: Study, found: Power) -> str:
    test, rule = question.test, question.rule
    side = "two-sided, " if len(test.alternatives) > 1 else ""
    if rule.alternative != "two-sided":
        meaning = test.design_type.meaning or test.design_type.direction
        tendency = test.tendency[rule.alternative == "greater"]
        words = meaning.format(
            alternative=test.alternative_name(rule.alternative), tendency=tendency
        )
        side = f"one-sided: {words}; "
    how = {"exact": "computed exactly", "approximate": "by a large-sample approximation"}.get(
        found.method,
        f"simulated in {question.simulation.runs:,} runs, standard error "
        f"{np.format_float_positional(found.standard_error or 0, 1, fractional=False)}",
    )
    reached = "over 0.999" if found.value > 0.9995 else f"{found.value:.3f}"
    title = test.title.lower() if test.title.startswith(COMMON_NOUNS) else test.title
    title = title.replace("One-sided ", "one-sided ")
    ties = "allowing for the ties that this makes" if study.has_ties else "with no ties"
    return (
        f"With {study.design_words()}, the {'randomized ' * rule.randomized}{title} "
        f"({side}alpha = {float(rule.alpha.exact):g}) has a power of {reached} ({how}) if "
        f"{study.effect_words()}, {ties}."
    )


def upper_f_point(level: float, top: int, bottom: int) -> float:
    """Of the F distribution with 2 * top and 2 * bottom degrees of freedom."""
    share = float(betaincinv(bottom, top, level))
    return bottom * (1 - share) / (top * share)


def parametric_power(m: int, n: int, alpha: float, effect: float, is_shift: bool) -> float:
    """Of the best parametric test, one-sided in the direction of the effect."""
    if is_shift:
        return float(ndtr(ndtri(alpha) + abs(effect) * math.sqrt(m * n / (m + n))))
    if effect < 1:
        m, n, effect = n, m, 1 / effect
    return float(betainc(n, m, n / (n + m * upper_f_point(alpha, m, n) / effect)))


def _deviate(power: float) -> float:
    return float(ndtri(min(max(power, 1e-4), 1 - 1e-4)))


def _first(reached: Callable[[int], bool], start: int, stop: int) -> int:
    """The first m in start ... stop at which a rising quantity is reached, or stop + 1."""
    end = start
    while end <= stop and not reached(end):
        start, end = end + 1, stop + 1 if end == stop else min(end + end // 2 + 1, stop)
    return start + bisect_left(range(start, end), True, key=reached)


class _Search:
    """A search over m, the step of an allocation, for any test.

    A conservative test's power saws up and down as its true level does. So a crossing is found
    first, and then sizes on either side are tried for as long as a tooth could span the gap.
    """

    def __init__(self, question: Question, target: float, sizes: Callable[[int], Sizes]) -> None:
        self.question, self.target, self.sizes = question, target, sizes
        self.alpha = question.rule.level_of_side(question.test)
        self.power = cache(self._power)
        first = question.study(sizes(1))
        self.by_formula = question.method != "simulate" and first.sign_shares() is not None
        self.most_values = MOST_PAIRS_OF_SIGNS if self.by_formula else MOST_VALUES
        steps = range(1, self.most_values + 1)
        self.most = bisect_left(steps, True, key=lambda m: self.values(m) > self.most_values)

    def values(self, m: int) -> int:
        return sum(self.question.study(self.sizes(m)).lengths)

    def _power(self, m: int) -> Power:
        return rejection.powers(self.question, self.sizes(m))[0]

    def reaches(self, power: float) -> bool:
        return power >= self.target * (1 - 1e-12)

    def rough_power(self, m: int, alternative: str) -> Power:
        question = self.question._replace(rule=self.question.rule._replace(alternative=alternative))
        if not self.by_formula:
            runs = min(max(ROUGH_VALUES // self.values(m), RUNS_AT_ONCE), ROUGH_RUNS)
            simulation = question.simulation._replace(runs=runs, rough=True)
            question = question._replace(method="simulate", simulation=simulation)
        return rejection.powers(question, self.sizes(m))[0]

    def guide(self, m: int) -> float:
        """A rough power, which also catches a search that cannot end well."""
        alternative = self.question.rule.alternative
        found = self.rough_power(m, alternative)
        if alternative != "two-sided" and found.value <= self.alpha:
            other = "less" if alternative == "greater" else "greater"
            if self.rough_power(m, other).value > (1 + self.alpha) / 2:
                raise self.points_away(other)
        if m == self.most and not self.reaches(found.value + 3 * (found.standard_error or 0)):
            raise self.out_of_reach(found.value)
        return found.value

    def points_away(self, suits: str) -> ArgumentError:
        return ArgumentError(
            "This alternative points away from the test, so its power only falls with size. "
            f'Use alternative="{self.question.test.alternative_name(suits)}".'
        )

    def out_of_reach(self, power: float) -> TooLargeError:
        return TooLargeError(
            f"No size within the limit of {self.most_values:,} values reaches a power of "
            f"{self.target:g}: {self.question.study(self.sizes(self.most))} has about {power:.2f}. "
            "The effect is too small for this test, or not one that it detects."
        )

    def crossing(self, power: Callable[[int], float], m: int, close: float = -1) -> int:
        """An m that reaches the power where m - 1 does not, or a guess once the power is `close`.

        The power's normal deviate is nearly linear in the root of m.
        """
        low, high, least_step, null = 0, self.most + 1, 0.5, _deviate(self.alpha)
        while True:
            found = power(m)
            low, high = (low, m) if self.reaches(found) else (m, high)
            growth = (_deviate(self.target) - null) / max(_deviate(found) - null, 1e-3)
            guess = math.ceil(m * min(max(growth, 0.5), 4) ** 2)
            if abs(found - self.target) <= close:
                return min(guess, self.most)
            if high - low == 1:
                return high
            step, least_step = math.ceil(least_step) * self.stride(m), 2 * least_step
            guess = min(guess, m - step) if m == high else max(guess, m + step)
            guess = min(max(guess, 1), self.most)
            m = guess if low < guess < high else (low + high) // 2

    def stride(self, m: int) -> int:
        """A simulation cannot tell apart sizes that differ by under 1%."""
        simulated = not self.by_formula and self.question.method != "exact"
        return max(1, m // 100) if simulated else 1

    def is_near(self, found: Power) -> bool:
        """Whether a tooth, or the noise, could carry this power to the other side of the target."""
        half = 0 if self.question.rule.randomized else min(found.atom / 2, 0.9 * self.alpha)
        tooth = float(ndtri(min(self.alpha + half, 0.9999)) - ndtri(self.alpha - half))
        noise = math.copysign(found.standard_error or 0, self.target - found.value)
        gap = _deviate(found.value + noise) - _deviate(self.target)
        return (-gap if found.value < self.target else gap) < tooth

    def step_from(self, m: int) -> int:
        return self.stride(m) if self.power(m).method == "simulated" else 1

    def smallest(self) -> int:
        if not self.most:
            raise TooLargeError(
                f"Even the smallest such study has over {self.most_values:,} values."
            )
        guess = self.crossing(self.guide, min(16, self.most), close=0.04)
        best = self.crossing(lambda m: self.power(m).value, min(guess, self.most))
        if best > self.most:
            raise self.out_of_reach(self.power(self.most).value)
        m = best - 1
        while m > 1 and (m == best or self.is_near(self.power(m))):
            m = max(m - self.step_from(m), 1)
            best = m if self.reaches(self.power(m).value) else best
        while best > 1 and self.reaches(self.power(best - 1).value):
            best -= 1
        return best

    def may_try(self, m: int) -> bool:
        return m <= self.most

    def falls_below(self, best: int) -> list[int]:
        short, m = [], best
        for _ in range(MOST_AHEAD[self.power(best).method]):
            if self.reaches(self.power(m).value) and not self.is_near(self.power(m)):
                break
            m += self.step_from(m)
            if m > max(SLIGHTLY_LARGER * best, best + 3) or not self.may_try(m):
                break
            if not self.reaches(self.power(m).value):
                short.append(m)
        return short


class _WalkedSearch(_Search):
    """For a shift or a delta, whose exact powers are too costly to try many.

    The power lies below the randomized test's, which lies below the parametric test's. Those two
    only tell where to start trying each size in turn.
    """

    def __init__(
        self,
        question: Question,
        target: float,
        sizes: Callable[[int], Sizes],
        effects: walks.Effects,
    ) -> None:
        super().__init__(question, target, sizes)
        self.rule, self.effects, self.spent = question.rule, effects, 0.0
        self.exact = cache(self._exact)
        self.check_direction()
        self.last_exact = 0
        if question.method != "approximate":
            self.last_exact = walks.largest_exact(self.design(1), self.rule, effects, sizes)
        self.spent_ahead = 0.0

    def design(self, m: int) -> Design:
        return self.question.design(self.sizes(m))

    def cost(self, m: int) -> float:
        return walks.exact_cost(self.design(m), self.rule, self.effects)

    def check_direction(self) -> None:
        point = self.effects.points[0]
        if self.effects.is_shift:
            lean = -float(point)
        elif self.question.statistic.samples:
            lean = 1 - float(point[1])
        else:
            lean = float(np.triu((point - point[:, None]) / (point + point[:, None])).sum())
        if lean == 0:
            raise ArgumentError("This alternative leans neither way, so no size gives it power.")
        suits, for_location = (
            "greater" if lean > 0 else "less",
            self.question.test.tendency[0] == "smaller",
        )
        if self.rule.alternative not in (suits, "two-sided") and for_location:
            raise self.points_away(suits)

    def _exact(self, m: int) -> tuple[float, float]:
        """The power of the test asked for, and of the randomized one."""
        self.spent += self.cost(m)
        if self.spent > SEARCH_BUDGET + self.spent_ahead:
            raise TooLargeError(
                f"The search is past its work limit at {self.design(m)}. Try sizes with power()."
            )
        rules = [self.rule, self.rule._replace(randomized=True)]
        asked, randomized = walks.exact_powers(self.design(m), rules, self.effects)[:, 0]
        return float(asked), float(randomized)

    def approximate(self, m: int, randomized: bool) -> float:
        rule = self.rule._replace(randomized=randomized)
        return float(rejection.approximate_powers(self.design(m), rule, self.effects)[0])

    def _power(self, m: int) -> Power:
        if m <= self.last_exact:
            atom = walks.boundary_atom(self.design(m), self.rule)
            return Power(self.exact(m)[0], "exact", atom=atom)
        if not self.question.has_large_sample_power:
            return super()._power(m)
        value = self.approximate(m, self.rule.randomized)
        # The formula knows no atoms, but shows where the statistic's values are coarse.
        coarse = self.approximate(m, True) - value > 5e-4
        return Power(value, "approximate", atom=self.alpha * coarse)

    def may_try(self, m: int) -> bool:
        if m <= self.last_exact:
            self.spent_ahead += self.cost(m)
            return self.spent_ahead <= LOOK_AHEAD_BUDGET
        return self.question.method != "exact" and (
            self.question.has_large_sample_power or super().may_try(m)
        )

    def parametric_start(self) -> int:
        if self.question.statistic.samples is None:
            return 1
        alpha, effect = float(self.rule.alpha.exact), float(self.effects.points.ravel()[-1])

        def ceiling(m: int) -> float:
            x, y = self.sizes(m)
            return parametric_power(x, y, alpha, effect, self.effects.is_shift)

        return _first(lambda m: ceiling(m) >= self.target - 1e-9, 1, LARGEST_SAMPLE)

    def exactly(self, start: int, stop: int) -> int | None:
        while start <= stop and self.cost(start) < CHEAP:
            if self.reaches(self.exact(start)[0]):
                return start
            start += 1
        if start > stop:
            return None
        if self.question.statistic.bell_shaped:
            if self.approximate(stop, True) < self.target - 0.05:
                return None
            guess = _first(lambda m: self.reaches(self.approximate(m, True)), start, stop)
        else:
            end = start
            while end < stop and not self.reaches(self.exact(end)[1]):
                end = min(2 * end, stop) if self.cost(2 * end) < 10 * CHEAP else stop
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
                f"{self.question.test.id} does not reach that power against this alternative with "
                f"samples of up to {LARGEST_SAMPLE:,}."
            )
        while not self.reaches(self.approximate(m, self.rule.randomized)):
            m += 1
        return m

    def smallest(self) -> int:
        question, start = self.question, self.parametric_start()
        if (m := self.exactly(start, self.last_exact)) is not None:
            return m
        if question.method == "exact":
            what = f"The size that {question.test.id} needs"
            raise rejection.past_the_limit(question, self.sizes(1), what)
        if question.has_large_sample_power:
            return self.approximately(max(start, self.last_exact + 1))
        return super().smallest()


def sample_size(
    test: str,
    power: Number = 0.8,
    alpha: Number = 0.05,
    alternative: str | None = None,
    *,
    delta: Any = None,
    shift: Any = None,
    superiority: Any = None,
    hazard_ratio: Any = None,
    correlation: Any = None,
    populations: Any = None,
    censored: Number | None = None,
    strata: int | None = None,
    ratio: Number | Iterable[Number] = 1,
    randomized: bool = False,
    method: str = "auto",
    decimals: int | None = STORED_DECIMALS,
    resamples: int | None = None,
    seed: int | None = None,
) -> SampleSize:
    """The smallest sizes at which the test reaches `power`. State the effect as for `power`.

    n is `ratio` times m, rounded up. For more groups, `ratio` has a relative size for each.

    >>> import ranktables as rt
    >>> rt.sample_size("mann_whitney", power=0.8, alternative="less", shift=2).sizes
    (5, 5)
    """
    question = rejection.checked_question(
        test,
        {
            "shift": shift,
            "superiority": superiority,
            "hazard_ratio": hazard_ratio,
            "correlation": correlation,
            "populations": populations,
            "delta": delta,
        },
        alpha=alpha,
        alternative=alternative,
        randomized=randomized,
        method=method,
        decimals=decimals,
        censored=censored,
        strata=strata,
        resamples=resamples,
        seed=seed,
    )
    return plan(question, power, ratio)


def plan(question: Question, power: Number, ratio: Any) -> SampleSize:
    target = float(checked_alpha(power, "power").exact)
    if question.effect.curve_shape(question.study_type.per_group):
        raise ArgumentError("sample_size takes one alternative at a time, not an array.")
    sizes = question.allocation(ratio)
    if not question.study(sizes(1)).has_effect():
        raise ArgumentError(
            "There is no effect: this alternative leans neither way, so no size gives it power."
        )
    effects = question.walked_effects()
    search = (
        _Search(question, target, sizes)
        if effects is None or effects.is_hazard
        else _WalkedSearch(question, target, sizes, effects)
    )
    best = search.smallest()
    study, found = question.study(sizes(best)), search.power(best)
    needed = math.ceil(round(FEWEST_MISSES / (1 - target), 3))
    if found.method == "simulated" and question.simulation.runs < needed:
        raise ArgumentError(
            f"{question.simulation.runs:,} runs cannot tell a power of {power} from 1. "
            f"Give resamples={needed} or more."
        )
    short = tuple(map(sizes, search.falls_below(best)))
    rejection.warn_unless_exact(question, study, [found])
    words = in_words(question, study, found)
    if short:
        larger = [study.resized(each).design_words() for each in short]
        if len(larger) > 2:
            larger = [f"some larger sizes up to {larger[-1]}"]
        words += f" The power falls below {target:g} again with {', and with '.join(larger)}."
    m, n = study.m_and_n()
    return SampleSize(
        m=m,
        n=n,
        sizes=study.sizes,
        power=found.value,
        method=found.method,
        standard_error=found.standard_error,
        falls_below=short,
        _sentence=words,
    )
