"""Sheets as LaTeX, sized for the standard classes' narrowest page."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ranktables.export.fitting import Fitted, fitted
from ranktables.export.sheets import Cell, Sheet
from ranktables.export.tex_text import font_setup, printed_width, tex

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
    whole = sheet.dense and _dense_setting(sheet)
    for place, block in enumerate([sheet] if whole else sheet.blocks(SMALL_CHARACTERS)):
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


def _worded(whole: Sheet) -> list[str]:
    chosen, fit = _worded_setting(whole)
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
