"""The tests of association, trend, signs, runs, survival and strata."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np

from benchmarks.accuracy.grid import SHAPES, SIZES, Cell, values
from benchmarks.accuracy.references import inverted_sum, inverted_sums
from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.statistic import Observed
from ranktables.designs.lifetimes import logrank_scores
from ranktables.inference.adapters import tabulate

VARIABLES = {
    ("no ties", "no ties"): (21, 30, 100, 100_000),
    ("few ties", "few ties"): (30, 100),
    ("2 values", "few ties"): (30, 100_000),
    ("3 values", "3 values"): (100, 1000, 100_000),
    ("3 values", "99% zeros"): (1000, 5000),
    ("5 values", "5 values"): (45, 300),
    ("5 values", "30 values"): (30, 100),
    ("5 values", "60% zeros"): (70, 1000),
    ("60% zeros", "60% zeros"): (30, 120),
    ("60% zeros", "99% zeros"): (5000,),
    ("99% zeros", "99% zeros"): (1000, 100_000),
    ("99% zeros", "no ties"): (300, 1000),
}
GROUPS = ((3, 50_000), (100_000, 100_000), (30, 30, 30), (3, 3000, 5), (30, 300, 50_000), (20,) * 6)
EVENT_SHARES = (0.7, 0.1, 0.01)
STRATA = {
    "2 strata of 1,000 + 1,000": [(1000, 1000)] * 2,
    "4 strata of about 50 + 50": [(50, 48), (52, 50), (50, 50), (45, 49)],
    "3 lopsided strata": [(3, 3000), (2, 1000), (4, 500)],
    "12 strata from 2 + 3 to 13 + 14": [(m, m + 1) for m in range(2, 14)],
}


def variables(shapes: Sequence[str], n: int) -> list[Array]:
    return [values(shape, n, seed) for seed, shape in enumerate(shapes)]


def groups(shape: str, sizes: Sequence[int]) -> list[Array]:
    return np.split(values(shape, sum(sizes)), np.cumsum(sizes)[:-1])


def strata(shape: str, sizes: Sequence[tuple[int, int]]) -> list[list[Array]]:
    return [np.split(values(shape, m + n, seed), [m]) for seed, (m, n) in enumerate(sizes)]


def strata_truth(
    shape: str, sizes: Sequence[tuple[int, int]], observed: Observed
) -> NullDistribution:
    draws = []
    for x, y in strata(shape, sizes):
        ties = np.unique(np.append(x, y), return_counts=True)[1]
        weight = int(observed.scale) // (2 * (len(x) + len(y) + 1))
        if len(ties) > 1:
            draws.append(((2 * ties.cumsum() - ties).astype(object) * weight, ties, len(x)))
    assert observed.moments
    return inverted_sums(draws, observed.moments().mean, observed.numerator)


def sequence(shape: str, n: int) -> list[Array]:
    return [values(shape, n) - 1]


def logrank_truth(times: Array, events: Array, m: int, observed: Observed) -> NullDistribution:
    labels = 2 * events + (np.arange(len(times)) >= m)
    scored = logrank_scores(tabulate(times, labels, 4, None).reshape(-1, 2, 2)).scored
    assert observed.moments
    return inverted_sum(
        scored.numerators, scored.repeats, m, observed.moments().mean, observed.numerator
    )


def lifetime_cells() -> Iterator[Cell]:
    """Censoring falls at random, or all at once where the study ends."""
    kinds = ("no ties", "5 values", "study ends")
    for kind, (m, n), share in product(kinds, SIZES, EVENT_SHARES):
        times = values("no ties" if kind == "study ends" else kind, m + n)
        events = values("no ties", m + n, seed=1) <= share * (m + n)
        if kind == "study ends":
            events = times <= share * (m + n)
            times = np.where(events, times, m + n)
        yield Cell(
            test="logrank",
            name=f"{kind}, {share:.0%} events, {m:,} + {n:,}",
            samples=partial(np.split, times, [m]),
            options={"events": np.split(events, [m])},
            truth=partial(logrank_truth, times, events, m),
            levels=25,
        )


def cells() -> Iterator[Cell]:
    for test, (shapes, sizes) in product(("spearman", "kendall"), VARIABLES.items()):
        for n in sizes:
            yield Cell(test, f"{' by '.join(shapes)}, {n:,}", partial(variables, shapes, n))
    for shape in SHAPES:
        for sizes in GROUPS:
            name = f"{shape}, {' + '.join(f'{size:,}' for size in sizes)}"
            yield Cell("jonckheere", name, partial(groups, shape, sizes))
        for name, design in STRATA.items():
            cell = Cell("van_elteren", f"{shape}, {name}", partial(strata, shape, design))
            yield cell._replace(truth=partial(strata_truth, shape, design), levels=25)
        for test, n in product(("sign", "runs"), (30, 3000, 100_000)):
            yield Cell(test, f"{shape}, {n:,}", partial(sequence, shape, n))
    yield from lifetime_cells()
