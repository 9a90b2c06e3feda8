"""How far a row's labels set it apart from the rows of data."""

from __future__ import annotations

import re
from enum import IntEnum

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.grids import LINES_SAMPLED, Distinct
from ranktables.datafiles.numerals import is_missing, looks_numeric

MOST_SUSPECTS = 2000

_TOTALS = (
    "totals?|subtotal|grand total|sum|summe|gesamt|somme|suma|soma|somma|totale|totaal|celkem|"
    "razem|toplam|\u0438\u0442\u043e\u0433\u043e|\u5408\u8a08|\u5408\u8ba1"
)
_WORDS = _TOTALS + (
    "|mean|average|avg|median|std|stdev|st\\.? ?dev|std\\.? dev|standard deviation|standard error|"
    "variance|mittelwert|durchschnitt|moyenne|m[ée]diane|[ée]cart[- ]type|m[ée]dia|mediana|"
    "promedio|gemiddelde|medelv[äa]rde|pr[ůu]m[ěe]r|[śs]rednia|ortalama|"
    "\u0441\u0440\u0435\u0434\u043d\u0435\u0435|\u5e73\u5747\u503c?"
)
_HAS_TOTAL = re.compile(rf"\b(?:{_TOTALS})\b", re.I)
_HAS_WORD = re.compile(rf"\b(?:{_WORDS})\b", re.I)
_IS_WORD = re.compile(rf"(?:{_WORDS})[.:]?", re.I)
_IS_SHORT_WORD = re.compile(r"(?:min|max|minimum|maximum|s\.?d|s\.?e\.?m|count)[.:]?", re.I)


class Mark(IntEnum):
    NONE = 0
    ODD = 1  # a label unlike the rest, or none where the rest have one
    BLANK = 2  # no label on the last rows alone
    FOREIGN = 3  # a word among identifiers that have digits
    WORD = 4
    EXACT_WORD = 5


def names_a_summary(text: str) -> bool:
    return bool(_HAS_WORD.search(text) or _IS_SHORT_WORD.fullmatch(text))


def names_a_total(text: str) -> bool:
    return bool(_HAS_TOTAL.search(text))


def marks_of(column: Distinct, tally: bool) -> Array:
    """For each row, what its cell in this column of labels suggests.

    Where labels recur, "placebo" after "10 mg" and "average" after "low" are levels like the rest.
    So is "Average" among the answers of a `tally`, which can only be summed up by a total.
    """
    codes, texts, _ = column
    uses = np.bincount(codes, minlength=len(texts))
    adjacent = np.bincount(codes[1:][codes[1:] == codes[:-1]], minlength=len(texts))
    opening = codes[: max(len(codes) // 2, 2)][:LINES_SAMPLED]
    usual = [texts[code] for code in opening]
    numbered = 3 * sum(re.search(r"\d", text) is None for text in usual) < len(usual)
    bare = all(map(looks_numeric, usual))
    has_levels = 2 * np.count_nonzero(uses[opening] > 1) > len(opening)
    in_blocks = 3 * adjacent.sum() > len(codes)
    marks = np.zeros(len(texts), np.int8)
    rare = np.flatnonzero((uses > 0) & (uses <= max(len(codes) // 2, 1)))
    if len(rare) > MOST_SUSPECTS:
        rare = np.intersect1d(rare, codes[-MOST_SUSPECTS:])
    for code in rare.tolist():
        text = texts[code]
        is_level = has_levels and uses[code] > 1 and (adjacent[code] or not in_blocks)
        is_foreign = (numbered and not re.search(r"\d", text)) or (bare and text[:2].isalpha())
        if names_a_total(text) if tally else names_a_summary(text):
            word = Mark.EXACT_WORD if _IS_WORD.fullmatch(text) else Mark.WORD
            marks[code] = Mark.NONE if is_level and not is_foreign else word
        elif not text and all(usual):
            marks[code] = Mark.BLANK if (codes[-uses[code] :] == code).all() else Mark.ODD
        elif is_level or is_missing(text) or looks_numeric(text):
            continue
        elif has_levels:
            marks[code] = Mark.ODD
        elif is_foreign:
            marks[code] = Mark.FOREIGN
    found: Array = marks[codes]
    return found
