"""The probability that a test rejects: exact where a formula or a count exists, else simulated."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, gammaln, ndtri

from ranktables.alternatives import independent, matched, walks
from ranktables.alternatives.assumptions import (
    Effect,
    Power,
    Rule,
    checked_effect,
    checked_rule,
)
from ranktables.alternatives.simulation import ROUNDING, Simulation, simulated_power
from ranktables.alternatives.studies import Study
from ranktables.core.arrays import Array, run_starts
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.errors import ApproximationWarning, ArgumentError, TooLargeError, one_of, warn
from ranktables.lookup.arguments import Number, is_number
from ranktables.lookup.designs import Design

METHODS = ("auto", "exact", "approximate", "asymptotic", "simulate")
CURVE_BUDGET = 600.0
MOST_SIMULATED_POINTS = 200
MOST_RUNS = 10_000_000
MOST_STRATA = 1000
USUAL_TABLES = 300_000  # listing these takes about as long as a simulation
MOST_TABLES = 5_000_000
MOST_SIGNS = 10**9
EQUAL_SCREENS = 1e-9

STUDIES: dict[str, type[Study]] = {
    "two_samples": independent.TwoSamples,
    "groups": independent.Groups,
    "ordered_groups": independent.OrderedGroups,
    "strata": independent.Strata,
    "lifetimes": independent.Lifetimes,
    "signs": matched.Signs,
    "signed_ranks": matched.SignedRanks,
    "against_cdf": matched.AgainstCdf,
    "blocks": matched.Blocks,
    "ordered_blocks": matched.OrderedBlocks,
    "rank_products": matched.RankProducts,
    "concordance": matched.Concordance,
    "sequence": independent.Sequences,
}


class Question(NamedTuple):
    """Everything about a power but the sizes."""

    test: RankTest
    statistic: Any
    effect: Effect
    rule: Rule
    method: str
    simulation: Simulation
    strata: int

    @property
    def study_type(self) -> type[Study]:
        return STUDIES[self.test.study]

    def study(self, sizes: Sizes) -> Study:
        return self.study_type(self.test, self.statistic, sizes, self.effect)

    def checked_study(self, sizes: Sequence[Any]) -> Study:
        return self.study(self.study_type.checked_sizes(self.test, sizes, self.strata))

    def allocation(self, ratio: Any) -> Callable[[int], Sizes]:
        return self.study_type.allocation(self.test, self.effect, ratio, self.strata)

    def design(self, sizes: Sizes) -> Design:
        return Design(self.test, self.statistic, sizes, None)

    def walked_effects(self) -> walks.Effects | None:
        if self.method == "simulate" or self.effect.kind not in self.study_type.walked:
            return None
        effect = self.effect.as_shift()
        return walks.walked_effects(effect.kind, effect.value, self.study_type.per_group)

    @property
    def has_large_sample_power(self) -> bool:
        effects = self.walked_effects()
        return effects is not None and not effects.is_hazard and self.statistic.bell_shaped


def _integer(name: str, given: Any, least: int, most: float = math.inf) -> int:
    if not (is_number(given) and given == given and least <= given <= most and given % 1 == 0):
        limit = "up" if most == math.inf else f"to {most:,}"
        raise ArgumentError(f"{name} must be a whole number from {least} {limit}; got {given!r}.")
    return int(given)


def checked_question(
    name: object,
    stated: Mapping[str, Any],
    *,
    alpha: Any,
    alternative: Any,
    randomized: Any,
    method: Any,
    censored: Any,
    strata: Any,
    resamples: Any,
    seed: Any,
    decimals: Any = STORED_DECIMALS,
) -> Question:
    """`stated` has the arguments that can state an effect."""
    test = find_any_test(name)
    if test.compares_pairs:
        blocks = test.design_type.matched
        overall, pair = ("friedman", "sign") if blocks else ("kruskal_wallis", "mann_whitney")
        raise ArgumentError(
            f"{test.id} gives a table of comparisons, which has no one power. Plan for {overall}, "
            f"or for the pair that matters with {pair}, at alpha over the number of comparisons."
        )
    if censored is not None and not test.design_type.takes_events:
        raise ArgumentError(f"{test.id} cannot use censored lifetimes. Plan for logrank.")
    if strata is not None and not STUDIES[test.study].takes_strata:
        raise ArgumentError(f"Power for {test.id} takes no strata. Plan for van_elteren.")
    method = one_of("method", method, METHODS).replace("asymptotic", "approximate")
    if method not in ("auto", "simulate") and (resamples is not None or seed is not None):
        raise ArgumentError(f'resamples and seed are only for a simulation, not method="{method}".')
    simulation = Simulation(seed=0 if seed is None else _integer("seed", seed, 0))
    if resamples is not None:
        simulation = simulation._replace(runs=_integer("resamples", resamples, 1, MOST_RUNS))
    question = Question(
        test=test,
        statistic=test.statistic.with_decimals(decimals),
        effect=checked_effect(test.id, list(STUDIES[test.study].effects), stated, censored),
        rule=checked_rule(test, alpha, alternative, randomized),
        method=method,
        simulation=simulation,
        strata=1 if strata is None else _integer("strata", strata, 1, MOST_STRATA),
    )
    if method == "approximate" and not question.has_large_sample_power:
        raise ArgumentError(
            f"{test.id} has no large-sample power with {question.effect.kind}. "
            'Use method="auto" or "simulate".'
        )
    return question


def approximate_powers(design: Design, rule: Rule, effects: walks.Effects) -> Array:
    from ranktables.alternatives.large_samples import approximate_power  # it loads scipy.stats

    test = design.test
    tails = [
        ((side == "greater") == test.greater_is_upper, rule.level_of_side(test))
        for side in rule.sides(test)
    ]
    return approximate_power(design.statistic, design.sizes, effects, tails, rule.randomized)


def _binomial_tail(count: Array, trials: Array, share: float) -> Array:
    """P(at most `count` successes)."""
    inside = betainc(np.maximum(trials - count, 1), np.maximum(count + 1, 1), 1 - share)
    return np.where(count < 0, 0, np.where(count >= trials, 1, inside))


def _sign_power(study: Study, rule: Rule, negative: float, positive: float) -> Power:
    """A binomial tail for each number of nonzero differences, weighed by its probability."""
    (n,), alpha, nonzero = study.sizes, rule.level_of_side(study.test), negative + positive
    if n > MOST_SIGNS:
        raise TooLargeError(f"Power is computed for at most {MOST_SIGNS:,} pairs.")
    trials, weights = np.array([round(n * nonzero)], float), np.ones(1)
    if 0 < nonzero < 1 - 1e-15:
        reach = 30 + round(8 * math.sqrt(n * nonzero * (1 - nonzero)))
        trials = np.arange(max(0, trials[0] - reach), min(n, trials[0] + reach) + 1)
        logs = trials * math.log(nonzero / (1 - nonzero))
        logs -= gammaln(trials + 1) + gammaln(n - trials + 1)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
    critical = np.floor((trials - 1 + ndtri(alpha) * np.sqrt(trials)) / 2).clip(-1, trials - 1)
    while True:
        inside, through = (_binomial_tail(critical + more, trials, 0.5) for more in (0, 1))
        limit = alpha * (1 + ROUNDING)
        moves = ((through <= limit) & (critical < trials)).astype(float) - (inside > limit)
        if not moves.any():
            break
        critical += moves
    at_boundary = (alpha - inside).clip(min=0) / (through - inside) if rule.randomized else 0
    power = 0.0
    for side in rule.sides(study.test):
        share = (positive if side == "less" else negative) / (nonzero or 1)
        sure, possible = (_binomial_tail(critical + more, trials, share) for more in (0, 1))
        power += float(weights @ (sure + at_boundary * (possible - sure)))
    return Power(min(power, 1), "exact", atom=float(weights @ (through - inside)))


def _table_power(study: Study, rule: Rule) -> Power:
    """Lists every table of counts, and tests each among those with its margin."""
    tables, alpha = study.tables(), rule.level_of_side(study.test)
    rejects, atoms = np.zeros(len(tables.margins)), []
    for evidence in study.table_evidence(tables.counts, rule.sides(study.test)):
        order = np.lexsort((-evidence, tables.margins))
        margins, logs = tables.margins[order], tables.log_arrangements[order]
        starts = run_starts(margins)
        margin = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
        null = np.exp(logs - np.maximum.reduceat(logs, starts)[margin])
        null /= np.add.reduceat(null, starts)[margin]
        is_new = np.diff(evidence[order], prepend=0) < -EQUAL_SCREENS
        is_new[starts] = True
        value = is_new.cumsum() - 1  # numbers the statistic's values, margin after margin
        atom = np.bincount(value, null)
        # Nothing past alpha matters, and capping it keeps the running sum's digits.
        before = np.append(0, np.minimum(atom, 2 * alpha).cumsum())
        beyond, atom = before[value] - before[value[starts]][margin], atom[value]
        inside = beyond + atom <= alpha * (1 + 1e-9)
        boundary = ~inside & (beyond <= alpha * (1 + 1e-9))
        decisions = inside.astype(float)
        if rule.randomized:
            decisions[boundary] = (alpha - beyond[boundary]).clip(min=0) / atom[boundary]
        rejects[order] += decisions
        atoms.append(
            np.bincount(margin, tables.probabilities[order]) @ np.bincount(margin, null * boundary)
        )
    power = float(tables.probabilities @ np.minimum(rejects, 1))
    return Power(min(power, 1), "exact", atom=float(max(atoms)))


def past_the_limit(question: Question, sizes: Sizes, what: str) -> TooLargeError:
    allows = ""
    if (effects := question.walked_effects()) is not None:
        reach = walks.largest_exact(
            question.design(sizes), question.rule, effects, lambda m: (m,) * len(sizes)
        )
        allows = f", which allows {' + '.join([str(reach)] * len(sizes))}" if reach else ""
    way_out = "approximates" if question.has_large_sample_power else "simulates"
    return TooLargeError(
        f'{what} is past the work limit for exact power{allows}. method="auto" {way_out} it.'
    )


def _walked_powers(question: Question, sizes: Sizes) -> list[Power] | None:
    if (effects := question.walked_effects()) is None:
        return None
    design, rule, method = question.design(sizes), question.rule, question.method
    cost = math.inf if method == "approximate" else walks.exact_cost(design, rule, effects)
    if cost <= walks.POWER_BUDGET:
        if len(effects.points) > (most := int(CURVE_BUDGET / cost)):
            raise TooLargeError(f"An exact power curve for {design} takes at most {most:,} points.")
        atom = walks.boundary_atom(design, rule)
        found = walks.exact_powers(design, [rule], effects)[0]
        return [Power(value, "exact", atom=atom) for value in found.tolist()]
    if method == "exact" or not question.has_large_sample_power:
        return None
    found = approximate_powers(design, rule, effects)
    return [Power(value, "approximate") for value in found.tolist()]


def _one_power(question: Question, study: Study) -> Power:
    rule, method = question.rule, question.method
    if method != "simulate":
        if (shares := study.sign_shares()) is not None:
            return _sign_power(study, rule, *shares)
        if study.table_cost() <= (MOST_TABLES if method == "exact" else USUAL_TABLES):
            return _table_power(study, rule)
    if method != "exact":
        return simulated_power(study, rule, question.simulation)
    if study.effect.kind in study.walked or study.table_cost() < math.inf:
        raise past_the_limit(question, study.sizes, str(study))
    raise ArgumentError(
        f'{study.test.id} has no exact power with this effect. method="auto" simulates it.'
    )


def powers(question: Question, sizes: Sizes) -> list[Power]:
    """One for each point of the effect's curve. All points share their random numbers."""
    if (walked := _walked_powers(question, sizes)) is not None:
        return walked
    points = question.effect.points(question.study_type.per_group)
    studies = [question._replace(effect=point).study(sizes) for point in points]
    if len(points) > MOST_SIMULATED_POINTS and (
        question.method == "simulate" or studies[0].sign_shares() is None
    ):
        raise TooLargeError(f"A simulated curve takes at most {MOST_SIMULATED_POINTS} points.")
    return [_one_power(question, study) for study in studies]


