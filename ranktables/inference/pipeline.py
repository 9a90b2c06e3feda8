"""Every test on data, one or many: the stages in order, from checked options to the Result."""

from __future__ import annotations

from fractions import Fraction
from itertools import cycle
from typing import Any

import numpy as np

from ranktables.core.arrays import Array
from ranktables.errors import ApproximationWarning, ArgumentError, warn
from ranktables.inference.adapters import Cases, InputAdapter, read_cases
from ranktables.inference.inputs import (
    Batch,
    Sample,
    as_batch,
    batch_labels,
    check_order,
)
from ranktables.inference.measures import Measures
from ranktables.inference.noise import check_noise
from ranktables.inference.options import Options
from ranktables.inference.pvalues import Outcome, outcome_columns, single_outcome
from ranktables.inference.results import Result
from ranktables.inference.typed_numbers import NO_SHIFT


def read(
    options: Options, adapter: InputAdapter, samples: list[Sample]
) -> tuple[Batch, Batch, Cases]:
    """The data as given, as they are ranked, and the cases that they make."""
    design_type = options.test.design_type
    batch = as_batch(samples, options.axis, options.keepdims, options.nan_policy, design_type)
    if any(labels := [sample.labels for sample in samples]):
        check_order(labels, options.axis, design_type.matched)
    ranked = adapter.centred(batch)
    if options.mu is NO_SHIFT and options.digits is None:
        cases = read_cases(adapter, ranked, options.seed)
        _has_noise(adapter, batch, cases.crowded)
    elif samples[0].categories is not None:
        raise ArgumentError("mu and digits need numbers; ordered categories have no distances.")
    else:
        ranked = _adjusted(options, adapter, ranked)
        cases = read_cases(adapter, ranked, options.seed)
    return batch, ranked, cases


def run(options: Options, adapter: InputAdapter, samples: list[Sample]) -> Result:
    batch, ranked, cases = read(options, adapter, samples)
    if batch.shape:
        outcomes = _for_each_test(outcome_columns(options, cases), cases.places, batch.shape)
    else:
        outcomes = single_outcome(options, cases[0])
    result = assemble(options, samples, batch, cases, outcomes)
    if ranked is not batch and options.test.design_type.size_counts:
        result._ranked = [rows.copy() for rows in ranked.rows]
    if options.digits is not None and options.test.estimates:
        result._rounded = adapter.adjusted(batch.rows, NO_SHIFT, options.digits)
    if options.method == "auto" and not (options.center or result._belied):
        _warn_of_approximation(options, outcomes)
    return result


def _adjusted(options: Options, adapter: InputAdapter, batch: Batch) -> Batch:
    ranked = batch._replace(rows=adapter.adjusted(batch.rows, options.mu, options.digits))
    if options.digits is None and not _has_noise(adapter, _paired_with(batch, options.mu)):
        _has_noise(adapter, ranked)
    return ranked


def _paired_with(batch: Batch, mu: Fraction) -> Batch:
    """One sample is compared with mu as it would be with a second one."""
    x, *others = batch.rows
    if others or x.dtype.kind != "f" or abs(mu) > float(np.finfo(x.dtype).max):
        return batch
    return batch._replace(rows=[x, np.full_like(x, float(mu))])


def _has_noise(adapter: InputAdapter, batch: Batch, crowded: Array | None = None) -> bool:
    """Looks at the `crowded` rows, or else at all."""
    if crowded is not None and not len(crowded):
        return False
    rows, gaps = batch.rows, batch.gaps
    if not any(values.dtype.kind == "f" for values in rows):
        return False
    if gaps and batch.masks:
        rows = [np.where(gone, np.nan, values) for values, gone in zip(rows, cycle(gaps.absent))]
    if crowded is not None and len(crowded) < len(rows[0]):
        rows = [values[np.unique(crowded)] for values in rows]
    return check_noise(adapter.ranked_together(rows))


def _warn_of_approximation(options: Options, outcomes: Outcome) -> None:
    if isinstance(outcomes.method, str) and outcomes.method != "approximate":
        return
    methods, algorithms = (np.array(each, object) for each in (outcomes.method, outcomes.algorithm))
    if names := sorted(set(algorithms[methods == "approximate"].tolist())):
        warn(
            f"The exact p-value of {options.test.id} is past the work limit for these sizes and "
            f"ties; this one is approximate, by {' or '.join(names)}.",
            ApproximationWarning,
        )


def assemble(
    options: Options,
    samples: list[Sample],
    batch: Batch,
    cases: Cases,
    fields: Outcome,
) -> Result:
    test, shape, gaps, places = options.test, batch.shape, batch.gaps, cases.places
    labels, index = [sample.labels for sample in samples], None
    if shape:
        dropped: Any = gaps.dropped.reshape(shape) if gaps else np.zeros(shape, np.int64)
        index = batch_labels(labels, options.axis, dropped.size)
    else:
        dropped = int(gaps.dropped[0]) if gaps else 0
    keeps_data = not test.design_type.takes_cdf  # there the rows are F(x), not the data
    first = cases.others[0].views if cases.others else []
    return Result(
        *fields[:9],
        algorithm=fields.algorithm,
        is_bound=fields.is_bound,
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
        _measures=Measures(options, cases, places, shape),
        _names=[each and each.name for each in labels],
        _index=index,
        zero_method=options.zero_method,
        weights=options.weights,
        center=options.center,
        _categories=[sample.categories for sample in samples],
        _events=[sample.events for sample in samples] if test.design_type.takes_events else None,
        _belied=bool(first) and first[0].belied,
    )


def _plain(mu: Fraction) -> int | float:
    return mu.numerator if mu.denominator == 1 else float(mu)


def _for_each_test(columns: Outcome, places: Array | None, shape: tuple[int, ...]) -> Outcome:
    rows: list[Any] = [np.asarray(each)[[0] if places is None else places] for each in columns]
    fields = Outcome(*(each.reshape(shape + each.shape[1:]) for each in rows))
    errors: Any = fields.standard_error
    return fields._replace(
        sizes=tuple(np.moveaxis(np.asarray(fields.sizes), -1, 0)),
        standard_error=None if np.isnan(errors).all() else errors,
    )
