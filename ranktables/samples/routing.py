"""From evidence to a p-value, by the table, exact work, a formula or draws."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from ranktables.caching import BULK
from ranktables.catalog.statistic import Observed, Sizes
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import PastWorkLimitError, best_route
from ranktables.counting.laws.shapes import LEAST_PROMISED
from ranktables.errors import ArgumentError
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file
from ranktables.samples.options import EXACT_METHODS, Options
from ranktables.samples.pvalues import Routed, p_values
from ranktables.samples.readings.reading import Evidence
from ranktables.samples.simulation import MOST_AUTOMATIC, affordable_draws, simulate
from ranktables.samples.together import counted_together

LARGEST_KEPT_LAW = 1 << 20  # conditional laws are kept only for batches that repeat a pattern
FEWEST_DRAWS = 1000  # fewer say less than a poor formula
FAR_TAIL = 1e-5  # below this level the formula stays, unless draws can be expected to find a hit
TRIAL_DRAWS = 10_000  # a level of 0.001 is all but sure to show in these
TAIL_WORK = 4e-3  # of a tail found on its own
WHOLE_LAW_WORK = 0.4  # up to this price, a law for untied data beats finding even one tail


def route_all(options: Options, evidence: list[Evidence]) -> list[Routed]:
    router = _Router(options, len(evidence))
    together = counted_together(options, evidence)
    return [together.get(place) or router.route(one) for place, one in enumerate(evidence)]


class _Router:
    """Routes the tests of one call. Those without ties mostly share a design, found once."""

    def __init__(self, options: Options, tests: int) -> None:
        self._options = options
        self._patience = WHOLE_LAW_WORK + TAIL_WORK * tests
        self._latest: tuple[Sizes, Design, Law | None] | None = None

    def route(self, evidence: Evidence) -> Routed:
        options, design = self._options, None
        if evidence.key is not None and options.method in EXACT_METHODS:
            if self._latest is None or self._latest[0] != evidence.sizes:
                design = Design(options.test, options.statistic, evidence.sizes, default_file())
                self._latest = evidence.sizes, design, design.law_if_possible(self._patience)
            _, design, law = self._latest
            if law is not None:
                stored = isinstance(law, Listing) and design.is_stored
                return self._by(law, evidence.key, design.scale, "table" if stored else "exact")
        observed = evidence.observe()
        key, scale = observed.key, observed.scale
        if sum(evidence.sizes) == 0:
            return self._by(Listing([key], [1]), key, scale, "exact")
        if options.method == "simulate":
            return _simulated(options, observed, "simulated")
        if options.method in EXACT_METHODS:
            for way in self._exact_laws(evidence, observed, design):
                with suppress(PastWorkLimitError):
                    return self._by(*way, "exact")
        if options.method == "exact":
            raise options.test.too_large(
                evidence.sizes, evidence.has_ties, 'method="auto" approximates the p-value.'
            )
        formula = observed.approximation()
        if options.method == "auto" and needs_draws(observed, formula, options.question):
            return _simulated(options, observed, "approximate")
        return self._by(formula, key, scale, "approximate")

    def _by(self, law: Law, key: int, scale: float | Fraction, method: str) -> Routed:
        return Routed(*p_values(law, key, self._options.question), key, scale, method)

    def _exact_laws(
        self, evidence: Evidence, observed: Observed, design: Design | None
    ) -> Iterator[tuple[Law, int, float | Fraction]]:
        """Each with the key and its scale. Untied data have the routes of tied data too."""
        patience = self._patience if design else math.inf
        if law := _conditional_law(self._options, evidence, observed, patience):
            yield law, observed.key, observed.scale
        if design and evidence.key is not None:
            if whole := design.law_if_possible():
                yield whole, evidence.key, design.scale
            elif not law and (law := _conditional_law(self._options, evidence, observed, math.inf)):
                yield law, observed.key, observed.scale


def needs_draws(observed: Observed, formula: Law, question: str) -> bool:
    tails = (question,) if question in ("lower", "upper") else ("lower", "upper")
    level, tail = min((p_values(formula, observed.key, tail)[0].value, tail) for tail in tails)
    unreachable = level * MOST_AUTOMATIC < 1
    if observed.sampler is None or observed.is_close(LEAST_PROMISED if unreachable else level):
        return False
    sampler = observed.sampler()
    if (draws := affordable_draws(sampler)) < FEWEST_DRAWS:
        return False
    if level >= min(1 / draws, FAR_TAIL):
        return True
    if not unreachable and observed.is_close(LEAST_PROMISED):
        return False
    # A formula that fails at ordinary levels may also be wrong that this one is far out.
    trial = simulate(observed, sampler, tail, min(draws, TRIAL_DRAWS), None)
    return p_values(trial, observed.key, tail)[0].value * trial.total > 1.5


def _simulated(options: Options, observed: Observed, method: str) -> Routed:
    if observed.sampler is None:
        raise ArgumentError(f"{options.test.id} cannot be simulated.")
    key, question = observed.key, options.question
    law = simulate(
        observed, observed.sampler(), question, options.resamples, options.simulation_seed
    )
    error = law.standard_error(key, question)
    return Routed(*p_values(law, key, question), key, observed.scale, method, error)


def _conditional_law(
    options: Options, evidence: Evidence, observed: Observed, patience: float
) -> Law | None:
    name = options.statistic.name, evidence.sizes, evidence.pattern
    law: Law | None = BULK.get(name)
    if law is None and (route := best_route(observed.routes())) and route.work <= patience:
        law = route.run()
        if evidence.pattern is not None and law.nbytes <= LARGEST_KEPT_LAW:
            BULK.put(name, law, law.nbytes + 8 * sum(evidence.sizes))
    return law
