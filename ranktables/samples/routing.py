"""The route from one piece of evidence to a law: the table, exact work, or an approximation."""

from typing import NamedTuple

from ranktables.caching import BULK
from ranktables.catalog.statistic import Observed
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import best_route
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file
from ranktables.samples.options import Options
from ranktables.samples.readings.reading import Evidence

LARGEST_KEPT_LAW = 1 << 20  # conditional laws are kept only for batches that repeat a pattern


class Routed(NamedTuple):
    """A law, the observed key in it, the key's scale, and the result's `method`."""

    law: Law
    key: int
    scale: int
    method: str


def choose_route(options: Options, evidence: Evidence) -> Routed:
    if evidence.key is not None and options.method != "approximate":
        design = Design(options.test, options.statistic, evidence.sizes, default_file())
        if (law := design.law_if_possible()) is not None:
            stored = design.is_stored and isinstance(law, Listing)
            return Routed(law, evidence.key, design.scale, "table" if stored else "exact")
    observed = evidence.observe()
    if observed.key == 0 and sum(evidence.sizes) == 0:
        return Routed(law=Listing([0], [1]), key=0, scale=1, method="exact")
    law, method = None, "exact"
    if evidence.key is None and options.method != "approximate":
        law = _conditional_law(options, evidence, observed)
    if law is None and options.method == "exact":
        raise options.test.too_large(
            evidence.sizes, evidence.key is None, 'method="auto" approximates the p-value.'
        )
    if law is None:
        law, method = observed.approximation(), "approximate"
    return Routed(law=law, key=observed.key, scale=observed.scale, method=method)


def _conditional_law(options: Options, evidence: Evidence, observed: Observed) -> Law | None:
    name = options.statistic.name, evidence.sizes, evidence.pattern
    law: Law | None = BULK.get(name)
    if law is None and (route := best_route(observed.routes())) is not None:
        law = route.run()
        if evidence.pattern is not None and law.nbytes <= LARGEST_KEPT_LAW:
            BULK.put(name, law, law.nbytes + 8 * sum(evidence.sizes))
    return law
