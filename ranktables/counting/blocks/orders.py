"""Blocks of ranks and their orders.

Ranks are doubled and centred within each block, so that mid-ranks are whole and total 0.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.limbs import merged
from ranktables.counting.laws.sampling import SHARE_WORK, SHUFFLE_WORK, Sampler

Block = tuple[int, ...]  # its ranks, rising
Blocks = Mapping[Block, int]  # how many blocks have each. Those with one value are left out

MOST_LISTED_ORDERS = 5040


def untied_blocks(treatments: int, blocks: int) -> Blocks:
    return {tuple(range(1 - treatments, treatments, 2)): blocks}


def ranked(values: Array, repeats: Array | None = None) -> tuple[Array, Blocks]:
    """From a row for each block, or for so many `repeats`, to the totals and the blocks."""
    repeats = np.ones(len(values), np.int64) if repeats is None else repeats
    order = values.argsort(axis=1)
    ordered, treatments = np.take_along_axis(values, order, 1), values.shape[1]
    rises = np.asarray(ordered[:, 1:] != ordered[:, :-1], bool)
    places = np.arange(1, treatments, dtype=np.int64)
    ranks = np.zeros(values.shape, np.int64)  # the values below, less the values above
    ranks[:, 1:] = np.maximum.accumulate(rises * places, axis=1)
    ranks[:, -2::-1] -= np.maximum.accumulate(rises[:, ::-1] * places, axis=1)
    totals = np.zeros(treatments, np.int64)
    np.add.at(totals, order.ravel(), (ranks * repeats[:, None]).ravel())
    firsts, counts = merged(
        np.packbits(rises, axis=1).T, repeats[None], np.arange(len(values), dtype=np.int64)
    )
    found = zip(ranks[firsts].tolist(), counts[0].tolist(), strict=True)
    return totals, {tuple(block): times for block, times in found if block[0]}


def order_count(block: Block) -> int:
    return math.factorial(len(block)) // math.prod(map(math.factorial, Counter(block).values()))


def distinct_orders(scores: list[int]) -> Array:
    """One column for each."""
    orders = np.zeros((0, 1), np.int32)
    for score, repeats in Counter(scores).items():
        length, pieces = len(orders) + repeats, []
        for places in combinations(range(length), repeats):
            piece = np.full((length, orders.shape[1]), score, np.int32)
            piece[[place for place in range(length) if place not in places]] = orders
            pieces.append(piece)
        orders = np.concatenate(pieces, axis=1)
    return orders


def totals_sampler(blocks: Blocks, treatments: int, keys: Callable[[Array], Array]) -> Sampler:
    """`keys` reads the statistic off rows of the treatments' totals."""
    shuffled: list[Block] = []
    listed: list[tuple[Array, int]] = []
    for block, times in blocks.items():
        orders = order_count(block) if treatments <= 100 else math.inf
        if orders <= MOST_LISTED_ORDERS and orders * SHARE_WORK < times * treatments * SHUFFLE_WORK:
            listed.append((distinct_orders(list(block)).T.astype(np.int64), times))
        else:
            shuffled += [block] * times
    ranks = np.array(shuffled, np.int64).reshape(-1, treatments)

    def draw(rng: np.random.Generator, count: int) -> Array:
        totals = rng.permuted(np.tile(ranks, (count, 1, 1)), axis=2).sum(axis=1)
        # Where many blocks are alike, it is enough to draw how many of them take each order.
        for orders, times in listed:
            totals += rng.multinomial(times, np.full(len(orders), 1 / len(orders)), count) @ orders
        return keys(totals)

    orders_listed = [len(orders) for orders, _ in listed]
    return Sampler(
        draw,
        work=SHUFFLE_WORK * (ranks.size + len(ranks) + treatments)
        + SHARE_WORK * sum(orders_listed),
        cells=2 * ranks.size + max(orders_listed, default=0) + treatments,
    )
