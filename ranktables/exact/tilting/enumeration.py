"""The likely cell counts of each group, listed for two halves of the groups and then joined.

Source: ours.

It suits few groups of any size, and many groups of which few can depart from the likeliest outcome.
Only positive terms are added, and the probability of all that is left out is added up as it goes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ranktables.core.arrays import Array, run_starts
from ranktables.core.probability import EPSILON
from ranktables.exact.binomials import likely_binomial
from ranktables.exact.tilting.bernoulli import Job, Step, Tails, Tilt

MOST_GROUPS = 3000
MOST_STATES = 6_000_000
GROUP_COST = 6e-5
STATE_COST = 3e-8
JOINED_AT_ONCE = 100_000


class States(NamedTuple):
    """A numerator holds a number and a sum, each measured from the groups' modes."""

    numerators: Array
    probabilities: Array
    lost: float = 0.0


def enumerated(tilt: Tilt, allowance: float) -> Job[Tails]:
    groups = len(tilt.sizes)
    if groups > MOST_GROUPS:
        return None
    breadths = np.log1p(14 * np.sqrt(tilt.variances))
    widest = int(breadths.argmax()) if groups else 0
    others = float(breadths.sum() - breadths.max(initial=0))
    yield Step(groups * GROUP_COST, groups * STATE_COST * math.exp(min(others / 2, 11)))

    floor = allowance * 1e-3
    modes, cell_counts = _likely_cell_counts(tilt, floor)
    offsets, signs = tilt.offsets.tolist(), tilt.signs.tolist()
    count = tilt.short_count - sum(sign * mode for sign, mode in zip(signs, modes, strict=True))
    rest = tilt.short_sum - sum(s * k * a for s, k, a in zip(signs, modes, offsets, strict=True))
    reaches = [len(each.numerators) - 1 for each in cell_counts]
    reach = abs(rest) + sum(k * abs(a) for k, a in zip(reaches, offsets, strict=True))
    width = 4 * reach + 1 if tilt.fixed else 0  # numerators with the same number lie within 2 reach
    largest = (sum(reaches) + abs(count) + 1) * width + 2 * reach
    dtype: type = np.int64 if largest < 2**62 else object
    cost = STATE_COST * (1 if dtype is np.int64 else 15 + largest.bit_length() / 100)
    parts = [
        each._replace(numerators=each.numerators.astype(dtype) * (sign * (width + offset)))
        for each, sign, offset in zip(cell_counts, signs, offsets, strict=True)
    ]
    nothing = States(np.zeros(1, dtype), np.ones(1))
    last = parts.pop(widest) if parts else nothing
    before = np.delete(breadths, widest).cumsum() if groups else breadths
    middle = int(np.abs(np.append(0, before) - others / 2).argmin())
    members = np.split(np.delete(np.arange(groups), widest) if groups else breadths, [middle])
    split = parts[:middle], parts[middle:]
    ends = [_final_size(tilt, *half, floor) for half in zip(members, split, strict=True)]
    if max(ends) > 4 * MOST_STATES:
        return None
    later = cost * min(ends) * min(len(last.numerators), 16 * math.sqrt(others + tilt.weight / 2))
    later += cost * sum(end * (2 + len(half) / 3) for end, half in zip(ends, split, strict=True))
    halves = []
    for half in split:
        states = nothing
        for part in sorted(half, key=lambda each: len(each.numerators)):
            size = len(states.numerators) * len(part.numerators)
            if size * cost > 3 * MOST_STATES * STATE_COST or size > MOST_STATES:
                return None
            later = max(later - size * cost, size * cost)
            yield Step(GROUP_COST + size * cost, later)
            states = _combined(states, part, floor)
        halves.append(states)
    few, many = sorted(halves, key=lambda half: len(half.numerators))
    wanted = count * width + rest - last.numerators
    useful = (wanted >= few.numerators[0] + many.numerators[0]) & (
        (wanted <= few.numerators[-1] + many.numerators[-1] + reach) | (not tilt.fixed)
    )
    yield Step(cost * (3 * len(many.numerators) + len(few.numerators) * int(useful.sum())))

    total, at_limit, longest = _joined(
        tilt, States(wanted[useful], last.probabilities[useful]), few, many, reach
    )
    roundings = sum(reaches) * (tilt.roundings + 8) + 8 * longest + 1000
    lost = few.lost + many.lost + last.lost
    return tilt.tails(total, at_limit, lost + EPSILON * roundings * total)


def _likely_cell_counts(tilt: Tilt, floor: float) -> tuple[list[int], list[States]]:
    """Each group's likeliest number of departures, and the binomial probabilities around it."""
    modes, cell_counts, depth = [], [], -math.log(floor)
    for size, probability in zip(tilt.sizes.tolist(), tilt.probabilities.tolist(), strict=True):
        first, probabilities = likely_binomial(size, probability, depth)
        mode = int(probabilities.argmax())
        kept = probabilities >= floor
        modes.append(first + mode)
        cell_counts.append(
            States(
                np.flatnonzero(kept).astype(np.int64) - mode,
                probabilities[kept],
                float(probabilities[~kept].sum()) + 2 * floor,
            )
        )
    return modes, cell_counts


