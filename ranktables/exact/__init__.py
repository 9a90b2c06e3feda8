"""The exact algorithms, each headed by its source."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.exact import cumulant_series as cumulant_series
    from ranktables.exact import enumeration as enumeration
    from ranktables.exact import exceedances as exceedances
    from ranktables.exact import group_sums as group_sums
    from ranktables.exact import inversions as inversions
    from ranktables.exact import lattice_paths as lattice_paths
    from ranktables.exact import permanent as permanent
    from ranktables.exact import rank_distances as rank_distances
    from ranktables.exact import score_sums as score_sums
    from ranktables.exact import shift as shift
    from ranktables.exact import uniform_sums as uniform_sums
else:
    __getattr__ = submodules_on_demand(__name__)
