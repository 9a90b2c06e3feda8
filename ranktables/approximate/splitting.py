"""Multilevel splitting: far tails of any statistic of a shuffle.

Keep the most extreme of many random arrangements, copy them back up to the full number, and move
each by swaps that leave it past the threshold. The tail is the product of the shares kept.

Sources: Kahn and Harris (1951); Korotkevich and others (2021), for permutations; Chan and Lai
(2013), for the standard error from the arrangements' ancestry.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ranktables.approximate.moments import FAR, promised
from ranktables.approximate.monte_carlo import generator, report_progress, time_allowed
from ranktables.approximate.shuffles import column_sums
from ranktables.core.algorithms import budget
from ranktables.core.arrays import Array
from ranktables.core.levels import PValue
from ranktables.core.probability import Probability
from ranktables.core.sampling import SHUFFLE_COST, Placed, Shuffles, Stratum, draw_places

KEPT = 0.3
PILOT, FEWEST, MOST_AT_ONCE = 2000, 250, 20_000  # arrangements in one run
MOST_HELD = 30_000_000  # items, in all the arrangements of a run
MOST_CORRELATION = 0.08  # of the statistic before and after the swaps of one level
MOST_SWEEPS = 12
# All arrangements try the same two rows at once, which is several times quicker than a pair each.
# So that copies part ways, each sits some swaps out, and each part reorders its equivalent rows.
# Where few rows are equivalent, it takes more sweeps and more sitting out.
PARTS = 8
MANY_EQUIVALENT = 8
MOST_ERROR = 0.25  # with a larger relative standard error, only a bound is given
MOST_FAR_ERROR = 0.16  # the same where a bound will do: a factor of 2 is over four of these
LOG_DEEP = math.log(1e-13)  # past this a bound will do, if the end is out of reach
NO_WAIT, CLOSEST = 0.15, 0.035  # up to this cost, runs go on to this relative standard error
LONGEST = 3.0  # the cost to which runs may go on, where a bound will not do
ROUNDING = 1e-12  # values this close, for their size, are equal
CALL_OVERHEAD = 1500  # one step costs as much as this many more arrangements would
DRAW_COST, MATCH_COST, COPY_COST = 1e-8, 7e-11, 1e-9


class Estimate(NamedTuple):
    """A tail's logarithm and relative variance, and its share past its first value."""

    log: float
    variance: float
    beyond: float


class _Layout(NamedTuple):
    """Of a stratum's `total` places, the first `moving` are off the commonest, and `stored` have
    rows. Where they are few, the other items are not stored but drawn as they are needed.
    """

    stratum: Stratum
    commonest: int
    moving: int
    stored: int
    total: int

    @staticmethod
    def of(stratum: Stratum) -> _Layout:
        total, commonest = int(stratum.sizes.sum()), int(stratum.sizes.argmax())
        moving = total - int(stratum.sizes[commonest])
        are_few = total > moving * (4 if moving < 150 else 12)
        return _Layout(stratum, commonest, moving, moving if are_few else total, total)

    def step_cost(self, shuffles: Shuffles) -> float:
        drawing = DRAW_COST + MATCH_COST * self.stored if self.stored < self.total else 0
        return shuffles.swap_cost(self.moving) + drawing


