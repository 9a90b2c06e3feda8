"""read_data, on chosen files and on random ones."""

import csv
import gzip
import io
import math
import random
import warnings
from decimal import Decimal

import pandas as pd
import pytest

import ranktables as rt
from ranktables import read_data
from ranktables.analysis.gathering import Gathering
from ranktables.analysis.requests import checked_request
from ranktables.core.rank_test import find_test
from ranktables.datafiles import grids, text_files
from ranktables.datafiles.formats import open_table
from ranktables.datafiles.options import ReadOptions
from tests.datafiles.writing import WORKBOOKS, delimited, ods, xlsx

pytestmark = pytest.mark.filterwarnings("error::ranktables.DataWarning")


def test_numbers_and_text_come_as_such(saved):
    frame = read_data(saved("id;feed;weight;n\n007;oats;1,5 kg;3\n7;;NA;4\n"))
    assert frame.columns.tolist() == ["id", "feed", "weight", "n"]
    assert frame["id"].tolist() == ["007", "7"]
    assert frame["feed"].isna().tolist() == frame["weight"].isna().tolist() == [False, True]
    assert (frame["weight"][0], frame["n"].dtype) == (1.5, "int64")


def test_what_the_reader_decides_is_a_warning(saved):
    path = saved("id,a,b\n1,4.1,5.2\n2,3.8,4.9\n3,5.0,5.5\n4,4.4,6.1\nMean,4.325,5.425\n")
    with pytest.warns(rt.DataWarning, match='line 6: left out .* rows="2-6"') as caught:
        assert read_data(path)["id"].tolist() == [1, 2, 3, 4]
    assert [each.filename for each in caught] == [__file__]


def test_a_typing_error_is_refused_in_a_named_column_and_noted_in_another(saved):
    path = saved("a,b\n1,2\n12..5,3\n4,5\n")
    with pytest.raises(rt.ArgumentError, match=r'line 3: "12\.\.5" in column "a"'):
        read_data(path, value="a")
    with pytest.warns(rt.DataWarning, match="left as text"):
        assert read_data(path)["a"].tolist() == ["1", "12..5", "4"]


def test_a_doubtful_mark_is_refused(saved):
    path = saved('a,b\n"1,234",x\n5,y\n')
    with pytest.raises(rt.ArgumentError, match='decimal="comma"'):
        read_data(path)
    assert read_data(path, decimal="comma")["a"].tolist() == [1.234, 5]
    assert read_data(path, decimal="point")["a"].tolist() == [1234, 5]


def test_the_options_of_the_command(saved):
    path = saved("g|v\nunits|-\na|low\nb|HIGH\nc|odd\nb|99\n")
    frame = read_data(
        path, value="v", group="g", groups=["a", "b"], order=["low", "high"], rows="3-", missing=99
    )
    assert frame["g"].tolist() == ["a", "b", "b"]
    assert frame["v"].cat.ordered
    assert frame["v"].cat.codes.tolist() == [0, 1, -1]
    assert read_data(saved("1 2\n3 4\n"), no_header=True)["2"].tolist() == [2, 4]


def test_values_that_are_equal_as_typed_stay_equal(saved):
    rng = random.Random(1)
    words = [repr(rng.random() * 10 ** rng.randrange(-3, 9)) for _ in range(300)]
    frame = read_data(saved(delimited([["a", "b"], *([w, f"{Decimal(w):E}"] for w in words)])))
    assert frame["a"].tolist() == frame["b"].tolist() == list(map(float, words))
    assert read_data(saved(xlsx([["a"], [0.1 + 0.2], [0.3], ["0.30"]])))["a"].nunique() == 1


@pytest.mark.parametrize("write", [delimited, ods])
def test_large_whole_numbers_stay_whole(saved, write):
    large = [2**53 + 1, 2**53, 2**62 + 1]
    rows = [["a", "b"], *([n, n] for n in large), [5, "NA"]]
    frame = read_data(saved(write(rows)))
    assert (frame["a"].tolist(), frame["a"].dtype) == ([*large, 5], "int64")
    assert frame["b"].tolist()[:3] == large


def test_digits_beyond_a_double_are_kept(saved):
    words = ["0.10000000000000000001", "0.1", str(10**30 + 1), "1e-400"]
    assert read_data(saved("\n".join(["a", *words])))["a"].tolist() == list(map(Decimal, words))


def test_the_limit_applies_to_the_unpacked_size(saved, monkeypatch):
    content = b"a,b\n" + b"1,2\n3,5\n" * 100
    assert len(read_data(saved(gzip.compress(content)))) == 200
    monkeypatch.setattr(grids, "LARGEST_FILE", 500)
    for packed in (gzip.compress(content), gzip.compress(content) + gzip.compress(b"1,2\n")):
        with pytest.raises(rt.TooLargeError, match="unpacks"):
            read_data(saved(packed))


