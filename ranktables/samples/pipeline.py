"""Every test on data, one or many: the stages in order. Data pass through each of them once."""

from ranktables.errors import ApproximationWarning, ArgumentError, warn
from ranktables.samples.assembly import assemble
from ranktables.samples.batches import as_batch
from ranktables.samples.evidence import read_cases
from ranktables.samples.inputs import Sample
from ranktables.samples.missing import find_gaps
from ranktables.samples.options import Options
from ranktables.samples.outcomes import outcome_of
from ranktables.samples.readings.reading import Reading
from ranktables.samples.results import Result
from ranktables.samples.routing import choose_route


def run(options: Options, reading: Reading, samples: list[Sample]) -> Result:
    matched = options.test.form.matched
    has_distances = samples[0].categories is None
    if not has_distances and (options.mu or options.digits):
        raise ArgumentError("mu and digits need numbers; ordered categories have no distances.")
    batch = as_batch(samples, options.axis, options.keepdims, matched)
    gaps = find_gaps(batch, options.nan_policy, matched)
    ranked = batch
    if options.mu or options.digits:
        ranked = batch._replace(rows=reading.adjusted(batch.rows, options.mu, options.digits))
    distinct, places = read_cases(reading, ranked, gaps, options.seed)
    cases = list(distinct)
    outcomes = [
        outcome_of(options, case, [choose_route(options, view) for view in case.views])
        for case in cases
    ]
    if options.method == "auto" and "approximate" in [one.method for one in outcomes]:
        warn(
            f"The exact p-value of {options.test.id} is past the work limit for these sizes and "
            "ties; this one is approximate.",
            ApproximationWarning,
        )
    return assemble(options, batch, gaps, cases, outcomes, places, has_distances)
