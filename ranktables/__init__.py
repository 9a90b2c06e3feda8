"""Exact tables for rank tests, in one SQLite file.

The public names are those in `__all__`. The subpackages are internal and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from ranktables.caching import clear_caches
from ranktables.catalog.registry import CATALOG as _CATALOG
from ranktables.errors import (
    ApproximationWarning,
    ArgumentError,
    RankTablesError,
    TableFileError,
    TooLargeError,
)
from ranktables.lookup.answers import ApproximateQuantile, CriticalValues, RandomizedTest
from ranktables.lookup.distributions import Distribution
from ranktables.lookup.tables import Tables, distribution, table
from ranktables.lookup.tables import open_tables as open
from ranktables.version import __version__ as __version__

if TYPE_CHECKING:
    from ranktables import lehmann
    from ranktables.alternatives.planning import SampleSize, sample_size
    from ranktables.alternatives.rejection import power
    from ranktables.export.layouts import printed_table
    from ranktables.export.plots import plot_distribution, plot_power, plot_size_error
    from ranktables.export.printed import PrintedTable
    from ranktables.samples.results import Result
    from ranktables.samples.shifts import Interval

TESTS = tuple(_CATALOG)

# These need NumPy or more, which a stored lookup does not.
_LAZY = {
    "SampleSize": "alternatives.planning",
    "sample_size": "alternatives.planning",
    "power": "alternatives.rejection",
    "printed_table": "export.layouts",
    "PrintedTable": "export.printed",
    "plot_distribution": "export.plots",
    "plot_power": "export.plots",
    "plot_size_error": "export.plots",
    "Result": "samples.results",
    "Interval": "samples.shifts",
}

__all__ = [
    "TESTS",
    "ApproximateQuantile",
    "ApproximationWarning",
    "ArgumentError",
    "CriticalValues",
    "Distribution",
    "Interval",
    "PrintedTable",
    "RandomizedTest",
    "RankTablesError",
    "Result",
    "SampleSize",
    "TableFileError",
    "Tables",
    "TooLargeError",
    "clear_caches",
    "distribution",
    "lehmann",
    "open",
    "plot_distribution",
    "plot_power",
    "plot_size_error",
    "power",
    "printed_table",
    "sample_size",
    "table",
]
__all__.extend(TESTS)


def __getattr__(name: str) -> Any:
    if name in _CATALOG:
        found = _import_module("ranktables.samples.functions").function_for(name)
    elif name in _LAZY:
        found = getattr(_import_module(f"ranktables.{_LAZY[name]}"), name)
    elif name == "lehmann":
        found = _import_module("ranktables.lehmann")
    else:
        raise AttributeError(f"module 'ranktables' has no attribute {name!r}")
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
