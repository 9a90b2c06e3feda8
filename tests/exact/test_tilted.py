"""The tilted methods keep to their bounds against whole-number counts, and agree beyond them."""

import math
import random
from collections import Counter
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest

from ranktables.core.algorithms import OverBudgetError, cheapest
from ranktables.core.distributions import FrequencyTable, Moved
from ranktables.core.probability import PROMISED
from ranktables.exact.cumulant_series import SeriesTails
from ranktables.exact.inversions import InversionTails, list_inversions
from ranktables.exact.score_sums import counting_algorithms
from ranktables.exact.split_up import tails_by_size
from ranktables.exact.tilting import characteristic, enumeration, jobs, peaks, running_table, tails
from ranktables.exact.tilting.bernoulli import RandomSum, Tilt
from ranktables.exact.tilting.conditioning import conditioned
from ranktables.exact.tilting.enumeration import enumerated
from ranktables.exact.tilting.fourier import inverted
from ranktables.exact.tilting.jobs import finish
from tests.exact.test_algorithms import probes


def no_counting(draw):
    return []


NO_RIVALS = list
METHODS = {
    "inverted": inverted,
    "enumerated": enumerated,
    "conditioned": partial(
        conditioned, solve=partial(tails._lower_tails, counting=no_counting, depth=1)
    ),
}


def midranks(ties, taken):
    ties = np.array(ties, np.int64)
    return RandomSum(2 * ties.cumsum() - ties + 1, ties, taken).reduced()[0]


