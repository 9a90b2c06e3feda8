"""`ranktables test`: its flags go to the analysis, and the findings come back as text."""

from __future__ import annotations

from functools import partial
from typing import Any

from ranktables.analysis.analyzing import Analysis, Findings, table_of
from ranktables.analysis.gathering import Gathering, typed_comparison
from ranktables.analysis.records import columns_of
from ranktables.analysis.requests import Request, checked_request
from ranktables.cli import output as printing
from ranktables.cli.progress import Progress
from ranktables.cli.sentences import sentences
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.core.statistic import STORED_DECIMALS
from ranktables.datafiles.options import ReadOptions, checked_options, spelled_as_flags
from ranktables.datafiles.reading import warn_of
from ranktables.errors import ArgumentError, one_of
from ranktables.lookup.rows import Rows
from ranktables.store.files import checked_path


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
    format: str | None,
    output: str | None,
    **given: Any,
) -> None:
    found, format = find_any_test(test), printing.chosen_format(format, output)
    is_report = one_of("--layout", layout, ("rows", "report")) == "report"
    if is_report and format == "json":
        raise ArgumentError("--format json goes with --layout rows.")
    _check_targets(file, output, plot)
    typed = [(flag, text) for flag, text in (("--x", x), ("--y", y)) if text is not None]
    typed += [("--sample", text) for text in sample]
    if (file is None) == (not typed):
        raise ArgumentError(
            "Give either a FILE (- for standard input), or the values with --x and --y."
        )
    request = checked_request(found, **{name: given.pop(name) for name in Request._fields})
    reading = checked_options(**{name: given.pop(name) for name in ReadOptions._fields})
    against = [" ".join(given["cdf"])] if given["cdf"] else []
    options, singly = (
        _options(found, given),
        plot is not None or (format == "text" and not is_report),
    )
    analysis = Analysis(found, request, adjust, confidence, options, singly)

    if file is None:
        _check_plot(plot, 1)
        with Progress(1):
            findings = analysis.of_comparisons([typed_comparison(found, typed, request, reading)])
        if findings.runs[0].obstacle:
            raise ArgumentError("A sample is empty once its missing values are dropped.")
    else:
        gathering = Gathering(table_of(file, request, reading), found, request)
        _check_plot(plot, gathering.size)
        with Progress(gathering.size) as progress:
            findings = analysis.of(gathering, progress.advance)
    if plot is not None:
        from ranktables.export.result_plots import save_results_plot

        save_results_plot(findings, plot, options.get("cdf"))
    if is_report:
        from ranktables.export.reports import report

        printing.emit_table(report(findings.to_frame()), format, output)
    else:
        words = partial(sentences, found, findings, against)
        is_worded = format == "text" or len(findings.runs) == 1
        printing.emit(_rows(findings), format, output, words if is_worded else None)
    warn_of(findings.notes)


def _check_plot(path: str | None, tests: int) -> None:
    if path is not None:
        from ranktables.export.result_plots import check_plot

        check_plot(path, tests)


def _check_targets(file: str | None, output: str | None, plot: str | None) -> None:
    taken = {} if file is None else {checked_path(file).resolve(): "the data file"}
    for flag, path in (("--output", output), ("--plot", plot)):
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
        from ranktables.cli.hypotheses import hypothesised

        options["cdf"] = hypothesised(" ".join(options["cdf"]))
    elif test.design_type.takes_cdf:
        raise ArgumentError(f"{test.id} needs the hypothesised distribution: --cdf norm 40 1.15.")
    return options


def _rows(findings: Findings) -> Rows:
    names = columns_of(findings.records, findings.by)
    if not (findings.by or findings.runs[0].comparison.is_one_of_several):
        names.append(names.pop(0))  # `outcome` goes last: scripts may count on the others' places
    records = [tuple(_plain(record.get(name)) for name in names) for record in findings.records]
    textual = (
        any(isinstance(cell, str | bool) for cell in cells) for cells in zip(*records, strict=True)
    )
    kinds = {
        name: "text" if is_text else "real" for name, is_text in zip(names, textual, strict=True)
    }
    return Rows(kinds, records)


def _plain(cell: Any) -> Any:
    return None if cell != cell else cell
