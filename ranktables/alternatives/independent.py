"""Studies of independent samples: two or more groups, strata, lifetimes, and runs of two kinds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ranktables.alternatives.assumptions import (
    Effect,
    Population,
    categories,
    exponential,
    listed,
)
from ranktables.alternatives.counts import (
    Tables,
    composition_count,
    multinomials,
    numbered,
    tabulated,
    upper_tail,
)
from ranktables.alternatives.studies import (
    Streams,
    Study,
    centred_ranks,
    over,
    rank_scores,
    relative_sizes,
    standardized_concordance,
    tie_bounds,
)
from ranktables.catalog.signatures import function_for
from ranktables.core.arrays import Array, unit_scaled
from ranktables.core.rank_test import RankTest, checked_size
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError

MOST_COUNTED_SCORES = 12
LOOPED_TABLE_COST = 40  # a table read by itself costs as much as this many read together


class Pooled(Study):
    """Independent samples, ranked together. With ties they are read as tables of counts."""

    @cached_property
    def levels(self) -> Array | None:
        """The values that can occur, if they are finitely many."""
        values = [population.values for population in self.effect.populations]
        if not values or any(each is None for each in values):
            return None
        return np.unique(np.concatenate([each for each in values if each is not None]))

    @cached_property
    def populations(self) -> Sequence[Population]:
        """Only the order matters, and small integers are quicker to count."""
        if (levels := self.levels) is None:
            return self.stated_populations()
        return [
            categories(levels.searchsorted(each.values).astype(np.int32), each.shares)
            for each in self.effect.populations
            if each.values is not None and each.shares is not None
        ]

    @cached_property
    def labels(self) -> Array:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def screen(self, samples: list[Array]) -> Array:
        pooled = np.concatenate(samples, axis=1)
        if self.has_ties:
            return self.of_tables(tabulated(pooled, self.labels, len(samples)))
        return self.of_orders(self.labels[np.ascontiguousarray(pooled).argsort(axis=1)])

    def of_orders(self, labels: Array) -> Array:
        """Each row gives the sample of every value, from the smallest up."""
        numerators: Array = self.statistic.numerators(labels, self.sizes)
        return numerators.astype(float)

    def table_cost(self) -> float:
        if self.levels is None:
            return math.inf
        levels = len(self.levels)
        tables = math.prod(composition_count(size, levels) for size in self.sizes)
        return tables * max(1, levels * len(self.sizes) / 6)

    def tables(self) -> Tables:
        assert self.levels is not None
        parts = []
        for size, population in zip(self.sizes, self.populations, strict=True):
            shares = np.zeros(len(self.levels))
            shares[population.values] = population.shares
            parts.append(multinomials(size, shares))
        chosen = np.indices([len(part[1]) for part in parts]).reshape(len(parts), -1)
        counts, log_orders, probabilities = (
            np.array(
                [each.take(places, axis=-1) for each, places in zip(kind, chosen, strict=True)]
            )
            for kind in zip(*parts, strict=True)
        )
        return Tables(
            counts=counts,
            margins=numbered(counts.sum(axis=0)),
            log_arrangements=log_orders.sum(axis=0),
            probabilities=probabilities.prod(axis=0),
        )


def _score_sums(counts: Array, scores: Array) -> tuple[Array, Array]:
    """Each group's sum of the centred scores, averaged over ties, and the sum of their squares."""
    ties = counts.sum(axis=0)
    running = np.append(0, scores.cumsum())[ties.cumsum(axis=0)]
    totals = np.diff(running, axis=0, prepend=0)
    averages = totals / np.maximum(ties, 1)
    return (counts * averages).sum(axis=1), (totals * averages).sum(axis=0)


def _standardized(total: Array, squares: Array, m: int, n: int) -> Array:
    """A sum of m of the m + n centred scores, over its permutation standard deviation."""
    return over(total, np.sqrt(squares * (m * n / ((m + n) * (m + n - 1)))))


