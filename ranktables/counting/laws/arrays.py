from ranktables.core.arrays import Array as Array
