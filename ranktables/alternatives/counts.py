"""Data in categories as tables of counts: all that can occur, and the tail of one. It is ours."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ranktables.core.arrays import Array

MOST_ALLOCATIONS = 300_000  # past this the test's own algorithms are quicker
EQUAL_SUMS = 1e-9  # of scores that span 1


class Tables(NamedTuple):
    """Every table of counts that a study can give: `counts[group, value, table]`.

    The test is conditional on `margins`. Given one, a table's null probability is in proportion to
    e^`log_arrangements`.
    """

    counts: Array
    margins: Array
    log_arrangements: Array
    probabilities: Array


def tabulated(values: Array, labels: Array, groups: int) -> Array:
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


def multinomials(total: int, shares: Array) -> tuple[Array, Array, Array]:
    """Every composition, the log of its number of orders, and its probability."""
    counts = _compositions(total, len(shares))
    factorials = gammaln(np.arange(total + 1) + 1)
    log_orders = factorials[-1] - factorials[counts].sum(axis=0)
    log_shares = np.log(np.maximum(shares, 1e-300))
    return counts, log_orders, np.exp(log_orders + log_shares @ counts)


def composition_count(total: int, parts: int) -> float:
    log_count = math.lgamma(total + parts) - math.lgamma(total + 1) - math.lgamma(parts)
    return math.exp(min(log_count, 40))


def numbered(columns: Array) -> Array:
    """A number for each distinct column of counts."""
    numbers = np.zeros(columns.shape[1], np.int64)
    for row in columns:
        if numbers.max() >= 2**40:
            numbers = np.unique(numbers, return_inverse=True)[1]
        numbers = numbers * (row.max() + 1) + row
    return numbers


def upper_tail(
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
