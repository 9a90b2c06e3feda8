"""An algorithm is a name, a cost and a way to run. `choose` is the one place that picks among them.

Costs are formulas in the sizes and the ties, never readings of a clock, so every machine makes
the same choice. A unit is about a second on one core.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from ranktables.caching import BULK
from ranktables.core.distributions import FrequencyTable, NullDistribution, Squared, moved
from ranktables.errors import TooLargeError

if TYPE_CHECKING:
    import typing_extensions

    Answer = typing_extensions.TypeVar("Answer", covariant=True, default=NullDistribution)
else:
    Answer = TypeVar("Answer", covariant=True)
Next = TypeVar("Next")

BUDGET = 10.0
MEMORY_LIMIT = 800 << 20
QUICK = 0.05  # integers are preferred to doubles while they cost no more than this
_BUDGET: ContextVar[float] = ContextVar("budget", default=BUDGET)


class OverBudgetError(TooLargeError):
    """From an algorithm whose cost depends on the tail asked for. The next choice takes over."""


class Algorithm(NamedTuple, Generic[Answer]):
    """`run` gives a null distribution, or after `then` what was asked of it.

    `name` is as in the manual's table of methods. Work `in_integers` gives exact fractions, and
    one that `tabulates` gives a `FrequencyTable`. At a cost up to `preferred_up_to` it is taken
    without costing those after it, which can take longer than running it.
    """

    name: str
    cost: float
    run: Callable[[], Answer]
    memory: float = 0
    in_integers: bool = True
    tabulates: bool = False
    preferred_up_to: float = 0

    def then(self, ask: Callable[[Answer], Next]) -> Algorithm[Next]:
        return Algorithm(self.name, self.cost, lambda: ask(self.run()), *self[3:])

    def moved(self: Algorithm[Any], origin: int, step: int) -> Algorithm:
        """For origin + step * S."""
        return self.then(lambda null: moved(null, origin, step))


CONSTANT: Algorithm = Algorithm(
    name="closed formula", cost=0, run=lambda: FrequencyTable([0], [1]), tabulates=True
)


def choose(algorithms: Iterable[Algorithm[Answer]]) -> Iterator[Algorithm[Answer]]:
    """Those within the budget, best first. They are listed in order of preference, lazily."""
    limit, costed = _BUDGET.get(), []
    for algorithm in algorithms:
        if algorithm.cost > limit or algorithm.memory > MEMORY_LIMIT:
            continue
        if algorithm.cost <= algorithm.preferred_up_to:
            yield algorithm
        else:
            costed.append(algorithm)
    costed.sort(key=lambda algorithm: algorithm.cost)
    while costed:
        # The cheapest, unless integer arithmetic gives an exact fraction for little more.
        affordable = max(QUICK, costed[0].cost + min(costed[0].cost, 5 * QUICK))
        integers = (i for i, a in enumerate(costed) if a.in_integers and a.cost <= affordable)
        yield costed.pop(next(integers, 0))


def cheapest(algorithms: Iterable[Algorithm[Answer]]) -> Algorithm[Answer] | None:
    """The first choice, not yet run."""
    return next(choose(algorithms), None)


def first_answer(algorithms: Iterable[Algorithm[Answer]]) -> Answer | None:
    """That of the best choice that does not give up."""
    for algorithm in choose(algorithms):
        with suppress(OverBudgetError):
            return algorithm.run()
    return None


def remembered(
    design: Hashable, algorithms: Callable[[], Iterable[Algorithm]], most_bytes: float = math.inf
) -> Iterator[Algorithm]:
    """The algorithms, of which those that have run before come first and cost nothing."""

    def kept(algorithm: Algorithm, null: NullDistribution) -> NullDistribution:
        if null.nbytes <= most_bytes:
            done = algorithm._replace(cost=0, memory=0, run=lambda: null)
            BULK.put((design, algorithm.tabulates + algorithm.in_integers), done, null.nbytes)
        return null

    # A frequency table serves every purpose, and integers more than doubles do.
    for quality in (2, 1, 0):
        if done := BULK.get((design, quality)):
            yield done
    for algorithm in algorithms():
        yield algorithm.then(partial(kept, algorithm))


def budget() -> float:
    return _BUDGET.get()


@contextmanager
def budget_of(cost: float) -> Iterator[None]:
    """A lower budget for the calls inside."""
    token = _BUDGET.set(min(cost, _BUDGET.get()))
    try:
        yield
    finally:
        _BUDGET.reset(token)


def arrangement_bits(*sizes: int) -> float:
    """log2 of the number of ways to allocate the pooled values into samples of these sizes."""
    return (math.lgamma(sum(sizes) + 1) - sum(math.lgamma(s + 1) for s in sizes)) / math.log(2)


def addition_cost(bits: float) -> float:
    """The cost of one addition in an array of counts this wide."""
    return 7e-10 if bits < 62 else 3e-8 + 5e-11 * bits


def squared(algorithm: Algorithm, factor: int) -> Algorithm:
    """For factor * S^2, where S has mean 0."""

    def square(null: NullDistribution) -> NullDistribution:
        if not isinstance(null, FrequencyTable):
            return Squared(null, factor)
        counts: Counter[int] = Counter()
        for numerator, count in zip(null.numerators, null.counts, strict=True):
            counts[factor * numerator * numerator] += count
        numerators = sorted(counts)
        return FrequencyTable(numerators, [counts[numerator] for numerator in numerators])

    return algorithm.then(square)
