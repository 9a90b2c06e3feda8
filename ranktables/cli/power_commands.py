"""Commands for power, sample size and plots."""

from __future__ import annotations

from typing import Any

import click

from ranktables.cli import options, output
from ranktables.core.rank_test import find_test
from ranktables.errors import ArgumentError, one_of
from ranktables.export.phrases import heading
from ranktables.lookup.rows import DESIGN_COLUMNS, Rows, design_fields
from ranktables.lookup.tables import design_of
from ranktables.store.files import checked_path

_numbers = options.parsed_by(options.numbers)
_alternative = options.stacked(
    options.alpha,
    click.option(
        "--alternative",
        metavar="ALT",
        help="less, greater or two-sided; for jonckheere, increasing or decreasing.",
    ),
    click.option(
        "--delta",
        metavar="D...",
        multiple=True,
        callback=_numbers,
        help="y has distribution F^delta. For jonckheere, one for each group.",
    ),
    click.option(
        "--shift",
        metavar="S...",
        multiple=True,
        callback=_numbers,
        help="y is normal, shifted by this many standard deviations.",
    ),
    click.option("--randomized", is_flag=True, help="Use the test whose size is exactly alpha."),
)
_ratio = click.option(
    "--ratio",
    metavar="R",
    default="1",
    callback=options.parsed_by(options.number),
    help="n / m, where the sizes vary. Default: 1.",
)


@click.command(cls=options.ListsCommand, context_settings=options.WITH_SIZES)
@options.stacked(options.design, _alternative)
@click.option(
    "--power",
    "target",
    metavar="P",
    callback=options.parsed_by(options.number),
    help="In place of SIZES: find the smallest that reach this power.",
)
@options.stacked(_ratio, options.method, options.decimals, options.db, output.options)
def power(
    test: str,
    sizes: list[Any],
    alpha: Any,
    alternative: str | None,
    delta: list[Any] | None,
    shift: list[Any] | None,
    randomized: bool,
    target: Any,
    ratio: Any,
    method: str,
    decimals: Any,
    **out: Any,
) -> None:
    """The power of a test, or the sample sizes that reach a power."""
    from ranktables.alternatives.planning import sample_size
    from ranktables.alternatives.rejection import checked_rule, power_and_method

    if bool(sizes) == (target is not None):
        raise ArgumentError("Give either the sample sizes, or --power to find them.")
    name, given = ("delta", delta) if shift is None else ("shift", shift)
    grouped = find_test(test).statistic.samples is None
    if target is not None:
        one: Any = [each[0] if each and len(each) == 1 else each for each in (delta, shift)]
        found = sample_size(
            test,
            target,
            alpha,
            alternative,
            delta=one[0],
            shift=one[1],
            ratio=ratio,
            randomized=randomized,
            method=method,
            decimals=decimals,
        )
        sizes = list(found.sizes)
    design = design_of(None, test, sizes, decimals)
    rule = checked_rule(design, alpha, alternative, randomized)
    powers, how = (
        (found.power, found.method)
        if target is not None
        else power_and_method(design, rule, delta, shift, method)
    )
    points: list[Any] = (
        [" ".join(map(str, given or ()))] if grouped else list(map(float, given or ()))
    )
    values = [powers] if isinstance(powers, float) else powers.tolist()
    side = design.test.alternative_name(rule.alternative)

    def words() -> list[str]:
        kind = "randomized" if randomized else "conservative"
        return [
            *[f"The smallest sizes with power {target} or more:"] * (target is not None),
            f"{heading(design)}, alpha = {alpha}, {side}, {kind}.",
            *(
                f"At {name} {point}, the {how} power is {p:.6g}."
                for point, p in zip(points, values, strict=True)
            ),
        ]

    columns = {"alpha": "real", "alternative": "text", "randomized": "text"}
    columns |= {name: "text" if grouped else "real", "power": "real", "method": "text"}
    records = [
        (*design_fields(design), float(alpha), side, randomized, point, p, how)
        for point, p in zip(points, values, strict=True)
    ]
    output.emit(Rows(DESIGN_COLUMNS | columns, records), words=words, **out)


@click.command(cls=options.ListsCommand, context_settings=options.WITH_SIZES)
@click.argument("picture")
@options.design
@click.option("--output", "path", metavar="PATH", required=True, help="A .png, .svg or .pdf file.")
@options.stacked(options.tail, _alternative)
@click.option(
    "--m",
    metavar="RANGE",
    callback=options.parsed_by(options.size_range),
    help="For error: the sizes. Default: 5-30, as far as is stored.",
)
@click.option(
    "--methods",
    metavar="NAME...",
    multiple=True,
    help="For error: the approximations. Default: all that apply.",
)
@options.stacked(_ratio, options.db)
def plot(
    picture: str,
    test: str,
    sizes: list[Any],
    path: str,
    tail: str | None,
    alpha: Any,
    m: list[int] | None,
    methods: tuple[str, ...],
    ratio: Any,
    **effect: Any,
) -> None:
    """Draw a PICTURE: distribution, power or error.

    power takes several tests, joined by commas. error shows each approximation's true size less
    alpha, and takes --m in place of SIZES.
    """
    import numpy as np

    from ranktables.export import plots
    from ranktables.export.figures import picture_format, save_figure

    picture = one_of("PICTURE", picture, ("distribution", "power", "error"))
    picture_format(path)
    if picture == "distribution":
        ax = plots.plot_distribution(test, *sizes, alpha=alpha, tail=tail)
    elif picture == "power":
        if effect["delta"] is None and effect["shift"] is None:
            effect["delta"] = np.linspace(1, 10, 46) ** (
                -1 if effect["alternative"] == "greater" else 1
            )
        ax = plots.plot_power(test.split(","), *sizes, alpha=alpha, **effect)
    elif sizes:
        raise ArgumentError("The error picture takes a range of sizes, such as --m 5-30.")
    else:
        ax = plots.plot_size_error(
            test, m, alpha=alpha, tail=tail, methods=methods or None, ratio=ratio
        )
    figure: Any = ax.figure
    save_figure(figure, path)
    click.echo(f"Wrote {checked_path(path)}.")
