"""Other programs' files, Markdown and samples in rows; and formats that are only named."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import pickle
import sys
import zipfile

import pandas as pd
import pyreadstat
import pytest

import ranktables as rt
from ranktables.datafiles import grids
from tests.datafiles.writing import WORKBOOKS, delimited

pytestmark = pytest.mark.filterwarnings("error::ranktables.DataWarning")

CONTROL, TREATED = [4.1, 3.8, 5.0, 4.4], [5.2, 4.9, 5.5, 6.1]
ARMS = {"ARM": {1: "control", 2: "treated"}}
TRIAL = pd.DataFrame({"ARM": [2] * 5 + [1] * 4, "SCORE": [*TREATED, None, *CONTROL]})
LONG = "--value score --group arm"


def is_clean(found):
    return (found.sizes, found.statistic, found.exact_pvalue) == ("4x4", 1, "2/35")


@pytest.fixture
def written(tmp_path):
    def write(kind, frame=TRIAL, **options):
        path = tmp_path / "written"
        if kind == "parquet":
            frame.to_parquet(path, **options)
        else:
            getattr(pyreadstat, f"write_{kind}")(frame, str(path), **options)
        return path.read_bytes()

    return write


@pytest.mark.parametrize("groups", ["--groups control treated", "--groups 1 2", ""])
def test_labels_name_the_groups_and_declared_missing_values_are_dropped(tested, written, groups):
    content = written(
        "sav", TRIAL.fillna(99), variable_value_labels=ARMS, missing_ranges={"SCORE": [99]}
    )
    found = tested(content, f"{LONG} {groups}")
    assert is_clean(found)
    assert (found.x, found.y, found.dropped, found.notes) == ("control", "treated", 1, "")


@pytest.mark.parametrize(
    ("kind", "options"),
    [("sav", {"compress": True}), ("dta", {"version": 15}), ("dta", {"version": 10})],
)
def test_labelled_files(tested, saved, written, kind, options):
    content = written(kind, variable_value_labels=ARMS, **options)
    assert is_clean(tested(content))
    assert is_clean(tested(gzip.compress(content), LONG))
    frame = rt.read_data(saved(content))
    assert frame["ARM"].tolist() == ["treated"] * 5 + ["control"] * 4
    pd.testing.assert_series_equal(frame["SCORE"], TRIAL["SCORE"])


@pytest.mark.parametrize("kind", ["por", "xport", "parquet"])
def test_files_without_labels(tested, written, kind):
    assert is_clean(tested(written(kind), f"{LONG} --groups 1 2"))
    assert tested(written(kind), f"{LONG} --rows 2-8").sizes == "3x3"


def test_the_missing_values_of_stata(tested, written):
    frame = TRIAL.assign(SCORE=[*TREATED, "a", *CONTROL])
    content = written("dta", frame, missing_user_values={"SCORE": ["a"]})
    assert is_clean(tested(content, f"{LONG} --groups 1 2"))


def test_labels_of_answers_and_events(tested, written):
    labels = ARMS | {"v": {1: "good", 2: "poor", 9: "Don't know"}, "e": {1: "alive", 2: "dead"}}
    frame = pd.DataFrame({"ARM": [1, 1, 2, 2, 2], "v": [1, 1, 2, 2, 9], "e": [2, 2, 2, 2, 1]})
    content, options = written("sav", frame, variable_value_labels=labels), "--value v --group arm"
    assert "--missing 9" in tested(content, options).notes
    assert tested(content, options, "--missing", "don't know").statistic == 0
    assert tested(content, f"{options} --missing 9 --order poor good").statistic == 4
    by_label, by_code = (
        tested(content, f"{options} --event e --event-code {code}", test="logrank")
        for code in ("dead", 2)
    )
    assert by_label.pvalue == by_code.pvalue == 0.2  # of 10 splits, 1 has both early deaths


def test_parquet_keeps_its_types(saved, written):
    days = [dt.date(2024, month, 5) for month in range(1, 6)]
    frame = pd.DataFrame({"day": days, "level": [3, 4, 8, 7, 11], "tags": [["a"]] * 5})
    path = saved(written("parquet", frame.set_index("day")))
    assert rt.analyze(path, "kendall", columns=["day", "level"])["exact_pvalue"][0] == "1/12"
    assert rt.read_data(path)["level"].tolist() == [3, 4, 8, 7, 11]


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [("dta", "pyreadstat", "readstat"), ("parquet", "pyarrow.parquet", "parquet")],
)
def test_without_its_extra_the_error_names_it(saved, written, monkeypatch, kind, module, extra):
    path = saved(written(kind))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(rt.ArgumentError, match=f'needs the extra "{extra}"'):
        rt.read_data(path)


@pytest.mark.parametrize(
    ("kind", "cell", "options"),
    [("sav", 1.0, {"compress": True}), ("parquet", 1.0, {}), ("parquet", "long" * 50, {})],
)
def test_the_limit_counts_a_file_unpacked(saved, written, monkeypatch, kind, cell, options):
    content = written(kind, pd.DataFrame({"a": [cell] * (9000 if cell == 1 else 900)}), **options)
    monkeypatch.setattr(grids, "LARGEST_FILE", 20_000)
    with pytest.raises(rt.TooLargeError, match="unpacks"):
        rt.read_data(saved(content))


def test_a_text_that_stata_stores_once_counts_for_each_row(tmp_path, monkeypatch):
    frame = pd.DataFrame({"a": ["long" * 100] * 100})
    frame.to_stata(path := tmp_path / "texts.dta", version=118, convert_strl=["a"])
    monkeypatch.setattr(grids, "LARGEST_FILE", 20_000)
    with pytest.raises(rt.TooLargeError, match="unpacks"):
        rt.read_data(path)


@pytest.mark.parametrize("kind", ["sav", "dta", "parquet"])
def test_a_file_that_is_cut_short_is_refused(refused, saved, written, kind):
    content = written(kind)
    assert "cannot be read as" in refused("test", "haga", saved(content[: len(content) // 2]))


def zipped(member):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(member, "a,b\n1,2\n")
    return content.getvalue()


OTHERS = {
    "a zip archive": zipped("data.csv"),
    "a Word document": zipped("word/document.xml"),
    "an xlsb workbook": zipped("xl/workbook.bin"),
    "a bzip2 archive": bz2.compress(b"a,b\n1,2\n"),
    "an xz archive": lzma.compress(b"a,b\n1,2\n"),
    "a Python pickle": pickle.dumps([1, 2]),
    "an R data file": gzip.compress(b"RDX3\nX\n\0\0\0\3"),
    "JSON": TRIAL.to_json(orient="records").encode(),
    "an HTML page": TRIAL.to_html().encode(),
    "a PDF document": b"%PDF-1.7\n",
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_format_that_is_not_read_is_named(refused, saved, name):
    assert f"is {name}, which is not read" in refused("test", "haga", saved(OTHERS[name]))


def test_a_header_may_look_like_a_signature(tested):
    assert tested("PAR1,PAR2\n1,3\n2,4\n").x == "PAR1"


BODY = "".join(f"| {a} | {b} |\n" for a, b in zip(CONTROL, TREATED, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        f"| a | b |\n|---|---|\n{BODY}",
        f"## Trial 7\n\n| **a** | `b` |\n|:-:| --: |\n{BODY}",
        "a | b\n--- | ---\n" + BODY.replace("| ", "", 1).replace(" |\n| ", "\n")[:-3],
        f"+---+---+\n| a | b |\n+===+===+\n{BODY}+---+---+\n",
    ],
    ids=range(4),
)
def test_a_table_in_markdown(tested, content):
    found = tested(content)
    assert (is_clean(found), found.x, found.y, found.notes) == (True, "a", "b", "")


def test_gaps_between_bars_stay_in_their_columns(tested):
    assert tested(" a | b\n---+---\n 1 | 4\n   | 5\n 2 |\n 3 | 6\n").statistic == 0
    for rule in ("", "---|---\n"):
        found = tested(f"a|b\n{rule}1|4\n--|--\n|5\n2|6\n", "--missing=--")
        assert (found.sizes, found.dropped) == ("2x3", 3)


def test_lines_of_markdown_keep_their_numbers(refused, saved):
    path = saved(f"| a | b |\n|---|---|\n{BODY}| x\\|y | 2 |\n")
    assert 'line 7: "x|y"' in refused("test", "haga", path)


IN_ROWS = [["control", *CONTROL], ["treated", *TREATED]]


@pytest.mark.parametrize("write", [delimited, *WORKBOOKS])
@pytest.mark.parametrize("above", [[], [["mouse", 1, 2, 3, 4]]])
def test_samples_in_rows(tested, write, above):
    found = tested(write([*above, *IN_ROWS]), "--columns control treated")
    assert is_clean(found)
    assert found.notes.count("\n") == 1
    assert "each row was read as a column" in found.notes


def test_samples_in_rows_in_python(saved):
    names, frame = ["control", "treated"], pd.DataFrame(IN_ROWS)
    with pytest.warns(rt.DataWarning, match="head rows"):
        assert rt.read_data(saved(delimited(IN_ROWS)), columns=names)["treated"].tolist() == TREATED
    for data in frame, frame.set_index(0):
        with pytest.warns(rt.DataWarning, match="head rows"):
            assert rt.analyze(data, "mann_whitney", columns=names)["exact_pvalue"][0] == "2/35"


def test_a_mean_beside_samples_in_rows_is_left_out(tested):
    rows = [["id", 1, 2, 3, 4, "Mean"], [*IN_ROWS[0], 4.325], [*IN_ROWS[1], 5.425]]
    found = tested(delimited(rows), "--columns control treated")
    assert is_clean(found)
    assert "column 6: left out" in found.notes
    assert "--rows" not in found.notes


def test_the_groups_of_a_long_table_are_no_samples_in_rows(refused, saved):
    path = saved("g,v,w\na,1,2\na,2,3\nb,4,5\nb,6,7\n")
    assert "--group g" in refused("test", "haga", path, "--columns", "a", "b")
