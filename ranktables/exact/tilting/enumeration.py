"""The likely cell counts of each group, listed for two halves of the groups and then joined.

Source: ours.

It suits few groups of any size, and many groups of which few can depart from the likeliest outcome.
The widest group is in neither half: it fills the number that they leave, and sums are measured from
its score. The next widest extends one half a piece at a time, so that half is never held entire.
Only positive terms are added, and the probability of all that is left out is added up as it goes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ranktables.core.arrays import Array, run_starts, spread_out
from ranktables.core.probability import EPSILON
from ranktables.exact.binomials import likely_binomial
from ranktables.exact.tilting.bernoulli import Tails, Tilt
from ranktables.exact.tilting.jobs import Job, Step
from ranktables.exact.tilting.running_table import PIECE, RunningTable, table_cost

MOST_GROUPS = 3000
MOST_STATES = 6_000_000
MOST_DOUBTFUL = 2_000_000
SUM_BITS = 60
FLOOR = 1e-4  # of the allowance: less likely states are left out
JOINED_FLOOR = 2  # times that
FITTING = 0.75  # about the share of likely pairs that the other groups are likely to complete
HOPED_MERGING = 8
BINS = 160  # of the logarithms of the probabilities above the floor, to foresee the lists' lengths
GROUP_COST = 6e-5
STATE_COST = 8e-8
PRODUCT_COST = 6e-9


class Group(NamedTuple):
    """What it likely adds to the number, rising, as measured from its mode."""

    numbers: Array
    probabilities: Array
    lost: float = 0.0
    score: int = 0
    variance: float = 0.0

    def terms(self, dropped: int) -> Array:
        """What it adds to the sum, without so many low bits."""
        return np.array([k * self.score >> dropped for k in self.numbers.tolist()], np.int64)


NO_GROUP = Group(np.zeros(1, np.int32), np.ones(1))


class States(NamedTuple):
    """Numbers and rising sums. Unless some merged, `trail` leads back to the groups' numbers."""

    sums: Array
    numbers: Array
    probabilities: Array
    lost: float
    trail: Sequence[tuple[Group, int, Array]]

    def exact_sums(self, places: Array) -> Array:
        """With the bits that were dropped."""
        places, repeats = np.unique(places, return_inverse=True)
        sums = np.zeros(len(places), object)
        for group, earlier, origins in self.trail[::-1]:
            own, places = np.divmod(origins[places], earlier)
            sums += group.numbers[own].astype(object) * group.score
        return sums[repeats]


class Length(NamedTuple):
    """About how many states adding a group tries, lists and leaves, and their distinct numbers."""

    tried: float
    listed: float
    states: float
    numbers: float


def enumerated(tilt: Tilt, allowance: float) -> Job[Tails]:
    if len(tilt.sizes) > MOST_GROUPS:
        return None
    breadths = np.log1p(np.minimum(14 * np.sqrt(tilt.variances), tilt.sizes))
    breadth = float(breadths.sum() - tilt.fixed * breadths.max(initial=0))
    cost = len(breadths) * GROUP_COST
    yield Step(2e-4 + cost, cost + 2 * STATE_COST * math.exp(min(breadth / 2, 13)))

    floor = allowance * FLOOR
    groups, filler, limit = _likely_groups(tilt, floor)
    reach = abs(limit) + sum(len(group.numbers) * abs(group.score) for group in groups)
    dropped = max(reach.bit_length() - SUM_BITS, 0)
    width = 2 * sum(len(group.numbers) for group in groups) * tilt.fixed
    merging = (reach * (width + 1)).bit_length() <= SUM_BITS
    listing, joining, (*first, last), second = _best_halves(groups, floor, tilt.fixed, merging)
    if listing == math.inf:
        return None
    if merging and listing < 1 < joining and _merge_unforeseen(second, floor, width):
        joining /= HOPED_MERGING  # as the log-rank's scores do, which no formula foresees
    yield Step(listing, joining)

    left, right = (
        _listed(half, floor, dropped, width if merging else None) for half in (first, second)
    )
    if not (len(left.sums) and len(right.sums)):
        return None
    rate = tilt.slope * ((1 << dropped) / tilt.span)
    joined = Join(left, last, right, filler, JOINED_FLOOR * floor, rate)
    yield Step(joined.cost)

    # A state is above the floor, so only so many groups are off their modes and lose low bits.
    seconds = [np.sort(each.probabilities)[-2] for each in groups if len(each.numbers) > 1]
    slack = 2 * int((np.cumprod(sorted(seconds)[::-1]) >= floor / 2).sum()) * (dropped > 0)
    if (found := joined.tails(limit, dropped, slack + 1)) is None:
        return None
    total, at_limit, lost = found
    roundings = sum(len(each.numbers) for each in (*groups, filler)) * (tilt.roundings + 12)
    error = EPSILON * (roundings + joined.table.roundings) - 2 * rate * (slack + (dropped > 0))
    lost += left.lost + last.lost + right.lost
    lost = lost * (float(filler.probabilities.max()) + filler.lost) + filler.lost
    return tilt.tails(total, at_limit, lost + error * total)


