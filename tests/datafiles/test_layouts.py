"""Sheets as people lay them out: no row is dropped, added or re-paired in silence."""

import gzip
import unicodedata

import pytest

from tests.datafiles.writing import WORKBOOKS, delimited, ods, xlsx, xlsx_with_results

LONG, WIDE = "--value value --group group", "--columns control treated"
HEADER, PAIRS = ["control", "treated"], [[4.1, 5.2], [3.8, 4.9], [5.0, 5.5], [4.4, 6.1]]
NUMBERED = [["id", *HEADER], *([place, *pair] for place, pair in enumerate(PAIRS, 1))]
GROUPED = [["group", "value"], *([g, p[i]] for i, g in enumerate(HEADER) for p in PAIRS)]
MEANS, SDS = [4.325, 5.425], [0.512, 0.512]


def is_clean(found):
    """U = 1, and 2 of the 70 orders are as extreme on each side."""
    return (found.sizes, found.statistic, found.exact_pvalue) == ("4x4", 1, "2/35")


SUMMED_UP = {
    "labelled": ([*NUMBERED, ["Mean", *MEANS], ["SD", *SDS]], WIDE, "lines 6 and 7"),
    "Finnish": ([*NUMBERED, ["Keskiarvo", *MEANS], ["Hajonta", *SDS]], WIDE, "lines 6 and 7"),
    "symbol": ([*NUMBERED, ["Ø", 4.3, 5.4]], WIDE, "line 6"),
    "rounded": ([*NUMBERED, ["Mean", 4.33, 5.43]], WIDE, "line 6"),
    "total": ([*NUMBERED, ["Total", 17.3, 21.7]], WIDE, "line 6"),
    "median": ([*NUMBERED, ["Med.", 4.25, 5.35]], WIDE, "line 6"),
    "count first": ([*NUMBERED, ["n", 4, 4], ["M", *MEANS], ["CV", 11.8, 9.4]], WIDE, "6, 7 and 8"),
    "extremes": ([*NUMBERED, ["Min", 3.8, 4.9], ["Max", 5.0, 6.1]], WIDE, "lines 6 and 7"),
    "blank label": ([*NUMBERED, ["", *MEANS]], WIDE, "line 6"),
    "label at the right": ([[*HEADER, ""], *PAIRS, [*MEANS, "平均"]], WIDE, "line 6"),
    "after a blank row": ([HEADER, *PAIRS, [], [4.3, 5.4]], WIDE, "line 7"),
    "no label": ([HEADER, *PAIRS, MEANS, SDS], "", "lines 6 and 7"),
    "one column only": ([HEADER, *PAIRS, [], ["", 5.425]], WIDE, "line 7"),
    "as a group": ([*GROUPED, ["Moyenne", 4.875]], LONG, "line 10"),
    "for each group": ([*GROUPED, ["Mean c", 4.325], ["Mean t", 5.425]], LONG, "lines 10 and 11"),
    "limits of an interval": (
        [*NUMBERED, ["Mean", *MEANS], ["Lower 95% CI", 3.51, 4.61], ["Upper 95% CI", 5.14, 6.24]],
        WIDE,
        "lines 6, 7 and 8",
    ),
    "below names": (
        [
            ["who", *HEADER],
            *([n, *p] for n, p in zip("ABCD", PAIRS, strict=True)),
            ["Mean", *MEANS],
            ["s", *SDS],
        ],
        WIDE,
        "lines 6 and 7",
    ),
    "at the top": (
        [NUMBERED[0], ["Mean", *MEANS], ["SD", *SDS], *NUMBERED[1:]],
        WIDE,
        "lines 2 and 3",
    ),
    "groups after a blank row": (
        [*GROUPED, [], ["control", 4.33], ["treated", 5.43]],
        LONG,
        "lines 11 and 12",
    ),
    "subtotals": (
        [*GROUPED[:5], ["Mean", 4.325], *GROUPED[5:], ["Mean", 5.425]],
        LONG,
        "lines 6 and 11",
    ),
    "subtotals in Finnish": (
        [
            ["id", "group", "value"],
            *([i, *row] for i, row in enumerate(GROUPED[1:5])),
            ["ka", "control", 4.325],
            *([i, *row] for i, row in enumerate(GROUPED[5:], 5)),
            ["ka", "treated", 5.425],
        ],
        LONG,
        "lines 6 and 11",
    ),
}


