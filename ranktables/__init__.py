"""Exact tables for rank tests, in one SQLite file.

The public names are those in `__all__`. The subpackages are internal and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from ranktables.caching import clear_caches
from ranktables.catalog.registry import CATALOG as _CATALOG
from ranktables.catalog.registry import EVERY_TEST as _EVERY_TEST
from ranktables.catalog.registry import family_of as _family_of
from ranktables.errors import (
    ApproximationWarning,
    ArgumentError,
    DataWarning,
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
    from ranktables.analysis.analyzing import analyze
    from ranktables.datafiles.reading import read_data
    from ranktables.export.layouts import printed_table
    from ranktables.export.plots import plot_distribution, plot_power, plot_size_error
    from ranktables.export.printed import PrintedTable
    from ranktables.export.reports import report
    from ranktables.samples.functions.blocks import *  # noqa: F403
    from ranktables.samples.functions.correlation import *  # noqa: F403
    from ranktables.samples.functions.exceedances import *  # noqa: F403
    from ranktables.samples.functions.exponential_scores import *  # noqa: F403
    from ranktables.samples.functions.many_groups import *  # noqa: F403
    from ranktables.samples.functions.medians import *  # noqa: F403
    from ranktables.samples.functions.normal_scores import *  # noqa: F403
    from ranktables.samples.functions.one_sample import *  # noqa: F403
    from ranktables.samples.functions.rank_sums import *  # noqa: F403
    from ranktables.samples.functions.runs import *  # noqa: F403
    from ranktables.samples.functions.scale import *  # noqa: F403
    from ranktables.samples.functions.signs import *  # noqa: F403
    from ranktables.samples.functions.smirnov import *  # noqa: F403
    from ranktables.samples.functions.strata import *  # noqa: F403
    from ranktables.samples.functions.survival import *  # noqa: F403
    from ranktables.samples.functions.trend import *  # noqa: F403
    from ranktables.samples.results import Result
    from ranktables.samples.shifts import Interval

TESTS = tuple(_CATALOG)

# These need NumPy or more, which a stored lookup does not.
_LAZY = {
    "SampleSize": "alternatives.planning",
    "sample_size": "alternatives.planning",
    "power": "alternatives.rejection",
    "analyze": "analysis.analyzing",
    "read_data": "datafiles.reading",
    "printed_table": "export.layouts",
    "PrintedTable": "export.printed",
    "report": "export.reports",
    "plot_distribution": "export.plots",
    "plot_power": "export.plots",
    "plot_size_error": "export.plots",
    "Result": "samples.results",
    "Interval": "samples.shifts",
    **{name: f"samples.functions.{_family_of(test)}" for name, test in _EVERY_TEST.items()},
}

__all__ = [
    "TESTS",
    "ApproximateQuantile",
    "ApproximationWarning",
    "ArgumentError",
    "CriticalValues",
    "DataWarning",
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
    "analyze",
    "clear_caches",
    "distribution",
    "lehmann",
    "open",
    "plot_distribution",
    "plot_power",
    "plot_size_error",
    "power",
    "printed_table",
    "read_data",
    "report",
    "sample_size",
    "table",
]
__all__.extend(_EVERY_TEST)


def _load(name: str) -> Any:
    if name in _LAZY:
        found = getattr(_import_module(f"ranktables.{_LAZY[name]}"), name)
    elif name == "lehmann":
        found = _import_module("ranktables.lehmann")
    else:
        raise AttributeError(f"module 'ranktables' has no attribute {name!r}")
    globals()[name] = found
    return found


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
