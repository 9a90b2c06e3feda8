"""What a law is, how a route to one is chosen, and how alpha cuts it."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.laws import arrays as arrays
    from ranktables.counting.laws import chi_squared as chi_squared
    from ranktables.counting.laws import saddlepoint as saddlepoint
    from ranktables.counting.laws import sampling as sampling
else:
    __getattr__ = submodules_on_demand(__name__)
