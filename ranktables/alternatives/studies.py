"""Each kind of study: its sizes, the effects that it takes, its data, and a quick look at them.

The quick look, `screen`, is the statistic standardized given the ties, for many data sets at once.
It only puts them in order of evidence. Decisions are left to the test itself.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr

from ranktables.alternatives.assumptions import (
    Effect,
    Population,
    categories,
    exponential,
    lehmann,
    listed,
    normal,
)
from ranktables.catalog.signatures import function_for
from ranktables.core.arrays import Array, unit_scaled
from ranktables.core.rank_test import RankTest, checked_size, m_and_n
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError
from ranktables.lookup.arguments import as_typed, finite

LARGEST_SHIFT = 1e6  # further out, doubles would round the spread away
MOST_ALLOCATIONS = 300_000  # past this the test's own algorithms are quicker
MOST_COUNTED_SCORES = 12
EQUAL_SUMS = 1e-9  # of scores that span 1
LOOPED_TABLE_COST = 40  # a table read by itself costs as much as this many read together

Streams = Callable[[int], np.random.Generator]
"""A source of random numbers for each sample, so that one's size does not alter another."""


class Tables(NamedTuple):
    """Every table of counts that a study can give: `counts[group, value, table]`.

    The test is conditional on `margins`. Given one, a table's null probability is in proportion to
    e^`log_arrangements`.
    """

    counts: Array
    margins: Array
    log_arrangements: Array
    probabilities: Array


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
        weights = _weights(ratio, _groups_in(effect) if cls.per_group else 2)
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
        return self.effects["populations" if last else self.effect.kind].format(
            value=listed(self.effect.value.ravel().tolist() or [""]),
            populations=", and ".join([", ".join(first), last]) if first else last,
        )

    def __str__(self) -> str:
        return f"{self.test.id} with {self.design_words()}"


def _groups_in(effect: Effect) -> int:
    groups = len(effect.populations) or effect.value.size
    if groups < 2:
        raise ArgumentError(f"{effect.kind} needs one value for each of two or more groups; got 1.")
    return groups


def _weights(ratio: Any, groups: int) -> list[Fraction]:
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


def _refuse_ratio(test: RankTest, ratio: Any) -> None:
    if np.ndim(ratio) or ratio != 1:
        raise ArgumentError(f"{test.id} has one size to find, so ratio does not apply.")


def _over(top: Array, bottom: Array) -> Array:
    """0 where the data have no spread at all."""
    ratio: Array = np.where(bottom > 1e-12, top, 0) / np.maximum(bottom, 1e-12)
    return ratio


def _tie_bounds(ordered: Array) -> tuple[Array, Array]:
    """The first and last place, along the last axis, of the values equal to each."""
    places, last = np.arange(ordered.shape[-1], dtype=np.int64), ordered.shape[-1] - 1

    def firsts(values: Array) -> Array:
        starts = np.zeros(values.shape, np.int64)
        starts[..., 1:] = (values[..., 1:] != values[..., :-1]) * places[1:]
        found: Array = np.maximum.accumulate(starts, axis=-1)
        return found

    return firsts(ordered), last - firsts(ordered[..., ::-1])[..., ::-1]


def _centred_ranks(values: Array, tied: bool) -> Array:
    """Mid-ranks along the last axis, less their mean."""
    order, count = values.argsort(axis=-1), values.shape[-1]
    places = np.arange(count, dtype=float)
    if tied:
        places = np.add(*_tie_bounds(np.take_along_axis(values, order, -1))) / 2
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, places - (count - 1) / 2, -1)
    return ranks


