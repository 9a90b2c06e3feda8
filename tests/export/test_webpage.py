"""The web page, driven in a real browser from a file: address, against Python's answers."""

import random
import re
import shutil
import subprocess
import sys
import warnings
from fractions import Fraction
from urllib.parse import urlencode

import pytest

import ranktables as rt
from ranktables.cli.main import run
from tests.export.pages import pdf_pages

SHOWN = """async (address) => {
  if (address !== null) {
    const changed = new Promise((done) => addEventListener("hashchange", done, { once: true }));
    location.hash = `${address}&visit=${(window.visits = (window.visits ?? 0) + 1)}`;
    await changed;
  }
  const main = document.querySelector("main");
  for (const start = Date.now(); main.ariaBusy === "true"; ) {
    if (Date.now() - start > 60_000) throw new Error("The page stays busy.");
    await new Promise((done) => setTimeout(done));
  }
  const all = (query, within = document) => [...within.querySelectorAll(query)];
  const text = (node) => node.textContent.replaceAll("\\u00a0", " ");
  const byLine = (read) => Object.fromEntries(all("#answer p").map((p) => [p.id, read(p)]));
  return {
    lines: byLine(text),
    exact: byLine((p) => all("data", p).map((data) => data.value)),
    marked: all("#tables .marked").map(text),
  };
}"""
TABLES = """() => [...document.querySelectorAll("#tables tbody")].map(
  (body) => [...body.rows].map((row) => [...row.cells].map((cell) => cell.textContent)))"""


@pytest.fixture(scope="module")
def book(tmp_path_factory, standard_file):
    path = tmp_path_factory.mktemp("page") / "tables.html"
    assert run(["webpage", "--output", str(path), "--db", str(standard_file)]) == 0
    return path


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="module")
def page(browser, book):
    """It may fetch nothing, and raise no error."""
    opened, faults = browser.new_page(), []
    opened.on("pageerror", faults.append)
    opened.on("console", lambda message: faults.append(message.text))
    opened.on("request", lambda sent: sent.url.startswith("file:") or faults.append(sent.url))
    opened.goto(book.as_uri())
    yield opened
    assert faults == []


def look_up(page, **choices):
    return page.evaluate(SHOWN, urlencode(choices) if choices else None)


@pytest.mark.slow
@pytest.mark.parametrize("test", rt.TESTS)
def test_the_page_gives_pythons_answers(page, db, test):
    rng = random.Random(test)
    labels = db.execute("SELECT sizes FROM designs WHERE test = ? ORDER BY sizes", [test])
    held = [tuple(map(int, label.split("x"))) for (label,) in labels]
    for sizes in rng.sample([s for s in held if max(s) <= {1: 20, 2: 9}.get(len(s), 5)], 2):
        tails = set(rt.table(test, sizes=[sizes], alpha=0.05)["tail"])
        null = rt.distribution(test, *sizes)
        for tail in sorted(tails):
            typed, alpha = rng.choice([("0.05", 0.05), ("20%", 0.2), ("0.05/3", Fraction(1, 60))])
            value = rng.choice(null.values)
            label = "x".join(map(str, sizes))
            shown = look_up(page, test=test, sizes=label, alpha=typed, tail=tail, value=repr(value))
            assert Fraction(*shown["exact"]["p-value"]) == null.exact_level(value, tail)
            printed = float(shown["lines"]["p-value"].split()[2])
            assert printed == pytest.approx(null.level(value, tail), rel=5.001e-4)

            region = null.critical_values(alpha, tail)
            assert Fraction(*shown["exact"].get("level", [0])) == region.exact_level
            ends = dict(re.findall(r"([≤≥]) (-?[\d.]*\d)", shown["lines"].get("region", "")))
            low, high = float(ends.get("≤", "-inf")), float(ends.get("≥", "inf"))
            assert max((v for v in null.values if v <= low), default=None) == region.lower
            assert min((v for v in null.values if v >= high), default=None) == region.upper
            assert ("is in the" in shown["lines"]["verdict"]) == (not low < value < high)

            sides = ["lower", "upper"] if tail == "two-sided" else [tail]
            boundaries = {}
            for found in (null.randomized(alpha / len(sides), side) for side in sides):
                if found.probability:
                    boundaries[found.boundary] = (
                        boundaries.get(found.boundary, 0) + found.probability
                    )
            at = re.findall(r"= (\S+) with", shown["lines"]["randomized"])
            assert list(map(float, at)) == pytest.approx(list(boundaries), rel=1e-9)
            probabilities = [float(Fraction(each)) for each in shown["exact"]["randomized"]]
            assert probabilities == pytest.approx(list(boundaries.values()), rel=1e-14)