@pytest.mark.parametrize("write", [delimited, xlsx])
@pytest.mark.parametrize("name", SUMMED_UP)
def test_summary_rows_are_left_out_with_a_note(tested, name, write):
    rows, options, lines = SUMMED_UP[name]
    found = tested(write(rows), options)
    assert is_clean(found)
    assert f"{lines}: left out as a summary" in found.notes
    assert found.notes.count("\n") == 1


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, [10, 100], [20, 300], [60, 800], [30, 400]],
        [["who", *HEADER], ["Ann", 1, 4], ["Bo", 2, 6], ["Cy", 6, 11], ["Di", 3, 7]],
        [HEADER, *PAIRS, MEANS],
        [HEADER, [1.0, 5.0], [2.0, 6.5], [4.0, 7.0], [2.33, 9.0], ["", 6.875]],
    ],
)
def test_a_last_row_that_may_be_a_mean_is_kept_with_a_note(tested, rows):
    found = tested(delimited(rows), WIDE)
    assert found.n == len(rows) - 1
    assert "kept, but" in found.notes
    assert "--rows 2-" in found.notes


PEOPLE = [["Ann", 2, 3], ["Bo", 4, 5], ["Cy", 3, 4], ["Di", 2, 5], ["Ed", 4, 3]]


def test_max_may_be_a_person(tested):
    rows = [["name", *HEADER], *PEOPLE]
    found = tested(delimited([*rows, ["Max", 4, 5]]), WIDE, test="signed_rank")
    assert (found.n, found.exact_pvalue) == (6, "3/16")
    assert "line 7: kept, but" in found.notes
    assert tested(delimited([*rows, ["Max", 3, 5]]), WIDE).notes == ""
    assert tested(delimited([*rows, ["Max", 3, 4], ["Mean", 3, 4]]), WIDE).sizes == "6x6"


@pytest.mark.parametrize(
    "rows",
    [
        [*PEOPLE, ["Mean", 3, 4], ["Max", 4, 5]],
        [*PEOPLE, ["Min", 2, 3], ["Max", 4, 5], ["Mean", 3, 4]],
        [*PEOPLE, [], ["Max", 4, 5]],
        [*PEOPLE[:4], ["Ed", 4.27, 5.13], ["Max", 4.27, 5.13]],
    ],
)
def test_max_among_names_is_a_summary_where_more_shows_it(tested, rows):
    assert tested(delimited([["name", *HEADER], *rows]), WIDE).sizes == "5x5"


def test_an_unknown_row_below_a_summary_gets_a_note(tested):
    rows = [["who", *HEADER], *([name, *pair] for name, pair in zip("ABCD", PAIRS, strict=True))]
    found = tested(delimited([*rows, ["Mean", *MEANS], ["Skew", 0.75, 0.7]]), WIDE)
    assert "line 7: kept, but" in found.notes


def test_ratings_after_a_blank_row_are_data(tested):
    rows = [["group", "value"], *zip("aaabbb", [2, 3, 4, 3, 4, 5], strict=True)]
    assert tested(delimited([*rows, [], ["a", 3], ["b", 4]]), LONG).sizes == "4x4"
    rows = [HEADER, [0, 4], [3, 4], [5, 6], [4, 4], [], [4, 5], [1, ""]]
    assert tested(delimited(rows), WIDE).sizes == "6x5"