def _likely_groups(tilt: Tilt, floor: float) -> tuple[list[Group], Group, int]:
    """The halves' groups; the probability of each number that they may add; and their limit."""
    groups, number, limit = [], tilt.short_count, tilt.short_sum
    columns = tilt.sizes, tilt.probabilities, tilt.signs, tilt.offsets, tilt.variances
    for size, probability, sign, score, variance in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        first, probabilities = likely_binomial(size, probability, -math.log(floor))
        mode, kept = int(probabilities.argmax()), probabilities >= floor
        number, limit = number - sign * (first + mode), limit - sign * (first + mode) * score
        groups.append(
            Group(
                numbers=sign * (np.flatnonzero(kept).astype(np.int32) - mode)[::sign],
                probabilities=probabilities[kept][::sign],
                lost=float(probabilities[~kept].sum()) + 2 * floor,
                score=score,
                variance=variance,
            )
        )
    if not tilt.fixed:
        return groups, NO_GROUP._replace(numbers=np.zeros(0, np.int32)), limit
    widest = groups.pop(int(tilt.variances.argmax())) if groups else NO_GROUP
    filler = Group(number - widest.numbers[::-1], widest.probabilities[::-1], widest.lost)
    groups = [group._replace(score=group.score - widest.score) for group in groups]
    return groups, filler, limit - number * widest.score


def _merge_unforeseen(groups: list[Group], floor: float, width: int) -> bool:
    """By the likeliest states, which are few."""
    foreseen = _lengths(groups, floor**0.6, width > 0, True)[-1].states
    return len(_listed(groups, floor**0.6, 0, width).sums) < 0.7 * foreseen


def _best_halves(
    groups: list[Group], floor: float, fixed: bool, merging: bool
) -> tuple[float, float, list[Group], list[Group]]:
    """The costs of listing and of joining, and the halves, for the best of a few cuts."""
    best: tuple[float, float, list[Group], list[Group]] = math.inf, 0, [NO_GROUP], []
    for halves in _cuts(groups or [NO_GROUP]):
        first, second = (sorted(half, key=lambda group: len(group.numbers)) for half in halves)
        (*held, asked), tabled = (_lengths(half, floor, fixed, merging) for half in (first, second))
        if max(max(each.listed, each.tried / 5) for each in held + tabled) <= MOST_STATES:
            cost = sum(GROUP_COST + each.listed * STATE_COST for each in held + tabled)
            cost += PRODUCT_COST * sum(each.tried for each in held + tabled)
            joining = table_cost(FITTING * asked.listed, asked.numbers, *tabled[-1][2:])[0]
            option = cost, joining + PRODUCT_COST * asked.tried, first, second
            best = min(best, option, key=lambda each: each[0] + each[1])
        if best[0] + best[1] < 20 * len(groups) * GROUP_COST:
            break
    return best


def _cuts(groups: list[Group]) -> Iterator[tuple[list[Group], list[Group]]]:
    """Even halves; a longer first one, to save memory; and neighbours, which merge more."""
    widest, *others = sorted(groups, key=lambda group: -len(group.numbers))
    for share in (1, 0.5, 0):
        halves: tuple[list[Group], list[Group]] = [widest], []
        loads = [share * math.log(len(widest.numbers)), 0.0]
        for group in others:
            lighter = loads[1] < loads[0]
            halves[lighter].append(group)
            loads[lighter] += math.log(len(group.numbers))
        yield halves
    others.sort(key=lambda group: group.score)
    breadths = np.cumsum([0, *(math.log(len(group.numbers)) for group in others)])
    middle = int(np.abs(breadths - breadths[-1] / 2).argmin())
    yield [widest, *others[:middle]], others[middle:]


