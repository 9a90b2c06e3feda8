"""The file's rows, as tuples in each table's column order, and their digests.

Building and verifying share them. A file's bytes differ between SQLite versions; its rows do not.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, repeat
from typing import Any, NamedTuple

from ranktables.alternatives.assumptions import Rule
from ranktables.alternatives.walks import checked_effects, exact_powers
from ranktables.building.plans import Plan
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
from ranktables.store import schema
from ranktables.store.files import TableFile
from ranktables.store.layout import DIVISIBLE_TOTAL, EXACT_ALPHAS, STORED_ALPHAS
from ranktables.store.reading import unfolded
from ranktables.store.schema import VIEWS

Row = tuple[Any, ...]
Query = Callable[[str, Sequence[object]], list[Any]]

POWER_ALPHAS = (0.01, 0.025, 0.05, 0.1)
POWER_DELTAS = (1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
LARGEST_POWER_SIZE = 10
SIDE_ROWS = [(0, 1), (1, -1), (1, 1)]
ALPHA_ROWS = list(enumerate(STORED_ALPHAS))
_HALVED_ALPHAS = [alpha / 2 for alpha in EXACT_ALPHAS]


class DistributionRows(NamedTuple):
    header: list[Row]
    values: list[Row]
    regions: list[Row]

    def digest(self) -> bytes:
        return hashlib.sha256(repr(tuple(self)).encode()).digest()


def count_distribution(test: RankTest, sizes: Sizes) -> FrequencyTable:
    """The distribution that this design shares with others, counted afresh."""
    source = test.statistic.source(sizes)
    algorithm = cheapest(
        algorithm for algorithm in source.statistic.algorithms(source.sizes) if algorithm.tabulates
    )
    if algorithm is None:
        raise test.too_large(sizes)
    frequencies = algorithm.run()
    assert isinstance(frequencies, FrequencyTable)
    return frequencies


def distribution_rows(
    number: int, frequencies: FrequencyTable, upper_only: bool, critical_only: bool
) -> DistributionRows:
    """`frequencies` starts at 0."""
    symmetric = not upper_only and frequencies.is_symmetric()
    return DistributionRows(
        [(number, str(frequencies.total), frequencies.high, int(symmetric))],
        [] if critical_only else _value_rows(number, frequencies, symmetric),
        _region_rows(
            number, frequencies, (1,) if upper_only else (-1, 0) if symmetric else (-1, 0, 1)
        ),
    )


def _value_rows(number: int, frequencies: FrequencyTable, symmetric: bool) -> list[Row]:
    kept = (len(frequencies.numerators) + 1) // 2 if symmetric else len(frequencies.numerators)
    numerators, counts = frequencies.numerators[:kept], frequencies.counts
    below, total = frequencies.below, frequencies.total
    if total < DIVISIBLE_TOTAL:
        nothing = repeat(None)
        return list(
            zip(repeat(number), numerators, map(str, counts), below, nothing, nothing, nothing)
        )
    return [
        (number, key, str(ways), None, ways / total, (less + ways) / total, (total - less) / total)
        for key, ways, less in zip(numerators, counts, below, strict=False)
    ]


def gap_rows(number: int, frequencies: FrequencyTable, symmetric: bool) -> list[Row]:
    """The tails at the numerators that cannot be attained. `frequencies` starts at 0."""
    rows: list[Row] = []
    total, last = frequencies.total, frequencies.high // 2 if symmetric else frequencies.high
    for (before, after), below in zip(
        pairwise(frequencies.numerators), frequencies.below[1:], strict=False
    ):
        if after - before > 1:
            tails: Row = below, None, None
            if total >= DIVISIBLE_TOTAL:
                tails = None, below / total, (total - below) / total
            rows += [(number, key, *tails) for key in range(before + 1, min(after, last + 1))]
    return rows


def _region_rows(number: int, frequencies: FrequencyTable, tails: Sequence[int]) -> list[Row]:
    rows, total = [], frequencies.total
    for place, (full, half) in enumerate(zip(EXACT_ALPHAS, _HALVED_ALPHAS, strict=True)):
        for tail in tails:
            alpha = full if tail else half
            numerators: list[int | None] = [None, None]
            nearest: list[int | None] = [None, None]
            count = nearest_count = 0
            cut: IntegerCut
            for upper in (tail > 0,) if tail else (False, True):
                cut = integer_cut(frequencies, alpha, upper)
                numerators[upper] = cut.critical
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
                    number,
                    place,
                    tail,
                    *numerators,
                    str(count),
                    count / total,
                    *nearest,
                    nearest_level,
                    *randomized,
                )
            )
    return rows


def design_row(test: RankTest, sizes: Sizes, number: int, low: int, moments: Sequence[Any]) -> Row:
    """`low` and `moments` are the least numerator, mean and variance of `count_distribution`."""
    statistic = test.statistic
    source, scale = statistic.source(sizes), statistic.scale(sizes)
    mean, variance = moments
    return (
        test.id,
        sizes_text(sizes),
        *m_and_n(sizes, statistic.samples),
        number,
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


def integer_test_rows(names: Iterable[str]) -> list[Row]:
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


_OF_INTEGERS = "SELECT law FROM stored_design JOIN stored_test USING (test) WHERE whole"
_WITH_GAPS = f"""
    SELECT law, span, symmetric FROM stored_law l WHERE law IN ({_OF_INTEGERS})
    AND (SELECT count(*) FROM stored_value v WHERE v.law = l.law) <= span / (1 + symmetric)"""
_COUNTS = "SELECT key, count FROM stored_value WHERE law = ? ORDER BY key"
_ENDS = """
    SELECT min(min_value), max(max_value) FROM designs JOIN stored_test USING (test) WHERE whole"""

P_VALUES_FORMAT = schema.FIRST_FORMAT[schema.stored_gap.name]


def p_value_rows(query: Query, plan: Plan) -> dict[str, list[Row]]:
    """The rows that the p_values view adds to the stored distributions, worked out from those."""
    tests = integer_test_rows(plan.ranges)
    integers: list[Row] = []
    gaps: list[Row] = []
    if tests and not plan.critical_only:
        ((least, greatest),) = query(_ENDS, ())
        integers = [(value,) for value in range(least, greatest + 1)]
        for number, span, symmetric in query(_WITH_GAPS, ()):
            frequencies = unfolded(query(_COUNTS, (number,)), span, symmetric)
            gaps += gap_rows(number, frequencies, symmetric)
    return {
        schema.stored_whole_test.name: tests,
        schema.stored_integer.name: integers,
        schema.stored_gap.name: gaps,
    }


_DISTRIBUTION_TABLES = schema.stored_law, schema.stored_value, schema.stored_region
_NOT_CONTENT = ("content_digest", "counts_digest", "package_version")


def _ordered(table: Any, where: str = "") -> str:
    keys = ", ".join(column.name for column in table.primary_key)
    return f"SELECT * FROM {table.name} {where} ORDER BY {keys}"


def read_distribution_rows(query: Query, number: int) -> DistributionRows:
    return DistributionRows(
        *(query(_ordered(table, "WHERE law = ?"), (number,)) for table in _DISTRIBUTION_TABLES)
    )


def distribution_numbers(query: Query) -> list[int]:
    return [number for (number,) in query("SELECT law FROM stored_law ORDER BY law", ())]


def content_digest(query: Query, version: int, digests: Iterable[bytes]) -> str:
    """The large tables come as a digest for each distribution, so that workers share the job."""
    digest = hashlib.sha256(b"".join(digests))
    for table in schema.tables_of_format(version):
        if table not in _DISTRIBUTION_TABLES:
            rows = [row for row in query(_ordered(table), ()) if row[0] not in _NOT_CONTENT]
            digest.update(repr((table.name, rows)).encode())
    return f"sha256:{digest.hexdigest()}"


def counts_digest(query: Query, digests: Iterable[bytes]) -> str:
    """Only what integers decide, so it is the same on every machine."""
    designs = repr(query(_ordered(schema.stored_design), ())).encode()
    return f"sha256:{hashlib.sha256(b''.join([*digests, designs])).hexdigest()}"


def file_digests(query: Query, version: int, digests: Sequence[bytes]) -> dict[str, str]:
    """The digests that a file of this format records in `about`."""
    found = {"content_digest": content_digest(query, version, digests)}
    if version >= 3:
        found["counts_digest"] = counts_digest(query, digests)
    return found


def manifest_of(file: TableFile) -> dict[str, str]:
    """For each test, a digest of its values and exact counts alone: the manifest."""
    distributions = {}
    for number, *shape in file.query("SELECT law, span, symmetric FROM stored_law"):
        counts = file.query(
            "SELECT key, count FROM stored_value WHERE law = ? ORDER BY key", (number,)
        )
        distributions[number] = hashlib.sha256(repr((shape, counts)).encode()).hexdigest()
    digests: dict[str, Any] = {}
    designs = (
        "SELECT test, law, sizes, origin, direction, scale FROM stored_design ORDER BY test, sizes"
    )
    for test, number, *placement in file.query(designs):
        digests.setdefault(test, hashlib.sha256()).update(
            repr((placement, distributions[number])).encode()
        )
    return {test: f"sha256:{digest.hexdigest()}" for test, digest in digests.items()}