def test_in_a_tally_average_is_an_answer_and_total_is_not(tested):
    rows = [["answer", "A", "B"], ["Poor", 1, 2], ["Fair", 3, 4], ["Average", 4, 6], ["Good", 2, 9]]
    options = "--value answer --columns A B --tally"
    found = tested(delimited(rows), options)
    assert (found.sizes, found.notes) == ("10x21", "")
    assert tested(delimited([*rows, ["Total", 10, 21]]), options).sizes == "10x21"


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Mean", [4.7, 4.4, 5.3, 5.3]),
        ("Yhteensä", [9.3, 8.7, 10.5, 10.5]),
        ("Patient", [1, 2, 3, 4]),
    ],
)
def test_a_column_that_is_no_sample_is_not_taken_for_one_unasked(refused, saved, name, cells):
    rows = [[*HEADER, name], *([*pair, cell] for pair, cell in zip(PAIRS, cells, strict=True))]
    assert "--columns" in refused("test", "friedman", saved(delimited(rows)))


def test_lines_given_to_the_last_are_all_kept(tested):
    content = delimited(SUMMED_UP["labelled"][0])
    assert tested(content, f"{WIDE} --rows 2-7").sizes == "6x6"
    assert tested(content, f"{WIDE} --rows 2-5").notes == ""


def test_a_total_that_does_not_add_up_is_refused(refused, saved):
    path = saved(delimited([*NUMBERED, ["Total", 99, 98]]))
    assert "--rows 2-5" in refused("test", "mann_whitney", path, *WIDE.split())


def test_average_may_be_a_group(tested):
    rows = [
        ["group", "value"],
        *zip(["poor"] * 3 + ["average"] * 3, [1, 2, 6, 3, 9, 12], strict=True),
    ]
    found = tested(delimited(rows), LONG)
    assert (found.sizes, found.notes) == ("3x3", "")


def test_formulas_that_sum_up_their_column(tested):
    summaries = [
        [(f"={name}({c}2:{c}5)", v) for c, v in zip("AB", results, strict=True)]
        for name, results in (("AVERAGE", MEANS), ("SKEW", [0.75, 0.7]))
    ]
    found = tested(xlsx_with_results([HEADER, *PAIRS, [], *summaries]))
    assert is_clean(found)
    assert "lines 7 and 8" in found.notes
    uneven = [HEADER, *PAIRS[:3], [("=MEDIAN(A2:A4)", 4.1), 6.1], ["", ("=MEDIAN(B2:B5)", 5.35)]]
    assert tested(xlsx_with_results(uneven)).sizes == "3x4"


def test_formulas_across_a_row_are_data(tested):
    rows = [[a, (f"=SUM(C{r}:D{r})", b)] for r, (a, b) in enumerate(PAIRS, 2)]
    found = tested(xlsx_with_results([HEADER, *rows]))
    assert is_clean(found)
    assert found.notes == ""


@pytest.mark.parametrize("write", [xlsx, xlsx_with_results, ods])
def test_formulas_that_were_never_calculated_are_refused(refused, saved, write):
    path = saved(write([["x", "raw", "y"], [11, 35, "=B2*2"], [39, 47.5, "=B3*2"]]))
    line = refused("test", "mann_whitney", path, "--columns", "x", "y")
    assert all(words in line for words in ("line 2", "formula", 'column "y"', "recalculate"))


def test_an_error_in_a_cell_is_no_gap(refused, saved):
    path = saved(xlsx_with_results([HEADER, *PAIRS, [1, ("=1/0", "#DIV/0!")]]))
    assert 'line 6: "#DIV/0!"' in refused("test", "mann_whitney", path)


@pytest.mark.parametrize("write", WORKBOOKS)
@pytest.mark.parametrize("labels", [HEADER, [0, 10]])
def test_a_group_merged_down_labels_all_its_rows(tested, write, labels):
    rows = [GROUPED[0], *(["", value] for _, value in GROUPED[1:])]
    rows[1][0], rows[5][0] = labels
    found = tested(write(rows, merges=[(1, 0, 4, 0), (5, 0, 8, 0)]), LONG)
    assert is_clean(found)
    assert (found.x, found.dropped, found.notes) == (str(labels[0]), 0, "")


