"""Rows as a DataFrame."""

from typing import Any

import pandas as pd

from ranktables.lookup.rows import Rows

_MAY_BE_MISSING = {"m", "n", "lower", "upper", "critical_value", "interpolated_quantile"}


def _dtype(name: str, kind: str) -> Any:
    """Fixed by the column, not by the rows, so that frames of one view always concatenate."""
    dtype = {"text": "string", "count": "object", "whole": "int64", "real": "float64"}[kind]
    return dtype.capitalize() if name in _MAY_BE_MISSING else dtype


def as_frame(rows: Rows) -> pd.DataFrame:
    columns = zip(rows.columns.items(), zip(*rows.records, strict=True), strict=True)
    return pd.DataFrame(
        {name: pd.Series(values, dtype=_dtype(name, kind)) for (name, kind), values in columns}
    )
