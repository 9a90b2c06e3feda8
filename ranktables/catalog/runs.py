"""The runs test."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ranktables import designs, inference
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.design_types import DesignType
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Sizes, Source, Statistic


@public
def runs(
    sequence: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    resamples: int | None = None,
    seed: int | None = None,
    digits: int | None = None,
) -> inference.results.Result:
    """Wald-Wolfowitz runs test, for clustering or alternation in a sequence of two kinds.

    R is the number of runs of like values; `less` is too few. The kinds are two labels or two
    numbers. With more distinct numbers they are above and below the median, and values at it are
    dropped. m counts the higher kind. With only one kind, R is 1 and the p-value is 1.

    >>> result = runs("HHHHTTTTT", alternative="less")
    >>> result.statistic, round(result.pvalue, 4)
    (2, 0.0159)
    """
    options = inference.options.checked_options(
        RUNS,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        resamples=resamples,
        seed=seed,
        digits=digits,
    )
    return designs.sequences.on_sequence(options, sequence)


class RunCount(Statistic):
    """The number of runs in a sequence of m of one kind and n of another."""

    name = "runs"

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        return designs.sequences.Runs(*sizes).cumulants()[:how_many]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        return designs.sequences.Runs(*sizes).algorithms()

    def most_values(self, sizes: Sizes) -> float:
        return 2 * min(sizes)


def _sequence(names: Sequence[str], sizes: Sizes) -> str:
    subject = names[0] if names and names[0] else "a sequence"
    return f"{subject} (m = {sizes[0]} of one kind and n = {sizes[1]} of the other)"


SEQUENCE = DesignType(
    fewest=1,
    most=1,
    subject=_sequence,
    direction="too {tendency} runs",
    meaning="the sequence has too {tendency} runs",
    assumption="Every order of the m values of one kind and the n of the other is equally likely.",
    sizes_note="There are m values of one kind and n of the other",
    picture="sequence",
    in_sequence=True,
    takes_tallies=False,
)


RUN_COUNT = RunCount()


RUNS = RankTest(
    id="runs",
    title="Wald-Wolfowitz runs test",
    symbol="R",
    purpose="clustering or alternation in a sequence of two kinds",
    definition="the number of runs of like values in a sequence of m of one kind and n of another",
    source="Wald and Wolfowitz (1940); tables by Swed and Eisenhart (1943)",
    statistic=RUN_COUNT,
    stored=Range(30),
    reach=Reach(None, None),
    tendency=("few", "many"),
    design_type=SEQUENCE,
    study="sequence",
)