@pytest.mark.parametrize("write", WORKBOOKS)
def test_cells_merged_across(tested, write):
    rows = [["Trial"], ["site", "group", "value"], *([g, "", v] for g, v in GROUPED[1:])]
    merges = [(0, 0, 0, 2), *((r, 0, r, 1) for r in range(2, 10))]
    assert is_clean(tested(write(rows, merges=merges), LONG))
    rows = [["id", "weight", ""], ["", *HEADER], *NUMBERED[1:]]
    assert is_clean(tested(write(rows, merges=[(0, 0, 1, 0), (0, 1, 0, 2)]), WIDE))


@pytest.mark.parametrize("write", WORKBOOKS)
def test_a_merged_value_is_one_observation(tested, write):
    found = tested(write([HEADER, *PAIRS, ["", 7]], merges=[(4, 0, 5, 0)]), WIDE)
    assert found.sizes == "4x5"
    assert "line 6: a value merged" in found.notes


@pytest.mark.parametrize("write", WORKBOOKS)
def test_a_hidden_row_is_used_with_a_note(tested, write):
    found = tested(write(GROUPED, hidden=[2]), LONG)
    assert is_clean(found)
    assert "line 3: hidden" in found.notes


def test_a_group_written_only_once_gets_a_note(tested):
    found = tested("group,value\na,1\n,2\n,3\nb,4\n,5\n", LONG)
    assert "lines 3, 4 and 6" in found.notes


def test_a_row_that_starts_with_a_hash_is_data_if_it_has_the_numbers(tested):
    content = "mouse,group,value\nM1,a,1\nM2,a,2\n# 3,a,9\nM4,b,4\nM5,b,5\n# 6,b,0\n"
    found = tested(content, LONG)
    assert (found.sizes, found.pvalue, found.notes) == ("3x3", 1, "")
    found = tested("# by Li, 2024\n" + content + "# weighed twice, on day 3, at 9, sharp\n", LONG)
    assert found.sizes == "3x3"
    assert "line 9: left out as a comment" in found.notes
    assert "line 3" in tested("group,value\na,1\n# a,7\nb,2\n", LONG).notes


def test_a_group_named_like_a_gap(tested):
    genotypes = "group,value\nnull,1\nnull,2\nnull,3\nhet,4\nhet,6\nhet,7\nwt,8\nwt,9\nwt,10\n"
    found = tested(genotypes, LONG, test="jonckheere")
    assert (found.groups, found.exact_pvalue) == ("null, het, wt", "1/840")
    found = tested(genotypes, LONG)
    assert (found.x, found.y, found.dropped) == ("het", "wt", 3)
    assert '"null" counts as missing' in found.notes
    assert tested(genotypes, f"{LONG} --groups null wt").x == "null"
    found = tested("group,value\nEU,1\nEU,2\nNA,3\nNA,4\n", LONG)
    assert (found.y, found.notes) == ("NA", "")


def test_groups_that_differ_in_case_stay_apart_with_a_note(tested):
    content = "group,value\nAA,1\nAA,2\nAa,40\nAa,50\naa,6\nb,7\n"
    found = tested(content, LONG, test="jonckheere")
    assert found.sizes == "2x2x1x1"
    assert '"AA" and "Aa"' in found.notes
    assert tested(content, f"{LONG} --groups aa AA").sizes == "1x2"


def test_two_spellings_of_one_letter_are_one_group(tested):
    other = unicodedata.normalize("NFD", "café")
    assert tested(f"group,value\ncafé,1\n{other},40\ntea,6\n", LONG).sizes == "2x1"


def test_doses_out_of_order_get_a_note(tested):
    content = "group,value\n10,4\n10,5\n0,1\n0,2\n20,7\n20,9\n"
    found = tested(content, LONG, test="jonckheere")
    assert found.groups == "10, 0, 20"
    assert "--groups 0 10 20" in found.notes
    assert tested(content, f"{LONG} --groups 10 0 20", test="jonckheere").notes == ""


