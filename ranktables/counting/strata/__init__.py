"""Two samples compared within each of several strata."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.strata import rank_sums as rank_sums
else:
    __getattr__ = submodules_on_demand(__name__)
