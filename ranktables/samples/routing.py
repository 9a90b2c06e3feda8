"""From one piece of evidence to a law: the table, exact work, a formula or draws."""

from fractions import Fraction
from typing import NamedTuple

from ranktables.caching import BULK
from ranktables.catalog.statistic import Observed, Sizes
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import best_route
from ranktables.errors import ArgumentError
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file
from ranktables.samples.options import EXACT_METHODS, Options
from ranktables.samples.pvalues import p_values
from ranktables.samples.readings.reading import Evidence
from ranktables.samples.simulation import affordable_draws, simulate

LARGEST_KEPT_LAW = 1 << 20  # conditional laws are kept only for batches that repeat a pattern
FEWEST_DRAWS = 1000  # fewer say less than a poor formula


class Routed(NamedTuple):
    """A law, the observed key in it, the key's scale, and the result's `method`.

    A law made of random draws has the `standard_error` of its p-value.
    """

    law: Law
    key: int
    scale: float | Fraction
    method: str
    standard_error: float | None = None


class Router:
    """Routes the tests of one call. Those without ties mostly share a design, found once."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._latest: tuple[Sizes, Routed | None] | None = None

    def route(self, evidence: Evidence) -> Routed:
        if evidence.key is not None and self._options.method in EXACT_METHODS:
            if self._latest is None or self._latest[0] != evidence.sizes:
                self._latest = evidence.sizes, _untied_route(self._options, evidence.sizes)
            if (found := self._latest[1]) is not None:
                return Routed(found.law, evidence.key, found.scale, found.method)
        return _route_from_data(self._options, evidence)


def _untied_route(options: Options, sizes: Sizes) -> Routed | None:
    design = Design(options.test, options.statistic, sizes, default_file())
    if (law := design.law_if_possible()) is None:
        return None
    stored = design.is_stored and isinstance(law, Listing)
    return Routed(law=law, key=0, scale=design.scale, method="table" if stored else "exact")


def _route_from_data(options: Options, evidence: Evidence) -> Routed:
    observed = evidence.observe()
    key, scale = observed.key, observed.scale
    if sum(evidence.sizes) == 0:
        return Routed(Listing([key], [1]), key, scale, "exact")
    if options.method == "simulate":
        return _simulated(options, observed, "simulated")
    if evidence.key is None and options.method in EXACT_METHODS:
        law = _conditional_law(options, evidence, observed)
        if law is not None:
            return Routed(law, key, scale, "exact")
    if options.method == "exact":
        raise options.test.too_large(
            evidence.sizes, evidence.key is None, 'method="auto" approximates the p-value.'
        )
    formula = observed.approximation()
    if options.method == "auto" and _needs_draws(observed, formula, options.question):
        return _simulated(options, observed, "approximate")
    return Routed(formula, key, scale, "approximate")


def _needs_draws(observed: Observed, formula: Law, question: str) -> bool:
    tails = (question,) if question in ("lower", "upper") else ("lower", "upper")
    level = min(p_values(formula, observed.key, tail)[0].value for tail in tails)
    if observed.is_close(level) or observed.sampler is None:
        return False
    return affordable_draws(observed.sampler()) >= FEWEST_DRAWS


def _simulated(options: Options, observed: Observed, method: str) -> Routed:
    if observed.sampler is None:
        raise ArgumentError(f"{options.test.id} cannot be simulated.")
    key, question = observed.key, options.question
    law = simulate(
        observed, observed.sampler(), question, options.resamples, options.simulation_seed
    )
    return Routed(
        law=law,
        key=key,
        scale=observed.scale,
        method=method,
        standard_error=law.standard_error(key, question),
    )


def _conditional_law(options: Options, evidence: Evidence, observed: Observed) -> Law | None:
    name = options.statistic.name, evidence.sizes, evidence.pattern
    law: Law | None = BULK.get(name)
    if law is None and (route := best_route(observed.routes())) is not None:
        law = route.run()
        if evidence.pattern is not None and law.nbytes <= LARGEST_KEPT_LAW:
            BULK.put(name, law, law.nbytes + 8 * sum(evidence.sizes))
    return law
