"""What every kind of study has: its sizes, the effects that it takes, its data, and a screen.

The screen is the statistic standardized given the ties, for many data sets at once. It only puts
them in order of evidence. Decisions are left to the test itself.
"""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import comb

from ranktables.alternatives.assumptions import (
    Effect,
    Population,
    exponential,
    lehmann,
    listed,
    normal,
)
from ranktables.alternatives.counts import Tables
from ranktables.catalog.signatures import function_for
from ranktables.core.arrays import Array
from ranktables.core.margins import table_concordance
from ranktables.core.rank_test import RankTest, m_and_n
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError
from ranktables.lookup.arguments import as_typed, finite

LARGEST_SHIFT = 1e6  # further out, doubles would round the spread away

Streams = Callable[[int], np.random.Generator]
"""A source of random numbers for each sample, so that one's size does not alter another."""


class Study(ABC):
    """One test, at one set of sizes, on data with one effect.

    `effects` words each kind of effect that it takes. Where `per_group`, an effect has a number for
    each group. For the kinds that are `walked`, a walk through the pooled order gives exact power.
    """

    effects: ClassVar[dict[str, str]]
    walked: ClassVar[tuple[str, ...]] = ()
    per_group: ClassVar[bool] = False
    takes_strata: ClassVar[bool] = False
    positive_goes_with: ClassVar[str] = "less"  # the side of a positive shift or correlation
    each_population: ClassVar[str] = "one for each sample"

    def __init__(self, test: RankTest, statistic: Any, sizes: Sizes, effect: Effect) -> None:
        self.test, self.statistic, self.sizes, self.effect = test, statistic, sizes, effect
        self.check()

    def resized(self, sizes: Sizes) -> Study:
        return type(self)(self.test, self.statistic, sizes, self.effect)

    def scaled(self, share: Fraction) -> Sizes:
        """The sizes of a smaller study of the same kind."""
        return tuple(math.ceil(share * size) for size in self.sizes)

    @property
    def total_size(self) -> int:
        return sum(self.sizes)

    @property
    def size_label(self) -> str:
        return "total sample size"

    @classmethod
    def checked_sizes(cls, test: RankTest, given: Sequence[Any], strata: int) -> Sizes:
        return test.checked_sizes(given)

    @classmethod
    def allocation(
        cls, test: RankTest, effect: Effect, ratio: Any, strata: int
    ) -> Callable[[int], Sizes]:
        """The sizes at each step of a search, from 1 up."""
        weights = relative_sizes(ratio, groups_in(effect) if cls.per_group else 2)
        return lambda m: tuple(math.ceil(weight * m) for weight in weights)

    @property
    def lengths(self) -> Sizes:
        """The number of values in each sample."""
        return self.sizes

    @property
    def names(self) -> list[str]:
        count = len(self.lengths)
        return [f"group {g + 1}" for g in range(count)] if self.per_group else ["x", "y"]

    def check(self) -> None:
        effect, wanted = self.effect, len(self.names)
        if effect.populations and len(effect.populations) != wanted:
            raise ArgumentError(
                f"{self.test.id} needs {wanted} population{'s' * (wanted > 1)} here, "
                f"{self.each_population}; got {len(effect.populations)}."
            )
        if self.per_group and not effect.populations and effect.value.shape[-1:] != (wanted,):
            raise ArgumentError(
                f"{effect.kind} needs one value for each of the {wanted} "
                f"{self.names[0].split()[0]}s; got {effect.value.tolist()!r:.60}."
            )

    def has_effect(self) -> bool:
        if self.effect.kind == "populations":
            first, *others = self.effect.populations
            return not others or not all(map(first.is_same, others))
        effect = self.effect.as_shift()
        if self.per_group:
            return bool(np.ptp(effect.value))
        return float(effect.value) != (1 if effect.kind in ("delta", "hazard_ratio") else 0)

    def stated_populations(self) -> Sequence[Population]:
        effect = self.effect.as_shift()
        if effect.populations:
            return effect.populations
        values = effect.value.ravel().tolist()
        if effect.kind == "hazard_ratio":
            return [exponential(values[0]), exponential(1)]
        if effect.kind == "delta":
            return [lehmann(delta) for delta in (values if self.per_group else [1, *values])]
        if max(map(abs, values)) > LARGEST_SHIFT:
            raise ArgumentError("A shift is in standard deviations, and may be at most 1e6.")
        return [normal(shift) for shift in [0, *values][-len(self.names) :]]

    @cached_property
    def populations(self) -> Sequence[Population]:
        """As they are drawn from."""
        return self.stated_populations()

    @property
    def has_ties(self) -> bool:
        return any(population.has_ties for population in self.effect.populations)

    @property
    def has_one_null(self) -> bool:
        """Whether all data sets share a null distribution."""
        return not self.has_ties

    def draw(self, streams: Streams, runs: int) -> list[Array]:
        """Each sample, with a row for each run. A larger study extends a smaller one."""
        return [
            population.draw(streams(place), (length, runs)).T
            for place, (population, length) in enumerate(
                zip(self.populations, self.lengths, strict=True)
            )
        ]

    @abstractmethod
    def screen(self, samples: list[Array]) -> Array:
        """Rises with the statistic."""

    def evidence(self, samples: list[Array], alternatives: Sequence[str]) -> list[Array]:
        """For each one-sided alternative, how far each data set goes towards it."""
        return self._directed(self.screen(samples), alternatives)

    def table_evidence(self, counts: Array, alternatives: Sequence[str]) -> list[Array]:
        return self._directed(self.of_tables(counts), alternatives)

    def _directed(self, found: Array, alternatives: Sequence[str]) -> list[Array]:
        away = "less" if self.test.greater_is_upper else "greater"
        return [-found if alternative == away else found for alternative in alternatives]

    def run(self, samples: list[Array], **options: Any) -> Any:
        """The test itself, on one data set."""
        if self.statistic.takes_decimals:
            options["decimals"] = self.statistic.decimals
        return function_for(self.test)(*samples, **options)

    def counted_tail(
        self, samples: list[Array], alternative: str, negligible: float
    ) -> tuple[float, float] | None:
        """The exact p-value and the probability of the observed value, if quicker than `run`."""
        return None

    def sign_shares(self) -> tuple[float, float] | None:
        """Those of the negative and the positive differences, if the test sees nothing else."""
        return None

    def table_cost(self) -> float:
        """How many tables `tables` would list, weighed by the cost of reading one."""
        return math.inf

    def tables(self) -> Tables:
        raise NotImplementedError

    def of_tables(self, counts: Array) -> Array:
        """The screen. Among tables with one margin, it is in the statistic's own order."""
        raise NotImplementedError

    def m_and_n(self) -> tuple[int | None, int | None]:
        return m_and_n(self.sizes, self.statistic.samples)

    def design_words(self) -> str:
        return self.test.design_type.design_words(self.sizes)

    def effect_words(self) -> str:
        given = zip(self.names, self.effect.populations, strict=False)
        *first, last = [f"{name} {population.words}" for name, population in given] or [""]
        words = self.effects["populations" if last else self.effect.kind].format(
            value=listed(self.effect.value.ravel().tolist() or [""]),
            populations=", and ".join([", ".join(first), last]) if first else last,
        )
        return re.sub(r"(?<!and)( -?1 standard deviation)s", r"\1", words)

    def __str__(self) -> str:
        return f"{self.test.id} with {self.design_words()}"


