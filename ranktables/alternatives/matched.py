"""Studies whose values come in rows: pairs, one sample, blocks and correlations."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr

from ranktables.alternatives.assumptions import (
    Effect,
    categories,
    listed,
)
from ranktables.alternatives.counts import (
    Tables,
    composition_count,
    multinomials,
    numbered,
    tabulated,
)
from ranktables.alternatives.studies import (
    Streams,
    Study,
    centred_ranks,
    concordance_variance,
    groups_in,
    over,
    rank_scores,
    standardized_concordance,
    tie_bounds,
)
from ranktables.catalog.signatures import function_for
from ranktables.core.arrays import Array
from ranktables.core.margins import concordance
from ranktables.core.rank_test import RankTest
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError


def _refuse_ratio(test: RankTest, ratio: Any) -> None:
    if np.ndim(ratio) or ratio != 1:
        raise ArgumentError(f"{test.id} has one size to find, so ratio does not apply.")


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
        return over(signs.sum(axis=1), np.sqrt(np.abs(signs).sum(axis=1)))

    def sign_shares(self) -> tuple[float, float]:
        below, through = self.populations[0].cdf(np.array([-1e-300, 0])).clip(0, 1).tolist()
        return below, 1 - through


class SignedRanks(Pairs):
    def has_effect(self) -> bool:
        """Differences that are symmetric about 0 are the null hypothesis."""
        (given,) = self.populations
        if given.values is None or given.shares is None:
            quantiles = given.quantile(np.linspace(0.001, 0.999, 200))
            return not np.allclose(quantiles, -quantiles[::-1], rtol=1e-11, atol=0)
        return not given.is_same(categories(-given.values[::-1], given.shares[::-1]))

    def screen(self, samples: list[Array]) -> Array:
        (signed,) = samples
        if self.has_ties:
            return self.of_tables(tabulated(np.abs(signed), (signed < 0) + 2 * (signed == 0), 3))
        signs = np.sign(np.take_along_axis(signed, np.abs(signed).argsort(axis=1), 1))
        ranked: Array = signs @ np.arange(1.0, signed.shape[1] + 1)
        return ranked

    def of_tables(self, counts: Array) -> Array:
        """The groups are the positive and the negative differences. Zeros are dropped."""
        ties = counts[0] + counts[1]
        ranks = ties.cumsum(axis=0) - (ties - 1) / 2
        total = (ranks * (counts[0] - counts[1])).sum(axis=0)
        return over(total, np.sqrt((ties * ranks**2).sum(axis=0)))

    @cached_property
    def magnitudes(self) -> Array | None:
        values = self.populations[0].values
        return None if values is None else np.unique(np.abs(values[values != 0]))

    def table_cost(self) -> float:
        if self.magnitudes is None or not len(self.magnitudes):
            return math.inf
        cells = 2 * len(self.magnitudes) + 1
        return composition_count(self.sizes[0], cells) * max(1, cells / 6)

    def tables(self) -> Tables:
        values, given = self.populations[0].values, self.populations[0].shares
        assert self.magnitudes is not None and values is not None and given is not None
        cells = np.concatenate((self.magnitudes, -self.magnitudes, [0]))
        counts, log_orders, probabilities = multinomials(
            self.sizes[0], (cells[:, None] == values) @ given
        )
        counts = counts[:-1].reshape(2, len(self.magnitudes), -1)
        return Tables(
            counts=counts,
            margins=numbered(counts.sum(axis=0)),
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
        treatments = groups_in(effect)
        return lambda blocks: (treatments, blocks)

    @property
    def lengths(self) -> Sizes:
        return (self.sizes[1],) * self.sizes[0]

    @property
    def names(self) -> list[str]:
        return [f"treatment {place + 1}" for place in range(self.sizes[0])]

    def screen(self, samples: list[Array]) -> Array:
        ranks = centred_ranks(np.stack(samples, axis=-1), self.has_ties)
        return self.of_totals(ranks.sum(axis=1), np.einsum("ijk,ijk->i", ranks, ranks))

    def of_totals(self, totals: Array, squares: Array) -> Array:
        return over((totals**2).sum(axis=1), squares)


class OrderedBlocks(Blocks):
    """Page's L."""

    def of_totals(self, totals: Array, squares: Array) -> Array:
        return over(totals @ rank_scores(self.sizes[0]), np.sqrt(squares))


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
        x, y = (centred_ranks(each.copy(), self.has_ties) for each in samples)
        return over((x * y).sum(axis=1), np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1)))


class Concordance(RankProducts):
    """Kendall's tau."""

    def screen(self, samples: list[Array]) -> Array:
        x, y = samples
        if not self.has_ties:
            ranks = np.take_along_axis(y, x.argsort(axis=1), 1).argsort(axis=1)
            numerators: Array = self.statistic.numerators(ranks).astype(float)
            return numerators
        n, ties = x.shape[1], []
        rows, columns = (population.values for population in self.effect.populations)
        if rows is not None and columns is not None and len(rows) * len(columns) <= n:
            counts = tabulated(columns.searchsorted(y), rows.searchsorted(x), len(rows))
            return standardized_concordance(counts)
        for each in samples:
            ahead = np.arange(n, dtype=float) - tie_bounds(np.sort(each))[0]
            ties.append((ahead.sum(axis=1), (ahead * (ahead - 1)).sum(axis=1) / 2))
        doubled = ((2 * centred_ranks(each, tied=True) + n).astype(np.int64) for each in samples)
        return over(concordance(*doubled), np.sqrt(concordance_variance(n, *ties)))
