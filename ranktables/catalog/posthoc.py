"""Which groups differ: Dunn's comparisons after H, and Nemenyi's after Friedman's test.

The stored statistic is the largest size among all pairs, whose upper tail is a pair's single-step
adjusted p-value. `ranktables.dunn` and `ranktables.nemenyi` make a DataFrame of `compare`.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

from ranktables import approximate, designs, exact, inference
from ranktables.catalog.friedman_page import BLOCKS, FRIEDMAN, MOST_TREATMENTS
from ranktables.catalog.kruskal_wallis import GROUPS, KRUSKAL_WALLIS
from ranktables.catalog.signatures import Method, NanPolicy, Ties
from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.rank_test import RankTest, find_test
from ranktables.core.statistic import UNROUNDED, Curve, Sizes, Source, Statistic


def compare(
    test: str,
    samples: Sequence[Any],
    *,
    control: int | None = None,
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> designs.comparisons.Comparisons:
    """Every pair of the samples, or each other one with that at the place `control`."""
    options = inference.options.checked_options(
        find_test(test),
        method=method,
        nan_policy=nan_policy,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )
    if options.test.design_type.matched:
        return designs.comparisons.on_blocks(options, samples, control)
    return designs.comparisons.on_groups(options, samples, control)


class LargestSize(Statistic):
    upper_only = True
    bell_shaped = False
    has_limit_curve = True

    def algorithms(self, sizes: Sizes) -> Iterable[Algorithm]:
        family = self.untied(sizes)
        return family.table_algorithms() if family else []

    @abstractmethod
    def untied(self, sizes: Sizes) -> designs.comparisons.Family | None:
        """None where the sizes are far past any exact algorithm."""


def _normal_limit(sizes: Sequence[int], unit: float) -> Curve:
    designs.comparisons.check_count(len(sizes))
    pairs = list(combinations(range(len(sizes)), 2))
    return approximate.contrasts.LargestDifference(sizes, pairs, unit)


class LargestZ(LargestSize):
    name = "dunn"
    samples = None
    is_integer = False

    def scale(self, sizes: Sizes) -> int:
        return UNROUNDED

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def untied(self, sizes: Sizes) -> designs.comparisons.Family | None:
        limits = exact.group_sums
        if sum(sizes) > limits.MOST_ALLOCATED or len(sizes) > limits.MOST_GROUPS:
            return None
        return designs.comparisons.GroupFamily.untied(sizes)

    def most_values(self, sizes: Sizes) -> float:
        """A pair's contrast goes in steps of the sizes' common divisor."""
        kinds = set(combinations(sorted(sizes), 2))
        steps = sum(m * n * (sum(sizes) - (m + n) / 2) / math.gcd(m, n) for m, n in kinds)
        return 1 + min(steps, 2 ** min(arrangement_bits(*sizes), 200))

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        return _normal_limit(sizes, 1)


class RankSumRange(LargestSize):
    name = "nemenyi"

    def total(self, sizes: Sizes) -> int:
        return FRIEDMAN.statistic.total(sizes)

    def untied(self, sizes: Sizes) -> designs.comparisons.Family | None:
        if sizes[0] > MOST_TREATMENTS:
            return None
        return designs.comparisons.BlockFamily(designs.blocks.untied_blocks(*sizes), sizes[0])

    def most_values(self, sizes: Sizes) -> float:
        return (sizes[0] - 1) * sizes[1] + 1

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        treatments, blocks = sizes
        designs.comparisons.check_count(treatments)
        return _normal_limit(
            [1] * treatments, math.sqrt(blocks * treatments * (treatments + 1) / 6)
        )


DUNN = RankTest(
    id="dunn",
    title="Dunn test",
    symbol="z",
    purpose="which groups differ, after the Kruskal-Wallis test",
    definition="the largest size, over the pairs of groups, of the difference of their mean ranks "
    "over its standard error, with all groups ranked together",
    source="Dunn (1964)",
    statistic=LargestZ(),
    stored=KRUSKAL_WALLIS.stored,
    reach=KRUSKAL_WALLIS.reach,
    alternatives=("two-sided",),
    design_type=GROUPS,
    directed_by="jonckheere",
    compares_pairs=True,
)

NEMENYI = RankTest(
    id="nemenyi",
    title="Nemenyi test",
    symbol="R",
    purpose="which treatments differ, after the Friedman test",
    definition="the largest of the treatments' rank sums less the smallest, with ranks taken "
    "within each block",
    source="Nemenyi (1963)",
    statistic=RankSumRange(),
    stored=FRIEDMAN.stored,
    reach=FRIEDMAN.reach,
    alternatives=("two-sided",),
    design_type=BLOCKS,
    directed_by="page",
    compares_pairs=True,
)