class TwoSamples(Pooled):
    walked = ("delta", "shift", "superiority", "hazard_ratio")
    effects: ClassVar = {
        "delta": "y has the distribution F^{value} where x has F",
        "shift": "x and y are normal with equal variances, and y's mean exceeds x's by {value} "
        "standard deviations",
        "superiority": "x and y are normal with equal variances, and P(x > y) = {value}",
        "hazard_ratio": "the hazard of x is {value} times that of y at all times",
        "populations": "{populations}",
    }

    @cached_property
    def scores(self) -> Array | None:
        summed = self.statistic.as_score_sum()
        if summed is None:
            return None
        scores = unit_scaled(summed.scores(sum(self.sizes)).numerators)[0]
        centred: Array = scores - scores.mean()
        return centred

    def of_orders(self, labels: Array) -> Array:
        return super().of_orders(labels) if self.scores is None else -(labels @ self.scores)

    def of_tables(self, counts: Array) -> Array:
        if self.scores is not None:
            sums, squares = _score_sums(counts, self.scores)
            return _standardized(sums[0], squares, *self.sizes)
        tables = (table[table.any(axis=1)] for table in counts.T)
        return np.array([self.statistic.observe(table).numerator for table in tables], float)

    def counted_tail(
        self, samples: list[Array], alternative: str, negligible: float
    ) -> tuple[float, float] | None:
        if self.scores is None or self.levels is None:
            return None
        x, y = (np.bincount(sample, minlength=len(self.levels)) for sample in samples)
        x, ties = x[x + y > 0], (x + y)[x + y > 0]
        averages = np.add.reduceat(self.scores, ties.cumsum() - ties) / ties
        (averages,) = self._directed(averages, [alternative])
        _, first, same = np.unique(averages.round(12), return_index=True, return_inverse=True)
        if not 2 <= len(first) <= MOST_COUNTED_SCORES:
            return None
        merged = np.bincount(same, ties).astype(np.int64)
        return upper_tail(averages[first], merged, self.sizes[0], float(x @ averages), negligible)

    def table_cost(self) -> float:
        return super().table_cost() * (1 if self.statistic.as_score_sum() else LOOPED_TABLE_COST)

    # A statistic with an upper tail only is read for `less` with the samples swapped.

    def evidence(self, samples: list[Array], alternatives: Sequence[str]) -> list[Array]:
        if not self.statistic.upper_only:
            return super().evidence(samples, alternatives)
        return [
            self._swapped.screen(samples[::-1]) if side == "less" else self.screen(samples)
            for side in alternatives
        ]

    def table_evidence(self, counts: Array, alternatives: Sequence[str]) -> list[Array]:
        if not self.statistic.upper_only:
            return super().table_evidence(counts, alternatives)
        return [self.of_tables(counts[:: -1 if side == "less" else 1]) for side in alternatives]

    @cached_property
    def _swapped(self) -> Study:
        return self.resized(self.sizes[::-1])


class Groups(Pooled):
    """Kruskal and Wallis's H."""

    per_group = True
    each_population = "one for each group"
    effects: ClassVar = {
        "shift": "the groups are normal with equal variances, and have means of {value} standard "
        "deviations",
        "delta": "the groups have the distributions F^delta, with deltas of {value}",
        "populations": "{populations}",
    }

    def _between(self, sums: Array, squares: Any) -> Array:
        between = (sums**2 / np.array(self.sizes)[:, None]).sum(axis=0)
        return over((sum(self.sizes) - 1) * between, squares)

    def of_orders(self, labels: Array) -> Array:
        ranks, runs = rank_scores(labels.shape[1]), len(labels)
        cells = labels * np.int64(runs) + np.arange(runs)[:, None]
        sums = np.bincount(cells.ravel(), np.tile(ranks, runs)).reshape(-1, runs)
        return self._between(sums, ranks @ ranks)

    def of_tables(self, counts: Array) -> Array:
        return self._between(*_score_sums(counts, rank_scores(sum(self.sizes))))