@pytest.mark.slow
def test_alpha_is_compared_in_integers(page):
    """The two levels differ by one part in C(60, 30), which no double shows."""
    null = rt.distribution("mann_whitney", 30, 30)
    level = null.exact_level(440, "lower")
    below = level - Fraction(1, 10 * null.total)
    assert float(below) == float(level)
    for alpha, critical in (level, "440"), (below, "439"):
        shown = look_up(page, test="mann_whitney", sizes="30x30", alpha=alpha, tail="lower")
        assert shown["marked"] == [critical]
    for alpha, critical in ("0.05", "0"), (repr(1 - 0.95), "0"), ("0.04999999999", "\N{EN DASH}"):
        assert look_up(page, sizes="3x3", alpha=alpha, tail="lower")["marked"] == [critical]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "sizes", "choices"),
    [
        ("rank_sum", {"m": range(1, 21), "n": range(1, 21)}, {"sizes": "4x9"}),
        ("mood", {"m": range(1, 11), "n": range(1, 11)}, {"sizes": "4x9"}),
        ("spearman", {"n": range(2, 21)}, {"sizes": "9"}),
    ],
)
def test_the_table_is_the_printed_one_with_a_cell_marked(page, test, sizes, choices):
    shown = look_up(page, test=test, **choices)
    printed = rt.printed_table(test, **sizes, layout="classic").render("markdown")
    tables = [
        [line.strip("| ").split(" | ") for line in part.splitlines()[2:]]
        for part in printed.split("\n\n")[1::2]
    ]
    for ours, theirs, marked in zip(page.evaluate(TABLES), tables, shown["marked"], strict=True):
        plain = [[re.sub("[\u2013\u2212]", "-", cell) for cell in row] for row in ours]
        assert [row[: len(theirs[0])] for row in plain[: len(theirs)]] == theirs
        assert marked == (ours[3][9] if "m" in sizes else ours[7][2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choices", "line", "words"),
    [
        ({"sizes": "10x99"}, "problem-0", "not on this page, which holds m, n ≤ 30"),
        ({"sizes": "10"}, "problem-0", "two sizes"),
        ({"sizes": "0x2.5"}, "problem-0", "at least 1"),
        ({"alpha": "5"}, "problem-0", "between 0 and 1"),
        ({"alpha": "1/0"}, "problem-0", "between 0 and 1"),
        ({"value": "1,000"}, "problem-0", "is not a number"),
        ({"test": "constructor"}, "problem-0", "no test"),
        ({"test": "kruskal_wallis", "tail": "lower"}, "problem-0", "shown is upper."),
        ({"sizes": "3x3", "alpha": "0.01", "tail": "lower"}, "unreached", "level is 0.05 (1/20)"),
        (
            {"sizes": "3x3", "alpha": "0.01", "tail": "lower"},
            "unreached",
            "at least 4 and 5 values",
        ),
        ({"sizes": "3x3", "alpha": "0.01", "tail": "lower"}, "unreached", "or 3 and 7 values"),
        ({"sizes": "10x12", "value": "121"}, "impossible", "between 0 and 120"),
        ({"sizes": "10x12", "value": "25.5"}, "tied", "not exact"),
        ({"test": "spearman", "sizes": "6", "value": "0.829"}, "p-value", "0.03333 (1/30)"),
        ({"test": "spearman", "sizes": "6", "value": "0.829"}, "rounded", "0.05833 (7/120)"),
        ({"test": "spearman", "sizes": "6", "value": "29/35"}, "p-value", "0.05833 (7/120)"),
        ({"test": "spearman", "sizes": "6", "value": "0.8857"}, "verdict", "is in the rejection"),
        ({"test": "sign", "sizes": "100", "value": "0"}, "p-value", f"{2.0**-99:.4g}"),
    ],
)
def test_the_page_explains(page, choices, line, words):
    assert words in look_up(page, **choices)["lines"][line]


@pytest.mark.slow
def test_the_page_and_python_doubt_the_same_rounded_values(page):
    null, doubted = rt.distribution("kruskal_wallis", 3, 3, 2), []
    for value in [round(each, 3) for each in null.values[-8:]] + [4.5, 5.14]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            null.level(value)
        shown = look_up(page, test="kruskal_wallis", sizes="3x3x2", value=value)
        assert ("rounded" in shown["lines"]) == bool(caught)
        doubted.append(bool(caught))
    assert set(doubted) == {False, True}


@pytest.mark.slow
@pytest.mark.parametrize("field", ["test", "sizes", "alpha", "tail", "value"])
def test_what_comes_from_the_address_stays_text(page, field):
    shown = look_up(page, **{field: '"><b>1</b>'})
    assert page.locator("b").count() == 0
    assert field == "alpha" or '"><b>1</b>' in shown["lines"]["problem-0"]


@pytest.mark.slow
def test_a_lookup_made_by_keyboard_on_a_phone_can_be_linked(browser, book):
    phone = browser.new_page(viewport={"width": 360, "height": 640})
    phone.goto(book.as_uri())
    for typed in "Wilcoxon s", "20", "0.01", "l", "43":
        phone.keyboard.press("Tab")
        phone.keyboard.type(typed)
    shown = look_up(phone)
    assert shown["lines"]["region"] == "Reject when W ≤ 43."  # McCornack (1965)
    assert phone.url.endswith("#test=signed_rank&sizes=20&alpha=0.01&tail=lower&value=43")
    assert phone.evaluate("document.documentElement.scrollWidth") == 360
    phone.reload()
    assert look_up(phone) == shown


@pytest.mark.slow
def test_the_plot_shades_the_true_level(page):
    look_up(page, sizes="5x6", alpha="0.1")
    kept, rejected = (
        sum(float(bar.get_attribute("height")) for bar in page.locator(f"rect.{kind}").all())
        for kind in ("kept", "rejected")
    )
    assert rejected / kept == pytest.approx(2 * 19 / 462)  # Mann and Whitney: 19 splits have U <= 5


@pytest.mark.slow
@pytest.mark.parametrize(("test", "columns"), [("mann_whitney", 30), ("kolmogorov_smirnov", 25)])
def test_a_printed_page_has_every_column_and_no_form(page, tmp_path, test, columns):
    look_up(page, test=test)
    page.pdf(path=tmp_path / "page.pdf", format="A4")
    text = "".join(pdf_pages(tmp_path))
    heads = " ".join(re.findall(r"m ?\\ ?n(.*)", text)).split()
    assert heads == [str(n) for n in range(1, columns + 1)] and "Your" not in text


@pytest.mark.slow
def test_the_standard_page_is_small_and_reaches_the_books(page, book):
    assert book.stat().st_size < 6e6
    for test, sizes in [
        ("mann_whitney", "20x20"),
        ("signed_rank", "50"),
        ("kruskal_wallis", "8x8x8"),
        ("page", "8x12"),
        ("kendall", "40"),
    ]:
        assert "region" in look_up(page, test=test, sizes=sizes)["lines"]


def test_the_command_chooses_tests_and_sizes_without_pandas(tmp_path):
    path = tmp_path / "small.html"
    program = (
        "import sys; from ranktables.cli.main import run; run(sys.argv[1:]);"
        "assert not {'pandas', 'matplotlib'} & set(sys.modules)"
    )
    arguments = ["webpage", "--tests", "sign", "runs", "--max-size", "6", "--output", path]
    subprocess.run([sys.executable, "-c", program, *arguments], check=True)
    text = path.read_text(encoding="utf-8")
    assert re.findall(r'"id":"(\w+)"', text) == ["sign", "runs"]
    assert re.findall(r'"range":".*?(\d+)"', text.replace("\\u00a0", " ")) == ["6", "6"]
    assert not re.search(r"\b(src|href)=|url\(|@import", text)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--tests logrank", "has no table"),
        ("--tests man_witney", "Did you mean"),
        ("--max-size 0", "at least 1"),
        ("--tests spearman --max-size 1", "no table of spearman with sizes up to 1"),
    ],
)
def test_a_bad_request_leaves_the_old_page(refused, tmp_path, arguments, words):
    path = tmp_path / "tables.html"
    path.write_text("old")
    assert words in refused("webpage", *arguments.split(), "--output", path)
    assert path.read_text() == "old"
