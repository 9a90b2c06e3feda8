"""The sign test."""

from typing import Any

from ranktables.catalog.signs import SIGN
from ranktables.samples.functions.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Shift,
    TwoSided,
    public,
)
from ranktables.samples.inputs import need_distances, prepared
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.signs import SignCountReading
from ranktables.samples.results import Result


@public
def sign(
    x: Data,
    y: Data | None = None,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    resamples: int | None = None,
    seed: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> Result:
    """Sign test, for a shift in pairs, or of one sample's median from 0, from the signs alone.

    S is the number of positive differences x - y. Zeros are dropped, and if all are zero the
    p-value is 1. Without y, x holds the differences. `digits` rounds x and y themselves.

    >>> result = sign([5, 7, 6, 9, 4, 8], [3, 4, 6, 2, 1, 5], alternative="greater")
    >>> result.statistic, result.pvalue
    (5, 0.03125)
    """
    return _on_pairs(**locals())


def _on_pairs(x: Data, y: Data | None, **given: Any) -> Result:
    options = checked_options(SIGN, **given)
    samples = prepared("x", (x,)) if y is None else prepared("xy", (x, y))
    if y is None:
        need_distances("sign without y", samples[0])
    return run(options, SignCountReading(), samples)
