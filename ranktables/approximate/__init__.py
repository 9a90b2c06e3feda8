"""Formulas and simulation, for work that is past the budget of the exact algorithms."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.approximate import contrasts as contrasts
    from ranktables.approximate import curves as curves
    from ranktables.approximate import exceedances as exceedances
    from ranktables.approximate import moments as moments
    from ranktables.approximate import saddlepoint as saddlepoint
    from ranktables.approximate import samplers as samplers
    from ranktables.approximate import shuffles as shuffles
    from ranktables.approximate import smirnov as smirnov
else:
    __getattr__ = submodules_on_demand(__name__)
