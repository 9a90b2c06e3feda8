"""The command that runs a test on the user's data."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import click

from ranktables.catalog.entry import m_and_n, sizes_text
from ranktables.catalog.registry import find_test
from ranktables.catalog.statistic import STORED_DECIMALS
from ranktables.cli import options, output
from ranktables.errors import ArgumentError
from ranktables.store.files import checked_path
from ranktables.wording import number_text

if TYPE_CHECKING:
    from ranktables.catalog.entry import RankTest
    from ranktables.datafiles.datasets import Named
    from ranktables.samples.results import Result


def hypothesised(text: str) -> Any:
    """A frozen SciPy distribution from words such as "norm 40 1.15" or "expon(scale=2)"."""
    from difflib import get_close_matches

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
    named = {key: float(options.number(value)) for key, value in re.findall(pattern, rest)}
    placed = [float(each) for each in options.numbers([re.sub(pattern, "", rest)])]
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


def _samples(
    test: RankTest, file: str | None, typed: list[tuple[str, str]], **reading: Any
) -> tuple[list[Named], int]:
    from ranktables.datafiles.datasets import Request, from_file, from_words

    counts = test.form.fewest, test.form.most or 10**6
    if (file is None) == (not typed):
        raise ArgumentError(
            "Give either a FILE (- for standard input), or the values with --x and --y."
        )
    if file is not None:
        return from_file(file, Request(*counts, **reading))
    if not counts[0] <= len(typed) <= counts[1] or typed[0][0] == "--y":
        takes = (
            "--sample for each group"
            if counts[1] > 2
            else "--x and --y"
            if counts[1] == 2
            else "--x alone"
        )
        raise ArgumentError(f"{test.id} takes {takes}.")
    return from_words(typed, reading["decimal"]), 0


@click.command(cls=options.ListsCommand)
@click.argument("test")
@click.argument("file", required=False)
@click.option("--value", metavar="COLUMN", help="The column of values, in a long file.")
@click.option("--group", metavar="COLUMN", help="The column that says which sample a row is from.")
@click.option(
    "--groups",
    metavar="NAME...",
    multiple=True,
    help="The groups to use, x first. Default: as they first appear.",
)
@click.option(
    "--columns",
    metavar="COLUMN...",
    multiple=True,
    help="One column for each sample, x first, in a wide file.",
)
@click.option("--x", metavar="VALUES", help='In place of a file: "11 39 67".')
@click.option("--y", metavar="VALUES", help="Likewise.")
@click.option("--sample", metavar="VALUES...", multiple=True, help="Likewise, one for each group.")
@click.option(
    "--alternative",
    metavar="ALT",
    default="two-sided",
    help="less, greater or two-sided (the default); for jonckheere, increasing or decreasing.",
)
@click.option(
    "--two-sided", metavar="RULE", default="doubled", help="doubled (the default) or distance."
)
@options.method
@click.option("--ties", metavar="RULE", help="average (the default), or random with --seed.")
@click.option("--seed", metavar="N", type=int, help="The seed for --ties random.")
@click.option(
    "--zero-method", metavar="RULE", help="For signed_rank: wilcox (the default) or pratt."
)
@click.option(
    "--cdf",
    "--distribution",
    metavar="WORDS...",
    multiple=True,
    help="For riedwyl_v: a SciPy name and parameters, such as norm 40 1.15.",
)
@click.option(
    "--confidence",
    metavar="C",
    default="0.95",
    callback=options.parsed_by(options.number),
    help="For the shift's interval. Default: 0.95.",
)
@click.option(
    "--decimal", metavar="MARK", help="The decimal mark, point or comma, where it is ambiguous."
)
@click.option(
    "--separator", metavar="CHAR", help="The separator, or tab or space. Default: detected."
)
@click.option("--encoding", metavar="NAME", help="The text encoding. Default: detected.")
@click.option("--sheet", metavar="NAME", help="The worksheet, where several could be meant.")
@click.option("--no-header", is_flag=True, help="The file has no header; its columns are 1, 2, ...")
@options.stacked(options.decimals, options.db, output.options)
def test(
    test: str, file: str | None, x: str | None, y: str | None, sample: tuple[str, ...], **given: Any
) -> None:
    """Run a test on data: a CSV, TSV or xlsx FILE, - for standard input, or typed values."""
    import inspect

    from ranktables.samples.functions import function_for

    found, out = find_test(test), {name: given.pop(name) for name in ("format", "output")}
    output.chosen_format(**out)
    if (
        file
        and out["output"]
        and checked_path(file).resolve() == checked_path(out["output"]).resolve()
    ):
        raise ArgumentError("--output names the data file. Write the result somewhere else.")
    function, confidence = function_for(found), given.pop("confidence")
    if given["decimals"] == STORED_DECIMALS:
        del given["decimals"]
    names = "alternative", "two_sided", "method", "ties", "seed", "zero_method", "cdf"
    arguments = {name: value for name in names if (value := given.pop(name)) not in (None, ())}
    arguments |= {"decimals": given.pop("decimals")} if "decimals" in given else {}
    accepted = inspect.signature(function).parameters
    for name in arguments.keys() - accepted:
        raise ArgumentError(f"--{name.replace('_', '-')} does not apply to {found.id}.")
    against = [" ".join(arguments.get("cdf", ()))] if "cdf" in accepted else []
    if against == [""]:
        raise ArgumentError(f"{found.id} needs the hypothesised distribution: --cdf norm 40 1.15.")
    if against:
        arguments["cdf"] = hypothesised(against[0])
    typed = [(flag, text) for flag, text in (("--x", x), ("--y", y)) if text is not None]
    samples, unlabelled = _samples(
        found, file, typed + [("--sample", text) for text in sample], **given
    )
    result = function(*(each.values for each in samples), nan_policy="omit", **arguments)
    result.dropped += unlabelled
    _report(result, [each.name for each in samples], against, confidence, out)


def _report(
    result: Result, names: list[str], against: list[str], confidence: Any, out: dict[str, Any]
) -> None:
    samples = find_test(result.test).statistic.samples
    m, n = m_and_n(result.sizes, samples)
    fields: dict[str, Any] = {
        "test": result.test,
        "m": m,
        "n": n,
        "sizes": sizes_text(result.sizes),
    }
    fields |= dict(zip("xy", names, strict=False)) if samples else {"groups": ", ".join(names)}
    for name in (
        *("alternative", "two_sided", "statistic", "pvalue", "log_pvalue", "exact_pvalue"),
        *("mid_pvalue", "method", "ties", "swapped", "dropped"),
    ):
        fields[name] = getattr(result, name)
    lines = [result.describe(*(names + against if samples or any(names) else ()))]
    if result.estimate is not None:
        interval = result.confidence_interval(confidence)
        fields |= {"estimate": result.estimate, "low": interval.low, "high": interval.high}
        fields |= {"confidence": interval.confidence, "conservative": interval.conservative}
        attained = f"{'about ' * (interval.method != 'exact')}{100 * interval.confidence:.4g}%"
        if interval.conservative:
            attained = f"{attained} or more, as ties make it conservative"
        asked = f"{100 * float(confidence):g}% interval"
        ends = f"[{number_text(interval.low)}, {number_text(interval.high)}]"
        lines.append(
            f"The Hodges-Lehmann estimate of {'x - y' if len(names) == 2 else 'the centre'} is "
            + number_text(result.estimate)
            + (
                f"; there are too few values for a {asked}."
                if interval.confidence == 1 and ends == "[-inf, inf]"
                else f", with {asked} {ends} (attained: {attained})."
            )
        )
    output.emit(output.one_row(fields), words=lambda: lines, **out)
