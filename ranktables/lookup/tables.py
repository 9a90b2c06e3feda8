"""A table file as users open it, and the default one."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ranktables.core.rank_test import find_test
from ranktables.core.statistic import STORED_DECIMALS, Sizes
from ranktables.errors import TableFileError
from ranktables.lookup.arguments import Number
from ranktables.lookup.designs import Design
from ranktables.lookup.distributions import Distribution
from ranktables.store.files import PathLike, TableFile
from ranktables.store.layout import bundled_file

if TYPE_CHECKING:
    import pandas as pd

FILE_VARIABLE = "RANKTABLES_DB"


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
        from ranktables.lookup.frames import as_frame
        from ranktables.lookup.rows import selected_designs, table_rows

        designs = selected_designs(self._open_file(), test, m, n, sizes, decimals)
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


def design_of(file: TableFile | None, test: str, sizes: Any, decimals: int | None) -> Design:
    found = find_test(test)
    return Design(found, found.statistic.with_decimals(decimals), found.checked_sizes(sizes), file)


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


def restore(path: str | None, test: str, sizes: Sizes, decimals: int | None) -> Distribution:
    """Unpickle a distribution. On a machine without its file, it is computed instead."""
    file = TableFile(path) if path and os.path.exists(path) else None
    return Distribution(design_of(file, test, sizes, decimals))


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
    whole designs, such as `[(4, 4, 5)]`, in place of `m` and `n`.

    >>> import ranktables as rt
    >>> rt.table("mann_whitney", m=10, n=[11, 12], alpha=0.05, tail="lower")["lower"].tolist()
    [31, 34]
    """
    return default_tables().table(
        test, m, n, alpha, tail, kind=kind, rule=rule, sizes=sizes, decimals=decimals
    )
