"""Kruskal and Wallis's statistic: the squares of several groups' rank sums."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.many_groups import kruskal_wallis as kruskal_wallis
    from ranktables.counting.many_groups import routes as routes
else:
    __getattr__ = submodules_on_demand(__name__)
