"""Intervals, against inverting the test over every arrangement, and against their own p-value."""

import math
import re
from fractions import Fraction
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ranktables as rt

X = [1, 1, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 5, 5, 5]
Y = [1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4]
ALTERNATIVES = "two-sided", "less", "greater"
DRAWS = (
    lambda rng, n, pull: np.clip(np.round(rng.normal(3 + pull, 1.2, n)), 1, 5).astype(int),
    lambda rng, n, pull: rng.poisson(0.3 + pull, n),
    lambda rng, n, pull: rng.integers(30, size=n) + round(8 * pull),
)


def ends(interval):
    return interval.low, interval.high, interval.low_open, interval.high_open


def rejects(every, observed, alpha, alternative, two_sided="doubled"):
    tails = {"less": every <= observed, "greater": every >= observed}
    if alternative in tails:
        count = tails[alternative].sum()
    elif two_sided == "distance":
        count = (abs(every - every.mean()) >= abs(observed - every.mean()) - 1e-9).sum()
    else:
        count = 2 * min(tail.sum() for tail in tails.values())
    return int(count) <= alpha * len(every)


def inverted(steps, is_rejected):
    """The smallest interval that holds the shifts kept: at each step, and between each two."""
    steps = sorted(set(steps))
    kept = [((step, False), (step, False)) for step in steps if not is_rejected(step)]
    for a, b in pairwise([-math.inf, *steps, math.inf]):
        if not is_rejected((max(a, steps[0] - 1) + min(b, steps[-1] + 1)) / 2):
            kept.append(((a, a > -math.inf), (b, b < math.inf)))
    if not kept:
        return approx((math.nan, math.nan, False, False), nan_ok=True)
    low, low_open = min(low for low, _ in kept)
    high, high_open = max((high for _, high in kept), key=lambda end: (end[0], not end[1]))
    return low, high, low_open, high_open


@pytest.mark.parametrize(
    ("alternative", "two_sided"), [*product(ALTERNATIVES, ["doubled"]), ("two-sided", "distance")]
)
def test_a_shift_is_kept_where_the_listing_of_every_split_keeps_it(alternative, two_sided):
    rng, asked = np.random.default_rng(0), {"alternative": alternative, "two_sided": two_sided}
    for draw, (m, n), percent in product(DRAWS, [(6, 6), (3, 10), (8, 5)], (5, 10, 20)):
        x, y, alpha = draw(rng, m, 1), draw(rng, n, 0), Fraction(percent, 100)
        splits = np.array(list(combinations(range(m + n), m)))

        def is_rejected(shift, x=x, y=y, splits=splits, alpha=alpha):
            ranks = stats.rankdata([*(x - shift), *y])
            return rejects(ranks[splits].sum(axis=1), ranks[: len(x)].sum(), alpha, **asked)

        found = rt.mann_whitney(x, y, **asked).confidence_interval(1 - alpha)
        assert ends(found) == inverted(np.subtract.outer(x, y).flat, is_rejected), (x, y, alpha)
        assert found.method == "exact"


@pytest.mark.parametrize("zero_method", ["wilcox", "pratt", "zsplit"])
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_a_shift_of_pairs_is_kept_where_every_choice_of_signs_keeps_it(alternative, zero_method):
    rng = np.random.default_rng(1)
    for draw, n, percent in product(DRAWS, (7, 10), (5, 10, 20)):
        d, alpha = draw(rng, n, 1) - draw(rng, n, 0), Fraction(percent, 100)
        signs = np.array(list(product((0, 1), repeat=n)))

        def is_rejected(shift, d=d, signs=signs, alpha=alpha):
            dropped = (d == shift).sum() * (zero_method == "wilcox")
            ranks = (stats.rankdata(abs(d - shift)) - dropped) * (d != shift)
            return rejects(signs @ ranks, ranks[d > shift].sum(), alpha, alternative)

        result = rt.signed_rank(d, alternative=alternative, zero_method=zero_method)
        right = inverted((np.add.outer(d, d) / 2).flat, is_rejected)
        assert ends(result.confidence_interval(1 - alpha)) == right, (d, alpha)


def printed_intervals_hold_zero(sentence):
    for text in re.findall(r"empty 95% CI|95% CI [(\[].*?[)\]]", sentence):
        if text.startswith("empty"):
            yield False
            continue
        low, high = map(float, text[8:-1].split(", "))
        yield (low < 0 or (low == 0 and text[7] == "[")) and (
            high > 0 or (high == 0 and text[-1] == "]")
        )


