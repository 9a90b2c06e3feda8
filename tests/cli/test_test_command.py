"""`ranktables test` passes each flag on, and prints what was asked for."""

import json
import math
from itertools import product

import pytest
from pytest import approx
from scipy import stats

from ranktables.cli import progress
from tests.conftest import ROOT

FEEDS = ROOT / "docs" / "feeds.csv"
A, B, C = [4.1, 3.8, 5.0, 4.4], [5.2, 4.9, 5.5, 6.1], [6.3, 5.8, 7.1, 6.2]


def typed(*samples):
    return [word for sample in samples for word in ("--sample", " ".join(map(str, sample)))]


@pytest.fixture
def found(cli):
    def call(*arguments):
        done = cli("test", *arguments, "--format", "json")
        assert (done.status, done.err) == (0, "")
        return json.loads(done.out)[0]

    return call


@pytest.mark.parametrize(
    ("arguments", "statistic", "pvalue"),
    [
        (["kruskal_wallis", *typed([1, 2], [3, 4], [5, 6])], 32 / 7, 6 / 90),
        (["friedman", *typed(A, B, C)], 8, 6 / 6**4),
        (["page", *typed(A, B, C), "--alternative", "increasing"], 56, 1 / 6**4),
        (["spearman", *typed(A, C), "--alternative", "greater"], 0.8, 4 / 24),
        (["kendall", *typed(A, C)], *stats.kendalltau(A, C, method="exact")),
        (["sign", *typed(A, B)], 0, 2 / 16),
        (["sign", *typed(A), "--mu", "4", "--alternative", "greater"], 3, 5 / 16),
        (["runs", "--x", "HHHHTTT", "--alternative", "less"], 2, 2 / 35),
        (["mann_whitney", *typed(A, B), "--mu", "-2.5"], 16, 2 / 70),
        (["mann_whitney", *typed([1.04, 2], [1.01, 3]), "--digits", "2"], 1.5, 1),
    ],
    ids=range(10),
)
def test_typed_samples(found, arguments, statistic, pvalue):
    row = found(*arguments)
    assert (row["statistic"], row["pvalue"]) == approx((statistic, pvalue))


def test_strata_and_events(found, tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text(
        "site,arm,days,died\np,a,1,1\np,a,2,1\np,b,3,1\np,b,4,0\nq,a,1.5,1\nq,b,2.5,1\n"
    )
    named = path, "--value", "days", "--group", "arm", "--groups", "a", "b", "--alternative", "less"
    assert found("van_elteren", *named, "--strata", "site")["exact_pvalue"] == "1/12"
    assert found("logrank", *named, "--event", "died")["pvalue"] == approx(1 / 20)


def test_events_in_words_and_events_left_unnamed(cli, found, refused, tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("arm,days,died,fate\na,1,yes,dead\na,2,Yes,dead\nb,3,yes,dead\nb,4,no,alive\n")
    named = "logrank", path, "--value", "days", "--group", "arm"
    assert found(*named, "--event", "died")["pvalue"] == approx(2 / 6)
    assert '"dead" in column "fate" is not 1' in refused("test", *named, "--event", "fate")
    assert "--event" in cli("test", *named).err


def test_zeros_split_as_in_scipy(found):
    differences = [0, 0, 1, -2, 3, 4]
    ranks = stats.rankdata([abs(d) for d in differences])
    sums = [1.5 + sum(ranks[2:] * signs) for signs in product([0, 1], repeat=4)]
    expected = stats.wilcoxon(differences, zero_method="zsplit", alternative="greater").statistic
    row = found(
        "signed_rank", *typed(differences), "--zero-method", "zsplit", "--alternative", "greater"
    )
    assert row["statistic"] == expected
    assert row["pvalue"] == sum(total >= expected for total in sums) / 16


def test_a_simulation_repeats_with_its_seed(found):
    command = "mann_whitney", *typed(A, B), "--method", "simulate", "--resamples", "4999"
    command += "--alternative", "less"
    first, again, other = (found(*command, "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first["method"] == "simulated"
    assert first["pvalue"] * 5000 == approx(round(first["pvalue"] * 5000))
    assert first["pvalue"] == approx(2 / 70, abs=4 * math.sqrt(2 / 70 / 5000))


@pytest.mark.parametrize(
    ("options", "unit"),
    [
        ("--pairwise --method simulate --resamples 3e5", "of 3 tests"),
        ("--groups barley oats --method simulate --resamples 1e6", "of 1,000,000 draws"),
    ],
)
def test_a_long_run_shows_progress(cli, monkeypatch, options, unit):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.001)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.001)
    done = cli("test", "mann_whitney", FEEDS, *options.split())
    assert unit in done.err
    assert done.out.startswith("Mann-Whitney")


def test_the_words_name_the_adjustment(cli):
    done = cli("test", "mann_whitney", FEEDS, "--control", "barley", "--adjust", "bonferroni")
    assert f"Adjusted for 2 tests by Bonferroni's method, p = {2 / 77:.4g}." in done.out


def test_a_report_and_a_plot(cli, tmp_path):
    table, picture = tmp_path / "table.md", tmp_path / "feeds.svg"
    options = "--pairwise", "--layout", "report", "--output", table, "--plot", picture
    assert cli("test", "mann_whitney", FEEDS, *options).status == 0
    assert "| barley vs oats |" in table.read_text()
    assert "| (-114, -13) |" in table.read_text()
    assert "| 0.013 | 0.039 |" in table.read_text()
    assert "observed U = 1.5" in picture.read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--layout report --format json", "--layout rows"),
        ("--plot feeds.gif", "png, pdf, svg"),
        ("--plot same.svg --output same.svg --format text", "--plot names the file of --output"),
        ("--plot same.svg --figure same.svg", "--figure names the file of --plot"),
        ("--zero-method pratt", "--zero-method does not apply"),
    ],
)
def test_flags_that_do_not_fit(refused, options, words):
    assert words in refused("test", "mann_whitney", FEEDS, "--pairwise", *options.split())


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_a_figure_for_a_paper(cli, tmp_path, suffix, start):
    path = tmp_path / f"figure.{suffix}"
    assert cli("test", "kruskal_wallis", *typed(A, B, C), "--figure", path).status == 0
    assert path.read_bytes().startswith(start)


def test_a_sentence_names_the_groups_and_the_family(cli):
    options = "--control", "barley", "--alternative", "greater", "--layout", "sentence"
    first = cli("test", "mann_whitney", FEEDS, *options).out.splitlines()[0]
    assert "oats tends to be larger than barley" in first
    assert first.endswith(f"Adjusted for 2 tests by Holm's method, p = {1 / 77:.4g}.")


def test_centring_and_strata_of_lifetimes_are_passed_on(found, tmp_path):
    centred = found("mood", *typed([9, 10, 11, 12], [-9, 0, 6, 20]), "--center", "median")
    assert (centred["center"], centred["method"]) == ("median", "approximate")
    assert centred["statistic"] == 5  # the four middle ranks of eight
    path = tmp_path / "trial.csv"
    path.write_text("site,arm,days\np,a,1\np,a,2\np,b,3\np,b,4\nq,a,11\nq,b,12\n")
    named = "--value", "days", "--group", "arm", "--groups", "a", "b", "--alternative", "less"
    assert found("logrank", path, *named, "--strata", "site")["pvalue"] == approx(1 / 12)


def test_the_released_columns_keep_their_places(cli):
    header = cli("test", "kruskal_wallis", *typed(A, B, C), "--format", "csv").out.split()[0]
    assert ",adjusted_pvalue,adjust,outcome,asymptotic_pvalue,algorithm," in header
