"""Every test on data, one or many: the stages in order. Data pass through each of them once."""

from fractions import Fraction
from itertools import cycle

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.errors import ApproximationWarning, ArgumentError, warn
from ranktables.samples.assembly import assemble
from ranktables.samples.batches import Batch, as_batch
from ranktables.samples.differences import NO_SHIFT
from ranktables.samples.evidence import Cases, plain_case, read_cases
from ranktables.samples.inputs import Sample
from ranktables.samples.labels import check_order
from ranktables.samples.missing import Gaps, find_gaps
from ranktables.samples.noise import check_noise
from ranktables.samples.options import Options
from ranktables.samples.outcomes import Outcome, outcomes_of
from ranktables.samples.readings.reading import Reading
from ranktables.samples.results import Result


def run(options: Options, reading: Reading, samples: list[Sample]) -> Result:
    matched = options.test.form.matched
    batch = as_batch(samples, options.axis, options.keepdims, options.test.form)
    if any(labels := [sample.labels for sample in samples]):
        check_order(labels, options.axis, matched)
    adjusts = options.mu is not NO_SHIFT or options.digits is not None
    if adjusts and samples[0].categories is not None:
        raise ArgumentError("mu and digits need numbers; ordered categories have no distances.")
    gaps, cases = None, None if adjusts else plain_case(reading, batch)
    if cases is None:
        gaps = find_gaps(batch, options.nan_policy, matched)
        cases = _read(options, reading, batch, gaps, adjusts)
    outcomes = outcomes_of(options, cases.distinct)
    if options.method == "auto" and "approximate" in [one.method for one in outcomes]:
        _warn_of_approximation(options, outcomes)
    return assemble(options, samples, batch, gaps, cases, outcomes)


def _read(
    options: Options, reading: Reading, batch: Batch, gaps: Gaps | None, adjusts: bool
) -> Cases:
    if not adjusts:
        cases = read_cases(reading, batch, gaps, options.seed)
        _has_noise(reading, batch, gaps, cases.crowded)
        return cases
    ranked = batch._replace(rows=reading.adjusted(batch.rows, options.mu, options.digits))
    as_given = _paired_with(batch, options.mu)
    if options.digits is None and not _has_noise(reading, as_given, gaps, None):
        _has_noise(reading, ranked, gaps, None)
    return read_cases(reading, ranked, gaps, options.seed)


def _paired_with(batch: Batch, mu: Fraction) -> Batch:
    """One sample is compared with mu as it would be with a second one."""
    x, *others = batch.rows
    if others or x.dtype.kind != "f" or abs(mu) > float(np.finfo(x.dtype).max):
        return batch
    return batch._replace(rows=[x, np.full_like(x, float(mu))])


def _has_noise(reading: Reading, batch: Batch, gaps: Gaps | None, crowded: Array | None) -> bool:
    """Looks at the `crowded` rows, or else at all."""
    if crowded is not None and not len(crowded):
        return False
    rows = batch.rows
    if not any(values.dtype.kind == "f" for values in rows):
        return False
    if gaps and batch.masks:
        rows = [np.where(gone, np.nan, values) for values, gone in zip(rows, cycle(gaps.absent))]
    if crowded is not None and len(crowded) < len(rows[0]):
        rows = [values[np.unique(crowded)] for values in rows]
    return check_noise(reading.ranked_together(rows))


def _warn_of_approximation(options: Options, outcomes: list[Outcome]) -> None:
    simulated = any(one.standard_error is not None for one in outcomes)
    warn(
        f"The exact p-value of {options.test.id} is past the work limit for these sizes and "
        f"ties; this one is approximate{', by simulation' * simulated}.",
        ApproximationWarning,
    )
