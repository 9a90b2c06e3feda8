"""A table file as users open it, and tables of many designs: read from it, or else computed."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from itertools import islice, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ranktables.core.algorithms import cheapest
from ranktables.core.rank_test import checked_size, find_test
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.errors import (
    ArgumentError,
    DataWarning,
    TableFileError,
    TooLargeError,
    one_of,
    warn,
)
from ranktables.lookup.arguments import Number, checked_alpha
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import RULES, Distribution
from ranktables.lookup.distributions import design_of as design_of
from ranktables.lookup.distributions import restore as restore  # released pickles look here
from ranktables.lookup.rows import (
    DESIGN_COLUMNS,
    MOST_DESIGNS,
    MOST_ROWS,
    Rows,
    as_frame,
    as_list,
    design_fields,
    distribution_rows,
)
from ranktables.store.files import PathLike, TableFile
from ranktables.store.layout import STORED_ALPHAS, bundled_file

if TYPE_CHECKING:
    import pandas as pd

FILE_VARIABLE = "RANKTABLES_DB"
MOST_WORK = 600.0
MOST_DESIGNS_TO_TRIM = 1000  # of more, the refusal would be slow
KINDS = ("critical_values", "randomized", "distributions")


class Tables:
    """Lookups on one file. What the file does not hold is computed."""

    def __init__(self, path: PathLike) -> None:
        self._file = TableFile(path)
        self._closed = False

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def about(self) -> dict[str, str]:
        """The rows of the `about` view."""
        return dict(self._file.about)

    def distribution(
        self, test: str, *sizes: int | Iterable[int], decimals: int | None = STORED_DECIMALS
    ) -> Distribution:
        """As `ranktables.distribution`, on this file."""
        return Distribution(design_of(self._open_file(), test, sizes, decimals))

    def table(
        self,
        test: str,
        m: int | Iterable[int] | None = None,
        n: int | Iterable[int] | None = None,
        alpha: Number | Iterable[Number] | None = None,
        tail: str | Iterable[str] | None = None,
        *,
        kind: str = "critical_values",
        rule: str = "conservative",
        sizes: Iterable[Any] | None = None,
        decimals: int | None = STORED_DECIMALS,
    ) -> pd.DataFrame:
        """As `ranktables.table`, on this file."""
        designs, _ = selected_designs(self._open_file(), test, m, n, sizes, decimals)
        return as_frame(table_rows(designs, alpha, tail, kind, rule))

    def _open_file(self) -> TableFile:
        if self._closed:
            raise TableFileError(f"{self.path} has been closed. Open it again.")
        return self._file

    def close(self) -> None:
        """Release the file. Distributions already handed out keep working."""
        self._closed = True
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Tables in {self.path}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Tables, (self.path,)


_defaults: dict[str | None, Tables] = {}


def default_path() -> PathLike:
    """The file that RANKTABLES_DB names, or else the bundled one."""
    return os.environ.get(FILE_VARIABLE) or bundled_file()


def default_tables() -> Tables:
    named = os.environ.get(FILE_VARIABLE)
    tables = _defaults.get(named)
    if tables is None:
        tables = Tables(default_path())
        _defaults.clear()
        _defaults[named] = tables
    return tables


def open_tables(path: PathLike | None = None) -> Tables:
    """Open a table file for reading; by default, the one that the other functions use."""
    return Tables(default_path() if path is None else path)


def default_file() -> TableFile:
    return default_tables()._file


def distribution(
    test: str, *sizes: int | Iterable[int], decimals: int | None = STORED_DECIMALS
) -> Distribution:
    """The exact null distribution of `test` with samples of these sizes.

    `decimals` applies to tests on normal scores: the score is round(10^decimals * a), and None
    gives a itself.

    >>> import ranktables as rt
    >>> rt.distribution("mann_whitney", 2, 2).counts
    (1, 1, 2, 1, 1)
    """
    return default_tables().distribution(test, *sizes, decimals=decimals)


def table(
    test: str,
    m: int | Iterable[int] | None = None,
    n: int | Iterable[int] | None = None,
    alpha: Number | Iterable[Number] | None = None,
    tail: str | Iterable[str] | None = None,
    *,
    kind: str = "critical_values",
    rule: str = "conservative",
    sizes: Iterable[Any] | None = None,
    decimals: int | None = STORED_DECIMALS,
) -> pd.DataFrame:
    """A view's rows as a DataFrame. `kind` may also be `randomized` or `distributions`.

    Sizes left out mean all that the file holds, and likewise `alpha` and `tail`. `sizes` lists
    entire designs, such as `[(4, 4, 5)]`, in place of `m` and `n`.

    >>> import ranktables as rt
    >>> rt.table("mann_whitney", m=10, n=[11, 12], alpha=0.05, tail="lower")["lower"].tolist()
    [31, 34]
    """
    return default_tables().table(
        test, m, n, alpha, tail, kind=kind, rule=rule, sizes=sizes, decimals=decimals
    )


def selected_designs(
    file: TableFile, name: str, m: Any, n: Any, sizes: Any, decimals: int | None
) -> tuple[list[Design], str]:
    """With a note, also given as a warning, of the part of a range that is past the work limit."""
    test = find_test(name)
    statistic = test.statistic.with_decimals(decimals)
    given = [m, n][2 - (statistic.samples or 0) :]
    if sum(x is not None for x in (m, n)) > (
        0 if sizes is not None else sum(x is not None for x in given)
    ):
        takes = {1: "n", 2: "either m and n, or sizes", None: "sizes, such as 4x4x5"}
        raise ArgumentError(f"A table of {test.id} takes {takes[statistic.samples]}.")
    axes = [None if axis is None else as_list("A range of sizes", axis) for axis in given]
    if sizes is not None:
        listed = as_list("sizes", sizes)
        if statistic.samples != 1 and not any(isinstance(each, Iterable) for each in listed):
            listed = [listed]
        chosen = [_parsed(each) if isinstance(each, str) else [each] for each in listed]
    elif axes and None not in axes:
        chosen = [list(each) for each in islice(product(*filter(None, axes)), MOST_DESIGNS + 1)]
    else:
        wanted = [axis and set(map(checked_size, axis)) for axis in axes]
        held = sorted(
            _parsed(row[0])
            for row in file.query("SELECT sizes FROM designs WHERE test = ?", [test.id])
        )
        chosen = [s for s in held if all(not w or x in w for w, x in zip(wanted, s, strict=False))]
        if not chosen or any(w and w - {s[i] for s in chosen} for i, w in enumerate(wanted)):
            raise ArgumentError(f"The file does not hold those sizes of {test.id}. Give them all.")
    if len(chosen) > MOST_DESIGNS:
        raise TooLargeError(f"A table may have at most {MOST_DESIGNS:,} designs.")
    distinct = dict.fromkeys(test.checked_sizes(each) for each in chosen)
    designs = [Design(test, statistic, each, file) for each in distinct]
    may_trim = sizes is None and len(designs) <= MOST_DESIGNS_TO_TRIM
    beyond = dict.fromkeys(each for each in designs if may_trim and not _is_in_reach(each))
    designs = [each for each in designs if each not in beyond] or designs
    _check_work(designs)
    if not beyond:
        return designs, ""
    first, last = (
        test.design_type.design_words(end(each.sizes for each in beyond)) for end in (min, max)
    )
    which = first if len(beyond) == 1 else f"{len(beyond)} designs, from {first} to {last}"
    note = f"Left out, as past the work limit of exact answers: {which}."
    warn(note, DataWarning)
    return designs, note


def _is_in_reach(design: Design) -> bool:
    return design.is_stored or cheapest(design.statistic.algorithms(design.sizes)) is not None


def _parsed(sizes: str) -> list[Any]:
    return [int(part) if part.strip().isdecimal() else part for part in sizes.split("x")]


def _check_work(designs: list[Design]) -> None:
    """Sizes tell which design costs most only among those with as many groups or treatments."""
    alike: dict[Sizes, list[Design]] = defaultdict(list)
    for design in designs:
        treatments = design.sizes[:-1] if design.test.design_type.needs_two else ()
        alike[len(design.sizes), *treatments].append(design)
    work = 0.0
    for _, some in sorted(alike.items(), reverse=True):
        largest = max(some, key=lambda design: math.prod(design.sizes))
        if largest.is_stored:
            continue
        algorithm = cheapest(largest.statistic.algorithms(largest.sizes))
        if algorithm is None:
            raise largest.test.too_large(largest.sizes)
        if (work := work + algorithm.cost * len(some) / 3) > MOST_WORK:
            raise TooLargeError(
                f"{len(designs):,} designs up to {largest} are past the work limit."
            )


def table_rows(designs: Sequence[Design], alpha: Any, tail: Any, kind: str, rule: str) -> Rows:
    kind, rule = one_of("kind", kind, KINDS), one_of("rule", rule, RULES)
    if kind != "critical_values" and rule != "conservative":
        raise ArgumentError("rule applies only to critical values.")
    if kind == "distributions":
        if alpha is not None or tail is not None:
            raise ArgumentError("A table of distributions takes no alpha and no tail.")
        return distribution_rows(designs)
    test, value = designs[0].test, "integer" if designs[0].statistic.is_integer else "real"
    alphas = list(STORED_ALPHAS) if alpha is None else as_list("alpha", alpha)
    tails = [each for each in test.tails if kind != "randomized" or each != "two-sided"]
    if tail is not None:
        tails = [test.checked_tail(each) for each in as_list("tail", tail)]
    if len(designs) * len(alphas) * len(tails) > MOST_ROWS:
        raise TooLargeError(f"A table may have at most {MOST_ROWS:,} rows.")
    if kind == "randomized":
        view = "randomized_tests"
        columns = {"critical_value": value, "boundary": value, "probability": "real"}
        columns["interpolated_quantile"] = "real"
    else:
        view = "nearest_critical_values" if rule == "nearest" else "critical_values"
        columns = {"lower": value, "upper": value, "level": "real"}
    select = f"SELECT alpha, tail, {', '.join(columns)} FROM {view} WHERE test = ? AND sizes = ?"
    shown = [float(checked_alpha(each).exact) for each in alphas]
    records = []
    for design in designs:
        rows = design.file.query(select, (test.id, design.label)) if design.file else []
        stored = {row[:2]: row[2:] for row in rows}
        null, fields = Distribution(design), design_fields(design)
        for (each, nominal), side in product(zip(alphas, shown, strict=True), tails):
            answer = stored.get((each, side)) if isinstance(each, float) else None
            if answer is None and kind == "randomized":
                answer = astuple(null.randomized(each, side))
            elif answer is None:
                answer = astuple(null.critical_values(each, side, rule))[:3]
            records.append((*fields, nominal, side, *answer))
    return Rows(DESIGN_COLUMNS | {"alpha": "real", "tail": "text"} | columns, records)
