"""What a build will hold, and whether it can be done."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ranktables.catalog.entry import Range, RankTest, checked_size
from ranktables.catalog.registry import CATALOG, find_test
from ranktables.catalog.statistic import Sizes
from ranktables.counting.laws.routes import arrangement_bits, best_route
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.store.layout import STORED_ALPHAS

LARGEST_FILE = 4e9
MOST_WORK = 7200.0  # about seconds on one core
MOST_LAW_ROWS = 1_500_000  # keeps a build's memory near 1 GB


class Plan(NamedTuple):
    ranges: dict[str, Range]
    critical_only: bool

    def designs(self) -> Iterator[tuple[RankTest, Sizes]]:
        for name, held in self.ranges.items():
            test = CATALOG[name]
            yield from ((test, sizes) for sizes in held.designs(test.statistic.samples))


def make_plan(tests: Sequence[str], max_size: int | None, critical_only: bool) -> Plan:
    """Alone, `max_size` trims the standard range. With `tests`, it sets their range."""
    chosen = {find_test(name).id for name in tests}
    largest = None if max_size is None else checked_size(max_size)
    ranges = {}
    for name, test in CATALOG.items():
        held = test.stored
        if largest is not None:
            held = held.up_to(largest, widen=bool(chosen))
        if name in chosen and held.largest < held.smallest:
            raise ArgumentError(f"{name} is stored from size {held.smallest} up.")
        if (name in chosen or not chosen) and held.largest >= held.smallest:
            ranges[name] = held
    return Plan(ranges, critical_only)


def _bits(test: RankTest, sizes: Sizes) -> float:
    if len(sizes) > 1:
        return arrangement_bits(*sizes)
    return test.statistic.total(sizes).bit_length() if sizes[0] < 1000 else float(sizes[0])


def estimated_bytes(plan: Plan) -> float:
    """From an even sample of the designs, so that it is quick for any plan."""
    total, counted = 0.0, set()
    for name, held in plan.ranges.items():
        test = CATALOG[name]
        statistic, stride = test.statistic, 1 + held.largest // 12
        shared = statistic.source((1,) * (statistic.samples or 3)).statistic.name, held
        weight = stride ** (statistic.samples or 3) / math.factorial(statistic.samples or 3)
        for sizes in held.designs(statistic.samples, stride) if shared not in counted else ():
            bits = _bits(test, sizes)
            total += weight * (200 + 2 * len(STORED_ALPHAS) * (45 + 0.3 * bits))
            if not plan.critical_only:
                rows = statistic.most_values(sizes) / (2 if statistic.whole else 1)
                total += weight * rows * (18 if bits < 53 else 42 + 0.27 * bits)
        counted.add(shared)
    return total


def size_text(size: float) -> str:
    for unit, scale in (("kB", 1e3), ("MB", 1e6), ("GB", 1e9), ("TB", 1e12)):
        if size < 999.5 * scale:
            return f"{size / scale:.3g} {unit}"
    return f"{size / 1e12:.1e} TB"


def check_feasible(plan: Plan, free_bytes: int) -> None:
    size = estimated_bytes(plan)

    def refusal(cause: str) -> TooLargeError:
        way_out = "Lower --max-size" + ("." if plan.critical_only else ", or use --critical-only.")
        return TooLargeError(f"This file would take about {size_text(size)}, {cause}. {way_out}")

    if size > LARGEST_FILE:
        raise refusal(f"past the limit of {size_text(LARGEST_FILE)}")
    if 2 * size > free_bytes:
        raise refusal(f"and twice that while it is built, but only {size_text(free_bytes)} is free")
    for name, held in plan.ranges.items():
        statistic = CATALOG[name].statistic
        if (
            held.largest <= CATALOG[name].stored.largest
            and held.pooled == CATALOG[name].stored.pooled
        ):
            continue
        sizes = (held.largest,) * (statistic.samples or 6)
        values = statistic.most_values(sizes)
        listing = values <= MOST_LAW_ROWS and best_route(
            r for r in statistic.routes(sizes) if r.lists
        )
        if not listing:
            raise refusal(f"and {name} at size {held.largest} has too many values to list")
        # The work of a typical design is about a sixth of the largest one's.
        laws = held.largest ** (statistic.samples or 3) / math.factorial(statistic.samples or 3)
        if laws * (listing.work + values * 2e-6) / 6 > MOST_WORK:
            raise refusal(f"and {name} would take hours to count")
