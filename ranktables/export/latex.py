"""Sheets as LaTeX, sized for the standard classes' narrowest page."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ranktables.export.sheets import (
    DASH,
    Cell,
    Fitted,
    Sheet,
    Verbatim,
    display_width,
    fitted,
    pieces,
    with_minus_signs,
    with_symbols,
)

PAGE_WIDTH, PAGE_HEIGHT = 343, 550  # in points: just inside `article` at 10 pt, on A4 or Letter
SMALL_CHARACTERS = 72  # what fits that width in \small
CAPTION_LINES = 11  # with the head and the rules


class Type(NamedTuple):
    """In points: the size of the letters, the distance between lines, and a digit's width."""

    size: int
    leading: float
    digit: float

    @property
    def page(self) -> float:
        return PAGE_WIDTH / self.digit

    def command(self, gap: float) -> str:
        return (
            rf"\fontsize{{{self.size}}}{{{self.leading}}}\selectfont"
            rf"\setlength{{\tabcolsep}}{{{gap * self.digit / 2:.2f}pt}}"
            r"\setlength{\LTcapwidth}{\linewidth}"
        )


TYPES = (Type(9, 11, 4.63), Type(8, 9, 4.26), Type(7, 8, 3.99))
GAP, TIGHTEST_GAP = 1.5, 0.9  # between columns, in digits


def as_latex(sheets: list[Sheet]) -> str:
    lines = [r"% Needs \usepackage{booktabs,longtable}"]
    for sheet in sheets:
        lines += _worded(sheet) if sheet.worded else _in_blocks(sheet)
    return "\n".join(lines) + "\n"


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _longtable(
    setup: str, columns: str, caption: str, head: list[str], rest: list[str]
) -> list[str]:
    table = [
        rf"\begin{{longtable}}{{{columns}}}",
        caption,
        *[r"\toprule", *head, r"\midrule", r"\endfirsthead"],
        *[r"\toprule", *head, r"\midrule", r"\endhead"],
        *[r"\bottomrule", r"\endfoot"],
        *rest,
        r"\end{longtable}}",
    ]
    return [setup, *font_setup("".join(table)), *table]


def _bands(block: Sheet) -> Iterator[str]:
    span, stub = block.span, block.stub
    for band in block.bands:
        title = (
            [rf"\multicolumn{{{stub}}}{{r}}{{{tex(band.title)}}}"] if band.title else [""] * stub
        )
        place = "c" if span > 1 else "r"
        yield _line(
            title + [rf"\multicolumn{{{span}}}{{{place}}}{{{tex(head)}}}" for head in band.heads]
        )
    if block.bands:
        starts = range(stub + 1, len(block.header) + 1, span)
        yield "".join(rf"\cmidrule(lr){{{i}-{i + span - 1}}}" for i in starts)


def _dense_setting(block: Sheet) -> str | None:
    """The largest type that keeps it to a page, or failing that to the page's width."""
    widths = block.widths()
    gaps = {each: (each.page - sum(widths)) / len(widths) for each in TYPES}
    narrow = [each for each in TYPES if gaps[each] >= TIGHTEST_GAP]
    short = [t for t in narrow if t.leading * (len(block.body) + CAPTION_LINES) <= PAGE_HEIGHT]
    chosen = next(iter(short or narrow), None)
    return chosen and chosen.command(min(gaps[chosen], 3))


def _in_blocks(sheet: Sheet) -> Iterator[str]:
    entire = sheet.dense and _dense_setting(sheet)
    for place, block in enumerate([sheet] if entire else sheet.blocks(SMALL_CHARACTERS)):
        # A view's rows have no stub to repeat, so they shrink where others split.
        wide = sum(width + 2 for width in block.widths()) > SMALL_CHARACTERS
        size = r"\scriptsize" if wide and not block.stub else r"\small"
        setting = (sheet.dense and _dense_setting(block)) or size + r"\setlength{\tabcolsep}{4pt}"
        yield from _longtable(
            r"\addtocounter{table}{-1}" * (place > 0) + "{" + setting,
            "r" * len(block.header),
            r"\caption[]{Continued.} \\" if place else rf"\caption{{{tex(block.caption)}}} \\",
            [*_bands(block), _line(map(tex, block.header))],
            [_line(tex(cell.text) for cell in row) for row in block.body],
        )


def _worded_setting(sheet: Sheet) -> tuple[Type, Fitted]:
    """The largest type if nothing must wrap in it; the smallest if the names need it."""
    large, middle, small = (fitted(sheet, each.page, printed_width, GAP) for each in TYPES)
    if large.widths == small.widths and _fits(large, TYPES[0]):
        return TYPES[0], large
    if _fits(middle, TYPES[1]) and middle.sheet.stub >= min(2, small.sheet.stub):
        return TYPES[1], middle
    return TYPES[2], small


def _fits(fit: Fitted, chosen: Type) -> bool:
    return sum(fit.widths) + GAP * (len(fit.widths) - 1) <= chosen.page + 1e-9


