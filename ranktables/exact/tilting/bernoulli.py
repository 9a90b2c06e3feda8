"""A random sum of scores as exponentially tilted Bernoulli variables, centred on a given sum.

Source: ours.

A value with score a joins the sum with log odds l0 + alpha + theta (a - centre), where l0 are
those of the null hypothesis. If P' is their joint distribution of the number n and the sum S,

    P(S <= s) = factor * (the sum over d >= 0 of e^(theta d) P'(n = taken, S = s - d)).

That holds for any alpha and theta; a good choice only keeps the sum from being tiny. With
theta <= 0 no weight passes 1, so ignoring outcomes costs at most their probability under P'.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.probability import EPSILON, Probability
from ranktables.core.statistic import summable
from ranktables.exact.binomials import log_binomial

NEGLIGIBLE = 1e-24  # groups this unlikely to leave their side are held there
MOST_ITERATIONS = 200
RUNS = 2048


class RandomSum(NamedTuple):
    """The sum of `m` of the values or, where that is None, of those that get a positive sign.

    `sizes` values have each of the rising `scores`.
    """

    scores: Array
    sizes: Array
    m: int | None

    @property
    def pooled(self) -> int:
        return int(self.sizes.sum())

    @property
    def total(self) -> int:
        return int(self.scores.dot(self.sizes))

    def mean(self) -> Fraction:
        share = Fraction(1, 2) if self.m is None else Fraction(self.m, self.pooled)
        return share * self.total

    def smallest_sums(self, counts: Array) -> Array:
        """The sum of the smallest scores, for each number of them."""
        ends = self.sizes.cumsum()
        last = ends.searchsorted(counts)
        through = (self.scores * self.sizes).cumsum()[last]
        sums: Array = through - self.scores[last] * (ends[last] - counts)
        return sums

    def extremes(self) -> tuple[int, int]:
        if self.m is None:
            return 0, self.total
        low, left = self.smallest_sums(np.array([self.m, self.pooled - self.m])).tolist()
        return low, self.total - left

    def mirrored(self) -> tuple[RandomSum, int]:
        """The random sum that is `origin` less this one, and that origin."""
        if self.m is None:
            return self, self.total
        top = int(self.scores[-1])
        return RandomSum(top - self.scores[::-1], self.sizes[::-1], self.m), top * self.m

    def reduced(self) -> tuple[RandomSum, int, int]:
        """This sum is origin + step * one of at most half the values, with coprime scores."""
        if self.m is not None and 2 * self.m > self.pooled:
            left = RandomSum(-self.scores[::-1], self.sizes[::-1], self.pooled - self.m)
            random_sum, origin, step = left.reduced()
            return random_sum, origin + self.total, step
        base = 0 if self.m is None else int(self.scores[0])
        scores = self.scores - base
        step = int(np.gcd.reduce(scores)) or 1
        scores = summable(scores // step, 2 * self.pooled)
        return RandomSum(scores, self.sizes, self.m), base * (self.m or 0), step


class Tails(NamedTuple):
    """P(S <= s) is e^log, and P(S < s) is `strict` times that.

    The error in each is at most `error` times the first.
    """

    log: float
    strict: float
    error: float

    @staticmethod
    def of(level: Probability, beyond: Probability) -> Tails:
        error = 2 * (level.error + beyond.error) + 8 * EPSILON * (1 - level.log)
        return Tails(level.log, math.exp(beyond.log - level.log), error)


IMPOSSIBLE = Tails(-math.inf, 0.0, 0.0)

CERTAIN = Tails(0.0, 1.0, 0.0)


def softplus(logits: Array) -> Array:
    """log(1 + e^x)."""
    logs: Array = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))
    return logs


def unlikelier(logits: Array) -> Array:
    """The smaller of a Bernoulli variable's two probabilities."""
    odds = np.exp(-np.abs(logits))
    probabilities: Array = odds / (1 + odds)
    return probabilities