def warn_unless_exact(question: Question, study: Study, found: Sequence[Power]) -> None:
    if question.method != "auto":
        return
    if errors := [one.standard_error for one in found if one.method == "simulated"]:
        warn(
            f"Power for {study} is approximate, by simulation, with a standard error of "
            f"{max(error or 0 for error in errors):.2g}.",
            ApproximationWarning,
        )
    elif any(one.method == "approximate" for one in found):
        warn(
            f"Exact power for {study} is past the work limit; this is the large-sample "
            "approximation.",
            ApproximationWarning,
        )


def power(
    test: str,
    *sizes: int | Iterable[int],
    alpha: Number = 0.05,
    alternative: str | None = None,
    delta: Any = None,
    shift: Any = None,
    superiority: Any = None,
    hazard_ratio: Any = None,
    correlation: Any = None,
    populations: Any = None,
    censored: Number | None = None,
    strata: int | None = None,
    randomized: bool = False,
    method: str = "auto",
    decimals: int | None = STORED_DECIMALS,
    resamples: int | None = None,
    seed: int | None = None,
) -> Any:
    """The probability that the test rejects, at its true level. It is two-sided by default.

    State the effect in one way. An array of effects gives a power curve.

    shift: normal data, in standard deviations. It moves y up, or is the mean of the differences
        of pairs, or has a number for each group or treatment.
    superiority: P(x > y), under a normal shift.
    hazard_ratio: x's hazard over y's. For `logrank`, `censored` is the share censored.
    correlation: of a bivariate normal; for `runs`, between neighbours.
    populations: for each sample, a dict from values to shares or counts, pilot data, or a frozen
        SciPy distribution. With ties, the power is that of the exact test given the ties.
    delta: y has distribution F^delta where x has F. It is not a hazard ratio.

    `strata` repeats the sizes for `van_elteren`. `method` is auto, exact, approximate or simulate;
    a simulation makes `resamples` runs from `seed`.

    >>> import ranktables as rt
    >>> round(rt.power("sign", 20, shift=0.5), 4)
    0.3842
    >>> round(rt.power("mann_whitney", 30, 30, populations=[{0: 7, 1: 3}, {0: 3, 1: 7}]), 4)
    0.8383
    """
    question = checked_question(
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
    study = question.checked_study(sizes)
    found = powers(question, study.sizes)
    warn_unless_exact(question, study, found)
    shape = question.effect.curve_shape(study.per_group)
    return np.reshape([one.value for one in found], shape) if shape else found[0].value
