"""The rows of the file, as tuples in each table's column order. Build and verify share them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from itertools import pairwise, repeat
from typing import Any, NamedTuple

from ranktables.alternatives.models import checked_effects
from ranktables.alternatives.rejection import Rule, exact_powers
from ranktables.core.algorithms import cheapest
from ranktables.core.distributions import FrequencyTable
from ranktables.core.levels import (
    IntegerCut,
    boundary_is_nearer,
    integer_cut,
    rejection_probability,
)
from ranktables.core.rank_test import CATALOG, Range, RankTest, m_and_n, sizes_text
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.lookup.approximations import FITTED_POWERS, FITTED_SIZES, fit_coefficients
from ranktables.lookup.arguments import checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import design_of
from ranktables.store.dictionary import VIEWS
from ranktables.store.layout import DIVISIBLE_TOTAL, EXACT_ALPHAS, STORED_ALPHAS

Row = tuple[Any, ...]

POWER_ALPHAS = (0.01, 0.025, 0.05, 0.1)
POWER_DELTAS = (1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
LARGEST_POWER_SIZE = 10
SIDE_ROWS = [(0, 1), (1, -1), (1, 1)]
ALPHA_ROWS = list(enumerate(STORED_ALPHAS))
_HALVED_ALPHAS = [alpha / 2 for alpha in EXACT_ALPHAS]


class LawRows(NamedTuple):
    law: list[Row]
    values: list[Row]
    regions: list[Row]

    def digest(self) -> bytes:
        return hashlib.sha256(repr(tuple(self)).encode()).digest()


def count_law(test: RankTest, sizes: Sizes) -> FrequencyTable:
    """The distribution that this design shares with others, counted afresh."""
    source = test.statistic.source(sizes)
    route = cheapest(
        route for route in source.statistic.algorithms(source.sizes) if route.tabulates
    )
    if route is None:
        raise test.too_large(sizes)
    listing = route.run()
    assert isinstance(listing, FrequencyTable)
    return listing


def law_rows(law: int, listing: FrequencyTable, upper_only: bool, critical_only: bool) -> LawRows:
    """`listing` starts at 0."""
    symmetric = not upper_only and listing.is_symmetric()
    return LawRows(
        [(law, str(listing.total), listing.high, int(symmetric))],
        [] if critical_only else _value_rows(law, listing, symmetric),
        _region_rows(law, listing, (1,) if upper_only else (-1, 0) if symmetric else (-1, 0, 1)),
    )


def _value_rows(law: int, listing: FrequencyTable, symmetric: bool) -> list[Row]:
    kept = (len(listing.numerators) + 1) // 2 if symmetric else len(listing.numerators)
    keys, counts, below, total = (
        listing.numerators[:kept],
        listing.counts,
        listing.below,
        listing.total,
    )
    if total < DIVISIBLE_TOTAL:
        nothing = repeat(None)
        return list(zip(repeat(law), keys, map(str, counts), below, nothing, nothing, nothing))
    return [
        (law, key, str(count), None, count / total, (less + count) / total, (total - less) / total)
        for key, count, less in zip(keys, counts, below, strict=False)
    ]


def gap_rows(law: int, listing: FrequencyTable, symmetric: bool) -> list[Row]:
    """The tails at the keys that cannot be attained. `listing` starts at 0."""
    rows: list[Row] = []
    total, last = listing.total, listing.high // 2 if symmetric else listing.high
    for (before, after), below in zip(
        pairwise(listing.numerators), listing.below[1:], strict=False
    ):
        if after - before > 1:
            tails: Row = below, None, None
            if total >= DIVISIBLE_TOTAL:
                tails = None, below / total, (total - below) / total
            rows += [(law, key, *tails) for key in range(before + 1, min(after, last + 1))]
    return rows


def _region_rows(law: int, listing: FrequencyTable, tails: Sequence[int]) -> list[Row]:
    rows, total = [], listing.total
    for place, (whole, half) in enumerate(zip(EXACT_ALPHAS, _HALVED_ALPHAS, strict=True)):
        for tail in tails:
            alpha = whole if tail else half
            keys: list[int | None] = [None, None]
            nearest: list[int | None] = [None, None]
            count = nearest_count = 0
            cut: IntegerCut
            for upper in (tail > 0,) if tail else (False, True):
                cut = integer_cut(listing, alpha, upper)
                keys[upper] = cut.critical
                count += cut.inside
                wider = boundary_is_nearer(alpha, total, cut.inside, cut.through)
                nearest[upper] = cut.boundary if wider else None
                nearest_count += cut.through if wider else cut.inside
            nearest_level = nearest_count / total if nearest_count > count else None
            randomized: Row = None, None
            if tail:
                randomized = cut.boundary, rejection_probability(alpha, total, *cut[2:])
            rows.append(
                (
                    law,
                    place,
                    tail,
                    *keys,
                    str(count),
                    count / total,
                    *nearest,
                    nearest_level,
                    *randomized,
                )
            )
    return rows


def design_row(test: RankTest, sizes: Sizes, law: int, low: int, moments: Sequence[Any]) -> Row:
    """`low` and `moments` are the smallest key, the mean and the variance of `count_law`."""
    statistic = test.statistic
    source, scale = statistic.source(sizes), statistic.scale(sizes)
    mean, variance = moments
    return (
        test.id,
        sizes_text(sizes),
        *m_and_n(sizes, statistic.samples),
        law,
        source.origin + source.sign * low,
        source.sign,
        scale,
        float((source.origin + source.sign * mean) / scale),
        float(variance / scale**2),
    )


def test_row(test: RankTest, held: Range) -> Row:
    statistic = test.statistic
    return (
        test.id,
        test.title,
        f"{test.symbol} = {test.definition}",
        *test.tail_meanings,
        test.design_type.assumption,
        test.source,
        held.describe(statistic.samples),
        int(statistic.is_integer),
        held.smallest,
        held.largest,
        held.pooled,
    )


def corner_rows(test: RankTest, held: Range) -> list[Row]:
    return [(test.id, each.groups, int(each.equal), each.largest) for each in held.corners]


def score_rows(test: RankTest, held: Range) -> list[Row]:
    return [
        (test.id, pooled, rank, score)
        for pooled in range(2, min(held.pooled or 2 * held.largest, 2 * held.largest) + 1)
        for rank, score in enumerate(test.statistic.listed_scores(pooled), 1)
    ]


def whole_test_rows(names: Iterable[str]) -> list[Row]:
    statistics = {name: CATALOG[name].statistic for name in names}
    return [(name, int(each.upper_only)) for name, each in statistics.items() if each.is_integer]


def description_rows(version: int) -> list[Row]:
    return [
        (name, place, column, text)
        for name, view in VIEWS.items()
        if view.first_format <= version
        for place, (column, text) in enumerate([(None, view.description), *view.columns.items()])
    ]


def has_power(test: RankTest, sizes: Sizes) -> bool:
    return test.power_is_stored and max(sizes) <= LARGEST_POWER_SIZE


def power_rows(name: str, sizes: Sizes) -> list[Row]:
    design = Design(CATALOG[name], CATALOG[name].statistic, sizes, None)
    rules = [Rule(checked_alpha(alpha), "less", True) for alpha in POWER_ALPHAS]
    powers = exact_powers(design, rules, checked_effects(POWER_DELTAS, None)).tolist()
    return [
        (name, *sizes, alpha, delta, power)
        for alpha, row in zip(POWER_ALPHAS, powers, strict=True)
        for delta, power in zip(POWER_DELTAS, row, strict=True)
    ]


def has_fits(ranges: dict[str, Range]) -> bool:
    return any(
        CATALOG[name].has_fitted_quantiles and held.largest >= FITTED_SIZES[-1]
        for name, held in ranges.items()
    )


def fit_rows() -> list[Row]:
    return [
        (name, alpha, power, coefficient, FITTED_SIZES[0], FITTED_SIZES[-1])
        for name, test in CATALOG.items()
        if test.has_fitted_quantiles
        for alpha in STORED_ALPHAS
        for power, coefficient in zip(
            FITTED_POWERS,
            fit_coefficients(design_of(None, name, (1, 1), STORED_DECIMALS), checked_alpha(alpha)),
            strict=True,
        )
    ]
