"""From the outcomes of a batch's distinct cases to its Result."""

from fractions import Fraction
from typing import Any

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.samples.batches import Batch
from ranktables.samples.differences import NO_SHIFT
from ranktables.samples.evidence import Cases
from ranktables.samples.inputs import Sample
from ranktables.samples.labels import batch_labels
from ranktables.samples.measures import Measures
from ranktables.samples.missing import Gaps
from ranktables.samples.options import Options
from ranktables.samples.outcomes import Outcome
from ranktables.samples.results import Result

_COLUMN_TYPES = {
    "exact_pvalue": object,
    "method": object,
    "sizes": np.int64,
    "ties": bool,
    "swapped": bool,
}


def assemble(
    options: Options,
    samples: list[Sample],
    batch: Batch,
    gaps: Gaps | None,
    cases: Cases,
    outcomes: list[Outcome],
) -> Result:
    test, shape, places = options.test, batch.shape, cases.places
    labels, index = [sample.labels for sample in samples], None
    if shape:
        fields = _columns(outcomes, np.zeros(1, np.int64) if places is None else places, shape)
        dropped: Any = gaps.dropped.reshape(shape) if gaps else np.zeros(shape, np.int64)
        index = batch_labels(labels, options.axis, dropped.size)
    else:
        fields, dropped = outcomes[0], int(gaps.dropped[0]) if gaps else 0
    keeps_data = test.estimates_shift and samples[0].categories is None
    return Result(
        *fields[:-1],
        dropped=dropped,
        test=test.id,
        alternative=test.alternative_name(options.alternative),
        two_sided=options.two_sided,
        seed=options.seed,
        _data=[row.copy() for row in batch.rows] if keeps_data else None,
        _absent=gaps.absent if gaps else None,
        standard_error=fields.standard_error,
        mu=0 if options.mu is NO_SHIFT else _plain(options.mu),
        _counts=batch.counts,
        _measures=Measures(options, cases.distinct, places, shape),
        _names=[each and each.name for each in labels],
        _index=index,
    )


def _plain(mu: Fraction) -> int | float:
    return mu.numerator if mu.denominator == 1 else float(mu)


def _columns(outcomes: list[Outcome], places: Array, shape: tuple[int, ...]) -> Outcome:
    columns: list[Any] = []
    for name, column in zip(Outcome._fields, zip(*outcomes, strict=True), strict=True):
        if name == "standard_error" and column.count(None) == len(column):
            columns.append(None)
            continue
        values: Array = np.array(column, _COLUMN_TYPES.get(name, float))[places]
        columns.append(
            tuple(v.reshape(shape) for v in values.T) if name == "sizes" else values.reshape(shape)
        )
    return Outcome(*columns)
