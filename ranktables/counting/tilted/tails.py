"""The law whose tails the tilted methods give."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from ranktables.counting.laws.chance import ALWAYS, EPSILON, NEVER, Chance, is_sharp
from ranktables.counting.laws.law import Law
from ranktables.counting.laws.routes import PastWorkLimitError, Route, best_route
from ranktables.counting.tilted.conditioning import conditioned
from ranktables.counting.tilted.draws import CERTAIN, IMPOSSIBLE, Draw, Tails
from ranktables.counting.tilted.enumeration import enumerated
from ranktables.counting.tilted.inversion import inverted
from ranktables.counting.tilted.racing import Job, Step, finish, race
from ranktables.counting.tilted.tilting import Tilt
from ranktables.errors import TooLargeError

IGNORED = 1e-13  # of the answer, by each step that leaves something out
MOST_CONDITIONS = 2

Counting = Callable[[Draw], list[Route]]
Pair = tuple[Chance, Chance]  # a tail with its key, and without it


class Whole(NamedTuple):
    """The routes that count the law of origin + step * a draw's sum. They know its lattices."""

    routes: Callable[[], list[Route]]
    origin: int
    step: int


class TiltedTails(Law):
    """A tail's price depends on where it lies, so any may raise PastWorkLimitError.

    The routes of `whole` join the race, and `counting` gives those for any part of the draw.
    """

    def __init__(self, draw: Draw, counting: Counting, whole: Whole) -> None:
        self.draw, self.counting, self.whole = draw, counting, whole
        self.low, self.high = draw.extremes()
        self.nbytes = len(draw.sizes) * (48 + (self.high - self.low).bit_length() // 7)

    def mean(self) -> Fraction:
        return self.draw.mean()

    def is_in_upper_half(self, key: int) -> bool:
        return key > self.mean()

    def tails(self, key: int, upper: bool = False) -> Pair:
        routes, origin, step = self.whole
        best = cache(lambda: best_route(routes()))
        count = partial(_counted, self.draw, best, origin + step * key, upper)
        # A race can use up the limit, which must not cost an answer that counting alone gives.
        found = finish(race([self._tilted(key, upper), count()])) or finish(count())
        if found is None:
            raise PastWorkLimitError("This tail is past the work limit.")
        return found

    def _tilted(self, key: int, upper: bool) -> Job[Pair]:
        draw = self.draw
        if upper:
            draw, origin = draw.mirrored()
            key = origin - key
        found = yield from _lower_tails(draw, key, -math.inf, self.counting, 0)
        if found is None or not _is_sharp(found):
            return None
        if found in (IMPOSSIBLE, CERTAIN):
            return (ALWAYS, ALWAYS) if found == CERTAIN else (NEVER, NEVER)
        level = Chance.from_log(found.log, found.error)
        if found.strict == 0:
            return level, NEVER
        return level, Chance.from_log(
            found.log + math.log(found.strict), found.error / found.strict
        )

    def _tail(self, key: int, upper: bool) -> Chance:
        return self.tails(key, upper)[0]

    def _around(self, key: int) -> tuple[int, int]:
        if self.draw.scores[-1] - self.draw.scores[0] >= len(self.draw.scores):
            raise TooLargeError("The attainable values are out of reach at these sizes.")
        return key, key + 1


def _is_sharp(tails: Tails) -> bool:
    return is_sharp(tails.log, tails.error)


def _lower_tails(
    draw: Draw, limit: int, enough: float, counting: Counting, depth: int
) -> Job[Tails]:
    """An error below e^enough does not matter, however large beside the tail itself."""
    yield Step(5e-4 + len(draw.sizes) * (5e-7 if draw.scores.dtype != object else 1e-5))
    draw, origin, step = draw.reduced()
    limit, between = divmod(limit - origin, step)
    low, high = draw.extremes()
    found: Tails | None
    if limit < low:
        return IMPOSSIBLE
    if limit > high or (limit == high and between):
        return CERTAIN
    if low == high:
        return Tails(0.0, 0.0, 0.0)
    if limit > draw.mean():
        mirror, top = draw.mirrored()
        needless = max(enough, math.log(IGNORED / 1000))
        above = yield from _small_tails(mirror, top - limit, needless, counting, depth)
        if above is None:
            return None
        found = _complement(above)
        if not _is_sharp(found) and found.log + math.log(found.error) > enough:
            found = yield from _small_tails(draw, limit, enough, counting, depth)
    else:
        found = yield from _small_tails(draw, limit, enough, counting, depth)
    return found._replace(strict=1.0) if found and between else found


def _complement(above: Tails) -> Tails:
    """From the other tail, with the same value and without it."""
    through = min(math.exp(above.log), 1.0)
    beyond = min(through * above.strict, 1 - EPSILON)
    error = (through * above.error + 4 * EPSILON) / (1 - beyond)
    return Tails(math.log1p(-beyond), (1 - through) / (1 - beyond), error)


def _small_tails(
    draw: Draw, limit: int, enough: float, counting: Counting, depth: int
) -> Job[Tails]:
    tilt = Tilt(draw, limit)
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

    jobs = [checked(inverted), checked(enumerated)]
    if depth:
        jobs.append(_counted_part(draw, limit, counting))
    if depth < MOST_CONDITIONS:
        solve = partial(_lower_tails, counting=counting, depth=depth + 1)
        jobs.append(checked(partial(conditioned, solve=solve)))
    found = yield from race(jobs)
    return found._replace(strict=0.0) if found and limit == draw.extremes()[0] else found


def _counted(draw: Draw, best: Callable[[], Route | None], key: int, upper: bool) -> Job[Pair]:
    yield Step(2e-3 + min(draw.pooled, 50_000) * 1e-6, 0.01)
    if (route := best()) is None:
        return None
    yield Step(route.work)
    return route.run().tails(key, upper)


def _counted_part(draw: Draw, limit: int, counting: Counting) -> Job[Tails]:
    found = yield from _counted(draw, lambda: best_route(counting(draw)), limit, False)
    if found is None:
        return None
    level, beyond = found
    error = 2 * (level.error + beyond.error) + 8 * EPSILON * (1 - level.log)
    return Tails(level.log, math.exp(beyond.log - level.log), error)
