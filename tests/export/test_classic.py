"""Critical values as a textbook prints them."""

import csv
import io
import re

import pytest

import ranktables as rt
from tests import listing
from tests.export.pages import browser_pages, latex_pages


def classic(test, *args, **options):
    return rt.printed_table(test, *args, layout="classic", **options)


def sheets(table):
    """The caption, the header and the rows of each."""
    parts = (list(csv.reader(io.StringIO(part))) for part in table.render("csv").split("\n\n"))
    return [(caption, header, rows) for (caption,), header, *rows in parts]


def test_the_signed_rank_table_is_the_textbooks():
    table = classic("signed_rank", n=[5, 8, 20, 50])
    ((caption, _, rows),) = sheets(table)
    # As McCornack (1965) tabulates them.
    assert rows == [
        ["5", "0", "-", "-", "-"],
        ["8", "5", "3", "1", "0"],
        ["20", "60", "52", "43", "37"],
        ["50", "466", "434", "397", "373"],
    ]
    assert "W <= the value shown, or, in the upper tail, when n(n+1)/2 - W is" in caption
    assert re.search(r"one-sided alpha +0.05 +0.025 +0.01 +0.005\n", str(table))
    assert re.search(r"two-sided alpha +0.1 +0.05 +0.02 +0.01\n", str(table))


def test_alpha_belongs_to_the_tail_that_is_asked_for():
    (lower,), (both,), (upper,) = (
        sheets(classic("signed_rank", n=20, alpha=alpha, tail=tail))
        for alpha, tail in [(0.025, "lower"), (0.05, None), (0.025, "upper")]
    )
    assert lower == both and upper[1:] == (both[1], [["20", str(210 - 52)]])
    assert "W >= the value shown" in upper[0]


def test_a_symmetric_table_is_one_triangle():
    ((caption, header, rows),) = sheets(classic("mann_whitney", range(4, 7), range(4, 7)))
    assert [header, *rows] == [
        ["m \\ n", "4", "5", "6"],
        ["4", "0", "1", "2"],
        ["5", "", "2", "3"],
        ["6", "", "", "5"],
    ]
    assert "when mn - U is" in caption and "Where m > n" in caption


def test_a_cell_is_left_out_only_if_its_mirror_is_there():
    ((_, _, rows),) = sheets(classic("mann_whitney", [4, 5, 8], [4, 5]))
    assert rows == [["4", "0", "1"], ["5", "", "2"], ["8", "4", "6"]]


@pytest.mark.parametrize("test", ["mann_whitney", "rank_sum", "ansari_bradley", "haga", "savage"])
def test_following_the_caption_gives_the_largest_region_within_alpha(test):
    sizes = [(m, n) for m in (4, 5) for n in (4, 5)]
    tables = sheets(classic(test, [4, 5], [4, 5], 0.2))
    for m, n in sizes:
        counts = {float(value): count for value, count in listing.null(test, (m, n)).items()}
        rejected = set()
        for caption, _, rows in tables:
            cell = float(rows[m - 4][n - 3] or rows[n - 4][m - 3])
            sign = 1 if re.search(r"Reject when \w+ <=", caption) else -1
            rejected |= {value for value in counts if sign * value <= sign * cell}
            if mirror := re.search(r"tail, when (.*?) ?- ?\w+ is", caption):
                total = {"mn": m * n, "m(m+n+1)": m * (m + n + 1), "": 0}[mirror[1]]
                rejected |= {value for value in counts if sign * (total - value) <= sign * cell}
        within = sum(counts.values()) / 10
        assert rejected == {
            value
            for value in counts
            for sign in (1, -1)
            if sum(c for v, c in counts.items() if sign * v <= sign * value) <= within
        }


def test_sizes_in_several_orders_are_one_row():
    ((caption, _, rows),) = sheets(classic("jonckheere", sizes=["2x2x2x2", "3x3x4", "4x3x3"]))
    assert [row[0] for row in rows] == ["4x3x3", "2x2x2x2"] and "order of the sizes" in caption


APPENDIX = {
    "mann_whitney": ({"m": range(1, 21), "n": range(1, 21)}, "127"),
    "signed_rank": ({"n": range(1, 51)}, "373"),
    "spearman": ({"n": range(2, 21)}, "0.569"),
}


@pytest.mark.slow
@pytest.mark.parametrize("set_in_pages", [latex_pages, browser_pages])
@pytest.mark.parametrize("test", APPENDIX)
def test_the_usual_tables_fit_one_page(test, set_in_pages, tmp_path):
    sizes, last_cell = APPENDIX[test]
    (page,) = set_in_pages(classic(test, **sizes), tmp_path)
    assert last_cell in page and "Continued" not in page
