"""The sum of some scores drawn without replacement."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.score_sums import closeness as closeness
    from ranktables.counting.score_sums import many_pools as many_pools
    from ranktables.counting.score_sums import normal_scores as normal_scores
    from ranktables.counting.score_sums import pools as pools
    from ranktables.counting.score_sums import routes as routes
    from ranktables.counting.score_sums import simulation as simulation
else:
    __getattr__ = submodules_on_demand(__name__)
