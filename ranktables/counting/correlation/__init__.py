"""Two variables paired at random: Spearman's rho and Kendall's tau, with any ties."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.correlation import associations as associations
    from ranktables.counting.correlation import margins as margins
    from ranktables.counting.correlation import products as products
else:
    __getattr__ = submodules_on_demand(__name__)
