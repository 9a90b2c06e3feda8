"""The tilted methods keep to their bounds against whole-number counts, and agree beyond them."""

import math
import random
from collections import Counter
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest

from ranktables.core.distributions import FrequencyTable
from ranktables.core.probability import PROMISED
from ranktables.exact.inversions import list_inversions
from ranktables.exact.tilting import characteristic, tails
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
    taken, ways = rng.randint(1, sum(sizes) - 1), Counter({(0, 0): 1})
    for score, size in zip(scores, sizes, strict=True):
        earlier, ways = ways, Counter()
        for (count, total), before in earlier.items():
            for k in range(min(size, taken - count) + 1):
                ways[count + k, total + k * score] += before * math.comb(size, k)
    exact = FrequencyTable(
        *zip(*sorted((s, c) for (n, s), c in ways.items() if n == taken), strict=True)
    )
    draw, origin, step = RandomSum(np.array(scores, object), np.array(sizes), taken).reduced()
    null = tails.TiltedTails(draw, no_counting, NO_RIVALS)
    for key in probes(exact, 2):
        found, right = null.tail((key - origin) // step), exact.tail(key).exact
        assert abs(found.fraction() - right) <= Fraction(found.error) * right
        assert found.error < 1e-9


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