@pytest.mark.parametrize(
    ("encoding", "x", "y"), [("cp1251", "контроль", "опыт"), ("cp1252", "blé", "maïs")]
)
def test_a_guessed_encoding_gets_a_note(tested, encoding, x, y):
    content = f"group,value\n{x},1.5\n{x},2.5\n{y},4.5\n".encode(encoding)
    found = tested(content, LONG)
    assert (found.x, found.y) == (x, y)
    assert encoding in found.notes
    assert "--encoding" in found.notes
    assert tested(content, f"{LONG} --encoding {encoding}").notes == ""


@pytest.mark.parametrize(
    "form", ["{}%", "{} %", "${}", "€ {}", "{} €", "CHF {}", "R$ {}", "{} kg", "{}°C", "{} mg/m3"]
)
@pytest.mark.parametrize("options", [LONG, ""])
def test_a_unit_that_the_column_shares_is_dropped(tested, form, options):
    rows = [GROUPED[0], *([group, form.format(value)] for group, value in GROUPED[1:])]
    assert is_clean(tested(delimited(rows), options))
    assert is_clean(tested(delimited(rows, ";").replace(".", ","), options))


def test_a_sign_may_stand_on_either_side_of_a_currency(tested):
    assert tested("control,treated\n-$5,$1\n$-7,$2\n", WIDE).estimate == -7.5


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("group,value\na,5 kg\nb,900 g\n", LONG, ['line 3: "900 g"', "unit"]),
        ("control,treated\n5 kg,900 g\n6 kg,800 g\n", WIDE, ["line 2", "unit"]),
        ("group,value\na,0.4\nb,41%\n", LONG, ['line 3: "41%"']),
        ("group,value\na,<5\nb,<6\n", LONG, ["line 3", "--tie-below 6"]),
        ("group,value\na,Agree\nb,Neutral\n", LONG, ["line 2", '"value"', "--order"]),
        ("group,value\na,1\nb,-\nb,2\n", LONG, ["line 3", "--missing"]),
        ('group,value\na,1\n"b,2\nb,3\n', LONG, ["line 3", "quotation mark"]),
        ('group,value,n\na,1,5"\na,2,"x\nb,3,\nb,4,y"\n', LONG, ["line 3", "quotation mark"]),
        ('group,value,note\na,1,"two\nlines"\nb,x,\n', LONG, ['line 4: "x"']),
        ("group value\na 1\nb\n", LONG, ["line 3", "a cell is missing"]),
        ("id,value\n1,1,5\n2,2,5\n", "--columns id value", ["line 2", "column 3"]),
        ("value,value,group\n1,2,a\n", LONG, ["more than one", "--no-header", "--rows 2-"]),
        ("group,value\na,1\n", f"{LONG} --rows 9-", ["--rows", "lines 1 to 2"]),
        ("group,value\na,1\n", f"{LONG} --rows 4-2", ["--rows 4-2", "not a range"]),
        (gzip.compress(b"group,value\n" * 99)[:-12], LONG, ["gzip"]),
    ],
    ids=range(15),
)
def test_a_refusal_names_the_cause_and_the_way_out(refused, saved, content, options, words):
    line = refused("test", "mann_whitney", saved(content), *options.split())
    assert all(word in line for word in words), line


def test_codes_for_a_gap(tested):
    content = "group,value\nA,4.1\nA,.\nA,5.0\nB,4.4\nB,6\nB,7\n"
    assert tested(content, LONG).exact_pvalue == "2/5"
    content += "A,999\nB,999.0\nB,\N{MINUS SIGN}99\nA,n.d.\n"
    found = tested(content, f"{LONG} --missing 999 -99 n.d.")
    assert (found.sizes, found.dropped) == ("2x3", 5)


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_the_output_of_write_table_in_r(tested, separator):
    content = '"v" "g"\n"1" 1.5 "a"\n"2" 2.5 "a"\n"3" 3.5 "b"\n"4" 4.5 "b"\n'
    found = tested(content.replace(" ", separator), "--value v --group g")
    assert (found.exact_pvalue, found.notes) == ("1/3", "")


