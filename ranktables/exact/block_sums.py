"""The counts of the sum of the squares of the treatments' totals.

The block recursion. Source: van de Wiel (2004).

Blocks are added one at a time. Treatments are interchangeable, so a state is their totals so far,
sorted. The index of all possible states, which spares sorting the list of them, is ours.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import BUDGET, Algorithm, arrangement_bits
from ranktables.core.arrays import DOUBLE_BITS, Array
from ranktables.exact.group_sums import JointSums
from ranktables.exact.limbs import (
    LONGEST_WAIT,
    WORD_BITS,
    limbs_for,
    merged,
    sort_down_columns,
    with_room,
)

Block = tuple[int, ...]  # its ranks, rising
Blocks = Mapping[Block, int]  # how many blocks have each. Those with one value are left out
PIECE = 1 << 19  # sums made at a time
CACHED_ENTRIES = 1 << 16
MOST_SUMS = 4e8
MOST_IN_DOUBLES = 5  # with more treatments, the bound on the roundings is too loose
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


def joint_algorithms(blocks: Blocks) -> list[Algorithm[JointSums]]:
    treatments = len(next(iter(blocks)))
    if sum(blocks.values()) > MOST_BLOCKS or treatments > MOST_TREATMENTS:
        return []
    # Blocks on a coarse lattice go first, so that the states stay few for as long as they can.
    ordered = sorted(blocks, key=lambda block: (-_step(block), -order_count(block), block))
    chain = [block for block in ordered for _ in range(blocks[block])]
    layers = _layers(chain)

    def algorithm(kind: type, indexed: bool) -> Algorithm[JointSums]:
        cost, memory = _cost(layers, treatments, kind is float, indexed)
        return Algorithm(
            name="block recursion",
            cost=cost,
            memory=memory,
            run=partial(_count, chain, kind, indexed),
            in_integers=kind is not float,
            tabulates=kind is not float,
        )

    if len(layers) < len(chain) - 1:
        return []
    found = [algorithm(np.int64, indexed=False), algorithm(np.int64, indexed=True)]
    if treatments <= MOST_IN_DOUBLES and layers and WORD_BITS < layers[-1].bits < 1.9 * DOUBLE_BITS:
        found.append(algorithm(float, indexed=True))
    # Slower ones remain for whoever asks for an exact fraction.
    is_affordable = found[0].cost <= BUDGET or min(each.cost for each in found) <= LONGEST_WAIT
    return found if is_affordable else []


def totals_algorithms(blocks: Blocks) -> list[Algorithm]:
    return [
        algorithm.then(lambda joint: joint.distribution(lambda sums: (sums**2).sum(axis=0)))
        for algorithm in joint_algorithms(blocks)
    ]


def _step(block: Block) -> int:
    return math.gcd(*(rank - block[0] for rank in block))


def _count(chain: list[Block], kind: type, indexed: bool) -> JointSums:
    step = math.gcd(*map(_step, set(chain)))
    scores = {block: [(rank - block[0]) // step for rank in block] for block in set(chain)}
    orders = {block: distinct_orders(scores[block]) for block in set(chain[1:])}
    states = agreeing = np.array([scores[chain[0]]], np.int32).T
    # Doubles start small, which doubles their range.
    counts: Array = np.full((1, 1), 2.0**-DOUBLE_BITS if kind is float else 1, kind)
    lattice, roundings = _step(chain[0]) // step, 0
    for block in chain[1:]:
        if indexed:
            agreeing = agreeing + np.array([scores[block]], np.int32).T
            lattice = math.gcd(lattice, _step(block) // step)
            added = states // lattice, counts, orders[block] // lattice, agreeing[:, 0] // lattice
            states, counts = _add_by_index(*added)
            states *= lattice
        else:
            states, counts = _add_by_sorting(states, counts, orders[block])
        roundings += orders[block].shape[1] ** 2
    totals = step * states.astype(np.int64) + sum(block[0] for block in chain)
    return JointSums(totals, counts, order_count(chain[0]), roundings)


def _possible_totals(agreeing: Array) -> tuple[Array, list[Array]]:
    """The rising vectors that are no more uneven than this one, a column each, and their index.

    A vector's place is found entry by entry: the base at the place so far, plus the next entry.
    """
    floors, total = agreeing.cumsum(), int(agreeing.sum())
    vectors, bases = np.zeros((1, 1), np.int16), []
    used = np.zeros(1, np.int64)
    for place, floor in enumerate(floors[:-1]):
        lows = np.maximum(vectors[-1], floor - used)
        repeats = (total - used) // (len(floors) - place) - lows + 1
        bases.append(repeats.cumsum() - repeats - lows)
        entries = np.arange(repeats.sum()) - bases[-1].repeat(repeats)
        vectors = np.vstack((vectors.repeat(repeats, axis=1), entries), dtype=np.int16)
        used = used.repeat(repeats) + entries
    return np.vstack((vectors[1:], total - used), dtype=np.int16), bases


def _add_by_index(
    states: Array, counts: Array, orders: Array, agreeing: Array
) -> tuple[Array, Array]:
    """Where most of the possible totals are attained. `agreeing` has every block in one order."""
    (possible, bases), many = _possible_totals(agreeing), orders.shape[1]
    # A new state comes from at most `many` old ones, and from each in at most as many ways.
    if counts.dtype != float:
        counts = with_room(counts, many * min(many, states.shape[1]))
    new, orders = np.zeros((len(counts), possible.shape[1]), counts.dtype), orders.astype(np.int16)
    for start in range(0, states.shape[1], height := max(CACHED_ENTRIES // many, 1)):
        some = states[:, None, start : start + height].astype(np.int16)
        sums = (some + orders[:, :, None]).reshape(len(states), -1)
        sort_down_columns(sums)
        places = bases[0] + sums[0]
        for base, row in zip(bases[1:], sums[1:], strict=False):
            places = base.take(places)
            places += row
        for limb, old in zip(new, counts, strict=True):
            np.add.at(limb, places, np.tile(old[start : start + height], many))
    attained = np.flatnonzero(new.any(axis=0))
    return possible.take(attained, axis=1).astype(np.int32), new.take(attained, axis=1)


def _add_by_sorting(states: Array, counts: Array, orders: Array) -> tuple[Array, Array]:
    def merge(sums: Array, counts: Array, origins: Array) -> tuple[Array, Array]:
        places, counts = merged(sums[:-1], counts, origins)
        return sums.take(places, axis=1), counts

    found, stride = [], max(PIECE // orders.shape[1], 1)
    for start in range(0, states.shape[1], stride):
        some = states[:, start : start + stride]
        sums = (some[:, None, :] + orders[:, :, None]).reshape(len(states), -1)
        sort_down_columns(sums)
        origins = np.tile(np.arange(some.shape[1]), orders.shape[1])
        found.append(merge(sums, counts[:, start : start + stride], origins))
    if len(found) == 1:
        return found[0]
    limbs = max(len(counts) for _, counts in found)
    counts = np.hstack([np.pad(some, ((0, limbs - len(some)), (0, 0))) for _, some in found])
    return merge(np.hstack([sums for sums, _ in found]), counts, np.arange(counts.shape[1]))


class Layer(NamedTuple):
    """About what adding one block takes. `possible` counts the states that it might lead to."""

    states: float
    orders: float
    bits: float
    possible: float


def _layers(chain: list[Block]) -> list[Layer]:
    """They stop short where no algorithm could afford them."""
    facts = {b: (_step(b), arrangement_bits(*Counter(b).values())) for b in set(chain)}
    step, below, above = facts[chain[0]][0], -chain[0][0], chain[0][-1]
    states, bits, sums, layers = 1.0, 0.0, 0.0, []
    for block in chain[1:]:
        orders, step = 2 ** facts[block][1], math.gcd(step, facts[block][0])
        if (sums := sums + states * orders) > MOST_SUMS:
            break
        below, above = below - block[0], above + block[-1]
        possible = _sorted_totals(len(block), below / step, above / step)
        layers.append(Layer(states, orders, bits, possible))
        states, bits = min(states * orders, possible), bits + facts[block][1]
    return layers


def _cost(
    layers: list[Layer], treatments: int, in_doubles: bool, indexed: bool
) -> tuple[float, float]:
    """The cost and the memory."""
    cost = memory = 0.0
    for states, orders, bits, possible in layers:
        limbs = 1 if in_doubles else limbs_for(bits)
        held = 60 + 12 * treatments + 8 * limbs
        if indexed:
            each = 1e-9 * treatments * min(max(treatments - 4, 2) / 2, 3) + 1.5e-9 * limbs
            cost += 1e-4 * treatments + states * orders * each + possible * held * 3e-10
            memory = max(memory, (orders + states + possible / 2) * held)
        else:
            cost += 2e-4 + states * orders * (1.5e-8 + 4e-9 * treatments + 4e-9 * limbs)
            memory = max(memory, (orders + 3 * states) * held)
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
