"""Independent coins in place of a draw, weighted so that a given sum is a typical one.

A value with score a joins the sum with log odds l0 + alpha + theta (a - centre), where l0 are
those of the null hypothesis. If P' is the coins' law of the number n and the sum S,

    P(S <= s) = factor * (the sum over d >= 0 of e^(theta d) P'(n = taken, S = s - d)).

That holds for any alpha and theta; a good choice only keeps the sum from being tiny. With
theta <= 0 no weight passes 1, so ignoring outcomes costs at most their chance under P'.
"""

import math

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.binomials import log_binomial
from ranktables.counting.laws.chance import EPSILON
from ranktables.counting.tilted.draws import Draw, Tails

NEGLIGIBLE = 1e-24  # groups this unlikely to leave their side are held there
MOST_ITERATIONS = 200


def softplus(logits: Array) -> Array:
    """log(1 + e^x)."""
    logs: Array = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))
    return logs


def unlikelier(logits: Array) -> Array:
    """The smaller of a coin's two chances."""
    odds = np.exp(-np.abs(logits))
    chances: Array = odds / (1 + odds)
    return chances


class Tilt:
    """The coins, as departures from their likeliest outcome.

    Only the groups that may depart are listed. A departure adds `signs` to the number, and `signs`
    times `offsets` to the centred sum. Together they must add `short_count` and `short_sum` to
    reach (taken, s). Slopes are for a whole `span` of the scores, which may overflow a float.
    """

    def __init__(self, draw: Draw, limit: int) -> None:
        self.draw, self.limit, self.fixed = draw, limit, draw.taken is not None
        self.span, taken, pooled = int(draw.scores[-1]), draw.taken or 0, draw.pooled
        null = taken / pooled if self.fixed else 0.5
        null_logit = math.log(null / (1 - null))
        alpha, self.slope, self.centre = self._solve(null_logit)
        offsets = draw.scores - self.centre
        pulls = self.slope * self.scaled(offsets)
        logits = null_logit + (alpha + pulls)
        self.joined = joined = logits > 0
        chances = unlikelier(logits)
        self.short_count = taken - int(draw.sizes[joined].sum()) if self.fixed else 0
        self.short_sum = limit - taken * self.centre - int(offsets.dot(draw.sizes * joined))

        # log(1 - b + b e^y) for the null chance b of departing, whose log odds the tilt moves by y.
        signs = np.where(joined, -1, 1)
        base, moved = np.where(joined, 1 - null, null), signs * (alpha + pulls)
        change = base * np.expm1(moved)
        far = np.log(np.where(joined, null, 1 - null) + base * np.exp(moved))
        terms = draw.sizes * np.where(change > -0.5, np.log1p(np.maximum(change, -0.5)), far)
        linear = alpha * self.short_count, self.slope * (self.short_sum / self.span)
        given = float(log_binomial(taken, pooled, taken, pooled)) if self.fixed else 0.0
        self.log_bound = float(terms.sum()) - sum(linear) - given  # Chernoff's, on the tail
        masses = draw.sizes * chances
        self._factor_error = EPSILON * (
            48 * float(np.abs(terms).sum())
            + 4 * float(masses.dot(abs(alpha) + np.abs(pulls)))
            + 8 * sum(map(abs, linear))
            + 64 * (1 - given)
        )

        self.active = active = masses > NEGLIGIBLE
        self.lost = float(masses[~active].sum())
        self.offsets, self.sizes, self.signs = offsets[active], draw.sizes[active], signs[active]
        self.logits, self.chances = logits[active], chances[active]
        self.variances = masses[active] * (1 - self.chances)
        self.weight = float(self.variances.sum())
        # The roundings that any chance in `chances` has been through.
        largest = float(np.abs(self.logits).max(initial=0))
        self.roundings = 8 + 5 * (largest + abs(alpha) + abs(null_logit))

    def scaled(self, offsets: Array) -> Array:
        return np.asarray(offsets / self.span, float)

    def _solve(self, null_logit: float) -> tuple[float, float, int]:
        """Damped Newton steps on the convex log of Chernoff's bound, while they gain much."""
        scores, sizes, taken = self.draw
        places = self.scaled(scores)
        target = (2 * self.limit + 1) / (2 * self.span)  # half a step up keeps the tilt finite
        mean = float(places.dot(sizes) / sizes.sum())
        alpha, slope, middle = 0.0, 0.0, mean if self.fixed else 0.0
        if 2 * self.limit + 1 >= 2 * self.draw.mean():
            return alpha, slope, self._score_at(middle)

        def bound(alpha: float, slope: float) -> float:
            logs = softplus(null_logit + alpha + slope * (places - middle))
            count = taken or 0
            return float(logs.dot(sizes)) - alpha * count - slope * (target - count * middle)

        for _ in range(MOST_ITERATIONS):
            logits = null_logit + alpha + slope * (places - middle)
            chances = unlikelier(logits)
            drawn = sizes * np.where(logits > 0, 1 - chances, chances)
            variances = sizes * chances * (1 - chances) + 1e-30
            weight, excess = float(variances.sum()), 0.0
            if taken is not None:  # about the weighted mean, the two directions are independent
                previous, middle = middle, float(variances.dot(places)) / weight
                alpha, excess = alpha + slope * (middle - previous), float(drawn.sum()) - taken
            centred = places - middle
            surplus = float(drawn.dot(centred)) - (target - (taken or 0) * middle)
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
        centre = self._score_at(middle)
        return alpha + slope * (centre / self.span - middle), slope, centre

    def _score_at(self, place: float) -> int:
        top, bottom = place.as_integer_ratio()
        return (2 * top * self.span + bottom) // (2 * bottom)

    def expected_sum(self) -> float:
        """A guess at the sum of the tilted chances, which sets how much may be ignored."""
        spread = math.sqrt(self.variances.dot(self.scaled(self.offsets) ** 2))
        return (
            0.3 / (1 + 2.5 * self.fixed * math.sqrt(self.weight)) / (1 - 2.5 * self.slope * spread)
        )

    def tails(self, total: float, at_limit: float, error: float) -> Tails:
        """From the sum of the tilted chances, its first term, and a bound on the error of each."""
        error = 2 * (error + self.lost)
        if not total > 2 * error:
            return Tails(self.log_bound + math.log(3 * error), 0.0, 1.0)
        log = self.log_bound + math.log(total)
        error = error / (total - error) + 1.01 * self._factor_error + 4 * EPSILON * abs(log)
        return Tails(log, max(1 - at_limit / total, 0.0), error)
