"""Tied tests with few distinct values, as ratings give, answered all at once."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import Chance
from ranktables.samples.options import Options
from ranktables.samples.pvalues import Routed
from ranktables.samples.readings.reading import Evidence

if TYPE_CHECKING:
    from ranktables.catalog.statistic import Sizes
    from ranktables.counting.score_sums.many_pools import ManyPools


def counted_together(options: Options, evidence: list[Evidence]) -> dict[int, Routed]:
    """By place, for those that allow it. Being quicker than a formula, it stands in for one."""
    statistic = options.statistic.as_score_sum()
    if statistic is None or options.method == "simulate":
        return {}
    alike: defaultdict[tuple[Sizes, int], dict[int, Array]] = defaultdict(dict)
    for place, one in enumerate(evidence):
        if one.key is None and one.table is not None:
            alike[one.sizes, len(one.table)][place] = one.table
    method, found = "approximate" if options.method == "approximate" else "exact", {}
    for (sizes, _), tables in alike.items():
        if (pools := statistic.observe_many(list(tables.values()), sizes)) is None:
            continue
        total, keys = pools.total, pools.sums + pools.constants
        columns = *_counts(pools, options.question), keys, pools.scales
        for place, count, beyond, key, scale in zip(
            tables, *(column.tolist() for column in columns), strict=True
        ):
            level = Chance.of(Fraction(min(count, total), total))
            found[place] = Routed(level, (count + beyond) / (2 * total), key, scale, method)
    return found


def _counts(pools: ManyPools, question: str) -> tuple[Array, Array]:
    """The draws that are as extreme as the observed one, and those that are more so."""
    sums, total = pools.sums, pools.total
    if question == "distance":
        down, up = pools.mirrored_sums()
        through, before, upper_through, upper_before = pools.up_to(
            np.minimum(sums, down),
            np.minimum(sums, up) - 1,
            np.maximum(sums, down),
            np.maximum(sums, up) - 1,
        )
        return np.minimum(through + total - upper_before, total), before + total - upper_through
    through, before = pools.up_to(sums, sums - 1)
    if question == "lower":
        return through, before
    if question == "upper":
        return total - before, total - through
    return 2 * np.minimum(through, total - before), 2 * np.minimum(before, total - through)