def test_a_stray_cell_far_from_the_table_is_refused(saved):
    import openpyxl

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1000000"] = "a", 1
    book.save(content)
    with pytest.raises(rt.TooLargeError, match="stray cell"):
        read_data(saved(content.getvalue()))


def test_cells_and_line_numbers_are_those_of_the_csv_module():
    rng = random.Random(2)
    cells = ["", "", "a", "1", "x y", 'q"', "b,c", "d\ne"]
    for _ in range(300):
        widths = [rng.choice([0, 0, 1, 2, 3, 40]) for _ in range(rng.randrange(1, 60))]
        content = delimited([["z"], *(rng.choices(cells, k=width) for width in widths)])
        grid = text_files.read_delimited(content.encode(), "", ReadOptions(separator=","), [], [])
        reader, line = csv.reader(io.StringIO(content.rstrip("\n"))), 1
        for place, row in enumerate(reader):
            assert grid.row(place).cells == row + [""] * (grid.cells.shape[1] - len(row))
            assert grid.lines[place] == line
            line = reader.line_num + 1


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
def test_a_long_rectangle_is_split_as_by_the_csv_module(saved, quoting):
    rng, content = random.Random(3), io.StringIO()
    rows = [
        ["x" + "".join(rng.choices("aé ", k=rng.randrange(most))) + "x" for most in (3, 12, 40, 90)]
        for _ in range(500)
    ]
    csv.writer(content, quoting=quoting).writerows([list("abcd"), *rows])
    tidied = [[" ".join(cell.split()) for cell in row] for row in rows]
    assert read_data(saved(content.getvalue())).to_numpy().tolist() == tidied


def test_among_many_doubles_two_longer_numbers_keep_their_order(saved):
    rng = random.Random(4)
    words = [repr(rng.random()) for _ in range(25_000)]
    words[1], words[3] = "0.10000000000000000001", "0.1"
    values = read_data(saved("\n".join(["a", *words])))["a"]
    assert values[1] > values[3]


def random_table(rng):
    """The two samples, their rows, and the keywords that name their columns."""
    names = rng.choice([("a", "b"), ("blé", "maïs"), ("low dose", "high dose"), ("0", "10")])
    digits, centre = rng.choice([0, 1, 2]), rng.choice([0, 3, 100, 5000])

    def value():
        number = rng.gauss(centre, 2 + centre / 10) * (rng.random() > 0.2)
        return round(number, digits or None) + 0

    samples = {name: [value() for _ in range(rng.randint(3, 12))] for name in names}
    gap = rng.choice(["", "NA", "."])
    if rng.random() < 0.5:
        body = [[name, v] for name in names for v in [*samples[name], *[gap] * rng.randint(0, 1)]]
        rng.shuffle(body)
        return samples, [["feed", "weight"], *body], {"value": "weight", "group": "feed"}
    length = max(map(len, samples.values()))
    columns = [[*each, *[gap] * (length - len(each))] for each in samples.values()]
    return samples, [list(names), *map(list, zip(*columns, strict=True))], {"columns": names}


def laid_out(rng, rows, samples, is_wide):
    if labelled := rng.random() < 0.6:
        mark = rng.choice(["{}", "M{}", "# {}"])
        rows = [["id", *rows[0]], *([mark.format(i), *row] for i, row in enumerate(rows[1:], 1))]
    if rng.random() < 0.3:
        rows.insert(rng.randrange(1, len(rows) - 1), [])
    if labelled and rng.random() < 0.5:
        pools = list(samples.values()) if is_wide else [[v for s in samples.values() for v in s]]
        means = [round(sum(pool) / len(pool), 4) for pool in pools]
        label = rng.choice(["Mean", "Mittelwert", "Keskiarvo", "x bar"])
        rows += [[]] * rng.randint(0, 1) + [[label, *[""] * (not is_wide), *means]]
    above = rng.choice([[], [["Trial 7"], []], [["Weights, in grams"]]])
    return above + rows + rng.choice([[], [[], ["Source: our own book"]]])


def written(rng, rows):
    if rng.random() < 0.25:
        return rng.choice(WORKBOOKS)(rows)
    separator, mark = rng.choice([(",", "."), (",", ","), (";", ","), ("\t", "."), ("|", ",")])
    form = rng.choice(["{}", "{}", "{} kg", "{}%", "${}"])

    def cell(value):
        return value if isinstance(value, str) else form.format(value).replace(".", mark)

    text = delimited([map(cell, row) for row in rows], separator, rng.choice(["\n", "\r\n", "\r"]))
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.2 else content


