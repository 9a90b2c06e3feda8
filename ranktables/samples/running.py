"""Choosing a route for each data set, and running one test or many."""

from __future__ import annotations

import math
import warnings
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ranktables.caching import BULK
from ranktables.catalog.entry import RankTest
from ranktables.catalog.statistic import Sizes, Statistic
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.chance import Chance
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import best_route
from ranktables.errors import ApproximationWarning, ArgumentError, one_of
from ranktables.lookup.arguments import checked_method
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import default_file
from ranktables.samples.inputs import Sample, as_rows, missing
from ranktables.samples.pvalues import TWO_SIDED_RULES, p_values
from ranktables.samples.readings import Evidence, Reading
from ranktables.samples.results import ESTIMATING_TESTS, Result

LARGEST_KEPT_LAW = 1 << 20  # conditional laws are kept only for batches that repeat a pattern


_COLUMN_TYPES = {
    "exact_pvalue": object,
    "method": object,
    "sizes": int,
    "ties": bool,
    "swapped": bool,
}


class Outcome(NamedTuple):
    """The first fields of a `Result`."""

    statistic: float
    pvalue: float
    log_pvalue: float
    exact_pvalue: Any
    mid_pvalue: float
    method: str | None
    sizes: Sizes
    ties: bool
    swapped: bool = False


