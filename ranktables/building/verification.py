"""Checking a file: SQLite's own structure, the mathematics, and the digest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import chain, zip_longest
from pathlib import Path

from ranktables.building import contents
from ranktables.building.builder import Sharers, additions, batched, drafting, in_parallel
from ranktables.building.contents import (
    DistributionRows,
    Row,
    distribution_numbers,
    file_digests,
    read_distribution_rows,
)
from ranktables.building.plans import Plan
from ranktables.core.rank_test import CATALOG, Corner, Range, sizes_text
from ranktables.errors import TableFileError
from ranktables.store.files import TableFile, damaged
from ranktables.store.layout import CONTENTS, STORED_ALPHAS
from ranktables.store.reading import unfolded
from ranktables.store.schema import FIRST_FORMAT, stored_gap

_VIEWS = "SELECT name, sql FROM sqlite_master WHERE type = 'view'"
_CORNERS = "SELECT group_count, equal, largest FROM stored_corner WHERE test = ?"
_LARGEST_RANGE = 10_000


def plan_of(file: TableFile) -> Plan:
    """The plan that the file says it was built to."""
    ranges = {}
    for name, *held in file.query("SELECT test, largest, pooled, smallest FROM stored_test"):
        if name not in CATALOG:
            raise TableFileError(f"{file.path} holds {name!r}, a test that this ranktables lacks.")
        rows = file.query(_CORNERS, (name,)) if file.format >= FIRST_FORMAT["stored_corner"] else []
        corners = tuple(Corner(groups, bool(equal), largest) for groups, equal, largest in rows)
        limits = [*held, *(x for corner in corners for x in (corner.groups, corner.largest))]
        if not all(isinstance(x, int) and 0 < x < _LARGEST_RANGE for x in limits if x is not None):
            raise damaged(file.path, f"the range of {name} is impossible")
        ranges[name] = Range(*held)._replace(corners=corners)
    return Plan(
        {n: ranges[n] for n in CATALOG if n in ranges}, file.about["contents"] == CONTENTS[True]
    )


def problems_in(path: Path, deep: bool, jobs: int) -> list[str]:
    """Everything that is wrong with the file, the most specific first."""
    with TableFile(path) as file:
        structure = [text for (text,) in file.query("PRAGMA integrity_check(5)") if text != "ok"]
        problems = [f"SQLite reports: {' '.join(text.split())}" for text in structure]
        if not all("constraint" in text for text in structure):
            return problems
        plan = plan_of(file)
        distributions: dict[int, Sharers] = defaultdict(list)
        held = {row[:2]: row[2] for row in file.query("SELECT test, sizes, law FROM stored_design")}
        found = []
        for test, sizes in plan.designs():
            if (number := held.pop((test.id, sizes_text(sizes)), None)) is None:
                found.append(f"{test.id} {sizes_text(sizes)}: the design is missing")
            else:
                distributions[number].append((test.id, sizes))
        found += [f"{name} {sizes}: the design is outside the file's range" for name, sizes in held]
        digests: dict[int, bytes] = {}
        tasks = [
            partial(_check_distributions, path, batch, plan.critical_only, deep)
            for batch in batched(list(distributions.items()))
        ]
        for faults, some in in_parallel(tasks, jobs, "Verifying"):
            found += faults
            digests |= some
        found += chain(_check_additions(file, plan, jobs), _check_fixtures(file, plan))
        # These rows follow from the distributions, so they can be checked only against sound ones.
        if not found and file.format >= contents.P_VALUES_FORMAT:
            found += _check_p_values(file, plan, distributions)
        ordered = [digests.get(number, b"") for number in distribution_numbers(file.query)]
        problems += [
            f"The {name.replace('_', ' ')} does not match the rows"
            for name, digest in file_digests(file.query, file.format, ordered).items()
            if digest != file.about.get(name)
        ]
        return found + problems


def _named(sharers: Sharers) -> str:
    return ", ".join(f"{name} {sizes_text(sizes)}" for name, sizes in sharers)


def _check_p_values(
    file: TableFile, plan: Plan, distributions: dict[int, Sharers]
) -> Iterator[str]:
    for table, rows in contents.p_value_rows(file.query, plan).items():
        wrong = set(rows) ^ set(file.query(f"SELECT * FROM {table}"))
        if table == stored_gap.name:
            for number in sorted({row[0] for row in wrong}):
                named = _named(distributions[number])
                yield f"{named}: a p-value of an unattainable value is wrong"
        elif wrong:
            yield f"The table {table}, which p_values reads, has changed"


def _check_distributions(
    path: Path, distributions: list[tuple[int, Sharers]], critical_only: bool, deep: bool
) -> tuple[list[str], dict[int, bytes]]:
    faults, digests = [], {}
    with TableFile(path) as file:
        for number, sharers in distributions:
            rows = read_distribution_rows(file.query, number)
            digests[number] = rows.digest()
            try:
                fault = _distribution_fault(file, number, sharers, rows, critical_only, deep)
            except (ValueError, TypeError, IndexError, ZeroDivisionError):
                fault = "rows are missing or unreadable"
            if fault:
                faults.append(f"{_named(sharers)}: {fault}")
    return faults, digests


def _distribution_fault(
    file: TableFile,
    number: int,
    sharers: Sharers,
    rows: DistributionRows,
    critical_only: bool,
    deep: bool,
) -> str | None:
    test, sizes = CATALOG[sharers[0][0]], sharers[0][1]
    source = test.statistic.source(sizes)
    select = "SELECT * FROM stored_design WHERE test = ? AND sizes = ?"
    designs = [file.query(select, (name, sizes_text(each)))[0] for name, each in sharers]
    # A file of critical values has no counts to check against, so they are always recomputed.
    if deep or critical_only:
        counted = contents.count_distribution(test, sizes)
        low, frequencies = counted.low, counted.moved(-counted.low, 1)
    else:
        low = (designs[0][5] - source.origin) * source.sign
        frequencies = unfolded([row[1:3] for row in rows.values], *rows.header[0][2:])
    if frequencies.total != test.statistic.total(sizes) or min(frequencies.counts) < 1:
        return "the counts do not add up to the total"
    mean, variance = frequencies.cumulants(2)
    moments = [mean + low, variance]
    if moments != (source.statistic.cumulants(source.sizes, 2) or moments):
        return "the counts do not give the mean and variance of the closed formulas"
    expected = contents.distribution_rows(
        number, frequencies, test.statistic.upper_only, critical_only
    )
    if rows.header != expected.header:
        return "the total, range or symmetry is wrong"
    if rows.values != expected.values:
        if [row[:3] for row in rows.values] != [row[:3] for row in expected.values]:
            return "a count is wrong or missing"
        return "a probability does not match the counts"
    for stored, right in zip_longest(rows.regions, expected.regions):
        if stored != right:
            alpha = STORED_ALPHAS[(right or stored)[1]]
            return f"a critical value or level at alpha {alpha} does not match the distribution"
    if designs != [
        contents.design_row(CATALOG[n], each, number, low, moments) for n, each in sharers
    ]:
        return "the mean, variance or placement of a design does not match the distribution"
    return None


def _check_additions(file: TableFile, plan: Plan, jobs: int) -> Iterator[str]:
    tasks = additions(plan, 0, file.format)
    expected: dict[str, list[Row]] = defaultdict(list)
    for batch in in_parallel(tasks, jobs, "Verifying power") if tasks else ():
        for table, rows in batch.rows.items():
            expected[table] += rows
    for table, place, fault in (
        ("stored_power", 5, "{} {}x{}: the power at alpha {} and delta {} is wrong or missing"),
        ("stored_fit", 3, "{}: the fit at alpha {} is wrong or missing"),
    ):
        stored = file.query(f"SELECT * FROM {table}") if file.format >= 2 else []
        yield from (fault.format(*key) for key in _differences(stored, expected[table], place))


def _differences(stored: list[Row], expected: list[Row], place: int) -> list[Row]:
    """The keys whose numbers differ by more than another machine's rounding could explain."""
    have, want = ({row[:place]: row[place] for row in rows} for rows in (stored, expected))

    def agree(a: object, b: object) -> bool:
        return (
            isinstance(a, int | float)
            and isinstance(b, int | float)
            and abs(a - b) <= 1e-13 * abs(b)
        )

    return [key for key in want | have if not agree(have.get(key), want.get(key))]


def _check_fixtures(file: TableFile, plan: Plan) -> Iterator[str]:
    scores = [
        row
        for name, held in plan.ranges.items()
        for row in contents.score_rows(CATALOG[name], held)
    ]
    for key in _differences(file.query("SELECT * FROM stored_score"), scores, 3):
        yield "{}: the score at N = {}, rank {} is wrong or missing".format(*key)
    for table, rows in (("stored_side", contents.SIDE_ROWS), ("stored_alpha", contents.ALPHA_ROWS)):
        if set(file.query(f"SELECT * FROM {table}")) != set(rows):
            yield f"The table {table}, which every view reads, has changed"
    for table, parent in file.query(
        'SELECT DISTINCT "table", parent FROM pragma_foreign_key_check'
    ):
        yield f"Rows of {table} have lost their row in {parent}"
    with drafting(":memory:") as empty:
        empty.migrate(file.format)
        changed = set(empty.query(_VIEWS)) - set(file.query(_VIEWS))
    yield from (f"The view {name} is changed or missing" for name, _ in sorted(changed))
