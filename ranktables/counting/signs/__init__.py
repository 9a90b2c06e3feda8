"""Positive differences among those that are not zero: the sign test."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.counting.signs import binomial as binomial
else:
    __getattr__ = submodules_on_demand(__name__)