def _tabulated(values: Array, labels: Array, groups: int) -> Array:
    """`counts[group, value, run]`, with values rising. Integers are their own places."""
    runs = len(values)
    if values.dtype.kind != "i" or values.max() >= values.shape[1]:
        order = values.argsort(axis=1)
        labels = np.take_along_axis(np.broadcast_to(labels, values.shape), order, 1)
        ordered = np.take_along_axis(values, order, 1)
        values = np.zeros(values.shape, np.int64)
        np.cumsum(ordered[:, 1:] != ordered[:, :-1], axis=1, out=values[:, 1:])
    levels = int(values.max()) + 1
    cells = values * np.int64(runs)
    cells += labels * np.int64(levels * runs)
    cells += np.arange(runs)[:, None]
    counts = np.bincount(cells.ravel("K"), minlength=groups * levels * runs)
    return counts.reshape(groups, levels, runs)


def _compositions(total: int, parts: int) -> Array:
    """Every way to share `total` among the parts, a column each."""
    rows, left = np.zeros((0, 1), np.int64), np.array([total], np.int64)
    for _ in range(parts - 1):
        parents = np.repeat(np.arange(len(left)), left + 1)
        taken = np.arange(len(parents)) - np.repeat((left + 1).cumsum() - left - 1, left + 1)
        rows, left = np.vstack((rows[:, parents], taken)), left[parents] - taken
    return np.vstack((rows, left))


def _multinomials(total: int, shares: Array) -> tuple[Array, Array, Array]:
    """Every composition, the log of its number of orders, and its probability."""
    counts = _compositions(total, len(shares))
    factorials = gammaln(np.arange(total + 1) + 1)
    log_orders = factorials[-1] - factorials[counts].sum(axis=0)
    log_shares = np.log(np.maximum(shares, 1e-300))
    return counts, log_orders, np.exp(log_orders + log_shares @ counts)


def _composition_count(total: int, parts: int) -> float:
    log_count = math.lgamma(total + parts) - math.lgamma(total + 1) - math.lgamma(parts)
    return math.exp(min(log_count, 40))


