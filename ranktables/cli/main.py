"""The `ranktables` command: results to standard output, one-line errors to standard error."""

import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from ranktables.cli import data_commands, file_commands, lookup_commands, power_commands
from ranktables.errors import ArgumentError, DataWarning, RankTablesError
from ranktables.version import __version__

_COMMANDS = (
    lookup_commands.critical,
    lookup_commands.level,
    lookup_commands.randomized,
    lookup_commands.distribution,
    lookup_commands.table,
    lookup_commands.webpage,
    data_commands.test,
    power_commands.power,
    power_commands.plot,
    file_commands.info,
    file_commands.path,
    file_commands.build,
    file_commands.verify,
    file_commands.upgrade,
)

# Messages are written for Python; on the command line the same options are spelled as flags.
_AS_FLAGS = {
    'method="auto"': "--method auto",
    'method="exact"': "--method exact",
    'method="simulate"': "--method simulate",
    "digits=": "--digits ",
    "resamples=": "--resamples ",
    'ties="random"': "--ties random",
    'two_sided="doubled"': "--two-sided doubled",
    'alternative="': '--alternative "',
}


@click.group(commands=list(_COMMANDS), context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ranktables")
def cli() -> None:
    """Exact tables for rank tests. `ranktables info` lists the tests."""


def _say(kind: str, message: object) -> None:
    text = " ".join(str(message).split())
    for python, flag in _AS_FLAGS.items():
        text = text.replace(python, flag)
    click.echo(f"{kind}: {text}", err=True)


def _invoke(arguments: Sequence[str]) -> None:
    """Warnings wait for the result, so that a failure is one line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        with cli.make_context("ranktables", list(arguments) or ["--help"]) as context:
            cli.invoke(context)
    sys.stdout.flush()
    said = dict.fromkeys((each.category is DataWarning, str(each.message)) for each in caught)
    for is_note, message in said:
        _say("Note" if is_note else "Warning", message)


def run(arguments: Sequence[str]) -> int:
    """The exit status: 2 for bad arguments or data, 1 for any other failure."""
    try:
        _invoke(arguments)
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except click.ClickException as error:
        _say("Error", error.format_message())
        return 2
    except RankTablesError as error:
        _say("Error", error)
        return 2 if isinstance(error, ArgumentError) else 1
    except OSError as error:
        # Python would try the lost output again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # the reader, such as head, has all it wants
            return 0
        _say("Error", error)
        return 1
    except MemoryError:
        _say("Error", "Out of memory.")
        return 1
    except KeyboardInterrupt:
        _say("Error", "Interrupted.")
        return 130
    return 0


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are cleaned up
    sys.set_int_max_str_digits(0)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe would get the locale's code page, which lacks most names' letters.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    # A command makes few cycles, and searching for them would take a tenth of its time.
    gc.set_threshold(10_000)
    status = run(sys.argv[1:] if arguments is None else arguments)
    gc.freeze()
    sys.exit(status)
