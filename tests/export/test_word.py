"""Printed tables and reports as Word documents, read back."""

import re
import sys

import docx
import pytest

import ranktables as rt


def saved(table, folder):
    table.save(folder / "table.docx")
    return docx.Document(folder / "table.docx")


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_the_command_writes_a_real_table_under_its_caption(cli, tmp_path):
    asked = "table signed_rank --n 5,20 --layout classic --output"
    assert cli(*asked.split(), tmp_path / "w.docx").status == 0
    document = docx.Document(tmp_path / "w.docx")
    (table,), (caption,) = document.tables, document.paragraphs
    assert caption.style.name == "Caption" and "Reject when W ≤ the value shown" in caption.text
    assert cells(table) == [
        ["one-sided \N{GREEK SMALL LETTER ALPHA}", "0.05", "0.025", "0.01", "0.005"],
        ["two-sided \N{GREEK SMALL LETTER ALPHA}", "0.1", "0.05", "0.02", "0.01"],
        ["n", *"WWWW"],
        ["5", "0", *"\N{EN DASH}" * 3],
        ["20", "60", "52", "43", "37"],  # McCornack (1965)
    ]
    assert ["tblHeader" in row._tr.xml for row in table.rows] == [True] * 3 + [False] * 2


def test_a_wide_table_is_split_to_fit_the_page(tmp_path):
    document = saved(rt.printed_table("mann_whitney", 20, range(1, 51)), tmp_path)
    heads = [text for table in document.tables for text in cells(table)[0][1::2]]
    assert heads == [f"n = {n}" for n in range(1, 51)]
    page = document.sections[0]
    room = page.page_width - page.left_margin - page.right_margin
    assert all(sum(c.width for c in table.columns) < 1.005 * room for table in document.tables)


def test_a_report_keeps_its_users_words_and_its_figures(tmp_path):
    names = ["alpha <= -1 & <w:b/>", "=SUM(A1) 日本\x07"]
    result = rt.mann_whitney([1, 2, 3, 4], [5, 6, 7, 8])  # 2 of the 70 splits are as extreme
    document = saved(rt.report(dict.fromkeys(names, result)), tmp_path)
    header, *rows = cells(document.tables[0])
    assert [row[0] for row in rows] == [name.rstrip("\x07") for name in names]
    assert {row[header.index("p")] for row in rows} == {"0.029"}
    assert rows[0][header.index("Estimate")] == "\N{MINUS SIGN}4"
    assert any("exact" in note.text for note in document.paragraphs[1:])


def test_a_document_is_not_text(refused):
    assert "add --output table.docx" in refused("table", "sign", "--n", "9", "--format", "docx")
    with pytest.raises(rt.ArgumentError, match="save it to a file"):
        rt.printed_table("sign", n=9).render("docx")


def test_too_many_cells_are_refused(refused, tmp_path):
    asked = "table sign --kind distributions --output"
    assert "at most 20,000 cells" in refused(*asked.split(), tmp_path / "large.docx")


def test_without_the_library_the_error_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(rt.RankTablesError, match=re.escape(".[word]")):
        rt.printed_table("sign", n=9).save(tmp_path / "table.docx")
    assert list(tmp_path.iterdir()) == []
