"""Differences between paired values, as they were typed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.lookup.arguments import as_typed


def differences(arrays: list[Array]) -> Array:
    """x - y, exact for the values as typed: 0.825 - 0.775 and 0.55 - 0.5 come out equal."""
    if all(a.dtype.kind == "i" and max(int(a.max()), -int(a.min())) < 2**62 for a in arrays):
        return arrays[0] - arrays[1] if len(arrays) == 2 else arrays[0]
    if len(arrays) == 1:
        return arrays[0] if arrays[0].dtype.kind == "f" else arrays[0].astype(object)
    if all(array.dtype == np.float64 or array.dtype.kind == "i" for array in arrays):
        x, y = (array.astype(float) for array in arrays)
        largest = max(np.abs(x).max(), np.abs(y).max())
        if 1e-7 < largest < 1e14:
            # Values of up to 15 digits are whole numbers on this scale, where nothing rounds.
            scale = 10.0 ** (14 - math.floor(math.log10(largest)))
            whole_x, whole_y = (x * scale).round(), (y * scale).round()
            if (whole_x / scale == x).all() and (whole_y / scale == y).all():
                exact: Array = (whole_x - whole_y) / scale
                return exact

    def typed(value: Any) -> Any:
        return float(value) if abs(value) == math.inf else as_typed(value)

    return np.array(
        [0 if a == b else typed(a) - typed(b) for a, b in zip(*arrays, strict=True)], object
    )