class Tilt:
    """The Bernoulli variables, as departures from their likeliest outcome.

    Only the groups that may depart are listed. A departure adds `signs` to the number, and `signs`
    times `offsets` to the centred sum. Together they must add `short_count` and `short_sum` to
    reach (taken, s). Slopes are for a whole `span` of the scores, which may overflow a float.
    """

    def __init__(self, random_sum: RandomSum, limit: int) -> None:
        self.random_sum, self.limit, self.fixed = random_sum, limit, random_sum.m is not None
        self.span, m, pooled = int(random_sum.scores[-1]), random_sum.m or 0, random_sum.pooled
        null = m / pooled if self.fixed else 0.5
        null_logit = math.log(null / (1 - null))
        alpha, self.slope, self.centre = self._solve(null_logit)
        offsets = random_sum.scores - self.centre
        pulls = self.slope * self.scaled(offsets)
        logits = null_logit + (alpha + pulls)
        self.joined = joined = logits > 0
        probabilities = unlikelier(logits)
        self.short_count = m - int(random_sum.sizes[joined].sum()) if self.fixed else 0
        self.short_sum = limit - m * self.centre - int(offsets.dot(random_sum.sizes * joined))

        # log(1 - b + b e^y) for the null probability b of departing, whose log odds the tilt moves
        # by y.
        signs = np.where(joined, -1, 1)
        base, moved = np.where(joined, 1 - null, null), signs * (alpha + pulls)
        change = base * np.expm1(moved)
        terms = np.log1p(np.maximum(change, -0.5))
        if (far := change <= -0.5).any():
            terms[far] = np.log(
                np.where(joined[far], null, 1 - null) + base[far] * np.exp(moved[far])
            )
        terms *= random_sum.sizes
        linear = alpha * self.short_count, self.slope * (self.short_sum / self.span)
        given = float(log_binomial(m, pooled, m, pooled)) if self.fixed else 0.0
        self.log_bound = float(terms.sum()) - sum(linear) - given  # Chernoff's, on the tail
        masses = random_sum.sizes * probabilities
        self._factor_error = EPSILON * (
            48 * float(np.abs(terms).sum())
            + 4 * float(masses.dot(abs(alpha) + np.abs(pulls)))
            + 8 * sum(map(abs, linear))
            + 64 * (1 - given)
        )

        self.active = masses > NEGLIGIBLE
        self.lost = float(masses[~self.active].sum())
        active = slice(None) if self.active.all() else self.active
        self.offsets, self.sizes, self.signs = (
            offsets[active],
            random_sum.sizes[active],
            signs[active],
        )
        self.logits, self.probabilities = logits[active], probabilities[active]
        self.variances = masses[active] * (1 - self.probabilities)
        self.weight = float(self.variances.sum())
        # The roundings that any probability in `probabilities` has been through.
        largest = float(np.abs(self.logits).max(initial=0))
        self.roundings = 8 + 5 * (largest + abs(alpha) + abs(null_logit))

    def scaled(self, offsets: Array) -> Array:
        return np.asarray(offsets / self.span, float)

    def _solve(self, null_logit: float) -> tuple[float, float, int]:
        """Many groups are first taken a run at a time, which mostly leaves nothing to improve."""
        places, sizes = self.scaled(self.random_sum.scores), self.random_sum.sizes.astype(float)
        found = 0.0, 0.0, float(places.dot(sizes) / sizes.sum()) if self.fixed else 0.0
        if 2 * self.limit + 1 < 2 * self.random_sum.mean():
            if len(sizes) > 8 * RUNS:
                starts = np.arange(0, len(sizes), len(sizes) // RUNS)
                held, sums = (np.add.reduceat(each, starts) for each in (sizes, sizes * places))
                rough = self._newton(null_logit, sums / held, held, *found)
                # A steep tilt tells a run's groups apart, and the runs may not reach the limit.
                if -rough[1] * np.diff(places[starts], append=places[-1]).max() < 0.1:
                    found = rough
            found = self._newton(null_logit, places, sizes, *found)
        alpha, slope, middle = found
        centre = self._score_at(middle)
        return alpha + slope * (centre / self.span - middle), slope, centre

    def _newton(
        self,
        null_logit: float,
        places: Array,
        sizes: Array,
        alpha: float,
        slope: float,
        middle: float,
    ) -> tuple[float, float, float]:
        """Damped steps on the convex log of Chernoff's bound, while they gain much."""
        m = self.random_sum.m
        target = (2 * self.limit + 1) / (2 * self.span)  # half a step up keeps the tilt finite

        def bound(alpha: float, slope: float) -> float:
            logs = softplus(null_logit + alpha + slope * (places - middle))
            count = m or 0
            return float(logs.dot(sizes)) - alpha * count - slope * (target - count * middle)

        for _ in range(MOST_ITERATIONS):
            logits = null_logit + alpha + slope * (places - middle)
            probabilities = unlikelier(logits)
            drawn = sizes * np.where(logits > 0, 1 - probabilities, probabilities)
            variances = sizes * probabilities * (1 - probabilities) + 1e-30
            weight, excess = float(variances.sum()), 0.0
            if m is not None:  # about the weighted mean, the two directions are independent
                previous, middle = middle, float(variances.dot(places)) / weight
                alpha, excess = alpha + slope * (middle - previous), float(drawn.sum()) - m
            centred = places - middle
            surplus = float(drawn.dot(centred)) - (target - (m or 0) * middle)
            steps = -excess / weight, -surplus / (float(variances.dot(centred**2)) + 1e-300)
            gain = -(excess * steps[0] + surplus * steps[1])
            if gain < 0.01:
                break
            start, share = bound(alpha, slope), min(1.0, (100 - 10 * slope) / max(map(abs, steps)))
            while share * gain > 1e-6 and (
                slope + share * steps[1] > 0
                or bound(alpha + share * steps[0], slope + share * steps[1])
                > start - share * gain / 10
            ):
                share /= 2
            if share * gain <= 1e-6:
                break
            alpha, slope = alpha + share * steps[0], slope + share * steps[1]
        return alpha, slope, middle

    def _score_at(self, place: float) -> int:
        top, bottom = place.as_integer_ratio()
        return (2 * top * self.span + bottom) // (2 * bottom)

    def expected_sum(self) -> float:
        """A guess at the sum of the tilted probabilities, which sets how much may be ignored."""
        spread = math.sqrt(self.variances.dot(self.scaled(self.offsets) ** 2))
        return (
            0.3 / (1 + 2.5 * self.fixed * math.sqrt(self.weight)) / (1 - 2.5 * self.slope * spread)
        )

    def tails(self, total: float, at_limit: float, error: float) -> Tails:
        """From the sum of the tilted probabilities, its first term, and a bound on their error."""
        error = 2 * (error + self.lost)
        if not total > 2 * error:
            return Tails(self.log_bound + math.log(3 * error), 0.0, 1.0)
        log = self.log_bound + math.log(total)
        error = error / (total - error) + 1.01 * self._factor_error + 4 * EPSILON * abs(log)
        return Tails(log, max(1 - at_limit / total, 0.0), error)