@pytest.mark.parametrize("seed", range(4))
def test_random_files_give_the_clean_data_or_a_refusal_with_its_cause(saved, seed):
    rng, refusals = random.Random(seed), 0
    for _ in range(100):
        samples, rows, names = random_table(rng)
        rows = laid_out(rng, rows, samples, "columns" in names)
        path = saved(written(rng, rows))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rt.DataWarning)
                frame = read_data(path, **names)
        except rt.ArgumentError as error:
            assert "could mean" in str(error), rows
            refusals += 1
            continue
        for name, values in samples.items():
            found = frame[name] if "columns" in names else frame["weight"][frame["feed"] == name]
            assert sorted(v for v in found if not math.isnan(v)) == sorted(values), rows
    assert refusals < 5


LEVELS = [
    ["10 mg", "20 mg", "40 mg", "placebo"],
    ["T1", "T2", "T3", "WT"],
    ["high", "low", "average"],
    ["partial", "total"],
]


def test_levels_and_remarks_do_not_make_a_summary(saved):
    """Among ratings, some row always equals a mean, a median or an extreme."""
    rng = random.Random(6)
    for _ in range(200):
        levels, size = rng.choice(LEVELS), rng.choice([2, 3, 5, 20])
        labels = levels * size if rng.random() < 0.3 else [g for g in levels for _ in range(size)]
        rows = [[g, rng.randint(1, 5), rng.choice(["", "", "", "late"])] for g in labels]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rt.DataWarning)
            path = saved(delimited([["g", "v", "remark"], *rows]))
            frame = read_data(path, value="v", group=rng.choice(["g", None]))
        assert frame["v"].tolist() == [row[1] for row in rows]


def test_clean_files_seldom_get_a_note(saved):
    """Only a last row that happens to equal the means, which nobody could tell from them."""
    rng, noted = random.Random(5), 0
    for _ in range(200):
        _, rows, names = random_table(rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = read_data(saved(delimited(rows)), **names)
        assert len(frame) == len(rows) - 1
        assert pd.notna(frame).any(axis=None)
        noted += len(caught)
    assert noted <= 2


def test_a_group_named_average_keeps_its_rows_and_a_row_of_averages_goes(tested):
    options = "--value v --group g"
    rows = "low,3 low,4 average,1 low,3 low,3 low,3 low,3 low,5 average,3 low,4 average,5"
    found = tested("\n".join(["g,v", *rows.split()]), options)
    assert (found.sizes, found.notes) == ("8x3", "")
    rows = "a,1 a,2 a,6 average,3 b,4 b,5 b,9 average,6"
    assert tested("\n".join(["g,v", *rows.split()]), options).sizes == "3x3"


PEOPLE = "Ann Bo Cy Di Ed Flo Gus Hal Ivy Jo Kim Lee Max Min Ned Oz Pam Raj Sam Tom".split()


def sheet_of_ratings(rng):
    """Its rows, the test and the keywords."""
    size, (low, high) = rng.randint(4, 15), rng.choice([(1, 3), (1, 5), (1, 7), (0, 10), (0, 100)])
    mode = rng.choice([low, (low + high) / 2, high])
    numbered = rng.choice(["{}", "P{:02}"]).format
    ids = (
        rng.sample(PEOPLE, size) if rng.random() < 0.4 else list(map(numbered, range(1, size + 1)))
    )

    def rating():
        return round(rng.triangular(low - 0.5, high + 0.5, mode))

    layout, long = rng.choice(["wide", "long", "paired"]), {"value": "v", "group": "g"}
    if layout == "paired":
        rows = [[who, when, rating()] for when in ("pre", "post") for who in ids]
        return [["id", "g", "v"], *rows], "sign", long | {"subject": "id"}
    if layout == "long":
        rows = [[who, "ab"[place >= size // 2], rating()] for place, who in enumerate(ids)]
        rows, names = [["id", "g", "v"], *rows], long
    else:
        rows = [["id", "a", "b"], *([who, rating(), rating()] for who in ids)]
        names = {"columns": ["a", "b"]}
    first = rng.random() < 0.3
    return [row[first:] for row in rows], "mann_whitney", names


@pytest.mark.parametrize("count", [100, pytest.param(2000, marks=pytest.mark.slow)])
def test_clean_sheets_of_ratings_lose_no_row_and_under_1_percent_get_a_note(saved, count):
    rng, noted = random.Random(count), 0
    for _ in range(count):
        rows, name, keywords = sheet_of_ratings(rng)
        test = find_test(name)
        request = checked_request(test, **keywords)
        table = open_table(saved(delimited(rows)), ReadOptions(), request.column_names, [])
        (_,) = Gathering(table, test, request).comparisons()
        assert len(table) == len(rows) - 1, rows
        noted += bool(table.notes)
    print(f"{noted} of {count} sheets got a note")
    assert noted <= count / 100
