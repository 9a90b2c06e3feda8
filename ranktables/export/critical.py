"""The cells and captions that every layout of critical values shares."""

import re

from ranktables.export.phrases import TAIL_WORDS, critical_text, scores_note
from ranktables.export.sheets import DASH, Cell
from ranktables.lookup.designs import Design

NO_VALUE = " A dash means that no value rejects."


def statistic_caption(design: Design) -> str:
    test = design.test
    ranks = "; N = m + n, and k is a rank" * (
        design.statistic.samples == 2
        and not test.design_type.matched
        and bool(re.search(r"\b[kN]\b", test.definition))
    )
    return f"{test.symbol} is {test.definition}. {test.design_type.sizes_note}{ranks}."


def rejection_words(symbol: str, tail: str) -> str:
    return {
        "lower": f"{symbol} <= the value shown",
        "upper": f"{symbol} >= the value shown",
        "two-sided": f"{symbol} <= lower or {symbol} >= upper",
    }[tail]


def caption(design: Design, what: str, reject: str, rule: str) -> str:
    level = (
        "never above alpha" if rule == "conservative" else "the nearest to alpha, and may exceed it"
    )
    return (
        f"{design.test.title}{scores_note(design)}: critical values{what}. "
        f"{statistic_caption(design)} Reject when {reject}. The true level is {level}. "
        "The table assumes no ties."
    )


def tail_caption(design: Design, what: str, tail: str, rule: str) -> str:
    reject = rejection_words(design.test.symbol, tail)
    return caption(design, f", {TAIL_WORDS[tail]}{what}", reject, rule)


def value_cell(design: Design, value: float | None, upper: bool) -> Cell:
    return Cell(DASH) if value is None else Cell(critical_text(design, value, upper), value)


def stub_cells(design: Design) -> dict[str, Cell]:
    if design.statistic.samples is None:
        return {"sizes": Cell(design.label)}
    names = "mn"[-len(design.sizes) :]
    return {name: Cell(str(size), size) for name, size in zip(names, design.sizes, strict=True)}
