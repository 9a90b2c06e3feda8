"""Critical values laid out as a book would."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ranktables.core.rank_test import m_and_n, sizes_text
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.errors import ArgumentError, one_of
from ranktables.export.phrases import (
    critical_text,
    has_groups,
    one_sided_note,
    scores_note,
    serves_one_direction,
    tail_words,
)
from ranktables.export.printed import PrintedTable
from ranktables.export.sheets import DASH, Band, Cell, Sheet, Verbatim
from ranktables.lookup.arguments import Number, checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import RULES, Distribution
from ranktables.lookup.rows import Rows, as_list
from ranktables.lookup.tables import default_file, selected_designs
from ranktables.wording import number_text, probability_text

LAYOUTS = ("grid", "sidak", "classic")
SIDAK_ALPHAS = (0.005, 0.01, 0.025, 0.05)
NO_VALUE = " A dash means that no value rejects."
ANY_ORDER = " The order of the sizes makes no difference."
EACH_PAIR = ". Look up each pair's own value without its sign: the levels allow for all the pairs"
NO_TIES = "The table assumes no ties."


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
    kind: str = "critical_values",
) -> PrintedTable:
    """Critical values for people, with a caption that says when to reject.

    `grid` is m by n for each alpha; it defaults to two-sided, 0.05 and the conservative rule.
    `sidak` puts each value beside its true level; it defaults to the upper tail, Sidak's four
    alphas and the nearest rule. `classic` is a textbook's appendix: one value a cell wherever the
    other tail mirrors it, headed by the one- and the two-sided level.

    `kind="randomized"` gives a `grid` of the interpolated quantiles, by default of the lower tail.
    """
    layout = one_of("layout", layout, LAYOUTS)
    randomized = one_of("kind", kind, ("critical_values", "randomized")) == "randomized"
    if randomized and (layout != "grid" or rule is not None):
        raise ArgumentError("Randomized tests are printed in the grid layout, and take no rule.")
    designs, note = selected_designs(default_file(), test, m, n, sizes, decimals)
    first, sidak = designs[0], layout == "sidak"
    usual_tail = "lower" if randomized else "upper" if sidak else "two-sided"
    tail = first.test.checked_tail(tail, default=usual_tail)
    rule = one_of("rule", rule or ("nearest" if sidak else "conservative"), RULES)
    if alpha is None and layout == "classic":
        alpha = classic_alphas(first, tail)
    alphas = as_list("alpha", (SIDAK_ALPHAS if sidak else 0.05) if alpha is None else alpha)
    alphas.sort(key=checked_alpha)
    if layout == "classic":
        sheets = _classic_sheets(designs, alphas[::-1], tail, rule)
    elif sidak:
        sheets = [_sidak_sheet(designs, alphas, tail, rule)]
    else:
        entries = _quantiles(first, tail) if randomized else _critical_values(first, tail, rule)
        if first.statistic.samples == 2:
            sheets = [_grid_sheet(designs, each, entries) for each in alphas]
        else:
            sheets = [_alpha_columns_sheet(designs, alphas, entries)]
    return PrintedTable(
        [each._replace(caption=f"{each.caption} {note}".strip()) for each in sheets]
    )


# The grid layout.


class Entries(NamedTuple):
    """What a grid holds: one cell or a pair for a design and alpha. `caption` takes its subject."""

    cells: Callable[[Design, Number], list[Cell]]
    paired: bool
    caption: Callable[[str], str]


def _critical_values(first: Design, tail: str, rule: str) -> Entries:
    sides = (False, True) if tail == "two-sided" else (tail == "upper",)

    def cells(design: Design, alpha: Number) -> list[Cell]:
        region = Distribution(design).critical_values(alpha, tail, rule)
        return [_value_cell(design, region.upper if up else region.lower, up) for up in sides]

    return Entries(
        cells, len(sides) > 1, lambda of: _tail_caption(first, of, tail, rule) + NO_VALUE
    )


def _quantiles(first: Design, tail: str) -> Entries:
    def cells(design: Design, alpha: Number) -> list[Cell]:
        quantile = Distribution(design).randomized(alpha, tail).interpolated_quantile
        return [Cell(DASH) if quantile is None else Cell(f"{quantile:z.4f}", quantile)]

    test = first.test
    sign, inwards = (">=", "below") if tail == "upper" else ("<=", "above")
    if first.statistic.is_integer:
        partly = (
            f"At the next integer {inwards} q, reject with probability 1 - its distance from q."
        )
    else:
        partly = (
            f"At the next attainable value {inwards} q, reject with a probability equal to the "
            "share of the step to it that q covers. A dash means that no value always rejects."
        )
    return Entries(
        cells,
        False,
        lambda of: (
            f"{test.title}{scores_note(first)}: interpolated quantiles q of the randomized test, "
            f"{tail_words(test, tail)}{of}. {statistic_caption(first)} Reject when {test.symbol} "
            f"{sign} q. {partly} The true level is exactly alpha.{one_sided_note(test)} {NO_TIES}"
        ),
    )


def _alpha_text(alpha: Number) -> str:
    return f"alpha = {float(checked_alpha(alpha).exact):.6g}"


def _headed(
    caption: str, stub: list[str], heads: list[str], paired: bool, body: list[list[Cell]]
) -> Sheet:
    return Sheet(
        caption=caption,
        stub=len(stub),
        bands=[Band("", heads)] * paired,
        header=stub + (["lower", "upper"] * len(heads) if paired else heads),
        body=body,
    )


def _grid_sheet(designs: Sequence[Design], alpha: Number, entries: Entries) -> Sheet:
    cells = {design.sizes: entries.cells(design, alpha) for design in designs}
    ms, ns = (sorted(set(axis)) for axis in zip(*cells, strict=True))
    blank = [Cell("")] * (1 + entries.paired)
    body = [[Cell(str(m), m), *(c for n in ns for c in cells.get((m, n), blank))] for m in ms]
    caption = entries.caption(f", {_alpha_text(alpha)}")
    if entries.paired:
        return _headed(caption, ["m"], [f"n = {n}" for n in ns], True, body)
    return _headed(caption, ["m \\ n"], list(map(str, ns)), False, body)


def _alpha_columns_sheet(
    designs: Sequence[Design], alphas: list[Number], entries: Entries
) -> Sheet:
    body = [
        [*stub_cells(design).values(), *(c for a in alphas for c in entries.cells(design, a))]
        for design in designs
    ]
    stub, heads = list(stub_cells(designs[0])), list(map(_alpha_text, alphas))
    return _headed(entries.caption(""), stub, heads, entries.paired, body)


# Sidak's layout.


def _sidak_cells(design: Design, alphas: list[Number], tail: str, rule: str) -> list[Cell]:
    upper, null, lookups = tail == "upper", design.null(), Distribution(design)
    extreme = null.high if upper else null.low
    smallest = null.tail(extreme, upper)
    digits = max(2, -1 - math.floor(math.log10(alphas[0])))
    cells = []
    for place, alpha in enumerate(alphas):
        region = lookups.critical_values(alpha, tail, rule)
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
    caption = _tail_caption(first, ", with true levels in per cent", tail, rule)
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


# The cells and captions that every layout shares.


def statistic_words(design: Design) -> str:
    test = design.test
    uses_ranks = is_grid(design) and bool(re.search(r"\b[kN]\b", test.definition))
    words = f"{test.symbol} is {test.definition}" + "; N = m + n, and k is a rank" * uses_ranks
    return words + EACH_PAIR * test.compares_pairs


def statistic_caption(design: Design) -> str:
    return f"{statistic_words(design)}. {design.test.design_type.sizes_note}."


def _rejection_words(symbol: str, tail: str) -> str:
    return {
        "lower": f"{symbol} <= the value shown",
        "upper": f"{symbol} >= the value shown",
        "two-sided": f"{symbol} <= lower or {symbol} >= upper",
    }[tail]


def _caption(design: Design, what: str, reject: str, rule: str) -> str:
    level = (
        "never above alpha" if rule == "conservative" else "the nearest to alpha, and may exceed it"
    )
    return (
        f"{design.test.title}{scores_note(design)}: critical values{what}. "
        f"{statistic_caption(design)} Reject when {reject}. The true level is {level}."
        f"{one_sided_note(design.test)} {NO_TIES}"
    )


def _tail_caption(design: Design, what: str, tail: str, rule: str) -> str:
    reject = _rejection_words(design.test.symbol, tail)
    return _caption(design, f", {tail_words(design.test, tail)}{what}", reject, rule)


def _value_cell(design: Design, value: float | None, upper: bool) -> Cell:
    return Cell(DASH) if value is None else Cell(critical_text(design, value, upper), value)


def stub_cells(design: Design) -> dict[str, Cell]:
    if design.statistic.samples is None:
        return {"sizes": Cell(design.label)}
    names = "mn"[-len(design.sizes) :]
    return {name: Cell(str(size), size) for name, size in zip(names, design.sizes, strict=True)}


# The classic layout, as a textbook's appendix prints it. The web page shares its rules and words.

Ends = tuple[float | None, float | None]  # the lower and the upper critical value
LOWER, UPPER = 0, 1
TAILS = ("lower", "upper")

# What the two ends of a symmetric distribution may add up to. One is printed only after it has
# been checked on every cell of the table.
_SUMS: dict[str, Callable[[int, int], int]] = {
    "0": lambda m, n: 0,
    "mn": lambda m, n: m * n,
    "m(m+n+1)": lambda m, n: m * (m + n + 1),
    "n(n+1)/2": lambda m, n: n * (n + 1) // 2,
    "n": lambda m, n: n,
}


class Shown(NamedTuple):
    """Which ends the table prints, and how to use them."""

    sides: tuple[int, ...]
    reject: str


class ClassicPart(NamedTuple):
    """One sheet of a table, for each alpha if it is a grid. A grid's caption has {levels} in it."""

    sides: tuple[int, ...]
    caption: str


