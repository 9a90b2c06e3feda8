"""How often each 95% interval holds the true value: `python -m benchmarks.coverage [RUNS] [-v]`.

Prints each interval's worst setting and its median, and with -v every setting. With `logrank` it
prints instead how often that test rejects a true null hypothesis at 0.05. A true effect size
is SciPy's statistic on a very large sample. The p-values of correlations are approximate here,
since exact ones with ties would take hours; they bear on an interval only at 0.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import ranktables as rt

RUNS, POPULATION = 1000, 1_000_000
TWO_SIZES = (8, 8), (15, 15), (6, 24), (24, 6), (10, 50)
SIZES = 10, 20, 50
# The sizes and dropout rates of two samples, whose lifetimes are exponential with rate 1.
FOLLOW_UP = (
    ((50, 450), (0.1, 3)),
    ((50, 450), (3, 0.1)),
    ((20, 180), (0.5, 1)),
    ((10, 40), (0.5, 1.5)),
    ((10, 40), (1, 1)),
)
# Here most differences, or the middle ones, are 0, and yet one sign is the commoner.
LOPSIDED_ZEROS = {("ratings", 0.5), ("sparse counts", 0.5), ("sparse counts", 1)}
Draw = Callable[[np.random.Generator, Any], Any]

# Each takes a normal score to an observation.
SCALES: dict[str, Callable[[Any], Any]] = {
    "continuous": lambda z: z,
    "ratings": lambda z: np.clip(np.round(z + 3), 1, 5),
    "sparse counts": lambda z: np.maximum(np.ceil(2 * z - 1.7), 0),  # 80% are 0
}


class Setting(NamedTuple):
    """`draw` gives the samples of these shapes; `truth` is of one very large draw."""

    interval: str
    test: Callable[..., rt.Result]
    words: str
    sizes: tuple[int, ...]
    draw: Draw
    truth: Callable[..., float]


def two_samples(scale: str, pull: float, spread: float, shift: float) -> Draw:
    def draw(rng: np.random.Generator, shapes: Any) -> Any:
        x, y = map(rng.standard_normal, shapes)
        return SCALES[scale](spread * x + pull) + shift, SCALES[scale](y)

    return draw


def two_variables(scale: str, correlation: float) -> Draw:
    def draw(rng: np.random.Generator, shapes: Any) -> Any:
        x, noise = rng.standard_normal((2, *shapes[0]))
        return SCALES[scale](x), SCALES[scale](
            correlation * x + np.sqrt(1 - correlation**2) * noise
        )

    return draw


def line(scale: str, slope: float) -> Draw:
    def draw(rng: np.random.Generator, shapes: Any) -> Any:
        x, noise = two_variables(scale, 0)(rng, shapes)
        return x, slope * x + noise

    return draw


def pairs(scale: str, pull: float, shift: float) -> Draw:
    return lambda rng, shapes: two_samples(scale, pull, 1, shift)(rng, shapes * 2)


def superiority(x: Any, y: Any) -> float:
    return float(2 * stats.mannwhitneyu(x, y).statistic / x.size / y.size - 1)


def signed_ranks(x: Any, y: Any, zero_method: str) -> float:
    d = (x - y)[(x != y) | (zero_method == "pratt")]
    return float(np.average(np.sign(d), weights=stats.rankdata(np.abs(d)) * (d != 0)))


def signs(x: Any, y: Any) -> float:
    return float(np.sign(x - y)[x != y].mean())


def given(value: float) -> Callable[..., float]:
    return lambda x, y: value


def settings() -> Iterator[Setting]:
    for scale, sizes in product(SCALES, TWO_SIZES):
        draw = two_samples(scale, 0, 1, 1)
        yield Setting("shift, two samples", rt.mann_whitney, scale, sizes, draw, given(1))
        for pull, spread in [*product((0, 0.5, 1, 2), [1]), (0, 2), (1, 2)]:
            name = "effect of U" + ", unequal spreads" * (spread != 1)
            words, draw = f"{scale}, {pull} sd apart", two_samples(scale, pull, spread, 0)
            yield Setting(name, rt.mann_whitney, words, sizes, draw, superiority)
    for scale, n in product(SCALES, SIZES):
        for zeros in ("wilcox", "pratt"):
            test, words = partial(rt.signed_rank, zero_method=zeros), f"{scale}, {zeros}"
            yield Setting("shift, pairs", test, words, (n,), pairs(scale, 0, 1), given(1))
            for pull in (0, 0.5, 1, 2):
                truth, draw = partial(signed_ranks, zero_method=zeros), pairs(scale, pull, 0)
                apart = f"{words}, {pull} sd apart"
                yield Setting("effect of the signed rank", test, apart, (n,), draw, truth)
        for pull in (0, 0.5, 1, 2):
            words, draw = f"{scale}, {pull} sd apart", pairs(scale, pull, 0)
            centre = given(0) if pull == 0 else lambda x, y: float(np.median(x - y))
            name = "median" + ", of 0 amid lopsided signs" * ((scale, pull) in LOPSIDED_ZEROS)
            yield Setting(name, rt.sign, words, (n,), draw, centre)
            yield Setting('median, ties="ignore"', rt.sign, words, (n,), draw, centre)
            yield Setting("effect of the sign test", rt.sign, words, (n,), draw, signs)
        spearman, kendall = (partial(f, method="approximate") for f in (rt.spearman, rt.kendall))
        for slope in (0, 1):
            words = f"{scale}, slope {slope}"
            yield Setting("slope", kendall, words, (n,), line(scale, slope), given(slope))
        for r in (0, 0.3, 0.6, 0.9):
            words, draw = f"{scale}, correlation {r}", two_variables(scale, r)
            rho, tau = (lambda x, y, f=f: f(x, y)[0] for f in (stats.spearmanr, stats.kendalltau))
            yield Setting("effect rho", spearman, words, (n,), draw, rho)
            yield Setting("effect tau", kendall, words, (n,), draw, tau)


TRUTHS: dict[tuple[str, str], float] = {}


def true_value(setting: Setting) -> float:
    if (name := (setting.interval, setting.words)) not in TRUTHS:
        population = setting.draw(np.random.default_rng(0), [(POPULATION,)] * len(setting.sizes))
        value = setting.truth(*population)
        TRUTHS[name] = 0 if abs(value) < 0.005 else value  # 0 by symmetry, less the sampling error
    return TRUTHS[name]


def coverage(setting: Setting, runs: int) -> float:
    samples = setting.draw(np.random.default_rng(1), [(runs, n) for n in setting.sizes])
    result = setting.test(*samples, axis=1)
    if setting.interval.startswith("effect"):
        interval = result.effect_interval()
    else:
        interval = result.confidence_interval(
            ties="ignore" if "ignore" in setting.interval else "exact"
        )
    return float(interval.contains(true_value(setting)).mean())


def log_rank_level(sizes: tuple[int, int], dropout: tuple[float, float], runs: int) -> float:
    rng, rejected = np.random.default_rng(1), 0
    for _ in range(runs):
        lives = [rng.exponential(size=n) for n in sizes]
        losses = [rng.exponential(1 / rate, n) for n, rate in zip(sizes, dropout, strict=True)]
        events = list(map(np.less_equal, lives, losses))
        test = partial(rt.logrank, *map(np.minimum, lives, losses), events=events)
        # An exact p-value is slow, and can change the decision only near the level.
        rough = test(method="approximate").pvalue
        rejected += (test().pvalue if 0.03 < rough < 0.08 else rough) <= 0.05
    return rejected / runs


def print_log_rank_levels(runs: int) -> None:
    print("| sizes | dropout rates | level | standard error |\n| --- | --- | --- | --- |")
    for (m, n), (a, b) in FOLLOW_UP:
        level = log_rank_level((m, n), (a, b), runs)
        error = (level * (1 - level) / runs) ** 0.5
        print(f"| {m} + {n} | {a}, {b} | {level:.1%} | {error:.1%} |", flush=True)


def main(arguments: list[str]) -> None:
    warnings.simplefilter("ignore", rt.ApproximationWarning)
    runs = next((int(each) for each in arguments if each.isdigit()), None)
    if "logrank" in arguments:
        print_log_rank_levels(runs or 2 * RUNS)
        return
    found: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for setting in settings():
        where = f"{setting.words}, {' + '.join(map(str, setting.sizes))}"
        found[setting.interval].append((share := coverage(setting, runs or RUNS), where))
        if "-v" in arguments:
            print(f"{share:.1%} {setting.interval}: {where}", flush=True)
    print("| interval | settings | median | worst | where |\n| --- | --- | --- | --- | --- |")
    for name, shares in sorted(found.items()):
        middle, (worst, where) = median(share for share, _ in shares), min(shares)
        print(f"| {name} | {len(shares)} | {middle:.1%} | {worst:.1%} | {where} |")


if __name__ == "__main__":
    main(sys.argv[1:])