@pytest.mark.parametrize(
    "test", [rt.mann_whitney, rt.signed_rank, rt.sign, rt.kendall, rt.spearman]
)
def test_the_p_value_the_intervals_and_the_sentence_agree_on_tied_data(test):
    rng, verdicts, is_correlation = np.random.default_rng(2), [], test in (rt.kendall, rt.spearman)
    for draw, alternative, pull, _ in product(DRAWS, ALTERNATIVES, (0.5, 1.2), range(4)):
        n = 9 if is_correlation else 14
        y = draw(rng, n, 0)
        x = draw(rng, n, pull) + 2 * y * is_correlation
        result = test(x, y, alternative=alternative)
        verdicts.append(kept := result.pvalue > 0.05)
        assert result.effect_interval().contains(0) == kept
        if test is not rt.spearman:
            assert result.confidence_interval().contains(0) == kept
        sentence = result.sentence()
        assert float(re.search(r"p = (\S+)", sentence)[1]) == approx(result.pvalue, rel=1e-3)
        printed = list(printed_intervals_hold_zero(sentence))
        assert set(printed) == {kept} or math.isnan(result.effect_size), sentence
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_an_end_that_is_rejected_is_open_everywhere():
    result = rt.mann_whitney(X, Y)
    assert ends(result.confidence_interval()) == (0, 2, True, False)
    assert ends(result.confidence_interval(ties="ignore")) == (0, 2, False, False)
    assert "95% CI (0, 2]" in result.sentence()
    assert "95% CI (0, inf)" in rt.mann_whitney(X, Y, alternative="greater").sentence()
    row = result.to_frame().iloc[0]
    assert (row.low, row.high, row.low_open, row.high_open) == (0, 2, True, False)
    assert (row.effect_low, row.effect_high) == tuple(result.effect_interval())


@pytest.mark.parametrize("test", [rt.signed_rank, rt.sign])
def test_a_sentence_says_why_an_interval_is_empty(test):
    result = test([0] * 44 + [1] * 6)
    assert math.isnan(result.confidence_interval().low)
    assert "empty 95% CI, as the estimate counts the zero differences" in result.sentence()


def test_a_sentence_gives_an_effect_once_with_its_direction():
    assert rt.spearman(X, Y).sentence().count("rho") == 2  # the statistic, and its interval
    trend = rt.jonckheere([5, 6], [3, 4], [1, 2]).sentence("a", "b", "c")
    assert trend.endswith("Somers' d -1.00 (decreasing in the order a, b, c).")
    assert "with 1 subtracted from x" in rt.mann_whitney(X, Y, mu=1).sentence()


@pytest.mark.parametrize("draw", DRAWS)
def test_a_large_batch_has_the_ends_of_its_single_tests(draw):
    rng = np.random.default_rng(3)
    x, y = draw(rng, (40, 40), 0.5), draw(rng, (40, 40), 0)
    batch = rt.mann_whitney(x, y, axis=1).confidence_interval()
    assert "approximate" in batch.method
    for row in range(0, 40, 4):
        single = rt.mann_whitney(x[row], y[row]).confidence_interval()
        assert (*(each[row] for each in ends(batch)), "exact") == (*ends(single), single.method)


def test_the_median_lies_between_ordered_differences():
    d = np.random.default_rng(4).normal(size=20)
    result, ordered = rt.sign(d), np.sort(d)
    interval = result.confidence_interval()
    assert (result.estimate, *interval) == approx((np.median(d), ordered[5], ordered[14]))
    assert interval.confidence == approx(1 - 2 * stats.binom.cdf(5, 20, 0.5))
    shares = stats.binomtest(int((d > 0).sum()), 20).proportion_ci()
    assert tuple(result.effect_interval()) == approx([2 * share - 1 for share in shares])


def test_the_slope_is_kept_where_its_residuals_are_uncorrelated():
    x, y = np.random.default_rng(5).normal(size=(2, 12))
    result = rt.kendall(x, y)
    assert result.estimate == approx(stats.theilslopes(y, x).slope)
    for end, outward in zip(result.confidence_interval(), (-1e-9, 1e-9), strict=True):
        outside, inside = (stats.kendalltau(x, y - (end + e) * x) for e in (outward, -outward))
        assert outside.pvalue <= 0.05 < inside.pvalue
