"""Everything ranktables raises or warns with."""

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
