"""Tables for people, and plots."""

import csv
import io
import re

import openpyxl
import pytest
from matplotlib import pyplot
from pytest import approx

import ranktables as rt
from tests import listing

GRID = "table mann_whitney --m 2-4 --n 3-5 --alpha 0.05 --tail lower --layout grid".split()
# Mann and Whitney's lower 5% points.
CELLS = [["2", "-", "-", "0"], ["3", "0", "0", "1"], ["4", "0", "1", "2"]]
READERS = {
    "text": lambda text: [line.split() for line in text.splitlines()[-3:]],
    "csv": lambda text: list(csv.reader(io.StringIO(text)))[2:],
    "markdown": lambda text: [line.strip("| ").split(" | ") for line in text.splitlines()[-3:]],
    "latex": lambda text: [
        line.replace("--", "-").rstrip("\\ ").split(" & ") for line in text.splitlines()[-4:-1]
    ],
    "html": lambda text: [
        re.findall(r">([^<]+)<", row.replace("&ndash;", "-"))
        for row in text.splitlines()
        if '"row"' in row
    ],
}


@pytest.mark.parametrize("format", READERS)
def test_every_format_has_the_cells_and_the_caption(cli, format):
    text = cli(*GRID, "--format", format).out
    assert READERS[format](text) == CELLS
    assert all(
        words in " ".join(text.split()) for words in ("Mann-Whitney", "lower tail", "Reject when U")
    )
    assert text == rt.printed_table("mann_whitney", range(2, 5), range(3, 6), 0.05, "lower").render(
        format
    )
    assert not re.search(r"https?:|src=|href=", text)


def test_a_workbook_holds_numbers(cli, tmp_path):
    assert cli(*GRID, "--output", tmp_path / "table.xlsx").status == 0
    caption, _, *rows = openpyxl.load_workbook(tmp_path / "table.xlsx").active.values
    assert "Reject when U <=" in caption[0]
    assert [list(row[:4]) for row in rows] == [
        [c if c == "-" else int(c) for c in row] for row in CELLS
    ]


def test_printed_decimals_cut_off_the_same_values_as_the_exact_ones():
    counts = listing.null("savage", (6, 7))
    for alpha in (0.01, 0.025, 0.05, 0.1):
        lower, upper = map(float, str(rt.printed_table("savage", 6, 7, alpha)).split()[-2:])
        level = sum(count for value, count in counts.items() if not lower < value < upper) / 1716
        assert level == rt.distribution("savage", 6, 7).critical_values(alpha).level


@pytest.mark.parametrize("tail", ["lower", "upper"])
@pytest.mark.parametrize("test", ["mann_whitney", "savage"])
def test_following_the_grid_of_quantiles_rejects_with_probability_alpha(cli, test, tail):
    asked = f"table {test} --m 3-4 --n 4-5 --alpha 0.1 --kind randomized --layout grid --format csv"
    (caption,), header, *rows = csv.reader(io.StringIO(cli(*asked.split(), "--tail", tail).out))
    sign = 1 if tail == "lower" else -1
    assert header == ["m \\ n", "4", "5"] and f"{'<=' if sign > 0 else '>='} q" in caption
    for m, *cells in rows:
        for n, cell in zip((4, 5), cells, strict=True):
            counts = {sign * float(v): c for v, c in listing.null(test, (int(m), n)).items()}
            q = sign * float(cell)
            last, following = max(v for v in counts if v <= q), min(v for v in counts if v > q)
            size = sum(counts[v] for v in counts if v <= q)
            size += counts[following] * (q - last) / (following - last)
            assert size / sum(counts.values()) == approx(0.1)


@pytest.mark.parametrize(
    "more", [{"layout": "classic"}, {"rule": "nearest"}, {"tail": "two-sided"}]
)
def test_quantiles_take_one_tail_and_the_grid(more):
    with pytest.raises(rt.ArgumentError, match=r"grid layout|one tail"):
        rt.printed_table("mann_whitney", 5, 5, kind="randomized", **more)


def test_a_wide_table_is_split_without_losing_a_column():
    text = str(rt.printed_table("mann_whitney", 20, range(1, 51)))
    assert max(map(len, text.splitlines())) <= 100
    assert re.findall(r"n = (\d+)", text) == [str(n) for n in range(1, 51)]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_distribution_plot_shades_the_rejection_region():
    ax = rt.plot_distribution("mann_whitney", 10, 12, alpha=0.05, tail="lower")
    whole, rejected = ([bar.get_height() for bar in bars] for bars in ax.containers[:2])
    assert (sum(whole), sum(rejected)) == approx((1, 15049 / 323323))
    assert list(ax.lines[0].get_xdata()) == [35]


def test_the_power_plot_has_a_curve_for_each_test():
    options = {"alpha": 0.1, "alternative": "less", "delta": [2.5893, 1], "randomized": True}
    ax = rt.plot_power(["savage", "median"], 4, 4, **options)
    assert [line.get_label() for line in ax.lines[:2]] == ["savage", "median"]
    assert ax.lines[0].get_ydata() == approx([0.1, 0.4288], abs=5e-5)


def test_the_error_plot():
    line = rt.plot_size_error("mann_whitney", [5, 10, 50], methods="normal").lines[-1]
    assert line.get_ydata() == approx([0.00112, 0.00050, 0.00008], abs=5e-6)


@pytest.mark.parametrize(
    "command",
    [
        "distribution savage 6 6",
        "power savage,haga 4 5 --alternative less",
        "error mann_whitney --m 5-8",
    ],
)
def test_the_plot_command_writes_a_picture(cli, tmp_path, command):
    assert cli("plot", *command.split(), "--output", tmp_path / "plot.png").status == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
