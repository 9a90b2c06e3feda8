"""Prints each test's worst p-value below 0.001 as Markdown, and fails if a promise is broken.

Data of each shape get ever stronger effects. Where `auto` is exact, that is the reference for what
it would have said past the exact limits. Elsewhere the reference is a long run of splitting.
"""

import argparse
import math
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import ranktables as rt
from benchmarks.accuracy.grid import row, values
from ranktables.approximate.choice import approximations
from ranktables.approximate.splitting import Plan
from ranktables.core.algorithms import BUDGET, first_answer
from ranktables.core.arrays import Array
from ranktables.core.levels import PValue
from ranktables.core.statistic import Observed

EFFECTS = (4, 5.5, 7, 11)  # in standard errors, before ties hide some of it
NEAR, FAR = math.log(1e-3), math.log(1e-9)
MOST_RUNS = 8
SHAPES = ("no ties", "5 values", "60% zeros")
Data = tuple[Sequence[Any], dict[str, Any]]


class Design(NamedTuple):
    test: str
    name: str
    data: Callable[[float], Data]


class Finding(NamedTuple):
    """`ratio` is the answer over the reference, whose relative standard error is `noise`.

    Both are NaN for a bound of 1e-9 or less that has no exact reference.
    """

    name: str
    log: float
    ratio: float
    noise: float
    is_bound: bool

    @property
    def is_kept(self) -> bool:
        if self.is_bound:
            return math.isnan(self.ratio) or (self.log < FAR and self.ratio >= 1)
        return abs(self.ratio - 1) <= 0.25 if self.log >= FAR else 0.5 <= self.ratio <= 2


def shaped(shape: str, latent: Array, seed: int = 0) -> Array:
    return np.sort(values(shape, len(latent), seed))[latent.argsort().argsort()]


def normal(count: int, z: float) -> Array:
    return np.random.default_rng([count, round(10 * z)]).normal(size=count)


def with_signal(signal: Array, z: float) -> Array:
    """Noise with nothing in the signal's direction, plus z standard errors of the signal."""
    unit = (signal - signal.mean()) / np.linalg.norm(signal - signal.mean())
    noise = normal(len(signal), z)
    found: Array = noise + unit * (z * math.sqrt(1 + z * z / len(signal)) - noise.dot(unit))
    return found


def groups(shape: str, sizes: Sequence[int], z: float) -> Data:
    latent = with_signal(np.arange(len(sizes)).repeat(sizes), z)
    return np.split(shaped(shape, latent), np.cumsum(sizes)[:-1]), {}


def spreads(shape: str, sizes: Sequence[int], z: float) -> Data:
    latent = normal(sum(sizes), z)
    latent[: sizes[0]] *= math.exp(0.9 * z * math.hypot(*np.power(sizes, -0.5)))
    return np.split(shaped(shape, latent), sizes[:1]), {}


def blocks(shape: str, sizes: Sequence[int], z: float) -> Data:
    return groups(shape, [sizes[1]] * sizes[0], z + 1)


def pairs(shape: str, sizes: Sequence[int], z: float) -> Data:
    x = np.sort(normal(sizes[0], 0))
    return (shaped(shape, x), shaped(shape, with_signal(x, z), seed=1)), {}


def differences(shape: str, sizes: Sequence[int], z: float) -> Data:
    latent = normal(sizes[0], z) + z / math.sqrt(sizes[0])
    return [np.sign(latent) * shaped(shape, np.abs(latent))], {}


def probabilities(shape: str, sizes: Sequence[int], z: float) -> Data:
    latent = normal(sizes[0], z) + z / math.sqrt(sizes[0])
    return [1 / (1 + np.exp(-1.7 * latent))], {"cdf": np.abs}


def lifetimes(shape: str, sizes: Sequence[int], z: float, strata: int = 1) -> Data:
    """The study ends when 70% have had the event."""
    times = np.concatenate(groups(shape, sizes, z)[0])
    end = np.quantile(times, 0.7)
    options = {"events": np.split(times <= end, sizes[:1])}
    if strata > 1:
        options["strata"] = [np.arange(size) % strata for size in sizes]
    return np.split(np.minimum(times, end + 1), sizes[:1]), options


def strata(shape: str, sizes: Sequence[int], z: float) -> Data:
    """Of unequal sizes."""
    both = groups(shape, sizes[1:], z)[0]
    shares = np.linspace(0, 1, sizes[0] + 1)[1:-1] ** 1.3
    return list(zip(*(np.split(s, (shares * len(s)).astype(int)) for s in both), strict=True)), {}


TWO = ((40, 40), (10, 300), (600, 600))
GRID: tuple[tuple[str, Callable[..., Data], Sequence[Sequence[int]]], ...] = (
    ("mann_whitney median fisher_yates van_der_waerden savage", groups, TWO),
    ("ansari_bradley mood klotz", spreads, TWO),
    ("kolmogorov_smirnov", groups, ((20, 30_000), (300, 30_000))),
    ("signed_rank", differences, ((60,), (1000,))),
    ("riedwyl_v", probabilities, ((300,),)),
    ("logrank", lifetimes, TWO),
    ("logrank", partial(lifetimes, strata=4), ((60, 60), (500, 500))),
    ("van_elteren", strata, ((4, 30, 30), (12, 150, 150), (30, 900, 900))),
    ("kruskal_wallis", groups, ((12,) * 3, (10,) * 6, (100,) * 3, (5, 50, 500), (600,) * 3)),
    ("jonckheere", groups, ((12,) * 3, (20,) * 6, (5, 50, 500), (150,) * 3)),
    ("friedman", blocks, ((4, 20), (3, 200), (10, 10), (6, 300))),
    ("page", blocks, ((6, 20), (20, 5), (20, 100))),
    ("spearman", pairs, ((20,), (60,), (300,), (2000,))),
    ("kendall", pairs, ((20,), (60,), (300,))),
)


