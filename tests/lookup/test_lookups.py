"""What alpha and values mean, arrays, frames, the commands' words, and bad input."""

import math
import subprocess
import sys
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt
from tests import listing


def test_a_level_equal_to_alpha_is_within_it():
    null = rt.distribution("mann_whitney", 3, 3)
    for alpha in (
        0.05,
        1 - 0.95,
        0.05 * (1 - 1e-13),
        Fraction(1, 20),
        Decimal("0.05"),
        np.float32(0.05),
    ):
        assert null.critical_values(alpha, "lower") == rt.CriticalValues(
            0, None, 0.05, Fraction(1, 20)
        )
    for alpha in (0.05 * (1 - 1e-11), Fraction(1, 20) - Fraction(1, 10**30)):
        assert null.critical_values(alpha, "lower") == rt.CriticalValues(None, None, 0, 0)
    assert rt.distribution("mann_whitney", 2, 2).critical_values(1 / 6, "lower").lower == 0


def test_a_level_handed_back_gives_its_own_value():
    null = rt.distribution("mann_whitney", 40, 45)
    assert all(
        null.critical_values(null.level(u, "lower"), "lower").lower == u for u in range(0, 900, 7)
    )


def test_far_upper_tails_keep_their_digits():
    assert rt.distribution("mann_whitney", 50, 50).sf(2499) == 1 / math.comb(100, 50)


def test_a_sum_of_savages_scores_in_doubles_means_the_attainable_value():
    null, counts = rt.distribution("savage", 5, 6), listing.null("savage", (5, 6))
    scores = [sum(1 / i for i in range(k, 12)) for k in range(1, 12)]
    splits = list(listing.splits(range(11), (5, 6)))
    sums = [sum(scores[k] for k in y) for _, y in splits]
    exact = [counts[listing.statistic("savage", x, y)] / 462 for x, y in splits]
    assert not set(sums) <= set(null.values)
    assert null.pmf(sums).tolist() == [null.pmf(one) for one in sums] == exact


@pytest.mark.parametrize("test", ["mann_whitney", "fisher_yates", "savage", "mood", "sidak_e"])
@pytest.mark.parametrize("tail", ["lower", "upper", "two-sided"])
def test_arrays_of_any_real_values(test, tail):
    null, counts = rt.distribution(test, 4, 5), listing.null(test, (4, 5))
    values = np.array(
        [*map(float, counts), *np.arange(-400.25, 400, 3.1), -np.inf, np.inf, 1e300, -1e300]
    )

    def level(value):
        lower = sum(c for v, c in counts.items() if float(v) <= value)
        upper = sum(c for v, c in counts.items() if float(v) >= value)
        return {"lower": lower, "upper": upper}.get(tail, min(126, 2 * min(lower, upper))) / 126

    assert null.level(values, tail).tolist() == list(map(level, values))
    whole = np.arange(-30, 30).reshape(6, 10)
    assert null.level(whole, tail).tolist() == [list(map(level, row)) for row in whole]
    assert np.exp(null.log_level(values, tail)) == approx(list(map(level, values)), rel=1e-14)


@pytest.mark.parametrize("value", [0.829, 0.83, -0.829, Decimal("0.829"), [1.0, 0.829]])
@pytest.mark.parametrize("question", ["level", "log_level", "exact_level"])
def test_an_attainable_value_rounded_warns_with_both_levels(question, value):
    """Of the 720 orders of six pairs, 12 have rho > 29/35 and 21 have rho >= 29/35."""
    ask = getattr(rt.distribution("spearman", 6), question)
    for _ in range(2):  # the second answer could come from the cache
        with pytest.warns(rt.DataWarning, match=r"0\.03333\. If that is -?0\.82857.* 0\.05833"):
            ask(value, "two-sided")