class OrderedGroups(Pooled):
    """Jonckheere's J, which is Kendall's S between the values and the groups."""

    walked = ("delta",)
    per_group = True
    each_population = Groups.each_population
    effects = Groups.effects

    def of_tables(self, counts: Array) -> Array:
        return standardized_concordance(counts)


class Strata(Study):
    """The sizes are m and n of each stratum in turn."""

    takes_strata = True
    each_population = "one for x and one for y, or those two for each stratum in turn"
    effects: ClassVar = {
        kind: f"within each stratum {words}"
        for kind, words in TwoSamples.effects.items()
        if kind != "populations"
    } | {"populations": "{populations}"}

    @classmethod
    def checked_sizes(cls, test: RankTest, given: Sequence[Any], strata: int) -> Sizes:
        def flat(sizes: Any) -> list[Any]:
            nested = isinstance(sizes, Iterable) and not isinstance(sizes, str)
            return [size for part in sizes for size in flat(part)] if nested else [sizes]

        sizes = tuple(map(checked_size, flat(given)))
        if not sizes or len(sizes) % 2 or (strata > 1 and len(sizes) not in (2, 2 * strata)):
            raise ArgumentError(
                f"{test.id} takes m and n for each stratum, as in (10, 10), (8, 12), or one m and "
                f"one n with strata=; got {len(sizes)} sizes."
            )
        return sizes * strata if len(sizes) == 2 else sizes

    @classmethod
    def allocation(
        cls, test: RankTest, effect: Effect, ratio: Any, strata: int
    ) -> Callable[[int], Sizes]:
        each_cell = np.ndim(ratio) > 0 and np.size(ratio) > 2
        cells = np.size(ratio) if each_cell else max(2, len(effect.populations))
        cells = 2 * (strata if strata > 1 else cells // 2)
        weights = relative_sizes(np.ravel(ratio), cells) if each_cell else relative_sizes(ratio, 2)
        return lambda m: (
            tuple(math.ceil(weight * m) for weight in weights) * (cells // len(weights))
        )

    @property
    def names(self) -> list[str]:
        if len(self.effect.populations) <= 2 or len(self.sizes) == 2:
            return ["x", "y"]
        return [f"{'xy'[cell % 2]} in stratum {cell // 2 + 1}" for cell in range(len(self.sizes))]

    def has_effect(self) -> bool:
        if self.effect.kind != "populations":
            return super().has_effect()
        given = self.effect.populations
        return not all(map(Population.is_same, given[::2], given[1::2]))

    def stated_populations(self) -> Sequence[Population]:
        given = list(super().stated_populations())
        return given * (len(self.sizes) // len(given))

    def screen(self, samples: list[Array]) -> Array:
        total, variance = np.zeros((2, len(samples[0])))
        for x, y in zip(samples[::2], samples[1::2], strict=True):
            m, n = x.shape[1], y.shape[1]
            ranks = centred_ranks(np.concatenate((x, y), axis=1), self.has_ties) / (m + n + 1)
            total += ranks[:, :m].sum(axis=1)
            variance += (ranks**2).sum(axis=1) * (m * n / ((m + n) * (m + n - 1)))
        return over(total, np.sqrt(variance))

    def run(self, samples: list[Array], **options: Any) -> Any:
        return function_for(self.test)(*zip(samples[::2], samples[1::2], strict=True), **options)

    def m_and_n(self) -> tuple[int | None, int | None]:
        """Those of a stratum, if all are alike."""
        alike = self.sizes[2:] == self.sizes[:-2]
        return (self.sizes[0], self.sizes[1]) if alike else (None, None)

    def design_words(self) -> str:
        strata = list(zip(self.sizes[::2], self.sizes[1::2], strict=True))
        if len(set(strata)) > 1:
            return f"strata of {listed(f'{m} + {n}' for m, n in strata)} values"
        counted = "one stratum" if len(strata) == 1 else f"each of {len(strata)} strata"
        return f"{listed(strata[0])} values in {counted}"


class Lifetimes(Study):
    """Subjects drop out at one constant rate, which censors the stated share of them all."""

    effects: ClassVar = {
        "hazard_ratio": "lifetimes are exponential, the hazard of x is {value} times that of y",
        "populations": "{populations}",
    }

    @property
    def has_one_null(self) -> bool:
        return not self.has_ties and not self.effect.censored

    @cached_property
    def dropout_rate(self) -> float:
        levels = (np.arange(2000) + 0.5) / 2000
        times = np.array([population.quantile(levels) for population in self.populations])
        if times.min() < 0:
            raise ArgumentError("censored needs lifetimes from 0 up, but some here are negative.")
        weights = np.array(self.sizes) / sum(self.sizes)
        if weights @ (times > 0).mean(axis=1) <= self.effect.censored:
            raise ArgumentError("Too many lifetimes are 0 for that share to be censored.")
        log_rate, step = 0.0, 300.0
        while (step := step / 2) > 1e-7:
            censored = weights @ -np.expm1(-math.exp(log_rate) * times).mean(axis=1)
            log_rate += step if censored < self.effect.censored else -step
        return math.exp(log_rate)

    def draw(self, streams: Streams, runs: int) -> list[Array]:
        """The times of x and of y, and then whether each is an event."""
        lives = super().draw(streams, runs)
        if not self.effect.censored:
            return [*lives, *(np.ones(each.shape, bool) for each in lives)]
        dropout = exponential(self.dropout_rate)
        ends = [dropout.draw(streams(2 + g), (size, runs)).T for g, size in enumerate(self.sizes)]
        return [*map(np.minimum, lives, ends), *map(np.less_equal, lives, ends)]

    def screen(self, samples: list[Array]) -> Array:
        times, events = (np.hstack(part).copy() for part in (samples[:2], samples[2:]))
        order, count = times.argsort(axis=1), times.shape[1]
        events = np.take_along_axis(events, order, 1)
        if self.has_ties:
            first, last = tie_bounds(np.take_along_axis(times, order, 1))
            hazard = np.take_along_axis((events / (count - first)).cumsum(axis=1), last, 1)
        else:
            hazard = (events / np.arange(count, 0, -1)).cumsum(axis=1)
        scores = hazard - events
        total = np.einsum("ij,ij->i", scores, order < self.sizes[0])
        return _standardized(total, np.einsum("ij,ij->i", scores, scores), *self.sizes)

    def run(self, samples: list[Array], **options: Any) -> Any:
        events = [each.astype(np.int64) for each in samples[2:]]
        return function_for(self.test)(*samples[:2], events=events, **options)

    def design_words(self) -> str:
        return f"{listed(self.sizes)} subjects"

    def effect_words(self) -> str:
        censoring = "no subject is censored"
        if self.effect.censored:
            share = f"{100 * self.effect.censored:g}%"
            censoring = f"{share} of subjects are censored, by dropout at one constant rate"
        return f"{super().effect_words()}, and {censoring}"


class Sequences(Study):
    """A normal series of m + n values, of which the m highest are one kind."""

    effects: ClassVar = {
        "correlation": "the two kinds are the high and low values of a normal autoregressive "
        "series, with a correlation of {value} between neighbours",
    }

    def draw(self, streams: Streams, runs: int) -> list[Array]:
        series = streams(0).standard_normal((sum(self.sizes), runs))
        correlation = float(self.effect.value)
        series[1:] *= math.sqrt(1 - correlation**2)
        for place in range(1, len(series)):
            series[place] += correlation * series[place - 1]
        lowest_high = np.partition(series, self.sizes[1], axis=0)[self.sizes[1]]
        return [(series >= lowest_high).T.astype(np.int8)]

    def screen(self, samples: list[Array]) -> Array:
        changes: Array = (samples[0][:, 1:] != samples[0][:, :-1]).sum(axis=1, dtype=float)
        return changes