class Procedure:
    """A test with its options checked."""

    def __init__(
        self,
        test: RankTest,
        statistic: Statistic,
        alternative: str,
        two_sided: str,
        method: str,
        nan_policy: str,
        ties: str = "average",
        seed: int | None = None,
    ) -> None:
        self.test, self.statistic = test, statistic
        self.alternative = test.checked_alternative(alternative)
        self.two_sided = one_of("two_sided", two_sided, TWO_SIDED_RULES)
        self.method = checked_method(method)
        self.nan_policy = one_of("nan_policy", nan_policy, ("propagate", "omit", "raise"))
        self.seed = _checked_seed(one_of("ties", ties, ("average", "random")), seed)
        self.views: tuple[bool, ...] = (False,)
        if not statistic.upper_only:
            upper = (self.alternative == "greater") == test.greater_is_upper
            self.question = "upper" if upper else "lower"
            if self.alternative == "two-sided":
                self.question = self.two_sided
            return
        if self.two_sided == "distance":
            raise ArgumentError(f"{test.id} has only an upper tail, so it has no distance rule.")
        self.question = "upper"
        if len(test.alternatives) > 1:
            self.views = {"less": (True,), "greater": (False,)}.get(self.alternative, (False, True))

    def _law(self, evidence: Evidence) -> tuple[Law, int, int, str] | None:
        """The law, the key in it, the key's scale and the method; None if that needs the ties."""
        if evidence.key is not None and self.method != "approximate":
            design = Design(self.test, self.statistic, evidence.sizes, default_file())
            if (law := design.law_if_possible()) is not None:
                stored = design.is_stored and isinstance(law, Listing)
                return law, evidence.key, design.scale, "table" if stored else "exact"
        if (observed := evidence.observed) is None:
            return None
        if observed.key == 0 and sum(evidence.sizes) == 0:
            return Listing([0], [1]), 0, 1, "exact"
        name = self.statistic.name, evidence.sizes, evidence.pattern
        if evidence.key is None and self.method != "approximate":
            law = BULK.get(name)
            if law is None and (route := best_route(observed.routes())) is not None:
                law = route.run()
                if law.nbytes <= LARGEST_KEPT_LAW:
                    BULK.put(name, law, law.nbytes + 8 * sum(evidence.sizes))
            if law is not None:
                return law, observed.key, observed.scale, "exact"
        if self.method == "exact":
            raise self.test.too_large(
                evidence.sizes, evidence.key is None, 'method="auto" approximates the p-value.'
            )
        return observed.approximation(), observed.key, observed.scale, "approximate"

    def outcome(self, views: list[Evidence]) -> Outcome | None:
        found: list[tuple[Chance, float, float, str]] = []
        for evidence in views:
            if (chosen := self._law(evidence)) is None:
                return None
            law, key, scale, method = chosen
            value = key // scale if self.statistic.whole and key % scale == 0 else key / scale
            found.append((*p_values(law, key, self.question), value, method))
        level, middle, value, method = found[0]
        swapped = self.views[0]
        if len(found) == 2:  # a statistic with one tail, read in both directions
            if not level.at_most(found[1][0]):
                (level, _, value, method), swapped = found[1], True
            level, middle = level.plus(level), min(2 * middle, 2 * found[1][1], 1.0)
        exact = None if method == "approximate" else level.exact
        sizes = views[0].sizes[::-1] if self.views[0] else views[0].sizes
        return Outcome(
            value,
            level.value,
            level.log,
            exact,
            middle,
            method,
            sizes,
            views[0].key is None,
            swapped,
        )

    def run(self, reading: Reading, samples: list[Sample], axis: Any, keepdims: bool) -> Result:
        arrays = [sample.values for sample in samples]
        keeps_data = self.test.id in ESTIMATING_TESTS and samples[0].categories is None
        options = (
            self.test.id,
            self.test.alternative_name(self.alternative),
            self.two_sided,
            self.seed,
        )
        if axis == 0 and not keepdims and _is_one_plain_test(samples, reading.paired):
            clean, views = reading.untied(arrays)
            outcome = (
                self.outcome([Evidence(sizes, int(key)) for sizes, key in views]) if clean else None
            )
            if outcome is not None:
                return Result(
                    *outcome, 0, *options, [a.copy() for a in arrays] if keeps_data else None
                )
        rows, shape = as_rows(arrays, axis)
        if keepdims:
            ones = (1,) * max(array.ndim for array in arrays)
            shape = ones if axis is None else np.expand_dims(np.empty(shape), axis).shape
        absent, spoiled = self._missing(reading, samples, rows, axis)
        outcomes, places = self._outcomes(reading, rows, absent, spoiled, single=not shape)
        if self.method == "auto" and any(one.method == "approximate" for one in outcomes):
            warnings.warn(
                f"The exact p-value of {self.test.id} is past the work limit for these sizes and "
                "ties; this one is approximate.",
                ApproximationWarning,
                stacklevel=3,
            )
        dropped = sum(map(_row_counts, absent[: 1 if reading.paired else None])) * ~spoiled
        data = [row.copy() for row in rows] if keeps_data else None
        if not shape:
            return Result(*outcomes[0], int(dropped[0]), *options, data, absent)
        columns: list[Any] = []
        for name, column in zip(Outcome._fields, zip(*outcomes, strict=True), strict=True):
            values: Array = np.array(column, _COLUMN_TYPES.get(name, float))[places]
            columns.append(
                tuple(v.reshape(shape) for v in values.T)
                if name == "sizes"
                else values.reshape(shape)
            )
        return Result(*Outcome(*columns), dropped.reshape(shape), *options, data, absent)

    def _missing(
        self, reading: Reading, samples: list[Sample], rows: list[Array], axis: Any
    ) -> tuple[list[Array], Array]:
        """The values to leave out, and the tests that a missing value leaves without a result."""
        if reading.paired and len({row.shape for row in rows}) > 1:
            lengths = " and ".join(str(row.shape[1]) for row in rows)
            raise ArgumentError(f"Paired samples must have the same length; got {lengths}.")
        nans = [missing(row) for row in rows]
        if all(s.masked is None for s in samples) and not any(nan.any() for nan in nans):
            return nans, np.zeros(len(rows[0]), bool)
        masks = [np.zeros(s.values.shape, bool) if s.masked is None else s.masked for s in samples]
        masks = as_rows(masks, axis)[0]
        nans = [nan & ~mask for nan, mask in zip(nans, masks, strict=True)]
        spoiled = np.any([nan.any(axis=1) for nan in nans], axis=0)
        if self.nan_policy == "raise" and spoiled.any():
            raise ArgumentError('The data have missing values. nan_policy="omit" drops them.')
        absent = [nan | mask for nan, mask in zip(nans, masks, strict=True)]
        if reading.paired:
            absent = [np.any(absent, axis=0)] * len(absent)
        return absent, spoiled & (self.nan_policy == "propagate")

    def _outcomes(
        self, reading: Reading, rows: list[Array], absent: list[Array], spoiled: Array, single: bool
    ) -> tuple[list[Outcome], Array]:
        """The distinct outcomes, and which one each row has."""
        outcomes: list[Outcome] = []
        places = np.full(len(spoiled), -1)
        if not single and all(row.dtype != object for row in rows):
            clean, views = reading.untied(rows)
            chosen = np.flatnonzero(clean & (sum(map(_row_counts, absent)) == 0))
            firsts, where = _alike([keys[chosen] for _, keys in views])
            found = [
                self.outcome([Evidence(s, int(k[row])) for s, k in views]) for row in chosen[firsts]
            ]
            if None not in found:
                outcomes, places[chosen] = [one for one in found if one is not None], where
        rng = None if self.seed is None else np.random.default_rng(self.seed)
        for row in np.flatnonzero(places < 0).tolist():
            arrays = [values[row][~gone[row]] for values, gone in zip(rows, absent, strict=True)]
            emptied = min(map(len, arrays)) == 0
            if single and emptied and not spoiled[row]:
                raise ArgumentError("A sample is empty once its missing values are dropped.")
            outcome = (
                None if spoiled[row] or emptied else self.outcome(reading.evidence(arrays, rng))
            )
            sizes = tuple(map(len, arrays[: 1 if reading.paired else None]))
            places[row] = len(outcomes)
            outcomes.append(
                outcome or Outcome(math.nan, math.nan, math.nan, None, math.nan, None, sizes, False)
            )
        return outcomes, places


def _is_one_plain_test(samples: list[Sample], paired: bool) -> bool:
    for values, masked, _ in samples:
        if masked is not None or values.ndim != 1 or values.dtype.kind == "O":
            return False
    return not paired or len(samples[0].values) == len(samples[-1].values)


def _row_counts(flags: Array) -> Array:
    counts: Array = flags.sum(axis=1) if flags.any() else np.zeros(len(flags), np.int64)
    return counts


def _alike(columns: list[Array]) -> tuple[Array, Array]:
    """A place for each distinct row of these columns, and which of them each row equals."""
    distinct, where = np.unique(columns[0], return_inverse=True)
    for column in columns[1:]:
        codes = where * len(column) + np.unique(column, return_inverse=True)[1]
        distinct, where = np.unique(codes, return_inverse=True)
    places = np.empty(len(distinct), np.int64)
    places[where] = np.arange(len(where))
    return places, where


def _checked_seed(ties: str, seed: Any) -> int | None:
    if ties == "average":
        if seed is not None:
            raise ArgumentError('seed is only for ties="random".')
        return None
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise ArgumentError(
            f'ties="random" needs a seed, a whole number from 0 up, so that the result can be '
            f"repeated; got {seed!r}."
        )
    return int(seed)
