"""`ranktables test`: its flags go to the analysis, and the findings come back as text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from typing import Any

from ranktables.analysis.analyzing import Analysis, gathered, sorted_keywords
from ranktables.analysis.findings import (
    Findings,
    family_words,
    pair_statistic,
    pair_symbol,
)
from ranktables.analysis.gathering import Gathering, typed_comparison
from ranktables.analysis.requests import Request
from ranktables.analysis.running import INEXACT, Record, Run
from ranktables.cli import options as parsing
from ranktables.cli import output as printing
from ranktables.cli.progress import Progress
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.core.statistic import STORED_DECIMALS
from ranktables.datafiles.options import ReadOptions, spelled_as_flags
from ranktables.datafiles.reading import warn_of
from ranktables.errors import ArgumentError, one_of
from ranktables.inference.intervals import interval_text
from ranktables.lookup.rows import Rows
from ranktables.store.files import checked_path
from ranktables.wording import method_words, p_clause, shift_text, statistic_text

LAYOUTS = "rows", "report", "sentence"


@spelled_as_flags()
def run_test(
    *,
    test: str,
    file: str | None,
    x: str | None,
    y: str | None,
    sample: tuple[str, ...],
    adjust: str | None,
    confidence: Any,
    layout: str,
    plot: str | None,
    figure: str | None,
    format: str | None,
    output: str | None,
    **given: Any,
) -> None:
    found, format = find_any_test(test), printing.chosen_format(format, output)
    layout = one_of("--layout", layout, LAYOUTS)
    if layout == "report" and format == "json":
        raise ArgumentError("--format json goes with --layout rows.")
    if layout == "sentence" and format != "text":
        raise ArgumentError("--layout sentence is plain text. For a table, use --layout report.")
    _check_targets(file, {"--output": output, "--plot": plot, "--figure": figure})
    typed = [(flag, text) for flag, text in (("--x", x), ("--y", y)) if text is not None]
    typed += [("--sample", text) for text in sample]
    if (file is None) == (not typed):
        raise ArgumentError(
            "Give either a FILE (- for standard input), or the values with --x and --y."
        )
    request, reading = sorted_keywords(found, given)
    against = [" ".join(given["cdf"])] if given["cdf"] else []
    pictures = _Pictures(plot, figure)
    singly = pictures.are_wanted or (format == "text" and layout != "report")
    analysis = Analysis(found, request, adjust, confidence, _options(found, given), singly)

    with Progress() as progress:
        gathering = None if file is None else gathered(file, found, request, reading)
        if gathering is None:
            progress.begin("Testing", 1)
            findings = _of_typed(analysis, typed, request, reading)
        else:
            pictures.check_size(analysis, gathering)
            progress.begin("Testing", gathering.size)
            findings = analysis.of(gathering, progress.advance)
        progress.begin("Drawing")
        pictures.save(findings, analysis, gathering)
        if layout == "report":
            from ranktables.export.reports import report

            progress.begin("Writing the report")
            table = report(findings.to_frame())
    if layout == "report":
        printing.emit_table(table, format, output)
    else:
        each = (
            partial(_sentence, confidence)
            if layout == "sentence"
            else partial(_description, against)
        )
        words = partial(_in_words, findings, each)
        is_worded = format == "text" or len(findings.runs) == 1
        printing.emit(_rows(findings), format, output, words if is_worded else None)
    warn_of(findings.notes)


def _of_typed(
    analysis: Analysis, typed: list[tuple[str, str]], request: Request, reading: ReadOptions
) -> Findings:
    """Post hoc comparisons name typed samples by their numbers, from 1."""
    names, control = [str(place) for place in range(1, len(typed) + 1)], None
    if analysis.posthoc:
        if request.control is not None:
            control = names.index(one_of("--control", request.control, names))
        request = request._replace(pairwise=False, control=None, posthoc=False)
    comparison = typed_comparison(analysis.test, typed, request, reading)
    if analysis.posthoc:
        named = zip(comparison.samples, names, strict=True)
        comparison = comparison._replace(samples=[s._replace(name=name) for s, name in named])
    findings = analysis.of_comparisons([comparison], control)
    if any(run.obstacle for run in findings.runs):
        raise ArgumentError("A sample is empty once its missing values are dropped.")
    return findings


class _Pictures:
    """The files of --plot and --figure. The drawing code is loaded only if one is wanted."""

    def __init__(self, plot: str | None, figure: str | None) -> None:
        self.plot, self.figure = plot, figure
        self.are_wanted = plot is not None or figure is not None
        if self.are_wanted:
            from ranktables.export import result_plots

            self.plots = result_plots
            for path in (path for path in (plot, figure) if path is not None):
                result_plots.check_picture(path)

    def check_size(self, analysis: Analysis, gathering: Gathering) -> None:
        if self.plot is not None:
            self.plots.check_plot(analysis, gathering)
        if self.figure is not None:
            self.plots.check_figure(analysis, gathering)

    def save(self, findings: Findings, analysis: Analysis, gathering: Gathering | None) -> None:
        if self.plot is not None:
            self.plots.save_nulls_figure(findings, analysis, self.plot)
        if self.figure is not None:
            self.plots.save_paper_figure(findings, analysis, gathering, self.figure)


def _check_targets(file: str | None, targets: dict[str, str | None]) -> None:
    taken = {} if file is None else {checked_path(file).resolve(): "the data file"}
    for flag, path in targets.items():
        if path is not None:
            if (target := checked_path(path).resolve()) in taken:
                raise ArgumentError(
                    f"{flag} names {taken[target]}. Write the result somewhere else."
                )
            taken[target] = f"the file of {flag}"


def _options(test: RankTest, given: dict[str, Any]) -> dict[str, Any]:
    """Only the flags that were given, so that each test keeps its own defaults."""
    decimals = given.pop("decimals")
    options = {name: value for name, value in given.items() if value not in (None, ())}
    if decimals != STORED_DECIMALS:
        options["decimals"] = decimals
    if "cdf" in options:
        options["cdf"] = _hypothesised(" ".join(options["cdf"]))
    elif test.design_type.takes_cdf:
        raise ArgumentError(f"{test.id} needs the hypothesised distribution: --cdf norm 40 1.15.")
    return options


def _hypothesised(text: str) -> Any:
    """A frozen SciPy distribution from words such as "norm 40 1.15" or "expon(scale=2)"."""
    from scipy import stats

    name, *words = re.split(r"[\s(:]+", text.strip().removesuffix(")"), maxsplit=1)
    family = getattr(stats, name.lower(), None)
    if not isinstance(family, stats.rv_continuous):
        names = [
            each for each in dir(stats) if isinstance(getattr(stats, each), stats.rv_continuous)
        ]
        hint = "".join(
            f" Did you mean {near}?" for near in get_close_matches(name.lower(), names, 1)
        )
        raise ArgumentError(f"SciPy has no continuous distribution named {name!r}.{hint}")
    pattern = r"(\w+)\s*=\s*([^\s=]+?)(?=,?\s|,[a-z]|$),?"
    rest = "".join(words)
    named = {key: float(parsing.number(value)) for key, value in re.findall(pattern, rest)}
    placed = [float(each) for each in parsing.numbers([re.sub(pattern, "", rest)])]
    if len(placed) == 1 and "," in rest and not named and not rest.startswith("0,0"):
        raise ArgumentError(
            f'In --cdf, "{rest}" could be one number or two. Use a point or a space.'
        )
    try:
        frozen = family(*placed, **named)
        if frozen.support()[0] < frozen.support()[1]:
            return frozen
    except TypeError:
        pass
    parameters = ", ".join(filter(None, (family.shapes, "loc, scale")))
    raise ArgumentError(f'"{text}" is not a valid {name}, whose parameters are {parameters}.')


def _rows(findings: Findings) -> Rows:
    is_varied = bool(findings.by) or findings.runs[0].comparison.is_one_of_several
    columns = findings.columns(outcome_first=is_varied)
    cells = [[None if cell != cell else cell for cell in column] for column in columns.values()]
    kinds = {
        name: "text" if any(isinstance(cell, str | bool) for cell in own) else "real"
        for name, own in zip(columns, cells, strict=True)
    }
    return Rows(kinds, list(zip(*cells, strict=True)))


def _in_words(findings: Findings, words: Callable[[Record, Run], list[str]]) -> list[str]:
    lines: list[str] = []
    for place, (record, run) in enumerate(zip(findings.records, findings.runs, strict=True)):
        before = findings.runs[place - 1] if place else run._replace(entire=None)
        is_continued = run.entire is not None and run.entire is before.entire
        if not is_continued:
            is_headed = False
            lines += [""] * (place > 0) + [f"{t}:" for t in [findings.title(place)] if t]
        if record.get("method") and run.entire is not None:
            lines += _posthoc_lines(record, with_heading=not is_headed)
            is_headed = True
        elif record.get("method"):
            lines += words(record, run)
        else:
            names = " against ".join(_names(record, run)) or "x"
            lines.append(f"No result for {names}: {run.obstacle}.")
    return lines


def _names(record: Record, run: Run) -> list[str]:
    names = [sample.name for sample in run.comparison.samples]
    return [record["x"]] if len(names) == 1 else names


def _description(against: list[str], record: Record, run: Run) -> list[str]:
    assert run.result is not None
    names = _names(record, run)
    lines = [run.result.describe(*(names + against if "x" in record or any(names) else ()))]
    if record["adjust"] != "none":
        lines.append(f"Adjusted for {family_words(record)}, {_adjusted_clause(record)}.")
    has_estimate = not math.isnan(record.get("estimate", math.nan))
    return [*lines, _estimate_sentence(record)] if has_estimate else lines


def _sentence(confidence: Any, record: Record, run: Run) -> list[str]:
    assert run.result is not None
    names = _names(record, run)
    text = run.result.sentence(*(names if all(names) else ()), confidence_level=confidence)
    dates = run.comparison.samples[0].date_unit
    if unit := record.get("value_unit"):
        text += f" Values are in {unit}{' from 1970' * bool(dates)}."
    if record["adjust"] != "none":
        text += f" Adjusted for {family_words(record)}, {_adjusted_clause(record)}."
    return [text]


def _posthoc_lines(record: Record, with_heading: bool) -> list[str]:
    test, is_adjusted = find_any_test(record["test"]), record["adjust"] != "none"
    method, error = record["method"], record["standard_error"]
    line = (
        f"{record['x']} against {record['y']}: {pair_symbol(test)} = "
        f"{statistic_text(record['statistic'])}, "
        f"{p_clause(record['pvalue'], method, error, record['is_bound'])} "
        f"({method_words(method, record['algorithm'], error)})"
    )
    line += f", adjusted {_adjusted_clause(record)}." if is_adjusted else "."
    heading = [f"{test.title}, two-sided", "given the ties" * record["ties"]]
    if "seed" in record:
        heading.append(f"any ties broken at random with seed {record['seed']}")
    heading.append(f"adjusted for {family_words(record)}" if is_adjusted else "not adjusted")
    if record["dropped"]:
        heading.append(f"{record['dropped']} missing {test.design_type.unit}(s) dropped")
    return [f"{', '.join(filter(None, heading))}; {pair_statistic(test)}."] * with_heading + [line]


def _adjusted_clause(record: Record) -> str:
    method = record.get("adjusted_method", "exact")
    error, is_bound = record.get("adjusted_standard_error"), record.get("adjusted_is_bound", False)
    clause = p_clause(record["adjusted_pvalue"], method, error, is_bound)
    how = method_words(method, record.get("adjusted_algorithm"), error)
    return f"{clause} ({how})" if method in INEXACT else clause


def _estimate_sentence(record: Record) -> str:
    test, (low, high) = find_any_test(record["test"]), (record["low"], record["high"])
    subject = "x - y" if "y" in record else "the centre" if test.estimates == "shift" else "x"
    opening = (
        f"The {test.estimate_name} of {subject if test.design_type.one_scale else 'y on x'} is "
        f"{shift_text(record['estimate'], high - low)} {record.get('value_unit', '')}"
    ).strip()
    asked = f"{100 * record['confidence_level']:g}% interval"
    if math.isnan(low):
        return f"{opening}; the {asked} is empty, as the test rejects every value."
    if record["confidence"] == 1 and high == -low == math.inf:
        return f"{opening}; there are too few values for a {asked}."
    about = "about " * (record["interval_method"] != "exact")
    attained = f"{about}{100 * record['confidence']:.4g}%{' or more' * record['conservative']}"
    ends = interval_text(low, high, record["low_open"], record["high_open"])
    return f"{opening}, with {asked} {ends} (attained: {attained})."
