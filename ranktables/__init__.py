"""Exact tables for rank tests, in one SQLite file.

The public names are those in `__all__`. The subpackages are internal and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from ranktables.caching import clear_caches
from ranktables.catalog.exceedances import haga, rosenbaum, sidak_e, sidak_vondracek, tukey_quick
from ranktables.catalog.friedman_page import friedman, page
from ranktables.catalog.jonckheere import jonckheere
from ranktables.catalog.kolmogorov_smirnov import kolmogorov_smirnov, kolmogorov_smirnov_one_sided
from ranktables.catalog.kruskal_wallis import kruskal_wallis
from ranktables.catalog.logrank import logrank
from ranktables.catalog.mann_whitney import mann_whitney, rank_sum
from ranktables.catalog.median import median
from ranktables.catalog.normal_scores import fisher_yates, van_der_waerden
from ranktables.catalog.riedwyl_v import riedwyl_v
from ranktables.catalog.runs import runs
from ranktables.catalog.savage import exponential_scores, savage
from ranktables.catalog.scale import ansari_bradley, klotz, mood
from ranktables.catalog.sign import sign
from ranktables.catalog.signed_rank import signed_rank
from ranktables.catalog.spearman_kendall import kendall, spearman
from ranktables.catalog.van_elteren import van_elteren
from ranktables.core.rank_test import CATALOG as _CATALOG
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
    from ranktables.analysis.analyzing import analyze, dunn, nemenyi
    from ranktables.datafiles.reading import read_data
    from ranktables.export.layouts import printed_table
    from ranktables.export.plots import plot_distribution, plot_power, plot_size_error
    from ranktables.export.printed import PrintedTable
    from ranktables.export.reports import report
    from ranktables.export.result_plots import plot_data
    from ranktables.inference.intervals import Interval
    from ranktables.inference.results import Result

TESTS = tuple(_CATALOG)

# These need NumPy or more, which a stored lookup does not.
_LAZY = {
    "SampleSize": "alternatives.planning",
    "sample_size": "alternatives.planning",
    "power": "alternatives.rejection",
    "analyze": "analysis.analyzing",
    "dunn": "analysis.analyzing",
    "nemenyi": "analysis.analyzing",
    "read_data": "datafiles.reading",
    "printed_table": "export.layouts",
    "PrintedTable": "export.printed",
    "report": "export.reports",
    "plot_data": "export.result_plots",
    "plot_distribution": "export.plots",
    "plot_power": "export.plots",
    "plot_size_error": "export.plots",
    "Result": "inference.results",
    "Interval": "inference.intervals",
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
    "ansari_bradley",
    "clear_caches",
    "distribution",
    "dunn",
    "exponential_scores",
    "fisher_yates",
    "friedman",
    "haga",
    "jonckheere",
    "kendall",
    "klotz",
    "kolmogorov_smirnov",
    "kolmogorov_smirnov_one_sided",
    "kruskal_wallis",
    "lehmann",
    "logrank",
    "mann_whitney",
    "median",
    "mood",
    "nemenyi",
    "open",
    "page",
    "plot_data",
    "plot_distribution",
    "plot_power",
    "plot_size_error",
    "power",
    "printed_table",
    "rank_sum",
    "read_data",
    "report",
    "riedwyl_v",
    "rosenbaum",
    "runs",
    "sample_size",
    "savage",
    "sidak_e",
    "sidak_vondracek",
    "sign",
    "signed_rank",
    "spearman",
    "table",
    "tukey_quick",
    "van_der_waerden",
    "van_elteren",
]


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