def test_a_survey_with_three_header_rows(refused, saved, tested):
    header = [["arm", "Q1"], ["Which arm?", "How pleased?"], ['{"Id":"arm"}', '{"Id":"QID1"}']]
    content = delimited([*header, *zip("AAABBB", [1, 3, 2, 4, 5, 3], strict=True)])
    options = "--value Q1 --group arm"
    assert "--rows 4-" in refused("test", "mann_whitney", saved(content), *options.split())
    for given in (options, ""):
        found = tested(content, f"{given} --rows 4-")
        assert (found.outcome, found.exact_pvalue, found.notes) == ("Q1", "1/5", "")


@pytest.mark.parametrize("write", [delimited, *WORKBOOKS])
@pytest.mark.parametrize("options", [WIDE, ""])
def test_a_table_with_notes_above_and_below(tested, write, options):
    notes = [["Weighed by Li"], ["Scale", 2], []]
    content = write([*notes, HEADER, *PAIRS, ["Source: the farm's own book"], ["Year", 2024]])
    for rows in ("5-8", "4-8", "5-6,7,8"):
        found = tested(content, f"{options} --rows {rows}")
        assert is_clean(found)
        assert found.x == "control"


def test_a_note_below_a_blank_row_is_left_out(tested):
    found = tested(delimited([*GROUPED, [], ["Source: the farm, spring and autumn"]]), LONG)
    assert is_clean(found)
    assert "line 11" in found.notes


def test_a_table_copied_with_its_code_fence(tested):
    found = tested(f"```csv\n{delimited(GROUPED)}```\n", LONG)
    assert (is_clean(found), found.notes) == (True, "")


def test_the_last_observation_stays_above_a_summary(tested):
    rows = [[*NUMBERED[0], "remark"], *NUMBERED[1:4], [*NUMBERED[4], "late"], ["ka", *MEANS]]
    assert is_clean(tested(delimited(rows), WIDE))


def test_a_shorter_column_beside_those_tested_is_no_sign_of_a_summary(tested):
    rows = [[*HEADER, "other"], *([*pair, 7.5] for pair in PAIRS[:3]), [*PAIRS[3], ""]]
    found = tested(delimited(rows), WIDE)
    assert (is_clean(found), found.notes) == (True, "")


def test_a_misspelt_group_is_the_one_named(refused, saved):
    rows = [*GROUPED[:2], ["contrl", 3.8], *GROUPED[3:]]
    message = refused("test", "mann_whitney", saved(delimited(rows)), *LONG.split())
    assert 'line 3: "contrl"' in message
    assert "--groups control treated" in message


def test_a_nul_is_named_with_its_line(refused, saved):
    assert "line 3: a NUL" in refused("test", "mann_whitney", saved("a,b\n1,2\n3\0,4\n"))


def test_files_that_were_joined(tested):
    found = tested(delimited([*GROUPED[:5], GROUPED[0], *GROUPED[5:]]), LONG)
    assert is_clean(found)
    assert "line 6" in found.notes


def test_data_above_the_header_get_a_note(tested):
    assert "lines 1 and 2" in tested("a,1\nb,5\ngroup,value\na,2\nb,3\n", LONG).notes


def test_the_file_may_follow_a_list(cli, saved):
    path = saved("Control,Low dose,High dose\n4.1,5.2,7.9\n3.8,4.9,8.4\n5.0,,6.6\n")
    done = cli("test", "mann_whitney", "--columns", "Control", "High dose", path)
    assert "p = 0.1 " in done.out
    path = saved(delimited(GROUPED))
    assert cli("test", "--value", "value", "haga", path, "--group", "group").status == 0
    assert cli("test", "haga", "--value", "value", path, "--group", "group").status == 0
