"""Kruskal and Wallis's statistic, on whole-number keys.

Ranks are doubled and centred, so that mid-ranks are whole and total 0. With D the sum of a group's
ranks, the key is the sum of D^2 lcm(sizes) / size over the groups.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ranktables.counting.laws.arrays import Array, tally
from ranktables.counting.laws.law import Listing, listing_bytes
from ranktables.counting.laws.limbs import merged, whole_counts
from ranktables.counting.laws.routes import QUICK, Route
from ranktables.counting.many_groups.listed_sums import dealt_sums, dealt_sums_price
from ranktables.counting.many_groups.three_sums import three_sums, three_sums_price

# Past these no route is affordable, so none is priced.
MOST_DENSE = 600
MOST_DEALT = 1000
MOST_GROUPS = 40


def centred_ranks(ties: Array) -> Array:
    """Twice each distinct value's mid-rank, less twice the mean rank."""
    ranks: Array = 2 * ties.cumsum(dtype=np.int64) - ties - int(ties.sum())
    return ranks


def has_wide_keys(sizes: Sequence[int]) -> bool:
    return math.lcm(*sizes) * sum(sizes) ** 3 >= 2**63


def squares_key(sums: Array, sizes: Sequence[int]) -> Array:
    """`sums[i]` holds group i's D. Keys too large for machine integers come as Python's."""
    common = math.lcm(*sizes)
    sums = sums.astype(object if has_wide_keys(sizes) else np.int64, copy=False)
    weights = np.array([common // size for size in sizes], sums.dtype)
    keys: Array = np.tensordot(weights, sums * sums, 1)
    return keys


def squares_routes(ties: Array, sizes: Sequence[int]) -> list[Route]:
    """For three or more groups. `ties[i]` pooled values equal the i-th smallest."""
    sizes, ranks = sorted(sizes), centred_ranks(ties)
    routes = []
    if len(sizes) == 3 and sum(sizes) <= MOST_DENSE:
        routes.append(_dense_route(ranks.repeat(ties), sizes))
        if routes[0].work < QUICK / 2:
            return routes
    if len(sizes) <= MOST_GROUPS and sum(sizes) - ties.max() <= MOST_DEALT:
        routes.append(_listed_route(ranks, ties, sizes))
    return routes


def _reduced(ranks: Array) -> tuple[list[int], int, int]:
    """The rising ranks as origin + step * score, with the scores as small as they can be."""
    origin = int(ranks[0]) if len(ranks) else 0
    step = int(np.gcd.reduce(ranks - origin)) or 1
    return ((ranks - origin) // step).tolist(), origin, step


def _listing(keys: Array, counts: Array) -> Listing:
    if keys.dtype == object:
        return Listing(*tally(keys, whole_counts(counts)))
    places, counts = merged([keys], counts, np.arange(len(keys)))
    return Listing(keys[places].tolist(), whole_counts(counts).tolist())


def _dense_route(ranks: Array, sizes: list[int]) -> Route:
    scores, origin, step = _reduced(ranks)

    def run() -> Listing:
        sums, counts = three_sums(scores, sizes)
        sums = step * sums + origin * np.array(sizes, np.int64)[:, None]
        return _listing(squares_key(sums, sizes), counts)

    return Route(*three_sums_price(scores, sizes), run, lists=True)


def _listed_route(ranks: Array, ties: Array, sizes: list[int]) -> Route:
    """The commonest value is not dealt: it fills the places that the others leave."""
    commonest = len(ties) - 1 - int(ties[::-1].argmax())
    filler, fillers = int(ranks[commonest]), int(ties[commonest])
    scores, origin, step = _reduced(np.delete(ranks, commonest).repeat(np.delete(ties, commonest)))

    def run() -> Listing:
        held, sums, counts = dealt_sums(scores, sizes)
        left = np.array(sizes, np.int64)[:, None] - held
        keys = squares_key(step * sums + origin * held + filler * left, sizes)
        if fillers == 1:
            return _listing(keys, counts)
        # Count the ways to seat the dealt values; the others' orders are a common factor.
        ways = whole_counts(counts)
        for size, taken in zip(sizes, held, strict=True):
            seatings = [math.perm(size, count) for count in range(int(taken.max()) + 1)]
            ways *= np.array(seatings, object)[taken]
        return Listing(*tally(keys, ways))

    work, memory, states = dealt_sums_price(scores, sizes)
    bits = len(scores) * math.log2(sum(sizes))
    work += states * (5e-7 + len(sizes) * (1e-7 + 3e-13 * bits**2))
    values = min(states, math.lcm(*sizes) * sum(sizes) ** 3 // 10)
    return Route(work, memory + 2 * listing_bytes(values, bits), run, lists=True)