def _lengths(groups: list[Group], floor: float, fixed: bool, merging: bool) -> list[Length]:
    """A list holds the combinations above the floor, or the lattice's likely points if fewer."""
    ways, depth, found = np.eye(1, BINS)[0], -math.log(floor), [Length(1, 1, 1, 1)]
    weight = first = second = spent = 0.0
    step = low = high = 0
    base = groups[0].score if groups and fixed else 0
    for group in groups:
        depths = -np.log(group.probabilities) * (BINS / depth)
        # Rounding the running total keeps the modes' fractions of a bin from adding up.
        # Merged states gain probability, so the modes' own cannot take them all below the floor.
        before, spent = spent, min(spent + float(depths.min()), BINS / 3 if merging else math.inf)
        bins = np.rint(depths - depths.min()).astype(np.int64) + (round(spent) - round(before))
        earlier, ways = max(float(ways.sum()), 1), np.convolve(ways, np.bincount(bins))[:BINS]
        combinations, (_, _, states, numbers) = max(float(ways.sum()), 1), found[-1]
        tried, weight = states * len(bins), weight + group.variance
        states = listed = min(tried, combinations * math.sqrt(states / earlier))
        numbers = min(numbers + len(bins) - 1, 6 + math.sqrt(8 * depth * weight)) if fixed else 1
        if merging and weight:
            score, step = group.score - base, math.gcd(step, group.score - base)
            first, second = first + group.variance * score, second + group.variance * score**2
            spread = math.sqrt(8 * depth * max(second - fixed * first**2 / weight, 0))
            low, high = min(low, score), max(high, score)
            spread += min(len(found), depth / 8) * (high - low)  # rare departures reach further
            states = min(combinations, listed, numbers * (1 + spread / (step or 1)))
        found.append(Length(tried, listed, states, numbers))
        if listed > MOST_STATES and len(found) <= len(groups):
            return [*found, found[-1]]
    return found


def _extended(
    states: States, group: Group, terms: Array, floor: float, fits: Array | None = None
) -> tuple[Array, States]:
    """Which pairs of a number and a state are likely, and the new states that they make.

    `fits` weigh each pair by how likely the other groups are to complete it.
    """
    products = np.multiply.outer(group.probabilities, states.probabilities)
    weighed = products if fits is None else products * fits
    kept = weighed >= floor
    repeats = np.count_nonzero(kept, axis=1)
    sums, numbers = (np.broadcast_to(row, kept.shape)[kept] for row in states[:2])
    sums += terms.repeat(repeats)
    numbers += group.numbers.repeat(repeats)
    return kept, States(sums, numbers, products[kept], float(weighed[~kept].sum()), ())


def _listed(groups: list[Group], floor: float, dropped: int, width: int | None) -> States:
    """Equal states are merged where a sum times `width`, plus a number, tells them apart.

    There are none where listing fails.
    """
    states = States(np.zeros(1, np.int64), NO_GROUP.numbers, np.ones(1), 0.0, ())
    for group in groups:
        if len(states.sums) * len(group.numbers) > 8 * MOST_STATES:  # far more than was foreseen
            return states._replace(sums=states.sums[:0])
        kept, new = _extended(states, group, group.terms(dropped), floor)
        if not len(new.sums):
            return new
        codes, trail = new.sums * width + new.numbers if width else new.sums, states.trail
        order = codes.argsort(kind="stable")  # it merges the rising runs
        probabilities = new.probabilities.take(order)
        if width is None:
            origins = np.flatnonzero(kept).astype(np.int32).take(order)
            trail = *trail, (group, len(states.sums), origins)
        elif len(starts := run_starts(codes.take(order))) < len(order):
            probabilities, order = np.add.reduceat(probabilities, starts), order.take(starts)
        states = States(
            sums=new.sums.take(order),
            numbers=new.numbers.take(order),
            probabilities=probabilities,
            lost=states.lost + group.lost + new.lost,
            trail=trail,
        )
    return states


