"""What the pipeline asks of a kind of data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from ranktables.catalog.statistic import Observed, Sizes
from ranktables.counting.laws.arrays import Array


class Evidence(NamedTuple):
    """One view of one data set. `key` is set where the no-ties table applies.

    `observe` is called only where that table does not answer. `pattern` is whatever, besides the
    sizes, the conditional distribution depends on; with None, it is not kept for later tests.
    """

    sizes: Sizes
    key: int | None
    observe: Callable[[], Observed]
    pattern: Hashable = None


class Untied(NamedTuple):
    """Which rows are surely free of ties and gaps, and for each view every row's key.

    Rows with the same keys have the same answer. `evidence` gives that of one row.
    """

    clean: Array
    keys: list[Array]
    evidence: Callable[[int], list[Evidence]]


class Reading(ABC):
    def untied(self, rows: list[Array]) -> Untied | None:
        """A quick reading of all the rows at once, if this kind has one."""
        return None

    @abstractmethod
    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        """Each view of one test's samples, which have no missing values. `rng` breaks ties."""

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        """The sizes to report for a test without a result."""
        return tuple(map(len, arrays))


def tabulate(values: Array, labels: Array, kinds: int, rng: np.random.Generator | None) -> Array:
    """How many of each label equal each distinct value, rising."""
    if rng is None:
        places = np.unique(values, return_inverse=True)[1]
    else:
        shuffled = rng.permutation(len(values))
        places = np.empty_like(shuffled)
        places[shuffled[values[shuffled].argsort(kind="stable")]] = np.arange(len(values))
    cells = kinds * (int(places.max(initial=-1)) + 1)
    return np.bincount(places * kinds + labels, minlength=cells).reshape(-1, kinds)


def sorted_along(rows: Array) -> tuple[Array, Array]:
    """The order of each row, and the row in that order."""
    order = rows.argsort(axis=1)
    return order, rows.take(order) if len(rows) == 1 else np.take_along_axis(rows, order, 1)