def groups_in(effect: Effect) -> int:
    groups = len(effect.populations) or effect.value.size
    if groups < 2:
        raise ArgumentError(f"{effect.kind} needs one value for each of two or more groups; got 1.")
    return groups


def relative_sizes(ratio: Any, groups: int) -> list[Fraction]:
    """One number is n / m. Several are the groups' relative sizes, and the smallest becomes 1."""
    several = np.ndim(ratio) > 0
    given = list(ratio) if several else [ratio]
    if not all(1e-3 <= finite("ratio", one, positive=True) <= 1e3 for one in given):
        raise ArgumentError(f"ratio must lie between 0.001 and 1000; got {ratio}.")
    weights = [as_typed(one).limit_denominator(10**6) for one in given]
    if not several and (groups == 2 or ratio == 1):
        return [Fraction(1), *weights * (groups - 1)]
    if len(weights) != groups:
        raise ArgumentError(
            f"ratio needs a relative size for each of the {groups} groups; got {ratio!r:.60}."
        )
    return [weight / min(weights) for weight in weights]


def over(top: Array, bottom: Array) -> Array:
    """0 where the data have no spread at all."""
    ratio: Array = np.where(bottom > 1e-12, top, 0) / np.maximum(bottom, 1e-12)
    return ratio


def tie_bounds(ordered: Array) -> tuple[Array, Array]:
    """The first and last place, along the last axis, of the values equal to each."""
    places, last = np.arange(ordered.shape[-1], dtype=np.int64), ordered.shape[-1] - 1

    def firsts(values: Array) -> Array:
        starts = np.zeros(values.shape, np.int64)
        starts[..., 1:] = (values[..., 1:] != values[..., :-1]) * places[1:]
        found: Array = np.maximum.accumulate(starts, axis=-1)
        return found

    return firsts(ordered), last - firsts(ordered[..., ::-1])[..., ::-1]


def centred_ranks(values: Array, tied: bool) -> Array:
    """Mid-ranks along the last axis, less their mean."""
    order, count = values.argsort(axis=-1), values.shape[-1]
    places = np.arange(count, dtype=float)
    if tied:
        places = np.add(*tie_bounds(np.take_along_axis(values, order, -1))) / 2
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, places - (count - 1) / 2, -1)
    return ranks


def rank_scores(count: int) -> Array:
    return np.arange(count) - (count - 1) / 2


def concordance_variance(n: int, x: tuple[Array, Array], y: tuple[Array, Array]) -> Array:
    """Of Kendall's S, from each variable's numbers of tied pairs and of tied triples."""
    pairs, triples = math.comb(n, 2), math.comb(n, 3)
    of_triples = 2 * (triples - x[1]) * (triples - y[1]) / (3 * max(triples, 1))
    variance: Array = (pairs - x[0]) * (pairs - y[0]) / pairs + of_triples
    return variance


def standardized_concordance(counts: Array) -> Array:
    """Kendall's S for each table of `counts[x, y, table]`."""
    margins = counts.sum(axis=1), counts.sum(axis=0)
    ties = [(comb(each, 2).sum(axis=0), comb(each, 3).sum(axis=0)) for each in margins]
    variance = concordance_variance(int(counts[..., 0].sum()), *ties)
    return over(table_concordance(counts.transpose(2, 0, 1)), np.sqrt(variance))
