"""The runs test."""

from typing import Any

from ranktables.catalog.runs import RUNS
from ranktables.samples.functions.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    TwoSided,
    public,
)
from ranktables.samples.inputs import prepared
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.sequences import SequenceReading, with_labels_numbered
from ranktables.samples.results import Result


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
) -> Result:
    """Wald-Wolfowitz runs test, for clustering or alternation in a sequence of two kinds.

    R is the number of runs of like values; `less` is too few. The kinds are two labels or two
    numbers. With more distinct numbers they are above and below the median, and values at it are
    dropped. m counts the higher kind. With only one kind, R is 1 and the p-value is 1.

    >>> result = runs("HHHHTTTTT", alternative="less")
    >>> result.statistic, round(result.pvalue, 4)
    (2, 0.0159)
    """
    return _on_sequence(**locals())


def _on_sequence(sequence: Data, **given: Any) -> Result:
    options = checked_options(RUNS, **given)
    samples = prepared(["The sequence"], [with_labels_numbered(sequence)])
    return run(options, SequenceReading(), samples)
