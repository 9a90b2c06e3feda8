"""What a workbook's XML says besides its values: formulas, errors, merges and hidden rows."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ranktables.datafiles.grids import Spot

UNCALCULATED = "a formula with no saved result"

_REFERENCE = re.compile(r"([A-Z]+)(\d+)")
_COLUMN_RANGE = re.compile(r"(?<![!\w$'])\$?([A-Z]+)\$?(\d+):\.?\$?\1\$?(\d+)")
_TELLING = re.compile(rb'<(?:\w+:)?f[ >/]|t=.e["\']|hidden=.[1t]|>-?\d{16,}<|mergeCell ')
_LONG_WHOLE = re.compile(r"-?\d{16,300}")


@dataclass
class Markup:
    """Of one sheet. `overrides` replace what the reader of values would give."""

    height: int = 0
    width: int = 0
    overrides: dict[Spot, object] = field(default_factory=dict)
    merges: list[tuple[Spot, Spot]] = field(default_factory=list)
    aggregates: set[Spot] = field(default_factory=set)
    zero_formulas: set[Spot] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _spot(reference: str) -> Spot:
    letters, digits = _REFERENCE.findall(reference)[0]
    return int(digits) - 1, _column(letters)


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _ended(xml: bytes) -> Iterator[tuple[str, Element]]:
    return ((_name(element), element) for _, element in ElementTree.iterparse(io.BytesIO(xml)))


def _sums_up_its_column(formula: str, spot: Spot) -> bool:
    ranges = _COLUMN_RANGE.findall(formula)
    return any(_column(c) == spot[1] and int(a) < int(b) <= spot[0] for c, a, b in ranges)


def xlsx_markup(archive: zipfile.ZipFile, sheet: str) -> Markup:
    book = archive.read("xl/workbook.xml")
    sheets = (_attributes(element) for name, element in _ended(book) if name == "sheet")
    link = next(each["id"] for each in sheets if each["name"] == sheet)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    xml = archive.read(posixpath.join("/xl", target).lstrip("/"))
    markup = Markup()
    if filled := re.findall(rb' r="([A-Z]+)\d+"[^>/]*>', xml):
        markup.width = max(_column(letters.decode()) for letters in set(filled)) + 1
        last = max(xml.rfind(b"v>"), xml.rfind(b"is>"))
        markup.height = int((re.findall(rb' r="[A-Z]*(\d+)"', xml[:last][-50_000:]) or [1])[-1])
    if _TELLING.search(xml):
        formulas = _scan_xlsx(xml, markup)
        # Programs that write formulas without calculating them store 0, and ask for a calculation.
        calculated = {column for (_, column), value in formulas.items() if value != "0"}
        zeros = {spot for spot in formulas if spot[1] not in calculated}
        if re.search(rb'fullCalcOnLoad="(1|true)"', book):
            markup.overrides |= dict.fromkeys(zeros, UNCALCULATED)
        elif not calculated:
            markup.zero_formulas = zeros
    return markup


def _scan_xlsx(xml: bytes, markup: Markup) -> dict[Spot, str]:
    """Fills in the markup, and returns what is stored for each formula."""
    formulas, shared, row = {}, set(), -1
    for name, element in _ended(xml):
        hidden = element.get("hidden") in ("1", "true")
        if name == "mergeCell":
            corners = element.attrib["ref"].split(":")
            markup.merges.append((_spot(corners[0]), _spot(corners[-1])))
        elif name == "col" and hidden:
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            markup.hidden_columns.update(range(first - 1, min(last, markup.width)))
        if name != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        markup.hidden_rows.update([row] * hidden)
        for cell in element:
            column = _spot(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
            parts = {_name(part): part for part in cell}
            spot, kind = (row, column), cell.get("t", "n")
            value = (parts["v"].text or "") if "v" in parts else ""
            if kind == "e":
                markup.overrides[spot] = value
            elif kind == "n" and _LONG_WHOLE.fullmatch(value):
                markup.overrides[spot] = int(value)
            if "f" not in parts:
                continue
            formulas[spot], text, family = value, parts["f"].text or "", parts["f"].get("si")
            if not value and kind == "n" and '""' not in text:
                markup.overrides[spot] = UNCALCULATED
            if _sums_up_its_column(text, spot) or (family and family in shared):
                markup.aggregates.add(spot)
                shared.add(family)
        element.clear()
    return formulas


def ods_markups(archive: zipfile.ZipFile) -> dict[str, Markup]:
    markups, markup, row, columns = {}, Markup(), 0, 0
    for name, element in _ended(archive.read("content.xml")):
        if name not in ("table", "table-column", "table-row"):
            continue
        given = _attributes(element)
        hidden = given.get("visibility", "visible") != "visible"
        if name == "table":
            markups[given.get("name", "")], markup, row, columns = markup, Markup(), 0, 0
        elif name == "table-column":
            first, columns = columns, columns + int(given.get("number-columns-repeated", 1))
            markup.hidden_columns.update(range(first, min(columns, 2**14)) if hidden else ())
        else:
            repeats = int(given.get("number-rows-repeated", 1))
            if _scan_ods_row(element, row, markup):
                markup.height = row + repeats
                markup.hidden_rows.update(range(row, min(row + repeats, 2**20)) if hidden else ())
            row += repeats
        element.clear()
    return markups


def _scan_ods_row(cells: Element, row: int, markup: Markup) -> bool:
    """Whether the row holds anything."""
    column, filled = 0, False
    for cell in cells:
        given, spot = _attributes(cell), (row, column)
        column += int(given.get("number-columns-repeated", 1))
        if not (len(cell) or given.keys() & {"value-type", "formula"}):
            continue
        filled, markup.width = True, max(markup.width, column)
        down, across = (int(given.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            markup.merges.append((spot, (row + down - 1, spot[1] + across - 1)))
        if given.get("value-type") == "error":
            markup.overrides[spot] = "".join(cell.itertext())
        elif _LONG_WHOLE.fullmatch(given.get("value", "")):
            markup.overrides |= {(row, c): int(given["value"]) for c in range(spot[1], column)}
        elif "formula" in given and not ("value-type" in given or len(cell)):
            markup.overrides[spot] = UNCALCULATED
        if _sums_up_its_column(given.get("formula", ""), spot):
            markup.aggregates.add(spot)
    return filled