class Join:
    """The left half, extended by the last group, asks a running table of the right half.

    A pair weighs its states' probabilities, the filler's, and e^(rate * the sum to spare).
    """

    def __init__(
        self, left: States, last: Group, right: States, filler: Group, floor: float, rate: float
    ) -> None:
        self.left, self.last, self.right, self.floor = left, last, right, floor
        self.fixed = len(filler.numbers) > 0
        self.low, low = int(left.numbers.min() + last.numbers[0]), int(right.numbers.min())
        rows = 1 + (int(left.numbers.max() + last.numbers[-1]) - self.low) * self.fixed
        self.columns = (right.numbers - low) * self.fixed
        self.fills = np.full(rows + int(self.columns.max()), float(not self.fixed))
        places = filler.numbers - (self.low + low)
        fitting = np.flatnonzero((places >= 0) & (places < len(self.fills)))
        self.fills[places[fitting]] = filler.probabilities[fitting]
        fits = np.correlate(self.fills, np.bincount(self.columns, right.probabilities))
        self.fits = fits / filler.probabilities.max()
        likely = np.sort(left.probabilities[::16]).searchsorted(floor / last.probabilities)
        self.asked = max(len(left.sums) * len(likely) - 16 * float(likely.sum()), 1) * FITTING
        self.rate, width = rate, len(self.fills) - rows + 1
        self.cost = table_cost(self.asked, rows, len(right.sums), width)[0]
        self.cost += PRODUCT_COST * len(left.sums) * len(likely)

    @cached_property
    def table(self) -> RunningTable:
        sums, _, probabilities, *_ = self.right
        return RunningTable(sums, self.columns, probabilities, self.fills, self.rate, self.asked)

    def tails(self, limit: int, dropped: int, slack: int) -> tuple[float, float, float] | None:
        """The weight up to the limit, at it, and left out. Sums are off by under `slack`."""
        sums, parts, doubtful = self.right.sums, [], 0
        for numbers, stop, kept, some in self._pieces(dropped):
            rooms, rows = (limit >> dropped) - some.sums, (some.numbers - self.low) * self.fixed
            stops = sums.searchsorted(rooms, "right")
            close = np.flatnonzero((stops > 0) & (sums[stops - 1] > rooms - slack))
            starts = sums.searchsorted(rooms[close] - slack, "right")
            if not dropped:
                weights = self.table.weights(rooms, rows, stops) * some.probabilities
                before = self.table.weights(rooms[close], rows[close], starts)
                at_limit = weights[close] - before * some.probabilities[close]
                parts.append((weights.sum(), at_limit.sum(), some.lost))
                continue
            if (doubtful := doubtful + int((stops[close] - starts).sum())) > MOST_DOUBTFUL:
                return None
            origins, steps = spread_out(stops[close] - starts)
            first, second, stops[close] = close[origins], starts[origins] + steps, starts
            own, places = np.divmod(np.flatnonzero(kept)[first], kept.shape[1])
            spare = limit - numbers[own].astype(object) * self.last.score
            spare -= self.left.exact_sums(stop - 1 - places) + self.right.exact_sums(second)
            weights = some.probabilities[first] * self.right.probabilities[second]
            weights *= self.fills[rows[first] + self.columns[second]]
            certain = (self.table.weights(rooms, rows, stops) * some.probabilities).sum()
            parts.append(
                (certain + weights[spare >= 0].sum(), weights[spare == 0].sum(), some.lost)
            )
        total, at_limit, lost = map(math.fsum, zip(*parts, strict=True))
        return total, at_limit, lost

    def _pieces(self, dropped: int) -> Iterator[tuple[Array, int, Array, States]]:
        """Some of the last group's numbers, and a stop in the left half, with their `_extended`.

        The states go down from that stop, since rising rooms are found sooner.
        """
        left, last, terms = self.left, self.last, self.last.terms(dropped)
        height = max(PIECE // len(left.sums), 1)
        for start in range(0, len(terms), height):
            some = slice(start, start + height)
            part = last._replace(numbers=last.numbers[some], probabilities=last.probabilities[some])
            for stop in range(len(left.sums), 0, -PIECE):
                sums, numbers, shares = (row[:stop][: -PIECE - 1 : -1] for row in left[:3])
                falling = States(sums, numbers, shares, 0.0, ())
                fits = self.fits.take(np.add.outer(part.numbers - self.low, numbers) * self.fixed)
                yield part.numbers, stop, *_extended(falling, part, terms[some], self.floor, fits)
