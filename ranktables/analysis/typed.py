"""A comparison of samples that are typed out, in place of a table."""

import numpy as np

from ranktables.analysis.gathering import Comparison, Sample
from ranktables.analysis.requests import Request
from ranktables.core.rank_test import RankTest
from ranktables.datafiles.numerals import is_missing, looks_numeric
from ranktables.datafiles.options import ReadOptions, option
from ranktables.datafiles.typed import typed_numbers, words_of
from ranktables.errors import ArgumentError

_IGNORED = "value", "group", "groups", "columns"


def typed_comparison(
    test: RankTest, typed: list[tuple[str, str]], request: Request, reading: ReadOptions
) -> Comparison:
    """`typed` holds each sample's flag and its text."""
    form = test.design_type
    for name, default in Request._field_defaults.items():
        if getattr(request, name) != default and name not in _IGNORED:
            raise ArgumentError(f"{option(name)} needs a FILE, not typed values.")
    if not form.fewest <= len(typed) <= (form.most or len(typed)) or typed[0][0] == "--y":
        takes = {None: "--sample for each group", 2: "--x and --y", 1: "--x alone"}[form.most]
        raise ArgumentError(f"{test.id} takes {takes}.")
    samples = [(flag, words_of(flag, text, reading.decimal)) for flag, text in typed]
    words = samples[0][1]
    if form.in_sequence and not any(map(looks_numeric, words)):
        labels = list(words[0]) if len(words) == 1 else words
        arrays = [np.array([None if is_missing(word) else word for word in labels], object)]
    else:
        arrays = typed_numbers(samples, reading)
    if form.matched and len({len(array) for array in arrays}) > 1:
        lengths = " and ".join(str(len(array)) for array in arrays)
        raise ArgumentError(f"Paired samples must have the same length; got {lengths}.")
    return Comparison([Sample("", array[None]) for array in arrays], [(0, None)])
