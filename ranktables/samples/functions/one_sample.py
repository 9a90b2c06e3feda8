"""The one-sample statistics."""

from typing import Any

from ranktables.catalog.entry import RankTest
from ranktables.catalog.one_sample import CELL_COUNTS, RIEDWYL_V, SIGNED_RANK, SIGNED_RANKS
from ranktables.errors import one_of
from ranktables.samples.functions.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Shift,
    Ties,
    TwoSided,
    ZeroMethod,
    public,
)
from ranktables.samples.inputs import need_distances, prepared
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.cells import CellReading, cumulative_probabilities
from ranktables.samples.readings.signed_ranks import SignReading
from ranktables.samples.results import Result


@public
def signed_rank(
    x: Data,
    y: Data | None = None,
    *,
    zero_method: ZeroMethod = "wilcox",
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> Result:
    """Wilcoxon signed-rank test, for a shift in pairs, or of one sample from 0.

    W is the sum, over the positive differences x - y, of the ranks of their absolute values.
    Without y, x holds the differences.

    >>> result = signed_rank([1.1, 2.3, 3.7, 5.0, 0.4], [1.0, 2.4, 3.1, 4.0, 0.6])
    >>> result.statistic, round(result.pvalue, 4)
    (10.5, 0.5)
    """
    return _on_pairs(SIGNED_RANK, **locals())


@public
def riedwyl_v(
    x: Data,
    cdf: Any = None,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    resamples: int | None = None,
    seed: int | None = None,
) -> Result:
    """Riedwyl V test, for one sample against a given continuous distribution F.

    V is the sum for i = 1 ... n-1 of (the number of values with F(x) <= i/n) - i. `greater` means
    that x is larger than F says, which makes V small.

    >>> result = riedwyl_v([0.7, 0.8, 0.55, 0.95], cdf=lambda v: v, alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (-4, 0.0586)
    """
    return _against_cdf(RIEDWYL_V, **locals())


def _on_pairs(test: RankTest, x: Data, y: Data | None, zero_method: str, **given: Any) -> Result:
    options = checked_options(test, **given)
    zero_method = one_of("zero_method", zero_method, ("wilcox", "pratt", "zsplit"))
    samples = prepared("x", (x,)) if y is None else prepared("xy", (x, y))
    need_distances(test.id, samples[0])
    return run(options, SignReading(SIGNED_RANKS, zero_method), samples)


def _against_cdf(test: RankTest, x: Data, cdf: Any, **given: Any) -> Result:
    options = checked_options(test, **given)
    (sample,) = prepared("x", (x,))
    need_distances(test.id, sample)
    sample = sample._replace(values=cumulative_probabilities(sample.values, cdf))
    return run(options, CellReading(CELL_COUNTS), [sample])
