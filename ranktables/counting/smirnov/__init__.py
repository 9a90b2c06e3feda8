"""The largest gap between two empirical distribution functions."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.smirnov import bridges as bridges
    from ranktables.counting.smirnov import lattice_paths as lattice_paths
    from ranktables.counting.smirnov import limits as limits
    from ranktables.counting.smirnov import simulation as simulation
else:
    __getattr__ = submodules_on_demand(__name__)