def is_grid(design: Design) -> bool:
    return design.statistic.samples == 2 and has_groups(design)


def classic_alphas(design: Design, tail: str) -> tuple[float, ...]:
    if is_grid(design):
        return (0.05,)
    if design.statistic.upper_only:
        return 0.1, 0.05, 0.025, 0.01
    return (0.1, 0.05, 0.02, 0.01) if tail == "two-sided" else (0.05, 0.025, 0.01, 0.005)


def classic_levels(design: Design, tail: str) -> dict[str, Fraction]:
    """The levels that head a column, as multiples of its alpha."""
    if design.statistic.upper_only:
        return {"one-sided " * serves_one_direction(design.test) + "alpha": Fraction(1)}
    one_sided = Fraction(1, 2 if tail == "two-sided" else 1)
    return {"one-sided alpha": one_sided, "two-sided alpha": 2 * one_sided}


def classic_parts(ends: dict[Design, list[Ends]], tail: str, rule: str) -> list[ClassicPart]:
    first, shown = next(iter(ends)), _shown(ends, tail)
    if not is_grid(first):
        return [ClassicPart(shown.sides, _caption(first, "", shown.reject, rule) + NO_VALUE)]
    grids = [_one_side(first, side) for side in shown.sides] if shown.sides[1:] else [shown]
    return [
        ClassicPart(sides, _caption(first, ", {levels}", reject, rule) + NO_VALUE)
        for sides, reject in grids
    ]


