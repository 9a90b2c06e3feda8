"""Which statistics of a column a number equals, once they are rounded as it is."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array


def _decimals(value: float) -> int:
    return max(-int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)


class Series:
    """The values that a cell may sum up."""

    def __init__(self, values: Array) -> None:
        self.values = values[np.isfinite(values)]

    @cached_property
    def decimals(self) -> int:
        return max(map(_decimals, self.values[-50:].tolist()), default=0)

    @cached_property
    def statistics(self) -> dict[str, float]:
        values, n = self.values, len(self.values)
        if n < 2:
            return {}
        with np.errstate(all="ignore"):
            mean, sd, ordered = values.mean(), values.std(ddof=1), np.sort(values)
            quartiles = np.interp(np.arange(5) * (n - 1) / 4, np.arange(n), ordered)
            return {
                "mean": mean,
                "sum": mean * n,
                "sd": sd,
                "population sd": sd * (1 - 1 / n) ** 0.5,
                "sem": sd / n**0.5,
                "variance": sd * sd,
                "n": n,
                **dict(zip(("min", "q1", "median", "q3", "max"), quartiles, strict=True)),
            }

    def matches(self, value: float, labelled: bool) -> set[str]:
        """The statistics that round to the value. A bare 4.3 among 4.12 and 4.56 is 4.30."""
        if not (self.statistics and np.isfinite(value)):
            return set()
        digits = _decimals(value) if labelled else max(_decimals(value), self.decimals)
        allowance = 0.5000001 * 10.0**-digits + 1e-11 * abs(value)
        return {name for name, s in self.statistics.items() if abs(s - value) <= allowance}

    def is_finer(self, value: float) -> bool:
        return _decimals(value) > self.decimals

    def is_usual(self, value: float) -> bool:
        """Whether the value occurs, or lies in a range of whole numbers so short that it could."""
        low, high = self.values.min(initial=np.inf), self.values.max(initial=-np.inf)
        return value in self.values or (not self.decimals and low <= value <= high <= low + 10)


class Match(NamedTuple):
    """The statistics that every cell of a row equals.

    A `finer` row has more decimals than the data. A `common` one only repeats their values, as
    any row of ratings does.
    """

    statistics: set[str]
    cells: int
    finer: bool
    common: bool


def match_row(row: Array, series: Sequence[Series], whole: Sequence[Series]) -> Match:
    """`series` are parts of the `whole` columns."""
    cells = [(place, value) for place, value in enumerate(row.tolist()) if value == value]
    shared: set[str] = set()
    for place, value in cells:
        found = series[place].matches(value, labelled=True)
        if not (shared := found if place == cells[0][0] else shared & found):
            break
    if not shared:
        return Match(shared, 0, finer=False, common=False)
    finer = any(whole[place].is_finer(value) for place, value in cells)
    common = not finer and all(whole[place].is_usual(value) for place, value in cells)
    return Match(shared, len(cells), finer, common)


def series_of(values: Array) -> list[Series]:
    return list(map(Series, values.T))
