"""The sum of the ranks that a fair coin marks positive: Wilcoxon's signed rank."""

import math
from collections.abc import Sequence

import numpy as np

from ranktables.counting.laws.arrays import Array, count_dtype, running_sum, running_sum_roundings
from ranktables.counting.laws.chance import EPSILON, TINY, Chance
from ranktables.counting.laws.law import Listing, SymmetricLaw, listing_bytes
from ranktables.counting.laws.routes import Route, addition_work
from ranktables.counting.tilted.draws import Draw
from ranktables.counting.tilted.routes import tilted_routes

MOST_SIGNS = 2000  # counts from 1 to 2^n must fit a double's exponents


def tied_sign_routes(ranks: Array, ties: Array) -> list[Route]:
    """The routes to the tails, where `ties` differences share each of the rising `ranks`."""
    draw = Draw(ranks, ties, None)
    whole = _counting(draw)
    return whole + tilted_routes(draw, _counting, lambda: whole)


def _counting(draw: Draw) -> list[Route]:
    if draw.taken is not None or draw.pooled > MOST_SIGNS:
        return []
    return sign_routes(draw.scores.repeat(draw.sizes).tolist())


def sign_routes(ranks: Sequence[int]) -> list[Route]:
    """`ranks` are positive, whole and rising."""
    n = len(ranks)
    if n > MOST_SIGNS:
        return []
    step = math.gcd(*ranks) or 1
    ranks = [rank // step for rank in ranks]
    length = sum(ranks) // 2 + 1
    additions = n * length * 0.6
    routes = [
        Route(
            additions * addition_work(n) + length * 2e-7,
            listing_bytes(2 * length, n),
            lambda: Listing.from_lower_half(
                _lower_half(ranks, 1, count_dtype(n)).tolist(), sum(ranks)
            ),
            lists=True,
        ),
        Route(1e-3 + additions * 1.5e-9, 32 * length, lambda: SignTails(ranks), counted=False),
    ]
    return [route.moved(0, step) for route in routes]


def _lower_half(ranks: Sequence[int], unit: float, dtype: type) -> Array:
    counts: Array = np.zeros(sum(ranks) // 2 + 1, dtype)
    counts[0] = unit
    spare, used = counts.copy(), 1
    for rank in ranks:
        used = min(used + rank, len(counts))
        if rank < used:
            spare[:rank] = counts[:rank]
            np.add(counts[rank:used], counts[: used - rank], out=spare[rank:used])
            counts, spare = spare, counts
    return counts


class SignTails(SymmetricLaw):
    """The same counts in doubles. Nothing cancels, so each addition costs one rounding."""

    def __init__(self, ranks: Sequence[int]) -> None:
        n = len(ranks)
        self.high, self.twos = sum(ranks), n - n // 2
        self.sums = running_sum(_lower_half(ranks, 2.0 ** -(n // 2), np.float64))
        self.error = EPSILON * (n + running_sum_roundings(len(self.sums)))
        self.nbytes = self.sums.nbytes

    def _small_tail(self, key: int) -> Chance:
        scaled = float(self.sums[key + 1])
        value = math.ldexp(scaled, -self.twos)
        if value > TINY:
            return Chance.from_value(value, self.error)
        return Chance.from_log(math.log(scaled) - self.twos * math.log(2), self.error + 1e-12)