def _final_size(tilt: Tilt, members: Array, parts: list[States], floor: float) -> float:
    """About how many states a half ends with: the likely combinations, or the lattice's points."""
    if not parts:
        return 1.0
    powers = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7])[:, None]
    starts = np.cumsum([0, *(len(part.numerators) for part in parts[:-1])])
    probabilities = np.concatenate([part.probabilities for part in parts])
    logs = np.log(np.add.reduceat(probabilities**powers, starts, axis=1)).sum(axis=1)
    combinations = (logs - powers[:, 0] * math.log(floor) - 3 * (powers[:, 0] > 0)).min()
    weights, places = tilt.variances[members], tilt.scaled(tilt.offsets[members])
    places = places - tilt.fixed * weights.dot(places) / weights.sum()
    spread = math.log(16 * math.sqrt(weights.dot(places**2)) + np.ptp(places) + 1e-300)
    lattice = max(spread + math.log(tilt.span), 0)
    lattice += tilt.fixed * math.log(8 + 16 * math.sqrt(weights.sum()))
    return math.exp(min(combinations, lattice, 100))


def _combined(states: States, part: States, floor: float) -> States:
    probabilities = np.multiply.outer(part.probabilities, states.probabilities).ravel()
    kept = probabilities >= floor
    lost = states.lost + part.lost + float(probabilities[~kept].sum())
    numerators = np.add.outer(part.numerators, states.numerators).ravel()[kept]
    order = numerators.argsort(kind="stable")
    numerators = numerators[order]
    starts = run_starts(numerators)
    return States(numerators[starts], np.add.reduceat(probabilities[kept][order], starts), lost)


def _joined(
    tilt: Tilt, wanted: States, few: States, many: States, reach: int
) -> tuple[float, float, int]:
    """The weighted probability that the halves come to at most a wanted sum, and to just that.

    The last number is the length of the longest running sum.
    """
    # A running sum that decays with the distance, and restarts with each number; by doubling.
    gaps = np.diff(many.numerators)
    near = (gaps <= 2 * reach) | (not tilt.fixed)
    sums, factors = (
        many.probabilities.copy(),
        np.append(0, near * np.exp(tilt.slope * tilt.scaled(gaps * near))),
    )
    stride = 1
    while factors.any():
        sums[stride:] += factors[stride:] * sums[:-stride]
        factors[stride:] = factors[stride:] * factors[:-stride]
        stride *= 2
    # A distance is within `reach` where the numbers agree, and else at least three times that.
    furthest = 2 * reach / tilt.span if tilt.fixed else math.inf
    totals, points = [], []
    lists = wanted.numerators, few.numerators[::-1], many.numerators
    for rows, places, distances, hits in _nearest_below(*lists, tilt.span):
        probabilities = np.outer(wanted.probabilities[rows], few.probabilities[::-1]).ravel()
        near = (places >= 0) & (distances <= furthest)
        decay = near * np.exp(tilt.slope * distances * near)
        totals.append((probabilities * sums[places] * decay).sum())
        points.append((probabilities[hits] * many.probabilities[places[hits]]).sum())
    return math.fsum(totals), math.fsum(points), stride


def _nearest_below(
    wanted: Array, few: Array, many: Array, span: int
) -> Iterator[tuple[slice, Array, Array, Array]]:
    """For some `wanted` at a time, less each of `few`: the place of the last of `many` up to that,
    or -1; how many spans below it lies; and which of them are equal.

    Integers too wide for 64 bits are searched without their low bits, and in full only in doubt.
    """
    lists, dropped = [wanted, few, many], 0
    if is_wide := many.dtype == object:
        dropped = max(int(np.abs(np.concatenate(lists)).max()).bit_length() - 60, 0)
        lows = [(each % (1 << dropped) / (1 << dropped)).astype(float) for each in lists]
        lists = [(each >> dropped).astype(np.int64) for each in lists]
    height = max(1, JOINED_AT_ONCE // len(few))
    for start in range(0, len(wanted), height):
        rows = slice(start, start + height)
        room = np.subtract.outer(lists[0][rows], lists[1]).ravel()
        places = lists[2].searchsorted(room, side="right") - 1
        gaps = room - lists[2][places]
        if not is_wide:
            yield rows, places, gaps / span, gaps == 0
            continue
        rests = np.subtract.outer(lows[0][rows], lows[1]).ravel() - lows[2][places]
        distances, hits = (gaps + rests) * ((1 << dropped) / span), np.zeros(len(room), bool)
        doubtful = np.flatnonzero((gaps < 4) & (places >= 0))
        room = wanted[start + doubtful // len(few)] - few[doubtful % len(few)]
        places[doubtful] = many.searchsorted(room, side="right") - 1
        gaps = room - many[places[doubtful]]
        distances[doubtful], hits[doubtful] = gaps / span, gaps == 0
        yield rows, places, distances, hits