class _Arrangements:
    """Many arrangements, a column each, with `values` signed so that the tail is the upper one."""

    def __init__(self, plan: Plan, count: int, sign: int, rng: np.random.Generator) -> None:
        self.plan, self.count, self.sign, self.rng = plan, count, sign, rng
        self.layouts = [each for each in plan.layouts for _ in range(each.stratum.times)]
        self.starts = np.cumsum([0, *(each.stored for each in self.layouts)]).tolist()
        codes = np.min_scalar_type(-max(len(each.stratum.ties) for each in plan.layouts))
        self.held = np.empty((plan.stored, count), codes)
        self.codes: list[Array] = []
        for layout, start in zip(self.layouts, self.starts, strict=False):
            self.held[start : start + layout.stored] = self._shuffled(layout).T
            sizes = layout.stratum.sizes * (
                np.arange(len(layout.stratum.sizes)) != layout.commonest
            )
            self.codes.append(np.arange(len(sizes)).repeat(sizes))
        stored = np.diff(self.starts)
        times = [each.stratum.times for each in plan.layouts]
        padded = [
            np.append(codes, np.full(rows - len(codes), len(codes) and codes[-1] + 1))
            for codes, rows in zip(self.codes, stored.tolist(), strict=True)
        ]
        self.rows = (
            np.arange(len(times)).repeat(times).repeat(stored),
            np.arange(len(stored)).repeat(stored),
            np.concatenate(padded),
        )
        self.placed = self._placed()
        values, self.sums = plan.shuffles.start(self.placed, count)
        self.values, self.ancestors = sign * values, np.arange(count)
        self.tries = rng.random(4 * count) < plan.tried
        self.pools: dict[int, tuple[Array, Array]] = {}
        self.sweep: list[tuple[int, int, int, int]] = []
        self.cost = plan.start_cost * (count + CALL_OVERHEAD / 4)

    def _shuffled(self, layout: _Layout) -> Array:
        ties = layout.stratum.ties
        if layout.stored < layout.total:
            places = draw_places(self.rng, np.full(self.count, layout.stored), layout.total)
            items = ties.cumsum().searchsorted(places, "right").astype(self.held.dtype)
        else:
            items = np.tile(
                np.arange(len(ties)).astype(self.held.dtype).repeat(ties), (self.count, 1)
            )
        return self.rng.permuted(items, axis=1, out=items)

    def _placed(self) -> list[Placed]:
        return [
            Placed(each.stratum, codes, self.held[start : start + each.moving], each.commonest)
            for each, codes, start in zip(self.layouts, self.codes, self.starts, strict=False)
        ]

    def keep(self, kept: Array) -> None:
        """Each is copied as nearly as possible the same number of times."""
        chosen = np.resize(self.rng.permutation(np.flatnonzero(kept)), self.count)
        self.held, self.sums = self.held.take(chosen, axis=1), self.sums.take(chosen, axis=1)
        self.values, self.ancestors = self.values[chosen], self.ancestors[chosen]
        for part in np.array_split(self.held, PARTS, axis=1)[1:]:
            part[:] = part[self._equivalent_rows()]
        self.placed = self._placed()
        self.cost += COPY_COST * (self.held.size + self.sums.size + 50 * self.count)

    def _equivalent_rows(self) -> Array:
        """A random order of the rows that changes no statistic, but which items will meet."""
        kinds, strata, codes = self.rows
        keys = self.rng.random(len(kinds)), codes, self.rng.random(len(self.layouts))[strata], kinds
        return np.lexsort(keys)

    def mix(self, threshold: float, most_cost: float) -> None:
        """Until the values have all but forgotten where they were."""
        moving, before = self.plan.moving, self.values - self.values.mean()
        steps, done = max(moving // 16, 8), 0
        while done < MOST_SWEEPS * max(moving, 20) and self.cost < most_cost:
            for _ in range(steps):
                self._step(threshold)
            done += steps
            self.cost += steps * self.plan.step_cost * (self.count + CALL_OVERHEAD)
            after = self.values - self.values.mean()
            spread = math.sqrt((before * before).sum() * (after * after).sum())
            is_level = np.ptp(before) <= ROUNDING * abs(threshold)
            if is_level and done >= 3 * moving:
                return
            enough = not is_level and done >= self.plan.fewest_sweeps * moving
            if enough and (before * after).sum() < MOST_CORRELATION * spread:
                return

    def _new_sweep(self) -> list[tuple[int, int, int, int]]:
        """Each moving place once, in random order, with a place of another code in its stratum."""
        sizes = [each.stratum.sizes[c] for each, c in zip(self.layouts, self.codes, strict=True)]
        strata = np.arange(len(sizes)).repeat([len(each) for each in sizes])
        rows = np.concatenate([np.arange(len(each)) for each in sizes])
        firsts = np.concatenate([codes.searchsorted(codes) for codes in self.codes])
        alike, totals = np.concatenate(sizes), np.array([each.total for each in self.layouts])
        order = np.concatenate(
            [self.rng.permutation(len(rows)) for _ in range(1 + 500 // len(rows))]
        )
        others = self.rng.integers((totals[strata] - alike)[order])
        others += alike[order] * (others >= firsts[order])
        offsets = self.rng.integers(3 * self.count, size=len(order))
        columns = strata[order], rows[order], others, offsets
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _step(self, threshold: float) -> None:
        self.sweep = self.sweep or self._new_sweep()
        stratum, row, other, offset = self.sweep.pop()
        layout, placed, start = self.layouts[stratum], self.placed[stratum], self.starts[stratum]
        own = placed.held[row]
        if other < layout.stored:
            item, tried = self.held[start + other], self.tries[offset : offset + self.count]
        else:
            item, tried = self._unstored(placed, layout.total)
        code = placed.codes[other] if other < layout.moving else placed.commonest
        gain, update = self.plan.shuffles.swap(
            placed, (int(placed.codes[row]), int(code)), (own, item), self.sums
        )
        if self.sign < 0:
            np.negative(gain, out=gain)
        made = self.values + gain >= threshold
        made &= tried
        gain *= made
        self.values += gain
        if update:
            update(made)
        change = (item - own) * made
        own += change
        item -= change

    def _unstored(self, placed: Placed, total: int) -> tuple[Array, Array]:
        """Any item, and whether it is free. Of equal items, the rows hold the first."""
        ties = placed.stratum.ties
        if id(ties) not in self.pools:
            codes = np.arange(len(ties)).astype(self.held.dtype).repeat(ties)
            self.pools[id(ties)] = codes, ties.cumsum() - ties
        codes, firsts = self.pools[id(ties)]
        drawn = self.rng.integers(total, size=self.count)
        item = codes.take(drawn)
        return item, drawn - firsts.take(item) >= column_sums(placed.held == item)

    def estimate(self, log: float, threshold: float, rounding: float) -> Estimate:
        """Of the tail from this threshold, where the arrangements stand for one of e^`log`."""
        inside = self.values >= threshold - rounding
        hits = int(np.count_nonzero(inside))
        variance = float(((np.bincount(self.ancestors[inside]) / hits) ** 2).sum()) - 1 / self.count
        beyond = np.count_nonzero(self.values > threshold + rounding) / hits
        return Estimate(log + math.log(hits / self.count), max(variance, 0), beyond)

    def next_threshold(self, rounding: float) -> float | None:
        """Equal values stay together. None if all are equal."""
        place = int((1 - KEPT) * self.count)
        value = float(np.partition(self.values, place)[place])
        with_it, without = (np.mean(self.values >= value + side * rounding) for side in (-1, 1))
        if with_it < 0.9 and with_it * without < KEPT**2:
            return value - rounding
        if without:
            return value + rounding
        return value - rounding if with_it < 1 else None


class _Run(NamedTuple):
    """The tails `reached`, from the nearest, and the logarithm of a `bound` on the rest."""

    size: int
    reached: list[Estimate]
    bound: float
    cost: float
    is_stuck: bool


class Plan:
    """What splitting would cost for a statistic, and the runs themselves."""

    def __init__(self, shuffles: Shuffles) -> None:
        self.shuffles = shuffles
        self.layouts = layouts = [_Layout.of(stratum) for stratum in shuffles.strata]
        self.moving = sum(each.moving * each.stratum.times for each in layouts)
        self.stored = sum(each.stored * each.stratum.times for each in layouts)
        self.total = sum(each.total * each.stratum.times for each in layouts)
        sweep = sum(each.moving * each.stratum.times * each.step_cost(shuffles) for each in layouts)
        self.step_cost = sweep / max(self.moving, 1)
        equivalent = sum(
            each.moving * each.stratum.times**2 * each.total / len(each.stratum.sizes)
            for each in layouts
        )
        has_many = equivalent >= MANY_EQUIVALENT * self.moving
        self.tried, self.fewest_sweeps = (0.8, 0.1) if has_many else (0.6, 1.2)
        self.start_cost = SHUFFLE_COST * self.stored + sweep

    def cost_each(self, log: float) -> float:
        """About what one arrangement costs on the way to a tail of e^`log`."""
        levels = max(log / math.log(KEPT) - 1, 0)
        steps = self.moving * (1.5 * math.log1p(levels) + self.fewest_sweeps * levels) + 20 * levels
        return self.start_cost + steps * self.step_cost + levels * COPY_COST * (self.stored + 50)

    def cost(self, log: float) -> float:
        """About what such a tail costs, to the precision that is promised."""
        count = max(-2.5 * log / _variance_aimed_at(log), PILOT)
        return (count + 2 * CALL_OVERHEAD) * self.cost_each(log)

    def is_feasible(self, log: float, allowed: float) -> bool:
        return (
            0 < self.stored * FEWEST <= MOST_HELD
            and self.total <= MOST_HELD
            and (FEWEST + CALL_OVERHEAD) * self.cost_each(log) <= allowed
        )

    def tails(
        self, values: Sequence[float], upper: bool, seed: int | None, allowed: float
    ) -> list[PValue]:
        """A first run finds how far out the tails are, and others make them precise."""
        sign, rng = 1 if upper else -1, generator(seed)
        targets = sorted({sign * value for value in values})
        most = min(MOST_AT_ONCE, MOST_HELD // self.stored)
        affordable = allowed / self.cost_each(LOG_DEEP) - CALL_OVERHEAD
        count = int(max(FEWEST, min(PILOT, most, affordable)))
        runs: list[_Run] = []
        spent, longest = 0.0, max(allowed, min(2 * allowed, LONGEST, budget()))
        while count >= FEWEST:
            arrangements = _Arrangements(self, count, sign, rng)
            runs.append(run := _climb(arrangements, targets, spent, allowed))
            spent += run.cost
            found = _pooled(runs)
            made = sum(each.size for each in runs)
            short = max((e.variance / _variance_aimed_at(e.log) for e in found), default=0)
            if len(found) < len(targets) and run.is_stuck:
                short = max(short, 8)
            loose = max((e.variance / CLOSEST**2 for e in found), default=0)
            short = max(short, min(loose, NO_WAIT / spent))
            if short > 2 and found and _may_need_a_number(found[-1]):
                allowed = longest
            wanted = max((1.1 * short - 1) * made, PILOT) if short > 1 else 0
            each = run.cost / (count + CALL_OVERHEAD)
            count = int(min(wanted, most, 0.9 * (allowed - spent) / each - CALL_OVERHEAD))
        report_progress(made, made)
        bound = min(run.bound for run in runs)
        answers = [_p_value(each, bound) for each in found]
        answers += [upper_bound(bound)] * (len(targets) - len(found))
        return [answers[targets.index(sign * value)] for value in values]


def _may_need_a_number(estimate: Estimate) -> bool:
    return estimate.log + 4 * math.sqrt(estimate.variance) >= math.log(FAR.least)


def _variance_aimed_at(log: float) -> float:
    return promised(math.exp(log)).standard_error ** 2


def _climb(arrangements: _Arrangements, targets: list[float], spent: float, allowed: float) -> _Run:
    rounding = ROUNDING * max(float(np.abs(arrangements.values).max()), *map(abs, targets))
    reached: list[Estimate] = []
    log = bound = 0.0
    thresholds, costs = [], []
    while True:
        threshold = arrangements.next_threshold(rounding)
        last = float(arrangements.values.max()) if threshold is None else threshold
        while len(reached) < len(targets) and targets[len(reached)] - 2 * rounding <= last:
            if arrangements.values.max() < targets[len(reached)] - rounding:
                break
            reached.append(arrangements.estimate(log, targets[len(reached)], rounding))
        if len(reached) == len(targets) or threshold is None:
            break
        level = arrangements.estimate(log, threshold, 0)
        log, error = level.log, math.sqrt(level.variance)
        if error <= 2 * MOST_ERROR:
            bound = min(bound, log + 5 * error)
        left = allowed - spent - arrangements.cost
        thresholds.append(threshold)
        costs.append(arrangements.cost)
        if log < LOG_DEEP and len(costs) > 5:
            # Thresholds rise ever more slowly, so the rest costs at least this.
            rate = (costs[-1] - costs[-5]) / (thresholds[-1] - thresholds[-5])
            if error > 2 * MOST_ERROR or rate * (targets[len(reached)] - threshold) > left / 2:
                break
        if left <= 0:
            break
        arrangements.keep(arrangements.values >= threshold)
        arrangements.mix(threshold, allowed - spent)
        most = int(allowed / arrangements.plan.step_cost)
        report_progress(min(int(most * (spent + arrangements.cost) / allowed), most - 1), most)
    return _Run(arrangements.count, reached, bound, arrangements.cost, threshold is None)


def _pooled(runs: list[_Run]) -> list[Estimate]:
    """A run stuck short of a tail found it to be 0. One that was cut short says nothing."""
    found = []
    for place in range(max(len(run.reached) for run in runs)):
        counts = np.array([run.size for run in runs if place < len(run.reached)])
        logs, variances, beyond = np.array(
            [r.reached[place] for r in runs if place < len(r.reached)]
        ).T
        total = counts.sum() + sum(r.size for r in runs if r.is_stuck and place >= len(r.reached))
        parts = counts / total * np.exp(logs - logs.max())
        shares = parts / parts.sum()
        log = float(logs.max() + math.log(parts.sum()))
        found.append(Estimate(log, float(shares**2 @ variances), float(shares @ beyond)))
    return found


def _p_value(estimate: Estimate, bound: float) -> PValue:
    level, error = Probability.from_log(estimate.log, 0), math.sqrt(estimate.variance)
    if error > (MOST_ERROR if _may_need_a_number(estimate) else MOST_FAR_ERROR):
        return upper_bound(max(bound, estimate.log + 5 * error))
    return PValue(level, level.value * (1 + estimate.beyond) / 2, level.value * error)


def upper_bound(log: float) -> PValue:
    """Rounded up: to one digit, or far out to a power of ten."""
    power = max(min(log, 0) / math.log(10), -300) - 1e-9
    digit = math.ceil(10 ** (power % 1)) if power > -6 else 10
    level = Probability.from_value(float(f"{digit}e{math.floor(power)}"), 0)
    return PValue(level, level.value, is_bound=True)


def upper_tails(shuffles: Shuffles, values: Sequence[float], seed: int | None) -> list[PValue]:
    """The probability of each value or more, from one climb; a bound where that fell short."""
    plan = Plan(shuffles)
    allowed = time_allowed(plan.total)
    if not plan.is_feasible(math.log(KEPT), allowed):
        return [upper_bound(0)] * len(values)
    return plan.tails(values, True, seed, allowed)
