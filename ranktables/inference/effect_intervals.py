"""Intervals for effect sizes from -1 to 1.

Sources: Clopper and Pearson (1934) for the balance of signs. The others take the form of Wilson's
(1927) score interval, with a variance that is ours; benchmarks/coverage.py measures their coverage.
"""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.inference.pair_sums import centred_ranks
from ranktables.inference.shift_search import ShiftedRanks

PRIOR_UNITS = 20  # the null variance weighs as much as this many observations do
STEP_SHARE = 1 / 3  # the continuity correction; less lets coverage fall below 93% on sparse counts
FEWEST_BINS, MOST_BINS = 64, 512
CELLS_AT_ONCE = 1 << 18


class Spread(NamedTuple):
    """How an effect size varies, for each test.

    `null` is its variance under the null hypothesis, given the ties. `observed` is estimated from
    each observation's influence, which as few as `units` of them decide. `step` is the most that
    it moves when two neighbouring values change places.
    """

    null: Array
    observed: Array
    units: Array
    step: Array


def score_ends(effect: Array, spread: Spread, alpha: float) -> tuple[Array, Array]:
    """The effects e within z deviations, for a variance k (1 - e^2), with `alpha` in each tail.

    The data set k, except that few of them may not pull it far below its value under the null
    hypothesis: a small sample's own variance is too often near 0.
    """
    z = -NormalDist().inv_cdf(min(max(alpha, 1e-300), 1 - 1e-16))
    observed = _ratio(spread.observed, 1 - effect**2)
    weight = PRIOR_UNITS / (PRIOR_UNITS + spread.units * (np.abs(effect) < 1))
    k = np.maximum(observed, weight * spread.null + (1 - weight) * observed)
    ends = []
    for side in (-1, 1):
        centre = (effect + side * STEP_SHARE * spread.step).clip(-1, 1)
        reach = z * np.sqrt(k * (1 + z * z * k - centre**2))
        end = ((centre + side * reach) / (1 + z * z * k)).clip(-1, 1)
        ends.append(np.where((spread.null > 0) & (side * centre < 1), end, side))
    return ends[0], ends[1]


def clopper_pearson(positive: Array, n: Array, alpha: float) -> tuple[Array, Array]:
    """For the share of positive signs less that of negative ones, with `alpha` in each tail."""
    from scipy.special import betaincinv

    low, high = (
        np.where(k > 0, 2 * betaincinv(np.maximum(k, 1), n - k + 1, alpha) - 1, -1.0)
        for k in (positive, n - positive)
    )
    return low, -high


def _ratio(top: Array, bottom: Array) -> Array:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 0)


def _squares(values: Array, counts: Array) -> Array:
    """Each row's sum of squares about its mean."""
    mean = _ratio((values * counts).sum(axis=1), counts.sum(axis=1))
    squares: Array = ((values - mean[:, None]) ** 2 * counts).sum(axis=1)
    return squares


def rank_spread(ranks: ShiftedRanks, pivots: Array, zero_method: str) -> Spread:
    """Of the rank-biserial correlation, at the shifts that the pivots stand for."""
    tests, counts = ranks.tests, ranks.sums.counts
    balances = ranks.balances(tests, pivots)
    ranked = ranks.ranked(tests, balances, zero_method == "wilcox")
    variance = ranked.shape()[0] ** 2
    if not ranks.paired:
        pairs = float(ranks.count)
        observed = sum(
            _squares(each.astype(float), many) * size / max(size - 1, 1)
            for each, many, size in zip(balances, counts, ranks.sizes, strict=True)
        )
        return Spread(
            null=variance / pairs**2,
            observed=np.asarray(observed) / pairs**2,
            units=np.full(len(tests), min(ranks.sizes)),
            step=ranked.step / pairs,
        )
    (n,), signs = ranks.sizes, np.sign(ranked.scores).astype(float)
    zeros = (counts[0] * (signs == 0)).sum(axis=1, keepdims=True).astype(float)
    # A value's influence is through the pairs that it is in: their signs, and how many count.
    if zero_method == "wilcox":
        balance, pairs_of = (balances[0] - zeros * signs) * signs**2, (n - zeros) * signs**2
    else:
        balance, pairs_of = balances[0], n - zeros * (signs == 0) * (zero_method == "pratt")
    total = (np.abs(ranked.scores) * counts[0]).sum(axis=1) / 2
    total += (zeros * (zeros + 1) / 2)[:, 0] * (zero_method == "zsplit")
    influence = balance - _ratio(ranked.observed / 2, total)[:, None] * pairs_of
    units = n - zeros[:, 0]
    return Spread(
        null=_ratio(variance / 4, total**2),
        observed=_ratio(_squares(influence, counts[0]) * units, total**2 * (units - 1)),
        units=units,
        step=_ratio(ranked.step, total),
    )


