"""How far each sample sticks out beyond the other."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.exceedances import distributions as distributions
    from ranktables.counting.exceedances import limits as limits
    from ranktables.counting.exceedances import moments as moments
    from ranktables.counting.exceedances import simulation as simulation
else:
    __getattr__ = submodules_on_demand(__name__)
