"""Every test on data, one or many: the stages in order. Data pass through each of them once."""

from ranktables.errors import ApproximationWarning, warn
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
    batch = as_batch(samples, options.axis, options.keepdims, matched)
    gaps = find_gaps(batch, options.nan_policy, matched)
    cases, places = read_cases(reading, batch, gaps, options.seed)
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
    return assemble(options, batch, gaps, outcomes, places, samples[0].categories is None)