def _numbered(columns: Array) -> Array:
    """A number for each distinct column of counts."""
    numbers = np.zeros(columns.shape[1], np.int64)
    for row in columns:
        if numbers.max() >= 2**40:
            numbers = np.unique(numbers, return_inverse=True)[1]
        numbers = numbers * (row.max() + 1) + row
    return numbers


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
            return self.of_tables(_tabulated(pooled, self.labels, len(samples)))
        return self.of_orders(self.labels[np.ascontiguousarray(pooled).argsort(axis=1)])

    def of_orders(self, labels: Array) -> Array:
        """Each row gives the sample of every value, from the smallest up."""
        numerators: Array = self.statistic.numerators(labels, self.sizes)
        return numerators.astype(float)

    def table_cost(self) -> float:
        if self.levels is None:
            return math.inf
        levels = len(self.levels)
        tables = math.prod(_composition_count(size, levels) for size in self.sizes)
        return tables * max(1, levels * len(self.sizes) / 6)

    def tables(self) -> Tables:
        assert self.levels is not None
        parts = []
        for size, population in zip(self.sizes, self.populations, strict=True):
            shares = np.zeros(len(self.levels))
            shares[population.values] = population.shares
            parts.append(_multinomials(size, shares))
        chosen = np.indices([len(part[1]) for part in parts]).reshape(len(parts), -1)
        counts, log_orders, probabilities = (
            np.array(
                [each.take(places, axis=-1) for each, places in zip(kind, chosen, strict=True)]
            )
            for kind in zip(*parts, strict=True)
        )
        return Tables(
            counts=counts,
            margins=_numbered(counts.sum(axis=0)),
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


def _rank_scores(count: int) -> Array:
    return np.arange(count) - (count - 1) / 2


def _standardized(total: Array, squares: Array, m: int, n: int) -> Array:
    """A sum of m of the m + n centred scores, over its permutation standard deviation."""
    return _over(total, np.sqrt(squares * (m * n / ((m + n) * (m + n - 1)))))


def _upper_tail(
    scores: Array, ties: Array, m: int, observed: float, negligible: float
) -> tuple[float, float] | None:
    """P(S >= observed) and P(S = observed), for the sum S of m values with few distinct scores.

    x's counts are independent binomials, given that they sum to m. Those of the rarer scores are
    listed, and the two commonest are read from one cumulative table.
    """
    pooled, order = int(ties.sum()), ties.argsort()
    log_odds, log_miss = math.log(m / (pooled - m)), math.log(1 - m / pooled)

    def binomial(trials: int, counts: Any) -> Any:
        ways = gammaln(trials + 1) - gammaln(counts + 1) - gammaln(trials - counts + 1)
        return np.exp(ways + counts * log_odds + trials * log_miss)

    total, each = binomial(pooled, m), [binomial(t, np.arange(t + 1)) for t in ties.tolist()]
    likely = [np.flatnonzero(each[place] > negligible) for place in order[:-2]]
    if max(math.prod(map(len, likely)), sum(map(len, likely)) * ties.max()) > MOST_ALLOCATIONS:
        return None
    low, high = sorted(order[-2:], key=scores.__getitem__)
    gap = scores[high] - scores[low]
    # `needed` counts the high scores that must be among the `left` values, for S to be as great.
    left, needed, weights = np.array([m]), np.array([observed - m * scores[low]]) / gap, np.ones(1)
    for place, counts in zip(order, likely, strict=False):
        left = np.add.outer(-counts, left).ravel()
        needed = np.add.outer(counts * (scores[low] - scores[place]) / gap, needed).ravel()
        weights = np.multiply.outer(each[place][counts], weights).ravel()
    fewest = int(left.min())
    lows = np.arange(fewest, left.max() + 1)[:, None] - np.arange(ties[high] + 2)
    joint = np.append(each[high], 0) * np.append(each[low], 0)[lows.clip(-1, ties[low] + 1)]
    at_least, rows = joint[:, ::-1].cumsum(axis=1)[:, ::-1].ravel(), (left - fewest) * lows.shape[1]

    def tail(least: Array) -> float:
        columns = np.ceil(least).clip(0, ties[high] + 1).astype(np.int64)
        return float(weights @ at_least.take(rows + columns) / total)

    through = tail(needed - EQUAL_SUMS / gap)
    return through, through - tail(needed + EQUAL_SUMS / gap)


class TwoSamples(Pooled):
    walked = ("delta", "shift", "superiority", "hazard_ratio")
    effects: ClassVar = {
        "delta": "y has the distribution F^{value} where x has F",
        "shift": "x and y are normal with equal variances, and y is shifted by {value} standard "
        "deviations",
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
        return _upper_tail(averages[first], merged, self.sizes[0], float(x @ averages), negligible)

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
        return _over((sum(self.sizes) - 1) * between, squares)

    def of_orders(self, labels: Array) -> Array:
        ranks, runs = _rank_scores(labels.shape[1]), len(labels)
        cells = labels * np.int64(runs) + np.arange(runs)[:, None]
        sums = np.bincount(cells.ravel(), np.tile(ranks, runs)).reshape(-1, runs)
        return self._between(sums, ranks @ ranks)

    def of_tables(self, counts: Array) -> Array:
        return self._between(*_score_sums(counts, _rank_scores(sum(self.sizes))))


class OrderedGroups(Pooled):
    """Jonckheere's J, which is Kendall's S between the values and the groups."""

    walked = ("delta",)
    per_group = True
    each_population = Groups.each_population
    effects = Groups.effects

    def of_tables(self, counts: Array) -> Array:
        earlier = counts.cumsum(axis=0) - counts
        below_less_above = 2 * earlier.cumsum(axis=1) - earlier - earlier.sum(axis=1, keepdims=True)
        ties, sizes = counts.sum(axis=0).T, np.array(self.sizes)
        variance = _concordance_variance(
            sum(self.sizes), _tied_pairs_and_triples(ties), _tied_pairs_and_triples(sizes)
        )
        return _over((counts * below_less_above).sum(axis=(0, 1)), np.sqrt(variance))


def _tied_pairs_and_triples(ties: Array) -> tuple[Array, Array]:
    pairs = ties * (ties - 1.0) / 2
    return pairs.sum(axis=-1), (pairs * (ties - 2) / 3).sum(axis=-1)


def _concordance_variance(n: int, x: tuple[Array, Array], y: tuple[Array, Array]) -> Array:
    """Of Kendall's S, from each variable's numbers of tied pairs and of tied triples."""
    pairs, triples = math.comb(n, 2), math.comb(n, 3)
    of_triples = 2 * (triples - x[1]) * (triples - y[1]) / (3 * max(triples, 1))
    variance: Array = (pairs - x[0]) * (pairs - y[0]) / pairs + of_triples
    return variance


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
        weights = _weights(np.ravel(ratio), cells) if each_cell else _weights(ratio, 2)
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
            ranks = _centred_ranks(np.concatenate((x, y), axis=1), self.has_ties) / (m + n + 1)
            total += ranks[:, :m].sum(axis=1)
            variance += (ranks**2).sum(axis=1) * (m * n / ((m + n) * (m + n - 1)))
        return _over(total, np.sqrt(variance))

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
            first, last = _tie_bounds(np.take_along_axis(times, order, 1))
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


class Matched(Study):
    """Values that come in rows, so that there is one size to find. Pilot rows are kept together."""

    positive_goes_with = "greater"

    @classmethod
    def allocation(
        cls, test: RankTest, effect: Effect, ratio: Any, strata: int
    ) -> Callable[[int], Sizes]:
        _refuse_ratio(test, ratio)
        return lambda n: (n,)

    def scaled(self, share: Fraction) -> Sizes:
        return (*self.sizes[:-1], max(math.ceil(share * self.sizes[-1]), min(self.sizes[-1], 2)))

    @property
    def total_size(self) -> int:
        return self.sizes[-1]

    @property
    def size_label(self) -> str:
        return f"{self.test.design_type.unit}s"

    @property
    def pilot_rows(self) -> list[Array]:
        pilots = [each.pilot for each in self.effect.populations if each.pilot is not None]
        entire = self.effect.kind == "populations" and len(pilots) == len(self.names) > 1
        return pilots if entire else []

    def check(self) -> None:
        super().check()
        if len(lengths := {len(pilot) for pilot in self.pilot_rows}) > 1:
            raise ArgumentError(
                f"Pilot data for {self.test.id} need a value from each population for each "
                f"{self.test.design_type.unit}, but they have {listed(sorted(lengths))} values."
            )

    def has_effect(self) -> bool:
        return bool(self.pilot_rows) or super().has_effect()

    def draw(self, streams: Streams, runs: int) -> list[Array]:
        if not (pilots := self.pilot_rows):
            return super().draw(streams, runs)
        rows = (streams(0).random((self.sizes[-1], runs)).T * len(pilots[0])).astype(np.int64)
        return [pilot[rows] for pilot in pilots]

    def effect_words(self) -> str:
        if not (pilots := self.pilot_rows):
            return super().effect_words()
        unit = self.test.design_type.unit
        return f"the {unit}s are resampled from the {len(pilots[0])} of the pilot data"


class Pairs(Matched):
    each_population = "that of the differences x - y"
    effects: ClassVar = {
        "shift": "the differences are normal, with a mean of {value} standard deviations",
        "populations": "{populations}",
    }

    @property
    def names(self) -> list[str]:
        return ["the difference"]

    def design_words(self) -> str:
        return f"{self.sizes[0]} pair{'s' * (self.sizes[0] != 1)}"


class Signs(Pairs):
    def has_effect(self) -> bool:
        return not math.isclose(*self.sign_shares(), rel_tol=1e-12)

    def screen(self, samples: list[Array]) -> Array:
        signs = np.sign(samples[0])
        return _over(signs.sum(axis=1), np.sqrt(np.abs(signs).sum(axis=1)))

    def sign_shares(self) -> tuple[float, float]:
        below, through = self.populations[0].cdf(np.array([-1e-300, 0])).clip(0, 1).tolist()
        return below, 1 - through


class SignedRanks(Pairs):
    def screen(self, samples: list[Array]) -> Array:
        (signed,) = samples
        if self.has_ties:
            return self.of_tables(_tabulated(np.abs(signed), (signed < 0) + 2 * (signed == 0), 3))
        signs = np.sign(np.take_along_axis(signed, np.abs(signed).argsort(axis=1), 1))
        ranked: Array = signs @ np.arange(1.0, signed.shape[1] + 1)
        return ranked

    def of_tables(self, counts: Array) -> Array:
        """The groups are the positive and the negative differences. Zeros are dropped."""
        ties = counts[0] + counts[1]
        ranks = ties.cumsum(axis=0) - (ties - 1) / 2
        total = (ranks * (counts[0] - counts[1])).sum(axis=0)
        return _over(total, np.sqrt((ties * ranks**2).sum(axis=0)))

    @cached_property
    def magnitudes(self) -> Array | None:
        values = self.populations[0].values
        return None if values is None else np.unique(np.abs(values[values != 0]))

    def table_cost(self) -> float:
        if self.magnitudes is None or not len(self.magnitudes):
            return math.inf
        cells = 2 * len(self.magnitudes) + 1
        return _composition_count(self.sizes[0], cells) * max(1, cells / 6)

    def tables(self) -> Tables:
        values, given = self.populations[0].values, self.populations[0].shares
        assert self.magnitudes is not None and values is not None and given is not None
        cells = np.concatenate((self.magnitudes, -self.magnitudes, [0]))
        counts, log_orders, probabilities = _multinomials(
            self.sizes[0], (cells[:, None] == values) @ given
        )
        counts = counts[:-1].reshape(2, len(self.magnitudes), -1)
        return Tables(
            counts=counts,
            margins=_numbered(counts.sum(axis=0)),
            log_arrangements=log_orders,
            probabilities=probabilities,
        )


class AgainstCdf(Matched):
    """The data are drawn as F(x), which is uniform under the null hypothesis."""

    each_population = "that of the data and then the F that they are tested against"
    effects: ClassVar = {
        "shift": "F is normal, and the data are shifted from it by {value} standard deviations",
        "populations": "{populations}",
    }

    @property
    def names(self) -> list[str]:
        return ["x", "F"]

    def check(self) -> None:
        super().check()
        if self.effect.populations and self.effect.populations[1].has_ties:
            raise ArgumentError("The second population is F: a continuous SciPy distribution.")

    @property
    def has_one_null(self) -> bool:
        return True

    def draw(self, streams: Streams, runs: int) -> list[Array]:
        data, given = self.populations if self.effect.populations else self.populations[::-1]
        return [given.cdf(data.draw(streams(0), (self.sizes[0], runs)).T)]

    def screen(self, samples: list[Array]) -> Array:
        numerators: Array = self.statistic.numerators(samples[0])
        return numerators.astype(float)

    def run(self, samples: list[Array], **options: Any) -> Any:
        return function_for(self.test)(*samples, cdf=lambda level: level, **options)


class Blocks(Matched):
    """Friedman's statistic. The sizes are the numbers of treatments and of blocks."""

    per_group = True
    each_population = "one for each treatment"
    effects: ClassVar = {
        "shift": "values are normal within a block, and the treatments shift them by {value} "
        "standard deviations",
        "populations": "{populations}, independently within a block",
    }

    @classmethod
    def allocation(
        cls, test: RankTest, effect: Effect, ratio: Any, strata: int
    ) -> Callable[[int], Sizes]:
        _refuse_ratio(test, ratio)
        treatments = _groups_in(effect)
        return lambda blocks: (treatments, blocks)

    @property
    def lengths(self) -> Sizes:
        return (self.sizes[1],) * self.sizes[0]

    @property
    def names(self) -> list[str]:
        return [f"treatment {place + 1}" for place in range(self.sizes[0])]

    def screen(self, samples: list[Array]) -> Array:
        ranks = _centred_ranks(np.stack(samples, axis=-1), self.has_ties)
        return self.of_totals(ranks.sum(axis=1), np.einsum("ijk,ijk->i", ranks, ranks))

    def of_totals(self, totals: Array, squares: Array) -> Array:
        return _over((totals**2).sum(axis=1), squares)


class OrderedBlocks(Blocks):
    """Page's L."""

    def of_totals(self, totals: Array, squares: Array) -> Array:
        return _over(totals @ _rank_scores(self.sizes[0]), np.sqrt(squares))


class RankProducts(Matched):
    """Spearman's rho. A correlation is that of a bivariate normal, cut into any given margins."""

    each_population = "one for x and one for y"
    effects: ClassVar = {
        "correlation": "x and y are bivariate normal with a correlation of {value}",
        "populations": "{populations}, cut from a bivariate normal with a correlation of {value}",
    }

    @classmethod
    def allocation(
        cls, test: RankTest, effect: Effect, ratio: Any, strata: int
    ) -> Callable[[int], Sizes]:
        _refuse_ratio(test, ratio)
        return lambda step: (max(step, 2),)

    @property
    def lengths(self) -> Sizes:
        return self.sizes * 2

    def check(self) -> None:
        super().check()
        if self.effect.kind == "populations" and not self.pilot_rows:
            raise ArgumentError(
                f"Populations alone say nothing of an association. For {self.test.id}, add "
                "correlation=, or give paired pilot data."
            )

    def draw(self, streams: Streams, runs: int) -> list[Array]:
        if self.pilot_rows:
            return super().draw(streams, runs)
        x, noise = (streams(place).standard_normal((self.sizes[0], runs)).T for place in (0, 1))
        correlation = float(self.effect.value)
        samples = [x, correlation * x + math.sqrt(1 - correlation**2) * noise]
        for place, population in enumerate(self.effect.populations):
            if population.has_ties:  # other margins leave the ranks as they are
                samples[place] = population.quantile(ndtr(samples[place]))
        return samples

    def screen(self, samples: list[Array]) -> Array:
        x, y = (_centred_ranks(each.copy(), self.has_ties) for each in samples)
        return _over((x * y).sum(axis=1), np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1)))


