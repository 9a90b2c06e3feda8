"""Samples that are typed on a command line."""

import re

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.numerals import Numerals, plainest
from ranktables.datafiles.options import ReadOptions
from ranktables.errors import ArgumentError


def words_of(flag: str, text: str, decimal: str | None) -> list[str]:
    words = [word for word in re.split(r",?[\s;]+", text.strip().strip("[]()")) if word]
    if len(words) == 1 and "," in words[0] and decimal != ",":
        if re.fullmatch(r"[^,.]*\d,[^,.]*", words[0]) and decimal is None:
            raise ArgumentError(
                f'{flag} "{text}" could be one number or two. Use a point or a space.'
            )
        words = words[0].split(",")
    if not words:
        raise ArgumentError(f"{flag} is empty.")
    return words


def typed_numbers(samples: list[tuple[str, list[str]]], options: ReadOptions) -> list[Array]:
    """Each sample is its flag and its words."""
    cells = [(flag, word) for flag, words in samples for word in words]
    numerals = Numerals([word for _, word in cells], np.zeros(len(cells), bool), options.missing)

    def place(item: int) -> str:
        return "{1!r} in {0}".format(*cells[item])

    bare = numerals.is_number & numerals.having(lambda shape: not shape.has_unit)
    for item in np.flatnonzero(~(bare | numerals.is_missing))[:1].tolist():
        raise ArgumentError(f"{place(item)} is not a number. Correct it, or write NA.")
    items = np.arange(len(cells))
    values = numerals.values(items, numerals.checked_mark(items, options.decimal, "", place))
    return np.split(plainest(values), np.cumsum([len(words) for _, words in samples])[:-1])
