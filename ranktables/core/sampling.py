"""What a sampler is, and the random subsets and tables that samplers are made of."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.errors import TooLargeError

MOST_ALLOCATED = 10**9 - 1  # NumPy's limit for a hypergeometric draw
CELL_COST = 1.5e-7  # one hypergeometric or binomial draw
SHUFFLE_COST = 1.5e-8  # one place of a permutation
PICK_COST = 4e-8  # one of a few places among many
MARK_COST = 4e-9  # one place that is marked or not
SWAP_COST = 7e-9  # one swap that is tried in one arrangement
SPARSE = 4  # up to one place in this many is drawn singly; more take a permutation


class Coarse(NamedTuple):
    """Too wide for 64 bits: each is `numerators` plus at most `slack`, in units of 2^`shift`.

    `exactly` gives those at some places in full.
    """

    numerators: Array
    shift: int
    slack: int
    exactly: Callable[[Array], Array]

    def count_up_to(self, marks: Sequence[int]) -> list[int]:
        sure = self.numerators + self.slack < min(marks) >> self.shift
        near = np.zeros_like(sure)
        for mark in marks:
            near |= (self.numerators <= mark >> self.shift) & (
                self.numerators + self.slack >= mark >> self.shift
            )
        rest, full = self.numerators[~near & ~sure], self.exactly(np.flatnonzero(near))
        return [
            int(sure.sum() + (rest < mark >> self.shift).sum() + (full <= mark).sum())
            for mark in marks
        ]


class Stratum(NamedTuple):
    """A two-way table with fixed margins, `times` over: items are shuffled among places.

    `sizes[i]` places have the value `places[i]`, and `ties[j]` items the value `items[j]`. The
    indices i and j are their codes. Values rise with the codes.
    """

    places: Array
    sizes: Array
    items: Array
    ties: Array
    times: int = 1


class Placed(NamedTuple):
    """One stratum in many arrangements, a column each. Row r is a place with the code `codes[r]`.

    `held` are the codes of the items there. Places with the code `commonest` hold all the other
    items, and are left out.
    """

    stratum: Stratum
    codes: Array
    held: Array
    commonest: int


class Extreme(NamedTuple):
    """The last value of a tail, and the logarithm of its probability."""

    value: float
    log: float


class Shuffles(ABC):
    """A statistic as multilevel splitting needs it: in doubles, and kept up as two items swap.

    Its value is the sampler's numerator over `unit`. The `sums` that it keeps on the side have a
    column for each arrangement.
    """

    strata: Sequence[Stratum]
    unit: int = 1

    @abstractmethod
    def start(self, strata: Sequence[Placed], count: int) -> tuple[Array, Array]:
        """The values and the sums."""

    @abstractmethod
    def swap(
        self, placed: Placed, codes: tuple[int, int], items: tuple[Array, Array], sums: Array
    ) -> tuple[Array, Callable[[Array], None] | None]:
        """What the values gain if places with these two codes exchange these items.

        With it comes a function that brings the sums up to date, given where the swap was made.
        """

    def swap_cost(self, rows: int) -> float:
        """For one arrangement, where a stratum has this many rows."""
        return SWAP_COST

    def extreme(self, upper: bool) -> Extreme | None:
        """None where there is no closed formula."""
        return None


class Sampler(NamedTuple):
    """`draw(rng, count)` gives that many numerators, less `origin`.

    One numerator costs `cost`, in the units of an algorithm, and takes up `cells` entries of
    arrays. `shuffles` gives the same numerators to multilevel splitting.
    """

    draw: Callable[[np.random.Generator, int], Array | Coarse]
    cost: float
    cells: float = 1
    origin: int = 0
    shuffles: Callable[[], Shuffles] | None = None

    def moved(self, origin: int) -> Sampler:
        return self._replace(origin=self.origin + origin)

    def count_up_to(self, marks: Sequence[int], rng: np.random.Generator, count: int) -> list[int]:
        """Of `count` new numerators, how many are at most each mark."""
        numerators, marks = self.draw(rng, count), [mark - self.origin for mark in marks]
        if isinstance(numerators, Coarse):
            return numerators.count_up_to(marks)
        return [int(np.count_nonzero(numerators <= mark)) for mark in marks]


def draw_cell_counts(
    rng: np.random.Generator, m: Array, groups: Sequence[int] | Sequence[Array], pooled: int
) -> Iterator[Array]:
    """Group by group, how many of its values are among `m` that are drawn from `pooled`."""
    if pooled > MOST_ALLOCATED:
        raise TooLargeError(f"A simulation takes at most {MOST_ALLOCATED:,} values in all.")
    left: Any = pooled
    for size in groups:
        left = left - size
        share: Array = rng.hypergeometric(size, left, m)
        m = m - share
        yield share


def draw_tables(
    rng: np.random.Generator, count: int, ties: Sequence[int] | Array, sizes: Sequence[int]
) -> Array:
    """`tables[d, i, s]` of the i-th group of equal values go to sample s in the d-th allocation."""
    tables = np.empty((len(sizes), len(ties), count), np.int64)
    unallocated, pooled = tables[-1], sum(sizes)
    unallocated[:] = np.asarray(ties)[:, None]
    for allocated, size in zip(tables[:-1], sizes, strict=False):
        allocated[:] = list(draw_cell_counts(rng, np.full(count, size), list(unallocated), pooled))
        unallocated -= allocated
        pooled -= size
    return tables.T


def draw_places(rng: np.random.Generator, m: Array, places: int) -> Array:
    """In each row, `m` different places below `places`. Larger numbers fill the row up."""
    widest = int(m.max())
    columns = np.arange(widest, dtype=np.int32)
    unused = columns >= m[:, None]
    if SPARSE * widest > places:
        orders = np.tile(np.arange(places, dtype=np.int64), (len(m), 1))
        return np.where(unused, places, rng.permuted(orders, axis=1, out=orders)[:, :widest])
    found = np.where(
        unused, places + columns, rng.integers(places or 1, size=unused.shape, dtype=np.int32)
    )
    # Drawing a repeated place again treats all places alike, so every subset is equally likely.
    rows, part = np.arange(len(m)), found
    while len(rows):
        part.sort(axis=1)
        repeated = part[:, 1:] == part[:, :-1]
        part[:, 1:][repeated] = rng.integers(places or 1, size=np.count_nonzero(repeated))
        found[rows] = part
        again = repeated.any(axis=1)
        rows, part = rows[again], part[again]
    return found


def draw_marks(rng: np.random.Generator, m: Array, places: int) -> Array:
    """In each row, `m` of the places are marked. It suits neither very few nor nearly all.

    Each place is first marked by itself. Putting the number right treats all places alike too.
    """
    count = len(m)
    bernoullis = rng.bit_generator.random_raw(count * places // 8 + 1).astype("<u8", copy=False)
    shares = (256 * m // places).clip(max=255).astype(np.uint8)
    marks: Array = (
        bernoullis.view(np.uint8)[: count * places].reshape(count, places) < shares[:, None]
    )
    flat, excess = marks.ravel(), marks.view(np.uint8).sum(axis=1, dtype=np.int32) - m
    while len(rows := np.flatnonzero(excess)):
        rows = rows.repeat(np.abs(excess[rows]))
        tried = np.sort(rows * places + rng.integers(places, size=len(rows)))
        changes = (flat[tried] == (excess[rows] > 0)) & (np.diff(tried, prepend=-1) > 0)
        flat[tried[changes]] ^= True
        excess -= np.sign(excess) * np.bincount(rows[changes], minlength=count)
    return marks


def marks_cost(m: float, places: int) -> tuple[float, float]:
    """The cost and the cells of one row of `draw_marks`."""
    if places < 256 or 10 * m < places:
        return math.inf, 0
    return places * MARK_COST + math.sqrt(places) * 2 * PICK_COST, places / 4


def places_cost(m: float, places: int) -> tuple[float, float]:
    """The cost and the cells of one row of `draw_places`."""
    widest = min(m + 4 * m**0.5, places)
    if SPARSE * widest > places:
        return places * SHUFFLE_COST, places + widest
    return widest * PICK_COST, 2 * widest