def _classic_sheets(
    designs: Sequence[Design], alphas: list[Number], tail: str, rule: str
) -> list[Sheet]:
    ends = {d: [_ends(d, alpha, tail, rule) for alpha in alphas] for d in designs}
    parts, bands = classic_parts(ends, tail, rule), []
    for title, times in classic_levels(designs[0], tail).items():
        levels = [float(times * checked_alpha(alpha).exact) for alpha in alphas]
        bands.append(Band(title, [f"{level:.6g}" if level < 1 else DASH for level in levels]))
    if not is_grid(designs[0]):
        return [_design_rows(ends, parts[0], bands)]
    grids = []
    for place in range(len(alphas)):
        level = ", ".join(f"{b.title} = {b.heads[place]}" for b in bands if b.heads[place] != DASH)
        for (side,), caption in parts:
            values = {design: found[place][side] for design, found in ends.items()}
            grids.append(_grid(values, side == UPPER, caption.replace("{levels}", level)))
    return grids


def _ends(design: Design, alpha: Number, tail: str, rule: str) -> Ends:
    null = Distribution(design)
    if tail == "two-sided" or design.statistic.upper_only:
        region = null.critical_values(alpha, tail, rule)
        return region.lower, region.upper
    lower, upper = (null.critical_values(alpha, each, rule) for each in TAILS)
    return lower.lower, upper.upper


