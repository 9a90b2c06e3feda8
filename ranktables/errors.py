"""Everything ranktables raises or warns with."""

import os
import sys
import warnings
from collections.abc import Collection


class RankTablesError(Exception):
    """The base of every error that ranktables raises."""


class ArgumentError(RankTablesError, ValueError):
    """An argument, or a user's data, cannot be used."""


class TooLargeError(RankTablesError):
    """The work asked for is past a stated limit."""


class TableFileError(RankTablesError):
    """A table file is missing, foreign, damaged, too new, or cannot be written."""


class ApproximationWarning(UserWarning):
    """An approximation stood in for an exact answer that was out of reach."""


class DataWarning(UserWarning):
    """The data are probably not what the caller meant."""


class AssumptionWarning(ApproximationWarning, DataWarning):
    """The data plainly belie what the exact test assumes."""


def warn(message: str, category: type[Warning]) -> None:
    """Point at the user's own line, however deep in the package the cause was found."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def one_of(name: str, given: object, choices: Collection[str]) -> str:
    """The choice that `given` spells, in any letter case and with any word separator."""
    if isinstance(given, str):
        if given in choices:
            return given
        for choice in choices:
            if spelling(choice) == spelling(given):
                return choice
    raise ArgumentError(f"{name} must be one of {', '.join(choices)}; got {given!r}.")


def spelling(word: str) -> str:
    return "_".join(word.lower().replace("-", " ").replace("_", " ").split())
