"""How long one call takes, over every test and many kinds of data."""

import argparse
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import ranktables as rt
from benchmarks.measuring import whole_process
from ranktables.caching import clear_caches
from ranktables.core.arrays import Array
from ranktables.core.rank_test import EVERY_TEST, RankTest

FEWEST, MOST = 5, 2000
SHAPES: dict[str, Callable[[Array], Array]] = {
    "untied": lambda latent: latent,
    "rounded": lambda latent: latent.round(1),
    "rated": lambda latent: np.digitize(latent, [-1.5, -0.7, 0.1, 1]),
    "mostly zero": lambda latent: np.ceil(4 * (latent - 1.1)).clip(0),
}
STRONG = 1.5  # in standard deviations
ASKED = {"the median call": (50, 0.02), "the 99th percentile": (99, 2), "the worst call": (100, 5)}


class Call(NamedTuple):
    name: str
    run: Callable[..., Any]


def _sizes(total: int, parts: int, rng: np.random.Generator) -> list[int]:
    """Equal half of the time, and else lopsided."""
    shares = rng.dirichlet([2] * parts) if rng.random() < 0.5 else np.full(parts, 1 / parts)
    return [max(round(total * share), 2) for share in shares]


def _arguments(
    test: RankTest, total: int, shape: str, effect: float, rng: np.random.Generator
) -> tuple[list[Any], dict[str, Any]]:
    design, recorded = test.design_type, SHAPES[shape]
    parts = design.most or int(rng.integers(3, 7))
    shifts = np.linspace(0, effect, parts)

    def groups(total: int) -> list[Array]:
        sizes = _sizes(total, parts, rng)
        return [recorded(rng.normal(shift, 1, n)) for shift, n in zip(shifts, sizes, strict=True)]

    if design.takes_strata:
        return [groups(size) for size in _sizes(total, int(rng.integers(2, 9)), rng)], {}
    if design.takes_events:
        times = [np.exp(each) for each in groups(total)]
        return times, {"events": tuple(rng.random(len(each)) < 0.7 for each in times)}
    if design.takes_cdf:
        return [recorded(rng.normal(effect, 1, total))], {"cdf": lambda v: (1 + np.tanh(v)) / 2}
    if design.in_sequence:
        return [recorded(rng.normal(np.linspace(0, 2 * effect, total)))], {}
    if not design.matched:
        return groups(total), {}
    latent = rng.normal(size=(parts, max(total // parts, 3)))
    if design.one_scale:
        return list(recorded(latent + shifts[:, None])), {}
    return [recorded(latent[0]), recorded(latent[1] + effect * latent[0])], {}


def calls(repeats: int, tests: list[str], seed: int) -> Iterator[Call]:
    """For each test, shape and effect, sizes spread evenly on the scale of their logarithm."""
    for name in tests:
        rng = np.random.default_rng([seed, *name.encode()])
        for shape in SHAPES:
            for effect in 0, STRONG:
                for place in (np.arange(repeats) + rng.random(repeats)) / repeats:
                    total = round(FEWEST * math.pow(MOST / FEWEST, place))
                    data, options = _arguments(EVERY_TEST[name], total, shape, effect, rng)
                    words = f"`{name}` on {total} {shape} values" + ", strong effect" * bool(effect)
                    yield Call(words, partial(getattr(rt, name), *data, **options))


def _seconds(call: Call) -> tuple[float, bool]:
    """Also whether it warned of an approximation."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        start = time.perf_counter()
        call.run()
        seconds = time.perf_counter() - start
    return seconds, any(each.category is rt.ApproximationWarning for each in caught)


def _refusal_seconds(call: Call) -> float:
    """With method="exact", or 0 if that answers."""
    clear_caches()
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):
            call.run(method="exact")
    except rt.TooLargeError:
        return time.perf_counter() - start
    return 0


def longest_tail() -> Call:
    """The costliest call known, which random data seldom hit: rho at the edge of its reach."""
    rng = np.random.default_rng(0)
    while True:
        x, noise = rng.normal(size=(2, 26))
        if 9.6e-4 < rt.spearman(x, x + noise, method="approximate").pvalue < 1e-3:
            words = "`spearman` on 26 untied pairs, p just under 0.001"
            return Call(words, partial(rt.spearman, x, x + noise))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.waits", description=__doc__)
    parser.add_argument("tests", nargs="*", default=list(EVERY_TEST))
    parser.add_argument("--sizes", type=int, default=8, help="for each test, shape and effect")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    importing = [sys.executable, "-c", "import scipy.stats"]
    unit = median(whole_process(importing).seconds for _ in range(5))
    timed, refused = [], [(0.0, "none")]
    for call in calls(options.sizes, options.tests, options.seed):
        seconds, is_approximate = _seconds(call)
        timed.append((seconds, call.name))
        refused += [(_refusal_seconds(call), call.name)] if is_approximate else []
    timed.sort()

    def show(words: str, seconds: float, target: float) -> None:
        verdict = f"{target}" + ", missed" * (seconds > target * unit)
        print(f"| {words} | {seconds:.2g} s | **{seconds / unit:.2g}** | {verdict} |")

    print(f"{len(timed):,} calls. Importing `scipy.stats` took {unit:.2f} s.\n")
    print("| | time | in imports | target |\n| --- | --- | --- | --- |")
    for words, (percent, target) in ASKED.items():
        seconds, name = timed[math.ceil(len(timed) * percent / 100) - 1]
        show(words + f": {name}" * (percent == 100), seconds, target)
    show(f'the slowest refusal of `method="exact"`: {max(refused)[1]}', max(refused)[0], 1)
    if "spearman" in options.tests:
        call = longest_tail()
        show(f"apart from the sweep: {call.name}", _seconds(call)[0], ASKED["the worst call"][1])


if __name__ == "__main__":
    main()