def correlation_spread(x: Array, y: Array, counts: Array, by_pairs: bool) -> Spread:
    """Of tau-b if `by_pairs`, and otherwise of rho. Each row is a test; a gap has a count of 0."""
    bins = min(x.shape[1], max(FEWEST_BINS, min(2 * math.isqrt(x.shape[1]), MOST_BINS)))
    at_once, found = max(CELLS_AT_ONCE // max(bins**2, x.shape[1]), 1), []
    for start in range(0, len(x), at_once):
        some = slice(start, start + at_once)
        rows, columns = (_rank_bins(each[some], counts[some], bins) for each in (x, y))
        cells = (np.arange(len(rows), dtype=np.int64)[:, None] * bins + rows) * bins + columns
        tables = np.bincount(cells.ravel(), counts[some].ravel(), len(rows) * bins**2)
        found.append(_table_spread(tables.reshape(-1, bins, bins), by_pairs))
    return Spread(*map(np.concatenate, zip(*found, strict=True)))


def _rank_bins(values: Array, counts: Array, bins: int) -> Array:
    """Codes in the order of the values. Those of a large sample share codes, by their mid-ranks."""
    order = values.argsort(axis=1)
    ordered, counts = (np.take_along_axis(each, order, 1) for each in (values, counts))
    if values.shape[1] <= bins:
        codes = np.pad((ordered[:, 1:] != ordered[:, :-1]).cumsum(axis=1), ((0, 0), (1, 0)))
    else:
        shares = centred_ranks(ordered, counts) / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        codes = np.minimum((shares + 1) * (bins / 2), bins - 1)
    placed = np.empty(values.shape, np.int64)
    np.put_along_axis(placed, order, codes.astype(np.int64), 1)
    return placed


def _balance(tables: Array, axis: int) -> Array:
    """What precedes each place along the axis, less what follows it."""
    balance: Array = 2 * tables.cumsum(axis) - tables - tables.sum(axis, keepdims=True)
    return balance


def _table_spread(tables: Array, by_pairs: bool) -> Spread:
    def total(cells: Array) -> Array:
        summed: Array = (cells * tables).sum(axis=(1, 2), keepdims=True)
        return summed

    rows, columns = tables.sum(axis=2, keepdims=True), tables.sum(axis=1, keepdims=True)
    n, a, b = rows.sum(axis=1, keepdims=True), _balance(rows, 1), _balance(columns, 2)
    squares = total(a * a), total(b * b)
    if by_pairs:
        unequal = total(n - rows), total(n - columns)
        norm, signs = np.sqrt(unequal[0] * unequal[1]), _balance(_balance(tables, 1), 2)
        relative = _ratio(n - rows, unequal[0]) + _ratio(n - columns, unequal[1])
        influence = 2 * _ratio(signs - total(signs) * relative / 2, norm)
        linear = 4 * _ratio((squares[0] - unequal[0]) * (squares[1] - unequal[1]), n - 2)
        null = _ratio(linear + 2 * norm**2, n * (n - 1) * norm**2)
    else:
        norm, null = np.sqrt(squares[0] * squares[1]), _ratio(squares[0] * squares[1] > 0, n - 1)
        # A value also moves the ranks of all the others.
        products = a * b - _balance((tables * b).sum(axis=2, keepdims=True), 1)
        products = products - _balance((tables * a).sum(axis=1, keepdims=True), 2)
        relative = _ratio(a * a - 2 * _balance(rows * a, 1), squares[0])
        relative = relative + _ratio(b * b - 2 * _balance(columns * b, 2), squares[1])
        influence = _ratio(products - total(a * b) * relative / 2, norm)
    observed = total((influence - _ratio(total(influence), n)) ** 2) * _ratio(n, n - 2)
    commonest = rows.max(axis=1, keepdims=True), columns.max(axis=2, keepdims=True)
    gaps = np.minimum(2 * commonest[0], n) * np.minimum(2 * commonest[1], n)
    step = gaps * np.sqrt(_ratio(null * (n - 1), squares[0] * squares[1]))
    units = n - np.maximum(*commonest)
    return Spread(null.ravel(), observed.ravel(), units.ravel(), step.ravel())
