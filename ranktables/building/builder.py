"""Computing a plan's rows and writing them to a new file."""

from __future__ import annotations

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from heapq import nlargest
from pathlib import Path
from typing import NamedTuple

from ranktables.building import contents, whole_values
from ranktables.building.contents import Row
from ranktables.building.drafts import drafting
from ranktables.building.plans import Plan, check_feasible
from ranktables.building.workers import in_parallel
from ranktables.core.rank_test import CATALOG
from ranktables.core.statistic import Sizes
from ranktables.errors import TableFileError
from ranktables.store.headers import has_our_header
from ranktables.store.layout import CONTENTS, FORMAT_VERSION, STORED_ALPHAS
from ranktables.store.replacing import replacing

BATCH_ROWS = 60_000
ONE_BYTE_NUMBERS = 127

Sharers = list[tuple[str, Sizes]]  # the designs that have one law


class Batch(NamedTuple):
    rows: dict[str, list[Row]]
    law_digests: Sequence[bytes] = ()


def shared_laws(plan: Plan) -> list[Sharers]:
    laws: dict[tuple[str, Sizes], Sharers] = defaultdict(list)
    for test, sizes in plan.designs():
        source = test.statistic.source(sizes)
        laws[source.statistic.name, source.sizes].append((test.id, sizes))

    def rows(law: tuple[str, Sizes]) -> float:
        name, sizes = laws[law][0]
        return CATALOG[name].statistic.most_values(sizes)

    # Every row holds its law's number, so the longest laws get the numbers that take one byte.
    longest = nlargest(ONE_BYTE_NUMBERS, laws, key=rows)
    return [laws[law] for law in dict.fromkeys([*longest, *laws])]


def batched(laws: Sequence[tuple[int, Sharers]]) -> Iterator[list[tuple[int, Sharers]]]:
    batch, rows = [], 0.0
    for law, sharers in laws:
        name, sizes = sharers[0]
        batch.append((law, sharers))
        rows += 300 + CATALOG[name].statistic.most_values(sizes)
        if rows >= BATCH_ROWS:
            yield batch
            batch, rows = [], 0.0
    if batch:
        yield batch


def _law_batch(laws: list[tuple[int, Sharers]], critical_only: bool) -> Batch:
    rows: dict[str, list[Row]] = defaultdict(list)
    digests = []
    for law, sharers in laws:
        test, sizes = CATALOG[sharers[0][0]], sharers[0][1]
        listing = contents.count_law(test, sizes)
        source = test.statistic.source(sizes)
        moments = source.statistic.cumulants(source.sizes, 2) or listing.cumulants(2)
        found = contents.law_rows(
            law, listing.moved(-listing.low, 1), test.statistic.upper_only, critical_only
        )
        digests.append(found.digest())
        rows["stored_law"] += found.law
        rows["stored_value"] += found.values
        rows["stored_region"] += found.regions
        rows["stored_design"] += [
            contents.design_row(CATALOG[name], each, law, listing.low, moments)
            for name, each in sharers
        ]
    return Batch(dict(rows), digests)


def _power_batch(name: str, designs: list[Sizes]) -> Batch:
    return Batch(
        {"stored_power": [row for sizes in designs for row in contents.power_rows(name, sizes)]}
    )


def _fit_batch() -> Batch:
    return Batch({"stored_fit": contents.fit_rows()})


def additions(plan: Plan, after: int, version: int) -> list[Callable[[], Batch]]:
    """The tasks that fill the tables of power and fits, which format 2 brought."""
    if plan.critical_only or not after < 2 <= version:
        return []
    designs: dict[tuple[str, int], list[Sizes]] = defaultdict(list)
    for test, sizes in plan.designs():
        if contents.has_power(test, sizes):
            designs[test.id, sizes[0] % 2].append(sizes)
    tasks: list[Callable[[], Batch]] = [
        partial(_power_batch, name, sizes) for (name, _), sizes in designs.items()
    ]
    return tasks + [_fit_batch] * contents.has_fits(plan.ranges)


def write_file(target: Path, plan: Plan, jobs: int, version: int = FORMAT_VERSION) -> None:
    if target.is_file() and target.stat().st_size and not has_our_header(target):
        raise TableFileError(f"{target} exists and is not a ranktables file. Remove it first.")
    nearest_folder = next(folder for folder in target.parents if folder.exists())
    check_feasible(plan, shutil.disk_usage(nearest_folder).free)
    with replacing(target) as path, drafting(path) as draft:
        draft.migrate(version)
        held = [(CATALOG[name], sizes) for name, sizes in plan.ranges.items()]
        draft.insert("stored_side", contents.SIDE_ROWS)
        draft.insert("stored_alpha", contents.ALPHA_ROWS)
        draft.insert("stored_test", [contents.test_row(*each) for each in held])
        draft.insert("stored_corner", [row for each in held for row in contents.corner_rows(*each)])
        draft.insert("stored_score", [row for each in held for row in contents.score_rows(*each)])
        draft.set_facts(
            contents=CONTENTS[plan.critical_only],
            ranges=plan.describe(),
            alphas=", ".join(map(str, STORED_ALPHAS)),
        )
        tasks: list[Callable[[], Batch]] = [
            partial(_law_batch, laws, plan.critical_only)
            for laws in batched(list(enumerate(shared_laws(plan), 1)))
        ]
        digests: list[bytes] = []
        for batch in in_parallel(tasks + additions(plan, 0, version), jobs, "Counting"):
            digests += batch.law_digests
            draft.insert_all(batch.rows)
        if version >= whole_values.FIRST_FORMAT:
            draft.insert_all(whole_values.whole_value_rows(draft.query, plan))
        draft.finish(version, digests)
