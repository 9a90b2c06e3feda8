"""Calling a test's function on the samples of a comparison, and recording what it gives."""

from __future__ import annotations

import inspect
import json
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.gathering import Comparison, Sample
from ranktables.catalog.posthoc import compare
from ranktables.catalog.signatures import function_for
from ranktables.core.arrays import Array
from ranktables.core.rank_test import RankTest, m_and_n, sizes_text
from ranktables.datafiles.grids import listed
from ranktables.datafiles.options import option
from ranktables.designs.comparisons import Comparison as Pair
from ranktables.designs.comparisons import Comparisons, compared_pairs
from ranktables.errors import ArgumentError
from ranktables.inference.inputs import Tally
from ranktables.inference.results import Result, fraction_text, result_columns
from ranktables.inference.summaries import QUARTILES, SEPARATOR, Observations, sample_quartiles
from ranktables.lookup.arguments import Number

Record = dict[str, Any]
Options = dict[str, Any]

_NOT_OPTIONS = ("axis", "keepdims", "events", "strata", "x", "y", "sequence", "samples")
INEXACT = "approximate", "simulated"
OUTCOMES_AT_ONCE = 2000


class Run(NamedTuple):
    """One call. `result` is a batch if there are several outcomes, and None with an `obstacle`.

    A post hoc comparison has no `result`, but is one of the `posthoc` made on the `entire` data.
    """

    comparison: Comparison
    result: Result | None
    obstacle: str = ""
    posthoc: Comparisons | None = None
    entire: Comparison | None = None


def _checked_options(test: RankTest, accepted: Collection[str], given: Options) -> Options:
    for name in given:
        if name not in accepted or name in _NOT_OPTIONS:
            raise ArgumentError(f"{option(name).rstrip('=')} does not apply to {test.id}.")
    return {"nan_policy": "omit"} | given


