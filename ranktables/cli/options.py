"""Arguments and options that several commands share."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import click

from ranktables.core.statistic import STORED_DECIMALS
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.arguments import as_typed
from ranktables.lookup.designs import Design
from ranktables.lookup.tables import FILE_VARIABLE, default_file, design_of

F = TypeVar("F", bound=Callable[..., Any])

MOST_IN_RANGE = 100_000
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?|[-+]?(nan|inf|infinity)", re.I)


def number(text: str) -> Any:
    """Takes 0.05, 0,05, 5%, 1/20 and 0.05/3."""
    word = text.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word):
        meanings = f"{word.replace(',', '')} or {word.replace(',', '.')}"
        raise ArgumentError(f'"{text}" could mean {meanings}. Write one of those.')
    if re.fullmatch(r"[-+]?\d+", word):
        return int(word)
    if quotient := re.fullmatch(r"([-+]?[\d.,][^/]*)/\s*([\d.,][^/]*)", word):
        top, bottom = map(number, quotient.groups())
        if bottom and math.inf not in (abs(top), bottom):
            return as_typed(top) / as_typed(bottom)
    plain = word.removesuffix("%").strip().replace(",", ".")
    if not _DECIMAL.fullmatch(plain):
        raise ArgumentError(f'"{text}" is not a number.')
    return float(Decimal(plain).scaleb(-2 * word.endswith("%")))


def _joined(text: str) -> str:
    return re.sub(r"\s+(?=[%/])|(?<=/)\s+", "", text)


def numbers(texts: Sequence[str]) -> list[Any]:
    """Lists split at spaces and semicolons, and at commas that cannot be decimal ones."""
    words = [word for text in texts for word in re.split(r",?[\s;]+", _joined(text))]
    listed = [w.split(",") if "." in w or w.count(",") > 1 or "%," in w else [w] for w in words]
    return [number(word) for each in listed for word in each if word]


def sizes(words: Sequence[str]) -> list[Any]:
    """Takes 10 12 and 10x12."""
    for word in words:
        if re.match(r"--?[a-z]", word, re.I):
            raise click.NoSuchOption(word.split("=")[0])
    return [number(part) for word in words for part in re.split(r"(?<=\d)[xX](?=\d)", word)]


def size_range(text: str | None) -> list[int] | None:
    """Takes 10, 1-20 and 5,10,15-20."""
    if text is None:
        return None
    found: list[int] = []
    for part in re.split(r"[,\s]+", text.strip()):
        ends = re.fullmatch(r"(\d+)(?:(?:-|\.\.|:)(\d+))?", part)
        if ends is None or int(ends[1]) > int(ends[2] or ends[1]):
            raise ArgumentError(f'"{text}" is not a range of sizes, such as 1-20 or 5,10,15.')
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if len(found) + last - first >= MOST_IN_RANGE:
            raise TooLargeError(f"A range may have at most {MOST_IN_RANGE:,} sizes.")
        found += range(first, last + 1)
    return found


def _decimals(context: click.Context, option: click.Parameter, text: str) -> Any:
    return None if text.lower() == "none" else number(text)


def _use_file(context: click.Context, option: click.Parameter, path: str | None) -> None:
    if path is None:
        return
    if not path:
        raise ArgumentError("--db needs the path of a file.")
    before = os.environ.get(FILE_VARIABLE)
    os.environ[FILE_VARIABLE] = path
    context.call_on_close(
        lambda: (
            os.environ.pop(FILE_VARIABLE)
            if before is None
            else os.environ.update({FILE_VARIABLE: before})
        )
    )


def stacked(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def parsed_by(parse: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    return lambda context, option, given: None if given is None or given == () else parse(given)


db = click.option(
    "--db",
    metavar="PATH",
    expose_value=False,
    callback=_use_file,
    help=f"The table file. Default: ${FILE_VARIABLE}, or else the bundled one.",
)
decimals = click.option(
    "--decimals",
    metavar="D",
    default=str(STORED_DECIMALS),
    callback=_decimals,
    help="Decimals kept in normal scores, or none for unrounded. Default: 2.",
)
alpha = click.option(
    "--alpha",
    metavar="A",
    default="0.05",
    callback=parsed_by(number),
    help="The nominal level: 0.05 (the default), 5%, 1/20 or 0.05/3.",
)
tail = click.option("--tail", metavar="TAIL", help="lower, upper or two-sided.")
method = click.option(
    "--method", metavar="METHOD", default="auto", help="auto (the default), exact or approximate."
)
jobs = click.option("--jobs", type=int, metavar="N", help="Processes. Default: the cores, up to 4.")
design = stacked(
    click.argument("test"),
    click.argument("sizes", nargs=-1, callback=lambda c, o, words: sizes(words)),
)

# A negative size must reach the check that explains it, and not be taken for an option.
WITH_SIZES = {"ignore_unknown_options": True}


def chosen_design(test: str, given_sizes: Sequence[Any], given_decimals: int | None) -> Design:
    return design_of(default_file(), test, given_sizes, given_decimals)


class ListsCommand(click.Command):
    """Lets an option that may be repeated take several words: `--groups A B`."""

    def is_argument(self, word: str, found: list[str], given: list[str]) -> bool:
        """Whether a later word of a list is rather an argument, besides those `found`."""
        return False

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [param for param in self.params if isinstance(param, click.Option)]
        repeatable = {flag for option in options if option.multiple for flag in option.opts}
        valued = {flag for option in options if not option.is_flag for flag in option.opts}
        further: dict[int, str] = {}
        arguments, flag, is_value = [], None, False
        for place, word in enumerate(args):
            if is_value:
                is_value = False
            elif re.match(r"--|-[a-z]?$", word):
                flag, is_value = word if word in repeatable else None, word in valued
                arguments += [word] * (word == "-")
            elif flag:
                further[place] = flag
            else:
                arguments.append(word)
        for place in sorted(further, reverse=True):
            if place + 1 not in further and self.is_argument(args[place], arguments, args):
                arguments.append(args[place])
                del further[place]
        spread = ([further[at], word] if at in further else [word] for at, word in enumerate(args))
        return super().parse_args(ctx, [word for words in spread for word in words])
