"""Friedman's and Page's statistics, on ranks within blocks."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.blocks import friedman as friedman
    from ranktables.counting.blocks import orders as orders
    from ranktables.counting.blocks import page as page
else:
    __getattr__ = submodules_on_demand(__name__)
