"""What the rest of the package may ask of a statistic."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ranktables.counting.laws.law import Law
from ranktables.counting.laws.routes import Route
from ranktables.errors import ArgumentError

if TYPE_CHECKING:
    from ranktables.catalog.score_sums import ScoreSum
    from ranktables.counting.laws.arrays import Array
    from ranktables.counting.laws.sampling import Sampler

Sizes = tuple[int, ...]
STORED_DECIMALS = 2


class Source(NamedTuple):
    """A design's keys are distributed as origin + sign * (this statistic's, at these sizes)."""

    statistic: Statistic
    sizes: Sizes
    origin: int = 0
    sign: int = 1


class Moments(NamedTuple):
    """Of the key under the null hypothesis, given the ties."""

    mean: Fraction
    variance: Fraction | float


class Observed(NamedTuple):
    """A statistic on data, with the ways to its distribution given the ties.

    `is_close` takes the level of one tail of the approximation, and says whether that is within
    10% of the truth. `moments` and `effect_size` may be called long after the test was run.
    """

    key: int
    scale: float | Fraction
    routes: Callable[[], list[Route]]
    approximation: Callable[[], Law]
    sampler: Callable[[], Sampler] | None = None
    is_close: Callable[[float], bool] = lambda level: True
    moments: Callable[[], Moments] | None = None
    effect_size: Callable[[], float] | None = None


class Walk(NamedTuple):
    """Works out a statistic while reading a rank order from its smallest value up.

    `step(states, seen, sample)` takes one more value, from `sample`; `seen` counts each sample's
    values before it. `keys` reads the statistic off the last states, and `swapped_keys` the same
    with x and y exchanged. `states` estimates how many the whole walk meets; they are
    `gapless` if those of each point of the walk are consecutive whole numbers.
    """

    start: int
    step: Callable[[Array, Sizes, int], Array]
    keys: Callable[[Array], Array]
    states: float
    swapped_keys: Callable[[Array], Array] | None = None
    gapless: bool = False


class Curve(Protocol):
    """A smooth stand-in for one tail, in the statistic's own units."""

    def level(self, values: Array) -> Array: ...

    def quantile(self, alpha: float) -> float: ...


class Statistic(ABC):
    """Values are whole-number keys over `scale(sizes)`."""

    name: str
    samples: int | None = 2  # None for any number
    whole = True  # a whole number at every size, without ties
    upper_only = False
    bell_shaped = True
    has_limit_curve = False
    takes_decimals = False
    effect_size_name: str | None = None
    decimals: int | None = STORED_DECIMALS

    def scale(self, sizes: Sizes) -> int:
        return 1

    def total(self, sizes: Sizes) -> int:
        """The number of equally likely outcomes."""
        return math.prod(math.comb(sum(sizes[: i + 1]), size) for i, size in enumerate(sizes))

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction] | None:
        """The keys' first two or four cumulants, where they have a closed formula."""
        return None

    def source(self, sizes: Sizes) -> Source:
        return Source(self, sizes)

    def listed_scores(self, pooled: int) -> list[float]:
        """The scores as a table would print them, if this is a sum of scores."""
        return []

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        """The large-sample tail of a statistic that is not bell-shaped, if it `has_limit_curve`."""
        raise ArgumentError(f"{self.name} has no limiting curve.")

    def as_pooled(self) -> PooledStatistic | None:
        """Itself, if it depends only on the order in which several samples' values fall."""
        return None

    def as_score_sum(self) -> ScoreSum | None:
        """Itself, if it adds up a score for each value of x."""
        return None

    def with_decimals(self, decimals: int | None) -> Statistic:
        if decimals != STORED_DECIMALS:
            raise ArgumentError("decimals applies only to tests on rounded normal scores.")
        return self

    @abstractmethod
    def routes(self, sizes: Sizes) -> list[Route]:
        """The exact routes without ties."""

    @abstractmethod
    def most_values(self, sizes: Sizes) -> float:
        """About how many values are attainable, without counting them."""


class PooledStatistic(Statistic):
    """A statistic of the order in which several samples' values fall."""

    def as_pooled(self) -> PooledStatistic:
        return self

    @abstractmethod
    def keys(self, labels: Array, sizes: Sizes) -> Array:
        """Without ties. Each row gives the sample of every pooled value, from the smallest up."""

    @abstractmethod
    def observe(self, counts: Array) -> Observed:
        """`counts[i, s]` of sample s equal the i-th smallest distinct value."""

    @abstractmethod
    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        """Keys need only be right in how they compare with the boundaries."""


def sizes_of(counts: Array) -> Sizes:
    return tuple(counts.sum(axis=0).tolist())
