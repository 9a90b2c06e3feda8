"""A tail by exponential tilting, with its three ways of summing stepped in turn.

Source: ours. Their costs depend on the tail, so each plans its work, and the one that promises to
be cheapest takes the next step. Once counting promises to be cheaper still, tilting gives up, and
the chooser goes on.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from ranktables.core.algorithms import (
    QUICK,
    Algorithm,
    OverBudgetError,
    arrangement_bits,
    budget,
    budget_of,
    cheapest,
)
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import ALWAYS, EPSILON, NEVER, Probability, is_sharp
from ranktables.errors import TooLargeError
from ranktables.exact.tilting.bernoulli import (
    CERTAIN,
    IMPOSSIBLE,
    RandomSum,
    Tails,
    Tilt,
)
from ranktables.exact.tilting.conditioning import DOMINANT_SHARE, conditioned, odd_group
from ranktables.exact.tilting.enumeration import enumerated
from ranktables.exact.tilting.fourier import inverted
from ranktables.exact.tilting.jobs import Job, Step, finish, race

IGNORED = 1e-12  # of the answer, by each step that leaves something out
MOST_CONDITIONS = 2
TILTING = "exponential tilting"
Counting = Callable[[RandomSum], Iterable[Algorithm]]
Rivals = Callable[[], Iterable[Algorithm]]
Pair = tuple[Probability, Probability]  # a tail with its numerator, and without it
Ways = Sequence[Callable[[Tilt, float], Job[Tails]]]  # of summing, beside conditioning
SUMMING = inverted, enumerated
WIDEST_LATTICE = 1 << 26
MOST_GROUPS = 2_100_000
FEW_GROUPS = 12
MOST_WIDE_GROUPS = 20_000
ORDINARY_WAIT, ORDINARY_VALUES = 4.5, 2000  # more values are worth a longer wait


class TiltedTails(NullDistribution):
    """A tail's cost depends on where it lies, so any may raise OverBudgetError.

    `counting` gives the algorithms for any part of the sum, and `rivals` those for all of it.
    """

    def __init__(self, random_sum: RandomSum, counting: Counting, rivals: Rivals) -> None:
        self.random_sum, self.counting, self.rivals = random_sum, counting, rivals
        self.low, self.high = random_sum.extremes()
        self.nbytes = len(random_sum.sizes) * (48 + (self.high - self.low).bit_length() // 7)

    def mean(self) -> Fraction:
        return self.random_sum.mean()

    def is_in_upper_half(self, numerator: int) -> bool:
        return numerator > self.mean()

    def tails(self, numerator: int, upper: bool = False) -> Pair:
        for most, ways in self._attempts():
            with budget_of(most):
                found = finish(race([self._tilted(numerator, upper, ways), self._giving_way()]))
            if found:
                return found
        raise OverBudgetError("This tail is past the budget.")

    def _attempts(self) -> Iterator[tuple[float, Ways]]:
        """A longer wait than the ordinary is only for counting, in parts too, or to save that."""
        ordinary = ORDINARY_WAIT * max(self.random_sum.pooled / ORDINARY_VALUES, 1)
        yield ordinary, SUMMING
        if ordinary < budget():
            rival = cheapest(self.rivals())
            yield (rival.cost, SUMMING) if rival else (budget(), ())

    def _giving_way(self) -> Job[Pair]:
        if (yield from _costed(self.random_sum, self.rivals)):
            raise OverBudgetError("Counting is cheaper for this tail.")
        return None

    def _tilted(self, numerator: int, upper: bool, ways: Ways) -> Job[Pair]:
        random_sum = self.random_sum
        if upper:
            random_sum, origin = random_sum.mirrored()
            numerator = origin - numerator
        found = yield from _lower_tails(random_sum, numerator, -math.inf, self.counting, 0, ways)
        if found is None or not _is_sharp(found):
            return None
        if found in (IMPOSSIBLE, CERTAIN):
            return (ALWAYS, ALWAYS) if found == CERTAIN else (NEVER, NEVER)
        level = Probability.from_log(found.log, found.error)
        if found.strict == 0:
            return level, NEVER
        return level, Probability.from_log(
            found.log + math.log(found.strict), found.error / found.strict
        )

    def _tail(self, numerator: int, upper: bool) -> Probability:
        return self.tails(numerator, upper)[0]

    def _around(self, numerator: int) -> tuple[int, int]:
        if self.random_sum.scores[-1] - self.random_sum.scores[0] >= len(self.random_sum.scores):
            raise TooLargeError("The attainable values are out of reach at these sizes.")
        return numerator, numerator + 1


def _is_sharp(tails: Tails) -> bool:
    return is_sharp(tails.log, tails.error)


def _lower_tails(
    random_sum: RandomSum,
    limit: int,
    enough: float,
    counting: Counting,
    depth: int,
    ways: Ways = SUMMING,
) -> Job[Tails]:
    """An error below e^enough does not matter, however large beside the tail itself."""
    yield Step(5e-4 + len(random_sum.sizes) * (5e-7 if random_sum.scores.dtype != object else 1e-5))
    random_sum, origin, step = random_sum.reduced()
    limit, between = divmod(limit - origin, step)
    low, high = random_sum.extremes()
    found: Tails | None
    if limit < low:
        return IMPOSSIBLE
    if limit > high or (limit == high and between):
        return CERTAIN
    if low == high:
        return Tails(0.0, 0.0, 0.0)
    if limit > random_sum.mean():
        mirror, top = random_sum.mirrored()
        needless = max(enough, math.log(IGNORED / 1000))
        above = yield from _small_tails(mirror, top - limit, needless, counting, depth, ways)
        if above is None:
            return None
        found = _complement(above)
        if not _is_sharp(found) and found.log + math.log(found.error) > enough:
            found = yield from _small_tails(random_sum, limit, enough, counting, depth, ways)
    else:
        found = yield from _small_tails(random_sum, limit, enough, counting, depth, ways)
    return found._replace(strict=1.0) if found and between else found


def _complement(above: Tails) -> Tails:
    """From the other tail, with the same value and without it."""
    through = min(math.exp(above.log), 1.0)
    beyond = min(through * above.strict, 1 - EPSILON)
    error = (through * above.error + 4 * EPSILON) / (1 - beyond)
    return Tails(math.log1p(-beyond), (1 - through) / (1 - beyond), error)


def _small_tails(
    random_sum: RandomSum, limit: int, enough: float, counting: Counting, depth: int, ways: Ways
) -> Job[Tails]:
    tilt = Tilt(random_sum, limit)
    if tilt.log_bound < enough:
        return Tails(tilt.log_bound, 0.5, 1.01)
    tolerated = math.exp(max(enough - tilt.log_bound, -700)) / 20
    allowance = min(max(IGNORED * tilt.expected_sum(), tolerated), 1e-3)

    def checked(method: Callable[[Tilt, float], Job[Tails]]) -> Job[Tails]:
        """Runs again where the tail proves far smaller than the allowance took it to be."""
        for allowed in (allowance, allowance * 1e-6):
            found = yield from method(tilt, allowed)
            if found is None or _is_sharp(found) or found.log + math.log(found.error) <= enough:
                return found
        return None

    jobs = list(map(checked, ways))
    if depth:
        jobs.append(_counted_part(random_sum, limit, counting))
    if depth < MOST_CONDITIONS:
        solve = partial(_lower_tails, counting=counting, depth=depth + 1, ways=ways)
        jobs.append(checked(partial(conditioned, solve=solve)))
    found = yield from race(jobs)
    return found._replace(strict=0.0) if found and limit == random_sum.extremes()[0] else found


def _costed(random_sum: RandomSum, algorithms: Rivals) -> Job[Algorithm]:
    """The best of them, once its turn comes. Costing them has a cost too."""
    yield Step(2e-3 + min(random_sum.pooled, 50_000) * 1e-6, 0.01)
    if algorithm := cheapest(algorithms()):
        yield Step(algorithm.cost)
    return algorithm


def _counted_part(random_sum: RandomSum, limit: int, counting: Counting) -> Job[Tails]:
    def for_doubles() -> Iterable[Algorithm]:
        """A part gains nothing from integers."""
        return (each._replace(in_integers=False) for each in counting(random_sum))

    algorithm = yield from _costed(random_sum, for_doubles)
    if algorithm is None:
        return None
    return Tails.of(*algorithm.run().tails(limit))


def tilted_algorithms(random_sum: RandomSum, counting: Counting, rivals: Rivals) -> list[Algorithm]:
    """The true cost shows only with the tail, so this one just ranks it among the others."""
    groups = len(random_sum.sizes)
    if not 1 + (random_sum.m is not None) <= groups <= MOST_GROUPS:
        return []
    random_sum, origin, step = random_sum.reduced()
    span, pooled = int(random_sum.scores[-1]), random_sum.pooled
    if span <= WIDEST_LATTICE or groups <= FEW_GROUPS:
        bits = (
            pooled
            if random_sum.m is None
            else arrangement_bits(random_sum.m, pooled - random_sum.m)
        )
        cost = 0.5 if bits < 62 else 3e-3  # counts that fit machine integers are worth a wait
    elif groups <= MOST_WIDE_GROUPS and (
        random_sum.sizes.max() > DOMINANT_SHARE * pooled
        or span <= WIDEST_LATTICE * odd_group(random_sum.scores)[1]
    ):
        cost = 0.5
    else:
        return []
    algorithm: Algorithm = Algorithm(
        name=TILTING,
        cost=cost,
        run=lambda: TiltedTails(random_sum, counting, rivals),
        in_integers=False,
        preferred_up_to=QUICK * _is_slow_to_cost_counting(random_sum),
    )
    return [algorithm.moved(origin, step)]


def _is_slow_to_cost_counting(random_sum: RandomSum) -> bool:
    """Then costing every way to count would take longer than the tilted answer."""
    _, sizes, m = random_sum
    if m is None:
        return random_sum.pooled > 300
    breadth = float(np.log1p(np.minimum(sizes, m)).sum())
    return m >= 20 and (random_sum.pooled > 600 or (random_sum.pooled > 150 and breadth > 30))
