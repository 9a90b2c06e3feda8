"""Critical values laid out as a book would."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from ranktables.core.statistic import STORED_DECIMALS
from ranktables.errors import ArgumentError, one_of
from ranktables.export.classic import classic_alphas, classic_sheets
from ranktables.export.critical import NO_VALUE, stub_cells, tail_caption, value_cell
from ranktables.export.critical import statistic_caption as statistic_caption
from ranktables.export.printed import PrintedTable
from ranktables.export.sheets import DASH, Band, Cell, Sheet, Verbatim
from ranktables.lookup.arguments import Number, checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import RULES, Distribution
from ranktables.lookup.rows import Rows, as_list, selected_designs
from ranktables.lookup.tables import default_file
from ranktables.wording import number_text, probability_text

LAYOUTS = ("grid", "sidak", "classic")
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
    alphas and the nearest rule. `classic` is a textbook's appendix: one value a cell wherever the
    other tail mirrors it, headed by the one- and the two-sided level.
    """
    designs = selected_designs(default_file(), test, m, n, sizes, decimals)
    sidak = one_of("layout", layout, LAYOUTS) == "sidak"
    tail = designs[0].test.checked_tail(tail, default="upper" if sidak else "two-sided")
    rule = one_of("rule", rule or ("nearest" if sidak else "conservative"), RULES)
    if alpha is None and layout == "classic":
        alpha = classic_alphas(designs[0], tail)
    alphas = as_list("alpha", (SIDAK_ALPHAS if sidak else 0.05) if alpha is None else alpha)
    alphas.sort(key=checked_alpha)
    if layout == "classic":
        return PrintedTable(classic_sheets(designs, alphas[::-1], tail, rule))
    if sidak:
        return PrintedTable([_sidak_sheet(designs, alphas, tail, rule)])
    if designs[0].statistic.samples == 2:
        return PrintedTable([_grid_sheet(designs, each, tail, rule) for each in alphas])
    return PrintedTable([_alpha_columns_sheet(designs, alphas, tail, rule)])


def _alpha_text(alpha: Number) -> str:
    return f"alpha = {float(checked_alpha(alpha).exact):.6g}"


def _region_cells(design: Design | None, alpha: Number, tail: str, rule: str) -> list[Cell]:
    sides = (False, True) if tail == "two-sided" else (tail == "upper",)
    if design is None:
        return [Cell("")] * len(sides)
    region = Distribution(design).critical_values(alpha, tail, rule)
    return [value_cell(design, region.upper if upper else region.lower, upper) for upper in sides]


def _headed(
    caption: str, stub: list[str], heads: list[str], tail: str, body: list[list[Cell]]
) -> Sheet:
    caption += NO_VALUE
    paired = tail == "two-sided"
    return Sheet(
        caption=caption,
        stub=len(stub),
        bands=[Band("", heads)] * paired,
        header=stub + (["lower", "upper"] * len(heads) if paired else heads),
        body=body,
    )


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
    caption = tail_caption(designs[0], f", {_alpha_text(alpha)}", tail, rule)
    if tail == "two-sided":
        return _headed(caption, ["m"], [f"n = {n}" for n in ns], tail, body)
    return _headed(caption, ["m \\ n"], list(map(str, ns)), tail, body)


def _alpha_columns_sheet(
    designs: Sequence[Design], alphas: list[Number], tail: str, rule: str
) -> Sheet:
    body = [
        [
            *stub_cells(design).values(),
            *(c for a in alphas for c in _region_cells(design, a, tail, rule)),
        ]
        for design in designs
    ]
    caption = tail_caption(designs[0], "", tail, rule)
    return _headed(
        caption, list(stub_cells(designs[0])), list(map(_alpha_text, alphas)), tail, body
    )


def _sidak_cells(design: Design, alphas: list[Number], tail: str, rule: str) -> list[Cell]:
    upper, law, null = tail == "upper", design.null(), Distribution(design)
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
        cell = value_cell(design, value, upper)
        cells += [
            Cell(cell.text + star) if star else cell,
            Cell(f"{100 * level:.{digits}f}", 100 * level),
        ]
    return cells


def _sidak_sheet(designs: Sequence[Design], alphas: list[Number], tail: str, rule: str) -> Sheet:
    if tail == "two-sided":
        raise ArgumentError("Sidak's layout shows one tail. For two, read both at alpha/2.")
    first = designs[0]
    caption = tail_caption(first, ", with true levels in per cent", tail, rule)
    if rule == "nearest":
        caption += (
            " A dash means that the smallest attainable level exceeds the next larger alpha; "
            "otherwise at least the most extreme value is shown. A star means that no level is "
            "below the first alpha."
        )
    else:
        caption += NO_VALUE
    return Sheet(
        caption=caption,
        stub=len(stub_cells(first)),
        bands=[Band("", list(map(_alpha_text, alphas)))],
        header=list(stub_cells(first)) + [first.test.symbol, "%"] * len(alphas),
        body=[[*stub_cells(d).values(), *_sidak_cells(d, alphas, tail, rule)] for d in designs],
    )


def rows_sheet(rows: Rows, caption: str, users_words: bool = False) -> Sheet:
    """A view's rows as they are. Counts stay text: a spreadsheet would round them."""
    words = Verbatim if users_words else str

    def cell(name: str, kind: str, value: Any) -> Cell:
        if value is None or kind in ("text", "count"):
            return Cell("" if value is None else words(value))
        if name.startswith(("p_", "level", "power")) or name.endswith(("probability", "pvalue")):
            return Cell(probability_text(value, 6), value)
        return Cell(repr(value) if name in _EXACT_COLUMNS else number_text(value), value)

    body = [
        [cell(*c, v) for c, v in zip(rows.columns.items(), row, strict=True)]
        for row in rows.records
    ]
    return Sheet(caption=words(caption), stub=0, header=list(map(words, rows.columns)), body=body)


# Rounding these could move a value out of its own region.
_EXACT_COLUMNS = ("lower", "upper", "critical_value", "boundary")
