"""Drawing a statistic's keys at random under the null hypothesis."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.errors import TooLargeError

MOST_DEALT = 10**9 - 1  # NumPy's limit for a hypergeometric draw
SHARE_WORK = 1.5e-7  # one hypergeometric or binomial draw
SHUFFLE_WORK = 1.5e-8  # one place of a permutation
PICK_WORK = 4e-8  # one of a few places among many
SPARSE = 4  # up to one place in this many is drawn singly; more take a permutation


class Coarse(NamedTuple):
    """Keys too wide for 64 bits. Each lies from `keys` to `keys + slack`, in units of 2^`shift`.

    `exactly` gives those at some places in full.
    """

    keys: Array
    shift: int
    slack: int
    exactly: Callable[[Array], Array]

    def count_up_to(self, marks: Sequence[int]) -> list[int]:
        sure = self.keys + self.slack < min(marks) >> self.shift
        near = np.zeros_like(sure)
        for mark in marks:
            near |= (self.keys <= mark >> self.shift) & (
                self.keys + self.slack >= mark >> self.shift
            )
        rest, full = self.keys[~near & ~sure], self.exactly(np.flatnonzero(near))
        return [
            int(sure.sum() + (rest < mark >> self.shift).sum() + (full <= mark).sum())
            for mark in marks
        ]


class Sampler(NamedTuple):
    """`draw(rng, count)` gives that many keys, less `origin`.

    One key costs `work`, in the units of a route, and takes up `cells` entries of arrays.
    """

    draw: Callable[[np.random.Generator, int], Array | Coarse]
    work: float
    cells: float = 1
    origin: int = 0

    def moved(self, origin: int) -> Sampler:
        return self._replace(origin=self.origin + origin)

    def count_up_to(self, marks: Sequence[int], rng: np.random.Generator, count: int) -> list[int]:
        """Of `count` new keys, how many are at most each mark."""
        keys, marks = self.draw(rng, count), [mark - self.origin for mark in marks]
        if isinstance(keys, Coarse):
            return keys.count_up_to(marks)
        return [int(np.count_nonzero(keys <= mark)) for mark in marks]


def draw_shares(
    rng: np.random.Generator, taken: Array, groups: Sequence[int] | Sequence[Array], pooled: int
) -> Iterator[Array]:
    """Group by group, how many of its values are among `taken` that are drawn from `pooled`."""
    if pooled > MOST_DEALT:
        raise TooLargeError(f"A simulation takes at most {MOST_DEALT:,} values in all.")
    left: Any = pooled
    for size in groups:
        left = left - size
        share: Array = rng.hypergeometric(size, left, taken)
        taken = taken - share
        yield share


def draw_tables(
    rng: np.random.Generator, count: int, ties: Sequence[int] | Array, sizes: Sequence[int]
) -> Array:
    """`tables[d, i, s]` of the i-th group of equal values go to sample s in the d-th deal."""
    tables = np.empty((len(sizes), len(ties), count), np.int64)
    undealt, pooled = tables[-1], sum(sizes)
    undealt[:] = np.asarray(ties)[:, None]
    for dealt, size in zip(tables[:-1], sizes, strict=False):
        dealt[:] = list(draw_shares(rng, np.full(count, size), list(undealt), pooled))
        undealt -= dealt
        pooled -= size
    return tables.T


def draw_labels(rng: np.random.Generator, count: int, sizes: Sequence[int]) -> Array:
    """Each row gives the sample of every pooled value."""
    labels = np.tile(np.arange(len(sizes), dtype=np.int64).repeat(sizes), (count, 1))
    return rng.permuted(labels, axis=1, out=labels)


def draw_places(rng: np.random.Generator, taken: Array, places: int) -> Array:
    """In each row, `taken` different places below `places`. Larger numbers fill the row up."""
    widest = int(taken.max())
    columns = np.arange(widest, dtype=np.int32)
    unused = columns >= taken[:, None]
    if SPARSE * widest > places:
        orders = np.tile(np.arange(places, dtype=np.int64), (len(taken), 1))
        return np.where(unused, places, rng.permuted(orders, axis=1, out=orders)[:, :widest])
    found = np.where(
        unused, places + columns, rng.integers(places or 1, size=unused.shape, dtype=np.int32)
    )
    # Drawing a repeated place again treats all places alike, so every subset is equally likely.
    rows, part = np.arange(len(taken)), found
    while len(rows):
        part.sort(axis=1)
        repeated = part[:, 1:] == part[:, :-1]
        part[:, 1:][repeated] = rng.integers(places or 1, size=np.count_nonzero(repeated))
        found[rows] = part
        again = repeated.any(axis=1)
        rows, part = rows[again], part[again]
    return found


def places_price(taken: float, places: int) -> tuple[float, float]:
    """The work and the cells of one row of `draw_places`."""
    widest = min(taken + 4 * taken**0.5, places)
    if SPARSE * widest > places:
        return places * SHUFFLE_WORK, places + widest
    return widest * PICK_WORK, 2 * widest
