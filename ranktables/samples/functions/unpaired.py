"""The way into the pipeline for tests on independent samples."""

from collections.abc import Sequence
from typing import Any

from ranktables.catalog.entry import RankTest
from ranktables.errors import ArgumentError
from ranktables.samples.functions.signatures import Data
from ranktables.samples.inputs import prepared
from ranktables.samples.options import Options, checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.pooled import PooledReading
from ranktables.samples.results import Result


def on_two_samples(test: RankTest, x: Data, y: Data, **given: Any) -> Result:
    return _pooled(checked_options(test, **given), "xy", (x, y))


def on_groups(test: RankTest, groups: Sequence[Data], **given: Any) -> Result:
    if len(groups) < 2:
        raise ArgumentError(f"{test.id} takes two or more groups, each as its own argument.")
    names = [f"Group {place + 1}" for place in range(len(groups))]
    return _pooled(checked_options(test, **given), names, groups)


def _pooled(options: Options, names: Sequence[str], data: Sequence[Data]) -> Result:
    statistic = options.statistic.as_pooled()
    assert statistic is not None
    return run(options, PooledReading(statistic, options.views), prepared(names, data))
