"""Sheets as text, Markdown, LaTeX, HTML and CSV."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Iterable

from ranktables.export.sheets import Cell, Sheet

TEXT_WIDTH = 100
LATEX_WIDTH = 72  # what fits the default article page in \small
HTML_WIDTH = 104  # what fits A4 and Letter at the print size below

DASH = "-"


def as_text(sheets: list[Sheet]) -> str:
    parts = []
    for sheet in sheets:
        if sheet.caption:
            parts.append(textwrap.fill(sheet.caption, TEXT_WIDTH))
        for block in sheet.blocks(TEXT_WIDTH):
            widths = block.widths()
            lines = [_aligned(block.header, widths), "-" * (sum(widths) + 2 * len(widths) - 2)]
            if block.groups:
                starts = range(block.stub, len(widths), block.span)
                spans = [widths[: block.stub], *(widths[i : i + block.span] for i in starts)]
                lines.insert(
                    0, _aligned(["", *block.groups], [sum(s) + 2 * len(s) - 2 for s in spans])
                )
            lines += [_aligned((cell.text for cell in row), widths) for row in block.body]
            parts.append("\n".join(lines))
    return "\n\n".join(parts) + "\n"


def _aligned(texts: Iterable[str], widths: list[int]) -> str:
    return "  ".join(text.rjust(width) for text, width in zip(texts, widths, strict=True)).rstrip()


def as_markdown(sheets: list[Sheet]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*\[\]|&]|<(?![= ])|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))

    def line(texts: Iterable[str]) -> str:
        return "| " + " | ".join(map(escaped, texts)) + " |"

    parts = []
    for sheet in sheets:
        lines = [line(sheet.flat_header()), "|" + " ---: |" * len(sheet.header)]
        lines += [line(cell.text for cell in row) for row in sheet.body]
        parts += [escaped(sheet.caption), "\n".join(lines)]
    return "\n\n".join(filter(None, parts)) + "\n"


_LATEX = {
    "<=": r"$\le$",
    ">=": r"$\ge$",
    "alpha": r"$\alpha$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}


def _latex(text: str) -> str:
    if text == DASH:
        return "--"
    text = re.sub("|".join(map(re.escape, _LATEX)), lambda found: _LATEX[found[0]], text)
    return re.sub(r"(?<![\w.])-(?=\d)", "$-$", text)


def as_latex(sheets: list[Sheet]) -> str:
    def line(texts: Iterable[str]) -> str:
        return " & ".join(map(_latex, texts)) + r" \\"

    lines = [r"% Needs \usepackage{booktabs,longtable}"]
    for sheet in sheets:
        for place, block in enumerate(sheet.blocks(LATEX_WIDTH)):
            head = [r"\toprule"]
            if block.groups:
                span, starts = block.span, range(block.stub + 1, len(block.header) + 1, block.span)
                cells = [rf"\multicolumn{{{span}}}{{c}}{{{_latex(g)}}}" for g in block.groups]
                head.append(" & ".join([""] * block.stub + cells) + r" \\")
                head.append("".join(rf"\cmidrule(lr){{{i}-{i + span - 1}}}" for i in starts))
            head += [line(block.header), r"\midrule"]
            caption = (
                r"\caption[]{Continued.} \\"
                if place
                else rf"\caption{{{_latex(block.caption)}}} \\"
            )
            # A view's rows have no stub to repeat, so they shrink where others split.
            wide = sum(width + 2 for width in block.widths()) > LATEX_WIDTH
            size = r"\scriptsize" if wide and not block.stub else r"\small"
            lines += [
                r"\addtocounter{table}{-1}" * (place > 0)
                + rf"{{{size}\setlength{{\tabcolsep}}{{4pt}}",
                rf"\begin{{longtable}}{{{'r' * len(block.header)}}}",
                *[
                    caption,
                    *head,
                    r"\endfirsthead",
                    *head,
                    r"\endhead",
                    r"\bottomrule",
                    r"\endfoot",
                ],
                *(line(cell.text for cell in row) for row in block.body),
                r"\end{longtable}}",
            ]
    return "\n".join(lines) + "\n"


_STYLE = """
body { font: 15px/1.4 Georgia, serif; color: #111; background: #fff; margin: 2em auto;
  max-width: 58em; padding: 0 1em; }
section { margin-bottom: 2.5em; overflow-x: auto; }
table { border-collapse: collapse; margin: 1em 0; border-block: 2px solid; font-size: 0.93em;
  font-family: system-ui, sans-serif; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15em 0.55em; text-align: right; white-space: nowrap; }
thead tr:last-child th { border-bottom: 1px solid; }
th[colspan] { text-align: center; }
tbody tr:nth-child(5n) > * { border-bottom: 1px solid #ccc; }
tr { break-inside: avoid; }
@page { margin: 16mm; }
@media print {
  body { font-size: 9.5pt; margin: 0; padding: 0; max-width: none; }
  section { overflow: visible; }
  section + section { break-before: page; }
  table { font-size: 8pt; }
  table + table { break-inside: avoid; }
  p { break-after: avoid; }
}
"""


def _html(text: str) -> str:
    if text == DASH:
        return "&ndash;"
    marked = html.escape(text).replace("&lt;=", "&le;").replace("&gt;=", "&ge;")
    return re.sub(r"\balpha\b", "&alpha;", marked)


def html_tables(sheets: list[Sheet]) -> str:
    lines = []
    for sheet in sheets:
        lines.append(f"<section><p>{_html(sheet.caption)}</p>")
        for block in sheet.blocks(HTML_WIDTH):
            lines.append("<table><thead>")
            if block.groups:
                groups = "".join(
                    f'<th colspan="{block.span}">{_html(g)}</th>' for g in block.groups
                )
                lines.append(f'<tr><td colspan="{block.stub}"></td>{groups}</tr>')
            header = "".join(f'<th scope="col">{_html(name)}</th>' for name in block.header)
            lines.append(f"<tr>{header}</tr></thead><tbody>")
            for row in block.body:
                stub = "".join(f'<th scope="row">{_html(c.text)}</th>' for c in row[: block.stub])
                cells = "".join(f"<td>{_html(c.text)}</td>" for c in row[block.stub :])
                lines.append(f"<tr>{stub}{cells}</tr>")
            lines.append("</tbody></table>")
        lines.append("</section>")
    return "\n".join(lines)


def as_html(sheets: list[Sheet]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_html(sheets[0].caption.split('. ')[0])}</title>\n"
        f"<style>{_STYLE}</style></head>\n"
        f"<body>\n{html_tables(sheets)}\n</body></html>\n"
    )


def _csv_field(cell: Cell) -> object:
    if cell.number is not None:
        return cell.number
    # A spreadsheet would run such text as a formula.
    runs = cell.text != DASH and cell.text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return "'" * runs + cell.text


def as_csv(sheets: list[Sheet]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for place, sheet in enumerate(sheets):
        writer.writerows([[]] * (place > 0) + [[sheet.caption]] * bool(sheet.caption))
        writer.writerow(sheet.flat_header())
        writer.writerows(map(_csv_field, row) for row in sheet.body)
    return text.getvalue()


RENDERERS: dict[str, Callable[[list[Sheet]], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
    "html": as_html,
    "csv": as_csv,
}
