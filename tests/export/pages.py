"""Setting a table on real pages, with the programs that users would use."""

import os
import re
import shutil
import subprocess

import pytest

PREAMBLE = r"\documentclass[a4paper]{article}\usepackage{booktabs,longtable}\begin{document}"
QUIET_CHROMIUM = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-pdf-header-footer"
)


def run(*command, folder):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace", timeout=120
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def pdf_pages(folder):
    return run("pdftotext", "-layout", "page.pdf", "-", folder=folder).split("\f")[:-1]


def latex_pages(table, folder):
    """The text of each page, none of which may run into the margin."""
    source = f"{PREAMBLE}\n{table.render('latex')}\\end{{document}}\n"
    (folder / "page.tex").write_text(source, encoding="utf-8")
    for _ in range(2):  # longtable learns its widths on the first run
        log = run("pdflatex", "-interaction=nonstopmode", "page.tex", folder=folder)
    assert not re.findall("Overfull.*", log)
    return pdf_pages(folder)


def browser_pages(table, folder):
    page = table.render("html").replace("</style>", "@page { size: A4 }</style>")
    (folder / "page.html").write_text(page, encoding="utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    options = [*QUIET_CHROMIUM.split(), *as_root, f"--user-data-dir={folder / 'profile'}"]
    address = (folder / "page.html").as_uri()
    run("chromium", *options, f"--print-to-pdf={folder / 'page.pdf'}", address, folder=folder)
    return pdf_pages(folder)
