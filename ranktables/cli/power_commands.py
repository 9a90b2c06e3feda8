"""Commands for power, sample size and plots."""

from __future__ import annotations

import re
from typing import Any

import click

from ranktables.cli import options, output
from ranktables.core.rank_test import RankTest, find_any_test, sizes_text
from ranktables.errors import ArgumentError, one_of
from ranktables.export.phrases import heading
from ranktables.lookup.rows import DESIGN_COLUMNS, Rows
from ranktables.store.files import checked_path

EFFECTS = ("shift", "superiority", "hazard_ratio", "correlation", "delta")
PILOT_OPTIONS = ("columns", "value", "group", "groups", "order")
DIFFERENCE_DIGITS = 12  # so that 1.1 - 1.0 and 2.4 - 2.3 tie


def _population(text: str) -> Any:
    """Takes 20%,50%,30% for the values 1, 2, 3; -1:2,0:5,1:3 with values; and gamma(2)."""
    if named := re.fullmatch(r"([a-z]\w*)(?:\((.*)\))?", text.strip()):
        from scipy import stats

        family = getattr(stats, named[1], None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise ArgumentError(f'SciPy has no distribution named "{named[1]}".')
        parameters = [
            float(options.number(word)) for word in re.findall(r"[^,\s]+", named[2] or "")
        ]
        try:
            return family(*parameters)
        except TypeError:
            raise ArgumentError(f'"{text}" has the wrong number of parameters.') from None
    words = re.split(r",?[\s;]+" if re.search(r"[\s;]", text.strip()) else ",", text.strip())
    pairs = [word.split(":") for word in words]
    if {len(pair) for pair in pairs} not in ({1}, {2}) or len(pairs) == len(pairs[0]) == 1:
        raise ArgumentError(
            f'"{text}" is not a population. Write each as one word: shares as 20%,50%,30%, or with '
            "their values as 0:7,1:3."
        )
    shares = {
        options.number(pair[0]) if pair[1:] else place: options.number(pair[-1])
        for place, pair in enumerate(pairs, 1)
    }
    if len(shares) < len(pairs):
        raise ArgumentError(f'"{text}" has a value twice.')
    return shares


def _pilot_data(test: RankTest, path: str, chosen: dict[str, Any]) -> dict[str, Any]:
    """Each population's values by its name. For pairs, there is one: the differences."""
    import numpy as np

    from ranktables.datafiles.reading import read_data

    columns, value, group = chosen["columns"], chosen["value"], chosen["group"]
    matched = test.design_type.matched
    if bool(columns) == bool(value) or (group and (matched or not value)):
        raise ArgumentError(
            "Name the pilot data: --columns with one for each sample"
            + ("." if matched else ", or --value with --group.")
        )
    named: dict[str, Any] = {name: each for name, each in chosen.items() if each}
    frame = read_data(path, **named)

    def column(name: str) -> Any:
        # The reader has accepted the name: as it stands, in another case, or as a number.
        folded = [str(each).strip().casefold() for each in frame.columns]
        if name in frame.columns or name.strip().casefold() not in folded:
            return frame[name] if name in frame.columns else frame.iloc[:, int(name) - 1]
        return frame.iloc[:, folded.index(name.strip().casefold())]

    if group:
        parts = dict(list(column(value).groupby(column(group), sort=False, observed=True)))
        wanted = [label.casefold() for label in chosen["groups"]]
        labels = sorted(
            parts, key=lambda label: [*wanted, label.casefold()].index(label.casefold())
        )
        return {label: parts[label].dropna() for label in labels}
    samples = {name: column(name) for name in columns or [value]}
    complete = np.logical_and.reduce([each.notna() for each in samples.values()])
    samples = {name: each[complete] if matched else each.dropna() for name, each in samples.items()}
    if not (matched and test.design_type.fewest == 1):
        return samples
    if any(each.dtype.kind not in "iuf" for each in samples.values()):
        raise ArgumentError("Pilot data for pairs must be numbers, which have differences.")
    if len(samples) != 2:
        return samples
    x, y = (each.to_numpy(float) for each in samples.values())
    largest = np.abs(np.append(x, y)).max(initial=0) or 1
    return {" - ".join(samples): (x - y).round(DIFFERENCE_DIGITS - int(np.log10(largest)))}


def _take_effect(test: RankTest, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Moves the effect out of the options, as `power` takes it. Also names the pilot data."""
    stated = {kind: given.pop(kind) for kind in (*EFFECTS, "populations")}
    path, chosen = given.pop("pilot"), {name: given.pop(name) for name in PILOT_OPTIONS}
    if path is None:
        if named := [name for name, each in chosen.items() if each]:
            raise ArgumentError(f"--{named[0]} needs a file of pilot data: --pilot FILE.")
        return stated, []
    if stated["populations"] is not None:
        raise ArgumentError("Give one kind of effect, not --populations and --pilot at once.")
    pilots = _pilot_data(test, path, chosen)
    return stated | {"populations": list(pilots.values())}, list(pilots)


def _unwrapped(stated: dict[str, Any]) -> dict[str, Any]:
    """One number is one effect, and not a curve."""
    return stated | {kind: stated[kind][0] for kind in EFFECTS if len(stated[kind] or ()) == 1}


def _numbers(flag: str, metavar: str, help: str) -> Any:
    numbers = options.parsed_by(options.numbers)
    return click.option(flag, metavar=f"{metavar}...", multiple=True, callback=numbers, help=help)


def _number(flag: str, metavar: str, help: str) -> Any:
    return click.option(
        flag, metavar=metavar, callback=options.parsed_by(options.number), help=help
    )


_assumptions = options.stacked(
    options.alpha,
    click.option(
        "--alternative",
        metavar="ALT",
        help="less, greater or two-sided (the default); for a trend, increasing or decreasing.",
    ),
    _numbers("--shift", "S", "In standard deviations: of y, of differences, or of each group."),
    _numbers("--superiority", "P", "P(x > y), under a normal shift."),
    _numbers("--hazard-ratio", "R", "The hazard of x over that of y."),
    _number("--censored", "SHARE", "For logrank: the share of subjects censored."),
    _numbers("--correlation", "R", "Of a bivariate normal; for runs, between neighbours."),
    _numbers("--delta", "D", "y has distribution F^delta. Not a hazard ratio."),
    click.option(
        "--populations",
        "--shares",
        metavar="WORD...",
        multiple=True,
        callback=options.parsed_by(lambda words: list(map(_population, words))),
        help="One for each sample: 20%,50%,30% or 0:7,1:3 or gamma(2).",
    ),
    click.option("--pilot", metavar="FILE", help="Pilot data, to resample as the populations."),
    click.option("--columns", metavar="COLUMN...", multiple=True, help="Its samples, x first."),
    click.option("--value", metavar="COLUMN", help="Or its values, in a long file."),
    click.option("--group", metavar="COLUMN", help="The column that says which sample."),
    click.option("--groups", metavar="NAME...", multiple=True, help="The groups to use, x first."),
    click.option("--order", metavar="WORD...", multiple=True, help="Answers in words, rising."),
    _number("--strata", "K", "For van_elteren: the number of strata."),
    click.option("--randomized", is_flag=True, help="Use the test whose size is exactly alpha."),
    click.option(
        "--method",
        metavar="METHOD",
        default="auto",
        help="auto (the default), exact, approximate or simulate.",
    ),
    _number("--resamples", "N", "The runs of a simulation. Default: 12000."),
    _number("--seed", "N", "The seed of a simulation. Default: 0."),
)
_ratio = _numbers("--ratio", "R", "n / m, or each group's relative size. Default: 1.")


def _one_or_each(ratio: list[Any] | None) -> Any:
    return 1 if ratio is None else ratio[0] if len(ratio) == 1 else ratio


@click.command(cls=options.ListsCommand, context_settings=options.WITH_SIZES)
@options.stacked(options.design, _assumptions)
@click.option(
    "--power",
    "target",
    metavar="P",
    callback=options.parsed_by(options.number),
    help="In place of SIZES: find the smallest that reach this power.",
)
@options.stacked(_ratio, options.decimals, options.db, output.options)
def power(test: str, sizes: list[Any], target: Any, ratio: list[Any] | None, **given: Any) -> None:
    """The power of a test, or the sample sizes that reach a power."""
    from ranktables.alternatives import planning, rejection
    from ranktables.alternatives.assumptions import Power, listed
    from ranktables.cli.progress import Progress

    if bool(sizes) == (target is not None):
        raise ArgumentError("Give either the sample sizes, or --power to find them.")
    out = {name: given.pop(name) for name in ("format", "output")}
    output.chosen_format(**out)
    stated, pilots = _take_effect(find_any_test(test), given)
    question = rejection.checked_question(test, _unwrapped(stated), **given)
    with Progress() as progress:
        progress.begin("Computing power" if target is None else "Searching for the sizes")
        if target is None:
            study = question.checked_study(sizes)
            found = rejection.powers(question, study.sizes)
            rejection.warn_unless_exact(question, study, found)
            sentences = [
                planning.in_words(question, question._replace(effect=point).study(study.sizes), one)
                for point, one in zip(question.effect.points(study.per_group), found, strict=True)
            ]
        else:
            plan = planning.plan(question, target, _one_or_each(ratio))
            study, sentences = question.study(plan.sizes), [plan.sentence()]
            found = [Power(plan.power, plan.method, plan.standard_error)]
    kind, alpha, randomized = question.effect.kind, given["alpha"], given["randomized"]
    is_text = study.per_group or kind == "populations"
    points: list[Any] = question.effect.value.ravel().tolist()
    if is_text:
        points = [
            study.effect_words() if stated["populations"] else " ".join(map(str, stated[kind]))
        ]
    side = study.test.alternative_name(question.rule.alternative)

    def words() -> list[str]:
        title = heading(question.design(study.sizes))
        if study.takes_strata:
            title = f"{study.test.title}, {study.design_words()}"
        rule = "randomized" if randomized else "conservative"
        lines = [f"The smallest sizes with power {target} or more:"] * (target is not None)
        lines.append(f"{title}, alpha = {alpha}, {side}, {rule}.")
        if pilots:
            lines.append(f"The pilot data are, in order, {listed(pilots)}.")
        for point, one in zip(points, found, strict=True):
            where = "The" if kind == "populations" else f"At {kind.replace('_', ' ')} {point}, the"
            shown = f"{one.value:.6g}" if one.standard_error is None else f"{one.value:.3f}"
            lines.append(f"{where} {one.method} power is {shown}.")
        return lines + sentences * (len(sentences) == 1)

    columns = {"alpha": "real", "alternative": "text", "randomized": "text"}
    columns |= {kind: "text" if is_text else "real", "power": "real", "method": "text"}
    columns |= {"standard_error": "real", "sentence": "text"}
    design = study.test.id, *study.m_and_n(), sizes_text(study.sizes)
    records = [
        (*design, float(alpha), side, randomized, point, *one[:3], sentence)
        for point, one, sentence in zip(points, found, sentences, strict=True)
    ]
    output.emit(Rows(DESIGN_COLUMNS | columns, records), words=words, **out)


def _usual_curve(test: RankTest, alternative: str | None) -> dict[str, Any]:
    """From no effect to a large one, on the test's side."""
    import numpy as np

    from ranktables.alternatives.rejection import STUDIES

    study, towards = STUDIES.get(test.study), -1 if alternative == "greater" else 1
    if study is None or study.per_group:
        return {}
    if "delta" in study.walked:
        return {"delta": np.linspace(1, 10, 46) ** towards}
    if "hazard_ratio" in study.effects and "shift" not in study.effects:
        return {"hazard_ratio": np.linspace(1, 4, 13) ** towards}
    kind, largest = ("shift", 1.5) if "shift" in study.effects else ("correlation", 0.9)
    away = alternative not in (None, "two-sided", study.positive_goes_with)
    return {kind: np.linspace(0, -largest if away else largest, 13)}


@click.command(cls=options.ListsCommand, context_settings=options.WITH_SIZES)
@click.argument("picture")
@options.design
@click.option("--output", "path", metavar="PATH", required=True, help="A .png, .svg or .pdf file.")
@options.stacked(options.tail, _assumptions)
@click.option(
    "--m",
    metavar="RANGE",
    callback=options.parsed_by(options.size_range),
    help="The sizes, for a curve over them. For error, 5-30 by default.",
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
    ratio: list[Any] | None,
    **given: Any,
) -> None:
    """Draw a PICTURE: distribution, power or error.

    power takes several tests, joined by commas. error shows each approximation's true size less
    alpha. It takes --m in place of SIZES, as power may.
    """
    from ranktables.cli.progress import Progress
    from ranktables.export import plots
    from ranktables.export.figures import picture_format, save_figure

    picture = one_of("PICTURE", picture, ("distribution", "power", "error"))
    picture_format(path)
    if picture == "distribution":
        ax = plots.plot_distribution(test, *sizes, alpha=alpha, tail=tail)
    elif picture == "power":
        tests = test.split(",")
        stated = _take_effect(first := find_any_test(tests[0]), given)[0]
        if m is not None:
            stated = _unwrapped(stated)
        elif all(each is None for each in stated.values()):
            stated |= _usual_curve(first, given["alternative"])
        with Progress() as progress:
            progress.begin("Computing power")
            ax = plots.plot_power(
                tests, *sizes, alpha=alpha, m=m, ratio=_one_or_each(ratio), **stated, **given
            )
    elif sizes:
        raise ArgumentError("The error picture takes a range of sizes, such as --m 5-30.")
    else:
        ax = plots.plot_size_error(
            test, m, alpha=alpha, tail=tail, methods=methods or None, ratio=_one_or_each(ratio)
        )
    figure: Any = ax.figure
    save_figure(figure, path)
    click.echo(f"Wrote {checked_path(path)}.")