class Runner:
    """A test with the caller's options. With `singly`, each test gets a Result of its own."""

    def __init__(self, test: RankTest, options: Options, singly: bool) -> None:
        self.test, self.function = test, function_for(test)
        accepted = inspect.signature(self.function).parameters
        self.options = _checked_options(test, accepted, options)
        # With a seed, an outcome's result must not depend on which others were asked for.
        is_random = "seed" in options or str(options.get("method")).lower() == "simulate"
        self.batches = "axis" in accepted and not (singly or is_random)

    def runs(self, comparison: Comparison) -> Iterator[Run]:
        samples = comparison.samples
        present = [is_present(sample) for sample in samples]
        if self.test.design_type.matched:
            present = [np.all(present, axis=0)]
        complete = np.all([each.any(axis=1) for each in present], axis=0)
        plain = comparison.categories is None and samples[0].counts is None
        batched = np.flatnonzero(complete & (self.batches and plain and complete.sum() > 1))
        for outcomes in np.array_split(batched, -(-len(batched) // OUTCOMES_AT_ONCE) or 1):
            if len(outcomes) > 1:
                part = restricted(comparison, outcomes)
                values = [sample.values for sample in part.samples]
                yield Run(part, self.function(*values, axis=1, **self.options))
        for outcome in np.delete(np.arange(len(complete)), batched):
            part = restricted(comparison, np.array([outcome]))
            yield self._single(part) if complete[outcome] else self._incomplete(part)

    def _incomplete(self, comparison: Comparison) -> Run:
        """Many groups can do without one; two samples and blocks cannot."""
        design, samples = self.test.design_type, comparison.samples
        empty = [sample.name for sample in samples if not is_present(sample).any()]
        if not empty:
            return Run(comparison, None, f"no {design.unit} is complete")
        if empty == [""]:
            empty = [name for _, name in comparison.outcomes]
        obstacle = _no_values(empty)
        rest = [sample for sample in samples if sample.name not in empty]
        if design.most is None and not design.matched and len(rest) >= design.fewest:
            gaps = sum(_size(sample) for sample in samples if sample.name in empty)
            smaller = comparison._replace(samples=rest, unplaced=comparison.unplaced + gaps)
            return self._single(smaller)._replace(obstacle=obstacle)
        return Run(comparison, None, obstacle)

    def _single(self, comparison: Comparison) -> Run:
        samples, options = comparison.samples, self.options
        arguments = [_argument(sample) for sample in samples]
        if samples[0].events is not None:
            options = options | {"events": [sample.events for sample in samples]}
        if samples[0].strata is not None and self.test.design_type.takes_events:
            options = options | {"strata": [sample.strata for sample in samples]}
        elif samples[0].strata is not None:
            arguments = [
                tuple(_argument(sample) for sample in pair) for _, pair in by_stratum(samples)
            ]
        result = self.function(*arguments, **options)
        result.dropped += comparison.unplaced
        return Run(comparison._replace(unplaced=0), result)


def _no_values(names: Sequence[str]) -> str:
    return f"{listed(names)} {'have' if len(names) > 1 else 'has'} no values"


class PosthocRunner:
    """Dunn's or Nemenyi's comparisons with the caller's options, on all the samples at once."""

    def __init__(self, test: RankTest, options: Options) -> None:
        self.test = test
        self.options = _checked_options(test, inspect.signature(compare).parameters, options)

    def rows(self, comparison: Comparison, control: int | None) -> Iterator[tuple[Record, Run]]:
        for outcome in range(len(comparison.outcomes)):
            entire = restricted(comparison, np.array([outcome]))
            present = [is_present(sample) for sample in entire.samples]
            kept = [place for place, each in enumerate(present) if each.any()]
            is_possible = len(kept) > 1 and control in (None, *kept)
            if self.test.design_type.matched:
                is_possible = bool(np.all(present, axis=0).any())
            found = None
            if is_possible:
                arguments = [_argument(entire.samples[place]) for place in kept]
                place = None if control is None else kept.index(control)
                found = compare(self.test.id, arguments, control=place, **self.options)
            yield from posthoc_rows(self.test, entire, found, kept, control)


def posthoc_rows(
    test: RankTest,
    entire: Comparison,
    found: Comparisons | None,
    kept: Sequence[int],
    control: int | None,
) -> Iterator[tuple[Record, Run]]:
    """A row for each pair. The samples at the places `kept` are those that were compared."""
    design, samples = test.design_type, entire.samples
    made = {(kept[pair.first], kept[pair.second]): pair for pair in found.pairs} if found else {}
    observed = [Observations(s.values, s.counts, categories=s.categories) for s in samples]
    quartiles = sample_quartiles(design, observed) if found else []
    empty = [sample for place, sample in enumerate(samples) if place not in kept]
    for number, places in enumerate(compared_pairs(len(samples), control)):
        both = entire._replace(samples=[samples[place] for place in places], pair=number)
        columns, obstacle = _naming_columns(test, both), ""
        if found is None or places not in made:
            lacking = [sample.name for sample in empty]
            obstacle = _no_values(lacking) if lacking else f"no {design.unit} is complete"
        else:
            own = [kept.index(place) for place in places]
            sizes = found.sizes if design.matched else tuple(found.sizes[place] for place in own)
            cells = {"m": sizes[0], "n": sizes[1], "sizes": sizes_text(sizes)}
            cells |= _posthoc_cells(found, made[places])
            lacking_values = sum(map(_size, both.samples)) - sum(sizes)
            cells["dropped"] = entire.unplaced + (
                found.dropped if design.matched else lacking_values
            )
            for letter, place, among_kept in zip("xy", places, own, strict=True):
                cells |= {f"{name}_{letter}": each[0] for name, each in quartiles[place].items()}
                if found.mean_ranks:
                    cells[f"mean_rank_{letter}"] = found.mean_ranks[among_kept]
            columns |= {name: [cell] for name, cell in cells.items()}
        (record,) = _as_records(columns, both)
        yield record, Run(both, None, obstacle, found, entire)


def _posthoc_cells(found: Comparisons, pair: Pair) -> Record:
    own, adjusted = pair.pvalue, pair.adjusted
    cells = {
        "alternative": "two-sided",
        "two_sided": "distance",
        "statistic": pair.statistic,
        "pvalue": own.level.value,
        "log_pvalue": own.level.log,
        "exact_pvalue": fraction_text(None if own.method in INEXACT else own.level.exact),
        "method": own.method,
        "ties": found.ties,
        "swapped": False,
        "z": pair.z,
        "standard_error": own.standard_error,
        "adjusted_pvalue": adjusted.level.value,
        "asymptotic_pvalue": pair.asymptotic_pvalue,
        "algorithm": own.algorithm,
        "is_bound": own.is_bound,
    }
    if found.options.seed is not None:
        cells["seed"] = found.options.seed
    if adjusted.method in INEXACT:
        names = "method", "algorithm", "standard_error", "is_bound"
        cells |= {f"adjusted_{name}": getattr(adjusted, name) for name in names}
    return cells


def by_stratum(samples: list[Sample]) -> Iterator[tuple[int, list[Sample]]]:
    codes = [np.asarray(sample.strata) for sample in samples]
    for stratum in np.unique(np.concatenate(codes)).tolist():
        yield stratum, [taken(s, each == stratum) for s, each in zip(samples, codes, strict=True)]


def taken(sample: Sample, chosen: Array) -> Sample:
    counts, events, strata = (
        each if each is None else each[chosen]
        for each in (sample.counts, sample.events, sample.strata)
    )
    values = sample.values[:, chosen]
    return sample._replace(values=values, counts=counts, events=events, strata=strata)


def is_present(sample: Sample) -> Array:
    present: Array = ~pd.isna(sample.values)
    if sample.events is not None:
        present &= ~np.isnan(sample.events)
    return present if sample.counts is None else present & (sample.counts > 0)


def _size(sample: Sample) -> int:
    return sample.values.shape[1] if sample.counts is None else int(sample.counts.sum())


def restricted(comparison: Comparison, rows: Array) -> Comparison:
    if len(rows) == len(comparison.outcomes):
        return comparison
    return comparison._replace(
        samples=[sample._replace(values=sample.values[rows]) for sample in comparison.samples],
        outcomes=[comparison.outcomes[row] for row in rows.tolist()],
    )


def _argument(sample: Sample) -> Any:
    values: Any = sample.values[0]
    if sample.categories is not None:
        codes = np.nan_to_num(values, nan=-1).astype(np.int64)
        values = pd.Categorical.from_codes(codes, pd.Index(sample.categories), ordered=True)
    return values if sample.counts is None else Tally(values, sample.counts)


def records_of(test: RankTest, run: Run, confidence: Number) -> Iterator[Record]:
    """One for each outcome."""
    comparison, result = run.comparison, run.result
    columns = _naming_columns(test, comparison)
    if result is not None:
        designs = list(zip(*(np.ravel(size).tolist() for size in result.sizes), strict=True))
        columns |= _size_columns(test, designs) | result_columns(result, confidence)
        columns["dropped"] = [dropped + comparison.unplaced for dropped in columns["dropped"]]
        if "mu" in columns:
            columns["mu"] = list(map(float, columns["mu"]))
    return _as_records(columns, comparison)


def _as_records(columns: dict[str, list[Any]], comparison: Comparison) -> Iterator[Record]:
    samples = comparison.samples
    for of, sample in ("x", samples[0]), ("y", samples[-1]), ("groups", samples[0]):
        for name in (f"{quartile}_{of}" for quartile in QUARTILES if sample.date_unit):
            if name in columns and sample.categories is None:
                columns[name] = [_as_dates(cell, sample.date_unit) for cell in columns[name]]
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _as_dates(cell: Any, unit: str) -> str | None:
    """Dates are held as numbers of their unit from 1970. Many groups' are joined in one text."""
    parts = str(cell).split(SEPARATOR)
    return SEPARATOR.join(date_text(float(part), unit) for part in parts) if cell == cell else None


def date_text(number: float, unit: str) -> str:
    moment = np.datetime64(round(number * (86_400 if unit == "days" else 1)), "s")
    return str(moment).removesuffix("T00:00:00").replace("T", " ")


def _size_columns(test: RankTest, designs: list[tuple[int, ...]]) -> dict[str, list[Any]]:
    m, n = zip(*(m_and_n(sizes, test.statistic.samples) for sizes in designs), strict=True)
    return {"m": list(m), "n": list(n), "sizes": list(map(sizes_text, designs))}


def _naming_columns(test: RankTest, comparison: Comparison) -> dict[str, list[Any]]:
    """With the `position`, which is no column: the places of the `by` level and the outcome."""
    outcomes = [name for _, name in comparison.outcomes]
    names, shared = [sample.name for sample in comparison.samples], {"test": test.id}
    if test.design_type.most is None and not test.compares_pairs:
        shared["groups"] = ", ".join(names)
        if any(", " in name for name in names):  # `groups` cannot be split again
            shared["group_names"] = json.dumps(names, ensure_ascii=False)
    else:
        shared |= zip("xy", names, strict=False)
    if comparison.unit:
        shared["value_unit"] = comparison.unit
    columns = {name: [cell] * len(outcomes) for name, cell in shared.items()}
    if names == [""] and outcomes[0] is not None:
        columns["x"] = list(map(str, outcomes))
    return columns | {
        "outcome": outcomes,
        "position": [(comparison.level, place) for place, _ in comparison.outcomes],
    }
