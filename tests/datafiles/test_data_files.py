"""Files as people save them give the same result as the clean file, or say what is wrong."""

import csv
import gzip
import io
import json
import os

import openpyxl
import pytest

from tests.conftest import process
from tests.datafiles.writing import ods, xls, xlsx

A, B = [1.5, 2.25, 3.5, 4.5, 5.5], [10.5, 11.5, 12.5, 40.5, 50.5, 60.5]
ROWS = [("blé", v) for v in A] + [("maïs", v) for v in B]
LONG = "feed,weight\n" + "".join(f"{group},{value}\n" for group, value in ROWS)
WIDE = "blé,maïs\n" + "".join(f"{a},{b}\n" for a, b in zip([*A, ""], B, strict=True))
NAMED = "--value", "weight", "--group", "feed"


@pytest.fixture
def result(cli):
    def run(*arguments, test="mann_whitney"):
        done = cli("test", test, *arguments, "--format", "json")
        assert (done.status, done.err) == (0, "")
        return json.loads(done.out)[0]

    return run


def assert_clean(found):
    names = "x", "y", "sizes", "statistic", "exact_pvalue", "estimate"
    assert [found[name] for name in names] == ["blé", "maïs", "5x6", 0, "1/231", -23]


VARIANTS = {
    "clean": LONG,
    **{name: LONG.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le")},
    "windows": LONG.replace("\n", "\r\n"),
    "old mac": LONG.replace("\n", "\r"),
    "tabs": LONG.replace(",", "\t"),
    "spaces": LONG.replace(",", "   "),
    "decimal commas": LONG.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "feed,weight\n"
    + "".join(f'{g},"{str(v).replace(".", ",")}"\n' for g, v in ROWS),
    "declared separator": "sep=|\n" + LONG.replace(",", "|"),
    "full-width digits": LONG.replace("2.25", "\uff12\uff0e\uff125"),
    "title": "Trial 7, spring 2024\n\n" + LONG,
    "blank rows": LONG.replace("\n", "\n\n,\n"),
    "untidy header": LONG.replace("feed,weight", " FEED , Weight "),
    "workbook": xlsx([["Trial"], [], ["Feed", "weight "], *ROWS]),
    "old workbook": xls([["feed", "weight"], *ROWS]),
    "open document": ods([["feed", "weight"], *ROWS]),
    "gzip": gzip.compress(LONG.encode()),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_long_files(result, saved, name):
    assert_clean(result(saved(VARIANTS[name]), *NAMED))


def test_wide_files_with_columns_of_unequal_length(result, saved):
    assert_clean(result(saved(WIDE), "--columns", "BLÉ", "maïs"))
    assert_clean(result(saved(WIDE)))
    assert result(saved(WIDE), "--columns", "maïs", "blé")["statistic"] == 30


def test_standard_input():
    done = process(
        "test", "mann_whitney", "-", *NAMED, "--format", "json", input=LONG, encoding="utf-8"
    )
    assert_clean(json.loads(done.stdout)[0])


def test_missing_cells_are_dropped_and_counted(cli, result, saved):
    path = saved(LONG + "blé,\nmaïs,NA\n")
    assert_clean(result(path, *NAMED))
    assert "2 missing values dropped" in cli("test", "mann_whitney", path, *NAMED).out


def test_a_pair_with_an_empty_cell_is_dropped_whole(result, saved):
    found = result(
        saved("a,b\n0.825,0.775\n,9\n0.5,0.55\n3,1\n"), "--columns", "a", "b", test="signed_rank"
    )
    assert (found["n"], found["statistic"], found["dropped"]) == (3, 4.5, 1)


def test_groups_are_taken_in_the_order_given(result, saved):
    path = saved("dose,y\nhigh,5\nlow,1\nmid,3\nlow,2\nhigh,6\nmid,4\n")
    options = "--value y --group dose --groups low mid high --alternative increasing".split()
    assert result(path, *options, test="jonckheere")["exact_pvalue"] == "1/90"


def test_typed_values(result):
    x = "39.4 39.6 39.8 40.2 40.9 40.9 41.4 41.8 43.6"
    assert result("--x", x, "--cdf", "norm", "40", "1.15", test="riedwyl_v")["statistic"] == -14
    assert (
        result("--x", "11 39 67", "--y", "58 95 112 130", "--alternative", "less")["exact_pvalue"]
        == "2/35"
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (LONG + "oats,3\n", ['line 13: "oats" in column "feed"', "--groups"]),
        (LONG + "blé,12..5\n", ['line 13: "12..5" in column "weight" is not a number']),
        ('feed,weight\na,"1,234"\nb,5\n', ['line 2: "1,234" in column "weight"', "--decimal"]),
        (LONG + "blé,1,5\n", ["line 13", "column 3"]),
        (LONG.replace("weight", "mass"), ['no column "weight"', '"mass"']),
        ("feed,weight\n", ["no rows"]),
        ("", ["empty"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), ["is an image"]),
        (bytes(range(256)), ["not a text file"]),
        (b"PK\x03\x04 broken", ["not a readable xlsx"]),
        (xlsx([["feed", "weight"], ["a", 1], ["b", "=1+1"]]), ["line 3", "formula"]),
    ],
    ids=range(11),
)
def test_what_is_in_doubt_gets_a_message(refused, saved, content, words):
    line = refused("test", "mann_whitney", saved(content), *NAMED)
    assert all(word in line for word in words), line


def test_a_file_past_the_limit_is_refused(refused, saved):
    os.truncate(path := saved(LONG), 200_000_001)
    assert "limit of 200 MB" in refused("test", "mann_whitney", path)


@pytest.mark.parametrize("format", ["csv", "json"])
def test_redirected_output_is_utf8_in_any_locale(saved, format):
    path, windows = saved("řepa,mák\n1,3\n2,4\n"), os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = process("test", "haga", path, "--format", format, env=windows, encoding="utf-8")
    assert "řepa" in done.stdout
    assert "mák" in done.stdout


def test_users_text_stays_text(cli, saved, tmp_path):
    path = saved("feed,weight\n=1+1,1\n<b>,2\n")
    row = next(
        csv.DictReader(io.StringIO(cli("test", "haga", path, *NAMED, "--format", "csv").out))
    )
    assert row["x"] == "'=1+1"
    assert "<b>" not in cli("test", "haga", path, *NAMED, "--format", "html").out
    cli("test", "haga", path, *NAMED, "--output", tmp_path / "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["E2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_the_data_file_is_never_overwritten(refused, saved):
    path = saved(LONG)
    assert "names the data file" in refused("test", "mann_whitney", path, "--output", path)
