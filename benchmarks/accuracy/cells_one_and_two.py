"""The tests on one sample, on pairs, and on two samples."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import product

import numpy as np

from benchmarks.accuracy.grid import SHAPES, SIZES, Cell, values
from benchmarks.accuracy.references import WalkedGaps, inverted_sum, inverted_uniforms
from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.rank_test import EVERY_TEST
from ranktables.core.statistic import Observed
from ranktables.designs.scores import tied_scores

ONE_SAMPLE_SIZES = (30, 300, 3000, 30_000, 100_000)
SUMS = (
    *("mann_whitney", "rank_sum", "median", "fisher_yates", "van_der_waerden"),
    *("savage", "exponential_scores", "ansari_bradley", "mood", "klotz"),
)
END_COUNTS = ("sidak_e", "rosenbaum", "sidak_vondracek", "tukey_quick", "haga")
GAPS = {"kolmogorov_smirnov": True, "kolmogorov_smirnov_one_sided": False}  # whether absolute
PAST_EXACT_GAPS = (16_000, 17_001)  # where their formula first takes over
Design = tuple[str, int, int]


@cache
def two_samples(design: Design) -> list[Array]:
    shape, m, n = design
    return np.split(values(shape, m + n), [m])


def ties_of(design: Design) -> Array:
    return np.unique(np.concatenate(two_samples(design)), return_counts=True)[1]


def sum_truth(
    test: str, decimals: int | None, design: Design, observed: Observed
) -> NullDistribution:
    statistic = EVERY_TEST[test].statistic.with_decimals(decimals).as_score_sum()
    assert statistic and observed.moments
    ties = ties_of(design)
    scored, _ = tied_scores(statistic.tie_totals(ties), np.column_stack((0 * ties, ties)))
    return inverted_sum(
        scored.numerators, scored.repeats, design[1], observed.moments().mean, observed.numerator
    )


def gap_truth(absolute: bool, design: Design, observed: Observed) -> NullDistribution:
    return WalkedGaps(design[1], design[2], ties_of(design), absolute)


def uniform_truth(n: int, observed: Observed) -> NullDistribution:
    return inverted_uniforms(n)


def signed(shape: str, n: int) -> list[Array]:
    return [values(shape, n) * np.random.default_rng(n).choice([-1, 1], n)]


def uniform(n: int) -> list[Array]:
    return [np.random.default_rng(n).random(n)]


def on_two_samples(test: str, design: Design) -> Cell:
    name = "{}, {:,} + {:,}".format(*design)
    return Cell(test, name, partial(two_samples, design))


def cells() -> Iterator[Cell]:
    """Both tails are measured, so m <= n is enough."""
    designs = [(shape, m, n) for shape in SHAPES for m, n in SIZES]
    for test, design in product(SUMS, designs):
        cell = on_two_samples(test, design)
        for decimals in (2, None) if EVERY_TEST[test].statistic.takes_decimals else (2,):
            yield cell._replace(
                name=cell.name + ", unrounded" * (decimals is None),
                options={"decimals": decimals},
                truth=partial(sum_truth, test, decimals, design),
                levels=50,
            )
    for test, design in product(END_COUNTS, designs):
        yield on_two_samples(test, design)
    for test, design in product(GAPS, designs + [(shape, *PAST_EXACT_GAPS) for shape in SHAPES]):
        truth = partial(gap_truth, GAPS[test], design)
        yield on_two_samples(test, design)._replace(truth=truth, levels=3)
    for n in ONE_SAMPLE_SIZES:
        yield Cell(  # V's distribution does not depend on ties
            test="riedwyl_v",
            name=f"{n:,}",
            samples=partial(uniform, n),
            options={"cdf": np.abs},
            truth=partial(uniform_truth, n),
        )
        for shape, zeros in product(SHAPES, ("wilcox", "pratt")):
            yield Cell(
                test="signed_rank",
                name=f"{shape}, {n:,}, {zeros}",
                samples=partial(signed, shape, n),
                options={"zero_method": zeros},
            )
