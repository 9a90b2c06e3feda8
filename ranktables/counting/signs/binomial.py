"""The number of heads in n tosses of a fair coin: the sign test."""

import math
from fractions import Fraction

from ranktables.counting.laws.chance import EPSILON, Chance
from ranktables.counting.laws.law import Listing, SymmetricLaw, listing_bytes
from ranktables.counting.laws.log_concave import log_binomial, precise_log, sum_of_terms
from ranktables.counting.laws.routes import Route
from ranktables.counting.laws.sampling import SHARE_WORK, Sampler
from ranktables.counting.laws.shapes import Shape


class Heads:
    def __init__(self, n: int) -> None:
        self.n = n

    def cumulants(self) -> list[Fraction]:
        return [Fraction(self.n, 2), Fraction(self.n, 4), Fraction(0), Fraction(-self.n, 8)]

    def shape(self) -> Shape:
        return Shape.of_cumulants(self.cumulants(), low=0, high=self.n, jump=1)

    def routes(self) -> list[Route]:
        n = self.n
        return [
            Route(n * (5e-7 + 3e-10 * n), listing_bytes(n, n), lambda: list_heads(n), lists=True),
            Route(1e-3 + 1e-6 * math.sqrt(n), 1 << 24, lambda: HeadsTails(n), counted=False),
        ]

    def sampler(self) -> Sampler:
        return Sampler(lambda rng, count: rng.binomial(self.n, 0.5, count), SHARE_WORK)


def list_heads(n: int) -> Listing:
    half = [1]
    for heads in range(n // 2):
        half.append(half[-1] * (n - heads) // (heads + 1))
    return Listing.from_lower_half(half, n)


class HeadsTails(SymmetricLaw):
    """One tail at any size, summed outwards from its largest term."""

    def __init__(self, n: int) -> None:
        self.high = n

    def _small_tail(self, key: int) -> Chance:
        n = self.high
        total, error = sum_of_terms(lambda i: (key - i) / (n - key + 1 + i), key)
        log = float(log_binomial(n, key) - n * precise_log(2))
        return Chance.from_log(log + math.log(total), error + 4 * EPSILON * (1 + abs(log)))
