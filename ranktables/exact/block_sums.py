"""The counts of the sum of the squares of the treatments' totals.

The block recursion. Source: van de Wiel (2004).

Blocks are added one at a time. Treatments are interchangeable, so a state is their totals so far,
sorted.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ranktables.core.algorithms import BUDGET, Algorithm, arrangement_bits
from ranktables.core.arrays import Array
from ranktables.exact.group_sums import JointSums
from ranktables.exact.limbs import limbs_for, merged, sort_down_columns

Block = tuple[int, ...]  # its ranks, rising
Blocks = Mapping[Block, int]  # how many blocks have each. Those with one value are left out
PIECE = 1 << 19  # sums made at a time
MOST_BLOCKS = 5000
MOST_TREATMENTS = 100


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


def joint_algorithms(blocks: Blocks, control: int | None = None) -> list[Algorithm[JointSums]]:
    """The treatments are interchangeable, except the one at the index `control`."""
    treatments = len(next(iter(blocks)))
    if sum(blocks.values()) > MOST_BLOCKS or treatments > MOST_TREATMENTS:
        return []
    # Blocks on a coarse lattice go first, so that the states stay few for as long as they can.
    ordered = sorted(blocks, key=lambda block: (-_step(block), -order_count(block), block))
    chain = [block for block in ordered for _ in range(blocks[block])]
    cost, memory = _cost(chain)
    more = 1 if control is None else treatments
    return [
        Algorithm(
            name="block recursion",
            cost=cost * more,
            memory=memory * more,
            run=lambda: _count(chain, control),
            tabulates=True,
        )
    ]


def totals_algorithms(blocks: Blocks) -> list[Algorithm]:
    return [
        algorithm.then(lambda joint: joint.distribution((joint.sums**2).sum(axis=0)))
        for algorithm in joint_algorithms(blocks)
    ]


def _step(block: Block) -> int:
    return math.gcd(*(rank - block[0] for rank in block))


def _count(chain: list[Block], control: int | None) -> JointSums:
    """The control, if any, is held in the first row until the end."""
    step, apart = math.gcd(*map(_step, set(chain))), control is not None
    scores = {block: [(rank - block[0]) // step for rank in block] for block in set(chain)}
    orders = {block: distinct_orders(scores[block]) for block in set(chain[1:])}
    first = scores[chain[0]]
    if apart:
        starts = [
            [first[place], *first[:place], *first[place + 1 :]]
            for place in map(first.index, Counter(first))
        ]
        ways = [order_count(tuple(start[1:])) for start in starts]
    else:
        starts, ways = [first], [order_count(chain[0])]
    common = math.gcd(*ways)
    states, counts = (
        np.array(starts, np.int32).T,
        np.array([[way // common for way in ways]], np.int64),
    )
    for block in chain[1:]:
        states, counts = _add_block(states, counts, orders[block], apart)
    totals = step * states.astype(np.int64) + sum(block[0] for block in chain)
    if control:
        totals[[0, control]] = totals[[control, 0]]
    return JointSums(totals, counts, common)


def _add_block(states: Array, counts: Array, orders: Array, apart: bool) -> tuple[Array, Array]:
    def merge(sums: Array, counts: Array, origins: Array) -> tuple[Array, Array]:
        places, counts = merged(sums[:-1], counts, origins)
        return sums.take(places, axis=1), counts

    found, stride = [], max(PIECE // orders.shape[1], 1)
    for start in range(0, states.shape[1], stride):
        some = states[:, start : start + stride]
        sums = (some[:, None, :] + orders[:, :, None]).reshape(len(states), -1)
        sort_down_columns(sums[apart:])
        origins = np.tile(np.arange(some.shape[1]), orders.shape[1])
        found.append(merge(sums, counts[:, start : start + stride], origins))
    if len(found) == 1:
        return found[0]
    limbs = max(len(counts) for _, counts in found)
    counts = np.hstack([np.pad(some, ((0, limbs - len(some)), (0, 0))) for _, some in found])
    return merge(np.hstack([sums for sums, _ in found]), counts, np.arange(counts.shape[1]))


def _cost(chain: list[Block]) -> tuple[float, float]:
    treatments = len(chain[0])
    facts = {b: (_step(b), arrangement_bits(*Counter(b).values())) for b in set(chain)}
    step, bits = facts[chain[0]][0], 0.0
    below, above = -chain[0][0], chain[0][-1]
    states, cost, memory = 1.0, 0.0, 0.0
    for block in chain[1:]:
        orders, limbs = 2 ** facts[block][1], limbs_for(bits)
        cost += 2e-4 + states * orders * (1.5e-8 + 4e-9 * treatments + 4e-9 * limbs)
        memory = max(memory, (orders + 3 * states) * (60 + 12 * treatments + 8 * limbs))
        if cost > BUDGET:  # further on, the number of states may not even fit a double
            return math.inf, memory
        step, bits = math.gcd(step, facts[block][0]), bits + facts[block][1]
        below, above = below - block[0], above + block[-1]
        states = min(states * orders, _sorted_totals(treatments, below / step, above / step))
    return cost, memory


def _sorted_totals(parts: int, below: float, above: float) -> float:
    """About how many sorted vectors of integers lie this far around a given mean."""
    span, total = round(below + above), round(parts * min(below, above))
    in_box = math.comb(span + parts, parts) / math.sqrt(
        math.pi * parts * span * (span + parts + 1) / 6
    )
    in_simplex = math.comb(total + parts * (parts + 1) // 2 - 1, parts - 1) / math.factorial(parts)
    partitions = math.exp(min(math.pi * math.sqrt(2 * total / 3), 200)) / (4 * total)
    return min(in_box, in_simplex, partitions)
