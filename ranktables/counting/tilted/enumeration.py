"""The likely shares of each group, listed for two halves of the groups and then joined.

It suits few groups of any size, and many groups of which few can depart from the likeliest outcome.
Only positive terms are added, and the chance of all that is left out is added up as it goes.
"""

import math
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array, run_starts
from ranktables.counting.laws.binomials import likely_binomial
from ranktables.counting.laws.chance import EPSILON
from ranktables.counting.tilted.draws import Tails
from ranktables.counting.tilted.racing import Job, Step
from ranktables.counting.tilted.tilting import Tilt

MOST_GROUPS = 3000
MOST_STATES = 6_000_000
GROUP_WORK = 6e-5
STATE_WORK = 3e-8
JOINED_AT_ONCE = 100_000


class States(NamedTuple):
    """A key holds a number and a sum, each measured from the groups' modes."""

    keys: Array
    chances: Array
    lost: float = 0.0


def enumerated(tilt: Tilt, allowance: float) -> Job[Tails]:
    groups = len(tilt.sizes)
    if groups > MOST_GROUPS:
        return None
    breadths = np.log1p(14 * np.sqrt(tilt.variances))
    widest = int(breadths.argmax()) if groups else 0
    others = float(breadths.sum() - breadths.max(initial=0))
    yield Step(groups * GROUP_WORK, groups * STATE_WORK * math.exp(min(others / 2, 11)))

    floor = allowance * 1e-3
    modes, shares = _likely_shares(tilt, floor)
    offsets, signs = tilt.offsets.tolist(), tilt.signs.tolist()
    count = tilt.short_count - sum(sign * mode for sign, mode in zip(signs, modes, strict=True))
    rest = tilt.short_sum - sum(s * k * a for s, k, a in zip(signs, modes, offsets, strict=True))
    reaches = [len(each.keys) - 1 for each in shares]
    reach = abs(rest) + sum(k * abs(a) for k, a in zip(reaches, offsets, strict=True))
    width = 4 * reach + 1 if tilt.fixed else 0  # keys with the same number lie within 2 reach
    largest = (sum(reaches) + abs(count) + 1) * width + 2 * reach
    dtype: type = np.int64 if largest < 2**62 else object
    work = STATE_WORK * (1 if dtype is np.int64 else 15 + largest.bit_length() / 100)
    parts = [
        each._replace(keys=each.keys.astype(dtype) * (sign * (width + offset)))
        for each, sign, offset in zip(shares, signs, offsets, strict=True)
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
    later = work * min(ends) * min(len(last.keys), 16 * math.sqrt(others + tilt.weight / 2))
    later += work * sum(end * (2 + len(half) / 3) for end, half in zip(ends, split, strict=True))
    halves = []
    for half in split:
        states = nothing
        for part in sorted(half, key=lambda each: len(each.keys)):
            size = len(states.keys) * len(part.keys)
            if size * work > 3 * MOST_STATES * STATE_WORK or size > MOST_STATES:
                return None
            later = max(later - size * work, size * work)
            yield Step(GROUP_WORK + size * work, later)
            states = _combined(states, part, floor)
        halves.append(states)
    few, many = sorted(halves, key=lambda half: len(half.keys))
    wanted = count * width + rest - last.keys
    useful = (wanted >= few.keys[0] + many.keys[0]) & (
        (wanted <= few.keys[-1] + many.keys[-1] + reach) | (not tilt.fixed)
    )
    yield Step(work * (3 * len(many.keys) + len(few.keys) * int(useful.sum())))

    total, at_limit, longest = _joined(
        tilt, States(wanted[useful], last.chances[useful]), few, many, reach
    )
    roundings = sum(reaches) * (tilt.roundings + 8) + 8 * longest + 1000
    lost = few.lost + many.lost + last.lost
    return tilt.tails(total, at_limit, lost + EPSILON * roundings * total)


def _likely_shares(tilt: Tilt, floor: float) -> tuple[list[int], list[States]]:
    """Each group's likeliest number of departures, and the binomial chances around it."""
    modes, shares, depth = [], [], -math.log(floor)
    for size, chance in zip(tilt.sizes.tolist(), tilt.chances.tolist(), strict=True):
        first, chances = likely_binomial(size, chance, depth)
        mode = int(chances.argmax())
        kept = chances >= floor
        modes.append(first + mode)
        shares.append(
            States(
                np.flatnonzero(kept).astype(np.int64) - mode,
                chances[kept],
                float(chances[~kept].sum()) + 2 * floor,
            )
        )
    return modes, shares


def _final_size(tilt: Tilt, members: Array, parts: list[States], floor: float) -> float:
    """About how many states a half ends with: the likely combinations, or the lattice's points."""
    if not parts:
        return 1.0
    powers = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7])[:, None]
    starts = np.cumsum([0, *(len(part.keys) for part in parts[:-1])])
    chances = np.concatenate([part.chances for part in parts])
    logs = np.log(np.add.reduceat(chances**powers, starts, axis=1)).sum(axis=1)
    combinations = (logs - powers[:, 0] * math.log(floor) - 3 * (powers[:, 0] > 0)).min()
    weights, places = tilt.variances[members], tilt.scaled(tilt.offsets[members])
    places = places - tilt.fixed * weights.dot(places) / weights.sum()
    spread = math.log(16 * math.sqrt(weights.dot(places**2)) + np.ptp(places) + 1e-300)
    lattice = max(spread + math.log(tilt.span), 0)
    lattice += tilt.fixed * math.log(8 + 16 * math.sqrt(weights.sum()))
    return math.exp(min(combinations, lattice, 100))


def _combined(states: States, part: States, floor: float) -> States:
    chances = np.multiply.outer(part.chances, states.chances).ravel()
    kept = chances >= floor
    lost = states.lost + part.lost + float(chances[~kept].sum())
    keys = np.add.outer(part.keys, states.keys).ravel()[kept]
    order = keys.argsort(kind="stable")
    keys = keys[order]
    starts = run_starts(keys)
    return States(keys[starts], np.add.reduceat(chances[kept][order], starts), lost)


def _joined(
    tilt: Tilt, wanted: States, few: States, many: States, reach: int
) -> tuple[float, float, int]:
    """The weighted chance that the halves come to at most a wanted key, and to just that key.

    The last number is the length of the longest running sum.
    """

    def decay(distances: Array, within: int) -> Array:
        near = (distances >= 0) & ((distances <= within) | (not tilt.fixed))
        weights: Array = near * np.exp(tilt.slope * tilt.scaled(distances * near))
        return weights

    # A running sum that decays with the distance, and restarts with each number; by doubling.
    sums, factors = many.chances.copy(), np.append(0, decay(np.diff(many.keys), 2 * reach))
    stride = 1
    while factors.any():
        sums[stride:] += factors[stride:] * sums[:-stride]
        factors[stride:] = factors[stride:] * factors[:-stride]
        stride *= 2
    totals, points = [], []
    rows = max(1, JOINED_AT_ONCE // len(few.keys))
    for start in range(0, len(wanted.keys), rows):
        room = np.subtract.outer(wanted.keys[start : start + rows], few.keys[::-1]).ravel()
        chances = np.multiply.outer(wanted.chances[start : start + rows], few.chances[::-1]).ravel()
        places = many.keys.searchsorted(room, side="right") - 1
        distances = room - many.keys[places]  # negative where nothing lies below
        totals.append((chances * sums[places] * decay(distances, reach)).sum())
        hits = distances == 0
        points.append((chances[hits] * many.chances[places[hits]]).sum())
    return math.fsum(totals), math.fsum(points), stride