def test_other_values_draw_no_warning():
    null = rt.distribution("spearman", 6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for value in 29 / 35, Fraction(29, 35), 0.8285, 0.828, 0.8:
            assert null.level(value, "upper") == 21 / 720
        for value in 0.85, Fraction(829, 1000):
            assert null.level(value, "upper") == 12 / 720
        assert null.level(0.829, "lower") == 708 / 720
        assert null.level([1, math.inf], "upper").tolist() == [1 / 720, 0]


def test_values_are_plain_numbers():
    region = rt.distribution("Mann Whitney", np.int64(10), 12.0).critical_values()
    assert (region.lower, region.upper, type(region.lower), type(region.level)) == (
        29,
        91,
        int,
        float,
    )
    assert {type(v) for v in rt.distribution("savage", 2, 2).values} == {float}


def test_the_interpolated_quantile_can_lie_below_the_support():
    found = rt.distribution("mann_whitney", 5, 5).randomized(0.0001, "lower")
    assert found == rt.RandomizedTest(None, 0, 0.0252, approx(-0.9748))
    assert rt.distribution("savage", 2, 2).randomized(0.01, "lower").interpolated_quantile is None


def test_decimals():
    quantiles = stats.norm.ppf(np.arange(1, 6) / 6)
    for decimals, scores in (
        (0, quantiles.round()),
        (3, (1000 * quantiles).round()),
        (None, quantiles),
    ):
        null = rt.distribution("van_der_waerden", 1, 4, decimals=decimals)
        assert null.values == approx(sorted(set(scores)), abs=1e-15)


def test_the_limit_of_e_and_of_the_gaps():
    assert rt.distribution("sidak_e", 20, 60).approximate_level(2, "upper") == approx((3 / 16) ** 2)
    gap = rt.distribution("kolmogorov_smirnov", 50, 50).approximate_quantile(0.05)
    assert gap.quantile == approx(stats.kstwobign.isf(0.05) / 5)


def test_frames_have_the_views_columns_and_nullable_values(db):
    for options, view in (
        ({}, "critical_values"),
        ({"rule": "nearest"}, "nearest_critical_values"),
        ({"kind": "randomized"}, "randomized_tests"),
        ({"kind": "distributions"}, "distributions"),
    ):
        columns = [column[0] for column in db.execute(f"SELECT * FROM {view} LIMIT 0").description]
        assert list(rt.table("savage", m=2, n=3, **options)) == columns
    frame = rt.table("mann_whitney", m=[2, 3, 60], n=3, alpha=0.05, tail="lower")
    assert frame["lower"].dtype == "Int64"
    assert frame["lower"].tolist() == [pd.NA, 0, 38]  # R's qwilcox(0.05, 60, 3) - 1
    assert rt.table("savage", m=1, n=1)["lower"].dtype == "Float64"
    assert rt.table("jonckheere", sizes=[(2, 2, 2)], alpha=0.05)["m"].isna().all()
    assert sum(rt.distribution("mann_whitney", 50, 50).to_frame()["count"]) == math.comb(100, 50)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (
            "critical mann_whitney 10 12 --alpha 5% --tail lower",
            "Reject when U <= 34.\nThe true level is 0.04654 (15049/323323).",
        ),
        ("critical Mann-Whitney 10x12 --alpha 0,05", "Reject when U <= 29 or U >= 91."),
        (
            "critical mann_whitney 3 3 --alpha 0.01 --tail lower",
            "smallest one-sided level is 0.05. A randomized test reaches 0.01.",
        ),
        (
            "level mann_whitney 10 12 --value 25 --tail lower",
            "P(U <= 25) is 0.01029 (3327/323323).",
        ),
        ("level riedwyl_v 9 --value -14 --tail lower", "P(V <= -14) is 0.04055"),
        (
            "randomized mann_whitney 5 5 --alpha 0.0001 --tail lower",
            "When U = 0, reject with probability 0.0252.",
        ),
        (
            "power savage 4 4 --alpha 0.1 --alternative less --delta 2.5893 --randomized",
            "exact power is 0.428",
        ),
        ("info", "Jonckheere-Terpstra test"),
        ("path", ".db\n"),
    ],
)
def test_commands_say_it_in_words(cli, command, words):
    done = cli(*command.split())
    assert (done.status, done.err) == (0, "") and words in done.out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("critical man_witney 3 3", "Did you mean mann_whitney?"),
        ("critical mann_whitney 0 3", "at least 1"),
        ("critical mann_whitney -2 3", "at least 1"),
        ("critical mann_whitney 2.5 3", "whole number"),
        ("critical mann_whitney 3 3 3", "two sizes"),
        ("critical mann_whitney nan 3", "whole number"),
        ("critical mann_whitney 3 3 --alpha 5", "use 0.05"),
        ("critical mann_whitney 3 3 --alpha 0", "between 0 and 1"),
        ("critical mann_whitney 3 3 --alpha nan", "between 0 and 1"),
        ("critical mann_whitney 3 3 --tail left", "lower, upper, two-sided"),
        ("critical mann_whitney 3 3 --format yaml", "must be one of"),
        ("critical mann_whitney 3 3 --alfa 0.05", "--alfa"),
        ("critical rosenbaum 3 3 --tail lower", "only an upper tail"),
        ("critical savage 100 100", "allows at least 23 + 23"),
        ("critical mann_whitney 1000000 1000000", "past the work limit"),
        ("distribution mann_whitney 1000 1000", "still answer"),
        ("level mann_whitney 3 3 --value nan --tail lower", "NaN"),
        ("level mann_whitney 3 3 --value 2", "Say which tail"),
        ("table mann_whitney --m 9-3", "range of sizes"),
        ("table mann_whitney --m 1-999 --n 1-999", "at most"),
        ("power signed_rank 5 --delta 2 --alternative less", "signed_rank takes no delta"),
        ("nonsense", "nonsense"),
    ],
)
def test_bad_commands_get_one_line(refused, command, words):
    assert words in refused(*command.split())


@pytest.mark.parametrize(
    "call",
    [
        lambda u: rt.distribution("mann_whitney", True, 3),
        lambda u: rt.distribution("mann_whitney", "3", 3),
        lambda u: rt.distribution("mann_whitney", 3, 3, decimals=3),
        lambda u: rt.distribution("klotz", 3, 3, decimals=-1),
        lambda u: rt.table("mann_whitney", m=[], n=3),
        lambda u: u.critical_values([0.05]),
        lambda u: u.critical_values("0.05"),
        lambda u: u.critical_values(0.05, rule="exact"),
        lambda u: u.level([1, math.nan], "lower"),
        lambda u: u.level(["a"], "lower"),
        lambda u: u.exact_level(3),
        lambda u: u.randomized(0.05),
        lambda u: u.ppf(1.5),
        lambda u: u.approximate_quantile(0.05, "lower", "fit"),
        lambda u: rt.distribution("sidak_e", 5, 5).approximate_level(1, "upper", "normal"),
    ],
)
def test_bad_arguments_are_value_errors(call):
    with pytest.raises(ValueError) as raised:
        call(rt.distribution("mann_whitney", 3, 3))
    assert isinstance(raised.value, rt.RankTablesError)


def test_a_stored_lookup_imports_nothing_heavy():
    program = (
        "import sys; from ranktables.cli.main import run; import ranktables as rt;"
        "run('critical savage 5 6'.split());"
        "rt.distribution('fisher_yates', 5, 6).level(9, 'upper');"
        "print({'numpy', 'pandas', 'scipy', 'alembic', 'sqlalchemy'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("set()\n")
