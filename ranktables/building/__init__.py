"""Building, verifying and upgrading a table file."""

from typing import TYPE_CHECKING

from ranktables.deferring import submodules_on_demand

if TYPE_CHECKING:
    from ranktables.building import builder as builder
    from ranktables.building import contents as contents
    from ranktables.building import plans as plans
    from ranktables.building import upgrading as upgrading
    from ranktables.building import verification as verification
else:
    __getattr__ = submodules_on_demand(__name__)