def _worded(entire: Sheet) -> list[str]:
    chosen, fit = _worded_setting(entire)
    sheet, count = fit.sheet, len(fit.widths)

    def cell(each: Cell, width: float) -> str:
        text, _, mark = each
        if printed_width(text) <= width:
            return tex(text) + rf"\rlap{{\textsuperscript{{{tex(mark)}}}}}" * bool(mark)
        share = rf"{width / chosen.page:.3f}\linewidth"
        return (
            rf"\parbox[t]{{{share}}}{{\raggedright\hangindent=0.5em {tex(text, width - 1)}\strut}}"
        )

    def across(source: str) -> str:
        box = rf"\parbox[t]{{\linewidth}}{{\raggedright {source}\strut}}"
        return rf"\multicolumn{{{count}}}{{@{{}}l@{{}}}}{{\rlap{{{box}}}}} \\"

    rest = [
        r"\bottomrule\addlinespace[2pt]",
        *(across(tex(note, chosen.page)) for note in sheet.notes),
    ]
    rest.append(r"\endlastfoot")
    for place, row in enumerate(sheet.body):
        if place in fit.headings:
            heading = across(r"\itshape " + tex(fit.headings[place], chosen.page))
            rest += [*[r"\addlinespace"] * (place > 0), heading + "*"]
        rest.append(_line(map(cell, row, fit.widths)))
    gap = min(GAP, (chosen.page - sum(fit.widths)) / (count - 1))
    return _longtable(
        "{"
        + chosen.command(max(gap, TIGHTEST_GAP))
        + r"\setlength{\LTleft}{0pt}\setlength{\LTright}{0pt}",
        rf"@{{\extracolsep{{\fill}}}}{'l' * sheet.stub}{'r' * (count - sheet.stub)}@{{}}",
        rf"\caption{{\raggedright {tex(sheet.caption, chosen.page - 12)}}} \\",
        [_line(map(cell, map(Cell, sheet.header), fit.widths))],
        rest,
    )


# Any text as LaTeX source that prints it, and about how wide it prints.

_SMALL_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_CAPITAL_GREEK = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega"
)
_GREEK = {
    chr(first + place): f"${name}$" if len(name) == 1 else f"$\\{name}$"
    for first, names in ((0x3B1, _SMALL_GREEK), (0x391, _CAPITAL_GREEK))
    for place, name in enumerate(names.split())
}
_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{NOT EQUAL TO}": r"$\ne$",
    "\N{ALMOST EQUAL TO}": r"$\approx$",
    "\N{INFINITY}": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
    "\N{SUPERSCRIPT MINUS}": "$^-$",
    "\N{SUPERSCRIPT PLUS SIGN}": "$^+$",
    "\N{DAGGER}": r"\dag{}",
    "\N{DOUBLE DAGGER}": r"\ddag{}",
    "\N{SECTION SIGN}": r"\S{}",
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}
_IN_GREEK = "[\u0370-\u03ff\u1f00-\u1fff]"
# A Greek letter alone is a symbol. A Greek word is left to the document's own fonts.
_SPECIAL = re.compile(
    f"[{re.escape(''.join(_SIGNS))}]|(?<!{_IN_GREEK})[{''.join(_GREEK)}](?!{_IN_GREEK})"
)
_ONLY_IN_T1 = re.compile(
    r"[ĄąĘęĮįŲųǪǫÐðÞþĐđŊŋ«»„\u201a\u2039\u203a\u02db]|\\textquotedbl"
)  # fmt: skip
_LATIN = re.compile(
    "[\x00-\u0125\u0128-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u0165\u0168-\u017e]"
)


def tex(text: str, width: float | None = None) -> str:
    """With a `width`, any word that is wider may break."""
    if isinstance(text, Verbatim):
        text = unicodedata.normalize("NFC", text)
    elif text == DASH:
        return "--"
    else:
        text = with_minus_signs(with_symbols(text))
    words = [[w] if width is None else pieces(w, width, printed_width) for w in text.split(" ")]
    source = " ".join(r"\allowbreak{}".join(map(_escaped, word)) for word in words)
    # After the \\ that ends the row above, [ or * would be read as its option.
    return "{}" * source.startswith(("[", "*")) + source


def _escaped(text: str) -> str:
    source = _SPECIAL.sub(lambda found: _SIGNS.get(found[0]) or _GREEK[found[0]], text)
    return re.sub(r"([-',])(?=\1)", r"\1{}", source)  # a pair would be set as one sign


def font_setup(source: str) -> list[str]:
    """Lines without which pdfLaTeX would stop at some character of this source.

    They change nothing for XeLaTeX or LuaLaTeX, nor for characters that the document has set up.
    """
    lines = []
    if _ONLY_IN_T1.search(source):
        lines.append(r"\ifdefined\Umathcode\else\fontencoding{T1}\selectfont\fi")
    if foreign := sorted(set(_LATIN.sub("", source))):
        lines += [
            "% Characters without a font print as code points: use LuaLaTeX and a font with them.",
            r"\def\standin#1#2{\ifcsname u8:\detokenize{#1}\endcsname\else",
            r"  \expandafter\def\csname u8:\detokenize{#1}\endcsname{#2}\fi}%",
            *(
                rf"\standin{{{sign}}}{{{_GREEK.get(sign) or f'[{ord(sign):04X}]'}}}%"
                for sign in foreign
            ),
        ]
    return lines


def printed_width(text: str) -> float:
    """In Computer Modern, erring on the wide side."""
    return sum(map(_sign_width, text))


def _sign_width(sign: str) -> float:
    if sign in " .,:;!'|[]il":
        return 0.67
    if sign in "MWÆŒ\N{EM DASH}\N{PER MILLE SIGN}":
        return 2.1
    if sign in "mw%@#&+-<=>æœ" or (sign.isupper() and _LATIN.match(sign)):
        return 1.67
    if _LATIN.match(sign):
        return 1.0 if sign.isdigit() else 1.12
    if sign in _SIGNS or sign in _GREEK or "\u2010" <= sign <= "\u20ac":
        return 1.67
    return 6 + display_width(sign) / 2  # as wide as its stand-in