def designs() -> Iterator[Design]:
    for tests, make, every_size in GRID:
        shapes = SHAPES[:1] if tests in ("riedwyl_v", "kolmogorov_smirnov") else SHAPES
        for test, sizes, shape in product(tests.split(), every_size, shapes):
            name = f"{shape}, {'/'.join(map(str, sizes))}" + ", strata" * isinstance(make, partial)
            yield Design(test, name, partial(make, shape, sizes))


def by_splitting(observed: Observed, question: str, work: float) -> tuple[float, float] | None:
    """The logarithm of the p-value, and its relative standard error."""
    assert observed.sampler is not None
    sampler, start = observed.sampler(), time.process_time()
    found: list[tuple[float, float]] = []
    assert sampler.shuffles is not None
    plan = Plan(shuffles := sampler.shuffles())
    upper = observed.moments is None or question == "upper"
    upper = upper or observed.numerator > observed.moments().mean  # type: ignore[misc]
    value = (observed.numerator - sampler.origin) / shuffles.unit
    while len(found) < MOST_RUNS and time.process_time() - start < work:
        (run,) = plan.tails([value], upper, len(found) + 1, BUDGET)
        if run.standard_error is None:
            return None
        found.append((run.level.value, run.standard_error))
    levels, errors = np.array(found).T
    sides = 2 if question == "doubled" else 1
    return math.log(sides * levels.mean()), float(np.linalg.norm(errors) / levels.sum())


def examine(design: Design, z: float, work: float) -> tuple[Finding | None, str, float]:
    """With the algorithm that approximated, and the seconds that the call took."""
    samples, options = design.data(z)
    start = time.process_time()
    result = getattr(rt, design.test)(*samples, **options)
    seconds = time.process_time() - start
    asked, case = result._summary()
    observed, truth = case.views[0].observe(), None
    log, algorithm, is_bound = result.log_pvalue, result.algorithm, result.is_bound
    if case.views[0].belied:  # the usual log-rank test has another null hypothesis
        return None, algorithm, seconds
    if result.method != "approximate":
        listed = approximations(observed, asked.question, None, None, True)
        answer: tuple[PValue, str] | None = first_answer(
            each.then(lambda found, name=each.name: (found, name))  # type: ignore[misc]
            for each in listed
        )
        assert answer is not None
        truth, algorithm = (log, 0.0), f"({answer[1]})"
        log, is_bound = answer[0].level.log, answer[0].is_bound
    elif is_bound and log < FAR + 1e-6:  # splitting would seldom reach the truth either
        return Finding(design.name, log, math.nan, math.nan, True), algorithm, seconds
    elif algorithm != "closed formula" and log < NEAR + 1:
        truth = by_splitting(observed, asked.question, work)
    if truth is None or truth[0] > NEAR:
        return None, f"{algorithm} {'<' * is_bound}{math.exp(log):.2g}", seconds
    ratio = math.exp(min(log - truth[0], 700))
    return Finding(design.name, truth[0], ratio, truth[1], is_bound), algorithm, seconds


def worst(findings: list[Finding]) -> str:
    numbers = [each for each in findings if not each.is_bound]
    found = max(numbers, key=lambda each: abs(math.log(each.ratio)), default=None)
    return "" if found is None else f"{found.ratio - 1:+.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="*", help="all of them, if none is named")
    parser.add_argument("-k", default="", help="only the designs with this in their name")
    parser.add_argument("-v", action="store_true", help="show each case")
    parser.add_argument("--work", type=float, default=1, help="seconds for one reference")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    found: dict[str, list[Finding]] = defaultdict(list)
    times: dict[str, list[float]] = defaultdict(list)
    for design, z in product(designs(), EFFECTS):
        if design.test in (options.tests or [design.test]) and options.k in design.name:
            finding, algorithm, seconds = examine(design, z, options.work)
            times[design.test].append(seconds)
            found[design.test] += [finding] if finding else []
            if options.v:
                _, log, ratio, noise, is_bound = finding or Finding("", math.nan, 1, 0, False)
                facts = f"{math.exp(log):.2g} {'<' * is_bound}ratio {ratio:.3g} ± {noise:.2f}"
                print(*design[:2], z, algorithm, facts, f"{seconds:.2f} s", file=sys.stderr)
    print(row(["test", "numbers", "to 1e-9", "below", "bounds", "slowest call"]))
    print(row(["---"] * 6))
    for test, findings in found.items():
        bands = ([each for each in findings if (each.log < FAR) == far] for far in (False, True))
        bounds, slowest = sum(each.is_bound for each in findings), f"{max(times[test]):.1f} s"
        print(row([f"`{test}`", len(findings) - bounds, *map(worst, bands), bounds, slowest]))
    if broken := [f"{test}: {f}" for test in found for f in found[test] if not f.is_kept]:
        sys.exit("\n".join(["Past what is promised:", *broken]))


if __name__ == "__main__":
    main()
