"""Critical values laid out as a book would."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from ranktables.catalog.statistic import STORED_DECIMALS
from ranktables.errors import ArgumentError, one_of
from ranktables.export.phrases import TAIL_WORDS, critical_text, scores_note
from ranktables.export.printed import PrintedTable
from ranktables.export.rendering import DASH
from ranktables.export.sheets import Cell, Sheet
from ranktables.lookup.arguments import Number, checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import RULES, Distribution
from ranktables.lookup.rows import Rows, as_list, selected_designs
from ranktables.lookup.tables import default_file
from ranktables.wording import number_text, probability_text

SIDAK_ALPHAS = (0.005, 0.01, 0.025, 0.05)


def printed_table(
    test: str,
    m: int | Iterable[int] | None = None,
    n: int | Iterable[int] | None = None,
    alpha: Number | Iterable[Number] | None = None,
    tail: str | None = None,
    *,
    layout: str = "grid",
    rule: str | None = None,
    sizes: Iterable[Any] | None = None,
    decimals: int | None = STORED_DECIMALS,
) -> PrintedTable:
    """Critical values for people, with a caption that says when to reject.

    `grid` is m by n for each alpha; it defaults to two-sided, 0.05 and the conservative rule.
    `sidak` puts each value beside its true level; it defaults to the upper tail, Sidak's four
    alphas and the nearest rule.
    """
    designs = selected_designs(default_file(), test, m, n, sizes, decimals)
    sidak = one_of("layout", layout, ("grid", "sidak")) == "sidak"
    tail = designs[0].test.checked_tail(tail, default="upper" if sidak else "two-sided")
    rule = one_of("rule", rule or ("nearest" if sidak else "conservative"), RULES)
    alphas = as_list("alpha", (SIDAK_ALPHAS if sidak else 0.05) if alpha is None else alpha)
    alphas.sort(key=checked_alpha)
    if sidak:
        return PrintedTable([_sidak_sheet(designs, alphas, tail, rule)])
    if designs[0].statistic.samples == 2:
        return PrintedTable([_grid_sheet(designs, each, tail, rule) for each in alphas])
    return PrintedTable([_alpha_columns_sheet(designs, alphas, tail, rule)])


def _alpha_text(alpha: Number) -> str:
    return f"alpha = {float(checked_alpha(alpha).exact):.6g}"


def statistic_caption(design: Design) -> str:
    test = design.test
    sizes = {1: "There are n values", 2: "x has m values and y has n", None: "Groups are in order"}
    ranks = "; N = m + n, and k is a rank" * (
        "k" in test.definition.replace("rank", "") or "N" in test.definition
    )
    return f"{test.symbol} is {test.definition}. {sizes[design.statistic.samples]}{ranks}."


def _caption(design: Design, what: str, tail: str, rule: str) -> str:
    symbol = design.test.symbol
    reject = {
        "lower": f"{symbol} <= the value shown",
        "upper": f"{symbol} >= the value shown",
        "two-sided": f"{symbol} <= lower or {symbol} >= upper",
    }[tail]
    level = (
        "never above alpha" if rule == "conservative" else "the nearest to alpha, and may exceed it"
    )
    return (
        f"{design.test.title}{scores_note(design)}: critical values, {TAIL_WORDS[tail]}{what}. "
        f"{statistic_caption(design)} Reject when {reject}. The true level is {level}. "
        "The table assumes no ties."
    )


def _value_cell(design: Design, value: float | None, upper: bool) -> Cell:
    return Cell(DASH) if value is None else Cell(critical_text(design, value, upper), value)


def _region_cells(design: Design | None, alpha: Number, tail: str, rule: str) -> list[Cell]:
    sides = (False, True) if tail == "two-sided" else (tail == "upper",)
    if design is None:
        return [Cell("")] * len(sides)
    region = Distribution(design).critical_values(alpha, tail, rule)
    return [_value_cell(design, region.upper if upper else region.lower, upper) for upper in sides]


def _headed(
    caption: str, stub: list[str], heads: list[str], tail: str, body: list[list[Cell]]
) -> Sheet:
    caption += " A dash means that no value rejects."
    if tail == "two-sided":
        return Sheet(caption, len(stub), heads, stub + ["lower", "upper"] * len(heads), body)
    return Sheet(caption, len(stub), [], stub + heads, body)


def _grid_sheet(designs: Sequence[Design], alpha: Number, tail: str, rule: str) -> Sheet:
    held = {design.sizes: design for design in designs}
    ms, ns = (sorted(set(axis)) for axis in zip(*held, strict=True))
    body = [
        [
            Cell(str(m), m),
            *(c for n in ns for c in _region_cells(held.get((m, n)), alpha, tail, rule)),
        ]
        for m in ms
    ]
    caption = _caption(designs[0], f", {_alpha_text(alpha)}", tail, rule)
    if tail == "two-sided":
        return _headed(caption, ["m"], [f"n = {n}" for n in ns], tail, body)
    return _headed(caption, ["m \\ n"], list(map(str, ns)), tail, body)


def _stub(design: Design) -> dict[str, Cell]:
    if design.statistic.samples is None:
        return {"sizes": Cell(design.label)}
    names = "mn"[-len(design.sizes) :]
    return {name: Cell(str(size), size) for name, size in zip(names, design.sizes, strict=True)}


def _alpha_columns_sheet(
    designs: Sequence[Design], alphas: list[Number], tail: str, rule: str
) -> Sheet:
    body = [
        [
            *_stub(design).values(),
            *(c for a in alphas for c in _region_cells(design, a, tail, rule)),
        ]
        for design in designs
    ]
    caption = _caption(designs[0], "", tail, rule)
    return _headed(caption, list(_stub(designs[0])), list(map(_alpha_text, alphas)), tail, body)


def _sidak_cells(design: Design, alphas: list[Number], tail: str, rule: str) -> list[Cell]:
    upper, law, null = tail == "upper", design.law(), Distribution(design)
    extreme = law.high if upper else law.low
    smallest = law.tail(extreme, upper)
    digits = max(2, -1 - math.floor(math.log10(alphas[0])))
    cells = []
    for place, alpha in enumerate(alphas):
        region = null.critical_values(alpha, tail, rule)
        value, level, star = region.upper if upper else region.lower, region.level, ""
        if rule == "nearest":
            following = alphas[place + 1 : place + 2]
            if following and smallest.fraction() > checked_alpha(following[0]).exact:
                value = None
            elif value is None:
                value, level = design.value(extreme), smallest.value
            star = "*" * (place == 0 and smallest.fraction() >= checked_alpha(alpha).exact)
        if value is None:
            cells += [Cell(DASH), Cell(DASH)]
            continue
        cell = _value_cell(design, value, upper)
        cells += [
            Cell(cell.text + star) if star else cell,
            Cell(f"{100 * level:.{digits}f}", 100 * level),
        ]
    return cells


def _sidak_sheet(designs: Sequence[Design], alphas: list[Number], tail: str, rule: str) -> Sheet:
    if tail == "two-sided":
        raise ArgumentError("Sidak's layout shows one tail. For two, read both at alpha/2.")
    first = designs[0]
    caption = _caption(first, ", with true levels in per cent", tail, rule)
    if rule == "nearest":
        caption += (
            " A dash means that the smallest attainable level exceeds the next larger alpha; "
            "otherwise at least the most extreme value is shown. A star means that no level is "
            "below the first alpha."
        )
    else:
        caption += " A dash means that no value rejects."
    return Sheet(
        caption,
        len(_stub(first)),
        list(map(_alpha_text, alphas)),
        list(_stub(first)) + [first.test.symbol, "%"] * len(alphas),
        [[*_stub(d).values(), *_sidak_cells(d, alphas, tail, rule)] for d in designs],
    )


def rows_sheet(rows: Rows, caption: str) -> Sheet:
    """A view's rows as they are. Counts stay text: a spreadsheet would round them."""

    def cell(name: str, kind: str, value: Any) -> Cell:
        if value is None or kind in ("text", "count"):
            return Cell("" if value is None else str(value))
        if name.startswith(("p_", "level", "power")) or name.endswith(("probability", "pvalue")):
            return Cell(probability_text(value, 6), value)
        return Cell(repr(value) if name in _EXACT_COLUMNS else number_text(value), value)

    body = [
        [cell(*c, v) for c, v in zip(rows.columns.items(), row, strict=True)]
        for row in rows.records
    ]
    return Sheet(caption, 0, [], list(rows.columns), body)


# Rounding these could move a value out of its own region.
_EXACT_COLUMNS = ("lower", "upper", "critical_value", "boundary")
