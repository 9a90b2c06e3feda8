"""Critical values as a textbook's appendix prints them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ranktables.core.rank_test import m_and_n, sizes_text
from ranktables.core.statistic import Sizes
from ranktables.export.critical import NO_VALUE, caption, rejection_words, stub_cells, value_cell
from ranktables.export.sheets import DASH, Band, Cell, Sheet
from ranktables.lookup.arguments import Number, checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import Distribution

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


def _is_grid(design: Design) -> bool:
    return design.statistic.samples == 2 and not design.test.design_type.matched


def classic_alphas(design: Design, tail: str) -> tuple[float, ...]:
    if _is_grid(design):
        return (0.05,)
    if design.statistic.upper_only:
        return 0.1, 0.05, 0.025, 0.01
    return (0.1, 0.05, 0.02, 0.01) if tail == "two-sided" else (0.05, 0.025, 0.01, 0.005)


def classic_sheets(
    designs: Sequence[Design], alphas: list[Number], tail: str, rule: str
) -> list[Sheet]:
    ends = {d: [_ends(d, alpha, tail, rule) for alpha in alphas] for d in designs}
    shown, levels = _shown(ends, tail), _levels(designs[0], alphas, tail)
    if not _is_grid(designs[0]):
        return [_design_rows(ends, shown, levels, rule)]
    grids = []
    for place in range(len(alphas)):
        level = ", ".join(f"{b.title} = {b.heads[place]}" for b in levels if b.heads[place] != DASH)
        for side in shown.sides:
            values = {design: found[place][side] for design, found in ends.items()}
            alone = _one_side(designs[0], side) if len(shown.sides) > 1 else shown
            grids.append(_grid(values, alone, level, rule))
    return grids


def _ends(design: Design, alpha: Number, tail: str, rule: str) -> Ends:
    null = Distribution(design)
    if tail == "two-sided" or design.statistic.upper_only:
        region = null.critical_values(alpha, tail, rule)
        return region.lower, region.upper
    lower, upper = (null.critical_values(alpha, each, rule) for each in TAILS)
    return lower.lower, upper.upper


def _levels(design: Design, alphas: list[Number], tail: str) -> list[Band]:
    def band(title: str, times: float) -> Band:
        levels = [times * float(checked_alpha(alpha).exact) for alpha in alphas]
        return Band(title, [f"{level:.6g}" if level < 1 else DASH for level in levels])

    if design.statistic.upper_only:
        return [band("alpha", 1)]
    one_sided = 0.5 if tail == "two-sided" else 1
    return [band("one-sided alpha", one_sided), band("two-sided alpha", 2 * one_sided)]


def _sum_of_ends(ends: dict[Design, list[Ends]]) -> str | None:
    """The formula for lower + upper, if one fits the whole table."""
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
    reject = rejection_words(design.test.symbol, TAILS[side])
    if not design.statistic.upper_only:
        reject += f"; a two-sided test also rejects by the table of the {TAILS[1 - side]} tail"
    return Shown((side,), reject)


def _shown(ends: dict[Design, list[Ends]], tail: str) -> Shown:
    first = next(iter(ends))
    symbol = first.test.symbol
    total = None if first.statistic.upper_only else _sum_of_ends(ends)
    if total is None:
        if tail == "two-sided":
            reject = rejection_words(symbol, tail) + "; a one-sided test uses one of the two"
            return Shown((LOWER, UPPER), reject)
        return _one_side(first, TAILS.index(tail))
    side = TAILS.index(tail) if tail in TAILS else UPPER if total == "0" else LOWER
    mirrored = f"-{symbol}" if total == "0" else f"{total} - {symbol}"
    return Shown(
        (side,),
        f"{rejection_words(symbol, TAILS[side])}, or, in the {TAILS[1 - side]} tail, when "
        f"{mirrored} is; a two-sided test rejects in either tail",
    )


def _design_rows(
    ends: dict[Design, list[Ends]], shown: Shown, levels: list[Band], rule: str
) -> Sheet:
    first, note = next(iter(ends)), ""
    stubs = {design: stub_cells(design) for design in ends}
    if first.statistic.samples is None:
        orders = _one_order_each(ends)
        stubs = {d: {"sizes": Cell(sizes_text(sizes))} for sizes, d in orders.items()}
        note = " The order of the sizes makes no difference." * (len(stubs) < len(ends))
    body = [
        [
            *stub.values(),
            *(value_cell(d, pair[side], side == UPPER) for pair in ends[d] for side in shown.sides),
        ]
        for d, stub in stubs.items()
    ]
    stub_names = list(next(iter(stubs.values())))
    names = list(TAILS) if len(shown.sides) > 1 else [first.test.symbol]
    return Sheet(
        caption=caption(first, "", shown.reject, rule) + NO_VALUE + note,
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


def _grid(values: dict[Design, float | None], shown: Shown, level: str, rule: str) -> Sheet:
    upper = shown.sides == (UPPER,)
    cells = {design.sizes: value_cell(design, value, upper) for design, value in values.items()}
    repeats = [(m, n) for m, n in cells if m > n and (n, m) in cells]
    triangle = bool(repeats) and all(cells[m, n] == cells[n, m] for m, n in repeats)
    for sizes in repeats * triangle:
        del cells[sizes]
    ms, ns = (sorted(set(axis)) for axis in zip(*cells, strict=True))
    return Sheet(
        caption=caption(next(iter(values)), f", {level}", shown.reject, rule)
        + NO_VALUE
        + " Where m > n, read the value for n and m." * triangle,
        stub=1,
        header=["m \\ n", *map(str, ns)],
        body=[[Cell(str(m), m), *(cells.get((m, n), Cell("")) for n in ns)] for m in ms],
        dense=True,
    )