def counted(draw):
    """Multiplies out the generating function, with a polynomial packed in one whole number."""
    width = draw.pooled // 8 + 1
    if draw.m is None:
        packed = 1
        for score in draw.scores.repeat(draw.sizes).tolist():
            packed += packed << 8 * width * score
    else:
        width = math.comb(draw.pooled, draw.m).bit_length() // 8 + 1
        rows = [1] + [0] * draw.m
        for score, size in zip(draw.scores.tolist(), draw.sizes.tolist(), strict=True):
            rows = [
                sum(
                    math.comb(size, k) * rows[n - k] << 8 * width * score * k
                    for k in range(min(n, size) + 1)
                )
                for n in range(draw.m + 1)
            ]
        packed = rows[-1]
    raw = packed.to_bytes(packed.bit_length() // 8 + 1, "little")
    return FrequencyTable.from_dense(
        [int.from_bytes(raw[at : at + width], "little") for at in range(0, len(raw), width)]
    )


def listed(scores, sizes, taken):
    """Every set of cell counts, with its number of subsets. None stands for any signs."""
    ways, most = Counter({(0, 0): 1}), sum(sizes) if taken is None else taken
    for score, size in zip(scores, sizes, strict=True):
        earlier, ways = ways, Counter()
        for (count, total), before in earlier.items():
            for k in range(min(size, most - count) + 1):
                ways[count + k, total + k * score] += before * math.comb(size, k)
    totals = Counter()
    for (count, total), each in ways.items():
        totals[total] += each * (taken in (None, count))
    return FrequencyTable(*zip(*sorted((+totals).items()), strict=True))


def alone(method, draw, limit):
    tilt = Tilt(draw, limit)
    return finish(METHODS[method](tilt, tails.IGNORED * tilt.expected_sum()))


def assert_within_bound(found, through, before):
    with mpmath.workdps(40):
        level = mpmath.exp(found.log)
        for ours, right in ((level, through), (level * found.strict, before)):
            assert (
                abs(ours - mpmath.mpf(right.numerator) / right.denominator) <= found.error * level
            )


DRAWS = {
    "two values": midranks([90, 130], 100),
    "three values": midranks([50, 71, 40], 60),
    "five values": midranks([21, 40, 33, 18, 9], 50),
    "thirty values": midranks([3, 5, 2, 4, 1, 3] * 5, 45),
    "few ties": midranks([1] * 30 + [2] + [1] * 40, 36),
    "60% zeros": midranks([61] + [1] * 40, 50),
    "99% zeros": midranks([1500] + [1] * 14, 30),
    "lopsided": midranks([40, 7, 120, 33, 90, 1, 250, 64, 18], 3),
    "rare draws": midranks([2, 1, 1, 3] * 150, 6),
    "signs": midranks([1, 2, 1, 4, 3] * 10, None),
    "signs of few sizes": midranks([80, 31, 12], None),
}
SUITED = {
    "inverted": [name for name in DRAWS if name != "99% zeros"],
    "enumerated": ["two values", "three values", "five values", "99% zeros", "lopsided"],
    "conditioned": ["three values", "five values", "60% zeros", "99% zeros", "signs of few sizes"],
}


@pytest.mark.parametrize(
    ("method", "name"), [(method, name) for method in METHODS for name in SUITED[method]]
)
def test_each_method_keeps_to_its_bound(method, name):
    exact, (mirror, top) = counted(DRAWS[name]), DRAWS[name].mirrored()
    errors = []
    for draw, null in ((DRAWS[name], exact), (mirror, exact.moved(top, -1))):
        for limit in [key for key in probes(null, 4) if key <= null.mean()][::-2]:
            if found := alone(method, draw, limit):
                assert_within_bound(found, *(tail.exact for tail in null.tails(limit)))
                errors.append(found.error)
    assert sum(error < PROMISED for error in errors) > len(errors) / 2


@pytest.mark.parametrize("name", DRAWS)
def test_the_race_is_sharp_from_end_to_end(name):
    exact, null = counted(DRAWS[name]), tails.TiltedTails(DRAWS[name], no_counting, NO_RIVALS)
    for key in [exact.low - 1, *probes(exact, 4), exact.high + 1]:
        for upper in (False, True):
            found, right = null.tail(key, upper), exact.tail(key, upper).exact
            assert abs(found.fraction() - right) <= Fraction(found.error) * right
            assert found.error < 1e-9


@pytest.mark.parametrize("seed", range(30))
def test_any_scores_against_every_subset(seed):
    rng = random.Random(seed)
    spread = rng.choice([12, 1000, 2**40, 2**90])
    scores = sorted({rng.randrange(-spread, spread) for _ in range(rng.randint(3, 7))} | {spread})
    sizes = [rng.choice([1, 1, 2, 5, 30]) for _ in scores]
    exact = listed(scores, sizes, taken := rng.randint(1, sum(sizes) - 1))
    draw, origin, step = RandomSum(np.array(scores, object), np.array(sizes), taken).reduced()
    null = tails.TiltedTails(draw, no_counting, NO_RIVALS)
    for key in probes(exact, 2):
        found, right = null.tail((key - origin) // step), exact.tail(key).exact
        assert abs(found.fraction() - right) <= Fraction(found.error) * right
        assert found.error < 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_enumeration_by_pieces_against_every_subset(seed, monkeypatch):
    """Sums too wide for 64 bits coincide, or differ only in the bits that are dropped."""
    for module in enumeration, running_table:
        monkeypatch.setattr(module, "PIECE", 16)
    monkeypatch.setattr(running_table, "LARGEST_EXPONENT", 3)
    rng = random.Random(seed)
    unit = rng.choice([1, 2**45, 2**200])
    scores = sorted({rng.randint(1, 40) * unit + rng.randint(0, 2) for _ in range(7)})
    sizes = [rng.choice([1, 2, 3, 6]) for _ in scores]
    taken = None if seed % 4 == 0 else rng.randint(2, sum(sizes) - 2)
    draw = RandomSum(np.array(scores, object), np.array(sizes), taken).reduced()[0]
    exact = listed(draw.scores.tolist(), draw.sizes.tolist(), draw.m)
    below = [key for key in exact.numerators if key <= exact.mean()]
    for limit in {below[-1], *rng.choices(below, k=4)}:
        found = alone("enumerated", draw, limit)
        assert_within_bound(found, *(tail.exact for tail in exact.tails(limit)))
        assert found.error < PROMISED


def squared_ranks(ties, taken):
    ties = np.array(ties, np.int64)
    return RandomSum((2 * ties.cumsum() - ties) ** 2, ties, taken).reduced()[0]


@pytest.mark.parametrize(
    "draw",
    [
        squared_ranks([3, 5, 2, 4, 6, 3, 7] * 3, 40),
        squared_ranks([3, 5, 2, 4, 6, 3, 7] * 4, 14),
        squared_ranks([44, 15, 11, 9, 8, 5, 3, 2, 1], 47),
        squared_ranks([3, 5, 2, 4, 6, 3, 7] * 3, None),
    ],
    ids=["even", "lopsided", "mostly zeros", "signs"],
)
def test_places_left_out_by_their_bounds_lose_less_than_is_allowed(draw, monkeypatch):
    """The allowance is large, so that most places go and a wrong bound would show."""
    dropped, needed = [], peaks._needed

    def spy(*given):
        dropped.append(np.count_nonzero(~(kept := needed(*given))))
        return kept

    monkeypatch.setattr(peaks, "_needed", spy)
    monkeypatch.setattr(peaks, "FEW_PLACES", 1)
    exact = cheapest(counting_algorithms(draw)).run()
    for share, allowance in (0.99, 1e-5), (0.8, 1e-5), (0.9, 1e-9):
        limit = int(exact.mean() * share)
        found = finish(inverted(Tilt(draw, limit), allowance))
        assert_within_bound(found, *(tail.fraction() for tail in exact.tails(limit)))
        assert found.error < 1e5 * allowance
    assert max(dropped) > 0


def test_halves_counted_once_serve_every_size():
    scores = sorted([k * k for k in range(1, 15)] * 2)
    nulls = {size: listed(scores, [1] * 28, size) for size in (1, 4, 13, 14, 22)}
    asked = [(size, key) for size, null in nulls.items() for key in probes(null, 2)]
    asked = [(size, key) for size, key in asked if nulls[size].low <= key <= nulls[size].high]
    for most in (4, 22):
        some = [(size, key) for size, key in asked if size <= most]
        (algorithm,) = tails_by_size(scores, some)
        for (size, key), found in zip(some, algorithm.run(), strict=True):
            for ours, right in zip(found, nulls[size].tails(key), strict=True):
                assert abs(ours.fraction() - right.exact) <= Fraction(ours.error) * right.exact


def test_a_costly_last_part_is_refused_before_any_long_step():
    taken = []

    def part(cost):
        yield jobs.Step(1e-3)
        yield jobs.Step(cost)
        taken.append(cost)
        return cost

    assert finish(jobs.every([part(0.4) for _ in range(10)] + [part(9)])) is None
    assert taken == []
    assert finish(jobs.every([part(1), part(1e-3), part(2)])) == [1, 1e-3, 2]


@pytest.mark.parametrize(("m", "n"), [(6000, 6001), (3500, 20_000)])
def test_the_cumulant_series_agrees_with_the_product_and_with_tilting(m, n):
    series, draw = SeriesTails(m, n), midranks([1] * (m + n), m)
    others = (
        InversionTails((m, n)),
        Moved(tails.TiltedTails(draw, no_counting, NO_RIVALS), -math.comb(m, 2), 1),
    )
    for z, other in zip((-0.01, -5, 1.7, -3), 2 * others, strict=True):
        u = int(m * n / 2 + z * series.deviation)
        ours, right = series.tail(u), other.tail(u)
        assert abs(ours.log - right.log) <= ours.error + right.error < PROMISED
    with pytest.raises(OverBudgetError):
        series.tail(m * n // 4)


@pytest.mark.slow
def test_the_series_that_only_large_samples_use_keep_to_their_bounds(monkeypatch):
    """Taylor's series, the series in the odds and its recurrence, where counts can still follow."""
    used = Counter()

    def spy(name):
        original = getattr(characteristic, name)
        monkeypatch.setattr(
            characteristic, name, lambda *given: used.update([name]) or original(*given)
        )

    for name in ("_about_peak", "_OddsSeries", "_exponential"):
        spy(name)
    untied = list_inversions((200, 1400)).moved(math.comb(200, 2), 1)
    rare = DRAWS["rare draws"]
    for draw, exact in ((midranks([1] * 1600, 200), untied), (rare, counted(rare))):
        for share in (0.6, 0.9, 0.999):
            limit = int(exact.mean() * share)
            found = alone("inverted", draw, limit)
            assert_within_bound(found, *(tail.exact for tail in exact.tails(limit)))
            assert found.error < PROMISED
    assert len(used) == 3


@pytest.mark.parametrize(
    ("draw", "methods"),
    [
        (midranks([700, 1900, 1300, 600], 2000), ("inverted", "enumerated", "conditioned")),
        (midranks([2400] + [1] * 600, 1400), ("inverted", "conditioned")),
        (midranks([9900] + [1] * 100, 300), ("inverted", "conditioned")),
    ],
    ids=["four values", "80% zeros", "99% zeros"],
)
@pytest.mark.slow
def test_the_methods_agree_where_nothing_counts(draw, methods):
    for share in (0.999, 0.99):
        limit = int(draw.extremes()[0] * (1 - share) + draw.mean() * share)
        first, *others = (alone(method, draw, limit) for method in methods)
        for other in others:
            assert abs(first.log - other.log) <= first.error + other.error < 2 * PROMISED
