"""The tests of an analysis, each with the data that it ran on, ready to be drawn."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.analyzing import Findings
from ranktables.analysis.gathering import Sample
from ranktables.analysis.running import by_stratum, taken
from ranktables.core.arrays import Array
from ranktables.core.rank_test import find_any_test
from ranktables.export.swarms import Column
from ranktables.inference.results import Result


class Panel(NamedTuple):
    """One test, and its samples less the missing values. `label` names what was measured.

    With `strata`, the columns are x and y of each stratum in turn. With `levels`, the values are
    places in that list of words.
    """

    result: Result
    title: str
    label: str
    names: Sequence[str]
    columns: list[Column]
    strata: Sequence[str]
    levels: Sequence[str]
    cdf: Callable[[Array], Any] | None


def panels_of(findings: Findings, cdf: Any = None) -> Iterator[Panel]:
    """One for each test that has a result. The tests must have been run singly."""
    for place, (comparison, result, _) in enumerate(findings.runs):
        if result is None or result.method is None:
            continue
        samples = _complete(comparison.samples, find_any_test(result.test).design_type.matched)
        outcome, levels = comparison.outcomes[0][1], comparison.categories or ()
        label = "" if outcome is None else str(outcome)
        names, strata = [sample.name or label for sample in samples], []
        if comparison.strata:
            pairs = dict(by_stratum(samples))
            strata = [comparison.strata[code] for code in pairs]
            samples = [sample for pair in pairs.values() for sample in pair]
        if any(isinstance(value, str) for value in samples[0].values[0, :1]):
            words, codes = np.unique(samples[0].values[0], return_inverse=True)
            levels, samples = tuple(words), [samples[0]._replace(values=codes[None])]
        yield Panel(
            result=result,
            title=findings.title(place),
            label=label,
            names=names,
            columns=list(map(_column, samples)),
            strata=strata,
            levels=list(map(str, levels)),
            cdf=getattr(cdf, "cdf", cdf),
        )


def _complete(samples: list[Sample], matched: bool) -> list[Sample]:
    kept = list(map(_is_present, samples))
    if matched:
        kept = [np.all(kept, axis=0)] * len(samples)
    return list(map(taken, samples, kept))


def _is_present(sample: Sample) -> Array:
    present: Array = ~pd.isna(sample.values[0])
    if sample.events is not None:
        present &= ~np.isnan(sample.events)
    return present if sample.counts is None else present & (sample.counts > 0)


def _column(sample: Sample) -> Column:
    values = sample.values[0].astype(float)
    counts = np.ones(len(values), np.int64) if sample.counts is None else sample.counts
    return Column(values, counts, sample.events)
