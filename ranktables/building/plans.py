"""What a build will hold, and whether it can be done."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ranktables.core.algorithms import arrangement_bits, cheapest
from ranktables.core.rank_test import CATALOG, Range, RankTest, checked_size, find_test
from ranktables.core.statistic import Sizes, Statistic
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.store.layout import STORED_ALPHAS

LARGEST_FILE = 4e9
MOST_COST = 7200.0  # about seconds on one core
MOST_VALUES = 1_500_000  # keeps a build's memory near 1 GB


class Plan(NamedTuple):
    ranges: dict[str, Range]
    critical_only: bool

    def describe(self) -> str:
        return " | ".join(
            f"{name}: {held.describe(CATALOG[name].statistic.samples)}"
            for name, held in self.ranges.items()
        )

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
            if not chosen and held.corners and test.statistic.samples:  # treatments are a size too
                held = held._replace(corners=tuple(c for c in held.corners if c.groups <= largest))
                if not held.corners:
                    continue
        if name in chosen and held.largest < held.smallest:
            raise ArgumentError(f"{name} is stored from size {held.smallest} up.")
        if (name in chosen or not chosen) and held.largest >= held.smallest:
            ranges[name] = held
    return Plan(ranges, critical_only)


def _sampled_designs(statistic: Statistic, held: Range, each_way: int) -> list[tuple[Sizes, float]]:
    """An even sample, the largest first, with how many distributions each stands for."""
    probe = (3, 2, 2)[: statistic.samples or 3]
    shared_by_all_orders = statistic.source(probe).sizes != probe
    return [
        (sizes, weight / 2 ** (arrangement_bits(*Counter(sizes).values()) * shared_by_all_orders))
        for sizes, weight in held.sampled(statistic.samples, each_way)
    ][::-1]


def _bits(statistic: Statistic, sizes: Sizes) -> float:
    """Of the number of outcomes. It grows at least in proportion to the sizes."""
    shrink = 1 + max(sizes) // 1000
    return shrink * statistic.total(tuple(max(size // shrink, 1) for size in sizes)).bit_length()


def estimated_bytes(plan: Plan) -> float:
    """From a sample of the designs, so that it is quick for any plan."""
    total, counted = 0.0, set()
    for name, held in plan.ranges.items():
        statistic = CATALOG[name].statistic
        shared = statistic.source((2,) * (statistic.samples or 3)).statistic.name, held
        for sizes, distributions in (
            _sampled_designs(statistic, held, 8) if shared not in counted else ()
        ):
            bits = _bits(statistic, sizes)
            total += distributions * (200 + 2 * len(STORED_ALPHAS) * (45 + 0.3 * bits))
            if not plan.critical_only:
                rows = statistic.most_values(sizes) / (2 if statistic.is_integer else 1)
                total += distributions * rows * (18 if bits < 53 else 42 + 0.27 * bits)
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
        test, cost = CATALOG[name], 0.0
        if held == test.stored.up_to(held.largest, widen=False):
            continue
        for sizes, distributions in _sampled_designs(test.statistic, held, 6):
            values = test.statistic.most_values(sizes)
            algorithms = test.statistic.algorithms(sizes) if values <= MOST_VALUES else []
            if (algorithm := cheapest(each for each in algorithms if each.tabulates)) is None:
                design = test.design_type.design_words(sizes)
                raise refusal(f"and {name} with {design} has too many values to tabulate")
            cost += distributions * (algorithm.cost + values * 2e-6)
        if cost > MOST_COST:
            raise refusal(f"and {name} would take hours to count")
