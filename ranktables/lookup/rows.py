"""The rows of a view for any designs: from the file where it has them, computed where not."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from itertools import islice, product
from typing import Any, NamedTuple

from ranktables.core.algorithms import cheapest
from ranktables.core.rank_test import checked_size, find_test, m_and_n
from ranktables.core.statistic import Sizes
from ranktables.errors import ArgumentError, TooLargeError, one_of
from ranktables.lookup.arguments import checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import RULES, Distribution
from ranktables.store.files import TableFile
from ranktables.store.layout import STORED_ALPHAS

MOST_DESIGNS = 100_000
MOST_ROWS = 5_000_000
MOST_WORK = 600.0

KINDS = ("critical_values", "randomized", "distributions")
DESIGN_COLUMNS = {"test": "text", "m": "whole", "n": "whole", "sizes": "text"}


class Rows(NamedTuple):
    """A column's kind is `text`, `whole`, `real`, or `count` for whole numbers of any length."""

    columns: dict[str, str]
    records: list[tuple[Any, ...]]


def design_fields(design: Design) -> tuple[Any, ...]:
    return design.test.id, *m_and_n(design.sizes, design.statistic.samples), design.label


def as_list(name: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return [given]
    items = list(islice(given, MOST_DESIGNS + 1))
    if not items:
        raise ArgumentError(f"{name} is empty.")
    return items


def selected_designs(
    file: TableFile, name: str, m: Any, n: Any, sizes: Any, decimals: int | None
) -> list[Design]:
    test = find_test(name)
    statistic = test.statistic.with_decimals(decimals)
    given = [m, n][2 - (statistic.samples or 0) :]
    if sum(x is not None for x in (m, n)) > (
        0 if sizes is not None else sum(x is not None for x in given)
    ):
        takes = {1: "n", 2: "either m and n, or sizes", None: "sizes, such as 4x4x5"}
        raise ArgumentError(f"A table of {test.id} takes {takes[statistic.samples]}.")
    axes = [None if axis is None else as_list("A range of sizes", axis) for axis in given]
    if sizes is not None:
        listed = as_list("sizes", sizes)
        if statistic.samples != 1 and not any(isinstance(each, Iterable) for each in listed):
            listed = [listed]
        chosen = [_parsed(each) if isinstance(each, str) else [each] for each in listed]
    elif axes and None not in axes:
        chosen = [list(each) for each in islice(product(*filter(None, axes)), MOST_DESIGNS + 1)]
    else:
        wanted = [axis and set(map(checked_size, axis)) for axis in axes]
        held = sorted(
            _parsed(row[0])
            for row in file.query("SELECT sizes FROM designs WHERE test = ?", [test.id])
        )
        chosen = [s for s in held if all(not w or x in w for w, x in zip(wanted, s, strict=False))]
        if not chosen or any(w and w - {s[i] for s in chosen} for i, w in enumerate(wanted)):
            raise ArgumentError(f"The file does not hold those sizes of {test.id}. Give them all.")
    if len(chosen) > MOST_DESIGNS:
        raise TooLargeError(f"A table may have at most {MOST_DESIGNS:,} designs.")
    distinct = dict.fromkeys(test.checked_sizes(each) for each in chosen)
    designs = [Design(test, statistic, each, file) for each in distinct]
    _check_work(designs)
    return designs


def _parsed(sizes: str) -> list[Any]:
    return [int(part) if part.strip().isdecimal() else part for part in sizes.split("x")]


def _check_work(designs: list[Design]) -> None:
    """Sizes tell which design is dearest only among those with as many groups or treatments."""
    alike: dict[Sizes, list[Design]] = defaultdict(list)
    for design in designs:
        treatments = design.sizes[:-1] if design.test.design_type.needs_two else ()
        alike[len(design.sizes), *treatments].append(design)
    work = 0.0
    for _, some in sorted(alike.items(), reverse=True):
        largest = max(some, key=lambda design: math.prod(design.sizes))
        if largest.is_stored:
            continue
        route = cheapest(largest.statistic.algorithms(largest.sizes))
        if route is None:
            raise largest.test.too_large(largest.sizes)
        if (work := work + route.cost * len(some) / 3) > MOST_WORK:
            raise TooLargeError(
                f"{len(designs):,} designs up to {largest} are past the work limit."
            )


def table_rows(designs: Sequence[Design], alpha: Any, tail: Any, kind: str, rule: str) -> Rows:
    kind, rule = one_of("kind", kind, KINDS), one_of("rule", rule, RULES)
    if kind != "critical_values" and rule != "conservative":
        raise ArgumentError("rule applies only to critical values.")
    if kind == "distributions":
        if alpha is not None or tail is not None:
            raise ArgumentError("A table of distributions takes no alpha and no tail.")
        return distribution_rows(designs)
    test, value = designs[0].test, "whole" if designs[0].statistic.is_integer else "real"
    alphas = list(STORED_ALPHAS) if alpha is None else as_list("alpha", alpha)
    tails = [each for each in test.tails if kind != "randomized" or each != "two-sided"]
    if tail is not None:
        tails = [test.checked_tail(each) for each in as_list("tail", tail)]
    if len(designs) * len(alphas) * len(tails) > MOST_ROWS:
        raise TooLargeError(f"A table may have at most {MOST_ROWS:,} rows.")
    if kind == "randomized":
        view = "randomized_tests"
        columns = {"critical_value": value, "boundary": value, "probability": "real"}
        columns["interpolated_quantile"] = "real"
    else:
        view = "nearest_critical_values" if rule == "nearest" else "critical_values"
        columns = {"lower": value, "upper": value, "level": "real"}
    select = f"SELECT alpha, tail, {', '.join(columns)} FROM {view} WHERE test = ? AND sizes = ?"
    shown = [float(checked_alpha(each).exact) for each in alphas]
    records = []
    for design in designs:
        rows = design.file.query(select, (test.id, design.label)) if design.file else []
        stored = {row[:2]: row[2:] for row in rows}
        null, fields = Distribution(design), design_fields(design)
        for (each, nominal), side in product(zip(alphas, shown, strict=True), tails):
            answer = stored.get((each, side)) if isinstance(each, float) else None
            if answer is None and kind == "randomized":
                answer = astuple(null.randomized(each, side))
            elif answer is None:
                answer = astuple(null.critical_values(each, side, rule))[:3]
            records.append((*fields, nominal, side, *answer))
    return Rows(DESIGN_COLUMNS | {"alpha": "real", "tail": "text"} | columns, records)


def distribution_rows(designs: Sequence[Design]) -> Rows:
    if len(designs) > 1 and sum(d.statistic.most_values(d.sizes) for d in designs) > MOST_ROWS:
        raise TooLargeError(f"A table may have at most {MOST_ROWS:,} rows. Ask for fewer sizes.")
    records = []
    for design in designs:
        listing, fields = design.frequencies(), design_fields(design)
        total = listing.total
        records += [
            (
                *fields,
                design.value(key),
                count,
                count / total,
                (less + count) / total,
                (total - less) / total,
            )
            for key, count, less in zip(
                listing.numerators, listing.counts, listing.below, strict=False
            )
        ]
    value = "whole" if designs[0].statistic.is_integer else "real"
    columns = {"value": value, "count": "count", "p_eq": "real", "p_le": "real", "p_ge": "real"}
    return Rows(DESIGN_COLUMNS | columns, records)
