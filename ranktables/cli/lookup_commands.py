"""Commands that look up a null distribution."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import click

from ranktables.cli import options, output
from ranktables.errors import ArgumentError, one_of
from ranktables.export.phrases import (
    critical_text,
    heading,
    no_region_words,
    one_sided_note,
    region_words,
    tail_words,
)
from ranktables.lookup.arguments import checked_value
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import Distribution, warn_if_rounded
from ranktables.lookup.rows import DESIGN_COLUMNS, Rows, design_fields, distribution_rows
from ranktables.lookup.tables import KINDS, default_file, selected_designs, table_rows
from ranktables.wording import level_text, number_text, probability_text

_lookup = options.stacked(options.decimals, options.db, output.options)
_rule = click.option("--rule", metavar="RULE", help="conservative (the default) or nearest.")


def _row(design: Design, **fields: Any) -> Rows:
    return output.one_row(dict(zip(DESIGN_COLUMNS, design_fields(design), strict=True)) | fields)


def _title(design: Design, alpha: Any, tail: str) -> str:
    return f"{heading(design)}, alpha = {alpha}, {tail_words(design.test, tail)}."


@click.command(context_settings=options.WITH_SIZES)
@options.stacked(options.design, options.alpha, options.tail, _rule, _lookup)
def critical(
    test: str,
    sizes: list[Any],
    alpha: Any,
    tail: str | None,
    rule: str | None,
    decimals: Any,
    **out: Any,
) -> None:
    """When to reject, and at what true level. Two-sided unless --tail is given."""
    design = options.chosen_design(test, sizes, decimals)
    side = design.test.checked_tail(tail, "two-sided")
    region = Distribution(design).critical_values(alpha, side, rule or "conservative")

    def words() -> list[str]:
        if region.lower is None and region.upper is None:
            return [_title(design, alpha, side), no_region_words(design, alpha, side)]
        return [
            _title(design, alpha, side),
            f"Reject when {region_words(design, region.lower, region.upper)}.",
            f"The true level is {level_text(region.level, region.exact_level)}.",
        ]

    output.emit(_row(design, alpha=float(alpha), tail=side, **asdict(region)), words=words, **out)


@click.command(context_settings=options.WITH_SIZES)
@options.design
@click.option(
    "--value",
    metavar="V",
    required=True,
    callback=options.parsed_by(options.number),
    help="The statistic.",
)
@options.stacked(options.tail, _lookup)
def level(
    test: str, sizes: list[Any], value: Any, tail: str | None, decimals: Any, **out: Any
) -> None:
    """The probability of a value or beyond: its p-value, without ties."""
    design = options.chosen_design(test, sizes, decimals)
    side, checked = design.test.checked_tail(tail), checked_value(value)
    found = design.probability(design.null(), checked, side)
    warn_if_rounded(design, value, side)

    def words() -> list[str]:
        symbol, shown = (
            design.test.symbol,
            value if isinstance(value, int) else number_text(float(value)),
        )
        event = f"P({symbol} {'<=' if side == 'lower' else '>='} {shown})"
        if side == "two-sided":
            event = f"The two-sided level of {symbol} = {shown}, twice the smaller tail,"
        title = f"{heading(design)}.{one_sided_note(design.test)}"
        return [title, f"{event} is {level_text(found.value, found.exact)}."]

    fields = {"level": found.value, "log_level": found.log, "exact_level": found.exact}
    shown = value if isinstance(value, int) else float(value)
    output.emit(_row(design, value=shown, tail=side, **fields), words=words, **out)


@click.command(context_settings=options.WITH_SIZES)
@options.stacked(options.design, options.alpha, options.tail, _lookup)
def randomized(
    test: str, sizes: list[Any], alpha: Any, tail: str | None, decimals: Any, **out: Any
) -> None:
    """The one-sided test whose size is exactly alpha."""
    design = options.chosen_design(test, sizes, decimals)
    found, side = Distribution(design).randomized(alpha, tail), design.test.checked_tail(tail)

    def words() -> list[str]:
        symbol, upper, lines = design.test.symbol, side == "upper", [_title(design, alpha, side)]
        if found.critical_value is not None:
            shown = critical_text(design, found.critical_value, upper)
            lines.append(f"Reject when {symbol} {'>=' if upper else '<='} {shown}.")
        lines.append(
            f"When {symbol} = {number_text(found.boundary)}, reject with probability "
            f"{probability_text(found.probability)}. The true level is exactly {alpha}."
        )
        if found.interpolated_quantile is not None:
            lines.append(f"The interpolated quantile is {found.interpolated_quantile:.4f}.")
        return lines

    output.emit(_row(design, alpha=float(alpha), tail=side, **asdict(found)), words=words, **out)


@click.command(context_settings=options.WITH_SIZES)
@options.stacked(options.design, _lookup)
def distribution(test: str, sizes: list[Any], decimals: Any, **out: Any) -> None:
    """Every attainable value, with its count and probabilities."""
    design = options.chosen_design(test, sizes, decimals)
    rows, null = distribution_rows([design]), Distribution(design)
    if output.chosen_format(**out) not in ("csv", "json"):
        shown = len(DESIGN_COLUMNS)
        rows = Rows(dict(list(rows.columns.items())[shown:]), [row[shown:] for row in rows.records])
    caption = (
        f"{heading(design)}: the null distribution of {design.test.symbol} over "
        f"{design.frequencies().total} equally likely outcomes. Mean {number_text(null.mean)}, "
        f"variance {number_text(null.variance)}."
    )
    output.emit(rows, caption=caption, **out)


_HOW_TO_READ = {
    "critical_values": "Reject when {1}; an empty cell cannot reject. level is the true size.",
    "randomized": "In the tail named, reject when {0} is at critical_value or beyond, and with the "
    "given probability when it equals boundary.",
    "distributions": "Reject when the tail, p_le or p_ge, is at most alpha.",
}


@click.command(cls=options.ListsCommand)
@click.argument("test")
@click.option(
    "--m",
    metavar="RANGE",
    callback=options.parsed_by(options.size_range),
    help="Sizes of x, or numbers of treatments, such as 1-20. Default: all stored.",
)
@click.option(
    "--n",
    metavar="RANGE",
    callback=options.parsed_by(options.size_range),
    help="Sizes of y or of the only sample, or numbers of pairs or blocks.",
)
@click.option("--sizes", metavar="SIZES...", multiple=True, help="Entire designs, such as 4x4x5.")
@click.option(
    "--alpha",
    metavar="A...",
    multiple=True,
    callback=options.parsed_by(options.numbers),
    help="One or more levels.",
)
@options.stacked(options.tail, _rule)
@click.option(
    "--kind",
    metavar="KIND",
    default="critical_values",
    help="critical_values (the default), randomized or distributions.",
)
@click.option(
    "--layout", metavar="LAYOUT", default="rows", help="rows (the default), grid, sidak or classic."
)
@_lookup
def table(
    test: str,
    m: list[int] | None,
    n: list[int] | None,
    sizes: tuple[str, ...],
    alpha: list[Any] | None,
    tail: str | None,
    rule: str | None,
    kind: str,
    layout: str,
    decimals: Any,
    **out: Any,
) -> None:
    """Many designs at once: a view's rows, or laid out as in a book."""
    from ranktables.export.layouts import LAYOUTS, printed_table, statistic_caption

    format, kind = output.chosen_format(**out), one_of("--kind", kind, KINDS)
    if one_of("--layout", layout, ("rows", *LAYOUTS)) == "rows":
        designs, note = selected_designs(default_file(), test, m, n, sizes or None, decimals)
        rows, found = (
            table_rows(designs, alpha, tail, kind, rule or "conservative"),
            designs[0].test,
        )
        either = f"{found.symbol} <= lower or {found.symbol} >= upper, in the tail named"
        region = either if "lower" in found.tails else f"{found.symbol} >= upper"
        rule_of_use = _HOW_TO_READ[kind].format(found.symbol, region)
        caption = f"{found.title}. {statistic_caption(designs[0])} {rule_of_use}"
        output.emit(rows, caption=f"{caption}{one_sided_note(found)} {note}".strip(), **out)
    elif format == "json" or kind == "distributions":
        raise ArgumentError("--format json and --kind distributions go with --layout rows.")
    else:
        printed = printed_table(
            test,
            m,
            n,
            alpha,
            tail,
            layout=layout,
            rule=rule,
            sizes=sizes or None,
            decimals=decimals,
            kind=kind,
        )
        output.emit_table(printed, format, out["output"])


@click.command(cls=options.ListsCommand)
@click.option(
    "--output", "path", metavar="PATH", default="tables.html", help="Default: tables.html."
)
@click.option("--tests", metavar="ID...", multiple=True, help="Only these tests.")
@click.option(
    "--max-size",
    metavar="N",
    callback=options.parsed_by(options.number),
    help="The stored sizes up to this. Default: as many as keep the page small.",
)
@options.db
def webpage(path: str, tests: tuple[str, ...], max_size: Any) -> None:
    """Write the tables as one HTML file, which needs no server and no network."""
    from ranktables.export.webpage import write_webpage

    target, names = output.checked_target(path), [n for t in tests for n in t.split(",") if n]
    write_webpage(default_file().path, target, names, max_size)
    click.echo(f"Wrote {target} ({target.stat().st_size / 1e6:.1f} MB).")