class Concordance(RankProducts):
    """Kendall's tau, by counting inversions as Knight (1966) does."""

    def screen(self, samples: list[Array]) -> Array:
        x, y = samples
        order = np.lexsort((y, x)) if self.has_ties else x.argsort(axis=1)
        y, n = np.take_along_axis(y, order, 1), x.shape[1]
        by_y = y.argsort(axis=1, kind="stable" if self.has_ties else None)
        numerators: Array = self.statistic.numerators(by_y).astype(float)
        if not self.has_ties:
            return numerators
        # In this order every tied pair has counted as concordant.
        first_x = _tie_bounds(np.take_along_axis(x, order, 1))[0]
        first_y = _tie_bounds(np.take_along_axis(y, by_y, 1))[0]
        first_both = np.maximum(first_x, _tie_bounds(y)[0])
        ahead = [np.arange(n, dtype=float) - first for first in (first_x, first_y, first_both)]
        in_x, in_y, in_both = ((each.sum(1), (each * (each - 1)).sum(1) / 2) for each in ahead)
        variance = _concordance_variance(n, in_x, in_y)
        return _over(numerators - in_x[0] - in_y[0] + in_both[0], np.sqrt(variance))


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


STUDIES: dict[str, type[Study]] = {
    "two_samples": TwoSamples,
    "groups": Groups,
    "ordered_groups": OrderedGroups,
    "strata": Strata,
    "lifetimes": Lifetimes,
    "signs": Signs,
    "signed_ranks": SignedRanks,
    "against_cdf": AgainstCdf,
    "blocks": Blocks,
    "ordered_blocks": OrderedBlocks,
    "rank_products": RankProducts,
    "concordance": Concordance,
    "sequence": Sequences,
}