def _sum_of_ends(ends: dict[Design, list[Ends]]) -> str | None:
    """The formula for lower + upper, if one fits the entire table."""
    largest = max(ends, key=lambda design: design.sizes)
    pairs = [(design, pair) for design, found in ends.items() for pair in found]
    pairs.append((largest, (largest.value(largest.null().low), largest.value(largest.null().high))))

    def fits(total: Callable[[int, int], int], design: Design, pair: Ends) -> bool:
        (m, n), (lower, upper) = m_and_n(design.sizes, design.statistic.samples), pair
        if lower is None or upper is None:
            return lower is upper
        return n is not None and lower + upper == total(m or 0, n)

    return next(
        (name for name, total in _SUMS.items() if all(fits(total, *p) for p in pairs)), None
    )


def _one_side(design: Design, side: int) -> Shown:
    reject = _rejection_words(design.test.symbol, TAILS[side])
    if not design.statistic.upper_only:
        reject += f"; a two-sided test also rejects by the table of the {TAILS[1 - side]} tail"
    return Shown((side,), reject)


def _shown(ends: dict[Design, list[Ends]], tail: str) -> Shown:
    first = next(iter(ends))
    symbol = first.test.symbol
    total = None if first.statistic.upper_only else _sum_of_ends(ends)
    if total is None:
        if tail == "two-sided":
            reject = _rejection_words(symbol, tail) + "; a one-sided test uses one of the two"
            return Shown((LOWER, UPPER), reject)
        return _one_side(first, TAILS.index(tail))
    side = TAILS.index(tail) if tail in TAILS else UPPER if total == "0" else LOWER
    mirrored = f"-{symbol}" if total == "0" else f"{total} - {symbol}"
    return Shown(
        (side,),
        f"{_rejection_words(symbol, TAILS[side])}, or, in the {TAILS[1 - side]} tail, when "
        f"{mirrored} is; a two-sided test rejects in either tail",
    )


def _design_rows(ends: dict[Design, list[Ends]], shown: ClassicPart, levels: list[Band]) -> Sheet:
    first, note = next(iter(ends)), ""
    stubs = {design: stub_cells(design) for design in ends}
    if first.statistic.samples is None:
        orders = _one_order_each(ends)
        stubs = {d: {"sizes": Cell(sizes_text(sizes))} for sizes, d in orders.items()}
        note = ANY_ORDER * (len(stubs) < len(ends))
    body = [
        [
            *stub.values(),
            *(
                _value_cell(d, pair[side], side == UPPER)
                for pair in ends[d]
                for side in shown.sides
            ),
        ]
        for d, stub in stubs.items()
    ]
    stub_names = list(next(iter(stubs.values())))
    names = list(TAILS) if len(shown.sides) > 1 else [first.test.symbol]
    return Sheet(
        caption=shown.caption + note,
        stub=len(stub_names),
        bands=levels,
        header=stub_names + names * len(ends[first]),
        body=body,
        dense=True,
    )


def _one_order_each(ends: dict[Design, list[Ends]]) -> dict[Sizes, Design]:
    """Sizes that come in several orders with the same values are listed once, largest first."""
    falling = {design: tuple(sorted(design.sizes, reverse=True)) for design in ends}
    kept = {sizes: design for design, sizes in falling.items()}
    if len(kept) == len(ends) or any(ends[d] != ends[kept[sizes]] for d, sizes in falling.items()):
        kept = {design.sizes: design for design in ends}
    return dict(sorted(kept.items(), key=lambda item: (len(item[0]), item[0])))


def _grid(values: dict[Design, float | None], upper: bool, caption: str) -> Sheet:
    cells = {design.sizes: _value_cell(design, value, upper) for design, value in values.items()}
    repeats = [(m, n) for m, n in cells if m > n and (n, m) in cells]
    triangle = bool(repeats) and all(cells[m, n] == cells[n, m] for m, n in repeats)
    for sizes in repeats * triangle:
        del cells[sizes]
    ms, ns = (sorted(set(axis)) for axis in zip(*cells, strict=True))
    return Sheet(
        caption=caption + " Where m > n, read the value for n and m." * triangle,
        stub=1,
        header=["m \\ n", *map(str, ns)],
        body=[[Cell(str(m), m), *(cells.get((m, n), Cell("")) for n in ns)] for m in ms],
        dense=True,
    )
