"""From a test's arguments to its result."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.inference import options as options
    from ranktables.inference import results as results
else:
    __getattr__ = submodules_on_demand(__name__)
