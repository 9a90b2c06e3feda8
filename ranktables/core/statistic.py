"""What the rest of the package may ask of a statistic."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ranktables.core.algorithms import Algorithm
from ranktables.core.distributions import NullDistribution
from ranktables.errors import ArgumentError

if TYPE_CHECKING:
    from ranktables.core.arrays import Array
    from ranktables.core.sampling import Sampler

Sizes = tuple[int, ...]
STORED_DECIMALS = 2
UNROUNDED = 2**52  # a double's own precision, for scores that are not rational


class Source(NamedTuple):
    """A design is distributed as origin + sign * (this statistic's numerator, at these sizes)."""

    statistic: Statistic
    sizes: Sizes
    origin: int = 0
    sign: int = 1


class Moments(NamedTuple):
    """Of the numerator under the null hypothesis, given the ties."""

    mean: Fraction
    variance: Fraction | float


class Observed(NamedTuple):
    """A statistic on data, with the ways to its distribution given the ties.

    `is_close` takes the level of one tail of the approximation, and says whether that is as
    near the truth as `auto` promises at that level.
    `moments` and `effect_size` may be called long after the test was run.
    """

    numerator: int
    scale: float | Fraction
    algorithms: Callable[[], Iterable[Algorithm]]
    approximation: Callable[[], NullDistribution]
    sampler: Callable[[], Sampler] | None = None
    is_close: Callable[[float], bool] = lambda level: True
    moments: Callable[[], Moments] | None = None
    effect_size: Callable[[], float] | None = None
    textbook_z: Callable[[], float] | None = None  # where it is not that of `moments`


class Walk(NamedTuple):
    """Works out a statistic while reading a rank order from its smallest value up.

    `step(states, seen, sample)` takes one more value, from `sample`; `seen` counts each sample's
    values before it. `numerators` reads the statistic off the last states, and `swapped_numerators`
    the same with x and y exchanged. `states` estimates how many the whole walk meets; they are
    `gapless` if those of each point of the walk are consecutive integers.
    """

    start: int
    step: Callable[[Array, Sizes, int], Array]
    numerators: Callable[[Array], Array]
    states: float
    swapped_numerators: Callable[[Array], Array] | None = None
    gapless: bool = False


class Curve(Protocol):
    """A smooth stand-in for one tail, in the statistic's own units."""

    def level(self, values: Array) -> Array: ...

    def quantile(self, alpha: float) -> float: ...


class Statistic(ABC):
    """Values are integer numerators over `scale(sizes)`."""

    name: str
    samples: int | None = 2  # None for any number
    is_integer = True  # an integer at every size, without ties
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
        """The numerators' first two or four cumulants, where they have a closed formula."""
        return None

    def source(self, sizes: Sizes) -> Source:
        return Source(self, sizes)

    def listed_scores(self, pooled: int) -> list[float]:
        """The scores as a table would print them, if this is a sum of scores."""
        return []

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        """The large-sample tail of a statistic that is not bell-shaped, if it `has_limit_curve`."""
        raise ArgumentError(f"{self.name} has no limiting curve.")

    def degrees_of_freedom(self, sizes: Sizes) -> int | None:
        """Of the textbooks' chi-squared curve, or for a correlation of their t curve."""
        return None

    def as_pooled(self) -> PooledStatistic | None:
        """Itself, if it depends only on the order in which several samples' values fall."""
        return None

    def as_score_sum(self) -> LinearStatistic | None:
        """Itself, if it adds up a score for each value of x."""
        return None

    def with_decimals(self, decimals: int | None) -> Statistic:
        if decimals != STORED_DECIMALS:
            raise ArgumentError("decimals applies only to tests on rounded normal scores.")
        return self

    @abstractmethod
    def algorithms(self, sizes: Sizes) -> Iterable[Algorithm]:
        """The exact algorithms without ties."""

    @abstractmethod
    def most_values(self, sizes: Sizes) -> float:
        """About how many values are attainable, without counting them."""


class PooledStatistic(Statistic):
    """A statistic of the order in which several samples' values fall."""

    def as_pooled(self) -> PooledStatistic:
        return self

    @abstractmethod
    def numerators(self, labels: Array, sizes: Sizes) -> Array:
        """Without ties. Each row gives the sample of every pooled value, from the smallest up."""

    @abstractmethod
    def observe(self, counts: Array) -> Observed:
        """`counts[i, s]` of sample s equal the i-th smallest distinct value."""

    @abstractmethod
    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        """Numerators need only be right in how they compare with the boundaries."""


class LinearStatistic(PooledStatistic):
    """A constant plus the sum over x of a score for each rank."""

    def as_score_sum(self) -> LinearStatistic:
        return self

    @abstractmethod
    def scores(self, pooled: int) -> Scores:
        """Those of the ranks 1 ... `pooled`."""

    @abstractmethod
    def tie_totals(self, ties: Array) -> Scores:
        """The sum of the scores in each group of equal values."""

    def constant(self, sizes: Sizes, scale: int | None = None) -> int:
        """A numerator over `scale`, which by default is that of the scores."""
        return 0


def sizes_of(counts: Array) -> Sizes:
    return tuple([int(column.sum()) for column in counts.T])  # quicker than along an axis


class WithoutTable(Statistic):
    """Its distribution depends on more than the sizes, even without ties."""

    is_integer = False

    def algorithms(self, sizes: Sizes) -> Iterable[Algorithm]:
        return []

    def most_values(self, sizes: Sizes) -> float:
        return self.total(sizes)


class Scores(NamedTuple):
    """`exact` is False where equal sums might not be recognised, which bars an exact answer."""

    numerators: Array
    scale: int = 1
    exact: bool = True


def rounded(scores: Array, decimals: int | None) -> Scores:
    if decimals is None:
        return Scores((scores * UNROUNDED).round().astype("int64"), UNROUNDED)
    return Scores((scores * 10**decimals).round().astype("int64"))


def summable(numerators: Array, terms: int) -> Array:
    """The numerators, in a type in which a sum of this many cannot overflow."""
    largest = max(abs(int(numerators.min())), abs(int(numerators.max())), 1)
    return numerators.astype("int64" if largest * terms < 2**62 else object, copy=False)
